"""Shrinkage over all components, in place of a cut at d."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from ..arrays import Floats, Ints
from ..history import History, Known
from ..regression import RidgePath, lagged
from .protocol import Predictor, Rule

_MAX_ORDER = 7
_OLDER_COMPONENTS = 12  # of the curves before the latest
_PENALTIES = np.geomspace(1e-3, 1e4, 15)  # times the curves' variance
# Each candidate design: how fast the penalty grows with the lag, how far small
# components are scaled up, and the weight of the covariates.
_DESIGNS = ((0.5, 0.0, 1.0), (1.5, 0.0, 1.0), (0.5, 0.5, 1.0), (1.5, 0.5, 1.0))
_SHARPNESS = 0.25
_MOST_CURVES = 4000


@dataclass(frozen=True)
class Ridge(Predictor):
    """An average of ridge regressions of the next curve on the last seven.

    The regressors are all components of the last curve, the leading ones of earlier
    curves, each curve's end value, the weekday and any covariates. Candidates differ
    in their penalty, and in whether they shrink to the mean or to the last curve. They
    are weighted by their exact leave-one-out errors, so there is nothing to tune.
    """

    takes_covariates: ClassVar[bool] = True
    covariate_variance: ClassVar[float] = 0.999

    def components(self) -> None:
        return None

    def fit(self, history: History) -> Rule:
        history.require_components(None)
        history.require_curves(history.first + 5, "Ridge")
        order = int(np.clip(len(history) // 10, 1, _MAX_ORDER))
        width = history.scores.shape[1]
        nothing = np.empty((0, 0))
        rule = RidgeRule(order, width, nothing, nothing, nothing)
        design, targets = rule.problem(history)
        scales = _scales(rule, history)
        errors = np.array(
            [
                [
                    np.mean(trial**2, axis=0).reshape(2, -1)
                    for trial in RidgePath(design * scale).leave_one_out_path(
                        targets, _PENALTIES
                    )
                ]
                for scale in scales
            ]
        )
        weights = _weights(errors, len(design))
        return replace(rule, scales=scales, weights=weights).refit(history)


def _scales(rule: "RidgeRule", history: History) -> Floats:
    """Each design's factor on each regressor: a larger one is penalised less."""
    states = rule.states(history)
    total = history.eigenvalues.sum()
    shares = np.maximum(states.var(axis=0) / total, 1e-6)
    names = np.array(history.covariate_names)
    variances = history.covariates[history.first :].var(axis=0)
    totals = np.array([variances[names == name].sum() for name in names])
    scales = []
    for growth, whitening, weight in _DESIGNS:
        own = shares ** (-whitening / 2)
        own /= np.sqrt(np.sum((own**2 * shares)[:-1]) * total)
        own[-1] = 1 / np.sqrt(shares[-1] * total)
        lags = [own] + [
            own[rule.older] * lag**-growth for lag in range(2, rule.order + 1)
        ]
        outside = (variances / totals) ** (-whitening / 2) / np.sqrt(totals) * weight
        days = [] if history.weekdays is None else np.ones(7)
        scales.append(np.concatenate([*lags, outside, days]))
    return np.array(scales)


def _weights(errors: Floats, rows: int) -> Floats:
    total = errors[..., :-1].sum(axis=-1, keepdims=True)
    weights = np.exp(-_SHARPNESS * rows * np.log(total / total.min()))
    return np.broadcast_to(weights / weights.sum(), errors.shape).copy()


@dataclass(frozen=True, eq=False)
class RidgeRule(Rule):
    """The averaged regression. A state is all scores, then the end value."""

    order: int
    n_components: int
    scales: Floats  # (designs, regressors)
    weights: Floats  # (designs, penalties, to the mean or the last curve, state)
    coefficients: Floats  # (regressors and a constant, state)

    @property
    def older(self) -> Ints:
        """The part of a state that is used from before the latest curve."""
        leading = np.arange(min(_OLDER_COMPONENTS, self.n_components))
        return np.append(leading, self.n_components)

    def states(self, history: History) -> Floats:
        return np.column_stack([history.scores, history.ends])

    def scores(self, states: Floats) -> Floats:
        return states[..., :-1]

    def step(self, past: Floats, known: Known) -> Floats:
        return (
            self._design(past, known) @ self.coefficients[:-1] + self.coefficients[-1]
        )

    def problem(self, history: History) -> tuple[Floats, Floats]:
        """The regressors, and as targets each state beside its change."""
        rows = np.arange(max(self.order, history.first), len(history))[-_MOST_CURVES:]
        states, days = self.states(history), history.weekdays
        known = Known(history.covariates[rows], None if days is None else days[rows])
        design = self._design(lagged(states, self.order, rows), known)
        return design, np.hstack([states[rows], states[rows] - states[rows - 1]])

    def refit(self, history: History) -> Rule:
        design, targets = self.problem(history)
        width = self.n_components + 1
        coefficients = np.zeros((design.shape[1] + 1, width))
        for scale, weights in zip(self.scales, self.weights):
            if weights.max() > 1e-9:
                flat = weights.reshape(len(weights), -1)
                solved = RidgePath(design * scale).solve(targets, _PENALTIES, flat)
                solved[:-1] *= scale[:, None]
                coefficients += solved[:, :width] + solved[:, width:]
        coefficients[:width] += np.diag(self.weights[:, :, 1].sum(axis=(0, 1)))
        return replace(self, coefficients=coefficients)

    def warm_up(self) -> int:
        return self.order + 5

    def describe(self) -> str:
        last = self.weights[:, :, 1, 0].sum()
        return (
            f"ridge regression on {self.order} lag(s) of all components, shrunk "
            f"{1 - last:.0%} to the mean and {last:.0%} to the last curve"
        )

    def _design(self, past: Floats, known: Known) -> Floats:
        older = past[:, 1:][:, :, self.older].reshape(len(past), -1)
        days = [] if known.weekdays is None else [np.eye(7)[known.weekdays]]
        return np.hstack([past[:, 0], older, known.covariates, *days])
