"""The labels that forecasts carry."""

import dateutil.tz
import numpy as np
import pandas as pd
import pytest

import functs_bridge as fb


def next_labels(index, h=2):
    values = np.random.default_rng(0).normal(size=(len(index), 3))
    fit = fb.Model(fb.Naive(), engine="numpy").fit(fb.Curves(values, index=index))
    return list(fit.forecast(h).mean.index)


def dates(*texts, **options):
    return list(pd.DatetimeIndex(texts, **options))


@pytest.mark.parametrize(
    "index, expected",
    [
        (range(5), [5, 6]),
        ([1990, 1995, 2000], [2005, 2010]),
        (["2024-02-26", "2024-02-27", "2024-02-28"], dates("2024-02-29", "2024-03-01")),
        (pd.bdate_range("2024-01-01", "2024-01-18"), dates("2024-01-19", "2024-01-22")),
        (dates("2024-01-01", "2024-01-08"), dates("2024-01-15", "2024-01-22")),
        (dates("2023-02-01", "2023-03-01"), dates("2023-04-01", "2023-05-01")),
        (dates("2023-11-30", "2023-12-31"), dates("2024-01-31", "2024-02-29")),
        (dates("2022-01-01", "2023-01-01"), dates("2024-01-01", "2025-01-01")),
        (
            dates("2024-03-29", "2024-03-30", tz="Europe/Vienna"),
            dates("2024-03-31", "2024-04-01", tz="Europe/Vienna"),
        ),
        (
            pd.period_range("2023-10", "2023-12", freq="M"),
            [pd.Period("2024-01"), pd.Period("2024-02")],
        ),
        (pd.to_timedelta([0, 6, 12], "h"), list(pd.to_timedelta([18, 24], "h"))),
        (["week 08", "week 09"], ["week 10", "week 11"]),
        (["spring", "summer"], ["summer+1", "summer+2"]),
    ],
)
def test_forecasts_carry_the_next_labels(index, expected):
    assert next_labels(index) == expected


@pytest.mark.parametrize("h", [300, 700])
def test_dates_never_wrap_round_at_the_end_of_the_calendar(h):
    years = pd.DatetimeIndex(np.array(["2022", "2023"], "datetime64[ns]"))
    with pytest.raises(fb.DataError, match="past the last that pandas can hold"):
        next_labels(years, h)


def test_durations_never_wrap_round():
    ages = pd.TimedeltaIndex(np.array([0, 365], "timedelta64[D]").astype("m8[ns]"))
    with pytest.raises(fb.DataError, match="past the last that pandas can hold"):
        next_labels(ages, 300)


OFFSETS = {
    "45 days": pd.offsets.Day(45),
    "30 days": pd.offsets.Day(30),
    "4 weeks": pd.offsets.Week(4, weekday=2),
    "month starts": pd.offsets.MonthBegin(),
    "month ends": pd.offsets.MonthEnd(),
    "the 15th": pd.DateOffset(months=1),
    "business month ends": pd.offsets.BMonthEnd(),
    "business month starts": pd.offsets.BMonthBegin(),
    "business quarter ends": pd.offsets.BQuarterEnd(),
    "half months": pd.offsets.SemiMonthBegin(),
    "third Fridays": pd.offsets.WeekOfMonth(week=2, weekday=4),
    "last Mondays": pd.offsets.LastWeekOfMonth(),
    "Sunday to Thursday": pd.offsets.CDay(weekmask="Sun Mon Tue Wed Thu"),
    "six days a week": pd.offsets.CDay(weekmask="1111110"),
    "6 hours": pd.offsets.Hour(6),
}


@pytest.mark.parametrize("zone", [None, "America/New_York"])
@pytest.mark.parametrize("known", ["freq", "no freq", "a gap"])
@pytest.mark.parametrize("offset", OFFSETS.values(), ids=OFFSETS.keys())
def test_dates_follow_their_own_calendar(offset, known, zone):
    whole = pd.date_range("2019-01-15", periods=70, freq=offset, tz=zone)
    past = whole[:50] if known == "freq" else pd.DatetimeIndex(list(whole[:50]))
    past = past.delete(31) if known == "a gap" else past
    assert next_labels(past, 20) == list(whole[50:])


