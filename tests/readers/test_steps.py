"""Readings brought to one step by mean, sum or count, against pandas' resampling."""

import contextlib
import datetime
import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from functs_bridge import DataError, DataWarning, read_curves
from functs_bridge.readers.options import Options
from functs_bridge.readers.reading import Source

pytestmark = pytest.mark.filterwarnings("error::functs_bridge.DataWarning")
HOUR = pd.Timedelta(hours=1)


def record(step="15min", days=4, start="2024-01-01", zone=None):
    first, stop = pd.date_range(start, periods=days + 1, tz=zone)[[0, -1]]
    times = pd.date_range(first, stop, freq=step)[:-1]
    values = np.random.default_rng(days).uniform(1, 9, len(times)).round(2)
    return pd.Series(values, times, name="kWh")


def by_day(series, points=24):
    """What a table of days shows: a repeated hour averaged, a skipped one blank."""
    wall = series.tz_localize(None)
    means = wall.groupby(wall.index).mean()
    return means.asfreq(pd.Timedelta(days=1) / points).to_numpy().reshape(-1, points)


def events(count=3000, days=10, unit="s"):
    seconds = np.sort(np.random.default_rng(count).integers(0, days * 86400, count))
    times = (pd.Timestamp("2024-01-01") + pd.to_timedelta(seconds, "s")).floor(unit)
    return pd.Series(np.random.default_rng(1).uniform(5, 50, count).round(1), times)


@pytest.mark.parametrize(
    "step",
    ["1h", "60min", "1 hour", "H", "PT1H", "PT60M", "60m", "3600s", "hourly", HOUR]
    + [datetime.timedelta(hours=1), np.timedelta64(1, "h"), pd.offsets.Hour()],
    ids=str,
)
def test_a_step_may_be_spelt_in_the_usual_ways(step):
    assert read_curves(record(), step=step).grid.tolist() == list(range(24))


@pytest.mark.parametrize(
    "options, message",
    [({"step": x}, "divides a day") for x in (60, "1", "7min", "1M", "0h", "2D", "x")]
    + [
        ({"aggregate": "sum"}, "needs step="),
        ({"step": "1h", "aggregate": "max"}, "'mean', 'sum', 'count'"),
        ({"step": "5min", "aggregate": "sum"}, "cannot be shared.*step='15min'"),
        ({"step": "20min", "aggregate": "sum"}, "cannot be shared"),
        ({"step": "1D"}, "period='W'"),
    ],
)
def test_a_step_that_cannot_serve_is_refused(options, message):
    with pytest.raises(DataError, match=message):
        read_curves(record(), **options)


def test_a_table_of_curves_takes_no_step():
    wide = pd.DataFrame(by_day(record("60min")), pd.date_range("2024", periods=4))
    with pytest.raises(DataError, match="table of curves"):
        read_curves(wide, step="2h")


@pytest.mark.parametrize("how", ["mean", "sum"])
@pytest.mark.parametrize("stamps", ["start", "end"])
@pytest.mark.parametrize("steps", [("60min", "15min"), ("5min", "30min")])
def test_a_step_that_changes(read_series, how, stamps, steps):
    parts = [record(steps[0], 3), record(steps[1], 2, "2024-01-04")]
    expected = by_day(pd.concat(parts).resample(HOUR).agg(how))
    if stamps == "end":
        parts = [part.shift(freq=step) for part, step in zip(parts, steps)]
    curves = read_series(pd.concat(parts), step="1h", aggregate=how)
    assert_allclose(curves.values, expected)
    assert (curves._clock.step, curves._clock.stamps) == (3600, stamps)
    with pytest.warns(DataWarning, match="changes from .* on 2024-01-04.*step="):
        read_series(pd.concat(parts))


