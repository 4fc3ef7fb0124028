"""Text files as cells: their encoding, and their delimiter or alignment.

In aligned text, blanks keep their column.
"""

import csv
import io
import re
from collections import Counter
from dataclasses import replace

import numpy as np
from charset_normalizer import from_bytes

from ...errors import DataError, option
from ...timing.dates import UNPADDED
from ...utils.arrays import spread
from ...utils.report import Report
from ...utils.text import counted, quoted
from ..cells import Cells, check_skip
from ..headers import EUROSTAT_CORNER
from ..options import Options
from ..table import ENCODINGS, NoRowsError, kind_of

_DELIMITERS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}
# Commas and spaces also stand inside numbers and names, so their scores count for less.
# A judgement: commas lose a tie, and spaces must win clearly.
_HANDICAPS = {",": 0.95, " ": 0.6}
_OTHER_FORMATS = re.compile(
    r"\s*(<[!?][^>\n]*>?|<(html|head|body|table|div|meta|style)\b[^>\n]*>?" r"|%PDF.*)",
    re.IGNORECASE,
)
# The delimiter is chosen from this many characters of the file, and of each line. A
# judgement: enough to get past a long title, and to see dozens of cells.
_HEAD, _LINE = 2**18, 1000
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


def split_text(text: str, skip_rows: int, report: Report) -> Cells:
    """The cells of delimited or aligned text, below the first `skip_rows` lines."""
    if not text or text.isspace():
        raise NoRowsError("the file is empty. Export it again.")
    if other := _OTHER_FORMATS.match(text):
        raise DataError(
            f"the file starts with {quoted(other[1], 30)}, like a web page, XML or "
            "PDF rather than a table. Export it as CSV or .xlsx."
        )
    if skip_rows:
        check_skip(skip_rows, text.rstrip().count("\n") + 1, report)
        text = text.split("\n", skip_rows)[-1]
    head = text[:_HEAD].split("\n")
    if len(head) < 20:
        head = text[: 64 * _HEAD].split("\n")[:20]  # curves of very many points
    _refuse_series_archive(head)
    delimiter = _find_delimiter(head)
    report.notes.append(f"Cells separated by {_DELIMITERS.get(delimiter, 'spaces')}.")
    if delimiter == " ":
        return _split_aligned(text, skip_rows + 1)
    return _split_delimited(text, delimiter, skip_rows + 1)


def _refuse_series_archive(head: list[str]) -> None:
    """Refuse .tsf and .ts files, whose lines are whole series and not curves."""
    lines = [line.strip().lower() for line in head if line.strip()]
    if "@data" not in lines[:-1]:
        return
    attributes = sum(line.startswith("@attribute") for line in lines)
    # In ARFF, which is a table, each of a line's values has an attribute.
    if lines[lines.index("@data") + 1].count(",") >= attributes:
        raise DataError(
            "the file is an archive with a whole series in each line, as .tsf and .ts "
            "files are, and not a table. Convert it to one with a stamp, a series' "
            "name and a reading in each row."
        )


def _find_delimiter(head: list[str]) -> str:
    """The delimiter under which the most digits end up in numbers and stamps."""
    numeric = [line[:_LINE] for line in head if re.search(r"\d", line[:_LINE])]
    sample = [numeric[at] for at in spread(len(numeric), 30)]

    def score(delimiter: str) -> float:
        rows = [_split_line(line, delimiter) for line in sample]
        cells = [cell for row in rows if len(row) > 1 for cell in row]
        known = (x for x in cells if kind_of(x) != "text" or UNPADDED.fullmatch(x))
        parsed = "".join(known)
        return _HANDICAPS.get(delimiter, 1.0) * sum(map(str.isdigit, parsed))

    if any(EUROSTAT_CORNER.match(x) and x.count("\t") > 1 for x in head[:20]):
        return "\t"  # however many flags hide the numbers
    scores = {delimiter: score(delimiter) for delimiter in (*_DELIMITERS, " ")}
    best = max(scores, key=scores.__getitem__)
    if scores[best]:
        return best
    if sum(kind_of(line) == "date" for line in sample) > len(sample) / 2:
        return "\t"  # a log of events may have no other column
    filled = [line for line in head if line.strip()]
    first = next(iter(filled), "")
    raise (DataError if len(filled) > 3 else NoRowsError)(
        f"found no rows of readings below {quoted(first)}. "
        "The file needs a column of stamps and one of numbers, or a curve in each row."
    )


def _split_line(line: str, delimiter: str) -> list[str]:
    """The cells of one line, whatever the other lines hold."""
    if delimiter == " ":
        return [word.strip('"') for word in _WORD.findall(line)]
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))


