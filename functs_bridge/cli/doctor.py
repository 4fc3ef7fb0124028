"""functs-bridge doctor and install-r: check R and its packages, and install them."""

import click
from rich.console import Console
from rich.table import Table

from ..r import packages
from ..r.health import examine, start_engine
from . import say
from .options import Flags


def run(flags: Flags) -> None:
    """Print what is installed, and exit 1 if the R engine cannot run."""
    health = examine()
    width = max(map(len, health.found))
    for name, found in health.found.items():
        click.echo(f"{name:<{width}}  {found}")
    if flags["locked"] and health.differences:
        _list_differences(health.differences)
    elif flags["locked"] and health.problem is None:
        click.echo("\nR and its packages are as in renv.lock.")
    state = "is ready." if health.problem is None else f"cannot run: {health.problem}"
    click.echo(f"\nThe R engine {state}")
    if health.problem is not None or (flags["locked"] and health.differences):
        raise SystemExit(1)


def _list_differences(differences: list[tuple[str, str, str]]) -> None:
    click.echo("\nDifferences from renv.lock, which describes the container's R:")
    table = Table("Package", "Here", "Locked", box=None, pad_edge=False)
    for row in differences:
        table.add_row(*row)
    Console(markup=False, highlight=False).print(table)


def install(flags: Flags) -> None:
    """Install the packages, start the R engine, and print their library's path."""
    library = packages.install(packages.NEEDED, packages.locked_versions())
    say(f"{' and '.join(packages.NEEDED)} are installed. Starting the R engine.")
    start_engine()
    say("The R engine is ready.")
    click.echo(library)
