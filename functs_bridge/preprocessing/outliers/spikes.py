"""Readings that one jump leads away to, and another leads back from."""

from dataclasses import dataclass

import numpy as np

from ...utils.arrays import Bools, Floats, Ints
from .levels import LONGEST
from .robust import median, quantile
from .steps import Steps

_SHARP = 0.4  # of the limit: the least step that ends a run which a jump began
_ROUGH = 3.0  # times the neighbouring curves' largest steps
_BACK = 0.6  # of the jump, that may remain after the run
_APART = 2.0  # the steps between curves over those within, where they do not join up
_SHORT = 3  # readings
_AWAY = 0.35  # of the jump, by which a run must differ from the neighbouring curves


def find_spikes(values: Floats, caution: float) -> Ints:
    """The flat positions of the readings in spikes, and in longer runs like them.

    A jump that nothing undoes is a change of level. Only within a curve's length of
    the record's end is it too soon to tell, and there the readings count as a run.
    """
    steps = Steps(values, caution)
    jumps, points = steps.jumps(), values.shape[1]
    found, done = [jumps[:0]], -1
    stretch: _Stretch | None = None
    for jump in jumps.tolist():
        if jump <= done:
            continue
        if stretch is None or stretch.row != jump // points:
            stretch = _Stretch(steps, jump // points)
        run = stretch.run_at(jump)
        if len(run) and run[0] > done:
            found.append(run)
            done = stretch.reading_after(int(run[-1]))
    return np.concatenate(found)


class _Stretch:
    """The readings of the curves around one `row`, as one series without its gaps."""

    def __init__(self, steps: Steps, row: int) -> None:
        values, first = steps.values, max(row - LONGEST - 1, 0)
        rows = np.arange(first, min(row + LONGEST + 2, len(values)))
        sizes = steps.sizes(rows)
        deviations = (values[rows] - median(values[rows])).ravel()
        known = np.flatnonzero(~np.isnan(deviations))
        self.row, self._limit, self._points = row, steps.limit, values.shape[1]
        self._scales = steps.scales
        self._positions = known + first * self._points
        self._deviations, self._sizes = deviations[known], sizes.ravel()[known]
        self._starts_record, self._ends_record = first == 0, rows[-1] == len(values) - 1
        largest = np.fmax.reduce(sizes, axis=1)
        sides = largest[: row - first], largest[row - first + 1 :]
        self._roughness = max(map(_usual, sides))

    def reading_after(self, position: int) -> int:
        """The position of the next reading, or of the last if there is none."""
        at = np.searchsorted(self._positions, position, side="right")
        return int(self._positions.take(at, mode="clip"))

    def run_at(self, jump: int) -> Ints:
        """The shorter of the faulty runs that begin or end at `jump`, if any."""
        positions, points = self._positions, self._points
        at = int(np.searchsorted(positions, jump))
        if not at or not self._stands_out(at):
            return positions[:0]
        sharp = self._sizes[1:] > _SHARP * self._limit
        edges = sharp
        if self._scales[0] > _APART * self._scales.min():
            # Between curves that do not join up, even a large step is not sharp.
            edges = sharp | (np.diff(positions // points) > 0)
        least = _SHARP * self._limit * self._scales[jump % points]
        onward = _Path(
            self._deviations[at - 1 :], edges[at - 1 :], sharp[at - 1 :], least
        )
        back = _Path(
            self._deviations[at::-1], edges[at - 1 :: -1], sharp[at - 1 :: -1], least
        )
        ahead = onward.run_length(points, points * self._ends_record)
        ahead *= self._returns(at, at + ahead)
        behind = back.run_length(points, (points // 4 + 1) * self._starts_record)
        behind *= self._returns(at - behind, at)
        if behind and not 0 < ahead <= behind:
            return positions[at - behind : at]
        return positions[at : at + ahead]

    def _returns(self, start: int, stop: int) -> bool:
        """Whether the readings on both sides of a run are more alike than like it."""
        deviations, points = self._deviations, max(self._points, _SHORT)
        if stop - start <= _SHORT or start == 0 or stop == len(deviations):
            return True
        before = median(deviations[max(start - points, 0) : start])
        after = median(deviations[stop : stop + points])
        run = median(deviations[start:stop])
        return bool(
            abs(after - before) < np.minimum(abs(run - before), abs(run - after))
        )

    def _stands_out(self, at: int) -> bool:
        """In a rough spell, or after a change of unit, large steps are the rule."""
        if self._sizes[at] < _ROUGH * self._roughness:
            return False
        reach = max(self._points // 2, 8)
        nearby = quantile(self._sizes[max(at - reach, 0) : at + reach], 0.6)
        return bool(self._sizes[at] > self._limit * nearby)


def _usual(largest: Floats) -> float:
    """The median of some curves' largest steps. One or two curves say nothing."""
    known: list[float] = sorted(size for size in largest.tolist() if size >= 0)
    return known[len(known) // 2] if len(known) > 2 else 0.0


@dataclass(frozen=True, eq=False)
class _Path:
    """The readings on one side of a jump, from the last one before it."""

    deviations: Floats  # from the neighbouring curves' median
    edges: Bools  # for each step, whether a run may end with it
    sharp: Bools  # for each step, whether it is nearly a jump
    least: float  # the size of a sharp step, in the readings' unit

    def run_length(self, points: int, unfinished: int) -> int:
        """How many readings after the jump are faulty, or 0.

        A run that lasts to the path's end may have `unfinished` readings.
        """
        moves = self.deviations[1:] - self.deviations[:-1]
        length, size = self._way_back(moves), abs(moves[0])
        if 0 < length <= _SHORT and self.sharp[length]:
            # The way back from a spike that was missed would look like one too.
            return length * bool(abs(self.deviations[1]) > abs(self.deviations[0]) / 2)
        if length:
            # Over a long stretch, some fairly sharp step may turn up by chance.
            weak = self.sharp[length] and abs(moves[length]) < 2 * self.least
            if weak and length > points // 2:
                return 0
            size = min(size, abs(moves[length]))
        elif len(moves) <= unfinished:
            length = len(moves)
        if not 0 < length <= LONGEST * points:
            return 0
        away = np.sign(moves[0]) * self.deviations[1 : length + 1] > _AWAY * size
        return length * bool(away.mean() >= 0.9)

    def _way_back(self, moves: Floats) -> int:
        """The step that undoes the first of `moves`, or 0."""
        ends = np.flatnonzero(self.edges)
        offsets = np.cumsum(moves[ends]) / moves[0]
        back = np.flatnonzero((offsets < _BACK) & (offsets > -1.5))
        if not len(back):
            return 0
        best = int(back[0])
        # A run of unequal spikes comes back in several steps.
        for end in range(best + 1, len(ends)):
            if ends[end] - ends[end - 1] > _SHORT or not self.sharp[ends[end]]:
                break
            left = abs(offsets[best] * moves[0])
            undone = abs(offsets[end]) < abs(offsets[best]) / 2
            if undone and left > self.least:
                best = end
        return int(ends[best])
