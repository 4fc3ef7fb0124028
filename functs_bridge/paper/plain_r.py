"""Table 7.1 from r_scripts/reference.R, which shares no code with the package."""

import numpy as np
import pandas as pd

from ..curves import Curves
from ..evaluation.validation import ReferenceInput, run_reference
from ..utils.arrays import Floats
from .blocks import TEST, block_at
from .published import BLOCKS

_DESIGN: dict[str, object] = {"n_basis": 10, "test": TEST, "horizon": 1}
_SEARCH = {"max_order": 5, "max_components": 10, "search": "lm"}
_FPE = _DESIGN | {"predictor": "var"} | _SEARCH
_BKR = _DESIGN | {"predictor": "bkr", "reestimate": "no"}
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
    inputs = {}
    for block in BLOCKS:
        days = block_at(pm10, block).to_frame()
        inputs[block, "FPE"] = ReferenceInput(days, _FPE)
        inputs[block, "BKR"] = ReferenceInput(days, _BKR)
        if temperature is not None:
            inversion = block_at(temperature, block).to_frame()
            covariates = [ReferenceInput(inversion, _TEMPERATURE)]
            inputs[block, "FPEX"] = ReferenceInput(days, _FPE, covariates)
    rows: dict[int, dict[tuple[str, str], float]] = {block: {} for block in BLOCKS}
    for (block, method), stages in zip(inputs, run_reference(list(inputs.values()))):
        rows[block] |= {(method, name): x for name, x in _quantities(stages).items()}
    table = pd.DataFrame.from_dict(rows, orient="index")
    return table.rename_axis(index="k", columns=["method", "quantity"])


def _quantities(stages: dict[str, Floats]) -> dict[str, float]:
    order, dimension = map(int, stages["choice"][0])
    errors = stages["errors"]
    found = {"p": order, "d": dimension, "MSE": errors.mean(), "MED": np.median(errors)}
    if "ffpe" in stages:
        found["fFPE"] = stages["ffpe"][order, dimension - 1]
    return found
