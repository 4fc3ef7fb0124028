"""Auto past the first step: its forecasts, bands and paths."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import functs_bridge as fb
from functs_bridge.model.model import decompose_history
from functs_bridge.predictors.auto import horizons

MODEL = fb.Model(fb.Auto(), engine="numpy", outliers="keep")
DATES = pd.date_range("2020-01-06", periods=900)
CYCLE = 4 * np.sin(2 * np.pi * np.arange(900) / 365.25)[:, None]
PERSISTENCE = 0.7


def days(values):
    return fb.Curves(values, index=DATES[: len(values)])


def weather(count, seed=0):
    """Deviations of variance 1, of which a day keeps a share from the day before."""
    shocks = np.random.default_rng(seed).normal(size=(count, 4))
    shocks = np.sqrt((1 - PERSISTENCE**2) / 2) * (shocks + shocks[:, ::-1][:, :1])
    for row in range(1, count):
        shocks[row] += PERSISTENCE * shocks[row - 1]
    return shocks


def mean_of(fit, h):
    return fit.forecast(h).mean.to_numpy()


def fed_back(fit):
    estimate = fit._estimate
    rule = replace(estimate.rule, direct=None, later_weights=None)
    return fb.Fit(fit.model, estimate.with_rule(rule))


def direct_experts(values):
    return horizons.fit_direct(decompose_history(MODEL, days(values), None).history, 28)


@pytest.fixture(scope="module")
def seasonal():
    return MODEL.fit(days(CYCLE + weather(900))[:780])


@pytest.fixture(scope="module")
def short():
    return MODEL.fit(days(weather(110)))


def test_no_step_depends_on_the_horizon(seasonal):
    far = mean_of(seasonal, 30)
    for h in (1, 2, 14):
        np.testing.assert_array_equal(mean_of(seasonal, h), far[:h])
    np.testing.assert_array_equal(far[:1], mean_of(fed_back(seasonal), 1))


def test_a_far_forecast_follows_the_annual_cycle(seasonal):
    errors = mean_of(seasonal, 120) - CYCLE[780:]
    assert np.sqrt(np.mean(errors[14:] ** 2)) < 0.25 * np.ptp(CYCLE[780:])


def test_no_jump_shows_between_steps(seasonal):
    # The weather's own change from one day to the next is about 0.8.
    levels = mean_of(seasonal, 70).mean(axis=1)
    assert np.abs(np.diff(levels[3:])).max() < 0.25


def test_the_annual_cycle_counts_only_where_the_years_agree():
    assert direct_experts(CYCLE + weather(900)).reliability > 0.9
    assert direct_experts(weather(900)).reliability < 0.4
    assert direct_experts((CYCLE + weather(900))[:300]).cycle is None


def test_the_reverting_regression_finds_how_fast_a_deviation_fades():
    values = weather(900)
    experts = direct_experts(values)
    past = [values[28 - lag : -lag] for lag in range(1, 29)]
    for step in (2, 4, 10):
        forecast = experts.forecast(past, None, step)[1]
        slope = np.polyfit(past[0].ravel(), forecast.ravel(), 1)[0]
        assert slope == pytest.approx(PERSISTENCE**step, abs=0.15)


def test_each_step_weighs_the_experts_by_its_own_errors():
    errors = np.random.default_rng(0).normal(size=(13, 100, 4, 5))
    errors[:3, ..., 1:] *= 2
    errors[6:, ..., [0, 1, 2, 4]] *= 2
    weights = horizons._weights(errors, 3, "squared")
    np.testing.assert_allclose(weights.sum(axis=1), 1)
    assert weights[0, 0] > 0.5 and weights[-1, 3] > 0.5
    assert np.abs(np.diff(weights, axis=0)).max() < 0.25


def test_a_known_covariate_keeps_its_effect_at_later_steps():
    heat = weather(174, seed=1)
    load = days(3 * heat + 0.1 * weather(174))
    fit = MODEL.fit(load[:160], {"heat": fb.Covariate(days(heat), lag=0)})
    np.testing.assert_allclose(mean_of(fit, 14), load.values[160:], atol=0.6)


def test_paths_are_as_wide_as_the_bands_and_centre_on_the_forecast(seasonal):
    forecast = seasonal.forecast(14, 90, band="pointwise")
    paths = seasonal.simulate(14, 1000, seed=0)
    band = (forecast.upper(90) - forecast.lower(90)).mean(axis=1)
    spread = (paths.quantile(0.95) - paths.quantile(0.05)).mean(axis=1)
    np.testing.assert_allclose(spread, band, rtol=0.1)
    np.testing.assert_allclose(paths.values.mean(axis=0), forecast.mean, atol=0.1)


def test_paths_keep_the_dependence_between_days(seasonal):
    levels = seasonal.simulate(9, 1000, seed=0).values.mean(axis=2)
    found = np.corrcoef(levels[:, 7], levels[:, 8])[0, 1]
    assert found == pytest.approx(PERSISTENCE, abs=0.15)


def test_paths_follow_a_same_day_update_at_later_steps(short):
    partial = [4.0, 4.0, np.nan, np.nan]
    forecast = short.forecast(3, partial=partial).mean
    paths = short.simulate(3, 1000, seed=0, partial=partial).values
    assert (forecast - mean_of(short, 3)).iloc[1].min() > 0.5
    np.testing.assert_allclose(paths.mean(axis=0), forecast, atol=0.15)


def test_paths_go_on_spreading_past_their_errors_only_if_the_curves_wander(short):
    wandering = MODEL.fit(days(weather(60).cumsum(axis=0)))
    steady, growing = (
        fit.simulate(150, 200, seed=0).values.std(axis=0).mean(axis=1)
        for fit in (short, wandering)
    )
    assert steady[-1] < 1.6 * steady[10]
    assert growing[-1] > 2 * growing[10]


def test_the_summary_shows_the_last_steps_weights(seasonal):
    line = next(x for x in seasonal.summary().splitlines() if "Far ahead" in x)
    assert all(name in line for name in horizons.NAMES)
