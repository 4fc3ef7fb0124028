"""Stamps around a change of the clocks, and stamps with mixed offsets."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..errors import option
from ..utils.arrays import Bools, Floats, Ints, distinct
from ..utils.report import Place, Report
from ..utils.text import counted
from .days import DAY, HOUR, month_of, weekday_of
from .stamps import Stamps
from .zones import Zone, ZoneRules, fixed_zone, is_newest_first


def as_written(stamps: Stamps) -> Stamps:
    """`stamps` in the zone that they state, before `timezone=` moved them."""
    if stamps.shifts is None or stamps.offsets is None:
        return stamps
    wall, offsets = stamps.wall - stamps.shifts, stamps.offsets - stamps.shifts
    return replace(stamps, wall=wall, offsets=offsets, zone=None, shifts=None)


def on_one_clock(stamps: Stamps, report: Report) -> Stamps:
    """`stamps` on local time, summer and winter. Mixed zones go to the commonest."""
    if stamps.offsets is None or not len(stamps.offsets):
        return stamps
    if stamps.zone or not np.ptp(stamps.offsets):
        name = stamps.zone or fixed_zone(stamps.offsets[0])
        report.notes.append(f"Curves follow the stamps' own clock, {name}.")
        return stamps
    instants = stamps.wall - stamps.offsets
    order = np.argsort(instants, kind="stable")
    changes = np.flatnonzero(np.diff(stamps.offsets[order]))
    seasons = np.diff(instants[order][changes])
    if np.ptp(stamps.offsets) <= HOUR and (seasons > 20 * DAY).all():
        report.notes.append("The UTC offset changes; curves follow local time.")
        return stamps
    offsets, counts = np.unique(stamps.offsets, return_counts=True)
    usual = int(offsets[np.argmax(counts)])
    name = fixed_zone(usual)
    report.notes.append(f"Stamps with mixed offsets were all moved to {name}.")
    offsets = np.full_like(instants, usual)
    return replace(stamps, wall=instants + usual, offsets=offsets)


def closing_old_time(stamps: Stamps, step: int) -> Stamps:
    """Interval-ending stamps, where one at a clock change shows the old time.

    In a European spring, 03:00+02:00 closes the interval that ends at 02:00+01:00.
    """
    if stamps.offsets is None or step > HOUR or not np.ptp(stamps.offsets):
        return stamps
    instants = stamps.wall - stamps.offsets
    if stamps.zone is None:
        before = _offsets_before(instants, stamps.offsets, step)
    else:
        before = ZoneRules(stamps.zone, instants).at(instants - 1)
    wall = instants + before
    # With no offsets of its own, a file may have a row for the skipped hour too.
    moved = np.flatnonzero(before < stamps.offsets)
    taken = moved[np.isin(wall[moved], stamps.wall)]
    wall[taken] = stamps.wall[taken]
    return replace(stamps, wall=wall)


def _offsets_before(instants: Ints, offsets: Ints, step: int) -> Ints:
    """Each stamp's offset, or the one before it where the stamp marks a change."""
    order = np.argsort(instants, kind="stable")
    changes = np.flatnonzero(np.diff(offsets[order]))
    old, new = order[changes], order[changes + 1]
    # Some files keep the old offset for that stamp. It then falls where clocks change:
    # at 01:00 UTC in Europe, and at 02:00 elsewhere.
    european = (offsets[old] >= 0) & (offsets[old] <= 3 * HOUR)
    since_change = instants[old] - np.where(european, HOUR, 2 * HOUR - offsets[old])
    marks = (instants[new] - instants[old] == step) & (since_change % DAY != 0)
    marks &= (instants[new] + offsets[new]) % HOUR == 0
    before = offsets.copy()
    before[new[marks]] = offsets[old[marks]]
    return before


def doubt_skipped(starts: Ints, zone: str, place: Place, report: Report) -> None:
    """Warn of intervals that start at a time which the zone's clocks skip."""
    skipped = np.flatnonzero(ZoneRules(zone, starts).skips(starts))
    if len(skipped):
        report.warn(
            f"{place(int(skipped[0]))} has a reading for a time that the clocks of "
            f"{zone} skip ({counted(len(skipped), 'such reading')} in all). If the "
            f"stamps keep one offset all year, give that as {option('timezone')}, as "
            "in UTC or +01:00.",
            code="zone_mismatch",
        )


