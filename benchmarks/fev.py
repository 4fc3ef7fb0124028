"""fev-bench's three tasks on electricity prices: deciles for each of the last 20 days.

The score is twice the pinball loss, over the history's mean absolute change in 24
hours. Releases before 1.3 have no quantiles, and get only the column from paths.
"""

import inspect
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import functs_bridge as fb
from functs_bridge.utils.arrays import Floats

from .prices import MODEL, read_market
from .support import header, outside_data, row

N_TEST, N_PATHS = 20, 2000
DECILES = np.arange(1, 10) / 10
HAS_QUANTILES = "quantiles" in inspect.signature(fb.Fit.forecast).parameters
# From github.com/autogluon/fev. The seasonal naive's MASE checks the protocol.
PUBLISHED = pd.DataFrame(
    [[0.612, 0.658, 1.761], [0.375, 0.382, 0.581], [0.488, 0.491, 1.709]],
    index=["NP", "PJM", "DE"],
    columns=["TiRex-2", "Chronos-2", "Seasonal naive's MASE, as published"],
)


def main() -> None:
    if (folder := outside_data("prices")) is None:
        return
    table = pd.DataFrame({x: score_market(folder, x).mean() for x in PUBLISHED.index}).T
    table = table.join(PUBLISHED)
    table.loc["Geometric mean"] = np.exp(np.log(table).mean())
    header("Market", *table.columns)
    for market, scores in table.iterrows():
        row(market, *(f"{score:.3f}" for score in scores))


def score_market(folder: Path, market: str, n_test: int = N_TEST) -> pd.DataFrame:
    """The scaled losses of each test day."""
    prices, covariates = read_market(folder / f"{market}.csv")
    days = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fb.DataWarning)
        for day, deciles in forecast_deciles(prices, covariates, n_test):
            history, observed = prices.values[:day], prices.values[day]
            losses = {name: 2 * pinball(x, observed) for name, x in deciles.items()}
            losses["Seasonal naive's MASE"] = np.abs(observed - history[-1]).mean()
            days.append(pd.Series(losses) / np.abs(np.diff(history, axis=0)).mean())
    return pd.DataFrame(days)


def forecast_deciles(
    prices: fb.Curves, covariates: dict[str, fb.Covariate], n_test: int
) -> Iterator[tuple[int, dict[str, Floats]]]:
    """Each test day's row and its deciles, from one fit that is updated every day."""
    first = len(prices) - n_test
    fit = MODEL.fit(prices[:first], covariates)
    for day in range(first, len(prices)):
        if day > first:
            fit = fit.update(prices[day - 1 : day])
        sources = {"Auto, paths": fit.simulate(1, N_PATHS, seed=day)}
        if HAS_QUANTILES:
            sources["Auto, quantiles"] = fit.forecast(quantiles=DECILES)
        deciles = {
            name: np.vstack([source.quantile(share) for share in DECILES])
            for name, source in sources.items()
        }
        yield day, deciles


def pinball(deciles: Floats, observed: Floats) -> float:
    excess, shares = observed - deciles, DECILES[:, None]
    return float(np.maximum(shares * excess, (shares - 1) * excess).mean())
