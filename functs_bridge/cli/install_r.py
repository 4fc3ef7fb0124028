"""functs-bridge install-r"""

import click

from ..r import packages
from ..r.health import start_engine
from .streams import say


@click.command("install-r")
def install_r_command() -> None:
    """Build fda, vars and what they lack, from CRAN, and start the R engine.

    They go into a library of the package's own that needs no root. Its path is
    printed. Set FUNCTS_BRIDGE_R_LIBRARY to move it.
    """
    library = packages.install(packages.NEEDED, packages.locked_versions())
    say(f"{' and '.join(packages.NEEDED)} are installed. Starting the R engine.")
    start_engine()
    say("The R engine is ready.")
    click.echo(library)
