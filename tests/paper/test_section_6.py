"""The simulation studies, with fewer runs than the paper's."""

import numpy as np
import pandas as pd
import pytest

import functs_bridge as fb
from functs_bridge import paper
from functs_bridge.paper.simulations import MonteCarlo
from functs_bridge.utils.choices import SEED

RUNS, POINTS = 10, 25
SIGMAS = {"1.2^-l": 1.2 ** -np.arange(1, 22), "1/l": 1 / np.arange(1, 22)}


@pytest.fixture(scope="module")
def far():
    return paper.far(RUNS, engine="numpy")


@pytest.fixture(scope="module")
def excess(far, fourier, true_forecasts):
    """A long series' MSE in Table 6.1, less the true operators' on the same curves."""
    ours = far.set_index(["row", "column"])["ours"]
    setup = MonteCarlo(RUNS, SEED, n_jobs=1, engine="numpy")

    def true_error(kappas, decay, run):
        setting = f"{kappas[0]}, {kappas[1]} 1000 {decay}"
        random = np.random.default_rng(setup.stream(setting, run))
        process = fb.Process(kappas, sigma=SIGMAS[decay], seed=random)
        curves = process.simulate(1000, grid=POINTS, seed=random)
        coefficients = fourier(curves.values, 21)
        errors = coefficients[-100:] - true_forecasts(process, coefficients, 100)
        return np.sum(errors**2) / 100

    def by_method(kappas, decay):
        least = np.mean([true_error(kappas, decay, run) for run in range(RUNS)])
        row = ours[f"{kappas[0]}, {kappas[1]}; n = 1000"]
        return row[f"{decay}: MSE_a"] - least, row[f"{decay}: MSE_b"] - least

    return by_method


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


@pytest.mark.parametrize("decay", SIGMAS)
@pytest.mark.parametrize("kappas, order", [((0.8, 0.0), 1), ((0.0, 0.8), 2)])
def test_ffpe_loses_less_to_the_true_operators_than_a_var_on_every_component(
    excess, kappas, order, decay
):
    # Each regressor of that VAR adds 1/n of the innovations' variance.
    full_var = np.sum(SIGMAS[decay] ** 2) * (21 * order + 1) / 900
    assert 0 < excess(kappas, decay)[0] < full_var


@pytest.mark.parametrize("decay", SIGMAS)
def test_bkr_loses_no_more_to_the_true_operator_than_in_the_paper(far, excess, decay):
    published = far.set_index(["row", "column"])["published"]
    in_paper = published["0.8, 0.0; n = 1000", f"{decay}: MSE_b"]
    ffpe, bkr = excess((0.8, 0.0), decay)
    assert ffpe < bkr < in_paper - np.sum(SIGMAS[decay] ** 2)


def test_bkr_misses_an_effect_at_lag_2_alone_and_ffpe_finds_it(far):
    ours = far.set_index(["row", "column"])["ours"]
    assert ours["0.0, 0.8; BKR", "n = 1000: p = 0"] >= 70
    assert ours["0.0, 0.8; fFPE", "n = 1000: p = 2"] >= 80


def test_table_6_3_matches_but_for_three_unchecked_cells():
    cells = paper.farma(RUNS, engine="numpy")
    others = cells[cells["status"] != "match"]
    assert others["published"].tolist() == [2.96, 0.82, 2.24]
    assert set(others["status"]) == {"unchecked"} and others["expected"].isna().all()
    # As the report says, BKR does better there than in the paper, but not than fFPE.
    farma = cells[cells["row"].str.startswith("FARMA")].set_index("column")
    for decay in SIGMAS:
        ffpe, bkr = farma.loc[f"{decay}: MSE_a"], farma.loc[f"{decay}: MSE_b"]
        assert ffpe["ours"] < bkr["ours"] < bkr["published"] - 0.1


def test_the_seed_changes_the_scatter_and_no_tolerance():
    one, other = (paper.farma(2, engine="numpy", seed=seed) for seed in (1, 2))
    assert not np.allclose(one["error"], other["error"])
    assert one["tolerance"].tolist() == other["tolerance"].tolist()


def test_the_vector_method_wins_only_where_scores_drive_one_another():
    cells = paper.scalar(150, engine="numpy")
    turning, diagonal = cells["ours"]
    # The paper's "half", within four standard errors of a median of 150 runs.
    assert turning == pytest.approx(0.5, abs=0.06)
    # Both methods are right here, and fit 4 and 2 coefficients a score on 180 curves.
    assert diagonal == pytest.approx((1 + 4 / 180) / (1 + 2 / 180), abs=0.01)
    assert set(cells["status"]) == {"unchecked"}  # the paper gives no number


def test_the_numbers_do_not_depend_on_the_jobs():
    one, two = (paper.farma(2, engine="numpy", n_jobs=jobs) for jobs in (1, 2))
    pd.testing.assert_frame_equal(one, two, check_exact=True)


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
