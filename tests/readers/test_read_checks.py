"""A doubtful guess stops or warns, and the message's advice reads the file right."""

import io
import re
import shlex
import warnings

import numpy as np
import pandas as pd
import pytest

import functs_bridge as fb
from functs_bridge.cli.commands import inspect_command
from functs_bridge.errors import naming_flags
from functs_bridge.jobs.feed import open_source

pytestmark = pytest.mark.filterwarnings("error")
RANDOM = np.random.default_rng(3)
VALUES = RANDOM.uniform(1, 9, (14, 24)).round(2)
NOISE = RANDOM.integers(20, 55, VALUES.size)
DAYS = pd.date_range("2024-01-10", periods=14)
HOURS = pd.date_range(DAYS[0], periods=VALUES.size, freq="60min")
LOAD = VALUES.ravel()
PARTS = {"a": HOURS.year, "b": HOURS.month, "c": HOURS.day, "d": HOURS.hour + 1}
WEATHER = {
    "heat": LOAD,
    "pressure": 99_000 + NOISE,
    "wind": NOISE / 10,
    "sun": 9 * NOISE,
}


def csv(*tables, header=True):
    return pd.concat(map(pd.DataFrame, tables)).to_csv(index=False, header=header)


def by_day(**keys):
    return keys | {f"{hour}:00": VALUES[:, hour] for hour in range(24)}


def attempt(text, flags):
    """The curves that the flags give, or else the error or the first warning."""
    parsed = inspect_command.make_context("inspect", ["file", *flags]).params
    try:
        with warnings.catch_warnings(), naming_flags():
            warnings.simplefilter("error", fb.DataWarning)
            return open_source([io.StringIO(text)], parsed).curves()
    except (fb.DataError, fb.DataWarning) as problem:
        return str(problem)


def advised(message, answers):
    """The flags that a message spells out, and the user's answers to those it names."""
    value = r"(?:'[^']*'|(?!or |and |other )[^\s']*[^\s'.,])"
    spelt = re.search(
        rf"(?:(?:--(?:time|curve|point|where) {value})(?: and | |))+", message
    )
    named = [answer for answer in answers if answer.split()[0] in message]
    assert spelt or named, message
    return shlex.split(
        " ".join([spelt[0].replace(" and ", " ") if spelt else "", *named[:1]])
    )


NIGHT = np.where(HOURS.hour < 7, "Night", "Day")
# A file, and what only its owner knows.
FILES = {
    "periods under any name": (
        csv({"d": HOURS.date, "koma": HOURS.hour + 1, "v": LOAD}),
        ["--value v"],
    ),
    "a weather file": (csv(PARTS | WEATHER, header=False), ["--value 'column 5'"]),
    "parts under any names": (csv(PARTS | WEATHER), ["--value heat"]),
    "parts before a curve": (
        csv(by_day(a=DAYS.year, b=DAYS.month, c=DAYS.day), header=False),
        [],
    ),
    "named parts before a curve": (
        csv(by_day(rok=DAYS.year, mesic=DAYS.month, den=DAYS.day)),
        [],
    ),
    "stations": (
        csv({"t": HOURS, "site": "A b", "v": LOAD}, {"t": HOURS, "site": "C", "v": 2}),
        [],
    ),
    "two registers": (
        csv(
            {"t": HOURS, "register": np.char.add("Offtake ", NIGHT), "v": LOAD},
            {"t": HOURS, "register": np.char.add("Injection ", NIGHT), "v": 0.5},
        ),
        [],
    ),
    "points under any name": (
        csv({"d": HOURS.date, "k": (HOURS.hour + 1) ** 2 / 4, "v": LOAD}),
        ["--value v"],
    ),
    "plain names": (
        csv({"date": DAYS} | dict(zip("abcdefghijklmnopqrstuvwx", VALUES.T))),
        [],
    ),
    "unknown stamps": (
        csv({"when": HOURS.strftime("%Y_%m_%d@%H"), **WEATHER}),
        ["--date-format %Y_%m_%d@%H", "--value heat"],
    ),
    "unknown dates, newest first": (
        pd.DataFrame(by_day(when=DAYS.strftime("%d_%m_%Y")))[::-1].to_csv(index=False),
        ["--date-format %d_%m_%Y"],
    ),
    "a steady column named min": (
        csv({"date": HOURS.date, "hour": HOURS.hour, "min": 20, "v": LOAD}),
        ["--value v"],
    ),
}


