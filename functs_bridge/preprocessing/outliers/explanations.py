"""Which of the flagged readings the holidays and the covariates explain.

A curve's distance from those around it is set against the effect that a robust
regression gives to its covariates. Only curves that were flagged cost anything.
"""

import numpy as np

from ...utils.arrays import Bools, Floats, Ints
from ...utils.regression import minimum_norm_fit
from .robust import median, sample

_NEIGHBOURS = 7  # sound curves on either side, which show the usual level
_EXPLAINED = 0.5  # the share of a curve's distance that may remain
_FEWEST_HOLIDAYS = 3  # that can outvote a faulty one
_KNOTS = (0.1, 0.9)  # the quantiles at which a covariate's effect may bend
_ROWS_PER_COLUMN = 10  # that a regression needs for those bends
_ROUNDS = 8  # of reweighting, on the way from least squares to least absolute errors


def are_explained(
    values: Floats,
    flagged: Bools,
    days_off: Bools,
    regressors: list[Floats],
    doubtful: Bools,
) -> Bools:
    """Which `flagged` readings are no faults. All tables are (curves, points).

    A regressor may also have one column for all points. The curves that are `doubtful`
    have a regressor that looks faulty itself, so nothing is learnt from them.
    """
    explained = flagged & days_off
    if explained.any():
        # Holidays differ, and the deepest have no like. So any plausible reading goes.
        sound = sample(np.where(flagged, np.nan, values))
        low, high = np.fmin.reduce(sound, axis=None), np.fmax.reduce(sound, axis=None)
        explained &= (values >= min(low, 0)) & (values <= high + (high - low))
        if days_off.any(axis=1).sum() >= _FEWEST_HOLIDAYS:
            regressors = [*regressors, days_off.astype(float)]
    left, sound_rows = flagged & ~explained, np.flatnonzero(~flagged.any(axis=1))
    if not (regressors and left.any() and len(sound_rows)):
        return explained
    fitted = np.full(values.shape, np.nan)
    for point in np.flatnonzero(left.any(axis=0)):
        columns = [table[:, min(point, table.shape[1] - 1)] for table in regressors]
        readings = np.where(doubtful, np.nan, values[:, point])
        fitted[:, point] = _fit_robustly(np.column_stack(columns), readings)
    for row in np.flatnonzero(left.any(axis=1)):
        points = left[row]
        near = _nearest(sound_rows, row)
        distances = (values[row] - median(values[near]))[points]
        effects = (fitted[row] - median(fitted[near]))[points]
        explained[row, points] = _are_accounted_for(distances, effects)
    return explained


def _nearest(rows: Ints, row: int) -> Ints:
    at = int(np.searchsorted(rows, row))
    return rows[max(at - _NEIGHBOURS, 0) : at + _NEIGHBOURS]


def _are_accounted_for(distances: Floats, effects: Floats) -> Bools:
    """If the effects explain most of one curve, all its readings but the wild ones."""
    misses, largest = np.abs(distances - effects), np.abs(effects).max()
    before = np.nansum(np.minimum(np.abs(distances), 2 * largest))
    after = np.nansum(np.minimum(misses, 2 * largest))
    return np.asarray(~(misses > largest) & (after < _EXPLAINED * before))


def _fit_robustly(columns: Floats, readings: Floats) -> Floats:
    """The fitted values of a median regression. A missing regressor has its median."""
    used = ~np.isnan(readings)
    columns = np.nan_to_num(columns - median(columns))
    if used.sum() < 2 * (columns.shape[1] + 1):
        return np.zeros(len(readings))
    sizes = np.abs(columns[used]).max(axis=0)
    columns = columns / np.where(sizes > 0, sizes, np.inf)
    if used.sum() >= 3 * _ROWS_PER_COLUMN * columns.shape[1]:
        low, high = np.quantile(columns[used], _KNOTS, axis=0)
        bends = np.minimum(columns - low, 0), np.maximum(columns - high, 0)
        columns = np.hstack([columns, *bends])
    design = np.column_stack([np.ones(len(columns)), columns])
    known, targets = design[used], readings[used, None]
    weights = np.ones(targets.shape)
    for _ in range(_ROUNDS):
        coefficients = minimum_norm_fit(weights * known, weights * targets)
        misses = np.abs(targets - known @ coefficients)
        weights = np.maximum(misses, np.median(misses) or 1.0) ** -0.5
    fitted: Floats = design @ coefficients[:, 0]
    return fitted
