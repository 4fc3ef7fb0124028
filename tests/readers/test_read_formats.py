"""Eurostat's tables, rows of settings, rows to skip, workbooks and Parquet's frames."""

import bz2
import datetime
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from functs_bridge import DataError, DataWarning
from functs_bridge.readers.options import Options
from functs_bridge.readers.reading import Source, read_curves

pytestmark = pytest.mark.filterwarnings("error")
ISO = "{t:%Y-%m-%d %H:%M}"
RATES = np.random.default_rng(0).normal(50, 3, (6, 8)).round(1)  # years by ages
YEARS = list(range(2000, 2006))


def saved(book):
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def book_of(rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    return book


def wide_rows():
    return [["Year", *range(8)], *([year, *row] for year, row in zip(YEARS, RATES))]


@pytest.mark.parametrize("level", [1, 5, 9])
def test_bzip2_at_any_level(read, hourly, level):
    hourly.check(read(bz2.compress(hourly.text().encode(), level)))


def test_a_header_that_starts_like_bzip2_is_text(read, hourly):
    hourly.check(read(hourly.text("BZh1,time", "{v}," + ISO)))


@pytest.mark.parametrize("tag", ["<html>", '<TABLE border="1">', "<!DOCTYPE html>"])
def test_a_web_page_is_refused_by_its_tag(read, tag):
    with pytest.raises(DataError, match=f"starts with '{tag}', like a web page"):
        read("\n" * 200 + f"{tag}<tr><td>2024-01-01</td><td>1</td></tr>")


def test_a_guessed_code_page_names_the_option(read, hourly):
    data = hourly.text("время,нагрузка").encode("cp1251")
    with pytest.warns(DataWarning, match="code page was guessed.*encoding="):
        hourly.check(read(data))
    hourly.check(read(data, encoding="cp1251"))


@pytest.mark.parametrize(
    "name, encoding", [("需要", "cp932"), ("负荷", "gb18030"), ("zużycie", "cp1250")]
)
def test_a_typed_name_settles_the_code_page(read, hourly, name, encoding):
    data = hourly.text(f"time,{name},x", ISO + ",{v},{h}").encode(encoding)
    hourly.check(read(data, value=name))


def eurostat(corner, flags):
    rows = [[corner, *(f"{year} " for year in YEARS[::-1])]]
    rows += [[f"YR,F,Y{age},AA", *[": c"] * 6] for age in range(8)]
    for age, rates in enumerate(RATES.T):
        cells = [f"{x}{flags[at % len(flags)]}" for at, x in enumerate(rates[::-1])]
        rows.append([f"YR,F,Y{age},BB", *cells])
    return rows


@pytest.mark.parametrize("flags", [[" "], [" p", "e", " ", " bep"], [" d"]])
@pytest.mark.parametrize("time", ["time", "TIME_PERIOD"])
def test_eurostat_keys_are_columns_and_flags_are_dropped(read, time, flags):
    rows = eurostat(f"unit,sex,age,geo\\{time}", flags)
    text = "\n".join(map("\t".join, rows))
    for content in (text, f"Life table\n\n{text}\nSource", saved(book_of(rows))):
        curves = read(content, where={"geo": "BB"})
        np.testing.assert_array_equal(curves.values, RATES)
        assert (list(curves.index), list(curves.grid)) == (YEARS, list(range(8)))


@pytest.mark.parametrize("corner", ["x", "M"])
def test_a_corner_of_one_letter_is_a_name(read, corner):
    rows = [[corner, *range(8)], *wide_rows()[1:]]
    curves = read("\n".join(",".join(map(str, row)) for row in rows))
    np.testing.assert_array_equal(curves.values, RATES)


def test_a_row_with_too_few_keys_is_named(read):
    rows = eurostat("unit,sex,age,geo\\time", [""])
    rows[3][0] = "YR,F,AA"
    with pytest.raises(DataError, match="line 4 starts with 'YR,F,AA'.*4 keys"):
        read("\n".join(map("\t".join, rows)))


@pytest.mark.parametrize("flag", [" p", "e", "*", " (r)", " [x]", " bp"])
def test_a_last_year_that_is_all_flagged_is_read(read, flag):
    rows = wide_rows()
    rows[-1][1:] = [f"{x}{flag}" for x in rows[-1][1:]]
    curves = read("\n".join(",".join(map(str, row)) for row in rows))
    np.testing.assert_array_equal(curves.values, RATES)
    assert "Dropped the flags after 8 cells." in curves._notes


@pytest.mark.parametrize("cell", ["1.2k", "1.2 m", "1.2b", "1.2 s", "1.2 d"])
def test_a_multiple_or_a_unit_is_no_flag(read, hourly, cell):
    with pytest.raises(DataError, match=f"line 74 has '{cell}'"):
        read(hourly.text(foot=f"2024-02-02 00:00,{cell}"))


@pytest.mark.parametrize("count", [1, 5, 30])
@pytest.mark.parametrize("setting", [",Alert {0},18{0}", "Gain {0},A{0},{0}"])
def test_rows_of_settings_may_stand_under_the_header(read, hourly, setting, count):
    head = ["Export", "Timestamp,Event,Load", *map(setting.format, range(count))]
    hourly.check(read(hourly.text("\n".join(head), ISO + ",EGV,{v}"), value="Load"))


def test_a_remark_about_time_does_not_displace_the_header(read, hourly):
    head = "Time zone,Europe,Vienna\n" + "Remark\n" * 5 + "Date,kWh,%"
    hourly.check(read(hourly.text(head, ISO + ",{v},{h}"), value="kWh"))


@pytest.mark.parametrize("delimiter", [",", " "])
def test_skipped_lines_are_not_judged_but_still_count(read, hourly, delimiter):
    above = 'a "quote\n' + "1999-01-01 00:00;1;2\n" * 200
    text = above + hourly.text(f"time{delimiter}load", ISO + delimiter + "{v}")
    hourly.check(read(text, skip_rows=201))
    with pytest.raises(DataError, match="line 275 has '<5'"):
        read(f"{text}2024-02-02 00:00{delimiter}<5", skip_rows=201)
    with pytest.raises(DataError, match="leaves nothing of the 274 rows"):
        read(text, skip_rows=274)


def test_a_header_that_is_placed_is_believed(read, hourly):
    text = hourly.text("Export\nstamp,kWh\nSensor,north")
    hourly.check(read(text, skip_rows=1, header=True, value="kWh"))


def test_rows_are_skipped_in_workbooks_and_frames(read):
    rows = [[1990, *range(8, 0, -1)], [], *wide_rows()]
    from_book = read(saved(book_of(rows)), skip_rows=2)
    filled = [row + [None] * (9 - len(row)) for row in rows]
    from_frame = read_curves(pd.DataFrame(filled), skip_rows=2, header=True)
    for curves in (from_book, from_frame):
        np.testing.assert_array_equal(curves.values, RATES)
        assert (list(curves.index), list(curves.grid)) == (YEARS, list(range(8)))


def test_a_frames_names_can_be_ignored():
    curves = read_curves(pd.DataFrame(RATES, columns=range(8, 0, -1)), header=False)
    np.testing.assert_array_equal(curves.values, RATES)


@pytest.mark.parametrize("option", ["sheet", "encoding"])
def test_a_frame_refuses_options_for_files(option):
    with pytest.raises(DataError, match=f"Leave out {option}="):
        read_curves(pd.DataFrame(RATES), **{option: "x"})


@pytest.mark.parametrize("formatted", [False, True])
def test_a_workbook_may_count_from_1904(read, hourly, formatted):
    book = book_of([["Date", "Time", "Load"]])
    book.epoch = CALENDAR_MAC_1904
    for time, value in zip(hourly.times, hourly.values):
        serial = (time.date() - datetime.date(1904, 1, 1)).days
        book.active.append([serial, (time.hour + 1) / 24, value])
        date, clock, _ = book.active[book.active.max_row]
        date.number_format = "yyyy-mm-dd" if formatted else "General"
        clock.number_format = "h:mm"
    hourly.check(read(saved(book)))


def test_merged_cells_hold_for_each_of_their_rows(read):
    book = book_of([["Rates by age"], ["Year", "Age", "Rate"]])
    book.active.merge_cells("A1:C1")
    for at, (year, rates) in enumerate(zip(YEARS, RATES)):
        for age, rate in enumerate(rates):
            book.active.append([year, age, rate])
        book.active.merge_cells(f"A{3 + 8 * at}:A{10 + 8 * at}")
    curves = read(saved(book))
    np.testing.assert_array_equal(curves.values, RATES)
    assert list(curves.index) == YEARS


@pytest.mark.parametrize("state", ["hidden", "veryHidden"])
def test_a_hidden_sheet_is_read_only_when_named(read, state):
    book = book_of(wide_rows())
    book.copy_worksheet(book.active).title = "Old"
    book["Old"]["B2"], book["Old"].sheet_state = 49.25, state
    np.testing.assert_array_equal(read(saved(book)).values, RATES)
    assert read(saved(book), sheet="Old").values[0, 0] == 49.25
    book.active.delete_rows(1, 7)
    with pytest.raises(DataError, match=r"'Old' \(hidden\).*sheet="):
        read(saved(book))


def with_formulas(stored):
    """A workbook whose cells C3 and D3 are formulas, with this XML after each."""
    book = book_of(wide_rows())
    book.active["C3"] = book.active["D3"] = "=B3"
    edited = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(saved(book))) as old:
        with zipfile.ZipFile(edited, "w") as new:
            for name in old.namelist():
                xml = old.read(name).replace(b"<v></v>", b"").replace(b"<v />", b"")
                xml = xml.replace(b"<v/>", b"")
                new.writestr(name, xml.replace(b"</f>", b"</f>" + stored))
    return edited.getvalue()


