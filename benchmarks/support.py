"""Tables, timing and Rscript, for the benchmarks."""

import os
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np

import functs_bridge as fb
from functs_bridge.r.session import rscript_command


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


def rscript(script: str, curves: fb.Curves, words: Iterable[object]) -> list[float]:
    """The numbers that an R script of this folder prints for `curves`."""
    command, environment = rscript_command()
    libraries = [os.environ.get("FUNCTS_BRIDGE_FTSA_LIBRARY"), environment["R_LIBS"]]
    environment["R_LIBS"] = os.pathsep.join(filter(None, libraries))
    environment["OPENBLAS_NUM_THREADS"] = "1"
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "curves.csv")
        np.savetxt(path, np.vstack([curves.grid, curves.values]), delimiter=",")
        command += [str(Path(__file__).with_name(script)), str(path), *map(str, words)]
        done = subprocess.run(command, env=environment, capture_output=True, text=True)
    if done.returncode:
        raise SystemExit(f"{script} stopped:\n{done.stderr}")
    return [float(word) for word in done.stdout.split()]


def root_pm10() -> fb.Curves:
    pm10 = fb.datasets.pm10()
    return fb.Curves(np.sqrt(pm10.values), pm10.grid, pm10.index)
