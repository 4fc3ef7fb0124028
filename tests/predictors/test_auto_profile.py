"""Auto's expert for a short history, on curves whose next one is known."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import functs_bridge as fb
from functs_bridge.predictors.auto.features import inputs_at
from functs_bridge.predictors.auto.profile import LAGS, fit_profile

DATES = pd.date_range("2021-01-04", periods=70)
START = 56  # The expert learns from these curves, and forecasts the rest.
SHAPE = 10 + 3 * np.sin(np.arange(24) * np.pi / 12)
WEEKEND = (DATES.day_of_week >= 5)[:, None]


def noise(size, seed=0):
    return np.random.default_rng(seed).normal(0, size, (len(DATES), len(SHAPE)))


def forecasts(values, loss="squared", index=DATES, covariates=None, **options):
    model = fb.Model(fb.Ridge(), engine="numpy", outliers="keep", **options)
    estimate = model.fit(fb.Curves(values, index=index), covariates)._estimate
    history = estimate.history
    inputs = inputs_at(history, LAGS, np.arange(START, len(history)))
    return fit_profile(history, START, loss).forecast(inputs, estimate.decomposition)


def distance(made, truth):
    return np.abs(made - truth[START:]).mean()


@pytest.mark.parametrize("loss", ["squared", "absolute"])
def test_it_learns_the_kinds_of_day_through_gaps(loss):
    truth = SHAPE * (1 - 0.4 * WEEKEND)
    values = truth + noise(0.2)
    values[[20, 33, 47]] = np.nan
    values[40:50, 5:9] = np.nan
    assert distance(forecasts(values, loss), truth) < 0.15


def test_a_holiday_is_a_day_of_rest_and_lowers_no_later_day():
    holidays = DATES[[16, 58]]
    truth = SHAPE - 4 * (WEEKEND | DATES.isin(holidays)[:, None])
    made = forecasts(truth + noise(0.1), holidays=list(holidays))
    np.testing.assert_allclose(made[2:4], truth[58:60], atol=0.4)


def test_undated_curves_follow_the_models_season():
    truth = SHAPE + 4 * (np.arange(len(DATES)) % 5 == 0)[:, None]
    made = forecasts(truth + noise(0.2), index=None, season=5)
    assert distance(made, truth) < 0.15


def test_the_gap_at_a_curves_end_carries_into_the_next_ones_start():
    gaps = lfilter([1], [1, -0.9], noise(0.3).ravel()).reshape(-1, len(SHAPE))
    carried = 0.9 * np.roll(gaps[:, -1], 1)
    error = distance(forecasts(SHAPE + gaps)[:, 0], SHAPE[0] + carried)
    assert error < 0.5 * distance(0, carried)


def test_a_covariate_that_is_known_in_advance_is_used():
    heat = fb.simulate(len(DATES), grid=len(SHAPE), seed=1).values
    truth = SHAPE + 2 * heat
    values = truth + noise(0.1)
    covariates = {"heat": fb.Covariate(fb.Curves(heat, index=DATES), lag=0)}
    informed = distance(forecasts(values, covariates=covariates), truth)
    assert informed < 0.35 * distance(forecasts(values), truth)


def test_on_skewed_readings_each_loss_has_its_own_aim():
    values = SHAPE + np.random.default_rng(0).exponential(size=(len(DATES), len(SHAPE)))
    mean, median = (
        np.mean(forecasts(values, x) - SHAPE) for x in ("squared", "absolute")
    )
    assert mean == pytest.approx(1, abs=0.1)
    assert median == pytest.approx(np.log(2), abs=0.15)


def test_a_lone_spike_hardly_moves_the_next_curve():
    values = SHAPE + noise(1)
    spiked = values.copy()
    spiked[START + 2, 20] += 100
    assert np.abs(forecasts(spiked) - forecasts(values)).max() < 1


def test_a_forecast_draws_on_no_later_curve():
    values = SHAPE - 4 * WEEKEND + noise(1)
    changed = np.vstack([values[:60], 5 * values[60:]])
    before, after = forecasts(values), forecasts(changed)
    np.testing.assert_allclose(after[:5], before[:5])
    assert np.abs(after[5] - before[5]).min() > 1


@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_the_unit_of_the_readings_changes_nothing(unit):
    values = SHAPE - 4 * WEEKEND + noise(1)
    scaled = forecasts(unit * values, "absolute") / unit
    np.testing.assert_allclose(scaled, forecasts(values, "absolute"))
