"""FPEX as Section 7 defines it. The values are from independent code."""

import os
from pathlib import Path

import pytest

from functs_bridge import paper


@pytest.mark.parametrize("engine", ["r", "numpy"])
def test_fpex_gives_the_values_of_the_method_as_defined(engine):
    file = Path(os.environ["FUNCTS_BRIDGE_OUTSIDE_DATA"], "data", "graz_2010.csv")
    cells = paper.pm10(file, engine=engine)
    ours = cells.groupby("column")["ours"].agg(list)
    assert ours["p_c"] == [1, 3, 3, 3, 1]
    assert ours["d_c"] == [3] * 5
    assert ours["MSE_c"] == pytest.approx([1.31, 2.43, 1.69, 2.35, 1.05], abs=0.02)
    assert "mismatch" not in set(cells["status"])
