"""Time zones: their names, and when their clocks change."""

import datetime
import os
import re
import zoneinfo

import numpy as np
import pandas as pd

from ..errors import DataError
from ..utils.arrays import Ints
from ..utils.text import quoted
from .calendar_text import DAY, HOUR, MINUTE

MACHINE_ZONE = "/etc/localtime"
Zone = str | datetime.timezone  # a name in the database, or a fixed offset
_OFFSET = re.compile(r"(?:UTC|GMT)? ?([+-])(0?\d|1[0-4])(?::?([0-5]\d))?", re.I)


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


def parse_offset(text: str) -> int | None:
    """Seconds east of UTC for `+01:00` or `UTC-5`."""
    match = _OFFSET.fullmatch(text.strip())
    if match is None:
        return None
    seconds = int(match[2]) * HOUR + int(match[3] or 0) * MINUTE
    return -seconds if match[1] == "-" else seconds


def find_zone(given: object) -> Zone:
    """The zone that a user means by a name in any case, an offset or a tzinfo."""
    if isinstance(given, datetime.timezone):
        return given
    name = str(zone_name(given) if isinstance(given, datetime.tzinfo) else given)
    if (offset := parse_offset(name)) is not None:
        return fixed_zone(offset)
    if is_zone(name):
        return name
    for known in zoneinfo.available_timezones():
        if known.casefold() == name.strip().casefold():
            return known
    raise DataError(
        f"there is no time zone {quoted(given)}. Give timezone= (--timezone) a name "
        "such as Europe/Vienna or UTC, or an offset such as +01:00."
    )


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
