"""What the diagnostics compute, and what they make of awkward input."""

import dataclasses
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import fft, integrate, stats

import functs_bridge as fb

DIAGNOSTICS = [fb.stationarity_test, fb.white_noise_test, fb.acf]
UNEVEN = np.array([0, 0.25, 0.5, 1, 2, 3, 5, 7, 10, 20, 30])
each = pytest.mark.parametrize("diagnostic", DIAGNOSTICS)


@pytest.fixture(scope="module")
def curves():
    return fb.simulate(120, 0.5, grid=UNEVEN, seed=1)


def integral(values):
    return integrate.trapezoid(values, UNEVEN / 30)


def fit(curves, predictor, **options):
    return fb.Model(predictor, engine="numpy", **options).fit(curves)


def test_autocorrelations_equal_their_definition_on_an_uneven_grid(curves):
    x = curves.values - curves.values.mean(axis=0)
    norms = [np.sqrt(integral(integral((x[h:].T @ x[:-h]) ** 2))) for h in (1, 2, 3)]
    expected = np.array(norms) / integral(x**2).sum()
    np.testing.assert_allclose(fb.acf(curves, 3).values, expected)
    statistic = fb.white_noise_test(curves, 3).statistic
    assert statistic == pytest.approx(120 * np.sum(expected**2))


def test_flat_curves_give_the_scalar_autocorrelation_and_its_usual_bound():
    x = np.random.default_rng(2).normal(size=5000)
    found = fb.acf(np.outer(x, [1, 1, 1]), 4)
    x -= x.mean()
    scalar = np.array([x[h:] @ x[:-h] for h in range(1, 5)]) / (x @ x)
    np.testing.assert_allclose(found.values, np.abs(scalar))
    np.testing.assert_allclose(found.to_frame()["bound"], 1.96 / 5000**0.5, rtol=0.06)
    box_pierce = stats.chi2.sf(5000 * np.sum(scalar**2), 4)
    assert found.p_value == pytest.approx(box_pierce, abs=0.02)


def test_an_ar_1_fit_narrows_the_bounds_as_box_and_pierce_derived():
    curves = fb.simulate(4000, [[0.6]], grid=5, seed=3)
    bounds = fb.acf(fit(curves, fb.VAR(1, 1)), 3).to_frame()["bound"]
    variances = 1 - 0.6 ** (2 * np.arange(3)) * (1 - 0.6**2)
    np.testing.assert_allclose(bounds, 1.96 * np.sqrt(variances / 4000), rtol=0.08)


def test_the_stationarity_statistic_equals_its_definition(curves):
    sums = np.cumsum(curves.values - curves.values.mean(axis=0), axis=0)
    expected = integral(sums**2).mean() / 120
    assert fb.stationarity_test(curves).statistic == pytest.approx(expected)


def test_long_flat_curves_give_the_p_value_of_a_squared_brownian_bridge():
    # Cosines of size 1 have a long-run variance of 1. The first is raised to give the
    # 5% point of the integrated squared bridge (Anderson and Darling, 1952).
    waves = np.random.default_rng(4).choice([-1.0, 1.0], 100_000)
    waves[1] = np.sqrt(1 + np.pi**2 * (0.461 - 1 / 6))
    result = fb.stationarity_test(np.outer(fft.idct(waves, norm="ortho"), [1, 1]))
    assert result.statistic == pytest.approx(0.461, abs=0.001)
    assert result.p_value == pytest.approx(0.05, abs=0.005)


def test_a_lag_passes_its_bound_exactly_when_its_p_value_is_under_5_percent(curves):
    for data in (curves, fit(fb.simulate(150, [0, 0.6], seed=5), fb.VAR(1, 2))):
        lags = fb.acf(data).to_frame()
        passes = lags["autocorrelation"] > lags["bound"]
        assert passes.any() and passes.equals(lags["p_value"] < 0.05)


def test_correlation_left_with_a_fits_own_regressors_is_found():
    turning = fb.simulate(200, np.roll(0.7 * np.eye(3), 1, 0), sigma=[3, 2, 1], seed=6)
    one_by_one = fit(turning, fb.Scorewise(order=1, n_components=3))
    assert fb.white_noise_test(one_by_one).p_value < 0.001
    assert "residuals are correlated" in str(fb.white_noise_test(one_by_one))


def test_the_reading_dates_a_shift():
    values = fb.simulate(100, seed=7).values + 5 * (np.arange(100) >= 40)[:, None]
    days = fb.Curves(values, index=pd.date_range("2024-01-01", periods=100))
    assert "from 2024-02-10 on" in fb.stationarity_test(days).reading


@each
def test_arrays_frames_and_repeated_calls_agree(diagnostic):
    curves = fb.simulate(700, grid=9, seed=8)
    assert diagnostic(curves) == diagnostic(curves.values)
    assert diagnostic(curves) == diagnostic(curves.to_frame())


@each
def test_a_fit_stands_for_its_residuals(diagnostic, curves):
    fitted = fit(curves, fb.VAR(1, 2), season=4)
    assert diagnostic(fitted) == diagnostic(fitted.residuals)


