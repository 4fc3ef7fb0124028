"""Time and memory of reading one-minute records, against pandas told the format.

Run as `python benchmarks/reading.py [YEARS ...]`. Each figure is the best of two fresh
processes, so that a peak of memory belongs to one reading alone.
"""

import multiprocessing
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd

from functs_bridge.readers.reading import read_curves

FORMAT = "%Y-%m-%d %H:%M:%S"


def write_record(path: Path, years: float) -> int:
    """Write a noisy daily cycle, and return the number of days."""
    days = round(365.25 * years)
    random = np.random.default_rng(0)
    clock = [f"{minute // 60:02d}:{minute % 60:02d}:00" for minute in range(1440)]
    cycle = 500 + 100 * np.sin(np.linspace(0, 2 * np.pi, 1440))
    with path.open("w") as file:
        file.write("time,load\n")
        for day in (np.datetime64("2010-01-01") + np.arange(days)).astype(str).tolist():
            loads = (cycle + random.normal(0, 20, 1440)).tolist()
            file.writelines(f"{day} {at},{x:.3f}\n" for at, x in zip(clock, loads))
    return days


def with_pandas(path: Path) -> int:
    """The baseline. Before pandas 2, `read_csv` took no date format itself."""
    frame = pd.read_csv(path)
    return len(pd.to_datetime(frame["time"], format=FORMAT))


def with_bridge(path: Path) -> int:
    """The same file, with nothing said about it."""
    return read_curves(path).values.size


def _run(read: Callable[[Path], int], path: Path) -> tuple[float, float, int]:
    before = _peak_mib()
    start = time.process_time()
    count = read(path)
    seconds = time.process_time() - start
    return seconds, _peak_mib() - before, count


def _peak_mib() -> float:
    """From Linux's own count, since getrusage would start at the parent's peak."""
    status = Path("/proc/self/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) / 1024


def measure(read: Callable[[Path], int], path: Path) -> tuple[float, float, int]:
    """Processor seconds, added peak memory in MiB, and the number of readings."""
    runs = []
    for _ in range(2):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            runs.append(pool.submit(_run, read, path).result())
    return min(runs)


def main(years: Sequence[float] = (2.5, 5, 10)) -> None:
    """Print one row for each length of record."""
    print(
        "years   readings  pandas s  read_curves s  ratio  pandas MiB  read_curves MiB"
    )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "record.csv")
        for length in years:
            readings = 1440 * write_record(path, length)
            base, ours = measure(with_pandas, path), measure(with_bridge, path)
            if not base[2] == ours[2] == readings:
                raise SystemExit(f"read {ours[2]} of {readings} readings")
            print(
                f"{length:5g} {readings:10,} {base[0]:9.2f} {ours[0]:14.2f} "
                f"{ours[0] / base[0]:6.2f} {base[1]:11.0f} {ours[1]:16.0f}"
            )


if __name__ == "__main__":
    main(*([[float(word) for word in sys.argv[1:]]] if sys.argv[1:] else []))
