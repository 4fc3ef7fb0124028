"""The figure of a history of curves."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from ..curves import Curves
from ..preprocessing.outliers.screening import find_outliers
from .canvas import canvas, mark_outliers, name_points, name_readings, plain

# A judgement: more lines than this are slow to draw, and show nothing more.
_MOST_CURVES = 1500


def plot_curves(curves: Curves, ax: Axes | None) -> Figure:
    """See `Curves.plot`."""
    figure, ax = canvas(ax)
    count = len(curves)
    rows = np.unique(np.linspace(0, count - 1, _MOST_CURVES).round().astype(int))
    colours = ScalarMappable(Normalize(0, max(count - 1, 1)), colormaps["viridis"])
    lines = [np.column_stack([curves.grid, curves.values[row]]) for row in rows]
    alpha = float(np.clip(8 / np.sqrt(len(rows)), 0.15, 1))
    ax.add_collection(
        LineCollection(lines, colors=colours.to_rgba(rows), lw=0.7, alpha=alpha)
    )
    ax.plot(curves.grid, curves.to_frame().mean().to_numpy(), "k", lw=2, label="mean")
    mark_outliers(ax, curves.grid, find_outliers(curves).values)
    ax.autoscale()
    ticks = np.unique(np.linspace(0, count - 1, 5).astype(int))
    bar = figure.colorbar(colours, ax=ax, ticks=ticks)
    bar.set_ticklabels([plain(curves.index[tick]) for tick in ticks])
    shown = "" if len(rows) == count else f", {len(rows):,} of them drawn"
    ax.set_title(f"{count:,} curves{shown}")
    name_points(ax, curves)
    name_readings(ax, curves, is_log=False)
    ax.legend(frameon=False, loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0)
    return figure
