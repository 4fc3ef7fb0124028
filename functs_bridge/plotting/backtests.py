"""The figures of past forecasts: beside their readings, and their errors."""

import itertools
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..evaluation.backtest_result import Backtest
from ..utils.typing import SomeAxes
from .canvas import (
    DASHES,
    ORANGE,
    add_heading,
    label_curves,
    name_points,
    name_readings,
    name_times,
    panels,
    plain,
    reading_name,
    short_name,
)

_MOST_DRAWN = 5  # curves end to end. A judgement: their shapes can still be seen.


def plot_backtest(result: Backtest, ax: SomeAxes | None) -> Figure:
    """See `Backtest.plot`."""
    figure, axes = panels(ax, 3, 1, (9, 3.4))
    for draw, own in zip((draw_forecasts, draw_errors_in_time, draw_by_point), axes):
        draw(result, own)
    return figure


def draw_forecasts(result: Backtest, ax: Axes) -> None:
    """The last test curves, each model's one-step forecasts, and the first's band."""
    curves = result._curves[1:][-_MOST_DRAWN if result._curves._clock else -1 :]
    if curves._clock:
        x = name_times(ax, curves, list(curves.index), most=_MOST_DRAWN).ravel()
    else:
        x = curves.grid
        name_points(ax, curves)
    ax.plot(x, curves.values.ravel(), color="k", lw=2, label="observed")
    latest = [own.values[:, 0, -len(curves) :] for own in result._records.values()]
    for style, values in zip(_styles(result._records), latest):
        ax.plot(x, values[0].ravel(), lw=1.2, **style)
    if levels := result._levels:
        lower, upper = latest[0][2 * len(levels) - 1 :][:2].reshape(2, -1)
        label = f"{levels[-1]:g}% band of {short_name(result._names()[0])}"
        ax.fill_between(x, lower, upper, color="C0", alpha=0.15, lw=0, label=label)
    is_log = any(fit.model.transform == "log" for fit in result.fits.values())
    name_readings(ax, curves, is_log or result._scores_logs)
    add_heading(ax, f"Forecasts and readings, up to {plain(curves.index[-1])}")


def draw_errors_in_time(result: Backtest, ax: Axes) -> None:
    """Each test curve's mean absolute error, one step ahead."""
    errors = result._losses("mae", None, None).xs(1, level="step")
    errors.index = result._curves.index[1:]
    draw_errors(errors, ax)
    ax.set_ylabel(_name_errors(result))


def draw_errors(errors: pd.DataFrame, ax: Axes, since: object = None) -> None:
    """A line for each column, over the curves in the index. `since` is marked."""
    places = np.arange(len(errors), dtype=float)
    for style, (_, own) in zip(_styles(errors), errors.items()):
        ax.plot(places, own.to_numpy(), marker="." if len(own) < 30 else "", **style)
    if since is not None:
        start = errors.index.get_loc(since) - 0.5
        ax.axvline(start, color=ORANGE, ls="--", label="worse from here")
    label_curves(ax, places, errors.index, most=5)
    ax.set(ylabel="mean absolute error", ylim=(0, None))
    add_heading(ax, "The error of each forecast")


def draw_by_point(result: Backtest, ax: Axes) -> None:
    """Each model's mean absolute error along the curve."""
    grid, errors = result._curves.grid, result.summary("point", "mae")["mae"]
    for name, style in zip(result._records, _styles(result._records)):
        ax.plot(grid, errors[name].reindex(grid).to_numpy(), **style)
    name_points(ax, result._curves)
    ax.set(ylabel=_name_errors(result), ylim=(0, None))
    add_heading(ax, "Where the errors are largest")


def _name_errors(result: Backtest) -> str:
    scale = ", log scale" if result._scores_logs else ""
    return f"mean absolute error{scale}\n{reading_name(result._curves)}"


def _styles(models: Iterable[object]) -> Iterator[dict[str, Any]]:
    """Each model's line. A space leads its label, or one like "_a" would be hidden."""
    for place, (name, dashes) in enumerate(zip(models, itertools.cycle(DASHES))):
        label = f" {short_name(name)}" if name != "" else None
        yield {"color": f"C{place}", "ls": dashes, "label": label}
