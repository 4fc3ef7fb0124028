import io
import json
import os
import signal
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import functs_bridge as fb
from functs_bridge.curves import replaced

VERSION_1 = Path(__file__).with_name("version_1")
EXPECTED = json.loads((VERSION_1 / "forecasts.json").read_text())


@pytest.fixture
def saved(days, tmp_path):
    fb.Model(engine="numpy").fit(days).save(tmp_path / "model.fb")
    return tmp_path / "model.fb"


def rewrite(path, name, change):
    with zipfile.ZipFile(path) as archive:
        members = {member: archive.read(member) for member in archive.namelist()}
    members[name] = change(members[name])
    with zipfile.ZipFile(path, "w") as archive:
        for member, data in members.items():
            archive.writestr(member, data)


def test_a_loaded_fit_forecasts_and_updates_as_the_saved_one(pm10, predictor, tmp_path):
    values = pm10.values[:100].copy()
    values[20], values[-1, 30:] = np.nan, np.nan
    curves = replaced(pm10[:100], values=values, in_progress=True)
    outside = {
        "curves": fb.Covariate(fb.Curves(pm10.values**2, index=pm10.index), 2),
        "level": fb.Covariate(
            pd.Series(np.cos(np.arange(182)), pm10.index), 0, nonlinear=True
        ),
    }
    model = fb.Model(predictor, transform="sqrt", season="weekday")
    fit = model.fit(curves, outside if predictor.takes_covariates else None)
    fit.save(tmp_path / "model.fb")
    loaded = fb.load(tmp_path / "model.fb")
    assert loaded.model == model and loaded.summary() == fit.summary()
    for ours, theirs in [
        (loaded, fit),
        (loaded.update(pm10[99:105]), fit.update(pm10[99:105])),
    ]:
        pd.testing.assert_frame_equal(
            ours.forecast(2, 80).to_frame(),
            theirs.forecast(2, 80).to_frame(),
            rtol=1e-9,
        )


@pytest.mark.parametrize(
    "index",
    [
        pd.RangeIndex(5, 35),
        pd.Index(np.arange(30) / 4, name="age"),
        pd.Index([f"week {i}" for i in range(30)]),
        pd.bdate_range("2024-01-01", periods=30),
        pd.date_range("2024-03-10", periods=30, tz="Europe/Vienna"),
        pd.date_range("2024-03-10 06:30+05:30", periods=30),
        pd.period_range("2020Q1", periods=30, freq="Q-MAR"),
        pd.period_range("1990", periods=30, freq=pd.offsets.YearEnd()),
        pd.period_range("2024-01-01", periods=30, freq="W"),
        pd.to_timedelta(np.arange(30), unit="D"),
    ],
    ids=lambda index: str(index[0]),
)
def test_every_kind_of_label_is_saved(days, index, tmp_path):
    fit = fb.Model(engine="numpy").fit(fb.Curves(days.values[:30], index=index))
    fit.save(tmp_path / "model.fb")
    loaded = fb.load(tmp_path / "model.fb")
    assert list(map(str, loaded.curves.index)) == list(map(str, index))
    assert list(loaded.forecast(2).mean.index) == list(fit.forecast(2).mean.index)


@pytest.mark.parametrize("name", EXPECTED)
def test_version_1_files_open_whole(name):
    fit = fb.load(VERSION_1 / f"{name}.fb")
    forecast = fit.forecast(2, 80)
    assert list(map(str, forecast.mean.index)) == EXPECTED[name]["labels"]
    np.testing.assert_allclose(forecast.mean, EXPECTED[name]["mean"], rtol=1e-8)
    assert (forecast.upper(80) > forecast.mean).iloc[-1].all()
    assert len(fit.update(forecast.mean[:1]).curves) == len(fit.curves) + 1


def test_every_predictor_has_a_version_1_file(predictor):
    saved = [fb.load(VERSION_1 / f"{name}.fb").model.predictor for name in EXPECTED]
    assert predictor in saved


def test_a_loaded_model_forecasts_with_bands_where_there_is_no_r(tmp_path):
    script = (
        "import sys, pathlib; sys.modules['rpy2'] = None; import functs_bridge as fb\n"
        "for path in pathlib.Path(sys.argv[1]).glob('*.fb'):\n"
        "    fit = fb.load(path); fit.summary(); print(fit.forecast(2, 80).levels)"
    )
    environment = os.environ | {"R_HOME": str(tmp_path), "PATH": str(tmp_path)}
    command = [sys.executable, "-c", script, VERSION_1]
    printed = subprocess.check_output(command, env=environment, text=True)
    assert printed.split() == ["(80.0,)"] * len(EXPECTED)


