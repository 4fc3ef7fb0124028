"""What the package does with curves, beyond their public methods."""

import numpy as np
import pandas as pd

from ..utils.arrays import Floats
from .curves import Curves, altered, clock_of
from .future_labels import following


def completed(curves: Curves) -> Curves:
    """`curves` without one that is in progress."""
    return curves[:-1] if curves.in_progress else curves


def widened(curves: Curves, grid: Floats) -> Curves:
    """A short stamped record, which may lack some times, on all of `grid`."""
    places = np.searchsorted(grid, curves.grid - 1e-9).clip(max=len(grid) - 1)
    within = np.allclose(grid[places], curves.grid, rtol=0, atol=1e-9)
    if clock_of(curves) is None or len(curves.grid) >= len(grid) or not within:
        return curves
    values = np.full((len(curves), len(grid)), np.nan)
    values[:, places] = curves.values
    unfinished = curves.in_progress or bool(places[-1] < len(grid) - 1)
    return altered(curves, values=values, grid=grid, in_progress=unfinished)


def unit_of(curves: Curves) -> str:
    """The grid's unit, such as "hours". It is empty unless the curves had stamps."""
    clock = clock_of(curves)
    return "" if clock is None else clock.unit


def next_labels(curves: Curves, count: int) -> pd.Index:
    """The labels of the `count` curves that follow."""
    if clock := clock_of(curves):
        return clock.following(curves.index[-1], count)
    return following(curves.index, count)
