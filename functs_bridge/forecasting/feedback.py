"""Running a rule on simulated curves and covariates, with a path in each row."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np
import pandas as pd

from ..covariates.exogenous import Exogenous
from ..predictors.history import History, Known, rows_of
from ..predictors.protocol import ExtendedRule, extended
from ..predictors.recursion import window_before
from ..utils.arrays import Floats, Ints
from ..utils.regression import lagged
from .estimate import Estimate
from .request import Request

_TRIAL_CURVES = 200


class Feedback:
    """Forecasts each path's next curve, and takes in the curve that it then gets."""

    def __init__(self, estimate: Estimate, request: Request, origins: Ints) -> None:
        """`origins` (h, paths) are the past ones whose errors the paths take."""
        self._estimate, self._future = estimate, request.future
        self._rule = extended(estimate.rule)
        self._seasonal = estimate.preparation.seasonal(
            request.future, len(estimate.curves)
        )
        self._known = list(_known_steps(estimate, request, origins))
        states = estimate.rule.states(estimate.history)
        window = window_before(states, self._rule.order, np.array([len(states)]))
        shape = origins.shape[1], states.shape[1]
        self._window = [np.broadcast_to(state, shape) for state in window]
        self._stepwise = self._rule is estimate.rule or _is_stepwise(
            self._rule, estimate.history
        )
        self._seen: list[History] = []

    def forecast(self, step: int) -> Floats:
        """The paths' expected curves at `step` from 0, on the model's scale."""
        estimate = self._estimate
        curves = self._rule.advance(self._window, self._known[step])
        if not estimate.on_readings:
            curves = estimate.decomposition.rebuild(estimate.rule.scores(curves))
        expected: Floats = curves + self._seasonal[step]
        return expected

    def observe(self, step: int, readings: Floats) -> None:
        """Move on, with `readings` (paths, points) as the curves at `step`."""
        adjusted, known = readings - self._seasonal[step], self._known[step]
        curves = replace(
            self._estimate.history,
            scores=self._estimate.decomposition.score(adjusted),
            readings=readings,
            ends=adjusted[:, -1],
            index=self._future[[step]].repeat(len(readings)),
            weekdays=known.weekdays,
            covariates=known.covariates,
        )
        if self._stepwise:
            states = self._rule.observe(self._window[0], curves)
        else:
            self._seen.append(curves)
            states = self._states_from_the_start()
        self._window = [states, *self._window[:-1]]

    def _states_from_the_start(self) -> Floats:
        """Each path's latest state, from the whole history and the path so far."""
        history, seen = self._estimate.history, self._seen
        index = history.index.append(self._future[: len(seen)])
        names = ["scores", "readings", "ends", "covariates"]
        names += [] if history.weekdays is None else ["weekdays"]
        states = []
        for path in range(len(seen[0])):
            columns = {
                name: np.concatenate(
                    [getattr(history, name), [getattr(x, name)[path] for x in seen]]
                )
                for name in names
            }
            whole = replace(history, index=index, **columns)
            states.append(self._rule.states(whole)[-1].copy())
        return np.array(states)


def _is_stepwise(rule: ExtendedRule, history: History) -> bool:
    """Whether a user's rule makes each state from that curve alone, in any order."""
    rows = np.arange(len(history))[::-1][:_TRIAL_CURVES]
    states, reordered = rule.states(history)[rows], rule.states(rows_of(history, rows))
    return np.allclose(reordered, states, rtol=1e-9, atol=0)


def _known_steps(
    estimate: Estimate, request: Request, origins: Ints
) -> Iterator[Known]:
    """The paths' covariates and weekdays at each step."""
    index, n_paths = estimate.curves.index.append(request.future), origins.shape[1]
    days = estimate.preparation.weekdays(request.future)
    columns = [
        _covariate_steps(covariate, index, origins, request.blind)
        for covariate in estimate.covariates
    ]
    for step in range(len(origins)):
        covariates = np.hstack([np.empty((n_paths, 0))] + [next(x) for x in columns])
        yield Known(covariates, None if days is None else np.full(n_paths, days[step]))


def _covariate_steps(
    covariate: Exogenous, index: pd.Index, origins: Ints, blind: bool
) -> Iterator[Floats]:
    """One covariate's regressors at each step, (paths, width).

    Where its future is unknown, each path adds the covariate's own forecast error from
    the same past origin as the curve's, and feeds that back too.
    """
    (h, n_paths), lag = origins.shape, covariate.lag
    start, values = len(index) - h, covariate.completed(index)
    expected = covariate.ahead(values, np.array([start]), blind)
    unknown = np.isnan(covariate.aligned(index[start:])) | blind
    width = values.shape[1]
    slopes = covariate.coefficients[:-1]
    order = len(slopes) // width
    centred = np.pad(values[:start] - covariate.mean, [(order, 0), (0, 0)])
    past = lagged(centred, order, order + np.arange(start)).reshape(start, -1)
    innovations = centred[order:] - past @ slopes - covariate.coefficients[-1]
    deviations = np.zeros((n_paths, order * width))  # from `expected`, latest first
    for step, columns in enumerate(islice(expected, h)):
        if 0 < lag <= step:
            latest = deviations @ slopes + innovations[origins[step - lag]]
            deviations = np.hstack([latest * unknown[step - lag], deviations])
            deviations = deviations[:, :-width]
        yield columns + deviations[:, :width]
