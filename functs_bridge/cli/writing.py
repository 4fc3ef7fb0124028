"""Where a command will write: the flags, and checks made before the work starts."""

import os
import stat
from pathlib import Path

import click

from ..errors import DataError
from .reading import flag_group

output_options = flag_group(
    click.option("--output", metavar="PATH", help="Write the CSV here, not to stdout."),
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
        if flag == "output" and path.lower().endswith((".xlsx", ".xls", ".parquet")):
            raise DataError(f"--output writes CSV, so end {path} in .csv.")
        if flag == "plot":
            from ..plotting.canvas import image_format

            image_format(path)
        taken[identity] = f"the file of --{flag}"


def _identity(path: str | int) -> object:
    """What all names of one file share; None for a device or a pipe."""
    if isinstance(path, str):
        path = os.path.expanduser(path)
    try:
        found = os.stat(path)
    except OSError:
        return os.path.realpath(path) if isinstance(path, str) else None
    return (found.st_dev, found.st_ino) if stat.S_ISREG(found.st_mode) else None
