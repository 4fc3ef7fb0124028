"""How curves cut from a timestamped record lie in time, and arithmetic on dates."""

import datetime
import os
import re
import zoneinfo
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from ..errors import DataError
from ..utils.arrays import Bools, Floats, Ints
from ..utils.text import quoted
from .calendar_text import DAY, HOUR, MINUTE

_FIRST_DAY, _LAST_DAY = -106650, 106650  # 1678-01-01 and 2261-12-31, in days from 1970
LEAP_DAY = 59  # days from 1 January to 29 February
ONE_DAY, ONE_MONTH, ONE_YEAR = (np.timedelta64(1, unit) for unit in ("D", "M", "Y"))
PERIOD_DAYS = {"D": 1, "W": 7, "Y": 365}
MACHINE_ZONE = "/etc/localtime"
Zone = str | datetime.timezone  # a name in the database, or a fixed offset
_OFFSET = re.compile(r"(?:UTC|GMT)? ?([+-])(0?\d|1[0-4])(?::?([0-5]\d))?", re.I)
# What the points are called where headers such as 09:30 gave them, and no stamps did.
TIME_OF_DAY = "time of day"


@dataclass(frozen=True)
class Clock:
    """The period that each curve covers, and how its readings were stamped.

    A point of the grid is where a reading's interval starts, however it was stamped.
    Saved models hold these fields as JSON, so they are made of strings and numbers.
    """

    period: Literal["D", "W", "Y"] = "D"
    stamps: Literal["start", "end"] = "start"
    step: int = 0  # seconds from one reading to the next
    offset: int | None = None  # seconds east of UTC, of the latest stamp
    zone: str | None = None  # a named time zone, which overrules the offset
    weekmask: str = "1111111"  # the days from Monday that have a curve
    month_day: int | None = None  # the stamps' day for monthly readings; 31 is the last
    weekday: int | None = None  # the stamps' day for weekly readings, from Monday = 0
    # With no named zone: pairs of the Unix time of a change, and the offset before it.
    earlier_offsets: tuple[tuple[int, int], ...] = ()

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

    @property
    def has_zone(self) -> bool:
        """Whether the stamps said how they lie to UTC."""
        return self.zone is not None or self.offset is not None

    def without_zone(self) -> "Clock":
        """This clock, with its times as they are written."""
        return replace(self, offset=None, zone=None, earlier_offsets=())

    def with_offsets(self, instants: Ints, offsets: Ints) -> "Clock":
        """This clock with the `offsets` that were seen at increasing Unix times."""
        last = np.flatnonzero(np.diff(offsets))
        earlier = tuple(zip(instants[last + 1].tolist(), offsets[last].tolist()))
        return replace(self, offset=int(offsets[-1]), earlier_offsets=earlier)

    def offsets_at(self, instants: Ints) -> Ints:
        """The seconds east of UTC at these Unix times."""
        if self.zone is not None:
            return zone_offsets(self.zone, instants)
        ends, offsets = np.array([*self.earlier_offsets, (0, self.offset or 0)]).T
        found: Ints = offsets[np.searchsorted(ends[:-1], instants, "right")]
        return found

    def step_on(self, grid: Floats) -> int:
        """The seconds that a reading on `grid` stands for. A month has 31 days."""
        least = float(np.diff(grid).min())
        if self.month_day is not None:
            return round(least * 31 * DAY)
        return self.step or round(least * (DAY if self.period == "Y" else HOUR))

    def starts(self, days: Ints, grid: Floats) -> tuple[Ints, Ints]:
        """Each interval's place in the flat table, and its start, in order of time.

        `days` are the curves' labels as days since 1970. A start is in Unix time, or as
        written if there is no zone. An interval that the clocks skip is left out, and
        one that they repeat stands twice.
        """
        plain = replace(self, stamps="start", weekday=None)
        first_days = days.astype("datetime64[D]")[:, None]
        if self.month_day is None:
            dates = plain._stepped(first_days, grid)
        else:
            dates = plain._monthly(first_days, grid, 1)
        wall = dates.astype("datetime64[s]").astype(np.intp).ravel()
        around = np.add.outer(wall[:: len(grid)], [-DAY, 0, 2 * DAY, 183 * DAY])
        offsets = np.unique(self.offsets_at(around.ravel()))
        tried = wall - offsets[:, None]
        is_real = (
            self.offsets_at(tried.ravel()).reshape(tried.shape) == offsets[:, None]
        )
        order = np.argsort(tried[is_real], kind="stable")
        return np.nonzero(is_real)[1][order], tried[is_real][order]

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


def find_zone(given: object) -> Zone:
    """The zone that a user means by a name in any case, an offset or a tzinfo."""
    if isinstance(given, datetime.timezone):
        return given
    name = str(zone_name(given) if isinstance(given, datetime.tzinfo) else given)
    if (offset := parse_offset(name)) is not None:
        return fixed_zone(offset)
    if is_zone(name):
        return name
    for known in zoneinfo.available_timezones():
        if known.casefold() == name.strip().casefold():
            return known
    raise DataError(
        f"there is no time zone {quoted(given)}. Give timezone= (--timezone) a name "
        "such as Europe/Vienna or UTC, or an offset such as +01:00."
    )


def zone_name(zone: datetime.tzinfo) -> str | None:
    """The name by which pandas finds `zone` again: zoneinfo's, pytz's or dateutil's."""
    name = getattr(zone, "key", None) or getattr(zone, "zone", None)
    path = getattr(zone, "_filename", None)
    if type(zone).__name__ == "tzlocal":
        path = os.environ.get("TZ", MACHINE_ZONE).lstrip(":")
    if name is None and path:
        path = os.path.realpath(path) if path == MACHINE_ZONE else path
        name = path.rpartition("zoneinfo/")[2]
    return name if name and is_zone(name) else None


def is_zone(name: str) -> bool:
    """Whether the time zone database has this name."""
    try:
        zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, OSError, ValueError):
        return False
    return True


def fixed_zone(offset: float) -> datetime.timezone:
    """The zone that stays `offset` seconds east of UTC. It prints as UTC+01:00."""
    return datetime.timezone(datetime.timedelta(seconds=int(offset)))


def zone_offsets(zone: Zone, instants: Ints) -> Ints:
    """A zone's seconds east of UTC at these Unix times."""
    utc = pd.DatetimeIndex(instants.astype("datetime64[s]"), tz="UTC")
    return as_seconds(utc.tz_convert(zone).tz_localize(None)) - instants


def as_seconds(stamps: pd.DatetimeIndex) -> Ints:
    """The nearest seconds since 1970: Unix time, or as written if there is no zone."""
    dates = (stamps if stamps.tz is None else stamps.tz_convert(None)).to_numpy()
    tick = np.timedelta64(1, np.datetime_data(dates.dtype)[0])
    per_second = np.timedelta64(1, "s") // tick
    seconds: Ints = dates.view(np.int64) + per_second // 2
    seconds //= per_second
    return seconds


def parse_offset(text: str) -> int | None:
    """Seconds east of UTC for `+01:00` or `UTC-5`."""
    match = _OFFSET.fullmatch(text.strip())
    if match is None:
        return None
    seconds = int(match[2]) * HOUR + int(match[3] or 0) * MINUTE
    return -seconds if match[1] == "-" else seconds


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
