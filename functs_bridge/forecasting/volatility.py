"""The size of the errors: at each point, at each past origin, and now.

Algorithm 4 calls the errors' size at each point gamma. The notes on `Forecast` have an
outline.
Apart from `SPIKE`, the constants here are judgements. Their check is the coverage that
`./run bench bands` and `./run bench accuracy` measure.
"""

from typing import NamedTuple

import numpy as np

from ..utils.arrays import Bools, Floats, Ints
from ..utils.quadrature import bridge_gaps

FLOOR = 1e-3  # of the largest gamma, so that no point's is zero
FEWEST_ERRORS = 4  # from which a variance is estimated
SPIKE = 5.0  # times the 90% quantile of the errors' sizes: 8 normal deviations
FARTHEST = 8.0  # times gamma, from which an error therefore counts as a spike
_QUANTILE_ROWS = 128  # errors that are enough to find that quantile
# Gamma adapts to recent errors only if there are enough, and if they show a gain.
_FEWEST_TO_ADAPT = 30
_EVIDENCE = 1.0  # standard errors of that gain

# Calm and rough spells: the variance mixes a weighted mean of past errors with the
# overall one. The likelihood chooses among these.
_MEMORIES = (0.8, 0.95)  # the weights' decay, over about 5 or 20 curves
_SHARES = np.array([0.3, 0.6, 0.9])  # of the weighted mean

# Errors that move along the curve, as they do with the hour of sunrise
_POINT_MEMORY = 0.9  # the weights' decay, over about 10 curves
_FARTHEST_STEP = 10  # ahead, past which that memory tells little
_POINT_FLOOR = 0.2  # of the whole curve's gamma
_NEIGHBOURS = 2  # points on either side, to which errors may move
_FIRST_ROWS = 10  # errors that start the weighted mean
_TRIAL_ROWS = 150  # latest errors, on which the gain is measured
_LEAST_GAIN = 0.02  # in width: flat curves tie, and rounding must not decide
_BLOCK_ROWS = 200  # of a weighted mean at once, so that its weights stay within 1e10


class Scaled(NamedTuple):
    """Past errors over the size that each was expected to have, and the size now."""

    errors: Floats  # (curves, points)
    gamma: Floats  # (points,)
    # Where gamma changes its shape over time: whether a point then had errors.
    active: Bools | None = None


def standardise(errors: Floats, grid: Floats, step: int) -> Scaled:
    """Scale errors (curves, points) from `step` steps ahead, with NaN for none."""
    squares = _capped_squares(errors)
    if not (squares > 0).any():
        return Scaled(errors, np.zeros(len(grid)))
    before, now = _constant_variances(squares, grid)
    active = None
    if _errors_move(squares, now, step):
        variances, active = _moving_variances(_filled(squares, now), now, step)
        before, now, active = variances[:-step], variances[-1], active[:-step]
    sizes, factor = _local_sizes(np.divide(squares, before, out=squares), step)
    spread = np.sqrt(before, out=before)
    spread *= sizes[:, None]
    return Scaled(np.divide(errors, spread, out=spread), np.sqrt(now) * factor, active)


