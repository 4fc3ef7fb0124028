"""Finding the header and the rows of data among titles, comments and footers."""

import re
from collections import Counter
from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..curves.grids import find_points
from ..errors import DataError, spelled
from ..timing.zones import stated_zone
from ..utils.arrays import Floats, Ints, Texts, spread
from ..utils.report import Report
from ..utils.text import counted, quoted
from .cells import Cells
from .options import Options
from .table import Column, Kind, NoRowsError, Table, kind_of, usual_kind
from .values.numbers import parse_numeral

TOTAL_NAME = re.compile(
    r"(grand |sub|daily |monthly )?(totals?|sums?|summe|gesamt|mean|average|avg|median"
    r"|min(imum)?|max(imum)?|count|std)\b(?![- _]?\d\d?$).{0,20}",
    re.IGNORECASE,
)
TIME_NAME = re.compile(r"date|time|zeit|datum|fecha|year|hour|day", re.IGNORECASE)
LABEL_NAME = re.compile(
    r"(.* )?(year|jahr|id|index|curve|label|name|day|week|date|row|no)"
)
EUROSTAT_CORNER = re.compile(r"(\w+(?:,\w+)*)\\\w+")  # unit,sex,geo\time
_UNIT = re.compile(
    r"[(\[].*[)\]]|.{0,6}/.{1,6}|.{0,3}[%°].{0,3}|[kmg]?wh?|pp[mb]|deg ?[cf]|units?"
    r"|[ymdhs]{2,4}[-/.: ][-ymdhs/.: ]+|utc|ts|avg|smp|text|number|float|\d+[sdn]|-",
    re.IGNORECASE,
)
# The units of readings, where `_UNIT` also has those of stamps and names of types.
_MEASURE = re.compile(
    r"[(\[][^-].{0,15}[)\]]|[^\W\d]{1,6}[23]?/[^\W\d].{0,5}|.{0,3}[%°].{0,3}"
    r"|[kmg]?(wh?|varh?|va|pa|v|a|j)|hpa|mbar|mm|m[3³]|pp[mb]|deg ?[cf]",
    re.IGNORECASE,
)
# A spreadsheet's errors, such as #N/A and ####, are no comments.
_COMMENT = re.compile(r"#(?!\d|(?:[A-Z/0]+[!?]|N/A|#{2,})\Z)")
_ZONE_KEY = re.compile(r"time[ _]?zone|utc_offset_seconds", re.IGNORECASE)
_UTC = re.compile(r"[(\[]?(UTC|GMT)\b.{0,8}")
_NO_ROWS = "the file has a header, but no rows below it. Export it again."
_STAMP_KINDS = ("date", "time")
_FLAGGED = re.compile(r"([-+]?[\d.,]+(?:[eE][-+]?\d+)?|:) ?[a-zA-Z@|]{1,5} *")
# How far to look, in rows. These are judgements. They are generous, and bound the work
# on a file that holds no table.
_TOP = 2000  # from the top, for the first row of data
_EUROSTAT_TOP = 20  # from the top, for Eurostat's header
_NEAREST = 4  # above the data, for the names
_FURTHEST = 100  # likewise, where rows of settings stand between


def find_table(cells: Cells, options: Options, report: Report) -> Table:
    """The table in `cells`."""
    cells, header = _without_blanks(cells, report), options.header
    if header is not False and len(cells) and (keyed := _eurostat_table(cells, report)):
        return keyed
    shape = _Shape(cells) if len(cells) else None
    start = None if shape is None else _first_row(shape, header, report)
    if shape is None or start is None:
        seen = quoted(" ".join(cells.row(0)).strip()) if len(cells) else "blank"
        raise (DataError if len(cells) > 3 else NoRowsError)(
            f"found no rows of readings; the first row is {seen}. The file needs a "
            "column of stamps and one of numbers, or one curve in each row."
        )
    stop = len(cells)
    while stop > start and not shape.is_data(stop - 1):
        stop -= 1
    if stop == start:
        raise NoRowsError(_NO_ROWS)
    above = [cells.row(at) for at in range(start)]
    below = [cells.row(at) for at in range(stop, min(len(cells), stop + _TOP))]
    body = cells.take(slice(start, stop))
    # Whoever counts the rows to skip and says that a header follows has placed it.
    heads = above[:1] if header and options.skip_rows else above
    found = None if header is False else _find_names(heads, shape.kinds, body)
    names, names_row = found or (None, -1)
    if names is not None:
        body = _without_repeats(body, names, shape, report)
    body, comments = _without_comments(body, report)
    if titles := start - (names is not None):
        report.notes.append(f"Skipped {counted(titles, 'title or unit row')}.")
    _report_footer(below, int(cells.lines[stop - 1]), shape, report)
    others = [row for at, row in enumerate(above) if at != names_row]
    remarks = "\n".join(_as_remarks(others + comments + below))
    columns, named = _columns(body, names, _find_units(above, names)), names is not None
    return Table(columns, body.lines, body.delimiter, named, remarks, epoch=body.epoch)


