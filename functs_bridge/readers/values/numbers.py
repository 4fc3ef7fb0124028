"""Numbers as people write them: decimal marks, units, flags and codes for missing.

One decimal mark serves a whole column.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...curves.labels import show_some
from ...errors import DataError, option
from ...preprocessing.outliers.missing_codes import find_suspects
from ...timing.calendar_text import fold, month_number
from ...utils.arrays import Floats, Ints, Texts, spread
from ...utils.limits import MAX_MAGNITUDE
from ...utils.report import Report
from ...utils.text import counted, quoted
from ..options import Options, as_texts

if TYPE_CHECKING:
    from ..table import Column, Table

_MISSING = re.compile(
    r"[-–—.?*/_ ]*|#+|#[a-z/0 ]{2,12}[!?]?|\\n|<na>|-?nan|n\.? ?/? ?[adev]\.?"
    r"|k\.? ?a\.?|null|none|nil|nat|missing|no ?data|not available|[mx:]",
    re.IGNORECASE,
)
_NUMERAL = re.compile(
    r"""(?P<open>\()?(?P<sign>[-+]?)(?P<currency>[$€£¥]?)\ ?(?P<late_sign>-?)
    (?P<digits>\d[\d.,'’\ ]*|[.,]\d+)(?P<exponent>[eEdD][-+]?\d+)?
    \ ?(?P<unit>[%$€£¥]|°[CF]?|[μmk]g/m3|pp[mb]|[kMG]?Wh?)?(?(open)\))""",
    re.VERBOSE,
)
# Statistical offices' marks for provisional, estimated, revised, a break and the like.
# Letters that are also units or multiples, such as s, d, k and m, are left out.
_FLAGGED = re.compile(
    r"(.*\d)(?: ?(?:[eprEPR]|\([a-zA-Z]{1,3}\)|\[[a-zA-Z]{1,3}]|[*†‡]{1,3})"
    r"| [bu]| ?[bdepru]{2,4})"
)
_DIGITS = {
    decimal: re.compile(
        rf"(?:\d*|[1-9]\d{{0,2}}(?:[{group}'’ ]\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}})"
        rf"(?:[{decimal}]\d*)?"
    )
    for decimal, group in ((".", ","), (",", "."))
}
_INFINITE = re.compile(r"[-+−]?(inf(inity)?|∞)", re.IGNORECASE)
SPELT_HOUR = re.compile(r"(?:HE? ?)?(\d{1,4})\s*(?:[-–]\s*\d\d?|UTC|h)?")

# The state of a cell is 0 for a plain reading, and otherwise one of these.
_States = NDArray[np.int8]
_FAULTY = 1  # neither a number nor missing
_WORDED = 2  # a word that is not known to mean missing
_CODED = 3  # missing by the user's own codes
_HAS_FLAG = 4  # a number with a flag after it


class _Numeral(NamedTuple):
    """A cell's value under each decimal mark, None where that mark makes no sense."""

    with_point: float | None
    with_comma: float | None
    unit: str

    @property
    def value(self) -> float:
        """The value under a decimal point if that makes sense, else under a comma."""
        return next(value for value in self[:2] if value is not None)


def is_missing(cell: str) -> bool:
    """Whether a trimmed cell is a usual way to say that there is no reading."""
    return bool(_MISSING.fullmatch(cell))


def without_flag(cell: str) -> str | None:
    """The number in a trimmed cell such as `82.6 p`. None for any other cell."""
    match = _FLAGGED.fullmatch(cell)
    return match[1] if match and parse_numeral(match[1]) else None


def parse_numeral(cell: str) -> _Numeral | None:
    """Read digit groups, accountants' brackets, a currency or a common unit."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).replace("−", "-").replace("–", "-")
    match = _NUMERAL.fullmatch(cell.strip(" '\"="))
    if not match:
        return None
    digits = match["digits"].rstrip()
    sign = "-" if match["open"] or "-" in (match["sign"], match["late_sign"]) else ""
    exponent = f"e{(match['exponent'] or 'e0')[1:]}"

    def value(decimal: str) -> float | None:
        if not _DIGITS[decimal].fullmatch(digits):
            return None
        whole, _, fraction = digits.partition(decimal)
        if "," in fraction:
            return None
        return float(f"{sign}0{re.sub('[^0-9]', '', whole)}.{fraction}{exponent}")

    if not digits.replace("’", "").isascii():
        return None
    unit = match["currency"] + (match["unit"] or "")
    numeral = _Numeral(value("."), value(","), unit)
    return None if numeral[:2] == (None, None) else numeral


def parse_count(cell: str) -> float:
    """A number, a month's name, or an hour such as `HE 8`. NaN for anything else."""
    if hour := SPELT_HOUR.fullmatch(cell):
        return float(hour[1])
    numeral = parse_numeral(cell)
    return numeral.value if numeral else month_number(cell) or np.nan


@dataclass(frozen=True)
class Numbers:
    """The readings in some columns. A faulty cell counts only once its row is used."""

    table: Table
    columns: Sequence[Column]
    values: Floats  # (rows, columns)
    states: _States  # 0, or why the cell is no plain reading

    def take(self, rows: Ints, report: Report) -> Floats:
        """The readings in `rows`, NaN where missing."""
        states = self.states[rows]
        faulty, worded = states == _FAULTY, states == _WORDED
        if faulty.any():
            at, which = np.argwhere(faulty)[0]
            column, row = self.columns[which], rows[at]
            raise DataError(
                f"{self.table.place(row)} has {quoted(column.cells[row])} in column "
                f"{column}, which is not a finite number written like the others "
                f"({counted(int(faulty.sum()), 'such cell')} in all). Correct it, or "
                f"count it as missing with {option('na')}."
            )
        if worded.any():
            cells = np.argwhere(worded)
            words = {self.columns[c].cells[rows[r]].strip(): 0 for r, c in cells[:999]}
            report.warn(
                f"took {counted(len(cells), 'cell')} with the words "
                f"{show_some([quoted(word) for word in words])} as missing, first on "
                f"{self.table.place(rows[cells[0, 0]])}. Confirm that with "
                f"{option('na')}.",
                code="missing_code",
            )
        if coded := np.count_nonzero(states == _CODED):
            report.notes.append(f"Took {counted(coded, 'cell')} as missing, as asked.")
        if flagged := np.count_nonzero(states == _HAS_FLAG):
            report.notes.append(f"Dropped the flags after {counted(flagged, 'cell')}.")
        return self.values[rows]


def read_numbers(
    table: Table, columns: Sequence[Column], options: Options, report: Report
) -> Numbers:
    """The readings in `columns`, which share one decimal mark in each file."""
    dialects = _dialects(table, columns)
    if not dialects.any():
        return _read_alike(table, columns, options, report)
    shape = len(table.lines), len(columns)
    numbers = Numbers(table, columns, np.empty(shape), np.empty(shape, dtype=np.int8))
    positions = [table.columns.index(column) for column in columns]
    for dialect in np.unique(dialects):
        own, rows = (
            table.of_parts(dialects == dialect),
            dialects[table.owners] == dialect,
        )
        found = _read_alike(own, [own.columns[at] for at in positions], options, report)
        numbers.values[rows], numbers.states[rows] = found.values, found.states
    _refuse_two_units(numbers)
    return numbers


def _dialects(table: Table, columns: Sequence[Column]) -> Ints:
    """A code for each of a table's files, shared by those that write numbers alike."""
    texts = [column for column in columns if column.numbers is None]
    if len(table.parts) < 2 or not texts:
        return np.zeros(1, dtype=np.intp)
    codes = pd.factorize(np.array([part.delimiter for part in table.parts]))[0]
    cells = np.column_stack([column.cells for column in texts])
    files = np.split(cells, np.flatnonzero(np.diff(table.owners)) + 1)
    written = ["".join(file.ravel()) for file in files]
    for mark in ".,":
        codes = 2 * codes + np.array([mark in text for text in written])
    found: Ints = pd.factorize(codes)[0]
    return found


def _refuse_two_units(numbers: Numbers) -> None:
    """Refuse kW among MW, where they stand in files of different forms."""
    column = numbers.columns[0]
    units = {numeral.unit for numeral in _numerals(column.sample)} - {""}
    if len(units) > 1:
        raise DataError(
            f"the readings in {column} are in {' and '.join(sorted(units))}. Export "
            "all the files in one unit."
        )


def _read_alike(
    table: Table, columns: Sequence[Column], options: Options, report: Report
) -> Numbers:
    words = set() if options.na is None else set(map(fold, as_texts(options.na)))
    typed = [column.numbers for column in columns if column.numbers is not None]
    if len(typed) == len(columns):
        decimal, values = ".", np.column_stack(typed).ravel()
        states = np.zeros(len(values), dtype=np.int8)
    else:
        cells = np.column_stack([column.cells for column in columns])
        decimal = options.decimal or _find_decimal(cells.ravel(), table, report)
        values, states = _parse(cells.ravel(), decimal, words)
    states[np.abs(values) > MAX_MAGNITUDE] = _FAULTY
    states[np.isin(values, _numeric_codes(words, decimal))] = _CODED
    values[(states == _CODED) | (states == _FAULTY)] = np.nan
    shape = len(table.lines), len(columns)
    return Numbers(table, columns, values.reshape(shape), states.reshape(shape))


def _parse(cells: Texts, decimal: str, words: set[str]) -> tuple[Floats, _States]:
    values = _plain_numbers(cells, decimal)
    states = np.zeros(len(cells), dtype=np.int8)
    rest = np.flatnonzero(~np.isfinite(values))
    codes, distinct = pd.factorize(cells[rest])
    parsed, kinds = _parse_each(distinct, decimal, words)
    values[rest], states[rest] = parsed[codes], kinds[codes]
    return values, states


def _plain_numbers(cells: Texts, decimal: str) -> Floats:
    """The cells that Python takes for numbers, which is quick, and NaN for the rest."""

    def parse(cell: str) -> float:
        try:
            return np.nan if "_" in cell else float(cell)
        except ValueError:
            return np.nan

    if decimal == ",":
        swapped = (cell.replace(".", "_").replace(",", ".") for cell in cells)
        return np.fromiter(map(parse, swapped), float, len(cells))
    return np.fromiter(map(parse, cells), float, len(cells))


def _parse_each(cells: Texts, decimal: str, words: set[str]) -> tuple[Floats, _States]:
    """The value and the state of each cell, parsed one by one."""
    values, states = np.full(len(cells), np.nan), np.zeros(len(cells), dtype=np.int8)
    units: dict[str, list[int]] = {}
    for at, cell in enumerate(cells):
        if fold(cell) in words:
            states[at] = _CODED
        elif not is_missing(cell := cell.strip()):
            if bare := without_flag(cell):
                states[at] = _HAS_FLAG
            numeral = parse_numeral(bare or cell)
            value = None if numeral is None else numeral[decimal == ","]
            if numeral is not None and value is not None:
                values[at] = value
                units.setdefault(numeral.unit, []).append(at)
            elif re.search(r"\d", cell) or _INFINITE.fullmatch(cell):
                states[at] = _FAULTY
            else:
                states[at] = _WORDED
    units.pop("", None)
    for rare in sorted(units.values(), key=len)[:-1]:
        states[rare] = _FAULTY  # kW among MW
    return values, states


def _numeric_codes(words: set[str], decimal: str) -> list[float]:
    """Codes match by value: -200 is also -200.0 and -200,0."""
    numerals = list(filter(None, map(parse_numeral, words)))
    codes = [numeral.with_point for numeral in numerals]
    if decimal == ",":
        codes += [numeral.with_comma for numeral in numerals]
    return [code for code in codes if code is not None]


def _find_decimal(cells: Texts, table: Table, report: Report) -> str:
    """The decimal mark that the cells prove, or else that other columns prove."""
    sample = cells[spread(len(cells), 300)]
    numerals = _numerals(sample)
    mark = _shown_mark(numerals)
    if mark is None:
        marked = _marked(sample) or _marked(pd.unique(cells))[:300]
        if not marked:
            return "."
        numeric = [column for column in table.columns[:50] if column.kind == "number"]
        others = [cell for column in numeric for cell in column.sample]
        mark = (
            _shown_mark(_numerals(marked))
            or _shown_mark(_numerals(others))
            or _guess_mark(marked[0], numerals, table.delimiter, report)
        )
    if mark == ",":
        report.notes.append("Numbers have a decimal comma.")
    return mark


def _marked(cells: Texts) -> list[str]:
    return [c for c in cells if ("," in c or "." in c) and re.search(r"\d", c)]


def _numerals(cells: Sequence[str] | Texts) -> list[_Numeral]:
    bare = (without_flag(cell.strip()) or cell.strip() for cell in cells)
    return list(filter(None, map(parse_numeral, bare)))


def _shown_mark(numerals: list[_Numeral]) -> str | None:
    points = sum(numeral.with_comma is None for numeral in numerals)
    commas = sum(numeral.with_point is None for numeral in numerals)
    if not points and not commas:
        return None
    return "," if commas > points else "."


def _guess_mark(
    example: str, numerals: list[_Numeral], delimiter: str, report: Report
) -> str:
    """The likelier decimal mark where every mark has three digits after it: 1,234."""
    if "." in example and delimiter != ";":
        return "."
    seen, other = (".", ",") if "." in example else (",", ".")
    # Beside 987, the mark groups thousands: fixed decimals would give 987,000.
    bare = {n.with_point for n in numerals if n.with_point == n.with_comma}
    grouped = sum(100 <= abs(value or 0) < 999 for value in bare) >= 3
    grouped |= seen == "," and delimiter != ";"
    report.warn(
        f"in numbers such as {quoted(example.strip())}, the {seen!r} was taken to "
        f"{'group thousands' if grouped else 'be the decimal mark'}, though no cell "
        f"proves it. Settle it with {option('decimal')}.",
        code="decimal_mark",
    )
    return other if grouped else seen


def doubt_extremes(values: Floats, report: Report) -> None:
    """Warn of a highest or lowest value that looks like a code for missing."""
    for value, count, nearest in find_suspects(values):
        code = int(value) if value.is_integer() else float(value)
        report.warn(
            f"the value {value:.10g} stands {counted(count, 'time')}, far from the "
            f"nearest other reading, {nearest:.10g}. If it marks a missing reading, "
            f"give {option('na', code)}.",
            code="missing_code",
        )


def count_rows(table: Table, columns: Sequence[Column], options: Options) -> Numbers:
    """A 1 for each row or, if there is a column, for each row with something in it."""
    ones = np.ones((len(table.lines), 1))
    words = set() if options.na is None else set(map(fold, as_texts(options.na)))
    for column in columns:
        codes, levels = column.levels
        blank = [is_missing(level) or fold(level) in words for level in levels]
        ones[np.array(blank)[codes]] = np.nan
    return Numbers(table, columns, ones, np.zeros(ones.shape, dtype=np.int8))
