"""Finding the outliers in curves: stuck sensors, curves that are far off, and more.

`find_outliers` runs every detector, also those in `missing_codes` and `spikes`. Each
gives positions in the flattened readings.

A sensor that is coarsely rounded, or that rises to its ceiling and stays there, is not
stuck. A meter that only counts up gets a warning of its own, and nothing is dropped.
"""

import numpy as np
import pandas as pd

from ...utils.arrays import Bools, Floats, Ints
from .missing_codes import find_codes
from .report import CODE, CURVE, DEAD, SOUND, SPIKE, STUCK, Outliers
from .robust import around, median, quantile, sample, spans, usual_curve
from .spikes import LONGEST_FAULT, find_spikes

_FEWEST_CURVES = 8  # that can show what is usual: more than the longest fault
_FEWEST_STEPS = 50  # that can show a meter's running total

# A stuck sensor
_FEWEST_TIES = 4  # so a run has five equal readings
_RAREST_TIE = 0.02  # the least chance given to a tie, so that none counts for much
_LEAST_SURPRISE = 15.0  # just under -4 log(0.02): four ties, where ties are rare
_SURPRISE_MARGIN = 2.5  # times the surprise that 3% of the curves reach
_SUDDEN = 2.0  # times the 95% quantile of the steps

# A curve that is far off. A curve's level is its mean.
_NEIGHBOURS = np.arange(1, 2 * LONGEST_FAULT + 2)  # enough to outvote the longest fault
_FAR = 7.0  # times the 90% quantile of the changes in level from curve to curve
_FAR_IN_LOGS = 4.5  # the same, for the changes in the level's logarithm
_NOT_NEAR_IN_LOGS = 2.0  # the same, for a curve that is `_FAR` as well
_LEAST_FACTOR = 3.0  # by which a positive curve's level must be off
_OTHER_UNIT = 8.0  # a factor that no change of level explains
_MOST = 0.85  # the share of a curve's readings that must be off


def find_outliers(values: Floats) -> Outliers:
    """The faulty readings among `values`, (curves, points), by row number."""
    return Outliers.among(values, outlier_kinds(values), pd.RangeIndex(len(values)))


def outlier_kinds(values: Floats) -> Ints:
    """Each reading's kind of fault, or `SOUND`.

    Each detector skips what those before it found, so that gross faults do not hide
    the others.
    """
    kinds = np.full(values.shape, SOUND, dtype=np.int8)

    def sound() -> Floats:
        clean = kinds.max(initial=SOUND) == SOUND  # as a rule, which saves a copy
        return values if clean else np.where(kinds == SOUND, values, np.nan)

    values = np.ascontiguousarray(values)
    with np.errstate(all="ignore"):
        for code in find_codes(values):
            kinds[values == code] = CODE
        if len(values) >= _FEWEST_CURVES:
            # What is usual is less sure in a small table, so its limits are wider.
            caution = 1 + 8 / len(values) + 100 / values.size
            stuck = _find_stuck(sound())
            kinds.flat[stuck] = np.where(values.flat[stuck] == 0, DEAD, STUCK)
            kinds.flat[_find_far_curves(sound(), caution)] = CURVE
            kinds.flat[find_spikes(sound(), caution)] = SPIKE
    return kinds


def is_cumulative(values: Floats) -> bool:
    """Whether the readings only count up, from each curve to the next as well.

    A few falls are allowed, for a meter that rolls over or is replaced. Totals that
    start again with each curve can be forecast as they are, and do not count.
    """
    if len(values) < 2:
        return False
    earlier, later = sample(values[:-1], 32), sample(values[1:], 32)
    if np.count_nonzero(later[:, 1:] < later[:, :-1]) > 0.01 * later.size:
        return False
    steps = np.diff(np.hstack([earlier[:, -1:], later]))
    known = steps[~np.isnan(steps)]
    rises = known[known > 0]
    if len(known) < _FEWEST_STEPS:
        return False
    if len(rises) < 0.1 * len(known):
        return False
    # A straight line counts nothing, even with a kink where the clocks change.
    if np.mean(np.abs(known - np.median(known)) > 1e-6 * rises.max()) < 0.1:
        return False
    growth = np.fmin.reduce(later, axis=1) - np.fmax.reduce(earlier, axis=1)
    return bool(np.mean(growth[~np.isnan(growth)] >= 0) >= 0.9)


