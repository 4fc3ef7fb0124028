import numpy as np
import pandas as pd
import pytest

import functs_bridge as fb


def with_morning(curves):
    values = curves.values.copy()
    values[-1, len(curves.grid) // 2 :] = np.nan
    return fb.Curves(values, curves.grid, curves.index, in_progress=True)


@pytest.mark.parametrize("reestimate", [True, False])
def test_an_update_keeps_the_components(days, engine, reestimate):
    first = fb.Model(fb.VAR(1, 3), engine=engine).fit(days[:100])
    fit = first.update(days[100:], reestimate=reestimate)
    pd.testing.assert_frame_equal(fit.components, first.components)
    scores = fit.scores.to_numpy()
    design, used = np.column_stack([scores, np.ones(120)]), 120 if reestimate else 100
    slopes = np.linalg.lstsq(design[: used - 1], scores[1:used], rcond=None)[0]
    expected = fit.mean_curve + design[-1] @ slopes @ fit.components
    np.testing.assert_allclose(fit.forecast().mean.iloc[0], expected)
    assert len(first.curves) == 100


@pytest.mark.filterwarnings("ignore:the new curve")
def test_updating_in_steps_equals_updating_at_once(days, predictor):
    frame = days.to_frame()
    frame.iloc[111:113] = np.nan
    fit = stepwise = fb.Model(predictor, engine="numpy").fit(frame[:110])
    for row in range(110, 115):
        stepwise.forecast(level=80)
        stepwise = stepwise.update(frame[row : row + 1].to_numpy())
    ours, theirs = (
        x.forecast(2, 80).to_frame() for x in (stepwise, fit.update(frame[110:115]))
    )
    pd.testing.assert_frame_equal(ours, theirs, rtol=1e-4)


def test_curves_on_another_grid_or_labelled_otherwise_are_refused(days):
    fit = fb.Model().fit(days[:100])
    with pytest.raises(fb.DataError, match="same grid"):
        fit.update(fb.Curves(days.values[100:], days.grid + 1))
    for index in (range(100, 120), days.index[100:].tz_localize("UTC")):
        with pytest.raises(fb.DataError, match="already runs to 2024-04-09"):
            fit.update(fb.Curves(days.values[100:], days.grid, index))


def test_days_skipped_in_a_stamped_record_are_missing_curves(pm10):
    with pytest.warns(fb.DataWarning, match="skip 2011-01-09, 2011-01-10"):
        fit = fb.Model().fit(pm10[:100]).update(pm10[102:105])
    assert fit.curves.index.equals(pm10.index[:105])
    assert np.isnan(fit.curves.values[100:102]).all()


@pytest.mark.parametrize("transform", [None, "sqrt"])
def test_a_curve_in_progress_is_forecast_first_and_keeps_its_readings(days, transform):
    curves, model = with_morning(days), fb.Model(transform=transform)
    forecast = model.fit(curves).forecast(2, 90)
    assert forecast.mean.index[0] == days.index[-1]
    for frame in (forecast.mean, forecast.lower(90), forecast.upper(90)):
        np.testing.assert_array_equal(frame.iloc[0, :6], days.values[-1, :6])
    same = model.fit(days[:-1]).forecast(2, 90, partial=curves.values[-1])
    pd.testing.assert_frame_equal(forecast.to_frame(), same.to_frame())


def test_an_update_finishes_the_curve_in_progress(days):
    fit = fb.Model().fit(with_morning(days[:100])).update(with_morning(days[99:105]))
    np.testing.assert_array_equal(fit.curves.values, days.values[:104])
    assert "2024-04-14, with 6 of 12" in fit.summary()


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


def test_the_summary_counts_skipped_years(days):
    years = [*range(1950, 2000), *range(2003, 2023)]
    fit = fb.Model().fit(fb.Curves(days.values[:70], index=years))
    assert "skip 3 step(s)" in fit.summary()


def test_the_readings_so_far_are_placed_by_their_names(days):
    frame = days.to_frame().rename(columns="h{:.0f}".format)
    fit = fb.Model(engine="numpy").fit(frame[:-1])
    right = fit.forecast(partial=np.where(days.grid < 14, days.values[-1], np.nan)).mean
    morning = frame.iloc[-1, :7].sort_index()
    for partial in (morning, morning.to_frame().T):
        np.testing.assert_allclose(fit.forecast(partial=partial).mean, right)
