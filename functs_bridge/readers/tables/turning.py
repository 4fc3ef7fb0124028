"""Tables with one curve in each column."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from ...curves import labels
from ...utils.arrays import Floats
from ..formats.cells import kind_of
from ..options import Options
from ..report import Report
from ..values.stamp_parsing import parse_formatted
from .table import Column, RawTable

POINT_NAME = re.compile(r"point|age|maturity|tenor|term|wavelength|depth|hour|time")
YEAR = re.compile(r"(1[6-9]|2[01])\d\d")


def upright(table: RawTable, options: Options, report: Report) -> RawTable:
    """`table` with its curves in rows, if its headers are dates or years."""
    if (options.time, options.curve, options.value) != (None, None, None):
        return table
    dated = [column for column in table.columns[1:] if _is_date(column.name, options)]
    keys = table.columns[: len(table.columns) - len(dated)]
    if len(dated) < 2 or dated[0] is not table.columns[len(keys)]:
        return table
    # Years may be points themselves, unless another column names the points.
    named = any(POINT_NAME.fullmatch(key.words) and key.kind != "date" for key in keys)
    if not named and (len(keys) > 1 or YEAR.fullmatch(dated[0].name)):
        return table
    report.notes.append("The file has one curve in each column, so it was turned.")
    names = np.array([column.name for column in dated], dtype=object)
    cells = np.column_stack([column.cells for column in dated])
    if len(keys) > 1 or options.where:
        columns = [
            Column("curve", np.tile(names, len(cells))),
            *(Column(key.name, key.cells.repeat(len(names))) for key in keys),
            Column("value", cells.ravel()),
        ]
        return replace(table, columns=columns, lines=table.lines.repeat(len(names)))
    points = [Column(name.strip(), row) for name, row in zip(keys[0].cells, cells)]
    columns = [Column("curve", names), *points]
    positions = np.arange(2, len(dated) + 2)
    return replace(table, columns=columns, lines=positions, unit="column")


def _is_date(name: str, options: Options) -> bool:
    if options.date_format is not None:
        return parse_formatted(name, options.date_format) is not None
    return kind_of(name) == "date" or bool(YEAR.fullmatch(name))


def is_in_time(index: pd.Index) -> bool:
    """Whether labels are dates or years."""
    years = index.dtype.kind in "iu" and 1600 <= index.min() <= index.max() < 2200
    return bool(years) or labels.day_numbers(index) is not None


def seems_sideways(grid: Floats, index: pd.Index) -> bool:
    """Whether the points count years while the labels are not in time."""
    steps = set(np.diff(np.sort(grid)))
    years = len(grid) > 2 and 1800 <= grid.min() and grid.max() <= 2100
    return bool(years) and steps in ({1}, {5}, {10}) and not is_in_time(index)
