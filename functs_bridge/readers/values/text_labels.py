"""Labels in memory that are dates written as text, read by the rules for a file."""

import datetime

import numpy as np
import pandas as pd

from ...curves import labels
from ...errors import DataError
from ...utils.text import quoted
from ..formats.cells import spread, text_of, usual_kind
from ..formats.packed import Texts
from ..report import Report
from .stamp_parsing import read_stamps


def read_labels(index: pd.Index, after: pd.Index | None = None) -> pd.Index:
    """`index` as dates if it holds dates in any form, and else as it is.

    `after` are labels that these continue. They settle whether 03/04 is in March or
    April, and if they are plain text themselves, so are these.
    """
    if labels.is_ordered(index) or index.nlevels > 1 or not len(index):
        return index
    if all(isinstance(label, datetime.date) for label in index):
        return _from_objects(index)
    cells = _date_cells(index)
    if cells is None or (after is not None and not labels.is_ordered(after)):
        return index
    report = Report()
    try:
        stamps = read_stamps(cells, day_first(index, after), False, report)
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
    report.doubts = [doubt.partition(". ")[0] + "." for doubt in report.doubts]
    report.warn()
    return stamps.as_labels().rename(index.name)


def with_dates_as_index(frame: pd.DataFrame) -> pd.DataFrame:
    """`frame` indexed by its one column of dates, unless the index has dates itself."""
    dated = [name for name, column in frame.items() if _holds_dates(pd.Index(column))]
    if len(dated) != 1 or _holds_dates(frame.index):
        return frame
    return frame.set_index(dated[0])


def day_first(index: pd.Index, after: pd.Index | None) -> bool | None:
    """Which order of day and month puts text dates nearest to the end of `after`.

    None unless both orders give dates.
    """
    if not isinstance(after, pd.DatetimeIndex) or labels.is_ordered(index):
        return None
    cells = _date_cells(index)
    if cells is None:
        return None
    end = after[-1].tz_localize(None).timestamp()
    distances = {}
    for order in (True, False):
        stamps = read_stamps(cells, order, False, Report())
        if not stamps.valid.all():
            return None
        distances[order] = np.abs(stamps.wall - end).mean()
    if distances[True] == distances[False]:
        return True
    return min(distances, key=distances.__getitem__)


def _holds_dates(index: pd.Index) -> bool:
    sample = index[spread(len(index), 100)]
    return labels.is_dated(index) or usual_kind(map(text_of, sample)) == "date"


def _date_cells(index: pd.Index) -> Texts | None:
    if not _holds_dates(index):
        return None
    return np.array([text_of(label) for label in index], dtype=object)


def _from_objects(index: pd.Index) -> pd.Index:
    """Python's dates. Stamps whose offsets differ keep the times that they show."""
    try:
        stamps = [pd.Timestamp(label) for label in index]
        if len({stamp.tzinfo for stamp in stamps}) > 1:
            stamps = [stamp.tz_localize(None) for stamp in stamps]
        return pd.DatetimeIndex(stamps, name=index.name)
    except (TypeError, ValueError) as error:
        raise DataError(f"the labels are not valid dates: {error}") from None
