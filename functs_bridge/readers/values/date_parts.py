"""Dates and times of day that are spread over columns: year, month, day and hour."""

import re

import numpy as np
import pandas as pd

from ...timing.calendar_text import month_number
from ...timing.clock_changes import periods_on_wall_clock
from ...timing.dates import Date, full_years, resolve_dates
from ...timing.days import DAY, HOUR, MINUTE, days_from_ordinals, days_since_1970
from ...timing.stamps import CLOSING, Hint, Stamps, from_days
from ...timing.zones import Zone
from ...utils.arrays import Bools, Floats, Ints
from ...utils.report import Report
from ..options import Options
from ..table import Column
from .numbers import SPELT_HOUR

_PARTS = {
    "year": r"year|yr|yy|yyyy|jahr|annee|ano|anno",
    "month": r"month|mon|mo|mm|monat|mois|mes|mese",
    "day": r"day|dd|dy|tag|jour|dia|giorno",
    "hour": r"((opr|delivery|trading|settlement) ?)?(hours?|hr|hh|he|period|interval)"
    r"( ?(ending|end|beginning|of day|utc|gmt|local))?|time|hhmm"
    r"|(stunde|heure|hora|ora)( utc)?|時刻\w*",
    "day of year": r"doy|yday|day of year|julian day",
    "minute": r"minute|min|mn|mi|mm 2|mm",
}
_OTHER_CYCLE = re.compile(r"week|wk|kw|woche|quart|qtr|season|\b[qw]\b")


def named_part(columns: list[Column], part: str) -> Column | None:
    """The first of `columns` that is named like this part of a stamp."""
    # A nested field of JSON, such as date.year, goes by its last key.
    names = re.compile(_PARTS[part]).fullmatch
    named = (
        c for c in columns if names(c.words) or names(c.name.partition("date.")[2])
    )
    return next((c for c in named if c.kind == "number" or _is_spelt_out(c)), None)


