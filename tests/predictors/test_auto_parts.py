"""Auto's experts and weights, each against a reference of its own."""

import numpy as np
import pandas as pd
import pytest
import xgboost
from scipy.optimize import approx_fprime, minimize
from scipy.special import huber

import functs_bridge as fb
from functs_bridge.covariates.exogenous import channel_profiles, channels
from functs_bridge.predictors.auto import experts, networks, trees, weights
from functs_bridge.predictors.auto.features import Features, inputs_at

EVEN = np.full(3, 1 / 3)


@pytest.fixture
def normal():
    generator = np.random.default_rng(0)
    return lambda *shape: generator.normal(size=shape)


def test_the_trees_arrays_give_xgboosts_own_predictions(normal):
    # Rounded, many values lie on a threshold. A large gamma ends some branches early.
    rows = normal(5000, 6).round(1).astype(np.float32)
    data = xgboost.DMatrix(rows, rows[:, 0] * (rows[:, 1] > 0) + normal(5000))
    settings = {"tree_method": "hist", "max_depth": 5, "gamma": 3, "base_score": 0}
    booster = xgboost.train({**settings, "nthread": 1}, data, 30)
    ours = trees._from_booster(booster).evaluate(rows)
    np.testing.assert_allclose(ours, booster.predict(data), atol=1e-5)


def test_the_networks_gradients_equal_finite_differences(normal):
    shapes = [(4, 5), (5,), (5, 3), (3,), (3, 2), (2,), (4, 2)]
    parameters = [normal(*shape) for shape in shapes]
    rows, targets = normal(20, 4), normal(20, 2)

    def loss(flat):
        parts = np.split(flat, np.cumsum([part.size for part in parameters]))
        network = networks.Perceptron(tuple(map(np.reshape, parts, shapes)))
        return huber(2.0, network(rows) - targets).sum() / len(rows)

    found = networks._gradients(parameters, rows, targets, 2.0)
    flat, ours = (np.concatenate(list(map(np.ravel, x))) for x in (parameters, found))
    np.testing.assert_allclose(ours, approx_fprime(flat, loss, 1e-7), atol=1e-4)


def test_the_local_regression_is_discounted_ridge_at_each_point(normal):
    table = Features(normal(70, 3, 2), normal(70, 1), np.zeros((70, 3)), 0)
    changes = normal(70, 3)
    regression, forecasts = experts.fit_local(table, changes, "squared")
    design = np.column_stack([table.pointwise[:, 1], table.whole, np.ones(70)])

    def solved(count):
        roots = 0.5 ** (np.arange(count)[::-1] / 800)
        rows = np.vstack(
            [design[:count] * roots[:, None], np.diag([8, 8, 30, 0.1]) ** 0.5]
        )
        targets = np.append(changes[:count, 1] * roots, np.zeros(4))
        return np.linalg.lstsq(rows, targets, rcond=None)[0]

    np.testing.assert_allclose(regression.coefficients[1], solved(70))
    np.testing.assert_allclose(forecasts[56:, 1], design[56:] @ solved(56))


def test_the_weights_solve_their_constrained_problem(normal):
    errors = normal(80, 4, 1) * [1, 1.2, 3] + 0.5 * normal(80, 4, 3)
    discounts = 0.5 ** (np.arange(80)[::-1] / 250)
    unit = (discounts @ (errors**2).mean(axis=1)).min() / discounts.sum()

    def objective(mix):
        misfit = discounts @ ((errors @ mix) ** 2).mean(axis=1) / unit
        return misfit + 30 * np.sum((mix - EVEN) ** 2)

    total = {"type": "eq", "fun": lambda mix: mix.sum() - 1}
    best = minimize(objective, EVEN, bounds=[(0, 1)] * 3, constraints=total, tol=1e-12)
    ours = weights.choose_weights(errors, EVEN, "squared")
    np.testing.assert_allclose(ours, best.x, atol=1e-5)


@pytest.mark.parametrize("loss", ["squared", "absolute"])
def test_an_exact_expert_takes_all_and_an_explosive_one_nothing(normal, loss):
    exact = weights.choose_weights(normal(50, 4, 3) * [1, 0, 1], EVEN, loss)
    np.testing.assert_allclose(exact, [0, 1, 0], atol=1e-4)
    assert weights.choose_weights(normal(50, 4, 3) * [1, 1, 1e200], EVEN, loss)[2] == 0


def test_an_expert_that_went_wrong_lately_loses_more_than_one_that_recovered(normal):
    errors = normal(600, 4, 3)
    errors[:100, :, 0] *= 3
    errors[-100:, :, 1] *= 3
    recovered, failing, _ = weights.choose_weights(errors, EVEN, "squared")
    assert recovered > 1.5 * failing


@pytest.mark.parametrize("name", ["Ridge", "VAR", "Drift", "Naive"])
def test_a_classical_expert_forecasts_as_that_predictor_does(days, name):
    options = {"engine": "numpy", "season": "weekday"}
    fit = fb.Model(fb.Auto(), **options).fit(days[:100])
    estimate = fit.update(days[100:101])._estimate
    classical = experts.fit_classical(estimate.history.head(100), 100)
    expert = next(each for each in classical if each.name == name)
    inputs = inputs_at(estimate.history, 90, np.array([100]))
    alone = fb.Model(getattr(fb, name)(), **options).fit(days[:100]).forecast().mean
    ours = expert.forecast(inputs, estimate.decomposition)
    np.testing.assert_allclose(ours, alone, atol=1e-3)


def test_covariate_columns_become_their_curves_again(days, normal):
    wind = fb.simulate(120, ar=np.zeros((3, 3)), grid=23, seed=5).values
    covariates = {
        "wind": fb.Covariate(fb.Curves(wind, index=days.index), 0, nonlinear=True),
        "gust": fb.Covariate(pd.Series(normal(120), days.index), 0),
    }
    estimate = fb.Model(fb.Ridge(), engine="numpy").fit(days, covariates)._estimate
    maps, n_plain = channels(estimate.covariates, days.grid, 4)
    curves = estimate.history.covariates @ maps
    assert (len(maps), n_plain) == (4, 2)
    np.testing.assert_allclose(curves[0], (wind - wind.mean(axis=0))[:, ::2], atol=0.1)
    np.testing.assert_allclose(curves[1, :, 7], covariates["gust"].data)
    profiles = channel_profiles(estimate.covariates, days.grid)
    np.testing.assert_allclose(profiles[0], wind.mean(axis=0)[::2], atol=1e-9)
    assert profiles.shape == (2, 12) and np.ptp(profiles[1]) == 0
