"""The tables of several files, one below the other, with columns matched by name.

A file with no header takes that of the others, and an empty one is left out with a
warning. "Load" matches "Load (MW)", but a column with two different units is never
joined. Different units in the titles get a warning. Rows with no labels are joined in
the order of the list, or of the files' names, with a warning.
"""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from ..curves.grids import find_points
from ..errors import DataError
from ..timing.stamps import numeric_stamps
from ..utils.limits import check_cells
from ..utils.report import Report
from .headers import TIME_NAME
from .options import Options
from .table import Column, Content, Table, bare_name, kind_of, show_columns, texts_of

_ISO = "%Y-%m-%dT%H:%M:%S"
_POWER = re.compile(r"\b[kMG]?Wh?\b")
_BRACKETED = re.compile(r"(.+?)\s*[(\[](.*)[)\]]")


def stacked(tables: list[Table], options: Options, report: Report) -> Table:
    """One table with the rows of all `tables`, each of which has its one part.

    A column that some files lack is blank in their rows.
    """
    model = next((table for table in tables if table.named), tables[0])
    tables = [_named_like(table, model, report) for table in tables]
    found: dict[str, dict[int, Column]] = {}  # by name, and by the table's position
    for at, table in enumerate(tables):
        for key, column in zip(_keys(table, found), table.columns):
            found.setdefault(key, {})[at] = column
    check_cells(sum(len(table.lines) for table in tables), len(found))
    _check_columns(tables, list(found.values()), options)
    _doubt_titles(tables, report)
    columns = [_joined_column(held, tables) for held in found.values()]
    parts = []
    for at, table in enumerate(tables):
        pairs = zip(columns, found.values())
        headers = {column.name: held[at].name for column, held in pairs if at in held}
        parts.append(replace(table.parts[0], headers=headers))
    lengths = [len(table.lines) for table in tables]
    table = replace(
        model,
        columns=columns,
        lines=_concatenated([table.lines for table in tables]),
        remarks="\n".join(dict.fromkeys(table.remarks for table in tables)),
        parts=tuple(parts),
        owners=np.arange(len(tables), dtype=np.int32).repeat(lengths),
    )
    return replace(table, columns=columns + _partition_columns(table))


def _named_like(table: Table, model: Table, report: Report) -> Table:
    """`table` with the names of `model`, if it has no header of its own."""
    if table.named:
        return table
    pairs = list(zip(table.columns, model.columns))
    differ = any(
        a.kind != b.kind and "missing" not in (a.kind, b.kind) for a, b in pairs
    )
    if differ or len(table.columns) != len(model.columns):
        raise DataError(
            f"{table.parts[0]} has no header, and its columns are not like those of "
            f"{model.parts[0]}. Give each file a header, or the same columns."
        )
    if model.named:
        report.notes.append(f"{table.parts[0]} takes the header of {model.parts[0]}.")
    return replace(table, columns=[replace(a, name=b.name) for a, b in pairs])


def _keys(table: Table, found: dict[str, dict[int, Column]]) -> list[str]:
    """The key in `found` of each column. Load matches Load (MW), but not Load (kW)."""
    keys: list[str] = []
    for column in table.columns:
        key = _key(column.name)
        if key not in found and len(found) < 100:
            key = next((x for x in found if _is_same(x, key, table)), key)
        while key in keys:  # as the hour that the clocks repeat does
            key += "+"
        keys.append(key)
    return keys


def _key(name: str) -> str:
    """A name without its case and spacing. Numbers keep their marks and signs."""
    if match := _BRACKETED.fullmatch(name):
        return f"{_key(match[1])}({match[2].replace(' ', '').casefold()})"
    return (
        "".join(name.casefold().split()) if re.search(r"\d", name) else bare_name(name)
    )


def _is_same(known: str, key: str, table: Table) -> bool:
    """Whether two keys differ only in that one states a unit."""
    short, long = sorted((known, key), key=len)
    is_taken = any(_key(column.name) == known for column in table.columns)
    return long.startswith(f"{short}(") and not is_taken


