"""The local regression: one ridge regression for each point, forgetting old curves."""

from dataclasses import dataclass, replace

import numpy as np

from ...utils.arrays import Floats
from .design import Table
from .loss import Loss, robust_weights

NAME = "local regression"
_HALF_LIFE = 400  # curves
# The readings near a point say more about it than the rest of the curve does.
_POINTWISE_PENALTY, _WHOLE_PENALTY, _CONSTANT_PENALTY = 8.0, 30.0, 0.1
_BLOCK = 28  # curves that are forecast with the same coefficients
_TYPICAL_ERROR = 0.5  # in the design's unit


@dataclass(frozen=True, eq=False)
class LocalRegression:
    """The discounted cross-products of the curves so far, and their solution."""

    gram: Floats  # (points, k, k)
    moments: Floats  # (points, k)
    coefficients: Floats  # (points, k)

    def taught(
        self, table: Table, changes: Floats, loss: Loss
    ) -> tuple["LocalRegression", Floats]:
        """This regression after more curves, and its forecasts of them beforehand."""
        regression, forecasts = self, np.empty(changes.shape)
        penalties = np.diag(_penalties(table))
        for at in range(0, len(table), _BLOCK):
            rows = slice(at, at + _BLOCK)
            design = _regressors(table[rows])
            forecasts[rows] = _fitted(regression.coefficients, design)
            errors = changes[rows] - forecasts[rows]
            weights = robust_weights(errors / _TYPICAL_ERROR, loss)
            regression = regression._added(design, changes[rows], weights)
            solved = np.linalg.solve(
                regression.gram + penalties, regression.moments[..., None]
            )
            regression = replace(regression, coefficients=solved[..., 0])
        return regression, forecasts

    def _added(
        self, design: Floats, changes: Floats, weights: Floats
    ) -> "LocalRegression":
        kept = 0.5 ** (np.arange(len(design), -1, -1) / _HALF_LIFE)
        weighted = design * (weights * kept[1:, None])[..., None]
        by_point = np.ascontiguousarray(weighted.transpose(1, 2, 0))
        gram = by_point @ np.ascontiguousarray(design.transpose(1, 0, 2))
        moments = np.einsum("npk,np->pk", weighted, changes)
        return replace(
            self,
            gram=kept[0] * self.gram + gram,
            moments=kept[0] * self.moments + moments,
        )


def fit_local(
    table: Table, changes: Floats, loss: Loss
) -> tuple[LocalRegression, Floats]:
    """The regression on these curves, and its forecast of each from earlier ones."""
    zeros = np.zeros((changes.shape[1], len(_penalties(table))))
    blank = LocalRegression(np.zeros((*zeros.shape, zeros.shape[1])), zeros, zeros)
    return blank.taught(table, changes, loss)


def forecast(coefficients: Floats, table: Table) -> Floats:
    """The changes from the baseline, (batch, points)."""
    return _fitted(coefficients, _regressors(table))


def _fitted(coefficients: Floats, design: Floats) -> Floats:
    fitted: Floats = np.einsum("npk,pk->np", design, coefficients)
    return fitted


def _regressors(table: Table) -> Floats:
    return table.by_point(np.ones(1))


def _penalties(table: Table) -> Floats:
    counts = table.pointwise.shape[-1], table.whole.shape[-1], 1
    return np.repeat([_POINTWISE_PENALTY, _WHOLE_PENALTY, _CONSTANT_PENALTY], counts)