class _Shape:
    """What a row of data looks like in this file."""

    def __init__(self, cells: Cells) -> None:
        self.cells = cells
        count = int(np.clip(20_000 // cells.width, 12, 200))
        rows = [cells.row(at) for at in spread(len(cells), count)]
        rows = [row for row in rows if not _COMMENT.match(row[0]) and _has_data(row)]
        stamped = [row for row in rows if "date" in map(kind_of, row[:8])]
        if len(stamped) >= max(3, len(rows) / 4):
            rows = stamped
        self.kinds: list[Kind] = [usual_kind(column) for column in zip(*rows)]
        self.stamps = [at for at, kind in enumerate(self.kinds) if kind in _STAMP_KINDS]
        self.numbers = [at for at, kind in enumerate(self.kinds) if kind == "number"]

    def _count(self, row: list[str], *kinds: str) -> int:
        return sum(kind_of(row[at]) in kinds for at in self.numbers)

    def is_data(self, at: int) -> bool:
        """Whether a row is data. A faulty one counts too, so that it gets reported."""
        row = self.cells.row(at)
        if _COMMENT.match(row[0]) or self._is_total(row[0]):
            return False
        numbers = self._count(row, "number")
        if self.stamps:
            return any(
                kind_of(row[key]) in _STAMP_KINDS
                or (numbers and row[key][:1].isdigit())
                for key in self.stamps
            )
        if self.kinds[0] == "number" and kind_of(row[0]) == "text":
            return bool(numbers and row[0][0].isdigit())
        return numbers >= max(1, self._count(row, "text", *_STAMP_KINDS))

    def _is_total(self, cell: str) -> bool:
        """Whether a word such as Total is an exception in the first column."""
        if not TOTAL_NAME.fullmatch(cell):
            return False
        return self.cells.texts(spread(len(self.cells), 20), 0).count(cell) < 3

    def is_typical(self, at: int) -> bool:
        """Whether a row is data beyond doubt."""
        row = self.cells.row(at)
        if self.stamps:
            full = all(kind_of(row[key]) in _STAMP_KINDS for key in self.stamps[:2])
        else:
            full = 2 * self._count(row, "number") > len(self.numbers)
        return full and self.is_data(at) and not self._count(row, "text", "date")

    def is_names(self, at: int) -> bool:
        """Whether a row has a word for time over the stamps, and words over numbers."""
        row = self.cells.row(at)
        timely = any(TIME_NAME.search(row[key]) for key in self.stamps)
        return timely and self._count(row, "text") == len(self.numbers)


def _has_data(row: list[str]) -> bool:
    return any(kind_of(cell) in ("number", *_STAMP_KINDS) for cell in row)


def _without_blanks(cells: Cells, report: Report) -> Cells:
    blank = np.flatnonzero(~cells.grid[:, :1].astype(bool).any(axis=1))
    blank = blank[~cells.take(blank).filled().any(axis=1)]
    used = np.array([any(column) for column in cells.grid.T], dtype=bool)
    if len(blank):
        report.notes.append(f"Skipped {counted(len(blank), 'blank row')}.")
    return _without(cells if used.all() else cells.take(slice(None), used), blank)


def _without(cells: Cells, rows: Ints) -> Cells:
    return cells.take(np.delete(np.arange(len(cells)), rows)) if len(rows) else cells


def _first_row(shape: _Shape, header: bool | None, report: Report) -> int | None:
    """The first row of data, or None if there is none."""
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
        if header or _is_grid_row(shape.cells, start, shape.numbers, report):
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
    full = all(row[key] for key in keys) and len(set(row)) > len(keys) / 2
    return full and not shape.is_data(start - 1)


def _without_repeats(
    body: Cells, names: list[str], shape: _Shape, report: Report
) -> Cells:
    """`body` without repeats of the header, which joined exports have."""
    key = (shape.stamps or shape.numbers)[0]
    words = {name for name in names if kind_of(name) == "text"}
    rows = np.flatnonzero(np.isin(body.column(key), list(words)))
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


def _without_comments(body: Cells, report: Report) -> tuple[Cells, list[list[str]]]:
    rows = np.flatnonzero(body.column(0) < "$")  # a quick sieve for those with #
    rows = rows[[bool(_COMMENT.match(cell)) for cell in body.texts(rows, 0)]]
    if len(rows):
        report.notes.append(f"Skipped {counted(len(rows), 'comment')}.")
    return _without(body, rows), [body.row(at) for at in rows[:_TOP]]


def _as_remarks(rows: list[list[str]]) -> Iterator[str]:
    """Titles as lines. A small table about the site becomes a line for each value."""
    keys: list[str] = []
    for row in rows:
        cells = [cell for cell in row if cell]
        if len(cells) == len(keys) > 0:
            yield from map("{}: {}".format, keys, cells)
        elif _are_keys(cells):
            keys = cells
        elif cells and _UTC.fullmatch(cells[0]):  # in a row of units
            yield f"time zone: {cells[0]}"
        else:
            yield " ".join(cells)


def _are_keys(cells: list[str]) -> bool:
    """Whether a title's cells name a zone's column, and hold no zone themselves."""
    zones = [at for at, cell in enumerate(cells) if _ZONE_KEY.fullmatch(cell)]
    if not zones or (len(cells) < 3 and zones == [0]):
        return False
    return all(kind_of(x) == "text" and stated_zone(x) is None for x in cells)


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
        and not any(map(TOTAL_NAME.fullmatch, row))
    ]
    if numeric:
        report.warn(
            f"left out {counted(len(numeric), 'row')} with numbers but no stamp or "
            f"label below line {last_line}, such as "
            f"{quoted(' '.join(filter(None, numeric[0])))}. If those are readings, "
            "label them like the rest.",
            code="rows_left_out",
        )


def _columns(body: Cells, names: list[str] | None, units: list[str]) -> list[Column]:
    """Named columns. One with no name goes by its number, counted from 1."""
    columns = []
    for at in range(body.width):
        name = names[at] if names else ""
        if names and not name and not any(names[at:]):
            _refuse_overflow(body, at)
        elif name or any(body.column(at)):
            unit = units[at] if units else ""
            columns.append(Column(name or f"column {at + 1}", body.column(at), unit))
    return columns


def _find_units(above: list[list[str]], names: list[str] | None) -> list[str]:
    """Each column's unit, from a row of units near the data. Empty if there is none."""
    for row in above[-_NEAREST:] if names else ():
        cells = [cell for cell in row[1:] if cell]
        is_header = any(" ".join(x.split()) in (names or ()) for x in cells)
        units = [cell if _MEASURE.fullmatch(cell) else "" for cell in row]
        if not is_header and 2 * sum(map(bool, units[1:])) >= max(len(cells), 1):
            return [unit.strip("()[] ") for unit in units]
    return []


def _refuse_overflow(body: Cells, at: int) -> None:
    """Refuse a number past the last name: its row's cells may all have moved."""
    codes, distinct = pd.factorize(body.column(at))
    for code, cell in enumerate(distinct):
        if kind_of(cell) == "number" and body.delimiter:
            row = np.argmax(codes == code)
            raise DataError(
                f"line {body.lines[row]} has more cells than the header has names: "
                f"{quoted(cell)} is left over. Put quotation marks round numbers and "
                "text that hold the separator, or name the column. If the file has no "
                f"header, give {spelled('header=False', '--no-header')}."
            )


# Which of the rows above the data holds the columns' names.


def _find_names(
    above: list[list[str]], kinds: list[Kind], body: Cells
) -> tuple[list[str], int] | None:
    """The columns' names, and their row among those `above`. None if all are titles."""
    used = [at for at, kind in enumerate(kinds) if kind != "missing"]
    used = used if len(used) > 1 else list(range(len(kinds)))
    rows = [[row[0].lstrip("# "), *row[1:]] for row in above[-_FURTHEST:]]

    def merit(at: int) -> tuple[float, int]:
        names = [rows[at][column] for column in used]
        distinct = {name for name in names if name and not _UNIT.fullmatch(name)}
        timely = any(TIME_NAME.search(name) for name in names if len(name) < 30)
        return len(distinct) + timely / 2, at

    able = [at for at, row in enumerate(rows) if _could_name(row, used)]
    near = [at for at in able if at >= len(rows) - _NEAREST]
    full = [at for at in able if _names_all(rows[at], used, kinds)]
    if not any(_names_time(rows[at], used, kinds) for at in near):
        near += full[-1:]
    if not near:
        return None
    best = max(near, key=merit)
    names = [" ".join(name.split()) for name in rows[best]]
    if _lacks_corner(names, body):
        names = ["", *names[:-1]]
    row = len(above) - len(rows) + best
    return _made_distinct(names, above[:row]), row


def _could_name(row: list[str], used: list[int]) -> bool:
    filled = sum(bool(row[at]) for at in used)
    # A title stands alone in the first cell; a name over readings does not.
    return filled >= max(1 if not row[0] or len(row) == 1 else 2, len(used) / 3)


def _names_time(row: list[str], used: list[int], kinds: list[Kind]) -> bool:
    """Whether a row of distinct names has a word for time over the stamps."""
    stamps = [row[at] for at in used if kinds[at] in ("date", "time")]
    distinct = len({row[at] for at in used} - {""}) == len(used)
    return distinct and any(map(TIME_NAME.search, stamps))


def _names_all(row: list[str], used: list[int], kinds: list[Kind]) -> bool:
    """Whether a row is surely the header, however far above the data it stands."""
    worded = all(kind_of(row[at]) == "text" for at in used)
    return len(used) > 2 and worded and _names_time(row, used, kinds)


def _lacks_corner(names: list[str], body: Cells) -> bool:
    """Whether the names stand one place to the left, as R writes them."""
    if names[-1] or not all(names[:-1]) or not all(body.texts(slice(100), -1)):
        return False
    first = [cell.strip() for cell in body.texts(slice(100), 0)]
    counts = first == [str(number + 1) for number in range(len(first))]
    points = len(find_points(names[:-1])[1]) == len(names) - 1 > 1
    return counts or points or body.delimiter == " "


def _made_distinct(names: list[str], above: list[list[str]]) -> list[str]:
    """`names`, where those that repeat get a group's name from above, or a number."""
    counts = Counter(filter(None, names))
    doubled = [at for at, name in enumerate(names) if counts[name] > 1]
    for row in reversed(above[-20:] if doubled else []):
        groups = list(row)
        for at in range(1, len(groups)):
            groups[at] = groups[at] or groups[at - 1]  # a merged cell
        joined = {at: f"{groups[at]} {names[at]}".strip() for at in doubled}
        if len(set(joined.values())) == len(doubled):
            return [joined.get(at, name) for at, name in enumerate(names)]
    seen: Counter[str] = Counter()
    distinct = []
    for name in names:
        seen[name] += 1
        # A time that comes twice is the hour at which the clocks go back.
        plain = not name or seen[name] == 1 or kind_of(name) == "time"
        distinct.append(name if plain else f"{name} ({seen[name]})")
    return distinct


# Whether a first row of numbers is the grid or a curve.


def _is_grid_row(cells: Cells, at: int, columns: list[int], report: Report) -> bool:
    """Whether a first row of numbers names the points, rather than being a curve."""
    others = at + 1 + spread(len(cells) - at - 1, 30)
    if not len(others):
        return False
    row, corner = cells.row(at), cells.texts(others, 0)
    if not row[0] and all(corner) and all(row[c] for c in columns[1:]):
        return True
    if row[0].isalpha() and len(row[0]) == 1 and row[0] not in corner:
        columns = [c for c in columns if c]  # x or m, which elsewhere mark a gap
    first = _numbers(cells, at, columns)
    rest = np.array([_numbers(cells, other, columns) for other in others])
    rest = rest[~np.isnan(rest).all(axis=1)]
    steps = np.diff(first)
    if not len(rest) or not len(steps) or not ((steps > 0).all() or (steps < 0).all()):
        return False
    if columns[0] != 0:
        outlines = {_outline(cell) for cell in corner}
        odd = len(outlines) == 1 and _outline(row[0]) not in outlines
        if odd or LABEL_NAME.fullmatch(row[0].lower()):
            return True
    even = len(steps) > 1 and _is_even(first)
    alike = (np.diff(rest) * steps > 0).all(axis=1)
    evenly = np.mean([_is_even(other) for other in rest] & alike)
    if (even and evenly < 0.5) or _stands_apart(first, rest):
        report.notes.append("The first row of numbers is taken as the grid.")
        return True
    if len(steps) > 3 and alike.mean() < 0.1:
        report.warn(
            f"line {cells.lines[at]} was read as a curve, though its numbers run in "
            "order like a grid. Settle it with "
            f"{spelled('header=', '--header or --no-header')}.",
            code="layout_assumed",
        )
    return False


def _outline(cell: str) -> str:
    return re.sub(r"\d+", "0", cell.strip())


def _numbers(cells: Cells, at: int, columns: list[int]) -> Floats:
    numerals = [parse_numeral(cell.strip()) for cell in cells.texts(at, columns)]
    values = [numeral and numeral.value for numeral in numerals]
    return np.clip(np.array(values, dtype=float), -1e100, 1e100)


def _is_even(row: Floats) -> bool:
    steps = np.diff(row)
    return bool(np.ptp(steps) <= 0.06 * abs(steps.mean()))  # as after rounding


def _stands_apart(first: Floats, rest: Floats) -> bool:
    """Whether `first` is much further from the usual curve than any other row is."""
    known = ~np.isnan(rest).all(axis=0)
    if len(rest) < 5 or known.sum() < 3:
        return False
    centre = np.nanmedian(rest[:, known], axis=0)
    furthest = np.nanmean(np.abs(rest[:, known] - centre), axis=1).max()
    return bool(np.abs(first[known] - centre).mean() > 3 * furthest)


# Eurostat's tables, whose first cell holds all the keys, as in unit,sex,geo\time.


def _eurostat_table(cells: Cells, report: Report) -> Table | None:
    """A column for each key, and numbers without flags. None for any other table."""
    top = [cell.strip() for cell in cells.texts(slice(_EUROSTAT_TOP), 0)]
    start = next((at for at, x in enumerate(top) if EUROSTAT_CORNER.fullmatch(x)), None)
    # A path such as data\load may stand in a title, but not beside so many names.
    if start is None or cells.filled()[start].sum() < max(3, cells.width / 2):
        return None
    header = cells.row(start)
    keys = header[0].partition("\\")[0].split(",")
    if len(keys) == 1 and not header[0].lower().endswith(("\\time", "\\time_period")):
        return None
    body = cells.take(slice(start + 1, None))
    body = body.take(body.filled()[:, 1:].any(axis=1))
    if not len(body):
        raise DataError(_NO_ROWS)
    columns, flags = _key_columns(body, keys), 0
    for at in np.flatnonzero(cells.filled()[start])[1:]:
        readings, count = _without_flags(body.column(at))
        columns.append(Column(header[at], readings))
        flags += count
    report.notes.append(f"The first column holds the keys {', '.join(keys)}.")
    if flags:
        report.notes.append(f"Dropped the flags after {counted(flags, 'cell')}.")
    return Table(columns, body.lines, cells.delimiter, True, "")


def _key_columns(body: Cells, names: list[str]) -> list[Column]:
    codes, distinct = pd.factorize(body.column(0))
    keys = [cell.strip().split(",") for cell in distinct]
    for code, parts in enumerate(keys):
        if len(parts) != len(names):
            raise DataError(
                f"line {body.lines[np.argmax(codes == code)]} starts with "
                f"{quoted(distinct[code])}, but the header names "
                f"{counted(len(names), 'key')}. Correct the line, or remove it."
            )
    cells = np.array(keys, dtype=object)
    return [Column(name, cells[codes, at]) for at, name in enumerate(names)]


def _without_flags(cells: Texts) -> tuple[Texts, int]:
    codes, distinct = pd.factorize(cells)
    matches = [_FLAGGED.fullmatch(cell) for cell in distinct]
    bare = [match[1] if match else cell for match, cell in zip(matches, distinct)]
    flagged = np.array([match is not None for match in matches])
    return np.array(bare, dtype=object)[codes], np.count_nonzero(flagged[codes])
