"""Integration and interpolation on a grid."""

import numpy as np

from .arrays import Floats


def weights(grid: Floats) -> Floats:
    """Trapezoid weights for the grid rescaled to [0, 1]: they sum to 1."""
    halves = np.diff(grid) / (2 * (grid[-1] - grid[0]))
    return np.convolve(halves, [1.0, 1.0])


def interpolate(values: Floats, grid: Floats, points: Floats | None) -> Floats:
    """Each row of `values` read at `points`: linear within the grid, flat outside.

    None stands for the grid itself.
    """
    if points is None:
        return values
    place = np.interp(points, grid, np.arange(len(grid)))
    left = np.minimum(place.astype(int), len(grid) - 2)
    part = place - left
    result: Floats = values[..., left] * (1 - part) + values[..., left + 1] * part
    return result


def in_unit_of(grid: Floats, points: Floats) -> Floats:
    """`points`, stretched over `grid` if their ends show them to be in another unit."""
    ends, grid_ends = points[[0, -1]], grid[[0, -1]]
    if np.allclose(ends, grid_ends, rtol=0, atol=0.1 * float(np.ptp(grid))):
        return points
    return np.interp(points, ends, grid_ends)


def bridge_gaps(values: Floats, grid: Floats) -> Floats:
    """A copy with each row's NaNs interpolated. Rows that are all NaN stay so."""
    values, missing = values.copy(), np.isnan(values)
    for row in np.flatnonzero(missing.any(axis=1) & ~missing.all(axis=1)):
        gap = missing[row]
        values[row, gap] = np.interp(grid[gap], grid[~gap], values[row, ~gap])
    return values


def hats(points: int, count: int) -> Floats:
    """At most `count` triangular bumps that add up to 1, (points, count)."""
    count = min(count, points)
    places = np.linspace(0, count - 1, points)
    bumps: Floats = np.maximum(1 - np.abs(places[:, None] - np.arange(count)), 0)
    return bumps
