"""Flagged readings as a table, and in words."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...curves import Curves
from ...curves.labels import show
from ...utils.arrays import Floats, Ints
from ...utils.text import counted
from .detection import CURVE, KINDS
from .faults import Faults
from .robust import median, sample
from .watch import Watch

CUMULATIVE = (
    "the readings only count up, like a cumulative meter's. To forecast the use in "
    "each interval, take their differences first, as with series.diff()"
)
_COLUMNS = ("series", "curve", "point", "value", "kind")
_MOST_NAMED = 5
_MEANINGS = {
    "code": "a code for no reading",
    "dead": "a dead sensor",
    "stuck": "a stuck sensor",
    "curve": "the whole curve far off",
    "spike": "a spike",
    "range": "far outside its range",
}


@dataclass(frozen=True, eq=False)
class Findings:
    """The flagged readings of one series, with the names of their rows and points."""

    covariate: str | None  # None for the curves themselves
    faults: Faults
    labels: pd.Index  # of the faults' rows
    points: Sequence[float | str | None]  # None for a scalar's only one
    usual: float  # a typical reading, to tell the worst faults by

    def to_frame(self) -> pd.DataFrame:
        """A row for each flagged reading."""
        rows, points = np.nonzero(~np.isnan(self.faults.values))
        kinds = self.faults.kinds[rows, points].astype(int)
        columns = (
            ["curves" if self.covariate is None else self.covariate] * len(rows),
            self.labels[rows],
            [np.nan if self.points[at] is None else self.points[at] for at in points],
            self.faults.values[rows, points],
            [KINDS[kind] for kind in kinds],
        )
        return pd.DataFrame(dict(zip(_COLUMNS, columns)))

    def describe(self) -> str:
        """How many readings look faulty, and where the latest and the worst are."""
        return f"{self.headline()}: {'; '.join(self.places(_MOST_NAMED))}"

    def headline(self) -> str:
        """How many readings look faulty."""
        count = len(self.faults)
        whose = "" if self.covariate is None else f" of covariate {self.covariate!r}"
        verb = "looks" if count == 1 else "look"
        return f"{counted(count, 'reading')}{whose} {verb} faulty"

    def places(self, most: int) -> list[str]:
        """The worst runs and the latest, `most` in all, and how much is left out."""
        runs, flat = self._runs(), self.faults.values.ravel()
        distances = [np.abs(flat[run] - self.usual).max() for run in runs[:-1]]
        worst = np.argsort(distances)[::-1][: most - 1]
        named = [runs[at] for at in sorted(worst)] + runs[-1:]
        places = [self._place(run) for run in named]
        if others := len(self.faults) - sum(map(len, named)):
            places.append(f"and {others:,} more")
        return places

    def _runs(self) -> list[Ints]:
        """The flat positions of each curve's neighbouring faults of one kind."""
        positions = np.flatnonzero(~np.isnan(self.faults.values))
        rows, kinds = positions // len(self.points), self.faults.kinds.flat[positions]
        apart = (np.diff(positions) > 1) & (kinds[1:] != CURVE)
        if isinstance(self.points[0], str):
            apart[:] = True
        breaks = apart | (np.diff(rows) > 0) | (np.diff(kinds) != 0)
        return np.split(positions, np.flatnonzero(breaks) + 1)

    def _place(self, run: Ints) -> str:
        row, first = divmod(int(run[0]), len(self.points))
        start, end = self.points[first], self.points[run[-1] % len(self.points)]
        if start is None or isinstance(start, str):
            where = "" if start is None else f" in column {start!r}"
        elif len(run) == 1:
            where = f" at point {start:g}"
        else:
            where = f" at points {start:g} to {end:g}"
        readings = self.faults.values.flat[run]
        low, high = f"{readings.min():.7g}", f"{readings.max():.7g}"
        amount = low if low == high else f"{low} to {high}"
        meaning = _MEANINGS[KINDS[int(self.faults.kinds[row, first])]]
        return f"{show(self.labels[row])}{where} reads {amount} ({meaning})"


def in_curves(faults: Faults, curves: Curves) -> Findings:
    """The findings in `curves`, whose row numbers label the `faults`."""
    labels = curves.index[faults.rows]
    return Findings(None, faults, labels, curves.grid.tolist(), _typical(curves.values))


def in_covariate(watch: Watch, faults: Faults) -> Findings:
    """The findings in a covariate, given some or all of its `faults`."""
    points: Sequence[float | str | None] = watch.headers
    if watch.grid is not None:
        points = watch.grid.tolist()
    elif len(points) == 1:
        points = [None]
    usual = (watch.ranges[0].low + watch.ranges[0].high) / 2
    return Findings(watch.name, faults, faults.index, points, usual)


def news_of(watch: Watch, before: Watch) -> Findings:
    """The findings in a covariate that were not there `before`."""
    return in_covariate(watch, watch.faults.without(before.faults))


def table_of(findings: Sequence[Findings]) -> pd.DataFrame:
    """See `Fit.outliers`."""
    frames = [each.to_frame() for each in findings if each.faults]
    return pd.concat(frames or [findings[0].to_frame()], ignore_index=True)


def _typical(values: Floats) -> float:
    return float(np.nan_to_num(median(sample(values, 8).ravel())))
