"""From one file or several, of any format, to one table."""

import os
from collections import Counter
from collections.abc import Iterator, Set
from dataclasses import replace
from typing import Any

import pandas as pd

from ..curves.labels import show_some
from ..errors import DataError, about, option
from ..utils.frames import as_pandas
from ..utils.limits import check_cells
from ..utils.report import Report
from ..utils.text import counted
from .file_dates import with_file_date
from .formats.archives import ZIP, File, Unpacker
from .formats.dataframes import read_parquet, table_of
from .formats.folders import partition_keys
from .formats.json import is_json, read_json
from .formats.text import decode, split_text
from .formats.workbooks import split_workbook
from .headers import find_table
from .layouts.wide import transpose_if_needed
from .options import Options
from .stacking import stacked
from .table import NoRowsError, Part, Table, shown_path

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"  # the first bytes of an .xls file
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


def _refuse(options: Options, holder: str, *names: str) -> None:
    for name in names:
        is_saved = name == "sheet" and options.is_sheet_saved
        if getattr(options, name) is not None and not is_saved:
            raise DataError(f"{holder} has no {name}. Leave out {option(name)}.")


# Several files


def _tables_in(files: list[File], options: Options) -> Iterator[Table]:
    """The tables of those `files` that have rows."""
    cells = 0
    for file in files:
        if table := _read_alone(file, options):
            cells += len(table.lines) * len(table.columns)
            check_cells(cells // len(table.columns), len(table.columns))
            yield table


def _read_alone(file: File, options: Options) -> Table | None:
    """The table of one file among several. None if the file has no rows."""
    try:
        return _as_part(_table_in(file, options, file.report), file)
    except NoRowsError:
        message = "there are no rows, so the file was left out."
        file.report.warn(message, code="rows_left_out")
        return None
    except DataError as error:
        raise DataError(
            f"in {shown_path(file.name)}, {error} If this file is no part of the "
            "record, list the others without it."
        ) from None


def _as_part(table: Table, file: File) -> Table:
    return replace(table, parts=(Part.of(file.name, table),))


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
