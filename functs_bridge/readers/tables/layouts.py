"""The three ways in which a table holds curves, and making the curves from each."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...curves import Curves, replaced
from ...curves.calendar_text import DAY
from ...curves.labels import show_some
from ...errors import DataError
from ...utils.arrays import Bools, Floats, Ints
from ...utils.limits import check_size
from ...utils.text import counted, quoted
from ..options import Options
from ..report import Place, Report
from ..reshaping.cutting import cut_record
from ..reshaping.pivoting import pivot
from ..reshaping.placing import StackedError, refuse_stray_dates
from ..reshaping.stamps import Stamps
from ..values.readings import Numbers, doubt_extremes
from .finding import SUMMARY
from .table import Column

_A_STAMP = (
    "a valid stamp of the years 1678 to 2261, in the same order of day and month as "
    "the others (--dayfirst, --monthfirst, --date-format)"
)


@dataclass(frozen=True)
class Labels:
    """Each row's label, or each row's point."""

    columns: tuple[Column, ...]
    valid: Bools
    expected: str  # completes "which is not ..."
    values: pd.Index

    @classmethod
    def of_stamps(cls, stamps: Stamps) -> "Labels":
        """Dates as labels."""
        return cls(stamps.columns, stamps.valid, _A_STAMP, stamps.as_labels())


@dataclass(frozen=True)
class Timestamped:
    """A stamp and a reading in each row."""

    readings: list[Column]
    stamps: Stamps
    options: Options

    @property
    def keys(self) -> list[Stamps]:
        return [self.stamps]

    def make(self, rows: Ints, values: Floats, place: Place, report: Report) -> Curves:
        stamps = self.stamps.take(rows)
        return cut_record(stamps, values[:, 0], self.options, place, report)


@dataclass(frozen=True)
class Long:
    """A curve's label, a point and a reading in each row."""

    readings: list[Column]
    curve: Labels
    point: Labels

    @property
    def keys(self) -> list[Labels]:
        return [self.curve, self.point]

    def make(self, rows: Ints, values: Floats, place: Place, report: Report) -> Curves:
        names = self.curve.values[rows]
        _refuse_stray_labels(names, ~np.isnan(values[:, 0]), place)
        points = self.point.values.to_numpy()[rows]
        return pivot(names, points, values[:, 0], place, report)


@dataclass(frozen=True)
class Wide:
    """A whole curve in each row."""

    readings: list[Column]
    label: Labels | None
    grid: Floats | None

    @property
    def keys(self) -> list[Labels]:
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
            return replaced(curves, index=pd.RangeIndex(len(curves)))
        _note_absent_days(curves.index, report)
        return curves


# Each has the columns of `readings`, the `keys` that place a row, and a way to `make`
# curves from the (rows, columns) readings in some rows.
Layout = Timestamped | Long | Wide


def make_curves(layout: Layout, numbers: Numbers, rows: Ints, report: Report) -> Curves:
    """The curves in some `rows` of a table."""
    for key in layout.keys:
        rows = _placed_rows(key, numbers, rows, report)
    values = numbers.take(rows, report)
    if np.isnan(values).all():
        raise DataError(
            f"there is no reading in {show_some(numbers.columns)}: every cell is empty "
            "or marks a missing one. Check value= (--value) and na= (--na)."
        )
    doubt_extremes(values, report)
    return layout.make(rows, values, lambda row: numbers.table.place(rows[row]), report)


def _placed_rows(
    key: Stamps | Labels, numbers: Numbers, rows: Ints, report: Report
) -> Ints:
    """`rows` without remarks and subtotals. A reading that has no place is refused."""
    table, valid = numbers.table, key.valid[rows]
    expected = _A_STAMP if isinstance(key, Stamps) else key.expected
    lost = rows[~valid]
    if not len(lost):
        return rows
    for row in lost[~np.isnan(numbers.values[lost]).all(axis=1)]:
        cells = [column.cells[row].strip() for column in key.columns]
        if not any(map(SUMMARY.fullmatch, cells)):
            raise DataError(
                f"{table.place(row)} has {quoted(' '.join(cells))} in "
                f"{show_some(key.columns)}, which is not {expected}. Correct the "
                "line, or remove it."
            )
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
        refuse_stray_dates(days, usual, lambda row: place(rows[row]))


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
