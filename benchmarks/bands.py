"""How often the bands hold the next curve of a FAR(1) process."""

from functools import partial

import numpy as np

import functs_bridge as fb
from functs_bridge.utils.parallel import run_tasks

from .support import header, row

LEVELS = (80, 90, 95)
BANDS = ("uniform", "asymmetric", "paper", "pointwise")
RUNS = 4000


def covered(count: int, engine: str, seed: int) -> list[list[float]]:
    """For each band and level: 1 if it holds the curve, or its share of points."""
    curves = fb.simulate(count + 1, ar=0.8, grid=48, seed=seed)
    fit, actual = fb.Model(engine=engine).fit(curves[:count]), curves.values[-1]
    shares = []
    for band in BANDS:
        forecast = fit.forecast(level=LEVELS, band=band)
        edges = [(forecast.lower(x).values, forecast.upper(x).values) for x in LEVELS]
        inside = [(lower <= actual) & (actual <= upper) for lower, upper in edges]
        shares.append([x.mean() if band == "pointwise" else x.all() for x in inside])
    return shares


def main() -> None:
    header("Curves", "Band", *(f"{level}%" for level in LEVELS))
    for count in (100, 200):
        task = partial(covered, count, "numpy")
        runs = run_tasks(task, range(RUNS), -1, "Simulating")
        for band, shares in zip(BANDS, np.mean(runs, axis=0)):
            row(count, band, *(f"{100 * share:.1f}" for share in shares))
