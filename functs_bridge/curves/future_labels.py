"""The labels of future curves, which continue the calendar of the past ones."""

import re
from typing import Any

import numpy as np
import pandas as pd

from ..errors import DataError
from ..timing.days import ONE_DAY
from ..timing.packed_dates import unpack_labels
from . import labels
from .curves import Curves
from .holidays import is_holiday

_NUMBERED = re.compile(r"(.*?)(\d{1,15})(\D*)", re.DOTALL)
_ISO_WEEK = re.compile(r"(\d{4})([- ]?[Ww])(\d\d)")
_DAYS_IN_MONTH = 30.44  # 365.25 / 12
# A weekday that is absent this many times counts as closed. A judgement: holidays, such
# as Christmas and New Year, can take the same weekday twice in a row.
_WEEKS_CLOSED = 3


def next_labels(curves: Curves, count: int) -> pd.Index:
    """The labels of the `count` curves that follow. Business days skip holidays."""
    if not _is_closed_on_holidays(curves):
        return _next_in_calendar(curves, count)
    tried = count
    while True:
        future = _next_in_calendar(curves, tried)
        future = future[~is_holiday(curves._holidays, future)]
        if len(future) >= count:
            return future[:count]
        skipped = tried - len(future)
        tried = count + 2 * skipped


def _next_in_calendar(curves: Curves, count: int) -> pd.Index:
    if clock := curves._clock:
        return clock.following(curves.index[-1], count)
    return _following(curves.index, count)


def _is_closed_on_holidays(curves: Curves) -> bool:
    """Whether some weekday has no curves, and the past holidays mostly had none."""
    holidays = curves._holidays
    if holidays is None or not labels.are_business_days(curves.index):
        return False
    weekdays = np.asarray(labels.weekdays(curves.index))
    days = np.asarray(labels.day_numbers(curves.index))
    every = pd.DatetimeIndex(np.arange(days[0], days[-1] + 1).astype("datetime64[D]"))
    if len(every) < 7:
        return False
    passed = is_holiday(holidays, every[np.isin(every.day_of_week, weekdays)]).sum()
    read = ~np.isnan(curves.values[is_holiday(holidays, curves.index)]).all(axis=1)
    return bool(2 * read.sum() <= passed)


def _following(index: pd.Index, count: int) -> pd.Index:
    """The `count` labels that come after `index`."""
    recent = index[-labels.RECENT :]
    if isinstance(index, pd.DatetimeIndex):
        return _following_dates(recent, count)
    if isinstance(index, pd.PeriodIndex):
        return _following_periods(recent, count)
    if packed := unpack_labels(index):
        return packed.pack(_following(packed.dates, count))
    if isinstance(index, pd.TimedeltaIndex):
        step = _commonest(np.diff(recent.to_numpy()), ONE_DAY)
        return _advance(recent, pd.Timedelta(step), count)
    if labels.is_ordered(index):
        values = recent.to_numpy()
        step = _commonest(np.diff(values), 1)
        return pd.Index(values[-1] + step * np.arange(1, count + 1))
    return _following_text([str(label) for label in recent], count)


def _commonest(steps: Any, default: Any) -> Any:
    if not len(steps):
        return default
    values, counts = np.unique(steps, return_counts=True)
    return values[np.argmax(counts)]


def _following_periods(recent: pd.PeriodIndex, count: int) -> pd.Index:
    if recent.freqstr == "D":
        return _following_dates(recent.to_timestamp(), count).to_period("D")
    length = recent.freq.n
    step = int(_commonest(np.diff(recent.asi8), length)) // length
    return pd.PeriodIndex([recent[-1] + step * i for i in range(1, count + 1)])


def _following_text(texts: list[str], count: int) -> pd.Index:
    weeks = [week for text in texts if (week := _ISO_WEEK.fullmatch(text))]
    if len(weeks) == len(texts):
        mondays = [f"{week[1]}{week[3]}1" for week in weeks]
        dates = pd.to_datetime(mondays, format="%G%V%u", errors="coerce")
        if not dates.hasnans:
            return _following(dates, count).strftime(f"%G{weeks[-1][2]}%V")
    if spans := _following_spans(texts, count):
        return pd.Index(spans)
    numbered = [match for text in texts if (match := _NUMBERED.fullmatch(text))]
    alike = len({(match[1], match[3]) for match in numbered}) == 1
    if len(numbered) == len(texts) > 1 and alike:
        stem, digits, tail = numbered[-1].groups()
        numbers = pd.Index([int(match[2]) for match in numbered])
        if numbers[-1] > numbers[-2] and not re.search(r"\d", stem):
            ahead = _following(numbers, count)
            return pd.Index([f"{stem}{i:0{len(digits)}d}{tail}" for i in ahead])
    return pd.Index([f"{texts[-1]}+{i}" for i in range(1, count + 1)])


def _following_spans(texts: list[str], count: int) -> list[str]:
    """The spans of years that follow, if the labels are like 2015-2019 or 2019/20."""
    years, span = (
        labels.first_years(pd.Index(texts)),
        labels.YEAR_SPAN.fullmatch(texts[-1]),
    )
    if years is None or span is None or (np.diff(years) <= 0).any():
        return []
    digits = len(span["last"])
    length = (int(span["last"]) - years[-1]) % 10**digits
    step = _commonest(np.diff(years), length + 1)
    spans = []
    for first in years[-1] + step * np.arange(1, count + 1):
        last = f"{(first + length) % 10**digits:0{digits}d}"
        spans.append(f"{span['stem']}{first}{span['dash']}{last}{span['tail']}")
    return spans


