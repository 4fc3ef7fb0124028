"""A column of stamps, from text, numbers or pandas, as seconds on the wall clock."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from ..errors import option
from ..utils.arrays import Bools, Floats, Ints, Texts, is_increasing
from ..utils.report import Report
from ..utils.text import quoted
from .calendar_text import TimeOfDay
from .dates import (
    MIDNIGHT,
    Date,
    dayfirst_option,
    parse_date,
    parse_formatted,
    parse_time_after_date,
    resolve_dates,
    split_stamp,
)
from .days import DAY, MINUTE, as_seconds, is_in_range, seconds_as_dates
from .packed_dates import PackedDates, unpack
from .zones import (
    Zone,
    ZoneRules,
    fixed_zone,
    own_abbreviations,
    stated_zone,
    zone_name,
)

Convention = Literal["start", "end"]
Hint = tuple[Convention, str]  # what a source says of its stamps, and where
INTERVALS: Hint = "start", "the file gives whole intervals"
CLOSING: Hint = "end", "the file has 24:00"
OWN_ZONES = "in each stamp"

_SERIAL_ORIGIN = 25569  # 1 January 1970 on a spreadsheet's calendar
_TO_ZEROS = str.maketrans("123456789", "0" * 9)
_PLAIN_ISO = re.compile(r"0000-00-00[T ]00:00(:00)?")  # with a 0 for each digit


@dataclass(frozen=True)
class Stamps:
    """When each reading was taken, in any order.

    A column of times without dates is held likewise, in seconds from midnight.
    """

    wall: Ints  # seconds since 1970 on the clock that the stamps show
    valid: Bools
    offsets: Ints | None = None  # seconds east of UTC, if every stamp has one
    hint: Hint | None = None
    zone: str | None = None  # the name of the clock's zone, such as Europe/Vienna
    columns: tuple[Any, ...] = ()  # those of a table that they were read from
    names: pd.Categorical | None = None  # the zone that each stamp names, such as EST
    shifts: Ints | None = None  # the seconds that timezone= added to each
    timeless: Bools | None = None  # the dates with no time, where the rest have one
    # The zone that a file's heading states, or `OWN_ZONES`. Blank if it has no bearing.
    stated_zone: str = ""
    dayfirst: bool | None = None  # how dates such as 01/02/2024 were read

    @property
    def expected(self) -> str:
        """What completes "which is not ..." for a stamp that is not valid."""
        return (
            "a valid stamp of the years 1678 to 2261, in the same order of day and "
            f"month as the others (see {dayfirst_option()} and {option('date_format')})"
        )

    @property
    def is_ending(self) -> bool:
        """Whether the source says that the stamps end their intervals."""
        return self.hint is not None and self.hint[0] == "end"

    def take(self, rows: Ints) -> Stamps:
        """The stamps of some readings."""
        if len(rows) == len(self.wall) and is_increasing(rows):
            return self
        arrays = (np.ndarray, pd.Categorical)
        taken = {k: x[rows] for k, x in vars(self).items() if isinstance(x, arrays)}
        return Stamps(**vars(self) | taken)

    def at(self, times: Stamps) -> Stamps:
        """These dates at the given times of day."""
        wall = self.wall // DAY * DAY + times.wall
        names = self.names if times.names is None else times.names
        dated = replace(times, wall=wall, names=names, dayfirst=self.dayfirst)
        return replace(dated, valid=self.valid & times.valid)

    def as_labels(self) -> pd.DatetimeIndex:
        """The wall clock's times as an index."""
        return seconds_as_dates(np.where(self.valid, self.wall, 0))


def has_times_of_day(stamps: Stamps) -> bool:
    """Whether the stamps show more than one time of day."""
    for rows in (slice(1000), slice(None)):  # the first few nearly always settle it
        within = stamps.wall[rows][stamps.valid[rows]] % DAY
        if len(within) and np.ptp(within):
            return True
    return False


def from_days(days: Ints, valid: Bools, columns: tuple[Any, ...] = ()) -> Stamps:
    """Midnights, valid within the years that pandas can hold."""
    return Stamps(days * DAY, valid & is_in_range(days), columns=columns)


def typed_stamps(index: pd.DatetimeIndex) -> Stamps:
    """Stamps that pandas holds as such."""
    valid = np.asarray(index.notna())
    wall = as_seconds(index.tz_localize(None))
    wall[~valid] = 0
    if index.tz is None:
        return Stamps(wall, valid)
    offsets = wall - as_seconds(index)
    return Stamps(wall, valid, offsets, zone=zone_name(index.tz))


