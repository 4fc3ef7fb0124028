"""Which columns of a table say when each row was read."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from ...curves.calendar_text import DAY, HOUR, MINUTE, month_number
from ...curves.clock import month_of, weekday_of
from ...curves.labels import show_some
from ...errors import DataError
from ...utils.arrays import Bools, Floats, Ints
from ...utils.text import quoted
from ..options import Options
from ..report import Report
from ..reshaping.stamps import CLOSING, Hint, Stamps, typed_stamps
from ..values.dates import days_since_1970, parse_time_after_date
from ..values.numerals import parse_numeral
from ..values.stamp_parsing import from_days, gather_times, numeric_stamps, read_stamps
from .table import Column, RawTable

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
_DATE_NAME = re.compile(
    r"date|time|datum|zeit|fecha|epoch|stamp|yyyymm|\b(day|dt|ts|ds)\b"
)
_SPELT_HOUR = re.compile(r"(\d{1,4})\s*(?:[-–]\s*\d\d?|UTC|h)")
_END_NAME = re.compile(
    r"\b(end|ending|ended|ende|he|to|until|bis|fin)\b|(hour|time)end"
)
_START_NAME = re.compile(r"\b(start|starting|begin|beginn|beginning|from|von|debut)\b")
_END_REMARK = re.compile(
    r"(hour|interval)[- ]ending|end of (the |each )?(hour|interval|averaging)", re.I
)


def find_stamps(table: RawTable, options: Options, report: Report) -> Stamps | None:
    """The stamps in the columns that the user names, or else in the likeliest ones."""
    if options.time is None:
        stamps = _stamps(table.columns, False, options, report)
    else:
        named = _named_columns(table, options.time)
        stamps = _stamps(named, True, options, report)
        if stamps is None:
            raise DataError(
                f"{show_some(named)} holds cells such as {quoted(named[0].sample[0])}, "
                "which are not dates. Give time= (--time) a column of stamps such as "
                "2024-01-31 13:30, or the date and time columns joined by a comma."
            )
        if len(named) == 1 and not (stamps.wall % DAY).any():
            others = [column for column in table.columns if column not in named]
            stamps = _with_times(stamps, others, False)
    if stamps is None or stamps.hint is not None:
        return stamps
    return replace(stamps, hint=_stated_convention(stamps.columns, table.remarks))


def _named_columns(table: RawTable, names: object) -> list[Column]:
    if isinstance(names, (list, tuple)) and names:
        return [table.column(name) for name in names]
    try:
        return [table.column(names)]
    except DataError:
        if "," not in str(names):
            raise
        return [table.column(name) for name in str(names).split(",")]


def _stamps(
    columns: list[Column], chosen: bool, options: Options, report: Report
) -> Stamps | None:
    dates = find_dates(columns, chosen, options, report)
    if dates is None or has_times_of_day(dates):
        return dates
    return _with_times(dates, [c for c in columns if c not in dates.columns], chosen)


def has_times_of_day(stamps: Stamps) -> bool:
    """Whether the stamps show more than one time of day."""
    within = stamps.wall[stamps.valid] % DAY
    return bool(len(within) and np.ptp(within))


def find_dates(
    columns: list[Column], chosen: bool, options: Options, report: Report
) -> Stamps | None:
    """The dates in some columns, which the user may have `chosen` as such."""
    return (
        _from_text(columns, options, report)
        or _from_parts(columns)
        or _from_numbers(columns, chosen, report)
    )


def _from_text(
    columns: list[Column], options: Options, report: Report
) -> Stamps | None:
    dated = [column for column in columns if column.kind == "date"]
    if not dated:
        return None
    # A day of export or of a station's opening is the same all the way down.
    variety = {column: len(set(column.sample)) for column in dated}
    dated = [column for column in dated if variety[column] > max(variety.values()) / 2]
    column = min(dated, key=_names_an_end)
    if others := [other for other in dated if other is not column]:
        report.notes.append(
            f"Took the stamps in {column} over {show_some(others)} (see --time)."
        )
    if isinstance(column.content, pd.DatetimeIndex):
        return replace(typed_stamps(column.content), columns=(column,))
    timed = any(c.kind == "time" for c in columns) or bool(_part(columns, "hour"))
    stamps = read_stamps(column.cells, options.dayfirst, timed, report)
    return replace(stamps, columns=(column,))


def _names_an_end(column: Column) -> bool:
    return bool(_END_NAME.search(column.words))


def _part(columns: list[Column], part: str) -> Column | None:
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


def _from_parts(columns: list[Column]) -> Stamps | None:
    year, month, day = (_part(columns, part) for part in ("year", "month", "day"))
    if year and not month and (ordinal := _part(columns, "day of year")):
        (years, known), (count, counted) = map(_whole, map(floats_of, (year, ordinal)))
        ones = np.ones_like(years)
        numbers = days_since_1970(years, ones, ones)[0] + count - 1
        within = (count > 0) & (numbers < days_since_1970(years + 1, ones, ones)[0])
        return from_days(numbers, known & counted & within, (year, ordinal))
    if year is None or month is None:
        return None
    parts = (year, month) if day is None else (year, month, day)
    fields, valid = zip(*(_whole(floats_of(part)) for part in parts))
    days = np.ones_like(fields[0]) if day is None else fields[2]
    numbers, exist = days_since_1970(fields[0], fields[1], days)
    return from_days(numbers, exist & np.all(valid, axis=0), parts)


def _from_numbers(columns: list[Column], chosen: bool, report: Report) -> Stamps | None:
    for column in columns:
        named = chosen or _DATE_NAME.search(column.words)
        # With no name to go by, only long numbers in order are believed to be stamps.
        if column.kind == "number" and (named or column.name == "column 1"):
            values = floats_of(column)
            if not named and not (values[0] > 1e7 and (values[1:] > values[:-1]).all()):
                continue
            if found := numeric_stamps(values):
                report.notes.append(f"Stamps read as {found[1]}.")
                return replace(found[0], columns=(column,))
    return None


def floats_of(column: Column) -> Floats:
    """A column of counts, serial numbers or month names. NaN for any other cell."""
    if column.numbers is not None:
        return column.numbers
    try:
        return column.cells.astype(np.float64)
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


def _whole(values: Floats) -> tuple[Ints, Bools]:
    valid = (np.abs(values) < 10_000) & (values == np.floor(values))
    return np.where(valid, values, 0).astype(np.intp), valid


def _with_times(dates: Stamps, columns: list[Column], chosen: bool) -> Stamps:
    """Add the time of day, if another column has it."""
    clocks = [column for column in columns if column.kind == "time"]
    if clocks:
        # Date GMT goes with Time GMT; of a start and an end, the start is taken.
        words = set(dates.columns[0].words.split())
        starts_first = sorted(clocks, key=_names_an_end)
        column = max(starts_first, key=lambda c: len(words & set(c.words.split())))
        codes, levels = column.levels
        times = gather_times([parse_time_after_date(level) for level in levels], codes)
        return _combined(dates, times, [column])
    hours = _part(columns, "hour") or (columns[0] if chosen and columns else None)
    if hours is None:
        return dates
    minutes = _part([column for column in columns if column is not hours], "minute")
    counted = _counted_times(floats_of(hours), minutes, dates.wall // DAY)
    used = [hours] if minutes is None else [hours, minutes]
    return _combined(dates, counted, used)


def _combined(dates: Stamps, times: Stamps, columns: list[Column]) -> Stamps:
    """A date written once for its day holds for as long as the time goes on rising."""
    rising = np.diff(times.wall, prepend=DAY + 1) >= 0
    carried = (dates.columns[0].cells == "") & rising
    source = np.maximum.accumulate(np.where(carried, 0, np.arange(len(carried))))
    return replace(dates.take(source).at(times), columns=(*dates.columns, *columns))


def _counted_times(values: Floats, minutes: Column | None, days: Ints) -> Stamps:
    """Times from hours 0-23 or 1-24, periods such as 1-48, HHMM, or parts of a day."""
    valid = (values >= 0) & (values <= 2400)
    values = np.where(valid, values, 0)
    top = np.quantile(values, 0.999, method="higher")
    lowest = values[valid].min(initial=np.inf)
    hint: Hint | None = None
    if minutes is not None:
        extra, known = _whole(floats_of(minutes))
        seconds, valid = values * HOUR + extra * MINUTE, valid & known
    elif top > 300:
        seconds = values // 100 * HOUR + values % 100 * MINUTE
        valid &= values % 100 < 60
    elif (values % 1).any():
        hundredths = np.rint(values % 1 * 100)
        if top <= 1:
            seconds = np.rint(values * DAY / MINUTE) * MINUTE
        elif hundredths.max() < 60 and set(hundredths) != {0, 50}:
            seconds = values // 1 * HOUR + hundredths * MINUTE  # 18.30
        else:
            seconds = values * HOUR
    else:
        count = next((n for n in (24, 48, 96) if top <= n + n // 24), 288)
        if lowest >= 1 and top >= count:
            values = _on_the_wall_clock(values, days, count)
            hint = "end", f"the periods count from 1 to {count}"
        seconds = values * (DAY // count)
    if hint is None and (seconds == DAY).any():
        hint = CLOSING
    return Stamps(
        np.rint(seconds).astype(np.intp), valid & (seconds <= DAY), None, hint
    )


def _on_the_wall_clock(periods: Floats, days: Ints, count: int) -> Floats:
    """Markets number the periods of a 23- or 25-hour day straight through.

    The file does not say when the clocks change, so that is taken to be at 02:00.
    """
    hour = count // 24
    distinct, day = np.unique(days, return_inverse=True)
    last = np.zeros(len(distinct))
    np.maximum.at(last, day, periods)
    spring = (weekday_of(distinct) == 6) & np.isin(month_of(distinct), (3, 4, 9, 10))
    third = np.bincount(day, periods == 3 * hour, len(distinct)) > 0
    short = spring & third & (last == count - hour) & (distinct < distinct[-1])
    forward = short[day] & (periods > 2 * hour)
    back = (last == count + hour)[day] & (periods > 3 * hour)
    moved: Floats = periods + hour * forward - hour * back
    return moved


def _stated_convention(columns: tuple[Column, ...], remarks: str) -> Hint | None:
    for column in columns:
        if _START_NAME.search(column.words):
            return "start", f"the column is named {column}"
        if _END_NAME.search(column.words):
            return "end", f"the column is named {column}"
    if match := _END_REMARK.search(remarks):
        return "end", f"the file says {quoted(match[0])}"
    return None
