"""`timezone=` acts alike on every source, and on every way of stating a zone."""

import datetime
import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import functs_bridge as fb
from functs_bridge.cli.commands import forecast_command
from functs_bridge.errors import naming_flags

pytestmark = pytest.mark.filterwarnings("error")

VIENNA, NEW_YORK = "Europe/Vienna", "America/New_York"
VALUES = np.random.default_rng(2).uniform(1, 9, (30, 4)).round(2)


def record(start="2024-01-29", days=15, zone="UTC", step="60min"):
    """Whole days of `zone`, with a different reading at each time."""
    first = pd.Timestamp(start)
    ends = [day.tz_localize(zone) for day in (first, first + pd.Timedelta(days=days))]
    times = pd.date_range(*ends, freq=step)[:-1]
    return pd.Series(np.arange(len(times), dtype=float), times, name="load")


def text(series, form, head="time"):
    rows = (f"{time.strftime(form)},{value}\n" for time, value in series.items())
    return io.StringIO(f"{head},load\n{''.join(rows)}")


def check(curves, series, zone, period="D"):
    """pandas does the conversion, and `from_series` only cuts."""
    expected = fb.Curves.from_series(series.tz_convert(zone), period, stamps="start")
    pd.testing.assert_frame_equal(curves.to_frame(), expected.to_frame())


def workbook(series):
    stream = io.BytesIO()
    series.tz_localize(None).rename_axis("time (UTC)").to_excel(stream)
    return io.BytesIO(stream.getvalue())


def with_hours(series, dates):
    return pd.DataFrame(
        {"date": dates, "hour": series.index.hour, "load": series.values}
    )


SOURCES = {
    "series": lambda x: x,
    "frame": lambda x: x.rename_axis("time").reset_index(),
    "Z": lambda x: text(x, "%Y-%m-%dT%H:%M:%SZ"),
    "+00": lambda x: text(x, "%Y-%m-%d %H:%M+00"),
    "GMT": lambda x: text(x, "%a %d %b %Y %H:%M:%S GMT"),
    "header": lambda x: text(x, "%Y%m%d%H", "time_utc"),
    "title": lambda x: text(x, "%Y-%m-%d %H:%M", "All times in UTC\ntime"),
    "unix": lambda x: pd.DataFrame({"time": x.index.asi8, "load": x.values}),
    "two columns": lambda x: text(x, "%Y-%m-%d,%H:%M UTC", "date,time"),
    "zoned dates": lambda x: with_hours(x, x.index.normalize()),
    "zone column": lambda x: text(x, "%Y-%m-%d %H:%M,UTC", "time,tz"),
    "workbook": workbook,
}


@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize(
    "zone, period", [(VIENNA, "D"), (VIENNA, "W"), ("Asia/Kolkata", "D")]
)
def test_whole_utc_days_move_to_the_zone_from_any_source(source, zone, period):
    series = record()
    curves = fb.read_curves(SOURCES[source](series), timezone=zone, period=period)
    check(curves, series, zone, period)


@pytest.mark.parametrize(
    "step, zone", [("180min", "Asia/Riyadh"), ("120min", "Europe/Athens")]
)
def test_a_shift_of_one_step_does_not_make_stamps_end_their_intervals(step, zone):
    series = record(step=step)
    check(fb.read_curves(series, timezone=zone), series, zone)


@pytest.mark.parametrize("days_of, written_in", [("UTC", "UTC"), (NEW_YORK, "UTC")])
def test_stamps_that_end_whole_days_on_either_clock_still_end(days_of, written_in):
    series = record(zone=days_of)
    ending = series.shift(freq="60min").tz_convert(written_in)
    check(fb.read_curves(ending, timezone=NEW_YORK), series, NEW_YORK)


@pytest.mark.parametrize("zone", [VIENNA, NEW_YORK, "Europe/London", "America/Chicago"])
@pytest.mark.parametrize(
    "form, head, date_format",
    [
        ("%Y-%m-%d %H:%M %Z", "time", None),
        ("%a %b %d %H:%M:%S %Z %Y", "time", None),
        ("%Y-%m-%d,%I:%M %p (%Z)", "date,time", None),
        ("%Y-%m-%d %H:%M,%Z", "datetime,tz_cd", None),
        ("%Y-%m-%d %H:%M {}", "time", None),
        ("%Y-%m-%dT%H:%M[{}]", "time", None),
        ("%Y-%m-%d %H:%M", "time ({})", None),
        ("%Y_%m_%d %Hh %Z", "time", "%Y_%m_%d %Hh %Z"),
    ],
)
def test_named_zones_count_across_a_clock_change(zone, form, head, date_format):
    series = record("2024-10-25", 12, zone)
    file = text(series, form.format(zone), head.format(zone))
    curves = fb.read_curves(file, timezone="Asia/Tokyo", date_format=date_format)
    check(curves, series, "Asia/Tokyo")


