"""Finding a covariate's outliers, in its history and in the rows that come later.

The history is searched when the model is fitted. Later rows are judged by the range of
the sound values before them, so that no verdict depends on a later row.

A functional covariate's history gets the same search as the curves. A scalar, or a
column of a vector, is flagged where it is a code, or where a wide gap parts it from all
its other values.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
import pandas as pd

from ...curves import Curves, replaced
from ...utils.arrays import Bools, Floats, Ints
from .detectors import outlier_kinds
from .missing_codes import find_codes, is_code, is_customary
from .report import CODE, RANGE, SOUND, OutlierReport, Outliers
from .robust import spans

Table: TypeAlias = pd.DataFrame | Curves
_SEARCHED_AHEAD = 2  # future curves that get the full search, since each costs one
_LONGEST_WILD = 3  # wild values in a row, beyond which they are a change of level
_FEWEST_VALUES = 8  # that can show a range
# How many widths of its range a sound value may lie outside it. As a rule it is one.
_SKEWED_REACH = 10.0  # for a variable with a long tail
_SPARSE_REACH = 1000.0  # for one that mostly has its lowest value, as rain has


@dataclass(frozen=True, eq=False)
class CovariateOutliers:
    """One covariate's outliers so far, and the ranges that judge its later rows."""

    name: str
    headers: tuple[str, ...]  # of a vector
    grid: Floats | None  # of a functional covariate
    ranges: tuple[Range, ...]  # one for each column, or one for all points
    faults: Outliers

    @classmethod
    def find(cls, name: str, table: Table, training: pd.Index) -> CovariateOutliers:
        """Search a covariate at the `training` labels, and then judge its later rows.

        No row's verdict depends on a row that comes after both it and the training.
        """
        rows = np.flatnonzero(table.index.isin(training))
        start, end = (rows[0], rows[-1] + 1) if len(rows) else (0, 0)
        values, index = _copy_of(table)[start:], table.index[start:]
        count = int(end - start)
        headers: tuple[str, ...]
        if isinstance(table, Curves):
            kinds = _kinds_in_curves(values, count)
            headers, grid = (), table.grid
        else:
            kinds = _kinds_in_columns(values, count)
            headers, grid = tuple(map(str, table.columns)), None
        outliers = Outliers.among(values, kinds, index)
        values[kinds != SOUND] = np.nan
        variables = np.split(values[:count], len(headers) or 1, axis=1)
        found = cls(name, headers, grid, tuple(map(_range_of, variables)), outliers)
        return found._judged(values[count:], index[count:])

    def updated(self, table: Table, settled: pd.Index) -> CovariateOutliers:
        """Judge the rows of `table`, but for the `settled` ones, which will stay."""
        values, index = _copy_of(table), table.index
        values[index.isin(settled)] = np.nan
        sent = pd.DataFrame(values, index).reindex(self.faults.index).to_numpy()
        standing = self.faults.where(np.isnan(sent) | (sent == self.faults.values))
        values[values == standing.values_at(index)] = np.nan
        return replace(self, faults=standing)._judged(values, index)

    def cleaned(self, table: Table) -> Table:
        """`table` with NaN for its outliers."""
        if not len(self.faults):
            return table
        values = _copy_of(table)
        values[values == self.faults.values_at(table.index)] = np.nan
        if isinstance(table, Curves):
            return replaced(table, values=values)
        return pd.DataFrame(values, table.index, table.columns)

    def report(self, outliers: Outliers) -> OutlierReport:
        """The report on some or all of this covariate's outliers."""
        points: Sequence[float | str | None] = self.headers
        if self.grid is not None:
            points = self.grid.tolist()
        elif len(points) == 1:
            points = [None]
        usual = (self.ranges[0].low + self.ranges[0].high) / 2
        return OutlierReport(self.name, outliers, outliers.index, points, usual)

    def _judged(self, values: Floats, index: pd.Index) -> CovariateOutliers:
        parts = np.split(values, len(self.ranges), axis=1)
        marks, ranges = zip(*map(Range.judge, self.ranges, parts))
        faulty, kinds = np.hstack(marks), np.full(values.shape, SOUND)
        kinds[faulty] = [CODE if is_customary(x) else RANGE for x in values[faulty]]
        found = Outliers.among(values, kinds, index)
        return replace(self, ranges=ranges, faults=self.faults.plus(found))


