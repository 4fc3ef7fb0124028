"""Rows of a record that hold no new reading: daily totals, and overlaps of files.

A daily total is a row with a date alone beside that day's midnight, a row marked
"Total", or a row at one time of day that holds the day's sum.
"""

import numpy as np
import pandas as pd

from ...timing.calendar_text import show_time
from ...timing.days import DAY
from ...timing.stamps import CLOSING, Stamps
from ...timing.steps import is_event_log
from ...utils.arrays import Bools, Floats, Ints, is_increasing
from ...utils.report import Report
from ...utils.text import counted
from ..table import Column, Table
from ..values.numbers import Numbers, parse_numeral
from .timestamped import Timestamped

# A total may miss the sum of its day by this share, since each reading is rounded.
_ROUNDING = 0.02
# With fewer readings in a day, one may well be half their sum. A judgement.
_FEWEST_PARTS = 5
# Totals are sought further only if so many first rows have one: three days of minutes.
_FIRST_ROWS = 5000


def without_overlaps(
    layout: Timestamped, numbers: Numbers, rows: Ints, report: Report
) -> Ints:
    """`rows` without those that an earlier file has too.

    A row that stands twice in one file may be a second event, or the hour that the
    clocks repeat. So it is kept as often as any one file has it.
    """
    table, stamps = numbers.table, layout.stamps
    if len(table.parts) < 2 or is_increasing(stamps.wall[rows]):
        return rows
    is_counted = layout.options.aggregate in ("sum", "count")
    is_shared = pd.Index(stamps.wall[rows]).duplicated(keep=False) & stamps.valid[rows]
    shared = rows[is_shared]
    keys = [stamps.wall[shared], pd.factorize(numbers.values[shared, 0])[0]]
    if is_counted:  # two events may differ in any other column
        keys += [
            _codes(c, shared) for c in table.columns if c.kind not in ("date", "time")
        ]
    frame = pd.DataFrame(dict(enumerate(keys)))
    frame["turn"] = frame.groupby([table.owners[shared], *keys]).cumcount()
    repeats = np.flatnonzero(is_shared)[frame.duplicated().to_numpy()]
    if len(repeats):
        report.notes.append(
            f"Merged {counted(len(repeats), 'row')} that two files have."
        )
    rows = np.delete(rows, repeats)
    if is_counted:
        _doubt_mingled_events(table, stamps, rows[stamps.valid[rows]], report)
    return rows


def _codes(column: Column, rows: Ints) -> Ints:
    """A code for each cell, shared by numbers that differ only in their writing."""
    codes, levels = Column(column.name, column.content[rows]).levels
    meanings = [numeral.value if (numeral := parse_numeral(x)) else x for x in levels]
    return np.asarray(pd.factorize(np.array(meanings, dtype=object))[0][codes])


def _doubt_mingled_events(
    table: Table, stamps: Stamps, rows: Ints, report: Report
) -> None:
    """Warn of two logs with other events for one time, since both are counted."""
    times = pd.Series(stamps.wall[rows]).groupby(table.owners[rows])
    spans = times.agg(["min", "max"]).sort_values(["min", "max"])
    first, last = spans["min"].to_numpy(), spans["max"].to_numpy()
    inside = np.flatnonzero(first[1:] < last[:-1])
    if len(inside) and is_event_log(stamps.wall[rows]):
        at = inside[0]
        one, other = (table.parts[owner] for owner in spans.index[at : at + 2])
        report.warn(
            f"{one} and {other} both have events from {show_time(first[at + 1])}, and "
            "those that differ in some column were all counted. If they are the same "
            "events, remove the overlap, or a column that numbers the rows.",
            code="repeated_stamps",
        )


def daily_totals(layout: Timestamped, numbers: Numbers, rows: Ints) -> Ints:
    """The `rows` that sum up a day among its readings."""
    if layout.options.aggregate == "count":
        return rows[:0]
    stamps = layout.stamps
    found = (
        rows[:0] if stamps.timeless is None else _dates_beside_midnights(stamps, rows)
    )
    if len(found) or not _sums_of_days(stamps, numbers, rows[:_FIRST_ROWS], 0.3).size:
        return found
    return _sums_of_days(stamps, numbers, rows, 0.6)


def _dates_beside_midnights(stamps: Stamps, rows: Ints) -> Ints:
    """The rows with a date alone, unless that is how the file writes midnight."""
    assert stamps.timeless is not None
    bare: Ints = rows[stamps.timeless[rows]]
    timed = stamps.wall[rows[~stamps.timeless[rows] & stamps.valid[rows]]]
    midnights = stamps.wall[bare] + DAY * (stamps.hint == CLOSING)
    is_surplus = len(bare) and np.isin(midnights, timed).mean() > 0.5
    return bare if is_surplus else rows[:0]


def _sums_of_days(stamps: Stamps, numbers: Numbers, rows: Ints, share: float) -> Ints:
    """The rows at the time of day that holds the day's sum, on a `share` of days."""
    is_dated = stamps.valid[rows]
    if stamps.timeless is not None:
        is_dated = is_dated | stamps.timeless[rows]
    rows = rows[is_dated & ~np.isnan(numbers.values[rows, 0])]
    wall, values = stamps.wall[rows], numbers.values[rows, 0]
    if not len(rows):
        return rows
    days = pd.factorize((wall - (stamps.hint == CLOSING)) // DAY)[0]
    misses = np.abs(2 * values - np.bincount(days, values)[days])
    is_sum: Bools = (misses <= _ROUNDING * np.abs(values)) & (values != 0)
    is_sum &= np.bincount(days, values != 0)[days] > _FEWEST_PARTS
    if not is_sum.any():
        return rows[:0]
    times, counts = np.unique(wall[is_sum] % DAY, return_counts=True)
    at_time = wall % DAY == times[np.argmax(counts)]
    is_doubled = np.bincount(days, at_time)[days] > 1
    fewest = 1 if (is_sum & is_doubled).any() else 2
    if counts.max() < max(fewest, share * (days.max() + 1)):
        return rows[:0]
    # Where a reading has the same stamp, a day's only row at that time is the reading.
    if is_doubled[is_sum].mean() > 0.5:
        at_time &= is_doubled | is_sum
    return _best_of_each(rows[at_time], days[at_time], misses[at_time])


def _best_of_each(rows: Ints, days: Ints, misses: Floats) -> Ints:
    order = np.lexsort((misses, days))
    return np.sort(rows[order[np.unique(days[order], return_index=True)[1]]])
