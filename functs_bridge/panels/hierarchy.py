"""The totals of a panel, from a table that says which series belongs where."""

import os
from collections.abc import Collection, Hashable

import pandas as pd

from ..curves.labels import show_some
from ..errors import DataError, warn
from ..utils.text import quoted
from ..utils.typing import FilePath


def read_hierarchy(
    path: FilePath, names: Collection[Hashable] | None = None
) -> dict[str, list[Hashable]]:
    """Read the `totals` of a panel from a CSV file.

    Parameters
    ----------
    path : str or path
        UTF-8 text with a header, and commas, semicolons or tabs between its columns.
        The first column names a series, and each other one a total that it belongs to.
        A blank cell names none.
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
    table, shown = _read_cells(path), quoted(os.fspath(path), 200)
    totals: dict[str, list[str]] = {}
    for column in table.columns[1:]:
        for total, rows in table[table[column] != ""].groupby(column, sort=False):
            parts = list(rows[0].unique())
            if totals.setdefault(str(total), parts) != parts:
                raise DataError(
                    f"in {shown}, {quoted(total)} stands in two columns with different "
                    "series. Give each total a name of its own."
                )
    if not totals or (table[0] == "").any():
        raise DataError(
            f"{shown} needs a header, and then a row for each series: first its name, "
            "and then those of its totals, as in meter_1,north,all."
        )
    known = {str(name): name for name in (table[0] if names is None else names)}
    _warn_of_strangers(shown, set(table[0]), known.keys() - totals.keys())
    kept = {k: [known[x] for x in parts if x in known] for k, parts in totals.items()}
    return {total: parts for total, parts in kept.items() if parts}


def _read_cells(path: FilePath) -> pd.DataFrame:
    """The rows below the header, as text."""
    try:
        # Opened here, since pandas would fetch a path that looks like an address.
        with open(os.path.expanduser(path), encoding="utf-8-sig", newline="") as file:
            separator = max(",;\t", key=file.readline().count)
            cells = pd.read_csv(
                file, sep=separator, header=None, dtype=str, keep_default_na=False
            )
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or str(error).strip()
        raise DataError(
            f"cannot read the hierarchy {quoted(os.fspath(path), 200)}: {reason}. Give "
            "a CSV file in UTF-8, with a header and a row for each series."
        ) from None
    cells = cells.fillna("").apply(lambda column: column.str.strip())
    return cells[(cells != "").any(axis=1)]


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
