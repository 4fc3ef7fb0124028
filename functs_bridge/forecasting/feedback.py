"""Running a rule on simulated curves and covariates, with a path in each row."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from ..covariates.exogenous import Exogenous
from ..predictors.history import History, Known, rows_of, with_seasonal
from ..predictors.protocol import ExtendedRule, UsersRule
from ..utils.arrays import Floats, Ints
from ..utils.regression import lagged, regressors
from .estimate import Estimate
from .prediction import Run, as_curves, known_steps, start_run
from .request import Request

_TRIAL_CURVES = 200


class Feedback:
    """Forecasts each path's next curve, and takes in the curve that it then gets."""

    def __init__(self, estimate: Estimate, request: Request, origins: Ints) -> None:
        """`origins` (h, paths) are the past ones whose errors the paths take."""
        self._estimate, self._future = estimate, request.future
        self._rule = estimate.rule
        count, n_paths = len(estimate.curves), origins.shape[1]
        self._seasonal = estimate.preparation.seasonal(request.future, count)
        run = start_run(estimate, estimate.rule, np.array([count]))
        self._window = [np.broadcast_to(x, (n_paths, x.shape[1])) for x in run.window]
        self._known_steps = _known_by_path(estimate, request, run, origins)
        self._known = next(self._known_steps)
        self._step = 0
        own = not isinstance(self._rule, UsersRule)
        self._stepwise = own or _is_stepwise(self._rule, estimate.history)
        self._seen: list[History] = []

    def forecast(self) -> Floats:
        """The paths' next curves as the rule expects them, on the model's scale."""
        states = self._rule.advance(self._window, self._known)
        curves = as_curves(self._estimate, self._estimate.rule, states, None)
        expected: Floats = curves + self._seasonal[self._step]
        return expected

    def observe(self, readings: Floats) -> None:
        """Move on by a step, in which the paths had these `readings`."""
        seasonal = self._seasonal[self._step]
        adjusted = readings - seasonal
        curves = replace(
            self._estimate.history,
            scores=self._estimate.decomposition.score(adjusted),
            readings=readings,
            ends=adjusted[:, -1],
            index=self._future[[self._step]].repeat(len(readings)),
            weekdays=self._known.weekdays,
            covariates=self._known.covariates,
        )
        curves = with_seasonal(curves, seasonal)
        if self._stepwise:
            states = self._rule.observe(self._window[0], curves)
        else:
            self._seen.append(curves)
            states = self._states_from_the_start()
        self._window = [states, *self._window[:-1]]
        self._known = next(self._known_steps)
        self._step += 1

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


def _known_by_path(
    estimate: Estimate, request: Request, run: Run, origins: Ints
) -> Iterator[Known]:
    """What is known in advance of each step, with a row for each path."""
    index, n_paths = estimate.curves.index.append(request.future), origins.shape[1]
    errors = [
        _covariate_errors(covariate, index, origins, request.blind)
        for covariate in estimate.covariates
    ]
    for known in known_steps(estimate, index, [run], request.blind)[0]:
        rows = {
            name: np.broadcast_to(row, (n_paths, *row.shape[1:]))
            for name, row in vars(known).items()
            if row is not None
        }
        if errors:
            rows["covariates"] = known.covariates + np.hstack([next(x) for x in errors])
        yield Known(**rows)


def _covariate_errors(
    covariate: Exogenous, index: pd.Index, origins: Ints, blind: bool
) -> Iterator[Floats]:
    """How far a covariate's regressors are from their forecast, (paths, width) a step.

    Where its future is unknown, each path takes the covariate's own one-step error from
    the same past origin as the curve's, and feeds that back too.
    """
    (h, n_paths), lag, width = origins.shape, covariate.lag, len(covariate.mean)
    history, future = index[:-h], index[-h:]
    unknown = np.isnan(covariate.aligned(future)) | blind
    slopes = covariate.coefficients[:-1]
    order = len(slopes) // width
    centred = covariate.completed(history) - covariate.mean
    padded = np.pad(centred, [(order, 0), (0, 0)])
    past = regressors(lagged(padded, order, np.arange(order, len(padded))))
    innovations = centred - past @ covariate.coefficients
    errors = np.zeros((n_paths, order * width))  # latest first
    for step in range(h):
        if 0 < lag <= step:
            latest = errors @ slopes + innovations[origins[step - lag]]
            errors = np.hstack([latest * unknown[step - lag], errors[:, :-width]])
        yield errors[:, :width]
