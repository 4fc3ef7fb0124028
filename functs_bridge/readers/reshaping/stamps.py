"""The stamps of a record: their wall clock, their zone and their convention."""

import datetime
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from ...curves.calendar_text import DAY, HOUR
from ...curves.zones import zone_name
from ...errors import DataError
from ...utils.arrays import Ints
from ..report import Report
from .slots import Slots

Convention = Literal["start", "end"]


@dataclass(frozen=True)
class Stamps:
    """When each reading was taken, in any order."""

    wall: Ints  # seconds since 1970 on the clock that the stamps show
    offsets: Ints | None = None  # seconds east of UTC
    zone: str | None = None
    hint: tuple[Convention, str] | None = None  # what the source says, and where

    def take(self, rows: Any) -> "Stamps":
        """The stamps of some readings."""
        offsets = None if self.offsets is None else self.offsets[rows]
        return replace(self, wall=self.wall[rows], offsets=offsets)

    def on_one_clock(self, report: Report) -> "Stamps":
        """Local time as it is, summer and winter. Mixed zones go to the commonest."""
        if self.offsets is None or not len(self.offsets):
            return self
        if self.zone or not np.ptp(self.offsets):
            name = self.zone or _offset_name(self.offsets[0])
            report.notes.append(f"Curves follow the stamps' own clock, {name}.")
            return self
        instants = self.wall - self.offsets
        order = np.argsort(instants, kind="stable")
        changes = np.flatnonzero(np.diff(self.offsets[order]))
        seasons = np.diff(instants[order][changes])
        if np.ptp(self.offsets) <= HOUR and (seasons > 20 * DAY).all():
            report.notes.append("The UTC offset changes; curves follow local time.")
            return self
        offsets, counts = np.unique(self.offsets, return_counts=True)
        usual = int(offsets[np.argmax(counts)])
        name = _offset_name(usual)
        report.notes.append(f"Stamps with mixed offsets were all moved to {name}.")
        offsets = np.full_like(instants, usual)
        return replace(self, wall=instants + usual, offsets=offsets)

    def convention(self, given: str, slots: Slots) -> tuple[Convention, str]:
        """Whether the stamps start or end their intervals, and why."""
        if given != "auto":
            return "end" if given == "end" else "start", "as asked"
        if self.hint is not None:
            return self.hint
        ends = np.array([self.wall.min(), self.wall.max()])
        first, last = slots.snap(ends, ending=False) % DAY
        if first == slots.step and last == 0:
            return "end", "the record runs from one step after midnight to midnight"
        return "start", "nothing says otherwise"


def _offset_name(seconds: int) -> str:
    return str(datetime.timezone(datetime.timedelta(seconds=int(seconds))))


def stamps_of(index: pd.Index) -> Stamps:
    """The stamps in a Series' index."""
    if isinstance(index, pd.PeriodIndex):
        starts = stamps_of(index.to_timestamp())
        return replace(starts, hint=("start", "the index holds periods"))
    if index.nlevels == 1 and index.hasnans:
        raise DataError(
            f"row {int(np.argmax(index.isna()))} (counting from 0) has no stamp. Drop "
            "it, as with series[series.index.notna()]."
        )
    if not isinstance(index, pd.DatetimeIndex):
        return _stamps_of_objects(list(index))
    wall = _seconds(index.tz_localize(None))
    if index.tz is None:
        return Stamps(wall)
    return Stamps(wall, wall - _seconds(index.tz_convert(None)), zone_name(index.tz))


def _stamps_of_objects(labels: list[Any]) -> Stamps:
    """Python dates, or stamps with changing offsets, which pandas keeps as objects."""
    for label in labels:
        if not isinstance(label, datetime.date):
            raise DataError(
                f"the series must be indexed by time, but has the label {label!r:.60}. "
                "Set its index with pd.to_datetime, or let read_curves read the file."
            )
    stamps = [pd.Timestamp(label) for label in labels]
    wall = _seconds(pd.DatetimeIndex([stamp.tz_localize(None) for stamp in stamps]))
    offsets = [stamp.utcoffset() for stamp in stamps]
    if None in offsets:
        return Stamps(wall)
    return Stamps(wall, np.array([offset.total_seconds() for offset in offsets], int))


def _seconds(index: pd.DatetimeIndex) -> Ints:
    millis = index.to_numpy().astype("datetime64[ms]").astype(np.intp)
    seconds: Ints = (millis + 500) // 1000
    return seconds
