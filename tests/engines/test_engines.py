"""One contract for both engines, and the distance between them."""

import subprocess
from pathlib import Path

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import functs_bridge as fb
from functs_bridge.basis import expand
from functs_bridge.engines import get_engine
from functs_bridge.r.installation import rscript_command

BASES = [
    fb.BSpline(8),
    fb.BSpline(4),
    fb.BSpline(9, order=5),
    fb.BSpline(15, penalty=1e-4),
    fb.Fourier(5),
    fb.Fourier(5, period=24),
    fb.Fourier(3, period=9),
    fb.Fourier(5, period=11),
    fb.Fourier(5, period=100),
]
DATA = """pm10 adelaide_demand adelaide_temperature el_nino ecb_yields
australian_mortality""".split()


@pytest.mark.parametrize("basis", BASES, ids=str)
def test_the_components_diagonalise_the_smoothed_curves(days, engine, basis):
    steps, expansion = get_engine(engine), expand(basis, days.values, days.grid, None)
    coefficients = steps.smooth(days.values, expansion)
    np.testing.assert_allclose(coefficients, expansion.project(days.values), atol=1e-9)
    mean, harmonics, eigenvalues, scores = steps.fpca(coefficients, expansion, 3)
    # Integrals by the midpoint rule, which neither engine uses.
    design = expansion.at((np.arange(4000) + 0.5) / 4000 * expansion.length)
    centred, shapes = (coefficients - mean) @ design.T, harmonics @ design.T
    np.testing.assert_allclose(centred.mean(axis=0), 0, atol=1e-9)
    np.testing.assert_allclose(shapes @ shapes.T / 4000, np.eye(3), atol=1e-3)
    slack = 1e-2 if engine == "r" else 1e-5  # fda stops its own quadrature early
    np.testing.assert_allclose(scores, centred @ shapes.T / 4000, atol=slack)
    np.testing.assert_allclose(scores.var(axis=0), eigenvalues[:3], rtol=5e-3)
    assert eigenvalues.sum() == pytest.approx(np.mean(centred**2), rel=5e-3)


def test_var_orders_its_coefficients_as_lags_constant_and_covariates(engine):
    random = np.random.default_rng(0)
    truth, outside = random.normal(0, 0.3, (6, 2)), random.normal(size=(40, 1))
    scores = random.normal(size=(40, 2))
    for k in range(2, 40):
        scores[k] = np.r_[scores[k - 1], scores[k - 2], 1, outside[k]] @ truth
    np.testing.assert_allclose(get_engine(engine).var(scores, 2, outside), truth)


def test_var_marks_collinear_regressors_with_nan(engine):
    scores = np.random.default_rng(0).normal(size=(40, 2))
    assert np.isnan(get_engine(engine).var(scores, 1, np.ones((40, 1)))).any()


@pytest.mark.parametrize("name", DATA)
def test_the_engines_agree_on_every_bundled_set(name):
    curves = getattr(fb.datasets, name)()
    in_r, in_numpy = (fb.Model(engine=e).fit(curves) for e in ("r", "numpy"))
    assert (in_r.order, in_r.n_components) == (in_numpy.order, in_numpy.n_components)
    gap = np.abs(in_r.forecast(5).mean - in_numpy.forecast(5).mean).to_numpy().max()
    assert 0 < gap < 2e-2 * curves.values.std()


@pytest.mark.parametrize("points", [13, 50])
@pytest.mark.parametrize("widest", [30, 360, 10_000])
def test_the_engines_agree_where_the_points_crowd(points, widest):
    values = fb.simulate(100, ar=0.8 * np.eye(7), grid=points, seed=0).values
    curves = fb.Curves(values, np.geomspace(1, widest, points))
    in_r, in_numpy = (
        fb.forecast(curves, 3, predictor=fb.VAR(1, 4), engine=e).mean
        for e in ("r", "numpy")
    )
    np.testing.assert_allclose(in_r, in_numpy, atol=2e-2 * values.std())


def persistent_scores(seed, count):
    scores = np.random.default_rng(seed).normal(size=(100, count))
    for k in range(1, len(scores)):
        scores[k] += 0.8 * scores[k - 1]
    return scores / np.arange(1, count + 1)


