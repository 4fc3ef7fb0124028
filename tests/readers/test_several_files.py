"""Several files, a folder or a zip archive as one record."""

import gzip
import io
import zipfile

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from functs_bridge import DataError, DataWarning, read_curves
from functs_bridge.readers.options import Options
from functs_bridge.readers.reading import Source
from functs_bridge.utils import limits

pytestmark = pytest.mark.filterwarnings("error::functs_bridge.DataWarning")
ISO = "{t:%Y-%m-%d %H:%M},{v}"


@pytest.fixture
def folder(tmp_path):
    """Write files by their names, and give the folder."""

    def write(files):
        for name, content in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            data = content.encode() if isinstance(content, str) else content
            (tmp_path / name).write_bytes(data)
        return tmp_path

    return write


@pytest.fixture
def day(hourly):
    """The text of one of the three days."""

    def text(number, head="time,load", form=ISO, foot=""):
        return "\n".join([head, *hourly.rows(form)[24 * number :][:24], foot]).lstrip()

    return text


def zipped(files):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return packed.getvalue()


def test_a_list_a_folder_a_pattern_and_an_archive_agree(folder, day, hourly):
    files = {f"{3 - n}.csv": day(n, f"Report {n}\ntime,load") for n in range(3)}
    litter = {".DS_Store": b"\0", "__MACOSX/._1.csv": b"\0", "README.txt": "See a, b"}
    path = folder(files | litter)
    streams = [io.StringIO(text) for text in files.values()]
    tables = [pd.read_csv(path / name, skiprows=1) for name in files]
    archive = io.BytesIO(zipped(files | litter))
    for source in (path, path.glob("?.csv"), f"{path}/*.csv", streams, tables, archive):
        curves = read_curves(source)
        hourly.check(curves)
        assert any(note.startswith("Joined 3 files") for note in curves._notes)


@pytest.mark.parametrize(
    "head, form, foot",
    [
        ("LOAD ;Time", "{comma};{t:%d.%m.%Y %H:%M}", ""),
        ("time,load", '{t},"{comma}"', ""),
        ("time\tload (MW)\tnote", "{t}\t{v}\tok", ""),
        ("Title\n\ntime,load\n,MW", ISO, "Source: us"),
        ("time,load", ISO, "Total,9999"),
        ("", ISO, ""),
        ("time,load", "{serial},{v}", ""),
        ("", '{{"load": {v}, "time": "{t}"}}', ""),
    ],
)
@pytest.mark.parametrize("odd", ["a", "c"])
def test_each_file_has_its_own_form(folder, day, hourly, head, form, foot, odd):
    own = gzip.compress(day(1, head, form, foot).encode("utf-16"))
    hourly.check(read_curves(folder({odd: own, "b": day(0), "d": day(2)})))


def test_three_decimals_after_a_comma_are_not_thousands(folder, day):
    files = {"a": day(0, form="{t},{h}.5"), "b": day(1, "time;load", "{t};{h},125")}
    with pytest.warns(DataWarning, match="decimal mark"):
        assert read_curves(folder(files)).values[:, 0].tolist() == [1.5, 1.125]


def test_dotted_and_american_dates_each_keep_their_order(folder):
    def text(first, form):
        times = pd.date_range(first, periods=72, freq="60min")
        return "time,load\n" + "".join(f"{t:{form} %H:%M},{t.hour}\n" for t in times)

    files = {"a": text("2024-01-29", "%d.%m.%Y"), "b": text("2024-02-01", "%m/%d/%Y")}
    with pytest.warns(DataWarning, match="month first"):
        assert len(read_curves(folder(files))) == 6


def test_files_that_close_their_date_with_midnight_come_in_any_order(
    folder, day, hourly
):
    form = "{t:%Y-%m-%d},{e:%H:%M},{v}"
    files = {f"{3 - n}": day(n, "date,time,load", form) for n in range(3)}
    hourly.check(read_curves(folder(files)))


