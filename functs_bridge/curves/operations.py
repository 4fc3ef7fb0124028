"""What the package does with curves, beyond their public methods."""

import numpy as np
import pandas as pd

from ..utils.arrays import Floats
from . import labels
from .curves import Curves, clock_of, holidays_of, replaced
from .future_labels import following
from .holidays import is_holiday


def completed(curves: Curves) -> Curves:
    """`curves` without one that is in progress."""
    return curves[:-1] if curves.in_progress else curves


def widened(curves: Curves, grid: Floats) -> Curves:
    """A short stamped record, which may lack some times, on all of `grid`.

    Its blank times need not be on `grid`: those are not points, but a file of one day
    cannot show that. A record with a reading off `grid` comes back as it is.
    """
    if clock_of(curves) is None:
        return curves
    places = np.searchsorted(grid, curves.grid - 1e-9).clip(max=len(grid) - 1)
    shared = np.abs(grid[places] - curves.grid) <= 1e-9
    is_whole = shared.all() and len(curves.grid) == len(grid)
    if is_whole or not shared.any() or not np.isnan(curves.values[:, ~shared]).all():
        return curves
    values = np.full((len(curves), len(grid)), np.nan)
    values[:, places[shared]] = curves.values[:, shared]
    unfinished = curves.in_progress or bool(places[shared][-1] < len(grid) - 1)
    return replaced(curves, values=values, grid=grid, in_progress=unfinished)


def unit_of(curves: Curves) -> str:
    """The grid's unit, such as "hours". It is empty unless the curves had stamps."""
    clock = clock_of(curves)
    return "" if clock is None else clock.unit


def next_labels(curves: Curves, count: int) -> pd.Index:
    """The labels of the `count` curves that follow. Business days skip holidays."""
    if not _is_closed_on_holidays(curves):
        return _next_in_calendar(curves, count)
    tried = count
    while True:
        future = _next_in_calendar(curves, tried)
        future = future[~is_holiday(holidays_of(curves), future)]
        if len(future) >= count:
            return future[:count]
        skipped = tried - len(future)
        tried = count + 2 * skipped


def _next_in_calendar(curves: Curves, count: int) -> pd.Index:
    if clock := clock_of(curves):
        return clock.following(curves.index[-1], count)
    return following(curves.index, count)


def _is_closed_on_holidays(curves: Curves) -> bool:
    """Whether some weekday has no curves, and the past holidays mostly had none."""
    holidays = holidays_of(curves)
    weekdays = None if holidays is None else labels.weekdays(curves.index)
    if weekdays is None or len(np.unique(weekdays)) == 7:
        return False
    days = np.asarray(labels.day_numbers(curves.index))
    every = pd.DatetimeIndex(np.arange(days[0], days[-1] + 1).astype("datetime64[D]"))
    if len(every) < 7:
        return False
    passed = is_holiday(holidays, every[np.isin(every.day_of_week, weekdays)]).sum()
    read = ~np.isnan(curves.values[is_holiday(holidays, curves.index)]).all(axis=1)
    return bool(2 * read.sum() <= passed)
