"""Noticing that a table holds several series, and naming the column that parts them."""

import re

import numpy as np

from ...curves.grids import find_points
from ...curves.labels import show_some
from ...utils.arrays import Ints
from ...utils.text import quoted
from ..options import spelt
from ..report import Report
from .advice import calendar_columns, find_counters, row_places, stamp_advice
from .layouts import Layout, Timestamped
from .table import Column, RawTable, joined_names
from .time_columns import has_times_of_day

_SERIES_NAME = re.compile(
    r"(.* )?(station|site|location|series|sensor|meter|device|zone|region|country|city"
    r"|parameter|pollutant|variable|symbol|ticker|sex|unique)s?"
    r"( ?(id|code|name|no))?|id"
)


def unused_columns(table: RawTable, layout: Layout) -> list[Column]:
    """The columns that neither place the readings nor hold them."""
    used = {column for key in layout.keys for column in key.columns}
    used.update(layout.readings)
    return [column for column in table.columns if column not in used]


def _holds(column: Column, held: list[str]) -> str:
    return f"column {column} holds {show_some([quoted(level) for level in held], 8)}"


def _pick(column: Column, values: list[str]) -> str:
    if len(values) > 1:
        way = spelt(where={column.name: values})
        return f"those that take turns make one series, as with {way}."
    way = spelt(where={column.name: values[0]})
    return f"pick one with {way}, or forecast each with --by."


def doubt_mixture(others: list[Column], rows: Ints, report: Report) -> None:
    """Warn where rows that never share a stamp still name different series."""
    for column in others:
        if _SERIES_NAME.fullmatch(column.words) and "time" not in column.words:
            held = column.held(rows)
            if 1 < len(held) <= len(rows) / 2:
                report.doubts.append(
                    f"the rows were read as one series, but {_holds(column, held)}: "
                    + _pick(column, held[:1])
                )
                return


def stack_advice(table: RawTable, layout: Layout, rows: Ints) -> str:
    """What tells the clashing rows apart: the rest of their time, or their series."""
    keys = [column for key in layout.keys for column in key.columns]
    places, others = row_places(keys, rows), unused_columns(table, layout)
    unnamed = [column for column in others if not _SERIES_NAME.fullmatch(column.words)]
    if isinstance(layout, Timestamped):
        hourly = has_times_of_day(layout.stamps)
        # Unless the hours are a column of their own, 1 to 4 may as well be meters.
        able = unnamed if len(keys) > 1 or not hourly else []
        if counters := find_counters(places, able, rows, hourly):
            way = spelt(time=joined_names([*keys, *counters]))
            return (
                f"If {counters[0]} numbers the parts of a day or an hour, give {way}."
            )
    elif calendar_columns(table) and keys[0].kind == "number" and len(keys) == 1:
        return stamp_advice(table)
    column = _parting_column(others, places, rows)
    if column is None:
        return (
            "No column tells them apart. Check that each is complete: a 12-hour clock "
            "needs AM or PM, and all its columns belong in time= (--time) or curve= "
            "(--curve). If they are, remove one row of each pair."
        )
    held = column.held(rows)
    advice = f"The {_holds(column, held)}: "
    daily = isinstance(layout, Timestamped) and not has_times_of_day(layout.stamps)
    if daily and column in unnamed and len(find_points(held)[1]) == len(held) > 2:
        way = spelt(curve=joined_names(keys), point=column.name)
        advice += f"if those are the points of each curve, give {way}. Otherwise "
    return advice + _pick(column, _taking_turns(column, places, rows))


def _parting_column(others: list[Column], places: Ints, rows: Ints) -> Column | None:
    merits = {}
    for column in others:
        count = len(column.held(rows))
        named = bool(_SERIES_NAME.fullmatch(column.words))
        worded = named or column.kind == "text"
        if count > 1 and (worded or count <= len(rows) / 3):
            distinct = int(row_places([column], rows, places).max())
            # Numbers that repeat may well be readings, unless they part every row.
            likely = worded or count <= len(rows) / 20 or distinct == len(rows) - 1
            if likely and distinct > places.max():
                merits[column] = worded, distinct, named, -count
    return max(merits, key=merits.__getitem__) if merits else None


def _taking_turns(column: Column, places: Ints, rows: Ints) -> list[str]:
    """The first value and those that fill its gaps, as a night rate does a day's."""
    first, *rest = column.held(rows)
    codes, levels = column.levels
    words = set(first.casefold().split())
    chosen, covered = [first], places[codes[rows] == levels.index(first)]
    if _SERIES_NAME.fullmatch(column.words):
        return chosen
    for level in sorted(
        rest[:20], key=lambda x: -len(words & set(x.casefold().split()))
    ):
        own = places[codes[rows] == levels.index(level)]
        if not np.isin(own, covered).any():
            chosen, covered = [*chosen, level], np.concatenate([covered, own])
    return chosen
