"""The past errors that stand for a forecast's own, one step ahead at a time."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import islice, repeat

import numpy as np

from ..predictors import Rule
from ..predictors.history import History
from ..utils.arrays import Bools, Floats
from .estimate import Estimate
from .gaps import Gaps
from .prediction import error_steps, past_origins, past_runs

_MARGIN = 0.1  # of a state's range, by which a replayed forecast may leave that range
_CLEARLY_WORSE = 1.2  # a ratio of squared errors, so about a tenth in width
_ENOUGH = 20  # errors, below which those that followed a gap are better than none


class Replay:
    """Forecasts from past origins, made in the same position as the present one.

    Attributes
    ----------
    origins : the past origins
    missing : how many curves have passed since the last one with a reading
    growth : each step's error variance up to a factor, if the rule states it
    """

    def __init__(self, estimate: Estimate, h: int) -> None:
        self._estimate, self._h = estimate, h
        self._gaps = Gaps(estimate)
        self.missing = self._gaps.missing
        origins = past_origins(estimate, h + self.missing)
        self.origins = origins[self.missing :]
        growth = estimate.rule.error_growth(self.missing + h)
        self.growth = None if growth is None else growth[self.missing :]

    def errors(self, *, confined: bool = True) -> Iterator[Floats]:
        """The errors (origins, points) for each step, with NaN where there is none.

        Unless `confined`, an explosive early estimate is followed wherever it goes.
        """
        if not len(self.origins):
            yield from repeat(np.empty((0, len(self._estimate.curves.grid))), self._h)
            return
        steps = self._from(self.missing, confined)
        if self.missing:
            steps = map(_wider, steps, self._from(0, confined))
        # These origins' errors belong to a later step than they are counted under.
        late = self._gaps.come_before(self.origins - self.missing)
        for errors in steps:
            if late.any() and _has_error(errors)[~late].sum() >= _ENOUGH:
                errors[late] = np.nan
            yield errors

    def ordinary_errors(self) -> Floats:
        """The one-step errors with no readings hidden, (origins, points)."""
        runs = past_runs(self._estimate, self.origins)
        return next(error_steps(self._estimate, self.origins, runs))

    def _from(self, back: int, confined: bool) -> Iterator[Floats]:
        """The errors of forecasts that start `back` curves before each origin."""
        estimate, origins = self._estimate, self.origins - back
        end = len(estimate.curves) - back
        runs = [self._gaps.hide(run, end) for run in past_runs(estimate, origins)]
        if confined and self.growth is None and back + self._h > 1:
            history = estimate.history
            runs = [replace(run, adjust=_Confine(run.rule, history)) for run in runs]
        return islice(error_steps(estimate, origins, runs), back, back + self._h)


def extrapolated(
    steps: Iterator[tuple[Floats, Floats]], growth: Floats, fewest: int, own: int
) -> Iterator[tuple[Floats, Floats]]:
    """Each step's correction and errors, also where the history is too short for them.

    From the first step with under `fewest` errors on, the step before it stands in,
    with its errors scaled by the `growth` of their variance. The first `own` steps
    always keep their own errors.
    """
    correction, errors = next(steps)
    yield correction, errors
    reach = 1
    for update in steps:
        if len(update[1]) < fewest and reach >= own:
            break
        correction, errors = update
        yield update
        reach += 1
    for variance in growth[reach:]:
        yield correction, errors * np.sqrt(variance / growth[reach - 1])


def _wider(counted: Floats, filled: Floats) -> Floats:
    """The errors with steps `counted` from the last observed curve, as a rule.

    The forecast itself starts from `filled` curves. Where filling does clearly worse
    than the rule would, as on curves that alternate, those are the errors to expect.
    """
    with np.errstate(over="ignore"):
        worse = np.nansum(filled**2) > _CLEARLY_WORSE * np.nansum(counted**2)
    return filled if worse else counted


class _Confine:
    """Keeps replayed forecasts near the range of the history, from the second step.

    A rule that is estimated on the first few curves can be explosive where the fitted
    one is not. Its errors then grow geometrically, and say nothing of the fitted one's.
    """

    def __init__(self, rule: Rule, history: History) -> None:
        self._rule, self._history = rule, history

    def __call__(self, states: Floats, step: int) -> Floats:
        if step == 0:
            return states
        low, high = self._limits
        outside = (states < low) | (states > high)
        return np.clip(states, low, high) if outside.any() else states

    @cached_property
    def _limits(self) -> tuple[Floats, Floats]:
        states = self._rule.states(self._history)
        # Zero counts as within the range, since a damped slope tends to it.
        low, high = states.min(axis=0, initial=0), states.max(axis=0, initial=0)
        margin = _MARGIN * (high - low)
        return low - margin, high + margin


def without_blank_rows(errors: Floats) -> Floats:
    """The errors of those origins that have any."""
    kept = _has_error(errors)
    leading = slice(kept.sum())  # all of them unless curves are missing, and no copy
    return errors[leading] if kept[leading].all() else errors[kept]


def _has_error(errors: Floats) -> Bools:
    found: Bools = ~np.isnan(errors).all(axis=1)
    return found