def test_overlaps_follow_the_rules_for_doubled_stamps(folder, day, hourly):
    hourly.check(read_curves(folder({"a": hourly.text(), "b": day(1)})))
    with pytest.warns(DataWarning, match="line 26 of .*a' and line 2 of .*b' give"):
        read_curves(folder({"b": day(1).replace(str(hourly.values[24]), "1100")}))
    with pytest.raises(DataError, match="each file is another series"):
        read_curves(folder({"b": day(1, form="{t},{h}")}))


def test_events_in_an_overlap_count_once_and_twins_twice():
    seconds = np.sort(np.random.default_rng(0).integers(0, 3 * 86400, 900)).repeat(2)
    log = pd.DataFrame({"time": pd.to_datetime(seconds, unit="s"), "fare": 9.5})
    options = {"step": "1h", "aggregate": "count"}
    assert read_curves([log[:1200], log[600:]], **options).values.sum() == 1800
    with pytest.warns(DataWarning, match="both have events"):
        assert read_curves([log, log.assign(fare=3)], **options).values.sum() == 3600


@pytest.mark.parametrize(
    "head, form, message",
    [
        ("time,load (kW)", ISO, r"a' has 'load \(MW\)' where .*b' has 'load \(kW\)'"),
        ("time,demand", ISO, "different columns"),
        ("time,load (MW)", "{t},{v} or so{h}", "line 2 of .*b' has"),
        ("time,load (MW)", ISO + ",7", "in .*b', line 2 has more cells"),
        ("", "{t},{v},{h}", "b' has no header"),
        ("<html>", ISO, "in .*b', the file starts with '<html>'"),
    ],
)
def test_an_error_names_the_file(folder, day, head, form, message):
    files = {"a": day(0, "time,load (MW)"), "b": day(1, head, form)}
    with pytest.raises(DataError, match=message):
        read_curves(folder(files | {"c": day(2, "time,load (MW)")}))


def test_units_in_rows_of_their_own_must_agree(folder, day):
    files = {"a": day(0, "time,load\n,kW"), "b": day(1, "time,load\n,MW")}
    with pytest.raises(DataError, match="in kW in .*a', but in MW"):
        read_curves(folder(files))


@pytest.mark.parametrize(
    "text", ["", "time,load\n", "[]", "time,heat\n2024-01-31 00:00,1"]
)
def test_a_file_with_no_readings_leaves_a_gap_and_is_named(folder, day, text):
    with pytest.warns(DataWarning, match="b'"):
        curves = read_curves(
            folder({"a": day(0), "b": text, "c": day(2)}), value="load"
        )
    assert np.isnan(curves.values).all(axis=1).tolist() == [False, True, False]


def test_wide_files_may_gain_a_point(folder):
    old = "date,1 Mo,1 Yr\n2023-12-28,5.1,4.2\n2023-12-29,5.2,4.3\n"
    new = "date,1 Mo,6 Mo,1 Yr\n2024-01-02,5.3,5.0,4.4\n"
    values = read_curves(folder({"2023": old, "2024": new})).values
    assert_array_equal(values, [[5.1, np.nan, 4.2], [5.2, np.nan, 4.3], [5.3, 5, 4.4]])


def test_rows_without_labels_depend_on_the_order_of_the_files(folder):
    files = {"part10": "7,3,5\n2,8,1\n", "part2": "4,9,2\n6,1,3\n"}
    with pytest.warns(DataWarning, match="no labels"):
        assert read_curves(folder(files)).values[:, 0].tolist() == [4, 6, 7, 2]


@pytest.mark.parametrize("kind", ["csv", "parquet"])
def test_the_keys_of_a_partitioned_folder_are_columns(folder, hourly, kind):
    if kind == "parquet":
        pytest.importorskip("pyarrow")
    table = pd.DataFrame({"time": hourly.times, "load": hourly.values})
    files = {"_SUCCESS": "", "_temporary/0/x": "?", "meter=7/.part-0.crc": b"\0"}
    for meter in ("7", "a%20b"):
        for part, rows in enumerate((table[:30], table[30:])):
            content = getattr(rows, f"to_{kind}")(index=False)
            files[f"meter={meter}/year=2024/part-{part}.{kind}"] = content
    panel = Source(folder(files), Options()).panel("meter")
    assert list(panel) == ["7", "a b"]
    for curves in (*panel.values(), read_curves(folder({}), where={"meter": "7"})):
        hourly.check(curves)


