"""A record of stamped readings: its checks, and the way onto regular times."""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from ..errors import DataError, option
from ..utils.arrays import Bools, Floats, Ints, distinct, is_increasing
from ..utils.report import Place, Report
from ..utils.text import counted
from .calendar_text import describe_step
from .clock import PERIOD_DAYS, Clock
from .clock_changes import (
    as_written,
    at_clock_change,
    closing_old_time,
    doubt_skipped,
    on_one_clock,
    with_closing_offsets,
)
from .days import DAY, HOUR
from .registers import use_in_intervals, use_since_last
from .resampling import average_into, doubt_plain_means, hold, interpolate, resample
from .stamps import INTERVALS, Hint, Stamps
from .steps import (
    RegularTimes,
    Timeline,
    find_regular_times,
    snap_readings,
    step_of_readings,
    usual_step,
)
from .zones import zone_offsets

# If a larger share of the readings clash, they are several series and are refused. A
# judgement: repeated hours and corrections are far rarer, and a second series doubles
# nearly every stamp.
MOST_DOUBLED = 0.05
# A date this far from all others has a mistyped year. It is somewhat less than the 365
# days by which such a slip moves it.
_STRAY_DAYS = 300


@dataclass(frozen=True)
class Timing:
    """What the user asks of a record's times, as in `read_curves`."""

    period: Literal["D", "W", "Y"] = "D"
    stamps: str = "auto"
    step: int | None = None
    aggregate: str | None = None
    difference: bool = False
    of_events: bool = False  # whether earlier files of the source were logs of events


@dataclass(frozen=True, eq=False)
class Record:
    """Readings in order of time, which have not been cut into curves."""

    wall: Ints
    offsets: Ints | None  # if the stamps have a zone
    values: Floats
    ending: bool | None  # whether a stamp marks the end of its interval, if known

    @classmethod
    def of(cls, stamps: Stamps, values: Floats) -> "Record":
        """The readings at their own stamps. Those that share an instant are averaged.

        Cutting would move readings whose step is even only on another clock, as that
        of weather every three hours in UTC is across a clock change.
        """
        step = int(usual_step(distinct(stamps.wall)))
        if step >= DAY:  # a whole day's value keeps the date that it was written with
            stamps = as_written(stamps)
        wall, offsets = stamps.wall - step * stamps.is_ending, stamps.offsets
        times = wall if offsets is None else wall - offsets
        times, first, cells = np.unique(times, return_index=True, return_inverse=True)
        known = ~np.isnan(values)
        return cls(
            wall=wall[first],
            offsets=None if offsets is None else offsets[first],
            values=average_into((1, len(times)), cells[known], values[known])[0],
            ending=None if stamps.hint is None else False,
        )

    @property
    def times(self) -> Ints:
        """Unix time if the stamps have a zone, and else `wall`."""
        return self.wall if self.offsets is None else self.wall - self.offsets

    def days(self, clock: Clock) -> Ints:
        """The dates that the stamps show, unless they are the midnights of `clock`."""
        if self.offsets is not None and clock.has_zone:
            local = self.times + clock.offsets_at(self.times)
            if not (local % DAY).any():
                return local // DAY
        return self.wall // DAY

    def on_grid(
        self, clock: Clock, days: Ints, grid: Floats, look_ahead: bool
    ) -> Floats:
        """The values (days, points) of curves on `clock` that start on these `days`.

        Without `look_ahead`, no curve draws on a reading from after its own end.
        """
        is_zoned = clock.has_zone and self.offsets is not None
        read = np.flatnonzero(~np.isnan(self.values))
        times = self.times if is_zoned else self.wall
        read = read[np.argsort(times[read], kind="stable")]
        places, starts = (clock if is_zoned else clock.without_zone()).starts(
            days, grid
        )
        step, rows = clock.step_on(grid), places // len(grid)
        ends = starts[np.searchsorted(rows, rows, "right") - 1] + step
        limits = np.inf if look_ahead else ends
        readings = times[read], self.values[read]
        values = interpolate(starts, step, *readings, bool(self.ending), limits)
        known = ~np.isnan(values)
        return average_into((len(days), len(grid)), places[known], values[known])


