"""Section 6.2: forecasting the scores together, against one by one."""

from functools import partial

import numpy as np

from ..predictors import VAR, Scorewise
from ..simulation import Process
from ..utils.arrays import Floats
from ..utils.parallel import run_tasks
from .cells import Cell, Picture, Study
from .monte_carlo import POINTS, MonteCarlo, compare
from .published import MEDIAN_RATIO

_PAPER_RUNS = 1000
_LENGTH = 200
_OPERATORS = {
    "Psi(1)": [[-0.05, -0.23, 0.76], [0.80, -0.05, 0.04], [0.04, 0.76, 0.23]],
    "Psi(2)": [[0.8, 0.0, 0.0], [0.0, 0.8, 0.0], [0.0, 0.0, 0.8]],
}
_METHOD = (
    "{runs:,} runs of 200 FAR(1) curves on 3 Fourier functions for each operator: "
    "Psi(1) turns the scores into one another, and Psi(2) is 0.8 times the "
    "identity. Both methods are fitted on 180 curves and forecast 20. The vector "
    "method chooses p and d by fFPE, and the scalar method is given the true p = 1 "
    "and d = 3."
)


def study(setup: MonteCarlo) -> Study:
    """The ratios of the two methods' errors, and the scores' autocorrelations."""
    runs, names = setup.runs or _PAPER_RUNS, list(_OPERATORS)
    tasks = [(name, run) for run in range(runs) for name in names]
    found = run_tasks(partial(_ratio, setup), tasks, setup.n_jobs, "Scalar method")
    ratios = dict(zip(names, np.reshape(found, (runs, len(names))).T))
    cells = [_median_cell(name, values) for name, values in ratios.items()]
    pictures = (
        Picture(
            "scalar_autocorrelation",
            "The population auto- and cross-correlations of the three scores under "
            "Psi(1). The scalar method sees only the panels on the diagonal.",
            (_score_correlations(_process("Psi(1)"), 10),),
        ),
        Picture(
            "scalar_ratios",
            "The MSE of the vector method over that of the scalar method, run by run.",
            (ratios,),
        ),
    )
    captions = {"ratios": "The MSE of the vector method over the scalar method's."}
    title, method = "Section 6.2: the scalar method", _METHOD.format(runs=runs)
    return Study(title, method, captions, cells, pictures)


def _process(name: str) -> Process:
    return Process(_OPERATORS[name], sigma=[1, 1, 1])


def _ratio(setup: MonteCarlo, task: tuple[str, int]) -> float:
    curves = _process(task[0]).simulate(_LENGTH, grid=POINTS, seed=setup.stream(*task))
    predictors = {
        "vector": VAR(max_order=3, max_components=3),
        "scalar": Scorewise(order=1, n_components=3),
    }
    found = compare(curves, predictors, 3, setup.engine)
    return found["vector"][1] / found["scalar"][1]


def _median_cell(name: str, ratios: Floats) -> Cell:
    """Its error is half the span of the order statistics one sd either side."""
    step = 0.5 / np.sqrt(len(ratios))
    error = float(np.ptp(np.quantile(ratios, [0.5 - step, 0.5 + step])) / 2)
    median = float(np.median(ratios))
    return Cell("ratios", name, "median", median, error, MEDIAN_RATIO, np.nan)


def _score_correlations(process: Process, lags: int) -> Floats:
    """corr(score i at k + lag, score j at k), as (lag, i, j)."""
    variances, axes = np.linalg.eigh(process.autocovariance())
    # Eigenvectors come with arbitrary signs.
    axes *= np.sign(axes[np.abs(axes).argmax(axis=0), np.arange(len(axes))])
    standard = (axes / np.sqrt(variances))[:, ::-1]
    covariances = np.array([process.autocovariance(lag) for lag in range(lags + 1)])
    correlations: Floats = standard.T @ covariances @ standard
    return correlations