@pytest.mark.parametrize("limit", ["MAX_BYTES", "MAX_CELLS", "MAX_FILES"])
@pytest.mark.parametrize("pack", ["folder", "zip", "gzip in zip"])
def test_the_limits_hold_for_the_sum_of_the_files(
    folder, day, monkeypatch, limit, pack
):
    files = {f"{n}.csv": day(n).encode() for n in range(3)}
    most = {"MAX_BYTES": 2 * len(day(0)) + 9, "MAX_CELLS": 100, "MAX_FILES": 2}
    monkeypatch.setattr(limits, limit, most[limit])
    assert len(read_curves(io.BytesIO(files["0.csv"]))) == 1
    if pack == "gzip in zip":
        files = {name: gzip.compress(data) for name, data in files.items()}
    with pytest.raises(DataError, match="limit"):
        read_curves(folder(files) if pack == "folder" else io.BytesIO(zipped(files)))


def test_archives_may_hold_archives_up_to_a_limit(day, hourly):
    data = zipped({f"{n}.zip": zipped({"day.csv": day(n)}) for n in range(3)})
    hourly.check(read_curves(io.BytesIO(data)))
    with pytest.raises(DataError, match="nested more than 3"):
        read_curves(io.BytesIO(zipped({"a": zipped({"b": data})})))


@pytest.mark.parametrize(
    "name, head",
    [
        ("load_{t:%Y-%m-%d}.csv", "Exported 2025-01-01\ntime,load"),
        ("{t:%Y%m%d}_load.csv", "time,load"),
        ("{n}.csv", "Report for {t:%d.%m.%Y}\ntime,load"),
        ("{n}.csv", "{t:%A, %d %B %Y}\nhour,load"),
    ],
)
def test_a_days_date_may_be_in_the_name_or_the_title(folder, day, hourly, name, head):
    form = "{h},{v}" if "hour" in head else "{t:%H:%M},{v}"
    files = {
        name.format(t=time, n=n): day(n, head.format(t=time), form)
        for n, time in enumerate(hourly.times[::24])
    }
    hourly.check(read_curves(folder(files)))
    assert read_curves(folder({}) / list(files)[0]).index[0] == hourly.times[0]


@pytest.mark.parametrize(
    "heads, forms, message",
    [
        (["In kW\ntime,load", "In MW\ntime,load"], [ISO, ISO], "a' says kW, but"),
        (["time,load"] * 2, [ISO, "{e},{v}"], "a' seem to start .*b' to end"),
        (["time,load"] * 2, ["{t}Z,{v}", "{t}+01:00,{v}"], "a' is in UTC, but"),
        (["time,load"] * 2, ["{t}Z,{v}", ISO], "only some of the files"),
    ],
)
def test_files_that_mean_different_things_are_named(folder, day, heads, forms, message):
    files = {name: day(n, heads[n], forms[n]) for n, name in enumerate("ab")}
    with pytest.warns(DataWarning, match=message):
        read_curves(folder(files))


def test_a_linked_folder_is_read_once(tmp_path, hourly):
    rows = hourly.rows()
    for folder, part in {"load": rows[:30], "disk": rows[30:], ".": ["x"]}.items():
        (tmp_path / folder).mkdir(exist_ok=True)
        (tmp_path / folder / "part.csv").write_text("\n".join(["time,load", *part]))
    for link, target in {"a": "disk", "b": "disk", "up": ".", "self": "load"}.items():
        (tmp_path / "load" / link).symlink_to(tmp_path / target)
    curves = read_curves(tmp_path / "load")
    hourly.check(curves)
    assert curves._notes[0].startswith("Joined 2 files")
