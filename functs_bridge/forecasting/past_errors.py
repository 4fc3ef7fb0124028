"""Forecast errors from past origins, from which the bands are estimated.

Same-day updates, the bias adjustment and the paths come from them too. Each past
forecast uses coefficients from before its origin. It is also made to know as little as
the present one: what the history lacks at its end is hidden before each past origin.
"""

from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import islice, repeat

import numpy as np

from ..predictors.history import History, Known
from ..predictors.protocol import ExtendedRule, Window, window_before
from ..utils.arrays import Bools, Floats, Ints
from .estimate import Estimate
from .prediction import Recursion, Targets

# This many errors allow a 99.9% band, and keep the cost of a long history in bounds.
MOST_ERRORS = 1000
# The next three are judgements, and the coverage in docs/bands.md is their check.
_MARGIN = 0.1  # of a state's range, by which a past forecast may leave that range
_CLEARLY_WORSE = 1.2  # a ratio of squared errors, so about a tenth in a band's width
_ENOUGH = 20  # errors, as a 95% band needs; with fewer, those after a gap are kept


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

    Attributes
    ----------
    origins : the past origins, oldest first
    missing : how many curves have passed since the last one with a reading
    growth : each step's error variance up to a factor, if the rule states it
    """

    def __init__(self, estimate: Estimate, h: int) -> None:
        self._estimate, self._h = estimate, h
        self._gaps = Gaps(estimate)
        self.missing = self._gaps.missing
        self.origins = _latest_origins(estimate, h + self.missing)[self.missing :]
        growth = estimate.rule.error_growth(self.missing + h)
        self.growth = None if growth is None else growth[self.missing :]

    def by_step(self) -> Iterator[Floats]:
        """Each step's errors. Only a rule for trends may leave the history's range."""
        return self._steps(_Confined if self.growth is None else Recursion)

    def unconfined(self) -> Iterator[Floats]:
        """Each step's errors as the paper has them, even where a forecast explodes."""
        return self._steps(Recursion)

    def _steps(self, recursion: type[Recursion]) -> Iterator[Floats]:
        if not len(self.origins):
            yield from repeat(np.empty((0, len(self._estimate.curves.grid))), self._h)
            return
        steps = self._starting_back(self.missing, recursion)
        if self.missing and not self._estimate.rule.traits.spans_gaps:
            steps = map(_wider, steps, self._starting_back(0, recursion))
        # These origins' errors belong to a later step than they are counted under.
        late = self._gaps.come_before(self.origins - self.missing)
        for errors in steps:
            if late.any() and has_error(errors)[~late].sum() >= _ENOUGH:
                errors[late] = np.nan
            yield errors

    def _starting_back(self, back: int, recursion: type[Recursion]) -> Iterator[Floats]:
        """The errors of forecasts that start `back` curves before each origin."""
        estimate, gaps, origins = self._estimate, self._gaps, self.origins - back
        end = len(estimate.curves) - back
        targets = Targets(estimate, origins[0], estimate.curves.index[origins[0] :])
        hidden = gaps.hidden_covariates(end)
        forecasts = [
            recursion(
                targets,
                rule,
                block,
                gaps.window(rule, block, end),
                targets.covariates_as_of(block, hidden),
            )
            for rule, block in _rolling_fits(estimate, origins)
        ]
        return islice(_errors(estimate, origins, forecasts), back, back + self._h)


def one_step_errors(estimate: Estimate, origins: Ints | None = None) -> Floats:
    """The errors one step ahead with no readings hidden, by default from L on."""
    origins = _latest_origins(estimate, 1) if origins is None else origins
    if not len(origins):
        return np.empty((0, len(estimate.curves.grid)))
    targets = Targets(estimate, origins[0], estimate.curves.index[origins[0] :])
    forecasts = []
    for rule, block in _rolling_fits(estimate, origins):
        window = window_before(rule.states(estimate.history), rule.order, block)
        covariates = targets.covariates_as_of(block, {})
        forecasts.append(Recursion(targets, rule, block, window, covariates))
    return next(_errors(estimate, origins, forecasts))


def _latest_origins(estimate: Estimate, h: int) -> Ints:
    """The origins from L on, or enough of the latest for the errors `h` steps ahead."""
    count = len(estimate.curves)
    first = max(first_origin(estimate, count), count - MOST_ERRORS - h + 1)
    return np.arange(first, count)


def _rolling_fits(
    estimate: Estimate, origins: Ints
) -> Iterator[tuple[ExtendedRule, Ints]]:
    return estimate.rule.rolling_fits(estimate.history, origins, estimate.refits)


