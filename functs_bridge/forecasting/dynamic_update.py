"""Same-day updates: forecasting the rest of a curve from its readings so far.

The forecast has already made an error on those readings. A regression on the past
errors says what that error implies for the other points, and for the later curves.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..curves import next_labels, replaced
from ..curves.grids import sorted_points
from ..curves.labels import is_ordered, show
from ..errors import DataError
from ..preprocessing import transforms
from ..utils.arrays import Floats, as_floats
from ..utils.quadrature import bridge_gaps
from ..utils.regression import RidgePath
from .estimate import Estimate
from .prediction import Origin, future_of

# Leave-one-out error chooses among these, which run from next to no shrinkage to nearly
# all. They are shares of the regressors' total sum of squares.
_PENALTIES = np.geomspace(1e-4, 10, 11)
# It also chooses the share of the curve over which a reading's weight fades: for a day,
# never, or over about four hours, or over one.
_FADINGS = (np.inf, 0.15, 0.04)
_FEWEST_ERRORS = 8  # a judgement: fewer cannot make those choices


def dynamic_update(
    origin: Origin, steps: Iterator[Floats]
) -> Iterator[tuple[Floats, Floats]]:
    """For each step, the forecast's correction (points,) and the past errors after it.

    `steps` are past errors (origins, points), from one step ahead on. The correction is
    the conditional mean under a shrunken covariance of past errors, which is a ridge
    regression. The corrected errors are leave-one-out, so bands from them are honest.
    """
    grid = origin.estimate.curves.grid
    innovation = np.full(len(grid), np.nan)
    if origin.partial is not None:
        readings = origin.estimate.preparation.forward(origin.partial)
        innovation = readings - origin.point_forecast[0]
    seen = ~np.isnan(innovation)
    if not seen.any():
        yield from ((np.zeros(len(grid)), errors) for errors in steps)
        return
    for step, errors in enumerate(steps):
        if step == 0:
            design = bridge_gaps(errors, grid)[:, seen]
            usable = ~np.isnan(errors[:, seen]).all(axis=1)
        given = seen if step == 0 else np.zeros(len(grid), dtype=bool)
        correction = np.where(given, innovation, 0.0)
        remaining = np.where(given, np.nan, errors)
        rows = usable & ~np.isnan(remaining).all(axis=1)
        if rows.sum() >= _FEWEST_ERRORS and design[rows].any():
            targets = bridge_gaps(errors[rows], grid)[:, ~given]
            # The readings nearest to what is still unknown say the most about it.
            unknown = np.append(grid[~seen], grid[-1]) if step == 0 else grid[-1:]
            distance = _distance(grid[seen], unknown) / np.ptp(grid)
            correction[~given], remaining[np.ix_(rows, ~given)] = _regress(
                design[rows], targets, distance, innovation[seen]
            )
            remaining[np.isnan(errors)] = np.nan
        yield correction, remaining


def _distance(points: Floats, others: Floats) -> Floats:
    """From each point to the nearest of `others`, which are in order."""
    after = np.searchsorted(others, points)
    neighbours = others.take([after - 1, after], mode="clip")
    nearest: Floats = np.abs(neighbours - points).min(axis=0)
    return nearest


def _regress(
    design: Floats, targets: Floats, distance: Floats, row: Floats
) -> tuple[Floats, Floats]:
    """The best ridge regression's value at `row`, and its leave-one-out errors.

    If none does better than zero, they are zero and the targets.
    """
    least, errors = np.vdot(targets, targets), targets
    value = np.zeros(targets.shape[1])
    for fading in _FADINGS:
        weights = np.exp((distance.min() - distance) / fading)
        weighted = design * weights
        path = RidgePath(weighted, intercept=False)
        penalties = _PENALTIES * (np.vdot(weighted, weighted) or 1.0)
        for penalty, trial in zip(penalties, path.leave_one_out(targets, penalties)):
            if np.vdot(trial, trial) < least:
                least, errors = np.vdot(trial, trial), trial
                value = path.influence(row * weights, penalty) @ targets
    return value, errors


def origin_of(estimate: Estimate, h: int, partial: Any = None) -> Origin:
    """The present origin for the next `h` curves. For `partial`, see `with_partial`."""
    return with_partial(Origin(estimate, future_of(estimate, h)), partial)


def with_partial(origin: Origin, given: Any) -> Origin:
    """`origin` with the readings so far that were `given`, or else the fit's own."""
    estimate = origin.estimate
    partial = estimate.partial if given is None else _checked(given, origin)
    if partial is None or np.isnan(partial).all():
        return origin
    if (partial < 0).any():  # this lifts a floor that the history had suggested
        preparation = estimate.preparation.after(partial[None])
        estimate = replace(estimate, preparation=preparation)
    return Origin(estimate, origin.future, partial)


def _checked(given: Any, origin: Origin) -> Floats:
    """The argument `partial` as one value for each point, less any dropped outliers."""
    estimate, label = origin.estimate, origin.future[:1]
    grid = estimate.curves.grid
    _check_date(given, estimate)
    values = as_floats(_by_point(given, grid), "the readings in partial")
    if values.shape not in (grid.shape, (1, len(grid))):
        raise DataError(
            f"partial must hold one value for each of the {len(grid)} points, got "
            f"shape {values.shape}. Put NaN where there is no reading yet."
        )
    record = estimate.record(values.ravel(), label)
    values = estimate.screening.usable_partial(record, estimate.covariates_as_given)
    curve = replaced(estimate.curves, values=values[None], index=label)
    earlier = estimate.curves.values.size
    transforms.check_domain(curve, estimate.preparation.transform, earlier)
    return values


def _by_point(partial: Any, grid: Floats) -> Any:
    """A row whose labels name some of the grid's points, on the whole grid."""
    if isinstance(partial, pd.DataFrame) and len(partial) == 1:
        partial = partial.iloc[0]
    if not isinstance(partial, pd.Series) or not partial.index.is_unique:
        return partial
    points = partial.index
    if not is_ordered(points) and (found := sorted_points(list(points))):
        points = pd.Index(found[1][np.argsort(found[0])])
    numbered = isinstance(points, pd.RangeIndex)
    if numbered and not np.array_equal(points, grid[: len(points)]):
        return partial
    return (
        partial.set_axis(points).reindex(grid) if points.isin(grid).all() else partial
    )


def _check_date(partial: Any, estimate: Estimate) -> None:
    """Refuse readings whose own dates are not those of the next curve."""
    dates, bounds = getattr(partial, "index", None), next_labels(estimate.curves, 2)
    if isinstance(dates, pd.DatetimeIndex) and isinstance(bounds, pd.DatetimeIndex):
        start, end = bounds.tz_localize(None)
        if len(dates) and not start <= dates[0].tz_localize(None) < end:
            raise DataError(
                f"partial is dated {show(dates[0])}, but the next curve is "
                f"{show(start)}. Update the fit up to the curve before it."
            )
