"""The figures of the autocorrelation, and of the tests on curves and covariates."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure

from ..curves import Curves
from ..curves.labels import is_ordered
from ..diagnostics.significance import LEVEL
from ..utils.arrays import Floats
from .canvas import canvas, name_points, plain

_SIZE = (7, 4)
_SMALLEST_P = 1e-4  # a judgement: lower ones would squeeze the region near the level


def plot_autocorrelation(frame: pd.DataFrame, ax: Axes | None) -> Figure:
    """A bar for each lag, and a line at the bound for white noise."""
    figure, axes = canvas(ax, _SIZE)
    lags = frame.index.to_numpy()
    axes.bar(lags, frame["autocorrelation"].to_numpy(), width=0.6)
    axes.hlines(
        frame["bound"].to_numpy(),
        lags - 0.5,
        lags + 0.5,
        color="C3",
        label=f"{1 - LEVEL:.0%} bound for white noise",
    )
    axes.set(xlabel="lag", ylabel="autocorrelation", title="Autocorrelation")
    axes.locator_params(axis="x", integer=True, min_n_ticks=1)
    axes.margins(y=0.3)
    axes.legend(loc="upper right")
    return figure


def plot_p_values(p_values: Sequence[float], ax: Axes | None) -> Figure:
    """The portmanteau test's p-value for each number of lags."""
    figure, axes = canvas(ax, _SIZE)
    lags = np.arange(1, len(p_values) + 1)
    axes.semilogy(lags, np.maximum(p_values, _SMALLEST_P), "o")
    axes.axhline(LEVEL, color="C3", label=f"{LEVEL:.0%} level")
    axes.set(
        xlabel="lags tested",
        ylabel=f"p-value (drawn no lower than {_SMALLEST_P:g})",
        ylim=(_SMALLEST_P / 2, 2),
        title="White-noise test",
    )
    axes.locator_params(axis="x", integer=True, min_n_ticks=1)
    axes.legend()
    return figure


def plot_partial_sums(
    sums: pd.Series, long_run_variance: float, ax: Axes | None
) -> Figure:
    """The squared norms of the partial sums, and a Brownian bridge's mean square."""
    figure, axes = canvas(ax, _SIZE)
    index, steps = sums.index, np.arange(1, len(sums) + 1)
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if isinstance(index, pd.DatetimeIndex):
        index, locator = index.tz_localize(None), AutoDateLocator()
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))
    time = index.to_numpy() if is_ordered(index) else steps
    part = steps / len(sums)
    expected = long_run_variance * part * (1 - part)
    axes.plot(time, sums.to_numpy(), label="observed")
    axes.plot(time, expected, "--", color="C3", label="expected if stationary")
    axes.set(xlabel="curve", ylabel="squared norm of partial sum", title="Stationarity")
    axes.margins(y=0.3)
    axes.set_ylim(bottom=0)
    axes.legend(loc="upper right")
    return figure


def plot_errors_by_point(
    errors: dict[str, Floats], curves: Curves, ax: Axes | None
) -> Figure:
    """The root mean squared error along the grid, without a covariate and with it."""
    figure, axes = canvas(ax, _SIZE)
    for (name, values), style in zip(errors.items(), ("--", "-")):
        axes.plot(curves.grid, values, style, label=plain(name))
    name_points(axes, curves)
    axes.set(ylabel="one-step RMSE, on the model's scale", title="Covariate test")
    axes.set_ylim(bottom=0)
    axes.legend()
    return figure
