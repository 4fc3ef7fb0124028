"""Table 7.1's FPEX columns, beside the paper and plain R."""

import numpy as np
import pytest


@pytest.fixture
def fpex(pm10_cells):
    """The FPEX cells by engine."""
    return {
        engine: cells[cells["column"].str.endswith("_c")]
        for engine, cells in pm10_cells.items()
    }


def test_fpex_by_the_papers_scripts_gives_the_published_column(fpex, engine):
    cells = fpex[engine].query("table == '7.1 as published'")
    ours = cells.groupby("column")["ours"].agg(list)
    assert ours["p_c"] == [2, 3, 3, 3, 1]
    assert ours["d_c"] == [3, 3, 3, 3, 5]
    assert ours["MSE_c"] == pytest.approx([1.32, 2.50, 1.93, 1.83, 1.05], abs=0.02)
    assert ours["MED_c"] == pytest.approx([0.88, 1.45, 1.26, 1.14, 0.89], abs=0.04)
    assert cells["status"].tolist() == ["match"] * 20


def test_fpex_as_defined_equals_plain_r(fpex):
    in_r, in_numpy = (fpex[engine].query("table == '7.1'") for engine in ("r", "numpy"))
    assert set(in_r["status"]) == {"match", "known difference"}
    np.testing.assert_allclose(in_r["ours"], in_r["expected"], rtol=0, atol=1e-8)
    # pca.fd integrates numerically, and the NumPy engine exactly.
    np.testing.assert_allclose(in_numpy["ours"], in_r["expected"], atol=0.01)
