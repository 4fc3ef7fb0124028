"""Time zones: the one parser of their names and offsets, and their rules.

The rules come from `zoneinfo`, since older pandas would take them from pytz.
"""

import contextlib
import datetime
import os
import re
import zoneinfo
from bisect import bisect_left
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import pandas as pd

from ..errors import DataError
from ..utils.arrays import Bools, Ints
from ..utils.text import quoted
from .days import DAY, HOUR, MINUTE, as_seconds, month_of, seconds_as_dates

MACHINE_ZONE = "/etc/localtime"
Zone = str | datetime.timezone  # a name in the database, or a fixed offset

_OFFSET = re.compile(
    r"""(?:UTC|GMT|UT)?[\s_]*(?:(?P<east>\+|plus)|[-−–]|minus)[\s_]*
    (?P<hours>0?\d|1[0-4])
    (?:[:h]?(?P<minutes>[0-5]\d)(?::00)?|[.,](?P<fraction>00?|50?|75))?
    \s*(?:h|hrs?|hours?)?""",
    re.IGNORECASE | re.VERBOSE,
)
# Hours east of UTC, for the abbreviations that have one usual meaning in exported data.
ABBREVIATIONS: dict[str, float] = {
    **dict(Z=0, UT=0, UTC=0, GMT=0, WET=0, WEST=1, BST=1, CET=1, CEST=2, MEZ=1, MESZ=2),
    **dict(EET=2, EEST=3, SAST=2, HKT=8, SGT=8, JST=9, KST=9, NZST=12, NZDT=13),
    **dict(AWST=8, ACST=9.5, ACDT=10.5, AEST=10, AEDT=11, NST=-3.5, NDT=-2.5, ADT=-3),
    **dict(EST=-5, EDT=-4, CDT=-5, MST=-7, MDT=-6, PST=-8, PDT=-7, AKST=-9, AKDT=-8),
}
# CST is in America, China and Cuba, AST is Atlantic or Arabian, and IST is in India,
# Ireland and Israel. Only its summer time, in the same column, settles one.
AMBIGUOUS = {"CST": "CDT", "AST": "ADT", "IST": None}
_EPOCH = datetime.datetime(1970, 1, 1, tzinfo=datetime.UTC)
# A zone's changes are sought for this long at a time, and kept. It is about a year.
_SPAN = 360 * DAY


def parse_zone(text: str) -> Zone | None:
    """The zone that all of `text` stands for: an offset, or a name in any case.

    >>> print(parse_zone("UTC -5"), parse_zone("etc/gmt+5"), parse_zone("UTC+1/+2"))
    UTC-05:00 Etc/GMT+5 None
    """
    text = text.strip()
    if match := _OFFSET.fullmatch(text):
        hours = float(f"{match['hours']}.{match['fraction'] or 0}")
        seconds = hours * HOUR + int(match["minutes"] or 0) * MINUTE
        return fixed_zone(seconds if match["east"] else -seconds)
    return text if is_zone(text) else _names_by_lower_case().get(text.casefold())


@lru_cache(maxsize=1)
def _names_by_lower_case() -> dict[str, str]:
    return {name.casefold(): name for name in zoneinfo.available_timezones()}


def find_zone(given: object) -> Zone:
    """The zone that a user means by a name, an offset or a tzinfo."""
    if isinstance(given, datetime.timezone):
        return given
    name = zone_name(given) if isinstance(given, datetime.tzinfo) else given
    if (zone := parse_zone(str(name))) is None:
        raise DataError(
            f"there is no time zone {quoted(given)}. Give a name such as Europe/Vienna "
            "or UTC, or an offset such as +01:00."
        )
    return zone


def stated_zone(name: str, beside: Sequence[str] = ()) -> Zone | None:
    """The zone that a file means by `name`, where other stamps have those `beside` it.

    An abbreviation is a fixed offset here, although the database has a zone named CET.
    """
    short = name.upper().strip()
    if (summer := AMBIGUOUS.get(short)) and summer in beside:
        return fixed_zone((ABBREVIATIONS[summer] - 1) * HOUR)
    if short in ABBREVIATIONS:
        return fixed_zone(ABBREVIATIONS[short] * HOUR)
    return parse_zone(name)


def own_abbreviations(zone: Zone | None, wall: Ints) -> dict[str, Zone]:
    """What `zone` calls its clocks during these times, and in the year before."""
    if not isinstance(zone, str):
        return {}
    months = np.arange(wall.min() - 365 * DAY, wall.max() + 30 * DAY, 30 * DAY)
    found: dict[str, Zone] = {}
    for moment in months.astype("datetime64[s]").tolist():
        moment = moment.replace(tzinfo=as_tzinfo(zone))
        name, fixed = moment.tzname(), datetime.timezone(moment.utcoffset())
        # Moscow changed the offset of MSK, and only the zone itself knows when.
        found[name] = fixed if found.get(name, fixed) == fixed else zone
    return found


def zone_name(zone: datetime.tzinfo) -> str | None:
    """The name by which pandas finds `zone` again: zoneinfo's, pytz's or dateutil's."""
    name = getattr(zone, "key", None) or getattr(zone, "zone", None)
    path = getattr(zone, "_filename", None)
    if type(zone).__name__ == "tzlocal":
        path = os.environ.get("TZ", MACHINE_ZONE).lstrip(":")
    if name is None and path:
        path = os.path.realpath(path) if path == MACHINE_ZONE else path
        name = path.rpartition("zoneinfo/")[2]
    return name if name and is_zone(name) else None


