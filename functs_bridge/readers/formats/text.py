"""Text files as cells: their encoding, and their delimiter or alignment.

A column name that the user gives can settle a legacy code page. Otherwise Western text
is taken as cp1252, and any other guess gets a warning. In aligned text, blanks keep
their column.
"""

import codecs
import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from charset_normalizer import from_bytes

from ...errors import DataError
from ...utils.arrays import Ints
from ...utils.text import counted, quoted
from ..cells import Block, Bytes, Cells, check_skip, spread
from ..headers import EUROSTAT_CORNER
from ..options import Options
from ..report import Report
from ..table import NoRowsError, kind_of
from ..values.dates import UNPADDED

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
# Characters that are split at a time. A judgement that only bounds memory.
_BLOCK = 2**18
_QUOTE, _SPACE, _NEWLINE = b'" \n'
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

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CODE_PAGES = (
    "cp1252 cp1250 cp1251 cp1253 cp1254 cp1255 cp1256 cp1257 cp850 mac_roman cp932 "
    "gb18030 cp949 big5"
).split()
_NOT_WESTERN = re.compile(
    r"[^\x00-\x7f\xa0-\xff€‰–—‘’“”„…•™œŒ]|[\xc0-\xff]{3}|[\xa1-\xff]{4}"
)
# The second byte of an East Asian character may be any from @ up.
_WORD_BYTES = re.compile(
    rb"[A-Za-z\x80-\xff](?:[A-z\x80-\xff ]|(?<=[\x80-\xff])[@{|}~])*"
)
# The encoding is guessed from this many bytes. A judgement: they hold any header.
_SAMPLE = 2**16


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
    return Cells.from_blocks(_blocks(text, delimiter, skip_rows + 1), delimiter)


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
    return next(_csv_rows([line], delimiter))


# Delimited text is split by NumPy, or by `csv` where its quotation is irregular.


def _csv_rows(lines: Iterable[str], delimiter: str) -> Any:
    """A `csv.reader` of the lines."""
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _blocks(text: str, delimiter: str, line: int) -> Iterator[Block]:
    """The cells of `text`, which starts on `line`, as `csv` would give them."""
    start = 0
    while start < len(text):
        stop = _line_end(text, start + _BLOCK)
        block = _split_with_numpy(text[start:stop], delimiter, line)
        if block is None:
            block, stop = _split_with_csv(text, start, stop, delimiter, line)
        yield block
        start, line = stop, line + text.count("\n", start, stop)


def _line_end(text: str, start: int) -> int:
    return text.find("\n", start) + 1 or len(text)


def _split_with_numpy(text: str, delimiter: str, line: int) -> Block | None:
    """The cells, or None if some quotation mark is not at the edge of a cell."""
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


def _split_with_csv(
    text: str, start: int, stop: int, delimiter: str, line: int
) -> tuple[Block, int]:
    """The rows that begin before `stop`, and where the last of them ends."""
    end = start

    def following() -> Iterator[str]:
        nonlocal end
        while end < len(text):
            begin, end = end, _line_end(text, end)
            yield text[begin:end]

    reader = _csv_rows(following(), delimiter)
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


# Bytes become text with plain line ends, in an encoding that is given or guessed.


def decode(data: bytes, options: Options, report: Report) -> str:
    """The text in `data`, in the given encoding or the one that fits."""
    encoding = options.encoding or _marked_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise DataError(
            f"{quoted(encoding)} is not a text encoding. Try utf-8, utf-16 or cp1252."
        ) from None
    except UnicodeError as error:
        if encoding is not None or not isinstance(error, UnicodeDecodeError):
            raise DataError(
                f"the file is not valid {encoding} ({error}). If it is not cut short, "
                "name its encoding with encoding= (--encoding)."
            ) from None
        sample = data[max(error.start - _SAMPLE, 0) : error.start + _SAMPLE]
        encoding = _code_page(sample, options, report)
        text = data.decode(encoding, "replace")
    else:
        if encoding not in (None, "utf-8"):
            report.notes.append(f"Text decoded as {encoding}.")
    # Joined exports each carry a byte order mark, and DOS and loggers pad the end.
    text = text.replace("\ufeff", "").rstrip("\x00\x1a")
    if "\x00" in text:
        raise DataError(
            "the file is binary, not a table of text. Save it as CSV, .xlsx or "
            "Parquet, or name its encoding with encoding= (--encoding)."
        )
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    # Without its mark, UTF-16 still shows as a zero beside every digit.
    head = data[:_SAMPLE]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 3 > 10 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _code_page(sample: bytes, options: Options, report: Report) -> str:
    """The likeliest code page, from the words outside ASCII. Digits say nothing."""
    lenient = sample.decode("utf-8", "replace")
    if len(re.findall(r"[^\x00-\x7f]", lenient)) > 10 * lenient.count("\ufffd") > 0:
        return "utf-8"  # with a stray byte
    if encoding := _spelling_names(sample, options):
        report.notes.append(f"Text decoded as {encoding}, which has the given names.")
        return encoding
    words = dict.fromkeys(_WORD_BYTES.findall(sample))
    sample = b" ".join(word for word in words if not word.isascii())
    # A lone µ or ° is too little for statistics, and nearly always Western.
    if not _NOT_WESTERN.search(sample.decode("cp1252", "replace")):
        report.notes.append("Text decoded as cp1252 (see --encoding).")
        return "cp1252"
    best = from_bytes(sample, cp_isolation=_CODE_PAGES, threshold=0.5).best()
    encoding = _japanese(sample) or ("cp1252" if best is None else str(best.encoding))
    report.notes.append(f"Text decoded as {encoding}.")
    report.warn(
        f"the file is not UTF-8, and its code page was guessed as {encoding}, which "
        f"gives {quoted(sample.decode(encoding, 'replace'), 40)}. Confirm or correct "
        "that with encoding= (--encoding).",
        code="encoding_assumed",
    )
    return encoding


def _spelling_names(sample: bytes, options: Options) -> str | None:
    """The code page in which the file has the names that the user typed."""
    typed = [options.value, options.time, options.curve, options.point, options.where]
    words = [word for word in re.findall(r"\w{2,}", str(typed)) if not word.isascii()]
    for encoding in _CODE_PAGES if words else ():
        text = sample.decode(encoding, "replace")
        if all(word in text for word in words):
            return encoding
    return None


def _japanese(sample: bytes) -> str | None:
    """Shift JIS, if that gives words in kana. A header is too short for statistics."""
    text = sample.decode("cp932", "replace")
    return "cp932" if "\ufffd" not in text and re.search("[ぁ-ー]{2}", text) else None
