"""Weather in runs: nothing uses a value that was issued after its origin."""

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import functs_bridge as fb
from functs_bridge.cli.commands import forecast_command
from functs_bridge.errors import naming_flags

pytestmark = pytest.mark.filterwarnings("ignore::functs_bridge.DataWarning")
MODEL = fb.Model(fb.Ridge(), engine="numpy")
DAYS, HOUR = pd.date_range("2024-01-01", periods=92), pd.Timedelta(hours=1)
STAMPS = pd.date_range(DAYS[0], periods=24 * len(DAYS), freq="60min")
_RNG = np.random.default_rng(0)
HEAT = _RNG.normal(10, 5, len(DAYS)).repeat(24)
LOAD = pd.Series(200 - 5 * HEAT + _RNG.normal(0, 0.5, len(HEAT)), STAMPS, name="load")
PAST = LOAD[: 90 * 24]
# By the hours from a day's start to the time of issue. The later, the better.
ISSUES = {
    hours: pd.Series(HEAT + _RNG.normal(0, error, len(DAYS)).repeat(24), STAMPS)
    for hours, error in {-36: 3, -12: 1, 6: 0.3, 24: 0}.items()
}
RUNS = pd.concat(
    pd.DataFrame({"run": DAYS.repeat(24) + hours * HOUR, "valid": STAMPS, "heat": x})
    for hours, x in ISSUES.items()
).reset_index(drop=True)


def in_runs(table=RUNS, lag=0):
    return {"heat": fb.Covariate(table, lag, issued="run", valid="valid")}


def plain(series):
    return {"heat": fb.Covariate(series, lag=0)}


def two_days(fit, **options):
    return fit.forecast(2, **options).mean.to_numpy()


@pytest.fixture(scope="module")
def expected():
    """Both days ahead have the run of the noon before the first."""
    known = pd.concat([ISSUES[-12][:-24], ISSUES[-36][-24:]])
    return two_days(MODEL.fit(PAST, plain(known)))


def test_each_day_ahead_takes_the_latest_run_before_the_origin(expected):
    np.testing.assert_allclose(two_days(MODEL.fit(PAST, in_runs())), expected)


def test_the_runs_may_have_their_own_zone_form_and_order(expected):
    table = RUNS.sample(frac=1, random_state=0)
    for name in ("run", "valid"):
        table[name] = (table[name] - 9 * HOUR).dt.strftime("%Y-%m-%dT%H:%MZ")
    fit = MODEL.fit(PAST.tz_localize("Asia/Tokyo"), in_runs(table.set_index("valid")))
    np.testing.assert_allclose(two_days(fit), expected)


def test_a_run_may_have_one_value_a_day(expected):
    daily = RUNS[RUNS["valid"].dt.hour == 12]
    np.testing.assert_allclose(two_days(MODEL.fit(PAST, in_runs(daily))), expected)


@pytest.mark.parametrize("lag", [0, 1])
def test_later_runs_change_no_forecast_band_or_path(lag):
    coarse = RUNS[RUNS["valid"].dt.hour % 3 == 0]
    spoilt = coarse.assign(heat=coarse["heat"].where(coarse["run"] < DAYS[90], 0))
    fits = [MODEL.fit(PAST, in_runs(table, lag)) for table in (coarse, spoilt)]
    pd.testing.assert_frame_equal(*(x.forecast(2, level=80).to_frame() for x in fits))
    np.testing.assert_array_equal(*(x.simulate(2, 5, seed=1).values for x in fits))


def test_the_band_of_each_day_has_the_error_of_its_own_runs():
    table = MODEL.fit(PAST, in_runs()).forecast(2, 80, band="pointwise").to_frame()
    widths = (table["hi-80"] - table["lo-80"]).to_numpy().reshape(2, 24).mean(axis=1)
    # 80% of a normal error lies within 2.56 standard deviations, and the slope is 5.
    np.testing.assert_allclose(widths, 2.56 * 5 * np.array([1, 3]), rtol=0.35)


@pytest.mark.parametrize("issued_at, hours", [(None, -12), ("07:00", 6)])
def test_a_backtest_takes_the_runs_from_before_its_time_of_issue(issued_at, hours):
    options = {"refit": 5, "issued_at": issued_at}
    found, wanted = (
        fb.backtest(PAST, {"m": MODEL}, 5, covariates=covariates, **options).summary()
        for covariates in (in_runs(), plain(ISSUES[hours]))
    )
    assert found.loc["m", "mse"] == pytest.approx(wanted.loc["m", "mse"])


def test_runs_are_kept_through_saves_updates_and_refits(tmp_path, expected):
    is_early = RUNS["run"] < DAYS[85] + 7 * HOUR
    MODEL.fit(PAST[: 85 * 24], in_runs(RUNS[is_early])).save(tmp_path / "m.fb")
    fit = fb.load(tmp_path / "m.fb").update(PAST[85 * 24 :], {"heat": RUNS[~is_early]})
    np.testing.assert_allclose(two_days(fit.refit()), expected)


