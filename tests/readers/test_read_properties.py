"""Seeded random dialects and random damage."""

import csv
import gzip
import io
import json
import os
import random
import zipfile
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from functs_bridge import read_curves

SEEDS = range(int(os.environ.get("FUNCTS_BRIDGE_READING_SEEDS", 60)))
DATES = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d %b %Y", "%d-%b-%y"]


def export(seed):
    """A file in a random dialect, with the readings, days and hours that it holds."""
    rng, pick = np.random.default_rng(seed), random.Random(seed).choice
    days = pd.date_range(f"{pick([1999, 2024])}-{pick([2, 7, 12])}-09", periods=6)
    hours = np.arange(0, 24, pick([1, 3, 6]))
    values = rng.normal(pick([0, 5000]), pick([1, 900]), (6, len(hours))).round(2)
    values[1:-1][rng.random((4, len(hours))) < 0.1] = np.nan
    marks = str.maketrans(pick([{",": ""}, {}, {",": ".", ".": ","}, {",": " "}]))
    missing, form = pick(["", "NA", "-", "No data"]), pick(DATES)
    cells = [
        [missing if np.isnan(x) else f"{x:,.2f}".translate(marks) for x in row]
        for row in values
    ]
    dates, ending = days.strftime(form), pick([0, hours[1]])
    layout = pick(["wide", "together", "apart", "long"])
    if layout == "wide":
        head = ["Date", *(f"{hour:02d}:00" for hour in hours)]
        rows = [[date, *row] for date, row in zip(dates, cells)]
    else:
        head, place = {
            "together": (["Zeit"], lambda d, h: [f"{d} {h + ending:02d}:00"]),
            "apart": (["Date", "Time"], lambda d, h: [d, f"{h + ending}:00:00"]),
            "long": (["Date", "Point"], lambda d, h: [d, str(h)]),
        }[layout]
        head = [*head, "Größe"]
        rows = [
            [*place(date, hour), cell]
            for date, row in zip(dates, cells)
            for hour, cell in zip(hours, row)
        ]
    rows = pick([rows, rows[::-1], [rows[at] for at in rng.permutation(len(rows))]])
    above = pick([[], [["Export, 2024"], []], [["Site", "A"], ["Height", "12"]]])
    below = pick([[], [[], ["End of report"]], [[""] * len(head)]])
    text = io.StringIO()
    csv.writer(
        text,
        delimiter=pick(",;\t|"),
        quoting=pick([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        lineterminator=pick(["\n", "\r\n", "\r"]),
    ).writerows([*above, head, *rows, *below])
    data = text.getvalue().encode(pick(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    return data, values, days, hours


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", SEEDS)
def test_any_dialect_reads_back_equal(seed):
    data, values, days, hours = export(seed)
    curves = read_curves(io.BytesIO(data if seed % 5 else gzip.compress(data)))
    np.testing.assert_array_equal(curves.values, values)
    assert (list(curves.index), list(curves.grid)) == (list(days), list(hours))


PIECES = [b"", b'"', b",", b";", b"\n", b" ", b"\0", b"\xff", b"-", b":", b"#", b"."]
PIECES += [b"9" * 30, b"e400", b"+24:00", "²".encode(), b"\n\n1\n", b"Total", b"0"]


def damaged(whole, seed, count, pieces=PIECES):
    """Copies of a file, each with its own damage."""
    chance = random.Random(seed)
    for _ in range(count):
        data = bytearray(whole)
        for _ in range(chance.choice([1, 3, 20])):
            at = chance.randrange(min(len(data), chance.choice([80, 9999])) + 1)
            data[at : at + chance.choice([0, 1, 1, 8, 60])] = chance.choice(pieces)
        yield data[: chance.randrange(200)] if chance.random() < 0.2 else data


@pytest.mark.parametrize("seed", SEEDS)
def test_a_damaged_file_gives_curves_or_a_data_error(seed, assert_curves_or_data_error):
    for data in damaged(export(seed)[0], seed, 6):
        assert_curves_or_data_error(data)


def record(seed):
    """A table of stamps and readings, with gaps and perhaps a change of the clocks."""
    rng, pick = np.random.default_rng(seed), random.Random(seed).choice
    start, zone = pick(["2024-01-13", "2024-03-29", "2024-10-25"]), "Europe/Vienna"
    step = pd.Timedelta(minutes=pick([30, 60, 180]))
    times = pd.date_range(
        start, periods=pd.Timedelta(days=4) // step, freq=step, tz=zone
    )
    times = pick([times, times.tz_localize(None), times.tz_convert("UTC")])
    use = rng.uniform(1, 900, len(times)).round(2)
    options = pick([{}, {}, {"step": "6h", "aggregate": "sum"}, {"difference": True}])
    if "difference" in options:
        options, use = options | {"step": "6h"}, use.cumsum().round(2)
    table = pd.DataFrame({"time": [time.isoformat() for time in times], "load": use})
    table.loc[rng.random(len(table)) < 0.03, "load"] = np.nan
    return table[rng.random(len(table)) > 0.03], options


def as_json(table, pick):
    pairs = table.astype(object).where(table.notna(), None).to_numpy().tolist()
    forms = [
        table.to_json(orient=pick(["records", "columns", "index", "split", "table"])),
        table.to_json(orient="records", lines=True),
        json.dumps({"a": {"b": [{"time": t, "load": x} for t, x in pairs]}}, indent=1),
        json.dumps({"id": 7, "hourly": dict(zip(table, zip(*pairs)))}),
        json.dumps({"columns": list(table), "rows": pairs}),
    ]
    return pick(forms).encode()


def as_csv(table, pick):
    marks = pick([{}, {}, {"sep": ";", "decimal": ","}, {"sep": "\t"}])
    text = table[table.columns[:: pick([1, 1, -1])]].to_csv(index=False, **marks)
    return (pick(["", "", f"Export {len(table)}\n"]) + text).encode()


def split(table, seed):
    """The table as files of any form and in any order, which may overlap."""
    chance = random.Random(seed)
    cuts = sorted(chance.sample(range(4, len(table) - 4, 5), chance.randint(1, 4)))
    parts = [
        table[start : stop + chance.choice([0, 0, 1, 9])]
        for start, stop in zip([0, *cuts], [*cuts, len(table)])
    ]
    chance.shuffle(parts)
    writers = [as_csv, as_csv, as_json]
    return [chance.choice(writers)(part, chance.choice) for part in parts]


def zipped(files, method=zipfile.ZIP_DEFLATED):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", method) as archive:
        for number, data in enumerate(files):
            archive.writestr(zipfile.ZipInfo(f"part{number}"), data, method)
    return packed.getvalue()


@pytest.mark.filterwarnings("ignore::functs_bridge.DataWarning")
@pytest.mark.parametrize("seed", SEEDS)
def test_splitting_a_record_or_writing_it_as_json_never_changes_its_curves(seed):
    table, options = record(seed)
    whole = read_curves(io.StringIO(table.to_csv(index=False)), **options)
    files = split(table, seed)
    for source in (
        list(map(io.BytesIO, files)),
        io.BytesIO(zipped(files)),
        io.BytesIO(as_json(table, random.Random(seed).choice)),
    ):
        curves = read_curves(source, **options)
        pd.testing.assert_frame_equal(curves.to_frame(), whole.to_frame(), rtol=1e-12)
        assert replace(curves._clock, columns=("time",)) == whole._clock
        assert curves.in_progress == whole.in_progress


JSON_PIECES = [b"[", b"]", b"{", b"}", b"null", b"true", b"NaN", b"\\ud800", b"\\u0000"]


@pytest.mark.parametrize("seed", SEEDS)
def test_damaged_json_and_archives_give_curves_or_a_data_error(
    seed, assert_curves_or_data_error
):
    (table, options), chance = record(seed), random.Random(seed)
    files = split(table, seed)
    method = chance.choice([zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_LZMA])
    archive = zipped(files, method)
    samples = [
        *damaged(as_json(table, chance.choice), seed, 2, PIECES + JSON_PIECES),
        *damaged(archive, seed, 2),
        *(data[::-1] for data in damaged(archive[::-1], seed, 2)),  # its directory
        zipped([*files, *damaged(files[0], seed, 1)]),
    ]
    for data in samples:
        assert_curves_or_data_error(data, **options)
