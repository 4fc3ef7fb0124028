import numpy as np
import pytest

import functs_bridge as fb
from functs_bridge.utils.regression import RidgePath, recursive_fits


def test_the_search_skips_cells_with_under_three_rows_a_coefficient(pm10):
    table = fb.Model().fit(pm10[:40]).ffpe
    p, d = np.meshgrid(table.index, table.columns, indexing="ij")
    np.testing.assert_array_equal(table.notna(), p * d + 1 <= (40 - p) / 3)


def test_the_search_skips_tiny_components_but_an_explicit_choice_may_not():
    curves = fb.simulate(200, ar=0.5 * np.eye(3), sigma=[1, 0.5, 1e-3], seed=0)
    basis = fb.Fourier(3)
    assert list(fb.Model(basis=basis).fit(curves).ffpe.notna().any()) == [1, 1, 0]
    assert fb.Model(fb.VAR(30, 3), basis=basis).fit(curves).n_components == 3


@pytest.mark.parametrize("count", [60, 2500])
def test_ffpe_is_its_formula_on_ill_conditioned_scores(count):
    sigma = np.geomspace(1, 1e-4, 5)
    curves = fb.simulate(count, ar=0.999 * np.eye(5), sigma=sigma, seed=0)
    model = fb.Model(fb.VAR(n_components=4, max_order=3), basis=fb.Fourier(5))
    fit = model.fit(curves)
    scores = fit.scores.to_numpy()
    for p in range(4):
        m, k = count - p, 4 * p
        lags = [scores[p - j : count - j] for j in range(1, p + 1)]
        design = np.column_stack([np.ones(m), *lags])
        rss = np.linalg.lstsq(design, scores[p:], rcond=None)[1].sum()
        expected = (m + k) / (m - k) * rss / (m - 1) + fit.eigenvalues.iloc[4]
        assert fit.ffpe.loc[p, 4] == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("columns", [5, 80])
def test_updated_factors_equal_a_refit_at_every_origin(columns):
    random = np.random.default_rng(0)
    design = random.normal(size=(400, 1)) + 1e-5 * random.normal(size=(400, columns))
    targets, sizes = random.normal(size=(400, 2)), np.arange(100, 400)
    updated = recursive_fits(design, targets, sizes)
    for size, slopes in zip(sizes[::23], updated[::23]):
        refit = np.linalg.lstsq(design[:size], targets[:size], rcond=None)[0]
        np.testing.assert_allclose(
            design[size] @ slopes, design[size] @ refit, atol=1e-7
        )


@pytest.mark.parametrize("columns", [5, 40])
def test_updated_factors_pass_through_rows_where_a_column_is_still_constant(columns):
    random = np.random.default_rng(0)
    design, targets = random.normal(size=(300, columns)), random.normal(size=(300, 2))
    design[:, 0], design[:150, 1] = 1.0, 3.0
    sizes = np.arange(100, 300)
    updated = recursive_fits(design, targets, sizes)
    for size, slopes in zip(sizes, updated):
        if size != 150:  # where the first row that differs is the one to forecast
            refit = np.linalg.lstsq(design[:size], targets[:size], rcond=None)[0]
            np.testing.assert_allclose(
                design[size] @ slopes, design[size] @ refit, atol=1e-7
            )


@pytest.mark.parametrize("columns", [4, 30])
def test_leave_one_out_errors_equal_those_of_leaving_one_out(columns):
    random = np.random.default_rng(0)
    design, targets = random.normal(size=(12, columns)), random.normal(size=(12, 2))
    (errors,) = RidgePath(design).leave_one_out(targets, np.array([0.5]))
    x, y = design[1:] - design[1:].mean(axis=0), targets[1:]
    slopes = np.linalg.solve(x.T @ x + 0.5 * np.eye(columns), x.T @ y)
    forecast = y.mean(axis=0) + (design[0] - design[1:].mean(axis=0)) @ slopes
    np.testing.assert_allclose(errors[0], targets[0] - forecast)
