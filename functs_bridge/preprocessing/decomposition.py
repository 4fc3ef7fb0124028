"""Step 1 of Algorithm 1: smoothing and functional principal components."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..basis import Basis, check_basis, expand
from ..basis.expansion import Expansion
from ..curves import Curves, as_grid, replaced
from ..engines import Engine, get_engine
from ..errors import DataError
from ..utils.arrays import Floats, frozen
from .preparation import prepare

_ROUNDING = 1e-13  # variation under this share of the readings' size is not real
_SMALLEST = 1e-100  # and under this its square loses precision


@dataclass(frozen=True, eq=False)
class Decomposition:
    """The mean and the components, as coefficients of one basis."""

    expansion: Expansion
    mean: Floats  # (basis,)
    harmonics: Floats  # (components, basis)
    eigenvalues: Floats  # all of them, however few components were computed

    @cached_property
    def projection(self) -> Floats:
        """The exact map from centred readings to scores, (points, components)."""
        return self.expansion.smoother @ self.expansion.inner_products(self.harmonics)

    @property
    def components(self) -> Floats:
        """The components on the grid, (components, points)."""
        return self.harmonics @ self.expansion.design.T

    def score(self, values: Floats) -> Floats:
        """The scores of new curves."""
        centred = self.expansion.project(values) - self.mean
        return centred @ self.expansion.inner_products(self.harmonics)

    def rebuild(self, scores: Floats, points: Floats | None = None) -> Floats:
        """Curves from their leading scores, on the grid or at `points`."""
        coefficients = self.mean + scores @ self.harmonics[: scores.shape[-1]]
        design = self.expansion.design if points is None else self.expansion.at(points)
        return coefficients @ design.T


def lay_basis(basis: Basis | None, values: Floats, curves: Curves) -> Expansion:
    """`basis` on the grid of `curves`, for smoothing `values`."""
    clock = curves._clock
    cycle = None if clock is None else clock.span
    return expand(basis, values, curves.grid, cycle)


def decompose(
    values: Floats,
    expansion: Expansion,
    wanted: int | None,
    engine: Engine,
    size: float,
) -> tuple[Decomposition, Floats]:
    """The decomposition of `values` and their scores on `wanted` components.

    None asks for all. `size` is the largest reading, which sets the rounding error.
    Curves that do not vary have no components.
    """
    coefficients = engine.smooth(values, expansion)
    spread = np.ptp(coefficients, axis=0).max()
    if spread <= max(_ROUNDING * size, _SMALLEST):
        none, zeros = np.empty((0, expansion.size)), np.zeros(expansion.size)
        flat = Decomposition(expansion, coefficients[0], none, zeros)
        return flat, np.empty((len(values), 0))
    count = expansion.size if wanted is None else min(max(wanted, 1), expansion.size)
    mean, harmonics, eigenvalues, scores = engine.fpca(coefficients, expansion, count)
    # Signs are arbitrary, so fix them: every engine and machine then plots the same.
    tilt = np.linspace(2, 1, len(expansion.grid)) @ expansion.design
    signs = np.where(harmonics @ tilt < 0, -1.0, 1.0)
    eigenvalues = np.maximum(eigenvalues, 0.0)
    eigenvalues[eigenvalues < max(1e-13 * eigenvalues[0], (1e-15 * size) ** 2)] = 0.0
    parts = Decomposition(expansion, mean, signs[:, None] * harmonics, eigenvalues)
    # fda's quadrature leaves the smallest components' scores inexact. Whoever asks for
    # all of them needs scores that add up to the curves again.
    return parts, parts.score(values) if wanted is None else scores * signs


def magnitude(values: Floats) -> float:
    """The largest absolute value."""
    return float(max(values.max(), -values.min()))


def enough_components(eigenvalues: Floats, variance: float) -> int:
    """The smallest number of components that explains the share `variance`."""
    explained = np.cumsum(eigenvalues)
    return int(np.searchsorted(explained, (variance - 1e-12) * explained[-1])) + 1


def points_within(grid: Any, expansion: Expansion) -> Floats:
    """`grid` as points at which the basis may be read."""
    points, low = as_grid(grid), float(expansion.grid[0])
    high, slack = low + expansion.length, 1e-9 * expansion.length
    if points[0] < low - slack or points[-1] > high + slack:
        raise DataError(
            f"the grid asked for runs from {points[0]:g} to {points[-1]:g}, but the "
            f"curves are known from {low:g} to {high:g} only. Ask for points within."
        )
    return points


def smooth_curves(
    curves: Curves, basis: Basis | None, grid: Any, engine: str
) -> Curves:
    """See `Curves.smooth`."""
    check_basis(basis)
    values = prepare(curves).fill(curves)
    expansion = lay_basis(basis, values, curves)
    points = curves.grid if grid is None else points_within(grid, expansion)
    smooth = get_engine(engine).smooth(values, expansion) @ expansion.at(points).T
    # Smoothing invents no curve where none was read, and finishes none in progress.
    seen = ~np.isnan(curves.values)
    smooth[~seen.any(axis=1)] = np.nan
    if curves.in_progress and seen[-1].any():
        smooth[-1, points > curves.grid[seen[-1]][-1]] = np.nan
    return replaced(curves, values=frozen(smooth), grid=frozen(points))
