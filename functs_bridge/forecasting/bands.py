"""Algorithm 4: prediction bands from past forecast errors."""

import math

import numpy as np

from ..utils.arrays import Floats
from ..utils.choices import Band
from ..utils.quadrature import bridge_gaps
from .volatility import FEWEST_ERRORS, FLOOR, SPIKE, Scaled, standardise


def errors_needed(level: float) -> int:
    """The fewest errors of which one is the ceil((M + 1) level)-th smallest."""
    return max(math.ceil(level / (100 - level) - 1e-9), FEWEST_ERRORS)


def half_widths(
    errors: Floats, grid: Floats, levels: tuple[float, ...], band: Band, step: int
) -> Floats:
    """How far each band extends below and above the forecast, (levels, 2, points).

    `errors` are (curves, points), oldest first, from `step` steps ahead, with NaN for
    missing readings.
    """
    if band == "paper":
        return _literal(errors, grid, levels)
    scaled = standardise(errors, grid, step)
    if band == "pointwise":
        xi = _pointwise(scaled, levels)[:, None]
    else:
        lowest = np.fmin.reduce(scaled.errors, axis=1)
        highest = np.fmax.reduce(scaled.errors, axis=1)
        sides = np.maximum([-lowest, highest], 0)
        constants = _asymmetric if band == "asymmetric" else _uniform
        xi = constants(sides, levels)[:, :, None]
    return np.broadcast_to(xi * scaled.gamma, (len(levels), 2, len(grid)))


def _ranks(count: int, levels: tuple[float, ...]) -> list[int]:
    """Conformal ranks: a new error is as likely to fall in any of M + 1 gaps."""
    ranks = (math.ceil((count + 1) * level / 100 - 1e-9) for level in levels)
    return [min(rank, count) - 1 for rank in ranks]


def _literal(errors: Floats, grid: Floats, levels: tuple[float, ...]) -> Floats:
    enough = np.count_nonzero(~np.isnan(errors), axis=0) > 1
    spread = np.full(len(grid), np.nan)
    spread[enough] = np.nanstd(errors[:, enough], axis=0, ddof=1)
    gamma = np.nan_to_num(bridge_gaps(spread[None], grid)[0])
    gamma = np.maximum(gamma, FLOOR * gamma.max()) if gamma.any() else gamma + 1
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
    usual = np.quantile(sides.max(axis=0), 0.9) or np.inf
    shape = np.sqrt(np.mean(np.minimum(sides, SPIKE * usual) ** 2, axis=1))
    shape = np.maximum(shape, FLOOR * shape.max()) if shape.any() else shape + 1
    suprema = np.sort((sides / shape[:, None]).max(axis=0))
    return np.outer(suprema[_ranks(len(suprema), levels)], shape)


def _pointwise(scaled: Scaled, levels: tuple[float, ...]) -> Floats:
    """Each point's own quantile. A point with too few errors takes all points'."""
    sizes = np.abs(scaled.errors)
    usable = ~np.isnan(sizes)
    # Errors from before a point had any to speak of say nothing of its present ones.
    if scaled.active is not None and (usable & scaled.active).any():
        usable &= scaled.active
    counts, pooled = usable.sum(axis=0), np.sort(sizes[usable])
    ordered = np.sort(np.where(usable, sizes, np.nan), axis=0)
    factors = np.empty((len(levels), len(counts)))
    for count in np.unique(counts):
        points = counts == count
        if count >= errors_needed(levels[-1]):
            factors[:, points] = ordered[_ranks(count, levels)][:, points]
        else:
            factors[:, points] = pooled[_ranks(len(pooled), levels), None]
    return factors
