"""Running r_scripts/reference.R, the paper's algorithms in plain R."""

import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from ..r.installation import run_script
from ..utils.arrays import Floats

Stages = dict[str, Floats]


@dataclass(frozen=True, eq=False)
class ReferenceInput:
    """Curves or a covariate, as reference.R takes them.

    Attributes
    ----------
    frame : DataFrame
        One curve in each row. Labels are numbers or dates, never a user's text.
    settings : mapping of str to object
        The settings that the script's header lists. None leaves one at its default.
    covariates : sequence of ReferenceInput
        The curves' covariates, row for row.
    """

    frame: pd.DataFrame
    settings: Mapping[str, Any]
    covariates: Sequence["ReferenceInput"] = ()


def run_reference(tables: Sequence[ReferenceInput]) -> list[Stages]:
    """Run reference.R on each table, all in one R process.

    Parameters
    ----------
    tables : sequence of ReferenceInput
        The curves of each run, with their settings and covariates.

    Returns
    -------
    list of dict of str to ndarray
        For each run, the matrix of every stage that the script wrote, by name.

    Raises
    ------
    RError
        If the script stops.
    """
    with tempfile.TemporaryDirectory() as temporary:
        folder, arguments = Path(temporary), []
        names = [f"run{number}" for number in range(len(tables))]
        for name, table in zip(names, tables):
            arguments += [*_write_run(table, folder, name), "then"]
        run_script("reference.R", arguments[:-1], folder)
        return [_read_stages(folder / name) for name in names]


def _write_run(table: ReferenceInput, folder: Path, name: str) -> list[str]:
    """Write one run's files into `folder`, and return its arguments."""
    table.frame.to_csv(folder / f"{name}.csv", float_format="%.17g")
    settings = dict(table.settings)
    for number, covariate in enumerate(table.covariates, start=1):
        prefix = f"x{number}"
        settings[prefix] = f"{name}_{prefix}.csv"
        settings |= {f"{prefix}.{key}": x for key, x in covariate.settings.items()}
        covariate.frame.to_csv(folder / settings[prefix], float_format="%.17g")
    words = [f"{key}={value}" for key, value in settings.items() if value is not None]
    return [f"{name}.csv", name, *words]


def _read_stages(folder: Path) -> Stages:
    return {
        path.stem: pd.read_csv(path, header=None).to_numpy(float)
        for path in folder.iterdir()
    }