def assert_engines_agree(curves, predictor, basis=None, covariates=None):
    in_r, in_numpy = (
        fb.Model(predictor, basis=basis, engine=engine).fit(curves, covariates)
        for engine in ("r", "numpy")
    )
    exact = in_numpy.eigenvalues
    np.testing.assert_allclose(in_r.eigenvalues, exact, atol=1e-3 * exact.max())
    # Appended curves are projected exactly, which shows a wrong scale in the fit.
    later = {
        name: fb.Curves(covariate.data.values[:1], covariate.data.grid)
        for name, covariate in (covariates or {}).items()
    }
    fits = [(fit, fit.update(curves.values[:1], later)) for fit in (in_r, in_numpy)]
    found, expected = ([fit.forecast(3).mean for fit in pair] for pair in fits)
    np.testing.assert_allclose(found, expected, atol=2e-2 * curves.values.std())


@st.composite
def grids_and_bases(draw):
    points = draw(st.integers(12, 200))
    steps = {
        "even": np.ones(points),
        "jittered": np.random.default_rng(points).uniform(0.2, 1, points),
        "widening": np.geomspace(1, 50, points),
    }
    grid = steps[draw(st.sampled_from(list(steps)))].cumsum()
    if draw(st.booleans()):
        periods = draw(st.integers(1, 16) | st.floats(0.1, 9))
        return grid, fb.Fourier(2 * draw(st.integers(1, 6)) + 1, np.ptp(grid) / periods)
    order = draw(st.integers(2, 8))
    return grid, fb.BSpline(order + draw(st.integers(1, 20) | st.just(0)), order)


@settings(max_examples=60)
@given(grids_and_bases(), st.integers(0, 99))
def test_the_engines_agree_on_any_grid_basis_and_period(grid_and_basis, seed):
    grid, basis = grid_and_basis
    noise = fb.Curves(np.random.default_rng(seed).normal(size=(102, len(grid))), grid)
    try:
        smooth = noise.smooth(basis, engine="numpy").values
    except fb.DataError:
        assume(False)
    values = persistent_scores(seed, 2) @ smooth[:2] + 0.05 * smooth[2:]
    assert_engines_agree(fb.Curves(values, grid), fb.VAR(1, 2), basis)


def waves(cycles, seed=0):
    """Curves on 0 to 320 that hold one wave, which fits that many times."""
    grid = np.arange(321)
    angles = 2 * np.pi * cycles * grid / 320
    values = persistent_scores(seed, 2) @ [np.sin(angles), np.cos(angles)]
    noise = np.random.default_rng(seed).normal(0, 0.02, values.shape)
    return fb.Curves(values + noise, grid)


@pytest.mark.parametrize(
    "cycles, basis",
    [
        (2, fb.Fourier(5, 160)),
        (16, fb.Fourier(5, 20)),
        (8, fb.Fourier(21)),
        (32, fb.Fourier(101)),
        (8, fb.BSpline(48)),
    ],
    ids=str,
)
def test_the_engines_agree_on_waves_that_fit_the_span_many_times(cycles, basis):
    assert_engines_agree(waves(cycles), fb.VAR(1, 2), basis)


@pytest.mark.parametrize("basis", [fb.Fourier(3, 40), fb.Fourier(21)], ids=str)
def test_the_engines_agree_on_a_covariate_whose_wave_fits_many_times(basis):
    cause = waves(8)
    values = np.roll(cause.values, 1, axis=0) + 0.1 * waves(4, seed=1).values
    covariate = fb.Covariate(cause, n_components=2, basis=basis)
    curves = fb.Curves(values, cause.grid)
    assert_engines_agree(curves, fb.VAR(0, 2), covariates={"cause": covariate})


def test_numpy_equals_r_with_the_exact_gram_matrix(pm10, tmp_path):
    fit = fb.Model(fb.VAR(3, 5), basis=fb.BSpline(20), season=None, engine="numpy").fit(
        pm10
    )
    np.savetxt(tmp_path / "curves.txt", pm10.values)
    command, environment = rscript_command()
    command += [Path(__file__).with_name("exact_gram.R"), tmp_path / "curves.txt"]
    printed = subprocess.check_output(command, env=environment, text=True)
    ours = np.append(fit.eigenvalues, fit.forecast(5).mean)
    np.testing.assert_allclose(ours, np.array(printed.split(), dtype=float), rtol=1e-8)


def test_only_the_r_engine_calls_r_and_once_for_each_step(days, monkeypatch):
    from functs_bridge.r import session

    calls, real = [], session.call
    monkeypatch.setattr(session, "call", lambda f, **a: calls.append(f) or real(f, **a))
    fb.Model(engine="numpy").fit(days).forecast(level=90)
    fit = fb.Model().fit(days[:-1])
    fit.update(days[-1:], reestimate=False).forecast(3, level=90)
    assert calls == ["engine_smooth", "engine_fpca", "engine_var"]
