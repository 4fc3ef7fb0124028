"""Time zones: the one that stamps state, moving them to another, and clock changes.

`TimeZones.apply` is the one place where `timezone=` acts on stamps, from any source.

Stamps state their zone in one of four places, and the first that applies is taken: in
each stamp, in a column of dates beside the times, in the header or the title, or in a
column of zones. Only the first counts without `timezone=`. Unix time and a pandas zone
count as stated in each stamp.

An abbreviation that is unknown or ambiguous, such as IST or a lone CST, gets a warning,
and its stamps are taken to be in `timezone=` already. So does another zone's
abbreviation in a header. There is also a warning for a reading in an hour that the zone
skips, and for a wide or long table whose curves are the days of another zone.

Both runs of a repeated hour get the same forecast.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..timing.calendar_text import FULL_ZONE_NAME, ZONE_NAME
from ..timing.days import DAY, HOUR, month_of, weekday_of
from ..timing.zones import (
    ABBREVIATIONS,
    AMBIGUOUS,
    Zone,
    ZoneRules,
    fixed_zone,
    is_newest_first,
    own_abbreviations,
    stated_zone,
)
from ..utils.arrays import Bools, Floats, Ints, distinct, spread
from ..utils.text import counted, quoted
from .options import spell_options
from .report import Place, Report
from .table import Column, Table, joined_names, texts_of
from .values.dates import split_stamp
from .values.stamps import Stamps

_KNOWN = {*ABBREVIATIONS, *AMBIGUOUS}
_ZONE_COLUMN = re.compile(r"\b(tz|time ?zone|zeitzone|(utc|gmt) offset)\b")
_UTC_NAME = re.compile(  # time_utc, HourUTC or GMT+01:00, but not GMT/BST
    r"(?:(?<![A-Za-z])(?i:utc|gmt)|(?<=[a-z])(?:UTC|GMT|Utc))"
    r"(?![A-Za-z/]) ?([+-][\d:]+)?"
)
_LOCAL_NAME = re.compile(r"lo[ck]al|ortszeit|\b(lst|lt)\b")
END_NAME = re.compile(r"\b(end|ending|ended|ende|he|to|until|bis|fin)\b|(hour|time)end")
_ZONE_REMARK = re.compile(  # "All data GMT", but not a header's "Time GMT"
    r"(?:all (?:data|times)|(?:data|times|stamps)(?: are| in)|time ?zone:?)"
    r"(?: are)?(?: in)? +(?!(?:utc|gmt) offset)(\S+)",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class TimeZones:
    """Puts the stamps of a table on the clock of `zone`, which is `timezone=`."""

    table: Table
    zone: Zone | None
    report: Report

    def apply(self, stamps: Stamps) -> Stamps:
        """`stamps` with the offsets that they state, moved to `zone` if there is one.

        Stamps that state no zone are taken to be in `zone` already.
        """
        if not stamps.valid.any():
            return stamps
        if stamps.offsets is None:
            stamps = self._with_named_offsets(stamps)
        if self.zone is None:
            return stamps
        stamps = replace(stamps, zone=self.zone if isinstance(self.zone, str) else None)
        offsets = ZoneRules(self.zone, stamps.wall[stamps.valid])
        if stamps.offsets is None:
            return replace(stamps, offsets=offsets.of_record(stamps.wall))
        east = offsets.at(stamps.wall - stamps.offsets)
        shifts = east - stamps.offsets
        return replace(stamps, wall=stamps.wall + shifts, offsets=east, shifts=shifts)

    def _with_named_offsets(self, stamps: Stamps) -> Stamps:
        """`stamps` with the offsets of the zones that they name, such as EST."""
        names = self._names_in_table(stamps) if stamps.names is None else stamps.names
        if names is None:
            return stamps
        held = list(names[stamps.valid].unique())
        own, east = (
            own_abbreviations(self.zone, stamps.wall[stamps.valid]),
            np.zeros_like(stamps.wall),
        )
        for name in held:
            meant = own.get(name.upper()) or stated_zone(name, held)
            if meant is None:
                if self.zone is None:
                    self._doubt_files_without(held)
                    return stamps  # nothing is moved, so the name does no harm
                self._doubt(name)
                meant = self.zone
            rows = stamps.valid & (names == name)
            east[rows] = ZoneRules(meant, stamps.wall[rows]).of_record(
                stamps.wall[rows]
            )
        full_name = meant if len(held) == 1 and isinstance(meant, str) else None
        return replace(stamps, offsets=east, zone=full_name)

    def _names_in_table(self, stamps: Stamps) -> pd.Categorical | None:
        """Each stamp's zone, from the header, the title or a column of zones."""
        if self.zone is None or not (stamps.wall[stamps.valid] % DAY).any():
            return None  # a date alone is in no zone
        heading = self._heading(stamps.columns)
        if name := _zone_in_heading(heading):
            self.report.notes.append(f"Stamps read as {name}, as the file says.")
            return pd.Categorical([name]).repeat(len(stamps.wall))
        for column in self.table.columns:
            if column not in stamps.columns and _holds_zones(column):
                self.report.notes.append(f"The stamps' zones are in {column}.")
                return pd.Categorical.from_codes(*column.levels)
        # CET in a header may or may not stand for CEST too, so it moves nothing.
        words = {*ZONE_NAME.findall(heading)} & _KNOWN - {"Z"}
        if foreign := words - {
            *own_abbreviations(self.zone, stamps.wall[stamps.valid])
        }:
            self._doubt("/".join(sorted(foreign)))
        return None

    def _heading(self, columns: Sequence[Column]) -> str:
        """The names of the stamps' columns, and what the title says of their zone."""
        remarks = _ZONE_REMARK.findall(self.table.remarks)
        return " ".join([joined_names(columns), *remarks])

    def _doubt(self, name: str) -> None:
        seen = f"the zone {quoted(name)} is ambiguous or unknown"
        self.report.warn(
            f"{seen if name else 'only some stamps state their zone'}, so stamps with "
            f"no clear offset were taken to be in {self.zone} already. If they are "
            "not, end each with its offset or its zone's full name, as in -06:00 or "
            "America/Chicago, or give timezone= (--timezone) their zone.",
            code="zone_assumed",
        )

    def _doubt_files_without(self, names: list[str]) -> None:
        if len(self.table.parts) > 1 and "" in names and len(names) > 1:
            self.report.warn(
                "only some of the files' stamps state their zone, and all were taken "
                "as written. Give timezone= (--timezone) the zone of the rest.",
                code="zone_assumed",
            )

    def doubt_utc_beside_local(self, stamps: Stamps) -> None:
        """Warn if the days are UTC's, although another column has the local time."""
        taken = stamps.columns[0]
        is_utc = _UTC_NAME.search(joined_names(stamps.columns)) or (
            stamps.offsets is not None and not stamps.offsets[stamps.valid].any()
        )
        for column in self.table.columns if self.zone is None else ():
            if column.kind != "date" or column in stamps.columns:
                continue
            is_local = _LOCAL_NAME.search(column.words)
            if _UTC_NAME.search(column.name) or _LOCAL_NAME.search(taken.words):
                continue
            if (is_utc or is_local) and _is_shifted(column, stamps, bool(is_local)):
                own = spell_options(time=joined_names(stamps.columns))
                self.report.warn(
                    f"the curves are the days of {taken}, although {column} seems to "
                    f"have the local time. For local days, give "
                    f"{spell_options(time=column.name)} or timezone= (--timezone). To "
                    f"confirm these, give {own}.",
                    code="zone_assumed",
                )
                return

    def dates_for_times(self, dates: Stamps) -> Stamps:
        """`dates`, with the zone that they pass on to a column of times of day.

        Midnights of `zone` need none. Nor do dates in Unix time, which is how many
        programs write a date that has no zone.
        """
        if self.zone is None or dates.offsets is None:
            return dates
        moved = self.apply(dates)
        if not (moved.wall[moved.valid] % DAY).any():
            return moved
        if dates.columns[0].kind == "number":
            return dates
        codes, offsets = pd.factorize(np.where(dates.valid, dates.offsets, 0))
        names = [dates.zone or str(fixed_zone(offset)) for offset in offsets]
        return replace(dates, names=pd.Categorical(names)[codes])

    def zone_of_periods(self, dates: Stamps, parts: list[Column]) -> Zone | None:
        """The zone whose clock changes decide how many numbered periods a day has."""
        stated = _zone_in_heading(self._heading([*dates.columns, *parts]))
        return self.zone and (dates.zone or stated_zone(stated, []) or self.zone)

    def doubt_whole_curves(self, dates: Stamps) -> None:
        """Warn if `dates`, which label whole curves, are the days of another zone."""
        if self.zone is None or dates.offsets is None:
            return
        if dates.shifts is None:  # plain dates, whose header may say UTC
            other = dates.offsets * bool(_UTC_NAME.search(self._heading(dates.columns)))
        else:
            other = dates.shifts * (dates.wall % DAY)
        if other[dates.valid].any():
            self.report.warn(
                f"each curve is a day of another zone than {self.zone}, and timezone= "
                "(--timezone) does not cut whole curves anew. For that, give a table "
                "with a stamp and one reading in each row.",
                code="zone_mismatch",
            )


