"""Matching a timestamped covariate to the curves by real time.

The covariate may have its own step and its own time zone. It comes out as `Curves` with
the labels and the clock of the curves to forecast. All times here are in seconds.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..curves import (
    Curves,
    assemble,
    labels,
    next_labels,
    replaced,
    starts_of,
)
from ..curves.text_labels import stamps_of, with_dates_as_index
from ..errors import DataError, option, spelled, warn
from ..timing.clock import PERIOD_DAYS, Clock
from ..timing.days import DAY, as_dates, seconds_as_dates
from ..timing.records import Record
from ..timing.resampling import average_into, interpolate
from ..timing.steps import SAME_STEP, usual_step
from ..timing.zones import zone_name
from ..utils.arrays import Bools, Floats, as_floats
from ..utils.frames import as_pandas
from ..utils.limits import MAX_HORIZON


def is_record(data: Any) -> bool:
    """Whether `data` has stamps, and one reading at each."""
    return _as_record("data", data, Clock()) is not None


def matched(name: str, data: Any, lag: int, curves: Curves) -> Any:
    """A new covariate's `data` on the clock of `curves`, if it must be put there."""
    clock = _clock_for(curves)
    if clock is None or (record := _as_record(name, data, clock)) is None:
        return data
    if _has_one_row_each(record, clock):
        return _by_date(data, record, curves, clock)
    if _is_cut_alike(data, clock):
        return matched_again(name, data, lag, curves, data)
    return _cut(name, record, lag, curves, clock, _usual_grid(curves))


def matched_again(
    name: str, data: Any, lag: int, curves: Curves, before: Curves | pd.DataFrame
) -> Any:
    """As `matched`, for more rows of a covariate, in the form that it had `before`."""
    clock = _clock_for(curves)
    if clock is None or (record := _as_record(name, data, clock)) is None:
        return data
    if not isinstance(before, Curves):
        alike = _has_one_row_each(record, clock)
        return _by_date(data, record, curves, clock) if alike else data
    if _is_cut_alike(data, clock) and not _is_in_other_zone(record, curves, clock):
        _doubt_zone(name, record, clock)
        return data
    if not _is_cut_alike(before, clock):  # its points are not times of these curves
        return data
    return _cut(name, record, lag, curves, clock, before.grid)


def matched_as_of_old(
    name: str, data: Any, lag: int, curves: Curves, grid: Floats
) -> Any:
    """As `matched_again`, for a fit whose release matched curves by date alone.

    Its coefficients were learnt on that pairing, so such curves must stay as they are.
    """
    clock = _clock_for(curves)
    if clock is None or (record := _as_record(name, data, clock)) is None:
        return data
    if not _is_cut_alike(data, clock):
        is_own_grid = np.array_equal(grid, curves.grid)
        return _cut(name, record, lag, curves, clock, grid) if is_own_grid else data
    if _is_in_other_zone(record, curves, clock):
        warn(
            f"covariate {name!r} is cut in another time zone than the curves. This "
            "fit is from an earlier release, and matches the two by date, hours apart. "
            "Fit the model anew to match them by time.",
            code="zone_mismatch",
        )
    return data


def _clock_for(curves: Curves) -> Clock | None:
    """The curves' clock. A table of days gets the zone of its labels."""
    index = curves.index
    if clock := curves._clock:
        return clock
    if not labels.is_dated(index) or labels.weekdays(index) is None:
        return None
    if getattr(index, "tz", None) is None:
        return Clock()
    return Clock(
        offset=int(index[-1].utcoffset().total_seconds()), zone=zone_name(index.tz)
    )


def _usual_grid(curves: Curves) -> Floats:
    """The curves' own grid. That of a table of days may not be in hours."""
    if curves._clock:
        return curves.grid
    count = len(curves.grid) if DAY % len(curves.grid) == 0 else 24
    return np.arange(count) * 24 / count


def _has_one_row_each(record: Record, clock: Clock) -> bool:
    """Whether the record's step is that of the curves, as a daily mean's is."""
    period = PERIOD_DAYS[clock.period] * DAY
    step = usual_step(record.times) or period
    return period / SAME_STEP < step < period * SAME_STEP


def _is_cut_alike(data: Any, clock: Clock) -> bool:
    """Whether `data` is `Curves` of the same period as the clock's."""
    own = data._clock if isinstance(data, Curves) else None
    return own is not None and own.period == clock.period


# From what the user gave to a record


def _as_record(name: str, data: Any, clock: Clock) -> Record | None:
    """The readings of `data`, if it has one at each of its stamps.

    By default its stamps mark the same end of their intervals as the curves' do.
    """
    if isinstance(data, Curves):
        return _record_of_curves(data)
    if isinstance(data, Record):
        is_known = data.ending is not None
        return data if is_known else replace(data, ending=clock.stamps == "end")
    series = as_pandas(data)
    if isinstance(series, pd.DataFrame):
        series = with_dates_as_index(series).squeeze(axis=1)
    if not isinstance(series, pd.Series) or series.empty:
        return None
    try:
        stamps = stamps_of(series.index)
    except DataError:  # whoever reads it as a table of rows says why
        return None
    if stamps is None or not stamps.valid.all():
        return None
    wall, offsets = stamps.wall, stamps.offsets
    ending = clock.stamps == "end" if stamps.hint is None else stamps.is_ending
    values = as_floats(series, f"the values of covariate {name!r}")
    order = np.argsort(wall if offsets is None else wall - offsets, kind="stable")
    offsets = None if offsets is None else offsets[order]
    return Record(wall[order], offsets, values[order], ending)


