"""Scores follow their definitions, for backtests and for any table of forecasts."""

import io
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import functs_bridge as fb

NAIVE = fb.Model(fb.Naive(), engine="numpy", outliers="keep")
MODELS = {"naive": NAIVE, "mean": replace(NAIVE, predictor=fb.Mean())}
READINGS = fb.Curves([[1, 2], [2, 6], [4, 10], [5, np.nan]], [0, 1], range(2020, 2024))
TABLE = pd.DataFrame(
    {
        "curve": [2022, 2022, 2023, 2023],
        "point": [0, 1, 0, 1],
        "mean": [5.0, 7, 9, 9],
        "lo-80": [3.0, 6, 8, 0],
        "hi-80": [6.0, 8, 10, 10],
        "q-25": [4.0, 6, 8, 8],
        "q-50": [5.0, 7, 9, 9],
    }
)
# The errors are 1 and -3 on one curve and 4 on the other. Each curve counts once.
BY_HAND = {
    "mse": (5 + 16) / 2,
    "median": (5 + 16) / 2,
    "sd": 11 / 2**0.5,
    "rmse": 10.5**0.5,
    "mae": (2 + 4) / 2,
    "bias": (-1 + 4) / 2,
    "mape": ((25 + 30) / 2 + 80) / 2,
    "wape": 100 * 8 / 19,
    "mase": 3 / 2.5,
    "count": 3,
    "pinball": (((0 + 1) / 2 + 2.25) / 2 + 1.5) / 2,
    "coverage-80": 25,
    "width-80": (2.5 + 6) / 2,
    "interval-80": ((3 + 22) / 2 + 32) / 2,
}


def hourly(end, days, zone=None, seed=0):
    stamps = pd.date_range(end=end, periods=24 * days, freq="60min", tz=zone)
    return pd.Series(np.random.default_rng(seed).normal(100, 10, len(stamps)), stamps)


def through_csv(table):
    return pd.read_csv(io.StringIO(table.to_csv(index=False)))


def test_each_score_equals_its_definition():
    found = fb.score(TABLE, READINGS, scores=list(BY_HAND))
    assert found.loc["all"].to_dict() == pytest.approx(BY_HAND)


def test_a_band_for_whole_curves_is_scored_by_whole_curves():
    found = fb.score(TABLE, READINGS, "curve", "coverage-80", band="uniform")
    assert found["coverage-80"].to_dict() == {2022: 0, 2023: 0}


def test_the_log_scale_takes_logs_of_forecasts_bands_and_history():
    names = ["mse", "mase", "pinball", "interval-80"]
    table = TABLE[:3]
    logs = table.assign(**np.log(table.iloc[:, 2:]))
    expected = fb.score(logs, np.log(READINGS.to_frame()), scores=names)
    found = fb.score(table, READINGS, scores=names, scale="log")
    pd.testing.assert_frame_equal(found, expected)


@pytest.mark.parametrize(
    "options, expected",
    [({"scores": "mape"}, 100), ({"scores": "mae", "scale": "log"}, np.log(2))],
)
def test_a_reading_of_zero_is_left_out_where_it_has_no_score(options, expected):
    with pytest.warns(fb.DataWarning, match="left out"):
        found = fb.score({"mean": [2, 2], "observed": [0, 1]}, **options)
    assert found.iloc[0, 0] == pytest.approx(expected)


def test_a_forecast_with_no_logarithm_is_not_excused(days):
    result = fb.backtest(days, MODELS, 12, refit=None)
    result._records["naive"].values[0, 0, 3, 3] = -1
    with pytest.warns(fb.DataWarning, match="infinite"):
        assert result.compare("mean", scale="log").loc["naive", "ratio"] == np.inf
        assert result.confidence_set(scale="log") == ["mean"]


@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
@pytest.mark.parametrize("end, hours", [("2024-04-02", 23), ("2024-10-29", 25)])
@pytest.mark.parametrize("issued_at", [None, "10:00"])
def test_a_backtests_table_scores_as_its_summary(zone, end, hours, issued_at):
    load = hourly(f"{end} 23:00", 50, zone)
    load.iloc[-40:-35] = np.nan
    options = {"h": 2, "refit": None, "level": 80, "issued_at": issued_at}
    result = fb.backtest(load, MODELS, 5, **options)
    table = result.to_frame()
    names = ["mse", "sd", "bias", "wape", "mase", "count", "coverage-80", "interval-80"]
    for by in ("step", "point"):
        expected = result.summary(by, names)
        for given in (table.drop(columns="observed"), through_csv(table)):
            found = fb.score(given, load, ["model", by], names)
            pd.testing.assert_frame_equal(found.loc[expected.index], expected)
    lengths = table.query("step == 2").groupby(["model", "curve"]).size()
    assert set(lengths) == ({24, hours} if zone else {24})


def test_a_backtests_table_holds_each_forecasts_own():
    load = hourly("2024-10-27 23:00", 50, "Europe/Berlin")
    table = fb.backtest(load, {"m": NAIVE}, 1, level=80).to_frame()
    own = NAIVE.fit(load[:"2024-10-26"]).forecast(level=80).to_frame()
    pd.testing.assert_frame_equal(table[list(own)], own)
    assert table["observed"][4:].tolist() == load[-21:].tolist()
    assert set(table["origin"]) == {pd.Timestamp("2024-10-26")}


