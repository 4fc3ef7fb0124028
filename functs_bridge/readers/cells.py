"""A file as a grid of text cells, with the line that each row stands on."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, islice
from typing import Any

import numpy as np

from ..errors import DataError, option
from ..utils.arrays import Bools, Ints, Texts
from ..utils.limits import check_cells
from ..utils.report import Report
from ..utils.text import counted

# Rows are gathered this many at a time. Python's collector would be slowed down by a
# list for each of a million rows.
_ROWS = 256


@dataclass(frozen=True)
class Cells:
    """The cells of a text file or a sheet. Short rows are filled up with blanks."""

    grid: Texts  # (rows, columns)
    lines: Ints
    delimiter: str = ""
    epoch: int = 0  # days by which a workbook's serial numbers start after 1900's

    @classmethod
    def from_rows(
        cls, rows: Iterable[Sequence[str]], first_line: int, delimiter: str = ""
    ) -> "Cells":
        """Cells from rows of any lengths, one to a line."""
        widths: list[int] = []
        measured = chain.from_iterable(_in_blocks(iter(rows), widths))
        grid = np.fromiter(chain.from_iterable(measured), object)
        width = max(widths, default=0)
        if len(grid) < len(widths) * width:
            cells, grid = grid, np.full((len(widths), width), "", dtype=object)
            grid[np.arange(width) < np.array(widths)[:, None]] = cells
        lines = first_line + np.arange(len(widths))
        return cls(grid.reshape(len(widths), width), lines, delimiter)

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def width(self) -> int:
        """The number of columns."""
        return int(self.grid.shape[1])

    def filled(self) -> Bools:
        """Which cells are not blank."""
        return self.grid.astype(bool)

    def row(self, number: int) -> list[str]:
        """One row's cells, trimmed."""
        return [cell.strip() for cell in self.grid[number]]

    def texts(self, rows: Any, columns: Any) -> list[str]:
        """Some cells of one row, or of one column."""
        return list(self.grid[rows, columns])

    def column(self, number: int) -> Texts:
        """One column's cells."""
        return self.grid[:, number]

    def take(self, rows: Any, columns: Any = slice(None)) -> "Cells":
        """Some of the rows, or some of the columns."""
        return replace(self, grid=self.grid[rows, columns], lines=self.lines[rows])


def _in_blocks(
    rows: Iterator[Sequence[str]], widths: list[int]
) -> Iterator[list[Sequence[str]]]:
    """The rows, a block at a time and within the limit. Their lengths join `widths`."""
    width = 0
    while block := list(islice(rows, _ROWS)):
        widths += map(len, block)
        width = max(width, *widths[-_ROWS:])
        check_cells(len(widths), width)
        yield block


def check_skip(skip_rows: int, count: int, report: Report) -> None:
    """Note that rows are skipped, or refuse if none of the `count` would be left."""
    if skip_rows >= count:
        raise DataError(
            f"{option('skip_rows', skip_rows)} leaves nothing of the "
            f"{counted(count, 'row')}. Give a smaller number."
        )
    report.notes.append(f"Skipped the first {counted(skip_rows, 'row')}, as asked.")
