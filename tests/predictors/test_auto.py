"""Auto as its users meet it."""

import sys
import zipfile

import numpy as np
import pandas as pd
import pytest

import functs_bridge as fb
from functs_bridge.forecasting.past_errors import PastErrors
from functs_bridge.predictors.auto import ensemble

MODEL = fb.Model(fb.Auto(), engine="numpy")
DATES = pd.date_range("2021-01-04", periods=330)
NOISE = 0.2


def days(values):
    return fb.Curves(values, index=DATES[: len(values)])


def weights_of(fit):
    rule = fit._estimate.rule
    return pd.Series(rule.weights, rule.names)


def past_errors(fit):
    return next(PastErrors(fit._estimate, 1).by_step())


def mean_of(fit, h=1):
    return fit.forecast(h).mean.to_numpy()


@pytest.fixture(scope="module")
def heat():
    return fb.Covariate(days(fb.simulate(330, grid=8, seed=1).values), lag=0)


@pytest.fixture(scope="module")
def load(heat):
    """Heating and cooling, which no linear model can tell apart, and weekends."""
    noise = NOISE * np.random.default_rng(2).normal(size=(330, 8))
    weekend = (DATES.day_of_week >= 5)[:, None]
    return days(10 + np.abs(heat.data.values) - 2 * weekend + noise)


@pytest.fixture(scope="module")
def fit(load, heat):
    return MODEL.fit(load[:260], {"heat": heat})


def test_it_finds_an_effect_that_ridge_cannot(load, heat):
    models = {"auto": MODEL, "ridge": fb.Model(fb.Ridge(), engine="numpy")}
    options = {"refit": None, "reestimate": False, "covariates": {"heat": heat}}
    mse = fb.backtest(load, models, 70, **options).summary().mse
    assert NOISE**2 < mse["auto"] < 0.5 * mse["ridge"]


def test_the_absolute_loss_aims_at_the_median_and_the_squared_at_the_mean():
    spikes = 10.0 * (np.random.default_rng(0).random((330, 6)) < 0.2)
    curves = days(spikes + np.random.default_rng(1).normal(0, 0.1, spikes.shape))
    levels = {}
    for loss in ("squared", "absolute"):
        model = fb.Model(fb.Auto(loss), engine="numpy", outliers="keep")
        fit = model.fit(curves[:270]).update(curves[270:], reestimate=False)
        levels[loss] = np.mean(curves.values[270:] - fit.residuals.values[-60:])
    assert levels["squared"] == pytest.approx(2, abs=0.4)
    assert levels["absolute"] == pytest.approx(0, abs=0.9)


def test_a_short_history_leans_on_the_recent_profile_and_ridge(load, fit):
    weights = weights_of(MODEL.fit(load[:30]))
    assert set(weights.index) <= {"Ridge", "VAR", "Drift", "Naive", "recent profile"}
    assert weights["recent profile"] + weights["Ridge"] > 0.8
    assert weights_of(MODEL.fit(load[:120]))["recent profile"] > 0.1
    assert "recent profile" not in weights_of(fit)


@pytest.mark.parametrize("count", [2, 3, 5, 13, 20])
def test_the_shortest_histories_give_a_forecast_near_the_data(load, count):
    assert np.abs(mean_of(MODEL.fit(load[:count]), 2) - 11).max() < 8


@pytest.mark.parametrize("slope", [0, 0.5])
def test_constant_curves_and_straight_trends_are_continued(slope):
    values = np.arange(6) + slope * np.arange(133)[:, None]
    np.testing.assert_allclose(
        mean_of(MODEL.fit(values[:130]), 3), values[130:], 0, 0.05
    )


def test_a_fine_grid_keeps_detail_that_its_features_average_away():
    comb = 5 * (np.arange(200) % 2)
    curves = fb.simulate(131, ar=0.8 * np.eye(3), grid=200, seed=0).values + comb
    model = fb.Model(fb.Auto(), basis=fb.BSpline(200, order=2), engine="numpy")
    forecast = mean_of(model.fit(curves[:130]))[0]
    np.testing.assert_allclose(np.abs(np.diff(forecast)), 5, atol=0.3)


def test_a_far_forecast_keeps_the_weekly_pattern_and_stays_in_range(load):
    forecast = MODEL.fit(load).forecast(200).mean
    weekend = forecast.index.day_of_week >= 5
    gap = forecast.to_numpy()[~weekend].mean() - forecast.to_numpy()[weekend].mean()
    assert gap == pytest.approx(2, abs=0.4)
    assert load.values.min() < forecast.min().min()
    assert forecast.max().max() < load.values.max()


