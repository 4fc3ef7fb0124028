"""Auto with trees and networks that many series share."""

import pickle
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import functs_bridge as fb
from functs_bridge.model.model import decompose_history, fit_predictor

MODEL = fb.Model(fb.Auto(), engine="numpy", outliers="keep")
DATES = pd.date_range("2021-01-04", periods=200)
END = 160


def meter(seed, size=1.0):
    """The last reading sets the next day's level, whichever way it lay from usual."""
    noise = np.random.default_rng(seed).normal(size=(len(DATES), 6))
    values = 0.3 * noise
    values[:, -1] = noise[:, -1]
    values[1:, :-1] += 2 * np.abs(noise[:-1, -1:])
    return fb.Curves(size * (10 + values), index=DATES)


def heat(seed):
    return {"heat": fb.Covariate(meter(100 + seed), lag=0)}


def pool(series, covariates=None):
    estimates = (decompose_history(MODEL, each, covariates) for each in series)
    return MODEL.predictor.pooled([estimate.history for estimate in estimates])


def fit_with(pooled, curves, covariates=None):
    return fit_predictor(MODEL, decompose_history(MODEL, curves, covariates), pooled)


def is_shared(fit):
    return "shared trees" in repr(fit)


@pytest.fixture(scope="module")
def fleet():
    return [meter(seed, 10.0**seed)[:END] for seed in range(4)]


@pytest.fixture(scope="module")
def pooled(fleet):
    return pool(fleet)


@pytest.mark.parametrize("count", [7, 21])
def test_a_new_series_borrows_what_its_own_curves_cannot_show(pooled, count):
    curves = meter(9, 0.01)
    past = curves[END - count : END]
    together, alone = (
        np.mean(fit.update(curves[END:], reestimate=False).residuals.values[-40:] ** 2)
        for fit in (fit_with(pooled, past), MODEL.fit(past))
    )
    assert together < 0.7 * alone


def test_a_series_unit_changes_nothing_but_its_forecasts_unit(pooled):
    small, large = (
        fit_with(pooled, meter(9, size)[END - 40 : END]).forecast(2).mean
        for size in (1, 1000)
    )
    np.testing.assert_allclose(1000 * small, large, rtol=1e-6)


def test_no_held_out_forecast_draws_on_those_dates_of_another_series(fleet, pooled):
    values = fleet[1].values.copy()
    values[END // 2 :] = values[: END // 2 - 1 : -1]
    changed = pool([fleet[0], fb.Curves(values, index=fleet[1].index), *fleet[2:]])
    ours, theirs = (fit_with(each, fleet[0]) for each in (pooled, changed))
    records = (fit._estimate.rule.forecasts for fit in (ours, theirs))
    np.testing.assert_allclose(*records, rtol=1e-6)
    assert not np.allclose(ours.forecast().mean, theirs.forecast().mean, rtol=1e-4)


@pytest.mark.parametrize("end, shared", [(60, False), (END - 10, True)])
def test_a_series_that_ends_early_gets_nothing_from_later_dates(pooled, end, shared):
    fit = fit_with(pooled, meter(9)[:end])
    assert is_shared(fit) == shared
    assert all(each.size < end for each in fit._estimate.rule.generations)


def test_series_of_every_kind_are_served_side_by_side(tmp_path):
    stuck = np.full((END, 6), 5.0)
    stuck[50, 2] = 1e6
    panel = {
        "first": (meter(0)[:END], heat(0), True),
        "a day late": (meter(1)[: END - 1], heat(1), True),
        "a week": (meter(2)[END - 7 : END], None, True),
        "three days": (meter(3)[END - 3 : END], None, False),
        "no covariate": (meter(4)[:END], None, True),
        "short, with another": (meter(5)[130:END], {"x": heat(5)["heat"]}, True),
        "long, with another": (meter(6)[:END], {"x": heat(6)["heat"]}, False),
        "constant": (
            fb.Curves(np.full((END, 6), 10.0), index=DATES[:END]),
            None,
            False,
        ),
        "no dates": (meter(7).values[:30], None, False),
    }
    others = [(fb.Curves(stuck, index=DATES[:END]), None)]
    given = others + [entry[:2] for entry in panel.values()]
    pooled = MODEL.predictor.pooled(
        [decompose_history(MODEL, *x).history for x in given]
    )
    for name, (curves, covariates, shared) in panel.items():
        fit_with(pooled, curves, covariates).save(tmp_path / "one.fb")
        fit = fb.load(tmp_path / "one.fb")
        assert is_shared(fit) == shared, name
        fit = fit.update(fit.forecast(3).mean)
        assert np.abs(fit.forecast(2).mean.to_numpy() - 11).max() < 5, name


def test_a_later_series_needs_no_training_and_gets_a_band(pooled, monkeypatch):
    monkeypatch.setitem(sys.modules, "xgboost", None)
    curves = meter(9)
    fit = fit_with(pickle.loads(pickle.dumps(pooled)), curves[END + 5 : -1])
    forecast = fit.forecast(level=90)
    assert is_shared(fit)
    assert (forecast.lower(90).to_numpy() < curves.values[-1]).all()
    assert (curves.values[-1] < forecast.upper(90).to_numpy()).all()


def test_updates_leave_the_shared_learners_and_renew_the_weights(fleet, pooled):
    fit = fit_with(pooled, fleet[0])
    old, new = (x._estimate.rule for x in (fit, fit.update(meter(0)[END:])))
    assert new.generations[-1].learners is pooled.pools[0].generations[-1]
    assert not np.allclose(old.weights, new.weights)


def test_series_with_too_few_curves_between_them_are_fitted_alone():
    series = [meter(seed)[:20] for seed in range(2)]
    together, alone = fit_with(pool(series), series[0]), MODEL.fit(series[0])
    pd.testing.assert_frame_equal(together.forecast().mean, alone.forecast().mean)


def test_shared_learners_that_do_not_fit_their_features_are_refused(pooled):
    (whole,) = pooled.pools
    design = replace(whole.design, means=whole.design.means[:-1])
    with pytest.raises(ValueError, match="shapes"):
        replace(whole, design=design)
    with pytest.raises(ValueError, match="out of order"):
        replace(whole, ends=whole.ends[::-1])
