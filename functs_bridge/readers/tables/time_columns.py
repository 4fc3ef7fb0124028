"""Which columns of a table say when each row was read."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...curves.calendar_text import DAY, HOUR, MINUTE, month_number
from ...curves.clock import weekday_of
from ...curves.labels import show_some
from ...errors import DataError
from ...utils.arrays import Bools, Floats, Ints
from ...utils.text import quoted
from ..options import Options
from ..report import Report
from ..reshaping.stamps import Convention
from ..values.dates import day_numbers, parse_time_after_date
from ..values.numerals import parse_numeral
from ..values.stamp_parsing import (
    CLOSING,
    Times,
    from_days,
    gather_times,
    numeric_stamps,
    read_stamps,
    typed_stamps,
)
from .table import Column, Table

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


@dataclass(frozen=True)
class Timing:
    """The stamp of every row, and the columns it was made from."""

    columns: list[Column]
    times: Times


def find_timing(table: Table, options: Options, report: Report) -> Timing | None:
    """The stamps in the columns that the user names, or else in the likeliest ones."""
    if options.time is None:
        timing = _timing(table.columns, False, options, report)
    else:
        named = _named_columns(table, options.time)
        timing = _timing(named, True, options, report)
        if timing is None:
            raise DataError(
                f"{show_some(named)} holds cells such as {quoted(named[0].sample[0])}, "
                "which are not dates. Give time= (--time) a column of stamps such as "
                "2024-01-31 13:30, or the date and time columns joined by a comma."
            )
        if len(named) == 1 and not (timing.times.seconds % DAY).any():
            others = [column for column in table.columns if column not in named]
            timing = _with_clock(timing, others, False)
    if timing is None or timing.times.hint is not None:
        return timing
    hint = _stated_convention(timing.columns, table.remarks)
    return replace(timing, times=replace(timing.times, hint=hint))


def _named_columns(table: Table, names: object) -> list[Column]:
    if isinstance(names, (list, tuple)) and names:
        return [table.column(name) for name in names]
    try:
        return [table.column(names)]
    except DataError:
        if "," not in str(names):
            raise
        return [table.column(name) for name in str(names).split(",")]


def _timing(
    columns: list[Column], chosen: bool, options: Options, report: Report
) -> Timing | None:
    timing = (
        _from_text(columns, options, report)
        or _from_parts(columns)
        or _from_numbers(columns, chosen, report)
    )
    if timing is None or _varies(timing.times):
        return timing
    return _with_clock(timing, [c for c in columns if c not in timing.columns], chosen)


def _varies(times: Times) -> bool:
    within = times.seconds[times.valid] % DAY
    return bool(len(within) and np.ptp(within))


def read_dates(column: Column, options: Options, report: Report) -> Timing | None:
    """The dates in one column of labels, if that is what it holds."""
    return _from_text([column], options, report) or _from_numbers(
        [column], False, report
    )


def _from_text(
    columns: list[Column], options: Options, report: Report
) -> Timing | None:
    dated = [column for column in columns if column.kind == "date"]
    if not dated:
        return None
    # A day of export or of a station's opening is the same all the way down.
    variety = {column: len(set(column.sample)) for column in dated}
    dated = [column for column in dated if variety[column] > max(variety.values()) / 2]
    column = min(dated, key=lambda column: bool(_END_NAME.search(column.words)))
    if others := [other for other in dated if other is not column]:
        report.notes.append(
            f"Took the stamps in {column} over {show_some(others)} (see --time)."
        )
    if isinstance(column.content, pd.DatetimeIndex):
        return Timing([column], typed_stamps(column.content))
    timed = any(other.kind == "time" for other in columns) or bool(
        _part(columns, "hour")
    )
    return Timing([column], read_stamps(column.cells, options.dayfirst, timed, report))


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


def _from_parts(columns: list[Column]) -> Timing | None:
    year, month, day = (_part(columns, part) for part in ("year", "month", "day"))
    if year and not month and (ordinal := _part(columns, "day of year")):
        (years, known), (count, counted) = map(_whole, map(floats_of, (year, ordinal)))
        ones = np.ones_like(years)
        numbers = day_numbers(years, ones, ones)[0] + count - 1
        within = (count > 0) & (numbers < day_numbers(years + 1, ones, ones)[0])
        return Timing([year, ordinal], from_days(numbers, known & counted & within))
    if year is None or month is None:
        return None
    parts = [year, month] if day is None else [year, month, day]
    fields, valid = zip(*(_whole(floats_of(part)) for part in parts))
    days = np.ones_like(fields[0]) if day is None else fields[2]
    numbers, exist = day_numbers(fields[0], fields[1], days)
    return Timing(parts, from_days(numbers, exist & np.all(valid, axis=0)))


def _from_numbers(columns: list[Column], chosen: bool, report: Report) -> Timing | None:
    for column in columns:
        named = chosen or _DATE_NAME.search(column.words)
        # With no name to go by, only long numbers in order are believed to be stamps.
        if column.kind == "number" and (named or column.name == "column 1"):
            values = floats_of(column)
            if not named and not (values[0] > 1e7 and (values[1:] > values[:-1]).all()):
                continue
            if found := numeric_stamps(values):
                report.notes.append(f"Stamps read as {found[1]}.")
                return Timing([column], found[0])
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


def _with_clock(dates: Timing, columns: list[Column], chosen: bool) -> Timing:
    """Add the time of day, if another column has it."""
    clocks = [column for column in columns if column.kind == "time"]
    if clocks:
        # Date GMT goes with Time GMT; of a start and an end, the start is taken.
        words = set(dates.columns[0].words.split())
        column = min(
            clocks,
            key=lambda c: (
                -len(words & {*c.words.split()}),
                bool(_END_NAME.search(c.words)),
            ),
        )
        codes, levels = column.levels
        clock = gather_times([parse_time_after_date(level) for level in levels], codes)
        return Timing([*dates.columns, column], _filled_down(dates, clock).plus(clock))
    hours = _part(columns, "hour") or (columns[0] if chosen and columns else None)
    if hours is None:
        return dates
    minutes = _part([column for column in columns if column is not hours], "minute")
    counted = _counted_times(floats_of(hours), minutes, dates.times.seconds // DAY)
    used = [hours] if minutes is None else [hours, minutes]
    return Timing(dates.columns + used, _filled_down(dates, counted).plus(counted))


def _filled_down(dates: Timing, clock: Times) -> Times:
    """A date written once for its day holds for as long as the time goes on rising."""
    rising = np.diff(clock.seconds, prepend=DAY + 1) >= 0
    carried = (dates.columns[0].cells == "") & rising
    source = np.maximum.accumulate(np.where(carried, 0, np.arange(len(carried))))
    return Times(dates.times.seconds[source], dates.times.valid[source])


def _counted_times(values: Floats, minutes: Column | None, days: Ints) -> Times:
    """Times from hours 0-23 or 1-24, periods such as 1-48, HHMM, or parts of a day."""
    valid = (values >= 0) & (values <= 2400)
    values = np.where(valid, values, 0)
    top = np.quantile(values, 0.999, method="higher")
    lowest = values[valid].min(initial=np.inf)
    hint: tuple[Convention, str] | None = None
    if minutes is not None:
        extra, known = _whole(floats_of(minutes))
        seconds, valid = values * HOUR + extra * MINUTE, valid & known
    elif top > 300:
        seconds, valid = values // 100 * HOUR + values % 100 * MINUTE, valid & (
            values % 100 < 60
        )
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
    return Times(np.rint(seconds).astype(np.intp), valid & (seconds <= DAY), None, hint)


def _on_the_wall_clock(periods: Floats, days: Ints, count: int) -> Floats:
    """Markets number the periods of a 23- or 25-hour day straight through.

    The file does not say when the clocks change, so that is taken to be at 02:00.
    """
    hour = count // 24
    distinct, day = np.unique(days, return_inverse=True)
    last = np.zeros(len(distinct))
    np.maximum.at(last, day, periods)
    month = (
        distinct.astype("datetime64[D]").astype("datetime64[M]").astype(int) % 12 + 1
    )
    spring = (weekday_of(distinct) == 6) & np.isin(month, (3, 4, 9, 10))
    third = np.bincount(day, periods == 3 * hour, len(distinct)) > 0
    short = spring & third & (last == count - hour) & (distinct < distinct[-1])
    forward = short[day] & (periods > 2 * hour)
    back = (last == count + hour)[day] & (periods > 3 * hour)
    moved: Floats = periods + hour * forward - hour * back
    return moved


def _stated_convention(
    columns: list[Column], remarks: str
) -> tuple[Convention, str] | None:
    for column in columns:
        if _START_NAME.search(column.words):
            return "start", f"the column is named {column}"
        if _END_NAME.search(column.words):
            return "end", f"the column is named {column}"
    if match := _END_REMARK.search(remarks):
        return "end", f"the file says {quoted(match[0])}"
    return None