def test_scalar_vector_lagged_and_nonlinear_covariates_are_used():
    outside = np.random.default_rng(0).normal(size=(161, 7))
    noise = 0.1 * np.random.default_rng(1).normal(size=(161, 5))
    values = noise + (outside[:, 6] + np.roll(outside[:, 0], 2))[:, None]
    covariates = {
        "lagged": fb.Covariate(outside[:, 0], lag=2, nonlinear=True),
        "several": fb.Covariate(outside[:, 1:], lag=0),
    }
    forecast = mean_of(MODEL.fit(values[:160], covariates))
    np.testing.assert_allclose(forecast, values[160:], atol=0.4)


def test_prices_follow_a_supply_curve_in_the_load_less_the_wind():
    hours = np.arange(8) / 8
    load, wind = (fb.simulate(300, grid=8, seed=seed).values for seed in (4, 5))
    load = load + 2 * np.sin(2 * np.pi * hours)
    net = load - wind
    noise = NOISE * np.random.default_rng(6).normal(size=net.shape)
    prices = days(30 + net + 3 * np.maximum(net - 1, 0) + noise)
    models = {
        "auto": fb.Model(fb.Auto("absolute"), transform="asinh", engine="numpy"),
        "ridge": fb.Model(fb.Ridge(), engine="numpy"),
    }
    covariates = {"load": load, "wind": wind}
    covariates = {name: fb.Covariate(days(x), lag=0) for name, x in covariates.items()}
    options = {"refit": None, "reestimate": False, "covariates": covariates}
    mae = fb.backtest(prices, models, 50, **options).summary().mae
    assert mae["auto"] < 0.5 * mae["ridge"]


def test_the_seed_settles_the_forecast(load):
    first, again, other = (
        mean_of(fb.Model(fb.Auto(seed=seed), engine="numpy").fit(load[:125]))
        for seed in (0, 0, 1)
    )
    np.testing.assert_array_equal(first, again)
    assert 0 < np.abs(first - other).max() < 0.5


def test_the_number_of_workers_changes_no_number(load):
    alone, shared = (
        fb.backtest(load[:130], {"auto": MODEL}, 4, refit=2, n_jobs=jobs).errors
        for jobs in (1, 2)
    )
    pd.testing.assert_frame_equal(alone, shared, check_exact=True)


def test_both_engines_give_nearly_the_same_forecast(fit, load, heat):
    in_r = fb.Model(fb.Auto(), engine="r").fit(load[:260], {"heat": heat})
    np.testing.assert_allclose(mean_of(in_r), mean_of(fit), atol=NOISE / 2)


def test_updating_in_steps_equals_updating_at_once(fit, load):
    stepwise = fit
    for row in range(260, 290, 3):
        stepwise = stepwise.update(load[row : row + 3])
    at_once = fit.update(load[260:290])
    np.testing.assert_allclose(mean_of(stepwise, 2), mean_of(at_once, 2), rtol=1e-6)
    assert not np.allclose(weights_of(at_once), weights_of(fit))


def test_a_revised_reading_leaves_no_trace_in_the_regression(fit, load):
    faulty = load[260:300].to_frame()
    faulty.iloc[0, 3] += 1000
    with pytest.warns(fb.DataWarning):
        spoilt = fit.update(faulty)
    fits = spoilt, spoilt.update(load[260:300], revise=True), fit.update(load[260:300])
    bad, mended, clean = (each._estimate.rule.coefficients for each in fits)
    assert np.abs(bad - clean).max() > 1
    np.testing.assert_allclose(mended, clean, atol=1e-8)


def test_no_past_error_draws_on_a_later_curve(fit, load):
    changed = load[260:300].to_frame()
    changed.iloc[20:] = changed.to_numpy()[:19:-1]
    fits = fit.update(load[260:300]), fit.update(changed)
    ours, theirs = (past_errors(each) for each in fits)
    np.testing.assert_allclose(ours[:-20], theirs[:-20], atol=1e-9)
    assert not np.allclose(ours[-20:], theirs[-20:])


