"""Advice on a model that does not suit its curves."""

import ast
import re
import warnings

import numpy as np
import pandas as pd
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


def office(end):
    days = pd.date_range(end=end, periods=70)
    noise = np.random.default_rng(0).normal(size=(70, 4))
    return pd.DataFrame(np.where(days.day_of_week > 4, 10, 20)[:, None] + noise, days)


@pytest.mark.parametrize("end, day", [("2024-12-23", "12-25"), ("2024-12-30", "01-01")])
def test_a_weekly_model_with_no_holidays_gets_a_hint_for_the_commonest(end, day):
    assert re.search(f"{day} is a holiday.*holidays=", said(office(end), 2))
    assert said(office(end), 1) == said(office(end), 2, season=None) == ""
    assert said(office(end), 2, holidays=["2024-12-26"]) == ""


def test_weekly_curves_get_that_hint_too():
    days = office("2024-12-22")
    stamps = pd.date_range(days.index[0], periods=days.size, freq="360min")
    weeks = fb.read_curves(pd.Series(days.values.ravel(), stamps), period="W")
    assert "2024-12-25 is a holiday" in said(weeks, 1, fb.Mean())


def arch(start, end, zone):
    """An arch each day, which peaks at 11:00 in `zone`, with Berlin's timestamps."""
    stamps = pd.date_range(start, f"{end} 23:00", freq="60min", tz="Europe/Berlin")
    height = np.clip(1 - ((stamps.tz_convert(zone).hour - 11) / 5.5) ** 2, 0, None)
    size = np.random.default_rng(0).uniform(4, 5, len(stamps))
    return pd.Series(height * size, stamps)


@pytest.mark.parametrize(
    "start, end", [("2024-02-01", "2024-03-30"), ("2024-03-01", "2024-10-26")]
)
def test_a_series_that_follows_the_sun_is_named_when_the_clocks_change(start, end):
    power = arch(start, end, "UTC")
    message = said(fb.read_curves(power), 1, fb.Ridge())
    zone = re.search(r"clocks change on .* timezone='(UTC\+01:00)'", message)[1]
    assert said(fb.read_curves(power[:-24]), 1, fb.Ridge()) == ""
    cured = fb.read_curves(power, timezone=zone)
    assert said(cured, 2, fb.Ridge()) == ""
    table = fb.forecast(cured, 2, engine="numpy", outliers="keep").to_frame()[-24:]
    hours = table["time"].dt.tz_convert("UTC").dt.hour
    assert np.average(hours, weights=table["mean"]) == pytest.approx(11, abs=0.1)


def test_a_series_that_follows_the_clock_is_not():
    visitors = arch("2024-03-01", "2024-10-26", "Europe/Berlin")
    assert said(fb.read_curves(visitors), 1, fb.Ridge()) == ""
    assert said(fb.read_curves(100 + visitors["2024-08-01":]), 1, fb.Ridge()) == ""
