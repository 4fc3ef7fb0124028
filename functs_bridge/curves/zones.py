"""The names of time zones."""

import datetime
import os
import zoneinfo

MACHINE_ZONE = "/etc/localtime"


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
