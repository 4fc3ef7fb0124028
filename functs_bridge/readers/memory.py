"""Tables in memory, as `Curves` takes them. Each means what it would mean in a file."""

import re
from typing import Any

import numpy as np
import pandas as pd

from ..curves import Curves, assemble, labels, replaced
from ..curves.grids import find_points, sorted_points
from ..curves.text_labels import (
    nearest_day_order,
    read_labels,
    stamps_of,
    with_dates_as_index,
)
from ..errors import DataError, warn
from ..utils.arrays import as_floats
from ..utils.frames import as_pandas
from ..utils.report import Report
from ..utils.text import quoted
from .formats.dataframes import has_row_numbers
from .headers import LABEL_NAME
from .layouts.long import as_points, label_order, pivot
from .layouts.timestamped import cut_record
from .layouts.wide import POINT_NAME, are_dates_or_years, seems_transposed
from .names import real_name, with_notes
from .options import Options
from .reading import Source
from .table import kind_of, text_of

_KEY_NAME = re.compile(rf"{LABEL_NAME.pattern}|ds|time|timestamp|unnamed: 0")


def read_memory(data: Any, grid: Any, index: Any, after: pd.Index | None) -> Curves:
    """A table as curves. The arguments are those of `Curves` and `as_curves`."""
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


def _has_more_than_readings(frame: pd.DataFrame) -> bool:
    """Whether the frame is more than labels in its index and a column a point."""
    if frame.empty:
        return False
    if frame.index.nlevels > 1 or frame.shape[1] == 1 or not _is_numeric(frame):
        return True
    headers = list(frame.columns)
    _, positions, points = find_points(headers)
    if len(positions) == len(headers):
        if POINT_NAME.fullmatch(str(frame.index.name).lower()):
            if seems_transposed(points, read_labels(frame.index)):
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
    """Whether the headers are different days, and the index has no dates or years."""
    headers = [text_of(header) for header in frame.columns[1:]]
    days = {header[:10] for header in headers if kind_of(header) == "date"}
    all_days = len(days) == len(headers) > 1
    return all_days and not are_dates_or_years(read_labels(frame.index))


def _starts_with_labels(frame: pd.DataFrame, points: list[int]) -> bool:
    if _KEY_NAME.fullmatch(str(frame.columns[0]).strip().lower()):
        return True
    first = frame.iloc[:, 0]
    counts = first.dtype.kind in "iu" and (first.diff().iloc[1:] == 1).all()
    lone_name = points == list(range(1, frame.shape[1]))
    return min(frame.shape) > 2 and (counts or lone_name)


def _read_table(frame: pd.DataFrame, after: pd.Index | None) -> Curves:
    """A frame that is read as a file would be, to find its layout."""
    if has_row_numbers(frame) and kind_of(text_of(frame.columns[0])) == "date":
        frame = frame.rename_axis("point")
    keys = [frame.index, *(pd.Index(column) for _, column in frame.iloc[:, :3].items())]
    orders = [nearest_day_order(key, after) for key in keys]
    options = Options(dayfirst=next((x for x in orders if x is not None), None))
    source = Source(frame, options)
    try:
        curves = source.curves()
    except DataError as error:
        raise DataError(f"{error} Any options go to read_curves(table, ...).") from None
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
        if isinstance(index, pd.Index) and len(index) and seems_transposed(grid, index):
            warn(
                "the table's headers look like years, but each row was read as a "
                "curve. If the curves are in its columns, give table.T. If not, give "
                "the headers as the grid.",
                code="layout_assumed",
            )
        if not np.array_equal(positions, np.arange(len(positions))):
            frame = frame.iloc[:, positions]
    elif grid is None:
        _doubt_record(frame, index)
    curves = assemble(frame, grid, index)
    curves = replaced(curves, point_name=real_name(frame.columns.name))
    notes = ("The rows were sorted from oldest to newest.",)
    return replaced(curves, rows_moved=True, notes=notes) if moved else curves


def _oldest_first(index: pd.Index) -> Any:
    """The order in which to take the rows, or None to take them as they are."""
    if index.nlevels > 1 or index.hasnans or not index.is_unique or not len(index):
        return None
    order = label_order(index)
    if np.array_equal(order, np.arange(len(index))):
        return None
    # Row numbers that run down may be those of a frame that was put in order.
    numbered = index.dtype.kind in "iu" and index.name is None
    return None if numbered and not are_dates_or_years(index) else order


