"""What contributions cost, in point forecasts, as the covariates grow in number."""

from collections.abc import Callable

import numpy as np
import pandas as pd

import functs_bridge as fb

from .support import header, processor_seconds, row

COUNTS = (2, 5, 10, 20)


def main() -> None:
    load = fb.datasets.adelaide_demand()[:366]
    noise = np.random.default_rng(0).normal(size=(len(load), max(COUNTS)))
    table = pd.DataFrame(noise, load.index).add_prefix("x")
    header("Predictor", *(f"{count} covariates" for count in COUNTS))
    for predictor in (fb.VAR(), fb.Ridge(), fb.Auto()):
        model = fb.Model(predictor, transform="log", outliers="keep", engine="numpy")
        cells = []
        for count in COUNTS:
            given = {x: fb.Covariate(table[x], lag=0) for x in table.columns[:count]}
            fit = model.fit(load[:-1], given)
            cost = least_seconds(fit.contributions)
            ratio = cost / least_seconds(fit.forecast)
            cells.append(f"{ratio:.1f} ({1000 * cost:.0f} ms)")
        row(type(predictor).__name__, *cells)


def least_seconds(work: Callable[[], object]) -> float:
    return min(processor_seconds(work) for _ in range(5))
