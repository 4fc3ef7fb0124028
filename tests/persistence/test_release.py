"""What a release offered still works, and what it pickled still opens."""

import json
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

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
        assert set(shown.split()) <= set(repr(result).split()), name
