"""The files of a reproduction: tables, figures, and a page that holds them all."""

import itertools
import math
import os
import platform
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ..errors import DataError
from ..r.health import library_version
from ..r.installation import find_r
from ..r.packages import NEEDED, installed_versions
from ..reporting.rendering import render
from ..utils.output import write_text
from ..utils.table_files import write_table
from ..utils.typing import FilePath
from .cells import KNOWN, MATCH, MISMATCH, UNCHECKED, Cell, Study, as_frame
from .simulations import MonteCarlo

_TITLE = "On the prediction of stationary functional time series, recomputed"
_MARKS = {
    MATCH: ("match", ""),
    KNOWN: ("known", " †"),
    UNCHECKED: ("unchecked", " ?"),
    MISMATCH: ("mismatch", " ✗"),
}


def write_results(
    folder: Path, studies: Sequence[Study], settings: Mapping[str, str]
) -> None:
    """Write a CSV for each table, comparison.csv, each figure and report.html."""
    from ..plotting.canvas import save_figure  # loads matplotlib
    from . import figures

    cells = as_frame(cell for study in studies for cell in study.cells)
    write_table(cells, folder / "comparison.csv")
    for name, table in cells.groupby("table", sort=False):
        path = folder / f"table_{re.sub('[. ]', '_', name)}.csv"
        ours = table.pivot(index="row", columns="column", values="ours")
        ours = ours.loc[table["row"].unique(), table["column"].unique()]  # as printed
        # Orders and counts are written as whole numbers.
        write_table(ours.convert_dtypes().reset_index(), path)
    images = {}
    for picture in (picture for study in studies for picture in study.pictures):
        path = folder / f"{picture.name}.png"
        save_figure(getattr(figures, picture.name)(*picture.arguments), path)
        images[picture.name] = path.read_bytes()
    page = render(
        "paper",
        title=_TITLE,
        tally=tally([cell.status for study in studies for cell in study.cells]),
        studies=studies,
        images=images,
        settings=settings,
        lay_out=_lay_out,
    )
    write_text(page, folder / "report.html")


def make_folder(path: FilePath) -> Path:
    """The folder at `path`, ready to be written to."""
    folder = Path(path).expanduser()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if not os.access(folder, os.W_OK | os.X_OK):
            raise PermissionError("it is read-only")
    except OSError as error:
        raise DataError(
            f"cannot write into {folder}: {error.strerror or error}. Name a folder "
            "that may be written to, or a new one."
        ) from None
    return folder


def settings_of(setup: MonteCarlo) -> dict[str, str]:
    """The settings and versions that are needed to get the same numbers again."""
    settings = {
        "seed": str(setup.seed),
        "runs": str(setup.runs or "as in the paper"),
        "engine": setup.engine,
    }
    libraries = ["functs-bridge", "numpy", "scipy", "pandas", "matplotlib"]
    if setup.engine == "r":
        settings |= {"R": find_r().version} | installed_versions(NEEDED)
        libraries.append("rpy2")
    settings["Python"] = platform.python_version()
    for name in libraries:
        settings[name] = library_version(name) or "not installed as a package"
    return settings


def tally(statuses: Sequence[str]) -> str:
    """How many cells have each status."""
    return (
        f"Of {len(statuses)} cells, {statuses.count(MATCH)} match, "
        f"{statuses.count(KNOWN)} differ for a known reason, "
        f"{statuses.count(UNCHECKED)} are unchecked, and "
        f"{statuses.count(MISMATCH)} should match and do not."
    )


def _lay_out(study: Study, name: str) -> dict[str, Any]:
    """One table. A column of the form "group: name" stands under its group."""
    cells = [cell for cell in study.cells if cell.table == name]
    columns = [c.rpartition(": ") for c in dict.fromkeys(c.column for c in cells)]
    groups = itertools.groupby(group for group, _, _ in columns)
    rows: dict[str, list[dict[str, str]]] = {}
    for cell in cells:
        rows.setdefault(cell.row, []).append(_format_cell(cell))
    return {
        "groups": [(x, len(list(members))) for x, members in groups if columns[0][0]],
        "columns": [column for _, _, column in columns],
        "rows": rows,
        "reasons": sorted({cell.reason for cell in cells} - {""}),
    }


def _format_cell(cell: Cell) -> dict[str, str]:
    """Our value with its error, the published value, and what was expected."""
    digits = 0 if cell.table == "6.2" or not cell.tolerance else 2
    style, mark = _MARKS[cell.status]
    published = f"{cell.published:.{2 if cell.published % 1 else 0}f}"
    hint = f"expected {cell.expected:g} within {cell.tolerance:.3g}"
    return {
        "style": style,
        "ours": f"{cell.ours:.{digits}f}{mark}",
        "error": "" if math.isnan(cell.error) else f"{cell.error:.{digits + 1}f}",
        "published": "not published" if math.isnan(cell.published) else published,
        "hint": "nothing to check against" if math.isnan(cell.expected) else hint,
    }
