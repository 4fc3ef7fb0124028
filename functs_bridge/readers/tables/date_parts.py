"""Dates and times of day that are spread over columns of numbers."""

import re

import numpy as np
import pandas as pd

from ...curves.calendar_text import DAY, HOUR, MINUTE, month_number
from ...curves.clock import Zone, month_of, weekday_of
from ...utils.arrays import Bools, Floats, Ints
from ..report import Report
from ..reshaping.stamps import CLOSING, Hint, Stamps
from ..reshaping.zoning import Offsets
from ..values.dates import Date, days_since_1970, full_years, resolve
from ..values.numerals import parse_numeral
from ..values.stamp_parsing import from_days
from .table import Column

_PARTS = {
    "year": r"year|yr|yy|yyyy|jahr|annee|ano|anno",
    "month": r"month|mon|mo|mm|monat|mois|mes|mese",
    "day": r"day|dd|dy|tag|jour|dia|giorno",
    "hour": r"((opr|delivery|trading|settlement) ?)?(hours?|hr|hh|he|period|interval)"
    r"( ?(ending|end|beginning|of day|utc|gmt|local))?|time|hhmm"
    r"|(stunde|heure|hora|ora)( utc)?",
    "day of year": r"doy|yday|day of year|julian day",
    "minute": r"minute|min|mn|mi|mm 2|mm",
}
_SPELT_HOUR = re.compile(r"(?:HE? ?)?(\d{1,4})\s*(?:[-–]\s*\d\d?|UTC|h)?")
_OTHER_CYCLE = re.compile(r"week|wk|kw|woche|quart|qtr|season|\b[qw]\b")


def named_part(columns: list[Column], part: str) -> Column | None:
    """The first of `columns` that is named like this part of a stamp."""
    found = (
        column
        for column in columns
        if re.fullmatch(_PARTS[part], column.words)
        and (column.kind == "number" or _is_spelt_out(column))
    )
    return next(found, None)


def _is_spelt_out(column: Column) -> bool:
    """Whether a column holds month names, or hours such as `08 - 09`."""
    cell = column.sample[len(column.sample) // 2]
    return bool(month_number(cell) or _SPELT_HOUR.fullmatch(cell))


def floats_of(column: Column) -> Floats:
    """A column of counts, serial numbers or month names. NaN for any other cell."""
    if column.numbers is not None:
        return column.numbers
    try:
        return column.written.astype(np.float64)
    except ValueError:
        codes, levels = column.levels
    values = []
    for level in levels:
        numeral = parse_numeral(level)
        if hour := _SPELT_HOUR.fullmatch(level):
            values.append(float(hour[1]))
        elif numeral is None:
            values.append(month_number(level) or np.nan)
        else:
            values.append(next(value for value in numeral[:2] if value is not None))
    return np.array(values, dtype=np.float64)[codes]


def _whole(column: Column) -> tuple[Ints, Bools]:
    values = floats_of(column)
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
    columns: list[Column], dayfirst: bool | None, report: Report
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
    days, exist = resolve(dates, dayfirst, True, report)
    return _if_mostly_valid(
        from_days(days[codes], exist[codes] & np.all(known, 0), parts)
    )


def _calendar_dates(parts: tuple[Column, ...]) -> Stamps | None:
    fields, known = zip(*map(_whole, parts))
    days = fields[2] if len(parts) > 2 else np.ones_like(fields[0])
    numbers, exist = days_since_1970(full_years(fields[0], known[0]), fields[1], days)
    return _if_mostly_valid(from_days(numbers, exist & np.all(known, axis=0), parts))


def _ordinal_dates(year: Column, ordinal: Column) -> Stamps | None:
    (years, known), (count, counted) = _whole(year), _whole(ordinal)
    years, ones = full_years(years, known), np.ones_like(years)
    numbers = days_since_1970(years, ones, ones)[0] + count - 1
    within = (count > 0) & (numbers < days_since_1970(years + 1, ones, ones)[0])
    return _if_mostly_valid(
        from_days(numbers, known & counted & within, (year, ordinal))
    )


def _if_mostly_valid(dates: Stamps) -> Stamps | None:
    """`dates`, unless most do not exist, as when `mm` is rain."""
    return dates if dates.valid.mean() > 0.5 else None


def counted_times(
    hours: Column, minutes: Column | None, days: Ints, zone: Zone | None
) -> Stamps:
    """Times from hours 0-23 or 1-24, periods such as 1-48, HHMM, or parts of a day."""
    values = floats_of(hours)
    valid = (values >= 0) & (values <= 2400)
    values = np.where(valid, values, 0)
    top = np.quantile(values, 0.999, method="higher")
    from_one = values[valid].min(initial=np.inf) >= 1
    hint: Hint | None = None
    if minutes is not None:
        extra, known = _whole(minutes)
        seconds, hint = _with_minutes(values, extra, bool(from_one and top >= 24))
        valid &= known & (extra <= 60)
    elif top > 300:
        seconds = values // 100 * HOUR + values % 100 * MINUTE
        valid &= values % 100 < 60
    elif (values % 1).any():
        seconds = _fractional(values, bool(top <= 1))
    else:
        count = next((n for n in (24, 48, 96) if top <= n + n // 24), 288)
        short_day = "period" in hours.words and top == count - count // 24
        if from_one and (top >= count or short_day):
            values = _on_the_wall_clock(values, days, count, zone)
            hint = "end", f"the periods count from 1 to {count}"
        seconds = values * (DAY // count)
    if hint is None and (seconds == DAY).any():
        hint = CLOSING
    return Stamps(
        np.rint(seconds).astype(np.intp), valid & (seconds <= DAY), None, hint
    )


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
    if of_a_day:
        minutes: Floats = np.rint(values * DAY / MINUTE)
        return minutes * MINUTE
    hundredths = np.rint(values % 1 * 100)
    dotted = hundredths.max() < 60 and set(hundredths) != {0, 50}  # 18.30
    seconds: Floats = (
        values // 1 * HOUR + hundredths * MINUTE if dotted else values * HOUR
    )
    return seconds


def _on_the_wall_clock(
    periods: Floats, days: Ints, count: int, zone: Zone | None
) -> Floats:
    """Markets number the periods of a 23- or 25-hour day straight through."""
    hour, step = count // 24, DAY // count
    distinct, day = np.unique(days, return_inverse=True)
    last = np.zeros(len(distinct))
    np.maximum.at(last, day, periods)
    if zone is None:
        # The file does not say when the clocks change, so that is taken to be 02:00.
        spring = (weekday_of(distinct) == 6) & np.isin(
            month_of(distinct), (3, 4, 9, 10)
        )
        third = np.bincount(day, periods == 3 * hour) > 0
        short = spring & third & (last == count - hour) & (distinct < distinct[-1])
        shifts = hour * (short[day] & (periods > 2 * hour))
        shifts -= hour * ((last == count + hour)[day] & (periods > 3 * hour))
    else:
        offsets = Offsets(zone, distinct * DAY)
        at_midnight = offsets.of_wall(distinct * DAY)[day]
        starts = days * DAY - at_midnight + (periods.astype(np.intp) - 1) * step
        shifts = (offsets.at(starts) - at_midnight) // step
    # A day that is numbered by the wall clock ends with the usual number. If it is
    # unfinished, it still lacks a number for the hour that the clocks skip.
    skips = np.bincount(day, shifts > 0) > 0
    by_wall = (last == count) | (
        skips & (last < count - hour) & (np.bincount(day) < last)
    )
    moved: Floats = periods + shifts * ~by_wall[day]
    return moved
