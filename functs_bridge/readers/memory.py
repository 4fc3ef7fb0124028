"""Tables in memory, as `Curves` takes them. Each means what it would mean in a file."""

import datetime
import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..curves import Curves, assemble, labels, replaced
from ..curves.grids import find_points, sorted_points
from ..errors import DataError, emit, warn
from ..utils.arrays import as_floats, spread
from ..utils.text import quoted
from .formats.dataframes import as_pandas, has_row_numbers
from .headers import LABEL_NAME
from .layouts.long import as_points, label_order, pivot
from .layouts.timestamped import cut_record
from .layouts.wide import POINT_NAME, are_dates_or_years, seems_transposed
from .names import real_name
from .options import Options
from .reading import Source
from .report import Report
from .table import kind_of, text_of, texts_of, usual_kind
from .values.stamps import Stamps, read_stamps, typed_stamps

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
    orders = [_day_first(key, after) for key in keys]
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
    record, report = _stamps_of(series.index), Report()
    values = as_floats(series, "the readings")
    curves = cut_record(record, values, options, "row {}".format, report)
    return report.attach(replaced(curves, reading_name=real_name(series.name)))


def _stamps_of(index: pd.Index) -> Stamps:
    """The stamps in a Series' index."""
    if isinstance(index, pd.PeriodIndex):
        starts = _stamps_of(index.to_timestamp())
        return replace(starts, hint=("start", "the index holds periods"))
    if index.nlevels == 1 and index.hasnans:
        raise DataError(
            f"row {int(np.argmax(index.isna()))} (counting from 0) has no stamp. Drop "
            "it, as with series[series.index.notna()]."
        )
    if isinstance(index, pd.DatetimeIndex):
        return typed_stamps(index)
    # Python's dates, and stamps whose offsets change, are held by pandas as objects.
    for label in index:
        if not isinstance(label, datetime.date):
            raise DataError(
                f"the series must be indexed by time, but has the label {label!r:.60}. "
                "Set its index with pd.to_datetime, or let read_curves read the file."
            )
    stamps = [pd.Timestamp(label) for label in index]
    naive = typed_stamps(pd.DatetimeIndex([x.tz_localize(None) for x in stamps]))
    offsets = [stamp.utcoffset() for stamp in stamps]
    if None in offsets:
        return naive
    return replace(naive, offsets=np.array([x.total_seconds() for x in offsets], int))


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
    return report.attach(replaced(curves, **titles))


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


def read_labels(index: pd.Index, after: pd.Index | None = None) -> pd.Index:
    """`index` as dates if it holds dates in any form, and else as it is.

    `after` are labels that these continue. They settle whether 03/04 is in March or
    April, and if they are plain text themselves, so are these.
    """
    if labels.is_ordered(index) or index.nlevels > 1 or not len(index):
        return index
    if all(isinstance(label, datetime.date) for label in index):
        return _from_objects(index)
    if not _holds_dates(index) or (after is not None and not labels.is_ordered(after)):
        return index
    cells, report = texts_of(index), Report()
    try:
        stamps = read_stamps(cells, _day_first(index, after), False, report)
    except DataError as error:
        cause = str(error).partition(". ")[0]
        raise DataError(
            f"{cause}. Make them dates with pd.to_datetime(labels, format=...)."
        ) from None
    if not stamps.valid.all():
        raise DataError(
            f"the label {quoted(cells[np.argmin(stamps.valid)])} is not a valid date "
            "like the others. Correct it, or drop its row."
        )
    for warning in report.warnings:
        # Without the options, which are a file's.
        warning.args = (str(warning).partition(". ")[0] + ".",)
        emit(warning)
    return stamps.as_labels().rename(index.name)


def with_dates_as_index(frame: pd.DataFrame) -> pd.DataFrame:
    """`frame` indexed by its one column of dates, unless the index has dates itself."""
    dated = [name for name, column in frame.items() if _holds_dates(pd.Index(column))]
    if len(dated) != 1 or _holds_dates(frame.index):
        return frame
    return frame.set_index(dated[0])


def _day_first(index: pd.Index, after: pd.Index | None) -> bool | None:
    """Which order of day and month puts text dates nearest to the end of `after`.

    None unless both orders give dates.
    """
    if not isinstance(after, pd.DatetimeIndex) or labels.is_ordered(index):
        return None
    if not _holds_dates(index):
        return None
    cells, end = texts_of(index), after[-1].tz_localize(None).timestamp()
    distances = {}
    for order in (True, False):
        stamps = read_stamps(cells, order, False, Report())
        if not stamps.valid.all():
            return None
        distances[order] = np.abs(stamps.wall - end).mean()
    return bool(distances[True] <= distances[False])


def _holds_dates(index: pd.Index) -> bool:
    sample = index[spread(len(index), 100)]
    return labels.is_dated(index) or usual_kind(map(text_of, sample)) == "date"


def _from_objects(index: pd.Index) -> pd.Index:
    """Python's dates. Stamps whose offsets differ keep the times that they show."""
    try:
        stamps = [pd.Timestamp(label) for label in index]
        if len({stamp.tzinfo for stamp in stamps}) > 1:
            stamps = [stamp.tz_localize(None) for stamp in stamps]
        return pd.DatetimeIndex(stamps, name=index.name)
    except (TypeError, ValueError) as error:
        raise DataError(f"the labels are not valid dates: {error}") from None
