"""What a command writes, and the checks on its files before any work starts."""

import os
import shlex
import stat
import subprocess
from collections.abc import Callable, Hashable, Mapping, Sequence
from pathlib import Path
from typing import Any

import click
import pandas as pd

from ..errors import DataError
from ..readers.formats.folders import files_at, would_be_read
from ..reporting.reports import ForecastTable, Run, write_report
from ..reporting.sentences import describe_failures
from ..utils.table_files import table_format, write_table
from . import ARGUMENTS, WARNINGS, say
from .options import Flags


def check_targets(sources: Sequence[str], flags: Flags, *names: str) -> None:
    """Refuse the paths that the flags in `names` cannot be written to.

    Each needs a folder that exists and a known format. It must be neither an input
    file among `sources`, nor another flag's file, nor one that the next run would find
    in an input folder.
    """
    sources = [*sources, *flags.get("covariates_from", ())]
    sources += filter(None, map(flags.get, ("config", "hierarchy")))
    files = [file for source in sources for file in files_at(source) or [source]]
    taken = {_identity(0 if file == "-" else file): "the input file" for file in files}
    for flag in names:
        path = flags[flag]
        if path is None or (flag, path) == ("output", "-"):
            continue
        real, identity = os.path.realpath(os.path.expanduser(path)), _identity(path)
        if identity is not None and identity in taken:
            raise DataError(
                f"--{flag} {path} would overwrite {taken[identity]}. Name another."
            )
        if any(would_be_read(path, source) for source in sources):
            raise DataError(
                f"--{flag} {path} lies in the input folder, so the next run would read "
                "it as data. Name a file outside that folder."
            )
        if not Path(real).parent.is_dir() or os.path.isdir(real):
            raise DataError(
                f"--{flag} {path} must name a file in a folder that exists."
            )
        if flag == "output" and not (_is_report(path) or is_for_r(flags)):
            table_format(path, " For a page to share, use .html.")
        if flag == "plot":
            from ..plotting.canvas import image_format  # loads matplotlib

            image_format(path)
        taken[identity] = f"the file of --{flag}"


def write_output(
    flags: Flags,
    table: pd.DataFrame,
    result: object,
    forecast: ForecastTable | None = None,
    **details: Any,
) -> None:
    """Write `table` to --output, or for .html the report with a `Run`'s `details`."""
    if not _is_report(flags["output"]):
        return write_table(table, flags["output"])
    meta = click.get_current_context().meta
    quote = subprocess.list2cmdline if os.name == "nt" else shlex.join
    run = Run(
        file=_title(flags["file"]),
        command=quote(["functs-bridge", *meta[ARGUMENTS]]),
        warnings=list(meta[WARNINGS]),
        n_jobs=flags.get("jobs", 1),
        **details,
    )
    write_report(result, flags["output"], forecast, run)


def finish_panel(
    verb: str, done: int, count: int, failures: Mapping[Hashable, str]
) -> None:
    """Say how many series were done and which failed, and exit 1 if any did."""
    say(f"{verb} {done:,} of {count:,} series.", *describe_failures(failures))
    if failures:
        raise SystemExit(1)


def write_plot(draw: Callable[[], Any], path: str | None) -> None:
    """Draw a figure and save it, if --plot names a file."""
    if path is not None:
        from ..plotting.canvas import save_figure  # loads matplotlib

        save_figure(draw(), path)


def _title(files: Sequence[str]) -> str:
    """The input as a report names it."""
    names = ["standard input" if x == "-" else Path(x).absolute().name for x in files]
    if len(names) > 2:
        return f"{names[0]} and {len(names) - 1} more files"
    return " and ".join(names)


def is_for_r(flags: Flags) -> bool:
    """Whether --output is an .rds file, for a forecast that R's objects can hold."""
    is_rds = (flags["output"] or "").lower().endswith(".rds")
    is_forecast = "statistic" in flags
    return is_rds and is_forecast and not (flags["statistic"] or flags["explain"])


def _is_report(output: str | None) -> bool:
    return output is not None and output.lower().endswith((".html", ".htm"))


def _identity(path: str | int) -> object:
    """A value that is equal for all names and descriptors of one file.

    It is None for a device or a pipe, which several flags may share.
    """
    if isinstance(path, str):
        path = os.path.expanduser(path)
    try:
        found = os.stat(path)
    except OSError:
        return os.path.realpath(path) if isinstance(path, str) else None
    return (found.st_dev, found.st_ino) if stat.S_ISREG(found.st_mode) else None
