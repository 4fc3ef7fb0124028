"""forecast --statistic, covariates with --by, and backtest's verdicts."""

import io
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import functs_bridge as fb

MODEL = fb.Model(engine="numpy")


@pytest.fixture
def run(days, run_command):
    days.to_frame().to_csv("wide.csv")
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


def test_a_statistic_is_that_of_the_apis_paths(days, run):
    words = "--statistic max --above 22 --level 80 --horizon 2 --seed 3 --n-paths 400"
    result = run(f"forecast wide.csv {words} --plot paths.png")
    peaks = MODEL.fit(days).simulate(2, 400, seed=3).values.max(axis=2)
    found = table(result)
    assert list(found) == ["curve", "mean", "median", "lo-80", "hi-80", "p-above"]
    assert found["curve"].tolist() == ["2024-04-30", "2024-05-01"]
    np.testing.assert_allclose(found["mean"], peaks.mean(axis=0))
    np.testing.assert_allclose(found["p-above"], (peaks > 22).mean(axis=0))
    assert f"above 22 is {found['p-above'][0]:.0%}." in result.stderr
    assert Path("paths.png").read_bytes().startswith(b"\x89PNG")


def test_a_saved_model_gives_the_same_chance_on_every_run(run):
    first = run("forecast wide.csv --statistic mean --above 20 --save job.fb")
    again = run("forecast wide.csv --statistic mean --above 20 --model job.fb")
    pd.testing.assert_frame_equal(table(again), table(first))


def test_no_chance_is_called_certain(run):
    assert "is over 99%" in run("forecast wide.csv --statistic sum --above 0").stderr


@pytest.mark.parametrize(
    "words, message",
    [
        ("--above 0", "need --statistic"),
        ("--statistic mean --bias-adjust", "for whole curves"),
        ("--statistic mean --above nan", "finite"),
    ],
)
def test_flags_that_would_be_ignored_are_refused(run, words, message):
    result = run(f"forecast wide.csv {words}")
    assert result.exit_code == 2 and message in result.stderr


@pytest.mark.parametrize("question", ["--level 80", "--statistic mean --above 20"])
def test_each_series_gets_what_it_would_get_alone(sites, run, question):
    words = f"forecast sites.csv --value load --covariate heat:0 {question}"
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


def test_the_demo_ends_with_the_chance_of_passing_the_limit(
    pm10, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.argv", ["demo.py", "--engine", "numpy"])
    runpy.run_path(str(Path(__file__).parents[2] / "examples" / "demo.py"))["main"]()
    paths = fb.Model(transform="sqrt", engine="numpy").fit(pm10).simulate(seed=1)
    chance = np.mean(paths.values.mean(axis=2) > 50)
    assert capsys.readouterr().out.endswith(f"the limit of 50 is {chance:.0%}.\n")
