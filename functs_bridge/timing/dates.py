"""One date or stamp as people write it, and a column's order of day and month.

Dates with another separator than the rest get their own order, with a warning, if only
then do they follow on.
"""

import datetime
import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..errors import DataError, spelled
from ..utils.arrays import Bools, Ints
from ..utils.report import Report
from ..utils.text import quoted
from .calendar_text import ZONE_NAME, TimeOfDay, month_number, parse_time
from .days import DAY, HOUR, days_since_1970

_WORD = r"[^\W\d_]"
_WEEKDAY = rf"(?:{_WORD}{{2,10}}\.?,? +)??"
_DAY = r"(?P<day>\d\d?)(?:st|nd|rd|th|er)?"
_NAME = rf"(?P<name>{_WORD}{{3,10}})"
_YEAR = r"(?P<year>\d{4}|\d\d)"
_GAP = r"[-/., ]*"
_PLAIN_FORMS = [
    re.compile(form, re.IGNORECASE)
    for form in (
        rf"{_WEEKDAY}(?P<year>\d{{4}})[-/.年] ?(?P<month>\d\d?)[-/.月] ?{_DAY}[.日]?",
        r"(?P<year>[12]\d{3})(?P<month>\d\d)(?P<day>\d\d)",
        r"(?P<year>\d{4})[-/M](?P<month>0[1-9]|1[0-2])",
        r"(?P<month>0?[1-9]|1[0-2])/(?P<year>\d{4})",
        r"(?P<year>\d{4})[- ]?Q(?P<quarter>[1-4])",
        rf"(?P<year>\d{{4}}){_GAP}{_NAME}(?:{_GAP}{_DAY})?",
        rf"{_WEEKDAY}{_DAY}{_GAP}{_NAME}{_GAP}{_YEAR}",
        rf"{_NAME}(?:{_GAP}(?=\d{{4}})|-){_YEAR}",
        rf"{_WEEKDAY}{_NAME}{_GAP}{_DAY}[-/., ]+{_YEAR}",
    )
]
# Three numbers whose order only the whole column can settle, as in 01/02/03.
_OPEN_FORM = re.compile(rf"{_WEEKDAY}(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{{4}}|\d\d)\.?")
UNPADDED = re.compile(r"(\d{2,4}(?:19|20)\d\d|(?:19|20)\d{4,6})(?: (\d\d?:[\d:]+))?")
_PACKED_TIME = re.compile(r"(\d\d?)(?:(\d\d)(\d\d)?)?(Z|[+-]\d\d(?::?\d\d)?)?")
_BREAK = re.compile(r"(?:,? +(?:at +)?|[T_:,])(?=\d)")
_INNER_TIME = re.compile(r"(|.* )(\d\d?:[\d:]+(?: [A-Z]{2,4})?),? (.+)")
# A dotted date puts its month in the middle, so 18.00.00 and 10.15.00 are times.
_NO_DATE = re.compile(r"[\d,]+|\d\d?\.(00|1[3-9]|[2-5]\d)\.\d\d")
_ORDERS = {"day first": (2, 1, 0), "month first": (2, 0, 1), "year first": (0, 1, 2)}
MIDNIGHT = TimeOfDay(0, None, False)
_QUOTES = " \t\xa0'\""
_EXAMPLE = datetime.datetime(2024, 12, 31)
# A year of two digits lies at most this far in the future. A judgement: files hold
# projections for a decade or two, and history for much longer.
_YEARS_AHEAD = 20


class Date(NamedTuple):
    """Year, month and day or, with a `separator`, three numbers in an unknown order."""

    first: int
    second: int
    third: int
    separator: str = ""


@lru_cache(maxsize=2**12)
def parse_date(text: str) -> Date | None:
    """The numbers in a date. `resolve_dates` checks that such a day exists."""
    text = text.rstrip(_QUOTES + ",T").lstrip(_QUOTES)[:60]
    if match := _OPEN_FORM.fullmatch(text):
        if len(match[4]) == 4 and int(match[4]) < 100:
            return None  # 0024 is a slip, not a year of two digits
        return Date(int(match[1]), int(match[3]), int(match[4]), match[2])
    for form in _PLAIN_FORMS:
        if not (match := form.fullmatch(text)):
            continue
        parts = match.groupdict()
        if "name" in parts:
            month = month_number(parts["name"])
        else:
            month = int(parts.get("month") or 3 * int(parts["quarter"]) - 2)
        if month is not None:
            year = int(parts["year"])
            if len(parts["year"]) == 4 and year < 100:
                year += 100  # a slip, which must stay out of range
            return Date(year, month, int(parts.get("day") or 1))
    return None


