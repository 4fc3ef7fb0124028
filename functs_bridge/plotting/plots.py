"""Figures of curves, fits, forecasts and backtests."""

from __future__ import annotations

import io
import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..curves import clock_of, unit_of
from ..curves.labels import show
from ..errors import DataError
from ..evaluation.backtest_result import curves_of, observed_in
from ..forecasting.forecast import parts_of
from ..utils.arrays import Floats
from ..utils.output import atomic_path

if TYPE_CHECKING:
    from ..curves import Curves
    from ..evaluation.backtest_result import Backtest
    from ..forecasting.forecast import Forecast
    from ..model.fit import Fit

_MOST_CURVES, _MOST_COMPONENTS = 1500, 3
_BLUE, _ORANGE = "#1f6fb2", "#d9730d"


def new_figure(
    rows: int = 1, columns: int = 1, size: tuple[float, float] = (9, 4.5)
) -> tuple[Figure, Any]:
    """A figure and its axes, (rows, columns).

    It belongs to pyplot only if the user has imported that, so that `plt.show()`
    shows it, while a service that only saves figures gains no global state.
    """
    pyplot = sys.modules.get("matplotlib.pyplot")
    make = _Figure if pyplot is None else pyplot.figure
    figure: Figure = make(figsize=size, dpi=110, layout="constrained")
    axes = figure.subplots(rows, columns, squeeze=False)
    for ax in np.ravel(axes):
        ax.spines[["top", "right"]].set_visible(False)
    return figure, axes


class _Figure(Figure):  # type: ignore[misc]  # matplotlib 3.6 has no types
    def _repr_png_(self) -> bytes:
        """Lets a notebook show the figure without pyplot."""
        buffer = io.BytesIO()
        self.savefig(buffer, format="png")
        return buffer.getvalue()


def image_format(path: str | os.PathLike[str]) -> str:
    """The format that the ending of `path` names."""
    kind = Path(path).suffix.lower().lstrip(".")
    if kind not in ("png", "svg", "pdf", "jpg", "jpeg"):
        raise DataError(
            f"cannot draw {os.fspath(path)!r}. End it in .png, .svg or .pdf."
        )
    return kind


def save_figure(figure: Figure, path: str | os.PathLike[str]) -> None:
    """Write `figure` whole or not at all."""
    kind = image_format(path)
    with atomic_path(path) as temporary:
        figure.savefig(temporary, format=kind)


def plot_curves(curves: Curves, ax: Axes | None) -> Figure:
    """See `Curves.plot`."""
    figure, ax = _canvas(ax)
    count = len(curves)
    rows = np.unique(np.linspace(0, count - 1, _MOST_CURVES).round().astype(int))
    colours = ScalarMappable(Normalize(0, max(count - 1, 1)), colormaps["viridis"])
    lines = [np.column_stack([curves.grid, curves.values[row]]) for row in rows]
    alpha = float(np.clip(8 / np.sqrt(len(rows)), 0.15, 1))
    ax.add_collection(
        LineCollection(lines, colors=colours.to_rgba(rows), lw=0.7, alpha=alpha)
    )
    ax.plot(curves.grid, curves.to_frame().mean().to_numpy(), "k", lw=2, label="mean")
    ax.autoscale()
    ticks = np.unique(np.linspace(0, count - 1, 5).astype(int))
    bar = figure.colorbar(colours, ax=ax, ticks=ticks)
    bar.set_ticklabels([_plain(curves.index[tick]) for tick in ticks])
    shown = "" if len(rows) == count else f", {len(rows):,} of them drawn"
    ax.set(title=f"{count:,} curves{shown}", xlabel=_unit(curves))
    ax.legend(frameon=False)
    return figure


def plot_fit(fit: Fit, kind: str) -> Figure:
    """See `Fit.plot`."""
    searched = kind != "components" and not fit.ffpe.empty
    if kind == "ffpe" and not searched:
        name = type(fit.model.predictor).__name__
        raise DataError(f"{name} is not chosen by fFPE, so there is none to draw.")
    count = 0 if kind == "ffpe" else int(np.clip(fit.n_components, 1, _MOST_COMPONENTS))
    panels = count + searched
    rows, columns = (2, 2) if panels == 4 else (1, panels)
    figure, axes = new_figure(rows, columns, (max(5 * columns, 7), 3.9 * rows))
    for number, ax in enumerate(axes.flat[:count]):
        _draw_component(ax, fit, number)
    if searched:
        _draw_ffpe(figure, axes.flat[-1], fit)
    return figure


def _draw_component(ax: Axes, fit: Fit, number: int) -> None:
    grid, mean = fit.curves.grid, fit.mean_curve.to_numpy()
    ax.plot(grid, mean, "k", label="mean")
    ax.set(title="Mean curve", xlabel=_unit(fit.curves))
    if fit.model.transform:
        ax.set_ylabel(f"{fit.model.transform} scale")
    if number < fit.n_components:
        spread = np.sqrt(fit.eigenvalues.iloc[number])
        effect = spread * fit.components.to_numpy()[number]
        ax.plot(grid, mean + effect, color=_ORANGE, label="+1 sd")
        ax.plot(grid, mean - effect, "--", color=_BLUE, label="−1 sd")
        share = fit.explained.iloc[number]
        ax.set_title(f"Component {number + 1}: {share:.1%} of the variance")
    if number == 0:
        ax.legend(frameon=False)


