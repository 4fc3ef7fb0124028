"""Which columns of a table say when each row was read."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...curves.calendar_text import DAY
from ...curves.clock import find_zone, parse_offset
from ...curves.labels import show_some
from ...errors import DataError
from ...utils.arrays import Ints
from ...utils.text import quoted
from ..formats.cells import spread
from ..formats.packed import Texts, factorized
from ..options import Options, spelt
from ..report import Report
from ..reshaping.stamps import Hint, Stamps, typed_stamps
from ..reshaping.zoning import in_zone
from ..values.dates import parse_time_after_date
from ..values.stamp_parsing import (
    formatted_stamps,
    gather_times,
    numeric_stamps,
    parse_formatted,
    read_stamps,
)
from .date_parts import (
    counted_times,
    dates_by_name,
    dates_by_position,
    floats_of,
    named_part,
)
from .row_order import in_row_order
from .table import Column, RawTable, joined_names

_DATE_NAME = re.compile(
    r"date|time|datum|zeit|fecha|epoch|stamp|yyyymm|\b(day|dt|ts|ds)\b"
)
_UTC_NAME = re.compile(  # time_utc, HourUTC or GMT+01:00, but not GMT/BST
    r"(?:(?<![A-Za-z])(?i:utc|gmt)|(?<=[a-z])(?:UTC|GMT|Utc))"
    r"(?![A-Za-z/]) ?([+-][\d:]+)?"
)
_UTC_REMARK = re.compile(  # "All data GMT", but not a header's "Time GMT"
    r"(?:all (?:data|times)|(?:data|times|stamps)(?: are| in)|time ?zone:?)"
    r"(?: are)?(?: in)? +((?:utc|gmt)\b(?! offset)\S*)",
    re.IGNORECASE,
)
_END_NAME = re.compile(
    r"\b(end|ending|ended|ende|he|to|until|bis|fin)\b|(hour|time)end"
)
_START_NAME = re.compile(r"\b(start|starting|begin|beginn|beginning|from|von|debut)\b")
_END_REMARK = re.compile(
    r"(hour|interval)[- ]ending|end of (the |each )?(hour|interval|averaging)", re.I
)


@dataclass(frozen=True)
class StampFinder:
    """Finds the stamps of a table, or the dates that label its rows."""

    table: RawTable
    options: Options
    report: Report

    def stamps(self) -> Stamps | None:
        """The stamps in the columns that the user names, or else in the likeliest."""
        if self.options.time is None:
            stamps = self._in(self._unclaimed(), chosen=False)
        else:
            stamps = self._in_named(self.table.named_columns(self.options.time))
        if stamps is None:
            return None
        stamps = in_row_order(stamps, self.report)
        hint = stamps.hint or _stated_convention(stamps.columns, self.table.remarks)
        return self._zoned(replace(stamps, hint=hint))

    def labels(self, columns: list[Column]) -> Stamps | None:
        """The dates that all of `columns` make together, if they do."""
        stamps = self._dates(columns, chosen=len(columns) > 1)
        if stamps is not None and not has_times_of_day(stamps):
            stamps = self._with_times(stamps, columns, chosen=False)
        if stamps is None or len(stamps.columns) < len(columns):
            return None
        return self._zoned(stamps)

    def _unclaimed(self) -> list[Column]:
        """The columns but for that of the readings, whatever its name."""
        value = self.options.value
        readings = None if value is None else self.table.column(value)
        return [c for c in self.table.columns if c is not readings or c.kind == "date"]

    def _in_named(self, named: list[Column]) -> Stamps:
        stamps = self._in(named, chosen=True)
        if stamps is None:
            raise DataError(
                f"{show_some(named)} holds cells such as {quoted(named[0].sample[0])}, "
                "which are not dates of a known form. Describe them with date_format= "
                "(--date-format), or give time= (--time) other columns: the date and "
                "the time, or the year, month, day and hour, joined by commas."
            )
        if len(named) == 1 and not (stamps.wall % DAY).any():
            return self._with_times(stamps, self._unclaimed(), chosen=False)
        if unused := [column for column in named if column not in stamps.columns]:
            self.report.doubts.append(
                f"the stamps in {show_some(stamps.columns)} were read without "
                f"{show_some(unused)}. If that is a part of them, describe all the "
                "parts with date_format= (--date-format), with spaces between them."
            )
        return stamps

    def _in(self, columns: list[Column], chosen: bool) -> Stamps | None:
        dates = self._dates(columns, chosen)
        if dates is None or has_times_of_day(dates):
            return dates
        return self._with_times(dates, columns, chosen)

    def _dates(self, columns: list[Column], chosen: bool) -> Stamps | None:
        if self.options.date_format is not None:
            return _formatted(columns, self.options.date_format)
        dates = self._from_text(columns) or dates_by_name(columns)
        packed = columns[0].kind == "number" and len(columns[0].sample[0]) > 4
        if chosen and not packed and (dates is None or _lacks_a_day(dates, columns)):
            dayfirst = self.options.dayfirst
            dates = dates_by_position(columns, dayfirst, self.report) or dates
        return dates or self._from_numbers(columns, chosen)

    def _from_text(self, columns: list[Column]) -> Stamps | None:
        dated = [column for column in columns if column.kind == "date"]
        if not dated:
            return None
        # A day of export or of a station's opening is the same all the way down.
        variety = {column: len(set(column.sample)) for column in dated}
        dated = [c for c in dated if variety[c] > max(variety.values()) / 2]
        column = min(dated, key=_names_an_end)
        if others := [other for other in dated if other is not column]:
            self.report.notes.append(
                f"Took the stamps in {column} over {show_some(others)} (see --time)."
            )
        if isinstance(column.content, pd.DatetimeIndex):
            return replace(typed_stamps(column.content), columns=(column,))
        timed = any(c.kind == "time" for c in columns) or named_part(columns, "hour")
        dayfirst = self.options.dayfirst
        stamps = read_stamps(column.written, dayfirst, bool(timed), self.report)
        return replace(stamps, columns=(column,))

    def _from_numbers(self, columns: list[Column], chosen: bool) -> Stamps | None:
        for column in columns:
            named = chosen or _DATE_NAME.search(column.words)
            if column.kind == "number" and (named or column.name == "column 1"):
                values = floats_of(column)
                # With no name to go by, only long numbers in order are believed.
                rising = values[0] > 1e7 and (values[1:] > values[:-1]).all()
                if not (named or rising):
                    continue
                if found := numeric_stamps(values, self.table.epoch):
                    self.report.notes.append(f"Stamps read as {found[1]}.")
                    return replace(found[0], columns=(column,))
        return None

    def _with_times(self, dates: Stamps, columns: list[Column], chosen: bool) -> Stamps:
        """Add the time of day, if another of `columns` has it."""
        others = [column for column in columns if column not in dates.columns]
        if clocks := [column for column in others if column.kind == "time"]:
            return _with_written_times(dates, clocks, others)
        if chosen:
            parts = [column for column in others if column.kind != "date"][:2]
            if len(parts) == 2 and named_part(parts[:1], "minute"):
                parts.reverse()
        else:
            parts = self._parts_by_name(dates, others)
        if not parts:
            return dates
        zone = self.options.timezone and find_zone(self.options.timezone)
        minutes = parts[1] if len(parts) > 1 else None
        times = counted_times(parts[0], minutes, dates.wall // DAY, zone)
        return _combined(dates, times, parts)

    def _parts_by_name(self, dates: Stamps, others: list[Column]) -> list[Column]:
        """The columns named for hours and minutes, where their cells bear that out."""
        parts: list[Column] = []
        spans = dates.wall // DAY
        for part in ("hour", "minute"):
            column = named_part(others, part)
            if column is None:
                break
            codes = pd.factorize(np.nan_to_num(floats_of(column), nan=-1))[0]
            verdict = "yes" if column.words == part else _divides(spans, codes)
            if verdict == "steady":
                verdict = self._judge_steady(column, dates, parts)
            if verdict == "no":
                break
            if verdict == "unsure":
                time = joined_names([*dates.columns, *parts])
                self.report.doubts.append(
                    f"{column} was taken as the stamps' {part} on its name alone. If "
                    f"it is no part of them, give {spelt(time=time)}. If it is, add it."
                )
            parts.append(column)
            spans = spans * (codes.max() + 1) + codes
        return parts

    def _judge_steady(self, column: Column, dates: Stamps, hours: list[Column]) -> str:
        """A steady minute is usual in YY MM DD hh mm, and a reading anywhere else."""
        if not hours:
            return "yes"
        if self.table.columns.index(column) != self.table.columns.index(hours[0]) + 1:
            return "no"
        return "yes" if len(dates.columns) > 1 else "unsure"

    def _zoned(self, stamps: Stamps) -> Stamps:
        if self.options.timezone is None:
            return stamps
        remark = _UTC_REMARK.search(self.table.remarks)
        names = joined_names(stamps.columns)
        named = _UTC_NAME.search(names if remark is None else f"{names} {remark[1]}")
        if named and stamps.offsets is None and has_times_of_day(stamps):
            offset = parse_offset(named[1] or "") or 0
            stamps = replace(stamps, offsets=np.full_like(stamps.wall, offset))
            self.report.notes.append(f"Stamps read as {named[0]}, as the file says.")
        return in_zone(stamps, find_zone(self.options.timezone))


def has_times_of_day(stamps: Stamps) -> bool:
    """Whether the stamps show more than one time of day."""
    for rows in (slice(1000), slice(None)):  # the first few nearly always settle it
        within = stamps.wall[rows][stamps.valid[rows]] % DAY
        if len(within) and np.ptp(within):
            return True
    return False


def _lacks_a_day(dates: Stamps, columns: list[Column]) -> bool:
    """Whether a third column follows a year and a month that are named so."""
    by_month = len(dates.columns) == 2 and named_part(list(dates.columns), "month")
    return bool(by_month) and len(columns) > 2


def _formatted(columns: list[Column], form: str) -> Stamps:
    """The stamps in the first column, or run of columns, that is written in `form`."""
    rows = spread(len(columns[0].content), 20)
    for count in range(1, min(form.count(" ") + 1, len(columns)) + 1):
        for start in range(min(len(columns) - count + 1, 50)):
            run = tuple(columns[start : start + count])
            fits = [
                parse_formatted(cell, form) is not None for cell in _joined(run, rows)
            ]
            if np.mean(fits) > 0.3:
                stamps = formatted_stamps(_joined(run, slice(None)), form)
                return replace(stamps, columns=run)
    for column in columns:
        if isinstance(column.content, pd.DatetimeIndex):
            return replace(typed_stamps(column.content), columns=(column,))
    shown = max(
        columns, key=lambda c: (c.kind == "date", bool(_DATE_NAME.search(c.words)))
    )
    raise DataError(
        f"no column is written as {quoted(form)}: {shown} has "
        f"{quoted(shown.sample[0])}. Give date_format= (--date-format) codes for the "
        "whole cell, as '%d/%m/%Y %H:%M' is for 31/01/2024 13:30."
    )


def _joined(columns: Sequence[Column], rows: Ints | slice) -> Texts:
    cells: Texts = columns[0].cells[rows]
    for column in columns[1:]:
        cells = cells + " " + column.cells[rows]
    return cells


def _divides(spans: Ints, codes: Ints) -> str:
    """Whether `codes` number the parts of each day or hour in `spans`.

    Hours and minutes come round again in every span. Readings, such as a minimum or a
    heart rate, do not. The answer is "yes", "no", "unsure", or "steady" for one time.
    """
    counts = np.bincount(codes)
    if counts.max() >= 0.9 * len(codes):
        return "steady"
    per_span = len(pd.unique(spans * len(counts) + codes)) / len(pd.unique(spans))
    if per_span < 1.2:
        return "no"
    return "yes" if per_span >= max(1.5, 0.4 * len(counts)) else "unsure"


def _with_written_times(
    dates: Stamps, clocks: list[Column], others: list[Column]
) -> Stamps:
    """Date GMT goes with Time GMT. Of a start and an end, the start is taken."""
    words = set(dates.columns[0].words.split())
    starts_first = sorted(clocks, key=_names_an_end)
    column = max(starts_first, key=lambda c: len(words & set(c.words.split())))
    parts = [column, *filter(_holds_am_or_pm, others)][:2]
    written = column.written if len(parts) == 1 else _joined(parts, slice(None))
    codes, cells = factorized(written)
    times = gather_times([parse_time_after_date(cell) for cell in cells], codes)
    return _combined(dates, times, parts)


def _holds_am_or_pm(column: Column) -> bool:
    return {cell.lower().replace(".", "") for cell in column.sample} == {"am", "pm"}


def _names_an_end(column: Column) -> bool:
    return bool(_END_NAME.search(column.words))


def _combined(dates: Stamps, times: Stamps, columns: list[Column]) -> Stamps:
    """A date written once for its day holds for as long as the time goes on rising."""
    if not dates.valid.all():
        rising = np.diff(times.wall, prepend=DAY + 1) >= 0
        carried = (dates.columns[0].cells == "") & rising
        own_rows = np.where(carried, 0, np.arange(len(carried)))
        dates = dates.take(np.maximum.accumulate(own_rows))
    return replace(dates.at(times), columns=(*dates.columns, *columns))


def _stated_convention(columns: tuple[Column, ...], remarks: str) -> Hint | None:
    for column in columns:
        if _START_NAME.search(column.words):
            return "start", f"the column is named {column}"
        if _END_NAME.search(column.words):
            return "end", f"the column is named {column}"
    if match := _END_REMARK.search(remarks):
        return "end", f"the file says {quoted(match[0])}"
    return None
