"""What a sheet's XML says beyond its values, and openpyxl drops when it streams."""

import re

from ...utils.text import counted
from ..report import Report

_MERGED = re.compile(rb"""mergeCell\s+ref=["']([A-Z]{1,3})(\d+):[A-Z]{1,3}(\d+)""")
_FORMULA = re.compile(
    rb"<(?:\w+:)?c(?P<cell>\s[^<>]*|)>\s*<(?:\w+:)?f\b[^<>]*(?:/>|>[^<]*</[\w:]+>)"
    rb"\s*(?:<(?:\w+:)?v\b[^<>/]*>(?P<value>[^<]*))?"
)
_ADDRESS = re.compile(rb"""\br=["'](\w+)""")
_AS_TEXT = re.compile(rb"""\bt=["']str""")
_RECALCULATE = "Open the workbook in a spreadsheet program, recalculate it and save it."


def fill_merged(rows: list[list[str]], xml: bytes, report: Report) -> None:
    """Repeat a merged cell in each row that it spans.

    It is not repeated sideways, where a title would pass for a row of names.
    """
    count = 0
    for letters, top, bottom in _MERGED.findall(xml):
        column = sum((x - 64) * 26**n for n, x in enumerate(reversed(letters))) - 1
        span = rows[int(top) - 1 : int(bottom)]
        if len(span) > 1 and column < len(span[0]):
            count += 1
            for row in span[1:]:
                row += [""] * (column + 1 - len(row))
                row[column] = span[0][column]
    if count:
        report.notes.append(f"Repeated {counted(count, 'merged cell')} in each row.")


def formula_doubt(xml: bytes) -> str | None:
    """What is wrong with formulas that a program wrote, but none has calculated."""
    empty, values, total = [], set(), 0
    for formula in _FORMULA.finditer(xml):
        total += 1
        values.add(formula["value"])
        if not formula["value"] and not _AS_TEXT.search(formula["cell"]):
            empty.append(formula["cell"])
    if empty:
        address = _ADDRESS.search(empty[0])
        first = f", first in {address[1].decode()}" if address else ""
        return (
            f"the sheet has {counted(len(empty), 'formula')} with no stored value"
            f"{first}. Such cells count as blank. {_RECALCULATE}"
        )
    if total > 1 and values == {b"0"}:
        return (
            f"all {total:,} formulas of the sheet have the stored value 0, as when "
            f"they were never calculated. {_RECALCULATE}"
        )
    return None