def is_zone(name: str) -> bool:
    """Whether the time zone database has this name."""
    try:
        zoneinfo.ZoneInfo(name)
    except (zoneinfo.ZoneInfoNotFoundError, OSError, ValueError):
        return False
    return True


def fixed_zone(offset: float) -> datetime.timezone:
    """The zone that stays `offset` seconds east of UTC. It prints as UTC+01:00."""
    return datetime.timezone(datetime.timedelta(seconds=int(offset)))


def as_tzinfo(zone: Zone) -> datetime.tzinfo:
    """The zone as pandas and `datetime` take it."""
    return zoneinfo.ZoneInfo(zone) if isinstance(zone, str) else zone


def in_zone(instants: Ints, zone: Zone) -> pd.DatetimeIndex:
    """Unix times as an index in `zone`."""
    utc = seconds_as_dates(instants).tz_localize("UTC")
    # pandas 1.5 mistakes a ZoneInfo's repeated hour in single stamps. So the zone that
    # it finds by name is better, as long as that has the same rules.
    with contextlib.suppress(KeyError):
        local = utc.tz_convert(zone)
        offsets = as_seconds(local.tz_localize(None)) - instants
        if np.array_equal(offsets, zone_offsets(zone, instants)):
            return local
    return utc.tz_convert(as_tzinfo(zone))


def zone_offsets(zone: Zone, instants: Ints) -> Ints:
    """A zone's seconds east of UTC at these Unix times."""
    return ZoneRules(zone, instants).at(instants)


class ZoneRules:
    """A zone's offsets from UTC around some `times`."""

    def __init__(self, zone: Zone, times: Ints) -> None:
        first, last = (times.min(), times.max()) if len(times) else (0, 0)
        spans = range((first - 2 * DAY) // _SPAN, (last + 2 * DAY) // _SPAN + 1)
        changes = [change for span in spans for change in _changes_in(zone, span)]
        opening = _offset_at(zone, spans[0] * _SPAN)
        self._changes: Ints = np.array(changes, dtype=np.intp)
        self._offsets: Ints = np.array(
            [opening, *(_offset_at(zone, x) for x in changes)]
        )

    def at(self, instants: Ints) -> Ints:
        """The offset at each instant."""
        return self._offsets[np.searchsorted(self._changes, instants, "right")]

    def of_wall(self, wall: Ints, later: bool = False) -> Ints:
        """The offset when the clocks show `wall`.

        A time that they skip or repeat gets the one before the change, unless `later`.
        """
        low, high = np.sort([self._offsets[:-1], self._offsets[1:]], axis=0)
        turns = self._changes + (low if later else high)
        return self._offsets[np.searchsorted(turns, wall, "right")]

    def skips(self, wall: Ints) -> Bools:
        """Which times the clocks never show."""
        return self.of_wall(wall, later=True) > self.of_wall(wall)

    def repeats(self, wall: Ints) -> Bools:
        """Which times the clocks show twice."""
        return self.of_wall(wall, later=True) < self.of_wall(wall)

    def of_record(self, wall: Ints) -> Ints:
        """As `of_wall`, but the second run of a repeated hour gets the later offset."""
        east, later = self.of_wall(wall), self.of_wall(wall, later=True)
        repeated = np.flatnonzero(later < east)
        if len(repeated) and is_newest_first(wall):
            repeated = repeated[::-1]
        second_runs = repeated[pd.Index(wall[repeated]).duplicated()]
        east[second_runs] = later[second_runs]
        return east


def is_newest_first(wall: Ints) -> bool:
    """Whether most rows run back in time. Their files may come in any order."""
    return bool(np.sign(np.diff(wall)).sum() < 0)


@lru_cache(maxsize=2**12)
def _changes_in(zone: Zone, span: int) -> tuple[int, ...]:
    """The instants at which new offsets start. No zone has had two within 3 days."""
    changes = []
    for start in range(span * _SPAN, (span + 1) * _SPAN, 3 * DAY):
        before, seconds = _offset_at(zone, start), range(start + 1, start + 3 * DAY + 1)
        if _offset_at(zone, seconds[-1]) != before:
            at = bisect_left(seconds, True, key=lambda x: _offset_at(zone, x) != before)
            changes.append(seconds[at])
    return tuple(changes)


def _offset_at(zone: Zone, instant: int) -> int:
    moment = _EPOCH + datetime.timedelta(seconds=int(instant))
    offset = moment.astimezone(as_tzinfo(zone)).utcoffset()
    return int(offset.total_seconds()) if offset else 0


def is_same_clock(zone: Zone, wall: Ints, offsets: Ints) -> bool:
    """Whether stamps at these `offsets` may come from a source that was in `zone`.

    A fixed offset may move by an hour for summer time. But so does an export that
    changes to UTC, so a move to or from UTC is believed only in its season.
    """
    moves = offsets - zone_offsets(zone, wall - offsets)
    if isinstance(zone, str) or not moves.any():
        return not moves.any()
    at = int(np.argmax(np.abs(moves)))
    if offsets[at] and offsets[at] != moves[at]:
        return bool(abs(moves[at]) <= HOUR)
    season = (3, 4) if moves[at] > 0 else (10, 11)
    return bool(abs(moves[at]) == HOUR and month_of(wall[at] // DAY) in season)
