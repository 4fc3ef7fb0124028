"""The size of each lag's autocovariance, and its distribution for white noise.

With past curves U and present curves E in rows, n |g_h|^2 = |U'E|^2 / n, which is the
sum over pairs of steps (t, s) of (U U')[t, s] (E E')[t, s] / n. The terms with t = s
give its mean. For white noise the others are uncorrelated, so that their squares give
its variance and their triangles its third cumulant, even if the variance changes.

A least-squares fit leaves residuals that are orthogonal to its regressors, in the
directions that it predicts. There, only the part of U outside the regressors' span
can correlate with E. Means and seasonal means act in the same way in all directions.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..utils.arrays import Floats, Ints
from .sample import Sample, principal_scores, span
from .significance import Null

# Long series estimate the cumulants from the pairs within random blocks of steps.
_BLOCK = 300
_MAX_BLOCKS = 12


@dataclass(frozen=True)
class Evidence:
    """n times a sum of squared autocorrelations, set against white noise."""

    statistic: float
    p_value: float
    critical_value: float


@dataclass(frozen=True)
class _Terms:
    """A statistic less its mean, and its terms for the pairs within each block."""

    excess: float
    pairs: Floats  # (blocks, steps, steps)

    def __add__(self, other: "_Terms") -> "_Terms":
        return _Terms(self.excess + other.excess, self.pairs + other.pairs)

    def null(self, statistic: float, count: int) -> Null:
        blocks, size, _ = self.pairs.shape
        per_pair = count * (count - 1) / (blocks * size * (size - 1))
        per_triangle = per_pair * (count - 2) / (size - 2)
        triangles = sum(np.vdot(block @ block.T, block) for block in self.pairs)
        return Null(
            mean=statistic - self.excess,
            variance=2 * per_pair * float(np.vdot(self.pairs, self.pairs)),
            third=8 * per_triangle * float(triangles),
        )


class _Regression:
    """Some directions of the present curves, with a design's span taken out."""

    def __init__(self, present: Floats, basis: Floats, blocks: Ints) -> None:
        self._basis, self._blocks = basis, blocks
        self._freedom = (1 - np.sum(basis**2, axis=1)).clip(1e-6)  # 1 - leverage
        self._present = self._residualise(present)
        self._squares = np.sum(self._present**2, axis=1)
        # Residuals are smaller than the errors behind them, by their leverage.
        restore = 1 / np.sqrt(self._freedom[blocks] * len(present))
        self._products = self._pair_products(self._present)
        self._products *= restore[:, :, None] * restore[:, None, :]

    def terms(self, past: Floats) -> _Terms:
        past = self._residualise(past)
        mean = (np.sum(past**2, axis=1) / self._freedom) @ self._squares
        excess = (np.sum((past.T @ self._present) ** 2) - mean) / len(past)
        return _Terms(float(excess), self._pair_products(past) * self._products)

    def _residualise(self, rows: Floats) -> Floats:
        residuals: Floats = rows - self._basis @ (self._basis.T @ rows)
        return residuals

    def _pair_products(self, rows: Floats) -> Floats:
        """Inner products of distinct rows, less what residualising alone puts there.

        That part is M diag(v) M, for the residual maker M and the rows' variances v.
        It would swamp rough curves, whose own inner products are tiny.
        """
        variances = np.sum(rows**2, axis=1) / self._freedom
        inner = self._basis.T @ (variances[:, None] * self._basis)
        basis, chosen = self._basis[self._blocks], rows[self._blocks]
        half = variances[self._blocks, None] * basis - basis @ inner / 2
        left = np.concatenate([chosen, half, basis], axis=2)
        right = np.concatenate([chosen, basis, half], axis=2)
        products: Floats = left @ right.transpose(0, 2, 1)
        steps = np.arange(products.shape[1])
        products[:, steps, steps] = 0
        return products


def scan_lags(sample: Sample, lags: int) -> Iterator[tuple[Evidence, Evidence]]:
    """For each lag up to `lags`: its own evidence, and that of all lags so far."""
    predicted = sample.vectors @ sample.directions
    rest = principal_scores(sample.vectors - predicted @ sample.directions.T)
    present = np.hstack([predicted, rest])
    count = len(present)
    views = _views(sample, predicted, rest)
    timeline = np.zeros((lags + len(sample.observed), present.shape[1]))
    steps = lags + np.flatnonzero(sample.observed)
    timeline[steps] = present
    total, running = 0.0, list[_Terms]()
    for lag in range(1, lags + 1):
        past = timeline[steps - lag]
        statistic = float(np.sum((past.T @ present) ** 2)) / count
        terms = [
            sum((part.terms(past) for part in others), first.terms(past))
            for first, *others in views
        ]
        total += statistic
        running = [a + b for a, b in zip(running, terms)] if running else terms
        yield _judge(statistic, terms, count), _judge(total, running, count)


def _views(sample: Sample, predicted: Floats, rest: Floats) -> list[list[_Regression]]:
    """The sample with only means taken out, and with the fit's regressors too.

    For a least-squares fit the second is exact and the first is lenient. A fit that
    shrinks or omits coefficients can leave correlation with its own regressors, which
    only the first can see.
    """
    count = len(predicted)
    number = -(-count // _BLOCK)
    # A fixed shuffle: blocks taken in order would follow seasons and spells.
    blocks = np.random.RandomState(0).permutation(count)[: count - count % number]
    blocks = blocks.reshape(number, -1)[:_MAX_BLOCKS]
    means = span(sample.seasons)
    views = [[_Regression(np.hstack([predicted, rest]), means, blocks)]]
    centred = sample.regressors - sample.regressors.mean(axis=0)
    design = span(np.hstack([sample.seasons, centred]))
    if predicted.size and means.shape[1] < design.shape[1] <= count / 2:
        views.append(
            [_Regression(predicted, design, blocks), _Regression(rest, means, blocks)]
        )
    return views


def _judge(statistic: float, views: list[_Terms], count: int) -> Evidence:
    nulls = [terms.null(statistic, count) for terms in views]
    return Evidence(
        statistic,
        min(null.p_value(statistic) for null in nulls),
        min(null.critical_value() for null in nulls),
    )
