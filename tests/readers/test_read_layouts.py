"""Wide, long and stacked tables."""

import datetime
import io

import numpy as np
import pandas as pd
import pytest

from functs_bridge import Curves, DataError, DataWarning, read_curves
from functs_bridge.curves.grids import sorted_points

pytestmark = pytest.mark.filterwarnings("error")
VALUES = np.random.default_rng(1).uniform(1, 9, (8, 4)).round(2)
DAYS = pd.bdate_range("2024-01-10", periods=8)


def wide(head, labels=None, tail="", delimiter=","):
    rows = [",".join(map(str, row)) + tail for row in VALUES]
    if labels is not None:
        rows = [f"{label},{row}" for label, row in zip(labels, rows)]
    return "\n".join([head, *rows]).replace(",", delimiter)


@pytest.mark.parametrize(
    "headers, points",
    [
        (["00:00", "0:30", "1:00 PM", "24:00"], [0, 0.5, 13, 24]),
        (["00:00-00:30", "00:30 - 01:00"], [0, 0.5]),
        (["22:00", "23:00", "00:00"], [22, 23, 24]),
        (["0030", "0100", "0130", "0200"], [0.5, 1, 1.5, 2]),
        (["X00.30", "X01.00", "X01.30", "X02.00"], [0.5, 1, 1.5, 2]),
        ([datetime.time(6), datetime.time(6, 30)], [6, 6.5]),
        (list(pd.to_timedelta([30, 90], unit="min")), [0.5, 1.5]),
        (["3 Mo", "1.5 Years", "10 Yr"], [0.25, 1.5, 10]),
        (["SR_6M", "SR_1Y"], [0.5, 1]),
        (["DGS3MO", "DGS1", "DGS10"], [0.25, 1, 10]),
        (["RIFLGFCM03_N.B", "RIFLGFCY01_N.B", "RIFLGFCY10_N.B"], [0.25, 1, 10]),
        (["YC.U2.SR_6M", "YC.U2.SR_1Y", "YC.U2.SR_1Y6M"], [0.5, 1, 1.5]),
        (["US3MT=RR", "US2YT=RR"], [0.25, 2]),
        (["Yield at 6-month maturity", "Yield at 2-year maturity"], [0.5, 2]),
        (["M3", "M6", "Y1", "Y2", "Y5"], [0.25, 0.5, 1, 2, 5]),
        (["12-", "13", "55+", "60 and over"], [12, 13, 55, 60]),
        (["Y_LT1", "Y1", "Y2-4", "Y_GE85"], [0, 1, 2, 85]),
        (["10m", "20m"], [10, 20]),
        (["<1", "1-4", "5", "110+"], [0, 1, 5, 110]),
        (["Nov", "December", "janv."], [11, 12, 13]),
        (["HE1", "HE2", "HE10"], [1, 2, 10]),
        ([-1, 0.5, "0,75", 1e21], [-1, 0.5, 0.75, 1e21]),
        (["a", "b"], None),
        (["pm10", "pm2.5"], None),
        (["1", "nan"], None),
        (["1", "3 Mo"], None),
    ],
)
def test_headers_as_points(headers, points):
    found = sorted_points(headers)
    assert (None if found is None else found[1].tolist()) == points


@pytest.mark.parametrize("delimiter", [",", " "])
@pytest.mark.parametrize(
    "head, labels, grid, first",
    [
        ("", None, [0, 1 / 3, 2 / 3, 1], 0),
        ("0,6,12,18", None, [0, 6, 12, 18], 0),
        ("0.25,2,10,30", None, [0.25, 2, 10, 30], 0),
        ("V1,V2,V3,V4", None, [1, 2, 3, 4], 0),
        ("", DAYS.date, [0, 1 / 3, 2 / 3, 1], DAYS[0]),
        ("", range(1990, 1998), [0, 1 / 3, 2 / 3, 1], 1990),
        ("date,0,6,12,18", DAYS.date, [0, 6, 12, 18], DAYS[0]),
        ("date,0,6,12,18", DAYS.strftime("%Y%m%d"), [0, 6, 12, 18], DAYS[0]),
        ("V1,V2,V3,V4", DAYS.date, [1, 2, 3, 4], DAYS[0]),
        ("Date,3 Mo,1 Yr,2 Yr,30 Yr", DAYS.date, [0.25, 1, 2, 30], DAYS[0]),
        ("day,00:00,06:00,12:00,18:00", DAYS.date, [0, 6, 12, 18], DAYS[0]),
        ("Year,Jan,Feb,Mar,Apr", range(1990, 1998), [1, 2, 3, 4], 1990),
        ("name,1,2,4,5", [f"run{n}" for n in range(8)], [1, 2, 4, 5], "run0"),
        ('"",1,2,4,5', range(8), [1, 2, 4, 5], 0),
    ],
)
def test_wide_tables(read, head, labels, grid, first, delimiter):
    curves = read(wide(head, labels, delimiter=delimiter))
    np.testing.assert_array_equal(curves.values, VALUES)
    np.testing.assert_allclose(curves.grid, grid)
    assert curves.index[0] == first


