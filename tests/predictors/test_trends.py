"""`Drift` and `Scorewise("arima")`, and their bands far ahead."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import functs_bridge as fb
from benchmarks.trends import far_ahead
from functs_bridge.predictors import arima
from functs_bridge.r.installation import rscript_command

ARIMA = fb.Scorewise("arima")


def fit_with(predictor, values):
    model = fb.Model(predictor, engine="numpy", bounds=None, outliers="keep")
    return model.fit(values if np.ndim(values) == 2 else np.outer(values, [1, 1]))


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def arma(ar, ma, count, seed=0):
    from scipy.signal import lfilter

    return lfilter([1, *ma], [1, *np.negative(ar)], noise(count, seed=seed))


@pytest.mark.parametrize("predictor", [fb.Drift(), ARIMA])
def test_an_exact_line_goes_on_however_jagged_its_slopes(predictor):
    values = np.outer(np.arange(45), [1, -3, 0, 2]) + [5, 0, 7, 1]
    forecast = fit_with(predictor, values[:25]).forecast(20, 80)
    np.testing.assert_allclose(forecast.mean, values[25:], atol=1e-6)
    np.testing.assert_allclose(forecast.upper(80), values[25:], atol=1e-6)


def test_drift_says_that_it_leaves_out_a_season_that_was_asked_for():
    values = noise(48, 3)
    with pytest.warns(fb.DataWarning, match="Drift .* season=12 has no effect"):
        asked = fb.Model(fb.Drift(), season=12, engine="numpy").fit(values)
    plain = fit_with(fb.Drift(), values)
    np.testing.assert_array_equal(asked.forecast(3).mean, plain.forecast(3).mean)


@pytest.mark.parametrize("written", [pd.DataFrame.copy, pd.DataFrame.dropna])
@pytest.mark.parametrize(
    "index",
    [
        pd.Index(range(1960, 2020)),
        pd.Index([f"{year}-{year + 4}" for year in range(1700, 2000, 5)]),
        pd.date_range("2020-01-01", periods=60),
        pd.date_range("2015-01-01", periods=60, freq="MS"),
        pd.period_range("2005", periods=60, freq="Q"),
    ],
    ids=["years", "spans", "days", "months", "quarters"],
)
def test_drift_passes_over_blank_and_absent_curves(index, written):
    truth = pd.DataFrame(np.outer(np.arange(60.0), [1, -2, 3]), index)
    past = truth[:55].copy()
    past.iloc[[5, *range(44, 53)]] = np.nan
    forecast = fit_with(fb.Drift(), written(past)).forecast(5).mean
    np.testing.assert_allclose(forecast, truth[55:])
    assert list(forecast.index) == list(index[55:])


def test_drift_goes_on_through_blank_curves_at_the_end():
    values = np.outer(np.arange(40.0), [1, 2]) + 0.01 * noise(40, 2)
    values[-4:] = np.nan
    forecast = fit_with(fb.Drift(), values).forecast(level=80)
    np.testing.assert_allclose(forecast.upper(80), [[40, 80]], atol=0.1)


def test_skipped_years_are_named_and_blank_rows_mend_arimas_trend():
    predictor = ARIMA
    truth = pd.DataFrame(np.outer(np.arange(60), [1, 2, 3]), np.arange(1980, 2040))
    years = [*range(1980, 2000, 5), *range(2000, 2020)]
    known = truth.loc[years] + 0.1 * noise(len(years), 3)
    with pytest.warns(fb.DataWarning, match="skip 16 step.*blank row"):
        fit_with(predictor, known)
    with pytest.warns(fb.DataWarning, match="16 of 40 curves have no reading"):
        forecast = fit_with(predictor, known.reindex(truth.index[:40])).forecast(20)
    np.testing.assert_allclose(forecast.mean.loc[2039], truth.loc[2039], rtol=0.05)


@pytest.mark.parametrize("alpha", [0.2, 0.6, 1.0])
def test_drift_finds_the_weight_of_the_last_curve(alpha):
    shocks = noise(60, 40)
    values = alpha * shocks.cumsum(axis=0) + (1 - alpha) * shocks
    rule = fit_with(fb.Drift(), values + np.arange(60)[:, None])._estimate.rule
    assert rule.alpha == pytest.approx(alpha)


def test_drift_borrows_slopes_from_neighbouring_points():
    values = 0.1 * np.arange(30)[:, None] + noise(30, 80)
    slopes = fit_with(fb.Drift(), values).forecast(2).mean.diff().iloc[1]
    assert slopes.std() < 0.5 * np.polyfit(np.arange(30), values, 1)[0].std()


def test_drift_forecasts_mortality_twenty_years_ahead_with_a_band():
    rates = fb.datasets.australian_mortality().values[49:]
    error, coverage = far_ahead(fb.Drift(), [rates[: n + 20] for n in range(25, 35)])
    assert error <= 0.048 and coverage >= 65


def test_a_band_past_the_reach_of_past_errors_holds_a_walk_with_drift():
    held = []
    for seed in range(30):
        values = (2 + noise(55, 10, seed=seed)).cumsum(axis=0)
        forecast = fit_with(fb.Drift(), values[:30]).forecast(25, 80, band="pointwise")
        width = (forecast.upper(80) - forecast.mean).iloc[-1]
        held.append(np.abs(values[-1] - forecast.mean.iloc[-1]) <= width)
    assert 0.72 < np.mean(held) < 0.92


def test_paths_carry_the_uncertainty_of_the_slope():
    fit = fit_with(fb.Drift(), (1 + noise(40, 1)).cumsum(axis=0) + np.zeros(3))
    spread = fit.simulate(200, 2000, seed=0).values[:, :, 0].std(axis=0)
    # With the slope known, the ratio would be the root of 200, or 14.
    assert spread[-1] / spread[0] == pytest.approx(
        np.sqrt(200 + 200**2 * 1.2 / 40), 0.2
    )


def test_the_papers_band_is_not_extrapolated():
    with pytest.raises(fb.DataError, match="needs at least"):
        fit_with(fb.Drift(), noise(25, 3)).forecast(20, 80, band="paper")


@pytest.mark.parametrize(
    "series, order",
    [
        (5 + arma([0.6], [], 500), (1, 0, 0, 1)),
        (np.cumsum(1 + arma([], [0.6], 500)), (0, 1, 1, 1)),
        (noise(500).cumsum().cumsum(), (0, 2, 0, 0)),
    ],
)
def test_arima_finds_the_differences_and_the_drift(series, order):
    found = arima.best_arima(series).order
    assert (found.d, found.constant) == order[1::2]
    assert found.p + found.q >= order[0] + order[2]


@pytest.mark.parametrize("d", [0, 1])
def test_arima_forecasts_as_r_does(d):
    series = arma([0.5], [0.4], 300)
    series = np.cumsum(0.5 + series) if d else series
    fit = fit_with(ARIMA, series)
    ((p, found, q, constant),) = fit._estimate.rule.orders
    assert (found, constant) == (d, d)
    drift = ", xreg = 1:300" * d, ", newxreg = 301:308" * d
    code = (
        f"y <- scan('stdin', quiet = TRUE); fit <- arima(y, c({p}, {d}, {q}), "
        f"include.mean = FALSE{drift[0]}); cat(unlist(predict(fit, 8{drift[1]})))"
    )
    command, environment = rscript_command()
    printed = subprocess.check_output(
        [*command, "-e", code],
        input=" ".join(map(str, series - series.mean())),
        env=environment,
        text=True,
    )
    mean, error = np.array(printed.split(), dtype=float).reshape(2, 8)
    ours = fit.forecast(8).mean.iloc[:, 0] - series.mean()
    np.testing.assert_allclose(ours, mean, atol=0.02)
    growth = fit._estimate.rule.error_growth(8)
    np.testing.assert_allclose(growth, (error / error[0]) ** 2, rtol=0.04)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("p, q", [(0, 0), (3, 0), (0, 2), (1, 2), (3, 1)])
def test_the_arma_likelihood_has_statsmodels_maximum(p, q):
    from statsmodels.tsa.arima.model import ARIMA as Reference

    series = 3 + arma([0.5, -0.3], [0.4], 80)
    ours = arima._estimate(series, arima._Order(p, 0, q, constant=1))
    theirs = Reference(series, order=(p, 0, q)).fit()
    shared = len(series) * (1 + np.log(2 * np.pi))
    assert ours.aicc + shared == pytest.approx(theirs.aicc, abs=0.01)
    mean = ours.intercept / ours.ar.sum()
    found = [mean, *-ours.ar[1:], *ours.ma[1:], ours.variance]
    np.testing.assert_allclose(found, theirs.params, atol=0.02)


def test_a_saved_arima_fit_forecasts_without_statsmodels_or_r(tmp_path):
    fit = fit_with(ARIMA, np.cumsum(1 + arma([0.5], [], 60)))
    fit.save(tmp_path / "arima.fb")
    script = (
        "import sys; sys.modules['statsmodels'] = sys.modules['rpy2'] = None\n"
        "import functs_bridge as fb; fit = fb.load(sys.argv[1]); fit.simulate(2)\n"
        "print(fit.forecast(3, 80).upper(80).iloc[2, 0])"
    )
    command = [sys.executable, "-c", script, tmp_path / "arima.fb"]
    expected = fit.forecast(3, 80).upper(80).iloc[2, 0]
    assert float(subprocess.check_output(command)) == pytest.approx(expected)


def test_a_saved_ets_fit_needs_statsmodels_for_bands_alone(tmp_path, monkeypatch):
    fit = fit_with(fb.Scorewise("ets"), np.cumsum(1 + arma([0.5], [], 60)))
    fit.save(tmp_path / "ets.fb")
    expected = fit.forecast(3).mean
    monkeypatch.setitem(sys.modules, "statsmodels.tsa", None)
    saved = fb.load(tmp_path / "ets.fb")
    np.testing.assert_allclose(saved.forecast(3).mean, expected)
    with pytest.raises(fb.Error, match=r"Install functs-bridge\[ets\]"):
        saved.forecast(3, 80)


@pytest.mark.parametrize("predictor, count", [(fb.Drift(), 3), (ARIMA, 9)])
def test_too_short_a_history_is_refused(predictor, count):
    with pytest.raises(fb.DataError, match=f"at least {count + 1} curves"):
        fit_with(predictor, noise(count, 3))
