"""Columns of readings: one decimal mark for all, and the codes for missing."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...curves.calendar_text import fold
from ...curves.labels import show_some
from ...errors import DataError
from ...utils.arrays import Bools, Floats, Ints
from ...utils.limits import MAX_MAGNITUDE
from ...utils.text import counted, quoted
from ..formats.cells import Texts, spread
from ..options import Options
from ..report import Report
from ..tables.table import Column, RawTable
from .numerals import Numeral, is_missing, parse_numeral

_NINES = re.compile(r"-?9{2,}(\.9*0*)?|-9\.0|-?3276[78]\.0|65535\.0")
_FAULTY, _WORDED, _CODED = 1, 2, 3
_INFINITE = re.compile(r"[-+−]?(inf(inity)?|∞)", re.IGNORECASE)


@dataclass(frozen=True)
class Numbers:
    """The readings in some columns. A faulty cell counts only once its row is used."""

    table: RawTable
    columns: Sequence[Column]
    values: Floats  # (rows, columns)
    faulty: Bools  # neither a number nor missing
    worded: Bools  # a word that is not known to mean missing
    coded: Bools  # missing by the user's own codes

    def take(self, rows: Ints, report: Report) -> Floats:
        """The readings in `rows`, NaN where missing."""
        faulty, worded = self.faulty[rows], self.worded[rows]
        if faulty.any():
            at, which = np.argwhere(faulty)[0]
            column, row = self.columns[which], rows[at]
            raise DataError(
                f"{self.table.place(row)} has {quoted(column.cells[row])} in column "
                f"{column}, which is not a finite number written like the others "
                f"({counted(int(faulty.sum()), 'such cell')} in all). Correct it, or "
                "count it as missing with na= (--na)."
            )
        if worded.any():
            cells = np.argwhere(worded)
            words = {self.columns[c].cells[rows[r]].strip(): 0 for r, c in cells[:999]}
            report.doubts.append(
                f"took {counted(len(cells), 'cell')} with the words "
                f"{show_some([quoted(word) for word in words])} as missing, first on "
                f"{self.table.place(rows[cells[0, 0]])}. Confirm that with na= (--na)."
            )
        if coded := np.count_nonzero(self.coded[rows]):
            report.notes.append(f"Took {counted(coded, 'cell')} as missing, as asked.")
        return self.values[rows]


def read_numbers(
    table: RawTable, columns: Sequence[Column], options: Options, report: Report
) -> Numbers:
    """Parse `columns` together."""
    words = {fold(code) for code in options.missing}
    typed = [column.numbers for column in columns if column.numbers is not None]
    values: Floats | None
    if len(typed) == len(columns):
        decimal, values = ".", np.column_stack(typed).ravel()
    else:
        cells = np.column_stack([column.cells for column in columns]).ravel()
        decimal = options.decimal or _find_decimal(cells, table, report)
        values = _plain_floats(cells) if decimal == "." else None
    if values is not None:
        states = np.zeros(len(values), dtype=np.int8)
    else:
        codes, distinct = pd.factorize(cells)
        parsed, kinds = _parse(distinct, decimal, words)
        values, states = parsed[codes], kinds[codes]
    coded = (states == _CODED) | np.isin(values, _numeric_codes(words, decimal))
    faulty = ((states == _FAULTY) | (np.abs(values) > MAX_MAGNITUDE)) & ~coded
    values[coded | faulty] = np.nan
    shape = len(table.lines), len(columns)
    masks = (mask.reshape(shape) for mask in (faulty, states == _WORDED, coded))
    return Numbers(table, columns, values.reshape(shape), *masks)


def _plain_floats(cells: Texts) -> Floats | None:
    """The quick way, for a column of nothing but numbers and blanks."""
    try:
        values: Floats = np.where(cells == "", "nan", cells).astype(np.float64)
    except ValueError:
        return None
    # Python reads 1_0 as 10, and the user may have called inf a code for missing.
    return None if "_" in "".join(cells) or np.isinf(values).any() else values


def _parse(distinct: Texts, decimal: str, words: set[str]) -> tuple[Floats, Ints]:
    values = np.full(len(distinct), np.nan)
    states = np.zeros(len(distinct), dtype=np.intp)
    plain = re.compile(rf"-?[0-9]+[{decimal}]?[0-9]*").fullmatch
    units: dict[str, list[int]] = {}
    for at, cell in enumerate(distinct):
        if plain(cell):
            values[at] = float(cell.replace(",", "."))
        elif fold(cell) in words:
            states[at] = _CODED
        elif not is_missing(cell := cell.strip()):
            numeral = parse_numeral(cell)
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


def _find_decimal(cells: Texts, table: RawTable, report: Report) -> str:
    """The mark that the cells show, or failing that the other columns."""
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


def _numerals(cells: Sequence[str] | Texts) -> list[Numeral]:
    return [numeral for cell in cells if (numeral := parse_numeral(cell.strip()))]


def _shown_mark(numerals: list[Numeral]) -> str | None:
    points = sum(numeral.with_comma is None for numeral in numerals)
    commas = sum(numeral.with_point is None for numeral in numerals)
    if not points and not commas:
        return None
    return "," if commas > points else "."


def _guess_mark(
    example: str, numerals: list[Numeral], delimiter: str, report: Report
) -> str:
    """Where every mark has three digits after it, as in 1,234."""
    if "." in example and delimiter != ";":
        return "."
    seen, other = (".", ",") if "." in example else (",", ".")
    # Beside 987, the mark groups thousands: fixed decimals would give 987,000.
    bare = {n.with_point for n in numerals if n.with_point == n.with_comma}
    grouped = sum(100 <= abs(value or 0) < 999 for value in bare) >= 3
    grouped |= seen == "," and delimiter != ";"
    report.doubts.append(
        f"in numbers such as {quoted(example.strip())}, the {seen!r} was taken to "
        f"{'group thousands' if grouped else 'be the decimal mark'}, though no cell "
        "proves it. Settle it with decimal= (--decimal)."
    )
    return other if grouped else seen


def doubt_extremes(values: Floats, report: Report) -> None:
    """Warn of a highest or lowest value that looks like a code for missing."""
    distinct, counts = np.unique(values[~np.isnan(values)], return_counts=True)
    if len(distinct) < 6:
        return
    span = distinct[-2] - distinct[1]
    for ordered, count in ((distinct, counts[0]), (distinct[::-1], counts[-1])):
        extreme, gap = float(ordered[0]), abs(ordered[1] - ordered[0])
        apart = gap > 5 * np.median(np.abs(np.diff(ordered[1:12])))
        if _NINES.fullmatch(repr(extreme)):
            suspect = gap > span or (count > 1 and apart)
        else:
            lone_negative = extreme < 0 <= distinct[1] and extreme.is_integer()
            suspect = count > 1 and (gap > span or (lone_negative and apart))
        if suspect and extreme:
            report.doubts.append(
                f"the value {extreme:.10g} stands {counted(int(count), 'time')}, far "
                f"from the nearest other reading, {ordered[1]:.10g}. If it marks a "
                f"missing reading, give na=[{extreme:.10g}] (--na {extreme:.10g})."
            )