def parse_time_after_date(text: str) -> TimeOfDay | None:
    """A time of day, which beside a date may also be just `13` or `1330`."""
    text = text.strip(_QUOTES)
    if match := _PACKED_TIME.fullmatch(text):
        text = f"{match[1]}:{match[2] or '00'}:{match[3] or '00'}{match[4] or ''}"
    return parse_time(text)


def split_stamp(text: str) -> tuple[Date, TimeOfDay] | None:
    """A stamp's date and its time, which is midnight where there is none."""
    text = text.strip(_QUOTES)
    if date := parse_date(text):
        return date, MIDNIGHT
    for gap in _BREAK.finditer(text[:40]):
        if date := parse_date(text[: gap.start()]):
            if time := parse_time_after_date(text[gap.end() :]):
                return date, time
    if match := _INNER_TIME.fullmatch(text):
        date, time = parse_date(match[1] + match[3]), parse_time(match[2])
        return (date, time) if date and time else None
    return None


def is_date(text: str) -> bool:
    """Whether `text` is a date, perhaps with a time. 20240131 counts as a number."""
    return not _NO_DATE.fullmatch(text) and split_stamp(text) is not None


def parse_formatted(cell: str, form: str) -> tuple[Date, TimeOfDay] | None:
    """As strptime, but 24:00 is a time, and a week with no day starts on Monday."""
    cell = cell.strip(_QUOTES)
    if re.fullmatch(r"\d+(\.0)?", cell):  # a number has lost its leading zeros
        cell = cell.removesuffix(".0").zfill(len(_EXAMPLE.strftime(form)))
    if re.search("%[UVW]", form) and not re.search("%[aAuwd]", form):
        year = "%G" if "%V" in form else "%Y"
        cell, form = f"{cell} 1", form.replace("%Y", year) + " %u"
    # strptime knows few zones for %Z, and does not say which of them it found.
    if "%Z" in form:
        names = [name for name in ZONE_NAME.findall(cell) if not month_number(name)]
        form = form.replace("%Z", names[-1]) if names else form
    stamp, late = _strptime(cell, form), 0
    if stamp is None and "%H" in form:
        stamp, late = _strptime(cell, form.replace("%H", "24")), DAY
    if stamp is None:
        return None
    seconds = late + stamp.hour * HOUR + stamp.minute * 60 + stamp.second
    seconds += round(stamp.microsecond / 1e6)
    offset = stamp.utcoffset()
    east = None if offset is None else int(offset.total_seconds())
    year_number = stamp.year % 100 if "%y" in form else max(stamp.year, 100)
    zone = "".join(ZONE_NAME.findall(re.sub("%.", " ", form))[-1:])
    time = TimeOfDay(seconds, east, False, zone, bool(late))
    return Date(year_number, stamp.month, stamp.day), time


def _strptime(cell: str, form: str) -> datetime.datetime | None:
    try:
        return datetime.datetime.strptime(cell, form)
    except (ValueError, re.error):  # the latter is for a code that stands twice
        return None


def are_years(values: pd.Index) -> bool:
    """Whether `values` are whole numbers that could all be years."""
    return values.dtype.kind in "iu" and 1600 <= values.min() <= values.max() < 2200


def full_years(years: Ints, known: Bools) -> Ints:
    """Years of two digits in the centuries that keep the `known` ones together.

    >>> full_years(np.array([62, 99, 5]), np.ones(3, dtype=bool)).tolist()
    [1962, 1999, 2005]
    """
    short = known & (years >= 0) & (years < 100)
    held = np.unique(years[short])
    if not len(held):
        return years
    last = held[np.argmax(np.diff(held, append=held[0] + 100))]
    limit = datetime.date.today().year + _YEARS_AHEAD
    latest = limit - (limit - last) % 100
    return np.where(short, latest - (latest - years) % 100, years)


