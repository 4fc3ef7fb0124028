"""A command's files: their flags, and checks on them made before the work starts."""

import os
import shlex
import stat
import subprocess
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from ..errors import DataError
from ..r.health import library_version
from ..readers.source import Source
from ..reporting.pages import Run
from ..utils.table_files import table_format
from .reading import flag_group
from .streams import ARGUMENTS, WARNINGS

output_options = flag_group(
    click.option(
        "--output",
        metavar="PATH",
        help="Write here, not to stdout. The name gives the format: .csv, .tsv, .json, "
        ".xlsx or .parquet, with .gz to compress.",
    ),
    click.option("--plot", metavar="PATH", help="Draw to this .png, .svg or .pdf."),
)


def check_targets(source: object, **targets: str | None) -> None:
    """Refuse a missing folder, and a path that is the input's or another flag's."""
    taken = {_identity(0 if source == "-" else str(source)): "the input file"}
    for flag, path in targets.items():
        if path is None or (flag, path) == ("output", "-"):
            continue
        real, identity = os.path.realpath(os.path.expanduser(path)), _identity(path)
        if identity is not None and identity in taken:
            raise DataError(
                f"--{flag} {path} would overwrite {taken[identity]}. Name another."
            )
        if not Path(real).parent.is_dir() or os.path.isdir(real):
            raise DataError(
                f"--{flag} {path} must name a file in a folder that exists."
            )
        if flag == "output" and not is_page(path):
            table_format(path)
        if flag == "plot":
            from ..plotting.canvas import image_format

            image_format(path)
        taken[identity] = f"the file of --{flag}"


def is_page(output: str | None) -> bool:
    """Whether --output asks for a report."""
    return output is not None and output.lower().endswith((".html", ".htm"))


def this_run(source: Source) -> Run:
    """What a report says about the command that is running."""
    meta = click.get_current_context().meta
    quote = subprocess.list2cmdline if os.name == "nt" else shlex.join
    return Run(
        file="standard input" if source.path == "-" else Path(source.path).name,
        command=quote(["functs-bridge", *meta[ARGUMENTS]]),
        version=library_version("functs-bridge") or "",
        warnings=list(meta[WARNINGS]),
    )


def write_plot(draw: Callable[[], Any], path: str | None) -> None:
    """Draw a figure and save it, if --plot names a file."""
    if path is not None:
        from ..plotting.canvas import save_figure  # loads matplotlib

        save_figure(draw(), path)


def _identity(path: str | int) -> object:
    """What all names of one file share; None for a device or a pipe."""
    if isinstance(path, str):
        path = os.path.expanduser(path)
    try:
        found = os.stat(path)
    except OSError:
        return os.path.realpath(path) if isinstance(path, str) else None
    return (found.st_dev, found.st_ino) if stat.S_ISREG(found.st_mode) else None