def _draw_ffpe(figure: Figure, ax: Axes, fit: Fit) -> None:
    table = fit.ffpe.to_numpy()
    rows, columns = table.shape
    # Order 0 is often far above the rest, and would flatten the colours that matter.
    top = np.nanquantile(table, 0.75)
    edges = np.arange(columns + 1) + 0.5, np.arange(rows + 1) - 0.5
    mesh = ax.pcolormesh(*edges, table, cmap="viridis_r", vmax=top)
    figure.colorbar(mesh, ax=ax, extend="max")
    ax.plot(fit.n_components, fit.order, "*", color="crimson", ms=14)
    title = f"fFPE: least at p = {fit.order}, d = {fit.n_components}"
    ax.set(title=title, xlabel="components d (blank: not searched)", ylabel="order p")
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))


def plot_forecast(forecast: Forecast, ax: Axes | None) -> Figure:
    """See `Forecast.plot`. Curves that join up in time are drawn end to end."""
    figure, ax = _canvas(ax)
    recent, index = parts_of(forecast).recent, forecast.mean.index
    if clock := clock_of(recent):
        _draw_end_to_end(ax, forecast, clock.span)
    else:
        _draw_overlaid(ax, forecast)
    if parts_of(forecast).partial is not None:
        ax.plot(
            recent.grid,
            parts_of(forecast).partial,
            ".",
            color="0.15",
            label="read so far",
        )
    last = "" if len(index) == 1 else f" to {_plain(index[-1])}"
    ax.set_title(f"Forecast for {_plain(index[0])}{last}")
    ax.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def _draw_overlaid(ax: Axes, forecast: Forecast) -> None:
    recent, h = parts_of(forecast).recent, len(forecast.mean.index)
    lines = ax.plot(recent.grid, recent.values.T, color="0.65", lw=0.8)
    lines[0].set_label(f"last {len(recent)} curves")
    _draw_bands(ax, forecast, forecast.mean.columns.to_numpy())
    for step, values in enumerate(parts_of(forecast).mean):
        colour = _BLUE if h == 1 else colormaps["winter"](0.3 + 0.6 * step / h)
        label = _plain(forecast.mean.index[step]) if step in (0, h - 1) else None
        ax.plot(
            forecast.mean.columns.to_numpy(), values, color=colour, lw=2, label=label
        )
    ax.set_xlabel(_unit(recent))


def _draw_end_to_end(ax: Axes, forecast: Forecast, length: float) -> None:
    past, h = parts_of(forecast).recent[-3:], len(forecast.mean.index)
    before = np.add.outer(length * np.arange(-len(past), 0), past.grid).ravel()
    after = np.add.outer(
        length * np.arange(h), forecast.mean.columns.to_numpy()
    ).ravel()
    ax.plot(before, past.values.ravel(), color="0.25", lw=1, label="observed")
    _draw_bands(ax, forecast, after)
    ax.plot(after, parts_of(forecast).mean.ravel(), color=_BLUE, lw=2, label="forecast")
    _mark_periods(ax, [*past.index, *forecast.mean.index], -len(past), length)


def _draw_bands(ax: Axes, forecast: Forecast, x: Floats) -> None:
    """The bands of as many forecast curves as `x` is long."""
    widest_first = list(zip(forecast.levels, parts_of(forecast).bounds))[::-1]
    for i, (level, edges) in enumerate(widest_first):
        lower, upper = edges.reshape(2, -1)[:, : len(x)]
        colour = colormaps["Blues"](min(0.17 + 0.15 * i, 0.6))
        label = f"{level:g}% {forecast.band} band"
        ax.fill_between(x, lower, upper, color=colour, lw=0, label=label)


def _mark_periods(ax: Axes, labels: list[Any], first: int, length: float) -> None:
    kept = range(0, len(labels), -(-len(labels) // 8))
    ticks = [(first + i) * length for i in kept]
    ax.set_xticks(ticks, [_plain(labels[i]) for i in kept])
    ax.grid(axis="x", color="0.9")
    ax.set_axisbelow(True)


def plot_backtest(result: Backtest) -> Figure:
    """See `Backtest.plot`."""
    figure, ((left, right),) = new_figure(1, 2, (12, 4.5))
    errors, observed = result.errors, observed_in(result)
    by_origin = errors.groupby(level="origin", sort=False).mean()
    for name, forecasts in result.forecasts.items():
        running = by_origin[name].expanding().mean().to_numpy()
        (line,) = left.plot(running)
        line.set_label(f" {_plain(name)}: {errors[name].mean():.4g}")
        right.plot(
            curves_of(result).grid, ((forecasts - observed) ** 2).mean().to_numpy()
        )
    ticks = np.unique(np.linspace(0, len(by_origin) - 1, 4).round().astype(int))
    left.set_xticks(ticks, [_plain(by_origin.index[tick]) for tick in ticks])
    left.set(title="Mean squared error so far", xlabel="origin")
    right.set(title="Mean squared error by point", xlabel=_unit(curves_of(result)))
    right.set_ylim(bottom=0)
    left.legend(frameon=False)
    return figure


def _canvas(ax: Axes | None) -> tuple[Figure, Axes]:
    axes = new_figure()[1][0, 0] if ax is None else ax
    figure: Any = axes.figure
    return figure, axes


def _unit(curves: Curves) -> str:
    return unit_of(curves) or "point"


def _plain(label: object) -> str:
    """A user's label as text that matplotlib will not take for mathematics."""
    return show(label).replace("$", r"\$")
