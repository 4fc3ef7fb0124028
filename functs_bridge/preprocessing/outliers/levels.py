"""Whole curves that lie far from those before and after them, as in another unit."""

import numpy as np

from ...utils.arrays import Bools, Floats, Ints
from .robust import around, median, quantile, sample, usual_curve

LONGEST = 7  # curves, beyond which a departure is a change of level
_NEIGHBOURS = np.arange(1, 2 * LONGEST + 2)
_FAR = 7.0  # times the 90% quantile of the changes in level from curve to curve
_FAR_IN_LOGS = 4.5  # the same, for the changes in the level's logarithm
_NOT_NEAR_IN_LOGS = 2.0
_LEAST_FACTOR = 3.0
_OTHER_UNIT = 8.0  # a factor that no change of level explains
_MOST = 0.85  # of a curve's readings


def find_far_curves(values: Floats, caution: float) -> Ints:
    """The flat positions of the readings in curves that are far off.

    `caution` widens the limits.
    """
    levels = _levels(values)
    some = sample(values, 32)
    positive = 100 * np.count_nonzero(some < 0) < some.size
    rows = np.flatnonzero(levels > 0 if positive else ~np.isnan(levels))
    if len(rows) < LONGEST:
        return rows[:0]
    far = (_far_in_proportion if positive else _far)(levels[rows], caution)
    found = [rows[:0]]
    for row in rows[far]:
        if _is_off_throughout(values, row, rows[~far], positive):
            found.append(row * values.shape[1] + np.flatnonzero(~np.isnan(values[row])))
    return np.concatenate(found)


def _levels(values: Floats) -> Floats:
    """Each curve's mean, with gaps allowed for; NaN if it has few readings."""
    levels: Floats = np.einsum("ij->i", values) / values.shape[1]
    gapped = np.flatnonzero(np.isnan(levels))
    if not len(gapped):
        return levels
    shape = usual_curve(values)
    read = ~np.isnan(shape)
    if not read.any():
        return levels
    shape, part = shape[read], values[gapped][:, read]
    known = ~np.isnan(part)
    own, usual, counts = np.nansum(part, axis=1), known @ shape, known.sum(axis=1)
    if (shape > 0).all():
        filled = shape.mean() * own / usual
    else:
        filled = shape.mean() + (own - usual) / counts
    levels[gapped] = np.where(4 * counts >= len(shape), filled, np.nan)
    return levels


def _far(levels: Floats, caution: float) -> Bools:
    limit = caution * _FAR * _usual_change(levels)
    gross = max(2 * limit, _OTHER_UNIT * float(median(np.abs(sample(levels)))))
    return _departures(levels, limit, gross)


def _far_in_proportion(levels: Floats, caution: float) -> Bools:
    """Proportions tell a curve that is far too small, and excuse a skewed series."""
    logs = np.log(levels)
    usual = caution * _usual_change(logs)
    limit = max(_FAR_IN_LOGS * usual, np.log(_LEAST_FACTOR))
    far = _departures(logs, limit, max(limit, np.log(_OTHER_UNIT)))
    also = _departures(levels, caution * _FAR * _usual_change(levels))
    if also.any():
        far |= also & _departures(logs, _NOT_NEAR_IN_LOGS * usual)
    return far


def _usual_change(levels: Floats) -> float:
    changes = np.abs(levels[1:] - levels[:-1])
    return float(quantile(sample(changes, 512), 0.9, spare=2))


def _departures(levels: Floats, limit: float, gross: float = np.inf) -> Bools:
    """Which levels lie past `limit` from those before and after, on the same side.

    At either end of the record one side must do. There, several curves in a row may
    be a change of level, unless they are off by more than `gross`.
    """
    far = np.zeros(len(levels), dtype=bool)
    leaps = np.flatnonzero(np.abs(levels[1:] - levels[:-1]) > 0.75 * limit)
    if not (limit > 0 and len(leaps)):
        return far
    near = leaps[:, None] + np.arange(1 - LONGEST, LONGEST + 1)
    rows = np.unique(near.clip(0, len(levels) - 1))
    before = levels[rows] - median(around(levels, rows, -_NEIGHBOURS))
    after = levels[rows] - median(around(levels, rows, _NEIGHBOURS))
    far[rows] = np.minimum(before, after) > limit
    far[rows] |= np.maximum(before, after) < -limit
    far[len(far) - _last_departure(levels, limit, gross) :] = True
    far[: _last_departure(levels[::-1], limit, gross)] = True
    return far


def _last_departure(levels: Floats, limit: float, gross: float) -> int:
    """How many of the last levels have left those before them."""
    for count in range(min(LONGEST, len(levels) // 4), 0, -1):
        least, last = gross if count > 1 else limit, levels[-count:]
        earlier = levels[-count - len(_NEIGHBOURS) : -count]
        if np.abs(last - earlier[-1]).min() > least:
            if np.abs(last - median(earlier)).min() > least:
                return count
    return 0


def _is_off_throughout(values: Floats, row: int, sound: Ints, in_logs: bool) -> bool:
    """Whether a curve is about as far from the `sound` ones beside it at all points.

    A few wild readings move a curve's mean too, and a real episode builds up.
    """
    at = int(np.searchsorted(sound, row))
    near = median(values[sound[max(at - 2, 0) : at + 2]])
    if not in_logs:
        gaps = np.abs(values[row] - near)
        gaps = gaps[~np.isnan(gaps)]
        # Readings around zero are near the usual ones now and then, in any unit.
        return bool(len(gaps) and np.mean(gaps > 0.2 * gaps.mean()) >= _MOST)
    ratios = (values[row] / near)[near > 0]
    ratios = ratios[~np.isnan(ratios)]
    gaps = np.abs(np.log(np.where(ratios > 0, ratios, 1.0)))
    if not len(gaps):
        return False
    off = gaps > 0.6 * gaps.mean()
    # Where the curves are zero at their ends, as sunshine is, those say nothing.
    abrupt = (off[0] and off[-1]) or not near[0] > 0
    return bool(abrupt and off.mean() >= _MOST)