def read_stamps(
    cells: Texts, dayfirst: bool | None, timed: bool, report: Report
) -> Stamps:
    """Dates with or without times. `timed` says that another column has the times.

    A long record has few distinct dates and few distinct times, so each stamp is cut
    in two and only the distinct halves are parsed.
    """
    if plain := _plain_iso(cells):
        return plain
    (date_codes, date_texts), (time_codes, time_texts) = _dates_and_times(cells)
    dates = [parse_date(text) for text in date_texts]
    times = [parse_time_after_date(text) if text else MIDNIGHT for text in time_texts]
    failed = np.flatnonzero(~(_known(dates)[date_codes] & _known(times)[time_codes]))
    codes, distinct = pd.factorize(cells[failed])
    stamps = [split_stamp(cell[:100]) or (None, None) for cell in distinct]
    date_codes[failed], time_codes[failed] = len(dates) + codes, len(times) + codes
    dates += [date for date, _ in stamps]
    times += [time for _, time in stamps]
    of_day = times_of_day(_used(times, time_codes), time_codes)
    timed = timed or bool(np.ptp(of_day.wall))
    used = _used(dates, date_codes)
    days, valid, dayfirst = resolve_dates(used, dayfirst, timed, report)
    found = from_days(days[date_codes], valid[date_codes]).at(of_day)
    found = replace(found, dayfirst=dayfirst)
    bare = np.array([time is MIDNIGHT for time in times])[time_codes] & found.valid
    return replace(found, timeless=bare) if 0 < bare.mean() < 0.5 else found


def formatted_stamps(cells: Texts, form: str) -> Stamps:
    """Stamps written in strptime's `form`."""
    codes, distinct = pd.factorize(cells)
    stamps = [parse_formatted(cell, form) or (None, None) for cell in distinct]
    days, valid, _ = resolve_dates([date for date, _ in stamps], None, False, Report())
    times = times_of_day([time for _, time in stamps], codes)
    return from_days(days[codes], valid[codes]).at(times)


def times_of_day(times: Sequence[TimeOfDay | None], codes: Ints) -> Stamps:
    """The `times` that `codes` pick, with their zones and any hint."""
    known = [time for time in times if time is not None]
    # An "offset" that moves with the time, as in 08:00-09:00, is an interval's end.
    ends = {(time.seconds + time.offset) % DAY for time in known if time.offset}
    offsets: set[Any] = {time.offset for time in known}
    spans = len(offsets) > 3 and len(ends) <= 2
    hint: Hint | None = None
    if spans or any(time.interval for time in known):
        hint = INTERVALS
    elif any(time.is_hour_24 for time in known):
        hint = CLOSING
    filled = [time or MIDNIGHT for time in times]
    seconds = np.array([time.seconds for time in filled], dtype=np.intp)
    stamps = Stamps(seconds[codes], _known(times)[codes], hint=hint)
    # The offsets that can be taken as such, each with its name as a zone.
    usable = {o: str(fixed_zone(o)) for o in offsets if o is not None and abs(o) < DAY}
    if known and not spans and len(usable) == len(offsets):
        east = np.array([time.offset or 0 for time in filled], dtype=np.intp)
        return replace(stamps, offsets=east[codes])
    names = [x.zone if spans else usable.get(x.offset, x.zone) for x in filled]
    return replace(stamps, names=pd.Categorical(names)[codes]) if any(names) else stamps


def _known(parts: Sequence[Date | TimeOfDay | None]) -> Bools:
    return np.array([part is not None for part in parts], dtype=bool)


def _used(parts: list[Any], codes: Ints) -> list[Any]:
    """`parts` with None for the halves of stamps that were cut in the wrong place."""
    used = np.bincount(codes, minlength=len(parts)) > 0
    return [part if keep else None for part, keep in zip(parts, used)]


