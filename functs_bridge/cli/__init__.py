"""The functs-bridge command, and its standard streams.

Data goes to standard output. Notes, warnings and errors go to standard error, through
`say`. Like `commands`, this module imports neither NumPy nor pandas.
"""

import difflib
import io
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import click

from ..errors import DataWarning, Error, RWarning, naming_flags
from ..utils.output import printable
from .commands import COMMANDS

# Keys of click's `Context.meta`, under which these are kept for the HTML report.
ARGUMENTS, WARNINGS = "functs_bridge.arguments", "functs_bridge.warnings"


class _Group(click.Group):
    """Suggests a command for a mistyped one, and shows errors without a traceback."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)  # in the order given, where click would sort them

    def resolve_command(self, ctx: click.Context, args: list[str]) -> Any:
        ctx.meta[ARGUMENTS] = list(args)
        names = self.list_commands(ctx)
        if args[0] not in names and not ctx.resilient_parsing:
            for nearest in difflib.get_close_matches(args[0].lower(), names, n=1):
                ctx.fail(f"No such command {args[0]!r}. Did you mean {nearest!r}?")
        return super().resolve_command(ctx, args)

    def main(self, *args: Any, **options: Any) -> Any:
        # On Windows click would take the * of `--na "*"` for a pattern of file names.
        options.setdefault("windows_expand_args", False)
        with _guarded_streams():
            return super().main(*args, **options)

    def invoke(self, ctx: click.Context) -> Any:
        with naming_flags(), _plain_warnings(ctx):
            try:
                return super().invoke(ctx)
            except Error as error:
                say(f"Error: {error}")
                ctx.exit(2)


@click.group(
    cls=_Group,
    commands=COMMANDS,
    context_settings={"help_option_names": ["-h", "--help"]},
)
@click.version_option(package_name="functs-bridge")
def main() -> None:
    """Forecast curves through R's fda and vars.

    A curve is mostly a day of readings. Start with a look at your file, and then
    forecast it:

    \b
      functs-bridge inspect load.csv
      functs-bridge forecast load.csv --level 90 --output tomorrow.html

    Exit status: 0 done; 1 a check or one series of a panel failed; 2 bad input,
    or output that could not be written.
    """


def say(*lines: str) -> None:
    """Write to standard error, with any control characters spelt out."""
    click.echo(printable("\n".join(lines)), err=True)


@contextmanager
def _plain_warnings(context: click.Context) -> Iterator[None]:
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
def _guarded_streams() -> Iterator[None]:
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
    """Drop failed output, or Python retries it on exit and changes the exit status."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
