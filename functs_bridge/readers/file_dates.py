"""The date of a file whose rows have only times of day, from its title or its name."""

import re
from dataclasses import replace

import numpy as np

from ..utils.report import Report
from .table import Column, Table, kind_of, texts_of
from .values.date_parts import named_part

_DATE = re.compile(
    r"(?<!\d)(?:(?:19|20)\d\d([-_./]?)\d\d\1\d\d|\d\d?([-_./])\d\d?\2(?:19|20)\d\d"
    r"|\d\d?\.? [^\W\d]{3,9} \d{4}|[^\W\d]{3,9} \d\d?, \d{4})(?!\d)"
)
_PART_OF_A_DATE = re.compile(
    r"date|datum|fecha|year|jahr|month|day|\b(yy|yr|doy|tag)\b"
)
# Hours and periods of a day go no higher, where Unix time and serial numbers do.
_LAST_HOUR = 2400


def with_file_date(table: Table, name: str, report: Report) -> Table:
    """`table` with a first column of its one date, if it needs and has one.

    The title may also have the day of the export, so the name comes first.
    """
    if not _has_times_alone(table):
        return table
    for place, text in (
        ("name", re.split(r"[/\\]", name)[-1]),
        ("title", table.remarks),
    ):
        dates = {match[0].replace("_", "-") for match in _DATE.finditer(text)}
        if len(dates) == 1:
            date = re.sub(r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3", dates.pop())
            if kind_of(date) == "date":
                report.notes.append(f"The rows' date is that in the file's {place}.")
                cells = np.full(len(table.lines), date, dtype=object)
                return replace(table, columns=[Column("date", cells), *table.columns])
    return table


def _has_times_alone(table: Table) -> bool:
    """Whether the first column runs through one day, and no column has a date."""
    first = table.columns[0]
    if kind_of(texts_of(first.content[:1])[0]) != "time":
        hours = named_part([first], "hour") if len(table.lines) <= _LAST_HOUR else None
        if hours is None or not (hours.floats() <= _LAST_HOUR).all():
            return False
    others = table.columns[1:]
    if any(c.kind == "date" or _PART_OF_A_DATE.search(c.words) for c in others):
        return False
    return len(first.levels[1]) > 0.9 * len(table.lines)
