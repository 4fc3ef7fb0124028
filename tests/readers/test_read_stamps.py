"""Timestamped records in the forms that publishers give them."""

import numpy as np
import pandas as pd
import pytest

from functs_bridge import DataError, DataWarning
from functs_bridge.curves import next_labels

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    "head, form",
    [
        ("time", "{t:%Y-%m-%dT%H:%M:%S}.000Z"),
        ("time", "{t:%Y-%m-%d %H:%M}-05:00"),
        ("time", "{t:%Y-%m-%d %H:%M:%S} +0530"),
        ("time", "{t:%Y/%m/%d %H:%M} CET"),
        ("time", "{t:%d/%m/%Y %H:%M}"),
        ("time", "{t.month}/{t.day}/{t:%y} {t.hour}:00"),
        ("time", "{t:%m/%d/%Y %I:%M:%S %p}"),
        ("time", "{t:%Y-%m-%d %I-%p}"),
        ("time", "{t:%y-%m-%d %H:%M}"),
        ("time", "{t:%d.%m.%Y %H.%M}"),
        ("time", "{t:%d-%b-%y %H:%M}"),
        ("time", '"{t:%a, %d %b %Y %H:%M:%S} GMT"'),
        ("time", '"{t:%B %d, %Y %I %p}"'),
        ("time", "{t:%d%b%Y:%H:%M:%S}"),
        ("time", "{t:%Y%m%d:%H%M}"),
        ("time", "{t:%Y%m%dT%H%M}"),
        ("time", "{t:%Y-%m-%dT%H}"),
        ("time", "\"'{t:%Y-%m-%d} {h:02d}:00'\""),
        ("time", "{t:%d.%m.%Y %H:%M} - {e:%d.%m.%Y %H:%M}"),
        ("time", "{t:%Y-%m-%dT%H:%M}Z/{e:%Y-%m-%dT%H:%M}Z"),
        ("time", "{t:%a %b %d %H:%M:%S} UTC {t:%Y}"),
        ("time", "{t:%H:%M %d/%m/%Y}"),
        ("Date,Hours", "{t:%d-%m-%Y,%H} - {e:%H}"),
        ("Data,Hora UTC", "{t:%Y/%m/%d,%H%M} UTC"),
        ("year,doy,hour", "{t:%Y,%j,%H}"),
        ("MESS_DATUM", "{t:%Y%m%d%H}"),
        ("timestamp", "{unix}"),
        ("timestamp", "{unix}000"),
        ("Date", "{serial:.5f}"),
        ("Date,Time", "{t:%d/%m/%Y,%H.%M.%S}"),
        ("Date,Time", "{t:%Y-%m-%d},{h:02d}:00:00"),
        ("Date,Time", "{t:%Y-%m-%d,%H:%M}-{e:%H:%M}"),
        ("Date,Time", "{t:%Y-%m-%d,%H:%M} - {e:%H:%M}"),
        ("Date,Time", "{t:%Y%m%d},{h}00"),
        ("Date,Time,Half", "{t:%Y-%m-%d,%I:%M,%p}"),
        ("Date,Hour", "{t:%Y-%m-%d},HE{h}"),
        ("Date,From,To", "{t:%d.%m.%Y,%H:%M},{e:%H:%M}"),
        ("Date,Hour", "{t:%Y-%m-%d},{h}"),
        ("Date,Hour", "{t:%Y-%m-%d},{t.hour}"),
        ("OPR_DT,HourEnding", "{t:%m/%d/%Y},{h}"),
        ("year,month,day,hour", "{t:%Y,%m,%d,%H}"),
        ("Year,Month,Day,Hour,Minute", "{t:%Y,%b,%d,%H,%M}"),
        ("end,start", "{e:%Y-%m-%d %H:%M},{t:%Y-%m-%d %H:%M}"),
        ("exported,time", "2024-05-01,{t:%Y-%m-%d %H:%M}"),
        ("time", "{e:%Y-%m-%d %H:%M}"),
    ],
)
def test_forms_of_stamp(read, hourly, head, form):
    hourly.check(read(hourly.text(f"{head},load", form + ",{v}")))


def test_named_time_columns(read, hourly):
    text = hourly.text("when,slot,load", "{t:%Y%m%d},{h},{v}")
    hourly.check(read(text, time="when,slot"))
    hourly.check(read(text, time=["when", "slot"]))
    with pytest.raises(DataError, match="not dates"):
        read(text, time="slot")


def test_a_date_takes_the_time_of_its_own_zone(read, hourly):
    head = "Date Local,Time Local,Date GMT,Time GMT,load"
    text = hourly.text(head, "{e:%Y-%m-%d,%H:%M},{t:%Y-%m-%d,%H:%M},{v}")
    hourly.check(read(text, time="Date GMT"))


def test_unix_time_needs_no_header(read, hourly):
    hourly.check(read(hourly.text("", "{unix},{v}")))


def test_midnight_without_its_time_and_dates_written_once(read, hourly):
    hourly.check(read(hourly.text().replace(" 00:00", "")))
    rows = hourly.rows("{t:%Y-%m-%d,%H:%M},{v}")
    rows = [row if ",00:00" in row else row[10:] for row in rows]
    hourly.check(read("\n".join(["date,time,load", *rows])))


