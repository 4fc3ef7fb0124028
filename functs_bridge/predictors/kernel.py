"""Nonparametric regression of the next scores on the last ones."""

from dataclasses import dataclass, replace

import numpy as np

from ..utils import arguments
from ..utils.arrays import Floats
from ..utils.regression import lagged
from . import selection
from .history import History, Known
from .protocol import ExtendedRule, Predictor, Rule

_BANDWIDTHS = np.geomspace(0.02, 4, 16)  # times the typical distance between curves
_VALIDATION_CURVES = 300
_MOST_ANALOGUES = 5000


@dataclass(frozen=True)
class Kernel(Predictor):
    """A Nadaraya-Watson average of what followed similar curves.

    Similarity is a Gaussian kernel on the last `order` curves' scores. The bandwidth,
    and d unless given, are chosen by leave-one-out error.
    """

    order: int = 1
    n_components: int | None = None

    def __post_init__(self) -> None:
        arguments.set_whole(self, "order", 1)
        arguments.set_whole(self, "n_components", 1, optional=True)

    def components(self) -> int:
        return self.n_components or selection.MAX_COMPONENTS

    def fit(self, history: History) -> Rule:
        history.require_components(self.n_components)
        history.require_curves(self.order + 3, f"Kernel of order {self.order}")
        widths = range(1, selection.usable_components(history) + 1)
        tried = [
            self._tune(history, d)
            for d in ([self.n_components] if self.n_components else widths)
        ]
        return min(tried, key=lambda pair: pair[0])[1]

    def _tune(self, history: History, d: int) -> tuple[float, Rule]:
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
        return (
            f"kernel regression, {super().describe()}, bandwidth {self.bandwidth:.3g}"
        )
