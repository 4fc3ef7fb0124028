"""Finding faults from the readings alone: codes, stuck sensors and departures.

`outlier_kinds` runs each search. They give positions in the flattened readings.

A sensor that is coarsely rounded, or that rises to its ceiling and stays there, is not
stuck. A meter that only counts up gets a warning of its own, and nothing is dropped.
"""

from dataclasses import replace

import numpy as np

from ...utils.arrays import Bools, Floats, Ints
from .departures import Residuals
from .missing_codes import find_codes
from .report import CODE, CURVE, DEAD, SOUND, SPIKE, STUCK
from .robust import around, median, quantile, sample, spans, usual_curve

LONGEST_FAULT = 7  # curves: a departure that lasts over a week is a change of level
_FEWEST_CURVES = 8  # that can show what is usual: more than the longest fault
_FEWEST_STEPS = 50  # that can show a meter's running total

# A stuck sensor
_FEWEST_TIES = 4  # so a run has five equal readings
_RAREST_TIE = 0.02  # the least chance given to a tie, so that none counts for much
_LEAST_SURPRISE = 15.0  # just under -4 log(0.02): four ties, where ties are rare
_SURPRISE_MARGIN = 2.5  # times the surprise that 3% of the curves reach
_SUDDEN = 2.0  # times the 95% quantile of the steps

# A jump between readings. Its scale is the 95% quantile of the steps at its point.
_LEAST_LIMIT = 4.5  # in scales, or about nine standard deviations of a normal step
_MARGIN = 2.0  # times the largest step that 3% of the curves reach
_GROSS = 25.0  # times most curves' largest step: a jump, however many curves have one
_ROUNDING = 1e-9  # of the readings' size

# A jump between the levels of curves. Its scale is the 90% quantile of their steps.
_FAR = 7.0  # in scales
_FAR_IF_LARGE, _LARGE_FACTOR = 4.0, 3.0  # in scales, for a step by this factor
_LEAST_FACTOR = 5.0  # by which a positive level must be off, unless far in logs
_NEIGHBOURS = np.arange(-15, 16)  # enough to outvote the longest fault
_OTHER_UNIT = 8.0  # a factor that no change of level explains
_MOST = 0.85  # the share of a curve's readings that must be off
_BUILT_UP = 0.25  # the share of a real episode that the readings beside it show


def outlier_kinds(values: Floats) -> Ints:
    """Each reading's kind of fault, or `SOUND`.

    Each detector skips what those before it found, so that gross faults do not hide
    the others.
    """
    kinds = np.full(values.shape, SOUND, dtype=np.int8)
    sound = values = np.ascontiguousarray(values)

    def mark(positions: Ints, kind: Ints | int) -> None:
        nonlocal sound
        if len(positions):
            sound = values.copy() if sound is values else sound
            kinds.ravel()[positions], sound.ravel()[positions] = kind, np.nan

    with np.errstate(all="ignore"):
        for code in find_codes(values):
            mark(np.flatnonzero(values == code), CODE)
        if len(values) >= _FEWEST_CURVES:
            # What is usual is less sure in a small table, so its limits are wider.
            caution = 1 + 8 / len(values) + 100 / values.size
            stuck = _find_stuck(sound)
            mark(stuck, np.where(values.flat[stuck] == 0, DEAD, STUCK))
            mark(_find_far_curves(sound, caution), CURVE)
            kinds.flat[_find_spikes(sound, caution, sound is not values)] = SPIKE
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
    limit = _SURPRISE_MARGIN * float(quantile(by_curve, 0.97, spare=3))
    odd = surprise > max(limit, _LEAST_SURPRISE)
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


def _find_spikes(values: Floats, caution: float, may_overwrite: bool) -> Ints:
    """The readings that depart from the record, less its usual curve.

    Within a curve's length of the record's end, it is too soon to tell a jump from a
    change of level, and the readings count as a run. `caution` widens the limit.
    """
    is_gap, points = np.isnan(values), values.shape[1]
    rows = np.arange(len(values))
    if is_gap.any():  # One blank curve stands for a whole outage.
        is_read = ~is_gap.all(axis=1)
        rows = rows[is_read | np.roll(is_read, 1)]
        if len(rows) < len(values) or not may_overwrite:
            values, is_gap = values[rows], is_gap[rows]
    if len(rows) < 2:
        return rows[:0]
    series = _record_residuals(values, is_gap.ravel(), caution)
    first = int(np.argmin(is_gap))
    found = [rows[:0]]
    for run in series.find_departures(LONGEST_FAULT * points):
        is_long_start = run.start <= first and run.stop - first > points // 4 + 1
        is_long_end = run.stop == len(series.values) and len(run) > points
        if not (is_long_start or is_long_end):
            found.append(np.array(run))
    places = np.concatenate(found)
    curves, columns = np.divmod(places[~is_gap.flat[places]], points)
    positions: Ints = rows[curves] * points + columns
    return positions


def _record_residuals(values: Floats, is_gap: Bools, caution: float) -> Residuals:
    """The readings less the usual curve, as one series up to the last reading."""
    count, points = values.shape
    usual = usual_curve(values)
    usual[np.isnan(usual)] = 0.0
    series = Residuals(values.ravel(), usual, np.ones(points))
    if is_gap.any():
        series = _hold_through_gaps(series, np.flatnonzero(is_gap))
    sizes = series.sizes(sample(np.arange(count))[:, None] * points + np.arange(points))
    scales = _step_scales(sizes, values)
    return replace(series, scales=scales, limit=caution * _step_limit(sizes / scales))


