"""The stamps of a record: their wall clock, their zone and their convention."""

import datetime
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd

from ...curves.calendar_text import DAY, HOUR
from ...curves.clock import as_dates, fixed_zone, zone_name
from ...errors import DataError
from ...utils.arrays import Bools, Ints
from ..report import Report
from ..tables.table import Column
from .slots import Slots, is_increasing

Convention = Literal["start", "end"]
Hint = tuple[Convention, str]  # what a source says of its stamps, and where
INTERVALS: Hint = "start", "the file gives whole intervals"
CLOSING: Hint = "end", "the file has 24:00"


@dataclass(frozen=True)
class Stamps:
    """When each reading was taken, in any order. Times of day count from midnight."""

    wall: Ints  # seconds since 1970 on the clock that the stamps show
    valid: Bools
    offsets: Ints | None = None  # seconds east of UTC
    hint: Hint | None = None
    zone: str | None = None
    columns: tuple[Column, ...] = ()  # those of a table that they were read from

    def take(self, rows: Ints) -> "Stamps":
        """The stamps of some readings."""
        if len(rows) == len(self.wall) and is_increasing(rows):
            return self
        offsets = None if self.offsets is None else self.offsets[rows]
        wall, valid = self.wall[rows], self.valid[rows]
        return replace(self, wall=wall, valid=valid, offsets=offsets)

    def at(self, times: "Stamps") -> "Stamps":
        """These dates at the given times of day."""
        wall = self.wall // DAY * DAY + times.wall
        return replace(times, wall=wall, valid=self.valid & times.valid)

    def as_labels(self) -> pd.DatetimeIndex:
        """The wall clock's times as an index."""
        return as_dates(np.where(self.valid, self.wall, 0).astype("datetime64[s]"))

    def on_one_clock(self, report: Report) -> "Stamps":
        """Local time as it is, summer and winter. Mixed zones go to the commonest."""
        if self.offsets is None or not len(self.offsets):
            return self
        if self.zone or not np.ptp(self.offsets):
            name = self.zone or fixed_zone(self.offsets[0])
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
        name = fixed_zone(usual)
        report.notes.append(f"Stamps with mixed offsets were all moved to {name}.")
        offsets = np.full_like(instants, usual)
        return replace(self, wall=instants + usual, offsets=offsets)

    def convention(self, given: str, slots: Slots) -> Hint:
        """Whether the stamps start or end their intervals, and why."""
        if given != "auto" and self.hint != INTERVALS:
            return "end" if given == "end" else "start", "as asked"
        if self.hint is not None:
            return self.hint
        ends = np.array([self.wall.min(), self.wall.max()])
        first, last = slots.snap(ends, ending=False) % DAY
        if first == slots.step and last == 0:
            return "end", "the record runs from one step after midnight to midnight"
        return "start", "nothing says otherwise"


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
    return typed_stamps(index)


def typed_stamps(index: pd.DatetimeIndex) -> Stamps:
    """Stamps that pandas holds as such."""
    valid = np.asarray(index.notna())
    wall = _seconds(index.tz_localize(None))
    wall[~valid] = 0
    if index.tz is None:
        return Stamps(wall, valid)
    offsets = wall - _seconds(index.tz_convert(None))
    return Stamps(wall, valid, offsets, zone=zone_name(index.tz))


def _stamps_of_objects(labels: list[Any]) -> Stamps:
    """Python dates, or stamps with changing offsets, which pandas keeps as objects."""
    for label in labels:
        if not isinstance(label, datetime.date):
            raise DataError(
                f"the series must be indexed by time, but has the label {label!r:.60}. "
                "Set its index with pd.to_datetime, or let read_curves read the file."
            )
    stamps = [pd.Timestamp(label) for label in labels]
    naive = typed_stamps(pd.DatetimeIndex([x.tz_localize(None) for x in stamps]))
    offsets = [stamp.utcoffset() for stamp in stamps]
    if None in offsets:
        return naive
    return replace(naive, offsets=np.array([x.total_seconds() for x in offsets], int))


def _seconds(index: pd.DatetimeIndex) -> Ints:
    dates = index.to_numpy()
    per_second = np.timedelta64(1, "s") // np.timedelta64(
        1, np.datetime_data(dates.dtype)[0]
    )
    seconds: Ints = dates.view(np.int64) + per_second // 2
    seconds //= per_second
    return seconds