def _check_columns(
    tables: list[Table], found: list[dict[int, Column]], options: Options
) -> None:
    """Refuse files that seem to hold different things.

    A file may have more columns than another. Each having some of its own is a sign of
    a renamed column, or another unit.
    """
    for held in found:
        units = {c.unit.casefold(): at for at, c in held.items() if c.unit}
        if len(units) > 1:
            one, other = list(units.values())[:2]
            raise DataError(
                f"{held[one]} is in {held[one].unit} in {tables[one].parts[0]}, but in "
                f"{held[other].unit} in {tables[other].parts[0]}. Export all the files "
                "in one unit."
            )
    if options.value is not None:
        return  # `check_layout` looks for the columns that are used
    uneven = [held for held in found if len(held) < len(tables)]
    for at in range(1, len(tables)):
        pairs = (0, at), (at, 0)
        own = [[x[a] for x in uneven if a in x and b not in x] for a, b in pairs]
        own = [[c for c in columns if c.kind != "text"] for columns in own]
        names = [column.name for columns in own for column in columns]
        are_points = len(found) > 4 and len(find_points(names)[1]) == len(names)
        if all(own) and not are_points:
            raise DataError(
                f"the files have different columns: {tables[0].parts[0]} has "
                f"{show_columns(own[0])} where {tables[at].parts[0]} has "
                f"{show_columns(own[1])}. Give a column one name and one unit in all "
                "of them, or read them apart."
            )


def _doubt_titles(tables: list[Table], report: Report) -> None:
    """Warn of files whose titles state different units."""
    stated = {" and ".join(sorted(set(_POWER.findall(x.remarks)))): x for x in tables}
    if len(units := [unit for unit in stated if unit]) > 1:
        one, other = (f"{stated[unit].parts[0]} says {unit}" for unit in units[:2])
        report.warn(
            f"{one}, but {other}, and no unit is converted. Export all the files in "
            "one unit.",
            code="files_differ",
        )


def _joined_column(held: dict[int, Column], tables: list[Table]) -> Column:
    """One column from its pieces, which become text unless they are of one type."""
    name = max((column.name for column in held.values()), key=lambda x: "(" in _key(x))
    unit = next((column.unit for column in held.values() if column.unit), "")
    held = _with_written_stamps(held, tables)
    contents = [column.content for column in held.values()]
    first = contents[0]
    if isinstance(first, pd.DatetimeIndex) and len(held) == len(tables):
        if all(str(getattr(x, "tz", "text")) == str(first.tz) for x in contents):
            return Column(name, first.append(contents[1:]), unit)
    if all(content.dtype.kind in "fi" for content in contents):
        blank: Content = np.array([np.nan])
    else:
        blank = np.array([""], dtype=object)
        held = {at: replace(c, content=texts_of(c.content)) for at, c in held.items()}
    pieces = [
        held[at].content if at in held else blank.repeat(len(table.lines))
        for at, table in enumerate(tables)
    ]
    return Column(name, _concatenated(pieces), unit)


def _with_written_stamps(
    held: dict[int, Column], tables: list[Table]
) -> dict[int, Column]:
    """A column's pieces, where serial numbers or Unix time beside dates are dates."""
    kinds = {at: kind_of(texts_of(c.content[:1])[0]) for at, c in held.items()}
    has_epochs = len({tables[at].epoch for at in held}) > 1
    is_named = TIME_NAME.search(next(iter(held.values())).name)
    if not ("date" in kinds.values() or (has_epochs and is_named)):
        return held
    written = dict(held)
    for at in (at for at in held if kinds[at] == "number"):
        if found := numeric_stamps(held[at].floats(), tables[at].epoch, chosen=False):
            stamps, zone = found[0], "" if found[0].offsets is None else "Z"
            cells = np.where(
                stamps.valid, stamps.as_labels().strftime(_ISO + zone), held[at].cells
            )
            written[at] = replace(held[at], content=cells.astype(object))
    return written


def _concatenated(pieces: list[Content]) -> Content:
    return pieces[0] if len(pieces) == 1 else np.concatenate(pieces)


def _partition_columns(table: Table) -> list[Column]:
    """A column for each key in the files' folders, as meter is in meter=a/0.parquet."""
    taken = {_key(column.name) for column in table.columns}
    columns = []
    for name in dict.fromkeys(key for part in table.parts for key, _ in part.keys):
        if table.named and _key(name) not in taken:
            cells = [dict(part.keys).get(name, "") for part in table.parts]
            columns.append(Column(name, np.array(cells, dtype=object)[table.owners]))
    return columns
