"""A timestamped record, which is cut into a curve for each day, week or year."""

from calendar import day_name
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...curves import Curves, assemble, replaced
from ...errors import DataError
from ...timing.clock import PERIOD_DAYS, Clock
from ...timing.days import (
    DAY,
    HOUR,
    LEAP_DAY,
    ONE_DAY,
    ONE_MONTH,
    ONE_YEAR,
    as_dates,
    is_leap,
    weekday_of,
)
from ...utils.arrays import Bools, Floats, Ints, distinct
from ...utils.limits import check_size
from ...utils.text import counted
from ..options import PERIOD_NOUNS, Options, as_period
from ..report import Place, Report
from ..table import Column
from ..time_zones import (
    as_written,
    at_clock_change,
    closing_old_time,
    doubt_skipped,
    on_one_clock,
    with_closing_offsets,
)
from ..values.stamps import INTERVALS, Hint, Stamps
from .aggregation import aggregated
from .registers import use_in_intervals, use_since_last
from .resampling import (
    RegularTimes,
    average_into,
    check_doubles,
    describe_step,
    find_doubles,
    find_regular_times,
    snap_readings,
    step_of_readings,
)
from .spacing import Timeline, event_advice, uneven_spacing

# More empty curves in a row than this get a warning. A judgement: an outage seldom
# lasts two months, so a date is more likely wrong.
_LONG_GAP = 60
# A date this far from all others has a mistyped year. It is somewhat less than the 365
# days by which such a slip moves it.
_STRAY_DAYS = 300
_TICKS = {"hours": HOUR, "days": DAY, "months": 1}  # in one unit of the grid


@dataclass(frozen=True, eq=False)
class Record:
    """Readings in order of time, which have not been cut into curves."""

    wall: Ints  # the stamps as they are written
    offsets: Ints | None  # from UTC, if the stamps have a zone
    values: Floats
    ending: bool | None  # whether a stamp marks the end of its interval, if known

    @property
    def times(self) -> Ints:
        """Unix time if the stamps have a zone, and else `wall`."""
        return self.wall if self.offsets is None else self.wall - self.offsets


@dataclass(frozen=True)
class Timestamped:
    """A stamp and a reading in each row."""

    readings: list[Column]
    stamps: Stamps
    options: Options

    @property
    def keys(self) -> list[Stamps]:
        return [self.stamps]

    def for_covariate(self) -> "Timestamped":
        """The layout of another column, such as a temperature, on the same clock.

        Its readings are averaged into the step, and never summed or differenced.
        """
        options = replace(self.options, aggregate=None, difference=False)
        return replace(self, options=options)

    def make(self, rows: Ints, values: Floats, place: Place, report: Report) -> Curves:
        stamps, read = self.stamps.take(rows), ~np.isnan(values[:, 0])
        wall = stamps.wall if read.all() else stamps.wall[read]
        if not self.options.restates_readings and (uneven := uneven_spacing(wall)):
            report.warn(uneven, code="uneven_stamps")
        del wall  # a copy, which the cut has no use for
        return cut_record(stamps, values[:, 0], self.options, place, report)

    def uncut(self, rows: Ints, values: Floats, place: Place, report: Report) -> Record:
        """The readings at their own stamps. Those that share a stamp are averaged.

        Cutting would move readings whose step is even only on another clock, as that
        of weather every three hours in UTC is across a clock change.
        """
        stamps, readings = self.stamps.take(rows), values[:, 0]
        gaps = np.diff(distinct(stamps.wall))
        step = int(np.median(gaps)) if len(gaps) else 0
        if step >= DAY:  # a whole day's value keeps the date that it was written with
            stamps = as_written(stamps)
        is_end = stamps.hint is not None and stamps.hint[0] == "end"
        clock = Clock("D", "end" if is_end else "start", step, zone=stamps.zone)
        _check_readings(stamps, readings, clock, place, report)
        read = Record(stamps.wall - step * is_end, stamps.offsets, readings, None)
        times, first, cells = np.unique(
            read.times, return_index=True, return_inverse=True
        )
        known = ~np.isnan(readings)
        return Record(
            wall=read.wall[first],
            offsets=None if read.offsets is None else read.offsets[first],
            values=average_into((1, len(times)), cells[known], readings[known])[0],
            ending=None if stamps.hint is None else False,
        )