def _record_of_curves(curves: Curves) -> Record | None:
    if (clock := curves._clock) is None:
        return None
    places, times = starts_of(curves)
    values = curves.values.ravel()[places]
    if not clock.has_zone:
        return Record(times, None, values, ending=False)
    offsets = clock.offsets_at(times)
    return Record(times + offsets, offsets, values, ending=False)


# Time zones


def _is_in_other_zone(record: Record, curves: Curves, clock: Clock) -> bool:
    """Whether both have a zone, and their clocks differ at some time.

    Offsets with no named zone are known only while the curves last.
    """
    if record.offsets is None or not clock.has_zone:
        return False
    differs: Bools = record.offsets != clock.offsets_at(record.times)
    first, last = np.asarray(labels.day_numbers(curves.index))[[0, -1]] * DAY
    during = (record.wall >= first) & (record.wall < last)
    return bool(differs[during].any() if during.any() else differs.all())


def _with_later_changes(clock: Clock, record: Record) -> Clock:
    """`clock` with its next changes, which a covariate on that same clock shows.

    A coarser covariate shows a change hours late, so those that the clock knows stay.
    """
    seen = clock.with_offsets(record.times, np.asarray(record.offsets))
    known = clock.earlier_offsets
    since = known[-1][0] + DAY if known else -np.inf
    later = tuple(change for change in seen.earlier_offsets if change[0] > since)
    return replace(seen, earlier_offsets=known + later) if later else clock


def _doubt_zone(name: str, record: Record, clock: Clock) -> None:
    """Warn if only one of the two says which zone it is in."""
    if clock.has_zone and record.offsets is None:
        warn(
            f"the curves have a time zone and covariate {name!r} has none, so it is "
            "taken to be in theirs. To say which it is in, give "
            f"{spelled('it a zone with tz_localize', '--covariates-timezone')}.",
            code="zone_assumed",
        )
    elif record.offsets is not None and not clock.has_zone:
        warn(
            f"covariate {name!r} has a time zone and the curves have none, so they are "
            "taken to be in its zone. To say which they are in, read them with "
            f"{option('timezone')}.",
            code="zone_assumed",
        )


# From a record to rows with the curves' labels


def _by_date(data: Any, record: Record, curves: Curves, clock: Clock) -> Any:
    """One number for each day, whatever time of day or zone it is stamped with.

    Its date is the one that it shows, unless the stamps are the curves' own midnights.
    """
    index = curves.index
    has_plain_days = isinstance(index, pd.DatetimeIndex) and index.tz is None
    if clock.period != "D" or not (has_plain_days and index.is_normalized):
        return data
    is_plain = record.offsets is None and not (record.wall % DAY).any()
    if is_plain and not isinstance(data, Curves):
        return data
    wall = record.wall
    if record.offsets is not None and clock.has_zone:
        local = record.times + clock.offsets_at(record.times)
        wall = wall if (local % DAY).any() else local
    days = (wall // DAY).astype("datetime64[D]")
    return pd.Series(record.values, as_dates(days))


def _cut(
    name: str, record: Record, lag: int, curves: Curves, clock: Clock, grid: Floats
) -> Curves:
    """The record on `grid`, from the first curve to the last one that it reaches."""
    _doubt_zone(name, record, clock)
    is_zoned = clock.has_zone and record.offsets is not None
    if not np.array_equal(grid, curves.grid):
        clock = replace(clock, step=0)
    read = ~np.isnan(record.values)
    times = (record.times if is_zoned else record.wall)[read]
    order = np.argsort(times, kind="stable")
    index = _labels_until(record.wall[-1], curves, clock)
    if is_zoned and not clock.zone and not _is_in_other_zone(record, curves, clock):
        clock = _with_later_changes(clock, record)
    timing = clock if is_zoned else clock.without_zone()
    places, starts = timing.starts(np.asarray(labels.day_numbers(index)), grid)
    step, rows = clock.step_on(grid), places // len(grid)
    # At lag 1 or more, no curve draws on a reading from after its own end.
    limits = starts[np.searchsorted(rows, rows, "right") - 1] + step if lag else np.inf
    readings = times[order], record.values[read][order]
    values = interpolate(starts, step, *readings, bool(record.ending), limits)
    known = ~np.isnan(values)
    if not known.any():
        first, last = seconds_as_dates(record.wall[[0, -1]])
        raise DataError(
            f"covariate {name!r} runs from {labels.show(first)} to "
            f"{labels.show(last)}, and has no value for the curves, which start at "
            f"{labels.show(curves.index[0])}. Give its readings for their times."
        )
    count = rows[known].max() + 1
    table = average_into((count, len(grid)), places[known], values[known])
    # A lagged covariate's unfinished day is forecast whole, as an unknown one is.
    is_future = count > len(curves) - curves.in_progress
    unfinished = bool(lag and is_future and np.isnan(table[-1, -1]))
    return replaced(assemble(table, grid, index[:count], unfinished), clock=clock)


def _labels_until(wall: int, curves: Curves, clock: Clock) -> pd.Index:
    """The curves' labels, and future ones until past the time `wall` in any zone."""
    last_day = np.asarray(labels.day_numbers(curves.index))[-1]
    count = (wall // DAY + 1 - last_day) // PERIOD_DAYS[clock.period] + 1
    if count <= 0:
        return curves.index
    future = next_labels(replaced(curves, holidays=None), min(count, MAX_HORIZON))
    return labels.joined(curves.index, future)
