"""A small fleet of meters."""

import pandas as pd
import pytest

import functs_bridge as fb


@pytest.fixture
def wide():
    """90 days of three meters, a column each, with a reading every two hours."""
    stamps = pd.date_range("2024-01-01", periods=90 * 12, freq="120min", name="time")
    columns = {
        name: 20 + fb.simulate(90, ar=0.6, grid=12, seed=seed).values.ravel()
        for seed, name in enumerate(["north", "south", "east"])
    }
    return pd.DataFrame(columns, stamps)


@pytest.fixture
def long(wide):
    return wide.rename_axis("ds").reset_index().melt("ds", None, "unique_id", "y")


@pytest.fixture(scope="session")
def model():
    return fb.Model(fb.Ridge(), engine="numpy", outliers="keep")


@pytest.fixture
def reloaded(tmp_path):
    def again(fits):
        fits.save(tmp_path / "panel.fb")
        return fb.load(tmp_path / "panel.fb")

    return again
