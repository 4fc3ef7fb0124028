"""functs-bridge reproduce: recompute the paper's tables and figures."""

from pathlib import Path

from .. import api
from ..paper.graz import LEFT_OUT
from ..paper.report import tally
from ..utils.choices import STUDIES
from ..utils.table_files import write_table
from . import say
from .options import Flags


def run(flags: Flags) -> None:
    """Run the studies, and exit 1 if a cell differs from what it should be."""
    studies = flags.pop("studies") or STUDIES
    output = flags.pop("output")
    cells = api.paper.reproduce(output, studies, **flags)
    write_table(cells.drop(columns="reason"), None)
    if "pm10" in studies and flags["temperatures"] is None:
        say(LEFT_OUT)
    wrong = cells[cells["status"] == "mismatch"]
    for cell in wrong.itertuples():
        say(
            f"Table {cell.table}, {cell.row}, {cell.column}: {cell.ours:g} is not "
            f"within {cell.tolerance:.3g} of {cell.expected:g}."
        )
    say(tally(cells["status"].tolist()))
    say(f"The report is {Path(output, 'report.html')}")
    if len(wrong):
        raise SystemExit(1)
