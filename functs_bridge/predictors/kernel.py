"""Nonparametric regression of the next scores on the last ones."""

from dataclasses import dataclass, replace

import numpy as np

from ..utils import arguments
from ..utils.arrays import Floats
from ..utils.regression import lagged
from . import ffpe
from .history import History, Known
from .protocol import ExtendedRule, Predictor, Rule, require_history

# The candidate bandwidths, as multiples of the typical distance between curves. A
# judgement: they run from nearly the nearest neighbour to nearly the plain mean.
_BANDWIDTHS = np.geomspace(0.02, 4, 16)
# The bandwidth is tested on this many of the latest curves, and a forecast looks this
# far back. Both are judgements, which bound the size of the table of distances.
_VALIDATION_CURVES = 300
_MOST_ANALOGUES = 5000


@dataclass(frozen=True)
class Kernel(Predictor):
    """A weighted average of what followed similar curves in the past.

    This is Nadaraya-Watson regression, with a Gaussian kernel on the scores. The
    bandwidth is chosen by leave-one-out error.

    Parameters
    ----------
    order : int, default 1
        How many of the latest curves are compared with the past.
    n_components : int, optional
        How many principal components are used. By default leave-one-out error chooses.

    Notes
    -----
    It needs `order` + 3 curves, and looks among the latest 5,000. The leave-one-out
    error is that of the last 300.

    References
    ----------
    .. [1] Ferraty, F. and Vieu, P. (2006). Nonparametric Functional Data Analysis.
       Springer.
    """

    order: int = 1
    n_components: int | None = None

    def __post_init__(self) -> None:
        arguments.set_whole(self, "order", 1)
        arguments.set_whole(self, "n_components", 1, optional=True)

    def components(self) -> int:
        return self.n_components or ffpe.MAX_COMPONENTS

    def fit(self, history: History) -> Rule:
        require_history(self, history)
        history.require_components(self.n_components)
        history.require_curves(self.order + 3, f"Kernel of order {self.order}")
        if self.n_components:
            return self._tune(history, self.n_components)[1]
        most = ffpe.usable_components(history)
        tried = [self._tune(history, d) for d in range(1, most + 1)]
        return min(tried, key=lambda pair: pair[0])[1]

    def _tune(self, history: History, d: int) -> tuple[float, Rule]:
        """The least leave-one-out error on `d` components, and its rule."""
        nothing = np.empty((0, 0))
        rule = KernelRule(self.order, d, 1.0, nothing, nothing).refit(history)
        held = np.arange(len(rule.before))[-_VALIDATION_CURVES:]
        distances = rule.distances(rule.before[held])
        distances[np.arange(len(held)), held] = np.inf
        widths = _BANDWIDTHS * np.sqrt(self.order * history.eigenvalues[:d].sum())
        errors = [
            np.sum((rule.average(distances, width) - rule.after[held]) ** 2)
            for width in widths
        ]
        best = int(np.argmin(errors))
        dropped = np.sum(history.scores[-len(held) :, d:] ** 2)
        return errors[best] + dropped, replace(rule, bandwidth=float(widths[best]))


@dataclass(frozen=True, eq=False)
class KernelRule(ExtendedRule):
    """The past windows, and the scores that followed each."""

    order: int
    n_components: int
    bandwidth: float
    before: Floats
    after: Floats

    def distances(self, windows: Floats) -> Floats:
        """Squared distances from each of `windows` to each past one."""
        from scipy.spatial.distance import cdist  # slow to import

        squares: Floats = cdist(windows, self.before, "sqeuclidean")
        return squares

    def average(self, distances: Floats, bandwidth: float) -> Floats:
        """The kernel-weighted mean of what followed."""
        # Measured from the nearest window, the weights cannot all underflow.
        beyond = distances - distances.min(axis=1, keepdims=True)
        weights = np.exp(-0.5 * beyond / bandwidth**2)
        mean: Floats = weights @ self.after / weights.sum(axis=1, keepdims=True)
        return mean

    def step(self, past: Floats, known: Known) -> Floats:
        return self.average(self.distances(past.reshape(len(past), -1)), self.bandwidth)

    def refit(self, history: History) -> "KernelRule":
        scores = self.states(history)
        rows = np.arange(self.order, len(scores))[-_MOST_ANALOGUES:]
        before = lagged(scores, self.order, rows).reshape(len(rows), -1)
        return replace(self, before=before, after=scores[rows])

    def warm_up(self) -> int:
        return self.order + 3

    def describe(self) -> str:
        size = super().describe()
        return f"kernel regression, {size}, bandwidth {self.bandwidth:.3g}"
