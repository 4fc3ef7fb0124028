"""How curves cut from a timestamped record lie in time."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from ..errors import option, warn
from ..utils.arrays import Floats, Ints
from .days import (
    DAY,
    HOUR,
    LEAP_DAY,
    ONE_DAY,
    ONE_MONTH,
    ONE_YEAR,
    as_dates,
    as_seconds,
    is_leap,
    weekday_of,
)
from .zones import (
    Zone,
    ZoneRules,
    fixed_zone,
    in_zone,
    is_same_clock,
    stated_zone,
    zone_offsets,
)

PERIOD_DAYS = {"D": 1, "W": 7, "Y": 365}
# What the points are called where headers such as 09:30 gave them, and no stamps did.
TIME_OF_DAY = "time of day"


@dataclass(frozen=True)
class Clock:
    """The period that each curve covers, and how its readings were stamped.

    A point of the grid is where a reading's interval starts, however it was stamped.
    Saved models hold these fields as JSON, so they are made of strings and numbers.
    """

    period: Literal["D", "W", "Y"] = "D"
    stamps: Literal["start", "end"] = "start"
    step: int = 0  # seconds from one reading to the next
    offset: int | None = None  # seconds east of UTC, of the latest stamp
    zone: str | None = None  # a named time zone, which overrules the offset
    weekmask: str = "1111111"  # the days from Monday that have a curve
    month_day: int | None = None  # the stamps' day for monthly readings; 31 is the last
    weekday: int | None = None  # the stamps' day for weekly readings, from Monday = 0
    # With no named zone: pairs of the Unix time of a change, and the offset before it.
    earlier_offsets: tuple[tuple[int, int], ...] = ()
    # How a table gave the stamps, so that the next one is read in the same way.
    columns: tuple[str, ...] = ()
    stated_zone: str = ""  # as in `Stamps`
    dayfirst: bool | None = None  # likewise
    of_events: bool = False  # counts or sums, which are 0 where a log has no rows

    @property
    def unit(self) -> str:
        """The grid's unit."""
        if self.period != "Y":
            return "hours"
        return "days" if self.month_day is None else "months"

    @property
    def span(self) -> float:
        """The length of a whole period, in grid units."""
        if self.period != "Y":
            return 24.0 if self.period == "D" else 168.0
        return 365.0 if self.month_day is None else 12.0

    @property
    def has_zone(self) -> bool:
        """Whether the stamps said how they lie to UTC."""
        return self.zone is not None or self.offset is not None

    @property
    def source_zone(self) -> Zone | None:
        """The zone that the clock is in, even if only a file's heading said so."""
        if self.offset is not None:
            return self.zone or fixed_zone(self.offset)
        return self.zone or (
            stated_zone(self.stated_zone) if self.stated_zone else None
        )

    def without_zone(self) -> "Clock":
        """This clock, with its times as they are written."""
        return replace(self, offset=None, zone=None, earlier_offsets=(), stated_zone="")

    def with_offsets(self, instants: Ints, offsets: Ints) -> "Clock":
        """This clock with the `offsets` that were seen at increasing Unix times."""
        last = np.flatnonzero(np.diff(offsets))
        earlier = tuple(zip(instants[last + 1].tolist(), offsets[last].tolist()))
        return replace(self, offset=int(offsets[-1]), earlier_offsets=earlier)

    def followed_by(self, new: "Clock", labels: pd.Index, grid: Floats) -> "Clock":
        """This clock, with the zone and the source of later curves on a `new` one."""
        self._doubt_zone(new, labels, grid)
        clock = self
        if new.columns:
            clock = replace(self, columns=new.columns, stated_zone=new.stated_zone)
        if new.offset is None:
            return clock
        is_kept = new.offset in self._offsets_during(labels[-1:], grid)
        zone = new.zone or (self.zone if is_kept else None)
        if zone is not None:
            return replace(clock, offset=new.offset, zone=zone, earlier_offsets=())
        first = new.starts(as_seconds(labels[:1]) // DAY, grid)[1][:1]
        earlier = [change for change in self.earlier_offsets if change[0] <= first[0]]
        before = int(self.offsets_at(first)[0])
        if self.has_zone and before != new.offsets_at(first)[0]:
            earlier.append((int(first[0]), before))
        changes = (*earlier, *new.earlier_offsets)
        return replace(clock, offset=new.offset, zone=None, earlier_offsets=changes)

    def _offsets_during(self, labels: pd.Index, grid: Floats) -> set[float]:
        """The offsets that a named zone has during these curves."""
        stamps = self.times(labels, grid)[1] if self.zone else []
        return {stamp.utcoffset().total_seconds() for stamp in stamps}

    def _doubt_zone(self, new: "Clock", labels: pd.Index, grid: Floats) -> None:
        """Warn of later curves whose clock seems to be another than this one."""
        ours, theirs = self.source_zone, new.source_zone
        if theirs is None or (ours is None and not self.columns):
            return
        if ours is None:
            warn(
                f"the new stamps are in {theirs}, and the model's stated no zone. Both "
                f"were taken as written. If they differ, give {option('timezone')} "
                "the model's.",
                code="zone_assumed",
            )
            return
        if self.zone is not None and new.offset is not None:
            is_same = new.offset in self._offsets_during(labels[-1:], grid)
        else:
            wall = as_seconds(labels[-1:]) + DAY // 2
            is_same = is_same_clock(ours, wall, zone_offsets(theirs, wall))
        if not is_same:
            warn(
                f"the new stamps are in {theirs}, and the model's in {ours}. Curves "
                "follow the time as written, so the new ones are shifted. Read them "
                f"with {option('timezone', str(ours))}.",
                code="zone_mismatch",
            )

    def offsets_at(self, instants: Ints) -> Ints:
        """The seconds east of UTC at these Unix times."""
        if self.zone is not None:
            return zone_offsets(self.zone, instants)
        ends, offsets = np.array([*self.earlier_offsets, (0, self.offset or 0)]).T
        found: Ints = offsets[np.searchsorted(ends[:-1], instants, "right")]
        return found

    def step_on(self, grid: Floats) -> int:
        """The seconds that a reading on `grid` stands for. A month has 31 days."""
        least = float(np.diff(grid).min())
        if self.month_day is not None:
            return round(least * 31 * DAY)
        return self.step or round(least * (DAY if self.period == "Y" else HOUR))

    def starts(self, days: Ints, grid: Floats) -> tuple[Ints, Ints]:
        """Each interval's place in the flat table, and its start, in order of time.

        `days` are the curves' labels as days since 1970. A start is in Unix time, or as
        written if there is no zone. An interval that the clocks skip is left out, and
        one that they repeat stands twice.
        """
        plain = replace(self, stamps="start", weekday=None)
        first_days = days.astype("datetime64[D]")[:, None]
        if self.month_day is None:
            dates = plain._stepped(first_days, grid)
        else:
            dates = plain._monthly(first_days, grid, 1)
        wall = dates.astype("datetime64[s]").astype(np.intp).ravel()
        around = np.add.outer(wall[:: len(grid)], [-DAY, 0, 2 * DAY, 183 * DAY])
        offsets = np.unique(self.offsets_at(around.ravel()))
        tried = wall - offsets[:, None]
        is_real = (
            self.offsets_at(tried.ravel()).reshape(tried.shape) == offsets[:, None]
        )
        order = np.argsort(tried[is_real], kind="stable")
        return np.nonzero(is_real)[1][order], tried[is_real][order]

    def following(self, last: pd.Timestamp, count: int) -> pd.Index:
        """The labels of the `count` periods after the one labelled `last`."""
        day, ahead = np.datetime64(last.date()), np.arange(1, count + 1)
        if self.period == "Y":
            return as_dates(day.astype("datetime64[Y]") + ahead * ONE_YEAR)
        if self.period == "W":
            return as_dates(day + 7 * ahead * ONE_DAY)
        return as_dates(np.busday_offset(day, ahead, "backward", self.weekmask))

    def times(self, labels: pd.Index, grid: Floats) -> tuple[Ints, pd.Index]:
        """The stamps of the curves' readings, and each one's place in the flat table.

        In a named zone, an hour that the clocks skip has no stamp, and one that they
        repeat has two.
        """
        starts = labels.to_numpy().astype("datetime64[D]")[:, None]
        if self.month_day is not None:
            wall = self._monthly(starts, grid, self.month_day)
        else:
            wall = self._stepped(starts, grid)
        times, places = as_dates(wall.ravel()), np.arange(wall.size)
        if self.zone is not None:
            places, instants = self._instants(as_seconds(times), self.zone)
            return places, in_zone(instants, self.zone)
        if self.offset is not None:
            times = times.tz_localize(fixed_zone(self.offset))
        return places, times

    def _instants(self, wall: Ints, zone: str) -> tuple[Ints, Ints]:
        rules = ZoneRules(zone, wall)
        if self.step > HOUR:
            return np.arange(len(wall)), wall - rules.of_wall(wall)
        # An interval exists if its start does, whichever end is stamped.
        starts = wall - (self.step if self.stamps == "end" else 0)
        once = np.flatnonzero(~rules.skips(starts))
        again = np.flatnonzero(rules.repeats(starts))
        places = np.append(once, again)
        offsets = rules.of_wall(starts[once]), rules.of_wall(starts[again], later=True)
        instants = wall[places] - np.concatenate(offsets)
        order = np.argsort(instants)
        return places[order], instants[order]

    def _stepped(self, starts: Any, grid: Floats) -> Any:
        seconds = np.rint(grid * (DAY if self.period == "Y" else HOUR)).astype(np.int64)
        if self.weekday is not None:
            seconds = seconds + DAY * ((self.weekday - weekday_of(starts)) % 7)
        elif self.period == "Y":
            seconds = seconds + DAY * (is_leap(starts) & (seconds >= LEAP_DAY * DAY))
        if self.stamps == "end":
            seconds = seconds + self.step
        return starts + seconds.astype("timedelta64[s]")

    def _monthly(self, starts: Any, grid: Floats, day: int) -> Any:
        whole = np.floor(grid).astype(np.int64)
        months = starts.astype("datetime64[M]") + whole * ONE_MONTH
        if self.stamps == "end" and day == 1:
            months = months + round(self.step / (30.4 * DAY)) * ONE_MONTH
        first = months.astype("datetime64[D]")
        length = ((months + ONE_MONTH).astype("datetime64[D]") - first).astype(np.int64)
        days = np.minimum(day, length) - 1 + (grid - whole) * length
        return first + np.rint(days * DAY).astype(np.int64).astype("timedelta64[s]")