class RegularRecord(NamedTuple):
    """Values at the regular times of a clock."""

    clock: Clock
    wall: Ints
    values: Floats


def on_regular_times(
    record: Stamps, values: Floats, timing: Timing, place: Place, report: Report
) -> RegularRecord:
    """The record's clock, and its values with the regular wall time of each.

    Whether stamps start or end their intervals depends on the stamps alone, so it is
    the same for all the columns of one file.
    """
    record = on_one_clock(record, report)
    if timing.step is not None:
        return _at_asked_step(record, values, timing, place, report)
    if timing.difference:
        record, values, place = _differenced(record, values, timing, place, report)
    return RegularRecord(*_at_own_step(record, values, timing, place, report), values)


def _differenced(
    record: Stamps, totals: Floats, timing: Timing, place: Place, report: Report
) -> tuple[Stamps, Floats, Place]:
    """A running total's rises, at all the stamps but the first, which has none."""
    line, _ = _checked_timeline(record, totals, timing, place, report)
    use = use_since_last(line, place, report)
    blank = np.flatnonzero(np.isnan(totals) & (record.wall > line.wall[0]))
    rows = np.append(use.rows, blank)
    stamps = record.take(rows)
    wall = np.append(use.wall, record.wall[blank])
    values = np.append(use.values, totals[blank])
    return replace(stamps, wall=wall), values, lambda row: place(rows[row])


def require_two(count: int) -> None:
    """Refuse fewer than two times with a reading."""
    if count < 2:
        raise DataError(
            f"curves need readings at 2 or more different times, got {count}. Check "
            f"the columns in {option('time')} and {option('value')}, and the codes for "
            f"missing readings in {option('na')}."
        )


def _at_own_step(
    record: Stamps, values: Floats, timing: Timing, place: Place, report: Report
) -> tuple[Clock, Ints]:
    """The record's clock, and the regular time of each stamp."""
    times, read = distinct(record.wall), ~np.isnan(values)
    require_two(min(len(times), np.count_nonzero(read)))
    regular = find_regular_times(times)
    convention, reason = _convention(record, timing.stamps, regular, report)
    if convention == "end":
        record = closing_old_time(record, regular.step)
    seconds = snap_readings(record.wall, read, regular, convention == "end", report)
    step = regular.step if read.all() else step_of_readings(seconds[read], regular.step)
    clock = _clock_of(record, read, timing, step, (convention, reason), report)
    check_readings(record, values, clock, place, report)
    return clock, seconds


def _at_asked_step(
    record: Stamps, values: Floats, timing: Timing, place: Place, report: Report
) -> RegularRecord:
    """The clock of the option `step`, and a regular time and a value for each step."""
    line, hint = _checked_timeline(record, values, timing, place, report)
    step, ending = timing.step or 0, hint[0] == "end"
    if timing.difference:
        intervals, values = use_in_intervals(record, line, step, ending, place, report)
    elif timing.aggregate == "hold":
        intervals, values = hold(record, line, values, step, report)
    else:
        how = timing.aggregate or "mean"
        intervals, results = resample(record, line, step, how, ending, report)
        if timing.aggregate is None and not ending:
            doubt_plain_means(intervals, results, record, values, report)
        values = results
    read = ~np.isnan(values)
    if np.count_nonzero(read) < (1 if timing.of_events else 2):
        raise DataError(
            f"{counted(np.count_nonzero(read), 'interval')} of "
            f"{describe_step(step, numbered=True)} would have a value, and curves need "
            "2 or more. A sum or a use needs all of its interval. Check "
            f"{option('step')}."
        )
    clock = _clock_of(intervals.stamps(record), read, timing, step, hint, report)
    is_sum_of_events = timing.aggregate == "sum" and line.steps is None
    of_events = timing.aggregate == "count" or is_sum_of_events
    clock = replace(clock, of_events=of_events and not timing.difference)
    return RegularRecord(clock, intervals.wall + step * ending, values)


