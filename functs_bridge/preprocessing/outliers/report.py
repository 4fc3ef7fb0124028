"""The outliers that were found in one series, as a record, as a table and in words."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...curves import Curves
from ...curves.labels import joined, show
from ...errors import option
from ...timing.clock import Clock
from ...timing.days import DAY, MINUTE
from ...utils.arrays import Bools, Floats, Ints
from ...utils.text import counted
from .robust import median, sample

# A saved model holds each kind's place in this table, so a new kind goes last.
_MEANINGS = {
    "code": "a code for no reading",
    "dead": "a dead sensor",
    "stuck": "a stuck sensor",
    "curve": "the whole curve far off",
    "spike": "a spike",
    "range": "far outside its range",
    "shock": "a shock, far off the trend",
}
KINDS = tuple(_MEANINGS)
SOUND, CODE, DEAD, STUCK, CURVE, SPIKE, RANGE, SHOCK = range(-1, len(KINDS))
_MOST_NAMED = 5  # places in one warning, so that it stays a few lines long


def describe_cumulative() -> str:
    """What to say of a running total, and the way out."""
    return (
        "the readings only count up, like a cumulative meter's. To forecast the use in "
        f"each interval, read them with {option('difference', True)}"
    )


@dataclass(frozen=True, eq=False)
class Outliers:
    """The rows of a series that have an outlier, with NaN for their sound readings."""

    index: pd.Index  # row numbers for the curves, and labels for a covariate
    values: Floats  # (rows, points)
    kinds: Floats  # (rows, points): places in `KINDS`, as a saved array holds floats

    @classmethod
    def among(cls, values: Floats, kinds: Ints, index: pd.Index) -> Outliers:
        """Those `values` whose entry in `kinds` is not `SOUND`. `index` labels rows."""
        if kinds.max(initial=SOUND) == SOUND:  # as a rule, so it is worth the shortcut
            return cls(index[:0], *np.empty((2, 0, values.shape[1])))
        rows = np.flatnonzero((kinds != SOUND).any(axis=1))
        tables = np.where(kinds[rows] != SOUND, [values[rows], kinds[rows]], np.nan)
        return cls(index[rows], *tables)

    def __len__(self) -> int:
        return int(np.count_nonzero(~np.isnan(self.values)))

    @property
    def rows(self) -> Ints:
        """The rows' numbers, where those are their labels."""
        numbers: Ints = self.index.to_numpy(dtype=np.intp)
        return numbers

    def values_at(self, index: pd.Index) -> Floats:
        """The outliers at these labels, (labels, points); NaN elsewhere."""
        return self._at(self.values, index)

    def where(self, kept: Bools) -> Outliers:
        """Those that `kept`, (rows, points), marks."""
        kept = kept & ~np.isnan(self.values)
        rows = kept.any(axis=1)
        values, kinds = np.where(kept, [self.values, self.kinds], np.nan)[:, rows]
        return Outliers(self.index[rows], values, kinds)

    def since(self, row: int) -> Outliers:
        """Those from this row on, where rows are labelled by their numbers."""
        return self.where((self.rows >= row)[:, None])

    def without(self, others: Outliers) -> Outliers:
        """Those that are not among the `others` with the same value."""
        return self.where(self.values != others.values_at(self.index))

    def plus(self, newer: Outliers) -> Outliers:
        """These and the `newer` ones, which win where both have a reading."""
        if not (len(self) and len(newer)):
            return newer if len(newer) else self
        index = joined(self.index, newer.index[~newer.index.isin(self.index)])
        old = [self._at(table, index) for table in (self.values, self.kinds)]
        new = [newer._at(table, index) for table in (newer.values, newer.kinds)]
        return Outliers(index, *np.where(np.isnan(new), old, new))

    def _at(self, table: Floats, index: pd.Index) -> Floats:
        result = np.full((len(index), table.shape[1]), np.nan)
        if len(table):
            rows = self.index.get_indexer(index)
            result[rows >= 0] = table[rows[rows >= 0]]
        return result


