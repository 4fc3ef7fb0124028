"""Times that always have one value, and readings that are often exactly zero."""

import numpy as np
import pandas as pd
import pytest

import functs_bridge as fb

HOURS = np.arange(24)


def model(predictor=None, **options):
    return fb.Model(predictor, engine="numpy", outliers="keep", **options)


def shop(count=112, closed=0, holidays=()):
    """Open from 9 to 18, but for Mondays and holidays. It ends on a Sunday."""
    days = pd.date_range("2024-01-01", periods=count)
    opens = (days.day_of_week != 0) & ~days.isin(pd.to_datetime(holidays))
    is_open = opens[:, None] & (HOURS >= 9) & (HOURS < 18)
    visitors = np.random.default_rng(0).poisson(80, (count, 24))
    return pd.DataFrame(np.where(is_open, visitors, closed), days, HOURS)


def rain(chances, seed=0):
    random, count = np.random.default_rng(seed), len(chances)
    near = np.abs(HOURS - random.integers(0, 24, (count, 1))) < 5
    wet = near & (random.random(count) < chances)[:, None]
    days = pd.date_range("2022-01-01", periods=count)
    return pd.DataFrame(wet * random.gamma(2, 1, (count, 24)), days, HOURS)


def chance_of_rain(fit, h=1, **options):
    return (
        fit.simulate(h, seed=1, **options).summarize("max", above=0)["p-above"].values
    )


@pytest.mark.parametrize("closed", [0, 7.5])
@pytest.mark.parametrize("transform", [None, "sqrt"])
@pytest.mark.parametrize("predictor", [fb.Ridge(), fb.Auto(), fb.Drift()], ids=repr)
def test_closed_times_keep_their_value(predictor, transform, closed):
    visitors = shop(119, closed)
    fit = model(predictor, transform=transform).fit(visitors[:-7])
    forecast, is_closed = fit.forecast(7, 90), visitors.values[-7:] == closed
    paths = fit.simulate(7, 50, seed=1).values
    for values in (forecast.mean, forecast.lower(90), forecast.upper(90), *paths):
        assert (np.asarray(values)[is_closed] == closed).all()
    assert (forecast.upper(90) > forecast.lower(90)).values[~is_closed].all()


def test_the_papers_point_forecast_stays_smooth_and_naive_still_repeats():
    fit = model(season=None, bounds=None).fit(shop())
    forecast = fit.forecast(level=90)
    assert forecast.mean.values.any() and not forecast.upper(90).values.any()
    assert "Ridge and Auto do" in " ".join(fit.summary().split())
    naive = model(fb.Naive()).fit(shop()).forecast()
    np.testing.assert_array_equal(naive.mean.values[0], shop().values[-1])


def test_holidays_are_a_kind_of_day():
    closed = ["2024-01-10", "2024-02-08", "2024-03-15", "2024-04-23", "2025-01-01"]
    fit = model(fb.Ridge(), holidays=closed).fit(shop(holidays=closed))
    assert list(fit.forecast(3, 90).upper(90).any(axis=1)) == [False, False, True]


def test_a_shop_that_opens_on_its_closed_day_is_forecast_to_stay_open():
    morning = np.where(HOURS < 12, shop().values[-1], np.nan)
    upper = model(fb.Ridge()).fit(shop()).forecast(level=90, partial=morning).upper(90)
    assert upper.loc[:, 12:17].values.all() and not upper.loc[:, 18:].values.any()


def test_points_between_closed_times_are_closed():
    mean = model(fb.Ridge()).fit(shop()).forecast(2, grid=[3.5, 8, 8.5, 12]).mean
    assert list(mean.iloc[1] > 0) == [False, False, True, True]


def test_a_backtest_in_one_batch_keeps_them_too():
    models = {"m": model(fb.Ridge())}
    result = fb.backtest(shop(), models, 7, refit=None, reestimate=False)
    assert not result.forecasts["m"].values[shop().values[-7:] == 0].any()


@pytest.mark.parametrize("count", [30, 100])
def test_a_dry_spell_is_no_rule(count):
    forecast = model(fb.Ridge()).fit(rain(np.full(count, 0.25))).forecast(7, 80)
    assert (forecast.upper(80).values > 0).mean() > 0.95


@pytest.mark.parametrize("transform", [None, "sqrt"])
@pytest.mark.parametrize("predictor", [fb.VAR(), fb.Ridge()], ids=repr)
def test_paths_are_dry_as_often_as_the_past(predictor, transform):
    fit = model(predictor, transform=transform).fit(rain(np.full(500, 0.3)))
    np.testing.assert_allclose(chance_of_rain(fit, 3), 0.3, atol=0.07)


def test_paths_follow_a_forecast_that_knows_more():
    chances = np.random.default_rng(1).choice([0.05, 0.9], 500, p=[0.7, 0.3])
    curves = rain(chances)
    known = fb.Covariate(np.append(chances, [0.9, 0.05]), lag=0)
    fit = model(fb.Ridge()).fit(curves, {"outlook": known})
    np.testing.assert_allclose(chance_of_rain(fit, 2), [0.9, 0.05], atol=0.1)


def test_a_wet_morning_raises_the_chance_of_a_wet_afternoon():
    wet = np.random.default_rng(2).random((500, 1)) < 0.3
    fit = model(fb.Ridge()).fit(wet * np.random.default_rng(3).gamma(2, 1, (500, 24)))
    for morning, chance in ((0.0, 0), (2.0, 1)):
        paths = fit.simulate(seed=1, partial=np.where(HOURS < 10, morning, np.nan))
        assert paths.values[:, 0, 10:].any(axis=1).mean() == pytest.approx(
            chance, abs=0.05
        )


@pytest.mark.parametrize("last_day", [545, 730])
def test_solar_powers_zeros_move_with_the_season(last_day):
    half_day = 6 - 3 * np.cos(2 * np.pi * np.arange(last_day + 1) / 365)[:, None]
    clouds = np.random.default_rng(4).uniform(0.3, 1, (last_day + 1, 1))
    power = clouds * np.maximum(half_day - np.abs(HOURS - 11.75), 0)
    paths = model(fb.Ridge()).fit(power[:-1]).simulate(seed=1).values[:, 0]
    assert np.mean((paths == 0) == (power[-1] == 0)) > 0.97


def test_readings_at_an_upper_bound_are_kept_as_zeros_are():
    humidity = 100 - rain(np.full(400, 0.3))
    paths = model(bounds=(0, 100)).fit(humidity).simulate(seed=1).values
    assert (paths == 100).all(axis=2).mean() == pytest.approx(0.7, abs=0.07)
