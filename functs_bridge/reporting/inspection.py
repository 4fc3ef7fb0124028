"""How a file is understood, as lines of text."""

from collections.abc import Iterator

import numpy as np

from ..curves import Curves, unit_of
from ..curves.labels import show, show_some
from ..errors import DataError, option
from ..preprocessing.outliers.detectors import is_cumulative
from ..preprocessing.outliers.report import OutlierReport, describe_cumulative
from ..preprocessing.outliers.screening import find_outliers
from ..readers.reading import Source
from ..utils.text import counted, quoted, quoted_apart

# The longest lists that are printed. A judgement: each fits on one screen.
_MOST_COLUMNS, _MOST_OUTLIERS = 20, 20


def describe_source(source: Source) -> Iterator[str]:
    """The file's columns, the reader's notes, the curves and any outliers."""
    # The columns come first: they are what a user needs if the rest is refused.
    columns = source.columns()
    if len(columns):
        yield "Columns"
        names = quoted_apart(list(columns["name"]), 100)[:_MOST_COLUMNS]
        for name, kind, example in zip(names, columns["kind"], columns["example"]):
            yield f"  {name:24} {kind:8} {quoted(example, 40)}"
        if len(columns) > _MOST_COLUMNS:
            yield f"  and {len(columns) - _MOST_COLUMNS:,} more"
    try:
        curves = source.curves()
    except DataError as error:
        if error.code != "several_series":
            raise
        yield f"To see more, choose a series\n  {show(error)}"
        return
    sections = {
        "Reading": curves._notes,
        "Curves": _facts(curves),
        "Outliers": _outliers(curves),
    }
    for title, lines in sections.items():
        if lines:
            yield "\n  ".join([title, *map(show, lines)])


def _facts(curves: Curves) -> list[str]:
    values, grid = curves.values, curves.grid
    read = values[~np.isnan(values)]
    unit = f" {unit_of(curves)}".rstrip()
    first, last = (quoted(show(label))[1:-1] for label in curves.index[[0, -1]])
    facts = [
        f"{counted(len(curves), 'curve')}, {first} to {last}",
        f"{counted(len(grid), 'point')}, {grid[0]:g} to {grid[-1]:g}{unit}: "
        + show_some([f"{point:g}" for point in grid], 6),
        f"{counted(len(read), 'reading')}, {values.size - len(read):,} missing",
    ]
    if len(read):
        low, middle, high = np.quantile(read, [0, 0.5, 1])
        facts.append(f"lowest {low:g}, median {middle:g}, highest {high:g}")
    return facts


def _outliers(curves: Curves) -> list[str]:
    lines = [describe_cumulative()] if is_cumulative(curves.values) else []
    if outliers := find_outliers(curves):
        report = OutlierReport.of(outliers, curves)
        way_out = f"{option('outliers', 'drop')} treats them as missing"
        lines.append(f"{report.headline()}; {way_out}")
        lines += report.places(_MOST_OUTLIERS)
    return lines
