"""Same-day updates: the rest of a curve, from its readings so far."""

import numpy as np
import pandas as pd
import pytest

import functs_bridge as fb


def with_morning(curves):
    values = curves.values.copy()
    values[-1, len(curves.grid) // 2 :] = np.nan
    return fb.Curves(values, curves.grid, curves.index, in_progress=True)


@pytest.mark.parametrize("transform", [None, "sqrt"])
def test_a_curve_in_progress_is_forecast_first_and_keeps_its_readings(days, transform):
    curves, model = with_morning(days), fb.Model(transform=transform)
    forecast = model.fit(curves).forecast(2, 90)
    assert forecast.mean.index[0] == days.index[-1]
    for frame in (forecast.mean, forecast.lower(90), forecast.upper(90)):
        np.testing.assert_array_equal(frame.iloc[0, :6], days.values[-1, :6])
    same = model.fit(days[:-1]).forecast(2, 90, partial=curves.values[-1])
    pd.testing.assert_frame_equal(forecast.to_frame(), same.to_frame())


def test_the_morning_moves_the_rest_as_the_gaussian_conditional_mean():
    # One AR(1) level with noise of sd 1: two readings reveal it, and half carries on.
    level = fb.simulate(900, ar=0.5 * np.eye(1), seed=0).values[:, :1]
    values = level + np.random.default_rng(0).normal(0, 0.01, (900, 4))
    fit = fb.Model(engine="numpy").fit(values)
    forecast = fit.forecast(2, 90, partial=[2, 2, np.nan, np.nan])
    np.testing.assert_allclose(forecast.mean.iloc[0], 2, atol=0.02)
    np.testing.assert_allclose(forecast.mean.iloc[1], 1, atol=0.2)
    widths = (forecast.upper(90) - forecast.mean).iloc[:, -1]
    assert widths.iloc[0] < 0.05 and widths.iloc[1] == pytest.approx(1.645, rel=0.15)


def test_a_noon_update_improves_the_afternoon_of_pm10(pm10):
    roots, errors = np.sqrt(pm10.to_frame()), []
    for origin in range(100, 182):
        fit, actual = fb.Model(engine="numpy").fit(roots[:origin]), roots.iloc[origin]
        forecasts = fit.forecast(), fit.forecast(partial=actual[actual.index < 12])
        errors.append(
            [((x.mean.iloc[0] - actual).iloc[24:] ** 2).mean() for x in forecasts]
        )
    before, after = np.mean(errors, axis=0)
    assert after < 0.8 * before


def test_partial_readings_of_the_wrong_length_are_refused(days):
    with pytest.raises(fb.DataError, match="each of the 12 points"):
        fb.Model().fit(days).forecast(partial=[20, 21])


def test_partial_readings_of_another_day_are_refused(days):
    with pytest.raises(
        fb.DataError, match="dated 2024-04-15.*next curve is 2024-04-10"
    ):
        fb.Model().fit(days[:100]).forecast(partial=days[105:106])


def test_the_readings_so_far_are_placed_by_their_names(days):
    frame = days.to_frame().rename(columns="h{:.0f}".format)
    fit = fb.Model(engine="numpy").fit(frame[:-1])
    right = fit.forecast(partial=np.where(days.grid < 14, days.values[-1], np.nan)).mean
    morning = frame.iloc[-1, :7].sort_index()
    for partial in (morning, morning.to_frame().T):
        np.testing.assert_allclose(fit.forecast(partial=partial).mean, right)


def test_an_update_finishes_the_curve_in_progress(days):
    fit = fb.Model().fit(with_morning(days[:100])).update(with_morning(days[99:105]))
    np.testing.assert_array_equal(fit.curves.values, days.values[:104])
    assert "2024-04-14, with 6 of 12" in fit.summary()
