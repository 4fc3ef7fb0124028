"""A panel's daily life: updates, newcomers, failures and saving."""

import io
import json
import pickle
import signal
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import pytest

import functs_bridge as fb

pytestmark = pytest.mark.filterwarnings("error::functs_bridge.DataWarning")
DAY = 12


def alone(model, record, covariates=None):
    return model.fit(fb.read_curves(record), covariates)


def assert_same(fit, other):
    np.testing.assert_allclose(*(x.forecast(2, 80).upper(80) for x in (fit, other)))


def test_a_saved_panel_goes_on_as_each_series_would(wide, model, reloaded):
    heat = pd.Series(
        np.sin(np.arange(93 * DAY) ** 1.1),
        pd.date_range("2024-01-01", periods=93 * DAY, freq="120min"),
    )
    known = {"heat": fb.Covariate(heat[: 72 * DAY], 0)}
    fits = fb.fit_many(wide[: 70 * DAY], model, covariates=known)
    fits.forecast(level=80)  # so that the rules for its band are saved too
    fits = reloaded(fits).update(wide[68 * DAY :], {"heat": heat[68 * DAY :]})
    single = alone(model, wide["east"][: 70 * DAY], known)
    single = single.update(fb.read_curves(wide["east"]), {"heat": heat})
    assert_same(reloaded(fits)["east"], single)
    assert_same(pickle.loads(pickle.dumps(fits)).refit()["east"], single.refit())


def test_a_bad_or_absent_series_keeps_its_fit_and_is_named(wide, model):
    fits = fb.fit_many(wide[: 80 * DAY], model)
    new = wide[78 * DAY :].drop(columns="east").assign(south=5.0)
    with pytest.warns(fb.DataWarning, match="series 'east': the new data has no"):
        later = fits.update(new)
    assert "another series" in later.failures["south"] and len(later.failures) == 1
    assert [len(fit.curves) for fit in later.values()] == [90, 80, 80]
    with pytest.warns(fb.DataWarning, match="stop at 2024-03-20") as caught:
        assert len(later.forecast()) == 3
    assert [str(x.message)[:14] for x in caught] == ["series 'south'", "series 'east':"]
    assert not later.update(wide).failures


def test_a_new_meter_keeps_its_days_until_they_are_enough(wide, model, reloaded):
    fits = fb.fit_many(wide[["north"]][: 85 * DAY], model)
    for day in range(85, 90):
        assert "east" not in fits
        fits = reloaded(fits.update(wide[["north", "east"]][day * DAY :][:DAY]))
        assert ("east" in fits.forecast().failures) == (day < 89)
    np.testing.assert_array_equal(
        fits["east"].curves.values.ravel(), wide["east"][85 * DAY :]
    )


@pytest.mark.parametrize("shared", [True, False])
def test_a_new_series_gets_the_covariates_with_their_options(wide, model, shared):
    heat = wide.pop("east")
    old, new = fb.Covariate(heat[: 81 * DAY], 2), heat[78 * DAY * shared :]
    given = {"heat": old} if shared else {"north": {"heat": old}}
    fits = fb.fit_many(wide[["north"]][: 80 * DAY], model, covariates=given)
    fits = fits.update(
        wide, {"heat": new} if shared else dict.fromkeys(wide, {"heat": new})
    )
    assert_same(
        fits["south"], alone(model, wide["south"], {"heat": fb.Covariate(heat, 2)})
    )


def test_a_constant_series_stays_until_it_changes(wide, reloaded):
    model = fb.Model(transform="sqrt", engine="numpy", outliers="keep")
    wide.iloc[: 60 * DAY, 2] = 0.0
    with pytest.warns(fb.DataWarning, match="series 'east': its curves have never"):
        fits = reloaded(fb.fit_many(wide[: 60 * DAY], model))
    assert not fits.forecast(3, 80)["east"].upper(80).values.any()
    with pytest.warns(fb.DataWarning, match="outside the saved ones"):
        later = fits.update(wide[60 * DAY :])
    assert later["east"].model == model and len(later["east"].curves) == 90


def test_many_warnings_of_one_kind_come_as_one(days):
    panel = {}
    for number in range(30):
        panel[number] = days.to_frame()
        panel[number].iloc[number, : 1 + number % 2] = -999
    with pytest.warns(fb.DataWarning) as caught:
        fits = fb.fit_many(panel, fb.Model(engine="numpy"))
    (message,) = [str(x.message) for x in caught]
    assert message.startswith("series 0: 1 reading") and "29 more: series 1," in message
    assert "2024-01-30" in fits.warnings[29][0]


