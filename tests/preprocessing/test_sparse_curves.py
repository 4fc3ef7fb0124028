"""Curves with most readings missing are filled from what other curves show."""

import numpy as np
import pytest

import functs_bridge as fb
from functs_bridge.evaluation.validation import validate

MODEL = fb.Model(fb.Naive(), engine="numpy", outliers="keep")
GRID = np.linspace(0, 1, 48)
SCORES = np.random.default_rng(0).normal(size=(200, 2))
# The afternoon mirrors the morning, which no line along the day could tell.
CURVES = 10 + SCORES @ [np.cos(np.pi * GRID), np.ones(48)]


def as_filled(fit):
    """`Naive` repeats the last curve."""
    return fit.forecast().mean.values[0]


@pytest.mark.parametrize("updated", [False, True])
def test_a_curve_with_a_morning_alone_gets_the_afternoon_that_goes_with_it(updated):
    values = CURVES.copy()
    values[-1] = np.where(GRID < 0.4, 10 + 2 * np.cos(np.pi * GRID), np.nan)
    fit = MODEL.fit(values[:-1]).update(values[-1:]) if updated else MODEL.fit(values)
    np.testing.assert_allclose(as_filled(fit), 10 + 2 * np.cos(np.pi * GRID), atol=0.7)
    np.testing.assert_array_equal(as_filled(fit)[:19], values[-1, :19])
    assert "from what other curves show" in " ".join(fit.summary().split())


def test_a_history_of_sparse_curves_teaches_itself():
    sparse = np.where(
        np.random.default_rng(1).random(CURVES.shape) < 0.12, CURVES, np.nan
    )
    errors = [
        as_filled(MODEL.fit(sparse[:end])) - CURVES[end - 1] for end in range(180, 200)
    ]
    along = [np.interp(GRID, GRID[x > 0], x[x > 0]) for x in sparse[179:199]]
    assert np.mean(np.square(errors)) < 0.5 * np.mean((along - CURVES[179:199]) ** 2)


def test_a_curve_with_half_its_readings_is_interpolated():
    values = CURVES.copy()
    values[-1, 24:] = np.nan
    distance = as_filled(MODEL.fit(values)) - np.nanmean(values, axis=0)
    np.testing.assert_allclose(distance[24:], distance[23])


def test_validate_fills_them_as_plain_r_does():
    values = fb.simulate(60, ar=0.5, grid=12, seed=1).values.copy()
    values[[20, 59], 3:] = np.nan
    result = validate(fb.Curves(values), fb.Model())
    assert max(result.differences.values()) < 1e-8
