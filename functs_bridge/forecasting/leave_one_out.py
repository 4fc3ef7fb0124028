"""Taking a past curve out of what a fit has learnt once, before it is scored.

A rule is estimated again for each past origin, but the seasonal means and the
components come from the whole fit. With k curves behind a mean, each of them lies
closer to it than a new curve would: its variance about it is (k - 1) / k of the noise,
against (k + 1) / k. Both are least-squares fits, so a curve's leverage says what they
would have been without it, and nothing needs to be fitted again.
"""

import numpy as np

from ..preprocessing import annual, seasons
from ..utils.arrays import Floats
from .estimate import Estimate

# The leverage of one of two curves. The formulas magnify rounding where it is near 1.
_MOST_LEVERAGE = 0.5


def seasonal_without_each(estimate: Estimate, start: int) -> Floats:
    """The seasonal mean of each curve from row `start` on, learnt from the others."""
    preparation, index = estimate.preparation, estimate.curves.index
    means = preparation.seasonal(index[start:], start)
    n_fitted = estimate.n_fitted
    if not preparation.is_seasonal or start >= n_fitted:
        return means
    groups = seasons.groups(preparation.season, index[:n_fitted])
    days_off = preparation.days_off(index[:n_fitted])
    is_read = ~np.isnan(preparation.forward(estimate.curves.values[:n_fitted]))
    counts = np.zeros(is_read.shape)
    for group in np.unique(groups[start:]):
        members = groups == group
        counts[members] = (is_read & ~days_off)[members].sum(axis=0)
    if days_off.any():
        on_holidays = (is_read & days_off).sum(axis=0)
        if preparation.point_days is not None:  # The days of a week share that mean.
            on_holidays = on_holidays.sum() * 7 / len(on_holidays)
        counts = np.where(days_off, on_holidays, counts)
    leverage = 1 / np.maximum(counts, 1)
    if preparation.annual_cycle is not None:
        leverage += 2 * annual.WAVES / np.maximum(is_read.sum(axis=0), 1)
    leverage = np.minimum(leverage, _MOST_LEVERAGE)[start:] * is_read[start:]
    learnt = means[: n_fitted - start]
    learnt -= leverage / (1 - leverage) * (estimate.readings[start:n_fitted] - learnt)
    return means


class ComponentPull:
    """How far each curve from row `start` on has pulled the components towards itself.

    The part of a curve that the rule's components leave out is its residual in a
    regression on its scores. The mean curve is that regression's constant.
    """

    def __init__(self, estimate: Estimate, start: int) -> None:
        decomposition, count = estimate.decomposition, estimate.rule.n_components
        self._count = max(estimate.n_fitted - start, 0)
        if estimate.on_readings or count >= decomposition.expansion.size:
            self._count = 0  # the rule leaves nothing out
        if not self._count:
            return
        rows = slice(start, estimate.n_fitted)
        seasonal = estimate.preparation.seasonal(estimate.curves.index[rows], start)
        expansion = decomposition.expansion
        smooth = (
            expansion.project(estimate.readings[rows] - seasonal) @ expansion.design.T
        )
        scores = estimate.scores[rows, :count]
        self._residuals = smooth - decomposition.rebuild(scores)
        self._projection = decomposition.projection[:, :count]
        squares = estimate.n_fitted * decomposition.eigenvalues[:count]
        self._weights = np.divide(
            scores, squares, np.zeros(scores.shape), where=squares > 0
        )
        self._leverage = (scores * self._weights).sum(axis=1)
        # A seasonal mean has been left out already.
        if not estimate.preparation.is_seasonal:
            self._leverage += 1 / estimate.n_fitted

    def undo(self, errors: Floats, skipped: int) -> None:
        """Add the pull to the `errors` of the curves from row `start + skipped` on."""
        count = min(self._count - skipped, len(errors))
        if count <= 0:
            return
        rows = slice(skipped, skipped + count)
        missed_scores = np.nan_to_num(errors[:count]) @ self._projection
        leverage = self._leverage[rows]
        # The components count only as far as the forecast has a part along them.
        share = leverage - (missed_scores * self._weights[rows]).sum(axis=1)
        share /= 1 - np.minimum(leverage, _MOST_LEVERAGE)
        errors[:count] += np.clip(share, -1, 1)[:, None] * self._residuals[rows]
