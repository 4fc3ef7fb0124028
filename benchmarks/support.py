"""Tables, timing and Rscript, for the benchmarks."""

import os
import pickle
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from subprocess import PIPE, Popen, check_output
from typing import TypeVar

import numpy as np

import functs_bridge as fb
from functs_bridge.r.installation import rscript_command
from functs_bridge.r.session import HEAP

RELEASE = "6017199"  # the commit of 1.2.0
Result = TypeVar("Result")


def row(*cells: object) -> None:
    """Print one row of a Markdown table."""
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*cells: str) -> None:
    print()
    row(*cells)
    print("|" + "---|" * len(cells))


def outside_data(name: str) -> Path | None:
    """A folder of other people's data, or None and a line that says how to give it."""
    if folder := os.environ.get("FUNCTS_BRIDGE_OUTSIDE_DATA"):
        return Path(folder, "data", name)
    print(f"Not run: set FUNCTS_BRIDGE_OUTSIDE_DATA to a folder with data/{name}.")
    return None


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def median_seconds(work: Callable[[], object], repeats: int) -> float:
    """The median time of `work`, after two runs to warm up."""
    return float(np.median([seconds(work) for _ in range(repeats + 2)][2:]))


@contextmanager
def rscript(
    script: str, curves: fb.Curves, *words: object
) -> Iterator[Callable[[], float]]:
    """Start an R script of this folder on `curves`, with the bridge's heap size.

    Each call of the function given sends it a line, and reads a number back.
    """
    command, environment = rscript_command()
    libraries = [os.environ.get("FUNCTS_BRIDGE_FTSA_LIBRARY"), environment["R_LIBS"]]
    environment["R_LIBS"] = os.pathsep.join(filter(None, libraries))
    environment["OPENBLAS_NUM_THREADS"] = "1"
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "curves.csv")
        np.savetxt(path, np.vstack([curves.grid, curves.values]), delimiter=",")
        command += [HEAP, str(Path(__file__).with_name(script)), str(path)]
        command += map(str, words)
        with Popen(command, env=environment, stdin=PIPE, stdout=PIPE, text=True) as r:

            def ask() -> float:
                print(file=r.stdin, flush=True)
                return float(r.stdout.readline())

            yield ask


def processor_seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def in_release(task: Callable[..., Result], *arguments: object) -> Result:
    """What `task` gives with release 1.2.0, taken from this clone's history."""
    root = Path(__file__).parents[1]
    export = ["git", "archive", RELEASE, "functs_bridge", "r_scripts"]
    code = (
        "import pickle, sys; task, arguments = pickle.load(sys.stdin.buffer); "
        "pickle.dump(task(*arguments), sys.stdout.buffer)"
    )
    environment = os.environ | {"PYTHONPATH": str(root), "OPENBLAS_NUM_THREADS": "1"}
    with tempfile.TemporaryDirectory() as folder:
        check_output(["tar", "-x"], input=check_output(export, cwd=root), cwd=folder)
        given = pickle.dumps((task, arguments))
        # Python looks in the working folder first, and so finds the release.
        answer = check_output(
            [sys.executable, "-c", code], input=given, cwd=folder, env=environment
        )
    return pickle.loads(answer)


def root_pm10() -> fb.Curves:
    pm10 = fb.datasets.pm10()
    return fb.Curves(np.sqrt(pm10.values), pm10.grid, pm10.index)
