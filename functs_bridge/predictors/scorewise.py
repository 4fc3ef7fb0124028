"""The scalar method of Section 6.2: each score is forecast on its own."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ..engines import ENGINES
from ..errors import DataError, ignoring_warnings
from ..utils import arguments
from ..utils.arrays import Floats
from ..utils.text import counted
from . import arima, ffpe
from .history import History, Known
from .protocol import ExtendedRule, LinearRule, Predictor, Rule, require_history

_FEWEST_FOR_ETS = 10  # A judgement: twice the five parameters of a damped trend.


@dataclass(frozen=True)
class Scorewise(Predictor):
    """A separate forecast of each principal component's score.

    This is the scalar method of the paper's Section 6.2.

    Parameters
    ----------
    method : {"ar", "ets", "arima"}, default "ar"
        "ar" fits autoregressions. "ets" is exponential smoothing, simple or with a
        damped trend as AICc prefers. "arima" suits curves with a trend: a KPSS test
        chooses the differencing, and AICc the orders and the drift. These two need
        statsmodels.
    order : int, optional
        The order of every autoregression, for "ar". By default each score takes the
        order with the least final prediction error.
    n_components : int, optional
        How many scores are forecast. The default minimises their errors plus the
        variance that is left out.

    Notes
    -----
    "ar" tries orders up to 7. "arima" works as R's `auto.arima` does in ftsa: the KPSS
    test at 5% decides whether to difference a score once or twice, and a stepwise
    search chooses p and q, up to 5. It uses the latest 1,000 curves, and takes some
    seconds. It goes from row to row, so give it a blank row for each missing curve. It
    warns if the labels skip over 5% as many steps as there are curves.

    The extra `ets` installs statsmodels. Point forecasts never need it. "arima" needs
    it only to choose its orders. "ets" needs it whenever it estimates again, as for
    bands, paths and most updates.

    References
    ----------
    .. [1] Hyndman, R. J. and Ullah, M. S. (2007). Robust forecasting of mortality and
       fertility rates: a functional data approach. Computational Statistics & Data
       Analysis 51, 4942-4956.
    """

    method: Literal["ar", "ets", "arima"] = "ar"
    order: int | None = None
    n_components: int | None = None

    def __post_init__(self) -> None:
        arguments.one_of(self.method, "method", ("ar", "ets", "arima"))
        arguments.set_whole(self, "order", 0, optional=True)
        arguments.set_whole(self, "n_components", 1, optional=True)
        if self.method == "ets" and self.order is not None:
            raise DataError("exponential smoothing has no order. Leave it out.")
        if self.method == "arima" and self.order is not None:
            raise DataError("'arima' chooses its orders itself. Leave order out.")

    def components(self) -> int:
        return self.n_components or ffpe.MAX_COMPONENTS

    def fit(self, history: History) -> Rule:
        require_history(self, history)
        history.require_components(self.n_components)
        width = self.n_components or ffpe.usable_components(history)
        scores = history.scores[:, :width]
        if self.method == "ets":
            history.require_curves(_FEWEST_FOR_ETS, "exponential smoothing")
            fits = [_best_smoothing(score) for score in scores.T]
            d = self._dimension([error for error, _ in fits], scores)
            return SmoothingRule(1, d, np.array([row for _, row in fits[:d]]).T)
        if self.method == "arima":
            history.require_curves(arima.FEWEST_CURVES, "an ARIMA model")
            models = [arima.best_arima(score) for score in scores.T]
            d = self._dimension([model.error for model in models], scores)
            return arima.arima_rule(models[:d], history)
        choices = [self._best_order(history, score) for score in scores.T]
        d = self._dimension([error for error, _ in choices], scores)
        orders = tuple(order for _, order in choices[:d])
        return DiagonalRule(max(orders), d, np.empty((0, d)), orders).refit(history)

    def _dimension(self, errors: list[float], scores: Floats) -> int:
        """The d with the least sum of the scores' errors and the variance left out."""
        gains = np.cumsum(scores.var(axis=0) - errors)
        return self.n_components or int(np.argmax(gains)) + 1

    def _best_order(self, history: History, score: Floats) -> tuple[float, int]:
        """One score's least final prediction error, and the order that has it."""
        alone = replace(history, scores=score[:, None], eigenvalues=score.var()[None])
        order, _, table = ffpe.select(alone, self.order, 1)
        return table[order, 0], order


