"""Exports that would be misread if each row were taken as it stands."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from functs_bridge import DataError, DataWarning
from functs_bridge.readers.options import Options
from functs_bridge.readers.reading import Source

pytestmark = pytest.mark.filterwarnings("error")
HOUR = pd.Timedelta(hours=1)


@pytest.mark.parametrize(
    "utc, local, form",
    [
        ("HourUTC", "HourDK", "%Y-%m-%d %H:%M"),
        ("time", "cet_time", "%Y-%m-%dT%H:%MZ"),
        ("time", "local time", "%d.%m.%Y %H:%M"),
    ],
)
def test_utc_days_beside_local_stamps_are_named(read, hourly, utc, local, form):
    columns = {utc: (hourly.times - HOUR).strftime(form), local: hourly.times}
    table = pd.DataFrame(columns | {"price": hourly.values})
    with pytest.warns(DataWarning, match=f"days of '{utc}'.*time='{local}'"):
        read(table.to_csv(index=False))
    hourly.check(read(table.to_csv(index=False), time=local))
    hourly.check(read(table[[local, utc, "price"]].to_csv(index=False)))


def test_the_end_of_an_interval_is_no_local_time(read, hourly):
    hourly.check(read(hourly.text("start_utc,end,load", "{t},{e},{v}")))
    hourly.check(read(hourly.text("a,b,load", "{t}Z,{e}Z,{v}")))


@pytest.mark.parametrize(
    "head, form, total",
    [
        ("time,kWh", "{t:%d.%m.%Y %H:%M},{v}", "{t:%d.%m.%Y},{sum}"),
        ("time,kWh", "{t},{v}", "{t:%Y-%m-%d},{mean}"),
        ("time,kWh", "{t},{v}", "{t},{sum}"),
        ("time,kWh", "{t},{v}", "{t:%Y-%m-%d} 00:00:01,{sum}"),
        ("time,kWh", "{t},{v}", "{t:%Y-%m-%d} Total,{sum}"),
        ("date,time,kWh", "{t:%Y-%m-%d},{t:%H:%M},{v}", "{t:%Y-%m-%d},,{sum}"),
        ("date,hour,kWh", "{t:%Y-%m-%d},{h},{v}", "{t:%Y-%m-%d},,{sum}"),
        ("date,time,kWh", "{t:%Y-%m-%d},{h}:00,{v}", "{t:%Y-%m-%d},Total,{sum}"),
    ],
)
@pytest.mark.parametrize("at", [0, 24])
def test_daily_totals_are_left_out(read, hourly, head, form, total, at):
    lines = [head]
    for start in (0, 24, 48):
        day, values = hourly.rows(form)[start:][:24], hourly.values[start:][:24]
        figures = {"sum": values.sum(), "mean": values.mean()}
        day.insert(at, total.format(t=hourly.times[start], **figures))
        lines += day
    curves = read("\n".join(lines))
    hourly.check(curves)
    assert any("total" in note for note in curves._notes)


def test_totals_below_office_hours_shift_nothing_and_leave_a_covariate_alone(hourly):
    lines = ["time,kWh,heat"]
    for start in (8, 32, 56):
        lines += hourly.rows("{t},{v},{h}")[start:][:10]
        lines += [f"{hourly.times[start].date()},{hourly.values[start:][:10].sum()},99"]
    source = Source(io.StringIO("\n".join(lines)), Options(value="kWh"))
    assert_array_equal(source.curves().values, hourly.values.reshape(3, 24)[:, 8:18])
    assert source.column("heat").values.tolist() == [list(range(9, 19))] * 3


def test_a_date_alone_may_be_midnight(read, hourly):
    hourly.check(read(hourly.text().replace(" 00:00", "")))


@pytest.mark.parametrize(
    "names, sizes",
    [
        (["North (EUR)", "South (EUR)", "Flow (MW)"], [1, 1, 1]),
        (["Price", "Load", "Wind"], [1, 1, 1]),
        (["Alpha", "Beta", "Gamma"], [1, 400, 1]),
    ],
)
def test_rows_of_unlike_quantities_are_named(read, hourly, names, sizes):
    table = pd.DataFrame(hourly.values.reshape(3, 24), names)
    with pytest.warns(DataWarning, match=f"{names[0][:4]}.*unlike quantities"):
        read(table.mul(sizes, axis=0).to_csv())
    assert len(read(table.set_axis(["Mon", "Tue", "Wed"]).to_csv())) == 3


def test_an_archive_of_series_is_refused_and_arff_is_read(read, hourly):
    head = "@relation load\n@attribute name string\n@attribute start date\n@data\n"
    values = ",".join(map(str, hourly.values))
    with pytest.raises(DataError, match="whole series in each line"):
        read(head + f"T1:2024-01-01 00-00-00:{values}\n" * 3)
    hourly.check(read(head + hourly.text("")))


@pytest.mark.parametrize("before, after", [(300, 0), (0, 300), (300, 300)])
def test_long_names_keep_the_part_that_tells_them_apart(read, hourly, before, after):
    names = [f"{'a' * before} {word} {'z' * after}" for word in ("Import", "Export")]
    text = hourly.text(f"time,{','.join(names)}", "{t},{v},{h}")
    with pytest.raises(DataError, match="Import.*Export") as refusal:
        read(text)
    assert len(str(refusal.value)) < 400
    hourly.check(read(text, value="import"))


def test_one_stray_row_casts_no_doubt_on_the_order_of_day_and_month(read):
    times = pd.date_range("2024-02-21", "2024-03-01", freq="60min")
    rows = sorted(f"{time:%d.%m.%Y %H:%M},{time.hour}" for time in times)
    assert len(read("\n".join(rows))) == 10


@pytest.mark.parametrize(
    "form",
    [
        "{t.month}{t.day}{t.year}",
        "{t.day}{t.month}{t.year}",
        "{t.year}{t.month}{t.day}",
    ],
)
@pytest.mark.parametrize(
    "rest, names", [(" {t.hour}:00", "date"), (",{t.hour}", "date,hour")]
)
def test_dates_packed_without_zeros_follow_the_order_of_the_rows(
    read, form, rest, names
):
    times = pd.date_range("2024-01-05", "2024-11-15 18:00", freq="360min")
    rows = [(form + rest + ",-{t.day_of_year}").format(t=time) for time in times]
    curves = read("\n".join([f"{names},load", *rows]))
    assert list(curves.index) == list(times[::4])
    assert_array_equal(-curves.values[:, 0], times[::4].day_of_year)


def test_dates_without_zeros_that_fit_two_months_are_refused(read):
    rows = [f"11{day}2024 {hour}:00,{hour}" for day in (1, 2, 3) for hour in range(24)]
    with pytest.raises(DataError, match="without their zeros.*ambiguous"):
        read("\n".join(["time,load", *rows]))


@pytest.mark.parametrize(
    "header",
    ["Area {n}-year yield (B.U9_{n}Y.YLD)", "Yield at {n}-Year Maturity, Series 7"],
)
def test_maturities_inside_long_headers_give_the_grid(read, header):
    table = {"date": pd.bdate_range("2024-01-02", periods=20)}
    table |= {header.format(n=n): n + np.arange(20) / 8 for n in (10, 2, 30, 5)}
    curves = read(pd.DataFrame(table).to_csv(index=False))
    assert curves.grid.tolist() == curves.values[0].tolist() == [2, 5, 10, 30]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("units", [("kWh", "-"), ("kWh", "MWh")])
def test_the_unit_of_another_column_is_no_second_series(read, hourly, units):
    table = {"time": hourly.times, "other": 1, "Units": np.resize(units, 72)}
    text = pd.DataFrame(table | {"load": hourly.values}).to_csv(index=False)
    hourly.check(read(text, value="load"))


@pytest.mark.parametrize("between", ["Received\ntime,load", "Received"])
def test_tables_below_one_another_are_named_as_the_cause(read, hourly, between):
    text = hourly.text() + hourly.text(between, "{t:%Y-%m-%d %H:%M},{v}1")
    with pytest.raises(DataError, match="start again on line 7.*several tables"):
        read(text)


@pytest.mark.filterwarnings("error")
def test_a_file_of_one_day_takes_its_first_stamps(read, hourly):
    times = {"local": hourly.times, "site": hourly.times + pd.Timedelta(hours=6)}
    table = {}
    for name, stamps in times.items():
        table |= {f"date_{name}": stamps.date, f"time_{name}": stamps.time}
    text = pd.DataFrame(table | {"load": hourly.values})[:24].to_csv(index=False)
    assert read(text).values.tolist() == [list(hourly.values[:24])]
