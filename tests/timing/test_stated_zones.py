"""A zone in a file's heading is understood whole, or gets a message."""

import io
import warnings
import zoneinfo

import numpy as np
import pandas as pd
import pytest

import functs_bridge as fb
from functs_bridge.timing.zones import zone_offsets

pytestmark = pytest.mark.filterwarnings("error")
UTC = pd.date_range("2024-07-01", periods=96, freq="30min")


def written(heading, hours, rows=slice(None)):
    """Each reading is its own half-hour in UTC, under a clock that is `hours` ahead."""
    wall = UTC + pd.Timedelta(hours=hours)
    lines = [f"{time},{at % 48}\n" for at, time in enumerate(wall)]
    return f"{heading}\n{''.join(lines[rows])}"


def read(*texts, timezone="UTC"):
    return fb.read_curves(list(map(io.StringIO, texts)), timezone=timezone)


@pytest.mark.parametrize(
    "heading, hours",
    [
        ("Time zone: Etc/GMT+5\ntime,x", -5),
        ("Time zone: UTC - 5 hours\ntime,x", -5),
        ("Time zone: UTC−03:30\ntime,x", -3.5),
        ("Timezone=GMT+5.5\ntime,x", 5.5),
        ("Time zone,-5\ntime,x", -5),
        ("Time zone: EST (UTC-5)\ntime,x", -5),
        ("Time zone: europe/vienna\ntime,x", 2),
        ("Time zone: Europe/Vienna (UTC+1)\ntime,x", 2),
        ("Times are in UTC+1 with no daylight saving\ntime,x", 1),
        ("Time zone: Asia/Tokyo\nAll data GMT\ntime,x", 0),
        ("Source,Time Zone,Local Time Zone\nNSRDB,-7,-6\ntime,x", -7),
        ("lat,utc_offset_seconds,timezone\n47,3600,Europe/Berlin\n\ntime,x", 1),
        ("time (UTC -5),x", -5),
        ("time (Etc/GMT-9),x", 9),
        ("time_utc_plus_1,x", 1),
        ("time (+0200),x", 2),
        ("time [HST],x", -10),
        ("time,x\nUTC+2,MW", 2),
    ],
)
def test_a_stated_zone_moves_the_stamps(heading, hours):
    assert read(written(heading, hours)).values.tolist() == [list(range(48))] * 2


@pytest.mark.parametrize(
    "words",
    [
        "Time zone: Eastern",
        "Time zone: UTC+1/+2",
        "Time zone: GMT/BST",
        "Time zone: UTC+25",
        "Time zone: UTC+5 30",
        "Time zone: UTC+1 with summer time",
        "Time zone: (UTC+01:00) Amsterdam",
        "Time zone: Europe/Atlantis",
        "Times are in Pacific Standard Time",
    ],
)
def test_an_unclear_zone_is_never_half_read(words):
    with pytest.warns(fb.DataWarning, match="ambiguous or unknown"):
        curves = read(written(f"{words}\ntime,x", 0), timezone="Asia/Tokyo")
    assert curves.values.tolist() == [list(range(48))] * 2


@pytest.mark.parametrize("zone", ["MSK", "PT", "Pacific Time", "(UTC-05:00) Bogota"])
def test_an_unclear_zone_in_the_header_is_named(zone):
    with pytest.warns(fb.DataWarning, match="ambiguous or unknown"):
        curves = read(written(f"time ({zone}),x", 0), timezone="Asia/Tokyo")
    assert curves.values.tolist() == [list(range(48))] * 2


@pytest.mark.parametrize("timezone", ["UTC", None])
def test_each_file_keeps_its_own_zone(timezone):
    first = written("time (UTC),x", 0, slice(60))
    second = written("Time zone: UTC+5\ntime,x", 5, slice(60, None))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*whose days the curves are")
        curves = read(first, second, timezone=timezone)
    assert curves.values.tolist() == [list(range(48))] * 2


def test_pasted_exports_in_two_zones_are_refused():
    first = written("Time zone: UTC\ntime,x", 0, slice(48))
    second = written("Time zone: UTC+5\ntime,x", 5, slice(48, None))
    with pytest.raises(fb.DataError, match="several time zones"):
        read(first + second)


@pytest.mark.parametrize("zone", ["Australia/Lord_Howe", "Africa/Casablanca"])
def test_offsets_are_those_of_zoneinfo(zone):
    instants = np.random.default_rng(0).integers(-(10**9), 3 * 10**9, 2000)
    rules = zoneinfo.ZoneInfo(zone)
    moments = pd.to_datetime(instants, unit="s", utc=True).to_pydatetime()
    expected = [x.astimezone(rules).utcoffset().total_seconds() for x in moments]
    assert zone_offsets(zone, instants).tolist() == expected


def test_whole_days_of_standard_time_are_not_taken_for_ends():
    utc = pd.date_range("2024-06-03 06:00", periods=72, freq="60min", tz="UTC")
    series = pd.Series(utc.tz_convert("America/Chicago").hour, utc)
    with pytest.warns(fb.DataWarning, match="whole days of standard time"):
        curves = fb.read_curves(series, timezone="America/Chicago")
    assert curves.values[1].tolist() == list(range(24))
