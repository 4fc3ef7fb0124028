"""Finding spikes: readings that one jump leads away to, and another leads back from.

A step is the change from one reading to the next, less the median change at that
point. Its size is counted in that point's scale, which is the 95% quantile of its
steps. A jump is a step over a limit that the series itself sets.
"""

from dataclasses import dataclass

import numpy as np

from ...utils.arrays import Bools, Floats, Ints
from .robust import median, quantile, sample, spans, usual_curve

LONGEST_FAULT = 7  # curves: a departure that lasts over a week is a change of level

# Which steps are jumps
_LEAST_LIMIT = (
    4.5  # in scales, which is about nine standard deviations of a normal step
)
_MARGIN = 2.0  # times the largest step that 3% of the curves reach
_GROSS = 25.0  # times most curves' largest step: a jump, however many curves have one
_LEAST_IN_LOGS = 2.2  # times the 95% quantile of the steps in the logarithm
_SLIGHT = np.log(1.3)  # a change of under 30% must reach twice the limit
_SWOLLEN = 10.0  # a ratio of the 95% quantile to the 90% one that only faults explain
_ROUNDING = 1e-9  # of the readings' size
_BLOCK = 12_000  # readings: an array of all steps would cost more than the search

# Which readings after a jump are faulty
_SHARP = 0.4  # of the limit: the least step that ends a run which a jump began
_ROUGH = 3.0  # a jump must be this many times the neighbouring curves' largest steps
_BACK = 0.6  # of the jump, that may remain after the run
_APART = 2.0  # the steps between curves over those within, where they do not join up
_SHORT = 3  # readings in a run that is judged by its two steps alone
_AWAY = 0.35  # of the jump, by which a run must differ from the neighbouring curves


def find_spikes(values: Floats, caution: float) -> Ints:
    """The flat positions of the readings in spikes, and in longer runs like them.

    A jump that nothing undoes is a change of level. Only within a curve's length of
    the record's end is it too soon to tell, and there the readings count as a run.
    """
    steps = _Steps(values, caution)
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


