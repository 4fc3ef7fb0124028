"""Labels that are dates in another form, such as text, which follow a file's rules."""

import datetime
from dataclasses import replace

import numpy as np
import pandas as pd

from ..errors import DataError, warn
from ..timing.dates import is_date
from ..timing.stamps import Stamps, read_stamps, typed_stamps, with_named_offsets
from ..utils.arrays import Texts, spread
from ..utils.report import Report
from ..utils.text import quoted
from . import labels


def read_labels(index: pd.Index, after: pd.Index | None = None) -> pd.Index:
    """`index` as dates if it holds dates in any form, and else as it is.

    `after` are labels that these continue. They settle whether 03/04 is in March or
    April, and if they are plain text themselves, so are these.
    """
    if labels.is_ordered(index) or index.nlevels > 1 or not len(index):
        return index
    if all(isinstance(label, datetime.date) for label in index):
        return _from_objects(index)
    if not holds_dates(index) or (after is not None and not labels.is_ordered(after)):
        return index
    stamps = _read_texts(_as_texts(index), nearest_day_order(index, after))
    return stamps.as_labels().rename(index.name)


def with_dates_as_index(frame: pd.DataFrame) -> pd.DataFrame:
    """`frame` indexed by its one column of dates, unless the index has dates itself."""
    dated = [name for name, column in frame.items() if holds_dates(pd.Index(column))]
    if len(dated) != 1 or holds_dates(frame.index):
        return frame
    return frame.set_index(dated[0])


def nearest_day_order(index: pd.Index, after: pd.Index | None) -> bool | None:
    """Which order of day and month puts text dates nearest to the end of `after`.

    None unless both orders give dates.
    """
    if not isinstance(after, pd.DatetimeIndex) or labels.is_ordered(index):
        return None
    if not holds_dates(index):
        return None
    cells, end = _as_texts(index), after[-1].tz_localize(None).timestamp()
    distances = {}
    for order in (True, False):
        stamps = read_stamps(cells, order, False, Report())
        if not stamps.valid.all():
            return None
        distances[order] = np.abs(stamps.wall - end).mean()
    return bool(distances[True] <= distances[False])


def _from_objects(index: pd.Index) -> pd.Index:
    """Python's dates. Stamps whose offsets differ keep the times that they show."""
    try:
        stamps = [pd.Timestamp(label) for label in index]
        if len({stamp.tzinfo for stamp in stamps}) > 1:
            stamps = [stamp.tz_localize(None) for stamp in stamps]
        return pd.DatetimeIndex(stamps, name=index.name)
    except (TypeError, ValueError) as error:
        raise DataError(f"the labels are not valid dates: {error}") from None


def holds_dates(index: pd.Index) -> bool:
    """Whether the labels are dates. Mistyped ones may outnumber the rest."""
    if labels.is_ordered(index) or index.nlevels > 1:
        return labels.is_dated(index)
    texts = [text for text in _as_texts(index[spread(len(index), 100)]) if text]
    dates = sum(is_date(text[:100]) for text in texts)
    return 5 * dates >= len(texts) > 0 and not labels.are_year_spans(texts)


def _as_texts(index: pd.Index) -> Texts:
    texts = [str(label).strip() for label in index]
    return np.where(index.isna(), "", np.array(texts, dtype=object))


def stamps_of(index: pd.Index) -> Stamps | None:
    """The stamps in an index, with any zone that they state. None if it has none."""
    if isinstance(index, pd.PeriodIndex):
        starts = typed_stamps(index.to_timestamp())
        return replace(starts, hint=("start", "the index holds periods"))
    if isinstance(index, pd.DatetimeIndex):
        return typed_stamps(index)
    if not holds_dates(index):
        return None
    # As text, Python's stamps keep their offsets, even where those change.
    stamps = _read_texts(_as_texts(index), None)
    if stamps.names is None:
        return stamps
    return with_named_offsets(stamps, stamps.names, None, Report())


def _read_texts(cells: Texts, dayfirst: bool | None) -> Stamps:
    report = Report()
    way_out = "Make the labels dates with pd.to_datetime(labels, format=...)."
    try:
        stamps = read_stamps(cells, dayfirst, False, report)
    except DataError:
        raise DataError(
            f"dates such as {quoted(cells[0])} may have the day or the month first, "
            f"and nothing settles it. {way_out}"
        ) from None
    if not stamps.valid.all():
        raise DataError(
            f"the label {quoted(cells[np.argmin(stamps.valid)])} is not a valid date "
            "like the others. Correct it, or drop its row."
        )
    if report.warnings:
        warn(
            f"the label {quoted(cells[-1])} was read as "
            f"{labels.show(stamps.as_labels()[-1])}, because only in that order of "
            f"day and month do the labels follow on. {way_out}",
            code="date_order",
        )
    return stamps