def test_a_plain_series_counts_as_the_latest_run():
    truth = {"heat": ISSUES[24][-48:]}
    found = two_days(MODEL.fit(PAST, in_runs()), covariates=truth)
    wanted = two_days(MODEL.fit(PAST, plain(ISSUES[-12])), covariates=truth)
    np.testing.assert_allclose(found, wanted)


def test_a_forecast_past_the_runs_is_refused():
    with pytest.raises(fb.DataError, match="no run that covers 2024-04-01"):
        MODEL.fit(LOAD[: 89 * 24], in_runs()).forecast(3)


@pytest.mark.parametrize(
    "data",
    [
        RUNS,
        RUNS[: len(STAMPS)].set_index("run"),
        RUNS.set_index(["run", "valid"])["heat"],
        RUNS.set_index("valid")["heat"],
    ],
    ids=["columns", "index and column", "levels", "repeated stamps"],
)
def test_unnamed_runs_are_refused(data):
    with pytest.raises(fb.DataError, match="issued='run', valid='time'"):
        MODEL.fit(PAST, plain(data))


@pytest.mark.parametrize(
    "table, message",
    [
        (RUNS.assign(wind=1.0), "one of values"),
        (RUNS.drop(columns="run"), "needs one column 'run'"),
        (pd.concat([RUNS, RUNS.assign(heat=0)]), "one member"),
        (RUNS[RUNS["run"] > RUNS["valid"]], "which column has the time of issue"),
    ],
)
def test_faulty_runs_are_refused(table, message):
    with pytest.raises(fb.DataError, match=message):
        MODEL.fit(PAST, in_runs(table))


@pytest.fixture
def job(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def job(load, weather, flags):
        load.rename_axis("time").to_csv("load.csv")
        weather.to_csv("weather.csv", index=False)
        words = f"load.csv --covariates-from weather.csv --engine numpy {flags}".split()
        with naming_flags():
            return CliRunner().invoke(forecast_command, words)

    return job


def test_the_daily_job_remembers_the_columns_of_its_runs(job, expected):
    is_early = RUNS["run"] < DAYS[88] + 7 * HOUR
    flags = "--predictor ridge --covariate heat:0 --covariates-issued run --save m.fb"
    assert job(PAST[:-48], RUNS[is_early], flags).exit_code == 0
    flags = "--model m.fb --refit 1 --horizon 2 --output out.csv"
    assert job(PAST[-48:], RUNS[~is_early], flags).exit_code == 0
    np.testing.assert_allclose(pd.read_csv("out.csv")["mean"], expected.ravel(), 1e-5)


@pytest.mark.parametrize(
    "weather, flag",
    [
        (
            RUNS.assign(run=RUNS["valid"] - 24 * HOUR)[: len(STAMPS)],
            "--covariates-time",
        ),
        (RUNS.drop(columns="run"), "--covariates-issued"),
    ],
)
def test_a_file_of_unnamed_runs_names_the_flag(job, weather, flag):
    result = job(PAST, weather, "--predictor ridge --covariate heat:0")
    assert flag in str(result.exception)


@pytest.mark.parametrize("late_runs", [False, True])
def test_a_late_meter_takes_the_runs_that_the_others_do(late_runs):
    """No run from before its own origin reaches the day that is delivered."""
    is_held = RUNS["run"] < DAYS[89 if late_runs else 91]
    panel = {"timely": PAST, "late": PAST[:-72]}
    fits = fb.fit_many(panel, MODEL, covariates=in_runs(RUNS[is_held]))
    given = in_runs(RUNS[~is_held])
    result = fits.forecast(level=80, start=DAYS[90], covariates=given)
    expected = 200 - 5 * ISSUES[-12][DAYS[90]]
    assert result["late"].mean.to_numpy().mean() == pytest.approx(expected, abs=1.5)
    assert not fits["late"]._estimate.kept.errors


def test_a_new_meter_gathers_the_runs_for_its_later_days():
    fits = fb.fit_many({"old": LOAD[: 70 * 24]}, MODEL, covariates={"old": in_runs()})
    ahead = RUNS[RUNS["run"] < RUNS["valid"].dt.floor("D")]
    for day in DAYS[70:85]:
        todays = in_runs(ahead[ahead["run"].dt.floor("D") == day])
        fits = fits.update({"new": LOAD[f"{day:%F}"]}, {"new": todays})
    held = fits.refit()["new"]._estimate.covariates[0].as_given
    np.testing.assert_allclose(held.values[1:15, 0], ISSUES[-12][DAYS[71:85]])


def test_a_new_meter_gets_all_the_weather_of_a_jobs_own_file(job):
    both = PAST.to_frame().assign(new=PAST / 2)
    is_early = RUNS["run"] < DAYS[88]
    flags = "--predictor ridge --covariate heat:0 --covariates-issued run --save m.fb"
    job(both[["load"]][:-48], RUNS[is_early], f"{flags} --columns all --jobs 1")
    job(both, RUNS[~is_early], "--model m.fb --save m.fb --jobs 1")
    result = fb.load("m.fb").forecast()
    np.testing.assert_allclose(2 * result["new"].mean, result["load"].mean, rtol=0.01)