@pytest.mark.parametrize("head", ["Interval End,load", "GMT hour ending\ntime,load"])
def test_a_header_can_say_that_stamps_end_their_interval(read, hourly, head):
    rows = hourly.rows("{e:%Y-%m-%d %H:%M},{v}")[2:]
    curves = read("\n".join([head, *rows]))
    np.testing.assert_array_equal(curves.values.ravel()[2:], hourly.values[2:])
    assert len(read("\n".join([head, *rows]), stamps="start")) == 4


def test_the_whole_column_decides_the_order_of_day_and_month(read):
    days = pd.date_range("2024-01-01", "2024-01-13")
    rows = [f"{day:%m/%d/%Y},{day.day},1.5" for day in days]
    assert list(read("\n".join(["date,0,12", *rows])).index) == list(days)
    unclear = "\n".join(["date,0,12", *rows[:12]])
    with pytest.raises(DataError, match="dayfirst=True or False"):
        read(unclear)
    assert read(unclear, dayfirst=True).index[-1] == pd.Timestamp("2024-12-01")
    assert read(unclear, dayfirst=False).index[-1] == pd.Timestamp("2024-01-12")


def test_an_unbroken_record_shows_its_order(read):
    times = pd.date_range("2024-03-01", periods=20, freq="360min")
    text = "\n".join(f"{t:%d/%m/%Y %H:%M},{t.hour}" for t in times)
    with pytest.warns(DataWarning, match="read day first"):
        assert list(read(text).index) == list(times[::4])


@pytest.mark.parametrize("row", [0, 30, 71])
@pytest.mark.parametrize(
    "date", ["2204-01-31", "2023-01-31", "0224-01-31", "20244-01-31", "2024-02-30"]
)
def test_a_mistyped_date_names_its_line(read, hourly, date, row):
    rows = hourly.rows()
    rows[row] = date + rows[row][10:]
    with pytest.raises(DataError, match=f"line {row + 2} .*{date}"):
        read("\n".join(["time,load", *rows]))


def test_two_orders_in_one_column_are_refused(read, hourly):
    rows = hourly.rows("{t:%d/%m/%Y %H:%M},{v}")
    rows[5] = "01/30/2024" + rows[5][10:]
    with pytest.raises(DataError, match="line 6 has '01/30/2024"):
        read("\n".join(rows))


def test_local_offsets_give_local_days_and_the_last_offset(read):
    times = pd.date_range("2023-10-28", periods=73, freq="60min", tz="Europe/Berlin")
    curves = read("\n".join(f"{t.isoformat()},{at}" for at, t in enumerate(times)))
    assert curves.values[1, :4].tolist() == [24, 25, 26.5, 28]
    first = curves._clock.times(next_labels(curves, 1), curves.grid)[1][0]
    assert first.isoformat() == "2023-10-31T00:00:00+01:00"


def test_mixed_zones_are_brought_together(read, hourly):
    rows = hourly.rows("{t:%Y-%m-%dT%H:%M}Z,{v}")
    rows[::5] = hourly.rows("{e:%Y-%m-%dT%H:%M}+01:00,{v}")[::5]
    hourly.check(read("\n".join(rows)))


@pytest.mark.parametrize(
    "day, periods, expected",
    [
        ("2023-10-29", 50, [4, 6, 7, 9]),
        ("2023-03-26", 46, [4, np.nan, np.nan, 5]),
    ],
)
def test_settlement_periods_on_a_clock_change(read, day, periods, expected):
    days = [
        (np.datetime64(day) + np.timedelta64(n, "D"), 48 if n else periods)
        for n in (-1, 0, 1)
    ]
    rows = [f"{d},{p},{p}" for d, count in days for p in range(1, count + 1)]
    curves = read("\n".join(["SETTLEMENT_DATE,SETTLEMENT_PERIOD,ND", *rows]))
    assert curves.values[:, -1].tolist() == [48, periods, 48]
    np.testing.assert_array_equal(curves.values[1, 3:7], expected)


def test_empty_future_rows_are_dropped(read, hourly):
    rows = hourly.rows()[:30] + hourly.rows("{t:%Y-%m-%d %H:%M},-")[30:]
    curves = read("\n".join(rows))
    assert (len(curves), curves.in_progress) == (2, True)
    assert "Dropped 24 empty rows" in " ".join(curves._notes)


@pytest.mark.parametrize("form", ["%Y-%m", "%b %Y", "%b-%y", "%Y%m", "%Y-%m-15"])
def test_months_make_years(read, form):
    months = pd.date_range("2019-01-01", periods=36, freq="MS")
    text = "date,sst\n" + "\n".join(f"{m:{form}},{m.month}.5" for m in months)
    curves = read(text, period="Y")
    assert curves.values.tolist() == [[month + 1.5 for month in range(12)]] * 3
    with pytest.raises(DataError, match="every month.*period='Y'"):
        read(text)


@pytest.mark.parametrize("form", ["{t:%Y-%m-%dT%H}-04", "{t:%Y%m%dT%H%M}+01"])
def test_an_offset_may_have_two_digits(read, hourly, form):
    hourly.check(read(hourly.text(form=form + ",{v}")))


@pytest.mark.parametrize("form", ["%Y-%m-%d %H:%M:%S.%f", "%Y-%m-%d,%H:%M:%S.%f"])
def test_a_stamp_that_is_rounded_to_midnight_ends_no_interval(read, hourly, form):
    early = (hourly.times - pd.Timedelta(milliseconds=110)).strftime(form)
    hourly.check(read("".join(f"{t},{v}\n" for t, v in zip(early, hourly.values))))
