"""Finding a sudden and lasting shift in the level of the curves.

A curve's level is the mean of its readings less their seasonal means. The limits were
set on the records of `./run bench shifts`, so that they name next to no clean one.
"""

from dataclasses import dataclass

import numpy as np

from ..forecasting.estimate import Estimate
from ..forecasting.prediction import predict
from ..utils.arrays import Floats

_RECENT = 1000  # curves that are searched
_FEWEST_BEFORE, _FEWEST_AFTER = 28, 7
_NEAR = 14  # curves on either side of a shift, which show how sudden it was
_SUDDEN = 0.7  # the share of the shift that they must show
_LASTING = 0.5  # the share that the latest curves must still show
# The shift in standard deviations of the levels on either side. It must be large and
# come in one step that is far beyond the usual ones, or else be huge.
_LARGE, _HUGE, _STEEP = 3.0, 6.0, 3.5
_JUDGED = 7  # the latest origins, whose forecasts are judged


@dataclass(frozen=True)
class LevelShift:
    """The first curve at the new level, and the shift on the model's scale."""

    row: int
    size: float

    def share_lost(self, estimate: Estimate, h: int) -> float:
        """The share of the shift that the latest forecasts give up within `h` steps.

        Past the history's end, the last curve's calendar and covariates stay in force.
        """
        count, index = len(estimate.curves), estimate.curves.index
        first = max(count - _JUDGED, self.row + 1, estimate.rule.order)
        origins = np.arange(min(first, count - 1), count)
        forecasts = predict(estimate, origins, h, index[origins[0] :])[-1]
        rows = np.minimum(origins + h - 1, count - 1)
        ahead = forecasts - estimate.preparation.seasonal(index)[rows]
        start = _levels(estimate, origins[0] - 1)[:-1]
        return float((start.mean() - ahead.mean()) / self.size)

    def mean_readings(self, estimate: Estimate) -> tuple[float, float]:
        """The mean reading in the weeks before the shift, and since."""
        readings = estimate.readings[self.row - _FEWEST_BEFORE :]
        before, after = np.split(estimate.preparation.back(readings), [_FEWEST_BEFORE])
        return float(before.mean()), float(after.mean())


def find_shift(estimate: Estimate) -> LevelShift | None:
    """The shift that best parts the recent levels in two, if it is sudden and clear."""
    if len(estimate.curves) < _FEWEST_BEFORE + _FEWEST_AFTER:
        return None
    start = max(len(estimate.curves) - _RECENT, 0)
    levels = _levels(estimate, start)
    cut = _best_cut(levels)
    before, after = levels[:cut], levels[cut:]
    size = after.mean() - before.mean()
    spread = np.sqrt((before.var() + after.var()) / 2) + 1e-9 * np.abs(levels).max()
    if abs(size) <= _LARGE * spread:
        return None
    jump = np.median(after[:_NEAR]) - np.median(before[-_NEAR:])
    still = np.median(after[-_FEWEST_AFTER:]) - before.mean()
    if jump / size < _SUDDEN or still / size < _LASTING:
        return None
    steps = np.diff(levels)
    usual = np.sqrt(np.mean(np.delete(steps, [cut - 2, cut - 1, cut]) ** 2))
    is_steep = steps[cut - 1] * np.sign(size) > _STEEP * usual
    is_clear = is_steep or abs(size) > _HUGE * spread
    return LevelShift(start + cut, float(size)) if is_clear else None


def _levels(estimate: Estimate, start: int) -> Floats:
    """The level of each curve from row `start` on."""
    seasonal = estimate.preparation.seasonal(estimate.curves.index[start:], start)
    levels: Floats = estimate.readings[start:].mean(axis=1) - seasonal.mean(axis=1)
    return levels


def _best_cut(levels: Floats) -> int:
    """Where a step function fits best, by least squares."""
    count = len(levels)
    cuts = np.arange(_FEWEST_BEFORE, count - _FEWEST_AFTER + 1)
    sums = np.cumsum(levels - levels.mean())[cuts - 1]
    return int(cuts[np.argmax(sums**2 / (cuts * (count - cuts)))])
