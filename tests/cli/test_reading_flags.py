"""Several files and the flags that restate readings, on the command line."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import functs_bridge as fb

FIRST = "--engine numpy --save m.fb".split()
JOB = "--model m.fb --save m.fb".split()
HOUR = pd.Timedelta(hours=1)


@pytest.fixture
def use(days):
    """Hourly use, whose sums over two hours are the curves of `days`."""
    stamps = pd.date_range("2024-01-01", periods=2880, freq=HOUR, name="time")
    return pd.Series(days.values.round(2).repeat(2) / 2, stamps, name="kWh")


@pytest.fixture
def total(use):
    stamps = use.index.append(use.index[-1:] + HOUR)
    return pd.Series(np.r_[0, use.cumsum()], stamps, name="kWh")


@pytest.mark.parametrize("flag", ["--aggregate=sum", "--difference"])
def test_the_daily_job_remembers_how_to_read(run_command, days, use, total, flag):
    record, more = (total, 1) if flag == "--difference" else (use, 0)
    record[:1200].to_csv("a.csv")
    record[1200 : 2400 + more].to_csv("b.csv")
    record[2400:].reset_index().to_json("c.json", orient="records", date_format="iso")
    run_command("forecast", "b.csv", "a.csv", "--step", "2h", flag, *FIRST)
    other = run_command("forecast", "c.json", "--step", "1h", *JOB)
    assert other.exit_code == 2 and "fitted with --step 2h" in other.stderr
    assert run_command("forecast", "c.json", *JOB).exit_code == 0
    np.testing.assert_allclose(fb.load("m.fb").curves.values, days.values.round(2))


def test_the_daily_job_remembers_the_column_of_stamps(run_command, use):
    table = use.reset_index().assign(local=use.index + 5 * HOUR)
    table[19:2419].to_csv("a.csv", index=False)
    table[2419:2443].to_csv("b.csv", index=False)
    run_command("forecast", "a.csv", "--time", "local", *FIRST)
    assert "Warning" not in run_command("forecast", "b.csv", *JOB).stderr
    np.testing.assert_allclose(fb.load("m.fb").curves.values.ravel(), use[19:2443])


def test_a_register_does_not_shift_the_files_of_an_older_model(run_command, use):
    fb.Model(engine="numpy").fit(use[:2400]).save("m.fb")
    use.to_frame().assign(total=use.cumsum())[2300:].to_csv("a.csv")
    assert run_command("forecast", "a.csv", "--value", "kWh", *JOB).exit_code == 0
    np.testing.assert_allclose(fb.load("m.fb").curves.values.ravel(), use)


def test_no_input_is_overwritten_or_added_to(run_command, use):
    Path("in").mkdir()
    use[:1200].to_csv("in/a.csv")
    use[1200:].to_csv("in/b.csv")
    for words, message in [
        ("in/a.csv in/b.csv --output in/b.csv", "would overwrite the input"),
        ("in/*.csv --output in/b.csv", "would overwrite the input"),
        ("in --output in/b.csv", "would overwrite the input"),
        ("in --output in/next.csv", "the next run would read it"),
    ]:
        assert message in run_command("forecast", *words.split()).stderr
    words = "in/a.csv in/b.csv --engine numpy --n-test 3 --output in/page.html"
    run_command("backtest", *words.split())
    assert "a.csv and b.csv" in Path("in/page.html").read_text(encoding="utf-8")


def test_inspect_says_what_each_step_did(run_command, total):
    total[:1300].to_csv("a.csv")
    total[1200:].to_csv("b.csv")
    shown = run_command(
        "inspect", "a.csv", "b.csv", "--difference", "--step", "2h"
    ).stdout
    for fact in ("Joined 2 files", "Merged 100 rows", "running total", "every 2 hours"):
        assert fact in shown
