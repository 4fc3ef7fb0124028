"""Data in memory as curves. A table means here what it would mean in a file."""

import re
from typing import Any

import numpy as np
import pandas as pd

from ..curves import Curves, assemble, labels, replaced
from ..curves.grids import find_points, sorted_points
from ..errors import DataError, warn
from ..utils.arrays import as_floats
from .formats.cells import kind_of, text_of
from .formats.foreign import as_pandas
from .options import Options
from .reshaping.cutting import cut_series
from .reshaping.pivoting import label_order, pivot_long
from .source import Source
from .tables.frames import has_row_numbers
from .tables.headers import LABEL_NAME
from .tables.turning import POINT_NAME, is_in_time, seems_sideways
from .values.text_labels import day_first, read_labels, with_dates_as_index

_KEY_NAME = re.compile(rf"{LABEL_NAME.pattern}|ds|time|timestamp|unnamed: 0")


def read_memory(
    data: Any, grid: Any = None, index: Any = None, after: pd.Index | None = None
) -> Curves:
    """See `Curves`."""
    data = as_pandas(data)
    if isinstance(data, pd.Series) and grid is None and index is None:
        stamps = read_labels(data.index, after)
        if labels.is_dated(stamps) or stamps.nlevels > 1:
            return _read_table(data.to_frame(), after)
    if index is not None and np.ndim(index) > 0:
        index = read_labels(pd.Index(index), after)
    if not isinstance(data, pd.DataFrame):
        return assemble(data, grid, index)
    if grid is None and index is None and _has_more_than_readings(data):
        return _read_table(data, after)
    return _read_wide(data, grid, index, after)


def read_series(series: Any, period: str, stamps: str) -> Curves:
    """See `Curves.from_series`."""
    series, options = as_pandas(series), Options(period=period, stamps=stamps)
    if isinstance(series, pd.DataFrame) and series.shape[1] == 2:
        series = with_dates_as_index(series)
    indexed = isinstance(series, (pd.Series, pd.DataFrame)) and len(series)
    if indexed and isinstance(series.index[0], str):
        if kind_of(series.index[0]) == "date":
            return Source(series, options).curves()
    return cut_series(series, options)


def read_long(frame: Any, curve: Any, point: Any, value: Any) -> Curves:
    """See `Curves.from_long`."""
    return pivot_long(as_pandas(frame), curve, point, value)


def _has_more_than_readings(frame: pd.DataFrame) -> bool:
    """Whether the frame is anything but a label in the index and a reading a column."""
    if frame.empty:
        return False
    if frame.index.nlevels > 1 or frame.shape[1] == 1 or not _is_numeric(frame):
        return True
    headers = list(frame.columns)
    _, positions, points = find_points(headers)
    if len(positions) == len(headers):
        if POINT_NAME.fullmatch(str(frame.index.name).lower()):
            if seems_sideways(points, read_labels(frame.index)):
                return True
        return len(np.unique(points)) < len(points) and sorted_points(headers) is None
    if not frame.index.is_unique or 2 * len(positions) > len(headers) > 3:
        return True
    if _has_curves_in_columns(frame):
        return True
    return has_row_numbers(frame) and _starts_with_labels(frame, positions)


def _is_numeric(frame: pd.DataFrame) -> bool:
    doubtful = [dtype.kind not in "fiub" for dtype in frame.dtypes]
    if any(dtype.kind in "mM" for dtype in frame.dtypes):
        return False
    try:
        as_floats(frame.loc[:, doubtful], "the readings")
    except DataError:
        return False
    return True


def _has_curves_in_columns(frame: pd.DataFrame) -> bool:
    """Whether the headers are different days, and the index is not in time itself."""
    headers = [text_of(header) for header in frame.columns[1:]]
    days = {header[:10] for header in headers if kind_of(header) == "date"}
    return len(days) == len(headers) > 1 and not is_in_time(read_labels(frame.index))


def _starts_with_labels(frame: pd.DataFrame, points: list[int]) -> bool:
    if _KEY_NAME.fullmatch(str(frame.columns[0]).strip().lower()):
        return True
    first = frame.iloc[:, 0]
    counts = first.dtype.kind in "iu" and (first.diff().iloc[1:] == 1).all()
    lone_name = points == list(range(1, frame.shape[1]))
    return min(frame.shape) > 2 and (counts or lone_name)


def _read_table(frame: pd.DataFrame, after: pd.Index | None) -> Curves:
    if has_row_numbers(frame) and kind_of(text_of(frame.columns[0])) == "date":
        frame = frame.rename_axis("point")
    keys = [frame.index, *(pd.Index(column) for _, column in frame.iloc[:, :3].items())]
    orders = [day_first(key, after) for key in keys]
    options = Options(dayfirst=next((x for x in orders if x is not None), None))
    source = Source(frame, options)
    try:
        curves = source.curves()
    except DataError as error:
        if "(--" not in str(error):
            raise
        raise DataError(
            f"{error} Options go to read_curves(table, ...), which gives the curves."
        ) from None
    return replaced(curves, rows_moved=source.moves_rows(curves))


def _read_wide(
    frame: pd.DataFrame, grid: Any, index: Any, after: pd.Index | None
) -> Curves:
    """A frame of readings alone. Unlike a file, it keeps empty curves at its ends."""
    moved = False
    if index is None:
        index = read_labels(frame.index, after)
        if (order := _oldest_first(index)) is not None:
            frame, index, moved = frame.iloc[order], index[order], True
    if grid is None and (found := sorted_points(list(frame.columns))):
        positions, grid = found
        if isinstance(index, pd.Index) and len(index) and seems_sideways(grid, index):
            warn(
                "the table's headers look like years, but each row was read as a "
                "curve. If the curves are in its columns, give table.T. If not, give "
                "the headers as the grid."
            )
        if not np.array_equal(positions, np.arange(len(positions))):
            frame = frame.iloc[:, positions]
    elif grid is None:
        _doubt_record(frame, index)
    curves = assemble(frame, grid, index)
    if not moved:
        return curves
    notes = ("The rows were sorted from oldest to newest.",)
    return replaced(curves, rows_moved=True, notes=notes)


def _oldest_first(index: pd.Index) -> Any:
    """The order in which to take the rows, or None to take them as they are."""
    if index.nlevels > 1 or index.hasnans or not index.is_unique or not len(index):
        return None
    order = label_order(index)
    if np.array_equal(order, np.arange(len(index))):
        return None
    # Row numbers that run down may be those of a frame that was put in order.
    numbered = index.dtype.kind in "iu" and index.name is None
    return None if numbered and not is_in_time(index) else order


def _doubt_record(frame: pd.DataFrame, index: Any) -> None:
    if not isinstance(index, pd.DatetimeIndex) or frame.empty:
        return
    if len(index) > 2 * len(np.unique(np.asarray(labels.day_numbers(index)))):
        warn(
            f"the table has several rows a day, and {labels.show_some(frame.columns)} "
            "are not points of a grid. Each row was read as a curve: give a grid to "
            "confirm that. For a curve a day, pick one column, as in table[name]."
        )
