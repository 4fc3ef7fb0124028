"""The three steps in fda and vars. Each crosses into R once."""

from typing import Any

import numpy as np

from ..basis.expansion import Expansion
from ..r import session
from ..utils.arrays import Floats
from .numpy_engine import Pca

_CROWDED = 3.3  # the widest span between knots, over the narrowest
_MOST_MONOMIALS = 4
# What pca.fd's quadrature may miss by, over the first component's own size.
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
    """See `Engine`."""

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
        analyse = _pca if _suits_quadrature(expansion) else _pca_of_copy
        pca = analyse(coefficients, expansion, count)
        if _eigenvalue_error(pca, coefficients, expansion) > _EIGENVALUE_ERROR:
            pca = _pca_of_copy(coefficients, expansion, count)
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


def _pca_of_copy(coefficients: Floats, expansion: Expansion, count: int) -> Pca:
    """pca.fd on the curves' orthonormal coordinates, as Fourier coefficients.

    The inner products are the same, and the Fourier functions have period 1.
    """
    size, root = expansion.size, expansion.gram_root
    waves = Expansion("fourier", size | 1, expansion.grid, expansion.length)
    coordinates = np.pad(coefficients @ root, [(0, 0), (0, waves.size - size)])
    copy = _pca(coordinates, waves, count)
    return Pca(
        np.linalg.solve(root.T, copy.mean[:size]),
        np.linalg.solve(root.T, copy.harmonics[:, :size].T).T,
        copy.eigenvalues[:size],
        copy.scores,
    )


def _eigenvalue_error(pca: Pca, coefficients: Floats, expansion: Expansion) -> float:
    """The largest miss against exact integrals, over the first eigenvalue."""
    coordinates = (coefficients - pca.mean) @ expansion.gram_root
    exact = np.linalg.eigvalsh(coordinates.T @ coordinates / len(coordinates))[::-1]
    return float(np.abs(pca.eigenvalues - exact).max() / exact[0])
