"""What a release offered still works, and what it pickled still opens."""

import io
import json
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import functs_bridge as fb
from functs_bridge.persistence import old_names

HERE = Path(__file__).parent
NOW = runpy.run_path(str(HERE.parents[1] / "tools" / "record_release.py"))
RELEASES = sorted(HERE.glob("release_*"))
FORECASTS = json.loads((HERE / "version_1" / "forecasts.json").read_text())


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request):
    return request.param


def unpickled(release):
    """With pandas' reader, which adds the former names of pandas' own classes."""
    return pd.read_pickle(release / "objects.pickle")


def test_every_name_takes_its_old_arguments(release):
    members = dict(NOW["public_members"]())
    for name, old in json.loads((release / "api.json").read_text())["names"].items():
        now = NOW["arguments"](members[name])
        assert now["positional"][: len(old["positional"])] == old["positional"], name
        assert set(old["named"]) <= {*now["positional"], *now["named"]}, name


def test_every_command_takes_its_old_flags(release):
    now = NOW["flags"]()
    for name, old in json.loads((release / "api.json").read_text())["flags"].items():
        assert set(old) <= set(now[name]), name


def test_pickled_fits_forecast_as_they_did_and_go_on(release, tmp_path):
    fits, _ = unpickled(release)
    assert fits
    for name, fit in fits.items():
        forecast = fit.forecast(2, level=80)
        np.testing.assert_allclose(forecast.mean, FORECASTS[name]["mean"], rtol=1e-8)
        later = fit.update(forecast.mean[:1])
        assert len(later.curves) == len(fit.curves) + 1
        assert "Predictor" in later.summary()
        later.save(tmp_path / "later.fb")


def test_pickled_results_keep_their_figures(release):
    _, results = unpickled(release)
    for name, (result, shown) in results.items():
        # Releases up to 1.2 wrote "component(s)", and a summary keeps its text.
        then, now = (x.replace("(s)", "s").split() for x in (shown, repr(result)))
        assert set(then) <= set(now), name


@pytest.mark.filterwarnings("ignore::functs_bridge.DataWarning")
def test_a_fit_that_was_pickled_after_use_goes_on():
    _, results = unpickled(HERE / "release_2")
    for name in ("used VAR", "used Auto"):
        fit, _ = results[name]
        new = fit.model.fit(fit.curves, {"other": results["covariate"][0]})
        np.testing.assert_allclose(fit.outliers["value"], new.outliers["value"])
        later = fit.update(fit.forecast(1, level=80).mean, {"other": fit.curves[-1:]})
        assert len(later.curves) == len(fit.curves) + 1
        assert np.isfinite(fit.simulate(2, 20, seed=0).values).all()


@pytest.mark.filterwarnings("ignore::functs_bridge.DataWarning")
@pytest.mark.parametrize("is_pickled", [False, True], ids=["saved", "pickled"])
@pytest.mark.parametrize(
    "path", sorted(HERE.glob("release_*/*.fb")), ids=lambda path: path.stem
)
def test_a_daily_jobs_model_forecasts_as_it_did_and_goes_on(path, is_pickled):
    job = unpickled(path.parent)[1][path.name][0] if is_pickled else fb.load(path)
    forecast, then = job.forecast(2), pd.read_csv(path.with_suffix(".csv"))
    np.testing.assert_allclose(forecast.to_frame()["mean"], then["mean"], rtol=1e-8)
    if isinstance(job, fb.PanelFit):
        assert list(job.failures) == ["new"]
        later = job.update({name: forecast[name].mean[:1] for name in job})
        job, later = job["north"], later.refit()["north"]
    else:
        later = job.update(forecast.mean[:1]).refit()
    assert len(later.curves) == len(job.curves) + 1


@pytest.mark.parametrize(
    "path", sorted(HERE.glob("*/issued.db")), ids=lambda path: path.parent.name
)
def test_an_archive_of_forecasts_reads_as_it_did_and_goes_on(path, tmp_path):
    archive = fb.Archive(shutil.copy(path, tmp_path))
    meters = {"north": NOW["meter"](1), "south": NOW["meter"](2)}
    tables = {"rows": archive.to_frame(), "scores": archive.score(meters).reset_index()}
    for name, table in tables.items():
        then = pd.read_csv(path.with_name(f"issued-{name}.csv"))
        now = pd.read_csv(io.StringIO(table.to_csv()))
        pd.testing.assert_frame_equal(now[list(then)], then)
    archive.add(fb.forecast(meters["north"], level=50, engine="numpy"), "north")
    assert len(archive.to_frame()) == len(tables["rows"]) + 6


def test_every_former_class_is_found_by_a_new_process():
    script = (
        "import pickle, sys\n"
        "for name in sys.argv[1:]:\n"
        "    module, _, kind = f'functs_bridge.{name}'.rpartition('.')\n"
        "    found = pickle.loads(f'c{module}\\n{kind}\\n.'.encode())\n"
        "    print(f'{found.__module__}.{found.__name__}')"
    )
    deepest_first = sorted(old_names.MOVED, key=lambda name: -name.count("."))
    command = [sys.executable, "-c", script, *deepest_first]
    found = subprocess.check_output(command, text=True, cwd=HERE.parents[1]).split()
    assert found == [f"functs_bridge.{old_names.MOVED[x]}" for x in deepest_first]


def test_a_stand_in_hides_no_module_that_exists(monkeypatch):
    real = sys.modules["functs_bridge.errors"]
    monkeypatch.setitem(old_names.MOVED, "errors.Former", "model.fit.Fit")
    old_names.install()
    assert sys.modules["functs_bridge.errors"] is real


@pytest.mark.parametrize("name", ["fit", "summary", "history", "records"])
def test_a_former_module_is_no_name_of_the_package(name):
    unpickled(HERE / "release_1")
    assert not hasattr(fb, name)
