"""Putting new curves on a history's grid, labels and clock."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...curves import Curves, clock_of, labels, next_labels, replaced, widened
from ...curves.calendar_text import HOUR
from ...curves.clock import Clock
from ...errors import DataError, warn
from .unlabelled import move_together, overlap_start


def on_grid(old: Curves, new: Curves, numbered_columns: bool) -> Curves:
    """`new` on the grid of `old`.

    With `numbered_columns`, the points 0, 1, 2, ... may be mere column numbers.
    """
    saved, given = clock_of(old), clock_of(new)
    if saved and given and saved.period == given.period:
        _check_stamps(saved, given)
        new = widened(new, old.grid)
    points = len(old.grid)
    accepted = [old.grid, np.linspace(0, 1, points)]
    if numbered_columns:
        accepted.append(np.arange(float(points)))
    slack = 1e-6 * min(np.diff(old.grid).min(), np.diff(new.grid).min())
    if len(new.grid) != points or all(
        np.abs(new.grid - grid).max() > slack for grid in accepted
    ):
        raise DataError(
            f"the new curves have {len(new.grid)} points from {new.grid[0]:g} to "
            f"{new.grid[-1]:g}, but the model was fitted on {points} from "
            f"{old.grid[0]:g} to {old.grid[-1]:g}. Give them on the same grid."
        )
    return replaced(new, grid=old.grid)


def _check_stamps(old: Clock, new: Clock) -> None:
    if old.stamps != new.stamps:
        raise DataError(
            f"the model's stamps mark the {old.stamps} of each interval, but the new "
            f"ones were read as the {new.stamps}. Read them with stamps={old.stamps!r} "
            f"(--stamps {old.stamps})."
        )


def labelled_by_readings(
    old: Curves, new: Curves, resent: bool, revise: bool
) -> Curves:
    """Curves that have no labels, with those of their places in or after `old`."""
    start = overlap_start(old.values, new.values, resent)
    if start is None and (resent or revise) and move_together(old.values, new.values):
        start = 0
    elif start is None:
        start = len(old)
        _doubt_continuation(old, new)
    elif start < 0:
        start, new = 0, new[-start:]
    index, stop = old.index, start + len(new)
    if stop > len(old):
        index = labels.joined(index, next_labels(old, stop - len(old)))
    return replaced(new, index=index[start:stop])


def _doubt_continuation(old: Curves, new: Curves) -> None:
    if np.array_equal(new.values, old.values[-1:], equal_nan=True):
        warn(
            "the new curve has no label and equals the last one. It is appended as the "
            "next. If it is the same curve again, leave it out or label it."
        )
    elif len(new) >= len(old):
        warn(
            f"the {len(new)} new curves have no labels and repeat none of the model's "
            f"{len(old)}, so all are appended. If they are another series or a "
            "revised history, fit the model anew."
        )


def labelled_alike(old: Curves, new: Curves) -> Curves:
    """`new`, once its labels are known to be of the same kind as those of `old`."""
    if _kind(old.index) != _kind(new.index):
        raise DataError(
            f"the new curves start at {labels.show(new.index[0])}, but the fit already "
            f"runs to {labels.show(old.index[-1])}. Give both the same kind of label, "
            "with a time zone in both or in neither."
        )
    if isinstance(old.index, pd.DatetimeIndex) and old.index.tz is not None:
        return replaced(new, index=new.index.tz_convert(old.index.tz))
    return new


def _kind(index: pd.Index) -> object:
    if isinstance(index, pd.DatetimeIndex):
        return "dates", index.tz is None
    if isinstance(index, (pd.PeriodIndex, pd.TimedeltaIndex)):
        return type(index).__name__, getattr(index.dtype, "freq", None)
    return "numbers" if labels.is_ordered(index) else "text"


def without_closed_days(old: Curves, new: Curves) -> Curves:
    """`new` less the blank days that `old` has no curves for, such as weekends."""
    days = labels.days_of_week(new.index)
    clock = clock_of(old)
    if clock is None or days is None:
        return new
    closed = np.array([day == "0" for day in clock.weekmask])[days]
    dropped = closed & np.isnan(new.values).all(axis=1)
    if dropped.all() or not dropped.any():
        return new
    return replaced(new, values=new.values[~dropped], index=new.index[~dropped])


def newest_clock(old: Curves, new: Curves) -> Clock | None:
    """The clock of `old`, with the offset from UTC of the newer curves `new`."""
    clock, latest = clock_of(old), clock_of(new)
    if clock is None or latest is None or latest.offset is None:
        return clock
    in_zone = latest.offset in _offsets(clock, new)
    if clock.zone is not None and not in_zone:
        warn(
            f"the new stamps are {latest.offset / HOUR:+g} hours from UTC, which is "
            f"not the time in the model's zone, {clock.zone}. So the new curves are "
            f"shifted. Read them with read_curves(..., timezone={clock.zone!r})."
        )
    # With no zone to go by, one hour may be summer time.
    elif clock.offset is not None and abs(latest.offset - clock.offset) > HOUR:
        warn(
            f"the new stamps are {latest.offset / HOUR:+g} hours from UTC, and the "
            f"model's {clock.offset / HOUR:+g}. Curves follow the time as written, so "
            "the new ones are shifted. Export them in the same zone."
        )
    zone = latest.zone or (clock.zone if in_zone else None)
    return replace(clock, offset=latest.offset, zone=zone)


def _offsets(clock: Clock, curves: Curves) -> set[float]:
    """The offsets, in seconds, that a named zone has during the last of `curves`."""
    if clock.zone is None:
        return set()
    _, stamps = clock.times(curves.index[-1:], curves.grid)
    return {stamp.utcoffset().total_seconds() for stamp in stamps}
