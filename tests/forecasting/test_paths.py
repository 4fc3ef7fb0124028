"""Simulated paths, against closed forms."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import functs_bridge as fb

Z = norm.ppf(0.95)


def fit_with(curves, predictor=None, covariates=None, **options):
    model = fb.Model(predictor, engine="numpy", outliers="keep", **options)
    return model.fit(curves, covariates)


def autoregression(slope, count, seed=0):
    series = np.random.default_rng(seed).normal(size=count)
    for row in range(1, count):
        series[row] += slope * series[row - 1]
    return series


def flat(series):
    return np.outer(series, np.ones(4))


@pytest.fixture(scope="module")
def paths(pm10):
    return fit_with(pm10, transform="sqrt").simulate(2, 200, seed=0)


def test_quantiles_of_a_curves_mean_are_those_of_a_gaussian_far_1():
    random = np.random.default_rng(0)
    operator = np.array([[0.7, 0.3, 0], [0, 0.5, 0.2], [0.1, 0, -0.4]])
    sigma, states = np.array([1, 0.7, 0.4]), np.zeros((3000, 3))
    for row in range(1, len(states)):
        states[row] = operator @ states[row - 1] + sigma * random.normal(size=3)
    shapes = np.linspace(0, 1, 12) ** np.arange(3)[:, None]
    paths = fit_with(states @ shapes, fb.VAR(1, 3)).simulate(5, 20_000, seed=0)
    found = paths.summarize("mean", 90)[["lo-90", "median", "hi-90"]].to_numpy()
    effects = [
        shapes.mean(axis=1) @ np.linalg.matrix_power(operator, k) for k in range(6)
    ]
    for h in (1, 5):
        spread = np.linalg.norm(np.multiply(effects[:h], sigma))
        expected = effects[h] @ states[-1] + spread * np.array([-Z, 0, Z])
        # A 5% quantile of 1,000 errors has a standard error of 0.07 deviations.
        np.testing.assert_allclose(found[h - 1], expected, atol=0.2 * spread)


def test_paths_keep_the_dependence_between_curves():
    fit = fit_with(flat(autoregression(0.8, 2000)), fb.VAR(1, 1))
    first, second = fit.simulate(2, 5000, seed=0).values[:, :, 0].T
    assert np.polyfit(first, second, 1)[0] == pytest.approx(0.8, abs=0.06)


def test_every_predictors_paths_centre_on_its_forecast(days, predictor):
    fit = fit_with(days, predictor, season="weekday")
    values = fit.simulate(3, 2000, seed=0).values
    shift = (values.mean(axis=0) - fit.forecast(3).mean.to_numpy()) / values.std(axis=0)
    assert np.abs(shift[0]).max() < 0.05 and np.abs(shift).max() < 0.35
    assert 0.5 < values[:, 0].std(axis=0).mean() / days.values.std(axis=0).mean() < 1.2


def test_a_seed_fixes_the_paths(days):
    fit = fit_with(days)
    one, again, other = (fit.simulate(2, 50, seed=seed).values for seed in (1, 1, 2))
    assert np.array_equal(one, again) and not np.array_equal(one, other)


def test_paths_under_the_log_are_lognormal():
    values = np.exp(flat(autoregression(0, 2000)))
    found = fit_with(values, fb.Mean(), transform="log").simulate(seed=0)
    np.testing.assert_allclose(found.quantile(0.95), np.exp(Z), rtol=0.2)


def test_paths_keep_within_bounds():
    values = flat(np.clip(autoregression(0.8, 300), -1, 2))
    found = fit_with(values, bounds=(-1, 2)).simulate(5, seed=0).values
    assert (found.min(), found.max()) == (-1, 2)


def test_paths_follow_the_size_of_recent_errors():
    values = np.random.default_rng(0).normal(size=(400, 6))
    values[-60:] *= 4
    assert fit_with(values, fb.Mean()).simulate(seed=0).values.std() > 3


def test_an_old_spike_moves_no_quantile():
    values = np.random.default_rng(0).normal(size=(300, 6))
    values[200, 3] = 1e6
    paths = fit_with(values, fb.Naive()).simulate(seed=0)
    np.testing.assert_allclose(paths.quantile(0.95) - values[-1], Z * 2**0.5, rtol=0.25)


def test_paths_go_on_from_the_readings_so_far():
    walk = np.random.default_rng(0).normal(size=12_000).cumsum().reshape(-1, 12)
    partial = np.where(np.arange(12) < 8, walk[-1, -1] + 5.0, np.nan)
    fit = fit_with(walk, fb.Ridge(), bounds=None)
    values = fit.simulate(2, 3000, seed=0, partial=partial).values.reshape(3000, -1)
    assert (values[:, :8] == partial[:8]).all()
    np.testing.assert_allclose(values[:, 8:].std(0), np.arange(1, 17) ** 0.5, rtol=0.15)
    expected = fit.forecast(partial=partial).mean.to_numpy()[0]
    np.testing.assert_allclose(values[:, :12].mean(axis=0), expected, atol=0.05)


def test_a_curve_that_is_read_in_full_is_the_start_of_every_path():
    fit = fit_with(flat(autoregression(0.8, 2000)), fb.VAR(1, 1))
    values = fit.simulate(2, seed=0, partial=[3.0] * 4).values
    assert (values[:, 0] == 3).all()
    assert values[:, 1].mean() == pytest.approx(2.4, abs=0.2)


def test_missing_curves_count_as_steps():
    values = flat(autoregression(0.9, 2000))
    values[-3:] = np.nan
    found = fit_with(values, fb.VAR(1, 1)).simulate(2, 4000, seed=0).values[:, :, 0]
    expected = np.sqrt(np.cumsum(0.81 ** np.arange(5)))[3:]
    np.testing.assert_allclose(found.std(axis=0), expected, rtol=0.12)


@pytest.mark.parametrize("given", [False, True])
def test_an_unknown_covariate_adds_its_own_uncertainty(given):
    driver = autoregression(0.6, 2002, seed=1)
    values = flat(3 * driver[:1999] + autoregression(0, 1999))
    fit = fit_with(values, fb.VAR(0, 1), {"x": driver[1 : 2002 if given else 2000]})
    found = fit.simulate(3, 4000, seed=0).values[:, :, 0].std(axis=0)
    expected = np.ones(3) if given else np.sqrt([1, 1 + 9, 1 + 9 * 1.36])
    np.testing.assert_allclose(found, expected, rtol=0.12)


class Smoothing(fb.Predictor, fb.Rule):
    """A user's rule whose state draws on all earlier curves."""

    order, n_components = 1, 1

    def fit(self, history):
        return self

    refit = fit

    def states(self, history):
        return pd.DataFrame(history.scores[:, :1]).ewm(alpha=0.5).mean().to_numpy()

    def step(self, past, known):
        return past[:, 0]


