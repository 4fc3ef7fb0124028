"""The functs-bridge command: data on standard output, all else on standard error."""

import functools
import importlib
import warnings
from typing import Any

import click

from ..errors import DataWarning, Error, RWarning
from .streams import guarded_streams, say

_COMMANDS = "forecast backtest inspect diagnose reproduce validate doctor install-r"


class _Group(click.Group):
    """Imports a command only to run it, and shows the package's errors plainly."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return _COMMANDS.split()

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        name = cmd_name.replace("-", "_")
        module = importlib.import_module(f"{__name__}.{name}")
        command: click.Command = getattr(module, f"{name}_command")
        return command

    def main(self, *args: Any, **options: Any) -> Any:
        with guarded_streams():
            return super().main(*args, **options)

    def invoke(self, ctx: click.Context) -> Any:
        say_once = functools.cache(say)
        with warnings.catch_warnings():
            warnings.simplefilter("always", DataWarning)
            warnings.simplefilter("always", RWarning)
            warnings.showwarning = lambda message, *_: say_once(f"Warning: {message}")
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
