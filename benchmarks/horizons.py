"""Auto up to 14 days ahead, beside the linear map that deep networks barely beat.

Both learn from all curves before the test period, and forecast from every third
midnight in it. Auto is updated between the origins.
docs/developing/contributing.md says where to get the data of ETTh1.
"""

import os
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

import functs_bridge as fb

from .accuracy import ADELAIDE_DAYS
from .support import header, row

DAYS, STRIDE, LEVEL = 14, 3, 90
PENALTY = 1e-4  # of the map, times the mean diagonal of its cross-products
COVERED_STEPS = (1, 7, 14)
N_PATHS = 500


class Record(NamedTuple):
    title: str
    channels: list[fb.Curves]
    n_test: int


def all_records() -> list[Record]:
    records = [
        Record(
            "Adelaide demand", [fb.datasets.adelaide_demand()[-ADELAIDE_DAYS:]], 182
        ),
        Record(
            "Adelaide temperature",
            [fb.datasets.adelaide_temperature()[-ADELAIDE_DAYS:]],
            182,
        ),
    ]
    folder = os.environ.get("FUNCTS_BRIDGE_OUTSIDE_DATA")
    if folder is None:
        print("No ETTh1: see Outside data in docs/developing/contributing.md.")
        return records
    path = Path(folder, "data", "ETTh1.csv")
    table = pd.read_csv(path, index_col="date", parse_dates=True)[: 600 * 24]
    first_year = table[: 360 * 24]
    table = (table - first_year.mean()) / first_year.std()
    channels = [fb.Curves.from_series(table[name]) for name in table]
    return [Record("ETTh1", channels, 120), *records]


def main() -> None:
    records = all_records()
    header("MSE over the map's", "All steps", *map(str, range(1, DAYS + 1)))
    coverages = []
    for record in records:
        results = [auto_results(curves, record.n_test) for curves in record.channels]
        errors, *coverage = np.mean(results, axis=0)
        baseline = map_errors(record)
        ratios = (f"{ratio:.2f}" for ratio in errors / baseline)
        row(record.title, f"{errors.sum() / baseline.sum():.3f}", *ratios)
        coverages.append(coverage)
    kinds = [(kind, step) for kind in ("Band", "Paths") for step in COVERED_STEPS]
    header(f"Within the {LEVEL}% interval", *(f"{x}, step {step}" for x, step in kinds))
    for record, both in zip(records, coverages):
        shares = (each[step - 1] for each in both for step in COVERED_STEPS)
        row(record.title, *(f"{share:.1%}" for share in shares))


def origins_of(curves: fb.Curves, n_test: int) -> range:
    return range(len(curves) - n_test, len(curves) - DAYS + 1, STRIDE)


def auto_results(curves: fb.Curves, n_test: int) -> np.ndarray:
    """By step: the MSE, and the coverage of the pointwise band and of the paths."""
    fit = fb.Model(fb.Auto(), outliers="keep").fit(curves[:-n_test])
    tail, results = (1 - LEVEL / 100) / 2, []
    for origin in origins_of(curves, n_test):
        if origin > len(fit.curves):
            fit = fit.update(curves[len(fit.curves) : origin])
        observed = curves.values[origin : origin + DAYS]
        forecast = fit.forecast(DAYS, LEVEL, band="pointwise")
        paths = fit.simulate(DAYS, N_PATHS, seed=origin)
        intervals = (
            (forecast.lower(LEVEL), forecast.upper(LEVEL)),
            (paths.quantile(tail), paths.quantile(1 - tail)),
        )
        inside = [(low <= observed) & (observed <= high) for low, high in intervals]
        results.append([(forecast.mean - observed) ** 2, *inside])
    return np.array(results, dtype=float).mean(axis=(0, 3))


def map_errors(record: Record) -> np.ndarray:
    """By step, the MSE of one ridge map from the last 14 days to the next 14.

    Both are less the last 14 days' mean. The map learns from all channels together, and
    from the windows that start at every reading.
    """
    width = DAYS * len(record.channels[0].grid)
    products = np.zeros((width, 2 * width))
    for curves in record.channels:
        readings = curves.values[: -record.n_test].ravel()
        windows = centred(sliding_window_view(readings, 2 * width))
        products += windows[:, :width].T @ windows
    gram, moments = np.hsplit(products, 2)
    penalty = PENALTY * gram.diagonal().mean()
    slopes = np.linalg.solve(gram + penalty * np.eye(width), moments)
    windows = [
        curves.values[origin - DAYS : origin + DAYS].ravel()
        for curves in record.channels
        for origin in origins_of(curves, record.n_test)
    ]
    past, future = np.hsplit(centred(np.array(windows)), 2)
    errors = (future - past @ slopes).reshape(len(past), DAYS, -1)
    return np.mean(errors**2, axis=(0, 2))


def centred(windows: np.ndarray) -> np.ndarray:
    """Each window less the mean of its first half."""
    return windows - windows[:, : windows.shape[1] // 2].mean(axis=1, keepdims=True)
