"""Dates packed without their zeros, where 1112024 is 11 January or 1 November.

The order of the rows places them: it is 11 January if it follows 1102024. If the order
does not settle them, they are refused.
"""

import contextlib
import datetime
from dataclasses import replace

import numpy as np
import pandas as pd

from ...errors import DataError
from ...timing.dates import UNPADDED, dayfirst_option, parse_time_after_date
from ...timing.stamps import Stamps, from_days, times_of_day
from ...utils.report import Report
from ...utils.text import quoted
from ..table import Column

_EPOCH = datetime.date(1970, 1, 1)
# The places of the year, the month and the day.
_ORDERS = {"month first": (2, 0, 1), "day first": (2, 1, 0), "year first": (0, 1, 2)}


def are_unpadded(column: Column, is_named: bool) -> bool:
    """Whether the cells are such dates. Bare numbers need a name that says "date"."""
    if column.content.dtype.kind == "M" or not (is_named or column.kind != "number"):
        return False
    matches = [UNPADDED.fullmatch(cell) for cell in column.sample if cell]
    lengths = {len(match[1]) for match in matches if match}
    # Numbers of one length are months, weeks or days with all their zeros.
    return all(matches) and len(lengths) > (column.kind != "text")


def unpadded_stamps(
    column: Column, dayfirst: bool | None, report: Report
) -> Stamps | None:
    """The stamps that keep the rows closest together. None if they are no dates."""
    codes, levels = column.levels
    parts = [
        match.groups("") if (match := UNPADDED.fullmatch(x)) else ("", "")
        for x in levels
    ]
    date_codes, digits = pd.factorize(
        np.array([date for date, _ in parts], dtype=object)
    )
    rows = np.flatnonzero((digits != "")[date_codes[codes]])
    own = date_codes[codes[rows]]
    firsts = np.flatnonzero(np.diff(own, prepend=-1))  # of each run of one date
    orders = list(_ORDERS) if dayfirst is None else [list(_ORDERS)[dayfirst]]
    ways = []
    for order in orders:
        meanings = [_meanings(text, order) for text in digits]
        ways += [(*way, order) for way in _shortest([meanings[x] for x in own[firsts]])]
    if not ways:
        return None
    ways.sort()
    length, days, order = ways[0]
    if any(far == length and other != days for far, other, _ in ways):
        raise DataError(
            f"dates such as {quoted(levels[codes[rows[0]]])} in {column} are packed "
            "without their zeros, and the order of the rows leaves them ambiguous: "
            "1112024 may be 11 January or 1 November. Write them with zeros or "
            f"separators, or give {dayfirst_option()}."
        )
    report.notes.append(f"Dates packed without zeros were read {order}, by row order.")
    if any(name != order and other != days for _, other, name in ways):
        report.warn(
            f"the dates in {column} were read {order}, because then they follow on "
            f"most closely. Settle it with {dayfirst_option()}.",
            code="date_order",
        )
    numbers, valid = np.zeros(len(codes), np.intp), np.zeros(len(codes), bool)
    numbers[rows], valid[rows] = (
        np.repeat(days, np.diff(firsts, append=len(rows))),
        True,
    )
    times = times_of_day([parse_time_after_date(x or "0:00") for _, x in parts], codes)
    return replace(from_days(numbers, valid).at(times), columns=(column,))


def _meanings(digits: str, order: str) -> list[int]:
    """The days since 1970 that `digits` can stand for."""
    year_first = order == "year first"
    year, rest = (digits[:4], digits[4:]) if year_first else (digits[-4:], digits[:-4])
    days = set()
    for cut in range(max(len(rest) - 2, 1), min(len(rest), 3)):
        pair = rest[:cut], rest[cut:]
        fields = (year, *pair) if year_first else (*pair, year)
        with contextlib.suppress(ValueError):
            date = datetime.date(*(int(fields[at]) for at in _ORDERS[order]))
            if 1900 <= date.year < 2100:
                days.add((date - _EPOCH).days)
    return sorted(days)


def _shortest(choices: list[list[int]]) -> list[tuple[int, list[int]]]:
    """For each last day, the way through the `choices` that moves the fewest days."""
    if not all(choices):
        return []
    lengths, steps = dict.fromkeys(choices[0], 0), []
    for days in choices[1:]:
        best = {
            day: min((far + abs(day - x), x) for x, far in lengths.items())
            for day in days
        }
        lengths = {day: far for day, (far, _) in best.items()}
        steps.append(best)
    ways = []
    for day, length in lengths.items():
        way = [day]
        for best in reversed(steps):
            way.append(best[way[-1]][1])
        ways.append((length, way[::-1]))
    return ways
