from math import inf, nan

import pytest

from functs_bridge.paper.cells import Cell


@pytest.mark.parametrize(
    "ours, published, expected, status",
    [
        (1.05, 1, 1, "match"),
        (1.2, 1, 1, "mismatch"),
        (2, 1, 2, "known difference"),
        (1, 1, 2, "mismatch"),
        (1, 1, nan, "unchecked"),
        (1, nan, nan, "unchecked"),
        (nan, 1, 1, "mismatch"),
        (inf, nan, nan, "mismatch"),
    ],
)
def test_a_cell_passes_only_beside_a_number(ours, published, expected, status):
    cell = Cell("table", "row", "column", ours, published, expected, tolerance=0.1)
    assert cell.status == status
