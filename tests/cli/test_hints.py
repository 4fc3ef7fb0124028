"""The usual mistakes of a first use get a hint."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

NO2 = "Nitrogen dioxide (NO2), hourly mean in µg/m³"


@pytest.fixture
def run_on_air(run_command):
    """Runs a command on 40 days of two pollutants."""
    times = pd.date_range("2024-03-01", periods=40 * 24, freq="60min", name="time")
    values = np.random.default_rng(0).normal(30, 3, (len(times), 2))
    pd.DataFrame(values, times, [NO2, "ozone"]).to_csv("air.csv")

    def run(name, words=""):
        engine = [] if name == "inspect" else ["--engine", "numpy"]
        return run_command(name, "air.csv", *engine, *words.split())

    return run


@pytest.mark.parametrize(
    "words, hint",
    [
        ("--value NO2", f"The nearest: {NO2!r}.\n"),
        ("--value ozon3", "The nearest: 'ozone'.\n"),
        ("--value wind", "The columns are 'time'"),
        ("--predictor arima", "Did you mean scorewise:arima?"),
        ("--predictor rigde", "Did you mean ridge?"),
        ("--output page.xml", "For a page to share, use .html."),
        ("--holidays Germany", "--holidays DE."),
        ("--holidays Atlantis", "must be a code such as"),
        ("--value ozone --season 24", "The pattern within a day needs no flag."),
        ("--value ozone --season 168", "For 168 readings, use --season 7."),
    ],
)
def test_an_error_says_what_was_probably_meant(run_on_air, words, hint):
    done = run_on_air("forecast", words)
    assert done.exit_code == 2 and hint in done.stderr


@pytest.mark.parametrize("series", ["--value ozone", "--columns all --jobs 1"])
@pytest.mark.parametrize("name", ["forecast", "backtest"])
def test_a_horizon_in_readings_is_explained(run_on_air, name, series):
    hint = "--horizon 48 means 48 days. For 48 readings, use --horizon 2."
    assert hint in run_on_air(name, f"{series} --horizon 48").stderr
    assert "Note:" not in run_on_air(name, f"{series} --horizon 2").stderr


def test_a_backtest_of_auto_mentions_refit_unless_it_is_given(run_on_air):
    words = (
        "--value ozone --predictor auto --n-test 39"  # refused, so nothing is fitted
    )
    assert "39 times, which is slow. With --refit 10" in (
        run_on_air("backtest", words).stderr
    )
    assert "slow" not in run_on_air("backtest", f"{words} --refit 1").stderr


def test_inspect_shows_the_choice_among_several_series(run_on_air):
    done = run_on_air("inspect")
    assert done.exit_code == 0 and "Choose one with --value" in done.stdout
    pd.read_csv("air.csv").melt("time", var_name="gas").to_csv("air.csv", index=False)
    done = run_on_air("inspect")
    assert done.exit_code == 0 and "--where" in done.stdout
    Path("air.csv").write_text("nothing to read")
    assert run_on_air("inspect").exit_code == 2
