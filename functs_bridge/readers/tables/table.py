"""A table's named columns, and picking columns and rows as the user asks."""

import contextlib
import re
from collections.abc import Iterable, Mapping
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
from ..formats.cells import Kind, spread, text_of, usual_kind
from ..formats.packed import Texts, Written, factorized, is_packed, unpacked
from ..options import as_texts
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
        return _cells_of(self.content)

    @property
    def written(self) -> Written:
        """The cells as text, still packed if they came so."""
        return self.content if is_packed(self.content) else self.cells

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
        cells = _cells_of(self.content[spread(len(self.content), _SAMPLE)])
        if all(is_missing(cell.strip()) for cell in cells):
            distinct = factorized(self.written)[1]
            cells = distinct[spread(len(distinct), _SAMPLE)]
        return [cell.strip() for cell in cells]

    @cached_property
    def kind(self) -> Kind:
        """What most of the cells hold."""
        return usual_kind(self.sample)

    @cached_property
    def levels(self) -> tuple[Ints, list[str]]:
        """Each cell's place among the distinct trimmed cells, and those cells."""
        codes, distinct = factorized(self.written)
        trimmed = np.array([" ".join(cell.split()) for cell in distinct], dtype=object)
        merged, distinct = pd.factorize(trimmed)
        return merged[codes], list(distinct)

    def held(self, rows: Ints) -> list[str]:
        """The distinct cells in some rows, but for blanks."""
        codes, levels = self.levels
        return [levels[code] for code in pd.unique(codes[rows]) if levels[code]]

    def codes_of(self, value: str) -> list[int]:
        """The places in `levels` of `value`: as written, or else in any spelling."""
        for form in (_trimmed, _squeezed, _numeric):
            wanted = form(value)
            if hits := [at for at, x in enumerate(self.levels[1]) if form(x) == wanted]:
                return hits
        return []


@dataclass(frozen=True)
class RawTable:
    """The rows of data in a file."""

    columns: list[Column]
    lines: Ints
    delimiter: str
    named: bool  # whether the file has a header
    remarks: str  # the text above and below the rows
    unit: str = "line"  # what `lines` count
    epoch: int = 0  # days by which a workbook's serial numbers start after 1900's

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
        garbled = self.delimiter and not all(c.name.isascii() for c in self.columns)
        raise DataError(
            f"no single column is named {quoted(name, 100)}. The columns are "
            f"{show_some(self.columns, 30)}."
            + (
                " If these look garbled, give encoding= (--encoding)."
                if garbled
                else ""
            )
        )

    def named_columns(self, names: Any) -> list[Column]:
        """The columns for one name, a list of them, or several joined by commas."""
        if isinstance(names, (list, tuple)) and names:
            return [self.column(name) for name in names]
        with contextlib.suppress(DataError):
            return [self.column(names)]
        return [self.column(name) for name in str(names).split(",")]

    def select(self, where: Mapping[Any, Any]) -> Ints:
        """The rows that hold, in each column, its value or one of its values."""
        rows = np.arange(len(self.lines))
        for name, wanted in where.items():
            column, values = self.column(name), as_texts(wanted)
            hits = [x for value in values for x in column.codes_of(value)]
            kept = rows[np.isin(column.levels[0][rows], hits)]
            if not len(kept):
                raise DataError(
                    f"no row has {' or '.join(map(quoted, values)) or 'a value'} in "
                    f"column {column}, which holds "
                    f"{show_some([quoted(x) for x in column.held(rows) or ['']], 12)}. "
                    "Give where= (--where) one of those."
                )
            rows = kept
        return rows


def joined_names(columns: Iterable[Column]) -> str:
    """Several columns, as `RawTable.named_columns` takes them."""
    return ",".join(column.name for column in columns)


def _cells_of(content: Content) -> Texts:
    return unpacked(content) if content.dtype.kind in "OS" else texts_of(content)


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
    return _bare(re.sub(r"[(\[（].*", "", name, flags=re.DOTALL))


def _numeric(name: str) -> str:
    numeral = parse_numeral(name.strip())
    return name if numeral is None or numeral[0] is None else repr(numeral.with_point)
