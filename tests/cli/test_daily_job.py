"""`forecast --model m.fb --save m.fb`, as a scheduler runs it."""

import io
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import functs_bridge as fb
from functs_bridge.utils.output import locked

COMMAND = [sys.executable, "-m", "functs_bridge"]
FIRST, JOB = "--engine numpy --save m.fb", "--model m.fb --save m.fb"


@pytest.fixture
def record(days):
    stamps = pd.date_range("2024-01-01", periods=1440, freq="120min", name="time")
    return pd.DataFrame({"load": days.values.ravel().round(3)}, stamps)


@pytest.fixture
def forecast(run_command):
    def run(table, words):
        table.to_csv("in.csv")
        return run_command("forecast", "in.csv", *words.split())

    return run


def stations(record):
    own = record.assign(station="A", heat=record["load"] / 2)
    return pd.concat([own, (record + 1).assign(station="B", heat=1)])


def saved():
    return fb.load("m.fb").curves.values.ravel()


def test_the_model_remembers_its_column_and_rows(record, forecast):
    forecast(stations(record[:1200]), f"--value load --where station=A {FIRST}")
    forecast(stations(record[1200:1212]), JOB)
    forecast(record[1212:1224], JOB)
    forecast(stations(record[1224:1236]), f"--value LOAD --where Station=a {JOB}")
    forecast(stations(record[1236:]), JOB)
    np.testing.assert_array_equal(saved(), record["load"])


@pytest.mark.parametrize(
    "change, words, message",
    [
        (stations, "--where station=B --revise", "--where station=A"),
        (stations, "--value heat", "--value load"),
        (lambda table: table.assign(station="B"), "", "no row has 'A'"),
        (lambda table: table.rename(columns={"load": "heat"}), "", "named 'load'"),
        (lambda table: 0.7 * table, "", "another series"),
        (lambda table: table.shift(200, freq="D"), "", "far past"),
    ],
)
def test_a_wrong_file_exits_2_and_saves_nothing(
    record, forecast, change, words, message
):
    forecast(stations(record[:1200]), f"--value load --where station=A {FIRST}")
    before = Path("m.fb").read_bytes()
    result = forecast(change(record[1188:1212]), f"{words} {JOB}")
    assert result.exit_code == 2 and message in result.stderr and not result.stdout
    assert Path("m.fb").read_bytes() == before


def test_a_revision_replaces_the_saved_readings(record, forecast):
    forecast(record[:1200], FIRST)
    record[1188:] += 1
    assert "Revised 12 reading" in forecast(record[1188:], f"--revise {JOB}").stderr
    np.testing.assert_array_equal(saved(), record["load"])


def test_running_twice_on_one_unlabelled_row_appends_it_once(days, run_command):
    np.savetxt("old.csv", days.values[:100], "%.3f", ",")
    np.savetxt("new.csv", days.values[100:101], "%.3f", ",")
    run_command("forecast", "old.csv", *FIRST.split())
    for count in (1, 0):
        result = run_command("forecast", "new.csv", "--no-header", *JOB.split())
        assert f"Appended {count} new" in result.stderr


def test_an_unlabelled_history_in_other_units_is_not_appended(days, run_command):
    np.savetxt("old.csv", days.values[:100], "%.3f", ",")
    np.savetxt("new.csv", 0.9 * days.values, "%.3f", ",")
    run_command("forecast", "old.csv", *FIRST.split())
    assert "another series" in run_command("forecast", "new.csv", *JOB.split()).stderr
    run_command("forecast", "new.csv", "--revise", *JOB.split())
    np.testing.assert_allclose(saved(), 0.9 * days.values.ravel(), atol=1e-3)


@pytest.mark.parametrize("layout", ["record", "wide", "long"])
def test_blank_days_at_the_end_get_a_warning(days, record, forecast, layout):
    wide = days.to_frame().rename_axis(index="day", columns="point")
    table = {"record": record, "wide": wide, "long": wide.stack().to_frame("y")}[layout]
    day = len(table) // 120
    forecast(table[: 100 * day], FIRST)
    assert "Warning" not in forecast(table[97 * day : 101 * day], JOB).stderr
    table.iloc[102 * day :] = np.nan
    assert "no reading" in forecast(table[97 * day : 104 * day], JOB).stderr


def test_stamps_take_the_newest_offset(record, forecast):
    stamps = pd.date_range("2024-01-01", periods=2880, freq="60min", tz="Europe/Berlin")
    hourly = pd.Series(record["load"].to_numpy().repeat(2), stamps, name="load")
    forecast(hourly[:"2024-03-25"], FIRST)
    for first, last in [("2024-03-24", "2024-04-05"), ("2024-03-20", "2024-03-22")]:
        table = pd.read_csv(io.StringIO(forecast(hourly[first:last], JOB).stdout))
        assert table["time"][0] == "2024-04-06 00:00:00+02:00"


def test_a_job_waits_for_another_and_builds_on_its_save(record, forecast):
    forecast(record[:1200], FIRST)
    record[1200:1212].to_csv("in.csv")
    with locked("m.fb", pytest.fail):
        words = [*COMMAND, "forecast", "in.csv", *JOB.split()]
        job = subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
        assert b"Waiting" in job.stderr.readline()
        fb.load("m.fb").update(fb.Curves.from_series(record[1200:])).save("m.fb")
    job.communicate()
    assert job.returncode == 0 and sorted(os.listdir()) == ["in.csv", "m.fb"]
    np.testing.assert_array_equal(saved(), record["load"])


def test_a_job_without_its_model_keeps_the_longer_history(record, forecast):
    for copy in ("m.fb.old", "m.fb.old1"):
        forecast(record[:1200], FIRST)
        forecast(record[240:1200], FIRST)
        assert not Path(copy).exists()
        assert f"kept as {copy}." in forecast(record[1200:], FIRST).stderr
        kept = fb.load(copy).curves.values.ravel()
        np.testing.assert_array_equal(kept, record["load"][240:1200])
        np.testing.assert_array_equal(saved(), record["load"][1200:])
