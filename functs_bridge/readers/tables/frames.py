"""A DataFrame as a table like any file's. Its numbers and stamps are not made text."""

from typing import Any

import numpy as np
import pandas as pd

from ...curves.grids import find_points, header_text
from ...errors import DataError
from ...utils.limits import check_cells
from .table import Column, Content, RawTable, texts_of


def table_of(frame: pd.DataFrame) -> RawTable:
    """The columns of `frame`, after those of its index if that labels the rows."""
    if frame.empty:
        raise DataError(f"the table has no readings: its shape is {frame.shape}.")
    check_cells(*frame.shape)
    named: list[tuple[Any, pd.Index]] = []
    if _index_is_data(frame):
        levels = map(frame.index.get_level_values, range(frame.index.nlevels))
        named += zip(frame.index.names, levels)
    named += [(name, pd.Index(column)) for name, column in frame.items()]
    columns = [
        Column(_name(name, position), _content(values))
        for position, (name, values) in enumerate(named)
    ]
    return RawTable(columns, np.arange(len(frame)), "", True, "", "row")


def has_row_numbers(frame: pd.DataFrame) -> bool:
    """Whether the index is one that pandas may have made up."""
    index = frame.index
    return index.nlevels == 1 and index.name is None and index.dtype.kind in "iu"


def _index_is_data(frame: pd.DataFrame) -> bool:
    """Unnamed numbers are labels, such as years, only where no column could be."""
    if not has_row_numbers(frame):
        return True
    first_is_point = find_points(list(frame.columns))[1][:1] == [0]
    numeric = all(dtype.kind in "fiu" for dtype in frame.dtypes)
    return first_is_point and numeric and frame.index.min() > 0


def _name(header: object, position: int) -> str:
    text = "" if header is None else header_text(header)
    return text or f"column {position + 1}"


def _content(values: pd.Index) -> Content:
    if isinstance(values, pd.CategoricalIndex):
        values = pd.Index(np.asarray(values))
    if isinstance(values, pd.PeriodIndex):
        values = values.to_timestamp()
    if isinstance(values, pd.DatetimeIndex):
        return values
    if values.dtype.kind in "iu" and not values.hasnans:
        return np.asarray(values, dtype=np.int64)
    if values.dtype.kind in "fiu":
        numbers: Content = pd.Series(values).to_numpy(float, na_value=np.nan)
        return numbers
    return texts_of(values)