class Repeating(Smoothing):
    def states(self, history):
        return history.scores[:, :1]


@pytest.mark.parametrize("predictor, weight", [(Smoothing(), 0.5), (Repeating(), 1)])
def test_a_users_own_rule_takes_in_each_paths_own_curves(predictor, weight):
    shocks = np.random.default_rng(0).normal(size=600)
    values = flat(weight * np.cumsum(shocks) + (1 - weight) * shocks)
    fit = fit_with(values, predictor, bounds=None)
    first, second = fit.simulate(2, 600, seed=0).values[:, :, 0].T
    assert np.polyfit(first, second, 1)[0] == pytest.approx(weight, abs=0.15)


@pytest.mark.parametrize("name", ["mean", "sum", "max", "min"])
def test_a_named_statistic_is_that_function_of_each_curve(paths, name):
    table = paths.summarize(name, [50, 90], above=40)
    assert list(table) == "mean median lo-50 hi-50 lo-90 hi-90 p-above".split()
    pd.testing.assert_frame_equal(
        table, paths.summarize(getattr(np, name), [50, 90], above=40)
    )
    draws = getattr(np, name)(paths.values[:, 1], axis=1)
    expected = [*np.percentile(draws, [50, 25, 75, 5, 95]), np.mean(draws > 40)]
    np.testing.assert_allclose(table.iloc[1], [draws.mean(), *expected])


def test_argmax_is_the_grid_point_of_the_peak():
    values = np.random.default_rng(0).normal(size=(60, 3)) + [0, 50, 0]
    paths = fit_with(fb.Curves(values, [6, 12, 18]), fb.Mean()).simulate(seed=0)
    assert (paths.summarize("argmax", 90) == 12).all(axis=None)


def test_the_long_table_has_a_row_for_each_reading(paths):
    table = paths.to_frame()
    assert list(table) == ["path", "curve", "point", "time", "value"]
    assert len(table) == paths.values.size
    row = table[(table["path"] == 3) & (table["time"] == "2011-04-02 00:30")]
    assert row["value"].item() == paths.values[3, 1, 1]


def test_the_plot_shows_the_chance_of_passing_a_limit(pm10, paths):
    one = fit_with(pm10).simulate(seed=0)
    chance = one.summarize("max", above=80)["p-above"].item()
    legend = one.plot("max", above=80).axes[1].get_legend()
    assert legend.get_texts()[0].get_text() == f"{chance:.0%} above 80"
    drawn = paths.plot().axes[0].lines[0].get_ydata()
    np.testing.assert_array_equal(drawn, paths.values[0].ravel())


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda paths: paths.summarize("peak"), "must be one of"),
        (lambda paths: paths.summarize(np.sort), "one finite number"),
        (lambda paths: paths.summarize(lambda curve: np.nan), "one finite number"),
        (lambda paths: paths.summarize("max", 0.9), "in percent"),
        (lambda paths: paths.summarize("max", above="50"), "above must be"),
        (lambda paths: paths.quantile(90), "from 0 to 1"),
    ],
)
def test_a_bad_question_is_refused(paths, call, message):
    with pytest.raises(fb.DataError, match=message):
        call(paths)


@pytest.mark.parametrize(
    "count, options, message",
    [
        (8, {}, "longer history"),
        (120, {"n_paths": 0}, "n_paths"),
        (120, {"n_paths": 10**9}, "past the limit"),
        (120, {"seed": -1}, "seed"),
    ],
)
def test_paths_that_cannot_be_drawn_are_refused(days, count, options, message):
    with pytest.raises(fb.DataError, match=message):
        fit_with(days[:count]).simulate(**options)
