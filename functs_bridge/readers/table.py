"""A table's named columns, what kind of thing each holds, and picking some of them."""

import contextlib
import datetime
import difflib
import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from itertools import permutations, product
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..curves.labels import are_year_spans, show_some
from ..errors import DataError, option
from ..timing.calendar_text import fold, parse_time
from ..timing.dates import is_date
from ..utils.arrays import Bools, Floats, Ints, Texts, spread
from ..utils.text import escaped, quoted, quoted_apart
from .formats.folders import partition_keys
from .options import as_texts
from .values.numbers import is_missing, parse_count, parse_numeral, without_flag

Kind = Literal["missing", "number", "date", "time", "text"]
Content: TypeAlias = NDArray[Any] | pd.DatetimeIndex

# What a column holds is decided from this many of its cells. A judgement: enough for a
# clear majority, and quick for a table of thousands of columns.
_SAMPLE = 100
# A cell of more characters is text. A judgement: no number or stamp fills a line.
_LONGEST = 80
# A whole day on a spreadsheet's clock comes back as the first date of its calendar.
_WHOLE_DAY = datetime.datetime(1900, 1, 1)
UNIT_NAME = re.compile(r"(.* )?(units?|uom|einheit|unite|unidad)( of measure(ment)?)?")
# A name of more characters is shortened in messages. A judgement: a line of text.
_LONG_NAME = 100
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp932", "gb18030", "cp949"]
ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", *_CODE_PAGES]


class NoRowsError(DataError):
    """A file is empty, or has only a header. Among several, it is left out."""


@dataclass(frozen=True, eq=False)
class Column:
    """A named column of text cells or, from a DataFrame, of numbers or stamps."""

    name: str
    content: Content
    unit: str = ""  # as stated apart from the name, such as in a row of units

    def __str__(self) -> str:
        return quoted_apart([self.name], _LONG_NAME)[0]

    @cached_property
    def cells(self) -> Texts:
        """Every cell as text."""
        return texts_of(self.content)

    @property
    def numbers(self) -> Floats | None:
        """The cells, if they are numbers already."""
        numeric = self.content.dtype.kind in "fi"
        return np.asarray(self.content, dtype=float) if numeric else None

    def floats(self) -> Floats:
        """A column of counts, serial numbers or month names. NaN for any other cell."""
        if self.numbers is not None:
            return self.numbers
        try:
            return self.cells.astype(np.float64)
        except ValueError:
            codes, levels = self.levels
            return np.array([parse_count(x) for x in levels], dtype=np.float64)[codes]

    @cached_property
    def words(self) -> str:
        """The name as lower-case words: `hour ending` for `HourEnding`."""
        parted = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", self.name)
        return " ".join(re.findall(r"[^\W_]+", fold(parted)))

    @cached_property
    def sample(self) -> list[str]:
        """Cells from all along the column. A sparse one still shows some readings."""
        cells = texts_of(self.content[spread(len(self.content), _SAMPLE)])
        if all(is_missing(cell.strip()) for cell in cells):
            distinct = pd.factorize(self.cells)[1]
            cells = distinct[spread(len(distinct), _SAMPLE)]
        return [cell.strip() for cell in cells]

    @cached_property
    def kind(self) -> Kind:
        """What most of the cells hold."""
        return usual_kind(self.sample)

    @cached_property
    def levels(self) -> tuple[Ints, list[str]]:
        """A code for each cell, and the distinct cells with their spaces trimmed."""
        codes, distinct = pd.factorize(self.cells)
        trimmed = np.array([" ".join(cell.split()) for cell in distinct], dtype=object)
        merged, distinct = pd.factorize(trimmed)
        return merged[codes], list(distinct)

    def held(self, rows: Ints) -> list[str]:
        """The distinct cells in some rows, leaving out blanks."""
        codes, levels = self.levels
        return [levels[code] for code in pd.unique(codes[rows]) if levels[code]]

    def codes_of(self, value: str) -> list[int]:
        """The codes of the `levels` that equal `value`, exactly or else loosely."""
        for text, form in product(_spellings(value), (_trimmed, _squeezed, _numeric)):
            wanted = form(text)
            if hits := [at for at, x in enumerate(self.levels[1]) if form(x) == wanted]:
                return hits
        return []


@dataclass(frozen=True)
class Part:
    """One of the files whose rows make a table."""

    name: str
    delimiter: str
    unit: str  # what its lines count
    keys: tuple[tuple[str, str], ...]  # the columns that its folders stand for
    remarks: str
    # Its own name for each of the joined table's columns that it has.
    headers: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, name: str, table: "Table") -> "Part":
        """The file of this name, which holds `table`."""
        keys = tuple(partition_keys(name).items())
        return cls(name, table.delimiter, table.unit, keys, table.remarks)

    def has(self, column: Column) -> bool:
        """Whether the file or its folders gave this column of the joined table."""
        return column.name in self.headers or column.name in dict(self.keys)

    def __str__(self) -> str:
        return shown_path(self.name)


