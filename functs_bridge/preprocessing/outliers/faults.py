"""The flagged readings of one series."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...curves.labels import joined
from ...utils.arrays import Bools, Floats, Ints
from .detection import find_faults


@dataclass(frozen=True, eq=False)
class Faults:
    """The rows of a series that have a flagged reading, with NaN for the others."""

    index: pd.Index
    values: Floats  # (rows, points)
    kinds: Floats  # (rows, points): places in `KINDS`, as a saved array holds floats

    def __len__(self) -> int:
        return int(np.count_nonzero(~np.isnan(self.values)))

    @property
    def rows(self) -> Ints:
        """The rows' numbers, where those are their labels."""
        numbers: Ints = self.index.to_numpy(dtype=np.intp)
        return numbers

    def values_at(self, index: pd.Index) -> Floats:
        """The flagged readings at these labels, (labels, points); NaN elsewhere."""
        return self._at(self.values, index)

    def where(self, kept: Bools) -> Faults:
        """Those that `kept`, (rows, points), marks."""
        kept = kept & ~np.isnan(self.values)
        rows = kept.any(axis=1)
        values, kinds = np.where(kept, [self.values, self.kinds], np.nan)[:, rows]
        return Faults(self.index[rows], values, kinds)

    def since(self, row: int) -> Faults:
        """Those from this row on, where rows are labelled by their numbers."""
        return self.where((self.rows >= row)[:, None])

    def without(self, others: Faults) -> Faults:
        """Those that are not among the `others` with the same value."""
        return self.where(self.values != others.values_at(self.index))

    def plus(self, newer: Faults) -> Faults:
        """These and the `newer` ones, which win where both have a reading."""
        if not (len(self) and len(newer)):
            return newer if len(newer) else self
        index = joined(self.index, newer.index[~newer.index.isin(self.index)])
        values, kinds = (
            np.where(np.isnan(new), old, new)
            for old, new in (
                (self._at(self.values, index), newer._at(newer.values, index)),
                (self._at(self.kinds, index), newer._at(newer.kinds, index)),
            )
        )
        return Faults(index, values, kinds)

    def _at(self, table: Floats, index: pd.Index) -> Floats:
        result = np.full((len(index), table.shape[1]), np.nan)
        if len(table):
            rows = self.index.get_indexer(index)
            result[rows >= 0] = table[rows[rows >= 0]]
        return result


def collect(values: Floats, index: pd.Index, positions: Ints, kinds: Ints) -> Faults:
    """The readings at these flat `positions` of `values`, whose rows have `index`."""
    if not len(positions):
        return Faults(index[:0], *np.empty((2, 0, values.shape[1])))
    rows, points = np.divmod(positions, values.shape[1])
    distinct, places = np.unique(rows, return_inverse=True)
    tables = np.full((2, len(distinct), values.shape[1]), np.nan)
    tables[:, places, points] = values[rows, points], kinds
    return Faults(index[distinct], *tables)


def search(values: Floats) -> Faults:
    """The faults among `values`, (curves, points), labelled by row number."""
    return collect(values, pd.RangeIndex(len(values)), *find_faults(values))
