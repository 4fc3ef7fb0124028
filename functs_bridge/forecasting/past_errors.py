"""Forecast errors from past origins, from which the bands are estimated.

Quantiles, same-day updates, the bias adjustment and the paths come from them too. Each
past forecast uses coefficients from before its origin, and means and components without
the curve that it is scored on. It also knows as little as the present one: what the
history lacks at its end is hidden before each past origin.
"""

import itertools
from collections.abc import Iterator
from functools import cached_property
from itertools import islice, repeat

import numpy as np

from ..predictors.history import Known
from ..predictors.protocol import MOST_ERRORS, Window, window_before
from ..utils.arrays import Bools, Floats, Ints, frozen
from .estimate import Estimate
from .gaps import Gaps
from .leave_one_out import ComponentPull, seasonal_without_each
from .prediction import Recursion, Targets

# The next three are judgements, and `./run bench bands` is their check.
_MARGIN = 0.5  # of a state's range, by which a past forecast may leave that range
_CLEARLY_WORSE = 1.2  # a ratio of squared errors, so about a tenth in a band's width
_ENOUGH = 20  # errors, as a 95% band needs; with fewer, those after a gap are kept
_MOST_KEPT = 1_000_000  # errors at single points that a fit keeps for later: 8 MB


def first_origin(estimate: Estimate, count: int) -> int:
    """Algorithm 4's L, for a history of `count` curves."""
    history = estimate.history
    unused = history._unused
    third = unused + (count - unused) // 3
    return max(third, estimate.rule.warm_up() + history.first, 1)


class PastErrors:
    """The errors of forecasts from rolling origins, up to `h` steps ahead.

    An error is the readings less their forecast. Each step's errors are an array
    (origins, points), with NaN where there is no reading to compare with.

    Parameters
    ----------
    wanted : how many errors a band needs, in case the rule would give fewer
    as_in_paper : whether to keep the means and components of the whole fit, and to
        follow an early estimate of the rule even where it explodes

    Attributes
    ----------
    origins : the past origins, oldest first
    missing : how many curves have passed since the last one with a reading
    growth : each step's error variance up to a factor, if the rule states it
    """

    def __init__(
        self, estimate: Estimate, h: int, wanted: int = 0, *, as_in_paper: bool = False
    ) -> None:
        self._estimate, self._h, self._as_in_paper = estimate, h, as_in_paper
        self._gaps = Gaps(estimate)
        self.missing = self._gaps.missing
        origins = _latest_origins(
            estimate, h + self.missing, MOST_ERRORS if as_in_paper else 2 * wanted
        )
        self.origins = origins[self.missing :]
        growth = estimate.rule.error_growth(self.missing + h)
        self.growth = None if growth is None else growth[self.missing :]

    def by_step(self) -> Iterator[Floats]:
        """Each step's errors, which are not to be changed in place."""
        estimate = self._estimate
        if not len(self.origins):
            yield from repeat(np.empty((0, len(estimate.curves.grid))), self._h)
            return
        if self._gaps.hide_nothing() and not self._as_in_paper:
            steps = _kept_errors(estimate, self.origins, self._h)
        else:
            steps = self._starting_back(self.missing)
        if self.missing and not estimate.rule.traits.spans_gaps:
            steps = map(_wider, steps, self._starting_back(0))
        # These origins' errors belong to a later step than they are counted under.
        late = self._gaps.come_before(self.origins - self.missing)
        for errors in steps:
            if late.any() and has_error(errors)[~late].sum() >= _ENOUGH:
                errors = np.where(late[:, None], np.nan, errors)
            yield errors

    def _starting_back(self, back: int) -> Iterator[Floats]:
        """The errors of forecasts that start `back` curves before each origin."""
        origins = self.origins - back
        steps = _errors(self._estimate, origins, self._gaps, back, self._as_in_paper)
        return islice(steps, back, back + self._h)


def one_step_errors(estimate: Estimate, origins: Ints | None = None) -> Floats:
    """The errors one step ahead with no readings hidden, by default from L on."""
    origins = _latest_origins(estimate, 1) if origins is None else origins
    if not len(origins):
        return np.empty((0, len(estimate.curves.grid)))
    return next(_kept_errors(estimate, origins, 1))


def has_error(errors: Floats) -> Bools:
    """Which origins have an error at any point."""
    found: Bools = ~np.isnan(errors).all(axis=1)
    return found


