"""Cutting a timestamped record into curves."""

from calendar import day_name
from dataclasses import replace

import numpy as np
import pandas as pd

from ...curves import Curves, assemble, replaced
from ...curves.calendar_text import DAY, HOUR
from ...curves.clock import Clock, as_dates
from ...errors import DataError
from ...utils.arrays import Bools, Floats, Ints, as_floats
from ...utils.limits import check_size
from ...utils.text import counted
from ..options import Options
from ..report import Place, Report
from .periods import (
    LENGTHS,
    NOUNS,
    Positions,
    as_period,
    calendar,
    describe_step,
    locate,
)
from .placing import average_into, find_doubles, judge_doubles, refuse_stray_dates
from .slots import Slots, distinct, find_slots
from .stamps import Stamps, stamps_of
from .zoning import at_clock_change, closing_old_time, doubt_skipped

_LONG_GAP = 60  # empty curves in a row that deserve a warning


def cut_series(series: pd.Series, options: Options) -> Curves:
    """One curve for each day, week or year of a Series indexed by time."""
    if isinstance(series, pd.DataFrame) and series.shape[1] == 1:
        series = series.iloc[:, 0]
    if not isinstance(series, pd.Series):
        raise DataError(
            f"expected a pandas Series indexed by time, got {type(series).__name__}. "
            "From a frame, take one column: frame.set_index('time')['value']."
        )
    record, report = stamps_of(series.index), Report()
    values = as_floats(series, "the readings")
    curves = cut_record(record, values, options, "row {}".format, report)
    return report.attach(curves)


def cut_record(
    record: Stamps,
    values: Floats,
    options: Options,
    place: Place,
    report: Report,
) -> Curves:
    """Cut `values` at their stamps, and tell `report` how.

    The convention depends on the stamps alone, so it is the same for all the columns
    of one file.
    """
    record = record.on_one_clock(report)
    read = ~np.isnan(values)
    rows: slice | Bools = slice(None) if read.all() else read  # a slice copies nothing

    def place_read(reading: int) -> str:
        return place(int(np.flatnonzero(read)[reading]))

    clock, record, seconds = _find_clock(record, read, options, report)
    _check_readings(record.wall[rows], values[rows], clock, place_read, report)
    at = locate(seconds, clock)
    if leap_readings := np.count_nonzero(read & ~at.kept):
        report.notes.append(
            f"Left out {counted(leap_readings, 'reading')} on 29 February."
        )
        rows = read & at.kept
        _need_two(np.count_nonzero(rows))
    days, weekmask = calendar(distinct(at.starts[rows]), clock.period)
    ticks = _find_ticks(at, read, len(days), report)
    check_size(len(days), len(ticks))
    _need_two(len(ticks))
    cells = np.searchsorted(days, at.starts[rows])
    cells *= len(ticks)
    cells += np.searchsorted(ticks, at.ticks[rows])
    outside = np.count_nonzero((at.starts < days[0]) | (at.starts > days[-1]))
    grid, clock = ticks / at.per_unit, replace(at.clock, weekmask=weekmask)
    del at  # several times the size of the readings
    table = average_into((len(days), len(grid)), cells, values[rows])
    # A point that is empty in every curve is not one that is still to come.
    last_point = np.flatnonzero(~np.isnan(table).all(axis=0))[-1]
    in_progress = bool(np.isnan(table[-1, last_point]))
    curves = assemble(table, grid, as_dates(days.astype("datetime64[D]")), in_progress)
    _describe(curves, NOUNS[clock.period], weekmask, outside, report)
    return replaced(curves, clock=clock, blank_ends=(outside, "row"))


def _find_ticks(at: Positions, read: Bools, curves: int, report: Report) -> Ints:
    """The points. A time of day that never has a reading is not one."""
    ticks = distinct(at.ticks if at.kept.all() else at.ticks[at.kept])
    if read.all() or at.clock.step >= DAY:
        return ticks
    used = np.isin(ticks % DAY, distinct(at.ticks[read]) % DAY)
    if curves == 1:  # too few to tell a gap from a rule
        used |= (ticks - ticks[used][0]) % at.clock.step == 0
    if unused := len(distinct(ticks[~used] % DAY)):
        report.notes.append(
            f"Left out {counted(unused, 'time')} of day with no reading."
        )
    return ticks[used]


