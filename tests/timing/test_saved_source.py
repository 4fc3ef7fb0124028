"""A saved model has its next file read as its history was, or refused."""

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import functs_bridge as fb
from functs_bridge.cli.commands import forecast_command

pytestmark = pytest.mark.filterwarnings("ignore::functs_bridge.DataWarning")
TIMES = pd.date_range("2024-01-13", periods=8 * 24, freq="60min")
LOAD = np.arange(len(TIMES)) * 37 % 1009 + 0.5
HOUR, PAST, TODAY = pd.Timedelta(hours=1), slice(-24), slice(-24, None)


def table(rows, title="", **columns):
    return title + pd.DataFrame(columns | {"load": LOAD})[rows].to_csv(index=False)


@pytest.fixture
def job(tmp_path, monkeypatch):
    """Fits a history and adds a file. Gives the last saved curve, or raises."""
    monkeypatch.chdir(tmp_path)

    def job(history, today, flags=""):
        for text, own in (
            (history, f"--predictor naive {flags}"),
            (today, "--model m.fb"),
        ):
            (tmp_path / "in.csv").write_text(text)
            words = f"in.csv --engine numpy --save m.fb {own}".split()
            if error := CliRunner().invoke(forecast_command, words).exception:
                raise error
        saved = fb.load("m.fb")
        fit = saved["load"] if "--columns" in flags else saved
        partial = fit._estimate.partial_as_given()
        assert fit.curves.index[-1] == TIMES[-24 if partial is None else -48]
        return list(fit.curves.values[-1] if partial is None else partial)

    return job


@pytest.mark.parametrize("flags", ["", "--columns load"])
def test_the_columns_that_were_found_are_kept(job, flags):
    columns = {"local": TIMES, "logger": TIMES + 6 * HOUR}
    swapped = dict(reversed(columns.items()))
    today = job(table(PAST, **columns), table(TODAY, **swapped), flags)
    assert today == list(LOAD[TODAY])


def test_a_file_with_only_the_other_stamps_is_refused(job):
    history = table(PAST, time=TIMES, time_gmt=TIMES + 6 * HOUR)
    with pytest.raises(fb.DataError, match="came from 'time', which this file lacks"):
        job(history, table(TODAY, time_gmt=TIMES + 6 * HOUR))


def test_a_renamed_column_is_taken_if_there_is_no_other(job):
    assert job(table(PAST, time=TIMES), table(TODAY, when=TIMES)) == list(LOAD[TODAY])


def test_part_of_a_day_keeps_the_end_of_the_interval(job):
    ends = TIMES + HOUR
    today = job(table(PAST, time=ends), table(slice(-24, -14), time=ends))
    np.testing.assert_array_equal(today, [*LOAD[-24:-14], *[np.nan] * 14])


def test_part_of_a_day_keeps_the_length_of_its_periods(job):
    halves = pd.date_range(end=TIMES[-1] + HOUR / 2, periods=len(LOAD), freq="30min")
    columns = {"date": halves.date, "period": np.arange(len(LOAD)) % 48 + 1}
    today = job(table(slice(-48), **columns), table(slice(-48, -28), **columns))
    np.testing.assert_array_equal(today, [*LOAD[-48:-28], *[np.nan] * 28])


def test_a_file_without_the_title_is_in_the_zone_that_it_stated(job):
    history = table(PAST, "Time zone: UTC\n", time=TIMES - HOUR)
    today = job(history, table(TODAY, time=TIMES - HOUR), "--timezone Europe/Vienna")
    assert today == list(LOAD[TODAY])


def test_stamps_that_lose_their_offsets_are_refused(job):
    history = table(PAST, time=(TIMES - HOUR).tz_localize("UTC"))
    with pytest.raises(fb.DataError, match="these state none"):
        job(history, table(TODAY, time=TIMES - HOUR), "--timezone Europe/Vienna")


@pytest.mark.parametrize(
    "history",
    [
        table(PAST, time=TIMES.tz_localize("+01:00")),
        table(PAST, "Time zone: UTC+1\n", time=TIMES),
    ],
    ids=["offsets", "title"],
)
@pytest.mark.parametrize(
    "today",
    [
        table(TODAY, time=(TIMES - HOUR).tz_localize("UTC")),
        table(TODAY, "Time zone: UTC-5\n", time=TIMES - 6 * HOUR),
    ],
    ids=["offsets", "title"],
)
def test_a_file_in_another_zone_goes_to_the_one_that_was_found(job, history, today):
    assert job(history, today) == list(LOAD[TODAY])


def test_an_update_in_python_warns_of_a_change_to_utc():
    load = pd.Series(LOAD, TIMES.tz_localize("+01:00"))
    fit = fb.Model(fb.Naive(), engine="numpy").fit(load[PAST])
    with pytest.warns(fb.DataWarning, match=r"timezone='UTC\+01:00'"):
        fit.update(load[-23:].tz_convert("UTC"))


@pytest.mark.parametrize("how", ["sum", "count"])
@pytest.mark.parametrize("minutes", [[600], [600, 610], [600, 720], [0, 600, 1200]])
def test_a_quiet_days_few_events_are_still_events(job, minutes, how):
    def log(start, minutes):
        times = start + pd.to_timedelta(minutes, "min")
        return pd.DataFrame({"time": times, "sold": 1.0}).to_csv(index=False)

    past = np.sort(np.random.default_rng(0).integers(0, 7 * 1440, 900))
    flags = f"--step 1h --aggregate {how}"
    saved = job(log(TIMES[0], past), log(TIMES[-24], minutes), flags)
    expected = np.bincount(np.array(minutes) // 60)
    assert saved[: len(expected)] == list(expected)


@pytest.mark.parametrize("form", ["%d/%m/%Y", "%m/%d/%Y"])
@pytest.mark.parametrize("is_split", [False, True])
def test_the_order_of_day_and_month_is_kept(tmp_path, form, is_split):
    times, model = TIMES + pd.Timedelta(days=12), tmp_path / "m.fb"  # to 1 February
    stamps = {"date": times.strftime(form), "time": times.strftime("%H:%M")}
    stamps = stamps if is_split else {"time": stamps["date"] + " " + stamps["time"]}
    for rows, flags in ((PAST, ["--predictor", "naive"]), (TODAY, ["--model", model])):
        words = ["-", "--engine", "numpy", "--save", model, *flags]
        CliRunner().invoke(forecast_command, [*map(str, words)], table(rows, **stamps))
    assert list(fb.load(model).curves.index) == list(times[::24])
