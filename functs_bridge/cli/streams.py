"""The commands' standard output and standard error."""

import io
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import click

from ..errors import DataWarning, RWarning
from ..utils.output import printable

# Keys of click's `Context.meta`, which keeps these for the report.
ARGUMENTS, WARNINGS = "functs_bridge.arguments", "functs_bridge.warnings"


def say(*lines: str) -> None:
    """Write to standard error, with nothing that a terminal would obey."""
    click.echo(printable("\n".join(lines)), err=True)


@contextmanager
def warnings_said(context: click.Context) -> Iterator[None]:
    """Show each warning once, as a plain line, and keep it in `context`."""
    shown: dict[str, None] = context.meta.setdefault(WARNINGS, {})

    def show(message: Warning | str, *details: object, **more: object) -> None:
        if str(message) not in shown:
            shown[str(message)] = None
            say(f"Warning: {message}")

    with warnings.catch_warnings():
        warnings.simplefilter("always", DataWarning)
        warnings.simplefilter("always", RWarning)
        warnings.showwarning = show
        yield


@contextmanager
def guarded_streams() -> Iterator[None]:
    """Write UTF-8 whatever the code page, and exit 2 if the system refuses a write."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    try:
        yield
    except OSError as error:
        cause = f"cannot use {error.filename}" if error.filename else "cannot go on"
        with suppress(OSError):
            say(
                f"Error: {cause}: {error.strerror or error}. Check that the output's "
                "disk has room and may be written to."
            )
        _discard_unwritten()
        raise SystemExit(2) from None


def _discard_unwritten() -> None:
    """Python would try the write again as it exits, and change the exit status."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
