"""Arithmetic on dates, as days or seconds since 1970."""

from typing import Any

import numpy as np
import pandas as pd

from ..errors import DataError
from ..utils.arrays import Bools, Ints

MINUTE, HOUR, DAY = 60, 3600, 86400
_FIRST_DAY, _LAST_DAY = -106650, 106650  # 1678-01-01 and 2261-12-31, in days from 1970
LEAP_DAY = 59  # days from 1 January to 29 February
ONE_DAY, ONE_MONTH, ONE_YEAR = (np.timedelta64(1, unit) for unit in ("D", "M", "Y"))


def days_since_1970(years: Any, months: Any, days: Any) -> tuple[Ints, Bools]:
    """The dates as days since 1970, and which of them exist."""
    month = ((years - 1970) * 12 + months - 1).astype("datetime64[M]")
    dates = month.astype("datetime64[D]") + (days - 1) * ONE_DAY
    valid = (months >= 1) & (months <= 12) & (dates.astype("datetime64[M]") == month)
    return dates.astype(np.intp), valid


def days_from_ordinals(years: Ints, ordinals: Ints) -> tuple[Ints, Bools]:
    """As `days_since_1970`, for days of the year that count from 1."""
    days = days_since_1970(years, 1, ordinals)[0]
    return days, calendar_fields(days)[0] == years


def calendar_fields(days: Ints) -> tuple[Ints, Ints, Ints]:
    """The year, month and day of the month of days since 1970."""
    dates = days.astype("datetime64[D]")
    years = dates.astype("datetime64[Y]").astype(np.intp) + 1970
    within = (dates - dates.astype("datetime64[M]")).astype(np.intp)
    return years, month_of(days), within + 1


def weekday_of(days: Any) -> Any:
    """The weekday, from Monday = 0, of dates or of days since 1970."""
    return (days.astype(np.int64) + 3) % 7


def month_of(days: Any) -> Any:
    """The month, from January = 1, of dates or of days since 1970."""
    return days.astype("datetime64[D]").astype("datetime64[M]").astype(int) % 12 + 1


def is_leap(dates: Any) -> Any:
    """Whether each date lies in a leap year."""
    years = dates.astype("datetime64[Y]")
    length = (years + ONE_YEAR).astype("datetime64[D]") - years.astype("datetime64[D]")
    return length.astype(np.int64) == 366


def is_in_range(days: Ints) -> Bools:
    """Which days since 1970 lie in the years that every pandas can hold."""
    return (days >= _FIRST_DAY) & (days <= _LAST_DAY)


def as_dates(dates: Any) -> pd.DatetimeIndex:
    """NumPy dates as an index, within the years that every pandas can hold."""
    days = dates.astype("datetime64[D]")
    outside = days[~is_in_range(days.view(np.int64))]
    if len(outside):
        raise DataError(
            f"the date {outside[0]} lies outside the years 1678 to 2261. Correct it, "
            "lower the horizon, or label the curves with numbers."
        )
    return pd.DatetimeIndex(dates.astype("datetime64[ns]"))


def as_seconds(stamps: pd.DatetimeIndex) -> Ints:
    """The nearest seconds since 1970: Unix time, or as written if there is no zone."""
    dates = (stamps if stamps.tz is None else stamps.tz_convert(None)).to_numpy()
    tick = np.timedelta64(1, np.datetime_data(dates.dtype)[0])
    per_second = np.timedelta64(1, "s") // tick
    seconds: Ints = dates.view(np.int64) + per_second // 2
    seconds //= per_second
    return seconds


def seconds_as_dates(seconds: Ints) -> pd.DatetimeIndex:
    """Seconds since 1970 as an index with no zone."""
    return as_dates(seconds.astype("datetime64[s]"))
