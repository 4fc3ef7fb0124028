"""The paper's four figures, each named as its file."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..curves import Curves
from ..model.fit import Fit
from ..plotting.canvas import canvas, new_figure
from ..utils.arrays import Floats


def pm10_components(fit: Fit, mean: Floats) -> Figure:
    """Section 7's curves, and each component's effect on their `mean`."""
    figure, axes = new_figure(2, 2, (10, 7))
    panels, hours = axes.ravel(), np.arange(len(mean)) / 2
    basis, engine = fit.model.basis, fit.model.engine
    days = Curves(fit.curves.values + mean).smooth(basis, engine=engine)
    centre = days.values.mean(axis=0)
    panels[0].plot(hours, days.values.T, color="C0", alpha=0.3, linewidth=0.7)
    panels[0].plot(hours, centre, color="black", linewidth=3)
    panels[0].set_title(f"{len(days)} days and their mean")
    for panel, (name, shape) in zip(panels[1:], fit.components.iterrows()):
        panel.plot(hours, centre, color="black", label="mean")
        panel.plot(hours, centre + shape.to_numpy() / 2, "C3--", label="plus")
        panel.plot(hours, centre - shape.to_numpy() / 2, "C0:", label="minus")
        panel.set_title(f"{name}: {fit.explained[name]:.1%} of the variance")
        panel.legend()
    for panel in panels:
        panel.set(xlabel="hour", ylabel="square root of PM10", xticks=range(0, 25, 6))
    return figure


def scalar_autocorrelation(by_lag: Floats) -> Figure:
    """One panel for each pair of scores."""
    size = by_lag.shape[1]
    figure, axes = new_figure(size, size, (10, 7))
    for (i, j), panel in np.ndenumerate(axes.reshape(size, size)):
        colour = "C3" if i == j else "C0"
        panel.bar(np.arange(len(by_lag)), by_lag[:, i, j], width=0.5, color=colour)
        panel.axhline(0, color="black", linewidth=0.8)
        panel.set(ylim=(-1.05, 1.05), title=f"score {i + 1} with earlier score {j + 1}")
        panel.set(xlabel="lag", ylabel="correlation")
        panel.label_outer()
    return figure


def scalar_ratios(by_operator: Mapping[str, Floats]) -> Figure:
    """Histograms of the ratios, white and grey as in the paper."""
    figure, panel = canvas(None, (8, 4.5))
    edges = np.histogram_bin_edges(np.concatenate(list(by_operator.values())), 50)
    for (name, values), fill in zip(by_operator.items(), ("white", "grey")):
        panel.hist(values, edges, color=fill, edgecolor="black", alpha=0.8, label=name)
    panel.set(xlabel="MSE of the vector method over the scalar method's", ylabel="runs")
    panel.legend()
    return figure


def far_dimensions(by_length: Mapping[int, pd.Series]) -> Figure:
    """How often each dimension was chosen, for short and for long series."""
    figure, panel = canvas(None, (8, 4.5))
    for shift, (length, chosen) in zip((-0.2, 0.2), by_length.items()):
        values, counts = np.unique(chosen, return_counts=True)
        panel.bar(values + shift, counts, width=0.4, label=f"n = {length}")
    panel.set(xlabel="dimension d", ylabel="runs")
    panel.locator_params(integer=True, nbins=21, axis="x")
    panel.legend()
    return figure
