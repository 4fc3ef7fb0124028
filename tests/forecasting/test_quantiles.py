"""Quantiles, and bands on short histories and far ahead, against closed forms."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import lognorm, norm

import functs_bridge as fb

pytestmark = pytest.mark.filterwarnings("ignore::functs_bridge.DataWarning")
DECILES = np.arange(1, 10) / 10


def fit(values, predictor=None, **options):
    model = fb.Model(predictor or fb.Mean(), engine="numpy", outliers="keep", **options)
    return model.fit(values)


def noise(count, points=24, seed=0):
    return np.random.default_rng(seed).normal(100, 10, (count, points))


def stacked(forecast):
    return np.array([forecast.quantile(q).values for q in forecast.quantiles])


def walk(count, seed):
    shapes = np.cos(np.pi * np.outer([0, 1, 2], np.linspace(0, 1, 8)))
    shocks = np.random.default_rng(seed).normal(size=(count, 3)) * [1, 0.5, 0.3]
    return shocks.cumsum(axis=0) @ shapes


def test_percentiles_follow_the_distribution_smoothly_and_never_cross():
    shares = np.arange(1, 100) / 100
    found = stacked(fit(noise(365)).forecast(quantiles=shares[::-1]))[:, 0]
    np.testing.assert_allclose(found.mean(axis=1), norm.ppf(shares, 100, 10), atol=1)
    assert (np.diff(found, axis=0) > 0).all()
    assert found[-1].std() < 2


def test_quantiles_keep_the_skew_and_each_points_own_size():
    sizes = np.linspace(1, 5, 24)
    values = sizes * np.random.default_rng(0).lognormal(0, 0.5, (900, 24))
    found = stacked(fit(values).forecast(quantiles=DECILES))[:, 0] / sizes
    np.testing.assert_allclose(found.mean(axis=1), lognorm.ppf(DECILES, 0.5), rtol=0.05)


def test_quantiles_and_paths_of_a_median_forecast_keep_the_skew():
    shares, below = [0.1, 0.5, 0.9], []
    for values in np.random.default_rng(1).lognormal(0, 1, (40, 610, 12)):
        fitted, later = fit(values[:110], fb.Auto(loss="absolute")), values[110:]
        for result in (fitted.forecast(quantiles=shares), fitted.simulate(seed=1)):
            below.append([(later < result.quantile(q).values).mean() for q in shares])
    for own in (below[::2], below[1::2]):
        assert np.mean(own, axis=0) == pytest.approx(shares, abs=0.04)


def test_quantiles_respect_bounds_known_readings_and_constant_times():
    values = noise(120).clip(max=110)
    values[:, :3] = 0
    partial = np.where(np.arange(24) < 6, values[0], np.nan)
    fitted = fit(values, fb.Ridge(), bounds=(0, 110))
    found = stacked(fitted.forecast(2, quantiles=[0.05, 0.99], partial=partial))
    assert found.max() == 110
    assert (found[:, 0, :6] == partial[:6]).all()
    assert (found[:, 1, :3] == 0).all()
    assert (found[0, 1, 3:] < 90).all()


def test_the_table_names_each_quantile_by_its_percent():
    forecast = fit(noise(60)).forecast(level=80, quantiles=[0.975, 0.07])
    table = forecast.to_frame()
    assert list(table)[-4:] == ["lo-80", "hi-80", "q-7", "q-97.5"]
    np.testing.assert_array_equal(table["q-7"], forecast.quantile(0.07).iloc[0])


@pytest.mark.parametrize("given", [0, 1, 10, [0.5, None], "0.5", np.nan])
def test_a_quantile_that_is_no_share_is_refused(given):
    with pytest.raises(fb.DataError, match="a quantile must be a share"):
        fit(noise(30)).forecast(quantiles=given)


def test_a_quantile_that_was_not_asked_for_is_refused():
    with pytest.raises(fb.DataError, match=r"forecast\(quantiles=0.2\)"):
        fit(noise(30)).forecast(quantiles=0.1).quantile(0.2)


def test_a_history_that_cannot_support_the_request_says_so():
    with pytest.raises(fb.DataError, match="a quantile 1 step") as caught:
        fit(noise(5)).forecast(quantiles=0.5)
    assert caught.value.code == "too_few_errors"
    with pytest.warns(fb.DataWarning, match="passed 1.00% of the time"):
        fit(noise(30)).forecast(quantiles=0.99)
    with pytest.warns(fb.DataWarning, match="under two independent errors"):
        fit(walk(50, 0), fb.Naive()).forecast(20, 80)


def test_a_backtests_quantiles_are_those_of_its_forecasts():
    values, model = noise(60), fb.Model(fb.Ridge(), engine="numpy")
    table = fb.backtest(values, {"m": model}, 2, h=2, quantiles=0.9).to_frame()
    wanted = model.fit(values[:58]).forecast(2, quantiles=0.9).to_frame()["q-90"]
    np.testing.assert_allclose(table["q-90"][:48], wanted)


def test_far_ahead_a_random_walks_band_grows_with_the_root_of_the_step():
    # The step's own two independent errors often give half of the right width.
    ratios = []
    for seed in range(30):
        band = fit(walk(60, seed), fb.Naive()).forecast(20, 90, band="pointwise")
        widths = (band.upper(90) - band.mean).mean(axis=1).to_numpy()
        ratios.append(widths[19] / widths[0] / np.sqrt(20))
    assert np.median(ratios) == pytest.approx(1, abs=0.15)
    assert np.quantile(ratios, 0.1) > 0.8


def test_far_ahead_noise_gets_no_wider_band():
    band = fit(noise(60), fb.Naive()).forecast(20, 90, band="pointwise")
    widths = (band.upper(90) - band.mean).mean(axis=1).to_numpy()
    assert widths[19] / widths[0] == pytest.approx(1, abs=0.25)


def test_weekday_means_do_not_flatter_their_own_curves():
    # With five curves behind each mean, a new one's error has 6 / 5 of the variance.
    days = fb.Curves(noise(35, 200), index=pd.date_range("2024-01-01", periods=35))
    found = stacked(fit(days, season="weekday").forecast(quantiles=[0.1, 0.9]))
    half_width = (found[1] - found[0]).mean() / 2
    assert half_width == pytest.approx(norm.ppf(0.9) * 10 * np.sqrt(6 / 5), rel=0.06)


@pytest.mark.parametrize("name", ["VAR", "Ridge", "Drift", "Auto"])
def test_kept_errors_change_no_number(name, tmp_path):
    curves = fb.datasets.pm10()[:75]

    def ask(fitted):
        return fitted.forecast(3, 80, quantiles=0.9).to_frame()

    fresh, used = (fit(curves[:60], getattr(fb, name)()) for _ in range(2))
    for end in (61, 68, 75):
        ask(used)
        fresh, used = fresh.update(curves[:end]), used.update(curves[:end])
    used.save(tmp_path / "fit.fb")
    for other in (used, fb.load(tmp_path / "fit.fb")):
        pd.testing.assert_frame_equal(ask(other), ask(fresh), rtol=1e-9)


@pytest.mark.parametrize("end, hours", [("2024-10-26", 25), ("2024-03-30", 23)])
def test_a_days_sum_and_mean_count_its_real_hours(end, hours):
    stamps = pd.date_range(
        end=f"{end} 23:00", periods=40 * 24, freq="60min", tz="Europe/Berlin"
    )
    paths = fit(pd.Series(noise(40).ravel(), stamps)).simulate(2, 50, seed=1)
    by_day = paths.to_frame().groupby(["curve", "path"])["value"]
    assert by_day.size().iloc[0] == hours
    for statistic in ("sum", "mean", "max", "min"):
        wanted = by_day.agg(statistic).groupby("curve").mean()
        np.testing.assert_allclose(paths.summarize(statistic)["mean"], wanted)
