"""Checking curves against the table that they were read from.

The readers guess. These checks look for signs that a guess was wrong, and name the
option that settles it.
"""

import re

import numpy as np
import pandas as pd

from ...curves import Curves, labels
from ...curves.calendar_text import DAY, fold, month_number
from ...errors import DataError
from ...utils.arrays import Ints
from ...utils.text import counted, quoted
from ..options import Options, as_texts, spelt
from ..report import Report
from ..reshaping.placing import StackedError
from ..reshaping.slots import is_increasing
from ..reshaping.stamps import CLOSING
from ..values.dates import days_since_1970
from ..values.readings import Numbers
from .advice import calendar_columns, looks_like_a_date, stamp_advice
from .layouts import Layout, Timestamped, Wide, make_curves
from .quantities import are_unlike, flag_columns
from .row_order import calendar_fields
from .stacking import doubt_mixture, stack_advice, unused_columns
from .table import Column, RawTable
from .turning import seems_sideways

_STATUS_NAME = re.compile(r"status|flag|qual|valid|\b(qc|qa|state|estado|etat)\b")
_BAD_STATUS = re.compile(
    r"\b(invalid\w*|not? valid\w*|ungultig|bad|err(or|oneous)?|fault\w*|fail\w*"
    r"|reject\w*|suspect|missing|no ?data|fehl\w+|gestort|offline|calibration)\b"
)
_NOT_VALID = {"false", "no", "n", "0", "-1", "-99"}  # in a column named "valid"


def check_layout(
    layout: Layout, table: RawTable, options: Options, report: Report
) -> None:
    """The checks that hold for the whole table, whichever series is taken from it."""
    if isinstance(layout, Wide):
        _check_points(layout, table, options, report)
        if options.curve is None:
            _doubt_sideways(layout, report)
    _doubt_absent_values(table, options, report)


def make_checked(
    layout: Layout, numbers: Numbers, rows: Ints, options: Options, report: Report
) -> Curves:
    """The curves in some `rows` of a table, unless the layout misreads them."""
    table = numbers.table
    try:
        curves = make_curves(layout, numbers, rows, report)
    except StackedError as error:
        seen = str(error).rpartition(". ")[0]
        raise DataError(f"{seen}. {stack_advice(table, layout, rows)}") from None
    _refuse_backward_labels(curves.index)
    if options.date_format is None:
        _doubt_day_order(layout, rows, report)
    picking = [table.column(name) for name in options.where or {}]
    others = [c for c in unused_columns(table, layout) if c not in picking]
    doubt_mixture(others, rows, report)
    _doubt_status(others, numbers, rows, report)
    return curves


def _check_points(
    layout: Wide, table: RawTable, options: Options, report: Report
) -> None:
    """Whether columns that only their position makes points are one quantity."""
    columns = layout.readings
    if layout.grid is not None and (np.diff(layout.grid) != 1).any():
        return
    dates = [column for column in calendar_columns(table) if column in columns]
    if dates or are_unlike(columns):
        seen = (
            f"the columns {labels.show_some(columns)} seem to be unlike quantities, "
            "not the points of a curve."
        )
        way = stamp_advice(table) or (
            "Name the stamps with time= (--time), and one column of readings with "
            "value= (--value)."
        )
        if dates or (layout.grid is None and options.curve is None):
            raise DataError(f"{seen} {way}")
        report.doubts.append(f"{seen} {way}")
    elif flags := flag_columns(columns):
        report.doubts.append(
            f"every second point, {labels.show_some(flags)}, holds only a few codes. "
            "If those are flags beside the readings, remove them."
        )


def _doubt_sideways(layout: Wide, report: Report) -> None:
    if layout.grid is None or layout.label is None:
        return
    if seems_sideways(layout.grid, layout.label.values[layout.label.valid]):
        first = layout.label.columns[0]
        report.doubts.append(
            "the headers look like years, but each row was read as a curve. If the "
            f"curves are in the columns, rename {first} to 'point'. If not, name the "
            "column of labels with curve= (--curve)."
        )


def _refuse_backward_labels(index: pd.Index) -> None:
    """Dates that were not understood keep the file's order, which may not be time's."""
    if labels.is_ordered(index) or len(index) < 3:
        return
    texts = [str(label) for label in index[:1000]]
    if not all(map(looks_like_a_date, texts)):
        return
    numbers = [_numbers_in(text) for text in texts]
    pairs = list(zip(numbers, numbers[1:]))
    years_fall = any(old[:1] > new[:1] > [999] for old, new in pairs)
    if years_fall or sum(old > new for old, new in pairs) > len(pairs) / 2:
        raise DataError(
            f"the labels {labels.show_some([quoted(text) for text in texts], 3)} look "
            "like dates that do not run from oldest to newest. Describe them with "
            "date_format= (--date-format), in codes such as '%d/%m/%Y', or sort the "
            "rows."
        )