@pytest.mark.parametrize("lost", [[47], [48], [49], [51], [60, 62, 64], [-2]])
@pytest.mark.parametrize("blank", [True, False])
def test_a_sum_with_a_missing_part_is_missing(read_series, lost, blank):
    whole = pd.concat([record("60min", 2), record("15min", 2, "2024-01-03")])
    expected = whole.resample(HOUR).sum()
    expected[whole.index[lost].floor(HOUR)] = np.nan
    whole.iloc[lost] = np.nan
    curves = read_series(whole if blank else whole.dropna(), step="1h", aggregate="sum")
    # Right at the change, the last long reading may as well be a short one.
    known = ~np.isnan(curves.values)
    assert np.count_nonzero(np.isnan(by_day(expected)) == known) <= (
        lost[0] in (47, 48)
    )
    assert_allclose(curves.values[known], by_day(expected)[known])


@pytest.mark.parametrize("share", [0.1, 0.6])
def test_a_record_with_many_gaps_is_no_log_of_events(share):
    whole = record(days=30)
    kept = whole.mask(np.random.default_rng(0).random(len(whole)) < share)
    with pytest.warns(match="most sums") if share > 0.5 else contextlib.nullcontext():
        curves = read_curves(kept.dropna(), step="1h", aggregate="sum")
    expected = kept.resample(HOUR).sum(min_count=4).dropna()
    assert_allclose(curves.values[~np.isnan(curves.values)], expected)


def test_stamps_that_jitter_keep_their_interval(read_series):
    whole = record()
    jitter = pd.to_timedelta(
        np.random.default_rng(0).integers(-20, 20, len(whole)), "s"
    )
    curves = read_series(
        whole.set_axis(whole.index + jitter), step="1h", aggregate="sum"
    )
    assert_allclose(curves.values, by_day(whole.resample(HOUR).sum()))


def test_rows_that_stand_twice_are_summed_once(read_series):
    whole = record()
    twice = pd.concat([whole, whole[100:200], whole[::9]])
    curves = read_series(twice, step="1h", aggregate="sum")
    assert_allclose(curves.values, by_day(whole.resample(HOUR).sum()))


def test_stacked_series_are_not_summed(read_series):
    both = pd.concat([record().to_frame().assign(site=x) for x in "ab"])
    both["kWh"] += (both["site"] == "b") * 3
    with pytest.raises(DataError, match="'site': 'a'"):
        read_series(both, step="1h", aggregate="sum")


def test_an_hourly_price_holds_for_its_quarters():
    parts = [record("60min", 2), record("15min", 2, "2024-01-03")]
    with pytest.warns(DataWarning, match="48 readings of 1 hour.*repeated"):
        curves = read_curves(pd.concat(parts), step="15min")
    assert_allclose(curves.values.ravel(), np.r_[parts[0].repeat(4), parts[1]])


@pytest.mark.parametrize("start", ["2024-03-29", "2024-10-25"])
@pytest.mark.parametrize("form", ["typed", "offsets", "naive", "naive with zone"])
@pytest.mark.parametrize("stamps", ["start", "end"])
def test_sums_across_a_clock_change(read_series, start, form, stamps):
    whole = record(start=start, zone="Europe/Vienna")
    expected = by_day(whole.resample(HOUR).sum())
    options = {"step": "1h", "aggregate": "sum"}
    if form.startswith("naive"):
        whole = whole.tz_localize(None)
        options["timezone"] = "Europe/Vienna" if "zone" in form else None
    if stamps == "end":
        whole = whole.set_axis(whole.index + HOUR / 4)
    read = read_curves if form == "typed" else read_series
    assert_allclose(read(whole, **options).values, expected)


@pytest.mark.parametrize("start", ["2024-03-25", "2024-10-21"])
def test_a_day_of_23_or_25_hours_has_its_whole_sum(start):
    whole = record("60min", 14, start, "Europe/Vienna")
    curves = read_curves(whole, step="1D", aggregate="sum", period="W")
    assert_allclose(curves.values.ravel(), whole.groupby(whole.index.date).sum())


@pytest.mark.parametrize("count, unit", [(3000, "s"), (3000, "min"), (40000, "min")])
@pytest.mark.parametrize("how", ["count", "sum", "mean"])
def test_a_log_of_events(read_series, count, unit, how):
    log = events(count, unit=unit).rename("fare")
    curves = read_series(log.sample(frac=1, random_state=0), step="1h", aggregate=how)
    assert_allclose(curves.values, by_day(log.resample(HOUR).agg(how)))


