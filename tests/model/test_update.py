"""`Fit.update` keeps the components, and takes in what follows the history."""

import warnings
from functools import partial

import numpy as np
import pandas as pd
import pytest

import functs_bridge as fb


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


def test_the_summary_counts_skipped_years(days):
    years = [*range(1950, 2000), *range(2003, 2023)]
    fit = fb.Model().fit(fb.Curves(days.values[:70], index=years))
    assert "skip 3 steps" in fit.summary()


def test_corrections_are_taken_for_the_last_curves_only(days):
    fit, corrected = fb.Model(engine="numpy").fit(days), days.to_frame()[-9:] * 1.1
    corrected.iloc[:2] /= 1.1
    corrected.iloc[0, 0] += 1
    with pytest.warns(fb.DataWarning, match="1 of 24 readings differ"):
        later = fit.update(corrected, revise=7)
    np.testing.assert_array_equal(later.curves.values[-7:], corrected[-7:])
    np.testing.assert_array_equal(later.curves.values[:-7], days.values[:-7])


@pytest.mark.parametrize("factor", [0.5, 2, 1000])
def test_another_series_is_no_correction(days, factor):
    fit = fb.Model(engine="numpy").fit(days)
    with pytest.raises(fb.DataError) as caught:
        fit.update(days.to_frame()[-2:] * factor, revise=7)
    assert caught.value.code == "another_series"


def test_a_placeholder_can_be_corrected_to_the_real_readings(days):
    frame = days.to_frame()
    frame.iloc[-1] = 0.5
    fit = fb.Model(engine="numpy", outliers="keep").fit(frame)
    assert (fit.update(days[-1:], revise=1).curves.values == days.values).all()


def test_daily_logs_of_events_keep_their_quiet_hours():
    seconds = np.sort(np.random.default_rng(0).integers(0, 46 * 86400, 46 * 12))
    events = pd.DataFrame(
        {"time": pd.Timestamp("2024") + pd.to_timedelta(seconds, "s")}
    )
    days, read = seconds // 86400, partial(fb.read_curves, step="1h", aggregate="count")
    fit = fb.Model(engine="numpy", outliers="keep").fit(read(events[days < 40]))
    for day in (40, 41, 42, 44, 45):
        with warnings.catch_warnings(action="ignore", category=fb.DataWarning):
            fit = fit.update(read(events[days == day]))
    expected = read(events).values[39:45].copy()
    expected[4] = np.nan  # no log came for that day
    np.testing.assert_array_equal(fit.curves.values[39:45], expected)
