"""The zone that a table states for its stamps, and moving them to `timezone=`.

The first of these that a file has is taken: a zone in each stamp, in a column of dates
beside the times, in the stamps' header, in the title, or in a column of zones. Each of
several files has its own. Without `timezone=` only the stamps' own zones count, unless
the files' headings differ.
"""

import re
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np
import pandas as pd

from ..curves.labels import show_some
from ..errors import DataError, option
from ..timing.calendar_text import FULL_ZONE_NAME, ZONE_NAME
from ..timing.clock import Clock
from ..timing.dates import split_stamp
from ..timing.days import DAY, HOUR
from ..timing.stamps import OWN_ZONES, Stamps, doubt_zone, moved_to, with_named_offsets
from ..timing.zones import (
    ABBREVIATIONS,
    AMBIGUOUS,
    Zone,
    fixed_zone,
    is_same_clock,
    own_abbreviations,
    stated_zone,
)
from ..utils.arrays import spread
from ..utils.report import Report
from .table import Column, Table, joined_names, option_naming, texts_of

_KNOWN = {*ABBREVIATIONS, *AMBIGUOUS}
_ZONE_COLUMN = re.compile(r"\b(tz|time ?zone|zeitzone|(utc|gmt) offset)\b")
# time_utc, HourUTC or GMT+01:00. It takes in all that seems to be part of the offset,
# so that the zone is understood whole or not at all.
_UTC_NAME = re.compile(
    r"(?:(?<![A-Za-z])(?i:utc|gmt)|(?<=[a-z])(?:UTC|GMT|Utc))(?![A-Za-z])"
    r"(?:[ _]*(?:[-+−–±]|plus|minus)[ _]*\d+(?:[:.,h]\d+| (?:30|45)(?![^)]))*"
    r"(?: ?min)?|_?\d+)?"
    r"(?:/(?:[-+]?\d+|[A-Z]{3,4}))?"
)
# Signs that an offset holds only in winter, as in Windows' "(UTC+01:00) Amsterdam".
_SEASONAL = re.compile(
    r"(?<!no )(?<!out )\b(?i:dst|summer|daylight|sommerzeit)"
    r"|^\((?:UTC|GMT).*\) +\w|\((?:UTC|GMT).\d\d:\d\d\) +[A-Z]"
)
# Other ways in which a header names a zone: (+0200), (HST) or Pacific Time.
_HEADER_ZONE = re.compile(
    r"(?<=[(\[])(?:[-+−]\d\d:?\d\d|(?!LS?T)[A-Z]{1,3}T|MSK|WIB)(?=[)\]])"
    r"|(?i:(?:atlantic|eastern|central|mountain|pacific|europe)[a-z ]* time)"
)
# What a title may say of the stamps' zone. The first form that it has is taken, since a
# bare "time zone" may be that of the station.
_OFFSET_REMARK = re.compile(r"utc_offset_seconds: (-?[0-5]?\d{1,4})\b")
_DATA_REMARK = re.compile(
    r"(?:all (?:data|times)|(?:data|times?|stamps)(?: are| is| in))"
    r"(?: are)?(?: in)? +(?!(?:utc|gmt) offset)(.{1,60})",
    re.IGNORECASE,
)
_ZONE_REMARK = re.compile(
    r"(?<!local )(?<![a-z])(?:time[ _]?zone|zeitzone|tz)\b[ :=]+(?:is )?(.{1,60})",
    re.IGNORECASE,
)
_WORDED_ZONE = re.compile(r"(?:[\w.]+ ){1,3}time\b", re.IGNORECASE)  # Eastern Time
_MOST_REMARKS = 1000  # among the rows, that are searched for a zone
_LOCAL_NAME = re.compile(r"lo[ck]al|ortszeit|\b(lst|lt)\b")
END_NAME = re.compile(r"\b(end|ending|ended|ende|he|to|until|bis|fin)\b|(hour|time)end")