@dataclass(frozen=True)
class Range:
    """The lowest and highest sound values so far, and how far a new one may lie out."""

    low: float
    high: float
    reach: float  # in widths of the range
    streak: int = 0  # how many rows in a row have just been wild

    def is_wild(self, value: float) -> bool:
        """Whether `value` lies too far out to be believed."""
        gap, width = max(self.low - value, value - self.high), self.high - self.low
        # A quantity that was never near zero, such as a load, does not fall to it.
        collapsed = value < self.low / 100 and self.low > width / 2 and self.reach < 2
        return width > 0 and (gap > self.reach * width or collapsed)

    def with_value(self, value: float) -> Range:
        """The range that also holds `value`."""
        return replace(self, low=min(self.low, value), high=max(self.high, value))

    def judge(self, rows: Floats) -> tuple[Bools, Range]:
        """Which values of `rows`, (rows, k), are faulty, and the range after them.

        Each row is judged by those before it alone, so none looks past an origin.
        """
        faulty, state = np.zeros(rows.shape, dtype=bool), self
        outside = (rows < self.low) | (rows > self.high)
        previous = -1
        for row in np.flatnonzero(outside.any(axis=1)).tolist():
            state = state if row == previous + 1 else replace(state, streak=0)
            points, previous = np.flatnonzero(outside[row]), row
            faulty[row, points], state = state._judge_row(rows[row, points].tolist())
        later = ~np.isnan(rows[previous + 1 :]).all()
        return faulty, replace(state, streak=0) if later else state

    def _judge_row(self, values: list[float]) -> tuple[list[bool], Range]:
        middle = (self.low + self.high) / 2
        nearest = np.clip(values, self.low, self.high).tolist()
        codes = [is_code(value, near, middle) for value, near in zip(values, nearest)]
        wild = [
            self.streak < _LONGEST_WILD and not code and self.is_wild(value)
            for value, code in zip(values, codes)
        ]
        faulty = [code or far for code, far in zip(codes, wild)]
        state = replace(self, streak=self.streak + 1 if any(wild) else 0)
        for value, bad in zip(values, faulty):
            state = state if bad else state.with_value(value)
        return faulty, state


def _copy_of(table: Table) -> Floats:
    # Under NumPy 2 and pandas 2.2, np.array does not copy a frame.
    return np.asarray(table, dtype=float).copy()


def _kinds_in_curves(values: Floats, count: int) -> Ints:
    """Search the first `count` curves together, and the next few one by one."""
    kinds = np.full(values.shape, SOUND)
    kinds[:count] = outlier_kinds(values[:count])
    for row in range(count, len(values))[:_SEARCHED_AHEAD]:
        kinds[row] = outlier_kinds(values[: row + 1])[row]
    return kinds


def _kinds_in_columns(values: Floats, count: int) -> Ints:
    """Search the first `count` values of each variable."""
    kinds = np.full(values.shape, SOUND)
    for column, marks in zip(values[:count].T, kinds[:count].T):
        coded = np.isin(column, find_codes(column))
        marks[_find_wild(np.where(coded, np.nan, column))] = RANGE
        marks[coded] = CODE
    return kinds


def _range_of(values: Floats) -> Range:
    """The range of these sound values. A long tail earns a longer reach."""
    known = values[~np.isnan(values)]
    if not len(known):
        return Range(0.0, 0.0, _SPARSE_REACH)
    low, middle, high = np.quantile(known, [0, 0.5, 1]).tolist()
    shorter = min(middle - low, high - middle)
    if len(known) < _FEWEST_VALUES or not shorter:  # as with holidays, or rain
        return Range(low, high, _SPARSE_REACH)
    if shorter < 0.2 * (high - low):
        return Range(low, high, _SKEWED_REACH)
    return Range(low, high, 1 + 20 / len(known))


def _find_wild(values: Floats) -> Bools:
    """Which values of one variable's history a wide gap parts from all the others."""
    ordered = np.sort(values[~np.isnan(values)])
    spare = max(len(ordered) // 20, 2)
    wild = np.zeros(len(values), dtype=bool)
    if len(ordered) < _FEWEST_VALUES + 2 * spare:
        return wild
    sound = _range_of(ordered[spare:-spare])
    if sound.reach == _SPARSE_REACH:
        return wild
    # The bulk alone understates the range, and so the gap that a sound value may have.
    sound = replace(sound, reach=1.5 * sound.reach)
    for pair in zip(ordered[spare - 1 :: -1].tolist(), ordered[-spare:].tolist()):
        for value in pair:
            sound = sound if sound.is_wild(value) else sound.with_value(value)
    beyond = np.flatnonzero((values < sound.low) | (values > sound.high))
    for start, stop in zip(*spans(beyond)):
        wild[start:stop] = stop - start <= _LONGEST_WILD
    return wild
