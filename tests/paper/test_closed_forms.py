"""Section 6's methods on known processes, where theory says what they should give.

A table's MSE is mostly the innovations' variance, which hides a poor forecast. So these
tests set each forecast beside the true operators' forecast from the same curves.
"""

import numpy as np
import pytest
from scipy import stats

import functs_bridge as fb

TRAINING, TEST, POINTS = 900, 100, 25
TURNING = np.array([[-0.05, -0.23, 0.76], [0.80, -0.05, 0.04], [0.04, 0.76, 0.23]])
SIGMA = [1.0, 0.8, 0.6]
FAR_1 = fb.Process(TURNING, sigma=SIGMA)
FAR_2 = fb.Process([0.5 * TURNING, 0.6 * TURNING.T], sigma=SIGMA)


def model(predictor):
    return fb.Model(predictor, basis=fb.Fourier(3), season=None, engine="numpy")


def one_step_forecasts(predictor, curves):
    models = {"only": model(predictor)}
    result = fb.backtest(curves, models, TEST, refit=None, reestimate=False)
    return result.forecasts["only"].to_numpy()


@pytest.mark.parametrize(
    "predictor, process",
    [
        (fb.VAR(1, 3), FAR_1),
        (fb.VAR(2, 3), FAR_2),
        (fb.Bosq(1, 3), FAR_1),
        (fb.Bosq(2, 3), FAR_2),
    ],
    ids=["var-1", "var-2", "bosq-1", "bosq-2"],
)
def test_forecasts_miss_the_true_ones_by_the_error_of_estimation_alone(
    predictor, process, fourier, true_forecasts
):
    distances = []
    for seed in range(20):
        curves = process.simulate(TRAINING + TEST, grid=POINTS, seed=seed)
        ours = fourier(one_step_forecasts(predictor, curves), 3)
        true = true_forecasts(process, fourier(curves.values, 3), TEST)
        distances.append(np.sum((ours - true) ** 2) / TEST)
    # Akaike's result: each regressor adds 1/n of the innovations' variance. The mean of
    # 20 runs is about a chi-squared on 200 or more degrees, so 30% is three errors.
    regressors = 3 * len(process.ar) + 1
    expected = process.innovation_variance * regressors / TRAINING
    assert np.mean(distances) == pytest.approx(expected, rel=0.3)


def test_bosq_on_fewer_components_tends_to_the_operator_of_section_3(fourier):
    # A small third eigenvalue lets the sample find the first two components closely.
    process = fb.Process(0.6 * TURNING, sigma=[1.0, 0.8, 0.2])
    curves = process.simulate(20_000, grid=POINTS, seed=1)
    eigenvalues, axes = np.linalg.eigh(process.autocovariance())
    eigenvalues, axes = eigenvalues[-2:], axes[:, -2:]
    operator = axes @ (axes.T @ process.autocovariance(1) @ axes / eigenvalues) @ axes.T
    previous = fourier(curves.values, 3)[-TEST - 1 : -1]
    ours = fourier(one_step_forecasts(fb.Bosq(1, 2), curves), 3)
    expected = previous @ operator.T
    assert np.sum((ours - expected) ** 2) < 0.01 * np.sum(expected**2)


@pytest.mark.parametrize("order", [1, 2, 3])
def test_the_order_test_on_all_components_is_the_wald_test_of_the_last_lag(
    order, fourier
):
    curves = FAR_2.simulate(300, grid=POINTS, seed=1)
    test = model(fb.BKR(variance=0.999)).fit(curves).tests[order - 1]

    scores = fourier(curves.values, 3)
    rows = len(scores) - order

    def residual_products(lags):
        past = [scores[order - lag : -lag] for lag in range(1, lags + 1)]
        design = np.hstack([np.ones((rows, 1)), *past])
        residuals = scores[order:] - design @ np.linalg.pinv(design) @ scores[order:]
        return residuals.T @ residuals

    full, restricted = residual_products(order), residual_products(order - 1)
    wald = (rows - 3 * order - 1) * np.trace(np.linalg.solve(full, restricted - full))
    assert (test.statistic, test.degrees_of_freedom) == (pytest.approx(wald), 9)
    assert test.p_value == pytest.approx(stats.chi2.sf(wald, 9))


def test_the_order_test_on_fewer_components_has_uniform_p_values_under_its_null():
    noise = fb.Process(sigma=[1.0, 0.8, 0.3])
    series = (noise.simulate(200, grid=POINTS, seed=seed) for seed in range(200))
    tests = [model(fb.BKR()).fit(curves).tests[0] for curves in series]
    assert {test.degrees_of_freedom for test in tests} == {4}
    assert stats.kstest([test.p_value for test in tests], "uniform").pvalue > 0.001
