"""DataFrames and Parquet files as tables. Numbers and stamps keep their types."""

import importlib
import io
import re
from typing import Any

import numpy as np
import pandas as pd

from ...curves.grids import find_points, header_text
from ...errors import DataError
from ...timing.dates import are_years
from ...utils.frames import as_pandas
from ...utils.limits import check_cells
from ...utils.report import Report
from ...utils.text import quoted
from ..cells import check_skip
from ..headers import LABEL_NAME, TIME_NAME
from ..options import Options
from ..table import Column, Content, Table, texts_of

_DAY = pd.Timedelta(days=1)
_DURATION = re.compile(r"\d{1,4} days \d\d:\d\d:\d\d")  # Parquet's names are all text


def read_parquet(data: bytes) -> pd.DataFrame:
    """The table in a Parquet file."""
    try:
        return as_pandas(_parquet_frame(data))
    except ImportError:
        raise DataError(
            "reading Parquet needs pyarrow. Install it, or save the table as CSV."
        ) from None
    except Exception as error:  # each engine has errors of its own
        raise DataError(
            f"the Parquet file cannot be read ({quoted(error)}). Write it again."
        ) from None


def _parquet_frame(data: bytes) -> pd.DataFrame:
    try:
        return pd.read_parquet(io.BytesIO(data))
    except (TypeError, ValueError):
        # pandas saves some kinds of header, such as durations, that it cannot restore.
        parquet = importlib.import_module("pyarrow.parquet")
        table = parquet.read_table(io.BytesIO(data))
        frame = table.replace_schema_metadata().to_pandas()
        saved = (table.schema.pandas_metadata or {}).get("index_columns", [])
        index = [name for name in saved if isinstance(name, str)]
        return frame.set_index(index) if index else frame


def table_of(frame: pd.DataFrame, options: Options, report: Report) -> Table:
    """The columns of `frame`, after those of its index if that labels the rows."""
    if frame.empty:
        raise DataError(f"the table has no readings: its shape is {frame.shape}.")
    check_cells(*frame.shape)
    count = len(frame)
    frame = _as_asked(frame, options, report)
    named: list[tuple[Any, pd.Index | pd.Series]] = []
    if _index_is_data(frame):
        levels = map(frame.index.get_level_values, range(frame.index.nlevels))
        named += zip(frame.index.names, levels)
    named += frame.items()
    has_names = options.header is not False
    columns = [
        Column(_name(name if has_names else None, position), _content(values))
        for position, (name, values) in enumerate(named)
    ]
    rows = np.arange(count - len(frame), count)
    point_name = str(frame.columns.name or "")
    return Table(columns, rows, "", has_names, "", "row", point_name=point_name)


def _as_asked(frame: pd.DataFrame, options: Options, report: Report) -> pd.DataFrame:
    """`frame` without the rows to skip, and with the header that is asked for."""
    if options.skip_rows:
        check_skip(options.skip_rows, len(frame), report)
    numbered = list(frame.columns) == list(range(frame.shape[1]))
    # Above rows that are skipped, the names are a title's, as pandas took them.
    titled = options.skip_rows and any(re.match("Unnamed: ", str(x)) for x in frame)
    rows = frame.iloc[options.skip_rows :]
    if options.header and (numbered or titled) and len(rows) > 1:
        names = [None if pd.isna(name) else name for name in rows.iloc[0]]
        rows = rows.iloc[1:].set_axis(pd.Index(names, dtype=object), axis=1)
    if len(rows) < len(frame) and frame.index.equals(pd.RangeIndex(len(frame))):
        return rows.reset_index(drop=True)
    return rows


def has_row_numbers(frame: pd.DataFrame) -> bool:
    """Whether the index is one that pandas may have made up."""
    index = frame.index
    return index.nlevels == 1 and index.name is None and index.dtype.kind in "iu"


def _index_is_data(frame: pd.DataFrame) -> bool:
    """Whether the index becomes a column. Row numbers do not, but years may."""
    if not has_row_numbers(frame):
        return True
    if are_years(frame.index):
        return not any(_could_label(*item) for item in frame.items())
    first_is_point = find_points(list(frame.columns))[1][:1] == [0]
    numeric = all(dtype.kind in "fiu" for dtype in frame.dtypes)
    return first_is_point and numeric and frame.index.min() > 0


def _could_label(name: object, values: pd.Series) -> bool:
    column = Column(str(name), _content(values))
    named = LABEL_NAME.fullmatch(column.words) or TIME_NAME.fullmatch(column.words)
    return column.kind == "date" or bool(named and column.words != "hour")


def _name(header: object, position: int) -> str:
    if isinstance(header, str) and _DURATION.fullmatch(header):
        header = pd.Timedelta(header)
    text = "" if header is None else header_text(header)
    return text or f"column {position + 1}"


def _content(held: pd.Index | pd.Series) -> Content:
    typed = held.infer_objects() if isinstance(held, pd.Series) else held
    values = pd.Index(typed, dtype=typed.dtype)
    if isinstance(values, pd.CategoricalIndex):
        values = pd.Index(np.asarray(values))
    if isinstance(values, pd.PeriodIndex):
        values = values.to_timestamp()
    if isinstance(values, pd.DatetimeIndex):
        return values
    if isinstance(values, pd.TimedeltaIndex) and values.max() > _DAY:
        values = values / (_DAY / 24)  # no times of day, so hours, as in a header
    if values.dtype.kind in "iu" and not values.hasnans:
        return np.asarray(values, dtype=np.int64)
    if values.dtype.kind in "fiu":
        return pd.Series(values).to_numpy(float, na_value=np.nan)
    return texts_of(values)
