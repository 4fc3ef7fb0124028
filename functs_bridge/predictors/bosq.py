"""Bosq's predictor for FAR(1), and for FAR(p) in state-space form (Section 3)."""

from dataclasses import dataclass, replace

import numpy as np

from ..preprocessing.decomposition import enough_components
from ..utils import arguments
from ..utils.arrays import Floats
from ..utils.regression import lagged, principal_axes
from ..utils.text import counted
from .history import History
from .protocol import ExtendedRule, LinearRule, Predictor, Rule, require_history


@dataclass(frozen=True)
class Bosq(Predictor):
    """The standard estimator of a functional autoregression, FAR(p).

    Parameters
    ----------
    order : int, default 1
        How many past curves a forecast uses. Order 0 forecasts the mean.
    n_components : int, optional
        How many principal components are used. By default `variance` decides.
    variance : float, default 0.8
        Without `n_components`, the fewest components that explain this share of the
        variance are used.

    Notes
    -----
    This follows Section 3.1 of the paper. The curves are centred by their mean. For an
    order p above 1, the last p curves are stacked and treated as one curve with pd
    components. The first block of the stack's forecast is the next curve.

    References
    ----------
    .. [1] Bosq, D. (2000). Linear Processes in Function Spaces. Springer.

    Examples
    --------
    >>> import functs_bridge as fb
    >>> model = fb.Model(fb.Bosq(order=1, n_components=3), engine="numpy")
    >>> fit = model.fit(fb.datasets.pm10())
    >>> fit.order, fit.n_components
    (1, 3)
    """

    order: int = 1
    n_components: int | None = None
    variance: float = 0.8

    def __post_init__(self) -> None:
        arguments.set_whole(self, "order", 0)
        arguments.set_whole(self, "n_components", 1, optional=True)
        object.__setattr__(self, "variance", arguments.share(self.variance, "variance"))

    def components(self) -> int | None:
        # The stacked curves of a higher order have components of their own.
        return self.n_components if self.order <= 1 else None

    def fit(self, history: History) -> Rule:
        require_history(self, history)
        history.require_components(self.n_components)
        d = self.n_components or enough_components(history.eigenvalues, self.variance)
        return BosqRule(self.order, d, np.empty((0, 0))).refit(history)


class BosqRule(LinearRule):
    """The first block of the operator on the stacked curves."""

    def states(self, history: History) -> Floats:
        return history.scores if self.order > 1 else super().states(history)

    def refit(self, history: History) -> ExtendedRule:
        scores, p, d = self.states(history), self.order, self.n_components
        width = scores.shape[1]
        coefficients = np.zeros((p * width + 1, width))
        if p:
            history.require_curves(
                p + p * d + 1, f"a FAR({p}) on {counted(d, 'component')}"
            )
            stacked = lagged(scores, p, np.arange(p, len(scores) + 1))
            stacked = stacked.reshape(len(stacked), -1)
            values, axes = principal_axes(stacked, p * d)
            reduced = stacked @ axes
            cross = reduced[:-1].T @ reduced[1:] / (len(reduced) - 1)
            coefficients[:-1] = (axes / values) @ cross @ axes[:width].T
        return replace(self, coefficients=coefficients)

    def describe(self) -> str:
        return f"Bosq's FAR({self.order}) on {counted(self.n_components, 'component')}"
