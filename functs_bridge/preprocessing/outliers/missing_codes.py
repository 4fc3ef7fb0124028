"""Numbers such as -999, which a logger writes where it has no reading.

A fit may drop what `find_codes` finds, so that asks for strong evidence. A reader only
warns, and `find_suspects` takes weaker evidence too.
"""

import re
from collections.abc import Iterator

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
_MOST_CODES = 4  # different ones in a series, past which they are its tail
# A number that is not customary must repeat, among readings that otherwise vary.
_FEWEST_REPEATS = 3
_FEWEST_DISTINCT = 10
_FEWEST_FOR_SUSPECTS = 6  # distinct readings; fewer show no usual gap


def find_codes(values: Floats) -> list[float]:
    """The extreme values among `values` that stand for no reading.

    They may be so many that they would pass for usual in every other test.
    """
    codes: list[float] = []
    while values.size and len(codes) < _MOST_CODES:
        ends = np.fmin.reduce(values, axis=None), np.fmax.reduce(values, axis=None)
        found = [float(end) for end in ends if _is_code_among(float(end), values)]
        if not found:
            break
        codes += found
        values = np.where(np.isin(values, found), np.nan, values)
    return codes


def find_suspects(values: Floats) -> Iterator[tuple[float, int, float]]:
    """The lowest and the highest of `values`, where they may stand for no reading.

    Each comes with its count and the nearest other reading.
    """
    distinct, counts = np.unique(values[~np.isnan(values)], return_counts=True)
    if len(distinct) < _FEWEST_FOR_SUSPECTS:
        return
    span = distinct[-2] - distinct[1]
    for ordered, count in ((distinct, counts[0]), (distinct[::-1], counts[-1])):
        value, nearest = float(ordered[0]), float(ordered[1])
        gap, repeats = abs(nearest - value), count > 1
        # The gap is set against those between the next ten readings.
        apart = gap > 5 * np.median(np.abs(np.diff(ordered[1:12])))
        if is_customary(value) or value == -9:
            suspect = gap > span or (repeats and apart)
        else:
            lone_negative = value < 0 <= nearest and value.is_integer()
            suspect = repeats and (gap > span or (lone_negative and apart))
        if value and (suspect or _is_code_among(value, values)):
            yield value, int(count), nearest


def is_code(value: float, nearest: float, middle: float) -> bool:
    """Whether `value` is a customary code, and stands apart from the sound readings.

    Of those, `nearest` is the one next to it, and `middle` is their centre.
    """
    if not is_customary(value):
        return False
    if abs(value) >= _FILL_VALUE and abs(value - nearest) < abs(nearest) * 1e6:
        return False
    return value < 0 <= nearest or _is_far_out(value, nearest, middle)


def is_customary(value: float) -> bool:
    """Whether `value` is one of the numbers that commonly stand for no reading."""
    nines = _NINES.fullmatch(f"{value:.12g}") is not None
    return nines or value in _INTEGER_LIMITS or abs(value) >= _FILL_VALUE


def _is_code_among(value: float, values: Floats) -> bool:
    """Whether the lowest or the highest of `values` is a code."""
    if not (is_customary(value) or (value < 0 and value.is_integer())):
        return False
    others = values[(values != value) & ~np.isnan(values)]
    if not len(others):
        return False
    some = sample(others, 1000)
    nearest = float(others.min() if value < others[0] else others.max())
    middle = float(median(some))
    if is_customary(value):
        return is_code(value, nearest, middle)
    repeats = np.count_nonzero(values == value) >= _FEWEST_REPEATS
    varies = len(np.unique(some)) >= _FEWEST_DISTINCT
    return repeats and varies and _is_far_out(value, nearest, middle)


def _is_far_out(value: float, nearest: float, middle: float) -> bool:
    """A reading of 99 or 999 may well be real, so a code must leave a wide gap."""
    gap = abs(value - nearest)
    return gap > 2 * abs(nearest - middle) and gap > abs(value) / 4