def _latest_origins(estimate: Estimate, h: int, wanted: int = 0) -> Ints:
    """The origins from L on, or enough of the latest for the errors `h` steps ahead."""
    count = len(estimate.curves)
    most = min(max(estimate.rule.traits.most_errors, wanted), MOST_ERRORS)
    return np.arange(max(first_origin(estimate, count), count - most - h + 1), count)


def _kept_errors(estimate: Estimate, origins: Ints, h: int) -> Iterator[Floats]:
    """Each step's errors with no readings hidden. Only those not yet kept are made."""
    count, points = estimate.curves.values.shape
    if h * len(origins) * points > _MOST_KEPT:
        yield from islice(_errors(estimate, origins), h)
        return
    kept = [estimate.kept.errors_from(origins[0], step, points) for step in range(h)]
    # The origin k has no error at a step until the curve k + step has come.
    reached = [len(x) for step, x in enumerate(kept) if len(x) < len(origins) - step]
    n_old = min(reached, default=len(origins))
    new = _errors(estimate, origins[n_old:]) if reached else None
    for step, old in enumerate(kept):
        errors = np.full((len(origins), points), np.nan)
        errors[: len(old)] = old
        if new is not None:
            errors[n_old:] = next(new)
            scored = max(count - origins[0] - step, 0)
            estimate.kept.errors[step] = int(origins[0]), errors[:scored]
        yield frozen(errors)


def _errors(
    estimate: Estimate,
    origins: Ints,
    gaps: Gaps | None = None,
    back: int = 0,
    as_in_paper: bool = False,
) -> Iterator[Floats]:
    """Each step's errors at `origins`, with any `gaps` as of `back` curves ago."""
    history, start = estimate.history, origins[0]
    targets = Targets(estimate, start, estimate.curves.index[start:])
    pull = None
    if estimate.leaves_out and not as_in_paper:
        targets.seasonal = seasonal_without_each(estimate, start)
        pull = ComponentPull(estimate, start)
    is_free = as_in_paper or estimate.rule.traits.models_trend
    recursion = Recursion if is_free else _Confined
    end = len(history) - back
    hidden = {} if gaps is None else gaps.hidden_covariates(end)
    refits, forecasts = estimate.kept.refits, []
    for rule, block in estimate.rule.rolling_fits(
        history, origins, refits, as_in_paper
    ):
        if gaps is None:
            window = window_before(rule.states(history), rule.order, block)
        else:
            window = gaps.window(rule, block, end)
        covariates = targets.covariates_as_of(block, hidden)
        forecasts.append(recursion(targets, rule, block, window, covariates))
    observed = estimate.preparation.forward(estimate.curves.values[start:])
    for step in itertools.count():
        errors = np.full((len(origins), observed.shape[1]), np.nan)
        for forecast in forecasts:
            first = forecast.origins[0] - start
            readings = observed[first + step :][: len(forecast.origins)]
            rows = slice(first, first + len(readings))
            np.subtract(readings, next(forecast)[: len(readings)], out=errors[rows])
        if pull is not None:
            pull.undo(errors, step)
        yield errors


def _wider(counted: Floats, filled: Floats) -> Floats:
    """Choose between two sets of errors for a forecast that follows missing curves.

    As a rule they are `counted` from the last observed curve. But the forecast itself
    starts from `filled` curves. Where that does clearly worse, as on curves that
    alternate, its errors are the ones to expect.
    """
    with np.errstate(over="ignore"):
        worse = np.nansum(filled**2) > _CLEARLY_WORSE * np.nansum(counted**2)
    return filled if worse else counted


class _Confined(Recursion):
    """Forecasts that stay near the range up to their origin, from the second step on.

    A rule that is estimated on the first few curves can be explosive where the fitted
    one is not. Its errors then grow geometrically, and say nothing of the fitted one's.
    """

    def next_states(self, window: Window, known: Known) -> Floats:
        states = super().next_states(window, known)
        if not self.steps_taken:
            return states
        low, high = self._limits
        outside = (states < low) | (states > high)
        return np.clip(states, low, high) if outside.any() else states

    @cached_property
    def _limits(self) -> tuple[Floats, Floats]:
        states = self.rule.states(self.targets.estimate.history)
        # Zero counts as within the range, since a damped slope tends to it.
        earlier, latest = states[: self.origins[0]], states[self.origins - 1]
        low = np.minimum(np.minimum.accumulate(latest), earlier.min(axis=0, initial=0))
        high = np.maximum(np.maximum.accumulate(latest), earlier.max(axis=0, initial=0))
        margin = _MARGIN * (high - low)
        return low - margin, high + margin
