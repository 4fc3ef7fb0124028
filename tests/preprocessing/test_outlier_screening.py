"""What fits, updates, forecasts and backtests do about faulty readings."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import functs_bridge as fb

pytestmark = pytest.mark.filterwarnings("error::functs_bridge.DataWarning")
WARN, DROP, KEEP = (
    fb.Model(outliers=policy, engine="numpy") for policy in ("warn", "drop", "keep")
)


@pytest.fixture(scope="module")
def load():
    """200 days with no fault."""
    return fb.datasets.adelaide_demand().to_frame()[-260:-60]


@pytest.fixture(scope="module")
def heat():
    """The temperature on those days and the next."""
    return fb.datasets.adelaide_temperature().to_frame()[-260:-59]


def changed(table, where, value):
    table = table.copy()
    table.iloc[where] = value
    return table


def named(action, *words):
    """The result of `action`, which must give one warning, with these words."""
    with pytest.warns(fb.DataWarning) as caught:
        result = action()
    (message,) = (str(warning.message) for warning in caught)
    assert all(word in message for word in ("outliers", *words)), message
    return result


def assert_same(forecast, other):
    pd.testing.assert_frame_equal(forecast.to_frame(), other.to_frame())


def test_a_fault_is_named_and_listed_but_used(load):
    dirty, day = changed(load, (100, 40), 536948.3), load.index[100]
    words = f"{day:%Y-%m-%d} at point 20 reads 536948.3", "outliers='drop'"
    fit, kept = named(lambda: WARN.fit(dirty), *words), KEEP.fit(dirty)
    for each in (fit, kept):
        assert each.outliers.values.tolist() == [["curves", day, 20, 536948.3, "spike"]]
    assert_same(fit.forecast(), kept.forecast())
    assert "536948.3" in fit.summary() and "Outliers" not in kept.summary()


@pytest.mark.parametrize("stamps, period", [("start", "D"), ("end", "D"), ("end", "W")])
def test_a_fault_is_named_by_the_timestamps_that_the_file_has(load, stamps, period):
    times = pd.date_range("2024-01-01 00:30", periods=load.size, freq="30min")
    record = pd.Series(load.values.flatten(), times)
    record["2024-02-06 05:00":"2024-02-06 05:30"] = [9000, 9001]
    curves = fb.read_curves(record, stamps=stamps, period=period)
    named(lambda: WARN.fit(curves), "2024-02-06 05:00 to 05:30 reads 9000 to 9001")


def test_clean_curves_give_an_empty_table(load):
    table = WARN.fit(load).outliers
    assert table.empty and list(table) == ["series", "curve", "point", "value", "kind"]


def test_the_worst_and_the_latest_of_many_faults_are_named(load):
    dirty = changed(load, (np.s_[10:190:15], 20), 20000)
    dirty.iloc[50, 7], dirty.iloc[-1, -6:] = 777777, 0
    named(
        lambda: WARN.fit(dirty), "19 readings", "777777", "21 to 23.5 reads 0", "more"
    )


@pytest.mark.parametrize("transform", [None, "sqrt", "log"])
def test_a_dropped_reading_is_a_missing_one_that_is_not_lost(load, transform):
    model = fb.Model(transform=transform, outliers="drop", engine="numpy")
    where = np.s_[-30::29, -3:]
    dirty = changed(load, where, -999)
    fit = named(lambda: model.fit(dirty), "missing")
    gapped = model.fit(changed(load, where, np.nan))
    assert_same(fit.forecast(2, 90), gapped.forecast(2, 90))
    np.testing.assert_array_equal(fit.residuals.values, gapped.residuals.values)
    np.testing.assert_array_equal(fit.curves.values, dirty)
    assert "a floor at 0" in fit.summary()


def test_an_update_names_only_new_faults(load):
    dirty = changed(changed(load, (178, 5), 9000), (190, 9), 8000)
    fit = named(lambda: WARN.fit(dirty[:180]), "9000").update(dirty[:185])
    fit = named(lambda: fit.update(dirty), "1 reading looks", "8000")
    assert fit.outliers["value"].tolist() == [9000, 8000]


def test_an_update_drops_as_a_fit_does(load):
    fit, where = DROP.fit(load[:180]), np.s_[-1, -6:]
    dirty = changed(load, where, 0)
    updated = named(lambda: fit.update(dirty), "dead")
    gapped = fit.update(changed(load, where, np.nan))
    assert_same(updated.forecast(level=90), gapped.forecast(level=90))
    np.testing.assert_array_equal(updated.update(dirty).curves.values, dirty)
    assert updated.update(load[-3:], revise=True).outliers.empty


def test_readings_come_back_once_they_prove_to_be_a_new_level(load):
    shifted = load.copy()
    shifted.iloc[179, 40:] *= 2
    shifted.iloc[180:] *= 2
    fit = named(lambda: DROP.fit(load[:170]).update(shifted[170:180]), "8 readings")
    later = fit.update(shifted[180:])
    assert later.outliers.empty
    with pytest.warns(fb.DataWarning, match="level shifted"):
        assert_same(later.forecast(), KEEP.fit(load[:170]).update(shifted).forecast())


def test_a_curve_in_progress_is_searched(load):
    stamps = pd.date_range("2024-01-01", periods=load.size, freq="30min")
    record = pd.Series(load.values.ravel(), stamps)
    dirty = changed(record, -25, 9000)
    fit = named(lambda: DROP.fit(fb.Curves.from_series(dirty[:-24])), "2024-07-18")
    shorter = DROP.fit(fb.Curves.from_series(record[:-25]))
    assert_same(fit.forecast(level=90), shorter.forecast(level=90))
    finished = fit.update(fb.Curves.from_series(dirty[-96:]))
    assert finished.curves.values[-1, 23] == 9000 and len(finished.outliers) == 1


def test_partial_readings_are_searched(load):
    model = fb.Model(transform="sqrt", outliers="drop", engine="numpy")
    fit, today = model.fit(load[:-1]), changed(load.iloc[-1], np.s_[24:], np.nan)
    dirty = changed(today, 23, -999)
    forecast = named(lambda: fit.forecast(partial=dirty), "point 11.5 reads -999")
    assert_same(forecast, fit.forecast(partial=changed(today, 23, np.nan)))


def test_a_cumulative_meter_is_named(load):
    total = load.values.cumsum().reshape(load.shape)
    fit = named(lambda: DROP.fit(total), "cumulative", "diff")
    assert "cumulative" in fit.summary() and fit.outliers.empty


@pytest.mark.parametrize("value", [-999, 400])
def test_a_dropped_past_covariate_is_a_missing_one(load, heat, value):
    peak = heat.max(axis=1)
    fit = named(lambda: DROP.fit(load, {"x": changed(peak, 50, value)}), "'x'")
    gapped = DROP.fit(load, {"x": changed(peak, 50, np.nan)})
    assert_same(fit.forecast(), gapped.forecast())
    assert fit.outliers[["series", "curve", "value"]].values.tolist() == [
        ["x", peak.index[50], value]
    ]


@pytest.mark.parametrize("value", [-999, 400])
def test_a_wild_future_value_is_named_and_cannot_be_dropped(load, heat, value):
    peak = heat.max(axis=1)
    known = {"weather": fb.Covariate(peak[:-1], lag=0)}
    words = "'weather'", f"reads {value}"
    # With a floor at 0, a second warning would say that the forecast has reached it.
    warned, fit = replace(WARN, bounds=None).fit(load, known), DROP.fit(load, known)
    named(lambda: warned.forecast(covariates={"weather": [value]}), *words)
    with pytest.raises(fb.DataError, match=f"'weather'.*reads {value}"):
        with pytest.warns(fb.DataWarning):
            fit.forecast(covariates={"weather": [value]})
    whole = {"weather": fb.Covariate(changed(peak, -1, value), lag=0)}
    dirty, right = named(lambda: DROP.fit(load, whole), *words), {"weather": peak[-1:]}
    with pytest.raises(fb.DataError, match=f"'weather'.*reads {value}"):
        dirty.forecast()
    assert_same(dirty.forecast(covariates=right), fit.forecast(covariates=right))


def test_a_dropped_covariate_stays_dropped_when_the_record_comes_again(load, heat):
    table = pd.DataFrame({"low": heat.min(axis=1), "high": heat.max(axis=1)})
    dirty, gapped = (changed(table, (50, 1), value) for value in (400, np.nan))
    fit = named(lambda: DROP.fit(load[:180], {"x": dirty[:180]}), "column 'high'")
    other = DROP.fit(load[:180], {"x": gapped[:180]}).update(load, {"x": gapped})
    updated = fit.update(load, {"x": dirty[["high", "low"]]})
    assert_same(updated.forecast(), other.forecast())


def test_a_functional_covariate_is_searched_in_fits_and_updates(load):
    wind = fb.Curves(fb.simulate(200, grid=24, seed=1).values, index=load.index)
    dirty, gapped = wind.to_frame(), wind.to_frame()
    dirty.iloc[50, 3], dirty.iloc[190, 7] = 60, -999
    gapped.iloc[50, 3] = gapped.iloc[190, 7] = np.nan
    dirty, gapped = fb.Curves(dirty), fb.Curves(gapped)
    fit = named(lambda: DROP.fit(load[:180], {"x": dirty[:180]}), "reads 60")
    fit = named(lambda: fit.update(load, {"x": dirty}), "1 reading", "reads -999")
    other = DROP.fit(load[:180], {"x": gapped[:180]}).update(load, {"x": gapped})
    assert_same(fit.forecast(), other.forecast())


ORDINARY = {
    "holiday": lambda rng: 1.0 * (np.arange(200) % 45 == 9),
    "rain": lambda rng: rng.exponential(5, 200) * (rng.random(200) < 0.3),
    "trend": lambda rng: np.exp(np.arange(200) / 30),
    "tariff": lambda rng: rng.normal(size=200) + 50 * (np.arange(200) > 90),
    "skewed": lambda rng: rng.lognormal(size=200),
}


@pytest.mark.parametrize("make", ORDINARY.values(), ids=ORDINARY)
def test_ordinary_covariates_have_no_faults(load, make):
    values = pd.Series(make(np.random.default_rng(0)), load.index)
    fit = WARN.fit(load[:100], {"x": values[:100]}).update(load, {"x": values})
    assert fit.outliers.empty


def test_what_was_dropped_is_saved(load, heat, tmp_path):
    dirty, peak = changed(load, (-1, -1), -999), changed(heat.max(axis=1), 9, 400)
    with pytest.warns(fb.DataWarning):
        fit = DROP.fit(dirty, {"x": peak})
    fit.save(tmp_path / "fit.fb")
    for again in (fb.load(tmp_path / "fit.fb"), pickle.loads(pickle.dumps(fit))):
        pd.testing.assert_frame_equal(again.outliers, fit.outliers)
        np.testing.assert_array_equal(again.curves.values, dirty)
        assert_same(again.update(dirty, {"x": peak}).forecast(), fit.forecast())


@pytest.mark.parametrize("reestimate", [True, False])
def test_a_backtest_warns_once_and_drops_by_the_past_alone(load, reestimate):
    """Until the next day, a halved evening may be a fault or a new level."""
    passing = load.copy()
    passing.iloc[-6, 40:] /= 2
    lasting = changed(passing, np.s_[-5:], load[-5:] / 2)
    lasting.iloc[20, 20] = passing.iloc[20, 20] = 9000

    def forecasts(table):
        options = {"refit": 8, "reestimate": reestimate}
        result = named(lambda: fb.backtest(table, {"m": DROP}, 10, **options), "9000")
        return np.asarray(result.forecasts["m"])[:6]

    np.testing.assert_array_equal(forecasts(passing), forecasts(lasting))


def test_inspect_lists_the_faults(load, run_command):
    changed(load, (100, 40), 9000).to_csv("load.csv")
    output = run_command("inspect", "load.csv").stdout
    assert f"{load.index[100]:%Y-%m-%d} at point 20 reads 9000 (a spike)" in output
    changed(load, np.s_[:], load.values.cumsum().reshape(load.shape)).to_csv(
        "total.csv"
    )
    assert "cumulative" in run_command("inspect", "total.csv").stdout
