"""Making and saving figures, and the colours, marks and labels that they share."""

import io
import os
import sys
import textwrap
from calendar import day_abbr, month_abbr
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..curves import Curves
from ..curves.labels import show
from ..errors import DataError
from ..readers.options import PERIOD_NOUNS
from ..timing.clock import TIME_OF_DAY, Clock
from ..timing.days import HOUR
from ..utils.arrays import Floats
from ..utils.output import IMAGE_SUFFIXES, atomic_path
from ..utils.typing import FilePath, SomeAxes

BLUE, ORANGE = "#1f6fb2", "#d9730d"
# These tell lines apart on paper too, where colours are lost.
DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 3)))
_LABEL_WIDTH, _LABEL_LINES = 28, 3  # what fits beside the lowest axes that are drawn
_TICK_MINUTES, _MOST_TICKS = (1, 5, 15, 30, 60, 120, 180, 240), 6
_WIDE_RANGE = 100  # a ratio of readings, from which the small ones need a log scale


def new_figure(
    rows: int, columns: int, size: tuple[float, float], to_show: bool = True
) -> tuple[Figure, Any]:
    """A figure, and its axes in an array of shape (rows, columns).

    If the user has imported pyplot, a figure `to_show` belongs to it, so that
    `plt.show()` shows it. Otherwise it does not, so that a service which only saves
    figures keeps none of them in memory.
    """
    pyplot = sys.modules.get("matplotlib.pyplot") if to_show else None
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


def panels(
    ax: SomeAxes | None, count: int, columns: int, size: tuple[float, float]
) -> tuple[Figure, list[Any]]:
    """The caller's axes, or else `count` new ones in rows, each of this `size`."""
    if ax is not None:
        given = list(np.ravel(np.array(ax, dtype=object)))
        if not given or not all(isinstance(each, Axes) for each in given):
            raise DataError(f"ax must be matplotlib Axes, got {ax!r:.60}.")
        return given[0].figure, given[:count]
    rows, columns = -(-count // columns), min(count, columns)
    figure, axes = new_figure(rows, columns, (size[0] * columns, size[1] * rows))
    for spare in axes.flat[count:]:
        spare.remove()
    return figure, list(axes.flat[:count])


def add_heading(ax: Axes, title: str) -> None:
    """Put a title and any legend above the axes, where they hide no line."""
    handles, names = ax.get_legend_handles_labels()
    columns = 3 if max(map(len, names), default=0) < 20 else 2
    if len(names) == 4 and len("".join(names)) < 40:
        columns = 4
    if handles:
        place = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "borderaxespad": 0}
        ax.legend(ncol=columns, frameon=False, columnspacing=1.2, **place)
    ax.set_title(title, pad=8 + 16 * -(-len(names) // columns))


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


def name_points(ax: Axes, curves: Curves) -> None:
    """Name an x axis that runs along the curves' grid, and show its times as times."""
    clock = curves._clock
    if curves._point_name == TIME_OF_DAY and np.ptp(curves.grid) <= 24:
        clock = clock or Clock()
    if clock is None:
        ax.set_xlabel(plain(curves._point_name or "point"))
        return
    ticks, texts = _ticks(clock, curves.grid)
    inside = (ticks >= curves.grid[0]) & (ticks <= curves.grid[-1] + clock.span / 24)
    ticks = ticks - _stamp_offset(clock)
    ax.set_xticks(ticks[inside], np.array(texts)[inside].tolist())
    ax.set_xlabel(time_label(curves, f"time of {PERIOD_NOUNS[clock.period]}"))


def name_times(ax: Axes, curves: Curves, labels: Sequence[object], most: int) -> Floats:
    """Name an x axis on which curves follow each other. Gives (labels, points) places.

    It marks where each curve starts, and noon if there is room.
    """
    clock, grid = curves._clock, curves.grid
    span = clock.span if clock else np.ptp(grid) + np.diff(grid)[-1]
    starts = span * np.arange(len(labels), dtype=float)
    ticks = starts - _stamp_offset(clock) if clock else starts + grid[0]
    ax.set_xlabel(time_label(curves, "time") if clock else "curve")
    if clock and clock.period == "D" and len(starts) <= most:
        ax.set_xticks(ticks, [f"00:00\n{plain(label)}" for label in labels])
        ax.set_xticks(ticks + 12, ["12:00"] * len(starts), minor=True)
        # They look like the major ones.
        ax.tick_params(axis="x", which="minor", length=3.5, pad=3.5)
    else:
        label_curves(ax, ticks, labels, most)
    ax.grid(axis="x", color="0.9")
    ax.set_axisbelow(True)
    return np.add.outer(starts, grid)


def _stamp_offset(clock: Clock) -> float:
    """The hours from a point of the grid to the time that the file gives it."""
    return clock.step / HOUR if clock.stamps == "end" and clock.period != "Y" else 0.0


def _ticks(clock: Clock, grid: Floats) -> tuple[Floats, list[str]]:
    if clock.period == "W":
        return 24.0 * np.arange(7), list(day_abbr)
    if clock.period == "Y":
        firsts = pd.date_range("2023-01-01", periods=12, freq="MS").day_of_year - 1.0
        ticks = firsts.to_numpy() if clock.month_day is None else np.arange(12.0)
        return ticks, list(month_abbr)[1:]
    minutes = next(x for x in _TICK_MINUTES if 60 * np.ptp(grid) / x <= _MOST_TICKS)
    times = np.arange(0, 24 * 60 + 1, minutes)
    return times / 60, [f"{time // 60:02}:{time % 60:02}" for time in times]


def time_label(curves: Curves, words: str) -> str:
    """`words` for an axis of time, with the zone if the curves have a named one."""
    clock = curves._clock
    return f"{words} ({clock.zone})" if clock and clock.zone else words


def reading_name(curves: Curves) -> str:
    """What the data called the readings, with any unit, in lines that fit an axis."""
    return "\n".join(_wrap(curves._reading_name or "reading"))


def short_name(name: object) -> str:
    """A model's or a series' name, for a legend or a title."""
    first, *rest = _wrap(name)
    return f"{first} … {rest[-1][-12:]}" if rest else first


def _wrap(text: object) -> list[str]:
    """A few short lines. A longer text loses its middle, since its end has the unit."""
    lines = textwrap.wrap(show(text), _LABEL_WIDTH) or [""]
    if len(lines) > _LABEL_LINES:
        lines[_LABEL_LINES - 1 :] = ["…" + " ".join(lines)[1 - _LABEL_WIDTH :]]
    return [plain(line) for line in lines]


def name_readings(ax: Axes, curves: Curves, is_log: bool) -> None:
    """Name a y axis of readings. `is_log` says that the model took their logarithm."""
    ax.set_ylabel(reading_name(curves))
    positive = curves.values[curves.values > 0]
    if is_log and len(positive) and positive.max() > _WIDE_RANGE * positive.min():
        ax.set_yscale("log", nonpositive="mask")


def plain(label: object) -> str:
    """A user's label as text that matplotlib will not take for mathematics."""
    return show(label).replace("$", r"\$")