def _split_delimited(text: str, delimiter: str, first_line: int) -> Cells:
    # A StringIO would take four bytes for each character.
    lines = io.TextIOWrapper(io.BytesIO(text.encode()), "utf-8")
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        cells = Cells.from_rows(reader, first_line, delimiter)
    except csv.Error:
        raise DataError(
            f"a cell of over {csv.field_size_limit():,} characters runs on to line "
            f"{first_line + reader.line_num - 1}. Close or remove the quotation mark "
            "that opens it."
        ) from None
    if reader.line_num == len(cells):
        return cells
    breaks = np.array(["".join(row).count("\n") for row in cells.grid])
    cells = replace(cells, lines=cells.lines + np.cumsum(breaks) - breaks)
    for at in np.flatnonzero(breaks):
        _refuse_swallowed(cells.row(at), delimiter, cells.lines[at])
    return cells


def _refuse_swallowed(row: list[str], delimiter: str, line: int) -> None:
    """Refuse a cell whose unclosed quotation mark took in rows of readings."""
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


# Aligned text is split at spaces.


def _split_aligned(text: str, first_line: int) -> Cells:
    """Split at spaces. The other rows show in which columns a row has its blanks."""
    lines = text.expandtabs().split("\n")
    rows = [_split_line(line, " ") for line in lines]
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
            names = _split_line(line.lstrip("# "), " ")
            rows[at] = [f"#{names[0]}", *names[1:]] if names else []
        elif row and len(row) != width:
            rows[at] = _refit(line, width, spans, at, first_line)
    return Cells.from_rows(rows, first_line, " ")


def _holds_readings(row: list[str]) -> bool:
    kinds = [kind_of(word) for word in row[:50]]
    return len(row) > 1 and "number" in kinds and 2 * kinds.count("text") <= len(kinds)


def _spans(lines: list[str]) -> list[tuple[int, int]]:
    """The first and last character of each column, as all the lines show them."""
    covered = np.zeros(max(map(len, lines), default=0) + 2, dtype=bool)
    for line in lines:
        for word in _WORD.finditer(line):
            covered[word.start() + 1 : word.end() + 1] = True
    edges = np.flatnonzero(np.diff(covered)).tolist()
    return list(zip(edges[::2], edges[1::2]))


def _refit(
    line: str, width: int, spans: list[tuple[int, int]], at: int, first_line: int
) -> list[str]:
    """The cells of a line that has more or fewer words than the table has columns."""
    row, apart = _split_line(line, " "), re.split(r" {2,}", line.strip())
    if len(apart) == width:
        return apart
    if len(row) == width + 1 and re.match(r"(?i)date time\b", " ".join(row)):
        return [f"{row[0]} {row[1]}", *row[2:]]
    if 0 < len(spans) == width and (placed := _by_position(line, spans)):
        return placed
    if not _holds_readings(row) or (kind_of(row[0]) == "text" and len(row) < width / 2):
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
    """Each word in the column that it stands under. None if that is unclear."""
    cells = [""] * len(spans)
    starts, ends = np.array(spans).T
    for word in _WORD.finditer(line):
        under = np.flatnonzero((starts < word.end()) & (ends > word.start()))
        if len(under) != 1:
            return None
        cells[under[0]] = f"{cells[under[0]]} {word[0]}".strip()
    return cells


def decode(data: bytes, options: Options, report: Report) -> str:
    """The text in `data`, with plain line ends."""
    encoding = options.encoding or _detect_encoding(data, options, report)
    try:
        text = data.decode(encoding)
    except LookupError:
        raise DataError(
            f"{quoted(encoding)} is not a text encoding. Try utf-8, utf-16 or cp1252."
        ) from None
    except UnicodeError as error:
        raise DataError(
            f"the file is not valid {encoding} ({error}). If it is binary, save it as "
            f"CSV, .xlsx or Parquet. If not, correct {option('encoding')}."
        ) from None
    # Joined exports each carry a byte order mark, and DOS and loggers pad the end.
    text = text.replace("\ufeff", "").rstrip("\x00\x1a")
    if "\x00" in text:
        raise DataError(
            "the file is binary, not a table of text. Save it as CSV, .xlsx or "
            f"Parquet, or name its encoding with {option('encoding')}."
        )
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text


def _detect_encoding(data: bytes, options: Options, report: Report) -> str:
    """The best of the encodings that charset_normalizer finds to fit.

    Its own threshold and ranking would garble some valid UTF-8 or Western text.
    """
    fits = {
        name: ("utf_8" != name, match.chaos, "cp1252" != name)
        for match in from_bytes(data, cp_isolation=ENCODINGS, threshold=np.inf)
        for name in match.could_be_from_charset
    }
    encoding = min(fits, key=fits.__getitem__, default="utf_8")
    if encoding != "utf_8":
        report.notes.append(f"Text decoded as {encoding}.")
    # A name that was typed is found in any code page.
    if not encoding.startswith(("utf", "cp1252")) and str(options.value).isascii():
        report.warn(
            f"the file is not UTF-8, and its code page was guessed as {encoding}. If "
            f"its names look garbled, give {option('encoding')}.",
            code="encoding_assumed",
        )
    return encoding