def test_a_wide_table_is_sorted_and_loses_its_totals(read):
    text = wide("Date,4,3,2,1,Total", DAYS.date[::-1], ",20") + "\nMean,1,1,1,1,4"
    curves = read(text)
    np.testing.assert_array_equal(curves.values, VALUES[::-1, ::-1])
    assert list(curves.index) == list(DAYS)


def test_a_climate_index_between_its_span_and_its_code(read):
    curves = read(wide("1990,1997", range(1990, 1998), delimiter=" ") + "\n-99.9\nSOI")
    np.testing.assert_array_equal(curves.values, VALUES)
    assert curves.index[0] == 1990


def test_flags_beside_the_points_are_left_out(read):
    rows = [f"2024,1,{d + 1},ok,{a},ok,{b}" for d, (a, b) in enumerate(VALUES[:, :2])]
    curves = read("\n".join(["ANO,MES,DIA,V01,H01,V02,H02", *rows]))
    np.testing.assert_array_equal(curves.values, VALUES[:, :2])


def test_a_grid_over_small_whole_numbers(read):
    assert len(read("curve,0,1,2\nA,1,2,3\nB,2,3,4")) == 2
    assert len(read("0,1,2\n3,2,3\n4,3,2")) == 2
    assert len(read("1,2,3\n4,5,6\n7,8,9")) == 3


def test_curves_in_columns_are_turned(read):
    frame = pd.DataFrame(VALUES, DAYS.date, ["00:00", "06:00", "12:00", "18:00"])
    curves = read(frame.T.to_csv())
    np.testing.assert_array_equal(curves.values, VALUES)
    assert list(curves.index) == list(DAYS)


def test_years_in_columns_beside_several_keys_are_turned(read):
    frame = pd.DataFrame(VALUES, range(1990, 1998), ["Y_LT1", "Y1", "Y2", "Y_GE3"]).T
    both = pd.concat({"F": frame, "M": frame + 1}, names=["sex", "age"])
    curves = read(both.to_csv(), where={"sex": "F"})
    np.testing.assert_array_equal(curves.values, VALUES)
    assert (curves.index[0], curves.grid.tolist()) == (1990, [0, 1, 2, 3])
    with pytest.raises(DataError, match="where={'sex': 'F'}"):
        read(both.to_csv())


def test_the_header_option_overrules_the_guess(read):
    assert len(read(wide("0,6,12,18"), header=False)) == 9
    assert read(wide("3,4,6,7"), header=True).grid.tolist() == [3, 4, 6, 7]


def test_separate_quantities_are_not_taken_for_a_curve(read):
    text = wide("date,rain,wind,sun,heat", DAYS.date)
    with pytest.raises(DataError, match="'rain', 'wind', 'sun', 'heat'.*value="):
        read(text)
    np.testing.assert_array_equal(read(text, curve="date").values, VALUES)
    with pytest.raises(DataError, match="no column of dates"):
        read(wide("when,rain,wind,sun,heat", [f"week {n} noon" for n in range(8)]))
    with pytest.warns(DataWarning, match="not points of a grid"):
        read(wide("rain,wind,sun,heat"))


def test_two_curves_under_one_label_or_a_wrong_year_are_refused(read):
    labels = [*DAYS.date[:7], DAYS.date[2]]
    with pytest.raises(DataError, match="line 4 and line 9 give different curves"):
        read(wide("date,1,2,3,4", labels))
    with pytest.raises(DataError, match="line 9 is dated 2042-01-19"):
        read(wide("date,1,2,3,4", [*DAYS.date[:7], "2042-01-19"]))


def test_a_long_table_in_aligned_text(read):
    text = """Somewhere, rates (1x1), \tModified: 12 Sep 2020

      Year     Age     Female     Male
      1908       0     0.1500   0.1800
      1908       1     0.0800   0.0000
      1908     110+         .        .
      1909       0     0.1400   0.1700
      1909       1     0.0700   0.0900
      1909     110+    0.9000   1.1000
    """
    with pytest.raises(DataError, match="'Female', 'Male'.*value="):
        read(text)
    for options in ({}, {"curve": "year", "point": "age"}):
        curves = read(text, value="male", **options)
        assert (list(curves.index), list(curves.grid)) == ([1908, 1909], [0, 1, 110])
        np.testing.assert_array_equal(
            curves.values, [[0.18, 0, np.nan], [0.17, 0.09, 1.1]]
        )


