"""What a backtest costs more when its forecasts are issued at ten in the morning."""

from functools import partial

import numpy as np

import functs_bridge as fb

from .support import header, row, seconds

RUNS = {
    "`Model()`": (fb.Model(outliers="keep"), {}),
    "`Model()`, `refit=28`": (fb.Model(outliers="keep"), {"refit": 28}),
    "`Ridge`, `refit=28`": (fb.Model(fb.Ridge(), outliers="keep"), {"refit": 28}),
    "`Ridge`, `refit=28`, `level=90`": (
        fb.Model(fb.Ridge(), outliers="keep"),
        {"refit": 28, "level": 90},
    ),
    "`Ridge`": (fb.Model(fb.Ridge(), outliers="keep"), {}),
    "`Model(engine='numpy')`": (fb.Model(engine="numpy", outliers="keep"), {}),
}


def main() -> None:
    demand = fb.datasets.adelaide_demand()[-365:]
    header("28 days of demand", "Seconds", "Issued at 10:00", "Ratio")
    for name, (model, options) in RUNS.items():
        run = partial(fb.backtest, demand, {"m": model}, 28, **options)
        pairs = [
            [seconds(partial(run, issued_at=time)) for time in (None, "10:00")]
            for _ in range(4)
        ]
        plain, issued = np.min(pairs, axis=0)
        row(name, f"{plain:.2f}", f"{issued:.2f}", f"{issued / plain:.1f}")