def cut_record(
    record: Stamps, values: Floats, options: Options, place: Place, report: Report
) -> Curves:
    """Cut `values` into curves at their stamps, and tell `report` how.

    Whether stamps start or end their intervals depends on the stamps alone, so it is
    the same for all the columns of one file.
    """
    record = on_one_clock(record, report)
    if options.step is not None:
        clock, seconds, values = _at_asked_step(record, values, options, place, report)
    else:
        if options.difference:
            record, values, place = _differenced(record, values, options, place, report)
        clock, seconds = _at_own_step(record, values, options, place, report)
    read = ~np.isnan(values)
    rows: slice | Bools = slice(None) if read.all() else read  # a slice copies nothing
    _check_step(clock, record, options)
    at = _locate(seconds, clock)
    if leap_readings := np.count_nonzero(read & ~at.kept):
        left_out = counted(leap_readings, "reading")
        report.notes.append(f"Left out {left_out} on 29 February.")
        rows = read & at.kept
        _need_two(np.count_nonzero(rows))
    days, weekmask = _periods_between(distinct(at.starts[rows]), clock.period)
    ticks = _find_ticks(at, read, len(days), report)
    check_size(len(days), len(ticks))
    _need_two(len(ticks))
    cells = np.searchsorted(days, at.starts[rows])
    cells *= len(ticks)
    cells += np.searchsorted(ticks, at.ticks[rows])
    outside = np.count_nonzero((at.starts < days[0]) | (at.starts > days[-1]))
    grid, clock = ticks / _TICKS[at.clock.unit], replace(at.clock, weekmask=weekmask)
    del at  # several times the size of the readings
    table = average_into((len(days), len(grid)), cells, values[rows])
    # A point that is empty in every curve is not one that is still to come.
    last_point = np.flatnonzero(~np.isnan(table).all(axis=0))[-1]
    in_progress = bool(np.isnan(table[-1, last_point]))
    curves = assemble(table, grid, as_dates(days.astype("datetime64[D]")), in_progress)
    _describe(curves, clock, outside, report)
    return replaced(curves, clock=clock, blank_ends=(outside, "row"))


def _need_two(count: int) -> None:
    if count < 2:
        raise DataError(
            f"curves need readings at 2 or more different times, got {count}. Check "
            "the columns (--time, --value) and the codes for missing readings (--na)."
        )


def _at_own_step(
    record: Stamps, values: Floats, options: Options, place: Place, report: Report
) -> tuple[Clock, Ints]:
    """The record's clock, and the regular time of each stamp."""
    times, read = distinct(record.wall), ~np.isnan(values)
    _need_two(min(len(times), np.count_nonzero(read)))
    regular = find_regular_times(times)
    convention, reason = _convention(record, options.stamps, regular)
    if convention == "end":
        record = closing_old_time(record, regular.step)
    seconds = snap_readings(record.wall, read, regular, convention == "end", report)
    step = regular.step if read.all() else step_of_readings(seconds[read], regular.step)
    clock = _clock_of(record, read, options, step, (convention, reason), report)
    _check_readings(record, values, clock, place, report)
    return clock, seconds


def _differenced(
    record: Stamps, totals: Floats, options: Options, place: Place, report: Report
) -> tuple[Stamps, Floats, Place]:
    """A running total's rises, in all the rows but the first, which has none."""
    line, _ = _checked_timeline(record, totals, options, place, report)
    use = use_since_last(line, len(totals), place, report)
    rows = np.flatnonzero(record.wall > line.wall[0])
    return record.take(rows), use[rows], lambda row: place(rows[row])


