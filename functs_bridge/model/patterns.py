"""Patterns that a forecast may miss: a shift in level, a cycle, a trend, and the sun.

A curve's level is its mean reading, less what the calendar and the covariates explain.
The limits on shifts come from the records of `./run bench shifts`.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..curves import Curves, labels
from ..forecasting.estimate import Estimate
from ..forecasting.prediction import predict
from ..preprocessing import annual
from ..timing.days import DAY, HOUR
from ..utils.arrays import Floats, Ints
from ..utils.regression import minimum_norm_fit, trend_slopes

_RECENT = 1000  # curves that are searched
_FEWEST_BEFORE, _FEWEST_AFTER = 28, 7
_NEAR = 14  # curves on either side of a shift, which show how sudden it was
_SUDDEN = 0.7  # the share of the shift that they must show
_LASTING = 0.5  # the share that the latest curves must still show
# The shift in standard deviations of the levels on either side. It must be large and
# come in one step that is far beyond the usual ones, or else be huge.
_LARGE, _HUGE, _STEEP = 3.0, 6.0, 3.5
_JUDGED = 28  # the latest forecasts, and the most steps ahead at which they are judged
# These two are judgements, for cycles and trends.
_FEWEST_DAYS = 21  # ahead, within which a year's cycle hardly moves
_AGREEMENT = 0.6  # the correlation between what the two halves of the history show
# A series that follows the sun
_WEEK = 7  # curves on either side of a change of the clocks, which show their shape
_DARK = 0.02  # the most that a night has of the day's peak
_ARCHED = 0.95  # the correlation of a day's shape with the sun's height


@dataclass(frozen=True)
class LevelShift:
    """The first curve at the new level, and the shift on the model's scale."""

    row: int
    size: float

    def share_missed(self, estimate: Estimate, h: int) -> float:
        """The mean error of the latest forecasts, as a share of the shift.

        They look as far towards step `h` as the curves since the shift can score.
        """
        count = len(estimate.curves)
        h = min(h, (count - self.row) // 2, _JUDGED)
        return float(_errors(estimate, self.row + 1, count, h).mean() / self.size)

    def error_growth(self, estimate: Estimate) -> float:
        """The size of the latest one-step errors, divided by that before the shift.

        Where the curves have come to change less, the errors should have shrunk too.
        """
        if estimate.rule.order >= self.row:
            return 1.0
        before = _errors(estimate, estimate.history.first, self.row, 1)
        after = _errors(estimate, self.row + 1, len(estimate.curves), 1)
        least = 0.01 * abs(self.size)  # Smaller errors are as good as none.
        expected = max(np.abs(before).mean(), least)
        changes = np.abs(np.diff(estimate.readings[self.row - len(before) :], axis=0))
        earlier, latest = changes[: len(before) - 1], changes[-len(after) :]
        if len(earlier) and least < latest.mean() < earlier.mean():
            expected *= latest.mean() / earlier.mean()
        return float(np.abs(after).mean() / expected)

    def mean_readings(self, estimate: Estimate) -> tuple[float, float]:
        """The mean reading in the weeks before the shift, and since."""
        readings = estimate.readings[self.row - _FEWEST_BEFORE :]
        before, after = np.split(estimate.preparation.back(readings), [_FEWEST_BEFORE])
        return float(before.mean()), float(after.mean())


def _errors(estimate: Estimate, start: int, stop: int, h: int) -> Floats:
    """The fitted rule's latest errors at step `h`, within rows `start` to `stop`."""
    last = stop - h
    first = max(last - _JUDGED + 1, start, estimate.rule.order)
    origins = np.arange(min(first, last), last + 1)
    forecasts = predict(estimate, origins, h, estimate.curves.index[origins[0] :])
    errors: Floats = estimate.readings[origins + h - 1] - forecasts[-1]
    return errors


def find_shift(estimate: Estimate) -> LevelShift | None:
    """The shift that best parts the recent levels in two, if it is sudden and clear."""
    start = max(len(estimate.curves) - _RECENT, estimate.history.first)
    if len(estimate.curves) - start < _FEWEST_BEFORE + _FEWEST_AFTER:
        return None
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
    if estimate.covariates:
        # A shift hardly sways effects that are learnt from changes between curves.
        columns = estimate.history.covariates[start:]
        slopes = minimum_norm_fit(np.diff(columns, axis=0), np.diff(levels))
        levels = levels - columns @ slopes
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


def utc_offsets(curves: Curves, index: pd.Index) -> Ints | None:
    """The seconds east of UTC at each label's noon, for days in a time zone."""
    clock, days = curves._clock, labels.day_numbers(index)
    if clock is None or days is None or clock.period != "D" or not clock.has_zone:
        return None
    noons = days * DAY + 12 * HOUR
    return clock.offsets_at(noons - clock.offsets_at(noons))


def follows_sun(curves: Curves, readings: Floats) -> bool:
    """Whether daily curves in a time zone keep to the sun, and not to the clock.

    An earlier change of the clocks shows it. With none, they must look like daylight.
    """
    offsets, grid = np.asarray(utc_offsets(curves, curves.index)), curves.grid
    changes = np.flatnonzero(np.diff(offsets)) + 1
    changes = changes[(changes >= _WEEK) & (changes <= len(curves) - _WEEK)]
    if not len(changes):
        return _is_like_daylight(readings[-4 * _WEEK :].mean(axis=0))
    by_clock, by_sun = 0.0, 0.0
    for row in changes:
        before = readings[row - _WEEK : row].mean(axis=0)
        after = readings[row : row + _WEEK].mean(axis=0)
        moved = np.interp(grid - (offsets[row] - offsets[row - 1]) / HOUR, grid, before)
        by_clock += 1 - _correlation(before, after)
        by_sun += 1 - _correlation(moved, after)
    return by_sun < by_clock / 2


def _is_like_daylight(shape: Floats) -> bool:
    """Whether a day's shape is next to nothing by night, and one arch in between."""
    lit = np.flatnonzero(np.abs(shape) > _DARK * np.abs(shape).max())
    if len(lit) < 3 or lit[0] == 0 or lit[-1] == len(shape) - 1:
        return False
    day = np.abs(shape[lit[0] : lit[-1] + 1])
    height = np.sin(np.linspace(0, np.pi, len(day) + 2)[1:-1])
    return _correlation(day, height) > _ARCHED


def _correlation(one: Floats, other: Floats) -> float:
    return _cosine(one - one.mean(), other - other.mean())
