"""Columns of stamps, as text or as numbers, in seconds on the wall clock."""

import datetime
import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...curves.calendar_text import DAY, HOUR, TimeOfDay
from ...utils.arrays import Bools, Floats, Ints
from ..formats.packed import Written, factorized
from ..report import Report
from ..reshaping.stamps import CLOSING, INTERVALS, Hint, Stamps
from ..tables.table import Column
from .dates import (
    MIDNIGHT,
    QUOTES,
    Date,
    days_since_1970,
    parse_date,
    parse_time_after_date,
    resolve,
    split_stamp,
)
from .halves import halves

_HEAD = 2**17  # stamps that show whether there are several readings a day
_SERIAL_ORIGIN = 25569  # 1 January 1970 on a spreadsheet's calendar
_EXAMPLE = datetime.datetime(2024, 12, 31)
_FIRST, _LAST = -106650 * DAY, 106650 * DAY  # the years 1678 to 2261


def from_days(days: Ints, valid: Bools, columns: tuple[Column, ...] = ()) -> Stamps:
    """Midnights, valid within the years that pandas can hold."""
    wall = days * DAY
    return Stamps(wall, valid & (wall >= _FIRST) & (wall < _LAST), columns=columns)


def read_stamps(
    cells: Written, dayfirst: bool | None, timed: bool, report: Report
) -> Stamps:
    """Dates with or without times. `timed` says that another column has the times.

    A long record has few distinct dates and few distinct times, so each stamp is cut
    in two and only the distinct halves are parsed.
    """
    (date_codes, date_texts), (time_codes, time_texts) = halves(cells)
    dates = [parse_date(text) for text in date_texts]
    times = [parse_time_after_date(text) if text else MIDNIGHT for text in time_texts]
    failed = np.flatnonzero(~(_known(dates)[date_codes] & _known(times)[time_codes]))
    codes, distinct = factorized(cells[failed])
    stamps = [split_stamp(cell[:100]) or (None, None) for cell in distinct]
    date_codes[failed], time_codes[failed] = len(dates) + codes, len(times) + codes
    dates += [date for date, _ in stamps]
    times += [time for _, time in stamps]
    of_day = gather_times(_used(times, time_codes), time_codes)
    timed = timed or len(np.unique(of_day.wall[:_HEAD])) > 1
    days, valid = resolve(_used(dates, date_codes), dayfirst, timed, report)
    return from_days(days[date_codes], valid[date_codes]).at(of_day)


def formatted_stamps(cells: Written, form: str) -> Stamps:
    """Stamps written in strptime's `form`."""
    codes, distinct = factorized(cells)
    stamps = [parse_formatted(cell, form) or (None, None) for cell in distinct]
    days, valid = resolve([date for date, _ in stamps], None, False, Report())
    times = gather_times([time for _, time in stamps], codes)
    return from_days(days[codes], valid[codes]).at(times)


def parse_formatted(cell: str, form: str) -> tuple[Date, TimeOfDay] | None:
    """As strptime, but 24:00 is a time, and a week with no day starts on Monday."""
    cell = cell.strip(QUOTES)
    if re.fullmatch(r"\d+(\.0)?", cell):  # a number has lost its leading zeros
        cell = cell.removesuffix(".0").zfill(len(_EXAMPLE.strftime(form)))
    if re.search("%[UVW]", form) and not re.search("%[aAuwd]", form):
        year = "%G" if "%V" in form else "%Y"
        cell, form = f"{cell} 1", form.replace("%Y", year) + " %u"
    stamp, late = _strptime(cell, form), 0
    if stamp is None and "%H" in form:
        stamp, late = _strptime(cell, form.replace("%H", "24")), DAY
    if stamp is None:
        return None
    seconds = late + stamp.hour * HOUR + stamp.minute * 60 + stamp.second
    seconds = min(seconds + round(stamp.microsecond / 1e6), DAY - 1 + late)
    offset = stamp.utcoffset()
    east = None if offset is None else int(offset.total_seconds())
    year_number = stamp.year % 100 if "%y" in form else max(stamp.year, 100)
    return Date(year_number, stamp.month, stamp.day), TimeOfDay(seconds, east, False)


