"""Tomorrow's deciles from a short history, beside those of a pretrained model.

`Auto` is also compared with release 1.2.0, whose deciles come from its paths.
docs/developing/contributing.md says where to get the data.
"""

import os
import time
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import functs_bridge as fb

from .support import header, in_release, row

LENGTHS = (28, 56, 112, 340)
N_ORIGINS, STRIDE = 36, 5
LONG, REFIT = 340, 6  # This length is fitted at every sixth origin, and else updated.
DECILES = np.arange(1, 10) / 10
PREDICTORS = {
    "Auto": fb.Auto(loss="absolute"),
    "Ridge": fb.Ridge(),
    "Last week": fb.Naive(lag=7),
}
# The deciles' loss of Chronos-2 (amazon/chronos-2, through chronos-forecasting 3.0.0
# with its defaults) on the same days, by the length of the history. This benchmark does
# not run it. It may have been trained on some of these series.
CHRONOS = {
    "Adelaide demand": {56: 30.906, 340: 32.793},
    "Adelaide temperature": {56: 0.87805, 340: 0.89567},
    "DEOK load": {56: 57.141, 340: 57.515},
    "Münster NO₂": {56: 1.5798, 340: 1.6339},
    "Nord Pool prices": {56: 0.89073, 340: 0.89928},
    "ETTh1 HUFL": {56: 1.1072, 340: 1.0837},
}


def all_series() -> dict[str, fb.Curves]:
    """The first days of each series, with gaps interpolated along the record."""
    series = {
        "Adelaide demand": fb.datasets.adelaide_demand()[:1092],
        "Adelaide temperature": fb.datasets.adelaide_temperature()[:1092],
    }
    folder = os.environ.get("FUNCTS_BRIDGE_OUTSIDE_DATA")
    if folder is None:
        print("Adelaide only: see Outside data in docs/developing/contributing.md.")
        return series
    files, data = Path(folder, "files"), Path(folder, "data")
    no2 = "Nitrogen dioxide (NO₂) One hour average in µg/m³"
    series |= {
        "DEOK load": fb.read_curves(files / "pjm_DEOK_hourly.csv")[:1092],
        "Münster NO₂": fb.read_curves(files / "muenster_2022_2023.csv", value=no2)[
            :730
        ],
        "Nord Pool prices": read_column(data / "prices" / "NP.csv", "OT")[:1092],
        "ETTh1 HUFL": read_column(data / "ETTh1.csv", "HUFL")[:600],
    }
    return {title: interpolated(curves) for title, curves in series.items()}


def read_column(path: Path, name: str) -> fb.Curves:
    table = pd.read_csv(path, index_col="date", parse_dates=True)
    return fb.Curves.from_series(table[name])


def interpolated(curves: fb.Curves) -> fb.Curves:
    record = pd.Series(curves.values.ravel()).interpolate(limit_direction="both")
    values = record.to_numpy().reshape(curves.values.shape)
    return fb.Curves(values, curves.grid, curves.index)


def origins_of(curves: fb.Curves) -> range:
    """The rows that are forecast: the last, and every fifth before it."""
    return range(len(curves) - 1 - STRIDE * (N_ORIGINS - 1), len(curves), STRIDE)


def fits_of(model: fb.Model, curves: fb.Curves, length: int) -> Iterator[fb.Fit]:
    for count, origin in enumerate(origins_of(curves)):
        if length < LONG or count % REFIT == 0:
            fit = model.fit(curves[origin - length : origin])
        else:
            fit = fit.update(curves[origin - STRIDE : origin])
        yield fit


def score(
    predictor: fb.Predictor, curves: fb.Curves, length: int, by_paths: bool = False
) -> np.ndarray:
    """The deciles' loss, the median's MAE, the 80% coverage and a forecast's time."""
    model = fb.Model(predictor, outliers="keep", engine="numpy")
    start, deciles = time.process_time(), []
    for fit in fits_of(model, curves, length):
        forecast = fit.simulate(seed=0) if by_paths else fit.forecast(quantiles=DECILES)
        deciles.append([forecast.quantile(share).iloc[0] for share in DECILES])
    seconds = (time.process_time() - start) / N_ORIGINS
    errors = curves.values[origins_of(curves), None] - np.array(deciles)
    pinball = errors * (DECILES[:, None] - (errors < 0))
    inside = (errors[:, 0] >= 0) & (errors[:, -1] <= 0)
    return np.array([pinball.mean(), abs(errors[:, 4]).mean(), inside.mean(), seconds])


def report(series: dict[str, fb.Curves], length: int) -> None:
    columns = "Deciles' loss", "Over Chronos-2's", "MAE", "In the 80%", "Seconds"
    header(f"{length} days", "Predictor", *columns)
    peer = np.array([CHRONOS[title].get(length, np.nan) for title in series])
    for name, predictor in PREDICTORS.items():
        scores = np.array([score(predictor, each, length) for each in series.values()])
        for title, own, baseline in zip(series, scores, peer):
            row(title, name, *cells(*own, baseline))
        means = *geometric_mean(scores[:, :2]), *scores[:, 2:].mean(axis=0)
        row("All", name, *cells(*means, geometric_mean(peer)))


def score_auto(length: int, by_paths: bool) -> np.ndarray:
    """`score` for each series, after a first fit that loads the libraries."""
    warnings.simplefilter("ignore", fb.DataWarning)
    auto, series = PREDICTORS["Auto"], list(all_series().values())
    fb.Model(auto, engine="numpy").fit(series[0][:length])
    return np.array([score(auto, each, length, by_paths) for each in series])


def compare_with_release(titles: list[str], length: int) -> None:
    ratios = score_auto(length, False) / in_release(score_auto, length, True)
    header(f"`Auto` over 1.2.0's, {length} days", "Deciles' loss", "MAE", "Seconds")
    for title, own in zip([*titles, "All"], [*ratios, geometric_mean(ratios)]):
        row(title, *(f"{ratio:.3f}" for ratio in own[[0, 1, 3]]))


def cells(
    loss: float, error: float, coverage: float, seconds: float, baseline: float
) -> list[str]:
    ratio = "" if np.isnan(baseline) else f"{loss / baseline:.3f}"
    return [f"{loss:.5g}", ratio, f"{error:.5g}", f"{coverage:.1%}", f"{seconds:.3f}"]


def geometric_mean(values: np.ndarray) -> np.ndarray:
    return np.exp(np.log(values).mean(axis=0))


def main() -> None:
    print("Chronos-2's losses are stated figures: this benchmark does not run it.")
    print("In the rows for all series, the losses and the MAE are geometric means.")
    series = all_series()
    for length in LENGTHS:
        report(series, length)
    for length in (56, LONG):
        compare_with_release(list(series), length)
