"""Section 7 through the public API, beside the paper and plain R."""

import numpy as np
import pandas as pd
import pytest

import functs_bridge as fb
from functs_bridge import paper


@pytest.fixture
def cells(pm10_cells, engine):
    return pm10_cells[engine]


def ours(cells, column, table="7.1"):
    return cells.query("table == @table and column == @column")["ours"].tolist()


def test_fpe_gives_the_published_column(cells):
    assert ours(cells, "p_a") == [1, 3, 4, 3, 2]
    assert ours(cells, "d_a") == [3] * 5
    mse, median = [1.33, 2.69, 2.05, 2.25, 1.22], [1.28, 2.38, 1.33, 1.34, 1.12]
    assert ours(cells, "MSE_a") == pytest.approx(mse, abs=0.015)
    assert ours(cells, "MED_a") == pytest.approx(median, abs=0.015)


def test_bkr_by_the_papers_scripts_gives_the_published_column(cells):
    table = "7.1 as published"
    assert ours(cells, "p_b", table) == [1] * 5
    assert ours(cells, "d_b", table) == [3, 3, 2, 2, 2]
    mse, median = [1.28, 5.23, 4.05, 2.44, 1.82], [1.23, 5.34, 2.56, 1.67, 1.60]
    assert ours(cells, "MSE_b", table) == pytest.approx(mse, abs=0.02)
    assert ours(cells, "MED_b", table) == pytest.approx(median, abs=0.02)
    assert set(cells.query("table == @table")["status"]) == {"match"}


def test_bkr_as_defined_equals_plain_r_or_is_unchecked_without_it(cells, engine):
    bkr = cells[(cells["table"] == "7.1") & cells["column"].str.endswith("_b")]
    errors = bkr[bkr["column"].str.startswith("M")]
    assert errors["reason"].str.contains("never add the mean back").all()
    if engine == "r":
        np.testing.assert_allclose(bkr["ours"], bkr["expected"], rtol=0, atol=1e-8)
        assert errors["status"].tolist() == ["known difference"] * 10
    else:
        assert bkr["expected"].isna().all()
        assert bkr["status"].tolist() == ["unchecked"] * 20


def test_three_components_explain_what_the_paper_says(cells):
    shares = cells.loc[cells["table"] == "explained", "ours"]
    assert shares.tolist() == pytest.approx([72, 10, 7], abs=1)
    assert shares.sum() == pytest.approx(89, abs=1)


@pytest.mark.parametrize(
    "columns, days, message",
    [
        (["temp_graz", "other"], 182, "temp_kalkleiten"),
        (["temp_graz", "temp_kalkleiten"], 172, "lacks 10 of the study's 175 days"),
    ],
)
def test_the_wrong_temperatures_are_refused(tmp_path, columns, days, message):
    stamps = pd.date_range("2010-10-01", periods=48 * days, freq="30min", name="time")
    values = np.random.default_rng(1).normal(size=(len(stamps), 2)).round(2)
    pd.DataFrame(values, stamps, columns).to_csv(tmp_path / "wrong.csv")
    with pytest.raises(fb.DataError, match=message):
        paper.pm10(tmp_path / "wrong.csv", engine="numpy")
