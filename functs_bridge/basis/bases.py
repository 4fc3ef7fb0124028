"""The bases that users name, and the choice of one that suits a grid."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ..errors import DataError, warn
from ..utils import arguments
from ..utils.arrays import Floats
from ..utils.limits import MAX_BASIS
from .expansion import Expansion

# Limits on `Expansion.overshoot`: how large a fitted curve can get between points, if
# its readings are within +-1. The values are judgements. Without any limit, 7 evenly
# spaced splines turned bond yields of 3 to 6 into values from -791 to 2,664.
_DEFAULT_OVERSHOOT = 4.0  # above this, the default basis is linear and not cubic
_SAFE_OVERSHOOT = 10.0  # above this, a user's splines get knots that follow the grid
_MAX_OVERSHOOT = 200.0  # above this, a user's basis is refused
# The default basis has from 16 to 48 splines, or up to 128 if fine detail matters.
# These are judgements: a short curve has no detail to spare, and each further spline
# slows every later step of a fit.
_FEW_POINTS, _COARSE_MOST, FINE_MOST = 16, 48, 128
# The lasting detail that smoothing may remove, as a share of the squared change between
# curves. A judgement: that change is Naive's error, and 0.2% of it would go unnoticed.
_NEGLIGIBLE_LOSS = 0.002
# That loss is measured on the latest curves. A judgement: it bounds the cost.
_RECENT_CURVES = 500
# Functions with a larger condition number count as dependent. fda's smoother squares
# the number, and 1e12 leaves it only about four of a float's sixteen digits.
_DEPENDENT = 1e6


@dataclass(frozen=True)
class BSpline:
    """A basis of B-splines, which suits curves of any shape.

    Knots are evenly spaced on an even grid. On an uneven grid, and where nearly every
    point has a spline of its own, they follow the grid: even knots would let the
    curve explode between points.

    Parameters
    ----------
    n_basis : int
        The number of splines. More of them follow finer detail.
    order : int, default 4
        The degree plus one, from 2 to 8. Order 4 is cubic.
    penalty : float, default 0
        The weight on roughness, as `lambda` in fda. Roughness is the integrated
        squared second derivative, over the domain rescaled to [0, 1].

    Raises
    ------
    DataError
        If an argument is out of range, or there is a penalty and `order` is under 4.

    Examples
    --------
    >>> import functs_bridge as fb
    >>> model = fb.Model(basis=fb.BSpline(10), engine="numpy")
    >>> fit = model.fit(fb.datasets.pm10())
    >>> fit.forecast(h=2).mean.shape
    (2, 48)
    """

    n_basis: int
    order: int = 4
    penalty: float = 0

    def __post_init__(self) -> None:
        order = arguments.whole(self.order, "a B-spline's order", 2, 8)
        name = f"n_basis for B-splines of order {order}"
        size = arguments.whole(self.n_basis, name, order, MAX_BASIS)
        if not arguments.is_number(self.penalty) or self.penalty < 0:
            raise DataError(f"penalty must be 0 or more, got {self.penalty!r}.")
        if self.penalty and order < 4:
            raise DataError(
                f"a roughness penalty needs order 4 or more, got order {order}. Raise "
                "the order or drop the penalty."
            )
        self.__dict__.update(n_basis=size, order=order, penalty=float(self.penalty))


@dataclass(frozen=True)
class Fourier:
    """A basis of a constant, sines and cosines, for curves that end as they start.

    Parameters
    ----------
    n_basis : int
        The number of functions. An even number is raised by one, with a warning.
    period : float, optional
        In the grid's units. The default is the grid's span, or the whole day, week or
        year for curves cut from time stamps. Under a longer period than the span, the
        curves run on to its end only if the readings pin them down there.

    Raises
    ------
    DataError
        If an argument is out of range.

    Examples
    --------
    >>> import functs_bridge as fb
    >>> model = fb.Model(basis=fb.Fourier(9), engine="numpy")
    >>> fit = model.fit(fb.datasets.pm10())
    >>> fit.forecast(h=2).mean.shape
    (2, 48)
    """

    n_basis: int
    period: float | None = None

    def __post_init__(self) -> None:
        size = arguments.whole(self.n_basis, "n_basis", 2, MAX_BASIS)
        if size % 2 == 0:
            warn(
                f"sines and cosines come in pairs, so Fourier({size}) has {size + 1} "
                "functions. Give an odd n_basis.",
                code="basis_rounded",
            )
        object.__setattr__(self, "n_basis", size | 1)
        if self.period is not None:
            if not arguments.is_number(self.period) or self.period <= 0:
                raise DataError(f"period must be above 0, got {self.period!r}.")
            object.__setattr__(self, "period", float(self.period))


Basis = BSpline | Fourier


def check_basis(basis: object) -> None:
    """Refuse anything but a basis or None."""
    if basis is not None and not isinstance(basis, (BSpline, Fourier)):
        raise DataError(
            f"basis must be BSpline(n), Fourier(n) or None, got {basis!r:.60}."
        )


def expand(
    basis: Basis | None, values: Floats, grid: Floats, cycle: float | None
) -> Expansion:
    """`basis` on `grid`, or for None a basis that suits these `values`.

    `cycle` is the length of the day, week or year, for curves cut from time stamps.
    """
    if basis is None:
        return _default(values, grid)
    if basis.n_basis > len(grid) and not getattr(basis, "penalty", 0):
        raise DataError(
            f"{basis.n_basis} basis functions need as many points, but the curves have "
            f"{len(grid)}. Lower n_basis, or leave the basis out."
        )
    expansion = _on_grid(basis, grid.tobytes(), cycle)
    if expansion.overshoot > _MAX_OVERSHOOT:
        raise DataError(
            f"{basis} would swing wildly between these {len(grid)} points. Lower "
            "n_basis, or leave the basis out and one that suits the grid is chosen."
        )
    return expansion


def _default(values: Floats, grid: Floats) -> Expansion:
    """Half as many splines as points, unless that loses something forecastable."""
    points = len(grid)
    fine = _splines(min(points, FINE_MOST), grid)
    if points <= _FEW_POINTS:
        return fine
    coarse = _splines(min(max(points // 2, _FEW_POINTS), _COARSE_MOST), grid)
    if len(values) < 2:
        return coarse
    if lasting_loss(values, coarse) <= _NEGLIGIBLE_LOSS:
        return coarse
    change = np.diff(values[-_RECENT_CURVES:], axis=0)
    return _splines(points, grid, cubic=False) if _is_jagged(change, fine) else fine


def lasting_loss(values: Floats, expansion: Expansion) -> float:
    """The lasting detail that smoothing removes, as a share of Naive's squared error.

    Noise that smoothing removes is unrelated from one curve to the next. A lasting
    feature, such as mortality at age 0, shows in the remainders' lagged product.
    """
    recent = values[-_RECENT_CURVES:]
    remainder = recent - expansion.project(recent) @ expansion.design.T
    loss, change = np.vdot(remainder[1:], remainder[:-1]), np.diff(recent, axis=0)
    return float(loss) / max(float(np.vdot(change, change)), 1e-300)


def _is_jagged(values: Floats, fine: Expansion) -> bool:
    """Whether a line through a point's neighbours predicts it better than a cubic.

    An interpolating cubic would then only ring between noisy readings.
    """
    line, cubic = np.diff(values, 2)[:, 1:-1] / 2, np.diff(values, 4) / 6
    interpolates = fine.size == values.shape[1]
    return interpolates and bool(np.vdot(line, line) < np.vdot(cubic, cubic))


def _splines(size: int, grid: Floats, cubic: bool = True) -> Expansion:
    """Cubic splines where they stay near the data, else linear ones."""
    if cubic and size > 4:
        splines = _on_grid(BSpline(size), grid.tobytes(), None, _DEFAULT_OVERSHOOT)
        if splines.overshoot <= _DEFAULT_OVERSHOOT:
            return splines
    return _on_grid(BSpline(size, order=2), grid.tobytes(), None, _DEFAULT_OVERSHOOT)


@lru_cache(maxsize=16)
def _on_grid(
    basis: Basis, grid_bytes: bytes, cycle: float | None, limit: float = _SAFE_OVERSHOOT
) -> Expansion:
    """`basis` on a grid, which comes as bytes so that the result can be cached.

    Knots are even if the grid is even and their overshoot is within `limit`.
    """
    grid = np.frombuffer(grid_bytes)
    span, size = float(grid[-1] - grid[0]), basis.n_basis
    if isinstance(basis, Fourier):
        return _fourier_on_grid(size, basis.period or cycle or span, grid)
    order, penalty = basis.order, basis.penalty
    if size == order:
        # With no interior knot fda takes the Gram matrix of monomials for that of
        # the B-splines. Monomials span the same curves, and then it is right.
        return Expansion("monomial", size, grid, span, order, penalty)
    breaks = np.linspace(0, 1, size - order + 2)
    even = Expansion("bspline", size, grid, span, order, penalty, breaks)
    steps = np.diff(grid)
    is_even = steps.max() <= 1.01 * steps.min()
    if size > len(grid) or (is_even and even.overshoot <= limit):
        return even
    # De Boor's knot averaging, on sites spread evenly through the grid's points.
    sites = np.linspace(0, len(grid) - 1, size)[1:-1]
    places = np.convolve(sites, np.ones(order - 1) / (order - 1), "valid")
    inner = np.interp(places, np.arange(len(grid)), even.unit(grid))
    breaks = np.concatenate([[0.0], inner, [1.0]])
    return Expansion("bspline", size, grid, span, order, penalty, breaks)


def _fourier_on_grid(size: int, period: float, grid: Floats) -> Expansion:
    """Fourier functions over a whole period where that is safe, else over the span."""
    span = float(grid[-1] - grid[0])
    if period > span:
        whole = Expansion("fourier", size, grid, period)
        # Far from the readings the waves magnify noise, and the components would
        # describe that noise instead of the curves.
        if whole.overshoot_beyond <= _SAFE_OVERSHOOT:
            return whole
    waves = Expansion("fourier", size, grid, span, period=period / span)
    if period > span and np.linalg.cond(waves.gram_root) > _DEPENDENT:
        raise DataError(
            f"{waves} cannot be told apart on a grid that spans only {span:g}. Lower "
            "n_basis or the period, or leave the basis out."
        )
    return waves
