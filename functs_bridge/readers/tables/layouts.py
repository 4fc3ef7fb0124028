"""The three ways in which a table holds curves, and making the curves from each."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
import pandas as pd

from ...curves import Curves, altered
from ...curves.calendar_text import DAY
from ...curves.clock import as_dates
from ...curves.labels import show_some
from ...errors import DataError
from ...utils.arrays import Bools, Floats, Ints
from ...utils.text import counted, quoted
from ..options import Options
from ..report import Place, Report
from ..reshaping.cutting import cut_record
from ..reshaping.pivoting import pivot
from ..reshaping.placing import StackedError, check_size, refuse_strays
from ..reshaping.stamps import Stamps
from ..values.readings import Numbers, doubt_extremes
from ..values.stamp_parsing import INTERVALS
from .finding import SUMMARY
from .table import Column, Table
from .time_columns import Timing

_A_STAMP = (
    "a valid stamp of the years 1678 to 2261, in the same order of day and month as "
    "the others (--dayfirst, --monthfirst)"
)


@dataclass(frozen=True)
class Key:
    """What places each row: its stamp, its curve's label or its point."""

    columns: list[Column]
    valid: Bools
    expected: str  # completes "which is not ..."


@dataclass(frozen=True)
class Labels(Key):
    """A key with a label or a point for each row."""

    values: pd.Index

    @classmethod
    def of_stamps(cls, timing: Timing) -> "Labels":
        """Dates as labels."""
        times = timing.times
        seconds = np.where(times.valid, times.seconds, 0).astype("datetime64[s]")
        return cls(timing.columns, times.valid, _A_STAMP, as_dates(seconds))


class Layout(Protocol):
    """How a table's rows become curves."""

    @property
    def keys(self) -> list[Key]:
        """What places each row."""

    def make(self, rows: Ints, values: Floats, place: Place, report: Report) -> Curves:
        """Curves from `values`, the (rows, columns) readings in `rows`."""


@dataclass(frozen=True)
class Record:
    """A stamp and a reading in each row."""

    timing: Timing
    options: Options

    @property
    def keys(self) -> list[Key]:
        return [Key(self.timing.columns, self.timing.times.valid, _A_STAMP)]

    def make(self, rows: Ints, values: Floats, place: Place, report: Report) -> Curves:
        times, options = self.timing.times, self.options
        stamps = Stamps(times.seconds, times.offsets, times.zone, times.hint)
        stamps = stamps.take(rows)
        convention = "auto" if times.hint == INTERVALS else options.stamps
        return cut_record(
            stamps, values[:, 0], options.period, convention, place, report
        )


@dataclass(frozen=True)
class Long:
    """A curve's label, a point and a reading in each row."""

    curve: Labels
    point: Labels

    @property
    def keys(self) -> list[Key]:
        return [self.curve, self.point]

    def make(self, rows: Ints, values: Floats, place: Place, report: Report) -> Curves:
        names = self.curve.values[rows]
        _refuse_stray_labels(names, ~np.isnan(values[:, 0]), place)
        points = self.point.values.to_numpy()[rows]
        return pivot(names, points, values[:, 0], place, report)


@dataclass(frozen=True)
class Wide:
    """A whole curve in each row."""

    label: Labels | None
    grid: Floats | None

    @property
    def keys(self) -> list[Key]:
        return [] if self.label is None else [self.label]

    def make(self, rows: Ints, values: Floats, place: Place, report: Report) -> Curves:
        check_size(*values.shape)
        count, width = values.shape
        grid = np.linspace(0, 1, width) if self.grid is None else self.grid
        if self.label is None:
            names = pd.RangeIndex(count)
        else:
            names = self.label.values[rows]
            _refuse_stray_labels(names, ~np.isnan(values).all(axis=1), place)
            _refuse_doubled_labels(names, values, place)
        curves = pivot(
            names.repeat(width),
            np.tile(grid, count),
            values.ravel(),
            lambda cell: place(cell // width),
            report,
        )
        if self.label is None:
            return altered(curves, index=pd.RangeIndex(len(curves)))
        _note_absent_days(curves.index, report)
        return curves


def make_curves(layout: Layout, numbers: Numbers, rows: Ints, report: Report) -> Curves:
    """The curves in some `rows` of a table."""
    table = numbers.table
    for key in layout.keys:
        rows = _placed_rows(key, table, numbers, rows, report)
    values = numbers.take(rows, report)
    if np.isnan(values).all():
        raise DataError(
            f"there is no reading in {show_some(numbers.columns)}: every cell is empty "
            "or marks a missing one. Check value= (--value) and na= (--na)."
        )
    doubt_extremes(values, report)
    return layout.make(rows, values, lambda row: table.place(rows[row]), report)


def _placed_rows(
    key: Key, table: Table, numbers: Numbers, rows: Ints, report: Report
) -> Ints:
    """`rows` without remarks and subtotals. A reading that has no place is refused."""
    valid = key.valid[rows]
    lost = rows[~valid]
    for row in lost[~np.isnan(numbers.values[lost]).all(axis=1)]:
        cells = [column.cells[row].strip() for column in key.columns]
        if not any(map(SUMMARY.fullmatch, cells)):
            raise DataError(
                f"{table.place(row)} has {quoted(' '.join(cells))} in "
                f"{show_some(key.columns)}, which is not {key.expected}. Correct the "
                "line, or remove it."
            )
    if len(lost):
        report.notes.append(
            f"Skipped {counted(len(lost), 'row')} of remarks or totals, first on "
            f"{table.place(lost[0])}."
        )
    placed: Ints = rows[valid]
    return placed


def _refuse_stray_labels(names: pd.Index, read: Bools, place: Place) -> None:
    rows = np.flatnonzero(read)
    if isinstance(names, pd.DatetimeIndex):
        days = names.to_numpy()[rows].astype("datetime64[D]").astype(np.intp)
        steps = np.diff(np.unique(days))
        usual = int(np.quantile(steps, 0.5, method="lower")) if len(steps) else 1
        refuse_strays(days, usual, lambda row: place(rows[row]))


def _refuse_doubled_labels(names: pd.Index, values: Floats, place: Place) -> None:
    """Two different curves under one label are never averaged."""
    codes = pd.factorize(names)[0]
    first = np.unique(codes, return_index=True)[1][codes]
    differ = np.flatnonzero((np.abs(values - values[first]) > 0).any(axis=1))
    if len(differ):
        row = int(differ[0])
        raise StackedError(
            f"{place(int(first[row]))} and {place(row)} give different curves for "
            f"{quoted(show_some([names[row]]))}. Remove one, or keep one series with "
            "where= (--where COLUMN=VALUE)."
        )


def _note_absent_days(index: pd.Index, report: Report) -> None:
    if not isinstance(index, pd.DatetimeIndex) or len(index) < 3:
        return
    steps = np.diff(index.to_numpy().astype("datetime64[s]").astype(np.intp))
    if np.median(steps) == DAY and (absent := int((steps // DAY - 1).clip(0).sum())):
        report.notes.append(
            f"Rows count as consecutive curves, across {counted(absent, 'day')} "
            "without a row."
        )
