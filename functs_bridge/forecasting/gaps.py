"""The readings that a history lacks at its end, and how past forecasts lack them too.

A forecast that follows a gap knows less than usual. Its past errors come from forecasts
with the same handicap.
"""

from collections import deque
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..predictors.history import History
from ..predictors.protocol import ExtendedRule, Window, window_before
from ..utils.arrays import Bools, Floats, Ints
from .estimate import Estimate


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

    def hide_nothing(self) -> bool:
        """Whether the history lacks nothing that its next forecast would use."""
        estimate = self._estimate
        hidden = self.hidden_covariates(len(estimate.curves)).values()
        depth = self._depth(self._unread[::-1], estimate.rule.order)
        return not (self.missing or depth or any(hidden))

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