def _hold_through_gaps(series: Residuals, gaps: Ints) -> Residuals:
    """Fill each gap, in place, with the last residual. Cut off a gap at the end."""
    values, usual, points = series.values, series.usual, len(series.usual)
    starts, stops = spans(gaps)
    held = np.repeat(np.where(starts > 0, starts - 1, stops), stops - starts)
    values[gaps] = values[held] - usual[held % points] + usual[gaps % points]
    strides = np.ones(len(values), dtype=np.min_scalar_type(points))
    strides[stops - 1] = np.minimum(stops - starts + 1, points)
    strides[gaps - 1] = 0
    end = max(starts[-1], 2) if stops[-1] == len(values) else len(values)
    return replace(series, values=values[:end], strides=strides[: end - 1])


def _step_scales(sizes: Floats, values: Floats) -> Floats:
    """Each point's scale, or NaN throughout if the steps vary only by rounding."""
    scales = quantile(sizes, 0.95, spare=2)
    if 3 * np.count_nonzero(sizes > 0) < np.count_nonzero(sizes >= 0):
        # As with rain: only the wet spells say how large a step can be.
        scales = np.fmax(scales, quantile(sizes[sizes > 0], 0.95, spare=2))
    level = np.fmin.reduce(np.fmax.reduce(np.abs(sample(values, 8)), axis=1))
    # Points that hardly ever move take the others' scale.
    floor = median(scales[scales > _ROUNDING * level])
    scales = np.maximum(np.fmax(scales, 0.0), floor)
    if scales.max() > 10 * floor:
        # A fault may recur at one point, though less often than a weekly event.
        lower = np.fmax(quantile(sizes, 0.9, spare=3), floor)
        scales = np.where(scales > 10 * lower, lower, scales)
    return scales


def _step_limit(sizes: Floats) -> float:
    largest = np.fmax.reduce(sizes, axis=1)
    limit = _MARGIN * float(quantile(largest, 0.97, spare=3))
    if limit > _GROSS:
        limit = min(limit, _GROSS * max(float(quantile(largest, 0.75)), 1.0))
    return max(_LEAST_LIMIT, limit)


def _find_far_curves(values: Floats, caution: float) -> Ints:
    """The curves whose level departs from the others', as in another unit.

    Positive levels are judged by their ratios too. Differences alone would miss a curve
    that is far too small, and would flag the ordinary peaks of a skewed series.
    """
    levels, some = _levels(values), sample(values, 32)
    positive = 100 * np.count_nonzero(some < 0) < some.size
    rows = np.flatnonzero(levels > 0 if positive else ~np.isnan(levels))
    if len(rows) < LONGEST_FAULT:
        return rows[:0]
    levels = levels[rows]
    gross = _OTHER_UNIT * float(median(np.abs(sample(levels))))
    far = _are_far(levels, caution, np.inf, gross)
    if positive:
        if far.any():
            usual = median(around(levels, np.flatnonzero(far), _NEIGHBOURS))
            far[far] = np.abs(np.log(levels[far] / usual)) > np.log(_LEAST_FACTOR)
        far |= _are_far(np.log(levels), caution, *np.log([_LARGE_FACTOR, _OTHER_UNIT]))
    found = [rows[:0]]
    for row in rows[far]:
        if _is_off_throughout(values, row, rows[~far], positive):
            found.append(row * values.shape[1] + np.flatnonzero(~np.isnan(values[row])))
    return np.concatenate(found)


def _are_far(levels: Floats, caution: float, large: float, gross: float) -> Bools:
    """Which levels depart from the others. A `large` step needs fewer scales.

    At either end, several may be a change of level, unless they are off by `gross`.
    """
    steps = np.abs(levels[1:] - levels[:-1])
    scale = quantile(sample(steps, 512), 0.9, spare=2)
    far = np.zeros(len(levels), dtype=bool)
    if not 0 < _FAR_IF_LARGE * scale < steps.max():
        return far
    limit = caution * float(np.clip(large / scale, _FAR_IF_LARGE, _FAR))
    series = Residuals(levels, np.zeros(1), scale.reshape(1), limit)
    for run in series.find_departures(min(LONGEST_FAULT, len(levels) // 4)):
        is_at_end = run.start == 0 or run.stop == len(levels)
        jump = np.ptp(levels[max(run.start - 1, 0) : run.stop + 1])
        far[run.start : run.stop] |= len(run) == 1 or not is_at_end or jump > gross
    return far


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


def _is_off_throughout(values: Floats, row: int, sound: Ints, in_logs: bool) -> bool:
    """Whether a curve is about as far from the `sound` ones beside it at all points.

    A few wild readings move a curve's mean too, and a real episode builds up.
    """
    at = int(np.searchsorted(sound, row))
    near = median(values[sound[max(at - LONGEST_FAULT, 0) : at + LONGEST_FAULT]])
    if not in_logs:
        gaps = np.abs(values[row] - near)
        gaps = gaps[~np.isnan(gaps)]
        # Readings around zero are near the usual ones now and then, in any unit.
        return bool(len(gaps) and np.mean(gaps > 0.2 * gaps.mean()) >= _MOST)
    ratios = (values[row] / near)[near > 0]
    ratios = ratios[~np.isnan(ratios)]
    gaps = np.log(np.where(ratios > 0, ratios, 1.0))
    if not gaps.any():
        return False
    if 0 < at < len(sound):
        flanks = np.log(values[sound[at - 1 : at + 1], [-1, 0]] / near[[-1, 0]])
        if (flanks / gaps.mean() > _BUILT_UP).all():
            return False
    off = np.abs(gaps) > 0.6 * np.abs(gaps).mean()
    # Where the curves are zero at their ends, as sunshine is, those say nothing.
    abrupt = (off[0] and off[-1]) or not near[0] > 0
    return bool(abrupt and off.mean() >= _MOST)
