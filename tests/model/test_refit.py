"""A model that ages: `refit`, and the warnings that call for it."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import functs_bridge as fb

pytestmark = pytest.mark.filterwarnings("error::functs_bridge.DataWarning")

DAYS = pd.date_range("2023-01-01", periods=303)
HEAT = fb.Curves(10 + fb.simulate(303, grid=6, seed=1).values, index=DAYS)
WIND = pd.DataFrame(np.random.default_rng(0).normal(size=(303, 2)), DAYS, ["u", "v"])
LOAD = 50 + HEAT.to_frame()[:300] + fb.simulate(300, ar=0.5, grid=6, seed=2).values
KEEP = fb.Model(engine="numpy", outliers="keep")


def outside(end, heat=HEAT):
    return {
        "heat": fb.Covariate(heat[:end], 0, n_components=2, basis=fb.Fourier(3)),
        "wind": fb.Covariate(WIND[:end], 2, nonlinear=True),
    }


@pytest.mark.parametrize("predictor", [fb.VAR(), fb.Ridge(), fb.Auto()], ids=repr)
def test_a_refit_equals_a_new_fit_after_saving_and_updating(predictor, tmp_path):
    model = fb.Model(predictor, transform="sqrt", engine="numpy", outliers="keep")
    model.fit(LOAD[:100], outside(101)).save(tmp_path / "m.fb")
    so_far = LOAD[:151].copy()
    so_far.iloc[-1, 3:] = np.nan
    history = fb.Curves(so_far, in_progress=True)
    rows = {"heat": HEAT[95:153], "wind": WIND[95:153][["v", "u"]]}
    aged = fb.load(tmp_path / "m.fb").update(history[95:], rows)
    one, other = (
        x.forecast(3, 80) for x in (aged.refit(), model.fit(history, outside(153)))
    )
    np.testing.assert_allclose(one.upper(80), other.upper(80), rtol=1e-9)
    assert (
        "50 curves since" in aged.summary() and "Updated" not in aged.refit().summary()
    )


def test_a_refit_judges_the_dropped_readings_anew(recwarn):
    load, heat = LOAD.copy(), HEAT.to_frame()
    load.iloc[120, 2] = heat.iloc[130, 1] = -999
    model, heat = fb.Model(engine="numpy", outliers="drop"), fb.Curves(heat)
    aged = model.fit(load[:100], outside(303, heat)).update(load[100:150])
    new = model.fit(load[:150], outside(303, heat))
    pd.testing.assert_frame_equal(aged.refit().outliers, new.outliers)
    assert set(new.outliers["series"]) == {"curves", "heat"}


def test_a_fit_from_an_earlier_release_says_what_to_pass():
    fit = fb.load(Path(__file__).parents[1] / "persistence/version_1/ridge.fb")
    with pytest.raises(fb.DataError, match="covariates={'wind': data, 'gust': data}"):
        fit.refit()
    days = pd.date_range("2024-01-01", periods=63)
    wind = fb.Curves(fb.simulate(63, grid=5, seed=1).values, index=days)
    gust = wind.to_frame().iloc[:, :2] ** 3
    given = {"wind": fb.Covariate(wind, 0, n_components=2), "gust": gust}
    new = fit.refit(given).refit()
    np.testing.assert_allclose(new.forecast().mean, fit.forecast().mean, rtol=1e-3)


def test_a_model_says_when_its_history_has_doubled():
    fit = KEEP.fit(LOAD[:60]).update(LOAD[60:119])
    fit.forecast()
    aged = fit.update(LOAD[119:120])
    with pytest.warns(fb.DataWarning, match=r"fitted on 60 curves.*refit\(\)"):
        aged.forecast()
    aged.refit().forecast()


@pytest.mark.parametrize("factor", [0.7, 1.3])
@pytest.mark.parametrize("updated", [False, True])
def test_a_shift_in_level_is_named_with_its_date(factor, updated):
    load = LOAD.copy()
    load[-10:] *= factor
    fit = (
        KEEP.fit(load[:-12]).update(load[-12:], reestimate=False)
        if updated
        else KEEP.fit(load)
    )
    with pytest.warns(fb.DataWarning, match="level shifted on 2023-10-18.*Auto"):
        fit.forecast()


@pytest.mark.parametrize("predictor", [fb.Naive(), fb.Drift(), fb.Auto()], ids=repr)
def test_a_predictor_that_follows_the_shift_says_nothing(predictor):
    load = LOAD.copy()
    load[-30:] *= 1.3
    model = fb.Model(predictor, engine="numpy", outliers="keep")
    assert model.fit(load).forecast().mean.values.mean() == pytest.approx(78, abs=3)


def test_a_shift_that_a_covariate_explains_is_not_named():
    switch = pd.Series(DAYS >= DAYS[270], DAYS).astype(float)
    load = LOAD.add(20 * switch[:300], axis=0)
    forecast = KEEP.fit(load, {"on": fb.Covariate(switch, 0)}).forecast()
    assert forecast.mean.values.mean() == pytest.approx(80, abs=2)


def test_a_shift_is_named_only_for_forecasts_that_miss_it():
    load = LOAD.copy()
    load[-100:] += 12
    fit = KEEP.fit(load)
    assert fit.forecast().mean.values.mean() == pytest.approx(72, abs=2)
    stuck = fb.Model(fb.Mean(), engine="numpy", outliers="keep").fit(load)
    with pytest.warns(fb.DataWarning, match=r"forecasts miss 6\d% of that"):
        stuck.forecast()


def test_a_shift_that_the_weather_hides_is_named():
    cold = pd.Series(np.random.default_rng(3).normal(0, 30, 303), DAYS)
    load = LOAD.add(200 + cold[:300], axis=0)
    fit = KEEP.fit(load[:-20], {"cold": fb.Covariate(cold, 0)})
    with pytest.warns(fb.DataWarning, match="level shifted on 2023-10-08"):
        fit.update(load[-20:] + 20, reestimate=False).forecast()


def test_winters_of_pollution_are_no_shift(pm10, recwarn):
    for end in range(40, 182, 7):
        KEEP.fit(pm10[:end]).forecast()
    assert not recwarn.list


def test_an_update_refits_once_so_many_curves_have_come():
    fit = KEEP.fit(LOAD[:100])
    aged = fit.update(LOAD[100:127], refit=28)
    pd.testing.assert_series_equal(aged.mean_curve, fit.mean_curve)
    fresh = aged.update(LOAD[127:128], refit=28)
    pd.testing.assert_series_equal(fresh.mean_curve, KEEP.fit(LOAD[:128]).mean_curve)
