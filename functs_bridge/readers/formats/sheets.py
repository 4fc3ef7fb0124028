"""Workbooks as cells and Parquet files as frames, to be read like any other table."""

import io
import itertools
import warnings
from typing import Any

import numpy as np
import pandas as pd

from ...curves.labels import show_some
from ...errors import DataError
from ...utils.limits import check_cells
from ...utils.text import quoted
from ..report import Report
from .cells import Cells, kind_of, text_of

_PEEK = 200  # rows that show whether a sheet holds the data


def split_workbook(data: bytes, sheet: str | int | None, report: Report) -> Cells:
    """The cells of one sheet of an .xlsx file, with formulas as last calculated."""
    try:
        import openpyxl
    except ImportError:
        raise DataError(
            "reading .xlsx needs openpyxl. Install it, or save the sheet as CSV."
        ) from None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles, which do not matter here
            book = openpyxl.load_workbook(
                io.BytesIO(data), read_only=True, data_only=True, keep_links=False
            )
            chosen = _choose_sheet(book.worksheets, sheet)
            rows = _rows(chosen, None)
    except DataError:
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise DataError(
            f"the workbook cannot be read ({quoted(error)}). Save it again as .xlsx "
            "or CSV."
        ) from None
    report.notes.append(f"Sheet {quoted(chosen.title)}.")
    return Cells.from_rows(rows, np.arange(1, len(rows) + 1))


def _choose_sheet(sheets: list[Any], wanted: str | int | None) -> Any:
    names = show_some([quoted(sheet.title) for sheet in sheets], 20)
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
    counts = [
        sum(kind_of(cell) == "number" for row in _rows(sheet, _PEEK) for cell in row)
        for sheet in sheets
    ]
    if sorted(counts)[-2] >= min(max(counts) / 4, 20):
        raise DataError(
            f"the workbook has the sheets {names}. Choose one with sheet= (--sheet)."
        )
    return sheets[int(np.argmax(counts))]


def _rows(sheet: Any, most: int | None) -> list[list[str]]:
    sheet.reset_dimensions()  # some writers state a wrong size
    rows: list[list[str]] = []
    width = 1
    for row in itertools.islice(sheet.iter_rows(values_only=True), most):
        width = max(width, len(row))
        check_cells(len(rows), width)
        rows.append([text_of(cell) for cell in row])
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
