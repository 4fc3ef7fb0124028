"""Months, weekdays and times of day, with their zones, as people write them."""

import re
import unicodedata
from typing import NamedTuple

import numpy as np

from ..utils.text import counted
from .days import DAY, HOUR, MINUTE

_MONTHS = (
    "january januar janner janvier enero gennaio janeiro januari",
    "february februar fevrier febrero febbraio fevereiro februari",
    "march marz maerz mrz mars marzo marco maart mrt",
    "april avril abril aprile",
    "may mai mayo maggio maio mei maj",
    "june juni juin junio giugno junho",
    "july juli juillet julio luglio julho",
    "august aout agosto augustus",
    "september septembre septiembre settembre setembro",
    "october oktober octobre octubre ottobre outubro",
    "november novembre noviembre novembro",
    "december dezember decembre diciembre dicembre dezembro",
)
_WEEKDAYS = "monday tuesday wednesday thursday friday saturday sunday".split()
FULL_ZONE_NAME = (
    r"(?:Africa|America|Antarctica|Asia|Atlantic|Australia|Canada|Etc|Europe|Indian"
    r"|Pacific|US)/[\w/+-]+"
)
ZONE_NAME = re.compile(rf"{FULL_ZONE_NAME}|(?<![A-Za-z])(?:Z|[A-Z]{{3,4}})(?![A-Za-z])")
_CLOCK = re.compile(
    rf"""T?\s*(?P<hour>\d\d?)
    (?:[:.h](?P<minute>[0-5]\d)(?:[:.](?P<second>[0-5]\d(?:[.,]\d+)?))?)?
    (?:[\s_-]*(?P<half>[ap])\.?\s?m\b\.?)?
    \s*(?:\(?(?P<zone>z|ut|utc|[a-z]{{1,3}}[dsemt]t|me[s]?z|uhr|h|\*)\)?)?
    \s*(?:(?P<sign>[+-])(?P<hours>[01]?\d|2[0-4])(?::?(?P<minutes>[0-5]\d))?)?
    (?P<name>\[[\w/+-]+\]|\ [a-z]{{3,4}}|\ \(?{FULL_ZONE_NAME}\)?)?
    (?P<until>\s*(?:[-–—/~]|to|bis)\s*\d.*)?""",
    re.VERBOSE | re.IGNORECASE,
)


class TimeOfDay(NamedTuple):
    """A time of day. `08:00-09:00` reads as an offset: only its column can tell."""

    seconds: int
    offset: int | None  # seconds east of UTC
    interval: bool  # whether an end follows, as in 08:00 - 09:00
    zone: str = ""  # the name that follows, such as EST or Europe/Vienna
    is_hour_24: bool = False  # as 24:00 is, and 23:59:59.9 is not


def spell_step(seconds: int) -> str:
    """A step as the option of that name takes it: `15min`."""
    units = {"D": DAY, "h": HOUR, "min": MINUTE, "s": 1}
    unit = next(unit for unit, size in units.items() if seconds % size == 0)
    return f"{seconds // units[unit]}{unit}"


def fold(text: str) -> str:
    """`text` without case, accents, typographic forms or outer spaces."""
    letters = unicodedata.normalize("NFKD", text).casefold()
    return "".join(c for c in letters if not unicodedata.combining(c)).strip()


def _abbreviations(names: tuple[str, ...] | list[str]) -> dict[str, int]:
    found: dict[str, set[int]] = {}
    for number, spellings in enumerate(names, 1):
        for name in spellings.split():
            for length in range(3, len(name) + 1):
                found.setdefault(name[:length], set()).add(number)
    return {name: min(numbers) for name, numbers in found.items() if len(numbers) == 1}


_MONTH_NUMBERS, _WEEKDAY_NUMBERS = _abbreviations(_MONTHS), _abbreviations(_WEEKDAYS)
# Words that may follow a time and name no zone. DST marks a repeated hour.
_NO_ZONES = {"h", "hrs", "uhr", "*", "dst", "std", *_MONTH_NUMBERS, *_WEEKDAY_NUMBERS}


def month_number(text: str) -> int | None:
    """1 for January, in the main Western European languages, whole or shortened."""
    return _MONTH_NUMBERS.get(fold(text).rstrip("."))


def weekday_number(text: str) -> int | None:
    """1 for Monday."""
    return _WEEKDAY_NUMBERS.get(fold(text).rstrip("."))


def parse_time(text: str) -> TimeOfDay | None:
    """The time of day in `text`, from 00:00 to 24:00, to the nearest second."""
    match = _CLOCK.fullmatch(text.strip())
    if not match or not (match["minute"] or match["half"]):
        return None
    hour = int(match["hour"])
    if match["half"]:
        if hour > 12:
            return None
        hour = hour % 12 + 12 * (match["half"].lower() == "p")
    seconds = hour * HOUR + int(match["minute"] or 0) * MINUTE
    seconds += round(float((match["second"] or "0").replace(",", ".")))
    if seconds > DAY:
        return None
    offset = None
    if match["sign"]:
        offset = int(match["hours"]) * HOUR + int(match["minutes"] or 0) * MINUTE
        offset *= -1 if match["sign"] == "-" else 1
    elif (match["zone"] or "").upper() in ("Z", "UT", "UTC", "GMT"):
        offset = 0
    is_interval = bool(match["until"])
    return TimeOfDay(seconds, offset, is_interval, _zone_named(match), hour == 24)


def _zone_named(time: re.Match[str]) -> str:
    """The zone that follows a time, or else the end of its interval."""
    late = ZONE_NAME.findall(time["until"] or "")[-1:]
    name = (time["name"] or time["zone"] or "".join(late)).strip(" []()")
    return "" if name.lower() in _NO_ZONES else name


def describe_step(seconds: int, numbered: bool = False) -> str:
    """A step in words: `30 minutes`, and `hour` or, if `numbered`, `1 hour`."""
    units = ("year", 365 * DAY), ("month", 28 * DAY), ("day", DAY), ("hour", HOUR)
    for noun, size in (*units, ("minute", 60), ("second", 1)):
        if seconds >= size and (seconds % size == 0 or size > DAY):
            count = round(seconds / (30.4 * DAY if noun == "month" else size))
            return noun if count == 1 and not numbered else counted(count, noun)
    return "instant"


def show_time(wall: int) -> str:
    """A stamp in a message, to the minute."""
    return str(np.datetime64(int(wall), "s")).replace("T", " ")[:-3]
