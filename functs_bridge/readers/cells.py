"""A file as a grid of text cells, held as bytes that NumPy handles without a loop.

A Python string for each of a million cells would take most of a reader's time and
memory. So a column is "packed": an array of UTF-8 bytes of one width. Every function
that takes `TextCells` gives the same answer for packed cells and for strings.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from ..errors import DataError
from ..utils.arrays import Bools, Ints
from ..utils.limits import check_cells
from ..utils.text import counted
from .report import Report

Texts = NDArray[np.object_]
Packed = NDArray[np.bytes_]
Bytes = NDArray[np.uint8]
TextCells: TypeAlias = NDArray[Any]  # Texts or Packed

# A column with a cell of more bytes stays as strings, since packing gives every cell
# the room of the longest. A judgement: any usual number or stamp fits.
_WIDEST = 64
_WORD = 8  # bytes that pandas can hash as one number
_END = "\0"  # marks the end of a cell, since no text holds it
# Rows of strings are packed this many at a time. A judgement that only bounds memory.
_ROWS = 2**12


class Block(NamedTuple):
    """Some rows of a file. Each cell is a start and an end in `data`, row after row."""

    data: bytes
    starts: NDArray[Any]
    ends: NDArray[Any]
    widths: NDArray[Any]  # cells in each row
    lines: Ints

    @classmethod
    def of_rows(cls, rows: Sequence[Sequence[str]], lines: Any) -> "Block":
        """A block of cells that are strings already."""
        cells = (cell.replace(_END, "") + _END for row in rows for cell in row)
        data = "".join(cells).encode("utf-8", "replace")
        ends = np.flatnonzero(np.frombuffer(data, dtype=np.uint8) == ord(_END))
        widths = np.array([len(row) for row in rows], dtype=np.intp)
        starts = np.append(0, ends + 1)[:-1]
        return cls(data, starts, ends, widths, np.asarray(lines, dtype=np.intp))


@dataclass(frozen=True)
class Cells:
    """Each cell's start and end in the UTF-8 `data`, and each row's line number."""

    data: bytearray
    starts: NDArray[np.uint32]  # (rows, columns)
    ends: NDArray[np.uint32]
    lines: Ints
    delimiter: str = ""
    epoch: int = 0  # days by which a workbook's serial numbers start after 1900's

    @classmethod
    def from_rows(
        cls, rows: Sequence[Sequence[str]], first_line: int, delimiter: str = ""
    ) -> "Cells":
        """Cells from rows of any lengths, one to a line."""
        lines = first_line + np.arange(len(rows))
        parts = [slice(at, at + _ROWS) for at in range(0, len(rows), _ROWS)]
        blocks = (Block.of_rows(rows[part], lines[part]) for part in parts)
        return cls.from_blocks(blocks, delimiter)

    @classmethod
    def from_blocks(cls, blocks: Iterable[Block], delimiter: str) -> "Cells":
        """The blocks one below the other, with short rows filled up by blanks."""
        data, grids, lines = bytearray(), [], [np.empty(0, dtype=np.intp)]
        count = width = 0
        for block in blocks:
            count, width = count + len(block.lines), max(width, block.widths.max())
            check_cells(count, width)
            if len(data) + len(block.data) >= 2**32:
                raise DataError("the table has over 4 GB of text. Keep a part of it.")
            grids.append(_bounds(block, len(data)))
            lines.append(block.lines)
            data += block.data
        data += bytes(_WIDEST)  # for `pack`
        bounds = np.zeros((2, count, width), dtype=np.uint32)
        while grids:
            grid = grids.pop()
            count -= grid.shape[1]
            bounds[:, count : count + grid.shape[1], : grid.shape[2]] = grid
        return cls(data, bounds[0], bounds[1], np.concatenate(lines), delimiter)

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def width(self) -> int:
        """The number of columns."""
        return int(self.starts.shape[1])

    def filled(self) -> Bools:
        """Which cells are not blank."""
        return self.ends > self.starts

    def row(self, number: int) -> list[str]:
        """One row's cells, trimmed."""
        return [cell.strip() for cell in self.texts(number, slice(None))]

    def texts(self, rows: Any, columns: Any) -> list[str]:
        """Some cells of one row, or of one column."""
        starts, ends = self.starts[rows, columns], self.ends[rows, columns]
        return [self.data[a:b].decode() for a, b in zip(starts.tolist(), ends.tolist())]

    def column(self, number: int) -> TextCells:
        """One column's cells, packed unless one of them is long."""
        starts, ends = self.starts[:, number], self.ends[:, number]
        if (ends - starts).max(initial=0) > _WIDEST:
            return np.array(self.texts(slice(None), number), dtype=object)
        return pack(np.frombuffer(self.data, dtype=np.uint8), starts, ends)

    def starting_with(self, column: int, words: Iterable[str]) -> Ints:
        """The rows whose cell in `column` may be one of `words`, by its first byte."""
        initials = np.zeros(256, dtype=bool)
        initials[[word.encode()[0] for word in words]] = True
        codes = np.frombuffer(self.data, dtype=np.uint8)
        return np.flatnonzero(initials[codes[self.starts[:, column]]])

    def take(self, rows: Any, columns: Any = slice(None)) -> "Cells":
        """Some of the rows, or some of the columns."""
        starts, ends = self.starts[rows, columns], self.ends[rows, columns]
        return replace(self, starts=starts, ends=ends, lines=self.lines[rows])


def _bounds(block: Block, offset: int) -> NDArray[np.uint32]:
    """The starts and the ends of the block's cells, each as (rows, columns)."""
    held = np.arange(block.widths.max()) < block.widths[:, None]
    bounds = np.zeros((2, *held.shape), dtype=np.uint32)
    bounds[0][held], bounds[1][held] = block.starts + offset, block.ends + offset
    return bounds


def is_packed(cells: Any) -> bool:
    """Whether the cells are bytes, not strings."""
    return bool(cells.dtype.kind == "S")


def pack(data: Bytes, starts: NDArray[Any], ends: NDArray[Any]) -> Packed:
    """The cells from `starts` to `ends`. `data` needs a cell's width of padding."""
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


def unpacked(cells: TextCells) -> Texts:
    """The cells as strings."""
    if not is_packed(cells):
        return cells
    return np.array([cell.decode() for cell in cells.tolist()], dtype=object)


def factorized(cells: TextCells) -> tuple[Ints, Texts]:
    """As `pd.factorize`: a code for each cell, and the distinct cells as strings."""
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


def spread(length: int, count: int) -> Ints:
    """Up to `count` positions all along `length`, for a sample.

    Steps of the golden ratio never fall in with a daily or weekly cycle.
    """
    if length <= count:
        return np.arange(length)
    golden = np.arange(count) * (5**0.5 - 1) / 2 % 1
    return np.unique((golden * length).astype(np.intp))


def check_skip(skip_rows: int, count: int, report: Report) -> None:
    """Note that rows are skipped, or refuse if none of the `count` would be left."""
    if skip_rows >= count:
        raise DataError(
            f"skip_rows={skip_rows} (--skip-rows) leaves nothing of the "
            f"{counted(count, 'row')}. Give a smaller number."
        )
    report.notes.append(f"Skipped the first {counted(skip_rows, 'row')}, as asked.")
