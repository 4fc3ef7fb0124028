"""Array types, and the one conversion from users' numbers to floats."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..errors import DataError
from .limits import MAX_MAGNITUDE

R_INTEGER_NA = -(2**31)  # R's NA among integers, as reticulate and rpy2 hand it over

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Bools = NDArray[np.bool_]
Texts = NDArray[np.object_]


def frozen(array: Floats) -> Floats:
    """Make `array` read-only and return it."""
    array.flags.writeable = False
    return array


def first_difference(one: Floats, other: Floats) -> int:
    """The first row in which two tables differ, or their length. NaN equals NaN."""
    same = ((one == other) | (np.isnan(one) & np.isnan(other))).all(axis=1)
    return len(same) if same.all() else int(np.argmin(same))


def as_floats(data: Any, what: str) -> Floats:
    """A float copy of `data`, with NaN for every kind of missing value.

    Text, dates, complex numbers and infinities raise a `DataError` about `what`.
    """
    try:
        raw = np.asarray(_unmasked(data))
    except ValueError:
        raw = np.array([[], [0]], dtype=object)
    if raw.dtype.kind in "fiub":
        values = np.array(raw, dtype=np.float64, order="C")
    else:
        values = _convert_cells(raw, what)
    if values.size:
        largest = np.fmax.reduce(values, axis=None), np.fmin.reduce(values, axis=None)
        if largest[1] == R_INTEGER_NA:
            values[values == R_INTEGER_NA] = np.nan
        if largest[0] > MAX_MAGNITUDE or largest[1] < -MAX_MAGNITUDE:
            at = tuple(np.argwhere(np.abs(values) > MAX_MAGNITUDE)[0])
            raise DataError(
                f"{what} must be finite and under {MAX_MAGNITUDE:g} in size, got "
                f"{values[at]}{_position(at)}. Mark a missing reading with NaN."
            )
    return values


def _unmasked(data: Any) -> Any:
    """NaN for masked values, whose masks NumPy would drop inside a list."""
    if isinstance(data, np.ma.MaskedArray):
        return np.where(data.mask, np.nan, data.data)
    if isinstance(data, (list, tuple)):
        kinds = set(map(type, data))
        if any(issubclass(kind, (np.ma.MaskedArray, list, tuple)) for kind in kinds):
            return [_unmasked(item) for item in data]
    return data


def _convert_cells(raw: NDArray[Any], what: str) -> Floats:
    values = np.full(raw.shape, np.nan)
    for at, cell in np.ndenumerate(raw):
        if isinstance(cell, (list, tuple, np.ndarray)):
            raise DataError(
                f"{what} have rows of different lengths. Pad the short ones with "
                "NaN, or use Curves.from_long."
            )
        try:
            if raw.dtype.kind in "cmM" or isinstance(cell, np.complexfloating):
                raise TypeError
            if cell is not np.ma.masked and not pd.isna(cell):
                values[at] = float(cell)
        except (TypeError, ValueError, OverflowError):
            raise DataError(
                f"{what} must be real numbers, got {str(cell)[:40]!r}{_position(at)}. "
                "Put labels in the index and NaN for missing readings, or let "
                "read_curves read the file."
            ) from None
    return values


def _position(at: tuple[Any, ...]) -> str:
    places = [f"{name} {int(i)}" for name, i in zip(("row", "column"), at)]
    return f" at {', '.join(places)} (counting from 0)" if places else ""


def spread(length: int, count: int) -> Ints:
    """Up to `count` positions all along `length`, for a sample.

    Steps of the golden ratio never fall in with a daily or weekly cycle.
    """
    if length <= count:
        return np.arange(length)
    golden = np.arange(count) * (5**0.5 - 1) / 2 % 1
    return np.unique((golden * length).astype(np.intp))


def is_increasing(values: Ints) -> bool:
    """Whether each value is above the one before."""
    return bool((values[1:] > values[:-1]).all())


def distinct(values: Ints) -> Ints:
    """As `np.unique`, with no sorting of a long record that is in order or repeats."""
    return values if is_increasing(values) else np.sort(pd.unique(values))
