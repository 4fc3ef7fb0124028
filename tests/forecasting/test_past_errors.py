"""Bands, same-day updates and expected values where the latest readings are missing."""

import numpy as np
import pandas as pd
import pytest

import functs_bridge as fb
from functs_bridge.forecasting.gaps import Gaps
from functs_bridge.forecasting.prediction import Recursion, Targets, predict

Z = 1.645  # the half-width of a Gaussian 90% interval, in standard deviations


def autoregression(slope, count=1500, points=4, sd=1.0):
    """Flat curves whose level is a Gaussian AR(1)."""
    level = fb.simulate(count, ar=slope * np.eye(1), seed=0).values[:, :1]
    return sd * level + np.random.default_rng(1).normal(0, 0.01, (count, points))


def fit(values, predictor=None, covariates=None, **options):
    return fb.Model(predictor, engine="numpy", **options).fit(values, covariates)


def half_width(fitted, h=1, **options):
    forecast = fitted.forecast(h, 90, **{"band": "pointwise", **options})
    return (forecast.upper(90) - forecast.lower(90)).to_numpy()[-1, -1] / 2


def error_sd(slope, steps):
    return np.sqrt(np.sum(slope ** (2.0 * np.arange(steps))))


@pytest.mark.parametrize("missing", [1, 4])
@pytest.mark.parametrize("h", [1, 3])
def test_steps_count_from_the_last_observed_curve(missing, h):
    values = autoregression(0.9)
    values[-missing:] = np.nan
    expected = Z * error_sd(0.9, missing + h)
    assert half_width(fit(values), h) == pytest.approx(expected, rel=0.1)


@pytest.mark.parametrize("band", ["uniform", "paper"])
def test_missing_curves_give_no_narrower_band_than_leaving_them_off(predictor, band):
    values = autoregression(0.9, 300)
    padded = np.vstack([values, np.full((3, 4), np.nan)])
    left_off = half_width(fit(values, predictor), 4, band=band)
    assert half_width(fit(padded, predictor), band=band) > 0.9 * left_off


def test_the_band_holds_the_error_that_filling_in_makes():
    # Curves that alternate are filled with the mean, so nothing is known of the next.
    values = autoregression(-0.9)
    values[-1] = np.nan
    expected = Z / np.sqrt(1 - 0.9**2)
    assert half_width(fit(values)) == pytest.approx(expected, rel=0.15)


def test_missing_last_readings_widen_the_band():
    # One random walk, cut into curves: the first point is `unread` + 1 steps ahead.
    walk = np.random.default_rng(0).normal(size=12_000).cumsum().reshape(-1, 12)
    for unread in (0, 3, 8):
        values = walk.copy()
        values[-1, 12 - unread :] = np.nan
        forecast = fit(values, fb.Ridge()).forecast(1, 90, band="pointwise")
        found = (forecast.upper(90) - forecast.mean).iloc[0, 0]
        assert found == pytest.approx(Z * np.sqrt(unread + 1), rel=0.2)


def assert_hiding_is_like_lacking(days, frame, predictor):
    """Hiding the gaps of `frame` in `days` must give the forecast from `frame`."""
    model = fb.Model(predictor, season="weekday", transform="log", engine="numpy")
    start = model.fit(days[:100])
    whole, gappy = (
        start._estimate.appended(fb.Curves(rest)) for rest in (days[100:], frame[100:])
    )
    gaps = Gaps(whole)
    gaps._unread = Gaps(gappy)._unread
    origin, label = np.array([120]), pd.date_range("2024-01-01", periods=121)[120:]
    targets, window = Targets(whole, 120, label), gaps.window(whole.rule, origin, 120)
    covariates = targets.given_covariates(origin)
    hidden = Recursion(targets, whole.rule, origin, window, covariates)
    np.testing.assert_allclose(next(hidden), predict(gappy, origin, 1, label)[0])


def test_past_forecasts_start_from_curves_filled_as_real_gaps_are(days, predictor):
    frame = days.to_frame()
    if predictor == fb.Drift():  # it passes over blank curves
        frame.iloc[-1, 7:] = np.nan
    else:
        frame.iloc[-3, 7:], frame.iloc[-2:] = np.nan, np.nan
    assert_hiding_is_like_lacking(days, frame, predictor)


@pytest.mark.parametrize("predictor", [fb.Ridge(), fb.Naive(5), fb.VAR(5, 2)])
def test_past_forecasts_lack_an_older_curve_that_the_rule_draws_on(days, predictor):
    frame = days.to_frame()
    frame.iloc[-2, 7:], frame.iloc[-6:-4] = np.nan, np.nan
    assert_hiding_is_like_lacking(days, frame, predictor)


def test_errors_that_followed_a_gap_do_not_widen_a_one_step_band():
    values = autoregression(0.97, 1501)
    for offset in range(2, 8):
        values[offset::10] = np.nan
    with pytest.warns(fb.DataWarning, match="no reading at all"):
        found = half_width(fit(values, fb.Naive()))
    assert found == pytest.approx(Z * np.sqrt(2 / 1.97), rel=0.1)


def test_a_record_of_every_other_curve_still_gets_a_band():
    values = autoregression(0.5, 201)
    values[1::2] = np.nan
    with pytest.warns(fb.DataWarning, match="no reading at all"):
        assert 1 < half_width(fit(values, fb.Mean())) < 3


def test_a_same_day_update_after_a_gap_learns_of_the_whole_gap():
    # The first point is the level under noise of variance 2. Five steps after the last
    # reading the level's error has variance 3.43, so the slope is 3.43 / 5.43.
    values = autoregression(0.9)
    values[:, 0] += np.random.default_rng(2).normal(0, np.sqrt(2), len(values))
    values[-4:] = np.nan
    fitted = fit(values)
    plain = fitted.forecast().mean.to_numpy()[0]
    updated = fitted.forecast(partial=[plain[0] + 1, np.nan, np.nan, np.nan])
    assert updated.mean.iloc[0, -1] - plain[-1] == pytest.approx(0.63, abs=0.07)


def test_the_expected_value_after_a_gap_is_the_lognormal_mean():
    values = np.exp(autoregression(0.9, sd=0.3))
    values[-4:] = np.nan
    fitted = fit(values, transform="log")
    ratio = fitted.forecast(bias_adjust=True).mean / fitted.forecast().mean
    np.testing.assert_allclose(np.log(ratio), (0.3 * error_sd(0.9, 5)) ** 2 / 2, 0.15)


@pytest.mark.parametrize("curves_missing", [0, 2])
@pytest.mark.parametrize("cause_missing, sd", [(0, 0.1), (2, 1.0)])
def test_the_band_knows_whether_the_latest_covariates_are_missing(
    curves_missing, cause_missing, sd
):
    random = np.random.default_rng(0)
    cause = random.normal(size=800)
    values = np.outer(np.roll(cause, 1) + random.normal(0, 0.1, 800), np.ones(4))
    values[800 - curves_missing :], cause[800 - cause_missing :] = np.nan, np.nan
    found = half_width(fit(values, covariates={"cause": cause}))
    assert found == pytest.approx(Z * sd, rel=0.2)


def test_a_gap_too_long_for_a_band_is_named():
    values = autoregression(0.9, 24)
    values[-6:] = np.nan
    with pytest.raises(fb.DataError, match="ends in 6 missing curves"):
        fit(values, fb.Naive()).forecast(1, 95)
