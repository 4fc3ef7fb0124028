"""The simulation studies, with fewer runs than the paper's."""

import numpy as np
import pandas as pd
import pytest

import functs_bridge as fb
from functs_bridge import paper


@pytest.fixture(scope="module")
def far():
    return paper.far(10, engine="numpy")


def test_every_cell_of_tables_6_1_and_6_2_matches(far):
    assert far.groupby("table").size().to_dict() == {"6.1": 80, "6.2": 64}
    assert set(far["status"]) == {"match"}


def test_table_6_1_matches_closely_on_average(far):
    # A column's mean over its 8 settings has 80 runs behind it, so it must meet the
    # tolerance for one cell of a full run.
    table = far[far["table"] == "6.1"]
    bias = (table["ours"] - table["published"]).groupby(table["column"]).mean()
    assert bias.abs().max() < 0.2
    assert bias[bias.index.str.contains("PVE|fFPE")].abs().max() < 0.06


def test_bkr_misses_an_effect_at_lag_2_alone_and_ffpe_finds_it(far):
    ours = far.set_index(["row", "column"])["ours"]
    assert ours["0.0, 0.8; BKR", "n = 1000: p = 0"] >= 70
    assert ours["0.0, 0.8; fFPE", "n = 1000: p = 2"] >= 80


def test_table_6_3_differs_from_the_paper_in_three_known_cells():
    cells = paper.farma(10, engine="numpy")
    known = cells[cells["reason"] != ""]
    assert known["published"].tolist() == [2.96, 0.82, 2.24]
    assert known["ours"].tolist() == pytest.approx([2.51, 0.94, 1.86], abs=0.15)
    assert "mismatch" not in set(cells["status"])


def test_the_vector_method_wins_only_where_scores_drive_one_another():
    turning, diagonal = paper.scalar(150, engine="numpy")["ours"]
    assert turning == pytest.approx(0.50, abs=0.06)
    assert diagonal == pytest.approx(1.01, abs=0.015)


def test_the_numbers_depend_on_the_seed_and_not_on_the_jobs():
    one, two = (paper.farma(2, engine="numpy", n_jobs=jobs) for jobs in (1, 2))
    pd.testing.assert_frame_equal(one, two, check_exact=True)
    assert not np.allclose(paper.farma(2, engine="numpy", seed=1)["ours"], one["ours"])


def test_the_r_engine_gives_the_ratios_of_the_numpy_engine():
    through_r, alone = (paper.scalar(5, engine=engine) for engine in ("r", "numpy"))
    np.testing.assert_allclose(through_r["ours"], alone["ours"], atol=0.005)


@pytest.mark.parametrize(
    "options, message",
    [({"runs": 1}, "from 2"), ({"seed": -1}, "seed"), ({"engine": "x"}, "engine")],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(fb.DataError, match=message):
        paper.far(**options)
