"""The functional autocorrelation, and the portmanteau test that is built on it.

Let U hold the curves h steps back and E the present ones, one in each row. The
statistic at lag h is |U'E|^2 / n, which is the sum over pairs of times (t, s) of
(U U')[t, s] (E E')[t, s] / n. The terms with t = s give its mean. For white noise the
others are uncorrelated, even if the variance changes over time. So their squares give
the statistic's variance, and their products around triangles (t, s, r) its third
cumulant. The p-value comes from those three.

Residuals need more care. Least squares leaves them orthogonal to its regressors, in the
directions that it predicts. In those directions, only the part of U outside the
regressors' span can correlate with E. Taking out a mean, or seasonal means, has the
same effect in all directions.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from ..curves import CurvesLike
from ..curves.labels import show_some
from ..errors import DataError
from ..model.fit import Fit
from ..utils.arguments import whole
from ..utils.arrays import Floats, Ints
from .sample import Sample, as_sample, principal_scores, span
from .significance import LEVEL, Diagnostic, NullDistribution, show_p

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# All pairs of curves would cost the square of their number, so a long series estimates
# the cumulants from the pairs within random blocks of curves. These sizes are a
# judgement: they give about a million pairs for each lag.
_BLOCK_SIZE, _MAX_BLOCKS = 300, 12

_Rows = tuple[tuple[float, float, float], ...]  # autocorrelation, bound, p-value


@dataclass(frozen=True)
class WhiteNoiseTest(Diagnostic):
    """The result of `white_noise_test`. `plot` draws the p-value up to each lag.

    Attributes
    ----------
    statistic : float
        The number of curves times the sum of the squared autocorrelations.
    p_value : float
        For all the lags together. A small value says that the curves are correlated.
    lags : int
        The last lag that was tested.
    reading : str
        What the result means, in words. Printing the result shows this.
    """

    statistic: float
    p_value: float
    lags: int
    reading: str = field(repr=False)
    _p_values: tuple[float, ...] = field(repr=False)

    def plot(self, ax: Axes | None = None) -> Figure:
        from ..plotting.diagnostics import plot_p_values

        return plot_p_values(self._p_values, ax)


@dataclass(frozen=True)
class Autocorrelation(Diagnostic):
    """The result of `acf`. `plot` draws each lag's value and its white-noise bound.

    Attributes
    ----------
    statistic : float
        The number of curves times the sum of the squared autocorrelations.
    p_value : float
        For all the lags together. A small value says that the curves are correlated.
    lags : int
        The last lag that was tested.
    reading : str
        What the result means, in words. Printing the result shows this.
    """

    statistic: float
    p_value: float
    lags: int
    reading: str = field(repr=False)
    _rows: _Rows = field(repr=False)

    @property
    def values(self) -> pd.Series:
        """The autocorrelation at each lag from 1, as a Series of values from 0 to 1."""
        return self.to_frame()["autocorrelation"]

    def to_frame(self) -> pd.DataFrame:
        """Put each lag in a row of a table.

        Returns
        -------
        DataFrame
            The columns are `autocorrelation`, its 95% `bound` for white noise, and the
            `p_value` of that lag alone.
        """
        return pd.DataFrame(
            list(self._rows),
            index=pd.RangeIndex(1, self.lags + 1, name="lag"),
            columns=["autocorrelation", "bound", "p_value"],
        )

    def plot(self, ax: Axes | None = None) -> Figure:
        from ..plotting.diagnostics import plot_autocorrelation

        return plot_autocorrelation(self.to_frame(), ax)


def white_noise_test(
    curves: CurvesLike | Fit, lags: int | None = None
) -> WhiteNoiseTest:
    """Test that curves, or a fit's residuals, are uncorrelated over time.

    The statistic is n times the sum of the squared autocorrelations of `acf`
    (Kokoszka, Rice and Shang, 2017). Its p-value allows for changing variance and,
    given a `Fit` or its `residuals`, for what the fit has taken out.

    Parameters
    ----------
    curves : Curves, Fit, DataFrame or array of shape (n_curves, n_points)
        One curve in each row, oldest first. A Fit stands for its residuals.
    lags : int, optional
        The last lag. By default 10, or a fifth of the curves if that is fewer.

    Returns
    -------
    WhiteNoiseTest
        The statistic, its p-value, and a reading of them.

    Raises
    ------
    DataError
        If there are fewer than 20 curves, or fewer than twice `lags`, or they do not
        vary.

    Notes
    -----
    Nothing is smoothed. Integrals use the trapezoid rule on the grid rescaled to [0,
    1], and the first 200 principal components are tested. A missing reading is
    interpolated within its own curve, after the mean curve is taken out. A missing
    curve keeps its place when lags are counted, and a curve in progress is left out.

    The p-value is from a chi-squared distribution, shifted and scaled to have the
    statistic's first three cumulants. The same data always gives the same p-value.

    A fit makes its own residuals look whiter than they are, so the test allows for the
    seasonal means, lagged scores and covariates that were fitted. A slice or an array
    of the residuals gets no such correction. In large samples it is exact for `Mean`,
    for `VAR`, and for `Bosq` and `BKR` of order 1. For other predictors, and after
    ``update(reestimate=False)``, it is an approximation that could hide correlation
    with the fit's own regressors. The p-value is then the smaller of the corrected and
    the uncorrected one. No correction is made for estimating the components, or for
    choosing p and d.

    References
    ----------
    Kokoszka, Rice and Shang (2017). Inference for the autocovariance of a functional
    time series under conditional heteroscedasticity. Journal of Multivariate Analysis
    162, 32-50.

    Examples
    --------
    >>> from functs_bridge import simulate
    >>> white_noise_test(simulate(200, ar=0.8, seed=1)).p_value < 0.01
    True
    """
    sample = as_sample(curves)
    lags = _lags(lags, sample, default=10)
    so_far = [together for _, together in _test_lags(sample, lags)]
    return WhiteNoiseTest(
        statistic=so_far[-1].statistic,
        p_value=so_far[-1].p_value,
        lags=lags,
        reading=_verdict(so_far[-1], lags, sample),
        _p_values=tuple(test.p_value for test in so_far),
    )


def acf(curves: CurvesLike | Fit, lags: int | None = None) -> Autocorrelation:
    """The functional autocorrelation of curves, or of a fit's residuals.

    At lag h it is the norm of the lag-h autocovariance kernel over the total variance
    (Kokoszka, Rice and Shang, 2017), so it is never negative.

    Parameters
    ----------
    curves : Curves, Fit, DataFrame or array of shape (n_curves, n_points)
        One curve in each row, oldest first. A Fit stands for its residuals.
    lags : int, optional
        The last lag. By default 20, or a fifth of the curves if that is fewer.

    Returns
    -------
    Autocorrelation
        Each lag's autocorrelation and bound, and a test of all the lags together.

    See Also
    --------
    white_noise_test : The method, its source, and the curves that it refuses.

    Examples
    --------
    >>> from functs_bridge import simulate
    >>> int(acf(simulate(500, ma=[0, 0.8], seed=1)).values.idxmax())
    2
    """
    sample = as_sample(curves)
    lags = _lags(lags, sample, default=20)
    count = len(sample.vectors)
    alone, so_far = zip(*_test_lags(sample, lags))
    rows = tuple(
        (math.sqrt(statistic / count), math.sqrt(max(critical, 0) / count), p_value)
        for statistic, p_value, critical in alone
    )
    return Autocorrelation(
        statistic=so_far[-1].statistic,
        p_value=so_far[-1].p_value,
        lags=lags,
        reading=_describe_lags(rows, so_far[-1]),
        _rows=rows,
    )


def _lags(lags: int | None, sample: Sample, default: int) -> int:
    """The last lag to test. Longer lags would leave too few pairs of curves."""
    count = len(sample.vectors)
    if lags is None:
        return min(default, count // 5)
    if whole(lags, "lags", 1) > count // 2:
        raise DataError(
            f"{count} curves allow at most {count // 2} lags, got {lags}. Lower lags, "
            "or use a longer history."
        )
    return int(lags)


def _verdict(test: _Test, lags: int, sample: Sample) -> str:
    detail = f"up to lag {lags} ({show_p(test.p_value)})"
    rejected = test.p_value < LEVEL
    if sample.is_residual and rejected:
        return (
            f"The residuals are correlated {detail}: the model leaves something that "
            "could be forecast. Try more components, a higher order, a season or a "
            "covariate, and compare them in a backtest."
        )
    if sample.is_residual:
        return (
            f"The residuals show no significant correlation {detail}: a larger linear "
            "model of past curves is unlikely to forecast much better."
        )
    if rejected:
        return (
            f"The curves are correlated {detail}: past curves help to forecast the "
            "next one."
        )
    return (
        f"The curves show no significant correlation {detail}: a linear forecast from "
        "past curves is unlikely to beat their mean by much."
    )


def _describe_lags(rows: _Rows, overall: _Test) -> str:
    together = f"All lags together give {show_p(overall.p_value)}."
    passing = [lag for lag, (_, _, p_value) in enumerate(rows, 1) if p_value < LEVEL]
    if not passing:
        return f"No lag up to {len(rows)} passes its bound for white noise. {together}"
    strongest = max(passing, key=lambda lag: rows[lag - 1][0])
    return (
        f"The bound for white noise is passed at {len(passing)} of {len(rows)} lags "
        f"({show_some(passing, 7)}), where chance would give about "
        f"{LEVEL * len(rows):.2g}. The strongest is lag {strongest}, at "
        f"{rows[strongest - 1][0]:.2f}. {together}"
    )


class _Test(NamedTuple):
    """A test for white noise. Its statistic is n times the squared autocorrelations."""

    statistic: float
    p_value: float
    critical_value: float


def _test_lags(sample: Sample, lags: int) -> Iterator[tuple[_Test, _Test]]:
    """For each lag up to `lags`, the test of it alone and the test of all up to it."""
    predicted = sample.vectors @ sample.directions
    rest = principal_scores(sample.vectors - predicted @ sample.directions.T)
    present = np.hstack([predicted, rest])
    count = len(present)
    corrections = _corrections(sample, predicted, rest)
    # A missing curve keeps its place in time, as a row of zeros.
    timeline = np.zeros((lags + len(sample.observed), present.shape[1]))
    steps = lags + np.flatnonzero(sample.observed)
    timeline[steps] = present
    total, running = 0.0, list[_Terms]()
    for lag in range(1, lags + 1):
        past = timeline[steps - lag]
        statistic = float(np.sum((past.T @ present) ** 2)) / count
        terms = [
            sum((part.terms(past) for part in others), first.terms(past))
            for first, *others in corrections
        ]
        total += statistic
        running = [a + b for a, b in zip(running, terms)] if running else terms
        yield _judge(statistic, terms, count), _judge(total, running, count)


def _corrections(
    sample: Sample, predicted: Floats, rest: Floats
) -> list[list[_Regression]]:
    """One or two ways to allow for what was fitted. Each covers all the directions.

    The first allows for the means alone, and the second for the fit's regressors too.
    For a least-squares fit the second is exact, and the first rejects too rarely. But a
    fit that shrinks or omits coefficients can leave correlation with its own
    regressors, which only the first can see.
    """
    count = len(predicted)
    number = math.ceil(count / _BLOCK_SIZE)
    # A fixed shuffle: blocks taken in order would follow seasons and spells.
    blocks = np.random.RandomState(0).permutation(count)[: count - count % number]
    blocks = blocks.reshape(number, -1)[:_MAX_BLOCKS]
    means = span(sample.seasons)
    corrections = [[_Regression(np.hstack([predicted, rest]), means, blocks)]]
    centred = sample.regressors - sample.regressors.mean(axis=0)
    design = span(np.hstack([sample.seasons, centred]))
    if predicted.size and means.shape[1] < design.shape[1] <= count / 2:
        corrections.append(
            [_Regression(predicted, design, blocks), _Regression(rest, means, blocks)]
        )
    return corrections


def _judge(statistic: float, by_correction: list[_Terms], count: int) -> _Test:
    """The test under whichever of the corrections rejects sooner."""
    nulls = [terms.null(statistic, count) for terms in by_correction]
    return _Test(
        statistic,
        min(null.p_value(statistic) for null in nulls),
        min(null.critical_value() for null in nulls),
    )


@dataclass(frozen=True)
class _Terms:
    """A statistic less its mean, and its terms for the pairs within each block."""

    excess: float
    pairs: Floats  # (blocks, curves, curves)

    def __add__(self, other: _Terms) -> _Terms:
        return _Terms(self.excess + other.excess, self.pairs + other.pairs)

    def null(self, statistic: float, count: int) -> NullDistribution:
        """The statistic's distribution for white noise, scaled up to all the pairs."""
        blocks, size, _ = self.pairs.shape
        per_pair = count * (count - 1) / (blocks * size * (size - 1))
        per_triangle = per_pair * (count - 2) / (size - 2)
        triangles = sum(np.vdot(block @ block.T, block) for block in self.pairs)
        return NullDistribution(
            mean=statistic - self.excess,
            variance=2 * per_pair * float(np.vdot(self.pairs, self.pairs)),
            third=8 * per_triangle * float(triangles),
        )


