"""From a file or a table to curves: `read_curves`, and the steps that it takes."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import replace
from datetime import timedelta, tzinfo
from functools import cached_property, partial
from typing import IO, Any, Literal

import numpy as np
import pandas as pd

from ..curves import Curves, replaced
from ..curves.labels import show_some
from ..errors import DataError, about, emit, option, warn
from ..timing.records import Record, StackedError
from ..timing.runs import Runs
from ..timing.stamps import Stamps
from ..utils.arrays import Floats, Ints
from ..utils.choices import Aggregate
from ..utils.limits import check_panel_size
from ..utils.report import Place, Report
from ..utils.text import counted, quoted
from ..utils.typing import FilePath, TableLike
from .files import as_paths, read_table
from .headers import TOTAL_NAME
from .layouts import Layout
from .layouts.checks import (
    check_layout,
    check_series,
    doubt_curves,
    parting_column,
    refuse_backward_labels,
    stack_advice,
)
from .layouts.detection import LayoutDetector
from .layouts.long import Labels
from .layouts.surplus_rows import daily_totals, without_overlaps
from .layouts.timestamped import Timestamped
from .layouts.wide import Wide
from .names import with_names, with_notes
from .options import Options, as_texts
from .run_columns import find_run_times, refuse_other_stamps
from .table import Column, Table, joined_names
from .values.numbers import Numbers, count_rows, doubt_extremes, read_numbers

_R_SUFFIXES = (".rds", ".rda", ".rdata")
# A panel gives this many warnings one by one. A judgement: they fit on a screen.
_MOST_WARNINGS = 5

_Plan = tuple[Layout, Numbers, Report]  # what all the series of one table share
_Panel = dict[str, Curves | DataError]


def read_curves(
    path: FilePath | IO[str] | IO[bytes] | TableLike | Iterable[FilePath],
    *,
    value: str | None = None,
    time: str | Sequence[str] | None = None,
    curve: str | Sequence[str] | None = None,
    point: str | None = None,
    where: Mapping[str, object] | None = None,
    period: str = "D",
    stamps: Literal["auto", "start", "end"] = "auto",
    na: Iterable[str | float] | str | float = (),
    dayfirst: bool | None = None,
    sheet: str | int | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    header: bool | None = None,
    date_format: str | None = None,
    timezone: str | tzinfo | None = None,
    skip_rows: int = 0,
    step: str | timedelta | None = None,
    aggregate: Aggregate | None = None,
    difference: bool = False,
) -> Curves:
    """Read a timestamped record, a wide table or a long table, as it was exported.

    Most files need no option. Where one is needed, a `DataError` names it.

    Parameters
    ----------
    path : path, open file, table, or list of them
        A file of text or JSON (also compressed), .xlsx, Parquet or R data; "-" for
        standard input; or a table of pandas, polars, Arrow or xarray. Several files, a
        folder, a pattern such as "load_*.csv" or a zip archive are one record.
    value : str, optional
        The column of readings, or the object in an R file.
    time : str or sequence of str, optional
        The column of stamps, or several: the date and the time, or the year, month,
        day, hour and minute in that order.
    curve : str or sequence of str, optional
        The column or columns that label the curves. Without `point`, each row is a
        curve.
    point : str, optional
        The column of points in a long table.
    where : mapping of str to a value or a list of values, optional
        The rows to keep, as in ``{"station": "A", "tariff": ["day", "night"]}``.
    period : {"D", "W", "Y"}, default "D"
        Whether a curve of a timestamped record covers a day, a week or a year.
    stamps : {"auto", "start", "end"}, default "auto"
        Which end of its interval a stamp marks.
    na : str, float or iterable of them, optional
        Further numbers or words that mark a missing reading.
    dayfirst : bool, optional
        Whether 01/02/2024 is 1 February.
    sheet : str or int, optional
        A workbook's sheet, by name or by position from 0. In JSON, the key of the list
        to read.
    decimal : {".", ","}, optional
        The decimal mark, for numbers such as 1,234.
    encoding : str, optional
        The text's code page.
    header : bool, optional
        Whether the table starts with a row of names or points.
    date_format : str, optional
        How the stamps or labels are written, in the codes of `datetime.strptime`.
    timezone : str or tzinfo, optional
        The zone whose days the curves are, such as "Europe/Vienna" or "+01:00". Stamps
        that state their offset or zone are moved to it. Others are taken to be in it.
    skip_rows : int, default 0
        How many lines to pass over at the top.
    step : str or timedelta, optional
        Bring a timestamped record to this step, such as "15min", "1h" or "1D".
    aggregate : {"mean", "sum", "count", "hold"}, optional
        What each interval of `step` gets of its rows; by default their mean. A sum
        with a missing part is missing. An interval with no events counts 0. With
        "hold", each value holds until the next row, and the mean is over time.
    difference : bool, default False
        Whether the readings are a meter's running total, to be turned into the use in
        each interval.

    Returns
    -------
    Curves
        One curve in each row, oldest first. NaN is a missing reading.

    Raises
    ------
    DataError
        If the file cannot be read, or could mean more than one thing.

    Warns
    -----
    DataWarning
        If a guess is doubtful. The message names the option that settles it.

    Notes
    -----
    Column names match in any case and spacing, and without a bracketed unit, so "load"
    finds "Load (MW)". A column with no name is "column 1", "column 2" and so on. A
    nested field of JSON goes by "main.temp" or by "temp", and a name of over 100
    characters by any part that no other has. The numbers in `na` match by value.

    :doc:`file-rules` says what the reader decides by itself. `date_format` must cover
    the whole cell, and include the year. To describe neighbouring columns together, put
    a space between their codes. In a Eurostat file, a first cell such as "unit,sex,geo"
    becomes one column for each key, which `where` can pick from.

    Several columns in `curve` make a date where they can. Otherwise they are joined, as
    in "2024 3".

    In a workbook, dates may count from 1900 or from 1904, and a merged cell holds for
    every row that it spans. A hidden sheet is read only if `sheet` names it. A formula
    gives the value that was stored with it, or else a blank and a warning.

    In Parquet and in tables in memory, an unnamed index of years labels the curves,
    unless a column does. Stamps keep their named zone. Durations are times of day or,
    if some are longer than a day, points in hours.

    Examples
    --------
    >>> import io
    >>> text = "Date;3 Mo;10 Yr\\n30.01.2024;5,42;4,06\\n31.01.2024;5,42;3,99\\n"
    >>> read_curves(io.StringIO(text))
    <Curves: 2 curves (2024-01-30 to 2024-01-31) on 2 points (0.25 to 10)>
    """
    keywords = {name: given for name, given in locals().items() if name != "path"}
    return Source(path, Options(**keywords)).curves()


class Source:
    """What `read_curves` takes as its `path`, with the options for reading it.

    Nothing is read until curves are asked for.
    """

    def __init__(self, path: Any, options: Options) -> None:
        self.path = path
        self._paths = as_paths(path)
        self.options = options
        self._report = Report()  # on the file itself, whatever is taken from it
        self._plans: dict[Column | None, _Plan] = {}

    def curves(self) -> Curves:
        """The file's curves."""
        if self._is_from_r:
            from ..r.curves import read_r_file

            return read_r_file(self._paths[0], name=self.options.value)
        layout, numbers, shared = self._planned(None)
        report = deepcopy(shared)
        return with_notes(
            self._make_checked(layout, numbers, self._rows, report), report
        )

    def record(self) -> Record | Curves:
        """A covariate's readings at their stamps, or else the file's curves."""
        if self._is_from_r:
            return self.curves()
        layout, numbers, shared = self._planned(None)
        if not isinstance(layout, Timestamped):
            return self.curves()
        if self.options.time is None:
            refuse_other_stamps(self._table, layout)
        report = deepcopy(shared)
        rows = _without_surplus(layout, numbers, self._rows, report)
        try:
            record = layout.uncut(*_readings(layout, numbers, rows, report), report)
        except StackedError as error:
            column = parting_column(self._table, layout, rows)
            differ = "" if column is None else f" They differ in {column}."
            raise DataError(
                f"{error.cause}.{differ} Keep one value for each time. If the file has "
                "forecasts in runs, name their times of issue with "
                f"{option('covariates_issued')}."
            ) from None
        check_series(layout, numbers, rows, self.options, report)
        report.announce()
        return record

    def runs(self, issued: str) -> Runs:
        """A covariate's forecasts, with their times of issue in the column `issued`."""
        table, report = self._table, deepcopy(self._report)
        times = find_run_times(table, issued, self.options, report)
        readings = [table.column(self.options.value)]
        numbers, rows = read_numbers(table, readings, self.options, report), self._rows
        for key in times:
            rows = _placed_rows(key, numbers, rows, report)
        first, second = (key.take(rows) for key in times)
        runs = Runs.of(first, second, numbers.take(rows, report)[:, 0])
        report.announce()
        return replace(runs, columns=tuple(joined_names(key.columns) for key in times))

    def moves_rows(self, curves: Curves) -> bool:
        """Whether the `curves` of a wide table are in another order than its rows."""
        layout = self._planned(None)[0]
        if not isinstance(layout, Wide) or layout.label is None:
            return False
        return not layout.label.values[: len(curves)].equals(curves.index)

    def column(self, name: str) -> Curves:
        """The curves of another column of the same rows, up to its last reading."""
        layout, numbers, report = self._second(None, name)
        curves = self._make_second(None, layout, numbers, self._rows, report)
        subject = f"in {numbers.columns[0]}, "
        report.warnings = [about(subject, each) for each in report.warnings]
        return with_notes(curves, report)

    def panel(self, by: str) -> _Panel:
        """For each value in the column `by`, its curves or the error that they gave."""
        column = self._table.column(by)
        return self._each_series(column, self._planned(column), self._make_checked)

    def panel_column(self, by: str, name: str) -> _Panel:
        """`column(name)` for each series of `panel(by)`."""
        column = self._table.column(by)
        plan, whose = self._second(column, name), f"{self._table.column(name)} of "
        return self._each_series(
            column, plan, partial(self._make_second, column), whose
        )

    def _second(self, by: Column | None, name: str) -> _Plan:
        """As `_planned`, with the readings of another column."""
        layout, _, _ = self._planned(by)
        if isinstance(layout, Wide):
            raise DataError(
                f"a wide table holds one quantity, so {quoted(name)} cannot be a "
                "second one. Use a timestamped record or a long table."
            )
        if isinstance(layout, Timestamped):
            layout = layout.for_covariate()
        report, columns = Report(), [self._table.column(name)]
        return layout, read_numbers(self._table, columns, self.options, report), report

    def _make_second(
        self,
        by: Column | None,
        layout: Layout,
        numbers: Numbers,
        rows: Ints,
        report: Report,
    ) -> Curves:
        """As `_make_curves`, without the rows that are totals of the first column."""
        first, readings, _ = self._planned(by)
        if isinstance(layout, Timestamped) and isinstance(first, Timestamped):
            own = without_overlaps(first, readings, rows, Report())
            totals = daily_totals(first, readings, own)
            rows = np.setdiff1d(without_overlaps(layout, numbers, rows, report), totals)
        return _make_curves(layout, numbers, rows, report)

    def _each_series(
        self, by: Column, plan: _Plan, make: Callable[..., Curves], whose: str = ""
    ) -> _Panel:
        layout, numbers, shared = plan
        codes, names = by.levels
        check_panel_size(len(names), 0)
        rows = self._rows[np.argsort(codes[self._rows], kind="stable")]
        makers = {
            names[codes[group[0]]]: partial(make, layout, numbers, group)
            for group in np.split(rows, np.flatnonzero(np.diff(codes[rows])) + 1)
            # Rows with no name and no reading are remarks between the series.
            if names[codes[group[0]]] or not np.isnan(numbers.values[group]).all()
        }
        return _make_each(makers, shared, whose)

    def each_column(
        self, names: Iterable[str] | None, but: Iterable[str] = ()
    ) -> _Panel:
        """A series for each of these columns, or for all of numbers `but` some."""
        table, given = self._table, names and as_texts(names)
        if self.options.value is not None:
            raise DataError(
                f"each column is a series of its own, so {option('value')} has no use. "
                f"Leave it out, or name the series' column with {option('by')}."
            )
        others = [table.column(name) for name in but if self.has_columns(name)]
        columns = [table.column(name) for name in given or ()] or [
            column
            for column in table.columns
            if column.kind in ("number", "missing") and column not in others
        ]
        check_panel_size(len(columns), 0)
        # The layout is found for one column, and serves all.
        sample = next((x.name for x in columns[::-1] if x.kind == "number"), None)
        self.options = replace(self.options, value=sample)
        layout, _, shared = self._planned(None)
        keys = [column for key in layout.keys for column in key.columns]
        makers = {
            column.name: partial(self._make_column, layout, column)
            for column in columns
            if column not in keys
        }
        return _make_each(
            makers, Report(self._report.notes.copy(), shared.warnings), ""
        )

    def _make_column(self, layout: Layout, column: Column, report: Report) -> Curves:
        numbers = read_numbers(self._table, [column], self.options, report)
        own = replace(layout, readings=[column])
        return self._make_checked(own, numbers, self._rows, report)

    def _make_checked(
        self, layout: Layout, numbers: Numbers, rows: Ints, report: Report
    ) -> Curves:
        """As `_make_curves`, with the checks for signs that the table was misread."""
        if isinstance(layout, Timestamped):
            rows = _without_surplus(layout, numbers, rows, report)
        with self._naming_stacked(layout, rows):
            curves = _make_curves(layout, numbers, rows, report)
        refuse_backward_labels(curves.index)
        doubt_curves(curves, layout, report)
        check_series(layout, numbers, rows, self.options, report)
        return curves

    @contextmanager
    def _naming_stacked(self, layout: Layout, rows: Ints) -> Iterator[None]:
        """Add to an error about stacked series which column tells them apart."""
        try:
            yield
        except StackedError as error:
            advice = stack_advice(self._table, layout, rows)
            raise DataError(f"{error.cause}. {advice}", code="several_series") from None

    def columns(self) -> pd.DataFrame:
        """The name, kind and a sample cell of each column that the file has."""
        columns = [] if self._is_from_r else self._table.columns
        return pd.DataFrame(
            [(c.name, c.kind, next(filter(None, c.sample), "")) for c in columns],
            columns=["name", "kind", "example"],
        )

    def has_columns(self, names: str) -> bool:
        """Whether the file has this column, or these that are joined by commas."""
        table = self._table
        try:
            return bool(table.named_columns(names))
        except DataError:
            return False

    @property
    def _is_from_r(self) -> bool:
        named = len(self._paths) == 1 and isinstance(self._paths[0], (str, os.PathLike))
        return named and os.fsdecode(self._paths[0]).lower().endswith(_R_SUFFIXES)

    @cached_property
    def _table(self) -> Table:
        if self._is_from_r:
            raise DataError(
                "an R file holds one set of curves, with no columns to pick. Export "
                "the data as CSV."
            )
        return read_table(self._paths, self.options, self._report)

    @cached_property
    def _rows(self) -> Ints:
        return self._table.select(self.options.where or {})

    def _planned(self, by: Column | None) -> _Plan:
        """The table's layout and readings, where the column `by` names the series."""
        if by not in self._plans:
            table, rows, options = self._table, self._rows, self.options
            report = deepcopy(self._report)
            if options.where:
                report.notes.append(f"Kept {len(rows):,} of {len(table.lines):,} rows.")
            layout = LayoutDetector(table, rows, by, options, report).layout()
            check_layout(layout, table, options, report)
            if options.aggregate == "count":
                numbers = count_rows(table, layout.readings, options)
            else:
                numbers = read_numbers(table, layout.readings, options, report)
            self._plans[by] = layout, numbers, report
        return self._plans[by]