def _is_shifted(column: Column, stamps: Stamps, is_local: bool) -> bool:
    """Whether a column shows the `stamps` on the clock of another zone."""
    rows = spread(len(stamps.wall), 50)
    rows = rows[stamps.valid[rows]]
    parsed = [split_stamp(cell[:100]) for cell in texts_of(column.content[rows])]
    times = [(x[1], wall) for x, wall in zip(parsed, stamps.wall[rows]) if x]
    if len({time.seconds for time, _ in times}) < 2:  # its times are in another column
        return is_local and len(set(column.sample)) > 1
    # An interval's end that is in UTC too is no other zone.
    if all(time.offset == 0 for time, _ in times):
        return False
    if END_NAME.search(column.words) and not is_local:
        return False
    shifts = {(time.seconds - wall) % DAY for time, wall in times}
    return len(shifts) <= 2 and any(shifts) and not any(x % (HOUR // 4) for x in shifts)


def _zone_in_heading(heading: str) -> str:
    """UTC with any offset, or a zone's full name. Empty if `heading` has neither."""
    match = _UTC_NAME.search(heading) or re.search(FULL_ZONE_NAME, heading)
    return match[0] if match else ""


def _holds_zones(column: Column) -> bool:
    """Whether a column names time zones. A "zone" may also be the region WEST."""
    if re.fullmatch(r"zone|column \d+", column.words):
        return {*column.sample} <= _KNOWN and {*column.sample} != {"WEST"}
    return bool(_ZONE_COLUMN.search(column.words)) and column.kind != "missing"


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
            "stamps keep one offset all year, give that as timezone= (--timezone), as "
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
