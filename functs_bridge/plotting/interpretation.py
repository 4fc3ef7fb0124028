"""The figures of a forecast's contributions, and of a fit's operators."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..interpretation.contributions import Contributions
from ..model.fit import Fit
from ..utils.arrays import Floats
from ..utils.typing import SomeAxes
from .canvas import (
    add_heading,
    canvas,
    name_points,
    name_times,
    panels,
    plain,
    reading_name,
    short_name,
)

_HATCHES = ("///", "...", "\\\\\\", "xx", "||", "--", "oo", "++")
_MOST_PARTS = len(_HATCHES)  # a judgement: more cannot be told apart
_MOST_LAGS, _LAGS_IN_ROW = 8, 4


def plot_contributions(contributions: Contributions, ax: Axes | None) -> Figure:
    """See `Contributions.plot`. Several curves are drawn end to end."""
    figure, ax = canvas(ax)
    recent, index = contributions._recent, contributions._index
    parts = {name: part.ravel() for name, part in contributions._parts.items()}
    forecast, usual = sum(parts.values()), parts.pop("usual")
    x, span = recent.grid, plain(index[0])
    if len(index) == 1:
        name_points(ax, recent)
    else:
        x = name_times(ax, recent, list(index), most=6).ravel()
        span += f" to {plain(index[-1])}"
    # A space leads each label, since matplotlib hides one that starts with "_".
    ax.plot(x, forecast, color="0.1", lw=2, label=" forecast")
    ax.plot(x, usual, "--", color="0.1", lw=1.2, label=" usual")
    top = bottom = usual
    colours = colormaps["tab10"].colors
    for (name, part), colour, hatch in zip(_largest(parts), colours, _HATCHES):
        raised, lowered = top + part.clip(min=0), bottom + part.clip(max=0)
        style = {"fc": (*colour, 0.35), "ec": colour, "hatch": hatch, "lw": 0}
        ax.fill_between(x, top, raised, label=f" {short_name(name)}", **style)
        ax.fill_between(x, lowered, bottom, **style)
        top, bottom = raised, lowered
    ax.set_ylabel(reading_name(recent))
    add_heading(ax, f"What raises and lowers {span}")
    return figure


def _largest(parts: dict[str, Floats]) -> list[tuple[str, Floats]]:
    """The parts to draw, in their own order. The smallest of many come as one."""
    if len(parts) <= _MOST_PARTS:
        return list(parts.items())
    sizes = {name: float(np.abs(part).sum()) for name, part in parts.items()}
    small = sorted(sizes, key=sizes.__getitem__)[: 1 - _MOST_PARTS]
    rest = f"{len(small)} others", np.sum([parts[name] for name in small], axis=0)
    return [*(item for item in parts.items() if item[0] not in small), rest]


def plot_operators(fit: Fit, given: SomeAxes | None) -> Figure:
    """The kernel of each of the first lags, as surfaces on one colour scale."""
    count = int(np.clip(fit.order, 1, _MOST_LAGS))
    kernels = np.array([fit.operator(lag) for lag in range(1, count + 1)])
    # A spike on one reading must not wash out the colours of the rest.
    sizes = np.abs(kernels)
    most = 3 * np.quantile(sizes, 0.95, axis=(1, 2)).max()
    limit = min(sizes.max(), most or np.inf) or 1.0
    width = 3.9 + 1.8 / min(count, _LAGS_IN_ROW)  # with room for the colour bar
    figure, axes = panels(given, count, _LAGS_IN_ROW, (width, 4.2))
    curves, style = fit.curves, {"cmap": "RdBu_r", "vmin": -limit, "vmax": limit}
    for lag, (ax, kernel) in enumerate(zip(axes, kernels), start=1):
        mesh = ax.pcolormesh(curves.grid, curves.grid, kernel, **style)
        # In grey, both ends of the scale are dark. So the negative end is dotted.
        if kernel.min() < -limit / 4:
            dotted = {"colors": "none", "hatches": [".."]}
            ax.contourf(
                curves.grid, curves.grid, kernel, [kernel.min(), -limit / 4], **dotted
            )
        name_points(ax, curves)
        ticks = [tick.get_text() for tick in ax.get_xticklabels()]
        ax.set_yticks(ax.get_xticks(), ticks)
        ax.set(xlim=curves.grid[[0, -1]], ylim=curves.grid[[0, -1]], title=f"Lag {lag}")
        name = ax.get_xlabel()
        ax.set(xlabel=f"s: past {name}", ylabel=f"t: forecast {name}")
    figure.colorbar(mesh, ax=axes, extend="both", label="ψ(t, s), dotted if negative")
    return figure