def _capped_squares(errors: Floats) -> Floats:
    """The squared errors, winsorised so that a spike cannot set a variance alone."""
    squares = errors**2
    ordered = np.sort(squares[:: -(-len(squares) // _QUANTILE_ROWS)], axis=0)
    counts = np.count_nonzero(~np.isnan(ordered), axis=0)
    ranks = (0.9 * np.maximum(counts - 1, 0)).astype(int)
    usual = np.nan_to_num(ordered[ranks, np.arange(len(ranks))])
    if not usual.any():
        return squares
    # Where errors are mostly zero, as at dawn, the first real ones are no spikes.
    caps = SPIKE**2 * np.maximum(usual, usual.mean())
    return np.minimum(squares, caps, out=squares)


def _constant_variances(squares: Floats, grid: Floats) -> tuple[Floats, Floats]:
    """For each error the variance of the other errors, and the variance of them all.

    A new error has no part in its own gamma. Scaling past ones by a gamma that
    includes them would make them look too small, and the bands too narrow.
    """
    total, counts = _sums_and_counts(squares, axis=0)
    enough = counts >= min(FEWEST_ERRORS, counts.max())
    variance = np.where(enough, total / np.maximum(counts, 1), np.nan)
    variance = bridge_gaps(variance[None], grid)[0]
    others = total - squares
    others /= np.maximum(counts - 1, 1)
    others[:, counts < FEWEST_ERRORS] = variance[counts < FEWEST_ERRORS]
    floor = FLOOR**2 * variance.max()
    return np.maximum(others, floor, out=others), np.maximum(variance, floor)


def _errors_move(squares: Floats, overall: Floats, step: int) -> bool:
    """Whether errors move along the curve, as they do with the hour of sunrise.

    They do if bands shaped by the latest errors would have held the past curves with
    clearly less width than bands shaped by all earlier errors.
    """
    if len(squares) < _FEWEST_TO_ADAPT + step or step > _FARTHEST_STEP:
        return False
    squares = _filled(squares[-_TRIAL_ROWS - step :], overall)
    moving = _moving_variances(squares, overall, step)[0]
    means = np.cumsum(squares, axis=0) / np.arange(1, len(squares) + 1)[:, None]
    constant = np.maximum(means[_FIRST_ROWS - 1 : -step], FLOOR**2 * overall.max())
    later = slice(_FIRST_ROWS - 1 + step, len(squares))

    def log_widths(variances: Floats) -> Floats:
        xi = np.sqrt((squares[later] / variances).max(axis=1)) + FLOOR
        widths: Floats = np.log(xi * np.sqrt(variances).mean(axis=1))
        return widths

    # Errors from `step` steps ahead overlap, and so give that much less evidence.
    gains = log_widths(constant) - log_widths(moving[later]) - _LEAST_GAIN
    return _is_clear(gains, _EVIDENCE * np.sqrt(step))


def _moving_variances(
    squares: Floats, overall: Floats, step: int
) -> tuple[Floats, Bools]:
    """Each point's recent variance at each origin up to now, and where it has errors.

    A point takes the largest of its neighbours' variances, since that is where errors
    will come from. Its gamma is at least a fifth of the whole curve's.
    """
    recent = _weighted_means(squares, squares[:_FIRST_ROWS].mean(axis=0))
    # At an origin, the latest error known from this many steps ahead is `step` old.
    own = recent[np.maximum(np.arange(len(squares) + step) - step + 1, 0)]
    recent = own.copy()
    for _ in range(_NEIGHBOURS):
        recent[:, 1:] = np.maximum(recent[:, 1:], recent[:, :-1])
        recent[:, :-1] = np.maximum(recent[:, :-1], recent[:, 1:])
    floors = _POINT_FLOOR**2 * recent.mean(axis=1, keepdims=True)
    floors = np.maximum(floors, FLOOR**2 * overall.max())
    return np.maximum(recent, floors), own > floors


def _weighted_means(squares: Floats, start: Floats) -> Floats:
    """`start`, and then the exponentially weighted mean after each row of `squares`."""
    means = [start[None]]
    decay = _POINT_MEMORY ** np.arange(1, _BLOCK_ROWS + 1)[:, None]
    for first in range(0, len(squares), _BLOCK_ROWS):
        block = squares[first : first + _BLOCK_ROWS]
        weights = decay[: len(block)]
        sums = np.cumsum(block / weights, axis=0)
        means.append(weights * (means[-1][-1] + (1 - _POINT_MEMORY) * sums))
    return np.concatenate(means)


def _filled(squares: Floats, overall: Floats) -> Floats:
    return np.where(np.isnan(squares), overall, squares)


def _local_sizes(ratios: Floats, step: int) -> tuple[Floats, float]:
    """Each error curve's size as expected at its origin, and the size to expect now.

    `ratios` are squared errors over their variances. The expected variance mixes an
    exponentially weighted mean of past errors with the overall one. It stays constant
    unless the errors clearly come in spells.
    """
    count = len(ratios)
    constant = np.ones(count), 1.0
    if count < _FEWEST_TO_ADAPT + step:
        return constant
    sizes = np.divide(*_sums_and_counts(ratios, axis=1))
    sizes /= sizes.mean()
    recent = np.ones((len(_MEMORIES), 1, count + step))
    for row, memory in zip(recent, _MEMORIES):
        weights = (1 - memory) * memory ** np.arange(min(count, 200))
        row[0, step:] += np.convolve(sizes - 1, weights)[:count]
    variances = (1 + _SHARES[:, None] * (recent - 1)).reshape(-1, count + step)
    before = variances[:, :count]
    gains = sizes - np.log(before) - sizes / before  # in Gaussian log-likelihood
    best = int(np.argmax(gains.sum(axis=1)))
    if not _is_clear(gains[best], _EVIDENCE):
        return constant
    return np.sqrt(before[best]), float(np.sqrt(variances[best, -1]))


def _is_clear(gains: Floats, standard_errors: float) -> bool:
    return bool(gains.mean() > standard_errors * gains.std() / np.sqrt(len(gains)))


def _sums_and_counts(values: Floats, axis: int) -> tuple[Floats, Ints]:
    """The sums along `axis` of the values that are not NaN, and how many those are."""
    sums = values.sum(axis=axis)
    if not np.isnan(sums).any():
        return sums, np.full(len(sums), values.shape[axis])
    known = ~np.isnan(values)
    return np.sum(values, axis=axis, where=known), known.sum(axis=axis)
