"""One file, parsed once, from which curves are taken."""

import os
from collections.abc import Callable
from copy import deepcopy
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from ..curves import Curves, replaced
from ..errors import DataError, warn
from ..utils.arrays import Ints
from ..utils.text import counted, quoted
from .formats.cells import Cells
from .formats.containers import ZIP, read_bytes
from .formats.decoding import decode
from .formats.foreign import as_pandas
from .formats.sheets import read_parquet, split_workbook
from .formats.splitting import split_text
from .options import Options
from .report import Report
from .tables.checking import make_checked
from .tables.finding import find_table
from .tables.frames import table_of
from .tables.layouts import Layout, Wide, make_curves
from .tables.planning import Planner
from .tables.table import Column, RawTable
from .tables.turning import upright
from .values.readings import Numbers, read_numbers

_R_SUFFIXES = (".rds", ".rda", ".rdata")
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_MOST_DOUBTS = 5  # that a panel warns of one by one


class Source:
    """A path, an open file, "-" or a table in memory, with the options for reading it.

    Nothing is read until curves are asked for.
    """

    def __init__(self, path: Any, options: Options) -> None:
        self.path = path
        self.options = options
        self._plans: dict[Column | None, tuple[Layout, Numbers, Report]] = {}

    def curves(self) -> Curves:
        """The file's curves."""
        if self._is_from_r:
            from ..r.curves import read_r_file

            return read_r_file(self.path, name=self.options.value)
        layout, numbers, shared = self._planned(None)
        report = deepcopy(shared)
        return report.attach(
            make_checked(layout, numbers, self._rows, self.options, report)
        )

    def moves_rows(self, curves: Curves) -> bool:
        """Whether a wide table's `curves` are not simply its rows from the first on."""
        layout = self._planned(None)[0]
        if not isinstance(layout, Wide) or layout.label is None:
            return False
        return not layout.label.values[: len(curves)].equals(curves.index)

    def column(self, name: str) -> Curves:
        """Another column of the same rows, cut alike, up to its own last reading."""
        layout, numbers, report = self._second(None, name)
        curves = make_curves(layout, numbers, self._rows, report)
        report.doubts = [f"in {numbers.columns[0]}, {d}" for d in report.doubts]
        return report.attach(curves)

    def panel(self, by: str) -> dict[str, Curves | DataError]:
        """The curves, or what is wrong, for each value in the column `by`."""
        column = self._table.column(by)
        layout, numbers, shared = self._planned(column)
        make = partial(make_checked, layout, numbers, options=self.options)
        return self._each_series(column, numbers, make, shared)

    def panel_column(self, by: str, name: str) -> dict[str, Curves | DataError]:
        """`column(name)` for each series of `panel(by)`."""
        column = self._table.column(by)
        layout, numbers, shared = self._second(column, name)
        make = partial(make_curves, layout, numbers)
        return self._each_series(
            column, numbers, make, shared, f"{numbers.columns[0]} of "
        )

    def _second(self, by: Column | None, name: str) -> tuple[Layout, Numbers, Report]:
        """As `_planned`, with the readings of another column."""
        layout, _, _ = self._planned(by)
        if isinstance(layout, Wide):
            raise DataError(
                f"a wide table holds one quantity, so {quoted(name)} cannot be a "
                "second one. Use a timestamped record or a long table."
            )
        report, columns = Report(), [self._table.column(name)]
        return layout, read_numbers(self._table, columns, self.options, report), report

    def _each_series(
        self,
        by: Column,
        numbers: Numbers,
        make: Callable[..., Curves],
        shared: Report,
        whose: str = "",
    ) -> dict[str, Curves | DataError]:
        codes, names = by.levels
        rows = self._rows[np.argsort(codes[self._rows], kind="stable")]
        panel: dict[str, Curves | DataError] = {}
        doubts = []
        for group in np.split(rows, np.flatnonzero(np.diff(codes[rows])) + 1):
            name, report = names[codes[group[0]]], Report(shared.notes.copy())
            if not name and np.isnan(numbers.values[group]).all():
                continue  # remarks between the series
            try:
                curves = make(rows=group, report=report)
            except DataError as error:
                panel[name] = error.with_traceback(None)
            else:
                panel[name] = replaced(curves, notes=tuple(report.notes))
                doubts += [
                    f"in {whose}series {quoted(name)}, {d}" for d in report.doubts
                ]
        for doubt in shared.doubts + doubts[:_MOST_DOUBTS]:
            warn(doubt)
        if rest := doubts[_MOST_DOUBTS:]:
            warn(
                f"{counted(len(rest), 'more warning')} about single series are not "
                "shown. Inspect a series with --where to see its own."
            )
        return panel

    def columns(self) -> pd.DataFrame:
        """The name, kind and a sample cell of each column that the file has."""
        columns = [] if self._is_from_r else self._table.columns
        return pd.DataFrame(
            [(c.name, c.kind, next(filter(None, c.sample), "")) for c in columns],
            columns=["name", "kind", "example"],
        )

    @property
    def _is_from_r(self) -> bool:
        named = isinstance(self.path, (str, os.PathLike))
        return named and os.fsdecode(self.path).lower().endswith(_R_SUFFIXES)

    @cached_property
    def _parsed(self) -> tuple[RawTable, Report]:
        if self._is_from_r:
            raise DataError(
                "an R file holds one set of curves, with no columns to pick. Export "
                "the data as CSV."
            )
        report = Report()
        content = self._content(report)
        if isinstance(content, Cells):
            table = find_table(content, self.options, report)
        else:
            table = table_of(content, self.options, report)
        del content  # the table has its own copy
        return upright(table, self.options, report), report

    @property
    def _table(self) -> RawTable:
        return self._parsed[0]

    def _content(self, report: Report) -> Cells | pd.DataFrame:
        held, options = as_pandas(self.path), self.options
        if isinstance(held, (pd.DataFrame, pd.Series)):
            self._refuse("a table in memory", "sheet", "encoding")
            return pd.DataFrame(held)
        data = read_bytes(self.path, report)
        if data.startswith(ZIP):
            return split_workbook(data, options.sheet, options.skip_rows, report)
        if data.startswith(_OLD_EXCEL):
            raise DataError(
                "the file is an old .xls workbook, or has a password. Save it as "
                ".xlsx or CSV."
            )
        self._refuse("a file that is not a workbook", "sheet")
        if data.startswith(b"PAR1") and data.endswith(b"PAR1"):
            return read_parquet(data)
        text = decode(data, options, report)
        del data  # as large as the text, and no longer needed
        return split_text(text, options.skip_rows, report)

    def _refuse(self, holder: str, *names: str) -> None:
        for name in names:
            if getattr(self.options, name) is not None:
                raise DataError(
                    f"{holder} has no {name}. Leave out {name}= (--{name})."
                )

    @cached_property
    def _rows(self) -> Ints:
        return self._table.select(self.options.where or {})

    def _planned(self, by: Column | None) -> tuple[Layout, Numbers, Report]:
        if by not in self._plans:
            table, rows, options = self._table, self._rows, self.options
            report = deepcopy(self._parsed[1])
            reserved = [table.column(name) for name in options.where or {}]
            if reserved:
                report.notes.append(f"Kept {len(rows):,} of {len(table.lines):,} rows.")
            reserved += [] if by is None else [by]
            layout = Planner(table, rows, reserved, options, report).plan()
            numbers = read_numbers(table, layout.readings, options, report)
            self._plans[by] = layout, numbers, report
        return self._plans[by]
