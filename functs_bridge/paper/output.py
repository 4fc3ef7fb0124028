"""The files of a reproduction."""

import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from ..errors import DataError
from ..utils.output import write_text
from ..utils.table_files import write_table
from ..utils.typing import FilePath
from .cells import Study, as_frame
from .report import render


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
    write_text(render(studies, images, settings), folder / "report.html")
