"""The forecast recursion: Steps 2 and 3 of Algorithm 1, one step ahead at a time.

`Recursion` is the one forecast loop. It makes the point forecast, the forecasts from
past origins that give the past errors, and the simulated paths.

An origin is counted by the curves seen, so the first curve that is forecast from
origin k is row k. All values here are on the model's scale.
"""

from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice

import numpy as np
import pandas as pd

from ..curves import next_labels
from ..errors import DataError, option, spelled
from ..predictors.history import History, Known, time_of_year
from ..predictors.protocol import ExtendedRule, Window, window_before
from ..preprocessing.bounds import clip
from ..utils.arrays import Floats, Ints
from ..utils.quadrature import interpolate
from .constant_times import constant_values
from .estimate import Estimate


@dataclass(frozen=True, eq=False)
class Origin:
    """The end of a history, from which some curves are to be forecast."""

    estimate: Estimate
    future: pd.Index  # the labels of those curves
    partial: Floats | None = None  # the readings so far of the first of them

    def has_read(self, step: int) -> bool:
        """Whether the curve at `step`, counted from 0, already has all its readings."""
        partial = self.partial
        return step == 0 and partial is not None and not np.isnan(partial).any()

    @cached_property
    def targets(self) -> "Targets":
        """What is known in advance of the curves to forecast."""
        return Targets(self.estimate, len(self.estimate.curves), self.future)

    @cached_property
    def point_forecast(self) -> Floats:
        """The next curves on the grid, (h, points), before any use of `partial`."""
        return self.point_forecast_at(None)

    @cached_property
    def constants(self) -> Floats:
        """What each time to forecast has always read, on the data's scale, or NaN."""
        found = constant_values(self.estimate, self.future, self.partial)
        return clip(found, self.estimate.preparation.bounds)

    def point_forecast_at(self, points: Floats | None) -> Floats:
        """The same curves at other `points`."""
        rule, origins = self.estimate.rule, np.array([len(self.estimate.curves)])
        window = window_before(rule.states(self.estimate.history), rule.order, origins)
        covariates = self.targets.given_covariates(origins)
        steps = Recursion(self.targets, rule, origins, window, covariates, points)
        return np.concatenate(list(islice(steps, len(self.future))))


def future_of(estimate: Estimate, h: int) -> pd.Index:
    """The labels of the next `h` curves, for which lag-0 covariates must be known."""
    future = next_labels(estimate.curves, h)
    _refuse_dropped_future(estimate, future)
    for covariate in estimate.covariates:
        if covariate.lag == 0:
            covariate.require(future, values=True)
    return future


def _refuse_dropped_future(estimate: Estimate, future: pd.Index) -> None:
    """Raise if a value that the forecast needs in advance was dropped as faulty."""
    if not estimate.screening.drops:
        return
    for covariate, found in zip(estimate.covariates, estimate.screening.covariates):
        unknown = future[np.isnan(covariate.aligned(future)).any(axis=1)]
        dropped = found.faults.where(found.faults.index.isin(unknown)[:, None])
        if covariate.lag == 0 and dropped:
            where = spelled("with forecast(covariates=...)", "in the covariate's file")
            raise DataError(
                f"{found.report(dropped).describe()}. At lag 0 the forecast "
                f"needs that value, and {option('outliers', 'drop')} has left it out. "
                f"Give the right one {where}. If it is real, use "
                f"{option('outliers', 'warn')}."
            )


def predict(estimate: Estimate, origins: Ints, h: int, index: pd.Index) -> Floats:
    """The fitted rule's forecasts from evenly spaced `origins`, (h, origins, points).

    `index` labels the curves from the first origin on.
    """
    rule, targets = estimate.rule, Targets(estimate, origins[0], index)
    window = window_before(rule.states(estimate.history), rule.order, origins)
    covariates = targets.covariates_as_of(origins, {})
    steps = Recursion(targets, rule, origins, window, covariates)
    return np.stack(list(islice(steps, h)))


