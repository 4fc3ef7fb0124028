"""Cutting text at a delimiter: by NumPy, and by `csv` where quotation is irregular."""

import csv
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from ...errors import DataError
from ...utils.arrays import Ints
from ...utils.text import counted
from .cells import Block, Cells, kind_of
from .packed import Bytes

_BLOCK = 2**18  # characters cut at a time
_QUOTE, _SPACE, _NEWLINE = b'" \n'


def split_delimited(text: str, delimiter: str, line: int) -> Cells:
    """The cells of `text`, which starts on `line`, as `csv` would give them."""
    return Cells.from_blocks(_blocks(text, delimiter, line), delimiter)


def csv_rows(lines: Iterable[str], delimiter: str) -> Any:
    """A `csv.reader` of the lines."""
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _blocks(text: str, delimiter: str, line: int) -> Iterator[Block]:
    start = 0
    while start < len(text):
        stop = _line_end(text, start + _BLOCK)
        block = _cut_plain(text[start:stop], delimiter, line)
        if block is None:
            block, stop = _cut_carefully(text, start, stop, delimiter, line)
        yield block
        start, line = stop, line + text.count("\n", start, stop)


def _line_end(text: str, start: int) -> int:
    return text.find("\n", start) + 1 or len(text)


def _cut_plain(text: str, delimiter: str, line: int) -> Block | None:
    """None unless every quotation mark stands at the edge of a cell on one line."""
    data = (text.removesuffix("\n") + "\n").encode("utf-8", "replace")
    codes = np.frombuffer(data, dtype=np.uint8)
    ends = np.flatnonzero((codes == ord(delimiter)) | (codes == _NEWLINE))
    quotes = np.flatnonzero(codes == _QUOTE)
    if len(quotes):
        inside = np.searchsorted(quotes, ends) % 2 == 1
        if (codes[ends[inside]] == _NEWLINE).any():
            return None
        ends = ends[~inside]
    starts = _past_spaces(codes, np.append(0, ends[:-1] + 1))
    widths = np.diff(np.flatnonzero(codes[ends] == _NEWLINE), prepend=-1)
    if len(quotes):
        quoted = (codes[starts] == _QUOTE) & (codes[ends - 1] == _QUOTE)
        if 2 * np.count_nonzero(quoted) != len(quotes):
            return None
        starts, ends = starts + quoted, ends - quoted
    return Block(data, starts, ends, widths, line + np.arange(len(widths)))


def _past_spaces(codes: Bytes, starts: Ints) -> Ints:
    spaced = codes[starts] == _SPACE
    if spaced.any():
        others = np.flatnonzero(codes != _SPACE)
        starts[spaced] = others[np.searchsorted(others, starts[spaced])]
    return starts


def _cut_carefully(
    text: str, start: int, stop: int, delimiter: str, line: int
) -> tuple[Block, int]:
    """The rows that begin before `stop`, and where the last of them ends."""
    end = start

    def following() -> Iterator[str]:
        nonlocal end
        while end < len(text):
            begin, end = end, _line_end(text, end)
            yield text[begin:end]

    reader = csv_rows(following(), delimiter)
    rows: list[list[str]] = []
    lines = [line]
    try:
        while end < stop:
            rows.append(next(reader))
            lines.append(line + reader.line_num)
            if lines[-1] > lines[-2] + 1:
                _refuse_swallowed(rows[-1], delimiter, lines[-2])
    except csv.Error:
        raise DataError(
            f"line {lines[-1]} starts a cell of over {csv.field_size_limit():,} "
            "characters. Close or remove the quotation mark that opens it."
        ) from None
    return Block.of_rows(rows, lines[:-1]), end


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
