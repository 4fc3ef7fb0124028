"""Curves from a long table of curve, point and value."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...curves import Curves, assemble, labels, replaced
from ...curves.grids import find_points
from ...errors import DataError
from ...utils.arrays import Floats, Ints, as_floats
from ...utils.limits import check_size
from ...utils.text import counted, quoted
from ..report import Place, Report
from ..values.text_labels import read_labels
from .placing import average_into, find_doubles, judge_doubles

_SPARSE = 0.05  # share of a table's cells that have a reading
_MOST_SPARSE = 1_000_000  # cells of such a table that a fit gets through in seconds


def pivot_long(frame: pd.DataFrame, curve: Any, point: Any, value: Any) -> Curves:
    """One curve for each label in column `curve`, on all the points that occur."""
    if not isinstance(frame, pd.DataFrame):
        raise DataError(
            f"expected a pandas DataFrame, got {type(frame).__name__}. For a file, use "
            "read_curves(path, curve=..., point=..., value=...)."
        )
    names, places, readings = (_column(frame, name) for name in (curve, point, value))
    if len({curve, point, value}) < 3:
        raise DataError("curve, point and value must name three different columns.")
    values = as_floats(readings, f"the readings in column {quoted(value)}")
    if places.dtype.kind in "fiu":
        points = as_floats(places, f"the points in column {quoted(point)}")
    else:
        codes, distinct = pd.factorize(places)
        points = np.append(as_points(list(distinct)), np.nan)[codes]
    unplaced = (names.isna().to_numpy() | np.isnan(points)) & ~np.isnan(values)
    if unplaced.any():
        row = int(np.argmax(unplaced))
        raise DataError(
            f"row {row} (counting from 0) has a reading for the curve "
            f"{quoted(names.iloc[row])} at the point {quoted(places.iloc[row])}. Each "
            "needs a label, and a point such as 0.5, 00:30 or 3 Mo."
        )
    rows = np.flatnonzero(names.notna().to_numpy() & ~np.isnan(points))
    report = Report()
    codes, distinct = pd.factorize(pd.Index(names.iloc[rows]))
    index = read_labels(distinct)[codes]
    curves = pivot(
        index, points[rows], values[rows], lambda row: f"row {rows[row]}", report
    )
    return report.attach(curves)


def _column(frame: pd.DataFrame, name: Any) -> pd.Series:
    names = list(frame.columns)
    if names.count(name) == 1:
        return frame[name]
    if name not in names and name is not None and name in frame.index.names:
        return frame.index.get_level_values(name).to_series()
    raise DataError(
        f"the frame needs one column {quoted(name)}, and has {names.count(name)}. Its "
        f"columns are {labels.show_some(names, 20)}."
    )


def as_points(cells: Sequence[object]) -> Floats:
    """The point that each cell names, NaN where it is not of the usual kind."""
    _, positions, found = find_points(cells)
    points = np.full(len(cells), np.nan)
    points[positions] = found
    return points


def pivot(
    names: pd.Index, points: Floats, values: Floats, place: Place, report: Report
) -> Curves:
    """Curves from each reading's label and point. Empty ones at either end go."""
    read = np.flatnonzero(~np.isnan(values))
    grid, columns = np.unique(points, return_inverse=True)
    if not len(read) or len(grid) < 2:
        raise DataError(
            f"curves need readings at 2 or more points, got "
            f"{counted(len(read), 'reading')} at {counted(len(grid), 'point')}. Check "
            "the columns given as point and value (--point, --value)."
        )
    index, rows = _in_order(names)
    first, last = rows[read].min(), rows[read].max()
    shape = int(last - first + 1), len(grid)
    _check_shared(len(read), *shape, report)
    check_size(*shape)
    cells = (rows[read] - first) * len(grid) + columns[read]
    doubled, one, other = find_doubles(cells, values[read])
    judge_doubles(read[one], read[other], len(read), "curve and point", place, report)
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
    """Curves that each have their own points make a table of little but gaps."""
    if readings >= _SPARSE * curves * points:
        return
    message = (
        f"the curves share almost no points: {readings:,} readings lie on {points:,} "
        f"different ones, so each curve has about {readings / curves:.0f} of those. "
        "Round the points to a grid that the curves have in common."
    )
    if curves * points > _MOST_SPARSE:
        raise DataError(message)
    report.doubts.append(message)


def _in_order(names: pd.Index) -> tuple[pd.Index, Ints]:
    """The distinct labels from oldest to newest, and each reading's place in them."""
    codes, distinct = pd.factorize(names)
    if isinstance(distinct, pd.CategoricalIndex) and not distinct.ordered:
        distinct = pd.Index(list(distinct))
    order = label_order(distinct)
    return distinct[order], np.argsort(order)[codes]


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
