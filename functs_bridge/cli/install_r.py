"""functs-bridge install-r: install the R packages that fits need."""

import click

from ..r import packages
from ..r.health import start_engine
from . import say
from .options import Flags


def run(flags: Flags) -> None:
    """Install the packages, start the R engine, and print their library's path."""
    library = packages.install(packages.NEEDED, packages.locked_versions())
    say(f"{' and '.join(packages.NEEDED)} are installed. Starting the R engine.")
    start_engine()
    say("The R engine is ready.")
    click.echo(library)
