"""The one rule for a fault: a run of residuals that leaves the others and comes back.

It leaves by a jump, which is a step far beyond both the usual ones and those beside it.
So a peak that builds up is no departure, and nor is a jump that nothing undoes. The
same rule serves a record's readings, and the levels of its curves.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...utils.arrays import Floats, Ints

_BESIDE = np.arange(1, 4)  # the steps on either side that show how rough a spell is
_ROUGHEST = 10.0  # the most that they raise the limit, or faults would hide each other
_NEARBY = np.arange(1, 8)  # the curves on either side that show a new daily habit
_AWAY = 0.35  # the share of its jump by which a run must stay away
_STEADY = 0.9  # the share of the run that must do so
_BLOCK = 12_000  # steps that are searched at once


@dataclass(frozen=True, eq=False)
class Residuals:
    """Values less a repeating curve, with no gaps. Step i leads from i to i + 1.

    They are worked out on demand, since a table would cost more than the search.

    Attributes
    ----------
    values : the readings of one curve after another, or the curves' levels
    usual : the curve that repeats. For levels it is a single 0.
    scales : the usual size of the step from each of its points
    limit : the size, in scales, past which a step is a jump
    strides : if gaps were filled, how many intervals each step spans: 0 within a gap
    """

    values: Floats
    usual: Floats
    scales: Floats
    limit: float = np.inf
    strides: Ints | None = None

    def sizes(self, steps: Ints) -> Floats:
        """The size of these steps in scales, or NaN past the ends."""
        is_inside = (steps >= 0) & (steps < len(self.values) - 1)
        steps = np.where(is_inside, steps, 0)
        points = steps % len(self.usual)
        changes = self.values[steps + 1] - self.values[steps]
        sizes = np.abs(changes - self._usual_steps[points]) / self.scales[points]
        if self.strides is not None:
            # Readings drift apart faster than a random walk, and slower than a line.
            sizes /= self.strides[steps].astype(float) ** 0.75
            is_inside &= self.strides[steps] > 0
        return np.where(is_inside, sizes, np.nan)

    def find_departures(self, longest: int) -> list[range]:
        """The runs of at most `longest` values. One may reach an end of the series."""
        count, jumps = len(self.values), self._find_jumps()
        runs = list(self._follow(jumps, longest))
        for run in (run for run in runs if run.stop < count):
            jumps = jumps[(jumps < run.start - 1) | (jumps >= run.stop)]
        if len(jumps):  # A run may show only by its way back, as at the start.
            for run in self._reversed()._follow(count - 2 - jumps[::-1], longest):
                runs.append(range(count - run.stop, count - run.start))
        return runs

    @cached_property
    def _usual_steps(self) -> Floats:
        return np.diff(self.usual, append=self.usual[0])

    def _between(self, start: int, stop: int) -> Floats:
        places = np.arange(max(start, 0), min(stop, len(self.values)))
        residuals: Floats = self.values[places] - self.usual[places % len(self.usual)]
        return residuals

    def _reversed(self) -> "Residuals":
        points = (len(self.values) - 1 - np.arange(len(self.usual))) % len(self.usual)
        usual, scales = self.usual[points], self.scales[points - 1]
        strides = None if self.strides is None else self.strides[::-1]
        return Residuals(self.values[::-1], usual, scales, self.limit, strides)

    def _find_jumps(self) -> Ints:
        reach, found = self.limit * self.scales, []
        curves = max(min(_BLOCK, len(self.values)) // len(reach), 1)
        bounds = [self._usual_steps - reach, self._usual_steps + reach]
        low, high = np.tile(bounds, curves)
        for start in range(0, len(self.values), len(low)):
            steps = np.diff(self.values[start : start + len(low) + 1])
            is_far = (steps < low[: len(steps)]) | (steps > high[: len(steps)])
            found.append(start + np.flatnonzero(is_far))
        jumps: Ints = np.concatenate(found)
        if self.strides is not None:
            jumps = jumps[self.sizes(jumps) > self.limit]
        return jumps

    def _follow(self, jumps: Ints, longest: int) -> Iterator[range]:
        """The runs that begin with these steps."""
        if not len(jumps):
            return
        # A jump must stand out from the steps before it, and from any daily habit.
        offsets = len(self.usual) * np.array([-_NEARBY, _NEARBY])
        nearby = np.fmax(self.sizes(offsets[..., None] + jumps), 0)
        habit = np.sort(nearby, axis=1)[:, len(_NEARBY) // 2].max(axis=0)
        excess = self.sizes(jumps) / self.limit
        is_clear = excess > np.maximum(self._roughness(jumps, -1), habit)
        done = 0
        for jump, room in zip(jumps[is_clear].tolist(), excess[is_clear]):
            run = self._run_after(jump, longest) if jump >= done else None
            if run is None or not self._is_apart(run):
                continue
            if room > self._roughness(np.array([run.stop - 1]), 1)[0]:
                yield run
                done = run.stop if run.stop < len(self.values) else done

    def _roughness(self, steps: Ints, side: int) -> Floats:
        """The largest of a few steps on one `side` of each of these."""
        if len(self.usual) == 1:  # A level has no build-up to show.
            return np.zeros(len(steps))
        beside = self.sizes(steps + side * _BESIDE[:, None])
        largest: Floats = np.fmax.reduce(beside, initial=0.0)
        return np.minimum(largest, _ROUGHEST)

    def _run_after(self, jump: int, longest: int) -> range | None:
        """The values from a `jump` to the step that undoes it, if they stay away."""
        residuals = self._between(jump, jump + longest + 2)
        away = np.abs(residuals[1:] - residuals[0])
        points = (jump + np.arange(len(away))) % len(self.scales)
        jump_sizes = self.limit * self.scales[points]
        drift = np.sqrt(np.cumsum(jump_sizes**2)) / 2
        falls = away[:-1] - away[1:]
        is_sharp = falls > np.minimum(away[0] / 2, jump_sizes[1:])
        ends = np.flatnonzero(is_sharp & (away[1:] < np.minimum(falls, drift[1:])))
        length = int(ends[0]) + 1 if len(ends) else len(away)
        if length > longest:
            return None
        size = min(away[0], away[length - 1]) if len(ends) else away[0]
        is_steady = np.count_nonzero(away[:length] > _AWAY * size) >= _STEADY * length
        if length <= len(_BESIDE):  # Spikes in a row may differ widely.
            is_steady |= away[:length].min() > jump_sizes[0]
        return range(jump + 1, jump + 1 + length) if is_steady else None

    def _is_apart(self, run: range) -> bool:
        """Whether the values on both sides of a run are more alike than like it.

        The sound stretch between two faults is not, and nor is what follows a fault.
        """
        reach = max(len(self.usual), 4 * len(run), len(_NEARBY))
        earlier = self._between(run.start - reach, run.start)
        before, inside = _middle(earlier), _middle(self._between(run.start, run.stop))
        if run.stop == len(self.values) or len(run) <= len(_BESIDE):
            return abs(inside - before) > abs(float(earlier[-1]) - before) / 2
        after = _middle(self._between(run.stop, run.stop + reach))
        return abs(after - before) < min(abs(inside - before), abs(inside - after))


def _middle(values: Floats) -> float:
    return float(np.sort(values)[len(values) // 2])
