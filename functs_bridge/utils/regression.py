"""Lagged regressors, and least squares: plain, recursive, ridge and on components."""

from collections.abc import Iterator

import numpy as np

from .arrays import Bools, Floats, Ints

# R's lm drops a column at 1e-7. Stopping short of that keeps NAs out of vars.
_COLLINEAR = 1e-6
# The cross-product is used only above this reciprocal condition number, which leaves 11
# of the 16 digits.
_WELL_CONDITIONED = 1e-5
# Recursive least squares starts from this tiny ridge, beside whitened columns of length
# 1, so that it has a solution while a column is still constant.
_PRIOR_ROOT_PRECISION = 3e-7

# These sizes choose between routes to the same answer, so they affect only the speed.
_BLOCK_ROWS = 512  # A long matrix is factorised in blocks of at least this many rows.
_TALL = 256  # From this many rows on, the cross-product is tried before QR.
_FEW_REGRESSORS = 14  # Up to this many, recursive fits solve the normal equations.
_FEWEST_IN_BATCH = 48  # With more, they take in at least this many rows at a time.


def lagged(series: Floats, order: int, rows: Ints) -> Floats:
    """The `order` values before each of `rows`, latest first: (rows, order, width)."""
    return series.take(rows[:, None] - np.arange(1, order + 1), axis=0)


def regressors(past: Floats, covariates: Floats | None = None) -> Floats:
    """Lags, a constant and covariates side by side, in the order of `vars::VAR`."""
    count, order, width = past.shape
    blocks = [past.reshape(count, order * width), np.ones((count, 1))]
    return np.hstack(blocks if covariates is None else [*blocks, covariates])


def r_factor(matrix: Floats) -> Floats:
    """The R of a QR factorisation. Long matrices go in blocks that fit the cache."""
    from scipy.linalg.lapack import dgeqrf, dgeqrt  # slow to import

    rows, columns = matrix.shape
    block = _block_rows(columns)
    if rows > 2 * block:
        parts = [r_factor(matrix[at : at + block]) for at in range(0, rows, block)]
        return r_factor(np.vstack(parts))
    if rows >= max(_TALL, 4 * columns) and (quick := _by_cholesky(matrix)) is not None:
        return quick
    if min(rows, columns) > 16:
        packed = dgeqrt(8 if min(rows, columns) < 200 else 32, matrix)[0]
    else:
        packed = dgeqrf(matrix)[0]
    upper: Floats = np.triu(packed[:columns])
    return upper


def _by_cholesky(matrix: Floats) -> Floats | None:
    """The R factor from the cross-product, which is quicker, if that loses nothing."""
    from scipy.linalg.lapack import dpocon, dpotrf  # slow to import

    product = matrix.T @ matrix
    lengths = np.sqrt(np.diagonal(product))
    if not (np.isfinite(lengths).all() and lengths.min() > 1e-140):
        return None
    cosines = product / lengths / lengths[:, None]
    upper, failed = dpotrf(cosines)
    norm = np.abs(cosines).sum(axis=0).max()
    if failed or dpocon(upper, norm)[0] < _WELL_CONDITIONED:
        return None
    factor: Floats = upper * lengths
    return factor


def _block_rows(columns: int) -> int:
    """A block must be much taller than wide, or its R factor saves nothing."""
    return max(_BLOCK_ROWS, 4 * columns)


def var_rows(series: Floats, order: int, covariates: Floats, start: int) -> Floats:
    """A VAR's regressors and targets side by side, from row `start` on.

    A long series comes reduced to R factors, block by block. Least squares gives the
    same answer on those, and the whole matrix never has to be held.
    """
    width, count = series.shape[1], len(series)
    constant = order * width  # the column after the lags
    columns = constant + 1 + covariates.shape[1] + width
    height, blocks = _block_rows(columns), []
    for first in range(start, count, height):
        stop = min(first + height, count)
        block = np.ones((stop - first, columns), order="F")
        for lag in range(1, order + 1):
            block[:, (lag - 1) * width : lag * width] = series[first - lag : stop - lag]
        block[:, constant + 1 : columns - width] = covariates[first:stop]
        block[:, columns - width :] = series[first:stop]
        blocks.append(r_factor(block) if count - start > height else block)
    return np.vstack(blocks)


