"""Shifts in level, annual cycles and trends, and how far a forecast follows them.

A curve's level is the mean of its readings less their seasonal means. The limits on
shifts come from the records of `./run bench shifts`: they name next to no clean one.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..curves import labels
from ..forecasting.estimate import Estimate
from ..forecasting.prediction import predict
from ..preprocessing import annual
from ..utils.arrays import Floats
from ..utils.regression import trend_slopes

_RECENT = 1000  # curves that are searched
_FEWEST_BEFORE, _FEWEST_AFTER = 28, 7
_NEAR = 14  # curves on either side of a shift, which show how sudden it was
_SUDDEN = 0.7  # the share of the shift that they must show
_LASTING = 0.5  # the share that the latest curves must still show
# The shift in standard deviations of the levels on either side. It must be large and
# come in one step that is far beyond the usual ones, or else be huge.
_LARGE, _HUGE, _STEEP = 3.0, 6.0, 3.5
_JUDGED = 7  # the latest origins, whose forecasts are judged
# These two are judgements, for cycles and trends.
_FEWEST_DAYS = 21  # ahead, within which a year's cycle hardly moves
_AGREEMENT = 0.6  # the correlation between what the two halves of the history show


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


def is_cycle_missed(
    past: Floats, index: pd.Index, ahead: Floats, future: pd.Index
) -> bool:
    """Whether the curves `past` have an annual cycle that those `ahead` leave out."""
    days, later = labels.day_numbers(index), labels.day_numbers(future)
    if days is None or later is None or later[-1] - days[-1] < _FEWEST_DAYS:
        return False
    # The first year and the last may overlap, but must not be much the same.
    year = np.searchsorted(days, days[0] + annual.YEAR)
    half = max(len(index) // 2, year)
    first, last = slice(half), slice(-half, None)
    if np.ptp(days) < 1.4 * annual.YEAR or annual.obstacle(index[first]):
        return False
    if annual.obstacle(index[last]):
        return False
    halves = [annual.fit_cycle(past[part], index[part]) for part in (first, last)]
    if _cosine(*halves) < _AGREEMENT:
        return False
    cycle = annual.fit_cycle(past, index)
    rest = past - annual.waves(index) @ cycle
    level = rest[-year:].mean(axis=0)
    missed = ahead - level - annual.waves(future) @ cycle
    # A spell of weather fades within days, so only the later half is judged.
    worst = np.sqrt(np.mean(missed[len(missed) // 2 :] ** 2, axis=1)).max()
    swing = np.sqrt(np.mean((past - rest) ** 2))
    is_missed = worst > 0.8 * swing
    is_strong = swing > 0.5 * _fit_trend(rest)[1]
    return bool(is_missed and is_strong)


def share_of_trend(past: Floats, ahead: Floats) -> float | None:
    """The share of the trend's advance that the forecast has, if a trend matters."""
    slope, scatter = _fit_trend(past)
    advance = slope * len(ahead)
    if np.sqrt(np.mean(advance**2)) <= scatter + 1e-9 * np.abs(past).max():
        return None
    early, late = (_fit_trend(half)[0] for half in np.array_split(past, 2))
    if min(_cosine(early, slope), _cosine(late, slope)) < _AGREEMENT:
        return None
    start = past[-3:].mean(axis=0) + slope
    return float(np.vdot(ahead[-1] - start, advance) / np.vdot(advance, advance))


def _fit_trend(values: Floats) -> tuple[Floats, float]:
    """Each point's least-squares slope by row, and the scatter about those lines."""
    time = np.arange(len(values)) - (len(values) - 1) / 2
    slope = trend_slopes(values)
    rest = values - values.mean(axis=0) - np.outer(time, slope)
    return slope, float(np.sqrt(np.mean(rest**2)))


def _cosine(one: Floats, other: Floats) -> float:
    sizes = float(np.linalg.norm(one) * np.linalg.norm(other))
    return float(np.vdot(one, other)) / sizes if sizes else 0.0