def _plain_iso(cells: Texts) -> Stamps | None:
    """The stamps, if all are like 2024-01-31 13:30, which NumPy parses quickly."""
    outline = cells[0].translate(_TO_ZEROS)
    if not _PLAIN_ISO.fullmatch(outline):
        return None
    if "\n".join(cells).translate(_TO_ZEROS) != "\n".join([outline] * len(cells)):
        return None
    try:
        wall = cells.astype("datetime64[s]").astype(np.intp)
    except ValueError:  # as for 24:00
        return None
    return Stamps(wall, is_in_range(wall // DAY))


def _dates_and_times(cells: Texts) -> list[tuple[Ints, Texts]]:
    """The stamps' dates and their times, each as codes and distinct texts.

    A stamp that is split in the wrong place fails to parse, and is then read whole.
    """
    middle = cells[len(cells) // 2]
    if ":" in middle:
        cuts = [max(cell.find(":") - 2, 0) for cell in cells]
    elif re.search(r" \d\d?[.h]\d\d\S*$", middle):
        cuts = [max(cell.rfind(" "), 0) for cell in cells]
    else:
        cuts = list(map(len, cells))
    dates = (cell[:cut] for cell, cut in zip(cells, cuts))
    times = (cell[cut:] for cell, cut in zip(cells, cuts))
    return [pd.factorize(np.fromiter(half, object)) for half in (dates, times)]


def numeric_stamps(
    values: Floats, epoch: int, chosen: bool
) -> tuple[Stamps, str] | None:
    """Stamps written as numbers, and the name of their form. None if they are not.

    Quarters, weeks and days of the year look much like other numbers. They count only
    if the user has `chosen` the column as stamps.
    """
    known = np.isfinite(values) & (np.abs(values) < 9e18)
    if not known.any():
        return None
    values = np.where(known, values, 0)
    usual = float(np.median(values[known]))
    digits = len(str(int(np.median(np.abs(values[known])))))
    if packed := _packed_dates(values, digits, np.count_nonzero(known)):
        hint = CLOSING if packed.closing else None
        stamps = Stamps(packed.seconds, packed.valid, hint=hint)
        plain = chosen or "%m" in packed.form
        return (stamps, "digits from the year down") if plain else None
    are_whole = not (values % (1000 * MINUTE)).any()  # minutes, if in milliseconds
    if 10_000 < usual < 80_000:  # the years 1927 to 2119
        seconds = (values + epoch - _SERIAL_ORIGIN) * DAY
        form = "spreadsheet serial numbers"
        # Five decimals of a day miss the minute by up to half a second.
        if np.abs((seconds + 30) % 60 - 30).max() < 5:
            seconds = np.rint(seconds / 60) * 60
    elif digits in (9, 10, 12, 13, 15, 16, 18, 19) or (digits > 8 and are_whole):
        # Near 1970, milliseconds are as short as today's seconds, but end in zeros.
        power = max((digits - 8) // 3, int(are_whole and len(values) > 2))
        seconds, form = values / 1000**power, "Unix time, in UTC"
    else:
        return None
    valid = known & is_in_range((seconds // DAY).astype(np.intp))
    whole = np.rint(np.where(valid, seconds, 0)).astype(np.intp)
    return Stamps(whole, valid, np.zeros_like(whole) if "UTC" in form else None), form


def _packed_dates(values: Floats, digits: int, count: int) -> PackedDates | None:
    """Dates such as 20241231, if over 99% of the `count` numbers are of one form."""
    # 20241 is a quarter, and also a spreadsheet's 1 June 1955. Quarters come round.
    if (values % 1).any() or (digits == 5 and len(np.unique(values)) < 5):
        return None
    return unpack(values.astype(np.intp), digits, int(0.99 * count) + 1)


def with_named_offsets(
    stamps: Stamps, names: pd.Categorical, zone: Zone | None, report: Report
) -> Stamps:
    """`stamps` with the offsets of the zones that `names` give them, such as EST.

    One with no clear zone is taken to be in `zone`. Without that, none gets an offset.
    """
    held = list(names[stamps.valid].unique())
    own = own_abbreviations(zone, stamps.wall[stamps.valid])
    east = np.zeros_like(stamps.wall)
    for name in held:
        meant = own.get(name.upper()) or stated_zone(name, held)
        if meant is None:
            if zone is None:
                return stamps
            doubt_zone(name, zone, report)
            meant = zone
        rows = stamps.valid & (names == name)
        east[rows] = ZoneRules(meant, stamps.wall[rows]).of_record(stamps.wall[rows])
    full_name = meant if len(held) == 1 and isinstance(meant, str) else None
    return replace(stamps, offsets=east, zone=full_name)


def doubt_zone(name: str, zone: Zone, report: Report) -> None:
    """Warn that stamps with an unclear zone `name` are taken to be in `zone`."""
    seen = f"the zone {quoted(name)} is ambiguous or unknown"
    report.warn(
        f"{seen if name else 'only some stamps state their zone'}, so stamps with no "
        f"clear offset were taken to be in {zone} already. If they are not, state "
        "their offset or their zone's full name, as in -06:00 or America/Chicago, or "
        f"give {option('timezone')} their zone.",
        code="zone_assumed",
    )


def moved_to(stamps: Stamps, zone: Zone) -> Stamps:
    """`stamps` on the clock of `zone`. Those with no offsets are in it already."""
    stamps = replace(stamps, zone=zone if isinstance(zone, str) else None)
    rules = ZoneRules(zone, stamps.wall[stamps.valid])
    if stamps.offsets is None:
        return replace(stamps, offsets=rules.of_record(stamps.wall))
    east = rules.at(stamps.wall - stamps.offsets)
    shifts = east - stamps.offsets
    return replace(stamps, wall=stamps.wall + shifts, offsets=east, shifts=shifts)
