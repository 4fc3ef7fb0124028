"""The M4 competition's 414 hourly series, 48 hours ahead, beside its entries.

The test data was public years before this package was written. So this is a check, and
no setting may be chosen by it.
docs/developing/contributing.md says where to get the data.
"""

import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import functs_bridge as fb
from functs_bridge.utils.arrays import Floats

from .support import header, outside_data, row

HOURS, LEVEL = 24, 95
# From "Evaluation and Ranks.xlsx" in github.com/Mcompetitions/M4-methods.
NAIVE2_SMAPE, NAIVE2_MASE = 18.383, 2.395
PUBLISHED = {
    "Seasonal naive, as published": ("13.912", "1.193", "0.627", ""),
    "Best on these series: Doornik, Castle, Hendry": (
        "8.913",
        "0.801",
        "0.410",
        "6.139",
    ),
    "Overall winner: Smyl": ("9.328", "0.893", "0.440", "7.928"),
}
MODELS = {
    "Model(Naive())": fb.Model(fb.Naive(), season=None, engine="numpy"),
    "Model()": fb.Model(engine="numpy"),
    "Model(Ridge())": fb.Model(fb.Ridge(), engine="numpy"),
}


def main() -> None:
    if (folder := outside_data("m4")) is None:
        return
    histories = read_series(folder / "Hourly-train.csv.gz")
    futures = read_series(folder / "Hourly-test.csv.gz")
    header("Method", "sMAPE", "MASE", "OWA", "MSIS at 95%", "Processor time")
    for name, figures in PUBLISHED.items():
        row(name, *figures, "")
    for name, model in MODELS.items():
        start = time.process_time()
        scores = [score_series(model, *pair) for pair in zip(histories, futures)]
        seconds = time.process_time() - start
        smape, mase, msis = np.mean(scores, axis=0)
        owa = (smape / NAIVE2_SMAPE + mase / NAIVE2_MASE) / 2
        refused = np.isnan(scores)[:, 2].sum()
        band = f"{refused} series get no band" if refused else f"{msis:.3f}"
        row(name, *(f"{x:.3f}" for x in (smape, mase, owa)), band, f"{seconds:.0f} s")


def read_series(path: Path) -> list[Floats]:
    return [x[~np.isnan(x)] for x in pd.read_csv(path, index_col=0).to_numpy(float)]


def score_series(model: fb.Model, history: Floats, future: Floats) -> list[float]:
    """The competition's sMAPE, MASE and MSIS. The last is NaN if a band is refused."""
    mean, lower, upper = forecast_two_days(model, history)
    errors = np.abs(mean - future)
    misses = np.maximum(lower - future, 0) + np.maximum(future - upper, 0)
    interval_scores = upper - lower + 2 * misses / (1 - LEVEL / 100)
    scale = np.mean(np.abs(history[HOURS:] - history[:-HOURS]))
    smape = np.mean(200 * errors / (np.abs(mean) + np.abs(future)))
    return [smape, errors.mean() / scale, interval_scores.mean() / scale]


def forecast_two_days(model: fb.Model, history: Floats) -> list[Floats]:
    """The mean and the band's edges. M4 gives no dates, so any consecutive ones do."""
    days = history[len(history) % HOURS :].reshape(-1, HOURS)
    curves = fb.Curves(days, index=pd.date_range("2024-01-01", periods=len(days)))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fb.DataWarning)
        fit = model.fit(curves)
        try:
            made = fit.forecast(2, LEVEL, band="pointwise")
            tables = [made.mean, made.lower(LEVEL), made.upper(LEVEL)]
        except fb.DataError:  # too few past errors
            mean = fit.forecast(2).mean
            tables = [mean, mean * np.nan, mean * np.nan]
    return [table.to_numpy().ravel() for table in tables]
