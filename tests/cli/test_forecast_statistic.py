"""forecast --statistic: one number for each curve, from simulated paths."""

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


def test_the_demo_ends_with_the_chance_of_passing_the_limit(
    pm10, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.argv", ["demo.py", "--engine", "numpy"])
    runpy.run_path(str(Path(__file__).parents[2] / "examples" / "demo.py"))["main"]()
    paths = fb.Model(transform="sqrt", engine="numpy").fit(pm10).simulate(seed=1)
    chance = np.mean(paths.values.mean(axis=2) > 50)
    assert capsys.readouterr().out.endswith(f"the limit of 50 is {chance:.0%}.\n")
