"""The commands that score: backtest's flags, and score on a job's archive."""

import io

import numpy as np
import pandas as pd
import pytest

import functs_bridge as fb

pytestmark = pytest.mark.filterwarnings("ignore::functs_bridge.DataWarning")
QUICK = "--predictor mean --engine numpy --season none --jobs 1"
MEAN = fb.Model(fb.Mean(), engine="numpy", season=None)


@pytest.fixture
def meters(run_command):
    """Two meters in all.csv. From 26 February, b reads half as much again."""
    stamps = pd.date_range("2024-01-01", periods=6 * 60, freq="240min", name="time")
    noise = np.random.default_rng(0).normal(0, 2, (len(stamps), 2))
    table = pd.DataFrame(noise + [100, 50], stamps, ["a", "b"])
    table.loc["2024-02-26":, "b"] *= 1.5
    table.to_csv("all.csv")
    return table


@pytest.fixture
def command(run_command):
    return lambda line: run_command(*line.split())


def table_of(done):
    assert done.exit_code == 0, done.stderr
    return pd.read_csv(io.StringIO(done.stdout))


def test_the_series_that_got_worse_is_named_and_a_retired_one_is_not(command, meters):
    archive = fb.Archive("issued.db")
    for day in range(45, 60):
        archive.add(fb.forecast_many(meters[: 6 * day], MEAN, level=80, n_jobs=1))
    done = command("score issued.db all.csv --columns all")
    scores = table_of(done).set_index("series")
    assert list(scores)[:5] == ["count", "bias", "mae", "rmse", "coverage-80"]
    assert scores["worse_since"].dropna().to_dict() == {"b": "2024-02-26"}
    assert done.stderr.startswith("b has got worse: since 2024-02-26")
    later = meters["a"].shift(60, freq="D")
    archive.add(MEAN.fit(later[:-6]).forecast(), "new")
    assert archive.score({**meters, "new": later})["worse_by"].isna().all()


def test_a_job_archives_what_it_delivers(command, meters):
    meters[:-12].to_csv("past.csv")
    job = f"forecast past.csv {QUICK} --horizon 2 --level 80 --archive issued.db"
    for flags in ("--value a", "--value b --archive-as south", "--value a"):
        delivered = table_of(command(f"{job} {flags}"))
    kept = fb.Archive("issued.db").to_frame("a")
    np.testing.assert_allclose(kept["hi-80"], delivered["hi-80"])
    found = table_of(
        command("score issued.db all.csv --value a --by-step --scores bias")
    )
    errors = (delivered["mean"].to_numpy() - meters["a"][-12:].to_numpy()).reshape(2, 6)
    np.testing.assert_allclose(found["bias"], errors.mean(axis=1), atol=1e-6)
    south = table_of(command("score issued.db all.csv --value b --archive-as south"))
    assert south["series"].tolist() == ["south"]
    early = command("score issued.db past.csv --columns all")
    assert early.exit_code == 2 and "has a reading" in early.stderr


@pytest.mark.parametrize(
    "line, message",
    [
        ("forecast all.csv --archive all.csv", "would overwrite the input"),
        ("forecast all.csv --archive x.db --statistic max", "keeps whole curves"),
        ("forecast all.csv --archive-as a", "add --archive"),
        ("score x.db all.csv", "there is no archive"),
        ("score all.csv x.db", "not a database"),
        ("score x.db all.csv --output x.db", "would overwrite the input"),
        ("backtest absent.csv --scores interval-90", "with that --level"),
        ("backtest absent.csv --scores mase,smape", "no score 'smape'"),
        ("backtest absent.csv --by-step --by-point", "does not go with"),
    ],
)
def test_a_mistake_is_refused_before_any_work(command, meters, line, message):
    done = command(line)
    assert done.exit_code == 2 and message in done.stderr


@pytest.mark.parametrize("series", ["--value a", "--columns a"])
def test_a_backtest_takes_its_scores_scale_and_baseline(command, meters, series):
    done = command(
        f"backtest all.csv {series} {QUICK} --n-test 12 --refit 0 --baseline naive:7 "
        "--scale log --scores mae,bias --by-point --forecasts rows.csv"
    )
    logs = np.log(meters["a"]).to_numpy().reshape(60, 6)
    errors = logs[-19:-7] - logs[-12:]
    found = table_of(done).query("model == 'naive:7'")
    np.testing.assert_allclose(found["mae"], np.abs(errors).mean(axis=0), rtol=1e-5)
    scores = fb.score(pd.read_csv("rows.csv"), by="model", scale="log")["mse"]
    assert f"{1 - scores['mean'] / scores['naive:7']:.1%} lower" in done.stderr
