"""Time and memory of reading one-minute records, against pandas told the format.

Run as `python benchmarks/reading.py [YEARS ...]`. Each figure is the best of two fresh
processes, so that a peak of memory belongs to one reading alone.
"""

import multiprocessing
import sys
import tempfile
import time
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from functs_bridge import read_curves


class Form(NamedTuple):
    """How a record is written, and what pandas is told about it."""

    header: str = "time,load"
    row: str = "{day:%Y-%m-%d} {at},{x}"
    stamp: str = "%Y-%m-%d %H:%M:%S"
    delimiter: str = ","
    decimal: str = "."
    gaps: float = 0  # the share of readings that are NA


PLAIN = Form()
FORMS = {
    "offsets": Form(row="{day:%Y-%m-%d}T{at}+01:00,{x}", stamp="%Y-%m-%dT%H:%M:%S%z"),
    "quoted, 1% NA": Form(row='"{day:%Y-%m-%d} {at}",{x}', gaps=0.01),
    "8 columns": Form("time,load,a,b,c,d,e,f", "{day:%Y-%m-%d} {at}" + ",{x}" * 7),
    "German": Form(
        "time;load", "{day:%d.%m.%Y} {at};{x}", "%d.%m.%Y %H:%M:%S", ";", ","
    ),
}


def write_record(path: Path, years: float, form: Form) -> int:
    """Write a noisy daily cycle, and return the number of days."""
    days = pd.date_range("2010-01-01", periods=round(365.25 * years))
    random = np.random.default_rng(0)
    clock = [f"{minute // 60:02d}:{minute % 60:02d}:00" for minute in range(1440)]
    cycle = 500 + 100 * np.sin(np.linspace(0, 2 * np.pi, 1440))
    with path.open("w") as file:
        file.write(f"{form.header}\n")
        for day in days:
            row = form.row.format(day=day, at="{0}", x="{1}") + "\n"
            loads = cycle + random.normal(0, 20, 1440)
            cells = np.array([f"{x:.3f}".replace(".", form.decimal) for x in loads])
            cells[random.random(1440) < form.gaps] = "NA"
            file.writelines(map(row.format, clock, cells.tolist()))
    return len(days)


def with_pandas(path: Path, form: Form) -> int:
    """The baseline. Before pandas 2, `read_csv` took no date format itself."""
    frame = pd.read_csv(path, sep=form.delimiter, decimal=form.decimal)
    return len(pd.to_datetime(frame["time"], format=form.stamp))


def with_bridge(path: Path, form: Form) -> int:
    """The same file, with nothing said about its form."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*decimal mark")  # 502,515 may be either
        return read_curves(path, value="load").values.size


def write_json(path: Path, record: Path, lines: bool) -> None:
    """Write the readings of a CSV file as a list of records, or one in each line."""
    pd.read_csv(record).to_json(path, orient="records", lines=lines)


def json_with_pandas(path: Path, form: Form) -> int:
    """The baseline, told not to guess which columns are dates."""
    lines = path.suffix == ".jsonl"
    frame = pd.read_json(path, orient="records", lines=lines, convert_dates=False)
    return len(pd.to_datetime(frame["time"], format=form.stamp))


def write_days(folder: Path, record: Path, minutes: int) -> int:
    """Write a file for each day of a record, and return the number of readings."""
    folder.mkdir()
    header, *rows = record.read_text().splitlines(keepends=True)
    for start in range(0, len(rows), 1440):
        day = rows[start : start + 1440 : minutes]
        (folder / f"{day[0][:10]}.csv").write_text("".join([header, *day]))
    return len(rows) // minutes


def folder_with_pandas(folder: Path, form: Form) -> int:
    """The baseline, which parses the stamps once, after joining the files."""
    frame = pd.concat(map(pd.read_csv, sorted(folder.iterdir())))
    return len(pd.to_datetime(frame["time"], format=form.stamp))


Reader = Callable[[Path, Form], int]


def _run(read: Reader, path: Path, form: Form) -> tuple[float, float, int]:
    before = _peak_mib()
    start = time.process_time()
    count = read(path, form)
    seconds = time.process_time() - start
    return seconds, _peak_mib() - before, count


def _peak_mib() -> float:
    """From Linux's own count, since getrusage would start at the parent's peak."""
    status = Path("/proc/self/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) / 1024


def measure(read: Reader, path: Path, form: Form) -> tuple[float, float, int]:
    """Processor seconds, added peak memory in MiB, and the number of readings."""
    runs = []
    for _ in range(2):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            runs.append(pool.submit(_run, read, path, form).result())
    return min(runs)


def compare(name: str, baseline: Reader, path: Path, form: Form, readings: int) -> None:
    """Print one row of figures."""
    base, ours = measure(baseline, path, form), measure(with_bridge, path, form)
    if not base[2] == ours[2] == readings:
        raise SystemExit(f"read {ours[2]} of {readings} readings")
    print(
        f"{name:13} {readings:10,} {base[0]:9.2f} {ours[0]:7.2f} "
        f"{ours[0] / base[0]:6.2f} {base[1]:11.1f} {ours[1]:9.1f} "
        f"{ours[1] / max(base[1], 1):6.2f}"
    )


def compare_json_and_days(folder: Path, years: float = 1) -> None:
    """Print the rows for a record as JSON, and as a file for each day."""
    record = folder / "record.csv"
    days = write_record(record, years, PLAIN)
    for name, file in (("JSON", "record.json"), ("JSON Lines", "record.jsonl")):
        write_json(folder / file, record, lines=file.endswith("l"))
        compare(name, json_with_pandas, folder / file, PLAIN, 1440 * days)
    for minutes in (1, 15, 60):
        path = folder / f"every {minutes}"
        readings = write_days(path, record, minutes)
        compare(f"{days} files", folder_with_pandas, path, PLAIN, readings)


def main(years: Sequence[float] = (2.5, 5, 10)) -> None:
    """Print a row for each length of a plain record, and for each other form."""
    cases = [("plain", PLAIN, length) for length in years]
    cases += [(name, form, years[0]) for name, form in FORMS.items()]
    print(
        "form            readings  pandas s  ours s  ratio  pandas MiB  ours MiB  ratio"
    )
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "record.csv")
        for name, form, length in cases:
            readings = 1440 * write_record(path, length, form)
            compare(name, with_pandas, path, form, readings)
        compare_json_and_days(Path(folder), min(years[0], 1))


if __name__ == "__main__":
    main(*([[float(word) for word in sys.argv[1:]]] if sys.argv[1:] else []))
