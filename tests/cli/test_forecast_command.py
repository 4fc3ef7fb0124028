import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import functs_bridge as fb


@pytest.fixture
def record(days, run_command):
    """The days as a timestamped file, in which the temperature runs a day further."""
    stamps = pd.Timestamp("2024-01-01") + pd.to_timedelta(2 * np.arange(1452), unit="h")
    heat = fb.simulate(121, ar=0.5, grid=12, seed=2).values.ravel()
    load = np.append(days.values.ravel() + heat[:1440], [np.nan] * 12)
    table = pd.DataFrame({"time": stamps, "load": load, "heat": heat}).round(4)
    table.to_csv("record.csv", index=False)
    return table.set_index("time")


def table(result):
    assert result.exit_code == 0, result.stderr
    return pd.read_csv(io.StringIO(result.stdout))


def column(record, name):
    return fb.Curves.from_series(record[name])


def test_a_wide_file_gives_the_apis_forecast_on_stdout(days, run_command):
    days.to_frame().to_csv("wide.csv")
    words = "--horizon 2 --level 80,90 --level 95 --transform log --basis bspline:6"
    result = run_command("forecast", "wide.csv", *words.split(), "--plot", "plot.png")
    options = {"transform": "log", "basis": fb.BSpline(6)}
    expected = fb.forecast(days, 2, [80, 90, 95], **options).to_frame()
    assert list(table(result)) == list(expected) and "fFPE" in result.stderr
    np.testing.assert_allclose(table(result).iloc[:, 1:], expected.iloc[:, 1:])
    assert Path("plot.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    "words, predictor",
    [
        ("var:method=yule-walker --order 2", fb.VAR(2, method="yule-walker")),
        ("Bosq:2 --n-components 3", fb.Bosq(2, 3)),
        ("bkr:levels=0.1/0.1", fb.BKR(levels=(0.1, 0.1))),
        ("innovations:memory=2", fb.Innovations(2)),
        ("scorewise:ets,n_components=1", fb.Scorewise("ets", n_components=1)),
        ("kernel", fb.Kernel()),
        ("ridge", fb.Ridge()),
        ("naive:7", fb.Naive(7)),
        ("mean", fb.Mean()),
    ],
)
def test_every_predictor_is_within_reach(record, run_command, words, predictor):
    words = f"forecast record.csv --value load --predictor {words}"
    expected = fb.forecast(column(record, "load"), predictor=predictor).to_frame()
    found = table(run_command(*words.split()))
    np.testing.assert_allclose(found["mean"], expected["mean"], rtol=1e-6)
    assert pd.Timestamp(found["time"][1]) == pd.Timestamp("2024-04-30 02:00")


def test_a_column_serves_as_a_covariate_at_several_lags(record, run_command):
    words = "forecast record.csv --value load --covariate heat:0 --covariate heat"
    heat = column(record, "heat")
    outside = {"now": fb.Covariate(heat, 0), "before": heat}
    expected = fb.forecast(column(record, "load"), covariates=outside).mean.iloc[0]
    np.testing.assert_allclose(table(run_command(*words.split()))["mean"], expected)
    further = run_command(*words.split(), "--horizon", 2)
    assert further.exit_code == 2 and "2024-05-01" in further.stderr


def test_the_daily_job_appends_only_the_new_curves(record, run_command):
    old = record[:1320].assign(load=record["load"][:1302])  # it stops at noon
    old.to_csv("old.csv")
    words = "--value load --covariate heat:0 --save job.fb"
    assert run_command("forecast", "old.csv", *words.split()).exit_code == 0
    load, heat = column(record, "load"), column(record, "heat")
    fit = fb.Model().fit(load[:108], {"heat": fb.Covariate(heat, 0)}).update(load[108:])
    record[1200:].to_csv("new.csv")
    for count in (12, 0):
        words = "forecast new.csv --value load --model job.fb --save job.fb"
        result = run_command(*words.split())
        assert f"Appended {count} new" in result.stderr
        np.testing.assert_allclose(table(result)["mean"], fit.forecast().mean.iloc[0])