@pytest.mark.parametrize("text, answers", FILES.values(), ids=FILES)
def test_following_the_advice_reads_the_file_right(text, answers):
    flags = []
    result = attempt(text, flags)
    assert isinstance(result, str)
    for _ in range(3):
        if isinstance(result, str):
            flags += advised(result, [x for x in answers if x.split()[0] not in flags])
            result = attempt(text, flags)
    assert not isinstance(result, str), result
    np.testing.assert_array_equal(result.values, VALUES)
    assert list(result.index) == list(DAYS)


@pytest.mark.parametrize(
    "name, good, bad",
    [
        ("load_status", "valid", "invalid"),
        ("Quality", "OK", "Sensor fault"),
        ("Validity", 1, -1),
        ("is_valid", True, False),
        ("flag", "", "bad"),
    ],
)
def test_the_advice_leaves_out_invalid_readings(name, good, bad):
    broken = np.arange(len(LOAD)) % 50 == 7
    status = np.where(broken, bad, good)
    text = csv({"t": HOURS, "load": np.where(broken, 2, LOAD), name: status})
    message = attempt(text, ["--value", "load"])
    assert "marks 7 rows" in message and "line 9" in message
    curves = attempt(text, ["--value", "load", *advised(message, [])])
    np.testing.assert_array_equal(curves.values.ravel(), np.where(broken, np.nan, LOAD))


def test_the_advice_joins_the_quarters_of_an_hour():
    hours = HOURS.repeat(4)
    table = {"date": hours.date, "hour": hours.hour + 1, "part": [1, 2, 3, 4] * 336}
    text = csv(table | {"v": np.arange(1344) / 2})
    flags = advised(attempt(text, ["--value", "v"]), [])
    curves = attempt(text, ["--value", "v", *flags])
    np.testing.assert_array_equal(curves.values, np.arange(1344).reshape(14, 96) / 2)


def test_the_status_of_another_quantity_is_not_doubted(read):
    table = {"t": HOURS, "no2": LOAD, "no2 status": "valid", "ozone": NOISE}
    text = csv(table | {"ozone status": np.where(NOISE > 50, "invalid", "valid")})
    np.testing.assert_array_equal(read(text, value="no2").values, VALUES)
    with pytest.warns(fb.DataWarning, match="'ozone status' marks"):
        read(text, value="ozone")


def test_quantities_are_never_advised_as_a_curve():
    prices = {name: LOAD[:14] for name in ("Open", "High", "Low", "Close")}
    assert "--curve" not in attempt(csv({"date": DAYS} | prices), [])
    hourly = {"t": HOURS} | {name: LOAD for name in "abcdefgh"}
    assert "--curve" not in attempt(csv(hourly), [])


def test_unlike_quantities_are_refused_but_a_steep_curve_is_not(read):
    sizes = np.array([20, 1e5, 3, 900, 0.1, 50])
    with pytest.raises(fb.DataError, match="unlike quantities"):
        read(csv(sizes * (1 + VALUES[:, :6] / 99), header=False))
    steep = np.array([1, 1e-2, 1e-4, 1e-2, 1, 1e2]) * (1 + VALUES[:, :6] / 99)
    np.testing.assert_allclose(read(csv(steep, header=False)).values, steep)


@pytest.mark.parametrize("header", [False, True])
def test_flags_between_the_readings_are_not_points(read, header):
    table = {"date": DAYS}
    for hour in range(24):
        table |= {f"H{hour}": VALUES[:, hour], f"Q{hour}": 1 + (VALUES[:, hour] > 8)}
    with pytest.warns(fb.DataWarning, match="left out as flags"):
        curves = read(csv(table, header=header))
    np.testing.assert_array_equal(curves.values, VALUES)