def _following_dates(recent: pd.DatetimeIndex, count: int) -> pd.DatetimeIndex:
    zone, wall = recent.tz, _as_meant(recent)
    elapsed = zone is not None and _counts_elapsed_time(recent, wall)
    naive = recent.tz_convert(None) if elapsed else wall
    offset = recent.freq or _inferred(naive) or _best_offset(naive)
    dates = _advance(naive, offset, count)
    if zone is None:
        return dates
    if elapsed:
        return dates.tz_localize("UTC").tz_convert(zone)
    summer = np.ones(count, dtype=bool)
    return dates.tz_localize(zone, ambiguous=summer, nonexistent="shift_forward")


def _as_meant(dates: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """The labels on the wall clock, each at the usual time if the clocks skipped it."""
    wall = dates.tz_localize(None)
    if dates.tz is None:
        return wall
    days = wall.normalize()
    usual = days + _commonest((wall - days).to_numpy(), None)
    if not usual.is_unique:  # there are several labels a day
        return wall
    summer = np.ones(len(dates), dtype=bool)
    return wall.where(usual.tz_localize(dates.tz, summer, "NaT").notna(), usual)


def _counts_elapsed_time(recent: pd.DatetimeIndex, on_wall: pd.DatetimeIndex) -> bool:
    """Whether labels in a time zone step by elapsed time, not by the wall clock."""
    if recent.freq is not None:
        fixed = isinstance(recent.freq, pd.offsets.Tick)
        return fixed and not isinstance(recent.freq, pd.offsets.Day)
    wall = np.diff(on_wall.to_numpy())
    real = np.diff(recent.tz_convert(None).to_numpy())
    if len(np.unique(wall)) != len(np.unique(real)):  # the clocks changed
        return len(np.unique(real)) < len(np.unique(wall))
    return bool(_commonest(wall, ONE_DAY) < ONE_DAY)


def _inferred(dates: pd.DatetimeIndex) -> Any:
    """The frequency that pandas finds in labels with no gap."""
    # It would take the 15th of July, August and September for steps of 31 days.
    if len(dates) < 3 or dates.day.nunique() == 1:
        return None
    offset = pd.DatetimeIndex(dates, freq="infer").freq
    # And it would take the last Monday of each month for the fourth.
    return None if isinstance(offset, pd.offsets.WeekOfMonth) else offset


def _best_offset(dates: pd.DatetimeIndex) -> Any:
    """The offset that most often leads from one label to the next."""
    step = _commonest(np.diff(dates.to_numpy()), ONE_DAY)
    fixed = pd.tseries.frequencies.to_offset(pd.Timedelta(step))
    if step == ONE_DAY:
        return _open_days(dates) or fixed
    if step < 13 * ONE_DAY:
        return fixed
    pairs = list(zip(dates[:-1], dates[1:]))
    offsets = [*_monthly_offsets(dates, step / ONE_DAY), fixed]
    hits = [
        sum(offset.is_on_offset(one) and one + offset == other for one, other in pairs)
        for offset in offsets
    ]
    return offsets[int(np.argmax(hits))]


def _open_days(dates: pd.DatetimeIndex) -> Any:
    """Business days, where some weekdays never have a curve."""
    every = pd.date_range(dates[0].date(), dates[-1].date())
    chances = np.bincount(every.day_of_week, minlength=7)
    used = np.bincount(dates.day_of_week, minlength=7) > 0
    closed = ~used & (chances >= _WEEKS_CLOSED)
    closed[5:] |= chances[5:].all() and not used[5:].any()
    if not closed.any():
        return None
    return pd.offsets.CDay(weekmask="".join(np.where(closed, "0", "1")))


def _monthly_offsets(dates: pd.DatetimeIndex, days: float) -> list[Any]:
    """The calendars that steps of about so many days may follow."""
    offsets, last = pd.offsets, dates[-1]
    if days < 20:
        return [offsets.SemiMonthBegin(), offsets.SemiMonthEnd()]
    months = round(days / _DAYS_IN_MONTH)
    week = min((last.day - 1) // 7, 3)
    return [
        offsets.MonthEnd(months),
        # A 30th comes back after February has cut it short.
        offsets.DateOffset(months=months, day=int(dates.day.max())),
        offsets.BMonthEnd(months),
        offsets.BMonthBegin(months),
        offsets.WeekOfMonth(months, week=week, weekday=last.day_of_week),
        offsets.LastWeekOfMonth(months, weekday=last.day_of_week),
    ]


def _advance(dates: pd.Index, offset: Any, count: int) -> pd.Index:
    """`count` steps of `offset` from the last date or duration, in the same unit."""
    try:
        ahead = [dates[-1] + offset]
        while len(ahead) < count:
            ahead.append(ahead[-1] + offset)
        future = pd.Index(ahead).astype(dates.dtype)
        if future[0] > dates[-1] and future.is_monotonic_increasing:
            return future
    except (OverflowError, ValueError):
        pass
    raise DataError(
        "the forecast's dates lie past the last that pandas can hold. Lower the "
        "horizon, or label the curves with numbers."
    )
