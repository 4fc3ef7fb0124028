"""A backtest says in words whether a model really differs from Naive."""

import numpy as np
import pandas as pd
import pytest

import functs_bridge as fb


@pytest.fixture
def said(run_command):
    def backtest(values, flags):
        pd.DataFrame(values).to_csv("in.csv", index_label="curve")
        words = f"backtest in.csv --predictor mean --engine numpy {flags}".split()
        result = run_command(*words)
        assert result.exit_code == 0, result.stderr
        return result.stderr.splitlines()[-1]

    return backtest


@pytest.mark.parametrize(
    "n_test, start",
    [
        (60, "mean is worse than naive"),
        (5, "Too few test curves to tell mean from naive"),
    ],
)
def test_the_mean_loses_to_naive_on_a_trend(days, said, n_test, start):
    rising = days.values + np.arange(120)[:, None]
    verdict = said(rising, f"--n-test {n_test} --refit 10")
    assert verdict.startswith(start) and "times as high" in verdict


def test_the_mean_beats_naive_on_white_noise(said):
    noise = np.random.default_rng(0).normal(size=(200, 8))
    verdict = said(noise, "--n-test 60 --refit 0")
    assert verdict.startswith("mean is better than naive") and "% lower" in verdict


def test_equally_good_models_are_not_told_apart(said):
    curves = fb.simulate(400, ar=0.5 * np.eye(3), grid=8, seed=0)
    assert "not clearly different" in said(curves.values, "--n-test 50 --refit 0")
