"""The annual cycle and the holidays."""

import numpy as np
import pandas as pd
import pytest

import functs_bridge as fb

DAYS = pd.date_range("2019-01-01", "2022-12-31")
SHAPE = np.linspace(1, 2, 6)
NOISE = 0.1 * np.random.default_rng(0).normal(size=(len(DAYS), 6))
ANGLE = 2 * np.pi * DAYS.day_of_year.to_numpy() / 365.25
YEARLY = np.outer(5 * np.sin(ANGLE) + 2 * np.cos(2 * ANGLE), SHAPE)
SUNDAYS = np.outer(DAYS.day_of_week == 6, -3 * SHAPE)
CHRISTMAS = [f"{year}-12-{day}" for year in range(2019, 2023) for day in (25, 26)]


def model(predictor=None, **options):
    return fb.Model(predictor, engine="numpy", outliers="keep", **options)


def table(values):
    return pd.DataFrame(50 + values + NOISE, DAYS)


@pytest.mark.parametrize("gaps", [False, True])
@pytest.mark.parametrize(
    "season, truth", [("year", YEARLY), (("year", "weekday"), YEARLY + SUNDAYS)]
)
def test_a_year_ahead_follows_the_true_cycle(season, truth, gaps):
    past = table(truth)[:-365].copy()
    if gaps:
        past.iloc[100:190], past.iloc[400:700, 2] = np.nan, np.nan
    forecast = model(season=season).fit(past).forecast(365)
    np.testing.assert_allclose(forecast.mean, 50 + truth[-365:], atol=0.2)


def test_a_trend_stays_out_of_the_cycle():
    trend = np.outer(np.arange(len(DAYS)) / 100, SHAPE)
    fit = model(fb.Mean(), season="year").fit(table(YEARLY + trend)[:-365])
    with pytest.warns(fb.DataWarning, match="trend.*arima"):
        missed = fit.forecast(365).mean.values - YEARLY[-365:]
    assert np.ptp(missed, axis=0).max() < 0.2


@pytest.mark.parametrize(
    "curves, message",
    [
        (table(YEARLY)[:300], "a whole year"),
        (table(YEARLY).values, "labelled with dates"),
        (table(YEARLY)[::91], "each month"),
    ],
)
def test_an_annual_cycle_needs_a_year_of_dates(curves, message):
    with pytest.raises(fb.DataError, match=message):
        model(season="year").fit(curves)


@pytest.mark.parametrize("season", [("weekday", 7), (), ("year", "month"), 1.5])
def test_bad_seasons_are_refused(season):
    with pytest.raises(fb.DataError, match="season"):
        fb.Model(season=season)


@pytest.mark.parametrize("predictor", [fb.VAR(), fb.Ridge()], ids=repr)
@pytest.mark.parametrize("effect", [-3, 6], ids=["like Sundays", "unlike them"])
def test_holidays_get_their_own_mean(predictor, effect):
    off = DAYS.isin(pd.to_datetime(CHRISTMAS))
    truth = np.where(off[:, None], effect * SHAPE, SUNDAYS)
    fit = model(predictor, holidays=CHRISTMAS).fit(table(truth)[:-9])
    np.testing.assert_allclose(fit.forecast(9).mean, 50 + truth[-9:], atol=0.25)


def test_the_first_holiday_is_taken_for_a_sunday():
    fit = model(holidays=["2022-12-26"]).fit(table(SUNDAYS)[:"2022-12-25"])
    np.testing.assert_allclose(fit.forecast().mean.values[0], 50 - 3 * SHAPE, atol=0.1)


@pytest.mark.parametrize(
    "code, start, expected",
    [
        ("AT", "2021-12-22", ["2021-12-23", "2021-12-24", "2021-12-27"]),
        ("at", "2022-10-24", ["2022-10-25", "2022-10-27", "2022-10-28"]),
        ("AU-SA", "2022-03-11", ["2022-03-15", "2022-03-16", "2022-03-17"]),
        (["03.10.2022"], "2022-09-30", ["2022-10-04", "2022-10-05", "2022-10-06"]),
    ],
)
def test_business_days_skip_holidays(code, start, expected):
    past = table(0)[DAYS.day_of_week < 5][:start][-30:]
    fit = model(fb.Naive(), holidays=code).fit(past)
    assert list(fit.forecast(3).mean.index) == list(pd.to_datetime(expected))


def test_a_market_that_trades_on_holidays_keeps_them():
    past = table(0)[DAYS.day_of_week < 5][:"2022-10-25"]
    label = model(holidays="AT").fit(past).forecast().mean.index[0]
    assert label == pd.Timestamp("2022-10-26")


@pytest.mark.parametrize("holidays", ["XX", "AU-XX", "Christmas", [], [1, 2], 5])
def test_unknown_holidays_are_refused(holidays):
    with pytest.raises(fb.DataError, match="such as 'AT'"):
        fb.Model(holidays=holidays)


def test_the_options_outlast_saving_updating_and_the_command_line(run_command):
    frame = table(YEARLY + SUNDAYS)[:-7].round(3)
    options = {"season": ("weekday", "year"), "holidays": "AT", "bounds": (0, 100)}
    right = model(transform="asinh", **options).fit(frame[:-20]).update(frame[-20:])
    frame[:-20].to_csv("old.csv")
    frame.to_csv("new.csv")
    flags = "--transform asinh --season weekday,year --holidays AT --bounds 0,100"
    flags += " --outliers keep --engine numpy --save m.fb"
    run_command("forecast", "old.csv", *flags.split())
    run_command("forecast", "new.csv", "--model", "m.fb", "--save", "m.fb")
    loaded = fb.load("m.fb")
    assert loaded.model == right.model
    np.testing.assert_allclose(loaded.forecast(7).mean, right.forecast(7).mean)


def weeks_with_holidays(freq):
    """Sixty weeks of load, and its holidays. The last is the next Wednesday."""
    stamps = pd.date_range("2023-01-02", "2024-02-25 23:00", freq=freq)
    closed = pd.date_range(end="2024-02-28", periods=14, freq="29D")
    is_off = stamps.normalize().isin(closed) | (stamps.day_of_week > 4)
    noise = np.random.default_rng(0).normal(0, 3, len(stamps))
    load = pd.Series(np.where(is_off, 100, 200) + stamps.hour + noise, stamps)
    return fb.read_curves(load, period="W"), closed


@pytest.mark.parametrize("freq", ["360min", "1D"])
def test_weekly_curves_take_a_holiday_on_its_own_day(freq, tmp_path):
    weeks, closed = weeks_with_holidays(freq)
    options = {"holidays": closed, "outliers": "drop", "engine": "numpy"}
    fb.Model(fb.Ridge(), **options).fit(weeks).save(tmp_path / "fit.fb")
    fit = fb.load(tmp_path / "fit.fb")
    table = fit.forecast(level=80).to_frame().set_index("time")
    expected = np.where(table.index.day_of_week.isin([2, 5, 6]), 100, 200)
    np.testing.assert_allclose(table["mean"] - table.index.hour, expected, atol=6)
    assert fit.outliers.empty and "13 in the history" in " ".join(fit.summary().split())


def test_weekly_labels_alone_do_not_place_a_holiday():
    with pytest.raises(fb.DataError, match="period='W'"):
        model(holidays=CHRISTMAS).fit(table(YEARLY)[::7])
