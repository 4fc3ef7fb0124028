"""Data and predictors that many tests share."""

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from hypothesis import settings

import functs_bridge as fb
from functs_bridge.cli import main

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

PREDICTORS = {
    "var": fb.VAR(),
    "yule-walker": fb.VAR(method="yule-walker"),
    "bosq": fb.Bosq(2),
    "bkr": fb.BKR(),
    "innovations": fb.Innovations(),
    "scorewise": fb.Scorewise(),
    "ets": fb.Scorewise("ets", n_components=2),
    "arima": fb.Scorewise("arima", n_components=2),
    "drift": fb.Drift(),
    "kernel": fb.Kernel(),
    "ridge": fb.Ridge(),
    "auto": fb.Auto(),
    "naive": fb.Naive(),
    "mean": fb.Mean(),
}


@pytest.fixture(scope="session", params=PREDICTORS.values(), ids=PREDICTORS.keys())
def predictor(request):
    return request.param


@pytest.fixture(params=["r", "numpy"])
def engine(request):
    return request.param


@pytest.fixture(scope="session")
def pm10():
    return fb.datasets.pm10()


@pytest.fixture(scope="session")
def days():
    """120 positive daily curves of a FAR(1), on 12 points."""
    curves = fb.simulate(120, ar=0.7 * np.eye(5), grid=12, seed=1)
    index = pd.date_range("2024-01-01", periods=120)
    return fb.Curves(curves.values + 20, np.arange(0, 24, 2), index)


@pytest.fixture
def run_command(tmp_path, monkeypatch):
    """Run functs-bridge in an empty folder, with its two streams kept apart."""
    monkeypatch.chdir(tmp_path)
    try:
        runner = CliRunner(mix_stderr=False)
    except TypeError:  # from click 8.2 they always are
        runner = CliRunner()
    return lambda *words: runner.invoke(main, map(str, words), catch_exceptions=False)
