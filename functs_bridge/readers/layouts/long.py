"""A long table: a curve's label, a point and a reading in each row."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...curves import Curves, assemble, labels, replaced
from ...curves.grids import find_points
from ...errors import DataError, option
from ...timing.records import check_doubles, find_doubles, refuse_stray_dates
from ...timing.resampling import average_into
from ...utils.arrays import Bools, Floats, Ints
from ...utils.limits import check_size
from ...utils.report import Place, Report
from ...utils.text import counted
from ..table import Column

# If a smaller share of the curves' cells has a reading, the curves have no common grid.
# A judgement: nineteen of twenty readings would have to be made up.
_SPARSE = 0.05
# Such a table is refused if it has more cells. A judgement: a fit of that many still
# takes only seconds.
_MOST_SPARSE = 1_000_000


@dataclass(frozen=True)
class Labels:
    """Each row's label, or each row's point."""

    columns: tuple[Column, ...]
    valid: Bools
    expected: str  # completes "which is not ..."
    values: pd.Index


@dataclass(frozen=True)
class Long:
    """A curve's label, a point and a reading in each row."""

    readings: list[Column]
    keys: list[Labels]  # the curves' labels, and the points

    def make(self, rows: Ints, values: Floats, place: Place, report: Report) -> Curves:
        names, points = (key.values[rows] for key in self.keys)
        refuse_stray_labels(names, ~np.isnan(values[:, 0]), place)
        return pivot(names, points.to_numpy(), values[:, 0], place, report)


def pivot(
    names: pd.Index, points: Floats, values: Floats, place: Place, report: Report
) -> Curves:
    """Curves from each reading's label and point, without empty ones at the ends."""
    read = np.flatnonzero(~np.isnan(values))
    grid, columns = np.unique(points, return_inverse=True)
    if not len(read) or len(grid) < 2:
        raise DataError(
            "curves need readings at 2 or more points, got "
            f"{counted(len(read), 'reading')} at {counted(len(grid), 'point')}. Check "
            f"the columns given as {option('point')} and {option('value')}."
        )
    codes, index = pd.factorize(names)
    if isinstance(index, pd.CategoricalIndex) and not index.ordered:
        index = pd.Index(list(index))
    order = label_order(index)
    index, rows = index[order], np.argsort(order)[codes]
    first, last = rows[read].min(), rows[read].max()
    shape = int(last - first + 1), len(grid)
    _check_shared(len(read), *shape, report)
    check_size(*shape)
    cells = (rows[read] - first) * len(grid) + columns[read]
    doubled, one, other = find_doubles(cells, values[read])
    check_doubles(read[one], read[other], len(read), "curve and point", place, report)
    if doubled:
        report.notes.append(f"Averaged {counted(doubled, 'doubled reading')}.")
    if dropped := len(index) - shape[0]:
        report.notes.append(f"Dropped {counted(dropped, 'empty curve')} at the ends.")
    table = average_into(shape, cells, values[read])
    if missing := np.count_nonzero(np.isnan(table)):
        report.notes.append(f"Missing: {missing:,} of {table.size:,} readings.")
    curves = assemble(table, grid, index[first : last + 1])
    return replaced(curves, blank_ends=(dropped, "curve"))


def _check_shared(readings: int, curves: int, points: int, report: Report) -> None:
    """Warn of curves that share almost no points, or refuse very many."""
    if readings >= _SPARSE * curves * points:
        return
    message = (
        f"the curves share almost no points: {readings:,} readings lie on {points:,} "
        f"different ones, so each curve has about {readings / curves:.0f} of those. "
        "Round the points to a grid that the curves have in common."
    )
    if curves * points > _MOST_SPARSE:
        raise DataError(message)
    report.warn(message, code="layout_assumed")


def label_order(distinct: pd.Index) -> Ints:
    """The order from oldest to newest, or the given one if the labels do not say."""
    ranked = isinstance(distinct, pd.CategoricalIndex) and distinct.ordered
    if ranked or labels.is_ordered(distinct):
        return np.asarray(distinct.argsort())
    given = np.arange(len(distinct))
    texts = [str(label) for label in distinct]
    numbers = [[int(n) for n in re.findall(r"\d{1,18}", text)] for text in texts]
    # "day 12" and "2024-W01" say where they belong. "1/2" and "B" do not.
    alike = len({re.sub(r"\d+", "0", text) for text in texts}) == 1
    if not alike or not all(len(found) == 1 or found[:1] > [999] for found in numbers):
        return given
    falls = sum(before > after for before, after in zip(numbers, numbers[1:]))
    if falls == 1 and len(texts) > 2 and numbers[-1] < numbers[0]:
        return given  # week 1 follows week 52
    return np.array(sorted(range(len(texts)), key=numbers.__getitem__))


def as_points(cells: Sequence[object]) -> Floats:
    """The point that each cell names, NaN where it is not of the usual kind."""
    _, positions, found = find_points(cells)
    points = np.full(len(cells), np.nan)
    points[positions] = found
    return points


def refuse_stray_labels(names: pd.Index, read: Bools, place: Place) -> None:
    """Refuse a date far from the rest, among the rows that are `read`."""
    rows = np.flatnonzero(read)
    if isinstance(names, pd.DatetimeIndex):
        days = names.to_numpy()[rows].astype("datetime64[D]").astype(np.intp)
        steps = np.diff(np.unique(days))
        usual = int(np.quantile(steps, 0.5, method="lower")) if len(steps) else 1
        refuse_stray_dates(days, usual, lambda row: place(rows[row]))
