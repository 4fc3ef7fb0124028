"""Covariate columns as curves again, for predictors that work point by point."""

import numpy as np

from ..utils.arrays import Floats
from ..utils.quadrature import interpolate
from .encoding import Term
from .exogenous import Exogenous


def channels(
    covariates: tuple[Exogenous, ...], grid: Floats, most: int
) -> tuple[Floats, int]:
    """Maps (channels, columns, points) to curves on `grid`, and how many are plain.

    Each term of a functional covariate is a channel, and so is each other column.
    Hinge terms come after the plain ones, and only the first `most` are kept.
    """
    plain: list[tuple[int, Floats]] = []
    hinges: list[tuple[int, Floats]] = []
    column = 0
    for covariate in covariates:
        for term in covariate.encoder.terms:
            for shapes in _shapes(term, covariate.encoder.grid, grid):
                (plain if term.knots is None else hinges).append((column, shapes))
                column += len(shapes)
    kept = (plain + hinges)[:most]
    maps = np.zeros((len(kept), column, len(grid)))
    for channel, (first, shapes) in zip(maps, kept):
        channel[first : first + len(shapes)] = shapes
    return maps, min(len(plain), most)


def _shapes(term: Term, own_grid: Floats | None, grid: Floats) -> list[Floats]:
    """For each of a term's channels, the curve (columns, points) of each column."""
    if own_grid is None or term.components is None:
        return [np.ones((1, len(grid)))] * term.projection.shape[1]
    return [interpolate(term.components, own_grid, _matched(grid, own_grid))]


def _matched(grid: Floats, own_grid: Floats) -> Floats:
    """The points of `grid` on the covariate's axis, which may be in another unit."""
    slack = 0.1 * float(np.ptp(own_grid))
    if np.allclose(grid[[0, -1]], own_grid[[0, -1]], rtol=0, atol=slack):
        return grid
    stretched: Floats = np.interp(grid, grid[[0, -1]], own_grid[[0, -1]])
    return stretched
