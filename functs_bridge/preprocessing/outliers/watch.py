"""The faults of a covariate, in its history and in the rows that come later."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
import pandas as pd

from ...curves import Curves, replaced, widened
from ...utils.arrays import Floats
from .codes import find_codes, is_customary
from .detection import CODE, RANGE, find_faults
from .faults import Faults, collect
from .ranges import Range, find_wild, range_of

Table: TypeAlias = pd.DataFrame | Curves
_SEARCHED_AHEAD = 2  # future curves that get the full search; each one costs another


@dataclass(frozen=True, eq=False)
class Watch:
    """What is known of one covariate's faults.

    A fit keeps no readings of a covariate, so later rows are judged by its range.
    """

    name: str
    headers: tuple[str, ...]  # of a vector
    grid: Floats | None  # of a functional covariate
    ranges: tuple[Range, ...]  # one for each column, or one for all points
    faults: Faults

    def after(self, table: Table, settled: pd.Index) -> Watch:
        """This watch, having seen `table`. It cannot change the `settled` rows."""
        table = self._in_order(table)
        if not self._fits(table):
            return self  # the encoder names what is wrong
        values, index = _copy_of(table), table.index
        values[index.isin(settled)] = np.nan
        sent = pd.DataFrame(values, index).reindex(self.faults.index).to_numpy()
        standing = self.faults.where(np.isnan(sent) | (sent == self.faults.values))
        values[values == standing.values_at(index)] = np.nan
        return replace(self, faults=standing)._judged(values, index)

    def cleaned(self, table: Table) -> Table:
        """`table` with NaN for its flagged readings."""
        ordered = self._in_order(table)
        if not (len(self.faults) and self._fits(ordered)):
            return table
        values = _copy_of(ordered)
        values[values == self.faults.values_at(table.index)] = np.nan
        if isinstance(ordered, Curves):
            return replaced(ordered, values=values)
        return pd.DataFrame(values, ordered.index, ordered.columns)

    def _judged(self, values: Floats, index: pd.Index) -> Watch:
        parts = np.split(values, len(self.ranges), axis=1)
        marks, ranges = zip(*map(Range.judge, self.ranges, parts))
        positions = np.flatnonzero(np.hstack(marks))
        kinds = [CODE if is_customary(v) else RANGE for v in values.flat[positions]]
        found = collect(values, index, positions, np.array(kinds, dtype=np.intp))
        return replace(self, ranges=ranges, faults=self.faults.plus(found))

    def _in_order(self, table: Table) -> Table:
        if isinstance(table, Curves):
            return table if self.grid is None else widened(table, self.grid)
        headers = list(map(str, table.columns))
        if headers == list(self.headers) or sorted(headers) != sorted(self.headers):
            return table
        return table.iloc[:, [headers.index(header) for header in self.headers]]

    def _fits(self, table: Table) -> bool:
        alike = isinstance(table, Curves) == (self.grid is not None)
        return alike and np.shape(table)[1] == self.faults.values.shape[1]


def watch(name: str, table: Table, training: pd.Index) -> Watch:
    """Search a covariate at the `training` labels, and then judge its later rows.

    No row's verdict depends on a row that comes after both it and the training.
    """
    rows = np.flatnonzero(table.index.isin(training))
    start, end = (rows[0], rows[-1] + 1) if len(rows) else (0, 0)
    values, index = _copy_of(table)[start:], table.index[start:]
    count = int(end - start)
    headers: tuple[str, ...]
    if isinstance(table, Curves):
        faults = _faults_of_curves(values, index, count)
        headers, grid, parts = (), table.grid, 1
    else:
        faults = _faults_of_columns(values[:count], index)
        headers, grid, parts = tuple(map(str, table.columns)), None, values.shape[1]
    values[~np.isnan(faults.values_at(index))] = np.nan
    ranges = tuple(map(range_of, np.split(values[:count], parts, axis=1)))
    return Watch(name, headers, grid, ranges, faults)._judged(
        values[count:], index[count:]
    )


def _copy_of(table: Table) -> Floats:
    # Under NumPy 2 and pandas 2.2, np.array does not copy a frame.
    return np.asarray(table, dtype=float).copy()


def _faults_of_curves(values: Floats, index: pd.Index, count: int) -> Faults:
    found = [np.array(find_faults(values[:count]))]
    for row in range(count, len(values))[:_SEARCHED_AHEAD]:
        later = np.array(find_faults(values[: row + 1]))
        found.append(later[:, later[0] >= row * values.shape[1]])
    return collect(values, index, *np.hstack(found))


def _faults_of_columns(values: Floats, index: pd.Index) -> Faults:
    kinds = np.full(values.shape, -1)
    for column, marks in zip(values.T, kinds.T):
        coded = np.isin(column, find_codes(column[:, None]))
        marks[find_wild(np.where(coded, np.nan, column))] = RANGE
        marks[coded] = CODE
    positions = np.flatnonzero(kinds >= 0)
    return collect(values, index, positions, kinds.flat[positions])
