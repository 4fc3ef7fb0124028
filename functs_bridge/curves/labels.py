"""The labels of curves: their checks, their days, slices, and how they are shown."""

import contextlib
import datetime
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..errors import DataError, warn
from ..timing.clock import Clock
from ..timing.days import as_seconds, weekday_of
from ..timing.packed_dates import unpack_labels
from ..utils.arrays import Floats, Ints
from ..utils.text import counted, escaped

# The step is taken from this many of the latest labels. A judgement: eight weeks of
# days show which weekdays are closed, and an older change of step is forgotten.
RECENT = 60
YEAR_SPAN = re.compile(
    r"(?P<stem>\D*)(?P<first>\d{4})(?P<dash>\D{1,4})(?P<last>\d{4}|\d\d)(?P<tail>\D*)"
)
_LONGEST_SPAN = 10  # A judgement: statistics offices group years by the decade at most.


def as_index(labels: Any, count: int) -> pd.Index:
    """`labels` as an index of `count` distinct labels, oldest first."""
    if labels is None:
        return pd.RangeIndex(count)
    if np.ndim(labels) == 0 or isinstance(labels, pd.MultiIndex):
        raise DataError("index must be a flat sequence with one label for each curve.")
    index = labels if isinstance(labels, pd.Index) else pd.Index(labels)
    if not is_ordered(index):  # numbers and text are held plainly, not as categories
        index = pd.Index(list(index), name=index.name, tupleize_cols=False)
    if len(index) != count:
        raise DataError(
            f"index has {len(index)} labels for {count} curves. One curve is one "
            "row: transpose the values if curves are in columns."
        )
    if index.hasnans:
        row = int(np.argmax(index.isna()))
        raise DataError(f"row {row} has no label. Give it one, or drop the row.")
    if not index.is_unique:
        raise DataError(
            f"the label {show(index[index.duplicated()][0])} stands twice. Keep one "
            "row for each step in time, and one series in each Curves."
        )
    if is_ordered(index) and not index.is_monotonic_increasing:
        row = int(np.argmax(index[1:] < index[:-1]))
        raise DataError(
            f"curves must run from oldest to newest, but {show(index[row + 1])} "
            f"follows {show(index[row])}. Sort them, as with frame.sort_index()."
        )
    return index


def is_dated(index: pd.Index) -> bool:
    """Whether the labels are dates or periods."""
    return isinstance(index, (pd.DatetimeIndex, pd.PeriodIndex))


def is_ordered(index: pd.Index) -> bool:
    """Whether the labels themselves say which curve comes first."""
    return is_dated(index) or index.dtype.kind in "iufm"


def is_default(index: pd.Index) -> bool:
    """Whether the labels are just the row numbers from 0."""
    return isinstance(index, pd.RangeIndex) and (index.start, index.step) == (0, 1)


def day_numbers(index: pd.Index) -> Ints | None:
    """Days since 1970 on the wall clock, where labels are dates."""
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    elif packed := unpack_labels(index):
        index = packed.dates
    if not isinstance(index, pd.DatetimeIndex):
        return None
    wall = index if index.tz is None else index.tz_localize(None)
    days: Ints = wall.to_numpy().astype("datetime64[D]").astype(np.intp)
    return days


def days_of_week(index: pd.Index) -> Ints | None:
    """Each label's weekday from Monday = 0, where labels are dates."""
    days = day_numbers(index)
    return None if days is None else weekday_of(days)


def weekdays(index: pd.Index) -> Ints | None:
    """Each label's weekday from Monday = 0, or None unless the curves are days."""
    days = day_numbers(index)
    if days is None or len(days) < 2:
        return None
    steps = np.diff(days)
    return weekday_of(days) if steps.min() >= 1 and np.mean(steps == 1) >= 0.5 else None


def skipped(index: pd.Index) -> tuple[int, str]:
    """How many steps are absent between the labels, as a number and in words."""
    count = int(np.maximum(np.rint(steps_between(index)) - 1, 0).sum())
    if weekdays(index) is None:
        return count, counted(count, "step")
    return count, counted(count, "business day" if are_business_days(index) else "day")


def are_business_days(index: pd.Index) -> bool:
    """Whether the curves are days, and some day of the week has none."""
    days = weekdays(index)
    return days is not None and len(np.unique(days)) < 7


