import io
import os
import signal
import warnings
from dataclasses import dataclass
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster
from threadpoolctl import threadpool_info

import functs_bridge as fb
from functs_bridge.utils.parallel import run_tasks

pytestmark = pytest.mark.filterwarnings("ignore:.*its readings stop at")


@pytest.fixture(scope="module")
def panel(days):
    return {f"meter {i}": days[i : i + 80] for i in range(12)}


@pytest.fixture(scope="module")
def serial(panel):
    return fb.forecast_many(panel, h=2, level=80, n_jobs=1)


@pytest.fixture
def dask_cluster(workers):
    with LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
    ) as cluster:
        yield cluster


def test_each_series_gets_the_forecast_that_it_would_get_alone(panel, serial):
    table = serial.to_frame()
    alone = fb.forecast(panel["meter 7"], 2, 80).to_frame()
    rows = table[table["series"] == "meter 7"].drop(columns="series")
    pd.testing.assert_frame_equal(rows.reset_index(drop=True), alone)


def test_a_bad_series_is_named_and_costs_the_others_nothing(panel, serial):
    bad = {"short": np.ones((1, 4)), "words": [["a", "b"]] * 9}
    result = fb.forecast_many(bad | panel, h=2, level=80, n_jobs=2)
    assert list(result.failures) == ["short", "words"]
    assert "at least 2 complete curves" in result.failures["short"]
    pd.testing.assert_frame_equal(
        result.to_frame(), serial.to_frame(), check_exact=True
    )


def test_each_series_gets_its_own_covariates(panel, days):
    model, heat = fb.Model(engine="numpy"), days.to_frame()
    covariates = {
        "meter 0": {"heat": fb.Covariate(heat[4.0] ** 2, lag=0)},
        "meter 1": {"heat": fb.Covariate(heat[8.0] ** 2, lag=0)},
        "meter 2": None,
    }
    result = fb.forecast_many(panel, model, covariates=covariates, n_jobs=1)
    for name, own in covariates.items():
        alone = model.fit(panel[name], own).forecast()
        pd.testing.assert_frame_equal(result[name].mean, alone.mean)
    assert len(result) == 3 and "no entry for this" in result.failures["meter 3"]


def test_covariates_for_series_that_are_not_there_are_refused(panel, days):
    with pytest.raises(fb.DataError, match="each series' name to its own"):
        fb.forecast_many(panel, covariates={"meter": {"heat": days}})


def test_a_workers_warning_reaches_the_caller_with_the_series_name(days):
    gappy = days.to_frame()
    gappy.iloc[10:60] = np.nan
    with pytest.warns(fb.DataWarning, match="series 'gappy': 50 of 120"):
        fb.forecast_many({"whole": days, "gappy": gappy}, n_jobs=2)


def test_workers_are_other_processes_with_one_blas_thread():
    def look(_):
        return os.getpid(), {pool["num_threads"] for pool in threadpool_info()}

    for process, threads in run_tasks(look, range(4), 2, "Looking"):
        assert process != os.getpid() and threads == {1}


@pytest.mark.parametrize("workers", [2])
def test_dask_gives_the_serial_results_when_a_worker_is_killed(
    panel, serial, dask_cluster, tmp_path
):
    @dataclass(frozen=True)
    class Dying(fb.VAR):
        marker: str = ""

        def fit(self, history):
            if history.index[0].day == 6 and not Path(self.marker).exists():
                Path(self.marker).write_text(str(os.getpid()))
                os.kill(os.getpid(), signal.SIGKILL)
            return super().fit(history)

    model = fb.Model(Dying(marker=str(tmp_path / "killed")))
    with Client(dask_cluster), joblib.parallel_backend("dask"):
        result = fb.forecast_many(panel, model, h=2, level=80)
    assert int((tmp_path / "killed").read_text()) != os.getpid()
    pd.testing.assert_frame_equal(
        result.to_frame(), serial.to_frame(), check_exact=True
    )


