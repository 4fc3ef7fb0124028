"""Detecting a table's layout, and which columns hold its readings."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from ...curves.grids import are_quantities, find_points, unwrap
from ...curves.labels import show_some
from ...errors import DataError, option
from ...timing.stamps import Hint, Stamps, has_times_of_day
from ...timing.steps import event_advice
from ...timing.zones import find_zone
from ...utils.arrays import Floats, Ints
from ...utils.report import Report
from ...utils.text import quoted
from ..headers import LABEL_NAME, TOTAL_NAME
from ..options import Options, as_period
from ..table import Column, Table, option_naming, show_columns
from ..time_columns import StampFinder, not_rounded_past
from ..time_zones import TimeZones
from . import Layout
from .checks import stamp_advice
from .long import Labels, Long, as_points
from .timestamped import Timestamped
from .wide import POINT_NAME, YEAR, Wide, are_unlike, flag_columns

_NOT_READINGS = re.compile(
    r"(.* )?(id|code|flag|status|quality|qc|validity|verification)|index|row|no"
    r"|lat(itude)?|lon(g|gitude)?|elevation|altitude|year|month|day|week|weekday|hour"
    r"|unnamed 0|(.* )?(timestamp|epoch)"
)
# Columns with plain names may be the points of a curve if there are this many. A
# judgement: fewer are usually quantities, such as Open, High, Low, Close and Volume.
_FEWEST_UNNAMED = 6
# A register is sought in this many columns, and compared with the use in this many
# rows. These are judgements: a day of minutes shows it, and a wide table stays quick.
_MOST_COLUMNS, _MOST_ROWS = 20, 1500


class LayoutDetector:
    """Chooses the layout of some `rows`. The column `by` names their series."""

    def __init__(
        self,
        table: Table,
        rows: Ints,
        by: Column | None,
        options: Options,
        report: Report,
    ) -> None:
        self.table, self.rows, self.options, self.report = table, rows, options, report
        self.by = by
        self.reserved = {by, *map(table.column, options.where or {})}
        zone = options.timezone and find_zone(options.timezone)
        self.zones = TimeZones(table, zone, report, options.saved_clock)
        self.finder = StampFinder(table, options, report, self.zones)

    def layout(self) -> Layout:
        """The layout that the options ask for, or else the one that the table shows."""
        options = self.options
        if (
            options.aggregate is not None
            and options.step is None
            and not options.difference
        ):
            raise DataError(
                f"{option('aggregate')} needs {option('step')}, the length of the "
                f"intervals, as in {option('step', '1h')}."
            )
        layout = self._detect()
        if options.restates_readings and not isinstance(layout, Timestamped):
            raise DataError(
                f"{option('step')}, {option('aggregate')} and {option('difference')} "
                "are for a record with a stamp and a reading in each row, but this "
                "reads as a table of curves. Leave them out, or name the stamps with "
                f"{option('time')}."
            )
        return layout

    def _detect(self) -> Layout:
        options, table = self.options, self.table
        if options.curve is not None:
            label = self._labels(table.named_columns(options.curve))
            if options.point is not None:
                return self._long(label, table.column(options.point))
            return self._wide(label, asked=True)
        stamps = self.finder.stamps()
        if stamps is None:
            return self._without_stamps()
        is_record = options.time is not None or options.aggregate == "count"
        if not is_record and not has_times_of_day(stamps.take(self.rows)):
            return self._with_dates(stamps)
        return self._record(stamps)

    def _free(self, *used: Column) -> list[Column]:
        taken = self.reserved.union(used)
        return [column for column in self.table.columns if column not in taken]

    def _with_dates(self, stamps: Stamps) -> Layout:
        """The layout of dated rows: the dates label curves, or each has one reading."""
        label, free = _dated(stamps), self._free(*stamps.columns)
        point = self._point_column(label, free)
        if point is None and not self._has_daily_curves(free):
            return self._record(stamps)
        self.zones.doubt_whole_curves(stamps)
        return self._long(label, point) if point else self._wide(label, asked=False)

    def _has_daily_curves(self, free: list[Column]) -> bool:
        if self.options.value is not None or as_period(self.options.period) != "D":
            return False
        flags = flag_columns(free)
        return len(self._on_a_grid([c for c in free if c not in flags])[0]) > 1

    def _without_stamps(self) -> Layout:
        free = self._free()
        if not free or not self._is_label(free):
            return self._wide(None, asked=False)
        label = self._labels(free[:1])
        if point := self._point_column(label, free[1:]):
            return self._long(label, point)
        return self._wide(label, asked=False)

    def _is_label(self, free: list[Column]) -> bool:
        """Whether the first of the `free` columns labels the curves."""
        first = free[0]
        if first.kind != "number":
            return first.kind != "missing"
        if self.table.named:
            if first.name == "column 1" or LABEL_NAME.fullmatch(first.words):
                return True
            grid = self._on_a_grid(free)[0]
            if len(grid) > 1:
                return first not in grid
        # Years or row numbers count up or down, beside readings that do not.
        counts = [_counts(column.floats()[self.rows]) for column in free[:3]]
        return counts == [True, False, False]

    def _point_column(self, label: Labels, free: list[Column]) -> Column | None:
        """The column of points, where each label has one row for each of them."""
        codes = pd.factorize(label.values[self.rows])[0]
        if len(codes) < 2 * (codes.max() + 1) or len(self._on_a_grid(free)[0]) > 3:
            return None
        for column in free[:-1]:
            points, levels = column.levels
            named = POINT_NAME.fullmatch(column.words)
            if len(levels) > len(points) / 2 and not named:
                continue
            kind, found, _ = find_points(levels)
            pairs = len(np.unique(codes * len(levels) + points[self.rows]))
            shown = pairs == len(codes) and kind.startswith(("term", "time", "month"))
            likely = shown or named or not self.table.named
            if likely and len(found) > max(1, len(levels) / 2):
                return column
        return None

    def _labels(self, columns: list[Column]) -> Labels:
        if stamps := self.finder.labels(columns):
            self.zones.doubt_whole_curves(stamps)
            return _dated(stamps)
        if len(columns) > 1:
            return _joined_labels(columns)
        column = columns[0]
        codes, levels = column.levels
        if column.kind == "number":
            numbers = column.floats()
            valid = np.abs(numbers) < 1e15
            numbers = np.where(valid, numbers, 0)
            values = numbers if (numbers % 1).any() else numbers.astype(np.int64)
            expected = "a number like the other labels"
            return Labels((column,), valid, expected, pd.Index(values))
        usable = np.array([bool(x) and not TOTAL_NAME.fullmatch(x) for x in levels])
        return Labels((column,), usable[codes], "a label", pd.Index(levels)[codes])

    def _record(self, stamps: Stamps) -> Layout:
        if step := self.options.step_seconds:
            stamps = not_rounded_past(stamps, step)
        if self.options.aggregate == "count" and self.options.value is None:
            self.report.notes.append(
                f"A log: stamps in {show_some(stamps.columns, 5)}."
            )
            return Timestamped([], stamps, self.options)
        try:
            value = self._value(stamps.columns, not has_times_of_day(stamps))
        except DataError as error:
            is_asked = self.options.step is not None
            advice = "" if is_asked else event_advice(stamps.take(self.rows))
            raise DataError(f"{error}{advice}", code=error.code) from None
        self.report.notes.append(
            f"A timestamped record: readings in {value}, stamps in "
            f"{show_some(stamps.columns, 5)}."
        )
        if self.options.stamps == "auto":
            stamps = replace(stamps, hint=self._hint(stamps, value))
        return Timestamped([value], stamps, self.options)

    def _hint(self, stamps: Stamps, value: Column) -> Hint | None:
        """What the stamps say of their intervals, or else what a running total does."""
        if self.options.difference:
            if stamps.hint is not None and stamps.hint[0] == "start":
                self.report.warn(
                    "each total was taken to be that at the end of the interval which "
                    f"its stamp starts, since {stamps.hint[1]}. Confirm that with "
                    f"{option('stamps', 'start')}. If the meter was read at the stamp, "
                    f"give {option('stamps', 'end')}.",
                    code="stamps_assumed",
                )
            return stamps.hint or ("end", "a running total counts up to its stamp")
        if stamps.hint is not None:
            return stamps.hint
        if saved := self.options.saved_clock:
            return saved.stamps, "as in the model's history"
        rows = self.rows
        if self.by is not None:
            rows = rows[self.by.levels[0][rows] == self.by.levels[0][rows[0]]]
        others = self._free(value, *stamps.columns)
        register = _register_beside(value, others, stamps, rows)
        if register is None:
            return None
        reason = f"{value} is the rise of {register} since the row before"
        self.report.warn(
            f"{reason}, so each stamp was taken to end its interval. Confirm that with "
            f"{option('stamps', 'end')}. If the total was added up afterwards, give "
            f"{option('stamps', 'start')}.",
            code="stamps_assumed",
        )
        return "end", reason

    def _long(self, label: Labels, column: Column) -> Layout:
        if column in label.columns:
            raise DataError(
                f"{option('curve')} and {option('point')} must be two columns."
            )
        codes, levels = column.levels
        points = as_points(levels)[codes]
        expected = "a point like the others, such as 0.5, 00:30 or 3 Mo"
        point = Labels((column,), ~np.isnan(points), expected, pd.Index(points))
        value = self._value((*label.columns, column))
        self.report.notes.append(
            f"A long table: curves in {show_some(label.columns)}, points in {column}, "
            f"readings in {value}."
        )
        return Long([value], [label, point])

    def _value(self, keys: tuple[Column, ...], may_be_wide: bool = False) -> Column:
        """The column of readings: the one that is named, or the only likely one."""
        if self.options.value is not None:
            column = self.table.column(self.options.value)
            if column in keys:
                raise DataError(
                    f"{column} places the readings, so it cannot hold them too. Give "
                    f"{option('value')} another column."
                )
            return column
        free = self._free(*keys)
        numeric = [column for column in free if column.kind == "number"]
        if not numeric:
            raise DataError(
                f"no column beside {show_some(keys)} holds numbers"
                + (f": {free[0]} has {quoted(free[0].sample[0])}" if free else "")
                + ". The file needs a column of readings."
            )
        likely = numeric
        if len(numeric) > 1:
            likely = [c for c in numeric if self._may_be_readings(c)] or numeric
        if len(likely) > 1:
            raise DataError(
                f"{len(likely)} columns could hold the readings: "
                f"{show_columns(likely, 30)}. Choose one with {option('value')}."
                + (self._curve_advice(keys, likely) if may_be_wide else ""),
                code="several_series",
            )
        if passed := [column for column in numeric if column is not likely[0]]:
            self.report.notes.append(
                f"Passed over {show_some(passed)} as constant, a count or a code."
            )
        return likely[0]

    def _curve_advice(self, keys: tuple[Column, ...], columns: list[Column]) -> str:
        """How to read each row as a curve, if the columns could be its points."""
        columns = [column for column in columns if column not in flag_columns(columns)]
        if len(columns) < _FEWEST_UNNAMED or are_unlike(columns):
            return ""
        way = option_naming("curve", keys)
        return f" If each row is a whole curve, give {way}."

    def _may_be_readings(self, column: Column) -> bool:
        if _NOT_READINGS.fullmatch(column.words):
            return False
        cells = pd.factorize(column.content[self.rows])[0]
        own = self.table.owners == 0 if self.table.parts else slice(None)
        numbering = column.name.startswith("column ") and _counts(column.floats()[own])
        return not numbering and bool((cells != cells[0]).any())

    def _on_a_grid(self, free: list[Column]) -> tuple[list[Column], Floats | None]:
        """The columns whose names are points, and their grid.

        In a table with no header, that is every column of numbers, and the grid is
        None.
        """
        numeric = [column for column in free if column.kind in ("number", "missing")]
        if not self.table.named:
            return numeric, None
        named = [column for column in free if not column.name.startswith("column ")]
        # Words may outnumber the readings at one point, and its name still places it.
        # But flags beside the readings, V01 beside H01, are not points.
        worded = find_points([column.name for column in named])
        plain = [column for column in named if column.kind != "text"]
        kind, positions, points = find_points([column.name for column in plain])
        if kind == worded[0]:
            _, positions, points = worded
        else:
            named = plain
        found = [named[position] for position in positions]
        if 2 * len(set(found) & set(numeric)) <= len(numeric):
            return [], None
        if are_quantities(kind, points):
            return [], None
        return found, unwrap(points, kind)

    def _wide(self, label: Labels | None, asked: bool) -> Layout:
        keys = () if label is None else label.columns
        free = self._free(*keys)
        columns, grid = self._on_a_grid(free)
        if grid is None and (flags := flag_columns(free)):
            self.report.warn(
                f"every second column, {show_some(flags)}, holds a few codes beside "
                "readings, and was left out as flags. Blank the readings that they "
                "mark as bad. If they are points too, name them all in a header.",
                code="columns_left_out",
            )
            free = [column for column in free if column not in flags]
            columns, grid = self._on_a_grid(free)
        numeric = [column for column in free if column.kind == "number"]
        unplaced = len(columns) < 2
        if unplaced:
            columns, grid = numeric, None
        self._check_wide(keys, columns, doubtful=unplaced and not asked)
        chosen = set(columns)
        self._report_left_out([column for column in free if column not in chosen])
        labelled = f"labelled by {show_some(keys)}" if keys else "with no labels"
        spacing = "evenly spaced" if grid is None else "named by the header"
        self.report.notes.append(
            f"A wide table: one curve in each row, {labelled}; points {spacing}."
        )
        return Wide(columns, label, grid)

    def _check_wide(
        self, keys: tuple[Column, ...], columns: list[Column], doubtful: bool
    ) -> None:
        first = self.table.columns[0]
        seen = f"found no column of dates ({first} starts {quoted(first.sample[0])})"
        ways = stamp_advice(self.table) or (
            f"Name the stamps with {option('time')} and their form with "
            f"{option('date_format')}, or the columns of a long table with "
            f"{option('curve')}, {option('point')} and {option('value')}."
        )
        if self.options.value is not None:
            raise DataError(
                f"{option('value')} picks the readings of a timestamped record or a "
                f"long table, but this reads as one curve in each row. {ways}"
            )
        if len(columns) < 2:
            raise DataError(
                f"{seen}, and too few columns of numbers for a curve in each "
                f"row. {ways}"
            )
        if doubtful and keys:
            raise DataError(
                f"{seen}, and the names {show_some(columns)} are not points of a grid. "
                f"{ways}{self._curve_advice(keys, columns)}"
            )
        if doubtful:
            self.report.warn(
                f"the names {show_some(columns)} are not points of a grid, so each row "
                f"was read as a curve on evenly spaced points. If it is not: {ways}",
                code="layout_assumed",
            )

    def _report_left_out(self, others: list[Column]) -> None:
        if others:
            self.report.notes.append(f"Left out the columns {show_some(others, 8)}.")
        unexplained = [
            column
            for column in others
            if column.kind == "number"
            and not TOTAL_NAME.fullmatch(column.name)
            and self._may_be_readings(column)
        ]
        if unexplained:
            self.report.warn(
                f"left out {show_some(unexplained)}, which hold numbers but are not "
                "named like the other points. Rename them if they are points too.",
                code="columns_left_out",
            )


def _dated(stamps: Stamps) -> Labels:
    return Labels(stamps.columns, stamps.valid, stamps.expected, stamps.as_labels())


def _joined_labels(columns: list[Column]) -> Labels:
    """Labels such as `2024 3` from several columns, with a column of years first."""
    columns = sorted(columns, key=lambda column: not YEAR.fullmatch(column.sample[0]))
    parts = [pd.Index(levels)[codes] for codes, levels in (c.levels for c in columns)]
    valid = np.all([part != "" for part in parts], axis=0)
    if len(parts) == 2 and "week" in columns[1].words:
        names = parts[0] + "-W" + parts[1].str.zfill(2)
    else:
        names = parts[0].str.cat(parts[1:], sep=" ")
    return Labels(tuple(columns), valid, "a label with all its parts", names)


def _counts(values: Floats) -> bool:
    """Whether `values` count up or down, nearly always by the same whole step."""
    if len(values) < 3 or not (np.abs(values) < 1e15).all() or (values % 1).any():
        return False
    steps = np.diff(values) * np.sign(values[-1] - values[0])
    return bool(steps.min() > 0 and np.mean(steps == steps.min()) > 0.7)


def _register_beside(
    use: Column, others: list[Column], stamps: Stamps, rows: Ints
) -> Column | None:
    """The column whose rise since the row before, and not until the next, is the `use`.

    The two may differ in their unit.
    """
    rows = rows[:_MOST_ROWS]
    rows = rows[stamps.valid[rows]]
    rows = rows[np.argsort(stamps.wall[rows], kind="stable")]
    numeric = [column for column in others if column.kind == "number"][:_MOST_COLUMNS]
    if not numeric or len(rows) < 10:
        return None
    used = _floats(use, rows)
    for column in numeric:
        rises = np.diff(_floats(column, rows))
        if np.mean(rises >= 0) > 0.9:
            if _misfit(used[1:], rises) < _misfit(used[:-1], rises) / 4:
                return column
    return None


def _floats(column: Column, rows: Ints) -> Floats:
    values = Column(column.name, column.content[rows]).floats()
    return np.where(np.abs(values) < 1e100, values, np.nan)


def _misfit(use: Floats, rises: Floats) -> float:
    """How far the ratios of rise and use are from being one number. NaN if unknown."""
    both = (use > 0) & (rises > 0)
    if np.count_nonzero(both) < 8:
        return np.nan
    ratios = np.log(rises[both]) - np.log(use[both])
    return float(np.quantile(np.abs(ratios - np.median(ratios)), 0.75)) + 1e-6