def test_stamps_with_offsets_keep_their_instants_before_a_change_of_clocks():
    load = hourly("2024-04-02 23:00", 30, "Europe/Berlin")
    curves = fb.read_curves(io.StringIO(load.rename("kW").to_csv(index_label="time")))
    table = fb.backtest(curves, {"m": NAIVE}, 5).to_frame()
    assert table["time"].tolist() == load.index[-119:].tolist()
    assert table["observed"].tolist() == pytest.approx(load[-119:].tolist())


def test_forecasts_meet_their_readings_in_any_zone_and_order():
    load = hourly("2024-06-30 23:00", 30, "Asia/Tokyo")
    table = NAIVE.fit(load[:-48]).forecast(3).to_frame()
    expected = np.abs(table["mean"][:48] - load[-48:].to_numpy()).mean()
    for given, readings in [
        (table, load.tz_convert("UTC")),
        (table, load.tz_localize(None)),
        (table[["time", "mean"]][::-1], load[-48:]),
        (through_csv(table).drop(columns="time"), load),
    ]:
        assert fb.score(given, readings, scores="mae").iloc[0, 0] == pytest.approx(
            expected
        )
    with pytest.raises(fb.DataError, match="both have a time zone"):
        fb.score(table[["time", "mean"]], load.tz_localize(None))


def test_readings_at_a_finer_step_get_a_warning():
    load = hourly("2024-06-30 23:00", 30)
    table = NAIVE.fit(load[:-24]).forecast().to_frame()
    with pytest.warns(fb.DataWarning, match="4 times the readings'"):
        fb.score(table, load.resample("15min").ffill())


def test_a_panel_is_scored_against_a_mapping_or_a_wide_table():
    wide = pd.concat(
        {x: hourly("2024-06-30 23:00", 30, seed=x) for x in (7, 8)}, axis=1
    )
    result = fb.backtest_many(wide, MODELS, 12, refit=None, totals={"all": None})
    table, expected = through_csv(result.to_frame()), result.summary().to_numpy()
    np.testing.assert_allclose(fb.score(table), expected)
    for readings in (wide, dict(wide.items())):
        with pytest.warns(fb.DataWarning, match="no readings of all"):
            found = fb.score(table, readings)
        np.testing.assert_allclose(found[:4], expected[:4])
        assert found.loc["all", "mse"].isna().all()
    total = fb.backtest(wide.sum(axis=1), MODELS, 12, refit=None)
    np.testing.assert_allclose(
        result.summary(scores="mase").loc["all"], total.summary(scores="mase")
    )
    assert result.confidence_set()[7] == result[7].confidence_set()
    assert result.compare("naive", by="step").index.names == ["series", "model", "step"]


def test_quantiles_reach_the_table_and_the_pinball_loss_of_parts_and_totals():
    wide = pd.concat(
        {x: hourly("2024-06-30 23:00", 50, seed=x) for x in (7, 8)}, axis=1
    )
    options = {"refit": None, "quantiles": [0.025, 0.9], "totals": {"all": None}}
    result = fb.backtest_many(wide, MODELS, 3, **options)
    rows = result.to_frame()
    low, high = (rows["observed"] - rows[name] for name in ("q-2.5", "q-90"))
    losses = np.maximum(0.025 * low, -0.975 * low) + np.maximum(0.9 * high, -0.1 * high)
    expected = (losses / 2).groupby([rows["series"], rows["model"]], sort=False).mean()
    assert len(expected.dropna()) == 6
    np.testing.assert_allclose(result.summary(scores="pinball")["pinball"], expected)
    ratio = result.compare("naive", "pinball").loc[("all", "mean"), "ratio"]
    assert ratio == pytest.approx(expected["all", "mean"] / expected["all", "naive"])


def test_the_mase_is_scaled_by_the_curves_before_the_test(days):
    result = fb.backtest(days, MODELS, 10, refit=None)
    scale = np.abs(np.diff(days.values[:-10], axis=0)).mean()
    for each in (result, replace(result, _history=None)):  # as in an older pickle
        found = each.summary(scores=["mae", "mase"])
        np.testing.assert_allclose(found["mase"], found["mae"] / scale)


@pytest.mark.parametrize(
    "table, options, message",
    [
        (TABLE.drop(columns="mean"), {}, "column 'mean'"),
        (TABLE.drop(columns="point"), {}, "'curve' and 'point'"),
        (TABLE.assign(mean="high"), {}, "real numbers"),
        (TABLE.assign(curve=1999), {}, "none of the forecasts"),
        (TABLE.assign(curve=2021), {"scores": "mase"}, "two curves before"),
        (TABLE[:0], {}, "no forecasts"),
        (TABLE, {"by": "step"}, "no column 'step'"),
        (TABLE, {"scores": "smape"}, "no score 'smape'"),
        (TABLE, {"scores": "interval-90"}, "no 90% band"),
        (TABLE, {"scores": "mape", "scale": "log"}, "not scored on the log"),
        (TABLE, {"scale": "sqrt"}, "scale must be"),
        (TABLE.iloc[:, :3], {"scores": "pinball"}, "no quantiles"),
    ],
)
def test_a_table_that_cannot_be_scored_says_why(table, options, message):
    with pytest.raises(fb.DataError, match=message):
        fb.score(table, READINGS, **options)
