"""Dates packed into whole numbers: 20241231, 202412, the week 202452 and the like."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..utils.arrays import Bools, Ints
from .days import (
    DAY,
    HOUR,
    MINUTE,
    ONE_DAY,
    calendar_fields,
    days_from_ordinals,
    days_since_1970,
    is_in_range,
    seconds_as_dates,
    weekday_of,
)

_QUARTER, _WEEK, _DAY_OF_YEAR = "quarter", "%G%V", "%Y%j"
# The forms for each number of digits. 202410 could be a week, but months come first.
_FORMS = {
    5: [_QUARTER],
    6: ["%Y%m", _WEEK],
    7: [_DAY_OF_YEAR],
    8: ["%Y%m%d"],
    10: ["%Y%m%d%H"],
    12: ["%Y%m%d%H%M"],
    14: ["%Y%m%d%H%M%S"],
}


@dataclass(frozen=True)
class PackedDates:
    """The times that some whole numbers stand for, and how they spell them."""

    seconds: Ints  # since 1970
    valid: Bools
    form: str
    closing: bool  # whether midnight is written as hour 24 of the day before

    @property
    def dates(self) -> pd.DatetimeIndex:
        """The times as an index."""
        return seconds_as_dates(self.seconds)

    def pack(self, dates: pd.DatetimeIndex) -> pd.Index:
        """Other `dates` as numbers of the same form."""
        if self.form == _QUARTER:
            return (dates.year * 10 + dates.quarter).astype("int64")
        numbers = dates.strftime(self.form).astype("int64")
        if not self.closing:
            return numbers
        eves = (dates - ONE_DAY).strftime(self.form.replace("%H", "24"))
        return numbers.where(dates != dates.normalize(), eves.astype("int64"))


def unpack_labels(index: pd.Index) -> PackedDates | None:
    """The dates in `index`, if every label is a packed date of one form."""
    if index.dtype.kind not in "iu" or not len(index) or index.hasnans:
        return None
    return unpack(np.asarray(index, dtype=np.intp), len(str(index[0])), len(index))


def unpack(numbers: Ints, digits: int, fewest: float) -> PackedDates | None:
    """`numbers` in the first form of so many digits that fits `fewest` of them."""
    for form in _FORMS.get(digits, ()):
        years, rest = np.divmod(numbers.clip(0, 10**digits), 10 ** (digits - 4))
        days, valid = _days(years, rest, digits, form)
        time = rest * 10 ** (14 - digits) % 10**6 * ("%H" in form)
        minutes, seconds = time // 100 % 100, time % 100
        of_day = time // 10**4 * HOUR + minutes * MINUTE + seconds
        valid &= is_in_range(days) & (of_day <= DAY) & (minutes < 60) & (seconds < 60)
        if np.count_nonzero(valid) >= fewest:
            closing = bool((of_day[valid] == DAY).any())
            return PackedDates(days * DAY + of_day, valid, form, closing)
    return None


def _days(years: Ints, rest: Ints, digits: int, form: str) -> tuple[Ints, Bools]:
    """Days since 1970 from the digits after the year, and which of them exist."""
    if form == _QUARTER:
        return days_since_1970(years, 3 * rest - 2, 1)
    if form == _DAY_OF_YEAR:
        return days_from_ordinals(years, rest)
    if form == _WEEK:
        # ISO 8601: week 1 holds 4 January, and a week is in the year of its Thursday.
        fourth = days_since_1970(years, 1, 4)[0]
        mondays = fourth - weekday_of(fourth) + 7 * (rest - 1)
        return mondays, calendar_fields(mondays + 3)[0] == years
    if digits == 6:
        return days_since_1970(years, rest, 1)
    return days_since_1970(years, *np.divmod(rest // 10 ** (digits - 8), 100))
