"""fev-bench's three tasks on electricity prices: deciles for each of the last 20 days.

The score is twice the pinball loss, over the history's mean absolute change in 24
hours. Twenty days are few, so release 1.2.0's paths are compared on more.
"""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import functs_bridge as fb
from functs_bridge.utils.arrays import Floats

from .prices import MODEL, read_market
from .support import header, in_release, outside_data, row

N_TEST, N_COMPARED, N_PATHS = 20, 120, 2000
DECILES = np.arange(1, 10) / 10
# From github.com/autogluon/fev. The seasonal naive's MASE checks the protocol.
PUBLISHED = pd.DataFrame(
    [[0.612, 0.658, 1.761], [0.375, 0.382, 0.581], [0.488, 0.491, 1.709]],
    index=["NP", "PJM", "DE"],
    columns=["TiRex-2", "Chronos-2", "Seasonal naive's MASE, as published"],
)


def main() -> None:
    if (folder := outside_data("prices")) is None:
        return
    losses = {x: pd.DataFrame(score_market(folder, x)).mean() for x in PUBLISHED.index}
    table = pd.DataFrame(losses).T.join(PUBLISHED)
    table.loc["Geometric mean"] = np.exp(np.log(table).mean())
    header("Market", *table.columns)
    for market, scores in table.iterrows():
        row(market, *(f"{score:.3f}" for score in scores))
    header(f"Last {N_COMPARED} days", "Quantiles", "Paths of 1.2.0", "Ratio")
    for market in PUBLISHED.index:
        now = score_market(folder, market, N_COMPARED)["Auto"].mean()
        then = in_release(score_market, folder, market, N_COMPARED, True)["Auto"]
        row(market, f"{now:.3f}", f"{then.mean():.3f}", f"{now / then.mean():.3f}")


def score_market(
    folder: Path, market: str, n_test: int = N_TEST, by_paths: bool = False
) -> dict[str, Floats]:
    """The scaled losses of each test day, from one fit that is updated every day."""
    prices, covariates = read_market(folder / f"{market}.csv")
    first, losses = len(prices) - n_test, []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fb.DataWarning)
        fit = MODEL.fit(prices[:first], covariates)
        for day in range(first, len(prices)):
            if day > first:
                fit = fit.update(prices[day - 1 : day])
            if by_paths:
                forecast = fit.simulate(1, N_PATHS, seed=day)
            else:
                forecast = fit.forecast(quantiles=DECILES)
            deciles = np.vstack([forecast.quantile(share) for share in DECILES])
            history, observed = prices.values[:day], prices.values[day]
            scale = np.abs(np.diff(history, axis=0)).mean()
            naive = np.abs(observed - history[-1]).mean()
            losses.append([2 * pinball(deciles, observed) / scale, naive / scale])
    return dict(zip(("Auto", "Seasonal naive's MASE"), np.transpose(losses)))


def pinball(deciles: Floats, observed: Floats) -> float:
    excess, shares = observed - deciles, DECILES[:, None]
    return float(np.maximum(shares * excess, (shares - 1) * excess).mean())
