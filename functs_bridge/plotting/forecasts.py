"""The figures of forecasts: one with its bands, simulated paths, and a backtest."""

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..curves import Curves
from ..evaluation.backtest_result import Backtest
from ..forecasting.forecast import Forecast
from ..utils.arrays import Floats
from .canvas import (
    BLUE,
    ORANGE,
    canvas,
    label_curves,
    mark_outliers,
    name_points,
    name_readings,
    new_figure,
    plain,
    reading_name,
    time_label,
)

_MOST_PATHS = 40  # a judgement: single paths can still be followed by eye


def plot_forecast(forecast: Forecast, ax: Axes | None) -> Figure:
    """See `Forecast.plot`. Curves that join up in time are drawn end to end."""
    figure, ax = canvas(ax)
    recent, index = forecast._recent, forecast.mean.index
    if clock := recent._clock:
        _draw_end_to_end(ax, forecast, clock.span)
    else:
        _draw_overlaid(ax, forecast)
    if forecast._partial is not None:
        ax.plot(recent.grid, forecast._partial, ".", c="0.15", label="read so far")
    last = "" if len(index) == 1 else f" to {plain(index[-1])}"
    name_readings(ax, recent, forecast._is_log)
    ax.set_title(f"Forecast for {plain(index[0])}{last}")
    ax.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def _draw_overlaid(ax: Axes, forecast: Forecast) -> None:
    recent, mean = forecast._recent, forecast.mean
    h, grid = len(mean), mean.columns.to_numpy()
    lines = ax.plot(recent.grid, recent.values.T, color="0.65", lw=0.8)
    lines[0].set_label(f"last {len(recent)} curves")
    # The bands of several curves would hide each other, so only the last one's show.
    _draw_bands(ax, forecast, grid, "" if h == 1 else f", {plain(mean.index[-1])}")
    for step, values in enumerate(mean.to_numpy()):
        colour = BLUE if h == 1 else colormaps["winter"](0.3 + 0.6 * step / h)
        label = plain(mean.index[step]) if step in (0, h - 1) else None
        ax.plot(grid, values, color=colour, lw=0.4 if label is None else 2, label=label)
    if (outliers := forecast._flagged) is not None:
        mark_outliers(ax, recent.grid, outliers)
    name_points(ax, recent)


def _draw_end_to_end(ax: Axes, forecast: Forecast, length: float) -> None:
    past, mean = forecast._recent[-3:], forecast.mean
    starts = length * np.arange(-len(past), len(mean))
    before = np.add.outer(starts[: len(past)], past.grid).ravel()
    after = np.add.outer(starts[len(past) :], mean.columns.to_numpy()).ravel()
    ax.plot(before, past.values.ravel(), color="0.25", lw=1, label="observed")
    _draw_bands(ax, forecast, after)
    ax.plot(after, mean.to_numpy().ravel(), color=BLUE, lw=2, label="forecast")
    if (outliers := forecast._flagged) is not None:
        times = np.add.outer(starts[: len(past) + 1], past.grid)
        mark_outliers(ax, times, outliers[-len(times) :])
    _name_times(ax, past, starts, [*past.index, *mean.index], most=6)
    ax.grid(axis="x", color="0.9")
    ax.set_axisbelow(True)


def _name_times(
    ax: Axes, curves: Curves, starts: Floats, labels: list[object], most: int
) -> None:
    """Mark where each curve starts on an axis of time, and noon if there is room."""
    ax.set_xlabel(time_label(curves, "time"))
    clock = curves._clock
    if clock and clock.period == "D" and len(starts) <= most:
        ax.set_xticks(starts, [f"00:00\n{plain(label)}" for label in labels])
        ax.set_xticks(starts + 12, ["12:00"] * len(starts), minor=True)
        # They look like the major ones.
        ax.tick_params(axis="x", which="minor", length=3.5, pad=3.5)
    else:
        label_curves(ax, starts, labels, most)


def _draw_bands(ax: Axes, forecast: Forecast, x: Floats, of: str = "") -> None:
    """Shade the bands at the last `len(x)` points. `of` ends their legend entries."""
    widest_first = list(zip(forecast.levels, forecast._bounds))[::-1]
    for i, (level, edges) in enumerate(widest_first):
        lower, upper = edges.reshape(2, -1)[:, -len(x) :]
        colour = colormaps["Blues"](min(0.17 + 0.15 * i, 0.6))
        label = f"{level:g}% {forecast.band} band{of}"
        ax.fill_between(x, lower, upper, color=colour, lw=0, label=label)


