"""The studies as Python calls."""

from collections.abc import Callable, Iterable

import pandas as pd

from ..errors import DataError
from ..utils.arguments import one_of
from ..utils.choices import SEED, STUDIES, EngineName
from ..utils.typing import FilePath
from . import graz
from .cells import Study, as_frame
from .report import make_folder, settings_of, write_results
from .simulations import MonteCarlo, far_study, farma_study, scalar_study


def pm10(
    temperatures: FilePath | None = None, *, engine: EngineName = "r"
) -> pd.DataFrame:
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
    runs: int | None = None,
    *,
    seed: int = SEED,
    n_jobs: int = 1,
    engine: EngineName = "r",
) -> pd.DataFrame:
    """Compare forecasts of the scores together and one by one, as in Section 6.2.

    The cells are the median ratios of the two methods' mean squared errors.

    Parameters
    ----------
    runs : int, optional
        The number of simulated series for each setting. By default the paper's 1,000.
    seed : int, default 2015
        Fixes every run.
    n_jobs : int, default 1
        The number of processes, or -1 for all cores. It does not change the results.
    engine : {"r", "numpy"}, default "r"
        What smooths the curves, finds their components and fits the VAR.

    Returns
    -------
    DataFrame
        One row for each cell, with the columns that `functs_bridge.paper` describes.

    Examples
    --------
    >>> scalar(runs=2, engine="numpy")["row"].tolist()
    ['Psi(1)', 'Psi(2)']
    """
    return as_frame(scalar_study(MonteCarlo(runs, seed, n_jobs, engine)).cells)


def far(
    runs: int | None = None,
    *,
    seed: int = SEED,
    n_jobs: int = 1,
    engine: EngineName = "r",
) -> pd.DataFrame:
    """Recompute Tables 6.1 and 6.2: fFPE against BKR, on FAR(2) curves.

    Parameters
    ----------
    runs : int, optional
        The number of simulated series for each setting. By default the paper's 100.
    seed, n_jobs : int, optional
        As in `scalar`.
    engine : {"r", "numpy"}, default "r"
        What smooths the curves, finds their components and fits the VAR.

    Returns
    -------
    DataFrame
        One row for each cell, with the columns that `functs_bridge.paper` describes.

    Examples
    --------
    >>> far(runs=2, engine="numpy")["table"].unique().tolist()
    ['6.1', '6.2']
    """
    return as_frame(far_study(MonteCarlo(runs, seed, n_jobs, engine)).cells)


def farma(
    runs: int | None = None,
    *,
    seed: int = SEED,
    n_jobs: int = 1,
    engine: EngineName = "r",
) -> pd.DataFrame:
    """Recompute Table 6.3: fFPE against BKR, on FMA(2) and FARMA(1,2) curves.

    Parameters
    ----------
    runs : int, optional
        The number of simulated series for each setting. By default the paper's 100.
    seed, n_jobs : int, optional
        As in `scalar`.
    engine : {"r", "numpy"}, default "r"
        What smooths the curves, finds their components and fits the VAR.

    Returns
    -------
    DataFrame
        One row for each cell, with the columns that `functs_bridge.paper` describes.

    Examples
    --------
    >>> len(farma(runs=2, engine="numpy"))
    20
    """
    return as_frame(farma_study(MonteCarlo(runs, seed, n_jobs, engine)).cells)


def reproduce(
    output: FilePath,
    studies: str | Iterable[str] = STUDIES,
    *,
    runs: int | None = None,
    seed: int = SEED,
    n_jobs: int = 1,
    engine: EngineName = "r",
    temperatures: FilePath | None = None,
) -> pd.DataFrame:
    """Run the paper's studies, and write their tables, figures and report.html.

    Parameters
    ----------
    output : str or path
        The folder to write into. It is made if need be.
    studies : str or iterable of str, optional
        Any of "pm10", "scalar", "far" and "farma". By default all four.
    runs : int, optional
        The number of simulated series for each setting. By default as in the paper.
    seed, n_jobs : int, optional
        As in `scalar`.
    engine : {"r", "numpy"}, default "r"
        What smooths the curves, finds their components and fits the VAR.
    temperatures : str or path, optional
        The file of temperatures for `pm10`.

    Returns
    -------
    DataFrame
        One row for each cell, with the columns that `functs_bridge.paper` describes.

    Raises
    ------
    DataError
        If a study is unknown, or the folder cannot be written to.

    Notes
    -----
    The folder gets report.html, a CSV for each table, the figures as PNG, and
    comparison.csv with the frame that is returned. The report needs no other file, and
    records the seed and the versions of R, fda, vars and the Python libraries.

    The temperatures are the columns "T GR" and "T KL" of data.txt in
    github.com/SonmezOzan/Prediction_fPCA. Save them as a CSV with a column of
    half-hourly stamps from 2010-10-01 00:00 to 2011-03-31 23:30, and the columns
    temp_graz and temp_kalkleiten.

    Examples
    --------
    >>> import tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     cells = reproduce(folder, "scalar", runs=2, engine="numpy")
    >>> len(cells)
    2
    """
    setup = MonteCarlo(runs, seed, n_jobs, engine)
    runners: dict[str, Callable[[], Study]] = {
        "pm10": lambda: graz.study(temperatures, engine),
        "scalar": lambda: scalar_study(setup),
        "far": lambda: far_study(setup),
        "farma": lambda: farma_study(setup),
    }
    names = [studies] if isinstance(studies, str) else list(studies)
    for name in names:
        one_of(name, "a study", STUDIES)
    if not names:
        raise DataError(f"no study is named. Choose from {', '.join(STUDIES)}.")
    if temperatures is not None and "pm10" not in names:
        raise DataError("only pm10 uses temperatures. Name it, or leave them out.")
    # These come first, so that a bad folder or a missing R stops the run at once.
    settings, folder = settings_of(setup), make_folder(output)
    done = [runners[name]() for name in STUDIES if name in names]
    write_results(folder, done, settings)
    return as_frame(cell for study in done for cell in study.cells)
