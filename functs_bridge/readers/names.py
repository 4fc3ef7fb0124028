"""What the data calls its readings and its points, for the axes of a plot."""

import re

from ..curves import Curves, replaced
from ..timing.clock import TIME_OF_DAY
from ..utils.arrays import Ints
from ..utils.report import Report
from .layouts import Layout
from .layouts.long import Long
from .layouts.timestamped import Timestamped
from .layouts.wide import Wide
from .table import UNIT_NAME, Column, Table, kind_of, texts_of
from .values.numbers import Numbers, parse_numeral

# Names that pandas or a reader made up, or that say no more than a bare axis does.
_NO_NAME = re.compile(r"(column |unnamed: )?\d*|values?|point|y", re.IGNORECASE)
# A unit in the cells is sought in this many of the first. A judgement: it is in all.
_FIRST_CELLS = 5


def with_names(curves: Curves, layout: Layout, numbers: Numbers, rows: Ints) -> Curves:
    """`curves` with the names that the `rows` of their table give them."""
    if isinstance(layout, Timestamped) and layout.options.aggregate == "count":
        return replaced(curves, reading_name="Count")
    table, column = numbers.table, numbers.columns[0]
    name = None if isinstance(layout, Wide) else real_name(column.name)
    unit = column.unit or _unit_in_cells(column, rows) or _unit_beside(table, rows)
    if unit and not re.search(rf"[(\[]|(?<![^\W_]){re.escape(unit)}$", name or ""):
        name = f"{name} ({unit})" if name else unit
    point = None
    if isinstance(layout, Wide):
        are_times = all(kind_of(column.name) == "time" for column in layout.readings)
        point = TIME_OF_DAY if are_times else table.point_name
    if isinstance(layout, Long):
        point = layout.keys[1].columns[0].name
    return replaced(curves, reading_name=name, point_name=real_name(point))


def real_name(name: object) -> str | None:
    """A column's name as text, or None if it tells a reader nothing."""
    text = "" if name is None else str(name).strip()
    return None if _NO_NAME.fullmatch(text) else text


def _unit_in_cells(column: Column, rows: Ints) -> str:
    if column.content.dtype.kind != "O":
        return ""
    cells = texts_of(column.content[rows[:_FIRST_CELLS]])
    numerals = filter(None, (parse_numeral(cell.strip()) for cell in cells))
    return next((numeral.unit for numeral in numerals if numeral.unit), "")


def _unit_beside(table: Table, rows: Ints) -> str:
    """The one value in a table's one column of units."""
    named = [column for column in table.columns if UNIT_NAME.fullmatch(column.words)]
    if len(named) != 1 or named[0].kind != "text":
        return ""
    held = named[0].held(rows)
    return held[0] if len(held) == 1 else ""


def with_notes(curves: Curves, report: Report) -> Curves:
    """Give the report's warnings, and return `curves` with its notes."""
    report.announce()
    return replaced(curves, notes=tuple(report.notes))
