"""A timestamped covariate is matched to the curves by real time."""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import functs_bridge as fb

pytestmark = pytest.mark.filterwarnings("error::functs_bridge.DataWarning")

ZONE = "Europe/Vienna"
MODEL = fb.Model(fb.Ridge(), engine="numpy", outliers="keep", season=None)
# The clocks change on 31 March. The weather runs two days further than the load.
MINUTES = pd.date_range("2024-02-01", "2024-04-13", freq="10min", tz=ZONE)[:-1]
KNOTS = np.random.default_rng(0).normal(10, 4, len(MINUTES) // 36 + 2)
SECONDS = np.arange(len(MINUTES)) * 600.0
WEATHER = pd.Series(np.interp(SECONDS, np.arange(len(KNOTS)) * 21600, KNOTS), MINUTES)
HOURLY = WEATHER[::6]
NOISE = 0.01 * np.random.default_rng(1).normal(size=len(HOURLY))
TRUTH = 100 + 3 * HOURLY + NOISE
LOAD = TRUTH[:"2024-04-10"]


def fit_with(weather, load=LOAD, lag=0):
    return MODEL.fit(fb.read_curves(load), {"heat": fb.Covariate(weather, lag)})


def tomorrow(weather, **options):
    return fit_with(weather, **options).forecast().mean.values[0]


@pytest.fixture(scope="module")
def right():
    return tomorrow(fb.read_curves(HOURLY))


def test_the_forecast_follows_the_weather(right):
    np.testing.assert_allclose(right, TRUTH["2024-04-11"], atol=1.5)


@settings(max_examples=12)
@given(
    zone=st.sampled_from(["UTC", "Asia/Kolkata", "America/Santiago", "Pacific/Apia"]),
    every=st.sampled_from([1, 3, 6, 18]),
    lag=st.integers(0, 1),
)
def test_a_series_gives_the_same_forecast_in_any_zone(zone, every, lag):
    weather = WEATHER[::every]
    moved = tomorrow(weather.tz_convert(zone), lag=lag)
    np.testing.assert_allclose(moved, tomorrow(weather, lag=lag), rtol=1e-9)


@pytest.mark.parametrize(
    "written",
    [
        lambda x: x.tz_convert("UTC"),
        lambda x: x.sample(frac=1, random_state=0),
        lambda x: x.rename("heat").rename_axis("time").reset_index(),
        lambda x: x.set_axis(x.index.astype(str)),
        lambda x: fb.read_curves(x.tz_convert("UTC")),
        lambda x: fb.read_curves(x.tz_convert("-08:00")),
        lambda x: fb.read_curves(x.tz_convert("UTC"), period="W"),
    ],
    ids=["utc", "shuffled", "frame", "text", "utc days", "western days", "weeks"],
)
def test_the_same_readings_in_another_form(written, right):
    np.testing.assert_allclose(tomorrow(written(HOURLY)), right, rtol=1e-9)


@pytest.mark.parametrize("known", ["2024-03-20", "2024-03-31", "2024-04-05"])
def test_offsets_with_no_named_zone_are_remembered_through_updates(known, right):
    def read(load):
        return fb.read_curves(io.StringIO(load.rename("load").to_csv()))

    weather = HOURLY.tz_convert("UTC")
    fit = MODEL.fit(read(LOAD[:known]), {"heat": fb.Covariate(weather, 0)})
    fit = fit.update(read(LOAD["2024-03-18":]), {"heat": weather}).refit()
    np.testing.assert_allclose(fit.forecast().mean.values[0], right, rtol=1e-3)


def test_finer_readings_are_averaged():
    means = fb.read_curves(WEATHER.resample("60min").mean())
    np.testing.assert_allclose(tomorrow(WEATHER), tomorrow(means), rtol=1e-9)


def test_coarser_readings_are_interpolated_even_where_their_step_changes(right):
    """The weather is a straight line between its six-hourly knots."""
    later = WEATHER[::36]["2024-04-09":]
    mixed = pd.concat([HOURLY[HOURLY.index < later.index[0]], later])
    for weather in (WEATHER[::18], mixed):
        np.testing.assert_allclose(tomorrow(weather), right, rtol=1e-9)


def test_stamps_that_end_their_intervals_are_paired_with_the_same_stamps():
    load, weather = (x.tz_convert("+01:00")[1:] for x in (TRUTH, HOURLY))
    curves = fb.read_curves(load[: 24 * 60], stamps="end")
    fit = MODEL.fit(curves, {"heat": fb.Covariate(weather, 0)})
    np.testing.assert_allclose(
        fit.forecast().mean.values[0], load[24 * 60 :][:24], atol=1.5
    )


def test_a_lagged_covariate_takes_nothing_from_after_the_origin():
    coarse = WEATHER[::36]
    changed = coarse.mask(coarse.index >= pd.Timestamp("2024-04-11", tz=ZONE), 99.0)
    np.testing.assert_array_equal(tomorrow(changed, lag=1), tomorrow(coarse, lag=1))


def test_a_table_of_days_takes_a_series_too(right):
    plain = HOURLY.tz_localize(None)
    table = fb.read_curves(LOAD).to_frame()
    fit = MODEL.fit(table, {"heat": fb.Covariate(plain, 0)})
    np.testing.assert_allclose(fit.forecast().mean.values[0], right, rtol=1e-9)


def test_a_daily_value_goes_by_its_date_whatever_its_stamp():
    daily = HOURLY.tz_localize(None).resample("D").mean()
    stamped = daily.shift(12, freq="60min").tz_localize("UTC")
    np.testing.assert_array_equal(tomorrow(stamped), tomorrow(daily))


def test_updates_forecasts_and_backtests_take_it(right):
    weather = HOURLY.tz_convert("UTC")
    fit = fit_with(weather[:"2024-04-02"], LOAD[:"2024-04-01"])
    fit = fit.update(fb.read_curves(LOAD["2024-04-01":]), {"heat": weather[:-48]})
    later = fit.forecast(covariates={"heat": weather[-50:]}).mean.values[0]
    np.testing.assert_allclose(later, right, atol=1)
    known = {"heat": fb.Covariate(weather, 0)}
    result = fb.backtest(fb.read_curves(TRUTH[:-24]), {"m": MODEL}, 1, covariates=known)
    np.testing.assert_allclose(result.forecasts["m"].values[0], right, rtol=1e-9)


@pytest.mark.parametrize(
    "load, weather, message",
    [
        (LOAD.tz_localize(None), HOURLY, "the curves have none.*timezone="),
        (LOAD, HOURLY.tz_localize(None), "'heat' has none.*tz_localize"),
    ],
)
def test_a_zone_on_one_side_alone_is_named(load, weather, message, right):
    with pytest.warns(fb.DataWarning, match=message):
        np.testing.assert_allclose(tomorrow(weather, load=load), right, rtol=1e-9)


def test_weather_for_other_years_is_refused():
    with pytest.raises(fb.DataError, match="'heat' runs from 2021.*start at 2024"):
        fit_with(HOURLY.shift(-1000, freq="D"))


@pytest.mark.parametrize(
    "weather, gap",
    [
        (HOURLY[:"2024-04-11 05:00"], "18 future value.*2024-04-11.*6 to 23"),
        (HOURLY.drop(HOURLY["2024-04-11 12:00":].index[:4]), "4 future.*12 to 15"),
    ],
    ids=["stops at dawn", "outage"],
)
def test_future_values_that_are_made_up_are_named(weather, gap):
    fit = fit_with(weather)
    for use in (fit.forecast, fit.simulate):
        with pytest.warns(fb.DataWarning, match=f"'heat' lacks {gap}"):
            use()


def test_an_earlier_weather_forecast_fills_what_a_later_one_lacks(right):
    morning = HOURLY["2024-04-11 00:00":"2024-04-11 05:00"]
    forecast = fit_with(HOURLY).forecast(covariates={"heat": morning})
    np.testing.assert_allclose(forecast.mean.values[0], right, rtol=1e-9)


def test_a_clock_change_tomorrow_is_known_from_the_zone_or_from_the_weather():
    load = LOAD[:"2024-03-30"]
    right = tomorrow(fb.read_curves(HOURLY), load=load)
    np.testing.assert_allclose(tomorrow(HOURLY.tz_convert("UTC"), load=load), right)
    with_offsets = io.StringIO(load.rename("load").to_csv())
    np.testing.assert_allclose(tomorrow(HOURLY, load=with_offsets), right)


@pytest.mark.parametrize("predictor", [fb.VAR(), fb.Ridge(), fb.Auto()], ids=repr)
@pytest.mark.parametrize("blank", [False, True], ids=["absent", "blank"])
def test_a_covariate_that_starts_late_is_used_from_there(predictor, blank):
    days = pd.date_range("2023-01-01", periods=301)
    heat = pd.Series(np.random.default_rng(2).normal(size=301), days)
    curves = fb.Curves(
        np.outer(heat[:300], [1, 2]) + NOISE[:600].reshape(-1, 2), index=days[:300]
    )
    late = heat[240:].reindex(days) if blank else heat[240:]
    model = fb.Model(predictor, engine="numpy", outliers="keep")
    with pytest.warns(fb.DataWarning, match="'heat' starts at 2023-08-29"):
        fit = model.fit(curves, {"heat": fb.Covariate(late, 0)})
    forecast = fit.forecast(level=80)
    for edge in (forecast.lower(80), forecast.upper(80)):
        np.testing.assert_allclose(
            edge.values[0], heat.iloc[-1] * np.array([1, 2]), atol=0.4
        )