def test_related_series_share_a_trend_and_keep_their_levels(reloaded):
    years, noise = (
        np.arange(40.0)[:, None],
        np.random.default_rng(0).normal(0, 1e-3, (40, 3)),
    )
    panel = {"women": noise + years * [1, 2, 3], "men": 100 + noise + years * [3, 2, 1]}
    model = fb.Model(fb.Drift(), engine="numpy", outliers="keep")
    fits = reloaded(fb.fit_many(panel, model, together=True))
    with pytest.warns(fb.DataWarning, match="'women'|'men'"):
        fits = fits.update({"girls": noise[:6] + 7})
    for name, last in (
        ("women", [39, 78, 117]),
        ("men", [217, 178, 139]),
        ("girls", 7),
    ):
        mean = fits.forecast(2)[name].mean.values
        np.testing.assert_allclose(mean[1] - mean[0], 2, atol=0.4)
        np.testing.assert_allclose(mean[0], np.add(last, 2), atol=0.4)


def test_a_series_on_another_grid_is_fitted_alone(days):
    panel = {"a": days, "b": days, "c": fb.Curves(days.values[:, :5], index=days.index)}
    model = fb.Model(fb.Drift(), engine="numpy")
    with pytest.warns(fb.DataWarning, match="series 'c'.*fitted alone"):
        assert_same(
            fb.fit_many(panel, model, together=True)["c"], model.fit(panel["c"])
        )


def test_a_predictor_with_nothing_to_share_says_so(wide, model):
    with pytest.raises(fb.DataError, match="Ridge has nothing to share"):
        fb.forecast_many(wide, model, together=True)


def test_shared_learners_are_saved_once(wide, reloaded, tmp_path):
    model = fb.Model(fb.Auto(), engine="numpy", outliers="keep")
    fits = fb.fit_many(wide, model, together=True)
    assert_same(reloaded(fits)["south"], fits["south"])
    with zipfile.ZipFile(tmp_path / "panel.fb") as archive:
        own = json.loads(archive.read("series/0.json"))
    assert "fit.fleet.shared" in str(own["fit"]) and "leaves" not in str(own["shapes"])


@pytest.mark.parametrize("damage", ["lost", "cut", "text"])
def test_a_damaged_panel_is_refused_at_load(wide, model, tmp_path, damage):
    fb.fit_many(wide, model).save(tmp_path / "whole.fb")
    with zipfile.ZipFile(tmp_path / "whole.fb") as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    if damage == "lost":
        del members["series/2.npy"]
    elif damage == "text":
        members["series/1.json"] = members["series/1.json"].replace(
            b'"order": 7', b'"order": 8'
        )
    else:
        np.save(
            buffer := io.BytesIO(), np.load(io.BytesIO(members["series/1.npy"]))[:-1]
        )
        members["series/1.npy"] = buffer.getvalue()
    with zipfile.ZipFile(tmp_path / "damaged.fb", "w") as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    with pytest.raises(fb.DataError, match="damaged"):
        fb.load(tmp_path / "damaged.fb")


def test_a_save_that_is_killed_leaves_the_old_panel(wide, model, tmp_path):
    path = tmp_path / "panel.fb"
    fb.fit_many(wide, model).save(path)
    before = path.read_bytes()
    script = """
import os, sys, numpy, functs_bridge
fits = functs_bridge.load(sys.argv[1])
numpy.save = lambda *args, **options: os.kill(os.getpid(), 9)
fits.save(sys.argv[1])
"""
    done = subprocess.run([sys.executable, "-c", script, path])
    assert done.returncode == -signal.SIGKILL and path.read_bytes() == before


@pytest.mark.parametrize("transform", [None, "log"])
def test_a_save_changes_no_band_and_spares_the_past_forecasts(
    wide, reloaded, transform
):
    wide.iloc[100:130, 0] = np.nan
    model = fb.Model(fb.Ridge(), transform=transform, engine="numpy", outliers="keep")
    fits = fb.fit_many(wide[: 88 * DAY], model)
    fits.forecast(2, 80)
    loaded = reloaded(fits).update(wide[88 * DAY :])
    tables = [x.forecast(2, 80).to_frame() for x in (loaded, fits.update(wide))]
    pd.testing.assert_frame_equal(*tables, rtol=1e-10)
    assert len(loaded["east"]._estimate.kept.refits) <= 2
    assert len(fits["east"]._estimate.kept.refits) > 2


def test_a_panels_table_holds_each_series_own(wide, model):
    stamps = pd.date_range(end="2024-10-26 22:00", periods=len(wide), freq="120min")
    hourly = wide.set_axis(stamps).resample("60min").ffill()
    hourly = hourly.tz_localize("Europe/Vienna")
    result = fb.fit_many(hourly, model).forecast(2, 80, quantiles=0.5)
    table = result.to_frame()
    assert len(table) == 3 * (24 + 25)
    for name, own in table.groupby("series"):
        own = own.drop(columns="series").reset_index(drop=True)
        pd.testing.assert_frame_equal(own, result[name].to_frame())
