"""Warnings of what a far forecast leaves out."""

import warnings

import numpy as np
import pytest

import functs_bridge as fb


def said(curves, h, predictor=None, **options):
    fit = fb.Model(predictor, engine="numpy", outliers="keep", **options).fit(curves)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fit.forecast(h)
    return " ".join(str(warning.message) for warning in caught)


@pytest.fixture(scope="module")
def heat():
    return fb.datasets.adelaide_temperature()


@pytest.mark.parametrize("years", [2, 4])
@pytest.mark.parametrize("end", [2000, 2090, 2180, 2270])
def test_an_annual_cycle_is_named_only_where_it_is_missed(heat, years, end):
    past = heat[end - 365 * years : end]
    assert "season='year'" in said(past, 200)
    assert said(past, 7) == said(past, 200, season="year") == ""


@pytest.mark.parametrize("rows", [slice(None), slice(49, 80), slice(49, None)])
@pytest.mark.parametrize("predictor", [fb.VAR(), fb.Naive(), fb.Mean()], ids=repr)
def test_a_trend_is_named_only_far_ahead(rows, predictor):
    rates = fb.datasets.australian_mortality()[rows]
    assert "trend" in said(rates, 20, predictor) and said(rates, 1, predictor) == ""


@pytest.mark.parametrize("seed", range(10))
def test_stationary_curves_raise_no_alarm(seed):
    curves = fb.simulate(800, ar=0.9, grid=12, seed=seed)
    dated = fb.Curves(curves, index=fb.datasets.adelaide_demand().index[:800])
    assert said(dated, 365) == ""


def test_a_forecast_that_runs_into_the_floor_is_named():
    falling = np.exp(-0.03 * np.arange(40))[:, None] * [1, 2, 0]
    message = said(falling, 50, fb.Drift())
    assert "falls to 0 at 2 point(s)" in message and "transform='log'" in message
    assert said(falling, 2, fb.Drift()) == ""
    assert "falls" not in said(falling, 50, fb.Drift(), bounds=(0, None))
    assert "falls" not in said(falling[:, :2], 50, fb.Drift(), transform="log")
