"""From one file or several, of any format, to one table."""

import csv
import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Set
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from ..curves.labels import show_some
from ..errors import DataError, about
from ..timing.calendar_text import month_number, weekday_number
from ..utils.limits import check_cells
from ..utils.text import counted
from .file_dates import with_file_date
from .formats.archives import ZIP, File, Unpacker
from .formats.dataframes import as_pandas, read_parquet, table_of
from .formats.folders import partition_keys
from .formats.json import is_json, read_json
from .formats.text import decode, split_text
from .formats.workbooks import split_workbook
from .headers import find_table
from .layouts.wide import transpose_if_needed
from .options import Options
from .report import Report
from .stacking import stacked
from .table import NoRowsError, Part, Table, joined_names, kind_of, shown_path

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"  # the first bytes of an .xls file
_WORD = re.compile(r"\d+(?:st|nd|rd|th)?|[^\W\d_]+")
_DATE_MARKS = re.compile(r"\d[-/. ]+\w+[-/., ]+\d")  # only such a cell is worth parsing
# The notes and the warnings on several files that are shown. A judgement: one screen.
_MOST_NOTES, _MOST_WARNINGS = 12, 5


def as_paths(given: Any) -> list[Any]:
    """The several paths, open files or tables in `given`, or else itself alone."""
    if isinstance(given, Set):
        given = sorted(given, key=str)
    elif isinstance(given, Iterator) and not hasattr(given, "read"):
        given = list(given)
    if not isinstance(given, (list, tuple)):
        return [given]
    if not given:
        raise DataError("the list of files is empty. Check the folder or the pattern.")
    kinds = (str, os.PathLike, pd.DataFrame)
    are_files = all(isinstance(x, kinds) or hasattr(x, "read") for x in given)
    return list(given) if are_files else [given]


def read_table(paths: list[Any], options: Options, report: Report) -> Table:
    """The rows of all `paths`, with their columns matched by name."""
    unpacker = Unpacker(report)
    for number, path in enumerate(paths, 1):
        held = as_pandas(path)
        if isinstance(held, (pd.DataFrame, pd.Series)):
            unpacker.files.append(File(f"table {number}", pd.DataFrame(held)))
        else:
            unpacker.add(path, among_others=len(paths) > 1)
    files = unpacker.files
    if len(files) == 1:
        report.notes += files[0].report.notes
        table = _table_in(files[0], options, report)
        if not (files[0].is_one_of_many and partition_keys(files[0].name)):
            return table
        return stacked([_as_part(table, files[0])], options, report)
    tables = list(_tables_in(files, options))
    if not tables:
        raise DataError(
            f"none of the {len(files):,} files has rows. Export them again."
        )
    _gather_reports(files, report)
    return stacked(tables, options, report)


def _table_in(file: File, options: Options, report: Report) -> Table:
    """The table in a file. Its content tells the format."""
    if isinstance(file.content, bytes) and not _is_binary(file.content):
        file.content = decode(file.take(), options, report)
    if isinstance(file.content, pd.DataFrame):
        _refuse(options, "a table in memory", "sheet", "encoding")
        table = table_of(file.take(), options, report)
    elif isinstance(file.content, bytes):
        table = _table_in_binary(file.take(), options, report)
    elif is_json(file.content, options.skip_rows):
        table = read_json(file.take, options, report)
    else:
        _refuse(options, "a file that is not a workbook", "sheet")
        cells = split_text(file.take(), options.skip_rows, report)
        table = find_table(cells, options, report)
    table = transpose_if_needed(table, options, report)
    return table if options.curve else with_file_date(table, file.name, report)


def _is_binary(data: bytes) -> bool:
    is_parquet = data.startswith(b"PAR1") and data.endswith(b"PAR1")
    return is_parquet or data.startswith((ZIP, _OLD_EXCEL))


