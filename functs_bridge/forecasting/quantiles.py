"""Pointwise quantiles from past errors, and where those errors are centred.

A year of days has only three errors above a point's 99th percentile. So each point's
errors are divided by their size, and pooled with those of its neighbours.
"""

import numpy as np

from ..utils.arrays import Floats
from ..utils.quadrature import hats
from .volatility import FARTHEST, FEWEST_ERRORS, FLOOR, Scaled, standardise

# The curve has one stretch with a distribution of its own for so many past errors, and
# at most so many stretches. Judgements: the pinball loss hardly depends on them.
_ERRORS_FOR_A_STRETCH, _MOST_STRETCHES = 60, 6
_EVIDENCE = 2.0  # standard errors, from which a bias counts as real


def quantile_offsets(
    errors: Floats, grid: Floats, shares: tuple[float, ...], step: int, of_median: bool
) -> Floats:
    """How far each quantile lies above the forecast, (shares, points).

    `errors` are (curves, points), oldest first, from `step` steps ahead, with NaN for
    missing readings. `of_median` says that the forecast is a median, and not a mean.
    """
    scaled = standardise(errors, grid, step)
    centred = centre_errors(scaled, of_median)
    quantiles = pool_quantiles(scaled._replace(errors=centred), shares)
    return quantiles * _centring_loss(scaled.errors, centred) * scaled.gamma


def centre_errors(scaled: Scaled, of_median: bool) -> Floats:
    """The scaled errors, moved so that their mean is zero, or else their median.

    A forecast that has clearly missed the median will go on doing so, and that stays.
    """
    if of_median:
        medians = pool_quantiles(scaled, (0.5,))
        return scaled.errors - _share_by_chance(scaled.errors) * medians
    counts = np.maximum(np.count_nonzero(~np.isnan(scaled.errors), axis=0), 1)
    means = np.nansum(np.clip(scaled.errors, -FARTHEST, FARTHEST), axis=0) / counts
    centred: Floats = scaled.errors - means
    return centred


def _share_by_chance(errors: Floats) -> float:
    """How much of the errors' median chance can explain, by a sign test."""
    signs = np.nan_to_num(np.sign(errors)).mean(axis=1)
    if len(signs) < FEWEST_ERRORS or not signs.mean():
        return 1.0
    # Errors that overlap change little from one curve to the next, and count for less.
    correlation = max(1 - np.mean(np.diff(signs) ** 2) / (2 * signs.var() or 1), 0)
    count = max(len(signs) * (1 - correlation) / (1 + correlation), 1)
    variance = np.mean(signs**2) / count
    return float(min(_EVIDENCE**2 * variance / signs.mean() ** 2, 1))


def _centring_loss(errors: Floats, centred: Floats) -> float:
    """The factor that gives `centred` errors their size back.

    A past bias need not last, but the next one may be as large.
    """
    before, after = (
        np.nansum(np.clip(each, -FARTHEST, FARTHEST) ** 2) for each in (errors, centred)
    )
    return float(np.clip(np.sqrt(before / (after or np.inf)), 1, FARTHEST))


def pool_quantiles(scaled: Scaled, shares: tuple[float, ...]) -> Floats:
    """The scaled errors' quantiles, (shares, points), which vary smoothly by point."""
    count, points = scaled.errors.shape
    # A point with next to no error, as at night, says nothing of its neighbours'.
    usable = ~np.isnan(scaled.errors) & (scaled.gamma > 3 * FLOOR * scaled.gamma.max())
    if scaled.active is not None and (usable & scaled.active).any():
        usable &= scaled.active
    quantiles = np.zeros((len(shares), points))
    if not usable.any():
        return quantiles
    n_stretches = min(max(count // _ERRORS_FOR_A_STRETCH, 1), _MOST_STRETCHES)
    for weights in hats(points, n_stretches).T:
        near = usable & (weights > 0)
        pool = scaled.errors[near if near.sum() >= count else usable]
        quantiles += np.outer(np.quantile(pool, shares, method="weibull"), weights)
    return quantiles
