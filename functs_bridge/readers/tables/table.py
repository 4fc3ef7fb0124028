"""A table's named columns, and picking columns and rows as the user asks."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...curves.calendar_text import fold
from ...curves.labels import show_some
from ...errors import DataError
from ...utils.arrays import Floats, Ints
from ...utils.text import quoted
from ..formats.cells import Kind, Texts, spread, text_of, usual_kind
from ..values.numerals import is_missing, parse_numeral

Content: TypeAlias = NDArray[Any] | pd.DatetimeIndex
_SAMPLE = 100


@dataclass(frozen=True, eq=False)
class Column:
    """A name over text cells or, from a DataFrame, over numbers or stamps."""

    name: str
    content: Content

    def __str__(self) -> str:
        return quoted(self.name, 100)

    @cached_property
    def cells(self) -> Texts:
        """Every cell as text."""
        return _as_texts(self.content)

    @property
    def numbers(self) -> Floats | None:
        """The cells, if they are numbers already."""
        numeric = self.content.dtype.kind in "fi"
        return np.asarray(self.content, dtype=float) if numeric else None

    @cached_property
    def words(self) -> str:
        """The name as lower-case words: `hour ending` for `HourEnding`."""
        parted = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", self.name)
        return " ".join(re.findall(r"[^\W_]+", fold(parted)))

    @cached_property
    def sample(self) -> list[str]:
        """Cells from all along the column, with some readings however sparse it is."""
        cells = _as_texts(self.content[spread(len(self.content), _SAMPLE)])
        if all(is_missing(cell.strip()) for cell in cells):
            distinct = pd.unique(self.cells)
            cells = distinct[spread(len(distinct), _SAMPLE)]
        return [cell.strip() for cell in cells]

    @cached_property
    def kind(self) -> Kind:
        """What most of the cells hold."""
        return usual_kind(self.sample)

    @cached_property
    def levels(self) -> tuple[Ints, list[str]]:
        """Each cell's place among the distinct trimmed cells, and those cells."""
        codes, distinct = pd.factorize(self.cells)
        trimmed = np.array([" ".join(cell.split()) for cell in distinct], dtype=object)
        merged, distinct = pd.factorize(trimmed)
        return merged[codes], list(distinct)


@dataclass(frozen=True)
class RawTable:
    """The rows of data in a file."""

    columns: list[Column]
    lines: Ints
    delimiter: str
    named: bool  # whether the file has a header
    remarks: str  # the text above and below the rows
    unit: str = "line"  # what `lines` count

    def place(self, row: int) -> str:
        """Where a row stands in the file."""
        return f"{self.unit} {self.lines[row]}"

    def column(self, name: Any) -> Column:
        """The column of this name, whatever its case and spacing."""
        wanted = str(name)
        for form in (_trimmed, _squeezed, _bare, _without_unit):
            # A unit that the user did give must match: kW is not MW.
            key = _bare(wanted) if form is _without_unit else form(wanted)
            found = [c for c in self.columns if key and form(c.name) == key]
            if len(found) == 1:
                return found[0]
        raise DataError(
            f"no single column is named {quoted(name, 100)}. The columns are "
            f"{show_some(self.columns, 30)}."
        )

    def select(self, where: Mapping[Any, Any]) -> Ints:
        """The rows that hold each value in its column."""
        rows = np.arange(len(self.lines))
        for name, value in where.items():
            column = self.column(name)
            codes, levels = column.levels
            present = np.unique(codes[rows])
            for form in (_trimmed, _squeezed, _numeric):
                wanted = form(str(value))
                hits = [code for code in present if form(levels[code]) == wanted]
                if hits:
                    break
            else:
                raise DataError(
                    f"no row has {quoted(value)} in column {column}, which holds "
                    f"{show_some([quoted(levels[code]) for code in present], 12)}. "
                    "Give where= (--where) one of those."
                )
            rows = rows[np.isin(codes[rows], hits)]
        return rows


def _as_texts(content: Content) -> Texts:
    return content if content.dtype == object else texts_of(content)


def texts_of(content: Content) -> Texts:
    """Cells of any type as text."""
    codes, distinct = pd.factorize(content)
    texts: Texts = np.array([*map(text_of, distinct), ""], dtype=object)[codes]
    return texts


def _trimmed(name: str) -> str:
    return name.strip()


def _squeezed(name: str) -> str:
    return "".join(fold(name).split())


def _bare(name: str) -> str:
    return re.sub(r"[\W_]+", "", fold(name))


def _without_unit(name: str) -> str:
    return _bare(re.sub(r"\s[(\[].*", "", name, flags=re.DOTALL))


def _numeric(name: str) -> str:
    numeral = parse_numeral(name.strip())
    return name if numeral is None or numeral[0] is None else repr(numeral.with_point)
