"""Order statistics that skip missing readings, and cost little on a long history."""

from typing import TypeVar

import numpy as np

from ...utils.arrays import Bools, Floats, Ints

_Table = TypeVar("_Table", Floats, Bools, Ints)
_FEW = 32  # curves that are enough for a median


def sample(values: _Table, count: int = 128) -> _Table:
    """At most `count` evenly spaced rows."""
    stride = max(-(-len(values) // count), 1)
    # A stride of whole weeks would see only one weekday.
    return values[:: stride + (stride % 7 == 0)]


def quantile(values: Floats, share: float, spare: int = 0) -> Floats:
    """The order statistic at `share` along the first axis, or NaN if there is none.

    At least `spare` values lie above it, as long as it is no lower than the median.
    So that many faults cannot move it, however few the values are.
    """
    if not len(values):
        return np.full(values.shape[1:], np.nan)
    missing = np.isnan(values)
    if not missing.any():
        top = len(values) - 1
        rank = max(min(int(share * top + 0.5), top - spare), top // 2)
        return np.asarray(np.partition(values, rank, axis=0)[rank])
    tops = np.maximum(len(values) - 1 - missing.sum(axis=0), 0)
    ranks = np.minimum((share * tops + 0.5).astype(int), tops - spare)
    ranks = np.maximum(ranks, tops // 2)
    ordered = np.sort(values, axis=0)
    if values.ndim == 1:
        return np.asarray(ordered[ranks])
    return np.asarray(ordered[ranks, np.arange(values.shape[1])])


def median(values: Floats) -> Floats:
    """The middle value along the first axis, or the upper of two."""
    return quantile(values, 0.5)


def usual_curve(values: Floats) -> Floats:
    """The median at each point, of a few of the curves."""
    return median(sample(values, _FEW))


def around(values: Floats, rows: Ints, offsets: Ints) -> Floats:
    """The `values` at `offsets` from each row, (offsets, rows); NaN off the ends."""
    at = offsets[:, None] + rows
    inside = (at >= 0) & (at < len(values))
    return np.where(inside, values[np.where(inside, at, 0)], np.nan)


def spans(positions: Ints) -> tuple[Ints, Ints]:
    """The start and stop of each stretch of consecutive `positions`."""
    if not len(positions):
        return positions, positions
    lasts = np.flatnonzero(positions[1:] - positions[:-1] > 1)
    return positions[np.append(0, lasts + 1)], positions[np.append(lasts, -1)] + 1
