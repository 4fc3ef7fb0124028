"""The studies as Python calls."""

import os
from collections.abc import Callable, Iterable

import pandas as pd

from ..errors import DataError
from ..model import Model
from ..utils.arguments import one_of, whole
from . import autoregressions, graz, scalar_method
from .cells import Study, as_frame
from .monte_carlo import Plan
from .output import make_folder, write_results
from .report import settings_of

SEED = 2015  # the paper's year
STUDIES = ("pm10", "scalar", "far", "farma")
_MAX_RUNS = 100_000

_Path = str | os.PathLike[str]


def pm10(temperatures: _Path | None = None, *, engine: str = "r") -> pd.DataFrame:
    """Table 7.1, and the variance that the first three components explain.

    Parameters
    ----------
    temperatures : str or path, optional
        A CSV file with half-hourly stamps and the columns temp_graz and
        temp_kalkleiten. Without it the FPEX columns are left out.
    engine : {"r", "numpy"}, default "r"
        With "r", BKR and FPEX as the text defines them are checked against plain R.
        With "numpy" they are unchecked.

    Returns
    -------
    DataFrame
        One row for each cell. The table "7.1" has the methods as the paper's text
        defines them, and "7.1 as published" has BKR and FPEX as its scripts do.

    Raises
    ------
    DataError
        If the temperatures cannot be read, or do not cover the study's days.

    Examples
    --------
    >>> cells = pm10(engine="numpy")
    >>> cells.loc[cells["column"] == "p_a", "ours"].tolist()
    [1.0, 3.0, 4.0, 3.0, 2.0]
    """
    return as_frame(graz.study(temperatures, engine).cells)


def scalar(
    runs: int | None = None, *, seed: int = SEED, n_jobs: int = 1, engine: str = "r"
) -> pd.DataFrame:
    """Section 6.2's median MSE ratios, by default from the paper's 1,000 runs."""
    return as_frame(scalar_method.study(_plan(runs, seed, n_jobs, engine)).cells)


def far(
    runs: int | None = None, *, seed: int = SEED, n_jobs: int = 1, engine: str = "r"
) -> pd.DataFrame:
    """Tables 6.1 and 6.2, by default from the paper's 100 runs a setting."""
    return as_frame(autoregressions.far_study(_plan(runs, seed, n_jobs, engine)).cells)


def farma(
    runs: int | None = None, *, seed: int = SEED, n_jobs: int = 1, engine: str = "r"
) -> pd.DataFrame:
    """Table 6.3, by default from the paper's 100 runs a setting."""
    plan = _plan(runs, seed, n_jobs, engine)
    return as_frame(autoregressions.farma_study(plan).cells)


def reproduce(
    output: _Path,
    studies: str | Iterable[str] = STUDIES,
    *,
    runs: int | None = None,
    seed: int = SEED,
    n_jobs: int = 1,
    engine: str = "r",
    temperatures: _Path | None = None,
) -> pd.DataFrame:
    """Run `studies`, write their tables, figures and report.html, and return all cells.

    `output` is a folder, which is made if need be.
    """
    plan = _plan(runs, seed, n_jobs, engine)
    runners: dict[str, Callable[[], Study]] = {
        "pm10": lambda: graz.study(temperatures, engine),
        "scalar": lambda: scalar_method.study(plan),
        "far": lambda: autoregressions.far_study(plan),
        "farma": lambda: autoregressions.farma_study(plan),
    }
    names = [studies] if isinstance(studies, str) else list(studies)
    for name in names:
        one_of(name, "a study", STUDIES)
    if not names:
        raise DataError(f"no study is named. Choose from {', '.join(STUDIES)}.")
    if temperatures is not None and "pm10" not in names:
        raise DataError("only pm10 uses temperatures. Name it, or leave them out.")
    # What can fail at once must not fail after minutes of simulation.
    settings, folder = settings_of(plan), make_folder(output)
    done = [runners[name]() for name in STUDIES if name in names]
    write_results(folder, done, settings)
    return as_frame(cell for study in done for cell in study.cells)


def _plan(runs: int | None, seed: int, n_jobs: int, engine: str) -> Plan:
    return Plan(
        runs=None if runs is None else whole(runs, "runs", 2, _MAX_RUNS),
        seed=whole(seed, "seed", 0),
        n_jobs=n_jobs,
        engine=Model(engine=engine).engine,
    )
