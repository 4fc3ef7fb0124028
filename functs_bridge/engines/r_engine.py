"""Smoothing, FPCA and the VAR fit by the R packages fda and vars.

`pca.fd` gives wrong numbers on crowded knots, on splines of order 5 or more with no
interior knot, and on a Fourier period other than the domain's length. It then gets the
same curves in a basis that it handles correctly, and the components are mapped back.
Eigenvalues and scores are also checked against exact integrals, and corrected if off.
"""

from typing import Any

import numpy as np

from ..basis.expansion import Expansion
from ..r import session
from ..utils.arrays import Floats
from .numpy_engine import Pca

# pca.fd integrates in even steps, which miss narrow splines. Knots count as crowded if
# the widest span is this many times the narrowest. The value is a judgement: the result
# is checked against exact integrals in any case.
_CROWDED = 3.3
_MOST_MONOMIALS = 4  # cubics; fda's error is magnified in higher powers
# The error that is accepted from pca.fd, as a share of the first eigenvalue and of the
# first score's standard deviation. These are judgements: they are well inside
# the 2e-2 that `validate` allows. Below them, the numbers stay those of an R script.
_EIGENVALUE_ERROR, _SCORE_ERROR = 1e-3, 1e-2


def describe_basis(expansion: Expansion) -> dict[str, Any]:
    """What `make_basis` in bridge_engine.R builds an fda basis from."""
    return {
        "kind": expansion.kind,
        "size": expansion.size,
        "order": expansion.order,
        "breaks": expansion.breaks,
        "period": expansion.period,
    }


class REngine:
    """The `Engine` that calls R. It is the default, and the reference."""

    steps = ("fda::smooth.basis", "fda::pca.fd", "vars::VAR")

    def smooth(self, values: Floats, expansion: Expansion) -> Floats:
        coefficients: Floats = session.call(
            "engine_smooth",
            values=values.T,  # this is R's own layout, so nothing is reordered
            points=expansion.unit(expansion.grid),
            basis=describe_basis(expansion),
            penalty=expansion.penalty,
        )["coefficients"]
        return coefficients

    def fpca(self, coefficients: Floats, expansion: Expansion, count: int) -> Pca:
        analyse = _pca if _suits_quadrature(expansion) else _pca_in_fourier
        pca = analyse(coefficients, expansion, count)
        if _eigenvalue_error(pca, coefficients, expansion) > _EIGENVALUE_ERROR:
            pca = _pca_in_fourier(coefficients, expansion, count)
        # The quadrature's even steps can fall in time with a wave in the curves, which
        # spoils the scores in any basis.
        exact = (coefficients - pca.mean) @ expansion.inner_products(pca.harmonics)
        typical_miss = np.linalg.norm(pca.scores - exact) / np.sqrt(len(exact))
        if typical_miss > _SCORE_ERROR * np.sqrt(pca.eigenvalues[0]):
            return pca._replace(scores=exact)
        return pca

    def var(self, scores: Floats, order: int, covariates: Floats) -> Floats:
        coefficients: Floats = session.call(
            "engine_var",
            scores=scores,
            order=order,
            covariates=covariates if covariates.size else None,
        )["coefficients"]
        return coefficients


def _suits_quadrature(expansion: Expansion) -> bool:
    """Whether fda can be trusted with the basis functions' inner products.

    Its even steps miss narrow splines, and high powers magnify its error. Where a
    Fourier period fits the domain k times, it takes the Gram matrix for the identity,
    which is k times too small.
    """
    if expansion.kind == "fourier":
        return expansion.period == 1
    if expansion.kind == "monomial":
        return expansion.size <= _MOST_MONOMIALS
    spans = np.diff(expansion.breaks)
    return bool(spans.max() <= _CROWDED * spans.min())


def _pca(coefficients: Floats, expansion: Expansion, count: int) -> Pca:
    found = session.call(
        "engine_fpca",
        coefficients=coefficients,
        basis=describe_basis(expansion),
        count=count,
    )
    return Pca(**found)


def _pca_in_fourier(coefficients: Floats, expansion: Expansion, count: int) -> Pca:
    """pca.fd on the curves' orthonormal coordinates, as Fourier coefficients.

    fda integrates Fourier functions of period 1 correctly. The inner products are
    those of the curves, so the components can be mapped back to the curves' basis.
    """
    size, root = expansion.size, expansion.gram_root
    waves = Expansion("fourier", size | 1, expansion.grid, expansion.length)
    coordinates = np.pad(coefficients @ root, [(0, 0), (0, waves.size - size)])
    found = _pca(coordinates, waves, count)
    return Pca(
        np.linalg.solve(root.T, found.mean[:size]),
        np.linalg.solve(root.T, found.harmonics[:, :size].T).T,
        found.eigenvalues[:size],
        found.scores,
    )


def _eigenvalue_error(pca: Pca, coefficients: Floats, expansion: Expansion) -> float:
    """The eigenvalues' largest error, as a share of the first one."""
    coordinates = (coefficients - pca.mean) @ expansion.gram_root
    exact = np.linalg.eigvalsh(coordinates.T @ coordinates / len(coordinates))[::-1]
    return float(np.abs(pca.eigenvalues - exact).max() / exact[0])
