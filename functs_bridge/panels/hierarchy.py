"""The totals of a panel, from a table that says which series belongs where."""

import graphlib
import io
import os
from collections.abc import Collection, Hashable
from pathlib import Path

import pandas as pd

from ..curves.labels import show_some
from ..errors import DataError, warn
from ..readers.formats.text import decode
from ..readers.options import Options
from ..utils.report import Report
from ..utils.text import quoted
from ..utils.typing import FilePath


def read_hierarchy(
    path: FilePath, names: Collection[Hashable] | None = None
) -> dict[str, list[Hashable]]:
    """Read the `totals` of a panel from a CSV file.

    Parameters
    ----------
    path : str or path
        Text with a header, and commas, semicolons or tabs between its columns. The
        first column names a series or a total, and each other one a total that it
        belongs to. A blank cell names none.
    names : collection, optional
        The panel's series. Rows for any other are left out, with a warning. There is
        one too for a series that has no row.

    Returns
    -------
    dict of str to list
        The parts of each total, for `fit_many` or `PanelFit.with_totals`.

    Raises
    ------
    DataError
        If the file cannot be read, names no total, or gives a total two meanings.
    """
    shown = quoted(os.fspath(path), 200)
    corner, table = _read_cells(path)
    totals: dict[str, list[str]] = {}
    for column in table.columns[1:]:
        for total, rows in table[table[column] != ""].groupby(column, sort=False):
            parts = list(rows[0].unique())
            if totals.setdefault(str(total), parts) != parts:
                raise DataError(
                    f"in {shown}, {quoted(total)} stands in two columns with different "
                    "series. Give each total a name of its own."
                )
    lacks_header = names is not None and corner in map(str, names)
    if not totals or lacks_header or (table[0] == "").any():
        raise DataError(
            f"{shown} needs a header, and then a row for each series: first its name, "
            "and then those of its totals, as in meter_1,north,all."
        )
    known = {str(name): name for name in (table[0] if names is None else names)}
    listed = set(table[0]) - totals.keys()
    _warn_of_strangers(shown, listed, known.keys() - totals.keys())
    totals = _with_series_for_totals(totals, shown)
    kept = {k: [known[x] for x in parts if x in known] for k, parts in totals.items()}
    return {total: parts for total, parts in kept.items() if parts}


def _with_series_for_totals(
    totals: dict[str, list[str]], shown: str
) -> dict[str, list[str]]:
    """`totals`, in which each part that is a total gives way to its own series."""
    series: dict[str, list[str]] = {}
    try:
        for name in graphlib.TopologicalSorter(totals).static_order():
            own = [x for part in totals.get(name, ()) for x in series[part]]
            series[name] = list(dict.fromkeys(own or [name]))
    except graphlib.CycleError as error:
        raise DataError(
            f"in {shown}, {quoted(error.args[1][0])} is a part of itself. Give each "
            "total a name of its own, and check the rows that name it."
        ) from None
    return {total: series[total] for total in totals}


def _read_cells(path: FilePath) -> tuple[str, pd.DataFrame]:
    """The header's first cell, and the rows below it, as text."""
    try:
        text = decode(Path(path).expanduser().read_bytes(), Options(), Report())
        header, _, body = text.lstrip().partition("\n")
        separator = max(",;\t", key=header.count)
        cells = pd.read_csv(
            io.StringIO(body), sep=separator, header=None, dtype=str, na_filter=False
        )
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or str(error).strip()
        raise DataError(
            f"cannot read the hierarchy {quoted(os.fspath(path), 200)}: {reason}. Give "
            "a CSV file, with a header and a row for each series."
        ) from None
    cells = cells.fillna("").apply(lambda column: column.str.strip())
    return header.partition(separator)[0].strip('" '), cells[(cells != "").any(axis=1)]


def _warn_of_strangers(shown: str, listed: set[str], series: set[str]) -> None:
    if listed.isdisjoint(series):
        raise DataError(
            f"the first column of {shown} names none of the series, which are "
            f"{show_some(sorted(series), 10)}. Put their names there."
        )
    if absent := sorted(listed - series):
        warn(
            f"{shown} names {show_some(absent)}, which the panel lacks. The totals "
            "leave them out.",
            code="total_incomplete",
        )
    if unlisted := sorted(series - listed):
        warn(
            f"{shown} has no row for {show_some(unlisted)}, so its totals leave them "
            "out. Add their rows.",
            code="total_incomplete",
        )
