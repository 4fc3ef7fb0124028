"""The figure of simulated paths."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..curves import Curves, clock_of
from ..utils.arrays import Floats
from .canvas import BLUE, ORANGE, grid_label, new_figure, plain

_MOST_PATHS, _MOST_TICKS = 40, 5


def plot_paths(
    values: Floats, recent: Curves, draws: pd.DataFrame, name: str, above: float | None
) -> Figure:
    """See `Paths.plot`. `draws` are the statistic's, with a column for each curve."""
    figure, axes = new_figure(1, 2, (11, 4.2))
    left, right = axes[0]
    _draw_paths(left, values, recent, draws.columns)
    if draws.shape[1] == 1:
        _draw_histogram(right, draws.iloc[:, 0].to_numpy(), name, above)
    else:
        _draw_intervals(right, draws, name, above)
    right.set_title(f"Each curve's {name}")
    for ax in (left, right):
        if ax.get_legend_handles_labels()[0]:
            ax.legend(frameon=False)
    return figure


def _draw_paths(ax: Axes, values: Floats, recent: Curves, index: pd.Index) -> None:
    """Curves that join up in time go end to end. Of others, the farthest is drawn."""
    clock = clock_of(recent)
    if clock and len(index) > 1:
        starts = clock.span * np.arange(len(index))
        x = np.add.outer(starts, recent.grid).ravel()
        _mark(ax, starts, index)
        span = f"{plain(index[0])} to {plain(index[-1])}"
    else:
        values, x, span = values[:, -1], recent.grid, plain(index[-1])
        ax.set_xlabel(grid_label(recent))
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
    _mark(ax, steps, draws.columns)
    ax.set_ylabel(name)
    ax.margins(y=0.3)  # room for the legend
    if above is not None:
        ax.axhline(above, color=ORANGE, lw=2, label=f"limit of {above:g}")


def _mark(ax: Axes, places: Floats, index: pd.Index) -> None:
    every = -(-len(index) // _MOST_TICKS)
    ax.set_xticks(places[::every], [plain(label) for label in index[::every]])
