"""ARMA models by exact maximum likelihood.

statsmodels' `ARIMA.fit` is ten times as slow, which matters in a search over hundreds
of models. Also, a saved fit's bands refit its models where statsmodels may be absent.
"""

from typing import NamedTuple

import numpy as np

from ..utils.arrays import Floats

_LARGEST_CORRELATION = 0.999


class Arma(NamedTuple):
    """ar(B) (y - mean) = ma(B) e, with the polynomials from the power 0."""

    ar: Floats
    ma: Floats
    mean: float
    variance: float
    deviance: float  # -2 log likelihood, less what all models of a series share


def fit_arma(series: Floats, p: int, q: int, with_mean: bool) -> Arma:
    """The stationary and invertible ARMA(p, q) under which `series` is most likely."""
    from scipy.optimize import leastsq  # slow to import

    centre = series.mean() if with_mean else 0.0
    scale = series.std()

    def unpack(free: Floats) -> tuple[Floats, Floats, float]:
        mean = centre + scale * free[p + q :].sum()
        return _stable_polynomial(free[:p]), _stable_polynomial(free[p : p + q]), mean

    def residuals(free: Floats) -> Floats:
        """Numbers whose sum of squares falls as the likelihood rises."""
        ar, ma, mean = unpack(free)
        try:
            errors, log_spread = _innovations((series - mean) / scale, ar, ma)
        except np.linalg.LinAlgError:  # too near a unit root: no such step
            return np.full(len(series), 1e12)
        scaled: Floats = errors * np.exp(log_spread)
        return scaled

    free = np.zeros(p + q + with_mean)
    if len(free):
        free = leastsq(residuals, free, full_output=True, ftol=1e-6, factor=1)[0]
    ar, ma, mean = unpack(free)
    errors, log_spread = _innovations(series - mean, ar, ma)
    variance = float(np.mean(errors**2))
    deviance = len(series) * (np.log(variance) + 2 * log_spread)
    return Arma(ar, ma, mean, variance, deviance)


def _stable_polynomial(free: Floats) -> Floats:
    """The polynomial with partial correlations tanh(`free`), by Durbin and Levinson."""
    polynomial = np.append(1.0, np.zeros(len(free)))
    for lag, correlation in enumerate(_LARGEST_CORRELATION * np.tanh(free), 1):
        polynomial[: lag + 1] -= correlation * polynomial[lag::-1]
    return polynomial


def _innovations(centred: Floats, ar: Floats, ma: Floats) -> tuple[Floats, float]:
    """The one-step errors over their relative deviations, and the mean log of these.

    From the p-th value on, the series is filtered by `ar`. That leaves it a banded
    covariance matrix, whose Cholesky factor is cheap (Ansley, 1979).
    """
    from scipy.linalg import cholesky_banded, lapack  # slow to import

    p, count = len(ar) - 1, len(centred)
    filtered = np.append(centred[:p], np.convolve(centred, ar)[p:count])
    raw, mixed, moving = _covariances(ar, ma)
    band = np.repeat(moving[:, None], count, axis=1)
    for lag in range(len(band)):
        band[lag, :p] = mixed[lag]
        band[lag, : max(p - lag, 0)] = raw[lag]
    factor = cholesky_banded(band, lower=True, check_finite=False)
    errors = lapack.dtbtrs(factor, filtered[:, None], uplo="L")[0][:, 0]
    return errors, float(np.log(factor[0]).mean())


def _covariances(ar: Floats, ma: Floats) -> tuple[Floats, Floats, Floats]:
    """By lag: of y with y, of y with ar(B) y, and of ar(B) y with itself."""
    size = max(len(ar), len(ma))
    ar, ma = (np.append(x, np.zeros(size - len(x))) for x in (ar, ma))
    lags = np.arange(size)
    differences = lags[:, None] - lags
    responses = np.linalg.solve(np.tril(ar[differences]), ma)
    mixed = np.correlate(ma, responses, "full")[size - 1 :]
    equations = np.zeros((size, size))
    np.add.at(equations, (lags[:, None], np.abs(differences)), ar)
    moving = np.correlate(ma, ma, "full")[size - 1 :]
    return np.linalg.solve(equations, mixed), mixed, moving
