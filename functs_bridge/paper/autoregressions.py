"""Sections 6.3 and 6.4: fFPE against BKR, on FAR(2), FMA(2) and FARMA(1,2) curves."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from ..predictors import BKR, VAR
from ..simulation import simulate
from ..utils.parallel import run_tasks
from .cells import Cell, Picture, Study, Target
from .monte_carlo import POINTS, MonteCarlo, compare
from .published import DECAYS, QUANTITIES, error_target, order_target

_PAPER_RUNS = 100
_DIMENSION = 21
_NUMBERS = np.arange(1.0, _DIMENSION + 1)
_SIGMAS = dict(zip(DECAYS, (1.2**-_NUMBERS, 1 / _NUMBERS)))
_KAPPAS = ((0.2, 0.0), (0.8, 0.0), (0.4, 0.4), (0.0, 0.8))
_METHOD = (
    "{runs} runs a setting, each with a new random operator on 21 Fourier functions. "
    "Models are fitted once on the first 90% of a series, with orders up to {order}, "
    "and forecast the rest one step ahead. The innovations' standard deviations are "
    "1.2^-l or 1/l. The paper's tables swap their labels (sigma1) and (sigma2): the "
    "innovation variances are 2.27 and 1.60, and no MSE can average below them."
)
_COLUMNS = (
    "The least fFPE, and the mean squared error (MSE) and proportion of variance "
    "explained (PVE) of fFPE (a) and BKR (b)"
)


@dataclass(frozen=True)
class _Setting:
    process: str
    ar: tuple[float, ...]
    ma: tuple[float, ...]
    length: int
    decay: str


def far_study(setup: MonteCarlo) -> Study:
    """Tables 6.1 and 6.2, and the figure of the chosen dimensions."""
    settings = [
        _Setting(f"{kappas[0]}, {kappas[1]}", kappas, (), length, decay)
        for kappas in _KAPPAS
        for length in (200, 1000)
        for decay in DECAYS
    ]
    found = _run(settings, setup, (0.05, 0.03, 0.02), "FAR")
    first = {s: runs for s, runs in found.items() if s.decay == DECAYS[0]}
    cells = [c for item in found.items() for c in _error_cells("6.1", *item)]
    cells += [c for item in first.items() for c in _order_cells(*item)]
    dimensions = {s.length: runs["d"] for s, runs in first.items() if s.ar == (0.2, 0)}
    captions = {
        "6.1": f"Table 6.1. {_COLUMNS}. Rows give the multiples of the operator at "
        "lags 1 and 2, and the length of the series.",
        "6.2": "Table 6.2. The percentage of runs that chose each order p, for 1.2^-l.",
    }
    picture = Picture(
        "far_dimensions",
        "The dimensions d that fFPE chose for the multiples 0.2, 0.0 and 1.2^-l.",
        (dimensions,),
    )
    method = _METHOD.format(runs=setup.runs or _PAPER_RUNS, order=3)
    return Study("Section 6.3: FAR(2)", method, captions, cells, (picture,))


def farma_study(setup: MonteCarlo) -> Study:
    """Table 6.3."""
    processes = {"FMA(2)": ((), (0.0, 0.8)), "FARMA(1,2)": ((0.1,), (0.1, 0.9))}
    settings = [
        _Setting(process, ar, ma, 1000, decay)
        for process, (ar, ma) in processes.items()
        for decay in DECAYS
    ]
    found = _run(settings, setup, (0.01,) * 10, "FMA and FARMA")
    cells = [c for item in found.items() for c in _error_cells("6.3", *item)]
    method = _METHOD.format(runs=setup.runs or _PAPER_RUNS, order=10)
    captions = {"6.3": f"Table 6.3. {_COLUMNS}."}
    return Study("Section 6.4: FMA(2) and FARMA(1,2)", method, captions, cells)


def _run(
    settings: list[_Setting],
    setup: MonteCarlo,
    levels: tuple[float, ...],
    description: str,
) -> dict[_Setting, pd.DataFrame]:
    """Each setting's runs. BKR tests at `levels`, and fFPE searches as many orders."""
    # Run by run, so that the progress bar moves evenly through short and long series.
    tasks = [(s, run) for run in range(setup.runs or _PAPER_RUNS) for s in settings]
    rows = run_tasks(partial(_one_run, setup, levels), tasks, setup.n_jobs, description)
    return {s: pd.DataFrame(rows[i :: len(settings)]) for i, s in enumerate(settings)}


def _one_run(
    setup: MonteCarlo, levels: tuple[float, ...], task: tuple[_Setting, int]
) -> dict[str, float]:
    setting, run = task
    curves = simulate(
        setting.length,
        setting.ar,
        setting.ma,
        sigma=_SIGMAS[setting.decay],
        grid=POINTS,
        seed=setup.stream(f"{setting.process} {setting.length} {setting.decay}", run),
    )
    predictors = {
        "a": VAR(max_order=len(levels), max_components=_DIMENSION),
        "b": BKR(levels=levels),
    }
    found = compare(curves, predictors, _DIMENSION, setup.engine)
    chosen = found["a"][0]
    row = {"fFPE": float(np.nanmin(chosen.ffpe.to_numpy())), "d": chosen.n_components}
    for letter, (fit, mse) in found.items():
        row[f"MSE_{letter}"], row[f"p_{letter}"] = mse, fit.order
        row[f"PVE_{letter}"] = fit.explained.iloc[: fit.n_components].sum()
    return row


def _mean_cell(
    place: tuple[str, str, str], by_run: pd.Series, target: Target, tolerance: float
) -> Cell:
    """The mean over the runs, at a table, row and column."""
    # With fewer runs than the paper, it must span as many standard errors.
    tolerance *= np.sqrt(max(_PAPER_RUNS / len(by_run), 1))
    return Cell(*place, by_run.mean(), by_run.sem(), target, tolerance)


def _error_cells(table: str, setting: _Setting, runs: pd.DataFrame) -> Iterator[Cell]:
    row = f"{setting.process}; n = {setting.length}"
    for quantity in QUANTITIES:
        place = table, row, f"{setting.decay}: {quantity}"
        target = error_target(setting.process, setting.length, setting.decay, quantity)
        yield _mean_cell(place, runs[quantity], target, _tolerance(setting, quantity))


def _tolerance(setting: _Setting, quantity: str) -> float:
    """For 100 runs. It is fixed, so that a fault cannot widen it by adding scatter."""
    if quantity.startswith("PVE"):
        return 0.06
    if quantity == "MSE_b" and setting.ar == (0.0, 0.8):
        # BKR predicts the mean here. Its MSE is then the curves' variance, which
        # changes much from one random operator to the next.
        return 0.25
    return 0.2 if setting.length == 200 else 0.1


def _order_cells(setting: _Setting, runs: pd.DataFrame) -> Iterator[Cell]:
    for method, column in (("fFPE", "p_a"), ("BKR", "p_b")):
        row = f"{setting.process}; {method}"
        for order in range(4):
            place = "6.2", row, f"n = {setting.length}: p = {order}"
            target = order_target(setting.process, setting.length, method, order)
            yield _mean_cell(place, 100.0 * (runs[column] == order), target, 20)