def _numbers_in(text: str) -> list[int]:
    """The numbers and months in a label, with a year first."""
    words = re.findall(r"\d{1,9}|[^\W\d_]+", text)
    numbers = [int(word) if word.isdecimal() else month_number(word) for word in words]
    return sorted(
        (x for x in numbers if x is not None), key=lambda x: not 1600 < x < 2200
    )


def _doubt_day_order(layout: Layout, rows: Ints, report: Report) -> None:
    """Warn if the rows are in order only when day and month change places."""
    if isinstance(layout, Timestamped):
        stamps = layout.stamps.take(rows)
        if is_increasing(stamps.wall):
            return
        days = (stamps.wall[stamps.valid] - (stamps.hint == CLOSING)) // DAY
    elif layout.keys and isinstance(layout.keys[0].values, pd.DatetimeIndex):
        key = layout.keys[0]
        days = np.asarray(labels.day_numbers(key.values[rows[key.valid[rows]]]))
    else:
        return
    days = pd.unique(days)
    years, months, dates = calendar_fields(days)
    swapped, exist = days_since_1970(years, dates, months)
    if (
        len(days) > 3
        and not _is_sorted(days)
        and _is_sorted(np.where(exist, swapped, days))
    ):
        report.doubts.append(
            f"the dates in {labels.show_some(layout.keys[0].columns)} jump back and "
            "forth, but would be in order if day and month changed places. Settle it "
            "with dayfirst= (--dayfirst or --monthfirst) or date_format= "
            "(--date-format). If only some are swapped, export the file again."
        )


def _is_sorted(days: Ints) -> bool:
    return is_increasing(days) or is_increasing(days[::-1])


def _doubt_status(
    others: list[Column], numbers: Numbers, rows: Ints, report: Report
) -> None:
    """Warn of readings that their column of status marks as invalid."""
    for column in _status_columns(others, numbers):
        codes, levels = column.levels
        read = rows[~np.isnan(numbers.values[rows]).all(axis=1)]
        held = pd.unique(codes[read])
        bad = [code for code in held if _is_bad(levels[code], column)]
        marked = read[np.isin(codes[read], bad)]
        if not len(marked):
            continue
        good = [levels[code] for code in held if code not in bad]
        where = {column.name: good if len(good) != 1 else good[0]}
        report.doubts.append(
            f"column {column} marks {counted(len(marked), 'row')} of readings as "
            f"{quoted(levels[bad[0]])}, first on {numbers.table.place(marked[0])}. "
            "They were kept."
            + (
                f" Leave them out with {spelt(where=where)}."
                if 0 < len(good) < 9
                else ""
            )
        )


def _status_columns(others: list[Column], numbers: Numbers) -> list[Column]:
    """The columns of status but for those that belong to another quantity."""
    named = [column for column in others if _STATUS_NAME.search(column.words)]
    if len(named) < 2 or len(numbers.columns) > 1:
        return named[:1] if len(named) < 2 else []
    readings, columns = numbers.columns[0], numbers.table.columns
    quantities = [c for c in others if c.kind == "number" and c not in named]
    if not quantities:
        return named
    own = set(readings.words.split()).difference(*(c.words.split() for c in quantities))
    by_name = [column for column in named if own & set(column.words.split())]
    return by_name or [
        c for c in columns[columns.index(readings) + 1 :][:1] if c in named
    ]


def _is_bad(status: str, column: Column) -> bool:
    status = fold(status).replace("_", " ")
    asks_validity = re.search(r"\bvalid", column.words)
    if asks_validity and status.removesuffix(".0") in _NOT_VALID:
        return True
    return bool(_BAD_STATUS.search(status)) and not re.match(
        r"no (err|fault|fail)", status
    )


def _doubt_absent_values(table: RawTable, options: Options, report: Report) -> None:
    """One of several values may be mistyped, and its rows lost unnoticed."""
    for name, wanted in (options.where or {}).items():
        column = table.column(name)
        if absent := [quoted(x) for x in as_texts(wanted) if not column.codes_of(x)]:
            report.doubts.append(
                f"no row has {labels.show_some(absent)} in column {column}. Check the "
                "spelling in where= (--where)."
            )
