"""A file as a grid of text cells, and the kind of thing that a cell holds."""

import datetime
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...curves.calendar_text import parse_time
from ...utils.arrays import Ints
from ...utils.limits import check_cells
from ..values.dates import split_stamp
from ..values.numerals import is_missing, parse_numeral

Texts = NDArray[np.object_]
Kind = Literal["missing", "number", "date", "time", "text"]

_LONGEST = 80  # characters; no number or stamp is longer
# A dotted date puts its month in the middle, so 18.00.00 and 10.15.00 are times.
_DOTTED_TIME = re.compile(r"\d\d?\.(00|1[3-9]|[2-5]\d)\.\d\d")


@dataclass(frozen=True)
class Cells:
    """Columns of equal length, with the line of the file that each row came from."""

    columns: list[Texts]
    lines: Ints
    delimiter: str = ""

    @classmethod
    def from_rows(
        cls, rows: Sequence[Sequence[str]], lines: Any, delimiter: str = ""
    ) -> "Cells":
        """Cells from rows of any lengths."""
        width = max(map(len, rows), default=0)
        check_cells(len(rows), width)
        grid = np.full((len(rows), width), "", dtype=object)
        for target, row in zip(grid, rows):
            target[: len(row)] = row
        return cls(list(grid.T), np.asarray(lines, dtype=np.intp), delimiter)

    def __len__(self) -> int:
        return len(self.lines)

    def row(self, number: int) -> list[str]:
        """One row's cells, trimmed."""
        return [column[number].strip() for column in self.columns]

    def take(self, rows: Any) -> "Cells":
        """Some of the rows."""
        columns = [column[rows] for column in self.columns]
        return Cells(columns, self.lines[rows], self.delimiter)


def text_of(cell: object) -> str:
    """A cell of a workbook or a DataFrame, as a text file would have it."""
    if isinstance(cell, str):
        return cell.strip()
    if pd.api.types.is_scalar(cell) and pd.isna(cell):
        return ""
    if isinstance(cell, datetime.datetime) and cell.date() == datetime.date(1900, 1, 1):
        # A whole day on a spreadsheet's clock comes back as its first date.
        return "24:00" if cell.time() == datetime.time() else str(cell)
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
    return "time" if parse_time(cell.strip("'\"")) else "text"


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
