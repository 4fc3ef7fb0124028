"""Whether the parts of a saved model belong together.

What is wrong must show when the file is loaded, and not in a later forecast.
"""

import dataclasses
import operator

import numpy as np
import pandas as pd

from ..covariates.exogenous import Exogenous
from ..curves import Curves, labels, next_labels
from ..engines import get_engine
from ..forecasting.estimate import Estimate
from ..forecasting.prediction import predict
from ..model.fit import Fit
from ..predictors.auto import AutoRule
from ..predictors.ridge import RidgeRule
from ..preprocessing import annual, seasons
from ..preprocessing.bounds import as_bounds
from ..preprocessing.decomposition import Decomposition
from ..preprocessing.outliers.report import KINDS, Outliers
from ..utils.arrays import Floats
from ..utils.limits import MAX_HORIZON


def check_fit(fit: object) -> Fit:
    """Raise if it is no fit, if its arrays disagree, or if a trial forecast fails."""
    if not isinstance(fit, Fit):
        raise TypeError("it holds no fit")
    with np.errstate(all="ignore"):
        _check_estimate(fit._estimate)
    return fit


def check_kept(estimate: Estimate) -> None:
    """Raise unless the kept errors and earlier rules could be this estimate's."""
    rule, (count, points) = estimate.rule, estimate.curves.values.shape
    for step, (first, errors) in estimate.kept.errors.items():
        _expect("the past errors", errors, len(errors), points, gaps=True)
        _within("their step", operator.index(step), 0, MAX_HORIZON)
        _within("their first origin", operator.index(first), 0, count - len(errors))
    for size, earlier in estimate.kept.refits.items():
        _within("an earlier rule's history", operator.index(size), 1, count)
        if earlier is not None:
            if type(earlier) is not type(rule) or earlier.order != rule.order:
                raise ValueError("an earlier rule is unlike the latest")
            _check_finite("earlier rule", earlier)


def _check_estimate(estimate: Estimate) -> None:
    curves, preparation = estimate.curves, estimate.preparation
    count, points = curves.values.shape
    groups = seasons.count(preparation.season)
    _expect("readings", estimate.readings, count, points)
    _expect("scores", estimate.scores, count, len(estimate.decomposition.harmonics))
    _expect("centres", preparation.centres, groups, points)
    _expect("shares", preparation.shares, groups)
    if preparation.annual_cycle is not None:
        _expect("the annual cycle", preparation.annual_cycle, 2 * annual.WAVES, points)
    if preparation.holiday_centre is not None:
        _expect("the holidays' mean", preparation.holiday_centre, points)
    if preparation.point_days is not None:
        _expect("the points' days", preparation.point_days, points)
    _within("the asinh scale", preparation.asinh_scale[1], 1e-300, np.inf)
    _within("the day of rest", preparation.day_of_rest, 0, 6)
    _within("the count of examples", preparation.n_examples, 0, count)
    as_bounds(preparation.bounds)
    if estimate.partial is not None:
        _expect("partial", estimate.partial, points, gaps=True)
    _check_decomposition(estimate.decomposition, curves.grid)
    for covariate in estimate.covariates:
        _check_covariate(covariate, count)
    _within("the count of appended curves", estimate.n_appended, 0, count)
    _check_screening(estimate)
    _check_rule(estimate)
    get_engine(estimate.engine)
    _try_forecast(estimate)


def _expect(name: str, array: Floats, *shape: int, gaps: bool = False) -> None:
    if array.shape != shape:
        raise ValueError(f"{name} has the shape {array.shape} in place of {shape}")
    if (np.isinf(array) if gaps else ~np.isfinite(array)).any():
        raise ValueError(f"{name} holds a number that is not finite")


def _within(name: str, value: float, least: float, most: float) -> None:
    if not least <= value <= most:
        raise ValueError(f"{name} is {value}, outside {least} to {most}")


