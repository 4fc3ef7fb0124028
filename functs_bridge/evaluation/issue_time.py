"""The time at which a backtest issues its forecasts, and what has been read by then."""

import datetime
import re
from dataclasses import dataclass
from typing import Self, TypeAlias

import numpy as np

from ..curves import Curves, labels
from ..errors import DataError, option
from ..timing.days import DAY, HOUR, MINUTE
from ..utils.arguments import is_number

IssueTime: TypeAlias = str | datetime.time | datetime.timedelta | float
_TIME_OF_DAY = re.compile(r"\s*([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d))?\s*")


@dataclass(frozen=True)
class Issue:
    """An issue time in words, and how many of a curve's points are read by then."""

    words: str
    n_read: int

    @classmethod
    def at(cls, given: IssueTime, curves: Curves) -> Self:
        """A reading is known once its interval has ended."""
        grid, clock = curves.grid, curves._clock
        step = float(np.diff(grid).min())
        if clock is not None and clock.period != "Y":
            step = clock.step_on(grid) / HOUR
        if is_number(given):
            point, words = float(given), f"point {given:g}"  # type: ignore[arg-type]
        else:
            point, words = _as_point(given, curves), _in_words(given)
        n_read = int(np.count_nonzero(grid + step <= point + 1e-6 * step))
        if n_read == len(grid):
            raise DataError(
                f"by {words} each curve is complete, since its last point is "
                f"{grid[-1]:g}. Give an earlier {option('issued_at')}, or none."
            )
        return cls(words, n_read)


def _as_point(given: object, curves: Curves) -> float:
    """A time of day or a duration, in the unit of the curves' grid."""
    clock, is_duration = curves._clock, isinstance(given, datetime.timedelta)
    if isinstance(given, datetime.timedelta):
        seconds = given.total_seconds()
    elif match := _TIME_OF_DAY.fullmatch(str(given)):
        hours, minutes, rest = (int(part or 0) for part in match.groups())
        seconds = hours * HOUR + minutes * MINUTE + rest
    else:
        raise DataError(
            f"{option('issued_at')} must be a time on the curves' own clock, such as "
            f"'10:00', or a point of their grid. Got {given!r:.60}."
        )
    if clock is None and _are_days_in_hours(curves):
        return seconds / HOUR
    if clock is not None and clock.month_day is None:
        if clock.period == "D" or is_duration:
            return seconds / (DAY if clock.period == "Y" else HOUR)
    raise DataError(
        f"these curves are not days with their points in hours, so {_in_words(given)} "
        f"is no place on them. Give {option('issued_at')} as a point of their grid, "
        f"from {curves.grid[0]:g} to {curves.grid[-1]:g}."
    )


def _are_days_in_hours(curves: Curves) -> bool:
    """Whether a table's points run through the hours of a day, and over half of it."""
    index, grid = curves.index, curves.grid
    may_be_days = (
        labels.day_numbers(index) is None or labels.weekdays(index) is not None
    )
    return may_be_days and bool(grid[0] >= 0 and 12 < grid[-1] <= 24)


def _in_words(given: object) -> str:
    return f"{given:%H:%M}" if isinstance(given, datetime.time) else str(given).strip()