@pytest.mark.parametrize("stored", [b"", b"<v/>", b"<v></v>"])
def test_formulas_with_no_stored_value_are_warned_of(read, stored):
    with pytest.warns(
        DataWarning, match="2 formulas with no stored value, first in C3"
    ):
        assert np.isnan(read(with_formulas(stored)).values).sum() == 2


def test_formulas_give_their_stored_value(read):
    assert read(with_formulas(b"<v>50.25</v>")).values[1, 1] == 50.25
    with pytest.warns(DataWarning) as caught:
        read(with_formulas(b"<v>0</v>"))
    assert "never calculated" in str(caught[0].message)


@pytest.mark.parametrize("index", [YEARS, range(2000, 2006)])
def test_an_unnamed_index_of_years_labels_the_curves(parquet, index):
    wide = pd.DataFrame(RATES, index).rename(columns=str)
    long = wide.stack().rename("rate").rename_axis([None, "age"]).reset_index("age")
    for frame in (wide, wide.assign(sex="F"), long):
        curves = parquet(frame)
        np.testing.assert_array_equal(curves.values, RATES)
        assert list(curves.index) == YEARS


def test_row_numbers_that_look_like_years_are_not_labels(parquet, hourly):
    columns = {"when": hourly.times, "load": hourly.values}
    hourly.check(parquet(pd.DataFrame(columns, index=range(1950, 2022))))


