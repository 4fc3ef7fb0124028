"""A meter's running total, and the use that it gives."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from functs_bridge import DataError, DataWarning, read_curves

pytestmark = pytest.mark.filterwarnings("error::functs_bridge.DataWarning")
USE = np.random.default_rng(0).uniform(0.1, 2, (4, 24)).round(2)
HOUR = pd.Timedelta(hours=1)


def total(use=USE, start="2024-01-01", step=HOUR, zone=None):
    times = pd.date_range(start, periods=use.size + 1, freq=step, tz=zone)
    return pd.Series((91234 + np.r_[0, use.cumsum()]).round(3), times, name="kWh")


def without(*hours):
    return np.where(np.isin(np.arange(USE.size), hours).reshape(USE.shape), np.nan, USE)


@pytest.fixture(params=[None, "1h"])
def rises(request, read_series):
    return lambda x, **more: read_series(x, difference=True, step=request.param, **more)


@pytest.mark.parametrize("order", [1, -1])
def test_the_use_is_the_rise_to_the_last_digit(rises, order):
    curves = rises(total()[::order])
    assert_array_equal(curves.values, USE)
    assert curves.index[0] == pd.Timestamp("2024-01-01")
    assert curves._clock.stamps == "end" and not curves.in_progress


def test_a_total_that_is_read_as_it_stands_is_named(read_series):
    with pytest.warns(DataWarning, match="'kWh' only ever rise.*difference=True"):
        read_series(total())


def test_an_outage_is_missing_and_not_one_large_use(rises):
    assert_array_equal(
        rises(total().drop(total().index[30:32])).values, without(29, 30, 31)
    )


def test_a_longer_step_bridges_an_outage_inside_it(read_series):
    curves = read_series(total().drop(total().index[31]), difference=True, step="6h")
    assert_allclose(curves.values, USE.reshape(4, 4, 6).sum(axis=2))


@pytest.mark.parametrize(
    "rows, change, lost",
    [
        (slice(40, None), -91234, [39]),  # reset
        (slice(40, None), 50000, [39]),  # replaced by a used meter
        (slice(40, 41), -91234, [39, 40]),  # one reading dropped out
        (slice(40, 41), -9, [39, 40]),
        (slice(40, 41), 9, [39, 40]),
    ],
)
def test_a_step_that_is_no_use_is_missing_and_named(rises, rows, change, lost):
    meter = total()
    meter.iloc[rows] += change
    with pytest.warns(DataWarning, match="at 2024-01-02 16:00, on line 42"):
        assert_array_equal(rises(meter).values, without(*lost))


def test_a_total_that_shows_0_for_hours_is_no_use_of_0(rises):
    meter = total()
    meter.iloc[40:44] = 0
    with pytest.warns(DataWarning, match="4 more"):
        assert_array_equal(rises(meter).values, without(*range(39, 44)))


def test_readings_that_are_no_total_are_refused(rises):
    with pytest.raises(DataError, match="no running total"):
        rises(total().diff())
    with pytest.raises(DataError, match="Leave out aggregate"):
        rises(total(), aggregate="mean")


def test_jitter_doubled_rows_and_a_reading_between_do_no_harm(rises):
    meter = total()
    between = pd.Series({meter.index[9] + HOUR / 2: meter.iloc[9] + 0.01}, name="kWh")
    jitter = pd.to_timedelta(np.random.default_rng(0).integers(-9, 9, len(meter)), "s")
    meter.index += jitter
    curves = rises(pd.concat([meter, between, meter[20:50]]))
    assert_array_equal(curves.values, USE)


def test_a_total_at_uneven_times_needs_a_step_and_is_interpolated(read_series):
    seconds = np.cumsum(np.random.default_rng(0).integers(10, 1800, 400))
    times = pd.Timestamp("2023-12-31 23:00") + pd.to_timedelta(seconds, "s")
    meter = pd.Series(500 + seconds / 1800, times, name="kWh")
    with pytest.raises(DataError, match="step='1h'"):
        read_series(meter, difference=True)
    curves = read_series(meter, difference=True, step="1h")
    assert_allclose(curves.to_frame().loc["2024-01-01":"2024-01-03"], 2)


def test_a_total_whose_step_changes(read_series):
    quarters = total(USE.repeat(4) / 4, step=HOUR / 4).round(3)
    meter = pd.concat([quarters[:192:4], quarters[192:]])
    with pytest.raises(DataError, match="step changes.*step="):
        read_series(meter, difference=True)
    assert_allclose(read_series(meter, difference=True, step="1h").values, USE)


@pytest.mark.parametrize("naive", [False, True])
@pytest.mark.parametrize("parts", [1, 4])
def test_the_repeated_hour_is_no_reset(rises, naive, parts):
    use = np.ones(49 * parts) / parts
    meter = total(use, "2024-10-26", HOUR / parts, "Europe/Vienna")
    curves = rises(meter.tz_localize(None) if naive else meter)
    assert len(curves) == 2
    assert_allclose(curves.values, 24 / len(curves.grid))


def test_the_skipped_hour_is_missing(rises):
    curves = rises(total(np.ones(47), "2024-03-30", zone="Europe/Vienna"))
    assert_array_equal(curves.values[1, :4], [1, 1, np.nan, 1])


def test_monthly_totals_give_years():
    use = USE.reshape(8, 12)
    curves = read_curves(total(use, step="MS"), difference=True, period="Y")
    assert_array_equal(curves.values, use)
    assert curves.index[0].year == 2024
    meter = total(use, step="MS")
    gap = read_curves(meter.drop(meter.index[40]), difference=True, period="Y")
    assert_array_equal(gap.values.ravel(), without(39, 40).ravel())


def test_a_total_beside_the_start_of_its_interval(rises):
    assert_array_equal(rises(total().shift(freq=-HOUR), stamps="start").values, USE)
    table = total().shift(freq=-HOUR).rename_axis("start").reset_index()
    with pytest.warns(DataWarning, match="stamps='end'"):
        assert_array_equal(read_curves(table, difference=True).values, USE)


@pytest.mark.parametrize("scale", [1, 1000])
def test_a_register_shows_which_end_the_use_is_stamped_at(scale):
    ending = pd.DataFrame({"total": total(), "use": total().diff() * scale})[1:-3]
    with pytest.warns(DataWarning, match="rise of 'total'.*stamps="):
        assert_allclose(read_curves(ending, value="use").values[0], USE[0] * scale)
    starting = ending.assign(use=ending["use"].shift(-1))
    assert read_curves(starting, value="use")._clock.stamps == "start"