def plot_paths(
    values: Floats,
    recent: Curves,
    is_log: bool,
    draws: pd.DataFrame,
    name: str,
    above: float | None,
) -> Figure:
    """See `Paths.plot`.

    `draws` holds the statistic called `name`, with a row for each path and a column
    for each curve.
    """
    figure, ((left, right),) = new_figure(1, 2, (11, 4.2))
    _draw_paths(left, values, recent, draws.columns)
    name_readings(left, recent, is_log)
    is_of_readings = name in ("mean", "sum", "max", "min")
    label = f"{name} of {reading_name(recent)}" if is_of_readings else name
    if draws.shape[1] == 1:
        _draw_histogram(right, draws.iloc[:, 0].to_numpy(), label, above)
    else:
        _draw_intervals(right, draws, label, above)
    right.set_title(f"Each curve's {name}")
    for ax in (left, right):
        if ax.get_legend_handles_labels()[0]:
            ax.legend(frameon=False)
    return figure


def _draw_paths(ax: Axes, values: Floats, recent: Curves, index: pd.Index) -> None:
    """Draw curves that join up in time end to end, or else only the last curve."""
    clock = recent._clock
    if clock and len(index) > 1:
        starts = clock.span * np.arange(len(index))
        x = np.add.outer(starts, recent.grid).ravel()
        _name_times(ax, recent, starts, list(index), most=4)
        span = f"{plain(index[0])} to {plain(index[-1])}"
    else:
        values, x, span = values[:, -1], recent.grid, plain(index[-1])
        name_points(ax, recent)
    paths = values.reshape(len(values), -1)
    shown = paths[:_MOST_PATHS]
    ax.plot(x, shown.T, color=BLUE, lw=0.6, alpha=0.3)
    ax.plot(x, np.median(paths, axis=0), color="0.1", lw=2, label="median of all")
    ax.set_title(f"{len(shown)} of {len(paths):,} paths for {span}")


def _draw_histogram(ax: Axes, draws: Floats, name: str, above: float | None) -> None:
    ax.hist(draws, bins=25, weights=np.full(len(draws), 1 / len(draws)), color=BLUE)
    ax.set(xlabel=name, ylabel="share of paths")
    if above is not None:
        label = f"{np.mean(draws > above):.0%} above {above:g}"
        ax.axvline(above, color=ORANGE, lw=2, label=label)


def _draw_intervals(
    ax: Axes, draws: pd.DataFrame, name: str, above: float | None
) -> None:
    steps = np.arange(draws.shape[1], dtype=float)
    for level, alpha in ((90, 0.15), (50, 0.3)):
        low, high = np.percentile(draws, [50 - level / 2, 50 + level / 2], axis=0)
        label = f"{level}% of paths"
        ax.fill_between(steps, low, high, color=BLUE, alpha=alpha, lw=0, label=label)
    ax.plot(steps, np.median(draws, axis=0), ".-", color=BLUE, label="median")
    label_curves(ax, steps, draws.columns, most=5)
    ax.set(xlabel="curve", ylabel=name)
    ax.margins(y=0.3)  # room for the legend
    if above is not None:
        ax.axhline(above, color=ORANGE, lw=2, label=f"limit of {above:g}")


def plot_backtest(result: Backtest) -> Figure:
    """See `Backtest.plot`."""
    figure, ((left, right),) = new_figure(1, 2, (12, 4.5))
    errors, by_point = result.errors, result.summary("point", "mse")["mse"]
    curves = result._curves
    by_origin = errors.groupby(level="origin", sort=False).mean()
    for name in errors:
        running = by_origin[name].expanding().mean().to_numpy()
        left.plot(running, label=f" {plain(name)}: {errors[name].mean():.4g}")
        right.plot(curves.grid, by_point[name].reindex(curves.grid).to_numpy())
    ticks = np.unique(np.linspace(0, len(by_origin) - 1, 4).round().astype(int))
    left.set_xticks(ticks, [plain(by_origin.index[tick]) for tick in ticks])
    error = f"squared error of {reading_name(curves)}"
    left.set(title="Mean squared error so far", xlabel="origin", ylabel=error)
    right.set(title="Mean squared error by point", ylabel=error)
    name_points(right, curves)
    right.set_ylim(bottom=0)
    left.legend(frameon=False)
    return figure
