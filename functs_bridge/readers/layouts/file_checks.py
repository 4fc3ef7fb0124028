"""Checking that several files make one record.

There is a warning if one file's stamps start their intervals and another's end them, or
if the files are in different zones.
"""

import numpy as np
import pandas as pd

from ...curves.labels import show_some
from ...errors import DataError, option
from ...timing.days import DAY, month_of
from ...timing.stamps import Stamps
from ...timing.zones import fixed_zone
from ...utils.arrays import Bools, Ints, distinct
from ...utils.report import Report
from ..table import Table
from . import Layout
from .timestamped import Timestamped
from .wide import Wide

_MONTHS_OF_CLOCK_CHANGES = (3, 4, 9, 10, 11)
_FIRST_ROWS = 100  # that show the step. A judgement: most gaps are one step.


def check_files(layout: Layout, table: Table, report: Report) -> None:
    """Check that each file has the columns that are used, and a place in the order."""
    keys = [column for key in layout.keys for column in key.columns]
    for column in keys if isinstance(layout, Wide) else keys + layout.readings:
        lacking = [part for part in table.parts if not part.has(column)]
        seen = f"there is no column {column} in {show_some(lacking, 3)}"
        way = "Give the column one name and one unit in all the files."
        if lacking and column in keys:
            raise DataError(f"{seen}. {way}")
        if lacking:
            report.warn(f"{seen}, so those readings are missing. {way}", code="gap")
    if not layout.keys:
        report.warn(
            "the rows have no labels, so the files were joined in the order "
            f"{show_some(table.parts, 3)}, and an overlap would stand twice. Give the "
            "curves a column of dates.",
            code="files_differ",
        )
    if isinstance(layout, Timestamped) and layout.stamps.valid.any():
        _doubt_conventions(layout.stamps, table, report)
        _doubt_offsets(layout.stamps, table, report)


def _ranges(values: Ints, stamps: Stamps, table: Table) -> pd.DataFrame:
    """The least and the greatest of each file's `values`."""
    rows: slice | Bools = slice(None) if stamps.valid.all() else stamps.valid
    values, owners = values[rows], table.owners[rows]
    starts = np.flatnonzero(np.append(True, owners[1:] != owners[:-1]))
    ends = np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts)
    return pd.DataFrame(dict(zip(("least", "most"), ends)), owners[starts])


def _doubt_conventions(stamps: Stamps, table: Table, report: Report) -> None:
    """Warn if one file's stamps start their intervals, and another's end them."""
    gaps = np.diff(distinct(stamps.wall[:_FIRST_ROWS][stamps.valid[:_FIRST_ROWS]]))
    step = np.median(gaps) if len(gaps) else DAY
    times = _ranges(stamps.wall, stamps, table) % DAY
    starting = times.index[(times["least"] == 0) & (times["most"] == DAY - step)]
    ending = times.index[(times["least"] == step) & (times["most"] == 0)]
    if len(starting) and len(ending):
        report.warn(
            f"the stamps of {table.parts[starting[0]]} seem to start their intervals, "
            f"and those of {table.parts[ending[0]]} to end them, but all were read "
            "alike. If they do differ, export the files with one kind of stamp.",
            code="files_differ",
        )


def _doubt_offsets(stamps: Stamps, table: Table, report: Report) -> None:
    """Warn of files in different zones, which would pass for summer and winter time."""
    if stamps.offsets is None or stamps.zone or not np.ptp(stamps.offsets):
        return
    files = _ranges(stamps.offsets, stamps, table)
    files["start"] = _ranges(stamps.wall, stamps, table)["least"]
    files = files.sort_values("start")
    is_steady = (files["least"] == files["most"]).to_numpy()
    changes = is_steady[1:] & is_steady[:-1] & (np.diff(files["least"]) != 0)
    months = month_of(files["start"].to_numpy()[1:] // DAY)
    for at in np.flatnonzero(changes & ~np.isin(months, _MONTHS_OF_CLOCK_CHANGES))[:1]:
        one, other = (
            f"{table.parts[owner]} is in {fixed_zone(offset)}"
            for owner, offset in files["least"].iloc[at : at + 2].items()
        )
        report.warn(
            f"{one}, but {other}. Give {option('timezone')} the zone whose days the "
            "curves are.",
            code="zone_mismatch",
        )
