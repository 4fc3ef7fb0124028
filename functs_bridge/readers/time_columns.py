"""Which columns of a table say when each row was read, and the stamps in them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..curves.labels import show_some
from ..errors import DataError, option
from ..timing.dates import parse_formatted, parse_time_after_date
from ..timing.days import DAY, HOUR, calendar_fields, days_since_1970, is_leap
from ..timing.stamps import (
    Hint,
    Stamps,
    formatted_stamps,
    has_times_of_day,
    numeric_stamps,
    read_stamps,
    times_of_day,
    typed_stamps,
)
from ..utils.arrays import Bools, Ints, Texts, distinct, is_increasing, spread
from ..utils.report import Report
from ..utils.text import quoted
from .options import Options
from .table import Column, Table, joined_names, option_naming, texts_of
from .time_zones import END_NAME, TimeZones, is_clear
from .values.date_parts import (
    counted_times,
    dates_by_name,
    dates_by_position,
    named_part,
)
from .values.unpadded_dates import are_unpadded, unpadded_stamps

_DATE_NAME = re.compile(
    r"date|time|datum|zeit|fecha|epoch|stamp|yyyymm|\b(day|dt|ts|ds)\b"
)
# Names that say little, which JSON gives to stamps in Unix time.
_AXIS_NAME = re.compile(r"column 2|index|[tx]|(.* )?(start|end|from|unix|at)( .*)?")
_START_NAME = re.compile(r"\b(start|starting|begin|beginn|beginning|from|von|debut)\b")
# The second half of a second, in a time of day or in Unix time of any unit.
_LATE = re.compile(r":59[.,][5-9]|^\d{9}9(\.[5-9]|[5-9]\d\d(\d{3})*(\.\d*)?$)")
_END_REMARK = re.compile(
    r"(hour|interval)[- ]ending|end of (the |each )?(hour|interval|averaging)", re.I
)


@dataclass(frozen=True)
class StampFinder:
    """Finds the stamps of a table, or the dates that label its rows.

    In its methods, `chosen` means that the user named the columns.
    """

    table: Table
    options: Options
    report: Report
    zones: TimeZones

    def stamps(self) -> Stamps | None:
        """The stamps in the columns that the user names, or else in the likeliest."""
        if self.options.time is not None:
            stamps = self._in_named(self.table.named_columns(self.options.time))
        elif saved := self._saved_columns():
            stamps = self._in_named(saved)
        elif found := self._in_columns(self._unclaimed(), chosen=False):
            stamps = found
            self._refuse_other_columns(stamps)
            self.zones.doubt_utc_beside_local(stamps)
        else:
            return None
        stamps = _in_row_order(stamps, self.table, self.report)
        hint = stamps.hint or _stated_convention(stamps.columns, self.table)
        return self.zones.apply(replace(stamps, hint=hint))

    def _saved_columns(self) -> list[Column]:
        """The columns that a saved model's stamps came from, if the table has all."""
        saved = self.options.saved_clock
        try:
            columns = [self.table.column(x) for x in saved.columns] if saved else []
        except DataError:
            return []
        # A column with no name of its own may be another in this file.
        is_unnamed = any(column.name.startswith("column ") for column in columns)
        return [] if is_unnamed and columns[0].kind != "date" else columns

    def _refuse_other_columns(self, stamps: Stamps) -> None:
        """Refuse to guess anew which stamps continue those of a saved model."""
        saved = self.options.saved_clock
        if saved is None or not saved.columns or stamps.offsets is not None:
            return
        if saved.columns == tuple(column.name for column in stamps.columns):
            return
        dated = [column for column in self.table.columns if column.kind == "date"]
        has_choice = len(set(dated) - set(stamps.columns)) > 0
        # A zone that only one of the two states says nothing of the other.
        is_stated = is_clear(self.zones.headings(stamps)[-1])
        is_settled = is_stated and saved.source_zone is not None
        if not is_settled and (has_choice or is_stated or saved.stated_zone):
            names = show_some([quoted(name) for name in saved.columns])
            raise DataError(
                f"the model's stamps came from {names}, "
                f"which this file lacks. If {show_some(stamps.columns)} is on the same "
                f"clock, give {option_naming('time', stamps.columns)}."
            )

    def labels(self, columns: list[Column]) -> Stamps | None:
        """The dates that all of `columns` make together, if they do."""
        stamps = self._dates(columns, chosen=len(columns) > 1)
        if stamps is not None and not has_times_of_day(stamps):
            stamps = self._with_times(stamps, columns, chosen=False)
        if stamps is None or len(stamps.columns) < len(columns):
            return None
        return self.zones.apply(stamps)

    def _unclaimed(self) -> list[Column]:
        """The columns that may hold stamps: all but the one named as the readings."""
        value = self.options.value
        readings = None if value is None else self.table.column(value)
        return [c for c in self.table.columns if c is not readings or c.kind == "date"]

    def _in_named(self, named: list[Column]) -> Stamps:
        stamps = self._in_columns(named, chosen=True)
        if stamps is None:
            raise DataError(
                f"{show_some(named)} holds cells such as {quoted(named[0].sample[0])}, "
                "which are not dates of a known form. Describe them with "
                f"{option('date_format')}, or give {option('time')} other columns: the "
                "date and the time, or the year, month, day and hour, joined by "
                "commas."
            )
        if len(named) == 1 and not (stamps.wall % DAY).any():
            return self._with_times(stamps, self._unclaimed(), chosen=False)
        if unused := [column for column in named if column not in stamps.columns]:
            self.report.warn(
                f"the stamps in {show_some(stamps.columns)} were read without "
                f"{show_some(unused)}. If that is a part of them, describe all the "
                f"parts with {option('date_format')}, with spaces between them.",
                code="stamps_assumed",
            )
        return stamps

    def _in_columns(self, columns: list[Column], chosen: bool) -> Stamps | None:
        dates = self._dates(columns, chosen)
        if dates is None or has_times_of_day(dates):
            return dates
        return self._with_times(dates, columns, chosen)

    def _dates(self, columns: list[Column], chosen: bool) -> Stamps | None:
        if self.options.date_format is not None:
            return _formatted(columns, self.options.date_format)
        dates = self._from_unpadded(columns, chosen) or self._from_text(columns)
        dates = dates or dates_by_name(columns)
        packed = columns[0].kind == "number" and len(columns[0].sample[0]) > 4
        if chosen and not packed and (dates is None or _lacks_a_day(dates, columns)):
            dates = dates_by_position(columns, self.options, self.report) or dates
        return dates or self._from_numbers(columns, chosen)

    def _from_text(self, columns: list[Column]) -> Stamps | None:
        dated = [column for column in columns if column.kind == "date"]
        if not dated:
            return None
        # A day of export or of a station's opening is the same all the way down.
        variety = {column: len(set(column.sample)) for column in dated}
        most = max(variety.values())
        # So is the local date in a file of one day, but that has its own times.
        times = {x for c in columns if c.kind == "time" for x in c.words.split()}
        timed_dates = [c for c in dated if most == 2 and times & {*c.words.split()}]
        dated = [c for c in dated if variety[c] > most / 2 or c in timed_dates]
        column = min(dated, key=_names_an_end)
        if others := [other for other in dated if other is not column]:
            self.report.notes.append(
                f"Took the stamps in {column} over {show_some(others)} (see "
                f"{option('time')})."
            )
        if isinstance(column.content, pd.DatetimeIndex):
            return replace(typed_stamps(column.content), columns=(column,))
        timed = any(c.kind == "time" for c in columns) or named_part(columns, "hour")
        dayfirst, saved = self.options.dayfirst, self.options.saved_clock
        if dayfirst is None and saved is not None:
            dayfirst = saved.dayfirst
        stamps = read_stamps(column.cells, dayfirst, bool(timed), self.report)
        return replace(stamps, columns=(column,))

    def _from_numbers(self, columns: list[Column], chosen: bool) -> Stamps | None:
        for column in columns:
            named = chosen or _DATE_NAME.search(column.words)
            if column.kind == "number" and (named or self._may_be_stamps(column)):
                values = column.floats()
                if found := numeric_stamps(values, self.table.epoch, chosen):
                    self.report.notes.append(f"Stamps read as {found[1]}.")
                    return replace(found[0], columns=(column,))
        return None

    def _may_be_stamps(self, column: Column) -> bool:
        """With no name to go by, only long numbers in order are believed."""
        is_first, is_json = column.name == "column 1", self.table.unit == "record"
        if not (is_first or (is_json and _AXIS_NAME.fullmatch(column.words))):
            return False
        values = column.floats()
        steps = np.sign(np.diff(values))
        is_long = values[0] > 1e7 or (is_json and np.median(np.abs(values)) > 1e8)
        if column.name != "column 2" and is_long and (steps > 0).all():
            return True
        # Today's Unix time may also fall, or start again with each file or series.
        is_recent = any(1 <= values[0] / 1000**power < 2.2 for power in (3, 4, 5, 6))
        is_ordered = abs(np.nansum(steps)) > max(np.count_nonzero(steps) / 2, 10)
        return is_recent and is_ordered and (is_json or bool(self.table.parts))

    def _from_unpadded(self, columns: list[Column], chosen: bool) -> Stamps | None:
        for column in columns[:1] if chosen else columns:
            named = chosen or _DATE_NAME.search(column.words)
            if (named or column is columns[0]) and are_unpadded(column, bool(named)):
                return unpadded_stamps(column, self.options.dayfirst, self.report)
        return None

    def _with_times(self, dates: Stamps, columns: list[Column], chosen: bool) -> Stamps:
        """Add the time of day, if another of `columns` has it."""
        others = [column for column in columns if column not in dates.columns]
        days = self.zones.dates_for_times(dates)
        if clocks := [column for column in others if column.kind == "time"]:
            return _with_written_times(days, clocks, others)
        if chosen:
            parts = [column for column in others if column.kind != "date"][:2]
            if len(parts) == 2 and named_part(parts[:1], "minute"):
                parts.reverse()
        else:
            parts = self._parts_by_name(dates, others)
        if not parts:
            return dates
        zone = self.zones.zone_of_periods(days, parts)
        times = counted_times(
            parts, days.wall // DAY, zone, self._fewest_periods(parts)
        )
        return _combined(days, times, parts)

    def _fewest_periods(self, parts: list[Column]) -> int:
        """A day's periods, as far as is known. Part of a day cannot show them."""
        saved = self.options.saved_clock
        if saved and self.options.step is None and parts[0].name in saved.columns:
            return DAY // max(saved.step, 1)
        return 24

    def _parts_by_name(self, dates: Stamps, others: list[Column]) -> list[Column]:
        """The columns named for hours and minutes, where their cells bear that out."""
        parts: list[Column] = []
        spans = dates.wall // DAY
        for part in ("hour", "minute"):
            column = named_part(others, part)
            if column is None:
                break
            codes = pd.factorize(np.nan_to_num(column.floats(), nan=-1))[0]
            verdict = "yes" if column.words == part else _divides(spans, codes)
            if verdict == "steady":
                verdict = self._judge_steady(column, dates, parts)
            if verdict == "no":
                break
            if verdict == "unsure":
                way = option_naming("time", [*dates.columns, *parts])
                self.report.warn(
                    f"{column} was taken as the stamps' {part} on its name alone. If "
                    f"it is no part of them, give {way}. If it is, add it.",
                    code="stamps_assumed",
                )
            parts.append(column)
            spans = spans * (codes.max() + 1) + codes
        return parts

    def _judge_steady(self, column: Column, dates: Stamps, hours: list[Column]) -> str:
        """Whether a column with one value is part of the stamps, as in `_divides`.

        A constant minute is usual in YY MM DD hh mm. Anywhere else it is a reading.
        """
        if not hours:
            return "yes"
        if self.table.columns.index(column) != self.table.columns.index(hours[0]) + 1:
            return "no"
        return "yes" if len(dates.columns) > 1 else "unsure"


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
            fits = [bool(parse_formatted(cell, form)) for cell in _joined(run, rows)]
            if np.mean(fits) > 0.3:
                stamps = formatted_stamps(_joined(run, slice(None)), form)
                return replace(stamps, columns=run)
    for column in columns:
        if isinstance(column.content, pd.DatetimeIndex):
            return replace(typed_stamps(column.content), columns=(column,))
    named = [column for column in columns if _DATE_NAME.search(column.words)]
    shown = max(columns, key=lambda column: (column.kind == "date", column in named))
    raise DataError(
        f"no column is written as {quoted(form)}: {shown} has "
        f"{quoted(shown.sample[0])}. Give {option('date_format')} codes for the whole "
        "cell, as '%d/%m/%Y %H:%M' is for 31/01/2024 13:30."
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
    """`dates` at the times in the best suited of the columns `clocks`.

    Date GMT goes with Time GMT. Of a start and an end, the start is taken.
    """
    words = set(dates.columns[0].words.split())
    starts_first = sorted(clocks, key=_names_an_end)
    column = max(starts_first, key=lambda c: len(words & set(c.words.split())))
    parts = [column, *filter(_holds_am_or_pm, others)][:2]
    written = column.cells if len(parts) == 1 else _joined(parts, slice(None))
    codes, cells = pd.factorize(written)
    times = times_of_day([parse_time_after_date(cell) for cell in cells], codes)
    return _combined(dates, times, parts)


def _holds_am_or_pm(column: Column) -> bool:
    return {cell.lower().replace(".", "") for cell in column.sample} == {"am", "pm"}


def _names_an_end(column: Column) -> bool:
    return bool(END_NAME.search(column.words))


def _combined(dates: Stamps, times: Stamps, columns: list[Column]) -> Stamps:
    """`dates` at `times`. A blank date repeats the one above while the time rises."""
    if not dates.valid.all():
        rising = np.diff(times.wall, prepend=DAY + 1) >= 0
        carried = (dates.columns[0].cells == "") & rising
        own_rows = np.where(carried, 0, np.arange(len(carried)))
        dates = dates.take(np.maximum.accumulate(own_rows))
    stamps = replace(dates.at(times), columns=(*dates.columns, *columns))
    if times.valid.all():
        return stamps
    timeless = dates.valid & ~times.valid & (columns[0].cells == "")
    return replace(stamps, timeless=timeless if timeless.any() else None)


def _stated_convention(columns: tuple[Column, ...], table: Table) -> Hint | None:
    """Whether the header or the title says that stamps start or end intervals."""
    for column in columns:
        if _START_NAME.search(column.words):
            return "start", f"the column is named {column}"
        if END_NAME.search(column.words):
            return "end", f"the column is named {column}"
    if match := _END_REMARK.search(f"{table.remarks} {joined_names(table.columns)}"):
        return "end", f"the file says {quoted(match[0])}"
    return None


# Stamps that would shuffle rows which are in order, if they were taken as written.


def _in_row_order(stamps: Stamps, table: Table, report: Report) -> Stamps:
    """`stamps`, corrected if that puts all the rows in order."""
    if len(stamps.wall) < 3 or not stamps.valid.all() or is_increasing(stamps.wall):
        return stamps
    # Files may come in any order, so the step from one to the next says nothing.
    within = np.diff(table.owners) == 0 if table.parts else slice(None)
    moved = _past_midnight(stamps, within, report)
    return moved or _typical_year(stamps, report) or stamps


def _past_midnight(
    stamps: Stamps, within: Bools | slice, report: Report
) -> Stamps | None:
    """For rows that keep their date after midnight, as a gas day's do."""
    days, times = np.divmod(stamps.wall, DAY)
    # The first date may start late, and so may a file.
    openings = times[1:][within][np.diff(days)[within] != 0]
    opening = openings[0] if len(openings) else times[0]
    late = times < opening
    falls = ((np.diff(days) == 0) & ~late[:-1] & late[1:])[within]
    steps = np.diff(stamps.wall + DAY * late)[within]
    # When the clocks go back, a few steps may not be forward.
    if not falls.any() or steps.min() < -HOUR or np.mean(steps > 0) <= 0.95:
        return None
    if stamps.timeless is not None and opening + times.max() != DAY:
        return None  # a date alone below its hours is their total
    moved = replace(stamps, wall=stamps.wall + DAY * late)
    if not times[late].any():
        return replace(moved, hint=("end", "each date's rows close with 00:00"))
    report.warn(
        "the rows of each date run on past midnight, so those after it were given the "
        "next day's date. If the date is meant as written, sort the rows by time.",
        code="stamps_assumed",
    )
    return moved


def _typical_year(stamps: Stamps, report: Report) -> Stamps | None:
    """For a typical weather year, which takes each month from a different year."""
    days = (stamps.wall - stamps.is_ending) // DAY
    years, months, dates = calendar_fields(days)
    jumps = np.diff(years)
    in_order = (np.diff(31 * months + dates) >= 0).all()
    by_month = not jumps[np.diff(months) == 0].any()
    if not (in_order and by_month and jumps.min() < 0 and len(distinct(days)) > 60):
        return None
    # Such a year has no 29 February, so a leap year would have a gap.
    year = years[0] + is_leap(days[:1].astype("datetime64[D]"))[0]
    moved, exist = days_since_1970(np.full_like(years, year), months, dates)
    if not exist.all():
        return None
    report.warn(
        f"the rows run through one calendar year, but their years jump between "
        f"{years.min()} and {years.max()}, as in a typical weather year. All were "
        f"dated {year}. If the years are meant as written, sort the rows by time.",
        code="stamps_assumed",
    )
    return replace(stamps, wall=stamps.wall + DAY * (moved - days))


def not_rounded_past(stamps: Stamps, step: int) -> Stamps:
    """`stamps`, where an event at 09:59:59.7 is back in the interval that it was in.

    Stamps are rounded to the second, which suits a logger that aims at round times.
    """
    rows = np.flatnonzero(stamps.valid & (stamps.wall % step == 0))
    if len(rows) > len(stamps.wall) / 5:
        return stamps
    wall = stamps.wall.copy()
    for column in stamps.columns:
        cells = texts_of(column.content[rows])
        wall[rows] -= np.array([bool(_LATE.search(x)) for x in cells], dtype=np.intp)
    return replace(stamps, wall=wall)
