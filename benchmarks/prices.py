"""Auto on the open benchmark of day-ahead electricity prices (Lago and others, 2021).

docs/developing/contributing.md says where to get the data.
"""

from pathlib import Path

import numpy as np
import pandas as pd

import functs_bridge as fb

from .support import header, outside_data, row

N_TEST, REFIT = 728, 56
MODEL = fb.Model(fb.Auto(loss="absolute"), transform="asinh")
# The mean absolute errors of the published forecasts of the LEAR and DNN ensembles,
# from github.com/jeslago/epftoolbox. Both were refitted every day.
PUBLISHED = {"NP": (1.738, 1.683), "PJM": (3.013, 2.862), "DE": (3.609, 3.413)}


def main() -> None:
    if (folder := outside_data("prices")) is None:
        return
    header("Market", "Auto", "LEAR ensemble", "DNN ensemble", "Over LEAR", "Over DNN")
    ratios = []
    for market, published in PUBLISHED.items():
        error = mean_absolute_error(folder / f"{market}.csv")
        ratios.append(error / np.array(published))
        row(market, *(f"{value:.3f}" for value in (error, *published, *ratios[-1])))
    means = np.exp(np.log(ratios).mean(axis=0))
    row("Geometric mean", "", "", "", *(f"{mean:.3f}" for mean in means))


def read_market(path: Path) -> tuple[fb.Curves, dict[str, fb.Covariate]]:
    """The prices, and the two forecasts that are known a day ahead."""
    table = pd.read_csv(path, index_col="date", parse_dates=True)
    columns = {name: fb.Curves.from_series(table[name]) for name in table}
    prices = columns.pop("OT")
    return prices, {name: fb.Covariate(x, lag=0) for name, x in columns.items()}


def mean_absolute_error(path: Path) -> float:
    """Auto's, one day ahead over the market's last two years."""
    prices, covariates = read_market(path)
    result = fb.backtest(
        prices, {"Auto": MODEL}, N_TEST, refit=REFIT, covariates=covariates, n_jobs=-1
    )
    return float(result.summary().loc["Auto", "mae"])
