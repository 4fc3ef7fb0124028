"""The functs-bridge command: data on standard output, all else on standard error.

This module imports no NumPy or pandas, so that --help and --version answer at once.
"""

import difflib
import importlib
from typing import Any

import click

from ..errors import Error
from .streams import ARGUMENTS, guarded_streams, say, warnings_said

_COMMANDS = {
    "forecast": "Forecast the curves that follow those in a file.",
    "backtest": "Compare predictors on the last curves of a file.",
    "inspect": "Show how a file is understood.",
    "diagnose": "Test a file's curves, and a model's residuals.",
    "reproduce": "Recompute the paper's tables and figures.",
    "validate": "Check the results on a file against plain R.",
    "doctor": "Check Python, R and the R packages.",
    "install-r": "Install the R packages that fits need.",
}


class _Group(click.Group):
    """Imports a command only to run it, and shows the package's errors plainly."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _COMMANDS:
            return None
        name = cmd_name.replace("-", "_")
        module = importlib.import_module(f"{__name__}.{name}")
        command: click.Command = getattr(module, f"{name}_command")
        return command

    def format_commands(
        self, ctx: click.Context, formatter: click.HelpFormatter
    ) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(_COMMANDS.items()))

    def resolve_command(self, ctx: click.Context, args: list[str]) -> Any:
        ctx.meta[ARGUMENTS] = list(args)
        if args[0] not in _COMMANDS and not ctx.resilient_parsing:
            for nearest in difflib.get_close_matches(args[0].lower(), _COMMANDS, n=1):
                ctx.fail(f"No such command {args[0]!r}. Did you mean {nearest!r}?")
        return super().resolve_command(ctx, args)

    def main(self, *args: Any, **options: Any) -> Any:
        # On Windows click would take the * of `--na "*"` for a pattern of file names.
        options.setdefault("windows_expand_args", False)
        with guarded_streams():
            return super().main(*args, **options)

    def invoke(self, ctx: click.Context) -> Any:
        with warnings_said(ctx):
            try:
                return super().invoke(ctx)
            except Error as error:
                say(f"Error: {error}")
                ctx.exit(2)


@click.group(cls=_Group, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="functs-bridge")
def main() -> None:
    """Forecast curves through R's fda and vars.

    Exit status: 0 done; 1 a check or one series of a panel failed; 2 bad input,
    or output that could not be written.
    """