def _doubt_record(frame: pd.DataFrame, index: Any) -> None:
    if not isinstance(index, pd.DatetimeIndex) or frame.empty:
        return
    if len(index) > 2 * len(np.unique(np.asarray(labels.day_numbers(index)))):
        warn(
            f"the table has several rows a day, and {labels.show_some(frame.columns)} "
            "are not points of a grid. Each row was read as a curve: give a grid to "
            "confirm that. For a curve a day, pick one column, as in table[name].",
            code="layout_assumed",
        )


def read_series(series: Any, period: str, stamps: str) -> Curves:
    """A curve for each day, week or year of a Series. See `Curves.from_series`."""
    series, options = as_pandas(series), Options(period=period, stamps=stamps)
    if isinstance(series, pd.DataFrame) and series.shape[1] == 2:
        series = with_dates_as_index(series)
    indexed = isinstance(series, (pd.Series, pd.DataFrame)) and len(series)
    first = series.index[0] if indexed else None
    if isinstance(first, str) and kind_of(first) == "date":
        return Source(series, options).curves()
    if isinstance(series, pd.DataFrame) and series.shape[1] == 1:
        series = series.iloc[:, 0]
    if not isinstance(series, pd.Series):
        raise DataError(
            f"expected a pandas Series indexed by time, got {type(series).__name__}. "
            "From a frame, take one column: frame.set_index('time')['value']."
        )
    if series.index.nlevels == 1 and series.index.hasnans:
        raise DataError(
            f"row {int(np.argmax(series.index.isna()))} (counting from 0) has no "
            "stamp. Drop it, as with series[series.index.notna()]."
        )
    record, report = stamps_of(series.index), Report()
    if record is None:
        raise DataError(
            f"the series must be indexed by time, but has the label {first!r:.60}. "
            "Set its index with pd.to_datetime, or let read_curves read the file."
        )
    values = as_floats(series, "the readings")
    curves = cut_record(record, values, options, "row {}".format, report)
    return with_notes(replaced(curves, reading_name=real_name(series.name)), report)


def read_long(frame: Any, curve: Any, point: Any, value: Any) -> Curves:
    """A curve for each label in the column `curve`. See `Curves.from_long`."""
    frame = as_pandas(frame)
    if not isinstance(frame, pd.DataFrame):
        raise DataError(
            f"expected a pandas DataFrame, got {type(frame).__name__}. For a file, use "
            "read_curves(path, curve=..., point=..., value=...)."
        )
    names, places, readings = (_column(frame, name) for name in (curve, point, value))
    if len({curve, point, value}) < 3:
        raise DataError("curve, point and value must name three different columns.")
    values = as_floats(readings, f"the readings in column {quoted(value)}")
    if places.dtype.kind in "fiu":
        points = as_floats(places, f"the points in column {quoted(point)}")
    else:
        codes, distinct = pd.factorize(places)
        points = np.append(as_points(list(distinct)), np.nan)[codes]
    unplaced = (names.isna().to_numpy() | np.isnan(points)) & ~np.isnan(values)
    if unplaced.any():
        row = int(np.argmax(unplaced))
        raise DataError(
            f"row {row} (counting from 0) has a reading for the curve "
            f"{quoted(names.iloc[row])} at the point {quoted(places.iloc[row])}. Each "
            "needs a label, and a point such as 0.5, 00:30 or 3 Mo."
        )
    rows = np.flatnonzero(names.notna().to_numpy() & ~np.isnan(points))
    report = Report()
    codes, distinct = pd.factorize(pd.Index(names.iloc[rows]))
    index = read_labels(distinct)[codes]
    cells = index, points[rows], values[rows]
    curves = pivot(*cells, lambda row: f"row {rows[row]}", report)
    titles = {"reading_name": real_name(value), "point_name": real_name(point)}
    return with_notes(replaced(curves, **titles), report)


def _column(frame: pd.DataFrame, name: Any) -> pd.Series:
    names = list(frame.columns)
    if names.count(name) == 1:
        return frame[name]
    if name not in names and name is not None and name in frame.index.names:
        return frame.index.get_level_values(name).to_series()
    raise DataError(
        f"the frame needs one column {quoted(name)}, and has {names.count(name)}. Its "
        f"columns are {labels.show_some(names, 20)}."
    )


# Labels that are dates written as text, which are read by the rules for a file.
