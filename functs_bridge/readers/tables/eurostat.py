r"""Eurostat's tables, whose first cell holds all the keys: `unit,sex,geo\time`."""

import re

import numpy as np

from ...errors import DataError
from ...utils.text import counted, quoted
from ..formats.cells import KEYS_CORNER, Cells
from ..formats.packed import Texts, Written, factorized
from ..report import Report
from .table import Column, RawTable

_TOP = 20  # rows in which the header must stand
_FLAGGED = re.compile(r"([-+]?[\d.,]+(?:[eE][-+]?\d+)?|:) ?[a-zA-Z@|]{1,5} *")


def keyed_table(cells: Cells, report: Report) -> RawTable | None:
    """A column for each key, and numbers without flags. None for any other table."""
    corners = [KEYS_CORNER.fullmatch(x.strip()) for x in cells.texts(slice(_TOP), 0)]
    start = next((at for at, corner in enumerate(corners) if corner), None)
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
        raise DataError("the file has a header, but no rows below it. Export it again.")
    columns, flags = _key_columns(body, keys), 0
    for at in np.flatnonzero(cells.filled()[start])[1:]:
        readings, count = _without_flags(body.column(at))
        columns.append(Column(header[at], readings))
        flags += count
    report.notes.append(f"The first column holds the keys {', '.join(keys)}.")
    if flags:
        report.notes.append(f"Dropped the flags after {counted(flags, 'cell')}.")
    return RawTable(columns, body.lines, cells.delimiter, True, "")


def _key_columns(body: Cells, names: list[str]) -> list[Column]:
    codes, distinct = factorized(body.column(0))
    keys = [cell.strip().split(",") for cell in distinct]
    for code, parts in enumerate(keys):
        if len(parts) != len(names):
            raise DataError(
                f"line {body.lines[np.argmax(codes == code)]} starts with "
                f"{quoted(distinct[code])}, but the header names "
                f"{counted(len(names), 'key')}. Correct the line, or remove it."
            )
    return [
        Column(name, np.array(cells, dtype=object)[codes])
        for name, cells in zip(names, zip(*keys))
    ]


def _without_flags(cells: Written) -> tuple[Texts, int]:
    codes, distinct = factorized(cells)
    matches = [_FLAGGED.fullmatch(cell) for cell in distinct]
    bare = [match[1] if match else cell for match, cell in zip(matches, distinct)]
    flagged = np.array([match is not None for match in matches])
    return np.array(bare, dtype=object)[codes], np.count_nonzero(flagged[codes])
