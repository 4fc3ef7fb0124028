"""Operators, impulse responses and coefficients, against known processes and vars."""

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import trapezoid

import functs_bridge as fb

pytestmark = pytest.mark.filterwarnings("ignore::functs_bridge.DataWarning")

GRID = np.linspace(0, 1, 49)
# The two operators of the paper's Section 6.2.
FULL = np.array([[-0.05, -0.23, 0.76], [0.80, -0.05, 0.04], [0.04, 0.76, 0.23]])
DIAGONAL = 0.8 * np.eye(3)


def model(predictor, **options):
    options = {"engine": "numpy", "season": None, "outliers": "keep"} | options
    return fb.Model(predictor, **options)


def kernel_of(matrix):
    angle = 2 * np.pi * GRID
    waves = np.array([0 * angle + 1, 2**0.5 * np.sin(angle), 2**0.5 * np.cos(angle)])
    return waves.T @ matrix @ waves


def distance(found, wanted):
    """The Hilbert-Schmidt norm of the difference."""
    return np.sqrt(trapezoid(trapezoid((np.asarray(found) - wanted) ** 2, GRID), GRID))


@pytest.mark.parametrize("matrix", [FULL, DIAGONAL], ids=["full", "diagonal"])
@pytest.mark.parametrize(
    "predictor",
    [fb.VAR(), fb.VAR(1, 3, method="yule-walker"), fb.Bosq(1, 3), fb.Innovations(1, 3)],
    ids=["var", "yule-walker", "bosq", "innovations"],
)
def test_the_papers_operators_are_recovered(predictor, matrix):
    curves = fb.simulate(3000, matrix, sigma=[1, 1, 1], grid=GRID, seed=1)
    # The operators' norms are 1.39, and the sampling error is about 0.035.
    assert distance(model(predictor).fit(curves).operator(), kernel_of(matrix)) < 0.08


def test_each_lag_has_its_own_kernel_in_the_grids_unit():
    values = fb.simulate(4000, [0.3 * FULL, 0.5 * DIAGONAL], grid=GRID, seed=2).values
    fit = model(fb.VAR(2, 3)).fit(fb.Curves(values, 24 * GRID))
    assert distance(24 * fit.operator(1), kernel_of(0.3 * FULL)) < 0.15
    assert distance(24 * fit.operator(2), kernel_of(0.5 * DIAGONAL)) < 0.15
    assert not fit.operator(3).to_numpy().any()


@pytest.mark.parametrize(
    "predictor",
    [fb.Ridge(), fb.Bosq(2), fb.Drift(), fb.Naive(2), fb.Scorewise("ets", None, 2)],
    ids=["ridge", "bosq", "drift", "naive", "ets"],
)
@pytest.mark.parametrize("lag", [1, 2])
def test_the_kernels_integral_is_the_change_in_the_forecast(predictor, lag, pm10):
    curves, grid = pm10[:80], pm10.grid
    fit = model(predictor, bounds=None).fit(curves[:-2])
    shock, changed = 10 + 5 * np.sin(grid / 4), curves.to_frame()
    changed.iloc[-lag] += shock
    before, after = (fit.update(x, reestimate=False) for x in (curves, changed))
    wanted = (after.forecast().mean - before.forecast().mean).to_numpy()[0]
    found = trapezoid(before.operator(lag).to_numpy() * shock, grid)
    is_smooth = isinstance(predictor, fb.Bosq | fb.Scorewise)  # with exact integrals
    np.testing.assert_allclose(found, wanted, atol=0.15 if is_smooth else 1e-8)


def test_a_response_is_the_change_in_any_predictors_forecast(predictor, days):
    fit = model(predictor).fit(days[:59])
    shock, changed = np.cos(days.grid / 5), days[:60].to_frame()
    changed.iloc[-1] += shock
    before, after = (fit.update(x, reestimate=False) for x in (days[:60], changed))
    wanted = after.forecast(3).mean - before.forecast(3).mean
    np.testing.assert_allclose(before.impulse_response(3, shock), wanted, atol=1e-9)


@pytest.fixture(scope="module")
def in_vars(pm10):
    noise = np.random.default_rng(3).normal(size=(len(pm10), 2))
    table = pd.DataFrame(noise, pm10.index, ["wind", "rain"])
    fit = model(fb.VAR(2, 3), engine="r", transform="sqrt")
    return fit.fit(pm10, {"weather": fb.Covariate(table, lag=3)})


def run_r(code, fit):
    from rpy2 import robjects

    return np.array(robjects.r(f"function(m) {code}")(fit.to_r()["var"]))


def test_the_coefficients_are_those_of_vars(in_vars):
    wanted = run_r("do.call(rbind, coef(m))", in_vars)
    np.testing.assert_allclose(in_vars.coefficients, wanted[:, [0, 1, 3]], rtol=1e-6)
    terms = in_vars.coefficients.loc["PC2"].index.tolist()
    assert terms[2:4] == ["PC3.l1", "PC1.l2"]
    assert terms[-3:] == ["const", "weather.wind", "weather.rain"]


def test_a_components_response_is_that_of_vars(in_vars):
    code = "vars::irf(m, n.ahead = 4, ortho = FALSE, boot = FALSE)$irf[[2]]"
    wanted = run_r(code, in_vars)[1:] @ in_vars.components.to_numpy()
    np.testing.assert_allclose(in_vars.impulse_response(4, 2), wanted, atol=1e-10)


def test_a_model_that_vars_lacks_has_the_errors_of_lm(days):
    from scipy.stats import linregress

    fit = model(fb.VAR(1, 1)).fit(days)
    line = linregress(fit.scores["PC1"][:-1], fit.scores["PC1"][1:])
    wanted = [line.slope, line.stderr, line.pvalue]
    np.testing.assert_allclose(fit.coefficients.iloc[0], wanted, rtol=1e-8)


@pytest.mark.parametrize(
    "predictor, ask, words",
    [
        (fb.Kernel(), lambda fit: fit.operator(2), "no operator. VAR and Ridge have"),
        (fb.Auto(), lambda fit: fit.plot("operator"), "no operator"),
        (fb.Ridge(), lambda fit: fit.coefficients, "VAR has them"),
        (fb.VAR(), lambda fit: fit.operator(0), "lag must be a whole number"),
        (fb.VAR(1, 2), lambda fit: fit.impulse_response(1, 3), "from 1 to 2"),
        (fb.VAR(), lambda fit: fit.impulse_response(1, [1, 2]), "each of the 12"),
    ],
)
def test_what_a_fit_lacks_is_refused(days, predictor, ask, words):
    with pytest.raises(fb.DataError, match=words):
        ask(model(predictor).fit(days))


def test_the_picture_has_a_surface_for_each_lag(days):
    fit = model(fb.VAR(2, 3)).fit(days)
    *surfaces, _ = fit.plot("operator").axes
    assert [ax.get_title() for ax in surfaces] == ["Lag 1", "Lag 2"]
    drawn = surfaces[1].collections[0].get_array().reshape(12, 12)
    np.testing.assert_array_equal(drawn, fit.operator(2))
