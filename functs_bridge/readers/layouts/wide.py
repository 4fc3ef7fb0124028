"""A wide table: a whole curve in each row or, if it is transposed, in each column.

Unless `time` names them, numbers for quarters, ISO weeks or days of the year are plain
labels, which a forecast continues by the calendar.
"""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...curves import Curves, labels, replaced
from ...curves.labels import show_some
from ...timing.dates import are_years, parse_formatted
from ...timing.days import DAY
from ...timing.records import StackedError
from ...utils.arrays import Floats, Ints
from ...utils.limits import MAX_MAGNITUDE, check_size
from ...utils.report import Place, Report
from ...utils.text import counted, quoted
from ..options import Options
from ..table import Column, Table, kind_of
from ..values.numbers import parse_numeral
from .long import Labels, pivot, refuse_stray_labels

POINT_NAME = re.compile(r"point|age|maturity|tenor|term|wavelength|depth|hour|time")
YEAR = re.compile(r"(1[6-9]|2[01])\d\d")
# A column of flags holds at most this many codes. A judgement: good, estimated, bad and
# missing.
_MOST_CODES = 4
# Only this many columns are searched for flags and unlike quantities. A judgement that
# bounds the work on curves of very many points.
_MOST_COLUMNS = 200


@dataclass(frozen=True)
class Wide:
    """A whole curve in each row."""

    readings: list[Column]
    label: Labels | None
    grid: Floats | None

    @property
    def keys(self) -> list[Labels]:
        return [] if self.label is None else [self.label]

    def make(self, rows: Ints, values: Floats, place: Place, report: Report) -> Curves:
        check_size(*values.shape)
        count, width = values.shape
        grid = np.linspace(0, 1, width) if self.grid is None else self.grid
        if self.label is None:
            names = pd.RangeIndex(count)
        else:
            names = self.label.values[rows]
            refuse_stray_labels(names, ~np.isnan(values).all(axis=1), place)
            _refuse_doubled_labels(names, values, place)
        cells = names.repeat(width), np.tile(grid, count), values.ravel()
        curves = pivot(*cells, lambda cell: place(cell // width), report)
        if self.label is None:
            return replaced(curves, index=pd.RangeIndex(len(curves)))
        _note_absent_days(curves.index, report)
        return curves


def _refuse_doubled_labels(names: pd.Index, values: Floats, place: Place) -> None:
    """Refuse two different curves under one label. They are never averaged."""
    codes = pd.factorize(names)[0]
    first = np.unique(codes, return_index=True)[1][codes]
    differ = np.flatnonzero((np.abs(values - values[first]) > 0).any(axis=1))
    if len(differ):
        row = int(differ[0])
        raise StackedError(
            f"{place(int(first[row]))} and {place(row)} give different curves for "
            f"{quoted(show_some([names[row]]))}",
            "Remove one, or keep one series.",
        )


def _note_absent_days(index: pd.Index, report: Report) -> None:
    if not isinstance(index, pd.DatetimeIndex) or len(index) < 3:
        return
    steps = np.diff(index.to_numpy().astype("datetime64[s]").astype(np.intp))
    if np.median(steps) == DAY and (absent := int((steps // DAY - 1).clip(0).sum())):
        report.notes.append(
            f"Rows count as consecutive curves, across {counted(absent, 'day')} "
            "without a row."
        )


def transpose_if_needed(table: Table, options: Options, report: Report) -> Table:
    """`table` with its curves in rows, if its headers are dates or years."""
    if (options.time, options.curve, options.value) != (None, None, None):
        return table
    dated = [column for column in table.columns[1:] if _is_date(column.name, options)]
    keys = table.columns[: len(table.columns) - len(dated)]
    if len(dated) < 2 or dated[0] is not table.columns[len(keys)]:
        return table
    # Years may be points themselves, unless another column names the points.
    named = any(POINT_NAME.fullmatch(key.words) and key.kind != "date" for key in keys)
    if not named and (len(keys) > 1 or _is_year_or_span(dated[0].name)):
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
    table = replace(table, point_name=keys[0].name)
    return replace(table, columns=columns, lines=positions, unit="column")


def _is_date(name: str, options: Options) -> bool:
    if options.date_format is not None:
        return parse_formatted(name, options.date_format) is not None
    return kind_of(name) == "date" or _is_year_or_span(name)


def _is_year_or_span(name: str) -> bool:
    """Whether `name` is like 2015 or 2015-2019, and cannot be a month."""
    is_span = labels.YEAR_SPAN.fullmatch(name) and YEAR.match(name)
    return bool(YEAR.fullmatch(name) or (is_span and kind_of(name) != "date"))


def are_dates_or_years(index: pd.Index) -> bool:
    """Whether labels are dates or years."""
    return are_years(index) or labels.day_numbers(index) is not None


def seems_transposed(grid: Floats, index: pd.Index) -> bool:
    """Whether the points look like years, while the labels are no dates or years."""
    steps = set(np.diff(np.sort(grid)))
    years = len(grid) > 2 and 1800 <= grid.min() and grid.max() <= 2100
    return bool(years) and steps in ({1}, {5}, {10}) and not are_dates_or_years(index)


def are_unlike(columns: list[Column]) -> bool:
    """Whether the columns hold unlike quantities, and not the points of a curve.

    Their sizes then leap up and down: of two neighbours, one is nearly always five
    times the other. A steep curve has such leaps too, but they change direction once or
    twice at most.
    """
    samples = [np.abs(_sample(column)) for column in columns[:_MOST_COLUMNS]]
    ranges = [np.quantile(x, [0.1, 0.9]) for x in samples if x.any()]
    if len(ranges) < 4:
        return False
    low, high = np.transpose(ranges)
    leaps = 1 * (low[1:] > 5 * high[:-1]) - 1 * (low[:-1] > 5 * high[1:])
    turns = np.count_nonzero(np.diff(leaps[leaps != 0]))
    return bool(turns >= max(3, len(ranges) / 10))


def flag_columns(columns: list[Column]) -> list[Column]:
    """Every second column of numbers, if those hold a few codes and the rest vary."""
    numeric = [column for column in columns if column.kind == "number"]
    if len(numeric) < 6:
        return []
    coded = np.array([_holds_codes(column) for column in numeric[:_MOST_COLUMNS]])
    for first in (1, 0):
        if coded[first::2].all() and coded[1 - first :: 2].mean() < 0.7:
            return numeric[first::2]
    return []


def _holds_codes(column: Column) -> bool:
    cells = set(column.sample)
    few = len(cells) <= min(_MOST_CODES, len(column.sample) / 2)
    return few and all(value.is_integer() for value in _sample(column))


def _sample(column: Column) -> list[float]:
    numerals = filter(None, map(parse_numeral, column.sample))
    return [x.value for x in numerals if abs(x.value) <= MAX_MAGNITUDE]