class _Steps:
    """The steps of a record, read as one series from curve to curve.

    A curve's first step comes from the curve before. Where curves do not join up,
    that step is usually large, and so is its scale. `caution` widens the limit.

    Attributes
    ----------
    values : the readings, (curves, points)
    scales : at each point, the 95% quantile of the steps' distance from their median
    limit : the size, in scales, past which a step is a jump
    """

    def __init__(self, values: Floats, caution: float) -> None:
        self.values = values
        rows = sample(np.arange(1, len(values)))
        steps = self._plain(rows)
        self._centres = usual_curve(steps)
        self._centres[np.isnan(self._centres)] = 0.0
        self._after_gaps, self._across_gaps = _steps_across_gaps(values)
        distances = self._distances(steps, rows)
        self.scales, self.limit = _scales(distances, values), np.inf
        if not np.isnan(self.scales).any():
            self.limit = caution * _limit(distances / self.scales)

    def sizes(self, rows: Ints) -> Floats:
        """The steps of these curves: centred, scaled and absolute. NaN in a gap."""
        return self._distances(self._plain(rows), rows) / self.scales

    def jumps(self) -> Ints:
        """The flat positions of the readings that a jump leads to."""
        flat, points = self.values.ravel(), len(self.scales)
        reach = self.limit * self.scales
        jumps = self._beyond(self._centres - reach, self._centres + reach)
        if len(jumps):
            # A positive series may take large steps just because its level is high.
            before, after = flat[jumps - 1], flat[jumps]
            in_logs = np.abs(np.log(after / before))
            ordinary = in_logs < _LEAST_IN_LOGS * _usual_in_logs(self.values)
            modest = np.abs(after - before) < 2 * reach[jumps % points]
            jumps = jumps[~(ordinary | (modest & (in_logs < _SLIGHT)))]
        bridged = self._across_gaps > reach[self._after_gaps % points]
        return np.sort(np.append(jumps, self._after_gaps[bridged]))

    def _beyond(self, low: Floats, high: Floats) -> Ints:
        """The positions of the steps outside these bounds at their points."""
        flat, found = self.values.ravel(), []
        rows = min(max(_BLOCK // len(low), 1), len(self.values))
        # Each block's first step leads to a curve's second reading.
        low, high = np.tile([low, high], rows + 1)[:, 1 : rows * len(low) + 1]
        for start in range(0, len(flat), len(low)):
            block = flat[start : start + len(low) + 1]
            steps = block[1:] - block[:-1]
            beyond = (steps < low[: len(steps)]) | (steps > high[: len(steps)])
            found.append(beyond.nonzero()[0] + (start + 1))
        return np.concatenate(found)

    def _plain(self, rows: Ints) -> Floats:
        readings = self.values[rows]
        before = np.empty_like(readings)
        before[:, 1:] = readings[:, :-1]
        before[:, 0] = np.where(rows > 0, self.values[rows - 1, -1], np.nan)
        return readings - before

    def _distances(self, steps: Floats, rows: Ints) -> Floats:
        distances: Floats = np.abs(steps - self._centres)
        if len(self._after_gaps):
            curves, points = np.divmod(self._after_gaps, len(self._centres))
            places = np.searchsorted(rows, curves).clip(max=len(rows) - 1)
            among = rows[places] == curves
            distances[places[among], points[among]] = self._across_gaps[among]
        return distances


def _steps_across_gaps(values: Floats) -> tuple[Ints, Floats]:
    """The position after each gap, and how unusual the change over the gap is."""
    flat, points = values.ravel(), values.shape[1]
    starts, stops = spans(np.flatnonzero(np.isnan(flat)))
    if not len(stops):
        return stops, flat[:0]
    inside = (starts > 0) & (stops < len(flat))
    before, after = starts[inside] - 1, stops[inside]
    shape = usual_curve(values)
    change = flat[after] - flat[before] - shape[after % points] + shape[before % points]
    # Readings drift apart faster than a random walk, and slower than a straight line.
    return after, np.abs(change) / np.minimum(after - before, points) ** 0.75


def _scales(distances: Floats, values: Floats) -> Floats:
    """Each point's scale, or NaN throughout if the steps vary only by rounding."""
    scales = quantile(distances, 0.95, spare=2)
    if 3 * np.count_nonzero(distances > 0) < np.count_nonzero(distances >= 0):
        # As with rain: only the wet spells say how large a step can be.
        scales = np.fmax(scales, quantile(distances[distances > 0], 0.95, spare=2))
    level = np.fmin.reduce(np.fmax.reduce(np.abs(sample(values, 8)), axis=1))
    # Points that hardly ever move take the others' scale.
    floor = median(scales[scales > _ROUNDING * level])
    scales = np.maximum(np.fmax(scales, 0.0), floor)
    if scales.max() > _SWOLLEN * floor:
        # A fault may recur at one point, though less often than a weekly event.
        lower = np.fmax(quantile(distances, 0.9, spare=3), floor)
        scales = np.where(scales > _SWOLLEN * lower, lower, scales)
    return scales


def _limit(sizes: Floats) -> float:
    largest = np.fmax.reduce(sizes, axis=1)
    limit = _MARGIN * float(quantile(largest, 0.97, spare=3))
    if limit > _GROSS:
        limit = min(limit, _GROSS * max(float(quantile(largest, 0.75)), 1.0))
    return max(_LEAST_LIMIT, limit)


def _usual_in_logs(values: Floats) -> float:
    """The 95% quantile of the steps in proportion; 0 unless the series is positive."""
    some = sample(values, 32)
    if np.mean(some <= 0) > 0.01:
        return 0.0
    steps = np.diff(np.log(some))
    return float(quantile(np.abs(steps - median(steps)).ravel(), 0.95))


class _Stretch:
    """The readings of the curves around one `row`, as one series without its gaps."""

    def __init__(self, steps: _Steps, row: int) -> None:
        values, first = steps.values, max(row - LONGEST_FAULT - 1, 0)
        rows = np.arange(first, min(row + LONGEST_FAULT + 2, len(values)))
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
        self._roughness = max(map(_usual_largest, sides))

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
        onward = _Side(
            self._deviations[at - 1 :], edges[at - 1 :], sharp[at - 1 :], least
        )
        back = _Side(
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
        """Whether a jump is large beside the steps around it.

        In a rough spell, or after a change of unit, large steps are the rule.
        """
        if self._sizes[at] < _ROUGH * self._roughness:
            return False
        reach = max(self._points // 2, 8)
        nearby = quantile(self._sizes[max(at - reach, 0) : at + reach], 0.6)
        return bool(self._sizes[at] > self._limit * nearby)


def _usual_largest(largest: Floats) -> float:
    """The median of some curves' largest steps. One or two curves say nothing."""
    known: list[float] = sorted(size for size in largest.tolist() if size >= 0)
    return known[len(known) // 2] if len(known) > 2 else 0.0


@dataclass(frozen=True, eq=False)
class _Side:
    """The readings on one side of a jump, from the last one before it."""

    deviations: Floats  # from the neighbouring curves' median
    edges: Bools  # for each step, whether a run may end with it
    sharp: Bools  # for each step, whether it is nearly a jump
    least: float  # the size of a sharp step, in the readings' unit

    def run_length(self, points: int, unfinished: int) -> int:
        """How many readings after the jump are faulty, or 0.

        A run that lasts to the end of this side may have `unfinished` readings.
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
        if not 0 < length <= LONGEST_FAULT * points:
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
