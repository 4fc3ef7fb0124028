"""From text to cells: finding the delimiter, and cutting at it."""

import csv
import io
import re
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from ...errors import DataError
from ...utils.limits import check_cells
from ...utils.text import counted, quoted
from ..report import Report
from .aligned import split_aligned, split_words
from .cells import Cells, kind_of, spread

_DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}
# Commas and spaces also stand inside numbers and names, so they must win clearly.
_HANDICAPS = {",": 0.95, " ": 0.6}
_OTHER_FORMATS = re.compile(r"\s*(<[!?]|<html|<table|\{\s*\"|\[\s*[\[{]|%PDF)")
_HEAD = 2**18  # characters in which the table must begin
_BLOCK = 2**14  # rows; pandas pools equal cells, which is slow in larger blocks
_LINE = 1000  # characters of a line that are enough to judge it


def split_text(text: str, report: Report) -> Cells:
    """The cells of delimited or aligned text."""
    if not text or text.isspace():
        raise DataError("the file is empty. Export it again.")
    head = text[:_HEAD].split("\n")
    if len(head) < 20:
        head = text[: 64 * _HEAD].split("\n")[:20]  # curves of very many points
    if _OTHER_FORMATS.match(text[:100]):
        raise DataError(
            f"the file starts with {quoted(head[0], 30)}, like a web page, XML, JSON "
            "or PDF rather than a table. Export it as CSV or .xlsx."
        )
    delimiter = _find_delimiter(head)
    report.notes.append(f"Cells separated by {_DELIMITERS.get(delimiter, 'spaces')}.")
    if delimiter == " ":
        return split_aligned(text)
    lines = text.count("\n") + (not text.endswith("\n"))
    width = 1 + max(line.count(delimiter) for line in head)
    check_cells(lines, width)
    try:
        cells = _split_quickly(text, delimiter, width)
        if len(cells) == lines:
            return cells
    except pd.errors.ParserError:
        pass
    return _split_carefully(text, delimiter)


def _find_delimiter(head: list[str]) -> str:
    """The delimiter under which the most digits end up in numbers and stamps."""
    numeric = [line[:_LINE] for line in head if re.search(r"\d", line[:_LINE])]
    sample = [numeric[at] for at in spread(len(numeric), 30)]

    def score(delimiter: str) -> float:
        split: Callable[[str], list[str]] = (
            split_words
            if delimiter == " "
            else lambda line: next(_reader([line], delimiter))
        )
        return _HANDICAPS.get(delimiter, 1.0) * sum(
            sum(map(str.isdigit, cell))
            for row in map(split, sample)
            for cell in row
            if len(row) > 1 and kind_of(cell) != "text"
        )

    scores = {delimiter: score(delimiter) for delimiter in (*_DELIMITERS, " ")}
    best = max(scores, key=scores.__getitem__)
    if scores[best]:
        return best
    first = next((line for line in head if line.strip()), "")
    raise DataError(
        f"found no rows of readings below {quoted(first)}. "
        "The file needs a column of stamps and one of numbers, or a curve in each row."
    )


def _reader(lines: Iterable[str], delimiter: str) -> Any:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _split_quickly(text: str, delimiter: str, width: int) -> Cells:
    # A first line of the full width lets pandas pad every shorter one. It does not
    # check the length of a block's first row, so a spare column shows any overflow.
    ruler = delimiter.join(map(str, range(width + 1))) + "\n"
    with pd.read_csv(
        io.BytesIO((ruler + text).encode("utf-8", "replace")),
        sep=delimiter,
        dtype=object,
        na_filter=False,
        skip_blank_lines=False,
        skipinitialspace=True,
        low_memory=False,
        chunksize=_BLOCK,
    ) as reader:
        grid = np.concatenate([block.to_numpy().T for block in reader], axis=1)
    return Cells(list(grid), np.arange(1, grid.shape[1] + 1), delimiter)


def _split_carefully(text: str, delimiter: str) -> Cells:
    """For very ragged rows and for cells that span lines."""
    reader = _reader(io.StringIO(text), delimiter)
    rows: list[list[str]] = []
    lines = [1]
    try:
        for row in reader:
            if reader.line_num > lines[-1]:
                _refuse_swallowed(row, delimiter, lines[-1])
            rows.append(row)
            lines.append(reader.line_num + 1)
    except csv.Error:
        raise DataError(
            f"line {lines[-1]} starts a cell of over {csv.field_size_limit():,} "
            "characters. Close or remove the quotation mark that opens it."
        ) from None
    return Cells.from_rows(rows, lines[:-1], delimiter)


def _refuse_swallowed(row: list[str], delimiter: str, line: int) -> None:
    inside = [part.split(delimiter) for cell in row for part in cell.split("\n")[1:]]
    swallowed = sum(
        sum(kind_of(cell.strip('"')) in ("number", "date") for cell in cells) > 1
        for cells in inside
    )
    if swallowed:
        raise DataError(
            f"a quotation mark opens on line {line} and takes in "
            f"{counted(swallowed, 'row')} of readings below it. Close or remove it."
        )