def test_a_zone_spelt_out_in_the_date_format_counts():
    series, form = record(zone=NEW_YORK), "%Y_%m_%d %Hh EST"
    curves = fb.read_curves(text(series, form), timezone="UTC", date_format=form)
    check(curves, series, "UTC")


def test_a_zone_after_an_interval_counts():
    series = record(zone=VIENNA)
    file = text(series, "%Y-%m-%d %H:%M - %H:59 CET")
    check(fb.read_curves(file, timezone="UTC"), series, "UTC")


def test_with_no_timezone_a_name_gives_the_forecast_its_offset():
    curves = fb.read_curves(text(record(zone=NEW_YORK), "%Y-%m-%d %H:%M %Z"))
    forecast = fb.Model(fb.Naive(), engine="numpy").fit(curves).forecast()
    assert str(forecast.to_frame()["time"].iloc[0]) == "2024-02-13 00:00:00-05:00"


@pytest.mark.parametrize("zone", ["Asia/Shanghai", "Asia/Kolkata", "Asia/Manila"])
def test_the_zone_that_is_asked_for_settles_its_own_abbreviation(zone):
    series = record(zone=zone)
    curves = fb.read_curves(text(series, "%Y-%m-%d %H:%M %Z"), timezone=zone)
    check(curves, series, zone)


@pytest.mark.parametrize(
    "name, head",
    [(" CST", "time"), (" IST", "time"), (" XYZ", "time"), ("", "time CET")],
)
def test_an_unclear_zone_is_warned_of_only_if_it_is_needed(name, head):
    series, form = record(), "%Y-%m-%d %H:%M" + name
    check(fb.read_curves(text(series, form, head)), series, "UTC")
    with pytest.warns(fb.DataWarning, match="ambiguous or unknown.*their offset"):
        fb.read_curves(text(series, form, head), timezone="UTC")


def test_offsets_count_where_other_stamps_have_none():
    file = (
        "time,load\n2024-01-29 01:00+01:00,1\n2024-01-29 01:00,2\n2024-01-29 02:00Z,3"
    )
    with pytest.warns(fb.DataWarning, match="only some stamps"):
        curves = fb.read_curves(io.StringIO(file), timezone="UTC")
    assert curves.to_frame().iloc[0].to_dict() == {0: 1, 1: 2, 2: 3}


def test_a_header_in_utc_overrules_the_zone_of_the_station():
    series = record()
    file = text(series, f"%Y-%m-%d %H:%M,{NEW_YORK}", "time_utc,timezone")
    check(fb.read_curves(file, timezone=NEW_YORK), series, NEW_YORK)


def test_hours_beside_local_midnights_in_utc_are_local():
    series = record(zone=VIENNA)
    table = with_hours(series, series.index.normalize().tz_convert("UTC"))
    check(fb.read_curves(table, timezone=VIENNA), series, VIENNA)


def test_whole_curves_of_another_zone_are_warned_of():
    days = pd.date_range("2024-01-29", periods=3, tz="UTC")
    table = pd.DataFrame(np.arange(72.0).reshape(3, 24), days)
    fb.read_curves(table, timezone="UTC")
    for wide in (table, table.tz_localize(None).rename_axis("date (UTC)")):
        with pytest.warns(fb.DataWarning, match="a day of another zone"):
            fb.read_curves(wide, timezone=VIENNA)


def instants(start, zone, minutes=60, days=3):
    """The starts of all intervals in some local days."""
    edges = pd.date_range(start, periods=days + 1).tz_localize(zone)
    return pd.date_range(edges[0], edges[-1], freq=f"{minutes}min")[:-1]


def by_wall_clock(starts):
    """Each interval's number, averaged by local day and time."""
    numbers = pd.Series(np.arange(len(starts)), dtype=float)
    return numbers.groupby([starts.date, starts.time]).mean().unstack().to_numpy()


def numbered(head, stamps):
    return "\n".join([f"{head},v", *(f"{x},{n}" for n, x in enumerate(stamps))])


def periods(starts):
    counts = pd.Series(0, starts).groupby(starts.date).cumcount() + 1
    return [f"{start.date()},{count}" for start, count in counts.items()]


CHANGES = [
    ("2023-03-25", "Europe/London"),
    ("2023-10-28", "Europe/London"),
    ("2023-03-25", "Europe/Helsinki"),
    ("2023-10-28", "Europe/Vienna"),
    ("2023-03-11", "America/Chicago"),
    ("2023-11-04", "America/Chicago"),
    ("2023-04-01", "Australia/Adelaide"),
]
STAMPINGS = {
    "UTC": lambda t: ("time", t.tz_convert("UTC")),
    "UTC by name": lambda t: ("TimeUTC", t.tz_convert(None)),
    "UTC by title": lambda t: ("All times in GMT\ntime", t.tz_convert(None)),
    "Unix": lambda t: ("time", [int(x.timestamp()) for x in t]),
    "local": lambda t: ("time", t.tz_localize(None)),
    "local ends": lambda t: ("end", t.shift(1).tz_localize(None)),
    "ends in UTC": lambda t: ("end", t.shift(1).tz_convert("UTC")),
    "periods": lambda t: ("date,period", periods(t)),
}


