"""The forecaster's morning from two files: the load, and the weather in UTC."""

import io
import json
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import functs_bridge as fb

STAMPS = pd.date_range("2024-02-01", periods=80 * 24, freq="60min", tz="Europe/Vienna")
HEAT = pd.Series(fb.simulate(80, grid=24, seed=1).values.ravel(), STAMPS, name="heat")
LOAD = (50 + 3 * HEAT + np.random.default_rng(0).normal(size=len(HEAT))).rename("load")
MODEL = fb.Model(fb.Ridge(), engine="numpy", outliers="keep")
FLAGS = "--predictor ridge --engine numpy --outliers keep --covariate heat:0"
KNOWN = {"heat": fb.Covariate(HEAT, 0)}


@pytest.fixture
def run(run_command):
    LOAD[:"2024-03-20"].to_csv("old.csv", index_label="time")
    LOAD["2024-03-18":"2024-04-15"].to_csv("new.csv", index_label="time")
    HEAT.tz_convert("UTC").to_csv("weather.csv", index_label="time")
    return lambda words: run_command(*words.split())


def table(done):
    assert done.exit_code == 0, done.stderr
    return pd.read_csv(io.StringIO(done.stdout))


def fitted(until):
    return MODEL.fit(fb.read_curves(LOAD[:until]), KNOWN)


def test_the_job_updates_and_then_refits_with_weather_from_its_own_file(run):
    run(f"forecast old.csv {FLAGS} --covariates-from weather.csv --save m.fb")
    job = "forecast new.csv --model m.fb --covariates-from weather.csv --refit"
    aged = fitted("2024-03-20").update(fb.read_curves(LOAD["2024-03-18":"2024-04-15"]))
    for every, fit in ((27, aged), (26, fitted("2024-04-15"))):
        means = table(run(f"{job} {every}"))["mean"]
        np.testing.assert_allclose(means, fit.forecast().mean.values[0], rtol=1e-3)
    assert "fitted on all" in run(f"{job} 26").stderr


def test_the_zone_of_plain_stamps_is_asked_for_and_remembered(run):
    HEAT.tz_convert(None).to_csv("weather.csv", index_label="time")
    first = f"forecast old.csv {FLAGS} --covariates-from weather.csv --save m.fb"
    assert "--covariates-timezone" in run(first).stderr
    run(f"{first} --covariates-timezone UTC")
    done = run("forecast new.csv --model m.fb --covariates-from weather.csv --refit 1")
    right = fitted("2024-04-15").forecast().mean.values[0]
    np.testing.assert_allclose(table(done)["mean"], right, rtol=1e-3)
    assert "Warning" not in done.stderr


THREE_HOURLY = HEAT[1::3]


@pytest.mark.parametrize("zone", ["", "--timezone Europe/Vienna"])
@pytest.mark.parametrize(
    "weather",
    [
        THREE_HOURLY,
        THREE_HOURLY.tz_convert("UTC"),
        THREE_HOURLY.tz_convert("America/Chicago"),
        pd.concat([THREE_HOURLY[:"2024-04-10"], HEAT["2024-04-11":]]),
        pd.concat([HEAT[:"2024-04-10"], THREE_HOURLY["2024-04-11":]]),
    ],
    ids=["local", "UTC", "Chicago", "finer at the end", "coarser at the end"],
)
def test_coarser_weather_keeps_its_real_times_across_a_clock_change(run, weather, zone):
    weather.to_csv("weather.csv", index_label="time")
    LOAD[:"2024-04-15"].to_csv("all.csv", index_label="time")
    done = run(f"forecast all.csv {FLAGS} --covariates-from weather.csv {zone}")
    known = {"heat": fb.Covariate(weather.tz_convert("UTC"), 0)}
    right = MODEL.fit(fb.read_curves(LOAD[:"2024-04-15"]), known).forecast()
    np.testing.assert_allclose(table(done)["mean"], right.mean.values[0])
    assert "Warning" not in done.stderr


@pytest.mark.parametrize("is_local", [False, True], ids=["UTC days", "local days"])
@pytest.mark.parametrize("zone", ["America/Chicago", "Europe/Vienna"])
def test_a_daily_value_keeps_its_date_in_any_zone(run, is_local, zone):
    wind = pd.Series(np.arange(80) % 5, pd.date_range("2024-01-31", periods=80))
    stamped = wind.tz_localize(zone if is_local else "UTC").tz_convert("UTC")
    stamped.rename("wind").to_csv("wind.csv", index_label="date")
    flags = "--predictor ridge --engine numpy --outliers keep --covariate wind:0"
    done = run(f"forecast old.csv {flags} --covariates-from wind.csv --timezone {zone}")
    curves = fb.read_curves("old.csv", timezone=zone)
    right = MODEL.fit(curves, {"wind": fb.Covariate(wind, 0)}).forecast()
    np.testing.assert_allclose(table(done)["mean"], right.mean.values[0])


@pytest.mark.parametrize("command", ["forecast", "backtest"])
@pytest.mark.parametrize(
    "copy",
    [
        LOAD,
        LOAD.tz_convert("UTC"),
        LOAD["2024-02-10":],
        LOAD.drop(STAMPS[100:130]),
        LOAD.resample("15min").ffill(),
    ],
    ids=["local", "UTC", "a later start", "an outage", "finer"],
)
def test_the_load_from_another_file_is_not_known_at_lag_0(run, command, copy):
    copy.to_csv("copy.csv", index_label="time")
    words = f"{command} old.csv --engine numpy --covariates-from copy.csv"
    done = run(f"{words} --covariate load:0")
    assert done.exit_code == 2 and "not known at lag 0" in done.stderr


