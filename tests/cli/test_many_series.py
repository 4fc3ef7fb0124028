"""The commands on a file of several series, each with its own covariate."""

import io

import numpy as np
import pandas as pd
import pytest

import functs_bridge as fb


@pytest.fixture
def run(run_command):
    return lambda words: run_command(*words.split(), "--engine", "numpy")


@pytest.fixture
def sites(run):
    """Two sites whose load follows their own heat, which runs a day further."""
    stamps = pd.date_range("2024-01-01", periods=81 * 12, freq=pd.Timedelta(hours=2))
    records = {}
    for seed, site in enumerate("AB"):
        heat, noise = (fb.simulate(81, grid=12, seed=seed + k).values for k in (0, 9))
        load = np.append(20 + heat[:80] + noise[:80] / 10, [np.nan] * 12)
        records[site] = pd.DataFrame({"load": load, "heat": heat.ravel()}, stamps)
    pd.concat(records, names=["site", "time"]).to_csv("sites.csv")
    return records


def table(result):
    assert result.exit_code == 0, result.stderr
    return pd.read_csv(io.StringIO(result.stdout))


@pytest.mark.parametrize("flags", ["--level 80", "--statistic mean --above 20"])
def test_each_series_gets_what_it_would_get_alone(sites, run, flags):
    words = f"forecast sites.csv --value load --covariate heat:0 {flags}"
    found = table(run(f"{words} --by site --jobs 1"))
    for site in sites:
        rows = found[found["series"] == site].drop(columns="series")
        alone = table(run(f"{words} --where site={site}"))
        pd.testing.assert_frame_equal(rows.reset_index(drop=True), alone)


def test_one_series_empty_covariate_costs_the_other_nothing(sites, run):
    sites["B"]["heat"] = np.nan
    pd.concat(sites, names=["site", "time"]).to_csv("sites.csv")
    result = run("forecast sites.csv --value load --covariate heat --by site --jobs 1")
    assert result.exit_code == 1 and "Failed: B: covariate 'heat'" in result.stderr
    assert set(pd.read_csv(io.StringIO(result.stdout))["series"]) == {"A"}


def test_an_unknown_covariate_stops_the_whole_panel(sites, run):
    result = run("forecast sites.csv --value load --covariate wind --by site")
    assert result.exit_code == 2 and "wind" in result.stderr


def test_a_backtest_says_who_is_really_better(sites, run):
    words = "backtest sites.csv --value load --where site=A --covariate heat:0"
    result = run(f"{words} --n-test 30 --refit 0 --crps")
    scores = table(result).set_index("model")
    for score, name in (("mse", "mean squared error"), ("crps", "CRPS")):
        gain = 1 - scores.loc["var", score] / scores.loc["naive", score]
        assert (
            f"var is better than naive: its {name} is {gain:.1%} lower" in result.stderr
        )