def _at_asked_step(
    record: Stamps, values: Floats, options: Options, place: Place, report: Report
) -> tuple[Clock, Ints, Floats]:
    """The clock of the option `step`, and a regular time and a value for each step."""
    line, hint = _checked_timeline(record, values, options, place, report)
    step, ending = options.step_seconds or 0, hint[0] == "end"
    if options.difference:
        intervals, values = use_in_intervals(record, line, step, ending, place, report)
    else:
        how = options.aggregate or "mean"
        intervals, values = aggregated(record, line, step, how, ending, report)
    read = ~np.isnan(values)
    if np.count_nonzero(read) < 2:
        raise DataError(
            f"{counted(np.count_nonzero(read), 'interval')} of "
            f"{describe_step(step, numbered=True)} would have a value, and curves need "
            "2 or more. A sum or a use needs all of its interval. Check step= (--step)."
        )
    clock = _clock_of(intervals.stamps(record), read, options, step, hint, report)
    return clock, intervals.wall + step * ending, values


def _checked_timeline(
    record: Stamps, values: Floats, options: Options, place: Place, report: Report
) -> tuple[Timeline, Hint]:
    """The readings in order, and whether their stamps start or end their intervals."""
    read = ~np.isnan(values)
    _need_two(len(distinct(record.wall[read])))
    line = Timeline.of(record, values)
    step = 1 if line.steps is None else int(line.steps[0])
    hint = _convention(record, options.stamps, RegularTimes(step))
    if line.steps is None and options.stamps == "auto" and not options.difference:
        hint = "start", "each row is at an instant"
    if hint[0] == "end" and record.offsets is not None:
        record = with_closing_offsets(record, step)
        line, record = Timeline.of(record, values), closing_old_time(record, step)
    # Events may share a stamp, and so may the rows that are only counted.
    if options.aggregate == "count" or (line.steps is None and not options.difference):
        values = np.where(read, 0.0, np.nan)
    clock = Clock(as_period(options.period), hint[0], step, zone=record.zone)
    # The note on doubled stamps is left out, since a repeated hour is not averaged yet.
    _check_readings(record, values, clock, place, Report(warnings=report.warnings))
    return line, hint


def _clock_of(
    record: Stamps, read: Bools, options: Options, step: int, hint: Hint, report: Report
) -> Clock:
    report.notes.append(
        f"One reading every {describe_step(step)}, stamped at the {hint[0]} of its "
        f"interval ({hint[1]})."
    )
    clock = Clock(as_period(options.period), hint[0], step, zone=record.zone)
    if record.offsets is None:
        return clock
    latest = int(record.offsets[read][np.argmax(record.wall[read])])
    if record.zone is None and np.ptp(record.offsets):
        instants, offsets = (record.wall - record.offsets)[read], record.offsets[read]
        order = np.argsort(instants, kind="stable")
        clock = clock.with_offsets(instants[order], offsets[order])
    return replace(clock, offset=latest)


def _convention(record: Stamps, given: str, regular: RegularTimes) -> Hint:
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
    if first.all() and ((first == regular.step) & (last == 0)).any():
        return "end", "the record runs from one step after midnight to midnight"
    return "start", "nothing says otherwise"