def test_a_suppliers_forecast_of_the_load_is_known_at_lag_0(run):
    expected = (50 + 3 * HEAT).rename("load")
    expected.to_csv("supplier.csv", index_label="time")
    flags = "--predictor ridge --engine numpy --outliers keep --covariate load:0"
    done = run(f"forecast old.csv {flags} --covariates-from supplier.csv")
    curves = fb.read_curves(LOAD[:"2024-03-20"])
    right = MODEL.fit(curves, {"load": fb.Covariate(expected, 0)}).forecast()
    np.testing.assert_allclose(table(done)["mean"], right.mean.values[0])


def test_weather_of_two_stations_is_refused(run):
    both = pd.concat({"north": HEAT, "south": HEAT + 1}, names=["station", "time"])
    both.to_csv("weather.csv")
    done = run(f"forecast old.csv {FLAGS} --covariates-from weather.csv")
    assert done.exit_code == 2 and "'station'" in done.stderr


def test_a_daily_value_comes_from_a_second_file(run):
    wind = pd.Series(np.arange(80) % 5, pd.date_range("2024-02-01", periods=80))
    wind.rename("wind").to_csv("wind.csv", index_label="date")
    files = "--covariates-from weather.csv --covariates-from wind.csv"
    done = run(f"forecast old.csv {FLAGS} --covariate wind {files}")
    fit = MODEL.fit(fb.read_curves(LOAD[:"2024-03-20"]), KNOWN | {"wind": wind})
    np.testing.assert_allclose(table(done)["mean"], fit.forecast().mean.values[0])


@pytest.mark.parametrize(
    "words, message",
    [
        ("new.csv --model m.fb", "add --covariates-from"),
        ("old.csv --covariates-from weather.csv", "needs a --covariate"),
        ("m.fb", "is a saved model"),
        ("old.csv --refit 7", "--refit does not go with a new fit"),
        (
            "new.csv --model m.fb --covariates-from weather.csv --output weather.csv",
            "overwrite",
        ),
    ],
)
def test_a_slip_in_the_flags_is_named(run, words, message):
    run(f"forecast old.csv {FLAGS} --covariates-from weather.csv --save m.fb")
    done = run(f"forecast {words}")
    assert done.exit_code == 2 and message in done.stderr


def test_a_model_from_an_earlier_release_is_refitted_once_it_has_all_readings(run):
    shutil.copy(Path(__file__).parents[1] / "persistence/version_1/ridge.fb", "m.fb")
    fit = fb.load("m.fb")
    days = pd.date_range("2024-01-01", periods=63)
    wind = fb.Curves(fb.simulate(63, grid=5, seed=1).values, index=days)
    gust = wind.to_frame().iloc[:, :2] ** 3
    new = fit.forecast().mean
    with pytest.warns(fb.DataWarning, match="could not be refitted.*from 2024-01-01"):
        updated = fit.update(new, {"wind": wind[60:], "gust": gust[60:]}, refit=1)
    assert "Updated" in updated.summary()
    whole = {"wind": wind, "gust": gust}
    assert (
        "Updated" not in updated.update(new, whole, refit=1, may_repeat=True).summary()
    )


def test_a_backtest_at_ten_by_step_reaches_the_table_and_the_report(run):
    words = f"backtest old.csv {FLAGS} --covariates-from weather.csv --n-test 4"
    words += " --horizon 2 --issued-at 10:00 --by-step"
    curves = fb.read_curves(LOAD[:"2024-03-20"])
    right = fb.backtest(
        curves, {"m": MODEL}, 4, h=2, covariates=KNOWN, issued_at="10:00"
    )
    scores = table(run(words)).set_index(["model", "step"])["mse"]["ridge"]
    np.testing.assert_allclose(scores, right.summary(by="step")["mse"])
    run(f"{words} --output report.html")
    page = Path("report.html").read_text()
    assert "issued at 10:00" in page and "Each step ahead" in page


def test_a_flag_that_is_given_twice_is_named(run):
    done = run(
        "forecast old.csv --engine numpy --horizon 3 --horizon 2 --level 80 --level 90"
    )
    assert len(table(done)) == 48
    assert "--horizon takes one value" in done.stderr and "--level" not in done.stderr


@pytest.mark.parametrize("name, member", [("a.zip", "a.csv"), ("a.tsv.zip", "a.tsv")])
def test_a_zip_is_a_zip(run, name, member):
    run(f"forecast old.csv --engine numpy --output {name}")
    run(f"forecast old.csv --engine numpy --output {member}")
    with zipfile.ZipFile(name) as archive:
        assert archive.read(member) == Path(member).read_bytes()
    assert run("forecast old.csv --engine numpy --output a.csv.zst").exit_code == 2


def test_the_list_of_a_json_file_is_remembered(run):
    def write(until):
        rows = LOAD[:until].rename_axis("time").reset_index().astype({"time": str})
        lists = {"use": rows, "feed": rows.assign(load=rows["load"] / 2)}
        Path("api.json").write_text(
            json.dumps({k: x.to_dict("records") for k, x in lists.items()})
        )

    write("2024-03-20")
    run("forecast api.json --sheet use --engine numpy --save m.fb")
    write("2024-04-15")
    from_json, from_csv = (
        run(f"forecast {x} --model m.fb") for x in ("api.json", "new.csv")
    )
    pd.testing.assert_frame_equal(table(from_json), table(from_csv))