def _table_in_binary(data: bytes, options: Options, report: Report) -> Table:
    if data.startswith(ZIP):
        cells = split_workbook(data, options.sheet, options.skip_rows, report)
        return find_table(cells, options, report)
    if data.startswith(_OLD_EXCEL):
        raise DataError(
            "the file is an old .xls workbook, or has a password. Save it as .xlsx or "
            "CSV."
        )
    _refuse(options, "a file that is not a workbook", "sheet")
    return table_of(read_parquet(data), options, report)


class NeedlessOptionError(DataError):
    """An option was given that this kind of file has no use for."""


def _refuse(options: Options, holder: str, *names: str) -> None:
    for name in names:
        if getattr(options, name) is not None:
            raise NeedlessOptionError(
                f"{holder} has no {name}. Leave out {name}= (--{name})."
            )


# Several files


def _tables_in(files: list[File], options: Options) -> Iterator[Table]:
    """The tables of `files`, in their order. Neighbours of one form share a table."""
    for file in files:
        if isinstance(file.content, bytes) and not _is_binary(file.content):
            with _naming(file):
                file.content = decode(file.take(), options, file.report)
    at = cells = 0
    while at < len(files):
        tables, at = _read_run(files, at, options)
        for table in filter(None, tables):
            cells += len(table.lines) * len(table.columns)
            check_cells(cells // len(table.columns), len(table.columns))
            yield table


def _read_run(
    files: list[File], start: int, options: Options
) -> tuple[Iterable[Table | None], int]:
    """The tables of one file and those of its form that follow, and where they end."""
    text, table = files[start].content, _read_alone(files[start], options)
    form = None if table is None else _Form.of(text, table)
    alike = [] if form is None else form.alike(files, start + 1)
    stop = start + 1 + len(alike)
    if form and alike and (joined := form.join(files[start], alike, options)):
        return [joined], stop
    return chain([table], (_read_alone(file, options) for file in alike)), stop


def _read_alone(file: File, options: Options) -> Table | None:
    """The table of one file among several. None if the file has no rows."""
    with _naming(file):
        try:
            return _as_part(_table_in(file, options, file.report), file)
        except NoRowsError:
            file.report.warn(
                "there are no rows, so the file was left out.", code="rows_left_out"
            )
            return None


def _as_part(table: Table, file: File) -> Table:
    parts, owners = (Part.of(file.name, table),), np.zeros(len(table.lines), np.int32)
    return replace(table, parts=parts, owners=owners)


@contextmanager
def _naming(file: File) -> Iterator[None]:
    try:
        yield
    except DataError as error:
        raise DataError(
            f"in {shown_path(file.name)}, {error} If this file is no part of the "
            "record, list the others without it."
        ) from None


def _gather_reports(files: list[File], report: Report) -> None:
    names = show_some([shown_path(os.path.basename(file.name)) for file in files], 3)
    report.notes.append(f"Joined {len(files):,} files: {names}.")
    notes = Counter(note for file in files for note in set(file.report.notes))
    for note in sorted(notes, key=lambda note: (-notes[note], note))[:_MOST_NOTES]:
        report.notes.append(f"In {counted(notes[note], 'file')}: {note}")
    warnings = [
        about(f"in {shown_path(file.name)}, ", warning)
        for file in files
        for warning in file.report.warnings
    ]
    report.warnings += warnings[:_MOST_WARNINGS]
    if rest := warnings[_MOST_WARNINGS:]:
        report.warn(
            f"{counted(len(rest), 'more warning')} about single files are not shown. "
            "Inspect a file alone to see its own.",
            code="more_warnings",
        )


class _Form:
    """The lines above and below the rows of a text file, as other files may share them.

    Finding a file's table takes far longer than splitting a day's rows. So files that
    differ only in their rows, and in the dates of their titles, are read as one text.
    """

    def __init__(self, text: str, table: Table) -> None:
        lines = text.rstrip().split("\n")
        first, last = table.lines[0] - 1, table.lines[-1]
        self._head, self._foot = lines[:first], lines[last:]
        self._body = "\n".join(lines[first:last])
        self._table, self._kinds = table, self._kinds_in(lines[first], table.delimiter)
        # The header must be the same to the letter, since its names may be numbers.
        name = table.columns[-1].name
        self._exact = [table.named and name in " ".join(x.split()) for x in self._head]

    @classmethod
    def of(cls, text: Any, table: Table) -> "_Form | None":
        """The form of a delimited file whose rows are its lines. None for any other."""
        plain = isinstance(text, str) and table.delimiter.strip(" ")
        if not plain or table.unit != "line" or (np.diff(table.lines) == 0).any():
            return None
        form = cls(text, table)
        return form if form._is_distinctive() else None

    def _is_distinctive(self) -> bool:
        """Whether the header and the rows can be told in another file."""
        if len(self._kinds) < len(self._table.columns):
            return False  # a column comes from the file's name or title
        if not self._table.named:
            return "date" in self._kinds
        return any(self._exact) and not {"date", "number"}.isdisjoint(self._kinds)

    @staticmethod
    def _kinds_in(line: str, delimiter: str) -> list[str]:
        """What a line's first cell holds, and which of the others are dates."""
        try:
            cells: list[str] = next(csv.reader([line], delimiter=delimiter), [""])
        except csv.Error:
            return []
        dated = [
            bool(_DATE_MARKS.search(x)) and kind_of(x) == "date" for x in cells[1:]
        ]
        return [kind_of(cells[0] if cells else ""), *("date" * x for x in dated)]

    def alike(self, files: list[File], start: int) -> list[File]:
        """The files from `start` on, up to the first that has another form."""
        stop = start
        while stop < len(files) and self._rows_of(files[stop].content) is not None:
            stop += 1
        return files[start:stop]

    def _rows_of(self, text: Any) -> str | None:
        """The lines of readings in `text`, if it has this form."""
        if not isinstance(text, str):
            return None
        *head, rest = text.rstrip().split("\n", len(self._head))
        body, *foot = rest.rsplit("\n", len(self._foot))
        if len(head) != len(self._head) or len(foot) != len(self._foot):
            return None
        for line, own, exact in zip(head, self._head, self._exact):
            if line != own and (exact or _outline(line) != _outline(own)):
                return None
        if list(map(_outline, foot)) != list(map(_outline, self._foot)):
            return None
        ends = body.partition("\n")[0], body.rpartition("\n")[2]
        kinds = [self._kinds_in(line, self._table.delimiter) for line in ends]
        return body if kinds == [self._kinds] * 2 and not body.count('"') % 2 else None

    def join(self, first: File, others: list[File], options: Options) -> Table | None:
        """The table of the form's own file and the `others`. None if it is refused.

        The files are then read one by one, which names the one at fault.
        """
        bodies = [self._body, *(self._rows_of(file.content) or "" for file in others)]
        starts = np.cumsum([0, *(body.count("\n") + 1 for body in bodies[:-1])])
        joined = File("", "\n".join([*self._head, *bodies, *self._foot, ""]))
        del bodies
        try:
            table = _table_in(joined, options, joined.report)
        except DataError:
            return None
        if joined_names(table.columns) != joined_names(self._table.columns):
            return None
        for file in others:
            file.take()
            file.report.notes += first.report.notes
        first.report.warnings += joined.report.warnings
        owners = np.searchsorted(starts + len(self._head), table.lines).clip(1) - 1
        return replace(
            table,
            lines=table.lines - starts[owners],
            parts=tuple(Part.of(file.name, table) for file in (first, *others)),
            owners=owners.astype(np.int32),
        )


def _outline(line: str) -> str:
    """A line without its numbers, months and weekdays."""
    return _WORD.sub(lambda word: "0" if _is_of_a_date(word[0]) else word[0], line)


def _is_of_a_date(word: str) -> bool:
    return bool(word[0].isdigit() or month_number(word) or weekday_number(word))