def test_a_long_table_of_terms_needs_no_options(read):
    rows = [
        f"{day.date()},{term},{value}"
        for day, row in zip(DAYS, VALUES)
        for term, value in zip(["3M", "1Y", "5Y", "10Y"], row)
    ]
    np.testing.assert_array_equal(read("\n".join(["d,k,y", *rows])).values, VALUES)


def test_stacked_series_are_never_averaged(read, hourly):
    rows = hourly.rows("{t:%Y-%m-%d %H:%M},B 2,{h}") + hourly.rows(
        "{t:%Y-%m-%d %H:%M},A 1,{v}"
    )
    text = "\n".join(["time,place,load", *rows[::-1]])
    with pytest.raises(DataError, match="holds 'A 1', 'B 2'.*where={'place': 'A 1'}"):
        read(text)
    hourly.check(read(text, where={"Place": "a 1"}))
    with pytest.raises(DataError, match="no row has 'C'.*'A 1', 'B 2'"):
        read(text, where={"place": "C"})


def test_series_that_take_turns_are_noticed(read, hourly):
    text = hourly.text("time,station,load", "{t:%Y-%m-%d %H:%M},{t.month},{v}")
    with pytest.warns(DataWarning, match="'station' holds '1', '2'"):
        read(text, value="load")
    assert len(read(text, where={"station": 1.0})) == 2


@pytest.mark.parametrize(
    "options",
    [
        {"period": "M"},
        {"stamps": "middle"},
        {"where": "a=b"},
        {"point": "load"},
        {"time": "time", "curve": "time"},
        {"value": "time"},
        {"sheet": "Data"},
        {"encoding": "runes"},
    ],
)
def test_senseless_options_are_refused(read, hourly, options):
    with pytest.raises(DataError):
        read(hourly.text(), **options)


def test_from_long_unites_the_points_and_orders_the_curves():
    frame = pd.DataFrame(
        {"c": ["day 10", "day 9", "day 9"], "p": [0.5, 0.5, 0.2], "v": [1, 2, 3]}
    )
    curves = Curves.from_long(frame, "c", "p", "v")
    assert (list(curves.index), list(curves.grid)) == (["day 9", "day 10"], [0.2, 0.5])
    np.testing.assert_array_equal(curves.values, [[3, 2], [np.nan, 1]])


@pytest.mark.parametrize(
    "change, message",
    [
        ({"p": [0, 0, 1]}, "row 0 and row 1 give different readings"),
        ({"p": ["1", "2", "late"]}, "row 2 .* 'late'"),
        ({"c": [1, None, 2]}, "row 1"),
        ({"v": [1, "x", 2]}, "real numbers"),
        ({"v": np.nan}, "got 0 readings"),
    ],
)
def test_from_long_names_what_is_wrong(change, message):
    frame = pd.DataFrame({"c": [1, 1, 2], "p": [0, 1, 1], "v": [1, 2, 3]} | change)
    with pytest.raises(DataError, match=message):
        Curves.from_long(frame, "c", "p", "v")


@pytest.mark.parametrize("layout", ["wide", "transposed", "long"])
@pytest.mark.parametrize(
    "first, length, mark",
    [(2000, 1, "/"), (1996, 1, "-"), (2008, 1, "/"), (1975, 4, "-")],
)
def test_spans_of_years_are_no_months(layout, first, length, mark):
    years = first + np.arange(8) * (1 if length == 1 else length + 1)
    spans = [f"{year}{mark}{(year + length) % 100:02d}" for year in years]
    table = pd.DataFrame(VALUES, spans).rename_axis(index="season", columns="age")
    long = table.stack().rename("rate")
    text = {"wide": table, "transposed": table.T, "long": long}[layout].to_csv()
    for curves in (read_curves(io.StringIO(text)), read_curves(table)):
        assert list(curves.index) == spans
        np.testing.assert_array_equal(curves.values, VALUES)


def test_months_of_several_years_stay_months():
    months = pd.date_range("2000-11", periods=8, freq="MS")
    table = pd.DataFrame(VALUES, months.strftime("%Y/%m"))
    assert list(read_curves(io.StringIO(table.to_csv())).index) == list(months)
