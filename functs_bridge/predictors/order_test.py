"""The test of Kokoszka and Reimherr (2013) for the order of a FAR process."""

from dataclasses import dataclass

import numpy as np

from ..utils.arrays import Floats
from ..utils.regression import lagged, principal_axes

# The test looks only at those directions of the stacked curves that lie in the last lag
# by over this share. The threshold belongs to the test, and is not tuned here.
_MOSTLY_LAST_LAG = 0.9


@dataclass(frozen=True)
class OrderTest:
    """The result of testing a FAR(order - 1) against a FAR(order).

    `order_test` returns one, and a fit of `BKR` keeps its own in `Fit.tests`.

    Attributes
    ----------
    order : int
        The lag that was tested.
    statistic : float
        The test statistic, which is chi-squared if that lag has no effect.
    degrees_of_freedom : int
        Those of the chi-squared distribution.
    p_value : float
        A small value says that the lag is needed.

    Examples
    --------
    >>> import functs_bridge as fb
    >>> fb.order_test(fb.datasets.pm10(), order=1, engine="numpy").p_value < 0.05
    True
    """

    order: int
    statistic: float
    degrees_of_freedom: int
    p_value: float


def fewest_curves_to_test(order: int, components: int) -> int:
    """The fewest curves that leave the residuals' covariance invertible."""
    return order + (order + 1) * components + 2


def kokoszka_reimherr(scores: Floats, order: int, components: int) -> OrderTest:
    """Test the last of `order` lags, given the curves' scores on all components."""
    from scipy.special import chdtrc  # slow to import

    rows, width = len(scores) - order, scores.shape[1]
    past = lagged(scores, order, np.arange(order, len(scores))).reshape(rows, -1)
    past = past - past.mean(axis=0)
    present = scores[order:] - scores[order:].mean(axis=0)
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
    p_value = chdtrc(freedom, statistic)
    return OrderTest(order, float(statistic), freedom, float(p_value))
