"""functs-bridge reproduce"""

from pathlib import Path
from typing import Any

import click

from ..engines import ENGINES
from ..paper import reproduce
from ..paper.cells import MISMATCH
from ..paper.graz import LEFT_OUT
from ..paper.report import tally
from ..utils.choices import SEED, STUDIES
from ..utils.table_files import write_table
from .streams import say


@click.command("reproduce")
@click.argument("studies", metavar="[STUDY]...", nargs=-1, type=click.Choice(STUDIES))
@click.option(
    "--output", metavar="DIR", required=True, help="Folder for all that is written."
)
@click.option("--runs", type=int, help="Runs a setting; by default as in the paper.")
@click.option(
    "--seed", type=int, default=SEED, show_default=True, help="Fixes every run."
)
@click.option(
    "--jobs", "n_jobs", type=int, default=-1, help="Processes; by default all cores."
)
@click.option(
    "--engine",
    type=click.Choice(list(ENGINES)),
    default="r",
    show_default=True,
    help="What smooths, finds the components and fits the VAR.",
)
@click.option(
    "--temperatures",
    metavar="FILE",
    help="CSV of half-hourly temp_graz and temp_kalkleiten, for Table 7.1's FPEX.",
)
def reproduce_command(studies: tuple[str, ...], output: str, **flags: Any) -> None:
    """Recompute the paper's tables and figures.

    STUDY is pm10, scalar, far or farma; by default all. Exits 1 if a cell that should
    match the paper, or plain R, does not. Unchecked cells are counted apart.
    """
    studies = studies or STUDIES
    cells = reproduce(output, studies, **flags)
    write_table(cells.drop(columns="reason"), None)
    if "pm10" in studies and flags["temperatures"] is None:
        say(LEFT_OUT)
    wrong = cells[cells["status"] == MISMATCH]
    for cell in wrong.itertuples():
        say(
            f"Table {cell.table}, {cell.row}, {cell.column}: {cell.ours:g} is not "
            f"within {cell.tolerance:.3g} of {cell.expected:g}."
        )
    say(tally(cells["status"].tolist()))
    say(f"The report is {Path(output, 'report.html')}")
    if len(wrong):
        raise SystemExit(1)
