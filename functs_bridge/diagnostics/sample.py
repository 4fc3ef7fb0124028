"""Curves or residuals as centred vectors, whose dot products are integrals."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..curves import CurvesLike, as_curves
from ..errors import DataError
from ..forecasting.residuals import Residuals
from ..model.fit import Fit
from ..utils.arrays import Bools, Floats
from ..utils.quadrature import bridge_gaps, weights

# A judgement: the p-values are large-sample approximations, which fewer cannot support.
_MIN_CURVES = 20
# A judgement: each lag costs the square of this, and most grids have fewer points.
_MAX_COMPONENTS = 200
# A point with fewer readings takes its mean from the interpolated curves. A judgement:
# the mean of a few readings is mostly their noise.
_MIN_READINGS = 10


@dataclass(frozen=True)
class Sample:
    """The curves that have readings, scaled to a total variance of 1."""

    vectors: Floats  # (observed curves, points)
    variance: float  # the total variance before scaling
    observed: Bools  # which steps in time have a row in `vectors`
    index: pd.Index  # the rows' labels
    seasons: Floats  # indicator columns of the means that were taken out
    regressors: Floats  # those of the fit behind residuals, (rows, k)
    directions: Floats  # the components that it predicted, orthonormal, (points, d)
    is_residual: bool


def as_sample(data: CurvesLike | Fit) -> Sample:
    """The sample in curves, an array, a frame or a fit's residuals."""
    curves = data.residuals if isinstance(data, Fit) else as_curves(data)
    observed = ~np.isnan(curves.values).all(axis=1)
    if curves.in_progress:
        observed[-1] = False
    count = int(observed.sum())
    if count < _MIN_CURVES:
        what = "residuals" if isinstance(curves, Residuals) else "finished curves"
        raise DataError(
            f"a diagnostic needs at least {_MIN_CURVES} {what} with readings, got "
            f"{count}. Use a longer history."
        )
    vectors, unit = _deviations(curves.values[observed], curves.grid)
    root_weights = np.sqrt(weights(curves.grid))
    vectors *= root_weights
    spread = float(np.linalg.norm(vectors)) / np.sqrt(count)
    seasons, regressors = np.ones((count, 1)), np.empty((count, 0))
    directions = np.empty((len(curves.grid), 0))
    if isinstance(curves, Residuals):
        regressors, components = curves._regressors, curves._components
        groups = curves._groups
        if groups is not None:
            members = groups[observed]
            seasons = (members[:, None] == np.unique(members)).astype(float)
        regressors = regressors[observed]
        directions = span((components * root_weights).T)
    return Sample(
        vectors=vectors / spread,
        variance=(spread * unit) ** 2,
        observed=observed,
        index=curves.index[observed],
        seasons=seasons,
        regressors=regressors,
        directions=directions,
        is_residual=isinstance(curves, Residuals),
    )


def _deviations(values: Floats, grid: Floats) -> tuple[Floats, float]:
    """The curves less their mean, with no gaps, and the unit that they are in.

    Each gap is filled from its own curve, so independent curves stay so. The mean
    is taken out first. Otherwise, a sensor that is down at the same hours for weeks
    would flatten the same part of each day's shape, which looks like a change.
    """
    seen = ~np.isnan(values)
    counts = seen.sum(axis=0)
    mean = np.nansum(values, axis=0) / counts.clip(1)
    rare = counts < _MIN_READINGS
    if rare.any():
        mean[rare] = bridge_gaps(values, grid).mean(axis=0)[rare]
    deviations = bridge_gaps(values - mean, grid)
    deviations -= deviations.mean(axis=0)
    unit = float(np.abs(deviations).max())
    if unit <= 1e-14 * np.nanmax(np.abs(values)):
        raise DataError(
            f"all {len(values)} curves are the same, so there is nothing to test. "
            "Check that these are the readings that you meant."
        )
    return deviations / unit, unit


def span(columns: Floats) -> Floats:
    """An orthonormal basis for `columns`, whatever their units."""
    from scipy.linalg import orth  # slow to import

    sizes = np.abs(columns).max(axis=0)
    if not sizes.any():
        return columns[:, :0]
    basis: Floats = orth(columns[:, sizes > 0] / sizes[sizes > 0], rcond=1e-9)
    return basis


def principal_scores(vectors: Floats) -> Floats:
    """The scores of a sample's vectors on their leading principal components."""
    wide = vectors.shape[1] > len(vectors)
    power, axes = np.linalg.eigh(vectors @ vectors.T if wide else vectors.T @ vectors)
    kept = np.flatnonzero(power > 1e-13 * len(vectors))[-_MAX_COMPONENTS:]
    axes = axes[:, kept]
    scores: Floats = axes * np.sqrt(power[kept]) if wide else vectors @ axes
    return scores
