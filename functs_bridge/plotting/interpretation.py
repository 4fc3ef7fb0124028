"""The figures of a forecast's contributions, and of a fit's operators."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..interpretation.contributions import Contributions
from ..model.fit import Fit
from ..utils.arrays import Floats
from .canvas import canvas, label_curves, name_points, new_figure, plain, reading_name

_MOST_PARTS = 8  # a judgement: more colours cannot be told apart
_MOST_LAGS, _LAGS_IN_ROW = 8, 4


def plot_contributions(contributions: Contributions, ax: Axes | None) -> Figure:
    """See `Contributions.plot`. Several curves are drawn end to end."""
    figure, ax = canvas(ax)
    recent, index = contributions._recent, contributions._index
    parts = {name: part.ravel() for name, part in contributions._parts.items()}
    forecast, usual = sum(parts.values()), parts.pop("usual")
    starts = (np.ptp(recent.grid) + np.diff(recent.grid)[-1]) * np.arange(len(index))
    x = np.add.outer(starts, recent.grid).ravel()
    # A space leads each label, since matplotlib hides one that starts with "_".
    ax.plot(x, forecast, color="0.1", lw=2, label=" forecast")
    ax.plot(x, usual, "--", color="0.1", lw=1.2, label=" usual")
    top = bottom = usual
    for (name, part), colour in zip(_largest(parts), colormaps["tab10"].colors):
        raised, lowered = top + part.clip(min=0), bottom + part.clip(max=0)
        style = {"color": colour, "alpha": 0.65, "lw": 0}
        ax.fill_between(x, top, raised, label=f" {plain(name)}", **style)
        ax.fill_between(x, lowered, bottom, **style)
        top, bottom = raised, lowered
    span = plain(index[0])
    if len(index) == 1:
        name_points(ax, recent)
    else:
        label_curves(ax, starts + recent.grid[0], index, most=6)
        span += f" to {plain(index[-1])}"
    ax.set(title=f"What raises and lowers {span}", ylabel=reading_name(recent))
    ax.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def _largest(parts: dict[str, Floats]) -> list[tuple[str, Floats]]:
    """The parts to draw, in their own order. The smallest of many come as one."""
    if len(parts) <= _MOST_PARTS:
        return list(parts.items())
    sizes = {name: float(np.abs(part).sum()) for name, part in parts.items()}
    small = sorted(sizes, key=sizes.__getitem__)[: 1 - _MOST_PARTS]
    rest = f"{len(small)} others", np.sum([parts[name] for name in small], axis=0)
    return [*(item for item in parts.items() if item[0] not in small), rest]


def plot_operators(fit: Fit) -> Figure:
    """The kernel of each of the first lags, as surfaces on one colour scale."""
    count = int(np.clip(fit.order, 1, _MOST_LAGS))
    kernels = np.array([fit.operator(lag) for lag in range(1, count + 1)])
    # A spike on one reading must not wash out the colours of the rest.
    sizes = np.abs(kernels)
    most = 3 * np.quantile(sizes, 0.95, axis=(1, 2)).max()
    limit = min(sizes.max(), most or np.inf) or 1.0
    rows, columns = -(-count // _LAGS_IN_ROW), min(count, _LAGS_IN_ROW)
    figure, axes = new_figure(rows, columns, (3.9 * columns + 1.8, 4.2 * rows))
    curves, style = fit.curves, {"cmap": "RdBu_r", "vmin": -limit, "vmax": limit}
    for lag, (ax, kernel) in enumerate(zip(axes.flat, kernels), start=1):
        mesh = ax.pcolormesh(curves.grid, curves.grid, kernel, **style)
        name_points(ax, curves)
        ticks = [tick.get_text() for tick in ax.get_xticklabels()]
        ax.set_yticks(ax.get_xticks(), ticks)
        ax.set(xlim=curves.grid[[0, -1]], ylim=curves.grid[[0, -1]], title=f"Lag {lag}")
        name = ax.get_xlabel()
        ax.set(xlabel=f"s: past {name}", ylabel=f"t: forecast {name}")
    for ax in axes.flat[count:]:
        ax.set_axis_off()
    figure.colorbar(mesh, ax=axes, extend="both", label="ψ(t, s)")
    return figure
