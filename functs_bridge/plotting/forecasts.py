"""The figures of forecasts: one with its bands, simulated paths, and a panel's."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..curves import Curves, next_labels
from ..curves.labels import show_some
from ..errors import DataError
from ..forecasting.forecast import Forecast
from ..utils.arrays import Floats
from ..utils.typing import SomeAxes
from .canvas import (
    BLUE,
    ORANGE,
    add_heading,
    canvas,
    label_curves,
    mark_outliers,
    name_points,
    name_readings,
    name_times,
    panels,
    plain,
    reading_name,
    short_name,
)

_MOST_PATHS = 40  # a judgement: single paths can still be followed by eye
_MOST_SKIPPED = 7  # curves that are left blank. A judgement: more would crowd the rest.
_MOST_SERIES = 12  # in one figure. A judgement: more would not fit on a page.


def plot_forecast(forecast: Forecast, ax: Axes | None) -> Figure:
    """See `Forecast.plot`. Curves that join up in time are drawn end to end."""
    figure, ax = canvas(ax)
    recent, index = forecast._recent, forecast.mean.index
    if recent._clock:
        _draw_end_to_end(ax, forecast)
    else:
        _draw_overlaid(ax, forecast)
    last = "" if len(index) == 1 else f" to {plain(index[-1])}"
    name_readings(ax, recent, forecast._is_log)
    add_heading(ax, f"Forecast for {plain(index[0])}{last}")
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
        style = {"lw": 2 if label else 0.4, "ls": "--" if step == 0 < h - 1 else "-"}
        ax.plot(grid, values, color=colour, label=label, **style)
    _draw_partial(ax, forecast, recent.grid)
    if (outliers := forecast._flagged) is not None:
        mark_outliers(ax, recent.grid, outliers)
    name_points(ax, recent)


def _draw_end_to_end(ax: Axes, forecast: Forecast) -> None:
    past, mean = forecast._recent[-3:], forecast.mean
    following = next_labels(forecast._recent, _MOST_SKIPPED)
    skipped = following[following < mean.index[0]]  # before a set start
    places = name_times(ax, past, [*past.index, *skipped, *mean.index], most=6)
    starts = places[-len(mean) :, 0] - past.grid[0]
    after = np.add.outer(starts, forecast._grid).ravel()
    before = places[: len(past)].ravel()
    ax.plot(before, past.values.ravel(), color="0.25", lw=0.9, label="observed")
    ax.plot(after, mean.to_numpy().ravel(), color=BLUE, lw=2.4, label="forecast")
    _draw_bands(ax, forecast, after)
    _draw_partial(ax, forecast, places[len(past)])
    if (outliers := forecast._flagged) is not None:
        times = places[: len(past) + 1]
        mark_outliers(ax, times, outliers[-len(times) :])


def _draw_partial(ax: Axes, forecast: Forecast, x: Floats) -> None:
    if forecast._partial is not None:
        ax.plot(x, forecast._partial, ".", c="0.15", label="read so far")


def _draw_bands(ax: Axes, forecast: Forecast, x: Floats, of: str = "") -> None:
    """Shade the bands at the last `len(x)` points. `of` ends their legend entries."""
    widest_first = list(zip(forecast.levels, forecast._bounds))[::-1]
    for i, (level, edges) in enumerate(widest_first):
        lower, upper = edges.reshape(2, -1)[:, -len(x) :]
        colour = colormaps["Blues"](min(0.17 + 0.15 * i, 0.6))
        label = f"{level:g}% band{of}"
        ax.fill_between(x, lower, upper, color=colour, lw=0, label=label)
    if forecast.quantiles:
        shares = sorted({forecast.quantiles[0], forecast.quantiles[-1]})
        outer = [forecast.quantile(q).to_numpy().ravel()[-len(x) :] for q in shares]
        lines = ax.plot(x, np.transpose(outer), ":", color=BLUE)
        lines[0].set_label(f"quantiles {show_some(shares)}{of}")


def plot_panel(
    results: Mapping[Hashable, Any], series: Any, ax: SomeAxes | None
) -> Figure:
    """See `PanelForecast.plot`."""
    if series is None:
        names = list(results)[: _MOST_SERIES if ax is None else None]
    elif isinstance(series, str | tuple) or not isinstance(series, Iterable):
        names = [series]
    else:
        names = list(series)
    absent = [name for name in names if name not in results]
    if absent or not names:
        raise DataError(
            f"there is nothing to draw for {show_some(absent) or 'no series'}. The "
            f"panel has results for {show_some(list(results)) or 'none'}."
        )
    figure, axes = panels(ax, len(names), 2, (7, 3.6))
    for name, own in zip(names, axes):
        results[name].plot(ax=own)
        add_heading(own, short_name(name))
    if series is None and ax is None and len(names) < len(results):
        figure.suptitle(f"The first {len(names)} of {len(results):,} series")
    return figure


def plot_paths(
    values: Floats,
    recent: Curves,
    is_log: bool,
    draws: pd.DataFrame,
    name: str,
    above: float | None,
    ax: SomeAxes | None,
) -> Figure:
    """See `Paths.plot`.

    `draws` holds the statistic called `name`, with a row for each path and a column
    for each curve.
    """
    figure, (left, *others) = panels(ax, 2, 2, (5.5, 4.2))
    _draw_paths(left, values, recent, draws.columns)
    name_readings(left, recent, is_log)
    is_of_readings = name in ("mean", "sum", "max", "min")
    label = f"{name} of {reading_name(recent)}" if is_of_readings else name
    for right in others:
        if draws.shape[1] == 1:
            _draw_histogram(right, draws.iloc[:, 0].to_numpy(), label, above)
        else:
            _draw_intervals(right, draws, label, above)
        add_heading(right, f"Each curve's {name}")
    return figure


def _draw_paths(ax: Axes, values: Floats, recent: Curves, index: pd.Index) -> None:
    """Draw curves that join up in time end to end, or else only the last curve."""
    if recent._clock and len(index) > 1:
        x = name_times(ax, recent, list(index), most=4).ravel()
        span = f"{plain(index[0])} to {plain(index[-1])}"
    else:
        values, x, span = values[:, -1], recent.grid, plain(index[-1])
        name_points(ax, recent)
    paths = values.reshape(len(values), -1)
    shown = paths[:_MOST_PATHS]
    ax.plot(x, shown.T, color=BLUE, lw=0.6, alpha=0.3)
    ax.plot(x, np.median(paths, axis=0), color="0.1", lw=2, label="median of all")
    add_heading(ax, f"{len(shown)} of {len(paths):,} paths for {span}")


def _draw_histogram(ax: Axes, draws: Floats, name: str, above: float | None) -> None:
    shares = np.full(len(draws), 1 / len(draws))
    ax.hist(draws, bins=25, weights=shares, color=BLUE, alpha=0.6)
    ax.set(xlabel=name, ylabel="share of paths")
    if above is not None:
        label = f"{np.mean(draws > above):.0%} above {above:g}"
        ax.axvline(above, color=ORANGE, lw=2, ls="--", label=label)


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
    if above is not None:
        ax.axhline(above, color=ORANGE, lw=2, ls="--", label=f"limit of {above:g}")
