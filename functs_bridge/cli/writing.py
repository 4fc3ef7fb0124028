"""Checks on where a command will write, made before the work starts."""

import os
from pathlib import Path

from ..errors import DataError


def check_targets(source: object, **targets: str | None) -> None:
    """Refuse a missing folder, and a path that is the input's or another flag's."""
    taken = {os.path.realpath(str(source)): "the input file"}
    for flag, path in targets.items():
        if path is None or (flag, path) == ("output", "-"):
            continue
        real = os.path.realpath(path)
        if real in taken:
            raise DataError(
                f"--{flag} {path} would overwrite {taken[real]}. Name another."
            )
        if not Path(real).parent.is_dir() or os.path.isdir(real):
            raise DataError(
                f"--{flag} {path} must name a file in a folder that exists."
            )
        if flag == "output" and path.lower().endswith((".xlsx", ".xls", ".parquet")):
            raise DataError(f"--output writes CSV, so end {path} in .csv.")
        if flag == "plot":
            from ..plots import image_format

            image_format(path)
        taken[real] = f"the file of --{flag}"
