"""One sheet of an .xlsx workbook as cells."""

import datetime
import io
import itertools
import re
from dataclasses import replace
from typing import Any

import numpy as np

from ...curves.labels import show_some
from ...errors import DataError, ignoring_warnings, option, warn
from ...utils.limits import check_cells
from ...utils.report import Report
from ...utils.text import counted, quoted
from ..cells import Cells, check_skip
from ..table import kind_of, text_of

# The sheet with the data is chosen by the numbers in this many rows. A judgement: they
# reach past any title.
_PEEK = 200
_USUAL_EPOCH = datetime.datetime(1899, 12, 30)  # day 0 of Excel's serial numbers
# openpyxl drops merged ranges and formulas when it streams, so they come from the XML.
_MERGED = re.compile(rb"""mergeCell\s+ref=["']([A-Z]{1,3})(\d+):[A-Z]{1,3}(\d+)""")
_FORMULA = re.compile(
    rb"<(?:\w+:)?c(?P<cell>\s[^<>]*|)>\s*<(?:\w+:)?f\b[^<>]*(?:/>|>[^<]*</[\w:]+>)"
    rb"\s*(?:<(?:\w+:)?v\b[^<>/]*>(?P<value>[^<]*))?"
)
_ADDRESS = re.compile(rb"""\br=["'](\w+)""")
_AS_TEXT = re.compile(rb"""\bt=["']str""")
_RECALCULATE = "Open the workbook in a spreadsheet program, recalculate it and save it."


def split_workbook(
    data: bytes, sheet: str | int | None, skip_rows: int, report: Report
) -> Cells:
    """The cells of one sheet of an .xlsx file, with formulas as last calculated."""
    try:
        from openpyxl.reader.excel import ExcelReader
    except ImportError:
        raise DataError(
            "reading .xlsx needs openpyxl. Install it, or save the sheet as CSV."
        ) from None
    try:
        with ignoring_warnings():  # about styles, which do not matter here
            reader = ExcelReader(
                io.BytesIO(data), read_only=True, data_only=True, keep_links=False
            )
            reader.read()
            chosen = _choose_sheet(reader.wb.worksheets, sheet, report)
            rows = _rows(chosen, None)
            parts = {tab.name: part.target for tab, part in reader.parser.find_sheets()}
            xml = reader.archive.read(parts[chosen.title])
    except DataError:
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise DataError(
            f"the workbook cannot be read ({quoted(error)}). Save it again as .xlsx "
            "or CSV."
        ) from None
    report.notes.append(f"Sheet {quoted(chosen.title)}.")
    _fill_merged(rows, xml, report)
    _warn_of_formulas(xml)
    if skip_rows:
        check_skip(skip_rows, len(rows), report)
    cells = Cells.from_rows(rows[skip_rows:], skip_rows + 1)
    return replace(cells, epoch=(reader.wb.epoch - _USUAL_EPOCH).days)


def _choose_sheet(sheets: list[Any], wanted: str | int | None, report: Report) -> Any:
    hidden = [sheet for sheet in sheets if sheet.sheet_state != "visible"]
    titles = [quoted(sheet.title) + " (hidden)" * (sheet in hidden) for sheet in sheets]
    names = show_some(titles, 20)
    if wanted is not None:
        title = str(wanted).strip().lower()
        for position, sheet in enumerate(sheets):
            if wanted == position or title == sheet.title.strip().lower():
                return sheet
        raise DataError(
            f"the workbook has no sheet {quoted(wanted)}. Give {option('sheet')} one "
            f"of {names}."
        )
    if len(sheets) == 1:
        return sheets[0]
    counts = [0 if sheet in hidden else _count_numbers(sheet) for sheet in sheets]
    if sorted(counts)[-2] >= min(max(counts) / 4, 20):
        raise DataError(
            f"the workbook has the sheets {names}. Choose one with {option('sheet')}."
        )
    if hidden:
        passed = show_some([quoted(sheet.title) for sheet in hidden])
        report.notes.append(
            f"Passed over what is hidden: {passed} (see {option('sheet')})."
        )
    return sheets[int(np.argmax(counts))]


def _count_numbers(sheet: Any) -> int:
    return sum(kind_of(cell) == "number" for row in _rows(sheet, _PEEK) for cell in row)


def _rows(sheet: Any, most: int | None) -> list[list[str]]:
    sheet.reset_dimensions()  # some writers state a wrong size
    # 24:00 comes back as the day after the epoch.
    whole_day = sheet.parent.epoch + datetime.timedelta(days=1)
    rows: list[list[str]] = []
    width = 1
    for row in itertools.islice(sheet.iter_rows(values_only=True), most):
        width = max(width, len(row))
        check_cells(len(rows), width)
        rows.append(["24:00" if x == whole_day else text_of(x) for x in row])
    return rows


def _fill_merged(rows: list[list[str]], xml: bytes, report: Report) -> None:
    """Repeat a merged cell in each row that it spans.

    It is not repeated sideways, where a title would pass for a row of names.
    """
    count = 0
    for letters, top, bottom in _MERGED.findall(xml):
        column = sum((x - 64) * 26**n for n, x in enumerate(reversed(letters))) - 1
        span = rows[int(top) - 1 : int(bottom)]
        if len(span) > 1 and column < len(span[0]):
            count += 1
            for row in span[1:]:
                row += [""] * (column + 1 - len(row))
                row[column] = span[0][column]
    if count:
        report.notes.append(f"Repeated {counted(count, 'merged cell')} in each row.")


def _warn_of_formulas(xml: bytes) -> None:
    """Warn of formulas that a program wrote, and that were never calculated.

    The warning does not wait for the report, since it may explain an error to come.
    """
    empty, values, total = [], set(), 0
    for formula in _FORMULA.finditer(xml):
        total += 1
        values.add(formula["value"])
        if not formula["value"] and not _AS_TEXT.search(formula["cell"]):
            empty.append(formula["cell"])
    if empty:
        address = _ADDRESS.search(empty[0])
        first = f", first in {address[1].decode()}" if address else ""
        warn(
            f"the sheet has {counted(len(empty), 'formula')} with no stored value"
            f"{first}. Such cells count as blank. {_RECALCULATE}",
            code="uncalculated_formulas",
        )
    elif total > 1 and values == {b"0"}:
        warn(
            f"all {total:,} formulas of the sheet have the stored value 0, as when "
            f"they were never calculated. {_RECALCULATE}",
            code="uncalculated_formulas",
        )
