"""Our values beside the published ones, and the verdict on each."""

import math
from collections.abc import Iterable
from dataclasses import asdict, dataclass

import pandas as pd

MATCH, KNOWN, MISMATCH = "match", "known difference", "mismatch"
UNCHECKED = "unchecked"


@dataclass(frozen=True)
class Cell:
    """One number of one table, with the fields that `functs_bridge.paper` describes.

    NaN stands for a value that there is not, such as one that was never published.
    """

    table: str
    row: str
    column: str
    ours: float
    published: float
    expected: float
    tolerance: float
    reason: str = ""
    error: float = math.nan

    @property
    def status(self) -> str:
        """The verdict. Even a known difference from the paper must be as expected."""
        if not math.isfinite(self.ours):
            return MISMATCH
        if math.isnan(self.expected):
            return UNCHECKED
        if not self._is_near(self.expected):
            return MISMATCH
        return MATCH if self._is_near(self.published) else KNOWN

    def _is_near(self, value: float) -> bool:
        return abs(self.ours - value) <= self.tolerance


@dataclass(frozen=True)
class Picture:
    """A figure, drawn only when a report needs it."""

    name: str  # of its file, and of the function in figures.py that draws it
    caption: str
    arguments: tuple[object, ...]


@dataclass(frozen=True)
class Study:
    """All that one study found."""

    title: str
    method: str
    captions: dict[str, str]  # by table
    cells: list[Cell]
    pictures: tuple[Picture, ...] = ()
    left_out: str = ""  # a note on the cells that could not be computed


def as_frame(cells: Iterable[Cell]) -> pd.DataFrame:
    """One row for each cell."""
    rows = [asdict(cell) | {"status": cell.status} for cell in cells]
    columns = "table row column ours error published expected tolerance status reason"
    return pd.DataFrame(rows, columns=columns.split())