def test_the_bands_rest_on_errors_like_those_of_new_curves(fit, load):
    # Errors on the curves that the networks were trained on would be far smaller.
    past = np.nanmean(past_errors(fit) ** 2)
    later = fit.update(load[260:], reestimate=False).residuals.values[-70:]
    assert 0.9 < past / np.mean(later**2) < 3


def test_readings_of_the_day_move_the_rest_of_it():
    curves = fb.simulate(130, ar=0.5 * np.eye(3), grid=12, seed=3).values
    fit = MODEL.fit(curves)
    usual = mean_of(fit)[0]
    partial = np.where(np.arange(12) < 6, usual + 1, np.nan)
    assert fit.forecast(partial=partial).mean.iloc[0, 6] > usual[6] + 0.3


def test_sample_paths_centre_on_the_forecast_over_a_weekend(load):
    fit = MODEL.fit(load[:130])
    paths = fit.simulate(4, 300, seed=0).values
    np.testing.assert_allclose(paths.mean(axis=(0, 2)), mean_of(fit, 4).mean(1), 0, 0.4)


def test_the_summary_shows_each_experts_weight_and_error(fit, load):
    lines = [line.strip() for line in fit.summary().splitlines()]
    shown = {
        name: next(line for line in lines if line.startswith(name + "  ")).split()[-2:]
        for name in weights_of(fit).index
    }
    assert len(shown) == 8
    assert sum(int(weight[:-1]) for weight, _ in shown.values()) in range(97, 104)
    changes = np.diff(load.values[:260], axis=0)[-130:]
    assert float(shown["Naive"][1]) == pytest.approx(np.mean(changes**2), rel=1e-3)


def test_filled_curves_do_not_count_as_errors(load):
    frame = load[:60].to_frame()
    frame.iloc[45:50] = np.nan
    assert "on 35 unseen curves" in MODEL.fit(frame).summary()


@pytest.mark.filterwarnings("ignore:the model has outgrown")
def test_a_saved_rule_stops_growing_and_keeps_what_its_bands_need(
    tmp_path, monkeypatch
):
    def saved_bytes(fit):
        fit.save(tmp_path / "auto.fb")
        members = zipfile.ZipFile(tmp_path / "auto.fb").infolist()
        return sum(each.file_size for each in members if ".rule." in each.filename)

    curves = fb.simulate(2800, ar=0.6 * np.eye(2), grid=4, seed=0)
    first = MODEL.fit(curves[:40]).update(curves[40:2400])
    earlier = first.update(curves[2400:2600])
    later = earlier.update(curves[2600:])
    assert saved_bytes(first) < saved_bytes(earlier) == saved_bytes(later)
    bounded = fb.load(tmp_path / "auto.fb").forecast(2, 90).to_frame()
    monkeypatch.setattr(ensemble, "_MOST_RECORDED", len(curves))
    whole = first.update(curves[2400:]).forecast(2, 90).to_frame()
    pd.testing.assert_frame_equal(bounded, whole, rtol=1e-9)


def test_a_saved_fit_is_plain_data_and_needs_no_xgboost(
    fit, load, tmp_path, monkeypatch
):
    fit.save(tmp_path / "auto.fb")
    names = zipfile.ZipFile(tmp_path / "auto.fb").namelist()
    assert all(name.endswith((".npy", ".json")) for name in names)
    monkeypatch.setitem(sys.modules, "xgboost", None)
    ours, theirs = (
        each.update(load[260:263]).forecast(2, 90).to_frame()
        for each in (fit, fb.load(tmp_path / "auto.fb"))
    )
    pd.testing.assert_frame_equal(ours, theirs, rtol=1e-9)


def test_a_fit_without_xgboost_says_how_to_get_it(load, monkeypatch):
    monkeypatch.setitem(sys.modules, "xgboost", None)
    with pytest.raises(fb.DataError, match="pip install xgboost"):
        MODEL.fit(load)


def test_an_xgboost_whose_library_cannot_load_gets_the_same_advice(
    load, monkeypatch, tmp_path
):
    (tmp_path / "xgboost.py").write_text("raise ValueError('libgomp is missing')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "xgboost", raising=False)
    with pytest.raises(fb.DataError, match="libgomp is missing.*pip install xgboost"):
        MODEL.fit(load)


@pytest.mark.parametrize("options", [{"loss": "mae"}, {"seed": -1}, {"seed": 0.5}])
def test_bad_options_are_named(options):
    with pytest.raises(fb.DataError, match=next(iter(options))):
        fb.Auto(**options)
