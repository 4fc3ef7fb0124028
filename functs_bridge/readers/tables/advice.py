"""Finding, for a message, the columns and options that would read a table."""

import re

import numpy as np
import pandas as pd

from ...curves.calendar_text import month_number
from ...utils.arrays import Floats, Ints
from ...utils.text import quoted
from ..options import spelt
from ..values.dates import days_since_1970, full_years
from .date_parts import floats_of
from .table import Column, RawTable, joined_names

_DATE_LIKE = re.compile(r"(?<!\d)(19|20)\d\d(?!\d)|\d[-/.]\d\d?[-/.]\d")
_PARTS_OF_A_DAY, _PARTS_OF_AN_HOUR = [24, 48, 96, 288], [2, 4, 6, 12, 60]
_LEADING = 8  # columns among which a date's parts are sought


def stamp_advice(table: RawTable) -> str:
    """How to read stamps that were not recognised. Empty if there seem to be none."""
    if dates := calendar_columns(table):
        places = row_places(dates, np.arange(len(table.lines)))
        others = [column for column in table.columns if column not in dates]
        counters = find_counters(places, others, np.arange(len(table.lines)))
        time = joined_names([*dates, *counters])
        if counters:
            way = f"{spelt(time=time)}, and the readings with value= (--value)"
        else:
            way = (
                f"{spelt(curve=time)} if each row is a curve, or else as time= (--time)"
            )
        return f"A date's parts seem to start at {dates[0]}. Give them as {way}."
    for column in table.columns[:_LEADING]:
        if column.kind == "text" and looks_like_a_date(column.sample[0]):
            return (
                f"If {quoted(column.sample[0])} in {column} is a date, describe it "
                "with date_format= (--date-format), in codes such as '%d/%m/%Y %H:%M'."
            )
    return ""


def looks_like_a_date(text: str) -> bool:
    """Whether `text` has a year, three joined numbers, or a month's name."""
    words = re.findall(r"[^\W\d_]+", text)
    return bool(_DATE_LIKE.search(text)) or any(map(month_number, words))


def calendar_columns(table: RawTable) -> list[Column]:
    """Three columns in a row that hold the year, month and day of days in order."""
    for start in range(min(_LEADING, len(table.columns) - 3)):
        run = table.columns[start : start + 3]
        if any(column.kind != "number" for column in run):
            continue
        fields = np.array([floats_of(column) for column in run])
        if not ((fields >= 0) & (fields < 2262) & (fields % 1 == 0)).all():
            continue
        years, months, dates = fields.astype(np.intp)
        days, exist = days_since_1970(full_years(years, years >= 0), months, dates)
        steps = np.diff(days)
        steps = steps[steps != 0]
        if exist.all() and len(steps) > 1 and np.mean(steps == 1) > 0.7:
            return run
    return []


def row_places(columns: list[Column], rows: Ints, places: Ints | None = None) -> Ints:
    """A number for each of `rows`, the same where `columns` and `places` are."""
    found: Ints = np.zeros(len(rows), dtype=np.intp) if places is None else places
    for column in columns:
        codes, levels = column.levels
        found = pd.factorize(found * len(levels) + codes[rows])[0]
    return found


def find_counters(
    places: Ints, columns: list[Column], rows: Ints, hourly: bool = False
) -> list[Column]:
    """The columns that number the periods within `places`, and then their parts.

    The places are days or, if `hourly`, hours.
    """
    counters: list[Column] = []
    for counts in (
        [_PARTS_OF_AN_HOUR] if hourly else [_PARTS_OF_A_DAY, _PARTS_OF_AN_HOUR]
    ):
        for column in columns:
            if column.kind != "number" or column in counters:
                continue
            values = floats_of(column)[rows]
            held = np.unique(values)
            finer = row_places([column], rows, places)
            complete = finer.max() + 1 >= 0.7 * (places.max() + 1) * len(held)
            if complete and any(_numbers_parts(held, count) for count in counts):
                counters.append(column)
                places = finer
                break
        else:
            break
    return counters


def _numbers_parts(held: Floats, count: int) -> bool:
    """Whether these number `count` parts, from 0 or 1 or as minutes or clock times."""
    spare = count // 24  # for the day on which the clocks go back
    if not count <= len(held) <= count + spare + 1 or (held % 1).any():
        return False
    top = held[count - 1]
    return top in (count - 1, count, 60, 60 - 60 / count) or 2300 <= top <= 2400
