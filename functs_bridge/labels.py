"""The labels of curves: checking them, and continuing them into the future."""

import datetime
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .arrays import Ints
from .errors import DataError

_ISO_DATE = re.compile(r"\d{4}-\d\d(-\d\d([ T]00:00(:00)?)?)?")
_NUMBERED = re.compile(r"(.*?)(\d{1,15})(\D*)", re.DOTALL)
_RECENT = 60  # labels that decide the step


def as_index(labels: Any, count: int) -> pd.Index:
    """`labels` as an index of `count` distinct labels, oldest first."""
    if labels is None:
        return pd.RangeIndex(count)
    if np.ndim(labels) == 0 or isinstance(labels, pd.MultiIndex):
        raise DataError("index must be a flat sequence with one label for each curve.")
    index = _as_dates(labels if isinstance(labels, pd.Index) else pd.Index(labels))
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


def _as_dates(index: pd.Index) -> pd.Index:
    if is_ordered(index) or not len(index):
        return index
    if all(
        isinstance(label, datetime.date)
        or (isinstance(label, str) and _ISO_DATE.fullmatch(label))
        for label in index
    ):
        try:
            return pd.DatetimeIndex(list(index), name=index.name)
        except (TypeError, ValueError) as error:
            raise DataError(f"the labels are not valid dates: {error}") from None
    return pd.Index(list(index), name=index.name, tupleize_cols=False)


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
    """Days since Monday 5 January 1970 on the wall clock, where labels are dates."""
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    if not isinstance(index, pd.DatetimeIndex):
        return None
    wall = index if index.tz is None else index.tz_localize(None)
    days: Ints = wall.to_numpy().astype("datetime64[D]").astype(np.intp) - 4
    return days


def weekdays(index: pd.Index) -> Ints | None:
    """Each label's weekday from Monday = 0, or None unless the curves are days."""
    days = day_numbers(index)
    if days is None or len(days) < 2:
        return None
    steps = np.diff(days)
    return days % 7 if steps.min() >= 1 and np.mean(steps == 1) >= 0.5 else None


def skipped(index: pd.Index) -> str:
    """How many steps are absent between the labels, in words; empty if none are."""
    days = day_numbers(index)
    if days is not None and weekdays(index) is not None:
        dates, weekends = (days + 4).astype("datetime64[D]"), (days % 7 >= 5).any()
        mask = "1111111" if weekends else "1111100"
        count = int(np.busday_count(dates[0], dates[-1] + 1, mask)) - len(dates)
        return f"{count} {'' if weekends else 'business '}day(s)" if count else ""
    if len(index) < 3 or not (is_dated(index) or index.dtype.kind in "iuf"):
        return ""
    steps = np.diff(index.to_numpy() if days is None else days).astype(float)
    usual = np.median(steps)
    count = int(np.maximum(np.rint(steps / usual) - 1, 0).sum()) if usual else 0
    return f"{count} step(s)" if count else ""


def following(index: pd.Index, count: int) -> pd.Index:
    """The `count` labels that come after `index`, at its usual step."""
    recent, ahead = index[-_RECENT:], np.arange(1, count + 1)
    if isinstance(index, pd.DatetimeIndex):
        return _following_dates(recent, count)
    if isinstance(index, pd.PeriodIndex):
        if index.freqstr == "D":
            return _following_dates(recent.to_timestamp(), count).to_period("D")
        step = int(_usual(np.diff(recent.asi8), index.freq.n)) // index.freq.n
        return pd.PeriodIndex([index[-1] + step * int(i) for i in ahead])
    if is_ordered(index):
        values = recent.to_numpy()
        return pd.Index(values[-1] + _usual(np.diff(values), 1) * ahead)
    numbered = [_NUMBERED.fullmatch(str(label)) for label in index[-2:]]
    if len(numbered) == 2 and numbered[0] and numbered[1]:
        (stem, before, tail), last = numbered[0].groups(), numbered[1].groups()
        # Text such as 01/30/2024 ends in a number too, but does not count up.
        counts = not re.search(r"\d", stem) and int(last[1]) == int(before) + 1
        if counts and (stem, tail) == (last[0], last[2]):
            numbers = int(last[1]) + ahead
            return pd.Index([f"{stem}{i:0{len(before)}d}{tail}" for i in numbers])
    return pd.Index([f"{index[-1]}+{i}" for i in ahead])


def _usual(steps: Any, default: Any) -> Any:
    if not len(steps):
        return default
    values, counts = np.unique(steps, return_counts=True)
    return values[np.argmax(counts)]


def _following_dates(recent: pd.DatetimeIndex, count: int) -> pd.DatetimeIndex:
    wall = recent if recent.tz is None else recent.tz_localize(None)
    stamps, day = wall.to_numpy(), np.timedelta64(1, "D")
    step, ahead = _usual(np.diff(stamps), day), np.arange(1, count + 1)
    if step < day and recent.tz is not None:
        return recent[-1] + pd.to_timedelta(step * ahead)
    days = stamps.astype("datetime64[D]")
    if step >= 28 * day and step % (7 * day) != 0 or _is_monthly(days):
        future = _following_months(days, ahead) + (stamps[-1] - days[-1])
    elif step == day and _skips_weekends(days):
        future = np.busday_offset(days[-1], ahead) + (stamps[-1] - days[-1])
    else:
        future = stamps[-1] + step * ahead
    if (future <= np.append(stamps[-1], future[:-1])).any():  # they overflowed
        raise DataError(
            "the forecast's dates lie past the last that pandas can hold. Lower the "
            "horizon, or label the curves with numbers."
        )
    dates = pd.DatetimeIndex(future)
    if recent.tz is None:
        return dates
    summer = np.ones(count, dtype=bool)
    return dates.tz_localize(recent.tz, ambiguous=summer, nonexistent="shift_forward")


def _skips_weekends(days: Any) -> bool:
    return bool(np.is_busday(days).all() and (days[-1] - days[0]).astype(int) >= 5)


def _is_monthly(days: Any) -> bool:
    months = np.diff(days.astype("datetime64[M]").astype(int))
    return bool(len(months) and months[0] > 0 and (months == months[0]).all())


def _following_months(days: Any, ahead: Any) -> Any:
    months = days.astype("datetime64[M]")
    future = months[-1] + _usual(np.diff(months.astype(int)), 1).clip(1) * ahead
    ends = (future + 1).astype("datetime64[D]") - 1
    if ((days + 1).astype("datetime64[M]") != months).all():
        return ends
    into = _usual(days - months.astype("datetime64[D]"), 0)
    return np.minimum(future.astype("datetime64[D]") + into, ends)


def show(label: object) -> str:
    """A label as it reads in a message: a date has no 00:00:00."""
    if isinstance(label, pd.Timestamp) and label.time() == datetime.time():
        return str(label.date())
    return str(label)


def show_some(labels: Sequence[object], most: int = 4) -> str:
    """The first few of `labels`, and how many more there are."""
    more = f" and {len(labels) - most} more" if len(labels) > most else ""
    return ", ".join(show(label) for label in labels[:most]) + more
