"""JSON and JSON Lines as a table, wherever in the document the readings lie.

The readings may be records with plain or nested fields, parallel arrays, pairs or rows
with or without names, or an object with a key for each stamp. A record may hold more
records, which repeat its fields, or a list of values, which is a curve. Each line of
JSON Lines is a record or a whole page of them.

Null and an absent field are missing readings. A whole series in one list, with no stamp
for each value, is refused or gets a warning.
"""

import contextlib
import json
import re
from collections.abc import Callable
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from ...curves.labels import show_some
from ...errors import DataError, option
from ...utils import limits
from ...utils.report import Report
from ...utils.text import counted, quoted
from ..cells import check_skip
from ..options import Options
from ..table import Column, Content, NoRowsError, Table
from .json_rows import Rows, as_text, distinct_names, find_rows, is_nested, remarks_in

# Comments, or the fence of a block of Markdown, as JSON that was copied by hand has.
_PREAMBLE = re.compile(r"(?:\s*(?:(?://|#|```).*\n|/\*.*\*/)){0,50}")
_OPENING = re.compile(r"""\s*(\{\s*["}]|\[\s*([\[\]{"]|(-?[\d.]+|null)\s*,))""")
_SPACE = re.compile(r"[\s,]*")
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'[]{}"'))
_DOTNET_DATE = re.compile(r"/Date\((\d+)(?:[+-]\d{4})?\)/")  # Unix time in milliseconds
_LAST_PLACE = re.compile(r".+ (\d{1,6})")  # the name of a list's last value


def is_json(text: str, skip_rows: int) -> bool:
    """Whether `text` opens like a JSON document, below the rows to skip."""
    return bool(_OPENING.match(text, _start_of(text, skip_rows)))


def _start_of(text: str, skip_rows: int) -> int:
    start = 0
    for _ in range(min(skip_rows, text.count("\n")) if skip_rows else 0):
        start = text.find("\n", start) + 1
    preamble = _PREAMBLE.match(text, start)
    return preamble.end() if preamble else start


def read_json(take_text: Callable[[], str], options: Options, report: Report) -> Table:
    """The table in a document. The text is taken here, so that it is freed early."""
    document = _parse(take_text(), options.skip_rows, report)
    remarks = "\n".join(remarks_in(document))
    rows = _choose(list(find_rows(document, ())), remarks, options)
    del document
    where = f" under {quoted(rows)}" if rows.path else ""
    report.notes.append(f"JSON with {counted(len(rows), 'record')}{where}.")
    lines, paths = np.arange(1, len(rows) + 1), list(rows.fields)
    names = distinct_names(
        [".".join(path) or (rows.path or ("value",))[-1] for path in paths]
    )
    columns = []
    for path, name in zip(paths, names):
        column = Column(name, _content(rows.fields.pop(path)))
        unit = as_text(rows.units.get(name, rows.units.get("")))
        is_measured = unit and column.kind == "number"
        columns.append(replace(column, unit=unit) if is_measured else column)
    _doubt_lists(names, len(lines), report)
    named = not all(name.startswith("column ") for name in names)
    return Table(columns, lines, "", named, remarks, "record")


def _doubt_lists(names: list[str], records: int, report: Report) -> None:
    """Warn of a few records with long lists, which may be whole series."""
    places = [int(x[1]) + 1 for x in map(_LAST_PLACE.fullmatch, names) if x]
    length = max(places, default=0)
    is_a_day = length in (24, 25, 48, 50, 96, 100, 144, 288) and records > 1
    if len(places) >= length > max(2 * records, 24) and not is_a_day:
        report.warn(
            f"each record's list of {length:,} values, which have no stamps, was read "
            "as one curve. If a list is a whole series, give each value its stamp.",
            code="layout_assumed",
        )


def _content(values: list[Any]) -> Content:
    if type(values[0]) is str and _DOTNET_DATE.fullmatch(values[0]):
        values = [_DOTNET_DATE.sub(r"\1", as_text(value)) for value in values]
    types = set(map(type, values))
    with contextlib.suppress(OverflowError):
        if types <= {int, float, type(None)}:
            return np.array(values, dtype=np.int64 if types == {int} else float)
    if types == {str} and (text := "".join(values)).isascii() and "\0" not in text:
        return np.array(values, dtype=object)  # many times as fast as the line below
    return np.array(list(map(as_text, values)), dtype=object)


# From text to a document