class _Regression:
    """The present curves in some directions, less their regression on `basis`."""

    def __init__(self, present: Floats, basis: Floats, blocks: Ints) -> None:
        self._basis, self._blocks = basis, blocks
        self._freedom = (1 - np.sum(basis**2, axis=1)).clip(1e-6)  # 1 - leverage
        self._present = self._residualise(present)
        self._squares = np.sum(self._present**2, axis=1)
        # Residuals are smaller than the errors behind them, by their leverage.
        restore = 1 / np.sqrt(self._freedom[blocks] * len(present))
        self._products = self._pair_products(self._present)
        self._products *= restore[:, :, None] * restore[:, None, :]

    def terms(self, past: Floats) -> _Terms:
        """The terms of the statistic for these curves and the lagged ones, `past`."""
        past = self._residualise(past)
        mean = (np.sum(past**2, axis=1) / self._freedom) @ self._squares
        excess = (np.sum((past.T @ self._present) ** 2) - mean) / len(past)
        return _Terms(float(excess), self._pair_products(past) * self._products)

    def _residualise(self, rows: Floats) -> Floats:
        residuals: Floats = rows - self._basis @ (self._basis.T @ rows)
        return residuals

    def _pair_products(self, rows: Floats) -> Floats:
        """Inner products of distinct rows, less what residualising alone puts there.

        That part is M diag(v) M, for the residual maker M and the rows' variances v.
        It would swamp rough curves, whose own inner products are tiny.
        """
        variances = np.sum(rows**2, axis=1) / self._freedom
        inner = self._basis.T @ (variances[:, None] * self._basis)
        basis, chosen = self._basis[self._blocks], rows[self._blocks]
        half = variances[self._blocks, None] * basis - basis @ inner / 2
        left = np.concatenate([chosen, half, basis], axis=2)
        right = np.concatenate([chosen, basis, half], axis=2)
        products: Floats = left @ right.transpose(0, 2, 1)
        steps = np.arange(products.shape[1])
        products[:, steps, steps] = 0
        return products