@dataclass(frozen=True)
class TimeZones:
    """Puts the stamps of a table on the clock of `zone`, which is `timezone=`."""

    table: Table
    zone: Zone | None
    report: Report
    saved: Clock | None  # of a model that the table continues

    def apply(self, stamps: Stamps) -> Stamps:
        """`stamps` with the offsets that they state, and moved to any `zone`."""
        if not stamps.valid.any():
            return stamps
        heading = ""
        if stamps.offsets is None:
            stamps, heading = self._with_stated_offsets(stamps)
        if self.zone is None:
            return self._on_saved_clock(replace(stamps, stated_zone=heading))
        is_saved = self.saved is not None and self.saved.stated_zone == OWN_ZONES
        if is_saved and stamps.offsets is None and (stamps.wall % DAY).any():
            raise DataError(
                f"the model's stamps stated another zone than {self.zone}, and these "
                "state none, so they could be in either. End each with its offset, or "
                "put a line such as 'Time zone: UTC' above the header."
            )
        stamps = moved_to(stamps, self.zone)
        is_moved = stamps.shifts is not None and stamps.shifts[stamps.valid].any()
        return replace(stamps, stated_zone=heading or OWN_ZONES * bool(is_moved))

    @property
    def _wanted(self) -> Zone | None:
        """The zone that the curves must be in, if there is one."""
        return self.zone or (self.saved.source_zone if self.saved else None)

    def _with_stated_offsets(self, stamps: Stamps) -> tuple[Stamps, str]:
        """`stamps` with any offsets that they lacked, and the latest heading's zone."""
        names, heading = stamps.names, ""
        if (stamps.wall[stamps.valid] % DAY).any():  # a date alone is in no zone
            names, heading = self._names(stamps)
        if names is None or not any(names.categories):
            return stamps, heading
        stamps = with_named_offsets(stamps, names, self.zone, self.report)
        is_mixed = len(self.table.parts) > 1 and len(names.categories) > 1
        if stamps.offsets is None and is_mixed:
            self.report.warn(
                "only some of the files' stamps state a clear zone, and all were "
                f"taken as written. Give {option('timezone')} the zone of the rest.",
                code="zone_assumed",
            )
        return stamps, heading

    def _names(self, stamps: Stamps) -> tuple[pd.Categorical | None, str]:
        """Each stamp's zone, from the first place that has one, and the heading's."""
        names, valid = stamps.names, stamps.valid
        if names is not None and "" not in names[valid]:
            return names, ""
        owners = self.table.owners if self.table.parts else np.zeros_like(stamps.wall)
        stated = self.headings(stamps)
        clear = [name if is_clear(name) else "" for name in stated]
        saved = self.saved.stated_zone if self.saved else ""
        usual = saved if is_clear(saved) else ""
        heading = clear[owners[valid][np.argmax(stamps.wall[valid])]] or usual
        if self._wanted is None and len(set(stated)) == 1:
            return names, heading
        for name in dict.fromkeys(filter(None, clear)):
            self.report.notes.append(f"Stamps read as {name}, as the file says.")
        names = _filled(names, pd.Categorical(clear)[owners])
        if "" in names[valid] and (column := self._zone_column(stamps)):
            names = _filled(names, _names_in(column))
        unclear = {stated[owner] for owner in pd.unique(owners[valid & (names == "")])}
        self._doubt_headings(unclear - {""}, stamps)
        if usual:
            inherited = ["" if name else usual for name in stated]
            names = _filled(names, pd.Categorical(inherited)[owners])
        return names, heading

    def _zone_column(self, stamps: Stamps) -> Column | None:
        for column in self.table.columns:
            if column not in stamps.columns and _holds_zones(column):
                self.report.notes.append(f"The stamps' zones are in {column}.")
                return column
        return None

    def _doubt_headings(self, unclear: set[str], stamps: Stamps) -> None:
        """Warn of unclear zones, unless they are abbreviations of the wanted one."""
        if unclear and (zone := self._wanted):
            own = own_abbreviations(zone, stamps.wall[stamps.valid])
            for name in sorted(unclear):
                if not set(name.split("/")) <= set(own):
                    doubt_zone(name, zone, self.report)

    def _on_saved_clock(self, stamps: Stamps) -> Stamps:
        """`stamps` in the zone of a saved model, unless they keep to it already."""
        zone = self._wanted
        if zone is None or self.saved is None or stamps.offsets is None:
            return stamps
        rows = stamps.valid
        if not is_same_clock(zone, stamps.wall[rows], stamps.offsets[rows]):
            self.report.notes.append(f"Moved the stamps to the model's zone, {zone}.")
            stamps = moved_to(stamps, zone)
            stamps = replace(stamps, stated_zone=self.saved.stated_zone)
        if self.saved.has_zone or not stamps.stated_zone:
            return stamps
        return replace(stamps, offsets=None, zone=None, shifts=None)

    def headings(self, stamps: Stamps) -> list[str]:
        """What each file's header or title says of the zone, clear or not."""
        table = self.table
        # Where exports were pasted together, the later titles stand among the rows.
        inner = np.flatnonzero(~stamps.valid)[:_MOST_REMARKS]
        cells = [texts_of(column.content[inner]) for column in table.columns[:8]]
        titles = [part.remarks for part in table.parts] or [table.remarks]
        for row, *remark in zip(inner, *cells):
            titles[table.owners[row] if table.parts else 0] += "\n" + " ".join(remark)
        headers = [
            ",".join(part.headers.get(column.name, "") for column in stamps.columns)
            for part in table.parts
        ]
        headers = headers or [joined_names(stamps.columns)]
        try:
            return list(map(_zone_in_heading, headers, titles))
        except DataError as error:
            if self._wanted is not None:
                raise
            self.report.warn(str(error), code="zone_mismatch")
            return [""]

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
                own = option_naming("time", stamps.columns)
                self.report.warn(
                    f"the curves are the days of {taken}, although {column} seems to "
                    "have the local time. For local days, give "
                    f"{option_naming('time', [column])} or {option('timezone')}. To "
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
        if self.zone is None:
            return None
        stated = self.headings(replace(dates, columns=(*dates.columns, *parts)))[0]
        return dates.zone or (stated_zone(stated) if is_clear(stated) else self.zone)

    def doubt_whole_curves(self, dates: Stamps) -> None:
        """Warn if `dates`, which label whole curves, are the days of another zone."""
        if self.zone is None or dates.offsets is None:
            return
        if dates.shifts is None:  # plain dates, whose header may say UTC
            other = dates.offsets * bool(_UTC_NAME.search(self.headings(dates)[0]))
        else:
            other = dates.shifts * (dates.wall % DAY)
        if other[dates.valid].any():
            self.report.warn(
                f"each curve is a day of another zone than {self.zone}, and "
                f"{option('timezone')} does not cut whole curves anew. For that, give "
                "a table with a stamp and one reading in each row.",
                code="zone_mismatch",
            )


def _filled(names: pd.Categorical | None, others: pd.Categorical) -> pd.Categorical:
    """`names`, with the `others` in their blanks."""
    if names is None:
        return others
    return pd.Categorical(np.where(names == "", others, names))


def _names_in(column: Column) -> pd.Categorical:
    codes, names = column.levels
    if column.name.endswith("utc_offset_seconds"):
        names = [_zone_in_title(f"{column.name}: {name}") for name in names]
    return pd.Categorical(names)[codes]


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


def _zone_in_heading(header: str, title: str) -> str:
    """What the stamps' `header` says of their zone, or else what the `title` does."""
    in_header = _zone_in_words(header) or "/".join(_HEADER_ZONE.findall(header))
    if is_clear(in_header):
        return in_header
    in_title = _zone_in_title(title)
    return in_title if is_clear(in_title) else in_header or in_title


def _zone_in_title(title: str) -> str:
    # Open-Meteo keeps one offset all through, whichever zone it names beside that.
    found = [str(fixed_zone(int(x))) for x in _OFFSET_REMARK.findall(title)]
    found = found or [
        _zone_in_words(words) or "".join(_WORDED_ZONE.findall(words)[:1])
        for words in _DATA_REMARK.findall(title)
    ]
    if not any(found):
        remarks = _ZONE_REMARK.findall(title)
        found = [_zone_in_words(words) or words.strip() for words in remarks]
    found = [name for name in found if name and not _LOCAL_NAME.search(name.lower())]
    clear = {stated_zone(name): name for name in found if is_clear(name)}
    if len(clear) > 1:
        raise DataError(
            f"the file states several time zones: {show_some([*clear.values()])}. Put "
            "the rows of each zone in a file of their own."
        )
    return next(chain(clear.values(), found), "")


def _zone_in_words(words: str) -> str:
    """The zone that some words name. Where it is not one zone, all of those words."""
    names: set[str] = set(re.findall(FULL_ZONE_NAME, words))
    offsets = {match[0] for match in _UTC_NAME.finditer(words)}
    short = {*ZONE_NAME.findall(words)} & _KNOWN - {"Z", "UTC", "GMT"}
    if not names and not offsets:
        return "/".join(sorted(short))
    if len(names) == 1:
        return names.pop()
    is_one = len({stated_zone(name) for name in names | offsets | short}) == 1
    return min(offsets) if is_one and offsets and not _SEASONAL.search(words) else words


def is_clear(name: str) -> bool:
    """Whether a heading's zone moves stamps. Its CET may or may not include CEST."""
    is_seasonal = name.upper() in _KNOWN - {"Z", "UT", "UTC", "GMT"}
    return bool(name) and not is_seasonal and stated_zone(name) is not None


def _holds_zones(column: Column) -> bool:
    """Whether a column names time zones. A "zone" may also be the region WEST."""
    if re.fullmatch(r"zone|column \d+", column.words):
        return {*column.sample} <= _KNOWN and {*column.sample} != {"WEST"}
    if column.words == "offset":
        return all(re.fullmatch(r"[-+]\d\d:\d\d", cell) for cell in column.sample)
    return bool(_ZONE_COLUMN.search(column.words)) and column.kind != "missing"