@pytest.mark.parametrize("start", [0, 90, 100])
def test_the_daily_job_finds_the_new_rows_of_an_unlabelled_file(
    days, run_command, start
):
    np.savetxt("old.csv", days.values[:100], "%.4f", ",")
    np.savetxt("new.csv", days.values[start:], "%.4f", ",")
    run_command("forecast", "old.csv", "--save", "job.fb")
    result = run_command("forecast", "new.csv", "--model", "job.fb")
    assert "Appended 20 new" in result.stderr and set(table(result)["curve"]) == {120}


def test_a_backtest_always_shows_naive(record, run_command):
    words = (
        "backtest record.csv --value load --predictor var --predictor bkr --n-test 6"
    )
    found = table(
        run_command(*words.split(), "--covariate", "heat:0", "--plot", "a.svg")
    )
    found = found.set_index("model")
    naive = np.mean(np.diff(column(record, "load").values[-7:], axis=0) ** 2)
    assert found.loc["naive", "mse"] == pytest.approx(naive)
    assert found["covariates"].fillna("").to_dict() == {
        "var": "heat",
        "bkr": "",
        "naive": "",
    }


@pytest.mark.parametrize(
    "words, message",
    [
        ("--level 0.9", "--level 90"),
        ("--horizon 99999999", "horizon"),
        ("--predictor arima", "must be one of"),
        ("--predictor var:depth=2", "takes order, n_components"),
        ("--predictor ridge --order 2", "takes no --order"),
        ("--basis bspline", "takes n_basis"),
        ("--season monthly", "season"),
        ("--covariate wind", "wind"),
        ("--covariate load:0", "not known at lag 0"),
        ("--output next.xls", "cannot be written as .xls"),
        ("--output next.png", "use --plot"),
        ("--output job.fb", "use --save"),
        ("--level 80,high", "'high' is not a valid float"),
        ("--level 97,5", "decimal comma"),
        ("--holidays 03/04/2026", "with the year first"),
        ("--output record.csv", "overwrite the input"),
        ("--output no/folder.csv", "folder that exists"),
        ("--plot plot.gif", ".png"),
        ("--model record.csv", "not a saved model"),
        ("--model job.fb --order 0", "does not go with --model"),
        ("--revise", "add --model"),
        ("--by heat --columns all", "Give only one"),
        ("--total all", "does not go with a single series"),
    ],
)
def test_bad_flags_exit_2_and_write_nothing(record, run_command, words, message):
    before = Path("record.csv").read_bytes()
    result = run_command("forecast", "record.csv", "--value", "load", *words.split())
    assert result.exit_code == 2 and message in result.stderr and not result.stdout
    assert [path.read_bytes() for path in Path().iterdir()] == [before]


def test_the_daily_job_gathers_a_day_from_several_short_files(record, run_command):
    record[:1200].to_csv("old.csv")
    run_command("forecast", "old.csv", "--value", "load", "--save", "job.fb")
    words = "forecast new.csv --value load --model job.fb --save job.fb".split()
    for rows in ([0, 1, 2], [3, 4, 6, 7], [8, 9, 10, 11]):
        record.iloc[1200 + np.array(rows)].to_csv("new.csv")
        first = table(run_command(*words))["curve"][0]
        assert first == ("2024-04-11" if 11 in rows else "2024-04-10")
    expected = np.where(np.arange(12) == 5, np.nan, record["load"][1200:1212])
    np.testing.assert_array_equal(fb.load("job.fb").curves.values[-1], expected)
    record[1200:1212].to_csv("new.csv")
    assert "1 late reading" in run_command(*words).stderr
    (record[1212:1224] + 100).to_csv("new.csv")
    assert "outside the saved ones' range" in run_command(*words).stderr


def test_a_tables_last_row_can_be_marked_unfinished(days, run_command):
    frame = days.to_frame()
    frame.iloc[-1, 4:] = np.nan
    frame.to_csv("wide.csv")
    found = table(run_command("forecast", "wide.csv", "--in-progress"))
    assert set(found["curve"]) == {"2024-04-29"}
    np.testing.assert_allclose(found["mean"][:4], days.values[-1, :4])
