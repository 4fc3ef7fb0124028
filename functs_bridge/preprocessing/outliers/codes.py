"""Numbers such as -999, which a logger writes where it has no reading."""

import re

import numpy as np

from ...utils.arrays import Floats
from .robust import median, sample

_NINES = re.compile(r"-?99+(\.9+)?")
_INTEGER_LIMITS = (
    -(2**31),
    -(2**15),
    -(2**15) + 1,
    2**15 - 1,
    2**16 - 1,
    2**31 - 1,
    2**32 - 1,
)
_FILL_VALUE = 1e20  # netCDF and GRIB mark a gap with this or more
_MOST_CODES = 4
_FEWEST_REPEATS = 3
_FEWEST_DISTINCT = 10


def is_customary(value: float) -> bool:
    """Whether `value` is one of the numbers that commonly stand for no reading."""
    nines = _NINES.fullmatch(f"{value:.12g}") is not None
    return nines or value in _INTEGER_LIMITS or abs(value) >= _FILL_VALUE


def find_codes(values: Floats) -> list[float]:
    """The extreme values among `values`, (curves, points), that stand for no reading.

    They may be so many that they would pass for usual in every other test.
    """
    codes: list[float] = []
    while values.size and len(codes) < _MOST_CODES:
        ends = np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)
        found = [float(end) for end in ends if _is_code(float(end), values)]
        if not found:
            break
        codes += found
        values = np.where(np.isin(values, found), np.nan, values)
    return codes


def _is_code(value: float, values: Floats) -> bool:
    """Whether the lowest or highest `value` looks like a code, and stands apart."""
    customary = is_customary(value)
    if not (customary or (value < 0 and value.is_integer())):
        return False
    others = values[(values != value) & ~np.isnan(values)]
    if not len(others):
        return False
    some = sample(others, 1000)
    if not customary:
        repeats = np.count_nonzero(values == value)
        if repeats < _FEWEST_REPEATS or len(np.unique(some)) < _FEWEST_DISTINCT:
            return False
    nearest = others.min() if value < others[0] else others.max()
    gap, tail = abs(value - nearest), abs(nearest - float(median(some)))
    if abs(value) >= _FILL_VALUE and gap < abs(nearest) * 1e6:
        return False
    if value < 0 <= nearest:
        return bool(customary or gap > 2 * tail)
    # A reading of 99 or 999 may well be real, so it must be far out.
    return bool(gap > 2 * tail and gap > 0.25 * abs(value))
