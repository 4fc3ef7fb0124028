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
    completed,
    labels,
    next_labels,
    replaced,
    starts_of,
)
from ..curves.text_labels import stamps_of, with_dates_as_index
from ..errors import DataError, option, spelled, warn
from ..timing.clock import PERIOD_DAYS, Clock
from ..timing.days import DAY, HOUR, as_dates, seconds_as_dates
from ..timing.records import Record
from ..timing.runs import Runs
from ..timing.stamps import Stamps
from ..timing.steps import SAME_STEP, usual_step
from ..timing.zones import zone_name
from ..utils.arrays import Bools, Floats, as_floats
from ..utils.frames import as_pandas
from ..utils.limits import MAX_HORIZON
from .run_tables import like_runs, refuse_repeats, refuse_two_stamps


def is_record(data: Any) -> bool:
    """Whether `data` has stamps, and one reading at each."""
    return isinstance(data, Runs) or _as_record("data", data, Clock()) is not None


def matched(
    name: str, data: Any, lag: int, curves: Curves, n_read: int | None = None
) -> Any:
    """A new covariate's `data` on the clock of `curves`, if it must be put there.

    `n_read` points of the next curve are read when a backtest issues its forecasts.
    """
    if isinstance(data, Runs):
        return _cut_runs(name, replace(data, delay=_time_read(curves, n_read)), curves)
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
    if isinstance(before, Curves) and before._runs is not None and data is not before:
        return _cut_runs(name, _more_runs(name, data, before._runs, curves), curves)
    if isinstance(data, Runs):
        raise DataError(
            f"covariate {name!r} was not fitted on runs. Give it one value for each "
            "time, or fit the model anew."
        )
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
    refuse_two_stamps(name, series)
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
    times = wall if offsets is None else wall - offsets
    refuse_repeats(name, times, values)
    order = np.argsort(times, kind="stable")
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
    days = record.days(clock).astype("datetime64[D]")
    return pd.Series(record.values, as_dates(days))


def _cut(
    name: str, record: Record, lag: int, curves: Curves, clock: Clock, grid: Floats
) -> Curves:
    """The record on `grid`, from the first curve to the last one that it reaches."""
    _doubt_zone(name, record, clock)
    if not np.array_equal(grid, curves.grid):
        clock = replace(clock, step=0)
    index = _labels_until(record.wall[-1], curves, clock)
    is_zoned = clock.has_zone and record.offsets is not None
    if is_zoned and not clock.zone and not _is_in_other_zone(record, curves, clock):
        clock = _with_later_changes(clock, record)
    days = np.asarray(labels.day_numbers(index))
    table = record.on_grid(clock, days, grid, look_ahead=lag == 0)
    if np.isnan(table).all():
        first, last = seconds_as_dates(record.wall[[0, -1]])
        raise DataError(
            f"covariate {name!r} runs from {labels.show(first)} to "
            f"{labels.show(last)}, and has no value for the curves, which start at "
            f"{labels.show(curves.index[0])}. Give its readings for their times."
        )
    return _as_curves(table, grid, index, curves, clock, whole_days=lag > 0)


def _as_curves(
    table: Floats,
    grid: Floats,
    index: pd.Index,
    curves: Curves,
    clock: Clock,
    whole_days: bool,
) -> Curves:
    """The `table` up to its last value. With `whole_days`, a future part is unknown."""
    count = np.flatnonzero(~np.isnan(table).all(axis=1))[-1] + 1
    is_future = count > len(curves) - curves.in_progress
    unfinished = bool(whole_days and is_future and np.isnan(table[count - 1, -1]))
    cut = assemble(table[:count], grid, index[:count], unfinished)
    return replaced(cut, clock=clock)


def _cut_runs(name: str, runs: Runs, curves: Curves) -> Curves:
    """For each curve, the latest values from before its own forecast was issued."""
    clock, grid = _clock_for(curves), _usual_grid(curves)
    if clock is None:
        raise DataError(
            f"covariate {name!r} comes in runs, which are matched to the curves by "
            "time. Give curves that are dated days, or were read from stamps."
        )
    if not np.array_equal(grid, curves.grid):
        clock = replace(clock, step=0)
    everything = runs.as_record(clock)
    if usual_step(everything.times) < DAY:
        _doubt_zone(name, everything, clock)
    index = _labels_until(everything.wall.max(), curves, clock)
    table = values_in_runs(runs, clock, index, grid, lead=0)
    if np.isnan(table).all():
        raise DataError(
            f"covariate {name!r} has no value for any curve that was issued before "
            "that curve began. Check its dates, and which column has the time of issue."
        )
    cut = _as_curves(table, grid, index, curves, clock, whole_days=True)
    return replaced(cut, runs=runs)


def values_in_runs(
    runs: Runs, clock: Clock, index: pd.Index, grid: Floats, lead: int
) -> Floats:
    """Each curve's values, as they were known `lead` curves before it began."""
    days = np.asarray(labels.day_numbers(index))
    # The next curve's first value may be from a later run, so it is not looked at.
    return runs.known(clock, days, lead).on_grid(clock, days, grid, look_ahead=False)


def _more_runs(name: str, data: Any, saved: Runs, curves: Curves) -> Runs:
    """The `saved` runs and those in `data`. A plain record is the latest run."""
    clock = _clock_for(curves) or Clock()
    saved = replace(saved, delay=min(saved.delay, _time_read(curves)))
    data = like_runs(data, saved)
    if isinstance(data, Runs):
        return saved.joined(data)
    if (record := _as_record(name, data, clock)) is None:
        raise DataError(
            f"covariate {name!r} was fitted on runs. Give more of them in the same "
            "form, or the latest one as a Series with stamps."
        )
    day = np.asarray(labels.day_numbers(next_labels(completed(curves), 1)))
    valid = Stamps(record.wall, np.ones(len(record.wall), bool), record.offsets)
    issued = Stamps(np.full_like(record.wall, day[0] * DAY - 1), valid.valid)
    if record.offsets is not None and clock.has_zone:
        issued = replace(
            issued,
            offsets=clock.offsets_at(issued.wall - clock.offsets_at(issued.wall)),
        )
    return saved.joined(Runs.of(issued, valid, record.values))


def _time_read(curves: Curves, points: int | None = None) -> int:
    """The seconds of the next curve that its first `points`, or its readings, cover."""
    clock = curves._clock
    if points is None:
        read = np.flatnonzero(~np.isnan(curves.values[-1]))
        points = read[-1] + 1 if curves.in_progress and len(read) else 0
    if not points or (clock is not None and clock.period == "Y"):
        return 0
    grid = _usual_grid(curves)
    if len(grid) != len(curves.grid):
        return 0
    return round(float(grid[points - 1]) * HOUR) + (clock or Clock()).step_on(grid)


def _labels_until(wall: int, curves: Curves, clock: Clock) -> pd.Index:
    """The curves' labels, and future ones until past the time `wall` in any zone."""
    last_day = np.asarray(labels.day_numbers(curves.index))[-1]
    count = (wall // DAY + 1 - last_day) // PERIOD_DAYS[clock.period] + 1
    if count <= 0:
        return curves.index
    future = next_labels(replaced(curves, holidays=None), min(count, MAX_HORIZON))
    return labels.joined(curves.index, future)