class Targets:
    """The curves to forecast, and what is known of them in advance.

    `index` labels them, from row `start` of the history on. A forecast past its end
    means nothing.
    """

    def __init__(self, estimate: Estimate, start: int, index: pd.Index) -> None:
        self.estimate, self.start, self.index = estimate, start, index
        self.seasonal = estimate.preparation.seasonal(index, start)
        self._weekdays = estimate.preparation.weekdays(index)
        self._time_of_year = None if self._weekdays is None else time_of_year(index)
        past = estimate.curves.index[:start]
        self._labels = past.append(index) if estimate.covariates else index
        self._columns = [each.completed(self._labels) for each in estimate.covariates]

    def known(self, rows: Ints, covariates: Floats) -> Known:
        """What a rule may know of the targets at these places in `index`."""
        estimate, weekdays, years = self.estimate, self._weekdays, self._time_of_year
        has_means = estimate.on_readings and estimate.preparation.is_seasonal
        return Known(
            covariates,
            weekdays=None if weekdays is None else weekdays[rows],
            time_of_year=None if years is None else years[rows],
            seasonal=self.seasonal[rows] if has_means else None,
        )

    def given_covariates(self, origins: Ints) -> Iterator[Floats]:
        """Each step's regressors, (origins, columns), from all the values given."""
        blocks = [
            covariate.given(columns, self._labels, origins)
            for covariate, columns in zip(self.estimate.covariates, self._columns)
        ]
        return _side_by_side(blocks, len(origins))

    def covariates_as_of(
        self, origins: Ints, hidden: Mapping[str, int]
    ) -> Iterator[Floats]:
        """Each step's regressors, with lagged covariates forecast from each origin.

        `hidden` says, by name, how many rows before each origin count as unknown too.
        """
        blocks = [
            covariate.as_of(
                columns, self._labels, origins, hidden.get(covariate.name, 0)
            )
            for covariate, columns in zip(self.estimate.covariates, self._columns)
        ]
        return _side_by_side(blocks, len(origins))


def _side_by_side(blocks: list[Iterator[Floats]], rows: int) -> Iterator[Floats]:
    while True:
        yield np.hstack([next(block) for block in blocks] or [np.empty((rows, 0))])


class Recursion(Iterator[Floats]):
    """The forecasts (origins, points) for one step ahead, then for two, and so on.

    Each step's forecast is the next step's latest curve, unless `observe` replaces it.

    Parameters
    ----------
    targets : the curves to forecast
    rule : the rule that forecasts them
    origins : one for each row of the forecasts. Paths all have the same one.
    window : the states before each origin
    covariates : each step's regressors, (origins, columns)
    points : where to read the curves, or None for the grid
    """

    def __init__(
        self,
        targets: Targets,
        rule: ExtendedRule,
        origins: Ints,
        window: Window,
        covariates: Iterator[Floats],
        points: Floats | None = None,
    ) -> None:
        self.targets, self.rule, self.origins = targets, rule, origins
        self.steps_taken = 0
        self._window = deque(window, maxlen=len(window))
        self._start, self._ahead = window, 0  # the last real curves, and steps since
        self._covariates, self._points = covariates, points

    def __next__(self) -> Floats:
        rows = self.origins - self.targets.start + self.steps_taken
        self._rows = np.minimum(rows, len(self.targets.index) - 1)
        self._known = self.targets.known(self._rows, next(self._covariates))
        self._previous = self._window[0]
        self._ahead += 1
        # An explosive rule overflows, and `require_finite` says so in plain words.
        with np.errstate(over="ignore", invalid="ignore"):
            states = self.next_states(self._window, self._known)
            final = self.rule.at_step(self._ahead, states, self._start, self._known)
            curves = self._as_curves(final)
        self._window.appendleft(states)
        self.steps_taken += 1
        return curves

    def next_states(self, window: Window, known: Known) -> Floats:
        """Step 2 of Algorithm 1: forecast the scores."""
        return self.rule.advance(window, known)

    def _as_curves(self, states: Floats) -> Floats:
        """Step 3: the truncated Karhunen-Loève expansion, plus the seasonal means."""
        estimate, scores = self.targets.estimate, self.rule.scores(states)
        grid, points = estimate.curves.grid, self._points
        if estimate.on_readings:
            curves = interpolate(scores, grid, points)
        else:
            curves = estimate.decomposition.rebuild(scores, points)
        if estimate.preparation.is_seasonal:
            curves = curves + interpolate(
                self.targets.seasonal[self._rows], grid, points
            )
        return curves

    def observe(self, readings: Floats) -> None:
        """Go on from these `readings`, in place of the curves just forecast."""
        estimate, seasonal = self.targets.estimate, self.targets.seasonal[self._rows]
        adjusted = readings - seasonal
        curves = replace(
            estimate.history,
            scores=estimate.decomposition.score(adjusted),
            readings=readings,
            ends=adjusted[:, -1],
            index=self.targets.index[self._rows],
            weekdays=self._known.weekdays,
            covariates=self._known.covariates,
            _seasonal=np.broadcast_to(seasonal, readings.shape),
        )
        self._window[0] = self.observed_states(self._previous, curves)
        self._start, self._ahead = list(self._window), 0

    def observed_states(self, previous: Floats, curves: History) -> Floats:
        """The states once each row of `curves` has followed that row of `previous`."""
        return self.rule.observe(previous, curves)


def require_finite(values: Floats, estimate: Estimate) -> None:
    """Raise rather than hand out a forecast with NaN or infinity in it."""
    if not np.isfinite(values).all():
        raise DataError(
            f"the forecast is not finite: the fitted rule ({estimate.rule.describe()}) "
            "explodes. Lower the horizon, or choose a smaller model."
        )
