"""Gaussian FAR, FMA and FARMA curves, as in Section 6 of the paper."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .curves import Curves, as_grid
from .errors import DataError
from .utils.arguments import generator, whole
from .utils.arrays import Floats, as_floats, frozen
from .utils.limits import MAX_CURVES, MAX_MAGNITUDE, MAX_POINTS, MAX_READINGS
from .utils.typing import ArrayLike1D

Operators: TypeAlias = ArrayLike | Sequence[ArrayLike]
Seed: TypeAlias = int | np.random.SeedSequence | np.random.Generator | None

_DIMENSION = 21  # the paper's D
_POINTS = 101  # steps of 0.01 on [0, 1]
# The longest state vector. A judgement: its stationary covariance costs the cube.
_MAX_STATE = 2_000
_MAX_RADIUS = 1 - 1e-8  # rounding must not let a unit root through


class Process:
    """A stationary FARMA(p, q) process on D Fourier functions. Immutable.

        Y[k] = ar[0] Y[k-1] + ... + e[k] + ma[0] e[k-1] + ...

    The functions are 1, sqrt(2) sin(2 pi t), sqrt(2) cos(2 pi t), sqrt(2) sin(4 pi t)
    and so on. Operators are D-by-D matrices that act on a curve's coefficients.

    Parameters
    ----------
    ar, ma : float, array of shape (D, D), or a list of them, optional
        The autoregressive and moving-average operators, from lag 1 on. A number stands
        for that multiple of one random operator of norm 1, which is drawn as in the
        paper's Section 6.3 and shared by all lags.
    sigma : array of shape (D,), optional
        The standard deviations of the innovations' coefficients. By default they are 1,
        1/2, ..., 1/D, where D is the size of the matrices, or else 21.
    seed : int, SeedSequence or Generator, optional
        Fixes the random operator.

    Raises
    ------
    DataError
        If the process is not stationary, or the sizes do not agree.

    Examples
    --------
    >>> process = Process(ar=0.6 * np.eye(2), sigma=[0.8, 0.4])
    >>> process.eigenvalues.round(2).tolist()
    [1.0, 0.25]
    >>> round(process.error_bound(n_components=1), 2)
    1.14
    """

    def __init__(
        self,
        ar: Operators = (),
        ma: Operators = (),
        *,
        sigma: ArrayLike1D | None = None,
        seed: Seed = None,
    ) -> None:
        given_ar, given_ma = _as_operators(ar, "ar"), _as_operators(ma, "ma")
        self._sigma = _as_sigma(sigma, given_ar + given_ma)
        shared = _random_operator(self._sigma, generator(seed))
        self._ar = tuple(given if given.ndim else given * shared for given in given_ar)
        self._ma = tuple(given if given.ndim else given * shared for given in given_ma)
        self._transition, self._shock = _state_space(self._ar, self._ma, self._sigma)
        self._state_covariance = _stationary_covariance(self._transition, self._shock)

    @property
    def ar(self) -> tuple[Floats, ...]:
        """The autoregressive operators, each of shape (D, D), from lag 1 on."""
        return tuple(frozen(operator) for operator in self._ar)

    @property
    def ma(self) -> tuple[Floats, ...]:
        """The moving-average operators, each of shape (D, D), from lag 1 on."""
        return tuple(frozen(operator) for operator in self._ma)

    @property
    def sigma(self) -> Floats:
        """The standard deviations of the innovations' D Fourier coefficients."""
        return frozen(self._sigma)

    @property
    def innovation_variance(self) -> float:
        """An innovation's mean squared norm. No forecast's error can average less."""
        return float(self._sigma @ self._sigma)

    @property
    def eigenvalues(self) -> Floats:
        """The variances of the D principal components' scores, largest first."""
        return self._principal_components()[0]

    def autocovariance(self, lag: int = 0) -> Floats:
        """Compute the autocovariance of the curves' Fourier coefficients.

        Parameters
        ----------
        lag : int, default 0
            The number of steps between the two curves.

        Returns
        -------
        ndarray of shape (D, D)
            E[c[k + lag] c[k]'], where c[k] holds the coefficients of curve k.
        """
        lag = whole(lag, "lag", 0, MAX_CURVES)
        size = len(self._sigma)
        moved = np.linalg.matrix_power(self._transition, lag)
        covariance: Floats = moved[:size] @ self._state_covariance[:, :size]
        return covariance

    def error_bound(self, n_components: int) -> float:
        """Bound the one-step mean squared error of a FAR(p), by Theorem 3.2.

        The bound holds for the best linear forecast from the first `n_components`
        scores. It leaves out the error of estimating that forecast.

        Parameters
        ----------
        n_components : int
            The number of scores that the forecast uses, from 1 to D.

        Returns
        -------
        float
            The bound on the mean of the error's squared norm.

        Raises
        ------
        DataError
            If the process has moving-average terms.

        Notes
        -----
        With d components, innovation variance σ², eigenvalues λ, eigenfunctions v and
        operators Ψ, the bound is σ² + (1 + (ψ[1] + ... + ψ[p])²) Σ λ[l]. Here ψ[j]² is
        Σ ‖Ψ[j] v[l]‖², and both sums are over l > d.

        References
        ----------
        Aue, Dubart Norinho and Hörmann (2015). On the prediction of stationary
        functional time series. Journal of the American Statistical Association
        110(509), 378-392.
        """
        if any(operator.any() for operator in self._ma):
            raise DataError(
                "the error bound holds for autoregressions only, and this process has "
                "moving-average terms. Leave out ma."
            )
        n_components = whole(n_components, "n_components", 1, len(self._sigma))
        eigenvalues, vectors = self._principal_components()
        left_out = vectors[:, n_components:]
        psi = sum(np.linalg.norm(operator @ left_out) for operator in self._ar)
        gamma = (1 + psi**2) * eigenvalues[n_components:].sum()
        return self.innovation_variance + float(gamma)

    def simulate(
        self, n_curves: int, *, grid: int | ArrayLike1D | None = None, seed: Seed = None
    ) -> Curves:
        """Draw consecutive curves, which are stationary from the first.

        Parameters
        ----------
        n_curves : int
            How many curves to draw.
        grid : int or array of shape (n_points,), optional
            A number of even points on [0, 1], 101 by default. Or the points themselves,
            whose span then stands for [0, 1].
        seed : int, SeedSequence or Generator, optional
            Fixes the innovations.

        Returns
        -------
        Curves
            The curves, labelled from 0.

        Examples
        --------
        >>> Process(ar=0.5, seed=1).simulate(30, grid=24, seed=2).values.shape
        (30, 24)
        """
        points, size = _as_points(grid), len(self._sigma)
        most = min(MAX_CURVES, MAX_READINGS // max(len(points), size))
        n_curves = whole(n_curves, "n_curves", 1, most)
        random = generator(seed)
        # The symmetric root is unique, so a seed gives the same curves on any LAPACK.
        variances, axes = np.linalg.eigh(self._state_covariance)
        root = (axes * np.sqrt(variances.clip(0))) @ axes.T
        state = root @ random.standard_normal(len(root))
        coefficients = random.standard_normal((n_curves, size))
        for row in coefficients:
            state = self._transition @ state + self._shock @ row
            row[:] = state[:size]
        return Curves(coefficients @ _fourier_functions(points, size), points)

    def __repr__(self) -> str:
        return (
            f"<Process: FARMA({len(self._ar)}, {len(self._ma)}) on "
            f"{len(self._sigma)} Fourier functions>"
        )

    def _principal_components(self) -> tuple[Floats, Floats]:
        eigenvalues, vectors = np.linalg.eigh(self.autocovariance())
        return eigenvalues[::-1].clip(0), vectors[:, ::-1]


def simulate(
    n_curves: int,
    ar: Operators = (),
    ma: Operators = (),
    *,
    sigma: ArrayLike1D | None = None,
    grid: int | ArrayLike1D | None = None,
    seed: Seed = None,
) -> Curves:
    """Draw curves from a new `Process`. With no `ar` or `ma` they are white noise.

    Parameters
    ----------
    n_curves : int
        How many curves to draw.
    ar, ma : float, array of shape (D, D), or a list of them, optional
        The autoregressive and moving-average operators, as in `Process`.
    sigma : array of shape (D,), optional
        The standard deviations of the innovations' coefficients, as in `Process`.
    grid : int or array of shape (n_points,), optional
        The points or their number, as in `Process.simulate`.
    seed : int, SeedSequence or Generator, optional
        Fixes both the random operator and the innovations.

    Returns
    -------
    Curves
        The curves, labelled from 0.

    Raises
    ------
    DataError
        If the process is not stationary, or the sizes do not agree.

    Examples
    --------
    >>> simulate(200, ar=[0.4, 0.4], seed=1)
    <Curves: 200 curves (0 to 199) on 101 points (0 to 1)>
    """
    random = generator(seed)
    process = Process(ar, ma, sigma=sigma, seed=random)
    return process.simulate(n_curves, grid=grid, seed=random)


def _as_operators(given: Any, name: str) -> list[Floats]:
    """One array for each lag: a square matrix, or a number."""
    if isinstance(given, (list, tuple)) and not all(map(_is_row, given)):
        operators = [as_floats(item, f"the operators in {name}") for item in given]
    else:
        array = as_floats(given, f"the operators in {name}")
        operators = [array] if array.ndim in (0, 2) else list(array)
    for lag, operator in enumerate(operators, 1):
        if operator.ndim and operator.shape != (len(operator),) * 2:
            raise DataError(
                f"lag {lag} of {name} has shape {operator.shape}. Give a square "
                "matrix, or a number for a multiple of a random operator."
            )
        if np.isnan(operator).any():
            raise DataError(f"lag {lag} of {name} holds NaN or None. Use 0 to skip it.")
    return operators


def _is_row(item: Any) -> bool:
    is_sequence = isinstance(item, (list, tuple, np.ndarray))
    return is_sequence and as_floats(item, "the operators").ndim == 1


def _as_sigma(sigma: Any, operators: list[Floats]) -> Floats:
    sizes = sorted({len(operator) for operator in operators if operator.ndim})
    if sigma is None:
        sigma = 1 / np.arange(1, (sizes[0] if sizes else _DIMENSION) + 1)
    values = as_floats(sigma, "the values of sigma")
    if values.ndim != 1 or not (values >= 0).all() or not values.any():
        raise DataError(
            "sigma must list one standard deviation for each Fourier function, none "
            f"negative or missing and not all 0, got {sigma!r:.60}."
        )
    if sizes not in ([], [len(values)]):
        raise DataError(
            f"the operators have {' and '.join(map(str, sizes))} rows, and sigma has "
            f"{len(values)} values. Give them all the same size."
        )
    if len(values) * (len(operators) + 1) > _MAX_STATE:
        raise DataError(
            f"{len(values):,} Fourier functions times {len(operators) + 1} terms pass "
            f"the limit of {_MAX_STATE:,}. Use fewer functions or fewer lags."
        )
    return values


def _as_points(grid: Any) -> Floats:
    grid = _POINTS if grid is None else grid
    points = None if np.isscalar(grid) else as_grid(grid)
    count = grid if points is None else len(points)
    return as_grid(points, whole(count, "a grid's number of points", 2, MAX_POINTS))


def _random_operator(sigma: Floats, random: np.random.Generator) -> Floats:
    relative = sigma / sigma.max()
    matrix = random.normal(scale=np.outer(relative, relative))
    operator: Floats = matrix / np.linalg.norm(matrix, 2)
    return operator


def _state_space(
    ar: tuple[Floats, ...], ma: tuple[Floats, ...], sigma: Floats
) -> tuple[Floats, Floats]:
    """T and R in state[k] = T state[k-1] + R z[k], whose first block is the curve.

    This is Harvey's form, with z standard normal.
    """
    size, blocks = len(sigma), max(len(ar), len(ma) + 1)
    transition, shock = np.eye(size * blocks, k=size), np.eye(size * blocks, size)
    for lag, operator in enumerate(ar):
        transition[lag * size : (lag + 1) * size, :size] = operator
    for lag, operator in enumerate(ma, 1):
        shock[lag * size : (lag + 1) * size] = operator
    return transition, shock * sigma


def _stationary_covariance(transition: Floats, shock: Floats) -> Floats:
    radius = np.abs(np.linalg.eigvals(transition)).max()
    if radius > _MAX_RADIUS:
        raise DataError(
            f"these ar operators are not stationary: their companion matrix has an "
            f"eigenvalue of size {radius:.4g}, and all must be under 1. Scale them "
            "down; norms that sum to less than 1 are always enough."
        )
    # Doubling sums T^j R R' T'^j. Every term is positive semi-definite, which a
    # general Lyapunov solver does not keep for roots near -1 or 1.
    with np.errstate(over="ignore", invalid="ignore"):
        covariance, power = shock @ shock.T, transition
        while np.abs(power).max() > 1e-12:
            covariance = covariance + power @ covariance @ power.T
            power = power @ power
    if not np.abs(covariance).max() < MAX_MAGNITUDE:
        raise DataError(
            f"this process has a variance past {MAX_MAGNITUDE:g}. Scale down sigma or "
            "the operators."
        )
    return covariance


def _fourier_functions(points: Floats, count: int) -> Floats:
    """The first `count` orthonormal Fourier functions, one in each row."""
    unit = (points - points[0]) / (points[-1] - points[0])
    number = np.arange(count)[:, None]
    angles = 2 * np.pi * ((number + 1) // 2) * unit
    waves = np.sqrt(2) * np.where(number % 2, np.sin(angles), np.cos(angles))
    return np.where(number == 0, 1.0, waves)
