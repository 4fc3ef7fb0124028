"""Algorithm 4: prediction bands from past forecast errors."""

import math
from typing import Literal

import numpy as np

from ..utils.arrays import Floats
from ..utils.quadrature import bridge_gaps
from .volatility import local_sizes, sums_and_counts

Band = Literal["uniform", "asymmetric", "paper", "pointwise"]
BANDS = ("uniform", "asymmetric", "paper", "pointwise")
_FEWEST = 4
_FLOOR = 1e-3  # of the largest gamma, so that no point's is zero


def errors_needed(level: float) -> int:
    """The fewest errors of which one is the ceil((M + 1) level)-th smallest."""
    return max(math.ceil(level / (100 - level) - 1e-9), _FEWEST)


def half_widths(
    errors: Floats, grid: Floats, levels: tuple[float, ...], band: Band, step: int
) -> Floats:
    """How far each band extends below and above the forecast, (levels, 2, points).

    `errors` are (curves, points), oldest first, from `step` steps ahead, with NaN for
    missing readings.
    """
    if band == "paper":
        return _literal(errors, grid, levels)
    scaled, gamma = _standardise(errors, grid)
    sizes, factor = local_sizes(scaled, step)
    if band == "pointwise":
        xi = _pointwise(np.abs(scaled) / sizes[:, None], grid, levels)[:, None]
    else:
        lowest, highest = np.fmin.reduce(scaled, axis=1), np.fmax.reduce(scaled, axis=1)
        sides = np.maximum([-lowest, highest], 0) / sizes
        constants = _asymmetric if band == "asymmetric" else _uniform
        xi = constants(sides, levels)[:, :, None]
    return np.broadcast_to(xi * gamma * factor, (len(levels), 2, len(grid)))


def _ranks(count: int, levels: tuple[float, ...]) -> list[int]:
    """Conformal ranks: a new error is as likely to fall in any of M + 1 gaps."""
    ranks = (math.ceil((count + 1) * level / 100 - 1e-9) for level in levels)
    return [min(rank, count) - 1 for rank in ranks]


def _standardise(errors: Floats, grid: Floats) -> tuple[Floats, Floats]:
    """Each error over the gamma of the other errors, and the gamma of them all.

    A new error has no part in its own gamma. Scaling past ones by a gamma that
    includes them would make them look too small, and the bands too narrow.
    """
    squares = errors**2
    total, counts = sums_and_counts(squares, axis=0)
    if not total.any():
        return errors, np.zeros(len(grid))
    enough = counts >= min(_FEWEST, counts.max())
    variance = np.where(enough, total / np.maximum(counts, 1), np.nan)
    variance = bridge_gaps(variance[None], grid)[0]
    # One array serves throughout: over many steps, fresh ones cost more than the sums.
    others = np.subtract(total, squares, out=squares)
    others /= np.maximum(counts - 1, 1)
    others[:, counts < _FEWEST] = variance[counts < _FEWEST]
    floor = _FLOOR**2 * variance.max()
    spread = np.sqrt(np.maximum(others, floor, out=others), out=others)
    scaled = np.divide(errors, spread, out=spread)
    return scaled, np.sqrt(np.maximum(variance, floor))


def _literal(errors: Floats, grid: Floats, levels: tuple[float, ...]) -> Floats:
    enough = np.count_nonzero(~np.isnan(errors), axis=0) > 1
    spread = np.full(len(grid), np.nan)
    spread[enough] = np.nanstd(errors[:, enough], axis=0, ddof=1)
    gamma = np.nan_to_num(bridge_gaps(spread[None], grid)[0])
    gamma = np.maximum(gamma, _FLOOR * gamma.max()) if gamma.any() else gamma + 1
    suprema = np.fmax.reduce(np.abs(errors) / gamma, axis=1)
    xi = np.quantile(suprema, np.divide(levels, 100), method="inverted_cdf")
    return np.broadcast_to(xi[:, None, None] * gamma, (len(levels), 2, len(grid)))


def _uniform(sides: Floats, levels: tuple[float, ...]) -> Floats:
    """One constant, from each error's largest size below and above, (2, curves)."""
    suprema = np.sort(sides.max(axis=0))
    constants: Floats = suprema[_ranks(len(suprema), levels), None]
    return constants


def _asymmetric(sides: Floats, levels: tuple[float, ...]) -> Floats:
    """Two constants in the ratio of the errors' typical size below and above."""
    shape = np.sqrt(np.mean(sides**2, axis=1))
    shape = np.maximum(shape, _FLOOR * shape.max()) if shape.any() else shape + 1
    suprema = np.sort((sides / shape[:, None]).max(axis=0))
    return np.outer(suprema[_ranks(len(suprema), levels)], shape)


def _pointwise(sizes: Floats, grid: Floats, levels: tuple[float, ...]) -> Floats:
    """Each point's own quantile. A point with too few errors takes all points'."""
    counts = np.count_nonzero(~np.isnan(sizes), axis=0)
    ordered, pooled = np.sort(sizes, axis=0), np.sort(sizes[~np.isnan(sizes)])
    factors = np.empty((len(levels), len(grid)))
    for count in np.unique(counts):
        points = counts == count
        if count >= errors_needed(levels[-1]):
            factors[:, points] = ordered[_ranks(count, levels)][:, points]
        else:
            factors[:, points] = pooled[_ranks(len(pooled), levels), None]
    return factors