@dataclass(frozen=True, eq=False)
class DiagonalRule(LinearRule):
    """One autoregression for each score."""

    orders: tuple[int, ...]

    def refit(self, history: History) -> ExtendedRule:
        scores, d = self.states(history), self.n_components
        coefficients = np.zeros((self.order * d + 1, d))
        for j, order in enumerate(self.orders):
            own = ENGINES["numpy"].var(scores[:, [j]], order, history.covariates)
            coefficients[[*range(j, order * d, d), -1], j] = own[:, 0]
        return self.with_coefficients(coefficients, history)

    def warm_up(self) -> int:
        return 3 * self.order + 3

    def describe(self) -> str:
        return f"an autoregression for each score, of orders {list(self.orders)}"


@dataclass(frozen=True, eq=False)
class SmoothingRule(ExtendedRule):
    """Holt's damped trend for each score. A state is the levels, then the slopes."""

    order: int
    n_components: int
    parameters: Floats  # alpha, beta, damping, first level, first slope; by score

    def states(self, history: History) -> Floats:
        state = self.parameters[3:].ravel()
        states = np.empty((len(history), len(state)))
        for row, scores in enumerate(history.scores):
            state = self._filter(state, scores)
            states[row] = state
        return states

    def step(self, past: Floats, known: Known) -> Floats:
        slope = self.parameters[2] * past[:, 0, self.n_components :]
        return np.hstack([self.scores(past[:, 0]) + slope, slope])

    def scores(self, states: Floats) -> Floats:
        return states[..., : self.n_components]

    def refit(self, history: History) -> ExtendedRule:
        pairs = zip(history.scores.T, self.parameters[2] > 0)
        rows = [_smooth(score, bool(trend))[2] for score, trend in pairs]
        return replace(self, parameters=np.array(rows).T)

    def warm_up(self) -> int:
        return _FEWEST_FOR_ETS

    def describe(self) -> str:
        trends = np.count_nonzero(self.parameters[2])
        return (
            f"exponential smoothing of {counted(self.n_components, 'score')}, "
            f"{trends} with a damped trend"
        )

    def observe(self, latest: Floats, curves: History) -> Floats:
        return self._filter(latest, curves.scores)

    def _filter(self, states: Floats, scores: Floats) -> Floats:
        """The levels and slopes after one more curve's scores."""
        (alpha, beta, damping), d = self.parameters[:3], self.n_components
        slope = damping * states[..., d:]
        expected = states[..., :d] + slope
        correction = alpha * (scores[..., :d] - expected)
        return np.concatenate([expected + correction, slope + beta * correction], -1)


def _best_smoothing(score: Floats) -> tuple[float, Floats]:
    """The error and parameters with or without a trend, whichever AICc prefers."""
    tried = [_smooth(score, trend) for trend in (False, True)]
    return min(tried, key=lambda fit: fit[0])[1:]


def _smooth(score: Floats, trend: bool) -> tuple[float, float, Floats]:
    """The AICc, the final prediction error and the five parameters of one fit."""
    scale = score.std() or 1.0  # the optimiser's tolerances are absolute
    # Its warnings are about parameters on a boundary, which forecast well enough.
    with ignoring_warnings():
        model = arima.time_series_models().ExponentialSmoothing(
            score / scale,
            trend="add" if trend else None,
            damped_trend=trend,
            initialization_method="estimated",
        )
        fit = model.fit()
    names = "smoothing_level smoothing_trend damping_trend initial_level initial_trend"
    found = np.array([fit.params[name] for name in names.split()], dtype=float)
    parameters = found * [1, 1, 1, scale, scale]
    if not trend:
        parameters[[1, 2, 4]] = 0.0
    count, size = len(score), 5 if trend else 2
    error = (count + size) / (count - size) * fit.sse / count * scale**2
    return fit.aicc, error, parameters