def _make_each(
    makers: Mapping[str, Callable[[Report], Curves]], shared: Report, whose: str
) -> _Panel:
    """Each series' curves or its error. The first few warnings are given singly."""
    panel: _Panel = {}
    warnings, readings = [], 0
    for name, make in makers.items():
        report = Report(shared.notes.copy())
        try:
            curves = make(report)
        except DataError as error:
            panel[name] = error.with_traceback(None)
        else:
            panel[name] = replaced(curves, notes=tuple(report.notes))
            series = f"{whose}series {quoted(name)}"
            warnings += [about(f"in {series}, ", each) for each in report.warnings]
            readings += curves.values.size
            check_panel_size(len(makers), readings)
    for warning in shared.warnings + warnings[:_MOST_WARNINGS]:
        emit(warning)
    if rest := warnings[_MOST_WARNINGS:]:
        warn(
            f"{counted(len(rest), 'more warning')} about single series are not shown. "
            f"Read one series with {option('where')} to see its own.",
            code="more_warnings",
        )
    return panel


def _make_curves(
    layout: Layout, numbers: Numbers, rows: Ints, report: Report
) -> Curves:
    """The curves in some `rows` of a table."""
    rows, values, place = _readings(layout, numbers, rows, report)
    return with_names(layout.make(rows, values, place, report), layout, numbers, rows)


