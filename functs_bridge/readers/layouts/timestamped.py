"""A timestamped record, which is cut into a curve for each day, week or year."""

from calendar import day_name
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...curves import Curves, assemble, replaced
from ...errors import DataError, option
from ...timing.calendar_text import describe_step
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
from ...timing.records import (
    Record,
    check_readings,
    on_regular_times,
    require_two,
)
from ...timing.resampling import average_into
from ...timing.stamps import Stamps
from ...timing.steps import (
    event_advice,
    uneven_spacing,
    usual_step,
)
from ...utils.arrays import Bools, Floats, Ints, distinct
from ...utils.limits import check_size
from ...utils.report import Place, Report
from ...utils.text import counted
from ..options import PERIOD_NOUNS, Options
from ..table import Column

# More empty curves in a row than this get a warning. A judgement: an outage seldom
# lasts two months, so a date is more likely wrong.
_LONG_GAP = 60
_TICKS = {"hours": HOUR, "days": DAY, "months": 1}  # in one unit of the grid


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
        how = "hold" if self.options.aggregate == "hold" else "mean"
        aggregate = None if self.options.step is None else how
        options = replace(self.options, aggregate=aggregate, difference=False)
        return replace(self, options=options)

    def make(self, rows: Ints, values: Floats, place: Place, report: Report) -> Curves:
        stamps, read = self.stamps.take(rows), ~np.isnan(values[:, 0])
        wall = stamps.wall if read.all() else stamps.wall[read]
        if not self.options.restates_readings and (uneven := uneven_spacing(wall)):
            report.warn(". ".join(uneven), code="uneven_stamps")
        del wall  # a copy, which the cut has no use for
        return cut_record(stamps, values[:, 0], self.options, place, report)

    def uncut(self, rows: Ints, values: Floats, place: Place, report: Report) -> Record:
        """The checked readings at their own stamps."""
        stamps = self.stamps.take(rows)
        step = int(usual_step(distinct(stamps.wall)))
        clock = Clock(
            "D", "end" if stamps.is_ending else "start", step, zone=stamps.zone
        )
        check_readings(stamps, values[:, 0], clock, place, report)
        return Record.of(stamps, values[:, 0])


def cut_record(
    record: Stamps, values: Floats, options: Options, place: Place, report: Report
) -> Curves:
    """Cut `values` into curves at their stamps, and tell `report` how."""
    regular = on_regular_times(record, values, options.timing, place, report)
    clock, seconds, values = regular
    read = ~np.isnan(values)
    rows: slice | Bools = slice(None) if read.all() else read  # a slice copies nothing
    _check_step(clock, record, options)
    at = _locate(seconds, clock)
    if leap_readings := np.count_nonzero(read & ~at.kept):
        left_out = counted(leap_readings, "reading")
        report.notes.append(f"Left out {left_out} on 29 February.")
        rows = read & at.kept
        require_two(np.count_nonzero(rows))
    days, weekmask = _periods_between(distinct(at.starts[rows]), clock.period)
    ticks = _find_ticks(at, read, len(days), report)
    check_size(len(days), len(ticks))
    require_two(len(ticks))
    cells = np.searchsorted(days, at.starts[rows])
    cells *= len(ticks)
    cells += np.searchsorted(ticks, at.ticks[rows])
    outside = np.count_nonzero((at.starts < days[0]) | (at.starts > days[-1]))
    grid, clock = ticks / _TICKS[at.clock.unit], replace(at.clock, weekmask=weekmask)
    names = tuple(column.name for column in record.columns)
    clock = replace(clock, columns=names, stated_zone=record.stated_zone)
    clock = replace(clock, dayfirst=record.dayfirst)
    del at  # several times the size of the readings
    table = average_into((len(days), len(grid)), cells, values[rows])
    # A point that is empty in every curve is not one that is still to come.
    last_point = np.flatnonzero(~np.isnan(table).all(axis=0))[-1]
    in_progress = bool(np.isnan(table[-1, last_point]))
    curves = assemble(table, grid, as_dates(days.astype("datetime64[D]")), in_progress)
    _describe(curves, clock, outside, report)
    blank_ends = outside, "row"
    return replaced(curves, clock=clock, blank_ends=blank_ends)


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
    ways = " or ".join(f"{option('period', name)}" for name in longer)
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
