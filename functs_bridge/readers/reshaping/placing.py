"""Putting readings into a table of curves by points, with the checks that guard it."""

import numpy as np

from ...errors import DataError
from ...utils.arrays import Bools, Floats, Ints
from ...utils.text import counted
from ..report import Place, Report
from .slots import distinct, is_increasing

_MOST_DOUBLED = 0.05  # share of readings that may be averaged with a different one
_STRAY_DAYS = 300  # a wrong year moves a date at least about this far


class StackedError(DataError):
    """Several series share their stamps. A file's reader adds which column to use."""


def average_into(shape: tuple[int, int], cells: Ints, values: Floats) -> Floats:
    """The mean of the `values` in each of a table's flat `cells`, NaN where none is."""
    table = np.full(shape[0] * shape[1], np.nan)
    if is_increasing(cells):
        table[cells] = values
    else:
        counts = np.bincount(cells, minlength=len(table))
        sums = np.bincount(cells, values, minlength=len(table))
        np.divide(sums, counts, out=table, where=counts > 0)
    return table.reshape(shape)


def find_doubles(keys: Ints, values: Floats) -> tuple[int, Ints, Ints]:
    """The number of readings that repeat a key, and the pairs of those that differ."""
    if is_increasing(keys):
        return 0, keys[:0], keys[:0]
    order = np.argsort(keys, kind="stable")
    repeats = np.flatnonzero(np.diff(keys[order]) == 0)
    first, second = order[repeats], order[repeats + 1]
    differ: Bools = values[first] != values[second]
    return len(repeats), first[differ], second[differ]


def judge_doubles(
    first: Ints, second: Ints, total: int, what: str, place: Place, report: Report
) -> None:
    """Warn of a few pairs of different readings at one `what`, and refuse many."""
    if not len(first):
        return
    seen = (
        f"{place(int(first[0]))} and {place(int(second[0]))} give different readings "
        f"for the same {what} ({counted(len(first), 'such pair')} in all)"
    )
    if len(first) > _MOST_DOUBLED * total:
        raise StackedError(
            f"{seen}, as if several series were stacked. Keep one series with where= "
            f"(--where COLUMN=VALUE), or check that each {what} is complete."
        )
    report.doubts.append(
        f"{seen}. They were averaged. If they belong to different series, pick one "
        "with where= (--where COLUMN=VALUE)."
    )


def refuse_stray_dates(days: Ints, length: int, place: Place) -> None:
    """Name the reading whose date lies far from the rest, as a mistyped year does.

    `days` count from 1970, and `length` is the usual number of days between curves.
    """
    held = distinct(days)
    if len(held) < 2:
        return
    gaps, before = np.diff(held), np.arange(1, len(held))
    beyond = np.minimum(before, len(held) - before)
    far = (gaps >= max(_STRAY_DAYS, 20 * length)) & (beyond <= 2)
    # Any number of dates may be wrong, where the gap dwarfs the record itself.
    far |= gaps > 3650 + 20 * length * len(held)
    if not far.any():
        return
    at = int(np.argmax(np.where(far, gaps, 0)))
    early = np.count_nonzero(days <= held[at]) < len(days) / 2
    stray, near = held[[at, at + 1]] if early else held[[at + 1, at]]
    raise DataError(
        f"{place(int(np.argmax(days == stray)))} is dated "
        f"{np.datetime64(int(stray), 'D')}, {gaps[at]:,} days from the rest of the "
        f"record at {np.datetime64(int(near), 'D')}. Correct its year, or remove it."
    )
