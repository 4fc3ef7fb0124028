"""Scores beyond the squared error, and whether one model is really better."""

import numpy as np
import pytest
from scipy import signal, stats

import functs_bridge as fb
from benchmarks.comparison import p_value
from functs_bridge.evaluation.comparison import diebold_mariano, model_confidence_set
from functs_bridge.evaluation.scoring import ensemble_crps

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


def cosine_p_value(differences, count):
    n = len(differences)
    cosines = np.cos(np.pi * np.outer(1 + np.arange(count), np.arange(n) + 0.5) / n)
    long_run_variance = np.mean((cosines @ differences) ** 2) * 2 / n
    statistic = np.mean(differences) / np.sqrt(long_run_variance / n)
    return 2 * stats.t.sf(abs(statistic), count)


@pytest.mark.parametrize("score, power", [("mse", 2), ("mae", 1)])
def test_the_comparison_is_a_t_test_on_each_curves_loss(days, score, power):
    result = fb.backtest(days, MODELS, 40, h=2, **FIXED)
    by_step = result.compare("mean", score, by="step").loc["naive"]
    values, departures, totals = days.values, np.zeros(40), np.zeros(2)
    for step, cosines in [(1, 5), (2, 3)]:
        actual = values[79 + step :]
        naive = np.mean(abs(actual - values[79:-step]) ** power, axis=1)
        mean = np.mean(abs(actual - values[:80].mean(0)) ** power, axis=1)
        assert by_step.loc[step].tolist() == pytest.approx(
            [naive.sum() / mean.sum(), cosine_p_value(naive - mean, cosines)]
        )
        departures[step - 1 :] += naive - mean - np.mean(naive - mean)
        totals += naive.sum(), mean.sum()
    differences = departures + (totals[0] - totals[1]) / 40
    assert result.compare("mean", score).loc["naive"].tolist() == pytest.approx(
        [totals[0] / totals[1], cosine_p_value(differences, 3)]
    )


def test_each_point_is_compared_on_its_own_losses_on_the_log_scale(days):
    found = fb.backtest(days, MODELS, 40, **FIXED).compare(
        "mean", "mse", "point", "log"
    )
    readings = days.values[:, 3]
    naive = np.diff(np.log(readings))[-40:] ** 2
    mean = np.log(readings[80:] / readings[:80].mean()) ** 2
    assert found.loc["naive", 6.0].tolist() == pytest.approx(
        [naive.sum() / mean.sum(), cosine_p_value(naive - mean, 5)]
    )


@pytest.mark.filterwarnings("ignore::functs_bridge.DataWarning")
def test_a_model_that_loses_every_forecast_far_ahead_is_rejected():
    noise = np.random.default_rng(0).normal(size=(80, 12))
    curves = noise + 100 * (-1.0) ** np.arange(80)[:, None]
    models = {
        name: fb.Model(fb.Mean(), engine="numpy", season=season)
        for name, season in [("good", 2), ("bad", None)]
    }
    result = fb.backtest(curves, models, 20, h=10, **FIXED)
    assert result.compare("good").loc["bad", "p_value"] < 0.05
    assert result.confidence_set() == ["good"]


def test_the_confidence_set_keeps_twins_and_is_all_when_curves_are_few(days):
    walk = (days.values - 20).cumsum(axis=0) + np.arange(120)[:, None]
    assert fb.backtest(walk, MODELS, 60, **FIXED).confidence_set() == ["naive", "again"]
    few = fb.backtest(walk, MODELS, 9, **FIXED)
    assert few.confidence_set() == ["naive", "again", "mean"]
    with pytest.raises(fb.DataError, match="in percent"):
        few.confidence_set(0.9)


@pytest.mark.parametrize("h", [1, 4])
def test_the_confidence_set_holds_the_best_models_as_often_as_it_says(h):
    random, held, dropped = np.random.default_rng(h), [], []
    for _ in range(150):
        errors = signal.lfilter(np.ones(h), 1, random.normal(size=(4, 60 + h)))[:, h:]
        losses = errors.T**2 + [0, 0, 0, 3 * h]
        kept = model_confidence_set(losses, h, 80, random)
        held.append({0, 1, 2} <= set(kept))
        dropped.append(3 not in kept)
    assert 0.72 < np.mean(held) < 0.92 and np.mean(dropped) > 0.9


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
