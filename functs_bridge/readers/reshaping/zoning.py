"""Stamps in a time zone, and the hours at which its clocks change."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...curves.calendar_text import DAY, HOUR
from ...curves.clock import Zone, month_of
from ...utils.arrays import Bools, Ints
from ...utils.text import counted
from ..report import Place, Report
from .stamps import Stamps


class Offsets:
    """A zone's offsets from UTC around some `times`. All are in seconds."""

    def __init__(self, zone: Zone, times: Ints) -> None:
        self.zone = zone
        days = DAY * np.arange(times.min() // DAY - 2, times.max() // DAY + 3)
        eves = days[np.flatnonzero(np.diff(self._looked_up(days)))]
        quarters = (eves[:, None] + np.arange(0, DAY + 1, HOUR // 4)).ravel()
        instants = np.concatenate([days[:1], quarters])
        offsets = self._looked_up(instants)
        changed = np.flatnonzero(np.diff(offsets)) + 1
        self.changes: Ints = instants[changed]  # when each new offset starts
        self._offsets: Ints = offsets[[0, *changed]]

    def _looked_up(self, instants: Ints) -> Ints:
        utc = pd.DatetimeIndex(instants.astype("datetime64[s]"), tz="UTC")
        wall = utc.tz_convert(self.zone).tz_localize(None).to_numpy()
        offsets: Ints = wall.astype("datetime64[s]").astype(np.intp) - instants
        return offsets

    def at(self, instants: Ints) -> Ints:
        """The offset at each instant."""
        return self._offsets[np.searchsorted(self.changes, instants, "right")]

    def of_wall(self, wall: Ints, later: bool = False) -> Ints:
        """The offset when the clocks show `wall`.

        A time that they skip or repeat gets the one before the change, unless `later`.
        """
        low, high = np.sort([self._offsets[:-1], self._offsets[1:]], axis=0)
        turns = self.changes + (low if later else high)
        return self._offsets[np.searchsorted(turns, wall, "right")]


def in_zone(stamps: Stamps, zone: Zone) -> Stamps:
    """`stamps` on the clock of `zone`. Those with no offset are on it already."""
    if not stamps.valid.any():
        return stamps
    offsets = Offsets(zone, stamps.wall[stamps.valid])
    name = zone if isinstance(zone, str) else None
    if stamps.offsets is not None:
        instants = stamps.wall - stamps.offsets
        east = offsets.at(instants)
        return replace(stamps, wall=instants + east, offsets=east, zone=name)
    east, later = offsets.of_wall(stamps.wall), offsets.of_wall(stamps.wall, True)
    repeated = np.flatnonzero(later < east)
    if stamps.wall[0] > stamps.wall[-1]:
        repeated = repeated[::-1]
    second_runs = repeated[pd.Index(stamps.wall[repeated]).duplicated()]
    east[second_runs] = later[second_runs]
    return replace(stamps, offsets=east, zone=name)


def closing_old_time(stamps: Stamps, step: int) -> Stamps:
    """Interval-ending stamps, with each at a clock change on the clock that it closes.

    In a European spring, 03:00+02:00 closes the interval that ends at 02:00+01:00.
    """
    if stamps.offsets is None or step > HOUR or not np.ptp(stamps.offsets):
        return stamps
    instants = stamps.wall - stamps.offsets
    if stamps.zone is None:
        before = _offsets_before(instants, stamps.offsets, step)
    else:
        before = Offsets(stamps.zone, instants).at(instants - 1)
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
    offsets = Offsets(zone, starts)
    skipped = np.flatnonzero(offsets.of_wall(starts, True) > offsets.of_wall(starts))
    if len(skipped):
        report.doubts.append(
            f"{place(int(skipped[0]))} has a reading for a time that the clocks of "
            f"{zone} skip ({counted(len(skipped), 'such reading')} in all). If the "
            "stamps keep one offset all year, give that as timezone= (--timezone), as "
            "in UTC or +01:00."
        )


def at_clock_change(doubled: Ints, zone: str | None) -> Bools:
    """Which doubled starts of intervals lie in an hour that the clocks repeat.

    With no zone, that is any one night hour of a spring or autumn month.
    """
    if zone is not None and len(doubled):
        offsets = Offsets(zone, doubled)
        return offsets.of_wall(doubled, True) < offsets.of_wall(doubled)
    order = np.argsort(doubled)
    found = np.zeros(len(doubled), dtype=bool)
    for rows in np.split(order, np.flatnonzero(np.diff(doubled[order]) > 90 * DAY) + 1):
        times = doubled[rows]
        if len(rows) and np.ptp(times) < HOUR and np.diff(times).all():
            night = (times[0] + HOUR) % DAY <= 5 * HOUR
            found[rows] = night and month_of(times[0] // DAY) in (2, 3, 4, 9, 10, 11)
    return found