def _readings(
    layout: Layout, numbers: Numbers, rows: Ints, report: Report
) -> tuple[Ints, Floats, Place]:
    """Those of `rows` that are no remarks, their values, and where each one stands."""
    for key in layout.keys:
        rows = _placed_rows(key, numbers, rows, report)
    values = numbers.take(rows, report)
    if np.isnan(values).all():
        raise DataError(
            f"there is no reading in {show_some(numbers.columns)}: every cell is empty "
            f"or marks a missing one. Check {option('value')} and {option('na')}."
        )
    doubt_extremes(values, report)
    return rows, values, lambda row: numbers.table.place(rows[row])


def _without_surplus(
    layout: Timestamped, numbers: Numbers, rows: Ints, report: Report
) -> Ints:
    """`rows` without the files' overlaps, and without daily totals."""
    rows = without_overlaps(layout, numbers, rows, report)
    totals = daily_totals(layout, numbers, rows)
    if not len(totals):
        return rows
    report.notes.append(
        f"Left out {counted(len(totals), 'row')} of daily totals, first on "
        f"{numbers.table.place(totals[0])}."
    )
    return np.setdiff1d(rows, totals)


def _placed_rows(
    key: Stamps | Labels, numbers: Numbers, rows: Ints, report: Report
) -> Ints:
    """`rows` without remarks and subtotals. A reading with no valid key raises."""
    table, valid = numbers.table, key.valid[rows]
    lost = rows[~valid]
    if not len(lost):
        return rows
    for row in lost[~np.isnan(numbers.values[lost]).all(axis=1)]:
        cells = [column.cells[row].strip() for column in key.columns]
        if not any(map(TOTAL_NAME.fullmatch, cells + " ".join(cells).split()[1:])):
            raise DataError(
                f"{table.place(row)} has {quoted(' '.join(cells))} in "
                f"{show_some(key.columns)}, which is not {key.expected}. Correct the "
                "line, or remove it."
            )
    report.notes.append(
        f"Skipped {counted(len(lost), 'row')} of remarks or totals, first on "
        f"{table.place(lost[0])}."
    )
    return rows.compress(valid)
