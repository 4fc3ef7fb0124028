"""Runs the tests with pandas 3's behaviour, if FUNCTS_BRIDGE_FUTURE_PANDAS is set."""

import os

import pandas as pd


def pytest_configure():
    is_old = int(pd.__version__.partition(".")[0]) < 3
    if is_old and os.environ.get("FUNCTS_BRIDGE_FUTURE_PANDAS"):
        pd.set_option("mode.copy_on_write", True)
        os.environ["PANDAS_COPY_ON_WRITE"] = "1"  # for the commands that tests start
