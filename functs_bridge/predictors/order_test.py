"""The test of Kokoszka and Reimherr (2013) for the order of a FAR process."""

from dataclasses import dataclass

import numpy as np

from ..utils.arrays import Floats
from ..utils.regression import lagged
from .bosq import principal_axes

_MOSTLY_LAST_LAG = 0.9


@dataclass(frozen=True)
class OrderTest:
    """A test of FAR(order - 1) against FAR(order). The statistic is chi-squared."""

    order: int
    statistic: float
    degrees_of_freedom: int
    p_value: float


def curves_needed(order: int, components: int) -> int:
    """The fewest curves that leave the residuals' covariance invertible."""
    return order + (order + 1) * components + 2


def kokoszka_reimherr(scores: Floats, order: int, components: int) -> OrderTest:
    """Test the last of `order` lags, given the curves' scores on all components."""
    from scipy.special import chdtrc  # slow to import

    rows, width = len(scores) - order, scores.shape[1]
    past = lagged(scores, order, np.arange(order, len(scores))).reshape(rows, -1)
    past, present = past - past.mean(axis=0), scores[order:] - scores[order:].mean(0)
    values, axes = principal_axes(past, order * components)
    spread, directions = principal_axes(present, components)
    x, y = past @ axes, present @ directions / np.sqrt(spread)
    slopes = x.T @ y / (rows * values[:, None])  # the columns of x are orthogonal
    residuals = y - x @ slopes
    noise = residuals.T @ residuals / (rows - len(values) - 1)
    overlap, vectors = np.linalg.eigh(axes[-width:].T @ axes[-width:])
    last = vectors[:, overlap > _MOSTLY_LAST_LAG]
    freedom = last.shape[1] * y.shape[1]
    if not freedom:
        return OrderTest(order, 0.0, 0, 1.0)
    effect = last.T @ slopes
    # The floor keeps the statistic finite for curves that follow an exact recursion.
    size = effect @ np.linalg.solve(noise + 1e-14 * np.eye(len(noise)), effect.T)
    statistic = rows * np.trace(np.linalg.solve(last.T / values @ last, size))
    return OrderTest(
        order, float(statistic), freedom, float(chdtrc(freedom, statistic))
    )
