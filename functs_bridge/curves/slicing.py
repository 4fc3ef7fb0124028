"""The rows that a slice of curves keeps: whole numbers count rows, all else labels."""

import pandas as pd

from ..errors import DataError, warn
from .labels import is_dated


def kept_rows(index: pd.Index, rows: slice) -> range:
    """The positions in `index` that `rows` keeps. There is at least one."""
    ends, hint = (rows.start, rows.stop), ""
    try:
        kept = range(len(index))[rows]
    except TypeError:
        kept = range(len(index))[_by_labels(index, rows)]
    else:
        if any(_is_meant_as_label(index, end) for end in ends):
            quoted = ":".join("" if end is None else f"'{end}'" for end in ends)
            hint = f" Numbers count rows. To go by the labels, write curves[{quoted}]."
    if not kept or kept.step < 0:
        raise DataError(
            f"that slice of {len(index)} curves is empty or runs backwards."
            + (hint or " Keep at least one curve, oldest first.")
        )
    if hint:
        warn(f"that slice runs past the last of {len(index)} curves.{hint}")
    return kept


def _by_labels(index: pd.Index, rows: slice) -> slice:
    ends = [rows.start, rows.stop]
    try:
        if index.dtype.kind in "iuf":
            ends = [pd.to_numeric(end) if isinstance(end, str) else end for end in ends]
        found: slice = index.slice_indexer(*ends, rows.step)
    except (KeyError, TypeError, ValueError):
        raise DataError(
            f"cannot slice from {rows.start!r:.40} to {rows.stop!r:.40} by labels such "
            f"as {index[0]!s:.40}. Give labels of that kind, or row numbers."
        ) from None
    return found


def _is_meant_as_label(index: pd.Index, end: int | None) -> bool:
    """Whether `end` is too large for a row number, and among the labels or years."""
    if end is None or not (is_dated(index) or index.dtype.kind in "iuf"):
        return False
    numbers = index.year if is_dated(index) else index
    return bool(end > len(index) and numbers.min() <= end <= numbers.max() + 1)