def _errors(
    estimate: Estimate, origins: Ints, forecasts: list[Recursion]
) -> Iterator[Floats]:
    """Each step's errors at `origins`, of which the `forecasts` cover a block each."""
    observed = estimate.preparation.forward(estimate.curves.values[origins[0] :])
    while True:
        errors = np.full((len(origins), observed.shape[1]), np.nan)
        for block in forecasts:
            first = block.origins[0] - origins[0]
            readings = observed[first + block.steps_taken :][: len(block.origins)]
            rows = slice(first, first + len(readings))
            np.subtract(readings, next(block)[: len(readings)], out=errors[rows])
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
    """Forecasts that stay near the range of the history, from the second step on.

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
        low, high = states.min(axis=0, initial=0), states.max(axis=0, initial=0)
        margin = _MARGIN * (high - low)
        return low - margin, high + margin


def has_error(errors: Floats) -> Bools:
    """Which origins have an error at any point."""
    found: Bools = ~np.isnan(errors).all(axis=1)
    return found


class Gaps:
    """The readings that each curve of a history lacks at its end.

    Attributes
    ----------
    missing : how many curves have passed since the last one with a reading
    """

    def __init__(self, estimate: Estimate) -> None:
        self._estimate = estimate
        self._points = len(estimate.curves.grid)
        self._unread = _unread(estimate)
        # A point that is never read is missing before every origin as it is.
        self._usual = self._unread.min()
        self.missing = int(np.argmax(self._unread[::-1] < self._points))

    def come_before(self, origins: Ints) -> Bools:
        """Which origins follow a curve that lacks most of its readings.

        One that is as complete as the last observed curve does not count.
        """
        allowed = max(self._unread[-1 - self.missing], self._points // 2)
        late: Bools = self._unread[origins - 1] > allowed
        return late

    def hidden_covariates(self, end: int) -> dict[str, int]:
        """How many rows each covariate lacks before the origin `end`, by its name."""
        index = self._estimate.curves.index
        return {
            covariate.name: covariate.missing_at_end(index) - (len(index) - end)
            for covariate in self._estimate.covariates
        }

    def window(self, rule: ExtendedRule, origins: Ints, end: int) -> Window:
        """The states before `origins`, had each the gaps that the origin `end` has."""
        states, unread = rule.states(self._estimate.history), self._unread[:end]
        complete = window_before(states, rule.order, origins)
        depth = self._depth(unread[::-1], rule.order)
        if not depth:
            return complete
        latest = states[np.maximum(origins - depth - 1, 0)]
        deviations = np.zeros((len(origins), self._points))
        window = deque(complete[depth:], maxlen=rule.order)
        for lag in range(depth, 0, -1):
            rows = np.maximum(origins - lag, 0)
            curves, deviations = self._filled(rows, unread[-lag], deviations)
            if unread[-lag] > self._usual or lag > rule.order:
                latest = rule.observe(latest, curves)
            else:
                latest = complete[lag - 1]  # a view, which takes no memory
            window.appendleft(latest)
        return window

    def _depth(self, latest_first: Ints, order: int) -> int:
        """How many of the latest curves have a gap that a rule of `order` sees."""
        short = np.flatnonzero(latest_first[:order] > self._usual)
        if not len(short):
            return 0
        # A missing curve is filled from the one before, so go back to a reading.
        oldest = int(short[-1])
        return oldest + int(np.argmax(latest_first[oldest:] < self._points)) + 1

    @cached_property
    def _means(self) -> Floats:
        return self._estimate.preparation.means(self._estimate.curves.index)

    def _filled(
        self, rows: Ints, unread: int, before: Floats
    ) -> tuple[History, Floats]:
        """The curves at `rows` with their last `unread` readings filled in.

        They are filled as by `Preparation.fill`. `before` are the previous curves'
        deviations from their means, and these curves' own are returned with them.
        """
        estimate, preparation = self._estimate, self._estimate.preparation
        centres = self._means[rows]
        read = self._points - unread
        if read:
            deviations = estimate.readings[rows] - centres
            deviations[:, read:] = deviations[:, [read - 1]]
        else:
            deviations = preparation.persistence * before
        readings = centres + deviations
        adjusted = deviations if preparation.is_seasonal else readings
        curves = replace(
            estimate.history._take(rows),
            scores=estimate.decomposition.score(adjusted),
            readings=readings,
            ends=adjusted[:, -1],
        )
        return curves, deviations


def _unread(estimate: Estimate) -> Ints:
    """How many points of each curve come after its last reading."""
    values, forward = estimate.curves.values, estimate.preparation.forward
    unread = np.zeros(len(values), dtype=np.intp)
    rows = np.flatnonzero(np.isnan(forward(values[:, -1])))
    if len(rows):
        read = ~np.isnan(forward(values[rows, ::-1]))
        unread[rows] = np.where(read.any(axis=1), read.argmax(axis=1), read.shape[1])
    return unread
