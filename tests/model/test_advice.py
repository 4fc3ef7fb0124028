"""Advice on a model that does not suit its curves."""

import ast
import re
import warnings

import numpy as np
import pytest

import functs_bridge as fb
from functs_bridge.errors import naming_flags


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
    assert "falls to 0 at 2 points" in message
    assert "transform='log'" not in message  # which would refuse the zeros
    assert "transform='log'" in said(falling[:, :2], 50, fb.Drift())
    assert said(falling, 2, fb.Drift()) == ""
    assert "falls" not in said(falling, 50, fb.Drift(), bounds=(0, None))
    assert "falls" not in said(falling[:, :2], 50, fb.Drift(), transform="log")


@pytest.fixture(scope="module")
def rising_with_the_year(heat):
    days = heat.to_frame().iloc[-1100:, ::6]
    return days.add(0.04 * np.arange(len(days)), axis=0)


@pytest.mark.filterwarnings("ignore:Drift forecasts the readings")
@pytest.mark.parametrize("season", ["auto", "year"])
@pytest.mark.parametrize("predictor", [fb.Drift(), fb.Naive()], ids=repr)
def test_a_season_is_not_advised_to_a_predictor_that_takes_none(
    heat, predictor, season
):
    message = said(heat[-1500:], 365, predictor, season=season)
    assert "takes no season, so use Scorewise('arima')" in message
    assert "Add it with" not in message and "use Drift" not in message


@pytest.mark.parametrize("season", [7, "weekday"])
def test_the_advised_season_keeps_the_one_that_was_given(heat, season):
    message = said(heat[-1500:], 200, season=season)
    advised = ast.literal_eval(re.search(r"season=(\(.*?\))", message)[1])
    assert advised == (season, "year") and "--" not in message
    with naming_flags():
        assert f"with --season {season},year." in said(heat[-1500:], 200, season=season)
    assert said(heat[-1500:], 200, season=advised) == ""


@pytest.mark.parametrize("season", [None, "year", "weekday"])
def test_drift_is_not_advised_where_it_would_lose_a_season(
    rising_with_the_year, season
):
    message = said(rising_with_the_year, 365, season=season)
    assert "trend" in message and "Scorewise('arima')" in message
    assert "Drift" not in message


def test_the_advised_predictor_takes_the_covariates():
    rates = fb.datasets.australian_mortality()
    noise = np.random.default_rng(0).normal(size=len(rates))
    fit = fb.Model(engine="numpy").fit(rates, {"noise": noise})
    with pytest.warns(fb.DataWarning, match=r"trend.* use Auto\(\)"):
        fit.forecast(20)


def test_drift_is_not_told_to_use_drift():
    levels = np.arange(40.0)
    levels[-1] += 6  # so the forecast starts well above the last three curves' mean
    assert said(np.outer(levels, [1, 1.1]) - 50, 4, fb.Drift()) == ""


def test_the_summary_does_not_advise_what_the_model_has():
    growing = np.exp(np.outer(1.1 ** np.arange(30), [0.1, 0.11, 0.12]))
    options = {"engine": "numpy", "outliers": "keep"}
    plain = fb.Model(fb.VAR(1, 1), **options).fit(growing).summary()
    logged = fb.Model(fb.VAR(1, 1), transform="log", **options).fit(growing).summary()
    assert "explosive" in plain and "try a transform" in " ".join(plain.split())
    assert "explosive" in logged and "transform" not in logged.split("explosive")[1]


def test_a_pattern_finer_than_the_basis_is_named_and_its_cures_work():
    pump = 100.0 * (np.arange(300) % 3 == 0)
    power = pump + np.random.default_rng(6).normal(20, 2, (60, 300))
    options = {"engine": "numpy", "outliers": "keep"}
    with pytest.warns(fb.DataWarning, match=r"finer than.*Auto.*BSpline\(300, order=2"):
        fb.Model(**options).fit(power)
    for cure in ({"predictor": fb.Auto()}, {"basis": fb.BSpline(300, order=2)}):
        mean = fb.Model(**cure, **options).fit(power).forecast().mean.values
        assert np.abs(mean - pump - 20).mean() < 3


def test_advice_names_a_predictor_as_its_reader_would_ask_for_it():
    noise = np.random.default_rng(0).normal(size=(60, 8))
    rising = np.arange(60.0)[:, None] + noise
    assert said(rising, 20, fb.Mean()).endswith("use Drift().")
    with naming_flags():
        assert said(rising, 20, fb.Mean()).endswith("use --predictor drift.")