def independent(matrix: Floats, *, factored: bool = False) -> Bools:
    """Whether each column adds a direction to those before it.

    With `factored`, `matrix` is an `r_factor` already.
    """
    upper = matrix if factored else r_factor(matrix)
    square = upper[:, : len(upper)]
    flags = np.zeros(upper.shape[1], dtype=bool)
    lengths = np.sqrt(np.einsum("ij,ij->j", square, square))
    flags[: len(lengths)] = np.abs(np.diagonal(square)) > _COLLINEAR * lengths
    return flags


def least_squares(design: Floats, targets: Floats) -> Floats:
    """Coefficients, (regressors, targets). NaN where the design is collinear."""
    size = design.shape[1]
    upper = r_factor(np.hstack([design, targets]))
    if not independent(upper[:size, :size], factored=True).all():
        return np.full((size, targets.shape[1]), np.nan)
    solution: Floats = np.linalg.solve(upper[:size, :size], upper[:size, size:])
    return solution


def minimum_norm_fit(design: Floats, targets: Floats) -> Floats:
    """Least-squares coefficients. Where the design is collinear, the smallest ones."""
    solution: Floats = np.linalg.lstsq(design, targets, rcond=None)[0]
    return solution


def trend_slopes(series: Floats, times: Floats | None = None) -> Floats:
    """Each column's least-squares slope against `times`, or else the row's number."""
    times = np.arange(len(series), dtype=float) if times is None else times
    time = times - times.mean()
    slopes: Floats = time @ (series - series[0]) / (time @ time)
    return slopes


def solve_ridge(gram: Floats, moments: Floats, penalties: Floats | float) -> Floats:
    """The coefficients (..., k) of many ridge regressions, from their cross-products.

    `gram` is X'X, (..., k, k), and `moments` is X'y, (..., k). There is one penalty for
    each regressor, or one for all.
    """
    penalised = gram + penalties * np.eye(gram.shape[-1])
    solution: Floats = np.linalg.solve(penalised, moments[..., None])[..., 0]
    return solution


