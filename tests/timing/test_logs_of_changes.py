"""Logs that have a row only when the value changes."""

import numpy as np
import pandas as pd
import pytest

import functs_bridge as fb

pytestmark = pytest.mark.filterwarnings("error")


def changes(start="2024-01-01", zone=None, count=150):
    """A log of random changes over four days, and its value in every second."""
    rng = np.random.default_rng(0)
    seconds = pd.date_range(start, periods=4 * 86400 + 1, freq="1s", tz=zone)
    rows = np.unique([0, *rng.integers(0, len(seconds), count), len(seconds) - 1])
    log = pd.Series(rng.uniform(0, 100, len(rows)), seconds[rows])
    return log, log.reindex(seconds, method="ffill")[:-1]


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("step", ["15min", "360min"])
def test_hold_gives_the_mean_over_time(step, order):
    log, every_second = changes()
    curves = fb.read_curves(log[::order], step=step, aggregate="hold")
    np.testing.assert_allclose(
        curves.values.ravel(), every_second.resample(step).mean()
    )


def test_a_held_interval_takes_in_the_repeated_hour():
    log, every_second = changes("2024-10-25", "Europe/Vienna")
    curves = fb.read_curves(log, step="6h", aggregate="hold")
    night = every_second["2024-10-27 00:00":"2024-10-27 05:59:59"]
    assert len(night) == 7 * 3600
    assert curves.values[2, 0] == pytest.approx(night.mean())


def test_a_missing_value_ends_the_hold_and_so_does_the_log():
    times = ["01 00:00", "01 03:00", "01 13:00", "01 15:00", "01 20:07"]
    index = pd.to_datetime([f"2024-01-{time}" for time in times])
    log = pd.Series([4, np.nan, 10, 20, 7], index)
    curves = fb.read_curves(log, step="6h", aggregate="hold")
    np.testing.assert_allclose(curves.values, [[4, np.nan, 16, np.nan]])


def test_a_plain_mean_is_doubted_only_if_the_rows_crowd_at_some_values():
    fb.read_curves(changes(count=3000)[0], step="1h")
    hours = pd.date_range("2024-01-01", periods=96, freq="60min")
    seconds = np.random.default_rng(0).integers(0, 3000, (96, 1)) + 7 * np.arange(20)
    times = hours.repeat(20) + pd.to_timedelta(seconds.ravel(), "s")
    kettle = pd.Series(np.tile([2000.0] * 19 + [100], 96), times)
    with pytest.warns(fb.DataWarning, match="aggregate='hold'"):
        fb.read_curves(kettle, step="1h")
    fb.read_curves(kettle, step="1h", aggregate="mean")


@pytest.mark.parametrize("step", [None, "1h"])
def test_a_register_that_stood_still_across_a_gap_used_nothing(step):
    use = np.random.default_rng(0).integers(1, 9, 72).astype(float)
    use[33:40] = 0
    times = pd.date_range("2024-01-01", periods=73, freq="60min")
    total = pd.Series(np.append(700, 700 + use.cumsum()), times).drop(times[34:40])
    curves = fb.read_curves(total, step=step, difference=True)
    np.testing.assert_array_equal(curves.values.ravel(), use)
