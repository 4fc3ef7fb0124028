import numpy as np
import pytest

import functs_bridge as fb


def fit_with(predictor, curves, engine="numpy", **options):
    return fb.Model(predictor, season=None, engine=engine, **options).fit(curves)


def mse(curves, n_test, **predictors):
    models = {k: fb.Model(v, engine="numpy") for k, v in predictors.items()}
    return fb.backtest(
        curves, models, n_test, refit=None, reestimate=False
    ).errors.mean()


def test_every_predictor_forecasts_updates_and_gives_bands(days, predictor):
    fit = fb.Model(predictor, transform="log").fit(days[:110]).update(days[110:])
    forecast = fit.forecast(4, [80, 95])
    edges = [forecast.lower(95), forecast.lower(80), forecast.mean]
    edges += [forecast.upper(80), forecast.upper(95)]
    assert (np.diff(edges, axis=0) > 0).all()
    assert np.abs(forecast.mean.to_numpy() - 20).max() < 8
    np.testing.assert_allclose(fit.forecast(1).mean, forecast.mean[:1])


def test_every_predictor_carries_a_change_of_units(days, predictor):
    plain = fit_with(predictor, days).forecast(2).mean
    moved = fit_with(predictor, (days.to_frame() + 7) * 1e-9).forecast(2).mean
    np.testing.assert_allclose(moved * 1e9 - 7, plain, atol=1e-3)


@pytest.mark.parametrize("memory", [1, 2, 5])
def test_innovations_equal_the_yule_walker_var_one_step_ahead(pm10, memory):
    walker = fit_with(fb.VAR(memory, 4, method="yule-walker"), pm10, "r")
    innovations = fit_with(fb.Innovations(memory, 4), pm10, "r")
    np.testing.assert_allclose(
        innovations.forecast().mean, walker.forecast().mean, 1e-8
    )


def test_yule_walker_solves_the_autocovariance_equations(days):
    fit = fit_with(fb.VAR(2, 3, method="yule-walker"), days)
    y = fit.scores.to_numpy()
    g0, g1, g2 = (y[k:].T @ y[: 120 - k] / 120 for k in range(3))
    phi = np.hstack([g1, g2]) @ np.linalg.inv(np.block([[g0, g1], [g1.T, g0]]))
    expected = fit.mean_curve + phi @ np.r_[y[-1], y[-2]] @ fit.components
    np.testing.assert_allclose(fit.forecast().mean.iloc[0], expected)


def test_bosq_is_the_estimator_of_section_3(days):
    fit = fit_with(fb.Bosq(n_components=3), days)
    y = fit.scores.to_numpy()
    scores = y[-1] / fit.eigenvalues.to_numpy()[:3] @ (y[:-1].T @ y[1:]) / 119
    expected = fit.mean_curve + scores @ fit.components
    np.testing.assert_allclose(fit.forecast().mean.iloc[0], expected)


def test_bosq_nears_the_var_like_one_over_n():
    def distance(count, seed):
        curves = fb.simulate(count, ar=0.8, sigma=[1, 0.6, 0.3], grid=9, seed=seed)
        first, second = (
            fit_with(p, curves, basis=fb.Fourier(3)).forecast().mean.to_numpy()
            for p in (fb.Bosq(1, 2), fb.VAR(1, 2))
        )
        return np.linalg.norm(first - second)

    counts = [100, 400, 1600, 6400]
    medians = [np.median([distance(n, seed) for seed in range(40)]) for n in counts]
    slope = np.polyfit(np.log(counts), np.log(medians), 1)[0]
    assert slope == pytest.approx(-1, abs=0.15)


@pytest.mark.parametrize("order, operators", [(1, []), (2, [0.6])])
def test_the_order_test_has_its_size(order, operators):
    rejections = [
        fb.order_test(
            fb.simulate(200, ar=operators, grid=22, seed=seed),
            order,
            basis=fb.Fourier(21),
            engine="numpy",
        ).p_value
        < 0.05
        for seed in range(600)
    ]
    assert 0.03 <= np.mean(rejections) <= 0.08


