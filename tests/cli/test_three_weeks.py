"""A fleet's job, left alone for 21 mornings with one settings file."""

import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import functs_bridge as fb

SETTINGS = """
columns = "all"
timezone = "Europe/Vienna"
predictor = "ridge"
engine = "numpy"
hierarchy = "map.csv"
level = 80
refit = 14
revise-last = 7
max-age = 4
jobs = 1
save = "fleet.fb"
archive = "issued.db"
output = "next.csv"
"""
# Runs the command, and dies once half of the panel or of the archive's rows is written.
KILLED = """
import itertools, os, sqlite3, sys, numpy
from functs_bridge.cli import main

def die_at(count, calls=itertools.count(1)):
    if next(calls) == count:
        os.kill(os.getpid(), 9)

def connect(*args, real=sqlite3.connect, **options):
    connection = real(*args, **options)
    connection.set_trace_callback(lambda sql: "INSERT" in sql and die_at(30))
    return connection

def save(*args, real=numpy.save, **options):
    die_at(3)
    real(*args, **options)

if sys.argv[1] == "panel":
    numpy.save = save
else:
    sqlite3.connect = connect
main(sys.argv[2:])
"""
LEVELS = {"steady": 100, "late": 60, "revised": 40, "retired": 30, "new": 20}
MORNINGS = pd.date_range("2024-10-15", periods=21)  # The clocks go back on the 27th.


def readings():
    stamps = pd.date_range("2024-09-01", "2024-11-05", freq="60min", tz="Europe/Vienna")
    noise = np.random.default_rng(0).normal(1, 0.02, (len(stamps), len(LEVELS)))
    table = pd.DataFrame(noise * list(LEVELS.values()), stamps, list(LEVELS))
    table.loc[:"2024-10-17", "new"] = np.nan
    table.loc["2024-10-22":, "retired"] = np.nan
    return table.rename_axis("time")


def between(table, first, stop):
    days = table.index.tz_localize(None).normalize()
    return table[(days >= first) & (days < stop)].copy()


def write_file(table, today):
    """The last three days. One meter's last is an estimate, and one is often late."""
    day = pd.Timedelta(days=1)
    file = between(table, today - 3 * day, today)
    yesterday = between(table, today - day, today).index
    file.loc[yesterday, "revised"] *= 0.95
    if today.day % 3 == 0:
        file.loc[yesterday, "late"] = np.nan
    file.dropna(axis=1, how="all").to_csv("today.csv")


@pytest.mark.long
def test_every_morning_delivers_every_total_and_the_archive_holds_it(run_command):
    table = readings()
    Path("job.toml").write_text(SETTINGS)
    feeders = "steady,north\nlate,north\nrevised,south\nretired,south\nnew,south\n"
    Path("map.csv").write_text(
        "meter,feeder,region\n" + feeders.replace("\n", ",all\n")
    )
    between(table, "2024-09-01", MORNINGS[0]).drop(columns="new").to_csv("today.csv")
    delivered = []
    for morning, today in enumerate(MORNINGS):
        tomorrow = today + pd.Timedelta(days=1)
        words = f"forecast today.csv --config job.toml --start {tomorrow:%F}".split()
        if morning:
            write_file(table, today)
            words += ["--model", "fleet.fb"]
        if is_dropped := today >= pd.Timestamp("2024-10-27"):
            words += ["--drop", "retired"]
        if where := {5: "panel", 16: "archive"}.get(morning):
            killed = subprocess.run([sys.executable, "-c", KILLED, where, *words])
            assert killed.returncode == -signal.SIGKILL
            assert len(fb.Archive("issued.db").to_frame()) == sum(map(len, delivered))
        result = run_command(*words)
        rows = pd.read_csv("next.csv")
        has_new = today > pd.Timestamp("2024-10-18")
        south = 40 + 30 * (not is_dropped) + 20 * has_new
        totals = rows.groupby("series")["mean"].mean()[["north", "south", "all"]]
        assert list(totals) == pytest.approx([160, south, 160 + south], rel=0.04)
        assert set(rows["curve"]) == {f"{tomorrow:%F}"} and not rows.isna().any().any()
        assert set(rows["series"].value_counts()) == {25 if tomorrow.day == 27 else 24}
        # The status is 1 while the new meter is too short, or the retired one stale.
        members = {"steady": True, "late": True, "revised": True}
        members |= {"new": has_new, "retired": not is_dropped}
        lacking = {x for x in members if members[x]} - set(rows["series"])
        assert lacking <= {"new", "retired"}
        assert result.exit_code == bool(lacking), result.stderr
        delivered.append(rows)

    assert "new" in set(rows["series"]) and "retired" not in set(rows["series"])
    corrected = fb.load("fleet.fb")["revised"].curves["2024-10-28":"2024-11-02"]
    true = between(table, "2024-10-28", "2024-11-03")["revised"]
    np.testing.assert_allclose(corrected.values.ravel(), true)
    archived, sent = (
        x.assign(time=pd.to_datetime(x["time"], utc=True)).sort_values(
            ["series", "time"], ignore_index=True
        )
        for x in (fb.Archive("issued.db").to_frame(), pd.concat(delivered))
    )
    assert list(archived["series"]) == list(sent["series"])
    assert list(archived["time"]) == list(sent["time"])
    columns = ["mean", "lo-80", "hi-80"]
    np.testing.assert_allclose(archived[columns], sent[columns], rtol=1e-12)