def _strptime(cell: str, form: str) -> datetime.datetime | None:
    try:
        return datetime.datetime.strptime(cell, form)
    except (ValueError, re.error):  # the latter is for a code that stands twice
        return None


def _known(parts: Sequence[Date | TimeOfDay | None]) -> Bools:
    return np.array([part is not None for part in parts], dtype=bool)


def _used(parts: list[Any], codes: Ints) -> list[Any]:
    """`parts` with None for the halves of stamps that were cut in the wrong place."""
    used = np.bincount(codes, minlength=len(parts)) > 0
    return [part if keep else None for part, keep in zip(parts, used)]


def gather_times(times: Sequence[TimeOfDay | None], codes: Ints) -> Stamps:
    """The times of day that `codes` pick, with what they say of their convention."""
    known = [time for time in times if time is not None]
    # An "offset" that moves with the time, as in 08:00-09:00, is an interval's end.
    ends = {(time.seconds + time.offset) % DAY for time in known if time.offset}
    offsets = {time.offset for time in known}
    spans = len(offsets) > 3 and len(ends) <= 2
    hint: Hint | None = None
    if spans or any(time.interval for time in known):
        hint = INTERVALS
    elif any(time.seconds == DAY for time in known):
        hint = CLOSING
    filled = [time or MIDNIGHT for time in times]
    seconds = np.array([time.seconds for time in filled], dtype=np.intp)
    east = None
    if known and not spans and all(o is not None and abs(o) < DAY for o in offsets):
        east = np.array([time.offset or 0 for time in filled], dtype=np.intp)[codes]
    return Stamps(seconds[codes], _known(times)[codes], east, hint)


def numeric_stamps(values: Floats, epoch: int = 0) -> tuple[Stamps, str] | None:
    """Stamps written as numbers, and the name of their form. None if they are not."""
    known = np.isfinite(values) & (np.abs(values) < 9e18)
    if not known.any():
        return None
    values = np.where(known, values, 0)
    usual = float(np.median(values[known]))
    digits = len(str(int(usual)))
    if digits in (6, 8, 10, 12, 14) and not (values % 1).any():
        packed = _unpacked(np.clip(values, 0, 10.0**digits).astype(np.intp), digits)
        if packed.valid[known].mean() > 0.99:
            return packed, "digits from the year down"
    if 10_000 < usual < 80_000:
        seconds = (values + epoch - _SERIAL_ORIGIN) * DAY
        form = "spreadsheet serial numbers"
        # Five decimals of a day miss the minute by up to half a second.
        if np.abs((seconds + 30) % 60 - 30).max() < 5:
            seconds = np.rint(seconds / 60) * 60
    elif digits in (9, 10, 12, 13, 15, 16, 18, 19):
        seconds, form = values / 1000 ** ((digits - 9) // 3), "Unix time, in UTC"
    else:
        return None
    valid = known & (seconds >= _FIRST) & (seconds < _LAST)
    whole = np.rint(np.where(valid, seconds, 0)).astype(np.intp)
    return Stamps(whole, valid, np.zeros_like(whole) if "UTC" in form else None), form


def _unpacked(numbers: Ints, digits: int) -> Stamps:
    """202401311330 and its shorter and longer kin."""
    full = numbers * 10 ** (14 - digits) + (10**6 if digits == 6 else 0)
    month, day, hour, minute, second = (full // 100**n % 100 for n in (4, 3, 2, 1, 0))
    seconds = hour * HOUR + minute * 60 + second
    valid = (seconds <= DAY) & (minute < 60) & (second < 60)
    closing = (seconds[valid] == DAY).any()
    of_day = Stamps(seconds, valid, None, CLOSING if closing else None)
    return from_days(*days_since_1970(full // 10**10, month, day)).at(of_day)
