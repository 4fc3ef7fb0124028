"""Same-day updates: correcting a forecast by the error that it has made so far."""

import numpy as np

from ..arrays import Floats
from ..quadrature import bridge_gaps
from ..regression import RidgePath

_PENALTIES = np.geomspace(1e-4, 10, 11)  # times the regressors' total sum of squares
_REACHES = (np.inf, 0.15, 0.04)  # over which a reading's weight fades, of the curve
_FEWEST = 8


def condition(errors: Floats, surprise: Floats, grid: Floats) -> tuple[Floats, Floats]:
    """The expected errors (h, points) given `surprise`, and past errors so corrected.

    `surprise` is the first curve's readings so far less their forecast, NaN elsewhere.
    `errors` are (h, origins, points). The correction is the conditional mean under a
    shrunken covariance of past errors, which is a ridge regression. The corrected
    errors are leave-one-out, so bands from them are honest.
    """
    seen = ~np.isnan(surprise)
    corrections, remaining = np.zeros((len(errors), len(grid))), errors.copy()
    first = bridge_gaps(errors[0], grid)[:, seen]
    usable = ~np.isnan(errors[0][:, seen]).all(axis=1)
    for step, table in enumerate(errors):
        wanted = ~seen if step == 0 else np.ones(len(grid), dtype=bool)
        rows = usable & ~np.isnan(table[:, wanted]).all(axis=1)
        if rows.sum() < _FEWEST or not first[rows].any():
            continue
        targets = bridge_gaps(table[rows], grid)[:, wanted]
        # The readings nearest to what is still unknown say the most about it.
        unknown = np.append(grid[~seen], grid[-1]) if step == 0 else grid[-1:]
        distance = np.abs(grid[seen, None] - unknown).min(axis=1)
        slopes, left = _regress(first[rows], targets, distance / np.ptp(grid))
        corrections[step, wanted] = surprise[seen] @ slopes
        remaining[step][np.ix_(rows, wanted)] = left
    remaining[np.isnan(errors)] = np.nan
    remaining[0][:, seen] = np.nan
    return corrections, remaining


def _regress(
    design: Floats, targets: Floats, distance: Floats
) -> tuple[Floats, Floats]:
    """The slopes and the leave-one-out errors of the best ridge regression, or none."""
    least, errors = np.vdot(targets, targets), targets
    slopes = np.zeros((design.shape[1], targets.shape[1]))
    for reach in _REACHES:
        weights = np.exp((distance.min() - distance) / reach)
        weighted = design * weights
        path = RidgePath(weighted, intercept=False)
        penalties = _PENALTIES * (np.vdot(weighted, weighted) or 1.0)
        for i, trial in enumerate(path.leave_one_out(targets, penalties)):
            if np.vdot(trial, trial) < least:
                least, errors = np.vdot(trial, trial), trial
                solved = path.solve(targets, penalties[[i]], np.ones((1, 1)))
                slopes = weights[:, None] * solved[:-1]
    return slopes, errors
