"""The functional autocorrelation and the portmanteau test built on it."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import pandas as pd

from ..curves import CurvesLike
from ..curves.labels import show_some
from ..errors import DataError
from ..model.fit import Fit
from ..utils.arguments import whole
from .correlation import Evidence, scan_lags
from .sample import Sample, as_sample
from .significance import LEVEL, show_p

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_Rows = tuple[tuple[float, float, float], ...]  # autocorrelation, bound, p-value


@dataclass(frozen=True)
class WhiteNoiseTest:
    """The result of `white_noise_test`.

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
        """Draw the p-value against the number of lags tested.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default a new figure is made.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that was drawn on.
        """
        from ..plotting.diagnostics import plot_p_values

        return plot_p_values(self._p_values, ax)

    def __str__(self) -> str:
        return self.reading


@dataclass(frozen=True)
class Autocorrelation:
    """The result of `acf`.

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
        """The autocorrelation at each lag.

        Returns
        -------
        Series
            Values between 0 and 1, indexed by the lag from 1.
        """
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
        """Draw each lag's autocorrelation, and its bound for white noise.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default a new figure is made.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that was drawn on.
        """
        from ..plotting.diagnostics import plot_autocorrelation

        return plot_autocorrelation(self.to_frame(), ax)

    def __str__(self) -> str:
        return self.reading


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
    so_far = [together for _, together in scan_lags(sample, lags)]
    return WhiteNoiseTest(
        statistic=so_far[-1].statistic,
        p_value=so_far[-1].p_value,
        lags=lags,
        reading=_verdict(so_far[-1], lags, sample),
        _p_values=tuple(evidence.p_value for evidence in so_far),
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

    Raises
    ------
    DataError
        If there are fewer than 20 curves, or fewer than twice `lags`, or they do not
        vary.

    References
    ----------
    Kokoszka, Rice and Shang (2017). Inference for the autocovariance of a functional
    time series under conditional heteroscedasticity. Journal of Multivariate Analysis
    162, 32-50.

    Examples
    --------
    >>> from functs_bridge import simulate
    >>> int(acf(simulate(500, ma=[0, 0.8], seed=1)).values.idxmax())
    2
    """
    sample = as_sample(curves)
    lags = _lags(lags, sample, default=20)
    count = len(sample.vectors)
    alone, so_far = zip(*scan_lags(sample, lags))
    rows = tuple(
        (
            math.sqrt(lag.statistic / count),
            math.sqrt(max(lag.critical_value, 0) / count),
            lag.p_value,
        )
        for lag in alone
    )
    return Autocorrelation(
        statistic=so_far[-1].statistic,
        p_value=so_far[-1].p_value,
        lags=lags,
        reading=_describe_lags(rows, so_far[-1]),
        _rows=rows,
    )


def _lags(lags: int | None, sample: Sample, default: int) -> int:
    count = len(sample.vectors)
    if lags is None:
        return min(default, count // 5)
    if whole(lags, "lags", 1) > count // 2:
        raise DataError(
            f"{count} curves allow at most {count // 2} lags, got {lags}. Lower lags, "
            "or use a longer history."
        )
    return int(lags)


def _verdict(evidence: Evidence, lags: int, sample: Sample) -> str:
    detail = f"up to lag {lags} ({show_p(evidence.p_value)})"
    rejected = evidence.p_value < LEVEL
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


def _describe_lags(rows: _Rows, overall: Evidence) -> str:
    together = f"All lags together give {show_p(overall.p_value)}."
    past = [lag for lag, (_, _, p_value) in enumerate(rows, 1) if p_value < LEVEL]
    if not past:
        return f"No lag up to {len(rows)} passes its bound for white noise. {together}"
    strongest = max(past, key=lambda lag: rows[lag - 1][0])
    return (
        f"The bound for white noise is passed at {len(past)} of {len(rows)} lags "
        f"({show_some(past, 7)}), where chance would give about "
        f"{LEVEL * len(rows):.2g}. The strongest is lag {strongest}, at "
        f"{rows[strongest - 1][0]:.2f}. {together}"
    )
