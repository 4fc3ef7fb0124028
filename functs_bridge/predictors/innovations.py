"""The innovations algorithm on the scores (Section 5.1, Algorithm 3)."""

from dataclasses import dataclass

import numpy as np

from ..utils import arguments
from ..utils.arrays import Floats
from ..utils.text import counted
from . import ffpe
from .history import History
from .protocol import ExtendedRule, Predictor, Rule, require_history
from .var import SelectedRule


@dataclass(frozen=True)
class Innovations(Predictor):
    """The best linear forecast from the last curves, by the innovations algorithm.

    Parameters
    ----------
    memory : int, optional
        How many past curves a forecast uses. By default fFPE chooses.
    n_components : int, optional
        How many principal components are forecast. By default fFPE chooses.

    Notes
    -----
    The forecast equals that of a Yule-Walker VAR whose order is `memory`. Two misprints
    of the paper are mended: Gamma(k) is the lag-k autocovariance with divisor n, and
    Gamma(n - k) should read Gamma(m - k).

    References
    ----------
    .. [1] Aue, A., Dubart Norinho, D. and Hörmann, S. (2015). On the prediction of
       stationary functional time series. JASA 110, 378-392. Algorithm 3.

    Examples
    --------
    >>> import functs_bridge as fb
    >>> model = fb.Model(fb.Innovations(memory=2), engine="numpy")
    >>> fit = model.fit(fb.datasets.pm10())
    >>> fit.order
    2
    """

    memory: int | None = None
    n_components: int | None = None

    def __post_init__(self) -> None:
        arguments.set_whole(self, "memory", 0, optional=True)
        arguments.set_whole(self, "n_components", 1, optional=True)

    def components(self) -> int:
        return self.n_components or ffpe.MAX_COMPONENTS

    def fit(self, history: History) -> Rule:
        require_history(self, history)
        memory, d, table = ffpe.select(history, self.memory, self.n_components)
        return InnovationsRule(memory, d, np.empty((0, d)), table).refit(history)


class InnovationsRule(SelectedRule):
    """The algorithm's one-step forecast, written out as weights on the last curves."""

    def refit(self, history: History) -> ExtendedRule:
        scores = self.states(history)
        mean, spread = scores.mean(axis=0), scores.std(axis=0)
        try:
            with np.errstate(invalid="ignore"):
                weights = _forecast_weights((scores - mean) / spread, self.order)
        except np.linalg.LinAlgError:
            raise ffpe.collinear(self.order, self.n_components, history) from None
        slopes = weights.T * spread / np.tile(spread, self.order)[:, None]
        level = mean - np.tile(mean, self.order) @ slopes
        return self.with_coefficients(np.vstack([slopes, level]), history)

    def describe(self) -> str:
        components = counted(self.n_components, "component")
        return f"innovations, memory {self.order}, on {components}"


def _forecast_weights(centred: Floats, memory: int) -> Floats:
    """The forecast as a matrix on the last `memory` curves, latest first.

    The paper prints Gamma(n - k) for Gamma(m - k), and misprints the lag-k
    autocovariance. `theta[m][k]` here is its Theta_{m, m-k}.
    """
    count, width = centred.shape
    gamma = [centred[k:].T @ centred[: count - k] / count for k in range(memory + 1)]
    picks = np.eye(memory * width).reshape(memory, width, memory * width)[::-1]
    theta: list[list[Floats]] = [[]]
    variance, forecast = [gamma[0]], np.zeros((width, memory * width))
    innovations = []
    for m in range(1, memory + 1):
        innovations.append(picks[m - 1] - forecast)
        row: list[Floats] = []
        for k in range(m):
            explained = sum(row[j] @ variance[j] @ theta[k][j].T for j in range(k))
            row.append(np.linalg.solve(variance[k], (gamma[m - k] - explained).T).T)
        theta.append(row)
        variance.append(gamma[0] - sum(t @ v @ t.T for t, v in zip(row, variance)))
        forecast = np.sum([t @ s for t, s in zip(row, innovations)], axis=0)
    return forecast
