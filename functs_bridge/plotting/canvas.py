"""Making and saving figures, and the colours, marks and labels that they share."""

import io
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..curves import Curves, unit_of
from ..curves.labels import show
from ..errors import DataError
from ..utils.arrays import Floats
from ..utils.output import IMAGE_SUFFIXES, atomic_path
from ..utils.typing import FilePath

BLUE, ORANGE = "#1f6fb2", "#d9730d"


def new_figure(
    rows: int, columns: int, size: tuple[float, float]
) -> tuple[Figure, Any]:
    """A figure, and its axes in an array of shape (rows, columns).

    If the user has imported pyplot, the figure belongs to it, so that `plt.show()`
    shows it. Otherwise it does not, so that a service which only saves figures keeps
    none of them in memory.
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


def image_format(path: FilePath) -> str:
    """The format that the ending of `path` names."""
    suffix = Path(path).suffix.lower()
    if suffix not in IMAGE_SUFFIXES:
        raise DataError(
            f"cannot draw {os.fspath(path)!r}. End it in .png, .svg or .pdf."
        )
    return suffix.lstrip(".")


def save_figure(figure: Figure, path: FilePath) -> None:
    """Write `figure` whole or not at all."""
    kind = image_format(path)
    with atomic_path(path) as temporary:
        figure.savefig(temporary, format=kind)


def canvas(ax: Axes | None, size: tuple[float, float] = (9, 4.5)) -> tuple[Figure, Any]:
    """The figure and the axes to draw on: the caller's, or else new ones."""
    axes: Any = new_figure(1, 1, size)[1][0, 0] if ax is None else ax
    return axes.figure, axes


def mark_outliers(ax: Axes, x: Floats, outliers: Floats) -> None:
    """Put a cross on each value of `outliers` that is not NaN, at its place in `x`."""
    shown = ~np.isnan(outliers)
    if shown.any():
        places = np.broadcast_to(x, outliers.shape)[shown]
        ax.plot(places, outliers[shown], "x", color="crimson", label="looks faulty")


def label_curves(ax: Axes, starts: Floats, labels: Sequence[object], most: int) -> None:
    """Put at most `most` of the curves' labels on the x axis, at the curves' starts."""
    every = -(-len(labels) // most)
    ax.set_xticks(starts[::every], [plain(label) for label in labels[::every]])


def grid_label(curves: Curves) -> str:
    """The label of an axis that runs along the curves' grid."""
    return unit_of(curves) or "point"


def plain(label: object) -> str:
    """A user's label as text that matplotlib will not take for mathematics."""
    return show(label).replace("$", r"\$")
