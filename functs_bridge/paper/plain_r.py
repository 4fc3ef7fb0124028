"""Table 7.1 from r_scripts/reference.R, which shares no code with the package."""

from typing import Any

import numpy as np
import pandas as pd

from ..curves import Curves
from ..evaluation.reference import Stages, Table, run_reference
from .published import BLOCKS

_TRAINING, _TEST = 100, 15
_DESIGN = {"n_basis": 10, "test": _TEST, "horizon": 1}
_FPE = {"predictor": "var", "max_order": 5, "max_components": 10, "search": "lm"}
_METHODS: dict[str, dict[str, Any]] = {
    "FPE": _FPE,
    "BKR": {"predictor": "bkr", "reestimate": "no"},
    "FPEX": _FPE,
}
_TEMPERATURE = {"n_basis": 10, "n_components": 2, "lag": 1}


def table_7_1_in_r(pm10: Curves, temperature: Curves | None) -> pd.DataFrame:
    """Compute Table 7.1 in plain R, with the methods as the paper's text defines them.

    Parameters
    ----------
    pm10 : Curves
        The square roots of PM10 on the study's 175 days, less their weekday means.
    temperature : Curves or None
        The temperature difference on the same days. None leaves FPEX out.

    Returns
    -------
    DataFrame
        One row for each block k. The columns are (method, quantity): the methods
        "FPE", "BKR" and "FPEX", each with "p", "d", "MSE" and "MED", and "fFPE" for
        the two that it chooses.

    Raises
    ------
    RError
        If the script stops.
    """
    methods = [name for name in _METHODS if name != "FPEX" or temperature is not None]
    tables = {}
    for block in BLOCKS:
        for method in methods:
            covariates = []
            if method == "FPEX" and temperature is not None:
                covariates.append(Table(_days(temperature, block), _TEMPERATURE))
            settings = _DESIGN | _METHODS[method]
            tables[block, method] = Table(_days(pm10, block), settings, covariates)
    rows: dict[int, dict[tuple[str, str], float]] = {block: {} for block in BLOCKS}
    for (block, method), stages in zip(tables, run_reference(list(tables.values()))):
        rows[block] |= {(method, name): x for name, x in _quantities(stages).items()}
    table = pd.DataFrame.from_dict(rows, orient="index")
    return table.rename_axis(index="k", columns=["method", "quantity"])


def _days(curves: Curves, block: int) -> pd.DataFrame:
    """A block's training and test curves."""
    values = curves.values[block : block + _TRAINING + _TEST]
    return pd.DataFrame(values, columns=curves.grid)


def _quantities(stages: Stages) -> dict[str, float]:
    order, dimension = map(int, stages["choice"][0])
    errors = stages["errors"]
    found = {"p": order, "d": dimension, "MSE": errors.mean(), "MED": np.median(errors)}
    if "ffpe" in stages:
        found["fFPE"] = stages["ffpe"][order, dimension - 1]
    return found
