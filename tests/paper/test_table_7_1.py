"""Section 7 through the public API. BKR's values are from independent code."""

import numpy as np
import pandas as pd
import pytest

import functs_bridge as fb
from functs_bridge import paper


@pytest.fixture(scope="module", params=["r", "numpy"])
def engine(request):
    return request.param


@pytest.fixture(scope="module")
def cells(engine):
    return paper.pm10(engine=engine)


def ours(cells, column):
    return cells.loc[cells["column"] == column, "ours"].tolist()


def test_fpe_gives_the_published_column(cells):
    assert ours(cells, "p_a") == [1, 3, 4, 3, 2]
    assert ours(cells, "d_a") == [3] * 5
    mse, median = [1.33, 2.69, 2.05, 2.25, 1.22], [1.28, 2.38, 1.33, 1.34, 1.12]
    assert ours(cells, "MSE_a") == pytest.approx(mse, abs=0.015)
    assert ours(cells, "MED_a") == pytest.approx(median, abs=0.015)


def test_bkr_gives_the_values_of_the_method_as_defined(cells):
    assert ours(cells, "p_b") == [2, 1, 1, 1, 1]
    assert ours(cells, "d_b") == [3, 3, 3, 2, 2]
    mse = [1.51, 3.45, 2.29, 2.10, 1.29]
    assert ours(cells, "MSE_b") == pytest.approx(mse, abs=0.02)


def test_bkrs_errors_are_shown_as_differences_with_their_reason(cells):
    errors = cells[cells["column"] == "MSE_b"]
    assert errors["published"].tolist() == [1.28, 5.23, 4.05, 2.44, 1.82]
    assert set(errors["status"]) == {"known difference"}
    assert errors["reason"].str.contains("never add the mean back").all()
    assert "mismatch" not in set(cells["status"])


def test_three_components_explain_what_they_should(cells):
    shares = cells.loc[cells["table"] == "explained", "ours"].tolist()
    assert shares == pytest.approx([72.6, 10.7, 6.3], abs=0.1)


def test_each_blocks_ffpe_and_order_test_have_their_reference_values(engine):
    days = fb.datasets.pm10().to_frame().drop(pd.date_range("2010-12-29", periods=7))
    weeks = np.sqrt(days.to_numpy()).reshape(25, 7, 48)
    curves = fb.Curves((weeks - weeks.mean(axis=0)).reshape(175, 48))
    blocks = [curves[k : k + 100] for k in range(0, 75, 15)]
    options = {"basis": fb.BSpline(10), "season": None, "engine": engine}
    fpe, bkr = fb.Model(fb.VAR(max_order=5), **options), fb.Model(fb.BKR(), **options)
    least = [np.nanmin(fpe.fit(block).ffpe.to_numpy()) for block in blocks]
    assert least == pytest.approx([1.425, 1.475, 1.674, 1.671, 1.800], abs=0.005)
    second = [bkr.fit(block).tests[1].p_value for block in blocks]
    assert second == pytest.approx([0.009, 0.036, 0.041, 0.513, 0.959], abs=0.01)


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
