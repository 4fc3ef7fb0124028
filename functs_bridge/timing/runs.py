"""Forecasts that come in runs, as weather does, and what was known at each time."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..errors import DataError
from ..utils.arrays import Floats, Ints
from ..utils.text import counted
from .clock import PERIOD_DAYS, Clock
from .clock_changes import as_written
from .days import DAY
from .records import MOST_DOUBLED, Record
from .stamps import Stamps
from .steps import SAME_STEP, usual_step


@dataclass(frozen=True, eq=False)
class Runs:
    """Values with the time that each is for and the time at which it was issued.

    Times are instants if there are `offsets`, and else wall times. They are held as
    floats, like every array of a saved model.
    """

    issued: Floats
    valid: Floats
    offsets: Floats | None  # of the valid times, as they were written
    values: Floats
    ending: bool | None  # as in `Record`
    columns: tuple[str, ...] = ()  # the names of the two times, in a table
    delay: int = 0  # how long after a curve's start its forecasts are issued

    @classmethod
    def of(cls, issued: Stamps, valid: Stamps, values: Floats) -> "Runs":
        """The runs in a table's rows. If only one time has a zone, both are in it."""
        issued, valid = _as_stated(issued, valid), _as_stated(valid, issued)
        offsets = issued.offsets if valid.offsets is None else valid.offsets
        east = np.zeros_like(valid.wall) if offsets is None else offsets
        own = east if issued.offsets is None else issued.offsets
        runs = cls(
            issued=(issued.wall - own).astype(float),
            valid=(valid.wall - east).astype(float),
            offsets=None if offsets is None else offsets.astype(float),
            values=values,
            ending=None if valid.hint is None else valid.is_ending,
        )
        runs = runs._take(np.flatnonzero(~np.isnan(values)))
        if not len(runs.values):
            raise DataError("the runs have no values. Check their table.")
        rows = pd.DataFrame({"a": runs.issued, "b": runs.valid, "c": runs.values})
        doubled = rows.drop_duplicates().duplicated(["a", "b"])
        if doubled.mean() > MOST_DOUBLED:
            raise DataError(
                f"{counted(int(doubled.sum()), 'row')} of the runs give another value "
                "for the same two times as an earlier row. Keep one place and one "
                "member of an ensemble, or take their mean."
            )
        return runs._in_order()

    def joined(self, newer: "Runs") -> "Runs":
        """These runs and the `newer` ones, which replace any that they repeat."""
        offsets = None
        if self.offsets is not None and newer.offsets is not None:
            offsets = np.append(self.offsets, newer.offsets)
        elif self.offsets is not None or newer.offsets is not None:
            raise DataError(
                "only some of the covariate's runs state a time zone. Give the new "
                "ones in the same way as those of the fit."
            )
        return replace(
            self,
            issued=np.append(self.issued, newer.issued),
            valid=np.append(self.valid, newer.valid),
            offsets=offsets,
            values=np.append(self.values, newer.values),
        )._in_order()

    def known(self, clock: Clock, days: Ints, lead: int) -> Record:
        """Each time's latest value from before the curve `lead` before its own began.

        `days` are the curves' labels, as days since 1970.
        """
        record = self.as_record(clock)
        wall, issued = record.wall, self.issued.astype(np.intp)
        if record.offsets is not None and clock.has_zone:
            wall = record.times + clock.offsets_at(record.times)
        if self.offsets is not None:
            written = self.offsets.astype(np.intp)
            issued += clock.offsets_at(issued) if clock.has_zone else written
        rows = np.searchsorted(days * DAY, wall - bool(record.ending), "right") - 1
        origins = rows - lead
        before_first = origins.clip(max=0) * PERIOD_DAYS[clock.period]
        cutoffs = (days[origins.clip(0)] + before_first) * DAY + self.delay
        usable = np.flatnonzero(issued < cutoffs)
        latest = usable[np.diff(self.valid[usable], append=np.inf) > 0]
        offsets = None if record.offsets is None else record.offsets[latest]
        return Record(
            record.wall[latest], offsets, record.values[latest], record.ending
        )

    def as_record(self, clock: Clock) -> Record:
        """The values of all runs at their valid times. A day's one value starts it."""
        offsets = None if self.offsets is None else self.offsets.astype(np.intp)
        wall = self.valid.astype(np.intp) + (0 if offsets is None else offsets)
        ending = clock.stamps == "end" if self.ending is None else self.ending
        record = Record(wall, offsets, self.values, ending)
        if clock.period != "D" or usual_step(record.times) * SAME_STEP < DAY:
            return record
        return Record(record.days(clock) * DAY, None, self.values, ending=False)

    def _in_order(self) -> "Runs":
        """By valid time and then by issue, with the last of rows that share both."""
        order = np.lexsort((self.issued, self.valid))
        is_last = np.diff(self.valid[order], append=np.inf) > 0
        is_last |= np.diff(self.issued[order], append=np.inf) > 0
        return self._take(order[is_last])

    def _take(self, rows: Ints) -> "Runs":
        return replace(
            self,
            issued=self.issued[rows],
            valid=self.valid[rows],
            offsets=None if self.offsets is None else self.offsets[rows],
            values=self.values[rows],
        )


def _as_stated(stamps: Stamps, other: Stamps) -> Stamps:
    """`stamps` as written. An assumed zone yields to one that the `other` states."""
    if stamps.shifts is None and other.shifts is not None:
        return replace(stamps, offsets=None)
    return as_written(stamps)