def _need_two(count: int) -> None:
    if count < 2:
        raise DataError(
            f"curves need readings at 2 or more different times, got {count}. Check "
            "the columns (--time, --value) and the codes for missing readings (--na)."
        )


def _find_clock(
    record: Stamps, read: Bools, options: Options, report: Report
) -> tuple[Clock, Stamps, Ints]:
    """The record's clock, its stamps on that clock, and their slots."""
    times = distinct(record.wall)
    _need_two(min(len(times), np.count_nonzero(read)))
    slots = find_slots(times)
    convention, reason = record.convention(options.stamps, slots)
    if convention == "end":
        record = closing_old_time(record, slots.step)
    seconds = _snapped(record.wall, read, slots, convention == "end", report)
    step = slots.step if read.all() else _step_of_readings(seconds[read], slots.step)
    report.notes.append(
        f"One reading every {describe_step(step)}, stamped at the {convention} of its "
        f"interval ({reason})."
    )
    offset = None
    if record.offsets is not None:
        offset = int(record.offsets[read][np.argmax(record.wall[read])])
    period = as_period(options.period)
    return Clock(period, convention, step, offset, record.zone), record, seconds


def _snapped(
    wall: Ints, read: Bools, slots: Slots, ending: bool, report: Report
) -> Ints:
    seconds = slots.snap(wall, ending)
    if moved := np.count_nonzero(read & (seconds != wall)):
        report.notes.append(f"Moved {counted(moved, 'stamp')} onto the regular times.")
        if merged := len(distinct(wall[read])) - len(distinct(seconds[read])):
            report.doubts.append(
                f"{counted(merged, 'reading')} fell between the regular times, one "
                f"every {describe_step(slots.step)}, and went into the average of "
                "their interval. Resample the record yourself to treat them otherwise."
            )
    return seconds


def _step_of_readings(seconds: Ints, step: int) -> int:
    """The rows' `step`, unless the readings keep to a longer one within the day."""
    gaps = np.diff(distinct(seconds))
    longer = int(np.gcd.reduce(gaps)) if len(gaps) >= 3 else step
    regular = (
        step < longer <= DAY and not DAY % longer and (gaps == longer).mean() > 0.5
    )
    return longer if regular else step


def _check_readings(
    wall: Ints, values: Floats, clock: Clock, place: Place, report: Report
) -> None:
    """Look for stamps that are far off, that do not exist, or that stand twice."""
    spacing = max(clock.step // DAY, LENGTHS[clock.period] // 7, 1)
    refuse_stray_dates(wall // DAY, spacing, place)
    zone = clock.zone if clock.step <= HOUR else None
    # A zone judges an interval by its start.
    lead = clock.step if zone and clock.stamps == "end" else 0
    if zone is not None:
        doubt_skipped(wall - lead, zone, place, report)
    doubled, first, second = find_doubles(wall, values)
    if not doubled:
        return
    expected = at_clock_change(wall[first] - lead, zone)
    judge_doubles(
        first[~expected], second[~expected], len(wall), "stamp", place, report
    )
    cause = ", as when the clocks go back" if len(first) and expected.all() else ""
    report.notes.append(f"Averaged {counted(doubled, 'doubled stamp')}{cause}.")


def _describe(
    curves: Curves, noun: str, weekmask: str, outside: int, report: Report
) -> None:
    closed = [day_name[day] for day in range(7) if weekmask[day] == "0"]
    if closed:
        report.notes.append(
            f"No {' or '.join(closed)} has readings, so those days are not curves."
        )
    if outside:
        report.notes.append(
            f"Dropped {counted(outside, 'empty row')} before the first {noun} with "
            "readings or after the last."
        )
    gaps = np.isnan(curves.values)
    held = np.flatnonzero(~gaps.all(axis=1))
    if missing := np.count_nonzero(gaps):
        empty = len(curves) - len(held)
        whole = f", with {counted(empty, f'whole {noun}')}" if empty else ""
        report.notes.append(f"Missing: {missing:,} of {gaps.size:,} readings{whole}.")
    if curves.in_progress:
        report.notes.append(f"The last {noun} is still in progress.")
    if len(held) > 1 and np.diff(held).max() > _LONG_GAP:
        at = int(np.argmax(np.diff(held)))
        before, after = curves.index[held[at : at + 2]]
        report.doubts.append(
            f"there are no readings between {before.date()} and {after.date()}. Check "
            "those dates, or keep only the part after the gap."
        )