@pytest.mark.parametrize(
    "index, expected",
    [
        ([201910, 201911, 201912], [202001, 202002]),
        ([201903, 201906, 201909], [201912, 202003]),
        ([20240227, 20240228], [20240229, 20240301]),
        ([202050, 202051, 202052], [202053, 202101]),
        ([202150, 202151, 202152], [202201, 202202]),
        ([20232, 20233, 20234], [20241, 20242]),
        ([2023364, 2023365], [2024001, 2024002]),
        ([2024013122, 2024013123], [2024020100, 2024020101]),
        ([100011, 100012], [100013, 100014]),
        (["201911", "201912"], ["202001", "202002"]),
        (["2021-W51", "2021-W52"], ["2022-W01", "2022-W02"]),
        (["year 1990", "year 1995"], ["year 2000", "year 2005"]),
        (["2023Q3", "2023Q4"], dates("2024-01-01", "2024-04-01")),
        (["30.01.2024", "31.01.2024"], dates("2024-02-01", "2024-02-02")),
        (
            dates("2023-07-15", "2023-08-15", "2023-09-15"),
            dates("2023-10-15", "2023-11-15"),
        ),
        (
            dates("2023-12-30", "2024-01-30", "2024-02-29"),
            dates("2024-03-30", "2024-04-30"),
        ),
    ],
)
def test_dates_in_any_spelling_roll_over(index, expected):
    assert next_labels(index) == expected


@pytest.mark.parametrize(
    "offset",
    [
        pd.offsets.CDay(holidays=["2024-12-25", "2024-12-26"]),
        pd.offsets.BusinessHour(start="08:30", end="10:30"),
        pd.DateOffset(days=45),
    ],
)
def test_a_frequency_outlasts_saving_and_updating(offset, tmp_path):
    index = pd.date_range("2024-12-02 08:30", periods=24, freq=offset)
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(24, 3)), index)
    fb.Model(fb.Naive(), engine="numpy").fit(frame[:14]).save(tmp_path / "m.fb")
    new = frame[14:16].set_axis(pd.DatetimeIndex(list(index[14:16])))
    fit = fb.load(tmp_path / "m.fb").update(new)
    assert list(fit.forecast(8).mean.index) == list(index[16:])


@pytest.mark.parametrize(
    "zone",
    [dateutil.tz.gettz(), dateutil.tz.tzlocal(), dateutil.tz.gettz("Europe/Rome")],
)
def test_any_kind_of_zone_is_saved(zone, tmp_path):
    index = pd.date_range("2024-03-20", periods=20).tz_localize(zone)
    curves = fb.Curves(np.random.default_rng(0).normal(size=(20, 3)), index=index)
    fb.Model(fb.Naive(), engine="numpy").fit(curves).save(tmp_path / "m.fb")
    loaded = fb.load(tmp_path / "m.fb").curves.index
    assert [x.isoformat() for x in loaded] == [x.isoformat() for x in index]


@pytest.mark.parametrize("stamps", ["start", "end"])
@pytest.mark.parametrize("minutes", [15, 60])
@pytest.mark.parametrize(
    "zone, day",
    [
        ("Europe/Berlin", "2023-03-26"),
        ("Europe/Berlin", "2023-10-29"),
        ("America/New_York", "2023-11-05"),
    ],
)
def test_a_named_zone_gets_a_row_for_each_real_interval(zone, day, minutes, stamps):
    step, start = pd.Timedelta(minutes=minutes), pd.Timestamp(day, tz=zone)
    end = start + pd.DateOffset(days=1)
    every = pd.date_range(start - 240 * step * (60 // minutes), end - step, freq=step)
    past, wanted = every[every < start], every[every >= start]
    lead = step * int(stamps == "end")
    series = pd.Series(past.hour * 1.0, past + lead)
    curves = fb.Curves.from_series(series, stamps=stamps)
    table = fb.Model(fb.Naive(), engine="numpy").fit(curves).forecast().to_frame()
    assert list(table["time"]) == list(wanted + lead)
    assert list(table["mean"]) == list(wanted.hour)


@pytest.mark.parametrize(
    "past, future",
    [
        (["2005-2009", "2010-2014", "2015-2019"], ["2020-2024", "2025-2029"]),
        (["1985–89", "1990–94", "1995–99"], ["2000–04", "2005–09"]),
        (["FY1997/98", "FY1998/99"], ["FY1999/00", "FY2000/01"]),
        (["2017 to 2019", "2018 to 2020"], ["2019 to 2021", "2020 to 2022"]),
    ],
)
def test_spans_of_years_go_on(past, future):
    table = pd.DataFrame(np.arange(2.0 * len(past)).reshape(-1, 2), past)
    forecast = fb.Model(fb.Naive(), engine="numpy").fit(table).forecast(2)
    assert list(forecast.mean.index) == future


@pytest.mark.parametrize("after", [0, 1, 5])
@pytest.mark.parametrize(
    "zone, day", [("America/Santiago", "2024-09-08"), ("America/Havana", "2024-03-10")]
)
def test_days_start_at_midnight_again_after_a_skipped_one(zone, day, after):
    wall = pd.date_range(
        end=pd.Timestamp(day) + pd.Timedelta(days=after + 2), periods=20
    )
    days = wall.tz_localize(zone, nonexistent="shift_forward")
    fit = fb.Model(fb.Naive(), engine="numpy").fit(pd.DataFrame(np.eye(18), days[:-2]))
    assert list(fit.forecast(2).mean.index) == list(days[-2:])
