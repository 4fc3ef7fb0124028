"""Options that read what the guess cannot, in a file and in a table in memory."""

import numpy as np
import pandas as pd
import pytest

import functs_bridge as fb

pytestmark = pytest.mark.filterwarnings("error")
VALUES = np.random.default_rng(2).uniform(1, 9, (30, 4)).round(2)


def wide(head, labels):
    rows = (",".join(map(str, [label, *row])) for label, row in zip(labels, VALUES))
    return "\n".join([f"{head},0,6,12,18", *rows])


@pytest.mark.parametrize(
    "head, form, date_format",
    [
        ("time", "{t:%Y-%d-%m %H:%M}", "%Y-%d-%m %H:%M"),
        ("time", "{t:%Hh on %j of %Y}", "%Hh on %j of %Y"),
        ("time", "{t:%m%d%y%H}", "%m%d%y%H"),
        ("time", "{t:%d|%m|%Y} {h:02d}:00", "%d|%m|%Y %H:%M"),
        ("time", "{t:%Y_%m_%d_%H}+0100", "%Y_%m_%d_%H%z"),
        ("day,hour", "{t:%d_%m_%Y,%H}", "%d_%m_%Y"),
        ("a,b", "{t:%d_%m_%Y,%Ho%M}", "%d_%m_%Y %Ho%M"),
    ],
)
def test_a_date_format_reads_any_stamp(either, hourly, head, form, date_format):
    text = hourly.text(f"{head},load", form + ",{v}")
    hourly.check(either(text, date_format=date_format))


@pytest.mark.parametrize("form", ["%G week %V", "%d_%m_%y"])
def test_a_date_format_reads_labels(either, form):
    mondays = pd.date_range("2020-11-02", periods=30, freq="7D")
    text = wide("when", mondays.strftime(form)[::-1])
    curves = either(text, date_format=form.replace("%G", "%Y"))
    assert list(curves.index) == list(mondays)
    np.testing.assert_array_equal(curves.values, VALUES[::-1])


def test_a_date_format_that_does_not_fit_is_refused(read, hourly):
    with pytest.raises(fb.DataError, match="no column is written as '%d.%m.%Y'"):
        read(hourly.text(), date_format="%d.%m.%Y")
    with pytest.raises(fb.DataError, match="line 7 has '2024-01-30 05h'"):
        read(hourly.text().replace("30 05:00", "30 05h"), date_format="%Y-%m-%d %H:%M")
    with pytest.raises(fb.DataError, match="strptime"):
        read(hourly.text(), date_format="dd/mm/yyyy")


@pytest.mark.parametrize(
    "head, form",
    [
        ("a,b,c,d", "{t:%Y,%m,%d,%H}"),
        ("a,b,c,d", "{t:%y,%m,%d},{h}"),
        ("a,b,c,d", "{t:%d,%m,%Y,%H}"),
        ("a,b,c,d", "{t:%Y,%b,%d,%H%M}"),
        ("a,b,c,d,e", "{t:%Y,%m,%d,%H,%M}"),
        ("a,b,c,d,e", "{t:%Y,%m,%d},{h},60"),
        ("a,b,c", "{t:%Y,%j,%H}"),
        ("year,month,dom,hod", "{t:%Y,%m,%d,%H}"),
        ("hour,day,month,yy", "{t:%H,%d,%m,%y}"),
    ],
)
def test_dates_from_parts_under_any_names(either, hourly, head, form):
    hourly.check(either(hourly.text(f"{head},load", form + ",{v}"), time=head))


def test_quarters_that_count_from_one_within_hours_that_do(either):
    starts = pd.date_range("2024-01-30", periods=192, freq="15min")
    rows = [
        f"{t.date()},{t.hour + 1},{t.minute // 15 + 1},{n}"
        for n, t in enumerate(starts)
    ]
    curves = either("\n".join(["d,h,q,v", *rows]), time="d,h,q")
    assert curves.values.tolist() == np.arange(192).reshape(2, 96).tolist()
    assert curves.grid[0] == 0


@pytest.mark.parametrize(
    "head, labels, first, last",
    [
        ("a,b,c", [f"2024,4,{n + 1}" for n in range(30)], "2024-04-01", "2024-04-30"),
        (
            "a,b",
            [f"{2020 + n // 12},{n % 12 + 1}" for n in range(30)],
            "2020-01",
            "2022-06",
        ),
        (
            "a,b",
            [f"{2020 + n // 4},{n % 4 + 1}" for n in range(30)],
            "2020 1",
            "2027 2",
        ),
        ("week,year", [f"{n + 1},2020" for n in range(30)], "2020-W01", "2020-W30"),
    ],
)
def test_several_columns_label_a_curve(either, head, labels, first, last):
    curves = either(wide(head, labels[::-1]), curve=head.split(","))
    np.testing.assert_array_equal(curves.values, VALUES[::-1])
    assert str(curves.index[0]).startswith(first)
    assert str(curves.index[-1]).startswith(last)


def test_several_values_of_a_column_make_one_series(either, hourly):
    rows = hourly.rows("{t},{h},{v}") + hourly.rows("{t},0,5")
    text = "\n".join(["time,register,load", *rows])
    hourly.check(either(text, where={"register": range(1, 25)}))
    with pytest.warns(fb.DataWarning, match="no row has '25'"):
        either(text, where={"register": range(1, 26)})


@pytest.mark.parametrize("name", ["Load(MW)", "Load[MW]", "Load (MW)"])
def test_a_name_needs_no_unit(either, hourly, name):
    text = hourly.text(f"time,{name},Price(EUR)", "{t},{v},{h}")
    hourly.check(either(text, value="load"))
