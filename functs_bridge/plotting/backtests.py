"""The figure of a backtest."""

import numpy as np
from matplotlib.figure import Figure

from ..evaluation.backtest_result import Backtest, curves_of, observed_in
from .canvas import grid_label, new_figure, plain


def plot_backtest(result: Backtest) -> Figure:
    """See `Backtest.plot`."""
    figure, ((left, right),) = new_figure(1, 2, (12, 4.5))
    errors, observed = result.errors, observed_in(result)
    curves = curves_of(result)
    by_origin = errors.groupby(level="origin", sort=False).mean()
    for name, forecasts in result.forecasts.items():
        running = by_origin[name].expanding().mean().to_numpy()
        left.plot(running, label=f" {plain(name)}: {errors[name].mean():.4g}")
        right.plot(curves.grid, ((forecasts - observed) ** 2).mean().to_numpy())
    ticks = np.unique(np.linspace(0, len(by_origin) - 1, 4).round().astype(int))
    left.set_xticks(ticks, [plain(by_origin.index[tick]) for tick in ticks])
    left.set(title="Mean squared error so far", xlabel="origin")
    right.set(title="Mean squared error by point", xlabel=grid_label(curves))
    right.set_ylim(bottom=0)
    left.legend(frameon=False)
    return figure