def _check_decomposition(parts: Decomposition, grid: Floats) -> None:
    expansion = parts.expansion
    _expect("mean", parts.mean, expansion.size)
    _expect("harmonics", parts.harmonics, len(parts.harmonics), expansion.size)
    _expect("eigenvalues", parts.eigenvalues, expansion.size)
    _expect("breaks", expansion.breaks, len(expansion.breaks))
    _within("the basis's order", expansion.order, 0, expansion.size)
    _within("the basis's penalty", expansion.penalty, 0, np.inf)
    if not (expansion.length > 0 and expansion.period > 0):
        raise ValueError("the basis has no length")
    if not np.array_equal(expansion.grid, grid):
        raise ValueError("the basis and the curves have different grids")
    _expect("the basis", parts.projection, len(grid), len(parts.harmonics))


def _check_covariate(covariate: Exogenous, count: int) -> None:
    encoder, width = covariate.encoder, len(covariate.mean)
    _within("a covariate's lag", covariate.lag, 0, count)
    _expect("columns", covariate.columns, len(covariate.index), width, gaps=True)
    _expect("a covariate's mean", covariate.mean, width)
    rows = len(covariate.coefficients)
    _expect("coefficients", covariate.coefficients, rows - (rows - 1) % width, width)
    inputs = encoder.n_inputs
    encoded = np.hstack([term(np.zeros((1, inputs))) for term in encoder.terms])
    _expect("an encoded covariate", encoded, 1, width)
    _within("a covariate's start", covariate.start, 0, count - covariate.lag)
    given = covariate.as_given
    _expect("a covariate's readings", given.values, len(given.index), inputs, gaps=True)
    given.as_covariate(given.table(encoder, given.index), covariate.lag)


def _check_screening(estimate: Estimate) -> None:
    own = estimate.screening.faults
    if own is not None:
        _check_faults(own, len(estimate.curves.grid))
        last = len(estimate.curves) - (estimate.partial is None)
        for row in own.rows:
            _within("a faulty reading's row", row, 0, last)
    for found in estimate.screening.covariates:
        width = len(found.headers) if found.grid is None else len(found.grid)
        _check_faults(found.faults, width)


def _check_faults(faults: Outliers, width: int) -> None:
    _expect("faulty readings", faults.values, len(faults.index), width, gaps=True)
    _expect("their kinds", faults.kinds, len(faults.index), width, gaps=True)
    if not np.isin(faults.kinds[~np.isnan(faults.values)], range(len(KINDS))).all():
        raise ValueError("a faulty reading is of an unknown kind")


def _check_rule(estimate: Estimate) -> None:
    rule = estimate.rule
    _within("the order", rule.order, 0, len(estimate.curves))
    _within("n_components", rule.n_components, 0, estimate.scores.shape[1])
    if isinstance(rule, AutoRule):
        rule.check(len(estimate.curves))
    table = rule.details(estimate.history).ffpe
    _check_finite("rule", rule)
    if isinstance(rule, RidgeRule):  # only a refit would read its weights
        _expect("weights", rule.weights, *rule.weights.shape[:3], rule.n_components + 1)
    # What the summary will ask of the rule.
    rule.describe()
    if table is not None:
        orders, widths = table.shape
        _within("the order", rule.order, 0, orders - 1)
        _within("n_components", rule.n_components, 1, widths)


def _check_finite(name: str, part: object) -> None:
    """Check every array within a rule. An fFPE table has NaN by design."""
    if isinstance(part, np.ndarray) and name != "table":
        _expect(f"the rule's {name}", part, *part.shape)
    elif isinstance(part, tuple):
        for item in part:
            _check_finite(name, item)
    elif dataclasses.is_dataclass(part):
        for field in dataclasses.fields(part):
            _check_finite(field.name, getattr(part, field.name))


def check_calendar(curves: Curves) -> pd.Index:
    """The next curve's label. Raise unless the curves can go on, as in an update."""
    future = next_labels(curves, 1)
    if clock := curves._clock:
        if curves.index.tz is not None:
            raise ValueError("stamped curves keep their zone in the clock")
        clock.times(future, curves.grid)
    labels.joined(curves.index, future)
    return future


def _try_forecast(estimate: Estimate) -> None:
    curves = estimate.curves
    future = check_calendar(curves)
    # The second step shows whether the rule can take what it gives.
    forecast = predict(estimate, np.array([len(curves)]), 2, future)
    _expect("its forecast", forecast[0], 1, len(curves.grid))
