"""Each reading's step from the one before, and which steps are jumps."""

import numpy as np

from ...utils.arrays import Floats, Ints
from .robust import median, quantile, sample, spans, usual_curve

_LEAST_LIMIT = 4.5  # in scaled steps
_MARGIN = 2.0  # over the largest step that 3% of the curves reach
_GROSS = 25.0  # times most curves' largest step, however many curves have such a one
_LEAST_IN_LOGS = 2.2  # times the 95% quantile of the steps in proportion
_SLIGHT = np.log(1.3)  # a change that takes twice the limit to count
_SWOLLEN = 10.0  # a 95% quantile over the 90% one, that only faults explain
_ROUNDING = 1e-9
_BLOCK = 12_000  # readings: an array of all steps would cost more than the search


class Steps:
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
