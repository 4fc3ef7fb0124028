"""Workbooks as cells and Parquet files as frames, to be read like any other table."""

import datetime
import io
import itertools
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...curves.labels import show_some
from ...errors import DataError, warn
from ...utils.limits import check_cells
from ...utils.text import quoted
from ..report import Report
from .cells import Cells, check_skip, kind_of, text_of
from .sheet_marks import fill_merged, formula_doubt

_PEEK = 200  # rows that show whether a sheet holds the data
_USUAL_EPOCH = datetime.datetime(1899, 12, 30)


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
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles, which do not matter here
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
    fill_merged(rows, xml, report)
    if doubt := formula_doubt(xml):
        warn(doubt)  # at once, since it may be the cause of an error to come
    if skip_rows:
        check_skip(skip_rows, len(rows), report)
    cells = Cells.from_rows(rows[skip_rows:], skip_rows + 1)
    return replace(cells, epoch=(reader.wb.epoch - _USUAL_EPOCH).days)


def _choose_sheet(sheets: list[Any], wanted: str | int | None, report: Report) -> Any:
    hidden = [sheet for sheet in sheets if sheet.sheet_state != "visible"]
    names = show_some(
        [quoted(sheet.title) + " (hidden)" * (sheet in hidden) for sheet in sheets], 20
    )
    if wanted is not None:
        for position, sheet in enumerate(sheets):
            if wanted == position or str(wanted).strip().lower() == (
                sheet.title.strip().lower()
            ):
                return sheet
        raise DataError(
            f"the workbook has no sheet {quoted(wanted)}. Give sheet= (--sheet) one of "
            f"{names}."
        )
    if len(sheets) == 1:
        return sheets[0]
    counts = [0 if sheet in hidden else _count_numbers(sheet) for sheet in sheets]
    if sorted(counts)[-2] >= min(max(counts) / 4, 20):
        raise DataError(
            f"the workbook has the sheets {names}. Choose one with sheet= (--sheet)."
        )
    if hidden:
        titles = show_some([quoted(sheet.title) for sheet in hidden])
        report.notes.append(f"Passed over what is hidden: {titles} (see --sheet).")
    return sheets[int(np.argmax(counts))]


def _count_numbers(sheet: Any) -> int:
    return sum(kind_of(cell) == "number" for row in _rows(sheet, _PEEK) for cell in row)


def _rows(sheet: Any, most: int | None) -> list[list[str]]:
    sheet.reset_dimensions()  # some writers state a wrong size
    whole_day = sheet.parent.epoch + datetime.timedelta(
        days=1
    )  # as 1904's clock has it
    rows: list[list[str]] = []
    width = 1
    for row in itertools.islice(sheet.iter_rows(values_only=True), most):
        width = max(width, len(row))
        check_cells(len(rows), width)
        rows.append(["24:00" if x == whole_day else text_of(x) for x in row])
    return rows


def read_parquet(data: bytes) -> pd.DataFrame:
    """The table in a Parquet file."""
    try:
        return pd.read_parquet(io.BytesIO(data))
    except ImportError:
        raise DataError(
            "reading Parquet needs pyarrow. Install it, or save the table as CSV."
        ) from None
    except Exception as error:  # each engine has errors of its own
        raise DataError(
            f"the Parquet file cannot be read ({quoted(error)}). Write it again."
        ) from None
