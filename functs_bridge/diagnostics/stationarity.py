"""The test of Horváth, Kokoszka and Rice (2014) for a mean curve that moves."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..curves import CurvesLike
from ..curves.labels import show
from ..model.fit import Fit
from ..utils.arrays import Floats
from .sample import as_sample, principal_scores
from .significance import LEVEL, Diagnostic, NullDistribution, show_p

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class StationarityTest(Diagnostic):
    """The result of `stationarity_test`.

    `plot` draws the partial sums' squared norms, and their mean under stationarity.

    Attributes
    ----------
    statistic : float
        The mean squared norm of the centred curves' partial sums.
    p_value : float
        A small value says that the mean curve moves.
    reading : str
        What the result means, in words. Printing the result shows this.
    change : label
        The first curve after the likeliest shift in the mean, by least squares. It
        says little unless `p_value` is small.
    """

    statistic: float
    p_value: float
    reading: str = field(repr=False)
    _sums: pd.Series = field(repr=False, compare=False)
    _long_run_variance: float = field(repr=False)
    change: Hashable = field(default=None, repr=False)  # older pickles have none

    def plot(self, ax: Axes | None = None) -> Figure:
        from ..plotting.diagnostics import plot_partial_sums

        return plot_partial_sums(self._sums, self._long_run_variance, ax)


def stationarity_test(curves: CurvesLike | Fit) -> StationarityTest:
    """Test that the mean curve stays put, against a shift, a trend or a random walk.

    With S_k the sum of the first k centred curves over sqrt(n), the statistic is the
    mean squared norm of S_k (Horváth, Kokoszka and Rice, 2014). Missing curves are
    skipped.

    The p-value is not that paper's, so it differs from `ftsa::T_stationary`'s. The
    paper estimates the long-run covariance with a kernel, and then almost never rejects
    on rough curves. Here the p-value is the chance that a random rotation of the
    series' slow cosine coefficients puts as much into the slowest ones.

    Parameters
    ----------
    curves : Curves, Fit, DataFrame or array of shape (n_curves, n_points)
        One curve in each row, oldest first. A Fit stands for its residuals.

    Returns
    -------
    StationarityTest
        The statistic, its p-value, and a reading of them.

    Raises
    ------
    DataError
        If there are fewer than 20 curves, or they do not vary.

    Notes
    -----
    The test looks only at the mean, so it is not built to find a change of variance. It
    ignores a weekly pattern.

    Each component's cosine coefficients are divided by its spectrum as an AR(1) series.
    For stationary curves, the slowest 1.5 sqrt(n) of them are then nearly independent
    and alike. The AR(1) coefficient is capped at 1 - 1.5 / sqrt(n), which is 0.85 for
    100 curves and 0.95 for 1,000. A stationary series that is more persistent looks
    like a random walk, and is rejected too often.

    Gaps and grids are treated as in `white_noise_test`.

    References
    ----------
    Horváth, Kokoszka and Rice (2014). Testing stationarity of functional time series.
    Journal of Econometrics 179(1), 66-82.

    Examples
    --------
    >>> from functs_bridge import simulate
    >>> walk = simulate(200, seed=1).values.cumsum(axis=0)
    >>> stationarity_test(walk).p_value < 0.01
    True
    """
    sample = as_sample(curves)
    squares = np.sum(sample.vectors.cumsum(axis=0) ** 2, axis=1) / len(sample.vectors)
    cosines = _slow_cosines(principal_scores(sample.vectors))
    p_value = _p_value(cosines, len(squares))
    subject = "residuals" if sample.is_residual else "curves"
    # A shift after k of n curves lowers their sum of squares in proportion to this.
    before = np.arange(1, len(squares))
    change = sample.index[int(np.argmax(squares[:-1] / (before * before[::-1]))) + 1]
    return StationarityTest(
        statistic=float(squares.mean() * sample.variance),
        p_value=p_value,
        reading=_verdict(p_value, subject, change),
        change=change,
        _sums=pd.Series(squares * sample.variance, index=sample.index),
        _long_run_variance=float(np.sum(cosines**2) / len(cosines) * sample.variance),
    )


def _slow_cosines(scores: Floats) -> Floats:
    """The scores' coefficients on the slowest cosines in time, (cosines, components).

    The statistic is a weighted sum of all cosines' squared coefficients, nearly all of
    it from these. For stationary curves they are close to independent normal vectors
    with the long-run covariance.
    """
    from scipy.fft import dct

    # Both factors of 1.5 are judgements. `./run bench diagnostics` measures how often
    # the test then rejects, on stationary curves and on others.
    root = np.sqrt(len(scores))
    cosines = dct(scores, axis=0, norm="ortho")[1 : int(1.5 * root) + 1]
    # A persistent score's spectrum falls even over these frequencies, so whiten it as
    # for an AR(1). The cap keeps a random walk from being whitened too.
    rho = np.sum(scores[1:] * scores[:-1], axis=0) / np.sum(scores**2, axis=0)
    rho = rho.clip(0, 1 - 1.5 / root)
    squares = _squared_frequencies(len(cosines), len(scores))
    whitened: Floats = cosines * np.sqrt(1 + np.outer(squares, rho / (1 - rho) ** 2))
    return whitened


def _squared_frequencies(cosines: int, count: int) -> Floats:
    """About each cosine's squared frequency. Partial sums divide its square by this."""
    squares: Floats = 4 * np.sin(np.pi * np.arange(1, cosines + 1) / (2 * count)) ** 2
    return squares


def _p_value(cosines: Floats, count: int) -> float:
    """How rarely a random rotation of `cosines` puts as much into the slowest ones.

    Rotating independent normal vectors leaves their law alone, so this needs no
    estimate of the long-run covariance. The cumulants are the exact ones of
    tr(W O A O') for a uniform orthogonal O.
    """
    size = len(cosines)
    weights = 1 / _squared_frequencies(size, count)
    weights = (weights - weights.mean()) / weights[0]
    gram = cosines @ cosines.T
    gram -= np.eye(size) * np.trace(gram) / size
    second = np.sum(weights**2) * np.vdot(gram, gram) / ((size - 1) * (size + 2))
    third = np.sum(weights**3) * np.vdot(gram @ gram, gram) * size
    third /= (size - 2) * (size - 1) * (size + 2) * (size + 4)
    null = NullDistribution(0.0, 2 * float(second), 8 * float(third))
    return null.p_value(float(weights @ np.diagonal(gram)))


def _verdict(p_value: float, subject: str, change: object) -> str:
    if p_value < LEVEL:
        return (
            f"The {subject} look non-stationary ({show_p(p_value)}): their mean "
            f"drifts or shifts, most clearly from {show(change)} on. Forecasts that "
            "return to the overall mean may be biased: backtest them against a shorter "
            "history and against Naive."
        )
    return (
        f"The {subject} pass as stationary ({show_p(p_value)}): their mean shows no "
        "significant trend, shift or random walk."
    )