@pytest.mark.parametrize("start, zone", CHANGES)
@pytest.mark.parametrize("minutes", [30, 60])
@pytest.mark.parametrize("stamping", STAMPINGS.values(), ids=STAMPINGS)
def test_a_zone_gives_its_own_days_and_changes(read, start, zone, minutes, stamping):
    starts = instants(start, zone, minutes)
    curves = read(numbered(*stamping(starts)), timezone=zone)
    np.testing.assert_array_equal(curves.values, by_wall_clock(starts))
    assert curves.index[0] == pd.Timestamp(start)


@pytest.mark.parametrize("start, zone", CHANGES[:-1])
@pytest.mark.parametrize("minutes", [30, 60])
@pytest.mark.parametrize("keeps_old_offset", [False, True])
def test_an_ending_stamp_closes_the_old_time(
    read, start, zone, minutes, keeps_old_offset
):
    starts = instants(start, zone, minutes)
    ends = list(starts.shift(1))
    if keeps_old_offset:
        zones = [datetime.timezone(t.utcoffset()) for t in starts]
        ends = [end.tz_convert(old) for end, old in zip(ends, zones)]
    if zone == "Europe/London" and starts[0].dst() and minutes == 60:
        with pytest.warns(fb.DataWarning, match="whole days of UTC"):
            curves = read(numbered("time", ends))
    else:
        curves = read(numbered("time", ends))
    np.testing.assert_array_equal(curves.values, by_wall_clock(starts))


def test_the_forecast_follows_the_zone(either):
    starts = instants("2023-02-24", "Europe/Vienna", days=30)
    table = pd.DataFrame({"t": starts.tz_convert("UTC"), "v": np.resize(VALUES, 720)})
    curves = either(table.to_csv(index=False), timezone="europe/vienna")
    times = (
        fb.Model(fb.Naive(), engine="numpy").fit(curves).forecast().to_frame()["time"]
    )
    assert list(times) == list(instants("2023-03-26", "Europe/Vienna", days=1))


def test_a_fixed_offset_is_a_zone(either, hourly):
    text = hourly.text(form="{t:%Y-%m-%dT%H:%M}+09:30,{v}")
    hourly.check(either(text, timezone="UTC+9:30"))
    assert either(text, timezone="-01:30").index[0] == pd.Timestamp("2024-01-29")
    with pytest.raises(fb.DataError, match="no time zone 'Vienna'"):
        either(text, timezone="Vienna")


def test_stamps_that_the_zone_skips_are_doubted(read):
    text = numbered("time", pd.date_range("2023-03-25", periods=72, freq="60min"))
    with pytest.warns(fb.DataWarning, match="line 28 .* Europe/Vienna skip"):
        read(text, timezone="Europe/Vienna")
    assert read(text, timezone="+01:00").values.ravel().tolist() == list(range(72))


def test_the_daily_job_remembers_the_zone_and_the_rows(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    starts = instants("2023-01-01", "Asia/Tokyo", days=32)
    load = np.random.default_rng(0).uniform(1, 9, len(starts)).round(2)
    rates = np.where(starts.hour < 7, "night", "day")
    table = pd.DataFrame({"t": starts.tz_convert("UTC"), "rate": rates, "load": load})
    table = pd.concat([table, table.assign(rate="export", load=0)]).sort_index()

    def job(rows, flags):
        Path("in.csv").write_text(table.loc[rows].to_csv(index=False))
        words = f"in.csv --engine numpy --save m.fb {flags}".split()
        with naming_flags():
            return CliRunner().invoke(forecast_command, words)

    job(slice(719), "--timezone Asia/Tokyo --where rate=day --where rate=night")
    job(slice(720, 743), "--model m.fb")
    job(slice(744, None), "--model m.fb --where rate=night --where rate=day")
    np.testing.assert_array_equal(fb.load("m.fb").curves.values.ravel(), load)
    for other in ("--timezone UTC", "--where rate=day"):
        refusal = job(slice(744, None), f"--model m.fb {other}").exception
        assert f"{other} is another series" in str(refusal)


def test_a_column_in_gmt_does_not_move_the_local_one(either, hourly):
    text = hourly.text("Time Local,Time GMT,load", "{t},{e},{v}")
    hourly.check(either(text, time="Time Local", timezone="Asia/Tokyo"))
