"""The commands on a file of several series, each with its own covariate."""

import io
from pathlib import Path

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


@pytest.fixture
def meters(sites):
    """The sites' loads as a wide table, with the heat of A."""
    columns = {name: record["load"] for name, record in sites.items()}
    return pd.DataFrame({**columns, "heat": sites["A"]["heat"]}).rename_axis("time")


def test_the_daily_job_of_a_long_file_is_that_of_each_series(sites, run):
    early = pd.concat(
        {k: x[: 61 * 12] for k, x in sites.items()}, names=["site", "time"]
    )
    early.loc[early.index.get_level_values("time") >= "2024-03-01", "load"] = np.nan
    early.to_csv("early.csv")
    first = "forecast early.csv --value load --covariate heat:0"
    run(f"{first} --by site --total all --save panel.fb --jobs 1")
    run(f"{first} --where site=B --save b.fb")
    for flags in ("--level 80", "--refit 20", "--refit 21"):
        done = run(f"forecast sites.csv --model panel.fb --jobs 1 {flags}")
        assert ("Refitted 2 series" in done.stderr) == (flags == "--refit 20")
        means = table(done).pivot(index="point", columns="series", values="mean")
        alone = table(run(f"forecast sites.csv --model b.fb {flags}"))
        np.testing.assert_allclose(means["B"], alone["mean"])
        np.testing.assert_allclose(means["all"], means["A"] + means["B"])


@pytest.mark.parametrize("columns", ["A,B", "all"])
def test_the_daily_job_of_a_wide_file_keeps_an_absent_column(meters, run, columns):
    meters[: 60 * 12].to_csv("early.csv")
    meters.drop(columns="B").to_csv("late.csv")
    run(f"forecast early.csv --columns {columns} --covariate heat --save m.fb --jobs 1")
    done = run("forecast late.csv --model m.fb --save m.fb --jobs 1")
    assert done.exit_code == 0 and "series 'B': the new data has no" in done.stderr
    assert {k: len(fit.curves) for k, fit in fb.load("m.fb").items()} == {
        "A": 80,
        "B": 60,
    }


def test_a_refused_series_exits_1_and_the_others_are_saved(meters, run):
    meters[: 60 * 12].to_csv("early.csv")
    meters.assign(B=meters["A"]).to_csv("late.csv")
    run("forecast early.csv --columns A,B --save m.fb --jobs 1")
    done = run("forecast late.csv --model m.fb --save m.fb --jobs 1")
    assert done.exit_code == 1 and "Failed: B: " in done.stderr
    assert [len(fit.curves) for fit in fb.load("m.fb").values()] == [80, 60]


def test_a_totals_peak_comes_from_the_sum_of_the_paths(meters, run):
    meters.to_csv("wide.csv")
    words = "forecast wide.csv --columns A,B --total all --statistic max --n-paths 99"
    fits = fb.fit_many(
        meters[["A", "B"]], fb.Model(engine="numpy"), totals={"all": None}
    )
    right = fits.simulate(1, 99, seed=0).summarize("max")["mean"]
    np.testing.assert_allclose(table(run(f"{words} --jobs 1"))["mean"], right)


@pytest.mark.parametrize("command", ["forecast", "backtest --n-test 12 --refit 0"])
def test_the_report_sums_nothing_and_names_the_failures(meters, run, command):
    meters.assign(**{"<C>": np.nan}).to_csv("wide.csv")
    done = run(f"{command} wide.csv --columns A,B,<C> --jobs 1 --output report.html")
    page = Path("report.html").read_text()
    assert done.exit_code == 1 and page.count("<img") == 2
    assert "Totals" not in page and "&lt;C&gt;</strong>: It failed" in page


def test_a_backtest_of_each_series(sites, run):
    words = "backtest sites.csv --value load --covariate heat:0 --n-test 12 --refit 0"
    done = run(f"{words} --by site")
    scores = table(done).set_index(["series", "model"])["mse"]
    alone = table(run(f"{words} --where site=B"))["mse"]
    np.testing.assert_allclose(scores["B"], alone)
    assert "var is clearly better than naive on" in done.stderr


@pytest.mark.parametrize(
    "flags, message",
    [
        ("--by site --columns load", "only one"),
        ("--where site=A --total all", "--total does not go with a single series"),
        ("--by site --together", "VAR has nothing to share"),
    ],
)
def test_flags_that_do_not_go_together_are_named(sites, run, flags, message):
    done = run(f"forecast sites.csv --value load {flags}")
    assert done.exit_code == 2 and message in done.stderr
