"""--config job.toml, and the flags that edit a saved panel."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import functs_bridge as fb


@pytest.fixture
def run(run_command):
    """Forecast, in a folder with 40 days of three meters and a day more."""
    stamps = pd.date_range("2024-01-01", periods=41 * 6, freq="240min", name="time")
    noise = np.random.default_rng(0).normal(1, 0.02, (len(stamps), 3))
    table = pd.DataFrame(noise * [100, 50, 10], stamps, list("abc"))
    table[:-6].to_csv("history.csv")
    table[-6:].to_csv("day.csv")

    def forecast(words, settings=None):
        if settings is not None:
            Path("job.toml").write_text(settings)
            words += " --config job.toml"
        return run_command("forecast", *words.split(), "--engine=numpy", "--jobs=1")

    return forecast


def means(result):
    assert result.exit_code == 0, result.stderr
    table = pd.read_csv(io.StringIO(result.stdout))
    return table.groupby("series")["mean"].mean().round(-1).to_dict()


@pytest.mark.parametrize(
    "settings, words",
    [
        ("level = [80, 90]\nhorizon = 3", "--level 80,90"),
        ("n_components = 2\nbounds = [-5, 900]", "--n-components 2 --bounds -5,900"),
        ("[total]\nab = ['a', 'b']", "--total ab=a,b"),
        ("total = ['all', 'bc=b,c']", "--total all --total bc=b,c"),
        ("transform = 'log'\nbias-adjust = true", "--transform log --bias-adjust"),
        ("together = false\nholidays = [2024-02-10]", "--holidays 2024-02-10"),
    ],
)
def test_settings_give_what_their_flags_give(run, settings, words):
    common = "file = 'history.csv'\ncolumns = ['a', 'b', 'c']\n"
    result = run("--horizon 2", common + settings)
    assert result.exit_code == 0, result.stderr
    assert result.stdout == run(f"history.csv --columns all --horizon 2 {words}").stdout


def test_the_line_replaces_a_list_and_the_files(run):
    settings = "file = 'absent.csv'\nvalue = 'a'\nlevel = [50, 60]"
    header = run("history.csv --level 80", settings).stdout.splitlines()[0]
    assert header.endswith("mean,lo-80,hi-80")


@pytest.mark.parametrize(
    "settings, message",
    [
        ("horizn = 3", "unknown key 'horizn'. Did you mean 'horizon'?"),
        ("n-test = 3", "'n-test', which backtest takes and forecast does not"),
        ("horizon = 'soon'", "--horizon"),
        ("together = 'no'", "takes true or false"),
        ("horizon = true", "takes a value"),
        ("horizon = ", "cannot read --config"),
        ("n-paths = 3\nn_paths = 4", "twice"),
        ("output = 'job.toml'", "would overwrite"),
    ],
)
def test_bad_settings_are_refused(run, settings, message):
    result = run("history.csv --value a", settings)
    assert result.exit_code == 2 and message in result.stderr


def test_one_file_serves_the_first_fit_and_later_jobs(run):
    settings = "value = 'a'\npredictor = 'ridge'\nsave = 'm.fb'\nrefit = 28"
    assert run("history.csv", settings).exit_code == 0
    assert run("day.csv --model m.fb", settings).exit_code == 0
    assert len(fb.load("m.fb").curves) == 41
    changed = run("day.csv --model m.fb", settings.replace("ridge", "mean"))
    assert changed.exit_code == 2 and "another predictor" in changed.stderr


def test_a_saved_panels_series_and_totals_are_edited(run):
    job = "day.csv --model p.fb --save p.fb"
    first = run("history.csv --columns a,b,c --total all --total ac=a,c --save p.fb")
    assert means(first) == {"a": 100, "b": 50, "c": 10, "all": 160, "ac": 110}
    after = {"a": 100, "b": 50, "all": 150, "ac": 100, "ab": 150}
    for words in ("--drop c --total ab=a,b", "--drop c", ""):
        assert means(run(f"{job} {words}")) == after
    Path("map.csv").write_text("meter,feeder\na,north\nb,south\nc,south\n")
    mapped = run(f"{job} --hierarchy map.csv")
    assert means(mapped) == {"a": 100, "b": 50, "north": 100, "south": 50}
    assert "names c, which the panel lacks" in mapped.stderr


def test_quantiles_are_written_for_a_set_day_in_another_zone(run):
    words = "history.csv --value a --quantiles 0.1,0.9 --start 2024-02-12"
    result = run(f"{words} --timezone Asia/Tokyo --output-timezone UTC")
    table = pd.read_csv(io.StringIO(result.stdout))
    assert pd.Timestamp(table["time"][0]).isoformat() == "2024-02-11T15:00:00+00:00"
    assert (table["q-10"] < 100).all() and (table["q-90"] > 100).all()
    assert "--timezone" in run(f"{words} --output-timezone UTC").stderr


def test_a_wholly_stale_file_is_refused(run):
    result = run("history.csv --columns all --start tomorrow --max-age 3 --save p.fb")
    assert result.exit_code == 2 and "stop at 2024-02-09" in result.stderr
    assert not Path("p.fb").exists()


def test_a_saved_panel_can_be_reconciled_from_then_on(run):
    run("history.csv --columns all --total all --save p.fb")
    summed = run("day.csv --model p.fb")
    reconciled = run("day.csv --model p.fb --save p.fb --reconcile mint")
    assert reconciled.stdout != summed.stdout and means(reconciled) == means(summed)
    assert run("day.csv --model p.fb").stdout == reconciled.stdout
