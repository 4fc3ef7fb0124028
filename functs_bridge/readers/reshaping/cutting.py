"""Cutting a timestamped record into curves."""

from calendar import day_name
from dataclasses import replace

import numpy as np
import pandas as pd

from ...curves import Curves, altered, assemble
from ...curves.calendar_text import DAY, HOUR
from ...curves.clock import Clock, as_dates, month_of
from ...errors import DataError
from ...utils.arrays import Bools, Floats, Ints, as_floats
from ...utils.limits import check_size
from ...utils.text import counted
from ..options import Options
from ..report import Place, Report
from .periods import LENGTHS, NOUNS, as_period, calendar, describe_step, locate
from .placing import average_into, find_doubles, judge_doubles, refuse_stray_dates
from .slots import find_slots
from .stamps import Stamps, stamps_of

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

    The grid and the convention depend on the stamps alone, so all the columns of one
    file are cut alike.
    """
    record = record.on_one_clock(report)
    read = ~np.isnan(values)
    rows = np.flatnonzero(read)
    clock, seconds = _find_clock(record, read, options, report)
    wall = record.wall[rows]
    refuse_stray_dates(wall // DAY, _spacing(clock), lambda row: place(rows[row]))
    _check_doubles(wall, values[rows], lambda row: place(rows[row]), report)
    at = locate(seconds, clock)
    if leap_readings := np.count_nonzero(read & ~at.kept):
        report.notes.append(
            f"Left out {counted(leap_readings, 'reading')} on 29 February."
        )
        rows = rows[at.kept[rows]]
        _need_two(len(rows))
    starts = at.starts[rows]
    held, ticks = np.unique(starts), np.unique(at.ticks[at.kept])
    days, weekmask = calendar(held, clock.period)
    check_size(len(days), len(ticks))
    _need_two(len(ticks))
    cells = np.searchsorted(days, starts) * len(ticks)
    cells += np.searchsorted(ticks, at.ticks[rows])
    table = average_into((len(days), len(ticks)), cells, values[rows])
    # A point that is empty in every curve is not one that is still to come.
    last_point = np.flatnonzero(~np.isnan(table).all(axis=0))[-1]
    in_progress = bool(np.isnan(table[-1, last_point]))
    labels = as_dates(days.astype("datetime64[D]"))
    curves = assemble(table, ticks / at.per_unit, labels, in_progress)
    outside = np.count_nonzero((at.starts < days[0]) | (at.starts > days[-1]))
    _describe(curves, NOUNS[clock.period], weekmask, outside, report)
    clock = replace(at.clock, weekmask=weekmask)
    return altered(curves, clock=clock, blank_ends=(outside, "row"))


def _need_two(count: int) -> None:
    if count < 2:
        raise DataError(
            f"curves need readings at 2 or more different times, got {count}. Check "
            "the columns (--time, --value) and the codes for missing readings (--na)."
        )


def _spacing(clock: Clock) -> int:
    """The usual number of days from one date of the record to the next."""
    return max(clock.step // DAY, LENGTHS[clock.period] // 7, 1)


def _find_clock(
    record: Stamps, read: Bools, options: Options, report: Report
) -> tuple[Clock, Ints]:
    """The record's clock, and its stamps moved onto that clock's slots."""
    times = np.unique(record.wall)
    _need_two(min(len(times), np.count_nonzero(read)))
    slots = find_slots(times)
    convention, reason = record.convention(options.stamps, slots)
    step = describe_step(slots.step)
    report.notes.append(
        f"One reading every {step}, stamped at the {convention} of its interval "
        f"({reason})."
    )
    seconds = slots.snap(record.wall, convention == "end")
    if moved := np.count_nonzero(read & (seconds != record.wall)):
        report.notes.append(f"Moved {counted(moved, 'stamp')} onto the regular times.")
        if merged := len(np.unique(record.wall[read])) - len(np.unique(seconds[read])):
            report.doubts.append(
                f"{counted(merged, 'reading')} fell between the regular times, one "
                f"every {step}, and went into the average of their interval. Resample "
                "the record yourself to treat them otherwise."
            )
    offset = None
    if record.offsets is not None:
        offset = int(record.offsets[read][np.argmax(record.wall[read])])
    period = as_period(options.period)
    return Clock(period, convention, slots.step, offset, record.zone), seconds


def _check_doubles(wall: Ints, values: Floats, place: Place, report: Report) -> None:
    doubled, first, second = find_doubles(wall, values)
    if not doubled:
        return
    expected = _at_clock_change(wall[first])
    judge_doubles(
        first[~expected], second[~expected], len(wall), "stamp", place, report
    )
    cause = ", as when the clocks go back" if len(first) and expected.all() else ""
    report.notes.append(f"Averaged {counted(doubled, 'doubled stamp')}{cause}.")


def _at_clock_change(doubled: Ints) -> Bools:
    """Which stamps are doubled once, in one night hour of a spring or autumn month."""
    order = np.argsort(doubled)
    found = np.zeros(len(doubled), dtype=bool)
    for rows in np.split(order, np.flatnonzero(np.diff(doubled[order]) > 90 * DAY) + 1):
        times = doubled[rows]
        if len(rows) and np.ptp(times) < HOUR and np.diff(times).all():
            night = (times[0] + HOUR) % DAY <= 5 * HOUR
            found[rows] = night and month_of(times[0] // DAY) in (2, 3, 4, 9, 10, 11)
    return found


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