@pytest.mark.parametrize("workers", [2])
def test_every_job_gives_the_same_numbers_here_on_workers_and_on_dask(
    days, dask_cluster, tmp_path
):
    whole = {name: fb.Curves(days.to_frame() * k) for k, name in enumerate("abc", 1)}
    model = fb.Model(fb.Drift(), engine="numpy", outliers="keep")
    options = {"together": True, "totals": {"all": None}}

    def tables(n_jobs):
        early = {name: curves[:100] for name, curves in whole.items()}
        fb.fit_many(early, model, n_jobs=n_jobs, **options).save(tmp_path / "p.fb")
        fits = fb.load(tmp_path / "p.fb", n_jobs=n_jobs).update(whole, n_jobs=n_jobs)
        return [
            fits.forecast(2, 80, n_jobs=n_jobs).to_frame(),
            fits.refit(n_jobs=n_jobs).simulate(seed=1, n_jobs=n_jobs).summarize("max"),
            fb.backtest_many(
                whole, {"m": model}, 3, n_jobs=n_jobs, **options
            ).summary(),
        ]

    serial, on_workers = tables(1), tables(2)
    with Client(dask_cluster), joblib.parallel_backend("dask"):
        on_dask = tables(-1)
    for one, other in zip(serial * 2, on_workers + on_dask):
        pd.testing.assert_frame_equal(one, other, rtol=1e-12)


@pytest.mark.parametrize("workers", [1, 2])
def test_the_command_forecasts_a_panel_here_and_on_a_cluster(
    days, dask_cluster, run_command
):
    stamps = days.index.repeat(12) + pd.to_timedelta(np.tile(days.grid, 120), unit="h")
    record = pd.DataFrame({"time": stamps, "load": days.values.ravel()})
    stations = [record.assign(site="=A"), record[240:].assign(site="B")]
    pd.concat([*stations, record[:12].assign(site="new")]).to_csv(
        "all.csv", index=False
    )
    words = ["forecast", "all.csv", "--by", "site"]
    here = run_command(*words, "--jobs", 2)
    assert here.exit_code == 1 and "Failed: new:" in here.stderr
    lines = here.stdout.splitlines()
    assert lines[0] == "series,curve,point,time,mean" and len(lines) == 25
    assert lines[1].startswith("'=A,2024-04-30,")
    before = dask_cluster.scheduler.transition_counter
    there = run_command(*words, "--scheduler", dask_cluster.scheduler_address)
    tables = (pd.read_csv(io.StringIO(done.stdout)) for done in (here, there))
    pd.testing.assert_frame_equal(*tables, rtol=1e-12)
    assert dask_cluster.scheduler.transition_counter > before


@pytest.mark.parametrize("predictor", [fb.VAR(), fb.Scorewise("arima", n_components=1)])
def test_threads_blame_the_right_series_and_leave_the_filters(days, predictor):
    panel = {f"m{i}": days.to_frame() for i in range(6)}
    for name in ("m1", "m4"):
        panel[name].iloc[50, 3] = -999
    with pytest.warns(fb.DataWarning) as caught, joblib.parallel_backend("threading"):
        fb.forecast_many(panel, fb.Model(predictor, engine="numpy"), n_jobs=1)
        before = list(warnings.filters)
        del caught.list[:]
        fb.forecast_many(panel, fb.Model(predictor, engine="numpy"), n_jobs=3)
        assert warnings.filters == before
    assert [str(x.message)[:11] for x in caught] == ["series 'm1'", "series 'm4'"]


def test_times_in_several_zones_are_given_in_utc(days):
    stamps = pd.date_range("2024-01-01", periods=days.values.size, freq="120min")
    record = pd.Series(days.values.ravel(), stamps)
    panel = {zone: record.tz_localize(zone) for zone in ("+01:00", "+02:00")}
    table = fb.forecast_many(panel, fb.Model(engine="numpy"), n_jobs=1).to_frame()
    first = table.groupby("series")["time"].first()
    assert list(first) == list(
        pd.to_datetime(["2024-04-29 23:00Z", "2024-04-29 22:00Z"])
    )


def test_a_summary_of_no_series_says_why_it_is_empty():
    panel, models = {"a": fb.simulate(20, seed=1)}, {"var": fb.Model(engine="numpy")}
    result = fb.backtest_many(panel, models, 30)
    with pytest.warns(fb.DataWarning, match="no series has a result.*'a'.*n_test"):
        assert result.summary().empty
