"""Where in which day, week or year each stamp falls."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...curves.calendar_text import DAY, HOUR
from ...curves.clock import (
    LEAP_DAY,
    ONE_DAY,
    ONE_MONTH,
    ONE_YEAR,
    Clock,
    is_leap,
    weekday_of,
)
from ...errors import DataError
from ...utils.arrays import Bools, Ints

NOUNS = {"D": "day", "W": "week", "Y": "year"}
LENGTHS = {"D": 1, "W": 7, "Y": 365}  # days
_SPELLINGS = {
    spelling: period
    for period, noun in NOUNS.items()
    for spelling in (period.lower(), f"1{period.lower()}", noun)
}


@dataclass(frozen=True)
class Positions:
    """Each stamp's period and its place in it."""

    clock: Clock
    starts: Ints  # the period's first day, counted from 1970
    ticks: Ints  # seconds or months into the period
    per_unit: int  # ticks in one unit of the grid
    kept: Bools  # false on 29 February, for which most years have no point


def as_period(period: object) -> Any:
    """The letter of a period, from the letter or the word."""
    try:
        return _SPELLINGS[str(period).strip().lower()]
    except KeyError:
        raise DataError(
            f"period must be 'D' (a day), 'W' (a week) or 'Y' (a year), got {period!r}."
        ) from None


def describe_step(seconds: int) -> str:
    """A step in words: `30 minutes`."""
    units = ("year", 365 * DAY), ("month", 28 * DAY), ("day", DAY), ("hour", HOUR)
    for noun, size in (*units, ("minute", 60), ("second", 1)):
        if seconds >= size and (seconds % size == 0 or size > DAY):
            count = round(seconds / (30.4 * DAY if noun == "month" else size))
            return noun if count == 1 else f"{count} {noun}s"
    return "instant"


def locate(seconds: Ints, clock: Clock) -> Positions:
    """Place wall-clock stamps in the periods of `clock`."""
    _check_step(clock)
    if clock.step >= 28 * DAY and (np.diff(np.unique(seconds)) != 28 * DAY).any():
        return _in_months(seconds, clock)
    if clock.stamps == "end":
        seconds = seconds - clock.step
    days, kept = seconds // DAY, np.ones(len(seconds), dtype=bool)
    if clock.period != "Y":
        starts = days if clock.period == "D" else days - weekday_of(days)
        return Positions(clock, starts, seconds - starts * DAY, HOUR, kept)
    dates = days.astype("datetime64[D]")
    starts = _year_starts(dates)
    if clock.step > DAY:
        # Weeks drift through the calendar, so count them; the 53rd joins the 52nd.
        width = round(clock.step / DAY)
        ticks = np.minimum((days - starts) // width, 365 // width - 1) * width * DAY
        if width % 7 == 0:
            clock = replace(clock, weekday=int(weekday_of(days.max())))
        return Positions(clock, starts, ticks, DAY, kept)
    leap, into = is_leap(dates), days - starts
    ticks = seconds - DAY * (starts + (leap & (into >= LEAP_DAY)))
    return Positions(clock, starts, ticks, DAY, ~(leap & (into == LEAP_DAY)))


def _check_step(clock: Clock) -> None:
    if clock.step < 0.9 * LENGTHS[clock.period] * DAY:
        return
    longer = [name for name, days in LENGTHS.items() if clock.step < 0.9 * days * DAY]
    ways = " or ".join(f"period={name!r} (--period {name})" for name in longer)
    raise DataError(
        f"the record has one reading every {describe_step(clock.step)}, too few to "
        f"make a curve of each {NOUNS[clock.period]}. "
        + (f"Choose {ways}." if ways else "Curves need several readings a year.")
    )


def _in_months(seconds: Ints, clock: Clock) -> Positions:
    dates = (seconds // DAY).astype("datetime64[D]")
    months = dates.astype("datetime64[M]")
    if ((dates + ONE_DAY).astype("datetime64[M]") != months).mean() > 0.5:
        day = 31
    else:
        day = int(np.median((dates - months).astype(np.intp))) + 1
    if clock.stamps == "end" and day == 1:
        months = months - round(clock.step / (30.4 * DAY)) * ONE_MONTH
    return Positions(
        replace(clock, month_day=day),
        _year_starts(months),
        months.astype(np.intp) % 12,
        1,
        np.ones(len(seconds), dtype=bool),
    )


def _year_starts(dates: Any) -> Ints:
    starts: Ints = dates.astype("datetime64[Y]").astype("datetime64[D]").astype(np.intp)
    return starts


def calendar(held: Ints, period: str) -> tuple[Ints, str]:
    """Every period from the first to the last of `held`, and the weekdays in use."""
    if period == "Y":
        first, last = held[[0, -1]].astype("datetime64[D]").astype("datetime64[Y]")
        return _year_starts(np.arange(first, last + ONE_YEAR, ONE_YEAR)), "1111111"
    every = np.arange(held[0], held[-1] + 1, LENGTHS[period])
    used = np.bincount(weekday_of(held), minlength=7) > 0
    chances = np.bincount(weekday_of(every), minlength=7)[~used]
    # One absent weekend may be an outage. A day that is absent every week is not.
    enough = 2 if used.tolist() == [True] * 5 + [False] * 2 else 4
    working = every[used[weekday_of(every)]]
    if period == "W" or (chances < enough).any() or len(held) < 0.7 * len(working):
        return every, "1111111"
    return working, "".join("01"[int(day)] for day in used)
