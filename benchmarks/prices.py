"""Auto on the open benchmark of day-ahead electricity prices (Lago and others, 2021).

docs/auto.md says where to get the data.
"""

import os
from pathlib import Path

import numpy as np
import pandas as pd

import functs_bridge as fb

from .support import header, row

N_TEST, REFIT = 728, 56
# The mean absolute errors of the published forecasts of the LEAR and DNN ensembles,
# from github.com/jeslago/epftoolbox. Both were refitted every day.
PUBLISHED = {"NP": (1.738, 1.683), "PJM": (3.013, 2.862), "DE": (3.609, 3.413)}


def main() -> None:
    folder = os.environ.get("FUNCTS_BRIDGE_OUTSIDE_DATA")
    if folder is None:
        print("Not run: set FUNCTS_BRIDGE_OUTSIDE_DATA, as docs/auto.md describes.")
        return
    header("Market", "Auto", "LEAR ensemble", "DNN ensemble", "Over LEAR", "Over DNN")
    ratios = []
    for market, published in PUBLISHED.items():
        error = mean_absolute_error(Path(folder, "data", "prices", f"{market}.csv"))
        ratios.append(error / np.array(published))
        row(market, *(f"{value:.3f}" for value in (error, *published, *ratios[-1])))
    means = np.exp(np.log(ratios).mean(axis=0))
    row("Geometric mean", "", "", "", *(f"{mean:.3f}" for mean in means))


def mean_absolute_error(path: Path) -> float:
    """Auto's, one day ahead over the market's last two years."""
    table = pd.read_csv(path, index_col="date", parse_dates=True)
    columns = {name: fb.Curves.from_series(table[name]) for name in table}
    prices = columns.pop("OT")
    result = fb.backtest(
        prices,
        {"Auto": fb.Model(fb.Auto(loss="absolute"), transform="asinh")},
        N_TEST,
        refit=REFIT,
        covariates={name: fb.Covariate(x, lag=0) for name, x in columns.items()},
        n_jobs=-1,
    )
    return float(result.summary().loc["Auto", "mae"])
