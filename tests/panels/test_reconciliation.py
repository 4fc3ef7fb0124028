"""Totals under a transform, and minimum-trace reconciliation."""

import numpy as np
import pandas as pd
import pytest

import functs_bridge as fb

pytestmark = pytest.mark.filterwarnings("ignore::functs_bridge.DataWarning")
ALL = {"all": None}
TREE = {"ab": ["a", "b"], "all": ["ab", "c", "d"]}


def model(predictor=None, **options):
    return fb.Model(predictor or fb.Ridge(), engine="numpy", outliers="keep", **options)


def skewed(count=12, days=200):
    values = np.random.default_rng(0).lognormal(0, 0.8, (count, days, 6))
    return {f"m{k}": curves for k, curves in enumerate(values)}


@pytest.fixture(scope="module")
def homes():
    """A shared level that is persistent, under each home's own noise."""
    random = np.random.default_rng(1)
    level = fb.simulate(150, ar=0.9 * np.eye(1), grid=6, seed=1).values
    noise = random.normal(0, 3, (4, 150, 1)) + random.normal(0, 1, (4, 150, 6))
    days = pd.date_range("2024-01-01", periods=150)
    return {k: pd.DataFrame(50 + level + x, days) for k, x in zip("abcd", noise)}


@pytest.mark.parametrize("transform", ["log", "sqrt", "asinh"])
@pytest.mark.parametrize("bias_adjust", [False, True])
def test_a_total_has_its_own_centre_and_quantiles(transform, bias_adjust):
    meters = skewed()
    readings = sum(meters.values())
    fits = fb.fit_many(meters, model(fb.Mean(), transform=transform), totals=ALL)
    options = {"band": "pointwise", "bias_adjust": bias_adjust}
    total = fits.forecast(level=80, quantiles=[0.1, 0.9], **options)["all"]
    centre = readings.mean() if bias_adjust else np.median(readings)
    assert total.mean.values.mean() == pytest.approx(centre, rel=0.04)
    wanted = np.quantile(readings, [0.1, 0.9])
    found = [total.quantile(q).values.mean() for q in (0.1, 0.9)]
    assert found == pytest.approx(wanted, rel=0.07)
    inside = (total.lower(80).values < readings) & (readings < total.upper(80).values)
    assert inside.mean() == pytest.approx(0.8, abs=0.04)
    np.testing.assert_allclose(fits.forecast(**options)["all"].mean, total.mean)


def test_medians_that_do_not_add_up_are_named():
    fits = fb.fit_many(skewed(), model(fb.Mean(), transform="log"), totals=ALL)
    assert "medians do not add up" in fits.forecast().warnings["all"][0]
    assert "all" not in fits.forecast(bias_adjust=True).warnings


def test_a_total_of_one_series_is_that_series():
    fits = fb.fit_many(skewed(1), model(transform="log"), totals=ALL)
    result = fits.forecast(3, 80, quantiles=0.9)
    pd.testing.assert_frame_equal(result["all"].to_frame(), result["m0"].to_frame())


def test_mint_equals_the_textbook_formula(homes):
    # Naive's errors are the day's changes, and the meter differs from its parts' sum.
    noise = np.random.default_rng(2).normal(0, 2, (150, 6))
    panel = {"a": homes["a"], "b": homes["b"], "ab": homes["a"] + homes["b"] + noise}
    totals = {"ab": ["a", "b"]}
    fits = fb.fit_many(panel, model(fb.Naive()), totals=totals, reconcile="mint")
    values = np.array([x.values for x in panel.values()])
    errors = np.diff(values, axis=1)[:, 49:].reshape(3, -1)
    products = errors @ errors.T
    precision = np.linalg.inv(0.9 * products + 0.1 * np.diag(np.diag(products)))
    sums = np.array([[1, 0], [0, 1], [1, 1]])
    weights = np.linalg.solve(sums.T @ precision @ sums, sums.T @ precision)
    found = [x.mean.values[0] for x in fits.forecast().values()]
    np.testing.assert_allclose(found, sums @ weights @ values[:, -1])


@pytest.mark.parametrize("transform", [None, "log"])
def test_reconciled_forecasts_quantiles_and_paths_agree(homes, transform, tmp_path):
    late = {**homes, "b": homes["b"][:-2], "c": homes["c"][30:]}
    fits = fb.fit_many(late, model(transform=transform), totals=TREE, reconcile="mint")
    fits.save(tmp_path / "panel.fb")
    fits = fb.load(tmp_path / "panel.fb")
    result = fits.forecast(2, 80, quantiles=[0.1, 0.9])
    paths = fits.simulate(2, 2000, seed=1)
    np.testing.assert_allclose(result["all"].mean, sum(result[x].mean for x in homes))
    np.testing.assert_allclose(result["ab"].mean, result["a"].mean + result["b"].mean)
    np.testing.assert_allclose(paths["all"].values, sum(paths[x].values for x in homes))
    assert np.abs(result["a"].mean - fits["a"].forecast(2).mean).values.max() > 0.05
    for name in ("a", "all"):
        low, high = (result[name].quantile(q).values for q in (0.1, 0.9))
        values = paths[name].values
        inside = (low < values) & (values < high)
        assert inside.mean() == pytest.approx(0.8, abs=0.06)
        shift = np.abs(values.mean(axis=0) - result[name].mean.values)
        assert (shift < 0.08 * (high - low)).all()


def test_a_meter_that_misses_its_parts_sum_is_named(homes):
    panel = {**homes, "all": 1.25 * sum(homes.values())}
    result = fb.forecast_many(panel, model(), totals=ALL, reconcile="mint", n_jobs=1)
    assert "differ by 20%" in result.warnings["all"][0]
    with pytest.raises(fb.DataError, match="reconcile='mint' uses its readings"):
        fb.fit_many(panel, model(), totals=ALL)


@pytest.mark.parametrize("reconcile", ["bottom-up", "mint"])
def test_a_backtest_scores_what_would_have_been_issued(homes, reconcile):
    options = {"totals": TREE, "reconcile": reconcile, "quantiles": 0.9, "level": 80}
    result = fb.backtest_many(homes, {"m": model()}, 2, h=2, **options)
    past = {name: curves[:-2] for name, curves in homes.items()}
    issued = fb.forecast_many(past, model(), 2, n_jobs=1, **options)
    columns = ["mean", "lo-80", "hi-80", "q-90"]
    for name in ("a", "ab", "all"):
        found = result[name].to_frame()[columns][:12]
        np.testing.assert_allclose(found, issued[name].to_frame()[columns])
