"""Finding the rows of data among titles, comments, blank rows and footers."""

import re
from dataclasses import replace

import numpy as np

from ...errors import DataError
from ...utils.arrays import Ints
from ...utils.text import counted, quoted
from ..formats.cells import Cells, Kind, kind_of, spread, usual_kind
from ..formats.packed import factorized
from ..options import Options
from ..report import Report
from .eurostat import keyed_table
from .headers import TIME_NAME, find_names, is_grid_row
from .table import Column, RawTable

SUMMARY = re.compile(
    r"(grand |sub|daily |monthly )?(totals?|sums?|summe|gesamt|mean|average|avg|median"
    r"|min(imum)?|max(imum)?|count|std)\b(?![- _]?\d\d?$).{0,20}",
    re.IGNORECASE,
)
_COMMENT = re.compile(r"#(?!\d)")
_STAMPS = ("date", "time")
_TOP = 2000  # rows in which the table must begin


class _Shape:
    """What a row of data looks like in this file."""

    def __init__(self, cells: Cells) -> None:
        self.cells = cells
        count = int(np.clip(20_000 // cells.width, 12, 200))
        rows = [cells.row(at) for at in spread(len(cells), count)]
        rows = [row for row in rows if not _is_comment(row[0]) and _has_data(row)]
        stamped = [row for row in rows if "date" in map(kind_of, row[:8])]
        if len(stamped) >= max(3, len(rows) / 4):
            rows = stamped
        self.kinds: list[Kind] = [usual_kind(column) for column in zip(*rows)]
        self.stamps = [at for at, kind in enumerate(self.kinds) if kind in _STAMPS]
        self.numbers = [at for at, kind in enumerate(self.kinds) if kind == "number"]

    def _count(self, row: list[str], *kinds: str) -> int:
        return sum(kind_of(row[at]) in kinds for at in self.numbers)

    def is_data(self, at: int) -> bool:
        """Whether a row is data, if perhaps faulty: it must not pass for a remark."""
        row = self.cells.row(at)
        if _is_comment(row[0]) or (
            SUMMARY.fullmatch(row[0]) and self._stands_out(row[0])
        ):
            return False
        numbers = self._count(row, "number")
        if self.stamps:
            return any(
                kind_of(row[key]) in _STAMPS or (numbers and row[key][:1].isdigit())
                for key in self.stamps
            )
        if self.kinds[0] == "number" and kind_of(row[0]) == "text":
            return bool(numbers and row[0][0].isdigit())
        return numbers >= max(1, self._count(row, "text", *_STAMPS))

    def _stands_out(self, cell: str) -> bool:
        """Whether a word such as Total stands out in the first column."""
        return self.cells.texts(spread(len(self.cells), 20), 0).count(cell) < 3

    def is_typical(self, at: int) -> bool:
        """Whether a row is data beyond doubt."""
        row = self.cells.row(at)
        if self.stamps:
            full = all(kind_of(row[key]) in _STAMPS for key in self.stamps[:2])
        else:
            full = 2 * self._count(row, "number") > len(self.numbers)
        return full and self.is_data(at) and not self._count(row, "text", "date")

    def is_names(self, at: int) -> bool:
        """Whether a row has a word for time over the stamps, and words over numbers."""
        row = self.cells.row(at)
        timely = any(TIME_NAME.search(row[key]) for key in self.stamps)
        return timely and self._count(row, "text") == len(self.numbers)


def find_table(cells: Cells, options: Options, report: Report) -> RawTable:
    """The table in `cells`."""
    cells, header = _without_blanks(cells, report), options.header
    if header is not False and len(cells) and (keyed := keyed_table(cells, report)):
        return keyed
    shape = _Shape(cells) if len(cells) else None
    start = None if shape is None else _first_row(shape, header, report)
    if shape is None or start is None:
        seen = quoted(" ".join(cells.row(0)).strip()) if len(cells) else "blank"
        raise DataError(
            f"found no rows of readings; the first row is {seen}. The file needs a "
            "column of stamps and one of numbers, or one curve in each row."
        )
    stop = len(cells)
    while stop > start and not shape.is_data(stop - 1):
        stop -= 1
    if stop == start:
        raise DataError("the file has a header, but no rows below it. Export it again.")
    above = [cells.row(at) for at in range(start)]
    below = [cells.row(at) for at in range(stop, min(len(cells), stop + _TOP))]
    body = cells.take(slice(start, stop))
    # Whoever counts the rows to skip and says that a header follows has placed it.
    heads = above[:1] if header and options.skip_rows else above
    names = None if header is False else find_names(heads, shape.kinds, body)
    if names is not None:
        body = _without_repeats(body, names, shape, report)
    body = _without_comments(body, report)
    if titles := start - (names is not None):
        report.notes.append(f"Skipped {counted(titles, 'title or unit row')}.")
    _report_footer(below, int(cells.lines[stop - 1]), shape, report)
    remarks = "\n".join(" ".join(row) for row in above + below)
    columns = _columns(body, names)
    table = RawTable(columns, body.lines, cells.delimiter, names is not None, remarks)
    return replace(table, epoch=cells.epoch)


def _is_comment(cell: str) -> bool:
    return bool(_COMMENT.match(cell)) and not re.fullmatch(
        r"#[A-Z/0]+[!?]|#N/A|#{3,}", cell
    )


def _has_data(row: list[str]) -> bool:
    return any(kind_of(cell) in ("number", *_STAMPS) for cell in row)


def _without_blanks(cells: Cells, report: Report) -> Cells:
    filled = cells.filled()
    blank, used = np.flatnonzero(~filled.any(axis=1)), filled.any(axis=0)
    if len(blank):
        report.notes.append(f"Skipped {counted(len(blank), 'blank row')}.")
    return _without(cells if used.all() else cells.take(slice(None), used), blank)


def _without(cells: Cells, rows: Ints) -> Cells:
    return cells.take(np.delete(np.arange(len(cells)), rows)) if len(rows) else cells


def _first_row(shape: _Shape, header: bool | None, report: Report) -> int | None:
    top = range(min(len(shape.cells), _TOP) if shape.kinds else 0)
    tests = shape.is_typical, shape.is_data
    start = next((at for test in tests for at in top if test(at)), None)
    if start is None:
        return None
    # A few rows about the station may look like data, until the real header follows.
    for at in top[start + 1 : start + 4]:
        repeated = start and shape.cells.row(at) == shape.cells.row(start - 1)
        later = len(top) > 2 * at + 1 and shape.is_typical(at + 1)
        if later and shape.is_names(at) and not repeated:
            start = at + 1
    if header is not False and not shape.stamps and not _named(shape, start):
        if header or is_grid_row(shape.cells, start, shape.numbers, report):
            return start + 1
    while start and shape.is_data(start - 1):
        start -= 1
    return start


def _named(shape: _Shape, start: int) -> bool:
    """Whether the row above `start` names the columns."""
    if not start:
        return False
    row = shape.cells.row(start - 1)
    keys = shape.stamps + shape.numbers[1:]
    return (
        all(row[key] for key in keys)
        and len(set(row)) > len(keys) / 2
        and (not shape.is_data(start - 1))
    )


def _without_repeats(
    body: Cells, names: list[str], shape: _Shape, report: Report
) -> Cells:
    """Without the header where it comes again, as in exports that were joined."""
    key = (shape.stamps or shape.numbers)[0]
    words = {name for name in names if kind_of(name) == "text"}
    rows = body.starting_with(key, words)
    rows = rows[[cell in words for cell in body.texts(rows, key)]]
    for at in rows:
        again = body.row(at)
        if again != names and sorted(again) == sorted(names):
            raise DataError(
                f"line {body.lines[at]} repeats the header with the columns in another "
                "order. Give every part of the file the same columns."
            )
    if len(rows):
        report.notes.append(f"Skipped {counted(len(rows), 'repeated header')}.")
    return _without(body, rows)


def _without_comments(body: Cells, report: Report) -> Cells:
    rows = body.starting_with(0, "#")
    rows = rows[[_is_comment(cell) for cell in body.texts(rows, 0)]]
    if len(rows):
        report.notes.append(f"Skipped {counted(len(rows), 'comment')}.")
    return _without(body, rows)


def _report_footer(
    below: list[list[str]], last_line: int, shape: _Shape, report: Report
) -> None:
    if not below:
        return
    first = quoted(" ".join(filter(None, below[0])), 30)
    report.notes.append(f"Skipped {counted(len(below), 'footer row')}, from {first}.")
    numeric = [
        row
        for row in below
        if any(kind_of(row[at]) == "number" for at in shape.numbers)
        and not any(map(SUMMARY.fullmatch, row))
    ]
    if numeric:
        report.doubts.append(
            f"left out {counted(len(numeric), 'row')} with numbers but no stamp or "
            f"label below line {last_line}, such as "
            f"{quoted(' '.join(filter(None, numeric[0])))}. If those are readings, "
            "label them like the rest."
        )


def _columns(body: Cells, names: list[str] | None) -> list[Column]:
    """Named columns. One with no name goes by its number, counted from 1."""
    columns = []
    for at, filled in enumerate(body.filled().any(axis=0)):
        name = names[at] if names else ""
        if names and not name and not any(names[at:]):
            _refuse_overflow(body, at)
        elif name or filled:
            columns.append(Column(name or f"column {at + 1}", body.column(at)))
    return columns


def _refuse_overflow(body: Cells, at: int) -> None:
    """A number past the last name means that the row's cells may all have moved."""
    codes, distinct = factorized(body.column(at))
    for code, cell in enumerate(distinct):
        if kind_of(cell) == "number" and body.delimiter:
            row = np.argmax(codes == code)
            raise DataError(
                f"line {body.lines[row]} has more cells than the header has names: "
                f"{quoted(cell)} is left over. Put quotation marks round numbers "
                "and text that hold the separator, or name the column. If the file has "
                "no header, give header=False (--no-header)."
            )