def _is_spelt_out(column: Column) -> bool:
    """Whether a column holds month names, or hours such as `08 - 09`."""
    cell = column.sample[len(column.sample) // 2]
    return bool(month_number(cell) or SPELT_HOUR.fullmatch(cell))


def _whole(column: Column) -> tuple[Ints, Bools]:
    values = column.floats()
    valid = (values >= 0) & (values < 10_000) & (values == np.floor(values))
    return np.where(valid, values, 0).astype(np.intp), valid


def dates_by_name(columns: list[Column]) -> Stamps | None:
    """The dates in columns that are named year, month and day, or the like."""
    year, month, day = (named_part(columns, part) for part in ("year", "month", "day"))
    if year and month:
        return _calendar_dates((year, month) if day is None else (year, month, day))
    ordinal = named_part(columns, "day of year")
    return _ordinal_dates(year, ordinal) if year and ordinal else None


def dates_by_position(
    columns: list[Column], options: Options, report: Report
) -> Stamps | None:
    """The dates in the first two or three of `columns`, whatever their names."""
    parts = tuple(columns[:3])
    if len(parts) < 2 or _OTHER_CYCLE.search(parts[1].words):
        return None
    tops = [_whole(part)[0].max() for part in parts]
    # Up to 53 may count weeks, but not if hours follow.
    hours_follow = len(parts) == 3 and tops[0] > 31 and tops[2] in (23, 24)
    if (12 if hours_follow else 53) < tops[1] <= 366:
        return _ordinal_dates(*parts[:2])
    if len(parts) == 2:
        return _calendar_dates(parts) if tops[0] > 31 and tops[1] > 4 else None
    if tops[0] > 31:
        return _calendar_dates(parts)
    # With the year last or of two digits, the order is open as in 01/02/03.
    fields, known = zip(*map(_whole, parts))
    codes, triples = pd.MultiIndex.from_arrays(fields).factorize()
    dates = [Date(first, second, third, "/") for first, second, third in triples]
    days, exist, _ = resolve_dates(dates, options.dayfirst, True, report)
    return _if_mostly_valid(days[codes], exist[codes] & np.all(known, 0), parts)


def _calendar_dates(parts: tuple[Column, ...]) -> Stamps | None:
    fields, known = zip(*map(_whole, parts))
    days = fields[2] if len(parts) > 2 else np.ones_like(fields[0])
    numbers, exist = days_since_1970(full_years(fields[0], known[0]), fields[1], days)
    return _if_mostly_valid(numbers, exist & np.all(known, axis=0), parts)


def _ordinal_dates(year: Column, ordinal: Column) -> Stamps | None:
    (years, known), (count, counted) = _whole(year), _whole(ordinal)
    days, exist = days_from_ordinals(full_years(years, known), count)
    return _if_mostly_valid(days, known & counted & exist, (year, ordinal))


def _if_mostly_valid(
    days: Ints, valid: Bools, parts: tuple[Column, ...]
) -> Stamps | None:
    """The dates, unless most of them do not exist, as when `mm` is rainfall."""
    dates = from_days(days, valid, parts)
    return dates if dates.valid.mean() > 0.5 else None


def counted_times(
    parts: list[Column], days: Ints, zone: Zone | None, fewest: int
) -> Stamps:
    """Times of day from a column of hours, and perhaps a second one of minutes.

    The hours may be 0-23, 1-24, periods such as 1-48, HHMM, or fractions of a day.
    A day has at least the `fewest` periods.
    """
    values = parts[0].floats()
    valid = (values >= 0) & (values <= 2400)
    values = np.where(valid, values, 0)
    top = np.quantile(values, 0.999, method="higher")
    from_one = values[valid].min(initial=np.inf) >= 1
    hint: Hint | None = None
    if len(parts) > 1:
        extra, known = _whole(parts[1])
        seconds, hint = _with_minutes(values, extra, bool(from_one and top >= 24))
        valid &= known & (extra <= 60)
    elif top > 300 or (top > 0 and not (values % 100).any()):
        seconds = values // 100 * HOUR + values % 100 * MINUTE
        valid &= values % 100 < 60
    elif (values % 1).any():
        seconds = _fractional(values, bool(top <= 1))
    else:
        counts = [n for n in (24, 48, 96) if n >= fewest and top <= n + n // 24]
        count = min(counts, default=288)
        short_day = "period" in parts[0].words and top == count - count // 24
        if from_one and (top >= count or short_day):
            values = periods_on_wall_clock(values, days, count, zone)
            hint = "end", f"the periods count from 1 to {count}"
        seconds = values * (DAY // count)
    # A fraction that is rounded up to midnight says nothing.
    if hint is None and ((seconds == DAY) & (values % 1 == 0)).any():
        hint = CLOSING
    valid &= seconds <= DAY
    return Stamps(np.rint(seconds).astype(np.intp), valid, hint=hint)


def _with_minutes(
    hours: Floats, minutes: Ints, from_one: bool
) -> tuple[Floats, Hint | None]:
    """Seconds from midnight. Hours may count from 1, and their parts may too."""
    parts = minutes.max()
    if minutes.min() == 1 and parts in (2, 4, 6, 12):
        minutes = minutes * (60 // parts)
    if from_one and minutes[hours == 24].any():
        hours = hours - 1
    hint: Hint = "end", "the minutes run up to 60"
    return hours * HOUR + minutes * MINUTE, hint if minutes.max() == 60 else None


def _fractional(values: Floats, of_a_day: bool) -> Floats:
    """Seconds from fractions of a day, from decimal hours, or from 18.30 for 18:30."""
    if of_a_day:
        return np.asarray(np.rint(values * DAY / MINUTE) * MINUTE)
    hundredths = np.rint(values % 1 * 100)
    dotted = hundredths.max() < 60 and set(hundredths) != {0, 50}  # 18.30
    return np.where(dotted, values // 1 * HOUR + hundredths * MINUTE, values * HOUR)