def resolve_dates(
    dates: Sequence[Date | None], dayfirst: bool | None, timed: bool, report: Report
) -> tuple[Ints, Bools, bool | None]:
    """Days since 1970 under one order for all `dates`, and which of them exist.

    The last item is whether the day came first, if that had to be settled. `timed` says
    that there are several readings a day.
    """
    fields = np.array([(date or Date(0, 0, 0))[:3] for date in dates], dtype=np.intp)
    fields = fields.reshape(-1, 3)
    unordered = np.array([bool(date and date.separator) for date in dates], dtype=bool)
    known = np.array([date is not None for date in dates], dtype=bool)
    if not unordered.any():
        return *_days(fields, known), None
    readings = {}
    for name, order in _ORDERS.items():
        moved = np.where(unordered[:, None], fields[:, order], fields)
        readings[name] = _days(moved, known)
    example = next(date for date in dates if date and date.separator)
    if dayfirst is None:
        name = _choose_order(readings, example, timed, report)
    else:
        name = "day first" if dayfirst else "month first"
    report.notes.append(f"Dates read {name}.")
    days, valid = readings[name]
    separators = np.array([date.separator if date else "" for date in dates])
    for separator in np.unique(separators[unordered]) if dayfirst is None else ():
        own = separators == separator
        if other := _own_order(readings, name, own, unordered, timed):
            days, valid = (
                np.where(own, *x) for x in zip(readings[other], (days, valid))
            )
            report.warn(
                f"dates written with {quoted(separator)} were read {other}, and the "
                f"rest {name}, since only then do they follow on. If all have one "
                f"order, give {dayfirst_option()}.",
                code="date_order",
            )
    return days, valid, {"day first": True, "month first": False}.get(name)


def dayfirst_option() -> str:
    """The option for the order of day and month, as a message names it."""
    return spelled("dayfirst=", "--dayfirst or --monthfirst")


def _own_order(
    readings: dict[str, tuple[Ints, Bools]],
    usual: str,
    own: Bools,
    unordered: Bools,
    timed: bool,
) -> str | None:
    """Another order than the `usual` one for some dates, as from another country."""
    if not (unordered & ~own).any():
        return None
    fitting = [
        name
        for name, (days, valid) in readings.items()
        if valid[own].all() and _is_steady(np.unique(days[own]), timed)
    ]
    return fitting[0] if len(fitting) == 1 and fitting != [usual] else None


def _days(fields: Ints, known: Bools) -> tuple[Ints, Bools]:
    years, months, days = fields.T
    return days_since_1970(full_years(years, known), months, days)


def _choose_order(
    readings: dict[str, tuple[Ints, Bools]], example: Date, timed: bool, report: Report
) -> str:
    """The order of day and month under which most dates exist and follow on."""
    most = max(valid.sum() for _, valid in readings.values())
    days = {
        name: np.unique(numbers[valid])
        for name, (numbers, valid) in readings.items()
        if valid.sum() == most
    }
    if len(days) == 1 or not most:
        return next(iter(days))
    if "year first" in days:
        # Days taken for years scatter the dates over decades.
        if min(days, key=lambda name: int(np.ptp(days[name]))) == "year first":
            return "year first"
        del days["year first"]
    same = np.array_equal(readings["day first"][0], readings["month first"][0])
    if len(days) == 1 or same or example.separator == ".":
        return next(iter(days))
    shown = quoted(example.separator.join(f"{number:02d}" for number in example[:3]))
    steady = [name for name in days if _is_steady(days[name], timed)]
    if len(steady) != 1:
        raise DataError(
            f"dates such as {shown} may have the day or the month first, and nothing "
            "in the column settles it. Give "
            f"{spelled('dayfirst=True or False', '--dayfirst or --monthfirst')}."
        )
    report.warn(
        f"dates such as {shown} were read {steady[0]}, because only then do they "
        f"follow on without long gaps. Settle it with {dayfirst_option()}.",
        code="date_order",
    )
    return steady[0]


def _is_steady(days: Ints, timed: bool) -> bool:
    """Whether `days` follow on daily, or else at one longer step."""
    gaps = np.diff(days)
    if len(gaps) < 2:
        return False
    daily = gaps.max() <= 4  # a long weekend
    return bool(daily or (not timed and gaps.max() <= 1.2 * gaps.min()))
