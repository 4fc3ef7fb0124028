"""Tables, timing and Rscript, for the benchmarks."""

import os
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from subprocess import PIPE, Popen

import numpy as np

import functs_bridge as fb
from functs_bridge.r.installation import rscript_command
from functs_bridge.r.session import HEAP


def row(*cells: object) -> None:
    """Print one row of a Markdown table."""
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*cells: str) -> None:
    print()
    row(*cells)
    print("|" + "---|" * len(cells))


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


def root_pm10() -> fb.Curves:
    pm10 = fb.datasets.pm10()
    return fb.Curves(np.sqrt(pm10.values), pm10.grid, pm10.index)
