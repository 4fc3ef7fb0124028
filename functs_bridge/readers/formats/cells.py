"""A file as a grid of text cells, and the kind of thing that a cell holds."""

import datetime
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...curves.calendar_text import parse_time
from ...errors import DataError
from ...utils.arrays import Bools, Ints
from ...utils.limits import check_cells
from ...utils.text import counted
from ..report import Report
from ..values.dates import split_stamp
from ..values.numerals import is_missing, parse_numeral, without_flag
from .packed import WIDEST, Texts, Written, pack

Kind = Literal["missing", "number", "date", "time", "text"]

KEYS_CORNER = re.compile(r"(\w+(?:,\w+)*)\\\w+")  # unit,sex,geo\time
_END = "\0"  # of a cell; no text has it
_ROWS = 2**12  # in a block
# A whole day on a spreadsheet's clock comes back as the first date of its calendar.
_WHOLE_DAY = datetime.datetime(1900, 1, 1)
_LONGEST = 80  # characters; no number or stamp is longer
# A dotted date puts its month in the middle, so 18.00.00 and 10.15.00 are times.
_DOTTED_TIME = re.compile(r"\d\d?\.(00|1[3-9]|[2-5]\d)\.\d\d")


class Block(NamedTuple):
    """Some rows, as the stretches of `data` that their cells take, row after row."""

    data: bytes
    starts: NDArray[Any]
    ends: NDArray[Any]
    widths: NDArray[Any]  # cells in each row
    lines: Ints

    @classmethod
    def of_rows(cls, rows: Sequence[Sequence[str]], lines: Any) -> "Block":
        """A block of cells that are strings already."""
        text = "".join(
            f"{cell.replace(_END, '')}{_END}" for row in rows for cell in row
        )
        data = text.encode("utf-8", "replace")
        ends = np.flatnonzero(np.frombuffer(data, dtype=np.uint8) == ord(_END))
        widths = np.array([len(row) for row in rows], dtype=np.intp)
        starts = np.append(0, ends + 1)[:-1]
        return cls(data, starts, ends, widths, np.asarray(lines, dtype=np.intp))


@dataclass(frozen=True)
class Cells:
    """A grid of stretches of UTF-8, with the file's line for each row."""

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
        data += bytes(WIDEST)  # for `pack`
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

    def column(self, number: int) -> Written:
        """One column's cells, packed unless one of them is long."""
        starts, ends = self.starts[:, number], self.ends[:, number]
        if (ends - starts).max(initial=0) > WIDEST:
            texts: Texts = np.array(self.texts(slice(None), number), dtype=object)
            return texts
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


def check_skip(skip_rows: int, count: int, report: Report) -> None:
    """Note that the first rows are passed over, unless that leaves none of `count`."""
    if skip_rows >= count:
        raise DataError(
            f"skip_rows={skip_rows} (--skip-rows) leaves nothing of the "
            f"{counted(count, 'row')}. Give a smaller number."
        )
    report.notes.append(f"Skipped the first {counted(skip_rows, 'row')}, as asked.")


def text_of(cell: object) -> str:
    """A cell of a workbook or a DataFrame, as a text file would have it."""
    if isinstance(cell, str):
        return cell.strip()
    if pd.api.types.is_scalar(cell) and pd.isna(cell):
        return ""
    if isinstance(cell, bytes):
        return cell.decode("utf-8", "replace").strip()
    if isinstance(cell, datetime.datetime) and cell == _WHOLE_DAY:
        return "24:00"
    if isinstance(cell, datetime.timedelta):
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02d}:{seconds:02d}"
    return str(cell)


@lru_cache(maxsize=2**14)
def kind_of(cell: str) -> Kind:
    """What one cell holds. A date may come with a time."""
    cell = cell.strip()
    if len(cell) > _LONGEST:
        return "text"
    if is_missing(cell):
        return "missing"
    if parse_numeral(cell):
        return "number"
    if not _DOTTED_TIME.fullmatch(cell) and split_stamp(cell):
        return "date"
    if parse_time(cell.strip("'\"")):
        return "time"
    # With no decimal mark, as in 30 d or 1p, it is more often a name.
    return "number" if re.search("[.,]", without_flag(cell) or "") else "text"


def usual_kind(cells: Iterable[str]) -> Kind:
    """What a column holds. Readings may be outnumbered by words for their absence."""
    counts = Counter(map(kind_of, cells))
    del counts["missing"]
    words = counts.pop("text", 0)
    if counts and 4 * max(counts.values()) >= words:
        return counts.most_common(1)[0][0]
    return "text" if words else "missing"


def spread(length: int, count: int) -> Ints:
    """Up to `count` positions all along `length`, out of step with any daily cycle."""
    if length <= count:
        return np.arange(length)
    golden = np.arange(count) * (5**0.5 - 1) / 2 % 1
    return np.unique((golden * length).astype(np.intp))
