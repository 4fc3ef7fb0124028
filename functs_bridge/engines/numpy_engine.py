"""Smoothing, FPCA and the VAR fit in NumPy, with exact integrals."""

from typing import NamedTuple

import numpy as np

from ..basis.expansion import Expansion
from ..utils.arrays import Floats
from ..utils.regression import least_squares, var_rows


class Pca(NamedTuple):
    """Functional principal components, as coefficients of a basis."""

    mean: Floats  # (basis,)
    harmonics: Floats  # (components, basis)
    eigenvalues: Floats  # all of them, with divisor n
    scores: Floats  # (curves, components), centred


class NumpyEngine:
    """The `Engine` that needs no R."""

    steps = ("NumPy", "NumPy", "NumPy")

    def smooth(self, values: Floats, expansion: Expansion) -> Floats:
        return expansion.project(values)

    def fpca(self, coefficients: Floats, expansion: Expansion, count: int) -> Pca:
        mean = coefficients.mean(axis=0)
        root = expansion.gram_root
        orthonormal = (coefficients - mean) @ root
        values, vectors = np.linalg.eigh(orthonormal.T @ orthonormal)
        leading = np.ascontiguousarray(vectors[:, ::-1][:, :count])
        harmonics = np.linalg.solve(root.T, leading).T
        eigenvalues = values[::-1] / len(coefficients)
        return Pca(mean, harmonics, eigenvalues, orthonormal @ leading)

    def var(self, scores: Floats, order: int, covariates: Floats) -> Floats:
        rows, width = var_rows(scores, order, covariates, order), scores.shape[1]
        return least_squares(rows[:, :-width], rows[:, -width:])
