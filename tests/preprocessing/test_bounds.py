"""Limits for forecasts and bands."""

import numpy as np
import pytest

import functs_bridge as fb


def model(predictor=None, **options):
    return fb.Model(predictor, engine="numpy", outliers="keep", **options)


def edges(forecast):
    return np.stack([forecast.mean, forecast.lower(95), forecast.upper(95)])


@pytest.mark.parametrize("band", ["uniform", "asymmetric", "pointwise", "paper"])
def test_the_floor_changes_only_what_was_negative(pm10, band):
    free, floored = (
        edges(model(bounds=bounds).fit(pm10).forecast(2, 95, band=band))
        for bounds in (None, "auto")
    )
    assert free.min() < 0
    np.testing.assert_array_equal(floored, np.maximum(free, 0))


@pytest.mark.parametrize("transform", [None, "sqrt", "asinh"])
def test_bounds_are_on_the_datas_scale(pm10, transform):
    free = edges(model(transform=transform, bounds=None).fit(pm10).forecast(1, 95))
    with pytest.warns(fb.DataWarning, match="lie outside bounds"):
        fit = model(transform=transform, bounds=(15, 60)).fit(pm10)
    np.testing.assert_allclose(edges(fit.forecast(1, 95)), free.clip(15, 60))
    assert "at least 15 and at most 60" in fit.summary()


def test_a_floor_needs_thirty_curves_and_no_negative_reading(pm10):
    short = model().fit(pm10[:29])
    longer = short.update(pm10[29:100])
    negative = pm10.values[100:101].copy()
    negative[0, 5] = -1
    assert "floor" not in short.summary() and "floor" in longer.summary()
    assert longer.update(negative).forecast(1, 95).lower(95).values.min() < 0
    negative[0, 6:] = np.nan
    assert longer.forecast(2, 95, partial=negative[0]).lower(95).values[1].min() < 0


def test_a_later_negative_reading_lifts_no_earlier_floor():
    values = np.maximum(fb.simulate(80, ar=-0.9 * np.eye(3), grid=8, seed=0).values, 0)
    changed = values.copy()
    changed[-2, 0] = -1
    before, after = (
        fb.backtest(data, {"m": model()}, 20, refit=None, reestimate=False).forecasts
        for data in (values, changed)
    )
    assert (before["m"].values[:-1] == 0).any()
    np.testing.assert_allclose(after["m"][:-1], before["m"][:-1], atol=1e-12)


@pytest.mark.parametrize(
    "bounds", [(5, 5), (1, 0), 0, (0,), ("a", 1), (np.nan, 1), "on"]
)
def test_bad_bounds_are_refused(bounds):
    with pytest.raises(fb.DataError, match="low under high"):
        fb.Model(bounds=bounds)


def test_bounds_in_another_unit_are_refused(pm10):
    with pytest.raises(fb.DataError, match="own unit"):
        model(bounds=(0, 1)).fit(pm10)