def _checked_timeline(
    record: Stamps, values: Floats, timing: Timing, place: Place, report: Report
) -> tuple[Timeline, Hint]:
    """The readings in order, and whether their stamps start or end their intervals."""
    read = ~np.isnan(values)
    if not timing.of_events:
        require_two(len(distinct(record.wall[read])))
    # A quiet day's few events may seem to keep a step.
    line = Timeline.of(record, values, timing.of_events and timing.aggregate == "sum")
    step = 1 if line.steps is None else int(line.steps[0])
    hint: Hint = "start", "each row is at an instant"
    are_instants = line.steps is None and timing.stamps == "auto"
    if timing.difference or not (are_instants or timing.aggregate == "hold"):
        hint = _convention(record, timing.stamps, RegularTimes(step), report)
    if hint[0] == "end" and record.offsets is not None:
        record = with_closing_offsets(record, step)
        line, record = Timeline.of(record, values), closing_old_time(record, step)
    # Events and changes may share a stamp.
    are_events = line.steps is None and not timing.difference
    if are_events or timing.aggregate in ("count", "hold"):
        values = np.where(read, 0.0, np.nan)
    clock = Clock(timing.period, hint[0], step, zone=record.zone)
    # The note on doubled stamps is left out, since a repeated hour is not averaged yet.
    check_readings(record, values, clock, place, Report(warnings=report.warnings))
    return line, hint


def _clock_of(
    record: Stamps, read: Bools, timing: Timing, step: int, hint: Hint, report: Report
) -> Clock:
    report.notes.append(
        f"One reading every {describe_step(step)}, stamped at the {hint[0]} of its "
        f"interval ({hint[1]})."
    )
    clock = Clock(timing.period, hint[0], step, zone=record.zone)
    if record.offsets is None:
        return clock
    latest = int(record.offsets[read][np.argmax(record.wall[read])])
    if record.zone is None and np.ptp(record.offsets):
        instants, offsets = (record.wall - record.offsets)[read], record.offsets[read]
        order = np.argsort(instants, kind="stable")
        clock = clock.with_offsets(instants[order], offsets[order])
    return replace(clock, offset=latest)


def _convention(
    record: Stamps, given: str, regular: RegularTimes, report: Report
) -> Hint:
    """Whether the stamps start or end their intervals, and why."""
    if given != "auto" and record.hint != INTERVALS:
        return "end" if given == "end" else "start", "as asked"
    if record.hint is not None:
        return record.hint
    ends = [record.wall.argmin(), record.wall.argmax()]
    shown = regular.snap(record.wall[ends], ending=False)
    # The clock that the stamps were written in counts too. Whole UTC days run from
    # 01:00 to midnight in Vienna, yet their stamps start their hours.
    written = shown if record.shifts is None else shown - record.shifts[ends]
    first, last = np.column_stack([shown, written]) % DAY
    closes_days = (first == regular.step) & (last == 0)
    if not first.all() or not closes_days.any():
        return "start", "nothing says otherwise"
    hint: Hint = "end", "the record runs from one step after midnight to midnight"
    if other := _clock_of_whole_days(record, shown[0], int(ends[0])):
        if not closes_days[1]:
            hint = "start", f"the record has whole days of {other}"
        report.warn(
            f"the stamps may start their intervals on whole days of {other}, or end "
            f"them on whole local days. They were taken to {hint[0]} them. Settle it "
            f"with {option('stamps')}.",
            code="stamps_assumed",
        )
    return hint


def _clock_of_whole_days(record: Stamps, wall: int, row: int) -> str:
    """UTC or the zone's standard time, if it is midnight there at the first stamp."""
    if record.offsets is None:
        return ""
    instant = wall - record.offsets[row]
    if instant % DAY == 0:
        return "UTC"
    if record.zone is None:
        return ""
    standard = zone_offsets(record.zone, instant + 30 * DAY * np.arange(12)).min()
    return "standard time" if (instant + standard) % DAY == 0 else ""


