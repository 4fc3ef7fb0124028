"""Writing a table in the format that a file's name asks for.

In every format, text stays text: a spreadsheet never runs it as a formula.
"""

import bz2
import datetime
import gzip
import io
import json
import lzma
import math
import os
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import pandas as pd

from ..errors import DataError
from .output import IMAGE_SUFFIXES, atomic_path, printable, write_text
from .typing import FilePath

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
# Each takes the content and its name. None writes a time, so runs give equal files.
_COMPRESSORS: dict[str, Callable[[bytes, str], bytes]] = {
    ".gz": lambda data, name: gzip.compress(data, mtime=0),
    ".bz2": lambda data, name: bz2.compress(data),
    ".xz": lambda data, name: lzma.compress(data),
    ".zip": lambda data, name: _zipped(data, name),
}
_LIBRARIES = {".xlsx": ("openpyxl",), ".parquet": ("pyarrow", "fastparquet")}
# A file with such a name would be taken for what it is not.
_NOT_WRITTEN = (
    *".xls .xlsm .xlsb .ods .html .htm .xml .jsonl .ndjson".split(),
    *".7z .rar .tar .tgz .zst .lz4 .br".split(),
    *".arrow .feather .orc .h5 .hdf5 .nc .npy .npz .pkl .pickle .sqlite .db".split(),
)
_FOR_OTHER_FLAGS = {
    **dict.fromkeys(IMAGE_SUFFIXES, "a picture, use --plot"),
    **dict.fromkeys((".fb", ".rds"), "a model, use --save"),
}
_SHEET_ROWS = 1_048_576  # Excel's limit
_FIRST_SHEET_DAY = datetime.datetime(1900, 3, 1)  # Excel miscounts the days before


def write_table(frame: pd.DataFrame, path: FilePath | None) -> None:
    """Write `frame` without its index, or as CSV to standard output for None or "-".

    A name with no known ending gets CSV.
    """
    kind, compression = table_format(path or "-")
    content = _ENCODERS.get(kind, _csv)(frame)
    if isinstance(content, str) and not compression or path is None:
        return write_text(str(content), path)
    data = content.encode("utf-8", "replace") if isinstance(content, str) else content
    if compression:
        name = Path(path).stem + ("" if kind in _ENCODERS else ".csv")
        data = _COMPRESSORS[compression](data, name)
    with atomic_path(path) as temporary:
        temporary.write_bytes(data)


def table_format(path: FilePath, hint: str = "") -> tuple[str, str]:
    """The endings for the format and the compression, or a `DataError` with `hint`."""
    name = Path(os.fspath(path).lower())
    compression = name.suffix if name.suffix in _COMPRESSORS else ""
    kind = Path(name.stem).suffix if compression else name.suffix
    if kind in _NOT_WRITTEN or kind in _FOR_OTHER_FLAGS:
        other = f" For {_FOR_OTHER_FLAGS[kind]}." if kind in _FOR_OTHER_FLAGS else hint
        raise DataError(
            f"this table cannot be written as {kind}. End {os.fspath(path)} in one of "
            f"{', '.join(_ENCODERS)}.{other}"
        )
    if kind in _LIBRARIES and not any(map(find_spec, _LIBRARIES[kind])):
        raise DataError(
            f"writing {kind} needs {_LIBRARIES[kind][0]}. Install "
            f"functs-bridge[{kind[1:]}], or end {os.fspath(path)} in .csv."
        )
    return kind, compression


def _zipped(data: bytes, name: str) -> bytes:
    buffer, member = io.BytesIO(), zipfile.ZipInfo(name)
    member.external_attr = 0o644 << 16
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr(member, data, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def _csv(frame: pd.DataFrame, separator: str = ",") -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    safe = frame.set_axis(range(frame.shape[1]), axis=1)
    for position, dtype in enumerate(frame.dtypes):
        if dtype.kind not in "biufcmM":
            cells = [_no_formula(cell) for cell in safe[position]]
            safe[position] = pd.Series(cells, index=safe.index, dtype=object)
    header = [str(_no_formula(name)) for name in frame.columns]
    return str(
        safe.to_csv(sep=separator, index=False, header=header, lineterminator="\n")
    )


def _no_formula(cell: object) -> object:
    if not isinstance(cell, str):
        return cell
    # The csv module leaves a bare carriage return unquoted, and it would start a row.
    text = cell.replace("\r\n", "\n").replace("\r", "\n")
    formula = cell.startswith(_FORMULA_STARTS) or text.lstrip().startswith(
        _FORMULA_STARTS
    )
    return f"'{text}" if formula else text


def _rows(frame: pd.DataFrame) -> Iterator[list[object]]:
    """Each row as None, finite numbers, dates and text."""
    for row in frame.itertuples(index=False, name=None):
        yield [_plain(cell) for cell in row]


def _plain(cell: Any) -> object:
    if pd.isna(cell):
        return None
    if pd.api.types.is_integer(cell):
        return int(cell)
    if pd.api.types.is_float(cell) and math.isfinite(cell):
        return float(cell)
    return cell if isinstance(cell, datetime.datetime) else str(cell)


def _json(frame: pd.DataFrame) -> str:
    """A list with one object for each row. pandas' own would round, and lose zones."""
    names = list(map(str, frame.columns))
    encode = json.JSONEncoder(
        ensure_ascii=False, default=lambda t: t.isoformat()
    ).encode
    lines = [encode(dict(zip(names, row))) for row in _rows(frame)]
    return "[\n" + ",\n".join(lines) + "\n]\n"


def _xlsx(frame: pd.DataFrame) -> bytes:
    if len(frame) >= _SHEET_ROWS:
        raise DataError(
            f"a sheet holds {_SHEET_ROWS:,} rows with its header, and this table has "
            f"{len(frame):,}. Write .csv or .parquet."
        )
    book = import_module("openpyxl").Workbook(write_only=True)
    sheet = book.create_sheet("Results")
    sheet.freeze_panes = "A2"
    # A date in a column of the usual width shows as ####.
    for number in range(1, frame.shape[1] + 1):
        letter = import_module("openpyxl.utils").get_column_letter(number)
        sheet.column_dimensions[letter].width = 20
    new_cell = partial(import_module("openpyxl.cell").WriteOnlyCell, sheet)
    sheet.append([_sheet_cell(new_cell, str(name)) for name in frame.columns])
    for row in _rows(frame):
        sheet.append([_sheet_cell(new_cell, value) for value in row])
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def _sheet_cell(new_cell: Callable[[str], Any], value: object) -> object:
    if isinstance(value, datetime.datetime):
        if value.tzinfo is not None or value < _FIRST_SHEET_DAY:
            value = value.isoformat()
    if not isinstance(value, str):
        return value
    cell = new_cell(printable(value))  # XML has no place for control characters
    cell.data_type = "s"  # or "=1+1" would be a formula, and "#N/A" an error
    cell.quotePrefix = True  # and it stays text when someone edits the cell
    return cell


def _parquet(frame: pd.DataFrame) -> bytes:
    """A column has one type, so labels that are not numbers or dates become text."""
    typed = frame.rename(columns=str)
    for name, dtype in typed.dtypes.items():
        if dtype.kind not in "biufmM":
            typed[name] = typed[name].astype(object).map(str, na_action="ignore")
    return bytes(typed.to_parquet(index=False))


_ENCODERS: dict[str, Callable[[pd.DataFrame], str | bytes]] = {
    ".csv": _csv,
    ".tsv": partial(_csv, separator="\t"),
    ".json": _json,
    ".xlsx": _xlsx,
    ".parquet": _parquet,
}
