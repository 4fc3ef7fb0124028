"""The files of a reproduction: tables, figures, and a page that holds them all."""

import itertools
import math
import os
import platform
import re
from collections.abc import Mapping, Sequence
from html import escape
from pathlib import Path

from ..errors import DataError
from ..r.health import library_version
from ..r.installation import find_r
from ..r.packages import NEEDED, installed_versions
from ..reporting import markup
from ..reporting.markup import element
from ..utils.output import write_text
from ..utils.table_files import write_table
from ..utils.typing import FilePath
from .cells import KNOWN, MATCH, MISMATCH, UNCHECKED, Cell, Study, as_frame
from .simulations import MonteCarlo

_TITLE = "On the prediction of stationary functional time series, recomputed"
_SOURCE = (
    "Aue, Dubart Norinho and Hörmann (2015), Journal of the American Statistical "
    "Association 110(509), 378-392."
)
_KEY = (
    "Each cell gives our value, ± its Monte Carlo standard error, and the published "
    "value in brackets. † marks a known difference: the cell equals plain R's value, "
    "and the reason why the paper's differs is under the table. ? marks a cell with "
    "nothing to be checked against, and ✗ one that should match and does not. "
    "Tolerances are in comparison.csv, and show when the pointer rests on a cell."
)
_STYLE = """
body { max-width: 72rem; }
p, figcaption { max-width: 50rem; }
figure { margin: 1.5rem 0; overflow-x: auto; }
figure td { white-space: nowrap; }
img { width: 50rem; }
th[scope=row] { text-align: left; }
th[colspan] { text-align: center; }
small { display: block; color: #555; }
.known { background: #fff3cd; }
.unchecked { background: #e9ecef; }
.mismatch { background: #f8d7da; }
"""
_ROW = ' scope="row"'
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
    write_text(_page(studies, images, settings), folder / "report.html")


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


def _page(
    studies: Sequence[Study], images: Mapping[str, bytes], settings: Mapping[str, str]
) -> str:
    """The report as HTML that needs no other file. `images` holds each figure's PNG."""
    statuses = [cell.status for study in studies for cell in study.cells]
    rows = [
        f"<tr>{element('th', name, _ROW)}{element('td', value)}</tr>"
        for name, value in settings.items()
    ]
    parts = [
        element("p", _SOURCE),
        f"<p>{element('strong', tally(statuses))}</p>",
        element("p", _KEY),
        *(part for study in studies for part in _section(study, images)),
        element("h2", "Settings and versions"),
        f"<table>{''.join(rows)}</table>",
    ]
    return markup.page(_TITLE, parts, _STYLE)


def _section(study: Study, images: Mapping[str, bytes]) -> list[str]:
    parts = [element("h2", study.title), element("p", study.method)]
    if study.left_out:
        parts.append(element("p", study.left_out, ' class="known"'))
    for name, caption in study.captions.items():
        cells = [cell for cell in study.cells if cell.table == name]
        parts.append(
            f"<figure>{element('figcaption', caption)}"
            f"<table>{_header(cells)}{_body(cells)}</table></figure>"
        )
        reasons = sorted({cell.reason for cell in cells} - {""})
        parts += [element("p", reason) for reason in reasons]
    for picture in study.pictures:
        image = markup.png(images[picture.name], picture.caption)
        caption = element("figcaption", picture.caption)
        parts.append(f"<figure>{image}{caption}</figure>")
    return parts


def _header(cells: Sequence[Cell]) -> str:
    """Column names. Those of the form "group: name" stand under their group."""
    columns = [c.rpartition(": ") for c in dict.fromkeys(c.column for c in cells)]
    groups = "".join(
        f'<th colspan="{len(list(members))}">{escape(group)}</th>'
        for group, members in itertools.groupby(group for group, _, _ in columns)
    )
    names = "".join(f'<th scope="col">{escape(name)}</th>' for _, _, name in columns)
    rows = [groups, names] if columns[0][0] else [names]
    return "".join(f"<tr><td></td>{row}</tr>\n" for row in rows)


def _body(cells: Sequence[Cell]) -> str:
    rows: dict[str, str] = {}
    for cell in cells:
        rows[cell.row] = rows.get(cell.row, "") + _entry(cell)
    return "".join(
        f"<tr>{element('th', row, _ROW)}{entries}</tr>\n"
        for row, entries in rows.items()
    )


def _entry(cell: Cell) -> str:
    """Our value, with its error and the published value below it."""
    digits = 0 if cell.table == "6.2" or not cell.tolerance else 2
    style, mark = _MARKS[cell.status]
    lines = f"{cell.ours:.{digits}f}{mark}"
    if not math.isnan(cell.error):
        lines += f"<small>± {cell.error:.{digits + 1}f}</small>"
    if math.isnan(cell.published):
        beside = "not published"
    else:
        beside = f"{cell.published:.{2 if cell.published % 1 else 0}f}"
    hint = f"expected {cell.expected:g} within {cell.tolerance:.3g}"
    if math.isnan(cell.expected):
        hint = "nothing to check against"
    return f'<td class="{style}" title="{hint}">{lines}<small>({beside})</small></td>'
