"""A basis laid on a grid: its values, its Gram matrix and its smoother."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np

from ..utils.arrays import Floats

_POLYNOMIAL: Any = np.polynomial  # which has no types in older NumPy


@dataclass(frozen=True, eq=False)
class Expansion:
    """`size` basis functions, and the grid on which they are fitted to readings.

    Their domain starts at the grid's first point, is `length` long in the grid's units,
    and is rescaled to [0, 1]. `breaks` and `period` are on that scale. The functions
    are fda's, in fda's order, so coefficients pass between R and Python unchanged.
    """

    kind: Literal["bspline", "monomial", "fourier"]
    size: int
    grid: Floats
    length: float
    order: int = 0
    penalty: float = 0.0
    breaks: Floats = field(default_factory=lambda: np.array([0.0, 1.0]))
    period: float = 1.0

    def __str__(self) -> str:
        if self.kind == "fourier":
            period = self.period * self.length
            return f"{self.size} Fourier functions of period {period:g}"
        degrees = {2: "linear", 3: "quadratic", 4: "cubic"}
        name = degrees.get(self.order, f"order-{self.order}")
        penalty = f", penalty {self.penalty:g}" if self.penalty else ""
        return f"{self.size} {name} B-splines{penalty}"

    def unit(self, points: Floats) -> Floats:
        """`points` rescaled to [0, 1]."""
        rescaled: Floats = np.clip((points - self.grid[0]) / self.length, 0.0, 1.0)
        return rescaled

    def at(self, points: Floats) -> Floats:
        """The functions' values, (points, size)."""
        return self._evaluate(self.unit(points))

    @cached_property
    def design(self) -> Floats:
        """The functions' values on the grid, (points, size)."""
        return self.at(self.grid)

    @cached_property
    def gram_root(self) -> Floats:
        """The Cholesky factor of the functions' exact Gram matrix, (size, size).

        Coefficients times it are coordinates in an orthonormal basis. It comes from a
        QR factorisation, which stays accurate where the functions are nearly dependent,
        as waves are over a small part of their period.
        """
        upper = np.asarray(np.linalg.qr(self._integrand(0), mode="r"))
        root: Floats = upper.T * np.sign(np.diagonal(upper))
        return root

    def inner_products(self, coefficients: Floats) -> Floats:
        """Each function's inner product with each of these curves, (size, curves)."""
        return self.gram_root @ (coefficients @ self.gram_root).T

    def project(self, values: Floats) -> Floats:
        """Each row's coefficients by penalised least squares, (curves, size)."""
        return values @ self.smoother

    @cached_property
    def smoother(self) -> Floats:
        """The map from readings to coefficients, (points, size)."""
        rows = self.design
        if self.penalty:
            rows = np.vstack([rows, np.sqrt(self.penalty) * self._integrand(2)])
        left, singular, right = np.linalg.svd(rows, full_matrices=False)
        # No direction is dropped: a singular fit must show as a huge overshoot.
        singular = np.maximum(singular, 1e-18 * singular[0])
        smoother: Floats = left[: len(self.grid)] / singular @ right
        return smoother

    @cached_property
    def overshoot(self) -> float:
        """The largest value between points that readings within +-1 can give."""
        knots = self.breaks
        if self.kind != "bspline":
            knots = np.linspace(0, self.unit(self.grid)[-1], 2 * self.size)
        return self._largest_between(knots)

    @property
    def overshoot_beyond(self) -> float:
        """The overshoot in the part of the domain that lies past the last point."""
        end = self.unit(self.grid)[-1]
        return self._largest_between(np.linspace(end, 1, self.size))

    def _largest_between(self, knots: Floats) -> float:
        probes = (
            self._evaluate(knots[:-1] + part * np.diff(knots)) @ self.smoother.T
            for part in (0.0, 0.25, 0.5, 0.75)
        )
        return max(float(np.abs(probe).sum(axis=1).max()) for probe in probes)

    def _integrand(self, derivative: int) -> Floats:
        """Values at Gauss-Legendre nodes, times the roots of the weights.

        Dot products of the columns are then integrals. `order` nodes between two knots
        are exact for splines. Waves get 12 in each cycle of the fastest product.
        """
        pieces, count = self.breaks, self.order
        if self.kind == "fourier":
            pieces, count = np.linspace(0, 1, int(self.size / self.period) + 2), 12
        nodes, weights = _POLYNOMIAL.legendre.leggauss(count)
        halves = np.diff(pieces)[:, None] / 2
        unit = (pieces[:-1, None] + halves * (nodes + 1)).ravel()
        roots = np.sqrt(halves * weights).reshape(-1, 1)
        values: Floats = roots * self._evaluate(unit, derivative)
        return values

    def _evaluate(self, unit: Floats, derivative: int = 0) -> Floats:
        values: Floats
        if self.kind == "fourier":
            waves = np.arange(1, self.size // 2 + 1)
            angles = np.outer(unit, 2 * np.pi / self.period * waves)
            values = np.full((len(unit), self.size), np.sqrt(0.5))
            values[:, 1::2], values[:, 2::2] = np.sin(angles), np.cos(angles)
            values *= np.sqrt(2 / self.period)
        elif self.kind == "monomial":
            powers = _POLYNOMIAL.polynomial.polyder(np.eye(self.size), derivative)
            values = _POLYNOMIAL.polynomial.polyval(unit, powers).T
        else:
            from scipy.interpolate import BSpline  # slow to import

            knots = np.pad(self.breaks, self.order - 1, mode="edge")
            values = BSpline(knots, np.eye(self.size), self.order - 1)(unit, derivative)
        return values
