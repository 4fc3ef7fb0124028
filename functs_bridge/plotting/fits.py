"""The figure of a fit: its components and its fFPE table, or its outliers."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..errors import DataError
from ..forecasting.past_errors import one_step_errors
from ..model.fit import Fit
from ..utils.text import counted
from ..utils.typing import SomeAxes
from .canvas import (
    BLUE,
    ORANGE,
    add_heading,
    mark_outliers,
    name_points,
    name_readings,
    panels,
    plain,
    reading_name,
)
from .interpretation import plot_operators

_MOST_COMPONENTS = 3  # with the fFPE table, they fill a grid of two by two


def plot_fit(fit: Fit, kind: str, ax: SomeAxes | None) -> Figure:
    """See `Fit.plot`."""
    if kind == "operator":
        return plot_operators(fit, ax)
    if kind == "outliers":
        figure, axes = panels(ax, 1, 1, (11, 4))
        _draw_outliers(axes[0], fit)
        return figure
    if kind == "ffpe" and fit.ffpe.empty:
        name = type(fit.model.predictor).__name__
        raise DataError(f"{name} is not chosen by fFPE, so there is none to draw.")
    count = 0 if kind == "ffpe" else int(np.clip(fit.n_components, 1, _MOST_COMPONENTS))
    drawers: list[Callable[[Axes, Fit], None]]
    drawers = [partial(_draw_component, number=number) for number in range(count)]
    if kind != "components" and not fit.ffpe.empty:
        drawers.append(_draw_ffpe)
    elif kind == "all" and not fit.n_components:
        drawers.append(_draw_errors)
        if _weights(fit):
            drawers.append(_draw_weights)
    size = (7 if len(drawers) == 1 else 5), 3.9
    figure, axes = panels(ax, len(drawers), 2 if len(drawers) == 4 else 3, size)
    for draw, own in zip(drawers, axes):
        draw(own, fit)
    return figure


def _draw_errors(ax: Axes, fit: Fit) -> None:
    errors = pd.DataFrame(one_step_errors(fit._estimate)).abs().mean()
    ax.plot(fit.curves.grid, errors.to_numpy(), color=BLUE)
    title = "Mean absolute error, one step ahead"
    ax.set(title=title, ylabel=_name_scale(fit), ylim=(0, None))
    name_points(ax, fit.curves)


def _weights(fit: Fit) -> dict[str, float]:
    """Each expert's weight, if the rule is a mean of several."""
    rule = fit._estimate.rule
    return dict(zip(getattr(rule, "names", ()), getattr(rule, "weights", ())))


def _draw_weights(ax: Axes, fit: Fit) -> None:
    weights = _weights(fit)
    ax.barh(list(weights), list(weights.values()), color=BLUE)
    ax.set(title="The experts' weights", xlabel="weight, one step ahead")
    ax.invert_yaxis()


def _name_scale(fit: Fit) -> str:
    scale = f"\n{fit.model.transform} scale" if fit.model.transform else ""
    return reading_name(fit.curves) + scale


def _draw_outliers(ax: Axes, fit: Fit) -> None:
    """The whole record as one line, on which each curve takes one unit."""
    curves, faults = fit.curves, fit._estimate.outlier_reports()[0].outliers
    count, points = curves.values.shape
    within = np.arange(points) / points
    times = np.add.outer(np.arange(count), within).ravel()
    ax.plot(times, curves.values.ravel(), color="0.4", lw=0.6, label="readings")
    mark_outliers(ax, np.add.outer(faults.rows, within), faults.values)
    ticks = np.unique(np.linspace(0, count - 1, 6).astype(int))
    ax.set_xticks(ticks, [plain(curves.index[tick]) for tick in ticks])
    ax.set_xlabel("curve")
    name_readings(ax, curves, fit.model.transform == "log")
    add_heading(ax, f"{counted(len(faults), 'reading')} flagged")


def _draw_component(ax: Axes, fit: Fit, number: int) -> None:
    grid, mean = fit.curves.grid, fit.mean_curve.to_numpy()
    ax.plot(grid, mean, "k", label="mean")
    ax.set(title="Mean curve", ylabel=_name_scale(fit))
    name_points(ax, fit.curves)
    if number < fit.n_components:
        spread = np.sqrt(fit.eigenvalues.iloc[number])
        effect = spread * fit.components.to_numpy()[number]
        ax.plot(grid, mean + effect, "-.", color=ORANGE, label="+1 sd")
        ax.plot(grid, mean - effect, "--", color=BLUE, label="−1 sd")
        share = fit.explained.iloc[number]
        ax.set_title(f"Component {number + 1}: {share:.1%} of the variance")
    if number == 0:
        ax.legend(frameon=False)


def _draw_ffpe(ax: Axes, fit: Fit) -> None:
    table = fit.ffpe.to_numpy()
    rows, columns = table.shape
    # Order 0 is often far above the rest, and would flatten the colours that matter.
    top = np.nanquantile(table, 0.75)
    edges = np.arange(columns + 1) + 0.5, np.arange(rows + 1) - 0.5
    mesh = ax.pcolormesh(*edges, table, cmap="viridis_r", vmax=top)
    ax.figure.colorbar(mesh, ax=ax, extend="max")
    ax.plot(fit.n_components, fit.order, "*", color="crimson", ms=14)
    title = f"fFPE: least at p = {fit.order}, d = {fit.n_components}"
    ax.set(title=title, xlabel="components d (blank: not searched)", ylabel="order p")
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
