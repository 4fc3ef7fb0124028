"""The fFPE table, and the guards on its search."""

import numpy as np
import pytest

import functs_bridge as fb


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
