"""Columns of text as arrays of UTF-8 bytes, which NumPy handles without a loop.

A Python string for each of a million cells takes most of a reader's time and memory.
Each function here that takes `Written` cells gives the same answer for both forms.
"""

from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ...utils.arrays import Ints

Texts = NDArray[np.object_]
Packed = NDArray[np.bytes_]
Bytes = NDArray[np.uint8]
Written: TypeAlias = NDArray[Any]  # Texts or Packed

WIDEST = 64  # bytes; all cells take the room of the longest, so longer ones stay text
_WORD = 8  # bytes that pandas can hash as one number


def is_packed(cells: Any) -> bool:
    """Whether the cells are bytes, not strings."""
    return bool(cells.dtype.kind == "S")


def pack(data: Bytes, starts: NDArray[Any], ends: NDArray[Any]) -> Packed:
    """Stretches of `data`, which must run on past the last by the longest's length."""
    lengths = (ends - starts).astype(np.uint8)
    width = int(lengths.max(initial=1))
    grid = sliding_window_view(data, width)[starts]
    if lengths.min(initial=width) < width:
        grid *= np.arange(width, dtype=np.uint8) < lengths[:, None]
    return from_bytes(grid)


def bytes_of(cells: Packed) -> Bytes:
    """A row of bytes for each cell, filled up with zeros."""
    return np.ascontiguousarray(cells).view(np.uint8).reshape(-1, cells.itemsize)


def from_bytes(grid: Bytes) -> Packed:
    """A cell for each row of bytes."""
    return np.ascontiguousarray(grid).view(f"S{grid.shape[1]}")[:, 0]


def unpacked(cells: Written) -> Texts:
    """The cells as strings."""
    if not is_packed(cells):
        return cells
    return np.array([cell.decode() for cell in cells.tolist()], dtype=object)


def factorized(cells: Written) -> tuple[Ints, Texts]:
    """Each cell's place among the distinct cells, and those in order of appearance."""
    if not is_packed(cells):
        codes, distinct = pd.factorize(cells)
        return codes, distinct
    count = -(-cells.itemsize // _WORD)
    words = cells.astype(f"S{count * _WORD}").view(np.uint64).reshape(-1, count)
    codes = pd.factorize(words[:, 0])[0]
    for word in words.T[1:]:
        more, distinct = pd.factorize(word)
        if len(distinct) > 1:
            codes = pd.factorize(codes * len(distinct) + more)[0]
    examples = np.empty(codes.max(initial=-1) + 1, dtype=np.intp)
    examples[codes] = np.arange(len(codes))
    return codes, unpacked(cells[examples])