def _check_readings(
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


@dataclass(frozen=True)
class _Positions:
    """Each stamp's period and its place in it."""

    clock: Clock
    starts: Ints  # the period's first day, counted from 1970
    ticks: Ints  # seconds or months into the period
    kept: Bools  # false on 29 February, for which most years have no point


def _locate(seconds: Ints, clock: Clock) -> _Positions:
    """Place wall-clock stamps in the periods of `clock`."""
    if clock.step >= 28 * DAY and (np.diff(np.unique(seconds)) != 28 * DAY).any():
        return _in_months(seconds, clock)
    if clock.stamps == "end":
        seconds = seconds - clock.step
    days, kept = seconds // DAY, np.ones(len(seconds), dtype=bool)
    if clock.period != "Y":
        starts = days if clock.period == "D" else days - weekday_of(days)
        return _Positions(clock, starts, seconds - starts * DAY, kept)
    dates = days.astype("datetime64[D]")
    starts = _year_starts(dates)
    if clock.step > DAY:
        # Weeks drift through the calendar, so count them; the 53rd joins the 52nd.
        width = round(clock.step / DAY)
        ticks = np.minimum((days - starts) // width, 365 // width - 1) * width * DAY
        if width % 7 == 0:
            clock = replace(clock, weekday=int(weekday_of(days.max())))
        return _Positions(clock, starts, ticks, kept)
    leap, into = is_leap(dates), days - starts
    ticks = seconds - DAY * (starts + (leap & (into >= LEAP_DAY)))
    return _Positions(clock, starts, ticks, ~(leap & (into == LEAP_DAY)))


def _check_step(clock: Clock, record: Stamps, options: Options) -> None:
    longer = [p for p, days in PERIOD_DAYS.items() if clock.step < 0.9 * days * DAY]
    if clock.period in longer:
        return
    ways = " or ".join(f"period={name!r} (--period {name})" for name in longer)
    raise DataError(
        f"the record has one reading every {describe_step(clock.step)}, too few to "
        f"make a curve of each {PERIOD_NOUNS[clock.period]}. "
        + (f"Choose {ways}." if ways else "Curves need several readings a year.")
        + ("" if options.restates_readings else event_advice(record))
    )


def _in_months(seconds: Ints, clock: Clock) -> _Positions:
    """As `_locate`, for monthly or quarterly readings."""
    dates = (seconds // DAY).astype("datetime64[D]")
    months = dates.astype("datetime64[M]")
    if ((dates + ONE_DAY).astype("datetime64[M]") != months).mean() > 0.5:
        day = 31
    else:
        day = int(np.median((dates - months).astype(np.intp))) + 1
    if clock.stamps == "end" and day == 1:
        months = months - round(clock.step / (30.4 * DAY)) * ONE_MONTH
    ticks, kept = months.astype(np.intp) % 12, np.ones(len(seconds), dtype=bool)
    clock = replace(clock, month_day=day)
    return _Positions(clock, _year_starts(months), ticks, kept)


def _year_starts(dates: Any) -> Ints:
    return np.asarray(dates.astype("datetime64[Y]").astype("datetime64[D]"), np.intp)


def _periods_between(held: Ints, period: str) -> tuple[Ints, str]:
    """Every period from the first to the last of `held`, and the weekdays in use."""
    if period == "Y":
        first, last = held[[0, -1]].astype("datetime64[D]").astype("datetime64[Y]")
        return _year_starts(np.arange(first, last + ONE_YEAR, ONE_YEAR)), "1111111"
    every = np.arange(held[0], held[-1] + 1, PERIOD_DAYS[period])
    used = np.bincount(weekday_of(held), minlength=7) > 0
    chances = np.bincount(weekday_of(every), minlength=7)[~used]
    # One absent weekend may be an outage. A day that is absent every week is not.
    enough = 2 if used.tolist() == [True] * 5 + [False] * 2 else 4
    working = every[used[weekday_of(every)]]
    if period == "W" or (chances < enough).any() or len(held) < 0.7 * len(working):
        return every, "1111111"
    return working, "".join("01"[int(day)] for day in used)


def _find_ticks(at: _Positions, read: Bools, curves: int, report: Report) -> Ints:
    """The grid, in ticks. A time of day that never has a reading is left out."""
    ticks = distinct(at.ticks if at.kept.all() else at.ticks[at.kept])
    if read.all() or at.clock.step >= DAY:
        return ticks
    used = np.isin(ticks % DAY, distinct(at.ticks[read]) % DAY)
    if curves == 1:  # too few to tell a gap from a rule
        used |= (ticks - ticks[used][0]) % at.clock.step == 0
    if unused := len(distinct(ticks[~used] % DAY)):
        times = counted(unused, "time")
        report.notes.append(f"Left out {times} of day with no reading.")
    return ticks[used]


def _describe(curves: Curves, clock: Clock, outside: int, report: Report) -> None:
    """Report the closed weekdays, the empty ends and the gaps."""
    noun = PERIOD_NOUNS[clock.period]
    closed = [day_name[day] for day in range(7) if clock.weekmask[day] == "0"]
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
        report.warn(
            f"there are no readings between {before.date()} and {after.date()}. Check "
            "those dates, or keep only the part after the gap.",
            code="gap",
        )
