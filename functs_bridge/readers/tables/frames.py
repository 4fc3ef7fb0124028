"""A DataFrame as a table like any file's. Its numbers and stamps are not made text."""

import re
from typing import Any

import numpy as np
import pandas as pd

from ...curves.grids import find_points, header_text
from ...errors import DataError
from ...utils.limits import check_cells
from ..formats.cells import check_skip
from ..options import Options
from ..report import Report
from .headers import LABEL_NAME, TIME_NAME
from .table import Column, Content, RawTable, texts_of

_DAY = pd.Timedelta(days=1)
_DURATION = re.compile(r"\d{1,4} days \d\d:\d\d:\d\d")  # Parquet's names are all text


def table_of(frame: pd.DataFrame, options: Options, report: Report) -> RawTable:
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
    return RawTable(
        columns, np.arange(count - len(frame), count), "", has_names, "", "row"
    )


def _as_asked(frame: pd.DataFrame, options: Options, report: Report) -> pd.DataFrame:
    """Without the rows to skip, and named by the next if that is the header."""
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
    """Unnamed numbers are labels, such as years, only where no column could be."""
    if not has_row_numbers(frame):
        return True
    if _are_years(frame.index):
        return not any(_could_label(*item) for item in frame.items())
    first_is_point = find_points(list(frame.columns))[1][:1] == [0]
    numeric = all(dtype.kind in "fiu" for dtype in frame.dtypes)
    return first_is_point and numeric and frame.index.min() > 0


def _are_years(values: pd.Index) -> bool:
    return values.dtype.kind in "iu" and 1600 <= values.min() <= values.max() < 2200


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
        numbers: Content = pd.Series(values).to_numpy(float, na_value=np.nan)
        return numbers
    return texts_of(values)
