"""Scores beyond the squared error, and whether one model is really better."""

import numpy as np
import pytest
from scipy import signal, stats

import functs_bridge as fb
from benchmarks.comparison import p_value
from functs_bridge.evaluation.scoring import diebold_mariano, ensemble_crps

MODELS = {
    "naive": fb.Model(fb.Naive(), engine="numpy"),
    "mean": fb.Model(fb.Mean(), engine="numpy"),
    "again": fb.Model(fb.Naive(), engine="numpy"),
}
FIXED = {"refit": None, "reestimate": False}


def test_mae_is_over_the_observed_readings_and_follows_the_older_columns(days):
    frame = days.to_frame()
    frame.iloc[-1, :5] = np.nan
    table = fb.backtest(frame, MODELS, 10, level=80, **FIXED).summary()
    assert list(table) == ["mse", "median", "sd", "coverage-80", "width-80", "mae"]
    expected = frame.diff()[-10:].abs().mean(axis=1).mean()
    assert table.loc["naive", "mae"] == pytest.approx(expected)


@pytest.mark.parametrize("score, power", [("mse", 2), ("mae", 1)])
def test_the_comparison_is_a_t_test_on_each_curves_loss(days, score, power):
    found = fb.backtest(days, MODELS, 40, h=2, **FIXED).compare("mean", score)
    values, naive, mean = days.values, np.zeros(40), np.zeros(40)
    for step in (1, 2):
        actual = values[79 + step :]
        naive[step - 1 :] += np.mean(abs(actual - values[79:-step]) ** power, axis=1)
        mean[step - 1 :] += np.mean(abs(actual - values[:80].mean(0)) ** power, axis=1)
    cosines = np.cos(np.pi * np.outer([1, 2, 3], np.arange(40) + 0.5) / 40)
    long_run_variance = np.mean((cosines @ (naive - mean)) ** 2) * 2 / 40
    statistic = np.mean(naive - mean) / np.sqrt(long_run_variance / 40)
    assert found.loc["naive"].to_dict() == pytest.approx(
        {
            "ratio": naive.sum() / mean.sum(),
            "p_value": 2 * stats.t.sf(abs(statistic), 3),
        }
    )


def test_equal_forecasts_do_not_differ_and_too_few_curves_get_no_p_value(days):
    found = fb.backtest(days, MODELS, 9, **FIXED).compare("naive")
    assert found.loc[["naive", "again"]].to_numpy().tolist() == [[1, 1], [1, 1]]
    assert np.isnan(found.loc["mean", "p_value"]) and found.loc["mean", "ratio"] > 0


def test_a_random_walk_is_found_to_favour_naive_despite_a_missing_curve(days):
    walk = (days.values - 20).cumsum(axis=0) + np.arange(120)[:, None]
    walk[100] = np.nan
    found = fb.backtest(walk, MODELS, 60, refit=5).compare("mean").loc["naive"]
    assert found["ratio"] < 0.1 and found["p_value"] < 0.05


@pytest.mark.parametrize("h", [1, 5])
def test_the_size_holds_for_the_overlapping_errors_of_equal_forecasts(h):
    shocks = np.random.default_rng(h).normal(size=(2, 2000, 100 + h))
    errors = signal.lfilter(np.ones(h), 1, shocks)[:, :, h:]
    p_values = [diebold_mariano(d, h) for d in errors[0] ** 2 - errors[1] ** 2]
    assert 0.03 < np.mean(np.less(p_values, 0.05)) < 0.08


@pytest.mark.parametrize(
    "given, message",
    [
        (["Naive"], "one of the backtest's models"),
        (["naive", "crps"], "crps=True"),
        (["naive", "mape"], "score must be one of"),
    ],
)
def test_a_comparison_that_cannot_be_made_says_why(days, given, message):
    with pytest.raises(fb.DataError, match=message):
        fb.backtest(days, MODELS, 3, **FIXED).compare(*given)


def test_the_crps_of_few_normal_paths_averages_to_the_closed_form():
    paths = np.random.default_rng(0).normal(size=(5, 40_000, 3))
    z = np.array([0.0, 1.0, -3.0])
    exact = z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - np.pi**-0.5
    np.testing.assert_allclose(ensemble_crps(paths, z).mean(axis=0), exact, atol=0.01)


def test_the_crps_of_a_gaussian_walk_is_near_its_closed_form():
    walk = np.random.default_rng(0).normal(size=(500, 6)).cumsum(axis=0)
    result = fb.backtest(walk, {"naive": MODELS["naive"]}, 40, h=2, crps=True, **FIXED)
    expected = []
    for step in (1, 2):
        z = (walk[459 + step :] - walk[459:-step]) / np.sqrt(step)
        unit = z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - np.pi**-0.5
        expected += list(np.sqrt(step) * unit.mean(axis=1))
    assert list(result.summary())[-2:] == ["mae", "crps"]
    assert result.summary()["crps"].item() == pytest.approx(np.mean(expected), rel=0.03)


def test_the_crps_is_the_same_on_two_jobs_and_knows_nothing_later(days):
    def crps(frame, jobs):
        models, outside = {"m": fb.Model(engine="numpy")}, {"x": frame[4.0] ** 2}
        options = {"h": 2, "refit": 3, "covariates": outside, "n_jobs": jobs}
        return fb.backtest(frame, models, 6, crps=True, **options)._records["m"].crps

    frame = days.to_frame()
    before = crps(frame, 1)
    frame.iloc[118:] += 1
    after = crps(frame, 2)
    np.testing.assert_array_equal(after[:, :3], before[:, :3])
    assert not np.array_equal(after[0, 4], before[0, 4])


@pytest.mark.parametrize("h", [1, 5])
def test_compare_equals_the_test_on_losses_computed_directly(h):
    curves = fb.simulate(130, ar=0.6 * np.eye(5), grid=12, seed=h)
    result = fb.backtest(curves, MODELS, 30, h=h, refit=None, reestimate=False)
    found = result.compare("mean").loc["naive", "p_value"]
    assert found == pytest.approx(p_value(curves.values, 30, h), rel=1e-6)