@pytest.mark.parametrize("others", [{}, {"who": "a"}, {"who": "a", "x": 1, "y": 2}])
def test_events_are_counted_whatever_else_the_rows_hold(others):
    log = events(300)
    text = pd.DataFrame({"time": log.index, **others}).to_csv(index=False)
    curves = read_curves(io.StringIO(text), step="1h", aggregate="count")
    expected = log.resample(HOUR).count()
    assert (expected == 0).any() and np.nansum(curves.values) == 300
    assert_allclose(curves.to_frame().stack().to_numpy()[: len(expected)], expected)
    assert any("count of 300 events" in note for note in curves._notes)
    with pytest.raises((DataError, DataWarning), match="aggregate"):
        read_curves(io.StringIO(text))


def test_a_log_that_stops_in_a_busy_hour_is_in_progress_but_a_night_counts_0():
    shop = events().between_time("09:00", "16:59:59")
    assert (read_curves(shop, step="1h", aggregate="count").values[:, 17:] == 0).all()
    cut = read_curves(shop[:"2024-01-10 11:59"], step="1h", aggregate="count")
    assert cut.in_progress and np.isnan(cut.values[-1, 12:]).all()


def test_days_that_a_busy_log_lacks_are_named():
    log = events()
    with pytest.warns(DataWarning, match="no events between 2024-01-03 23:00 and"):
        read_curves(log[~log.index.day.isin([4, 5])], step="1h", aggregate="count")


@pytest.mark.parametrize("options", [{"aggregate": "sum"}, {"difference": True}])
def test_a_covariate_is_averaged_and_never_summed_or_differenced(options):
    use, heat = record(), record().iloc[::-1].to_numpy()
    table = pd.DataFrame({"kWh": use.cumsum(), "heat": heat}).shift(freq=HOUR / 4)
    source = Source(table, Options(value="kWh", step="1h", **options))
    assert_allclose(source.column("heat").values, heat.reshape(4, 24, 4).mean(axis=2))


@pytest.mark.parametrize("form", ["typed", "text", "seconds", "milliseconds"])
def test_an_event_in_the_last_half_second_stays_in_its_interval(read_series, form):
    log = events().rename("fare")
    log[pd.Timestamp("2024-01-02 09:59:59.750")] = 7
    expected = by_day(log.resample(HOUR).count())
    if form.endswith("seconds"):
        unit = pd.Timedelta(**{form: 1})
        log.index = (log.index - pd.Timestamp(0)) / unit
    read = read_curves if form == "typed" else read_series
    assert_allclose(read(log, step="1h", aggregate="count").values, expected)


def test_a_sensor_with_several_readings_a_second():
    times = pd.date_range("2024-01-01", periods=4 * 600, freq="250ms")
    series = pd.Series(np.random.default_rng(0).normal(size=len(times)), times)
    means = read_curves(series, step="1min").values[0]
    assert_allclose(means[~np.isnan(means)], series.resample("1min").mean())


@pytest.mark.parametrize("minutes", [(15, 30, 45), (15, 30), (30, 45), (15,)])
def test_one_hour_in_quarters_needs_them_all(minutes):
    hours = record("60min")
    extra = pd.Series(1.0, hours.index[50] + pd.to_timedelta(minutes, "min"))
    sums = read_curves(pd.concat([hours, extra]), step="1h", aggregate="sum").values
    hours.iloc[50] += 3 if len(minutes) == 3 else np.nan
    assert_allclose(sums.ravel(), hours)


def test_an_interval_that_a_busy_log_stops_in_is_missing():
    log = events(30000)[:"2024-01-10 11:19"]
    counts = read_curves(log, step="1h", aggregate="count").values[-1]
    assert counts[10] == len(log.loc["2024-01-10 10"]) and np.isnan(counts[11:]).all()


def test_an_event_with_no_amount_leaves_its_sum_missing():
    log = events()
    log.iloc[1000] = np.nan
    expected = log.resample(HOUR).agg(lambda amounts: amounts.sum(skipna=False))
    assert_allclose(
        read_curves(log, step="1h", aggregate="sum").values, by_day(expected)
    )
