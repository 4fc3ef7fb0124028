"""An archive holds exactly what was issued, whatever happens to the jobs."""

import signal
import sqlite3
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import functs_bridge as fb
from benchmarks.comparison import daily_errors
from functs_bridge.evaluation.monitoring import find_worsening

pytestmark = pytest.mark.filterwarnings("ignore::functs_bridge.DataWarning")
MEAN = fb.Model(fb.Mean(), engine="numpy", outliers="keep", season=None)


def meter(seed=0, days=60, zone="Europe/Berlin", end="2024-10-26 23:00"):
    stamps = pd.date_range(end=end, periods=24 * days, freq="60min", tz=zone)
    readings = np.random.default_rng(seed).normal(100, 10, len(stamps))
    return pd.Series(readings, stamps, name="load")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "issued.db"


@pytest.fixture
def archive(path):
    return fb.Archive(path)


def query(path, statement):
    with closing(sqlite3.connect(path)) as database:
        return database.execute(statement).fetchall()


@pytest.mark.parametrize(
    "data",
    [
        meter(),
        meter(zone=None),
        meter(zone="Etc/GMT+5"),
        fb.simulate(60, grid=4, seed=0),
        fb.Curves(
            np.eye(60)[:, :3], index=pd.period_range("2019-01", periods=60, freq="M")
        ),
    ],
    ids=["25 hours", "no zone", "fixed zone", "numbers", "months"],
)
def test_a_forecast_comes_back_as_it_was_issued(archive, data):
    forecast = MEAN.fit(data).forecast(2, [80, 92.5])
    archive.add(forecast)
    issued, found = forecast.to_frame(), archive.to_frame()
    assert list(found) == ["series", "origin", "step", *issued, "band"]
    assert found[list(issued)].to_csv() == issued.to_csv()
    assert set(map(str, found["origin"])) == {str(forecast.origin)}
    assert found["step"].unique().tolist() == [1, 2]


def test_a_rerun_replaces_its_own_rows_alone(archive, path):
    load = meter(end="2024-06-30 23:00")
    fit = MEAN.fit(load)
    archive.add(MEAN.fit(load[:-24]).forecast())
    archive.add(fit.forecast(3, 90))
    archive.add(fit.forecast(), "'; DROP TABLE forecasts; --")
    archive.add(fit.forecast(), model="other")
    archive.add(MEAN.fit(load + 50).forecast())
    counts = "SELECT series, model, origin, count(*), avg(mean) > 125 FROM forecasts"
    assert query(path, f"{counts} GROUP BY 1, 2, 3") == [
        ("'; DROP TABLE forecasts; --", "", "2024-06-30", 24, 0),
        ("load", "", "2024-06-29", 24, 0),
        ("load", "", "2024-06-30", 24, 1),
        ("load", "other", "2024-06-30", 24, 0),
    ]
    assert "lo-90" not in archive.to_frame()


def test_a_late_meter_keeps_each_days_delivery_from_its_one_origin(archive):
    both = MEAN.fit(meter()).forecast(3)
    for day in (0, 2, 2):
        one = slice(day, day + 1)
        archive.add(replace(both, _mean=both._mean[one], _index=both._index[one]))
    assert archive.to_frame().groupby("step").size().to_dict() == {1: 25, 3: 24}


def test_readings_of_a_curve_in_progress_are_not_scored_as_forecasts(archive):
    load = meter(end="2024-06-30 23:00")
    forecast = MEAN.fit(load[:-14]).forecast()
    archive.add(forecast)
    errors = forecast.mean.values[0, -14:] - load[-14:]
    assert len(archive.to_frame()) == 24
    for scores in archive.score(load), fb.score(archive.to_frame(), load, scores="mae"):
        assert scores.loc["load", "mae"] == pytest.approx(errors.abs().mean())


def test_series_with_other_clocks_and_levels_share_a_file(archive):
    panel = {
        "tokyo": fb.Curves.from_series(meter(zone="Asia/Tokyo")),
        "plain": fb.Curves.from_series(meter(zone=None)),
        "years": fb.simulate(60, grid=4, seed=0),
    }
    expected = {}
    for (name, curves), level in zip(panel.items(), (80, 90, None)):
        forecast = MEAN.fit(curves[:-1]).forecast(level=level)
        archive.add(forecast, name)
        expected[name] = np.mean(forecast.mean.values - curves.values[-1])
    found = archive.score(panel)
    assert found["bias"].to_dict() == pytest.approx(expected)
    assert found["coverage-80"].dropna().index.tolist() == ["tokyo"]
    in_one = fb.score(archive.to_frame(), panel, scores="bias")
    assert in_one["bias"].to_dict() == pytest.approx(expected)


