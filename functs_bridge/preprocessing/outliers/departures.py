"""The one rule for a fault: a run of residuals that leaves the others and comes back.

It leaves by a jump, which is a step far beyond both the usual ones and those beside it.
So a peak that builds up is no departure, and nor is a jump that nothing undoes. The
same rule serves a record's readings, and the levels of its curves.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...utils.arrays import Floats, Ints
from .robust import around, median

_BESIDE = np.arange(1, 4)  # the steps on either side that show how rough a spell is
_ROUGHEST = 10.0  # the most that they raise the limit, or faults would hide each other
_NEARBY = np.arange(1, 8)  # the curves on either side that show a new daily habit
_AWAY = 0.35  # the share of its jump by which a run must stay away
_STEADY = 0.9  # the share of the run that must do so


@dataclass(frozen=True, eq=False)
class Residuals:
    """A series with no gaps, and its steps. Step i leads from value i to the next.

    Attributes
    ----------
    values : the residuals
    scales : the usual size of the steps from each point of a curve, or one for levels
    sizes : each step's size, in scales
    limit : the size past which a step is a jump
    """

    values: Floats
    scales: Floats
    sizes: Floats
    limit: float

    def find_departures(self, longest: int) -> list[range]:
        """The runs of at most `longest` values. One may reach an end of the series."""
        jumps = np.flatnonzero(self.sizes > self.limit)
        if not len(jumps):
            return []
        runs = list(self._follow(jumps, longest))
        # A run may show only by its way back, as at the start of the series.
        is_used = np.zeros(len(self.values), dtype=bool)
        for run in runs:
            is_used[run.start - 1 : run.stop] = run.stop < len(is_used)
        count, points = len(self.values), len(self.scales)
        scales = self.scales[(count - 2 - np.arange(points)) % points]
        back = Residuals(self.values[::-1], scales, self.sizes[::-1], self.limit)
        earlier = back._follow(count - 2 - jumps[~is_used[jumps]][::-1], longest)
        return runs + [range(count - run.stop, count - run.start) for run in earlier]

    def _follow(self, jumps: Ints, longest: int) -> Iterator[range]:
        """The runs that begin with these steps."""
        done = 0
        roughness = np.fmax(self._roughness(jumps, -1), self._habit(jumps))
        for jump in jumps[self.sizes[jumps] > self.limit * roughness].tolist():
            run = self._run_after(jump, longest) if jump >= done else None
            if run is None or not self._is_apart(run):
                continue
            after = self._roughness(np.array([run.stop - 1]), 1)[0]
            if self.sizes[jump] > self.limit * after:
                yield run
                done = run.stop if run.stop < len(self.values) else done

    def _roughness(self, steps: Ints, side: int) -> Floats:
        """The largest of a few steps on one `side` of each of these."""
        if len(self.scales) == 1:  # A level has no build-up to show.
            return np.zeros(len(steps))
        beside = around(self.sizes, steps, side * _BESIDE)
        return np.minimum(np.fmax.reduce(beside, initial=0.0), _ROUGHEST)

    def _habit(self, steps: Ints) -> Floats:
        """The usual size of each step at its time, in the curves before it or after."""
        offsets = len(self.scales) * _NEARBY
        sides = [around(self.sizes, steps, side) for side in (-offsets, offsets)]
        return np.fmax(*(median(np.nan_to_num(sizes)) for sizes in sides))

    def _run_after(self, jump: int, longest: int) -> range | None:
        """The values from a `jump` to the step that undoes it, if they stay away."""
        away = np.abs(self.values[jump + 1 : jump + longest + 2] - self.values[jump])
        steps = jump + np.arange(len(away))
        scales = self.scales[steps % len(self.scales)]
        drift = self.limit / 2 * np.sqrt(np.cumsum(scales**2))
        falls = away[:-1] - away[1:]
        is_sharp = (falls > away[0] / 2) | (self.sizes[steps[1:]] > self.limit)
        ends = np.flatnonzero(is_sharp & (away[1:] < np.minimum(falls, drift[1:])))
        length = int(ends[0]) + 1 if len(ends) else len(away)
        size = min(away[0], away[length - 1]) if len(ends) else away[0]
        is_steady = np.mean(away[:length] > _AWAY * size) >= _STEADY
        if length <= len(_BESIDE):  # Spikes in a row may differ widely.
            is_steady |= away[:length].min() > self.limit * scales[0]
        is_run = is_steady and length <= longest
        return range(jump + 1, jump + 1 + length) if is_run else None

    def _is_apart(self, run: range) -> bool:
        """Whether the values on both sides of a run are more alike than like it.

        The sound stretch between two faults is not, and nor is what follows a fault.
        """
        reach = max(len(self.scales), 4 * len(run), len(_NEARBY))
        before = median(self.values[max(run.start - reach, 0) : run.start])
        inside = median(self.values[run.start : run.stop])
        if run.stop == len(self.values) or len(run) <= len(_BESIDE):
            edge = self.values[run.start - 1]
            return bool(abs(inside - before) > abs(edge - before) / 2)
        after = median(self.values[run.stop : run.stop + reach])
        return bool(abs(after - before) < min(abs(inside - before), abs(inside - after)))