@dataclass(frozen=True)
class Table:
    """The rows of data in a file, or in several."""

    columns: list[Column]
    lines: Ints
    delimiter: str
    named: bool  # whether the file has a header
    remarks: str  # the titles, comments and footers
    unit: str = "line"  # what `lines` count
    epoch: int = 0  # days by which a workbook's serial numbers start after 1900's
    point_name: str = ""  # what the headers are, if they are points: Age
    parts: tuple[Part, ...] = ()  # none for a single file
    owners: NDArray[np.int32] = field(default_factory=lambda: np.empty(0, np.int32))

    def place(self, row: int) -> str:
        """Where a row stands in its file."""
        if not self.parts:
            return f"{self.unit} {self.lines[row]}"
        part = self.parts[self.owners[row]]
        return f"{part.unit} {self.lines[row]} of {part}"

    def of_parts(self, chosen: Bools) -> "Table":
        """The rows of some of the `parts`, which share their delimiter."""
        rows = chosen[self.owners]
        return replace(
            self,
            columns=[replace(c, content=c.content[rows]) for c in self.columns],
            lines=self.lines[rows],
            delimiter=self.parts[np.argmax(chosen)].delimiter,
            owners=self.owners[rows],
        )

    def column(self, name: Any) -> Column:
        """The column of this name, whatever its case and spacing."""
        wanted = str(name)
        forms = _trimmed, _squeezed, bare_name, _without_unit, _last_key
        for text, form in product(_spellings(wanted), forms):
            # A unit that the user did give must match: kW is not MW.
            is_shortened = form in (_without_unit, _last_key)
            key = bare_name(text) if is_shortened else form(text)
            found = [c for c in self.columns if key and form(c.name) == key]
            if len(found) == 1:
                return found[0]
        # Messages shorten a long name, so any part of it that no other has will do.
        found = [c for c in self.columns if _squeezed(wanted) in _squeezed(c.name)]
        if len(found) == 1 and len(found[0].name) > _LONG_NAME and wanted.strip():
            return found[0]
        unknown = f"no single column is named {quoted(name, 100)}."
        by_name = {_squeezed(c.name): c for c in self.columns}
        alike = difflib.get_close_matches(_squeezed(wanted), by_name, cutoff=0.8)
        if nearest := found or [by_name[each] for each in alike]:
            shown = show_columns(nearest, 10)
            raise DataError(f"{unknown} Give a whole name. The nearest: {shown}.")
        is_odd = self.delimiter and not all(c.name.isascii() for c in self.columns)
        way = f" If these look garbled, give {option('encoding')}." if is_odd else ""
        raise DataError(
            f"{unknown} The columns are {show_columns(self.columns, 30)}.{way}"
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
                    f"{show_some(quoted_apart(column.held(rows) or ['']), 12)}. Give "
                    f"{option('where')} one of those."
                )
            rows = kept
        return rows


def show_columns(columns: Sequence[Column], most: int = 4) -> str:
    """The first few names. Long ones keep the part in which they differ."""
    return show_some(quoted_apart([x.name for x in columns], _LONG_NAME), most)


def shown_path(name: str) -> str:
    """A file's path in a message. A long one keeps its end."""
    return repr(name if len(name) <= _LONG_NAME else "..." + name[-_LONG_NAME:])


def joined_names(columns: Iterable[Column]) -> str:
    """Several columns, as `Table.named_columns` takes them."""
    return ",".join(column.name for column in columns)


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
    if is_date(cell):
        return "date"
    if parse_time(cell.strip("'\"")):
        return "time"
    # With no decimal mark, as in 30 d or 1p, it is more often a name.
    return "number" if re.search("[.,]", without_flag(cell) or "") else "text"


def usual_kind(cells: Iterable[str]) -> Kind:
    """What a column holds. Words, such as `offline`, may outnumber its readings."""
    given = [cell for cell in cells if kind_of(cell) != "missing"]
    counts = Counter(map(kind_of, given))
    if counts["date"] and are_year_spans(given):
        return "text"
    words = counts.pop("text", 0)
    if counts and 4 * max(counts.values()) >= words:
        return counts.most_common(1)[0][0]
    return "text" if words else "missing"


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
        minutes, seconds = divmod(round(cell.total_seconds(), 3), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}".removesuffix(
            ".000"
        )
    return str(cell)


def texts_of(content: Content) -> Texts:
    """Cells of any type as text. An array of objects holds text already."""
    if isinstance(content, np.ndarray) and content.dtype.kind == "O":
        return content
    codes, distinct = pd.factorize(content)
    texts: Texts = np.array([*map(text_of, distinct), ""], dtype=object)[codes]
    return texts


def _spellings(text: str) -> list[str]:
    """`text`, and how its bytes would read if a file's code page were misjudged."""
    spellings = [text]
    pages = [] if text.isascii() else ["utf_8", *_CODE_PAGES]
    for written, read in permutations(pages, 2):
        with contextlib.suppress(UnicodeError):
            spellings.append(text.encode(written).decode(read))
    return list(dict.fromkeys(spellings))


def _trimmed(name: str) -> str:
    return name.strip()


def _squeezed(name: str) -> str:
    return "".join(fold(name).split())


def bare_name(name: str) -> str:
    """A name's letters and digits, in lower case."""
    return re.sub(r"[\W_]+", "", fold(name))


def _without_unit(name: str) -> str:
    return bare_name(re.sub(r"[(\[（].*", "", name, flags=re.DOTALL))


def _last_key(name: str) -> str:
    """The end of a nested field's name, as `temp` is of `main.temp`."""
    return bare_name(re.split(r"\.(?!\d)", name)[-1])


def _numeric(name: str) -> str:
    numeral = parse_numeral(name.strip())
    return name if numeral is None or numeral[0] is None else repr(numeral.with_point)


def option_naming(name: str, columns: Iterable[Column]) -> str:
    """An option that names these columns, ready to be copied from a message."""
    return escaped(option(name, joined_names(columns)))