@pytest.mark.parametrize("as_index", [False, True])
def test_a_named_zone_is_kept(parquet, as_index):
    times = pd.date_range("2024-03-30", periods=71, freq="60min", tz="Europe/London")
    frame = pd.DataFrame({"time": times, "load": np.arange(71.0)})
    curves = parquet(frame.set_index("time") if as_index else frame)
    np.testing.assert_array_equal(curves.values[1, :3], [24, np.nan, 25])
    assert "Europe/London" in " ".join(curves._notes)


def test_durations_are_times_of_day(parquet, hourly):
    days = hourly.times.normalize()
    long = pd.DataFrame({"day": days, "at": hourly.times - days, "load": hourly.values})
    wide = long.pivot(index="day", columns="at", values="load")
    for frame in (long, long.set_index(["day", "at"]), wide, wide.rename(columns=str)):
        hourly.check(parquet(frame))
    hourly.check(parquet(long, curve="day", point="at"))


def test_durations_past_a_day_are_points_in_hours(parquet):
    leads = pd.to_timedelta(np.arange(8) * 12, unit="h")
    wide = pd.DataFrame(RATES, pd.Index(YEARS, name="run"), leads.rename("lead"))
    long = wide.stack().rename("x").reset_index()
    for curves in (
        parquet(wide.rename(columns=str)),
        parquet(long, curve="run", point="lead"),
    ):
        np.testing.assert_array_equal(curves.values, RATES)
        assert list(curves.grid) == list(range(0, 96, 12))


def test_a_second_column_is_cut_for_each_series(hourly):
    rows = hourly.rows(ISO + ",A,{h},{v}") + hourly.rows(ISO + ",B,{h},")
    text = io.StringIO("\n".join(["time,site,load,heat", *rows]))
    panel = Source(text, Options(value="load")).panel_column("site", "heat")
    hourly.check(panel["A"])
    assert "no reading in 'heat'" in str(panel["B"])