def _find_stuck(values: Floats) -> Ints:
    """The runs of one value that last far longer than the usual ties explain.

    A run's surprise is minus the log of its chance, were each reading to repeat the
    one before as often as that point's readings do. So zeros at night count for
    nothing, and the ties of a coarse sensor for little.
    """
    flat = values.ravel()
    tied = np.zeros(len(flat), dtype=bool)
    np.equal(flat[1:], flat[:-1], out=tied[1:])
    starts, stops = _tied_runs(tied)
    if not len(starts):
        return starts
    surprise = _surprise(values, tied.reshape(values.shape), starts, stops)
    by_curve = np.zeros(len(values))
    np.maximum.at(by_curve, starts // values.shape[1], surprise)
    limit = max(
        _LEAST_SURPRISE, _SURPRISE_MARGIN * float(quantile(by_curve, 0.97, spare=3))
    )
    odd = surprise > limit
    return _unexplained(values, starts[odd], stops[odd]) if odd.any() else starts[:0]


def _tied_runs(tied: Bools) -> tuple[Ints, Ints]:
    """Where each run of enough equal readings starts and stops."""
    ties = np.flatnonzero(tied)
    firsts, lasts = ties[: 1 - _FEWEST_TIES], ties[_FEWEST_TIES - 1 :]
    starts, stops = spans(firsts[lasts - firsts < _FEWEST_TIES])
    return starts - 1, stops + _FEWEST_TIES - 1


def _surprise(values: Floats, tied: Bools, starts: Ints, stops: Ints) -> Floats:
    """Minus the log of each run's chance."""
    known = (~np.isnan(sample(values))).sum(axis=0)
    # One tie is spared at each point: the run's own.
    rates = (sample(tied).sum(axis=0) - 1) / np.maximum(known - 1, 1)
    rates = np.clip(rates, max(_RAREST_TIE, 1 / len(values)), 1)
    totals = np.append(0.0, np.cumsum(-np.log(rates)))
    rows, points = np.divmod([starts + 1, stops], values.shape[1])
    before, after = rows * totals[-1] + totals[points]
    return np.asarray(after - before)


def _unexplained(values: Floats, starts: Ints, stops: Ints) -> Ints:
    """The runs' positions, but for saturation and for what is usual at a point."""
    flat, points, some = values.ravel(), values.shape[1], sample(values)
    resting = _resting_values(some)
    low, high = np.fmin.reduce(some, axis=None), np.fmax.reduce(some, axis=None)
    excused = (flat[starts] <= low) | (flat[starts] >= high)
    if excused.any():
        # Where zeros keep to the clock, as at night, a whole curve of them is odd.
        longest = points if (resting == 0).any() else LONGEST_FAULT * points
        excused &= (flat[starts] != 0) | (stops - starts < longest)
        excused &= _are_gradual(values, starts, stops)
    runs = [np.arange(*ends) for ends in zip(starts[~excused], stops[~excused])]
    positions: Ints = np.concatenate([starts[:0], *runs])
    unusual: Bools = flat[positions] != resting[positions % points]
    return positions[unusual]


def _resting_values(values: Floats) -> Floats:
    """The value that most curves have at each point, or NaN if there is none."""
    middle = usual_curve(values)
    shared = 2 * (values == middle).sum(axis=0) > (~np.isnan(values)).sum(axis=0)
    return np.where(shared, middle, np.nan)


def _are_gradual(values: Floats, starts: Ints, stops: Ints) -> Bools:
    """Which runs the readings came to, and left, in ordinary steps."""
    flat = values.ravel()
    steps = np.abs(np.diff(sample(values))).ravel()
    usual = quantile(steps[steps > 0], 0.95)
    flanks = flat.take([starts - 1, stops], mode="clip")
    sudden: Bools = (np.abs(flanks - flat[starts]) > _SUDDEN * usual).any(axis=0)
    return ~sudden


def _find_far_curves(values: Floats, caution: float) -> Ints:
    """The curves that lie far from those before and after them, as in another unit.

    `caution` widens the limits.
    """
    levels = _levels(values)
    some = sample(values, 32)
    positive = 100 * np.count_nonzero(some < 0) < some.size
    rows = np.flatnonzero(levels > 0 if positive else ~np.isnan(levels))
    if len(rows) < LONGEST_FAULT:
        return rows[:0]
    far = (_far_in_proportion if positive else _far_in_level)(levels[rows], caution)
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


def _far_in_level(levels: Floats, caution: float) -> Bools:
    limit = caution * _FAR * _usual_change(levels)
    gross = max(2 * limit, _OTHER_UNIT * float(median(np.abs(sample(levels)))))
    return _departures(levels, limit, gross)


def _far_in_proportion(levels: Floats, caution: float) -> Bools:
    """Judge positive levels by their ratios.

    Differences would miss a curve that is far too small, and would flag the ordinary
    peaks of a skewed series.
    """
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
    near = leaps[:, None] + np.arange(1 - LONGEST_FAULT, LONGEST_FAULT + 1)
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
    for count in range(min(LONGEST_FAULT, len(levels) // 4), 0, -1):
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
