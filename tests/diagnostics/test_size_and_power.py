"""A small run of benchmarks/diagnostics.py."""

import runpy
from pathlib import Path

import pandas as pd
import pytest
from scipy import stats

pytestmark = pytest.mark.long

BENCHMARK = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks/diagnostics.py"))
RUNS = 150
NULLS = [
    "independent curves",
    "independent readings at 48 points",
    "heavy tails (t, 3 degrees)",
    "20% of readings and 10% of curves missing",
    "residuals: VAR(1, 3)",
    "residuals: VAR(3, 3), season 7",
]


def rates(name, runs):
    return BENCHMARK["rejections"](runs, 100, name).set_index("test")["rate"]


@pytest.fixture(scope="module")
def sizes():
    return pd.DataFrame({name: rates(name, RUNS) for name in NULLS})


@pytest.mark.parametrize("test", ["white noise", "acf", "stationarity"])
def test_a_true_null_is_rejected_about_one_time_in_twenty(sizes, test):
    assert 2.5 <= sizes.loc[test].mean() <= 8
    assert sizes.loc[test].max() <= 100 * stats.binom.ppf(0.999, RUNS, 0.05) / RUNS


def test_persistent_curves_still_pass_as_stationary():
    found = rates("FAR(1), 0.8 times the identity", RUNS)
    assert found["stationarity"] <= 8 and found["white noise"] == 100


@pytest.mark.parametrize(
    "name, test",
    [
        ("FMA(1), norm 0.8", "white noise"),
        ("residuals: VAR(1, 3) of a FAR(2)", "white noise"),
        ("FAR(1) whose mean shifts by 0.7", "stationarity"),
        ("random walk", "stationarity"),
    ],
)
def test_a_false_null_is_rejected_more_often_than_not(name, test):
    assert rates(name, 60)[test] > 50


def test_a_useless_covariate_is_kept_about_one_time_in_twenty():
    names = ["FAR(1)", "both spreads growing", "a season in both"]
    found = [BENCHMARK["covariate_rejections"](100, 100, name) for name in names]
    assert 2 <= sum(found) / len(found) <= 8.5
    assert BENCHMARK["covariate_rejections"](30, 100, "an effect of 0.4") >= 80
