"""Backtests that are issued within a curve, and their scores by step."""

import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import functs_bridge as fb

MODELS = {
    "var": fb.Model(engine="numpy", outliers="keep"),
    "ridge": fb.Model(fb.Ridge(), engine="numpy", outliers="keep"),
}


@pytest.mark.parametrize("refit", [1, None])
def test_each_forecast_is_the_mornings_own(days, refit):
    """`days` has a reading every two hours, so five are known at ten."""
    model = MODELS["ridge"]
    result = fb.backtest(
        days, {"m": model}, 4, h=2, refit=refit, level=80, issued_at="10:00"
    )
    fit = (
        model.fit(days[:118]) if refit else model.fit(days[:116]).update(days[116:118])
    )
    forecast = fit.forecast(
        2, 80, partial=np.where(days.grid < 10, days.values[118], np.nan)
    )
    squares = (forecast.mean.values - days.values[118:]) ** 2
    errors = result.errors["m"][days.index[117]]
    np.testing.assert_allclose(errors, [squares[0, 5:].mean(), squares[1].mean()])
    assert "issued at 10:00" in repr(result)


def test_readings_so_far_count_in_no_score(days):
    result = fb.backtest(days, MODELS, 1, level=80, band="pointwise", issued_at="22:00")
    partial = np.append(days.values[-1, :-1], np.nan)
    forecast = result.fits["var"].forecast(1, 80, band="pointwise", partial=partial)
    scores = result.summary().loc["var"]
    assert scores["width-80"] == pytest.approx(
        (forecast.upper(80) - forecast.lower(80)).iloc[0, -1]
    )
    assert scores["coverage-80"] in (0, 100)
    assert scores["mae"] == pytest.approx(
        abs(forecast.mean.iloc[0, -1] - days.values[-1, -1])
    )


@settings(max_examples=15)
@given(
    hour=st.integers(0, 23),
    refit=st.sampled_from([1, 2, None]),
    outliers=st.sampled_from(["keep", "drop"]),
    later=st.sampled_from([0.0, 500.0, np.nan]),
)
@pytest.mark.filterwarnings("ignore::functs_bridge.DataWarning")
def test_nothing_after_the_issue_time_changes_a_forecast(
    days, hour, refit, outliers, later
):
    stamps = pd.date_range("2024-01-01", periods=70 * 12, freq="120min")
    load = pd.Series(days.values[:70].ravel(), stamps)
    heat = pd.Series(days.values[50:].ravel(), stamps)[::2]
    issued = pd.Timestamp("2024-03-09") + pd.Timedelta(hours=hour)

    def forecasts(value=None):
        y, x = load.copy(), heat.copy()
        if value is not None:
            y[y.index + pd.Timedelta(hours=2) > issued], x[issued:] = value, value
            y.iloc[-1] = 20
        models = {"m": fb.Model(fb.Ridge(), engine="numpy", outliers=outliers)}
        options = {"h": 2, "refit": refit, "covariates": {"heat": x.fillna(0)}}
        result = fb.backtest(y, models, 4, issued_at=f"{hour}:00", **options)
        return result.forecasts["m"][:"2024-03-08"]

    pd.testing.assert_frame_equal(forecasts(later), forecasts())


@pytest.mark.parametrize(
    "time", [datetime.time(10), datetime.timedelta(hours=10), 10, "11:59", " 10:00:00"]
)
def test_other_ways_to_say_the_time(days, time):
    one, other = (fb.backtest(days, MODELS, 1, issued_at=x) for x in (time, "10:00"))
    pd.testing.assert_frame_equal(one.errors, other.errors)


@pytest.mark.parametrize(
    "time, message",
    [("ten", "such as '10:00'"), ("24:00", "such as"), (24, "complete")],
)
def test_a_time_that_is_none_is_refused(days, time, message):
    with pytest.raises(fb.DataError, match=message):
        fb.backtest(days, MODELS, 1, issued_at=time)


def test_a_time_of_day_needs_a_grid_in_hours(days):
    with pytest.raises(fb.DataError, match="point of their grid, from 0 to 1"):
        fb.backtest(days.values, MODELS, 1, issued_at="10:00")


def test_scores_by_step(days):
    result = fb.backtest(days, MODELS, 6, h=3, level=80, crps=True, refit=None)
    table, first = (
        result.summary(by="step"),
        fb.backtest(days, MODELS, 6, level=80, refit=None),
    )
    assert list(table) == list(result.summary()) and table.index.names == [
        "model",
        "step",
    ]
    np.testing.assert_allclose(
        table["mse"]["ridge"], result.errors["ridge"].groupby("step").mean()
    )
    pd.testing.assert_frame_equal(
        table.xs(1, level="step").drop(columns="crps"), first.summary()
    )
    with pytest.raises(fb.DataError, match="by must be one of None, 'step'"):
        result.summary(by="origin")
