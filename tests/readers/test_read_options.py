"""Options that read what the guess cannot, in a file and in a table in memory."""

import datetime
import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import functs_bridge as fb
from functs_bridge.cli.options import forecast_command

pytestmark = pytest.mark.filterwarnings("error")
VALUES = np.random.default_rng(2).uniform(1, 9, (30, 4)).round(2)


@pytest.fixture(params=["file", "table"])
def either(request):
    """Read text as a file, or as the table that pandas makes of it."""

    def read(text, **options):
        source = io.StringIO(text)
        if request.param == "table":
            source = pd.read_csv(source)
        return fb.read_curves(source, **options)

    return read


def wide(head, labels):
    rows = (",".join(map(str, [label, *row])) for label, row in zip(labels, VALUES))
    return "\n".join([f"{head},0,6,12,18", *rows])


@pytest.mark.parametrize(
    "head, form, date_format",
    [
        ("time", "{t:%Y-%d-%m %H:%M}", "%Y-%d-%m %H:%M"),
        ("time", "{t:%Hh on %j of %Y}", "%Hh on %j of %Y"),
        ("time", "{t:%m%d%y%H}", "%m%d%y%H"),
        ("time", "{t:%d|%m|%Y} {h:02d}:00", "%d|%m|%Y %H:%M"),
        ("time", "{t:%Y_%m_%d_%H}+0100", "%Y_%m_%d_%H%z"),
        ("day,hour", "{t:%d_%m_%Y,%H}", "%d_%m_%Y"),
        ("a,b", "{t:%d_%m_%Y,%Ho%M}", "%d_%m_%Y %Ho%M"),
    ],
)
def test_a_date_format_reads_any_stamp(either, hourly, head, form, date_format):
    text = hourly.text(f"{head},load", form + ",{v}")
    hourly.check(either(text, date_format=date_format))


@pytest.mark.parametrize("form", ["%G week %V", "%d_%m_%y"])
def test_a_date_format_reads_labels(either, form):
    mondays = pd.date_range("2020-11-02", periods=30, freq="7D")
    text = wide("when", mondays.strftime(form)[::-1])
    curves = either(text, date_format=form.replace("%G", "%Y"))
    assert list(curves.index) == list(mondays)
    np.testing.assert_array_equal(curves.values, VALUES[::-1])


def test_a_date_format_that_does_not_fit_is_refused(read, hourly):
    with pytest.raises(fb.DataError, match="no column is written as '%d.%m.%Y'"):
        read(hourly.text(), date_format="%d.%m.%Y")
    with pytest.raises(fb.DataError, match="line 7 has '2024-01-30 05h'"):
        read(hourly.text().replace("30 05:00", "30 05h"), date_format="%Y-%m-%d %H:%M")
    with pytest.raises(fb.DataError, match="strptime"):
        read(hourly.text(), date_format="dd/mm/yyyy")


@pytest.mark.parametrize(
    "head, form",
    [
        ("a,b,c,d", "{t:%Y,%m,%d,%H}"),
        ("a,b,c,d", "{t:%y,%m,%d},{h}"),
        ("a,b,c,d", "{t:%d,%m,%Y,%H}"),
        ("a,b,c,d", "{t:%Y,%b,%d,%H%M}"),
        ("a,b,c,d,e", "{t:%Y,%m,%d,%H,%M}"),
        ("a,b,c,d,e", "{t:%Y,%m,%d},{h},60"),
        ("a,b,c", "{t:%Y,%j,%H}"),
        ("year,month,dom,hod", "{t:%Y,%m,%d,%H}"),
        ("hour,day,month,yy", "{t:%H,%d,%m,%y}"),
    ],
)
def test_dates_from_parts_under_any_names(either, hourly, head, form):
    hourly.check(either(hourly.text(f"{head},load", form + ",{v}"), time=head))


def test_quarters_that_count_from_one_within_hours_that_do(either):
    starts = pd.date_range("2024-01-30", periods=192, freq="15min")
    rows = [
        f"{t.date()},{t.hour + 1},{t.minute // 15 + 1},{n}"
        for n, t in enumerate(starts)
    ]
    curves = either("\n".join(["d,h,q,v", *rows]), time="d,h,q")
    assert curves.values.tolist() == np.arange(192).reshape(2, 96).tolist()
    assert curves.grid[0] == 0


@pytest.mark.parametrize(
    "head, labels, first, last",
    [
        ("a,b,c", [f"2024,4,{n + 1}" for n in range(30)], "2024-04-01", "2024-04-30"),
        (
            "a,b",
            [f"{2020 + n // 12},{n % 12 + 1}" for n in range(30)],
            "2020-01",
            "2022-06",
        ),
        (
            "a,b",
            [f"{2020 + n // 4},{n % 4 + 1}" for n in range(30)],
            "2020 1",
            "2027 2",
        ),
        ("week,year", [f"{n + 1},2020" for n in range(30)], "2020-W01", "2020-W30"),
    ],
)
def test_several_columns_label_a_curve(either, head, labels, first, last):
    curves = either(wide(head, labels[::-1]), curve=head.split(","))
    np.testing.assert_array_equal(curves.values, VALUES[::-1])
    assert str(curves.index[0]).startswith(first)
    assert str(curves.index[-1]).startswith(last)


def test_several_values_of_a_column_make_one_series(either, hourly):
    rows = hourly.rows("{t},{h},{v}") + hourly.rows("{t},0,5")
    text = "\n".join(["time,register,load", *rows])
    hourly.check(either(text, where={"register": range(1, 25)}))
    with pytest.warns(fb.DataWarning, match="no row has '25'"):
        either(text, where={"register": range(1, 26)})


@pytest.mark.parametrize("name", ["Load(MW)", "Load[MW]", "Load (MW)"])
def test_a_name_needs_no_unit(either, hourly, name):
    text = hourly.text(f"time,{name},Price(EUR)", "{t},{v},{h}")
    hourly.check(either(text, value="load"))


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