def test_bkr_finds_a_second_lag():
    curves = fb.simulate(600, ar=[0.3 * np.eye(3), 0.4 * np.eye(3)], seed=0)
    fit = fit_with(fb.BKR(), curves)
    assert fit.order == 2 and [test.order for test in fit.tests] == [1, 2, 3]
    assert fb.order_test(curves, 2, engine="numpy") == fit.tests[1]


def test_scorewise_fits_each_score_alone(days):
    fit = fit_with(fb.Scorewise(order=1, n_components=3), days)
    y = fit.scores.to_numpy().T
    scores = [np.polyval(np.polyfit(x[:-1], x[1:], 1), x[-1]) for x in y]
    expected = fit.mean_curve + np.array(scores) @ fit.components
    np.testing.assert_allclose(fit.forecast().mean.iloc[0], expected)


@pytest.mark.filterwarnings("ignore")
def test_exponential_smoothing_forecasts_as_statsmodels_does():
    from statsmodels.tsa.holtwinters import ExponentialSmoothing

    level = np.cumsum(np.cumsum(np.random.default_rng(0).normal(size=80)))
    fit = fit_with(fb.Scorewise("ets"), np.outer(level, [1, 1]))
    scaled = (level - level.mean()) / level.std()
    theirs = ExponentialSmoothing(scaled, trend="add", damped_trend=True).fit()
    expected = level.mean() + level.std() * theirs.forecast(5)
    np.testing.assert_allclose(fit.forecast(5).mean.iloc[:, 0], expected, rtol=1e-4)


def test_the_kernel_learns_what_no_linear_model_can():
    random, level = np.random.default_rng(0), [0.0]
    for _ in range(400):
        level.append(2 * np.cos(2 * level[-1]) + random.normal(0, 0.1))
    errors = mse(np.outer(level, [1, 2, 1]), 100, kernel=fb.Kernel(), var=fb.VAR())
    assert errors["kernel"] < 0.1 * errors["var"]


def test_ridge_uses_the_components_that_a_cut_would_drop():
    curves = fb.simulate(500, ar=0.9 * np.eye(21), sigma=np.ones(21), grid=42, seed=0)
    errors = mse(curves, 100, ridge=fb.Ridge(), var=fb.VAR())
    assert errors["ridge"] == pytest.approx(21, rel=0.15)  # the innovations' variance
    assert errors["var"] > 1.5 * errors["ridge"]


def test_ridge_shrinks_to_the_mean_of_noise_and_the_end_of_a_walk():
    steps = np.random.default_rng(0).normal(size=(300, 12))
    errors = mse(steps, 100, ridge=fb.Ridge(), best=fb.Mean())
    assert errors["ridge"] < 1.02 * errors["best"]
    models = {
        "ridge": fb.Model(fb.Ridge(), engine="numpy"),
        "best": fb.Model(fb.Naive()),
    }
    errors = fb.backtest(steps.cumsum(axis=0), models, 60, refit=10).errors.mean()
    assert errors["ridge"] < 1.1 * errors["best"]


def test_naive_repeats_the_readings_whatever_the_basis_and_season(pm10):
    model = fb.Model(fb.Naive(7), basis=fb.BSpline(5), season="weekday")
    forecast = model.fit(pm10).forecast(9).mean
    np.testing.assert_array_equal(forecast, pm10.values[[*range(-7, 0), -7, -6]])


def test_the_baselines_repeat_constant_curves():
    for baseline in (fb.Naive(), fb.Mean()):
        forecast = fb.forecast([[1, 2, 4]] * 30, level=80, predictor=baseline)
        np.testing.assert_allclose(forecast.upper(80), [[1, 2, 4]])


class Halving(fb.Predictor, fb.Rule):
    order, n_components = 1, 2

    def fit(self, history):
        return self

    refit = fit

    def step(self, past, known):
        return past[:, 0] / 2


def test_a_users_own_predictor_gets_horizons_bands_and_backtests(days, tmp_path):
    fit = fb.Model(Halving()).fit(days)
    expected = fit.mean_curve + fit.scores.iloc[-1] / 8 @ fit.components
    np.testing.assert_allclose(fit.forecast(3, 90).mean.iloc[2], expected)
    errors = mse(days, 30, own=Halving(), mean=fb.Mean())
    assert errors["own"] < errors["mean"]
    with pytest.raises(fb.DataError, match="pickle"):
        fit.save(tmp_path / "own.fb")