def recursive_fits(design: Floats, targets: Floats, sizes: Ints) -> Floats:
    """The coefficients (sizes, regressors, targets) from the first `sizes[i]` rows.

    The sizes are consecutive. This is recursive least squares in square-root form, so
    a row costs the square of the number of regressors. The design is whitened once by
    its QR factor, however ill-conditioned the scores are.
    """
    size = design.shape[1]
    whiten = np.linalg.inv(r_factor(design))
    rows = np.hstack([design @ whiten, targets])[: sizes[-1]]
    first = sizes[0] - 1
    # A covariate may still be constant in the earliest rows.
    upper = _PRIOR_ROOT_PRECISION * np.eye(size, rows.shape[1])
    if size <= _FEW_REGRESSORS:
        earlier = np.vstack([upper, rows[:first]])
        return whiten @ _by_normal_equations(earlier, rows[first:], size)
    coefficients = np.empty((len(sizes), size, targets.shape[1]))
    batch, done = max(_FEWEST_IN_BATCH, size // 2), 0
    for start in range(first, len(rows), batch):
        upper = r_factor(np.vstack([upper, rows[done:start]]))[:size]
        new = rows[start : start + batch]
        coefficients[start - first :][:batch] = _by_rank_one_updates(upper, new, whiten)
        done = start
    return coefficients


def _by_normal_equations(old: Floats, new: Floats, size: int) -> Floats:
    """The coefficients after each of the `new` rows, from the running cross-products.

    A row costs the cube of `size`, which is the quicker way for a few regressors.
    """
    moments = new[:, :size, None] * new[:, None, :]
    moments[0] += old[:, :size].T @ old
    np.cumsum(moments, axis=0, out=moments)
    solution: Floats = np.linalg.solve(moments[..., :size], moments[..., size:])
    return solution


def _by_rank_one_updates(upper: Floats, new: Floats, whiten: Floats) -> Floats:
    """The coefficients after each of the `new` rows has joined those behind `upper`.

    Each row adds its gain times its innovation, and one QR gives these for all rows.
    """
    from scipy.linalg.lapack import dgeqrf, dorgqr, dtrtri  # slow to import

    size, count = len(upper), len(new)
    inverse = dtrtri(upper[:, :size])[0]
    before = inverse @ upper[:, size:]
    errors = new[:, size:] - new[:, :size] @ before
    stacked = np.vstack([np.eye(count), (new[:, :size] @ inverse).T])
    packed, reflectors = dgeqrf(stacked, 32 * count)[:2]
    orthogonal = dorgqr(packed, reflectors, 32 * count)[0]
    innovations = orthogonal[:count].T @ errors
    gains = whiten @ (inverse @ orthogonal[count:])
    changes = np.ascontiguousarray(gains.T)[:, :, None] * innovations[:, None, :]
    changes[0] += whiten @ before
    coefficients: Floats = np.cumsum(changes, axis=0, out=changes)
    return coefficients


def principal_axes(centred: Floats, count: int) -> tuple[Floats, Floats]:
    """Up to `count` leading eigenvalues (divisor n) and eigenvectors, none null."""
    values, vectors = np.linalg.eigh(centred.T @ centred / len(centred))
    kept = np.flatnonzero(values > 1e-12 * values[-1])[::-1][:count]
    return values[kept], vectors[:, kept]


def average_ridges(
    design: Floats, targets: Floats, scales: Floats, penalties: Floats, weights: Floats
) -> Floats:
    """`RidgePath.solve`, summed over scalings of the design from one cross-product.

    `scales` is (scalings, regressors), where 0 leaves a regressor out, and `weights` is
    (scalings, penalties, targets). The slopes are those of the unscaled design.
    """
    centre = design.mean(axis=0)
    centred = design - centre
    gram, moments = centred.T @ centred, centred.T @ targets
    slopes = np.zeros_like(moments)
    for scale, own in zip(scales, weights):
        used = scale > 0
        factors = scale[used, None]
        values, vectors = np.linalg.eigh(factors * gram[used][:, used] * factors.T)
        vectors *= factors
        inverse = 1 / (values[:, None] + penalties) @ own
        slopes[used] += vectors @ (inverse * (vectors.T @ moments[used]))
    level = targets.mean(axis=0) * weights.sum(axis=(0, 1))
    return np.vstack([slopes, level - centre @ slopes])


class RidgePath:
    """Ridge regressions of one design for any penalty, from one decomposition."""

    def __init__(self, design: Floats, *, intercept: bool = True) -> None:
        self._intercept = intercept
        self._centre = design.mean(axis=0) if intercept else np.zeros(design.shape[1])
        centred = design - self._centre
        if len(centred) < centred.shape[1]:
            _, singular, right = np.linalg.svd(centred, full_matrices=False)
            self._eigenvalues, self._right = singular**2, right.T
        else:
            # The same SVD through the cross-product, at a fraction of the cost. The
            # directions that this blurs are those that the penalty removes.
            self._eigenvalues, self._right = np.linalg.eigh(centred.T @ centred)
        self._left = centred @ self._right

    def leave_one_out(self, targets: Floats, penalties: Floats) -> Iterator[Floats]:
        """For each penalty, each row's exact error when left out of the fit."""
        centred = targets - targets.mean(axis=0) if self._intercept else targets
        moments, squares = self._left.T @ centred, self._left**2
        for penalty in penalties:
            inverse = 1 / (self._eigenvalues + penalty)
            leverage = squares @ inverse + self._intercept / len(targets)
            fitted = self._left @ (inverse[:, None] * moments)
            yield (centred - fitted) / np.maximum(1 - leverage, 1e-12)[:, None]

    def influence(self, row: Floats, penalty: float) -> Floats:
        """The weight of each training row's targets in the fitted value at `row`."""
        rotated = (row - self._centre) @ self._right / (self._eigenvalues + penalty)
        weights: Floats = self._left @ rotated + self._intercept / len(self._left)
        return weights

    def solve(self, targets: Floats, penalties: Floats, weights: Floats) -> Floats:
        """The slopes and, in the last row, the intercept, averaged over `penalties`.

        `weights` is (penalties, targets), or (penalties, 1) to treat all alike.
        """
        inverse = 1 / (self._eigenvalues[:, None] + penalties) @ weights
        slopes = self._right @ (inverse * (self._left.T @ targets))
        level = targets.mean(axis=0) * weights.sum(axis=0) * self._intercept
        return np.vstack([slopes, level - self._centre @ slopes])
