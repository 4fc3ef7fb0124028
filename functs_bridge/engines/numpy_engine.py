"""The three steps in NumPy and SciPy, with exact integrals."""

import numpy as np

from ..basis.expansion import Expansion
from ..utils.arrays import Floats
from ..utils.regression import least_squares, var_rows


class NumpyEngine:
    """See `Engine`."""

    steps = ("NumPy", "NumPy", "NumPy")

    def smooth(self, values: Floats, expansion: Expansion) -> Floats:
        return expansion.project(values)

    def fpca(
        self, coefficients: Floats, expansion: Expansion, count: int
    ) -> tuple[Floats, Floats, Floats, Floats]:
        mean = coefficients.mean(axis=0)
        root = expansion.gram_root
        orthonormal = (coefficients - mean) @ root
        values, vectors = np.linalg.eigh(orthonormal.T @ orthonormal)
        leading = np.ascontiguousarray(vectors[:, ::-1][:, :count])
        harmonics = np.linalg.solve(root.T, leading).T
        return mean, harmonics, values[::-1] / len(coefficients), orthonormal @ leading

    def var(self, scores: Floats, order: int, covariates: Floats) -> Floats:
        rows, width = var_rows(scores, order, covariates, order), scores.shape[1]
        return least_squares(rows[:, :-width], rows[:, -width:])
