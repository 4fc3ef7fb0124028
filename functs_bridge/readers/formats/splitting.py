"""From text to cells: finding the delimiter."""

import re
from collections.abc import Callable

from ...errors import DataError
from ...utils.text import quoted
from ..report import Report
from .aligned import split_aligned, split_words
from .cells import KEYS_CORNER, Cells, check_skip, kind_of, spread
from .delimited import csv_rows, split_delimited

_DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}
# Commas and spaces also stand inside numbers and names, so they must win clearly.
_HANDICAPS = {",": 0.95, " ": 0.6}
_OTHER_FORMATS = re.compile(
    r"\s*(<[!?][^>\n]*>?|<(html|head|body|table|div|meta|style)\b[^>\n]*>?"
    r"|(\{\s*\"|\[\s*[\[{]|%PDF).*)",
    re.IGNORECASE,
)
_HEAD = 2**18  # characters in which the table must begin
_LINE = 1000  # characters of a line that are enough to judge it


def split_text(text: str, skip_rows: int, report: Report) -> Cells:
    """The cells of delimited or aligned text, below the first `skip_rows` lines."""
    if not text or text.isspace():
        raise DataError("the file is empty. Export it again.")
    if other := _OTHER_FORMATS.match(text):
        raise DataError(
            f"the file starts with {quoted(other[1], 30)}, like a web page, XML, JSON "
            "or PDF rather than a table. Export it as CSV or .xlsx."
        )
    if skip_rows:
        check_skip(skip_rows, text.rstrip().count("\n") + 1, report)
        text = text.split("\n", skip_rows)[-1]
    head = text[:_HEAD].split("\n")
    if len(head) < 20:
        head = text[: 64 * _HEAD].split("\n")[:20]  # curves of very many points
    delimiter = _find_delimiter(head)
    report.notes.append(f"Cells separated by {_DELIMITERS.get(delimiter, 'spaces')}.")
    if delimiter == " ":
        return split_aligned(text, skip_rows + 1)
    return split_delimited(text, delimiter, skip_rows + 1)


def _find_delimiter(head: list[str]) -> str:
    """The delimiter under which the most digits end up in numbers and stamps."""
    numeric = [line[:_LINE] for line in head if re.search(r"\d", line[:_LINE])]
    sample = [numeric[at] for at in spread(len(numeric), 30)]

    def score(delimiter: str) -> float:
        split: Callable[[str], list[str]] = (
            split_words
            if delimiter == " "
            else lambda line: next(csv_rows([line], delimiter))
        )
        return _HANDICAPS.get(delimiter, 1.0) * sum(
            sum(map(str.isdigit, cell))
            for row in map(split, sample)
            for cell in row
            if len(row) > 1 and kind_of(cell) != "text"
        )

    if any(KEYS_CORNER.match(x) and x.count("\t") > 1 for x in head[:20]):
        return "\t"  # however many flags hide the numbers
    scores = {delimiter: score(delimiter) for delimiter in (*_DELIMITERS, " ")}
    best = max(scores, key=scores.__getitem__)
    if scores[best]:
        return best
    first = next((line for line in head if line.strip()), "")
    raise DataError(
        f"found no rows of readings below {quoted(first)}. "
        "The file needs a column of stamps and one of numbers, or a curve in each row."
    )
