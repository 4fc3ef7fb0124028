"""Curves with most readings missing, which are filled from what other curves show.

Such a curve gets its conditional mean, given its own readings and those of the curve
before it, as in Yao, Müller and Wang (2005). A curve's distance from its mean is taken
to be a broken line with a few knots, plus noise. The covariance of two consecutive
curves' knots is estimated from all curves, by expectation-maximisation.

The settings did best on a tenth of the readings of Adelaide's demand and temperature
from 2003 and 2004.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from ..utils.arrays import Bools, Floats, Ints
from ..utils.quadrature import hats
from ..utils.regression import minimum_norm_fit

_KNOTS, _MEAN_KNOTS = 12, 24
_ROUGHNESS, _MEAN_ROUGHNESS = 10.0, 1.0  # penalties, in readings, on the knots' steps
_ROUNDS = 15
_PRIOR_CURVES = 2  # as many curves as the starting covariance counts for
_RECENT = 1000  # curves that the covariance is estimated from, to bound the time


def are_sparse(values: Floats, points: Bools) -> Bools:
    """Which curves have some readings, but lack them at most of these `points`."""
    counts = np.count_nonzero(~np.isnan(values[:, points]), axis=1)
    sparse: Bools = (counts > 0) & (2 * counts < points.sum())
    return sparse


def is_sparse(values: Floats) -> bool:
    """Whether most of the curves that have any reading are sparse."""
    read = ~np.isnan(values)
    if read.all():
        return False
    sparse = are_sparse(values, read.any(axis=0))
    return bool(sparse.sum() > read.any(axis=1).sum() / 2)


def smooth_means(values: Floats, grid: Floats, members: Ints, size: int) -> Floats:
    """As `seasons.means`, where each point has too few readings for a mean of its own.

    Each curve's level is taken out first, or a point's mean would depend on which
    curves happen to have it.
    """
    rest = values - _smooth_mean(values, _MEAN_KNOTS, _MEAN_ROUGHNESS)
    counts = np.count_nonzero(~np.isnan(values), axis=1)
    levels = np.nansum(rest, axis=1) / np.maximum(counts, 1)
    sums = np.bincount(members, levels, size)
    usual = sums / np.maximum(np.bincount(members, counts > 0, size), 1)
    levelled = values - (levels - usual[members])[:, None]
    overall = _smooth_mean(levelled, _MEAN_KNOTS, _MEAN_ROUGHNESS)
    groups = (levelled[members == group] - overall for group in range(size))
    return np.array([overall + _smooth_mean(x, _KNOTS, _ROUGHNESS) for x in groups])


def _smooth_mean(values: Floats, knots: int, roughness: float) -> Floats:
    basis = hats(values.shape[1], knots)
    steps = np.diff(np.eye(basis.shape[1]), axis=0)
    counts = np.count_nonzero(~np.isnan(values), axis=0)
    gram = (basis.T * counts) @ basis + roughness * steps.T @ steps
    mean: Floats = basis @ minimum_norm_fit(gram, basis.T @ np.nansum(values, axis=0))
    return mean


@dataclass(frozen=True, eq=False)
class Covariation:
    """The covariance of a curve's knots and the previous curve's, and the noise."""

    basis: Floats  # (points, knots)
    covariance: Floats
    noise: float

    @classmethod
    def learn(cls, deviations: Floats) -> Self:
        """Estimate it from curves less their means, with NaN for missing readings."""
        deviations, basis = deviations[-_RECENT:], hats(deviations.shape[1], _KNOTS)
        knots, read = basis.shape[1], ~np.isnan(deviations)
        squares = np.nansum(deviations**2)
        variance = max(squares / read.sum(), 1e-100)
        places = np.linspace(0, 1, knots)
        within = variance * np.exp(-2 * np.abs(places[:, None] - places))
        start = np.kron([[1, 0.5], [0.5, 1]], within)
        found, pairs = cls(basis, start, variance / 10), _Pairs.of(deviations, basis)
        for _ in range(_ROUNDS):
            means, spreads = found._posterior(pairs)
            spread = np.tensordot(np.bincount(pairs.kinds), spreads, 1)
            total = spread + means.T @ means + _PRIOR_CURVES * start
            covariance = total / (len(means) + _PRIOR_CURVES)
            misfit = np.nansum((deviations - means[:, :knots] @ basis.T) ** 2)
            own = (spreads * pairs.grams)[:, :knots, :knots].sum(axis=(1, 2))
            noise = (misfit + own[pairs.kinds].sum()) / read.sum()
            found = cls(basis, covariance, max(noise, 1e-9 * variance))
        return found

    def expected(self, deviations: Floats) -> Floats:
        """Each curve's mean, given its own readings and the previous curve's."""
        means = self._posterior(_Pairs.of(deviations, self.basis))[0]
        return means[:, : self.basis.shape[1]] @ self.basis.T

    def _posterior(self, pairs: "_Pairs") -> tuple[Floats, Floats]:
        """The knots' mean for each pair, and their covariance for each kind of pair."""
        precisions = np.linalg.inv(self.covariance) + pairs.grams / self.noise
        spreads = np.linalg.inv(precisions)
        means = (spreads[pairs.kinds] @ pairs.moments[..., None])[..., 0] / self.noise
        return means, spreads


@dataclass(frozen=True, eq=False)
class _Pairs:
    """What the readings of each curve and the one before it say of their knots.

    Pairs with the same gaps are of one kind, and share their cross-products.
    """

    moments: Floats  # (curves, 2 * knots)
    kinds: Ints  # (curves,)
    grams: Floats  # (kinds, 2 * knots, 2 * knots)

    @classmethod
    def of(cls, deviations: Floats, basis: Floats) -> Self:
        padded = np.pad(deviations, [(1, 0), (0, 0)], constant_values=np.nan)
        both, design = np.hstack([padded[1:], padded[:-1]]), np.kron(np.eye(2), basis)
        read = ~np.isnan(both)
        patterns = [row.tobytes() for row in np.packbits(read, axis=1)]
        kinds = pd.factorize(np.array(patterns, object))[0]
        firsts = np.unique(kinds, return_index=True)[1]
        grams = np.array([design[row].T @ design[row] for row in read[firsts]])
        return cls(np.nan_to_num(both) @ design, kinds, grams)