@each
@pytest.mark.parametrize(
    "predictor", [fb.Mean(), fb.Naive(), fb.Ridge(), fb.Kernel(), fb.Innovations()]
)
def test_every_kind_of_fit_can_be_tested(diagnostic, predictor, curves):
    assert 0 <= diagnostic(fit(curves, predictor)).p_value <= 1


@each
@pytest.mark.parametrize("scale", [1e-90, -1e-9, 1e90])
def test_units_and_the_mean_curve_do_not_matter(diagnostic, scale, curves):
    moved = fb.Curves(scale * (curves.values + 100 * UNEVEN), UNEVEN)
    assert diagnostic(moved).p_value == pytest.approx(diagnostic(curves).p_value)


@each
def test_thousands_of_points_give_the_answer_of_a_few(diagnostic):
    few, many = (diagnostic(fb.simulate(60, 0.4, grid=n, seed=9)) for n in (25, 5000))
    assert (many.statistic, many.p_value) == pytest.approx((few.statistic, few.p_value))


@each
def test_a_curve_in_progress_is_left_out(diagnostic, curves):
    unfinished = fb.Curves(curves.values, UNEVEN, in_progress=True)
    assert diagnostic(unfinished) == diagnostic(curves[:-1])


@each
def test_a_long_outage_over_the_daily_peak_is_not_taken_for_a_signal(diagnostic):
    peak = 30 * np.exp(-(np.linspace(-4, 4, 25) ** 2))
    values = fb.simulate(150, grid=25, seed=10).values + peak
    complete = diagnostic(values).statistic
    values[:60, 10:15] = np.nan
    assert diagnostic(values).statistic == pytest.approx(complete, rel=0.1)


def test_curves_that_share_no_point_still_show_their_correlation():
    full = fb.simulate(80, 0.8 * np.eye(3), grid=1600, seed=11).values
    own = np.arange(1600) % 80 == np.arange(80)[:, None]
    sparse, expected = fb.acf(np.where(own, full, np.nan), 2), fb.acf(full, 2)
    np.testing.assert_allclose(sparse.values, expected.values, rtol=0.05)


def test_a_missing_curve_keeps_its_place_in_time():
    values = fb.simulate(400, ma=[0, 0.9], seed=12).values.copy()
    values[::2] = np.nan
    lags = fb.acf(values, 2).to_frame()
    assert lags.loc[1, "autocorrelation"] == 0 and lags.loc[1, "p_value"] == 1
    assert lags.loc[2, "p_value"] < 0.001


@each
def test_results_are_immutable_and_picklable(diagnostic, curves):
    result = diagnostic(curves)
    assert pickle.loads(pickle.dumps(result)) == result
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.p_value = 0.5


@each
@pytest.mark.parametrize(
    "index",
    [
        pd.date_range("2024-03-01", periods=40, tz="Europe/Vienna"),
        pd.period_range("2001-01", periods=40, freq="M"),
        [f"$day {number}$" for number in range(40)],
    ],
)
def test_plots_draw_whatever_the_labels(diagnostic, index, tmp_path):
    figure = diagnostic(fb.Curves(fb.simulate(40, seed=13).values, index=index)).plot()
    figure.savefig(tmp_path / "plot.png", dpi=30)
    assert figure.axes[0].has_data()


def test_the_bars_of_the_plot_are_the_autocorrelations(curves):
    result = fb.acf(curves, 5)
    bars = result.plot().axes[0].patches
    assert [bar.get_height() for bar in bars] == result.values.tolist()


@each
@pytest.mark.parametrize(
    "values, message",
    [
        (np.eye(19), "at least 20 finished curves with readings, got 19"),
        (np.full((30, 4), np.nan), "got 0"),
        (np.zeros((30, 4)), "all 30 curves are the same"),
        (np.tile([0.1, 0.7, 1e9 / 3], (3000, 1)), "curves are the same"),
        (np.full((30, 4), np.inf), "finite"),
        (np.arange(30), "one curve in each row"),
    ],
)
def test_unusable_curves_are_refused(diagnostic, values, message):
    with pytest.raises(fb.DataError, match=message):
        diagnostic(values)


@pytest.mark.parametrize("diagnostic", [fb.white_noise_test, fb.acf])
@pytest.mark.parametrize(
    "lags, message", [(0, "at least 1"), (2.5, "whole"), (61, "at most 60 lags")]
)
def test_impossible_lags_are_refused(diagnostic, lags, message, curves):
    with pytest.raises(fb.DataError, match=message):
        diagnostic(curves, lags)


@pytest.mark.parametrize("first", [8, 60, 112])
def test_the_change_is_the_first_curve_after_a_shift(days, first):
    values = np.random.default_rng(first).normal(size=days.values.shape)
    values[first:] += 1.5
    values[3] = np.nan
    found = fb.stationarity_test(fb.Curves(values, index=days.index))
    assert found.change == days.index[first]
