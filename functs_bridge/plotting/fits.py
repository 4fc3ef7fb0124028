"""The figure of a fit: its components and its fFPE table, or its outliers."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..errors import DataError
from ..model.fit import Fit
from ..utils.text import counted
from .canvas import (
    BLUE,
    ORANGE,
    canvas,
    mark_outliers,
    name_points,
    name_readings,
    new_figure,
    plain,
    reading_name,
)
from .interpretation import plot_operators

_MOST_COMPONENTS = 3  # with the fFPE table, they fill a grid of two by two


def plot_fit(fit: Fit, kind: str) -> Figure:
    """See `Fit.plot`."""
    if kind == "outliers":
        return _plot_outliers(fit)
    if kind == "operator":
        return plot_operators(fit)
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


def _plot_outliers(fit: Fit) -> Figure:
    """The whole record as one line, on which each curve takes one unit."""
    figure, ax = canvas(None, (11, 4))
    curves, faults = fit.curves, fit._estimate.outlier_reports()[0].outliers
    count, points = curves.values.shape
    within = np.arange(points) / points
    times = np.add.outer(np.arange(count), within).ravel()
    ax.plot(times, curves.values.ravel(), color="0.4", lw=0.6, label="readings")
    mark_outliers(ax, np.add.outer(faults.rows, within), faults.values)
    ticks = np.unique(np.linspace(0, count - 1, 6).astype(int))
    ax.set_xticks(ticks, [plain(curves.index[tick]) for tick in ticks])
    ax.set(title=f"{counted(len(faults), 'reading')} flagged", xlabel="curve")
    name_readings(ax, curves, fit.model.transform == "log")
    ax.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def _draw_component(ax: Axes, fit: Fit, number: int) -> None:
    grid, mean = fit.curves.grid, fit.mean_curve.to_numpy()
    ax.plot(grid, mean, "k", label="mean")
    scale = f", {fit.model.transform} scale" if fit.model.transform else ""
    ax.set(title="Mean curve", ylabel=reading_name(fit.curves) + scale)
    name_points(ax, fit.curves)
    if number < fit.n_components:
        spread = np.sqrt(fit.eigenvalues.iloc[number])
        effect = spread * fit.components.to_numpy()[number]
        ax.plot(grid, mean + effect, color=ORANGE, label="+1 sd")
        ax.plot(grid, mean - effect, "--", color=BLUE, label="−1 sd")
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
