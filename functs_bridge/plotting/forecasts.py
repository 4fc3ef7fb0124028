"""The figure of a forecast."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..curves import clock_of
from ..forecasting.forecast import Forecast, parts_of
from ..utils.arrays import Floats
from .canvas import BLUE, canvas, grid_label, mark_faults, plain

_MOST_TICKS = 6  # dates that fit side by side


def plot_forecast(forecast: Forecast, ax: Axes | None) -> Figure:
    """See `Forecast.plot`. Curves that join up in time are drawn end to end."""
    figure, ax = canvas(ax)
    parts, index = parts_of(forecast), forecast.mean.index
    if clock := clock_of(parts.recent):
        _draw_end_to_end(ax, forecast, clock.span)
    else:
        _draw_overlaid(ax, forecast)
    if parts.partial is not None:
        ax.plot(parts.recent.grid, parts.partial, ".", c="0.15", label="read so far")
    last = "" if len(index) == 1 else f" to {plain(index[-1])}"
    ax.set_title(f"Forecast for {plain(index[0])}{last}")
    ax.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def _draw_overlaid(ax: Axes, forecast: Forecast) -> None:
    recent, mean = parts_of(forecast).recent, forecast.mean
    h, grid = len(mean), mean.columns.to_numpy()
    lines = ax.plot(recent.grid, recent.values.T, color="0.65", lw=0.8)
    lines[0].set_label(f"last {len(recent)} curves")
    # The bands of several curves would hide each other, so only the last one's show.
    _draw_bands(ax, forecast, grid, "" if h == 1 else f", {plain(mean.index[-1])}")
    for step, values in enumerate(mean.to_numpy()):
        colour = BLUE if h == 1 else colormaps["winter"](0.3 + 0.6 * step / h)
        label = plain(mean.index[step]) if step in (0, h - 1) else None
        ax.plot(grid, values, color=colour, lw=0.4 if label is None else 2, label=label)
    if (flagged := parts_of(forecast).flagged) is not None:
        mark_faults(ax, recent.grid, flagged)
    ax.set_xlabel(grid_label(recent))


def _draw_end_to_end(ax: Axes, forecast: Forecast, length: float) -> None:
    past, mean = parts_of(forecast).recent[-3:], forecast.mean
    starts = length * np.arange(-len(past), len(mean))
    before = np.add.outer(starts[: len(past)], past.grid).ravel()
    after = np.add.outer(starts[len(past) :], mean.columns.to_numpy()).ravel()
    ax.plot(before, past.values.ravel(), color="0.25", lw=1, label="observed")
    _draw_bands(ax, forecast, after)
    ax.plot(after, mean.to_numpy().ravel(), color=BLUE, lw=2, label="forecast")
    if (flagged := parts_of(forecast).flagged) is not None:
        times = np.add.outer(starts[: len(past) + 1], past.grid)
        mark_faults(ax, times, flagged[-len(times) :])
    _mark_periods(ax, starts, [*past.index, *mean.index])


def _draw_bands(ax: Axes, forecast: Forecast, x: Floats, of: str = "") -> None:
    """The bands of the last forecast curves, as many as `x` is long."""
    widest_first = list(zip(forecast.levels, parts_of(forecast).bounds))[::-1]
    for i, (level, edges) in enumerate(widest_first):
        lower, upper = edges.reshape(2, -1)[:, -len(x) :]
        colour = colormaps["Blues"](min(0.17 + 0.15 * i, 0.6))
        label = f"{level:g}% {forecast.band} band{of}"
        ax.fill_between(x, lower, upper, color=colour, lw=0, label=label)


def _mark_periods(ax: Axes, starts: Floats, labels: list[object]) -> None:
    every = -(-len(labels) // _MOST_TICKS)
    ax.set_xticks(starts[::every], [plain(label) for label in labels[::every]])
    ax.grid(axis="x", color="0.9")
    ax.set_axisbelow(True)
