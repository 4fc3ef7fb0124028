"""The three steps in fda and vars. Each crosses into R once."""

from typing import Any

import numpy as np

from ..arrays import Floats
from ..expansion import Expansion
from ..r import session

_CROWDED = 3.3  # the widest span between knots, over the narrowest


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

    def fpca(
        self, coefficients: Floats, expansion: Expansion, count: int
    ) -> tuple[Floats, Floats, Floats, Floats]:
        spans = np.diff(expansion.breaks)
        if spans.max() <= _CROWDED * spans.min():
            return _pca(coefficients, expansion, count)
        # pca.fd's quadrature takes even steps and misses narrow splines, which throws
        # the components far off where knots crowd. So it gets the curves' orthonormal
        # coordinates as Fourier coefficients: the inner products are the same.
        size, root = expansion.size, np.linalg.cholesky(expansion.gram)
        waves = Expansion("fourier", size | 1, expansion.grid, expansion.length)
        coordinates = np.pad(coefficients @ root, [(0, 0), (0, waves.size - size)])
        mean, harmonics, eigenvalues, scores = _pca(coordinates, waves, count)
        back = np.linalg.inv(root)
        return (
            mean[:size] @ back,
            harmonics[:, :size] @ back,
            eigenvalues[:size],
            scores,
        )

    def var(self, scores: Floats, order: int, covariates: Floats) -> Floats:
        coefficients: Floats = session.call(
            "engine_var",
            scores=scores,
            order=order,
            covariates=covariates if covariates.size else None,
        )["coefficients"]
        return coefficients


def _pca(
    coefficients: Floats, expansion: Expansion, count: int
) -> tuple[Floats, Floats, Floats, Floats]:
    pca = session.call(
        "engine_fpca",
        coefficients=coefficients,
        basis=describe_basis(expansion),
        count=count,
    )
    return pca["mean"], pca["harmonics"], pca["eigenvalues"], pca["scores"]
