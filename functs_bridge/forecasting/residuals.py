"""A fit's one-step residuals, with what tests on them need to know of the fit."""

import numpy as np

from ..curves import Curves, replaced
from ..errors import DataError
from ..preprocessing import seasons
from ..utils.arrays import Floats, Ints, frozen
from ..utils.regression import lagged
from .estimate import Estimate
from .prediction import predict


class Residuals(Curves):
    """Readings less their in-sample one-step forecasts, on the model's scale."""

    _regressors: Floats  # (curves, k): the lagged scores and covariates
    _components: Floats  # (d, points): the directions that were fitted
    _groups: Ints | None  # each curve's season


def residuals_of(estimate: Estimate) -> Residuals:
    """The residuals of every curve that has the lags to be forecast."""
    curves, rule, history = estimate.curves, estimate.rule, estimate.history
    start = max(rule.order, history.first)
    rows = np.arange(start, len(curves))
    if not len(rows):
        raise DataError(f"residuals need more than {start} curves, got {len(curves)}.")
    observed = estimate.preparation.forward(curves.values[start:])
    values = frozen(observed - predict(estimate, rows, 1, curves.index[start:])[0])
    result = object.__new__(Residuals)
    result.__setstate__(replaced(curves[start:], values=values).__dict__)
    d, season = rule.n_components, estimate.preparation.season
    past = lagged(history.scores[:, :d], rule.order, rows).reshape(len(rows), -1)
    result._regressors = np.hstack([past, history.covariates[start:]])
    result._components = estimate.decomposition.components[:d]
    result._groups = seasons.groups(season, curves.index)[start:] if season else None
    return result