def steps_between(index: pd.Index) -> Floats:
    """How many steps lead from each label to the next. It is 1 where none is skipped.

    The step is that of the latest labels, which the future ones continue.
    """
    days, numbers = day_numbers(index), first_years(index)
    if days is not None and weekdays(index) is not None:
        dates = days.astype("datetime64[D]")
        is_open = np.bincount(weekday_of(days), minlength=7) > 0
        return np.busday_count(dates[:-1], dates[1:], is_open.tolist()).astype(float)
    if isinstance(index, pd.DatetimeIndex):
        numbers = as_seconds(index)
    elif days is not None:
        numbers = index.asi8 if isinstance(index, pd.PeriodIndex) else days
    elif index.dtype.kind in "iuf":
        numbers = index.to_numpy()
    gaps = np.empty(0) if numbers is None else np.diff(numbers).astype(float)
    if len(gaps) < 2 or gaps.min() <= 0:
        return np.ones(max(len(index) - 1, 0))
    steps = gaps / np.quantile(gaps[-RECENT:], 0.5, method="lower")
    whole = np.maximum(np.rint(steps), 1)
    # Months and years differ in length, and so are whole steps only nearly.
    return np.where(np.abs(steps - whole) <= 0.15 * whole, whole, steps)


def first_years(index: pd.Index) -> Ints | None:
    """The year in which each label starts, if all are spans such as 2015-2019."""
    if is_ordered(index):
        return None
    spans = [YEAR_SPAN.fullmatch(str(label)) for label in index]
    years = [int(span["first"]) for span in spans if span]
    return np.array(years) if len(years) == len(index) else None


def are_year_spans(texts: Iterable[str]) -> bool:
    """Whether `texts` are several spans of as many years, such as 2009/10 and 2010/11.

    One of them alone could as well be a month.
    """
    years, lengths = set(), set()
    for text in texts:
        span = YEAR_SPAN.fullmatch(text.strip())
        if span is None:
            return False
        years.add(span["first"])
        lengths.add((int(span["last"]) - int(span["first"])) % 100)
    return len(years) > 1 and len(lengths) == 1 and 1 <= min(lengths) <= _LONGEST_SPAN


def joined(old: pd.Index, new: pd.Index) -> pd.Index:
    """`old` and then `new`, with the frequency of `old` if `new` keeps to it."""
    if isinstance(old, pd.DatetimeIndex) and isinstance(new, pd.DatetimeIndex):
        if old.tz is not None and new.tz is not None:
            new = new.tz_convert(old.tz)
        if old.freq is not None and new.freq != old.freq:
            with contextlib.suppress(ValueError):
                new = pd.DatetimeIndex(new, freq=old.freq)
    return old.append(new)


def sliced_rows(index: pd.Index, rows: slice) -> range:
    """The positions that a slice keeps, of which there is at least one.

    Whole numbers count rows. Any other end is a label.
    """
    ends, hint = (rows.start, rows.stop), ""
    try:
        kept = range(len(index))[rows]
    except TypeError:
        kept = range(len(index))[_by_labels(index, rows)]
    else:
        if any(_is_meant_as_label(index, end) for end in ends):
            quoted = ":".join("" if end is None else f"'{end}'" for end in ends)
            hint = f" Numbers count rows. To go by the labels, write curves[{quoted}]."
    if not kept or kept.step < 0:
        raise DataError(
            f"that slice of {len(index)} curves is empty or runs backwards."
            + (hint or " Keep at least one curve, oldest first.")
        )
    if hint:
        warn(
            f"that slice runs past the last of {len(index)} curves.{hint}",
            code="slice_past_end",
        )
    return kept


def _by_labels(index: pd.Index, rows: slice) -> slice:
    ends = [rows.start, rows.stop]
    try:
        if index.dtype.kind in "iuf":
            ends = [pd.to_numeric(end) if isinstance(end, str) else end for end in ends]
        found: slice = index.slice_indexer(*ends, rows.step)
    except (KeyError, TypeError, ValueError):
        raise DataError(
            f"cannot slice from {rows.start!r:.40} to {rows.stop!r:.40} by labels such "
            f"as {index[0]!s:.40}. Give labels of that kind, or row numbers."
        ) from None
    return found


def _is_meant_as_label(index: pd.Index, end: int | None) -> bool:
    """Whether `end` is too large for a row number, and among the labels or years."""
    if end is None or end <= len(index):
        return False
    if not (is_dated(index) or index.dtype.kind in "iuf"):
        return False
    numbers = index.year if is_dated(index) else index
    return bool(numbers.min() <= end <= numbers.max() + 1)


def show(label: object) -> str:
    """A label as it reads in a message: no 00:00:00, and no control characters."""
    if isinstance(label, pd.Timestamp) and label.time() == datetime.time():
        return str(label.date())
    return escaped(str(label))


def show_point(label: Any, point: float, clock: Clock | None) -> str:
    """A point of a curve, by the timestamp that the file has for it."""
    if clock is None:
        return f"{show(label)} at point {point:g}"
    (time,) = clock.without_zone().times(pd.Index([label]), np.array([point]))[1]
    if clock.period == "Y":
        return f"{time:%Y-%m-%d}"
    return f"{time:%Y-%m-%d at %H:%M}" + (f":{time:%S}" if time.second else "")


def show_some(labels: Sequence[object], most: int = 4) -> str:
    """The first few of `labels`, and how many more there are."""
    more = f" and {len(labels) - most} more" if len(labels) > most else ""
    return ", ".join(show(label) for label in labels[:most]) + more