@dataclass(frozen=True, eq=False)
class OutlierReport:
    """The outliers of one series, with the names of their rows and points."""

    covariate: str | None  # None for the curves themselves
    outliers: Outliers
    labels: pd.Index  # of the outliers' rows
    points: Sequence[float | str | None]  # None for a scalar's only one
    usual: float  # a typical reading, from which the worst outliers lie farthest
    clock: Clock | None = None  # of curves that were cut from a timestamped record

    @classmethod
    def of(cls, outliers: Outliers, curves: Curves) -> OutlierReport:
        """The report on the `outliers` that were found in `curves`."""
        usual = float(np.nan_to_num(median(sample(curves.values, 8).ravel())))
        labels = curves.index[outliers.rows]
        return cls(None, outliers, labels, curves.grid.tolist(), usual, curves._clock)

    def to_frame(self) -> pd.DataFrame:
        """A row for each outlier."""
        rows, points = np.nonzero(~np.isnan(self.outliers.values))
        kinds = self.outliers.kinds[rows, points].astype(int)
        name = "curves" if self.covariate is None else self.covariate
        shown = [np.nan if point is None else point for point in self.points]
        columns = {
            "series": [name] * len(rows),
            "curve": self.labels[rows],
            "point": [shown[point] for point in points],
            "value": self.outliers.values[rows, points],
            "kind": [KINDS[kind] for kind in kinds],
        }
        return pd.DataFrame(columns)

    def describe(self) -> str:
        """How many readings look faulty, and where the latest and the worst are."""
        return f"{self.headline()}: {'; '.join(self.places(_MOST_NAMED))}"

    def headline(self) -> str:
        """How many readings look faulty."""
        count = len(self.outliers)
        whose = "" if self.covariate is None else f" of covariate {self.covariate!r}"
        verb = "looks" if count == 1 else "look"
        return f"{counted(count, 'reading')}{whose} {verb} faulty"

    def places(self, most: int) -> list[str]:
        """The worst runs and the latest, `most` in all, and how much is left out."""
        runs, flat = self._runs(), self.outliers.values.ravel()
        distances = [np.abs(flat[run] - self.usual).max() for run in runs[:-1]]
        worst = np.argsort(distances)[::-1][: most - 1]
        named = [runs[at] for at in sorted(worst)] + runs[-1:]
        places = [self._place(run) for run in named]
        if others := len(self.outliers) - sum(map(len, named)):
            places.append(f"and {others:,} more")
        return places

    def _runs(self) -> list[Ints]:
        """The flat positions of each curve's neighbouring outliers of one kind."""
        positions = np.flatnonzero(~np.isnan(self.outliers.values))
        rows, kinds = positions // len(self.points), self.outliers.kinds.flat[positions]
        apart = (np.diff(positions) > 1) & (kinds[1:] != CURVE) & (kinds[1:] != SHOCK)
        if isinstance(self.points[0], str):
            apart[:] = True
        breaks = apart | (np.diff(rows) > 0) | (np.diff(kinds) != 0)
        return np.split(positions, np.flatnonzero(breaks) + 1)

    def _place(self, run: Ints) -> str:
        row, first = divmod(int(run[0]), len(self.points))
        kind = int(self.outliers.kinds[row, first])
        label, meaning = show(self.labels[row]), _MEANINGS[KINDS[kind]]
        if kind == SHOCK:
            return f"{label} ({meaning})"
        last = int(run[-1]) % len(self.points)
        where = self._timestamps(row, first, last) or label + self._points(first, last)
        readings = self.outliers.values.flat[run]
        low, high = f"{readings.min():.7g}", f"{readings.max():.7g}"
        amount = low if low == high else f"{low} to {high}"
        return f"{where} reads {amount} ({meaning})"

    def _points(self, first: int, last: int) -> str:
        start, end = self.points[first], self.points[last]
        if start is None or isinstance(start, str):
            return "" if start is None else f" in column {start!r}"
        if first == last:
            return f" at point {start:g}"
        return f" at points {start:g} to {end:g}"

    def _timestamps(self, row: int, first: int, last: int) -> str:
        """A run's timestamps as the file has them, or nothing if it had none."""
        if self.clock is None:
            return ""
        times = self._times[row]
        form = "%Y-%m-%d"
        if self.clock.period == "D" or 0 < self.clock.step < DAY:
            form += " %H:%M:%S" if self.clock.step % MINUTE else " %H:%M"
        start, end = times[first].item(), times[last].item()
        if first == last:
            return f"{start:{form}}"
        until = f"{end:{form}}".removeprefix(f"{start:%Y-%m-%d} ")
        return f"{start:{form}} to {until}"

    @cached_property
    def _times(self) -> Any:
        """The timestamps of the outliers' rows, (rows, points), as NumPy dates."""
        assert self.clock is not None
        times = self.clock.without_zone().times(self.labels, np.array(self.points))[1]
        return times.to_numpy().astype("datetime64[s]").reshape(len(self.labels), -1)
