"""Steps 2 and 3 of Algorithm 1, a step at a time, from many origins at once.

An origin is the number of curves seen, so the first curve forecast from origin k is
row k. Origins are consecutive, and all values here are on the model's scale.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import count, islice

import numpy as np
import pandas as pd

from ..errors import DataError
from ..predictors.history import Known, time_of_year
from ..predictors.protocol import ExtendedRule
from ..predictors.recursion import Adjust, Window, recurse, window_before
from ..utils.arrays import Floats, Ints
from ..utils.quadrature import interpolate
from .estimate import Estimate

MOST_ERRORS = 1000


@dataclass(frozen=True, eq=False)
class Run:
    """Origins that share a rule, and the states from which they start."""

    rule: ExtendedRule
    origins: Ints
    window: Window
    adjust: Adjust | None = None
    # By covariate: how many of its rows before each origin count as unknown.
    hidden: Mapping[str, int] = field(default_factory=dict)


def start_run(estimate: Estimate, rule: ExtendedRule, origins: Ints) -> Run:
    """A run that starts from the history's own states."""
    states = rule.states(estimate.history)
    return Run(rule, origins, window_before(states, rule.order, origins))


def forecast_steps(
    estimate: Estimate,
    origins: Ints,
    index: pd.Index,
    *,
    runs: Sequence[Run] | None = None,
    blind: bool = True,
    points: Floats | None = None,
) -> Iterator[Floats]:
    """The forecasts (origins, points) for one step ahead, then two, and so on.

    `index` labels the history and any curves after it; a forecast past its end means
    nothing. `runs` take the fitted rule's place, and an origin in none of them gives
    NaN. Unless `blind`, lagged covariates' future values are read.
    """
    if runs is None:
        runs = [start_run(estimate, estimate.rule, origins)]
    known = known_steps(estimate, index, runs, blind)
    paths = [
        recurse(run.rule.advance, run.window, steps, run.adjust)
        for run, steps in zip(runs, known)
    ]
    grid, preparation, start = estimate.curves.grid, estimate.preparation, origins[0]
    seasonal = preparation.seasonal(index[start:], start)
    width = len(grid if points is None else points)
    for step in count():
        curves = np.full((len(origins), width), np.nan)
        # An explosive rule overflows, and `require_finite` says so in plain words.
        with np.errstate(over="ignore", invalid="ignore"):
            for run, path in zip(runs, paths):
                rows = slice(run.origins[0] - start, run.origins[-1] - start + 1)
                curves[rows] = as_curves(estimate, run.rule, next(path), points)
        if preparation.is_seasonal:
            means = seasonal.take(origins - start + step, axis=0, mode="clip")
            curves += means if points is None else interpolate(means, grid, points)
        yield curves


def known_steps(
    estimate: Estimate, index: pd.Index, runs: Sequence[Run], blind: bool
) -> list[Iterator[Known]]:
    """For each run, what is known in advance of each step: covariates and weekdays."""
    days = estimate.preparation.weekdays(index)
    years = None if days is None else time_of_year(index)
    has_means = estimate.on_readings and estimate.preparation.is_seasonal
    means = estimate.preparation.seasonal(index) if has_means else None
    completed = [covariate.completed(index) for covariate in estimate.covariates]

    def steps(run: Run) -> Iterator[Known]:
        origins = run.origins
        columns = [
            covariate.ahead(values, origins, blind, run.hidden.get(covariate.name, 0))
            for covariate, values in zip(estimate.covariates, completed)
        ]
        for step in count():
            blocks = [next(rows) for rows in columns]
            covariates = np.hstack(blocks) if blocks else np.empty((len(origins), 0))
            rows = np.minimum(origins + step, len(index) - 1)
            yield Known(
                covariates,
                weekdays=None if days is None else days[rows],
                time_of_year=None if years is None else years[rows],
                seasonal=None if means is None else means[rows],
            )

    return [steps(run) for run in runs]


def as_curves(
    estimate: Estimate, rule: ExtendedRule, states: Floats, points: Floats | None
) -> Floats:
    """Step 3 of Algorithm 1: the truncated Karhunen-Loève expansion."""
    if not estimate.on_readings:
        return estimate.decomposition.rebuild(rule.scores(states), points)
    if points is None:
        return rule.scores(states)
    return interpolate(rule.scores(states), estimate.curves.grid, points)


def predict(
    estimate: Estimate,
    origins: Ints,
    h: int,
    index: pd.Index,
    *,
    blind: bool = True,
    points: Floats | None = None,
) -> Floats:
    """The first `h` of the fitted rule's `forecast_steps`, (h, origins, points)."""
    steps = forecast_steps(estimate, origins, index, blind=blind, points=points)
    return np.stack(list(islice(steps, h)))


def first_origin(estimate: Estimate, count: int) -> int:
    """Algorithm 4's L, for a history of `count` curves."""
    return max(count // 3, estimate.rule.warm_up() + estimate.history.first, 1)


def past_origins(estimate: Estimate, h: int) -> Ints:
    """The origins from L on, or enough of the latest for the errors `h` steps ahead."""
    count = len(estimate.curves)
    first = max(first_origin(estimate, count), count - MOST_ERRORS - h + 1)
    return np.arange(first, count)


def past_runs(estimate: Estimate, origins: Ints) -> list[Run]:
    """Runs whose coefficients come from the curves before their origins."""
    rules = estimate.rule.rolling_fits(estimate.history, origins, estimate.refits)
    return [start_run(estimate, rule, run) for rule, run in rules]


def error_steps(
    estimate: Estimate, origins: Ints, runs: Sequence[Run]
) -> Iterator[Floats]:
    """Each step's observed readings less their forecasts, (origins, points).

    Where there is no reading to compare with, the error is NaN.
    """
    curves = estimate.curves
    observed = estimate.preparation.forward(curves.values[origins[0] :])
    forecasts = forecast_steps(estimate, origins, curves.index, runs=runs)
    for step, errors in enumerate(forecasts):
        targets = observed[step : step + len(origins)]
        known = len(targets)
        np.subtract(targets, errors[:known], out=errors[:known])
        errors[known:] = np.nan
        yield errors


def one_step_errors(estimate: Estimate) -> Floats:
    """Algorithm 4's residuals one step ahead, (origins, points)."""
    origins = past_origins(estimate, 1)
    if not len(origins):
        return np.empty((0, len(estimate.curves.grid)))
    return next(error_steps(estimate, origins, past_runs(estimate, origins)))


def require_finite(values: Floats, estimate: Estimate) -> None:
    """Raise rather than hand out a forecast with NaN or infinity in it."""
    if not np.isfinite(values).all():
        raise DataError(
            f"the forecast is not finite: the fitted rule ({estimate.rule.describe()}) "
            "explodes. Lower the horizon, or choose a smaller model."
        )
