"""Cutting a Series into curves, and stamping the curves that follow."""

import dataclasses
import json

import numpy as np
import pandas as pd
import pytest

from functs_bridge import Curves, DataError, DataWarning
from functs_bridge.curves import next_labels
from functs_bridge.timing.clock import Clock

pytestmark = pytest.mark.filterwarnings("error")


def counting(times):
    return pd.Series(np.arange(len(times), dtype=float), index=times)


def every(minutes, count, start="2024-01-01", **zone):
    return pd.date_range(start, periods=count, freq=f"{minutes}min", **zone)


MONTHS = pd.date_range("2020-01-01", periods=48, freq="MS")


@pytest.mark.parametrize(
    "times, period, points, unit",
    [
        (every(30, 48 * 4), "D", 48, "hours"),
        (every(30, 48 * 4, "2024-01-01 00:30"), "D", 48, "hours"),
        (every(60, 24 * 4, "2024-01-01 00:53"), "D", 24, "hours"),
        (every(60, 24 * 4, tz="Asia/Kolkata"), "D", 24, "hours"),
        (every(60, 168 * 3), "W", 168, "hours"),
        (every(1440, 7 * 3), "W", 7, "hours"),
        (every(1440, 365 * 3, "2021-01-01"), "Y", 365, "days"),
        (every(7 * 1440, 52 * 3, "2021-01-05"), "Y", 52, "days"),
        (MONTHS, "Y", 12, "months"),
        (MONTHS + pd.offsets.MonthEnd(), "Y", 12, "months"),
        (MONTHS[::3], "Y", 4, "months"),
    ],
)
def test_the_next_curve_gets_the_stamps_that_the_record_goes_on_with(
    times, period, points, unit
):
    curves = Curves.from_series(counting(times[:-points]).iloc[::-1], period)
    assert curves.values.ravel().tolist() == list(range(len(times) - points))
    assert (len(curves.grid), curves._clock.unit) == (points, unit)
    assert 0 <= curves.grid[0] and curves.grid[-1] < curves._clock.span
    clock = Clock(**json.loads(json.dumps(dataclasses.asdict(curves._clock))))
    following = clock.following(curves.index[-1], 1)
    assert list(clock.times(following, curves.grid)[1]) == list(times[-points:])


def test_absent_stamps_and_days_are_missing_and_empty_ends_go():
    series = counting(every(360, 24))
    series.iloc[:4] = series.iloc[-6:] = np.nan
    curves = Curves.from_series(series.drop(series.index[[5, 8, 9, 10, 11]]))
    nan = np.nan
    expected = [[4, nan, 6, 7], [nan] * 4, [12, 13, 14, 15], [16, 17, nan, nan]]
    np.testing.assert_array_equal(curves.values, expected)
    assert curves.in_progress and curves.index[0] == pd.Timestamp("2024-01-02")


def test_clock_changes_in_a_named_zone():
    times = every(60, 24 * 2, "2024-03-29", tz="Europe/Vienna")
    curves = Curves.from_series(counting(times))
    stamps = curves._clock.times(next_labels(curves, 1), curves.grid)[1]
    assert len(stamps) == 23 and stamps[2].isoformat().endswith("03:00:00+02:00")
    autumn = Curves.from_series(counting(every(30, 50, "2024-10-27", tz=times.tz)))
    assert autumn.values[0, 3:7].tolist() == [3, 5, 6, 8]


def test_trading_hours_on_business_days():
    times = every(30, 48 * 19)
    times = times[(times.day_of_week < 5) & (times.hour >= 9) & (times.hour < 16)]
    curves = Curves.from_series(counting(times))
    assert curves.values.shape == (15, 14) and not np.isnan(curves.values).any()
    assert next_labels(curves, 1)[0] == pd.Timestamp("2024-01-22")


def test_one_absent_weekend_is_an_outage():
    times = every(360, 4 * 12)
    assert len(Curves.from_series(counting(times[times.day_of_week < 5]))) == 12


def test_the_leap_day_is_left_out():
    times = every(1440, 366)
    curves = Curves.from_series(counting(times), "Y")
    assert curves.values[0, 58:60].tolist() == [58, 60]
    stamps = curves._clock.times(curves.index, curves.grid)[1]
    assert list(stamps) == list(times.delete(59))


@pytest.mark.parametrize("seconds", [2, 40])
def test_a_loggers_jitter_is_evened_out(seconds):
    jitter = np.random.default_rng(0).integers(-seconds, seconds + 1, 144 * 9)
    times = every(10, 144 * 9) + pd.to_timedelta(jitter, unit="s")
    curves = Curves.from_series(counting(times))
    assert curves.values.ravel().tolist() == list(range(144 * 9))
    np.testing.assert_allclose(curves.grid, np.arange(144) / 6)


def test_uneven_times_of_day_are_kept():
    times = every(60, 24 * 5)
    curves = Curves.from_series(counting(times[times.hour.isin([7, 14, 19])]))
    assert curves.grid.tolist() == [7, 14, 19]


@pytest.mark.parametrize("fine_days", [1, 9])
def test_a_change_of_resolution_keeps_every_reading(fine_days):
    times = every(60, 24 * 9).append(every(15, 96 * fine_days, "2024-01-10"))
    values = Curves.from_series(counting(times)).values
    assert values[~np.isnan(values)].tolist() == list(range(len(times)))


def test_a_reading_between_the_regular_times_joins_its_interval():
    series = counting(every(60, 48))
    series[pd.Timestamp("2024-01-01 10:40")] = 20
    with pytest.warns(DataWarning, match="1 reading fell between"):
        assert Curves.from_series(series).values[0, 10:12].tolist() == [15, 11]


def test_doubled_stamps():
    series = counting(every(60, 48))
    same = Curves.from_series(pd.concat([series, series]))
    assert same.values.ravel().tolist() == list(range(48))
    with pytest.warns(DataWarning, match="row 12 and row 48"):
        once = Curves.from_series(pd.concat([series, series.iloc[[12]] + 2]))
    assert once.values[0, 12] == 13
    with pytest.raises(DataError, match="stacked"):
        Curves.from_series(pd.concat([series, series + 1]))


def test_a_long_gap_is_warned_of():
    times = every(360, 40).append(every(360, 40, "2024-06-01"))
    with pytest.warns(DataWarning, match="between 2024-01-10 and 2024-06-01"):
        Curves.from_series(counting(times))


def test_an_index_of_periods():
    curves = Curves.from_series(counting(MONTHS.to_period("M")), "Y")
    assert curves.values.shape == (4, 12)


@pytest.mark.parametrize(
    "series, message",
    [
        ([1, 2], "expected a pandas Series"),
        (pd.Series([1, 2]), "indexed by time"),
        (counting(every(60, 0)), "2 or more"),
        (counting(every(60, 9)) * np.nan, "2 or more"),
        (counting(every(60, 9).insert(3, pd.NaT)), "row 3"),
        (counting(every(1440, 9)), "period='W'"),
        (counting(every(60, 99).append(every(60, 99, "2204-01-01"))), "2204-01-01"),
    ],
)
def test_what_cannot_be_cut_is_refused(series, message):
    with pytest.raises(DataError, match=message):
        Curves.from_series(series)


def test_too_many_points_are_refused():
    times = pd.date_range("2023-01-01", periods=100_001, freq="1min")
    with pytest.raises(DataError, match="100,001 points"):
        Curves.from_series(counting(times), "Y")