def _parse(text: str, skip_rows: int, report: Report) -> Any:
    """The document in `text`, or a list of them where there are several."""
    if skip_rows:
        check_skip(skip_rows, text.rstrip().count("\n") + 1, report)
    if start := _start_of(text, skip_rows):
        above = "\n" * text.count("\n", 0, start)  # so that lines keep their numbers
        text = above + text[start:].rstrip().removesuffix("```")
    _check_depth(text)
    try:
        try:
            return json.loads(text, strict=False)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
        return _parse_several(text)
    except json.JSONDecodeError as error:
        is_cut = error.pos >= len(text.rstrip()) or "Unterminated" in error.msg
        raise DataError(
            f"the JSON is {'cut short' if is_cut else 'not valid'} at line "
            f"{error.lineno}, character {error.colno}: {error.msg.removesuffix(' at')}"
            ". Correct it, or fetch it again."
        ) from None
    except ValueError:
        raise DataError(
            "the JSON has a number of thousands of digits. Correct it."
        ) from None


def _parse_several(text: str) -> list[Any]:
    """JSON Lines, or any documents that follow one another."""
    try:  # several times as fast as the loop below, and the records share their keys
        documents: list[Any] = json.loads("[%s]" % text.strip().replace("\n", ","))
    except json.JSONDecodeError:
        documents, decoder, at = [], json.JSONDecoder(strict=False), 0
        while (gap := _SPACE.match(text, at)) and gap.end() < len(text):
            document, at = decoder.raw_decode(text, gap.end())
            documents.append(document)
    are_pages = all(type(x) is list and is_nested(x) for x in documents)
    return list(chain.from_iterable(documents)) if are_pages else documents


def _check_depth(text: str) -> None:
    """Refuse deep nesting before the parser, which would run out of stack, meets it."""
    data = text.encode("utf-8", "replace")
    if b"\\" in data:
        data = data.replace(b"\\\\", b"").replace(b'\\"', b"")
    marks = data.translate(None, _NOT_STRUCTURE).replace(b'""', b"")
    codes = np.frombuffer(marks, dtype=np.uint8)
    steps = np.zeros(256, dtype=np.int8)
    steps[list(b"[{")], steps[list(b"]}")] = 1, -1
    in_text = np.logical_xor.accumulate(codes == ord('"'))
    # The first depth past the limit comes before any that overflows.
    depths = np.cumsum(steps[codes[~in_text]], dtype=np.int8)
    if depths.max(initial=0) > limits.MAX_JSON_DEPTH:
        raise DataError(
            f"the JSON is nested more than {limits.MAX_JSON_DEPTH} levels deep, which "
            "is the limit. Keep only the part with the readings."
        )


# Which part of the document is the data


def _choose(found: list[Rows], remarks: str, options: Options) -> Rows:
    """The part that `sheet` names, or else the only one that has readings."""
    found = [rows for rows in found if len(rows) and rows.fields]
    if options.sheet is not None and found:
        return _named(found, str(options.sheet))
    dated = [rows for rows in found if rows.count("date", "time")]
    tables = [rows for rows in found if rows.count("number") and len(rows.fields) > 1]
    likely = [rows for rows in dated if rows.count("number")] or dated
    if max(map(len, likely), default=0) < 2:
        likely = [rows for rows in tables if len(rows) > 1] or likely or tables
    likely = [rows for rows in likely if len(rows) > 1] or likely
    if options.value is not None:
        likely = [rows for rows in likely if rows.has(str(options.value))] or likely
    if len(likely) > 1:
        raise DataError(
            f"the JSON has {len(likely)} lists that could be the data: "
            f"{_listed(likely)}. Choose one with {option('sheet')}."
        )
    if likely:
        return likely[0]
    if bare := [rows for rows in found if rows.count("number") and len(rows) > 4]:
        raise DataError(
            f"the JSON's values in {_listed(bare)} have no stamps. Give each its "
            "stamp, or make a pandas Series of them with pd.date_range."
        )
    says = (
        f", but says {quoted(remarks.replace(chr(10), '; '), 200)}" if remarks else ""
    )
    raise (DataError if found else NoRowsError)(
        f"the JSON has no list of readings{says}. Check the request that fetched it."
    )


def _named(found: list[Rows], name: str) -> Rows:
    wanted = name.strip().casefold()
    exact = [rows for rows in found if str(rows).casefold() == wanted]
    hits = exact or [x for x in found if str(x).casefold().endswith(f".{wanted}")]
    if exact or len(hits) == 1:
        return max(hits, key=len)
    raise DataError(
        f"the JSON has no single list {quoted(name)}. Give {option('sheet')} one of "
        f"{_listed(found)}."
    )


def _listed(found: list[Rows]) -> str:
    return show_some([f"{quoted(x)} ({counted(len(x), 'record')})" for x in found], 12)