def check_readings(
    record: Stamps, values: Floats, clock: Clock, place_row: Place, report: Report
) -> None:
    """Look for stamps that are far off, that do not exist, or that stand twice."""
    read = ~np.isnan(values)
    wall, values = (
        (record.wall, values) if read.all() else (record.wall[read], values[read])
    )

    def place(reading: int) -> str:
        return place_row(int(np.flatnonzero(read)[reading]))

    spacing = max(clock.step // DAY, PERIOD_DAYS[clock.period] // 7, 1)
    refuse_stray_dates(wall // DAY, spacing, place)
    zone = clock.zone if clock.step <= HOUR else None
    # An interval exists in a zone if its start does.
    lead = clock.step if zone and clock.stamps == "end" else 0
    if zone is not None:
        doubt_skipped(wall - lead, zone, place, report)
    doubled, first, second = find_doubles(wall, values)
    if not doubled:
        return
    expected = at_clock_change(wall[first] - lead, zone)
    pairs = first[~expected], second[~expected]
    check_doubles(*pairs, len(wall), "stamp", place, report)
    cause = ", as when the clocks go back" if len(first) and expected.all() else ""
    report.notes.append(f"Averaged {counted(doubled, 'doubled stamp')}{cause}.")


def refuse_stray_dates(days: Ints, length: int, place: Place) -> None:
    """Name the reading whose date lies far from the rest, as a mistyped year does.

    `days` count from 1970, and `length` is the usual number of days between curves.
    """
    held = distinct(days)
    if len(held) < 2:
        return
    gaps, before = np.diff(held), np.arange(1, len(held))
    beyond = np.minimum(before, len(held) - before)
    far = (gaps >= max(_STRAY_DAYS, 20 * length)) & (beyond <= 2)
    # Any number of dates may be wrong, where the gap dwarfs the record itself.
    far |= gaps > 3650 + 20 * length * len(held)
    if not far.any():
        return
    at = int(np.argmax(np.where(far, gaps, 0)))
    early = np.count_nonzero(days <= held[at]) < len(days) / 2
    stray, near = held[[at, at + 1]] if early else held[[at + 1, at]]
    raise DataError(
        f"{place(int(np.argmax(days == stray)))} is dated "
        f"{np.datetime64(int(stray), 'D')}, {gaps[at]:,} days from the rest of the "
        f"record at {np.datetime64(int(near), 'D')}. Correct its year, or remove it."
    )


class StackedError(DataError):
    """Several series share their stamps. A reader may know a better way out."""

    def __init__(self, cause: str, way_out: str = "") -> None:
        super().__init__(f"{cause}. {way_out}" if way_out else cause)
        self.cause = cause


def find_doubles(keys: Ints, values: Floats) -> tuple[int, Ints, Ints]:
    """How many readings repeat a key, and the rows of each pair that differs."""
    if is_increasing(keys):
        return 0, keys[:0], keys[:0]
    order = np.argsort(keys, kind="stable")
    repeats = np.flatnonzero(np.diff(keys[order]) == 0)
    first, second = order[repeats], order[repeats + 1]
    differ = values[first] != values[second]
    return len(repeats), first[differ], second[differ]


def check_doubles(
    first: Ints, second: Ints, total: int, what: str, place: Place, report: Report
) -> None:
    """Warn of a few pairs of different readings at one `what`, and refuse many."""
    if not len(first):
        return
    seen = (
        f"{place(int(first[0]))} and {place(int(second[0]))} give different readings "
        f"for the same {what} ({counted(len(first), 'such pair')} in all)"
    )
    if len(first) > MOST_DOUBLED * total:
        raise StackedError(
            f"{seen}, as if several series were stacked",
            f"Keep one series, or check that each {what} is complete.",
        )
    report.warn(
        f"{seen}. They were averaged. If they belong to different series, pick one "
        f"with {option('where')}.",
        code="repeated_stamps",
    )