def at_clock_change(doubled: Ints, zone: str | None) -> Bools:
    """Which doubled starts of intervals lie in an hour that the clocks repeat.

    With no zone, that is any one night hour of a spring or autumn month.
    """
    if zone is not None and len(doubled):
        return ZoneRules(zone, doubled).repeats(doubled)
    order = np.argsort(doubled)
    found = np.zeros(len(doubled), dtype=bool)
    for rows in np.split(order, np.flatnonzero(np.diff(doubled[order]) > 90 * DAY) + 1):
        times = doubled[rows]
        if len(rows) and np.ptp(times) < HOUR and np.diff(times).all():
            night = (times[0] + HOUR) % DAY <= 5 * HOUR
            found[rows] = night and month_of(times[0] // DAY) in (2, 3, 4, 9, 10, 11)
    return found


def assumed_offsets(wall: Ints, values: Floats) -> Ints:
    """Offsets that part the two runs of a repeated hour, for stamps that state none.

    They start at 0, and fall by an hour each time that the clocks go back.
    """
    offsets = np.zeros_like(wall)
    order = np.arange(len(wall))[:: -1 if is_newest_first(wall) else 1]
    again = order[pd.Index(wall[order]).duplicated()]
    again = again[weekday_of(wall[again] // DAY) == 6]
    again = again[at_clock_change(wall[again], None)]
    for night in np.unique((wall[again] + HOUR) // DAY):
        second = again[(wall[again] + HOUR) // DAY == night]
        both = np.isin(wall, wall[second])
        # Rows that merely stand twice have equal readings.
        if len(set(zip(wall[both], values[both]))) > len(second):
            offsets[wall > wall[second].max()] -= HOUR
            offsets[second] -= HOUR
    return offsets


def with_closing_offsets(stamps: Stamps, step: int) -> Stamps:
    """Interval-ending stamps, with the offsets of their intervals if they had none.

    The repeated hour of such a record runs from 02:15 to 03:00, and not from 02:00.
    """
    if stamps.zone is None or stamps.offsets is None or step > HOUR:
        return stamps
    offsets = ZoneRules(stamps.zone, stamps.wall).of_record(stamps.wall - step)
    counts = [len(distinct(stamps.wall - x)) for x in (stamps.offsets, offsets)]
    return replace(stamps, offsets=offsets) if counts[1] > counts[0] else stamps


def periods_on_wall_clock(
    periods: Floats, days: Ints, count: int, zone: Zone | None
) -> Floats:
    """Periods numbered by the wall clock, where a usual day has `count` of them.

    Markets number the periods of a day of 23 or 25 hours straight through.
    """
    hour, step = count // 24, DAY // count
    held, day = np.unique(days, return_inverse=True)
    last = np.zeros(len(held))
    np.maximum.at(last, day, periods)
    if zone is None:
        # The file does not say when the clocks change, so that is taken to be 02:00.
        sunday = weekday_of(held) == 6
        spring = sunday & np.isin(month_of(held), (3, 4, 9, 10))
        third = np.bincount(day, periods == 3 * hour) > 0
        short = spring & third & (last == count - hour) & (held < held[-1])
        shifts = hour * (short[day] & (periods > 2 * hour))
        shifts -= hour * ((last == count + hour)[day] & (periods > 3 * hour))
    else:
        offsets = ZoneRules(zone, held * DAY)
        at_midnight = offsets.of_wall(held * DAY)[day]
        starts = days * DAY - at_midnight + (periods.astype(np.intp) - 1) * step
        shifts = (offsets.at(starts) - at_midnight) // step
    # A day that is numbered by the wall clock ends with the usual number. If it is
    # unfinished, it still lacks a number for the hour that the clocks skip.
    skips = np.bincount(day, shifts > 0) > 0
    by_wall = skips & (last < count - hour) & (np.bincount(day) < last)
    by_wall |= last == count
    return np.where(by_wall[day], periods, periods + shifts)
