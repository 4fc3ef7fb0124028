"""Text whose columns are set apart by spaces."""

import re
from collections import Counter

import numpy as np

from ...errors import DataError
from ...utils.text import quoted
from .cells import Cells, kind_of, spread

# A stamp keeps its time, and a term its unit, across a single space.
_WORD = re.compile(
    r"""
    "[^"]*"
    |(?:\d{1,4}[-/.]\d\d?[-/.]\d{1,4}|\d\d?\ [A-Za-z]{3,9}\ \d{4})
     (?:\ \d\d?:\d\d\S*(?:\ [AP]M\b)?)?(?!\S)
    |\d+\ (?:Mo|Yr)\b
    |\S+""",
    re.VERBOSE,
)
_YEARS = re.compile(r"\s*\d{4}\s+\d{4}\s*")  # climate indices open with their span


def split_words(line: str) -> list[str]:
    """The cells of one line, taken by themselves."""
    return [word.strip('"') for word in _WORD.findall(line)]


def split_aligned(text: str, first_line: int) -> Cells:
    """Cut at spaces. Where a row has blanks, the other rows show which columns."""
    lines = text.expandtabs().split("\n")
    rows = [split_words(line) for line in lines]
    sample = [at for at in spread(len(rows), 300) if _holds_readings(rows[at])]
    widths = Counter(len(rows[at]) for at in sample)
    spans = _spans([lines[at] for at in sample])
    width = max(widths, key=widths.__getitem__, default=0)
    if len(spans) > width and len(spans) in widths:
        width = len(spans)  # most rows have blanks
    for at, (line, row) in enumerate(zip(lines, rows)):
        if width > 2 and (len(row) == 1 or (not at and _YEARS.fullmatch(line))):
            rows[at] = [f"# {line.strip()}"]
        elif line.lstrip().startswith("#"):
            names = split_words(line.lstrip("# "))
            rows[at] = [f"#{names[0]}", *names[1:]] if names else []
        elif row and len(row) != width:
            rows[at] = _refit(line, row, width, spans, at, first_line)
    return Cells.from_rows(rows, first_line, " ")


def _holds_readings(row: list[str]) -> bool:
    kinds = [kind_of(word) for word in row[:50]]
    return len(row) > 1 and "number" in kinds and 2 * kinds.count("text") <= len(kinds)


def _spans(lines: list[str]) -> list[tuple[int, int]]:
    """The stretches of characters that the lines' cells cover between them."""
    covered = np.zeros(max(map(len, lines), default=0) + 2, dtype=bool)
    for line in lines:
        for word in _WORD.finditer(line):
            covered[word.start() + 1 : word.end() + 1] = True
    edges = np.flatnonzero(np.diff(covered)).tolist()
    return list(zip(edges[::2], edges[1::2]))


def _refit(
    line: str,
    row: list[str],
    width: int,
    spans: list[tuple[int, int]],
    at: int,
    first_line: int,
) -> list[str]:
    """The cells of a line that has more or fewer words than the table has columns."""
    apart = re.split(r" {2,}", line.strip())
    if len(apart) == width:
        return apart
    if len(row) == width + 1 and re.match(r"(?i)date time\b", " ".join(row)):
        return [f"{row[0]} {row[1]}", *row[2:]]
    if 0 < len(spans) == width and (placed := _by_position(line, spans)):
        return placed
    if not _holds_readings(row) or (
        len(row) < width and kind_of(row[0]) == "text" and len(row) < width / 2
    ):
        return row if len(row) < width else [line.strip()]
    if not at and len(row) == width - 1:
        return ["", *row]  # R writes no name over the row labels
    raise DataError(
        f"line {first_line + at} has {len(row)} cells where the others have {width}, "
        f"and the spaces do not show which belongs where: {quoted(line.strip())}. "
        "Write NA for each missing reading, and put quotation marks round text with "
        "spaces."
    )


def _by_position(line: str, spans: list[tuple[int, int]]) -> list[str] | None:
    cells = [""] * len(spans)
    starts, ends = np.array(spans).T
    for word in _WORD.finditer(line):
        under = np.flatnonzero((starts < word.end()) & (ends > word.start()))
        if len(under) != 1:
            return None
        cells[under[0]] = f"{cells[under[0]]} {word[0]}".strip()
    return cells
