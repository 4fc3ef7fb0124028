"""functs-bridge install-r"""

import click

from ..r import packages
from .streams import say


@click.command("install-r")
def install_r_command() -> None:
    """Build fda, vars and what they lack, from CRAN.

    They go, at the versions in renv.lock, into a library of the package's own that
    needs no root. Its path is printed. Set FUNCTS_BRIDGE_R_LIBRARY to move it.
    """
    library = packages.install(packages.NEEDED, packages.locked_versions())
    say(f"{' and '.join(packages.NEEDED)} are ready.")
    click.echo(library)
