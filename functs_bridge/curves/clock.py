"""How curves cut from a timestamped record lie in time."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from ..errors import DataError
from ..utils.arrays import Floats, Ints
from .calendar_text import DAY, HOUR
from .zones import fixed_zone

FIRST_DAY, LAST_DAY = np.datetime64("1678-01-01"), np.datetime64("2261-12-31")
LEAP_DAY = 59  # days from 1 January to 29 February
ONE_DAY, ONE_MONTH, ONE_YEAR = (np.timedelta64(1, unit) for unit in ("D", "M", "Y"))


@dataclass(frozen=True)
class Clock:
    """The period that each curve covers, and how its readings were stamped.

    A point of the grid is where a reading's interval starts, however it was stamped.
    Saved models hold these fields as JSON, so each is a string, number or None.
    """

    period: Literal["D", "W", "Y"] = "D"
    stamps: Literal["start", "end"] = "start"
    step: int = 0  # seconds from one reading to the next
    offset: int | None = None  # seconds east of UTC, of the latest stamp
    zone: str | None = None  # a named time zone, which overrules the offset
    weekmask: str = "1111111"  # the days from Monday that have a curve
    month_day: int | None = None  # the stamps' day for monthly readings; 31 is the last
    weekday: int | None = None  # the stamps' day for weekly readings, from Monday = 0

    @property
    def unit(self) -> str:
        """The grid's unit."""
        if self.period != "Y":
            return "hours"
        return "days" if self.month_day is None else "months"

    @property
    def span(self) -> float:
        """The length of a whole period, in grid units."""
        if self.period != "Y":
            return 24.0 if self.period == "D" else 168.0
        return 365.0 if self.month_day is None else 12.0

    def following(self, last: pd.Timestamp, count: int) -> pd.Index:
        """The labels of the `count` periods after the one labelled `last`."""
        day, ahead = np.datetime64(last.date()), np.arange(1, count + 1)
        if self.period == "Y":
            return as_dates(day.astype("datetime64[Y]") + ahead * ONE_YEAR)
        if self.period == "W":
            return as_dates(day + 7 * ahead * ONE_DAY)
        return as_dates(np.busday_offset(day, ahead, "backward", self.weekmask))

    def times(self, labels: pd.Index, grid: Floats) -> tuple[Ints, pd.Index]:
        """The stamps of the curves' readings, and each one's place in the flat table.

        In a named zone, an hour that the clocks skip has no stamp, and one that they
        repeat has two.
        """
        starts = labels.to_numpy().astype("datetime64[D]")[:, None]
        if self.month_day is not None:
            wall = self._monthly(starts, grid, self.month_day)
        else:
            wall = self._stepped(starts, grid)
        times, places = as_dates(wall.ravel()), np.arange(wall.size)
        if self.zone is not None and self.step <= HOUR:
            return self._real_times(times)
        if self.zone is not None:
            summer = np.ones(len(times), dtype=bool)
            return places, times.tz_localize(self.zone, summer, "shift_forward")
        if self.offset is not None:
            times = times.tz_localize(fixed_zone(self.offset))
        return places, times

    def _real_times(self, wall: pd.DatetimeIndex) -> tuple[Ints, pd.Index]:
        # An interval exists if its start does, whichever end is stamped.
        lead = pd.Timedelta(seconds=self.step if self.stamps == "end" else 0)
        summer = np.repeat([True, False], len(wall))
        both = wall.append(wall) - lead
        starts = both.tz_localize(self.zone, summer, "NaT")
        real = np.flatnonzero(starts.notna() & ~starts.duplicated())
        real = real[starts[real].argsort()]
        return real % len(wall), starts[real] + lead

    def _stepped(self, starts: Any, grid: Floats) -> Any:
        seconds = np.rint(grid * (DAY if self.period == "Y" else HOUR)).astype(np.int64)
        if self.weekday is not None:
            seconds = seconds + DAY * ((self.weekday - weekday_of(starts)) % 7)
        elif self.period == "Y":
            seconds = seconds + DAY * (is_leap(starts) & (seconds >= LEAP_DAY * DAY))
        if self.stamps == "end":
            seconds = seconds + self.step
        return starts + seconds.astype("timedelta64[s]")

    def _monthly(self, starts: Any, grid: Floats, day: int) -> Any:
        whole = np.floor(grid).astype(np.int64)
        months = starts.astype("datetime64[M]") + whole * ONE_MONTH
        if self.stamps == "end" and day == 1:
            months = months + round(self.step / (30.4 * DAY)) * ONE_MONTH
        first = months.astype("datetime64[D]")
        length = ((months + ONE_MONTH).astype("datetime64[D]") - first).astype(np.int64)
        days = np.minimum(day, length) - 1 + (grid - whole) * length
        return first + np.rint(days * DAY).astype(np.int64).astype("timedelta64[s]")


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


def as_dates(dates: Any) -> pd.DatetimeIndex:
    """NumPy dates as an index, within the years that every pandas can hold."""
    days = dates.astype("datetime64[D]")
    outside = days[(days < FIRST_DAY) | (days > LAST_DAY)]
    if len(outside):
        raise DataError(
            f"the date {outside[0]} lies outside the years 1678 to 2261. Correct it, "
            "lower the horizon, or label the curves with numbers."
        )
    return pd.DatetimeIndex(dates.astype("datetime64[ns]"))