@pytest.mark.parametrize("name", ["min", "mm", "mi"])
@pytest.mark.parametrize("cells", [NOISE, NOISE // 54], ids=["varying", "mostly 0"])
def test_a_reading_named_like_minutes_is_not_the_time(read, name, cells):
    table = {"date": HOURS.date, "hour": HOURS.hour, "avg": LOAD, name: cells}
    curves = read(csv(table), value="avg")
    assert curves.grid.tolist() == list(range(24))
    np.testing.assert_array_equal(curves.values, VALUES)


def test_hours_of_sunshine_are_not_the_time(read):
    text = csv(
        {"date": HOURS[0] + 24 * (HOURS - HOURS[0]), "hours": NOISE % 13, "v": LOAD}
    )
    curves = read(text, value="v", period="W")
    assert curves.grid.tolist() == list(range(0, 168, 24))


def test_minutes_that_come_round_are_the_time(read):
    table = {"date": DAYS.repeat(24), "hr": HOURS.hour // 2, "min": HOURS.hour % 2 * 30}
    curves = read(csv(table | {"v": LOAD}))
    assert curves.grid.tolist() == [half / 2 for half in range(24)]


@pytest.mark.parametrize("form", ["%b-%y", "%d.%m.%y", "%d-%b-%y"])
@pytest.mark.parametrize("first", [1955, 1962, 1993])
def test_years_of_two_digits_stay_together(read, form, first):
    years = pd.to_datetime([f"{first + n}-01-01" for n in range(14)])
    assert list(read(csv(by_day(date=years.strftime(form)))).index) == list(years)


def test_dates_that_are_in_order_only_if_swapped_are_doubted(read):
    days = pd.DatetimeIndex([f"2024-{m}-{d}" for m in (1, 2) for d in range(1, 8)])
    text = csv(by_day(date=days.strftime("%m.%d.%Y")))
    with pytest.warns(fb.DataWarning, match="day and month changed places"):
        read(text)
    assert list(read(text, dayfirst=False).index) == list(days)


def test_a_midnight_that_closes_its_date_is_24_00(read):
    ends = (HOURS + pd.Timedelta(hours=1)).strftime("%H:%M")
    table = pd.DataFrame({"date": HOURS.date, "time": ends, "v": LOAD})
    np.testing.assert_array_equal(read(csv(table)).values, VALUES)
    np.testing.assert_array_equal(read(csv(table[13:])).values[1:], VALUES[1:])


def test_a_day_that_runs_past_midnight_keeps_its_order(read):
    times = (HOURS + pd.Timedelta(hours=6)).strftime("%H:%M")
    with pytest.warns(fb.DataWarning, match="past midnight"):
        curves = read(csv({"date": HOURS.date, "time": times, "v": LOAD}))
    np.testing.assert_array_equal(curves.values.ravel()[6:-18], LOAD)


def test_a_typical_year_keeps_its_order(read):
    hours = pd.date_range("1999-01-01", "1999-12-31 23:00", freq="60min")
    years = np.array([1999, 1988, 2004, 1985] * 3)[hours.month - 1]
    table = {
        "year": years,
        "month": hours.month,
        "day": hours.day,
        "hour": hours.hour + 1,
    }
    with pytest.warns(fb.DataWarning, match="typical weather year"):
        curves = read(csv(table | {"v": np.arange(8760) / 2}))
    assert curves.values.ravel().tolist() == list(np.arange(8760) / 2)
    assert curves.index[0] == hours[0]


def test_curves_with_their_own_points_are_doubted_or_refused():
    def table(curves):
        points = np.random.default_rng(0).random(40 * curves)
        return pd.DataFrame({"c": np.arange(len(points)) // 40, "p": points, "v": 1.0})

    with pytest.warns(fb.DataWarning, match="share almost no points"):
        fb.Curves.from_long(table(30), "c", "p", "v")
    with pytest.raises(fb.DataError, match="80,000 readings lie on 80,000"):
        fb.read_curves(table(2000), curve="c", point="p", value="v")


@pytest.mark.parametrize("days", [1, 14])
@pytest.mark.parametrize("shift, read_at", [(0, 0), (1, 3)], ids=["starts", "ends"])
def test_hourly_readings_in_rows_of_quarters_are_hourly(read, days, shift, read_at):
    quarters = pd.date_range(DAYS[0], periods=96 * days, freq="15min").shift(shift)
    cells = np.full(len(quarters), np.nan)
    cells[read_at::4] = VALUES[:days].ravel()
    curves = read(csv({"t": quarters, "v": cells}))
    assert curves.grid.tolist() == list(range(24))
    np.testing.assert_array_equal(curves.values, VALUES[:days])


def test_blank_nights_are_not_points(read):
    light = np.where((HOURS.hour > 5) & (HOURS.hour < 20), LOAD, np.nan)
    curves = read(csv({"t": HOURS + pd.Timedelta(hours=1), "v": light}))
    assert curves.grid.tolist() == list(range(6, 20))
    np.testing.assert_array_equal(curves.values, VALUES[:, 6:20])
