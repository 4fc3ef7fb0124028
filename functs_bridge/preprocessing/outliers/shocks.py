"""Shocks in a trend: a few years far off it, as in a pandemic.

A shock is a departure of the curves' levels from their trend. It takes a smaller jump
than a fault, and may fade instead of ending at once.
"""

import statistics

import numpy as np
import pandas as pd

from ...curves import labels
from ...utils.arrays import Floats, Ints
from .robust import median, quantile

_FEWEST_CURVES, _MOST_CURVES = 12, 300  # A longer record is not one of years.
_SHORTEST_STEP = 360  # days between dated curves
_LONGEST = 3  # years, past which it is a change of level
_REACH = 3  # years on either side, which show the level without the shock
_FAR = 2.4  # times the 80% quantile of the yearly changes, or three standard deviations
_FADED = 0.5  # the share of that limit within which a year is back on the trend
_SLIGHT = 0.5  # the share of a year's trend that a shock must exceed, if noise is tiny
_CLEAR = 1.0  # times the distance that a random walk with such changes would cover


def find_shocks(values: Floats, index: pd.Index) -> list[Ints]:
    """The rows of each shock. The last one may still be going on."""
    rows, levels = _read_levels(values)
    if len(rows) < _FEWEST_CURVES:
        return []
    times = np.append(0, np.cumsum(labels.steps_between(index)))[rows]
    slope = float(median(np.diff(levels) / np.diff(times)))
    residuals = levels - slope * times
    steps = np.diff(residuals) / np.sqrt(np.diff(times))
    scale = float(quantile(np.abs(steps), 0.8, spare=4))
    # One change of level makes no trend, so no year counts for much.
    advance = np.clip(np.diff(levels), slope - 2 * scale, slope + 2 * scale).sum()
    if abs(advance) <= _CLEAR * scale * np.sqrt(len(rows)):
        return []
    limit = max(_FAR * (1 + 8 / len(rows)) * scale, _SLIGHT * abs(slope))
    shocks, done = [], _REACH
    for start in np.flatnonzero(np.abs(steps) > _FADED * limit) + 1:
        if start >= done and (length := _length(residuals, start, limit)):
            shocks.append(rows[start : start + length])
            done = start + length + 1
    return shocks


def may_be_years(index: pd.Index) -> bool:
    """Whether the labels allow a search for shocks."""
    if not _FEWEST_CURVES <= len(index) <= _MOST_CURVES:
        return False
    days = labels.day_numbers(index)
    return days is None or bool(days[1] - days[0] >= _SHORTEST_STEP)


def _read_levels(values: Floats) -> tuple[Ints, Floats]:
    """The rows that have most readings, and their levels, in logs where possible."""
    if not (values < 0).any():
        values = np.log(np.where(values > 0, values, np.nan))
    is_read = ~np.isnan(values)
    rows = np.flatnonzero(2 * is_read.sum(axis=1) > is_read.any(axis=0).sum())
    sums = np.sum(values - median(values), axis=1, where=is_read)
    return rows, sums[rows] / is_read[rows].sum(axis=1)


def _length(residuals: Floats, start: int, limit: float) -> int:
    """How many years from `start` on lie off the level before and after them, or 0."""
    before = statistics.median(residuals[start - _REACH : start])
    away = residuals[start : start + _LONGEST + _REACH] - before
    away *= np.sign(away[0])
    is_off = away > max(_FADED * limit, away[:_LONGEST].max() / 4)
    length = len(away) if is_off.all() else int(np.argmin(is_off))
    if not 0 < length <= _LONGEST:
        return 0
    later = away[length:][:_REACH]
    after = max(statistics.median(later), 0) if len(later) else 0
    return length if away[:length].max() - after > limit else 0