def test_a_total_is_scored_against_the_parts_that_it_had(archive):
    panel = pd.concat({x: meter(x, end="2024-06-30 23:00") for x in range(3)}, axis=1)
    errors = []
    for end, names in [(-48, [0, 1]), (-24, [0, 1, 2])]:
        fits = fb.fit_many(panel[names][:end], MEAN, totals={"all": None}, n_jobs=1)
        archive.add(forecast := fits.forecast(level=80, n_jobs=1))
        readings = panel[names][end:][:24].sum(axis=1)
        errors += [*(forecast["all"].mean.values[0] - readings)]
    found = archive.score(panel)
    assert found["count"].to_dict() == {"0": 48, "1": 48, "2": 24, "all": 48}
    assert found.loc["all", "mae"] == pytest.approx(np.abs(errors).mean())


def test_jobs_that_write_at_once_lose_nothing(path):
    forecast = MEAN.fit(meter()).forecast()
    with ThreadPoolExecutor(4) as jobs:
        list(jobs.map(lambda name: fb.Archive(path).add(forecast, name), range(12)))
    assert fb.Archive(path).to_frame().groupby("series").size().tolist() == [25] * 12


KILLED_JOB = """
import os, signal, sys
import functs_bridge as fb
model = fb.Model(fb.Mean(), engine="numpy")
panel = {name: fb.simulate(30, grid=100, seed=0) for name in ("a", "b")}
forecasts = fb.forecast_many(panel, model, h=400, n_jobs=1)
vars(forecasts["b"])["to_frame"] = lambda: os.kill(os.getpid(), signal.SIGKILL)
fb.Archive(sys.argv[1]).add(forecasts)
"""


def test_a_job_that_is_killed_in_mid_write_leaves_the_archive_as_it_was(archive, path):
    archive.add(MEAN.fit(fb.simulate(30, grid=100, seed=1)).forecast(), "a")
    before, size = archive.to_frame(), path.stat().st_size
    job = subprocess.run([sys.executable, "-c", KILLED_JOB, path], check=False)
    assert job.returncode == -signal.SIGKILL
    assert path.stat().st_size > size  # it had begun to write
    pd.testing.assert_frame_equal(archive.to_frame(), before)
    assert query(path, "PRAGMA integrity_check") == [("ok",)]


def test_another_file_is_refused_and_left_alone(archive, path, tmp_path):
    with pytest.raises(fb.DataError, match="there is no archive"):
        archive.to_frame()
    assert not path.exists()
    archive.add(MEAN.fit(meter()).forecast())
    query(path, "PRAGMA user_version = 2")
    query(tmp_path / "own.db", "CREATE TABLE forecasts (x)")
    MEAN.fit(meter()).save(tmp_path / "model.fb")
    for name, message in [
        ("issued.db", "later release"),
        ("own.db", "no archive of forecasts"),
        ("model.fb", "not a database"),
    ]:
        before = (tmp_path / name).read_bytes()
        with pytest.raises(fb.DataError, match=message):
            fb.Archive(tmp_path / name)
        assert (tmp_path / name).read_bytes() == before


@pytest.mark.parametrize(
    "factors, expected",
    [
        ([1] * 40, None),
        ([1] * 33 + [3] * 7, 7),
        ([1] * 37 + [6] * 3, 3),
        ([0] * 33 + [1] * 7, 7),
        ([1] * 39 + [50], None),
        ([1] * 25 + [5] * 12 + [1] * 3, None),
        ([3] * 33 + [1] * 7, None),
        ([0] * 40, None),
    ],
    ids="steady week days from-0 odd-day mended better perfect".split(),
)
def test_only_a_lasting_rise_in_the_errors_is_a_worsening(factors, expected):
    found = find_worsening(factors * np.random.default_rng(0).lognormal(0, 0.15, 40))
    assert (found and found.n_curves) == expected


@pytest.mark.long
@pytest.mark.parametrize("correlation", [0, 0.5])
def test_false_alarms_are_rare(correlation):
    runs = [daily_errors(60, correlation, seed) for seed in range(500)]
    assert np.mean([find_worsening(errors) is not None for errors in runs]) < 0.02


def test_one_jobs_total_does_not_replace_anothers(archive):
    north, south = (
        fb.fit_many({name: meter()}, MEAN, totals={"all": None}).forecast()
        for name in ("north", "south")
    )
    archive.add(north)
    with pytest.raises(fb.DataError, match="total 'all' from this origin"):
        archive.add(south)
    assert set(archive.to_frame()["series"]) == {"north", "all"}
