"""DataFrames, Parquet files, and the tables of polars, Arrow and xarray.

The other libraries are never imported. Numbers and stamps keep their types.
"""

import importlib
import io
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ...curves.grids import find_points, header_text
from ...errors import DataError
from ...utils.limits import check_cells
from ...utils.text import quoted
from ..cells import check_skip
from ..headers import LABEL_NAME, TIME_NAME
from ..options import Options
from ..report import Report
from ..table import Column, Content, Table, texts_of
from ..values.dates import are_years

_TIME_DIMENSION = re.compile(r"time|date|day|week|year|ds|curve", re.IGNORECASE)
_DAY = pd.Timedelta(days=1)
_DURATION = re.compile(r"\d{1,4} days \d\d:\d\d:\d\d")  # Parquet's names are all text


def as_pandas(data: Any) -> Any:
    """A DataFrame or Series for any table with named columns. Other data stays as is.

    Converting such a table with NumPy would lose its names, and turn its dates into
    numbers.
    """
    if isinstance(data, (pd.DataFrame, pd.Series)):
        return data
    if hasattr(data, "dims") and hasattr(data, "coords"):
        return _from_xarray(data)
    if hasattr(data, "collect") and hasattr(data, "lazy"):  # a polars query
        data = data.collect()
    if hasattr(data, "to_dict") and hasattr(data, "columns"):
        # polars has to_pandas too, but that needs pyarrow.
        return pd.DataFrame(data.to_dict(as_series=False))
    if hasattr(data, "to_pandas") and hasattr(data, "column_names"):  # Arrow
        return data.to_pandas()
    if _has_named_columns(data):
        try:
            return pd.DataFrame(data)
        except ValueError as error:
            raise DataError(
                f"the columns do not make a table ({error}). Give them equal lengths."
            ) from None
    return data


def _has_named_columns(data: Any) -> bool:
    if isinstance(data, np.ndarray):
        return data.dtype.names is not None
    if isinstance(data, (list, tuple)) and data:
        return all(isinstance(row, (Mapping, pd.Series)) for row in data)
    return isinstance(data, Mapping)


def _from_xarray(data: Any) -> Any:
    """The array with time down its rows, whichever dimension that is."""
    if hasattr(data, "data_vars"):
        names = list(data.data_vars)
        if len(names) != 1:
            raise DataError(
                f"the Dataset holds the variables {names}. Pick one, as in data[name]."
            )
        data = data[names[0]]
    times = _time_dimensions(data)
    if data.ndim > 2:
        single = [d for d in data.dims if data.sizes[d] == 1 and d not in times]
        data = data.squeeze(single)
    if not 1 <= data.ndim <= 2:
        raise DataError(
            f"the array has the dimensions {list(data.dims)}, but curves have two: "
            "time and the points. Pick one value of each other with .sel()."
        )
    return data.transpose(*times[:1], ...).to_pandas()


def _time_dimensions(data: Any) -> list[Any]:
    """The dimensions with dates or, failing that, with a name for time."""
    dated = [name for name in data.dims if data[name].dtype.kind == "M"]
    named = [name for name in data.dims if _TIME_DIMENSION.fullmatch(str(name))]
    # Beside "date" or "day", "time" is the time of day.
    return dated or sorted(named, key=lambda name: str(name).lower() == "time")


def read_parquet(data: bytes) -> pd.DataFrame:
    """The table in a Parquet file."""
    try:
        return _parquet_frame(data)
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
