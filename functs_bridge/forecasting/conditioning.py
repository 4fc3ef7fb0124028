"""Same-day updates: correcting a forecast by the error that it has made so far."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from ..utils.arrays import Floats
from ..utils.quadrature import bridge_gaps
from ..utils.regression import RidgePath
from .estimate import Estimate
from .prediction import predict
from .request import Request

_PENALTIES = np.geomspace(1e-4, 10, 11)  # times the regressors' total sum of squares
_FADINGS = (np.inf, 0.15, 0.04)  # the share of the curve over which a weight fades
_FEWEST = 8


def without_false_floor(estimate: Estimate, partial: Floats | None) -> Estimate:
    """A negative reading so far lifts the floor that the history had suggested."""
    if partial is None or not (partial < 0).any():
        return estimate
    return replace(estimate, preparation=estimate.preparation.after(partial[None]))


def point_forecast(
    estimate: Estimate, request: Request, points: Floats | None = None
) -> Floats:
    """The next curves before any update, on the model's scale, (h, points)."""
    curves, h = estimate.curves, len(request.future)
    index, origin = curves.index.append(request.future), np.array([len(curves)])
    return predict(estimate, origin, h, index, blind=request.blind, points=points)[:, 0]


def same_day_updates(
    estimate: Estimate, request: Request, steps: Iterator[Floats]
) -> Iterator[tuple[Floats, Floats]]:
    """Each step's correction, and the past errors that remain after it."""
    grid = estimate.curves.grid
    innovation = np.full(len(grid), np.nan)
    if request.partial is not None:
        expected = point_forecast(estimate, replace(request, future=request.future[:1]))
        innovation = estimate.preparation.forward(request.partial) - expected[0]
    if np.isnan(innovation).all():
        return ((np.zeros(len(grid)), errors) for errors in steps)
    return condition(steps, innovation, grid)


def condition(
    steps: Iterable[Floats], innovation: Floats, grid: Floats
) -> Iterator[tuple[Floats, Floats]]:
    """For each step, the expected error (points,) and the past errors so corrected.

    `steps` are past errors (origins, points), from one step ahead on. `innovation` is
    the first curve's readings so far less their forecast, NaN elsewhere. The
    correction is the conditional mean under a shrunken covariance of past errors,
    which is a ridge regression. The corrected errors are leave-one-out, so bands from
    them are honest.
    """
    seen = ~np.isnan(innovation)
    for step, errors in enumerate(steps):
        if step == 0:
            design = bridge_gaps(errors, grid)[:, seen]
            usable = ~np.isnan(errors[:, seen]).all(axis=1)
        given = seen if step == 0 else np.zeros(len(grid), dtype=bool)
        correction = np.where(given, innovation, 0.0)
        remaining = np.where(given, np.nan, errors)
        rows = usable & ~np.isnan(remaining).all(axis=1)
        if rows.sum() >= _FEWEST and design[rows].any():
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
