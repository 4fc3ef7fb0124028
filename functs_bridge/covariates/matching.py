"""Matching a timestamped covariate to the curves by real time.

The covariate may have its own step and its own time zone. It comes out as `Curves` with
the labels and the clock of the curves to forecast. All times here are in seconds.
"""

import contextlib
from dataclasses import dataclass, replace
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
from ..errors import DataError, warn
from ..readers.formats.dataframes import as_pandas
from ..readers.layouts.resampling import average_into
from ..readers.layouts.timestamped import Record
from ..readers.memory import read_labels, with_dates_as_index
from ..timing.clock import PERIOD_DAYS, Clock
from ..timing.days import DAY, as_dates, as_seconds
from ..timing.zones import zone_name
from ..utils.arrays import Bools, Floats, Ints, as_floats
from ..utils.limits import MAX_HORIZON

# Two spans of time within this ratio count as the same step. It lets months differ, and
# still tells one missing reading from none.
_SAME_STEP = 1.5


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
    return Clock(offset=int(_offsets_of(index)[-1]), zone=zone_name(index.tz))


def _usual_grid(curves: Curves) -> Floats:
    """The curves' own grid. That of a table of days may not be in hours."""
    if curves._clock:
        return curves.grid
    count = len(curves.grid) if DAY % len(curves.grid) == 0 else 24
    return np.arange(count) * 24 / count


def _has_one_row_each(record: Record, clock: Clock) -> bool:
    """Whether the record's step is that of the curves, as a daily mean's is."""
    period = PERIOD_DAYS[clock.period] * DAY
    return bool(_is_same_step(_usual_step(record.times) or period, period))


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
    if (stamps := _stamps_of(series.index)) is None:
        return None
    wall, offsets = stamps
    values = as_floats(series, f"the values of covariate {name!r}")
    order = np.argsort(wall if offsets is None else wall - offsets, kind="stable")
    offsets = None if offsets is None else offsets[order]
    return Record(wall[order], offsets, values[order], clock.stamps == "end")


def _record_of_curves(curves: Curves) -> Record | None:
    if (clock := curves._clock) is None:
        return None
    places, times = starts_of(curves)
    values = curves.values.ravel()[places]
    if not clock.has_zone:
        return Record(times, None, values, ending=False)
    offsets = clock.offsets_at(times)
    return Record(times + offsets, offsets, values, ending=False)


def _stamps_of(index: pd.Index) -> tuple[Ints, Ints | None] | None:
    """The times that the labels show and any offsets, or None if they are no stamps."""
    try:
        dates = read_labels(index)
    except DataError:  # whoever reads it as a table of rows says why
        return None
    dates = dates.to_timestamp() if isinstance(dates, pd.PeriodIndex) else dates
    if not isinstance(dates, pd.DatetimeIndex) or dates.hasnans:
        return None
    wall = as_seconds(dates.tz_localize(None))
    if dates.tz is not None:
        return wall, _offsets_of(dates)
    # Text, and Python's stamps whose offsets change, have lost their offsets as labels.
    with contextlib.suppress(TypeError, ValueError):
        if not labels.is_dated(index) and _states_offset(index[0]):
            return wall, wall - as_seconds(pd.to_datetime(index, utc=True))
    return wall, None


def _states_offset(label: Any) -> bool:
    # Only with the year first, since pandas would warn of the order of day and month.
    return str(label)[:4].isdigit() and pd.Timestamp(label).tzinfo is not None


def _offsets_of(stamps: pd.DatetimeIndex) -> Ints:
    return as_seconds(stamps.tz_localize(None)) - as_seconds(stamps)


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
            "taken to be in theirs. To say which it is in, use tz_localize or "
            "read_curves(..., timezone=...) (--covariates-timezone).",
            code="zone_assumed",
        )
    elif record.offsets is not None and not clock.has_zone:
        warn(
            f"covariate {name!r} has a time zone and the curves have none, so they are "
            "taken to be in its zone. To say which they are in, use "
            "read_curves(..., timezone=...) (--timezone).",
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
    ending = bool(record.ending)
    cells = _Cells(starts, clock.step_on(grid), places // len(grid), ending)
    values = cells.fill(times[order], record.values[read][order], look_ahead=lag == 0)
    known = ~np.isnan(values)
    if not known.any():
        first, last = as_dates(record.wall[[0, -1]].astype("datetime64[s]"))
        raise DataError(
            f"covariate {name!r} runs from {labels.show(first)} to "
            f"{labels.show(last)}, and has no value for the curves, which start at "
            f"{labels.show(curves.index[0])}. Give its readings for their times."
        )
    count = cells.rows[known].max() + 1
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


@dataclass(frozen=True, eq=False)
class _Cells:
    """The intervals that a covariate is to be read at, in order of time."""

    starts: Ints
    width: int
    rows: Ints  # the curve that each belongs to
    ending: bool  # whether a reading at an interval's end belongs to it

    def fill(self, times: Ints, values: Floats, look_ahead: bool) -> Floats:
        """Each interval's value: the mean of several readings, or else interpolated.

        Without `look_ahead`, no curve draws on a reading from after its own end.
        """
        if not len(times):
            return np.full(len(self.starts), np.nan)
        counts, means = self._means(times, values)
        between = self._interpolated(times, values, look_ahead)
        return np.where((counts > 1) | np.isnan(between), means, between)

    def _means(self, times: Ints, values: Floats) -> tuple[Ints, Floats]:
        moments = times - self.ending
        cells = np.searchsorted(self.starts, moments, "right") - 1
        inside = (cells >= 0) & (moments - self.starts[cells] < self.width)
        counts = np.bincount(cells[inside], minlength=len(self.starts))
        return counts, average_into((1, len(counts)), cells[inside], values[inside])[0]

    def _interpolated(self, times: Ints, values: Floats, look_ahead: bool) -> Floats:
        """The values at the intervals' stamps. An outage is left as NaN.

        A reading that has no next one stands for as long as the step before it.
        """
        stamps = self.starts + self.width * self.ending
        before = np.maximum(np.searchsorted(times, stamps, "right") - 1, 0)
        gaps, step = np.diff(times), _usual_step(times)
        regular = _is_regular(gaps, step)
        has_next = np.append(regular, False)[before]
        if not look_ahead:
            last_cells = np.searchsorted(self.rows, self.rows, "right") - 1
            ends = self.starts[last_cells] + self.width + self.ending
            has_next &= times.take(before + 1, mode="clip") < ends
        lasts = np.append(step, np.where(regular, gaps, step))[before]
        since = stamps - times[before]
        held = np.where(since < lasts, values[before], np.nan)
        found = np.where(has_next, np.interp(stamps, times, values), held)
        return np.where(since < 0, np.nan, found)


def _is_regular(gaps: Ints, step: float) -> Bools:
    """Which gaps are a step, and no outage. Weather forecasts lengthen their step."""
    regular: Bools = gaps < _SAME_STEP * step
    repeats = gaps[1:] == gaps[:-1]
    regular[1:] |= repeats
    regular[:-1] |= repeats
    return regular


def _usual_step(times: Ints) -> float:
    gaps = np.diff(times)
    return float(np.median(gaps[gaps > 0])) if gaps.any() else 0.0


def _is_same_step(one: float, other: float) -> bool:
    return other / _SAME_STEP < one < other * _SAME_STEP
