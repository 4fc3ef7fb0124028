"""Noticing that a table holds several series, and naming the column that parts them."""

import re

import numpy as np
import pandas as pd

from ...curves.labels import show_some
from ...errors import DataError
from ...utils.arrays import Ints
from ...utils.text import quoted
from ..report import Report
from .layouts import Layout
from .table import Column, RawTable

_SERIES_NAME = re.compile(
    r"(.* )?(station|site|location|series|sensor|meter|device|zone|region|country|city"
    r"|parameter|pollutant|variable|symbol|ticker|sex|unique)s?"
    r"( ?(id|code|name|no))?|id"
)


def _others(table: RawTable, layout: Layout) -> list[Column]:
    used = {column for key in layout.keys for column in key.columns}
    used.update(layout.readings)
    return [column for column in table.columns if column not in used]


def _held(column: Column, rows: Ints) -> list[str]:
    codes, levels = column.levels
    return [levels[code] for code in pd.unique(codes[rows]) if levels[code]]


def _advice(column: Column, held: list[str]) -> str:
    return (
        f"column {column} holds {show_some([quoted(level) for level in held], 8)}: "
        f"pick one with where={{{column}: {quoted(held[0])}}} "
        f"(--where {quoted(f'{column.name}={held[0]}', 200)}), or forecast each "
        "with --by."
    )


def doubt_mixture(table: RawTable, layout: Layout, rows: Ints, report: Report) -> None:
    """Warn where rows that never share a stamp still name different series."""
    for column in _others(table, layout):
        if _SERIES_NAME.fullmatch(column.words) and "time" not in column.words:
            held = _held(column, rows)
            if 1 < len(held) <= len(rows) / 2:
                report.doubts.append(
                    f"the rows were read as one series, but {_advice(column, held)}"
                )
                return


def explain_stack(
    error: DataError, table: RawTable, layout: Layout, rows: Ints
) -> DataError:
    """`error`, with the column that best tells the clashing rows apart."""
    places = np.zeros(len(rows), dtype=np.intp)
    for key in layout.keys:
        for column in key.columns:
            places = _paired(places, column, rows)
    merits = {}
    for column in _others(table, layout):
        count = len(_held(column, rows))
        named = bool(_SERIES_NAME.fullmatch(column.words))
        if count > 1 and (named or column.kind == "text" or count <= len(rows) / 20):
            distinct = int(_paired(places, column, rows).max())
            if distinct > places.max():
                merits[column] = named or column.kind == "text", distinct, named, -count
    if not merits:
        return error
    best = max(merits, key=merits.__getitem__)
    seen = str(error).rpartition(". ")[0]
    return DataError(f"{seen}. The {_advice(best, _held(best, rows))}")


def _paired(places: Ints, column: Column, rows: Ints) -> Ints:
    codes, levels = column.levels
    paired: Ints = pd.factorize(places * len(levels) + codes[rows])[0]
    return paired
