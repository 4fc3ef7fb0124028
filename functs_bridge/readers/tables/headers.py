"""Telling a header from data, and choosing among several rows of names."""

import re
from collections import Counter

import numpy as np

from ...curves.grids import find_points
from ...utils.arrays import Floats
from ..formats.cells import Cells, Kind, kind_of, spread
from ..report import Report
from ..values.numerals import parse_numeral

_UNIT = re.compile(
    r"[(\[].*[)\]]|.{0,6}/.{1,6}|.{0,3}[%°].{0,3}|[kmg]?wh?|pp[mb]|deg ?[cf]|units?"
    r"|[ymdhs]{2,4}[-/.: ][-ymdhs/.: ]+|utc|ts|avg|smp|text|number|float|\d+[sdn]|-",
    re.IGNORECASE,
)
TIME_NAME = re.compile(r"date|time|zeit|datum|fecha|year|hour|day", re.IGNORECASE)
LABEL_NAME = re.compile(
    r"(.* )?(year|jahr|id|index|curve|label|name|day|week|date|row|no)"
)
_NEAREST = 4  # rows above the data that may hold its names
_FURTHEST = 100  # likewise, where rows of settings stand between


def find_names(
    above: list[list[str]], kinds: list[Kind], body: Cells
) -> list[str] | None:
    """The columns' names, from the rows `above` the data. None if those are titles."""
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
    return _made_distinct(names, above[: len(above) - len(rows) + best])


def _could_name(row: list[str], used: list[int]) -> bool:
    filled = sum(bool(row[at]) for at in used)
    # A title stands alone in the first cell; a name over readings does not.
    return filled >= max(1 if not row[0] else 2, len(used) / 3)


def _names_time(row: list[str], used: list[int], kinds: list[Kind]) -> bool:
    """Whether a row of distinct names has a word for time over the stamps."""
    stamps = [row[at] for at in used if kinds[at] in ("date", "time")]
    distinct = len({row[at] for at in used} - {""}) == len(used)
    return distinct and any(map(TIME_NAME.search, stamps))


def _names_all(row: list[str], used: list[int], kinds: list[Kind]) -> bool:
    """Whether a row is the header even from afar. Two cells are often a remark."""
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
    """Names that repeat take their group's name from a row above, or else a number."""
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


def is_grid_row(cells: Cells, at: int, columns: list[int], report: Report) -> bool:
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
        report.doubts.append(
            f"line {cells.lines[at]} was read as a curve, though its numbers run in "
            "order like a grid. Settle it with header= (--header or --no-header)."
        )
    return False


def _outline(cell: str) -> str:
    return re.sub(r"\d+", "0", cell.strip())


def _numbers(cells: Cells, at: int, columns: list[int]) -> Floats:
    numerals = [parse_numeral(cell.strip()) for cell in cells.texts(at, columns)]
    values = [
        n and (n.with_comma if n.with_point is None else n.with_point) for n in numerals
    ]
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
