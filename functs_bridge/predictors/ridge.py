"""Ridge regressions, which shrink all components where a VAR drops the small ones."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from ..utils.arrays import Floats
from ..utils.regression import RidgePath, average_ridges, lagged, least_squares
from ..utils.text import counted
from .history import History, Known
from .protocol import (
    ExtendedRule,
    Predictor,
    PredictorTraits,
    Rule,
    RuleDetails,
    require_history,
)

_MAX_ORDER = 7  # A judgement: a week of daily curves.
# These two are judgements that bound the size of the regressions. Curves before the
# latest enter by their leading components only, and only the latest curves are used.
_OLDER_COMPONENTS = 12
_MOST_CURVES = 4000
# The candidate penalties, on blocks of regressors whose variances sum to 1. They run
# from nearly plain least squares to nearly no regression at all.
_PENALTIES = np.geomspace(1e-2, 1e5, 15)
# Each candidate design: the power by which a lag's weight falls, how far small
# components are scaled up towards the large ones, and the weight of the last reading.
# Those that lean on the last reading won backtests on short histories, on the curves
# before the benchmark's test periods and on other series.
_DESIGNS = (
    (0.5, 0.0, 1),
    (1.5, 0.3, 1),
    (1.5, 0.0, 6),
    (np.inf, 0.0, 2),
    (np.inf, 0.0, 20),
)
# A Gaussian likelihood would have 0.5 here. Less spreads the weight more widely,
# which forecasts better from short histories.
_LIKELIHOOD_POWER = 0.15
# A component's weights depend 40% on its own error, and 60% on the whole curve's. A
# judgement: its own error is the more relevant, and the whole curve's the less noisy.
_OWN_ERROR_SHARE = 0.4


@dataclass(frozen=True)
class Ridge(Predictor):
    """An average of ridge regressions of the next curve on the last seven.

    The regressors are all components of the last curve, the leading ones of earlier
    curves, each curve's last reading, the weekday and any covariates. The regressions
    differ in their penalty and in what they shrink to: the mean, the last curve, or a
    weighted mean of the last curves. They are weighted by their exact leave-one-out
    errors, so there is nothing to tune.

    Notes
    -----
    There is one lag for every ten curves of history, up to seven, and curves before the
    last enter by their first 12 scores. The 225 regressions are all the combinations of
    15 penalties, 3 curves to shrink to, and 5 designs. The designs differ in how fast
    the penalty grows with the lag, and in how much the last reading counts. Each
    component has its own weights, which depend 40% on its own error and 60% on that of
    the whole curve.

    It needs five curves, and learns from the latest 4,000. `Fit.update` estimates the
    regressions again, and keeps their weights.
    """

    takes_covariates: ClassVar[bool] = True
    covariate_variance: ClassVar[float] = 0.999
    _traits = PredictorTraits(rival="Auto")

    def components(self) -> None:
        return None  # Small ones are shrunk instead of dropped.

    def fit(self, history: History) -> Rule:
        require_history(self, history)
        history.require_components(None)
        history.require_curves(history.first + 5, "Ridge")
        order = int(np.clip((len(history) - history.first) // 10, 1, _MAX_ORDER))
        design, targets, priors = _regression_data(history, order)
        scales = _scales(history, order)
        errors = [
            np.einsum("ij,ij->j", held_out, held_out)
            for scale in scales
            for held_out in _path(design, scale).leave_one_out(targets, _PENALTIES)
        ]
        shape = (len(scales), len(_PENALTIES), len(priors), -1)
        weights = _weights(np.reshape(errors, shape), len(design))
        nothing, width = np.empty((0, 0)), history.scores.shape[1]
        return RidgeRule(order, width, scales, weights, nothing, nothing).refit(history)


@dataclass(frozen=True, eq=False)
class RidgeRule(ExtendedRule):
    """The averaged regression. A state is all scores, then the last reading."""

    order: int
    n_components: int
    scales: Floats  # (designs, regressors)
    weights: Floats  # (designs, penalties, priors, state)
    prior: Floats  # (order, state): what is left with no regression at all
    coefficients: Floats  # (regressors and a constant, state)

    def states(self, history: History) -> Floats:
        return _states(history)

    def state_from_scores(self, scores: Floats, ends: Floats) -> Floats:
        return np.column_stack([scores[:, : self.n_components], ends])

    def scores(self, states: Floats) -> Floats:
        return states[..., :-1]

    def step(self, past: Floats, known: Known) -> Floats:
        change = _design(past, known) @ self.coefficients[:-1] + self.coefficients[-1]
        states: Floats = (past * self.prior).sum(axis=1) + change
        return states

    def refit(self, history: History) -> ExtendedRule:
        design, targets, priors = _regression_data(history, self.order)
        weights = self.weights.reshape(len(self.scales), len(_PENALTIES), -1)
        solved = average_ridges(design, targets, self.scales, _PENALTIES, weights)
        coefficients = solved.reshape(len(solved), len(priors), -1).sum(axis=1)
        prior = priors.T @ self.weights.sum(axis=(0, 1))
        return replace(self, prior=prior, coefficients=coefficients)

    def warm_up(self) -> int:
        return self.order + 5

    def describe(self) -> str:
        components = counted(self.n_components, "component")
        return f"shrinkage over {components} and {counted(self.order, 'lag')}"

    def details(self, history: History) -> RuleDetails:
        size = self.prior.size
        units = np.eye(size).reshape(size, *self.prior.shape)
        lags = _design(units, Known(np.empty((size, 0))))
        slopes = lags @ self.coefficients[: lags.shape[1]]
        return RuleDetails(slopes=slopes + (units * self.prior).sum(axis=1))


def _states(history: History) -> Floats:
    return np.column_stack([history.scores, history.ends])


def _design(past: Floats, known: Known) -> Floats:
    leading = min(_OLDER_COMPONENTS, past.shape[2] - 1)
    older = past[:, 1:, [*range(leading), -1]].reshape(len(past), -1)
    days = [] if known.weekdays is None else [np.eye(7)[known.weekdays]]
    return np.hstack([past[:, 0], older, known.covariates, *days])


def _path(design: Floats, scale: Floats) -> RidgePath:
    return RidgePath(design[:, scale > 0] * scale[scale > 0])


def _regression_data(history: History, order: int) -> tuple[Floats, Floats, Floats]:
    """The regressors, the targets and the priors of the candidate regressions.

    A prior is the forecast that a regression shrinks to, given as a weight on each of
    the last curves. The targets are the errors of all three priors, side by side.
    """
    rows = np.arange(max(order, history.first), len(history))[-_MOST_CURVES:]
    states, days = _states(history), history.weekdays
    past, present = lagged(states, order, rows), states[rows]
    known = Known(history.covariates[rows], None if days is None else days[rows])
    priors = np.zeros((3, order))
    if order > 1:
        earlier = (past[:, 1:, :-1] - past[:, :1, :-1]).transpose(0, 2, 1)
        change = (present - past[:, 0])[:, :-1].reshape(-1, 1)
        mix = least_squares(earlier.reshape(-1, order - 1), change)
        priors[2, 1:] = np.nan_to_num(mix[:, 0])
    priors[1:, 0] = 1 - priors[1:].sum(axis=1)
    targets = present[:, None] - priors @ past
    return _design(past, known), targets.reshape(len(rows), -1), priors


def _scales(history: History, order: int) -> Floats:
    """Each design's factor on each regressor: a larger one is penalised less."""
    total = history.eigenvalues.sum()
    shares = np.maximum(_states(history).var(axis=0) / total, 1e-6)
    variances = history.covariates[history.first :].var(axis=0)
    scales = []
    for decay, whitening, end in _DESIGNS:
        own = np.append(_block(shares[:-1], whitening), end / np.sqrt(shares[-1]))
        past = np.outer(np.arange(1, order + 1) ** -decay, own / np.sqrt(total))
        exogenous = np.ones(len(variances))
        for unit in np.unique(history._units):
            block = history._units == unit
            exogenous[block] = _block(variances[block], whitening)
        days = np.ones(0 if history.weekdays is None else 7)
        scales.append(np.append(_design(past[None], Known(exogenous[None])), days))
    return np.array(scales)


def _block(variances: Floats, whitening: float) -> Floats:
    """Factors that bring columns in one unit to a total variance of 1."""
    if not variances.any():
        return np.zeros(len(variances))
    factors = np.maximum(variances / variances.sum(), 1e-6) ** (-whitening / 2)
    scaled: Floats = factors / np.sqrt(factors**2 @ variances)
    return scaled


def _weights(errors: Floats, rows: int) -> Floats:
    """Weights over the candidates, for each part of the state."""
    total = errors[..., :-1].sum(axis=-1, keepdims=True)
    floor = 1e-24 * total.max() + np.finfo(float).tiny
    loss = _OWN_ERROR_SHARE * np.log(errors + floor)
    loss += (1 - _OWN_ERROR_SHARE) * np.log(total + floor)
    loss -= loss.min(axis=(0, 1, 2))
    weights: Floats = np.exp(-_LIKELIHOOD_POWER * rows * loss)
    weights /= weights.sum(axis=(0, 1, 2))
    return weights