def test_a_save_killed_halfway_leaves_the_old_file_whole(saved):
    before = saved.read_bytes()
    script = (
        "import os, sys, numpy, functs_bridge as fb\n"
        "fit, save, written = fb.load(sys.argv[1]), numpy.save, []\n"
        "def dying(*args, **options):\n"
        "    written.append(save(*args, **options))\n"
        "    if len(written) == 5: os.kill(os.getpid(), 9)\n"
        "numpy.save = dying; fit.update(fit.forecast().mean).save(sys.argv[1])"
    )
    assert subprocess.run([sys.executable, "-c", script, saved]).returncode == -9
    assert saved.read_bytes() == before


def test_a_newer_file_asks_for_an_upgrade(saved):
    rewrite(saved, "model.json", lambda x: x.replace(b'"version": 1', b'"version": 2'))
    with pytest.raises(fb.DataError, match="version 2.*Upgrade"):
        fb.load(saved)


def test_foreign_and_absent_files_are_told_apart(tmp_path):
    (tmp_path / "table.csv").write_text("a,b\n1,2\n")
    np.savez(tmp_path / "arrays.npz", a=np.ones(3))
    for name in ("table.csv", "arrays.npz"):
        with pytest.raises(fb.DataError, match="not a saved model"):
            fb.load(tmp_path / name)
    with pytest.raises(fb.DataError, match="No such file"):
        fb.load(tmp_path / "absent.fb")


@pytest.mark.parametrize(
    "array", [np.array([{}]), np.ones((3, 3))], ids=["pickle", "shape"]
)
def test_an_array_that_does_not_belong_is_refused(saved, array):
    buffer = io.BytesIO()
    np.save(buffer, array)
    rewrite(saved, "fit.estimate.rule.coefficients.npy", lambda _: buffer.getvalue())
    with pytest.raises(fb.DataError, match="damaged"):
        fb.load(saved)


def test_a_cut_or_corrupted_file_is_refused_or_read_right(saved):
    whole, random = saved.read_bytes(), np.random.default_rng(0)
    expected = fb.load(saved).forecast().mean
    for place in random.integers(2, len(whole), 60):
        saved.write_bytes(whole[:place])
        with pytest.raises(fb.DataError, match="truncated"):
            fb.load(saved)
        saved.write_bytes(
            whole[:place] + bytes([whole[place] ^ 255]) + whole[place + 1 :]
        )
        try:
            pd.testing.assert_frame_equal(fb.load(saved).forecast().mean, expected)
        except fb.DataError:
            pass


def test_the_home_folder_is_found_by_save_and_load(saved, monkeypatch):
    monkeypatch.setenv("HOME", str(saved.parent))
    fb.load(saved).save("~/copy.fb")
    assert fb.load("~/copy.fb").summary() == fb.load(saved).summary()


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGHUP])
def test_a_save_that_is_told_to_end_leaves_no_temporary_file(saved, ending):
    before = saved.read_bytes()
    script = (
        "import signal, sys, numpy, functs_bridge as fb\n"
        f"signal.signal({ending:d}, signal.SIG_DFL)\n"
        f"numpy.save = lambda *_, **__: signal.raise_signal({ending:d})\n"
        "fb.load(sys.argv[1]).save(sys.argv[1])"
    )
    assert subprocess.run([sys.executable, "-c", script, saved]).returncode == -ending
    assert list(saved.parent.iterdir()) == [saved] and saved.read_bytes() == before


@pytest.mark.parametrize(
    "basis",
    [None, fb.BSpline(4), fb.BSpline(2, 2), fb.BSpline(30, penalty=1), fb.Fourier(5)],
)
@pytest.mark.parametrize("shape", ["short", "flat", "huge"])
def test_an_unusual_fit_loads_as_it_was_saved(days, basis, shape, engine, tmp_path):
    values = {
        "short": days.values[:6],
        "flat": np.ones((9, 12)),
        "huge": days.values * 1e90,
    }
    predictor = fb.Mean() if shape == "flat" else fb.VAR()
    fit = fb.Model(predictor, basis=basis, engine=engine).fit(values[shape])
    fit.save(tmp_path / "model.fb")
    loaded = fb.load(tmp_path / "model.fb")
    pd.testing.assert_frame_equal(loaded.forecast().mean, fit.forecast().mean)


@pytest.mark.skipif(pd.__version__ < "2", reason="pandas 1 cannot hold 400 years")
def test_durations_too_long_for_the_file_are_refused(tmp_path):
    index = pd.TimedeltaIndex((36500 * np.arange(5)).astype("timedelta64[D]"))
    fit = fb.Model(fb.Naive(), engine="numpy").fit(fb.Curves(np.eye(5), index=index))
    with pytest.raises(fb.DataError, match="cannot be saved"):
        fit.save(tmp_path / "model.fb")
