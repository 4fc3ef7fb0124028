"""The peers' side of the benchmark `peers`. It runs in their own environment.

It takes a folder with tasks.json and an array for each task, and writes there each
set-up's forecasts and processor time. The set-ups follow the peers' own tutorials, with
24 hours read as one day of readings.
"""

import json
import sys
import time
import warnings
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd
from lightgbm import LGBMRegressor
from mlforecast import MLForecast
from mlforecast.lag_transforms import ExpandingMean, RollingMean
from mlforecast.target_transforms import Differences
from sklearn.linear_model import LinearRegression
from statsforecast import StatsForecast
from statsforecast.models import MSTL, AutoARIMA


def for_days(day: int, freq: str) -> dict:
    """Both peers' tutorials on electricity load, and mlforecast's walkthrough on M4."""

    def trees(differences: list, lags: list, dates: list, **options: int) -> MLForecast:
        return MLForecast(
            LGBMRegressor(verbosity=-1, n_jobs=1, **options),
            freq,
            lags=lags,
            lag_transforms={1: [ExpandingMean()], day: [RollingMean(2 * day)]},
            date_features=dates,
            target_transforms=[Differences(differences)],
        )

    mstl = MSTL([day, 7 * day], trend_forecaster=AutoARIMA())
    return {
        "statsforecast": StatsForecast([mstl], freq),
        "mlforecast": trees(
            [day, 7 * day], [1, day // 2, day], ["month", "hour", "dayofweek"]
        ),
        "mlforecast, walkthrough": trees([day], [1, day], ["hour"], num_leaves=512),
    }


def for_others(season: int, freq: str) -> dict:
    """Both peers' quick starts."""
    return {
        "statsforecast": StatsForecast([AutoARIMA(season_length=season)], freq),
        "mlforecast": MLForecast(
            LinearRegression(), freq, [season], target_transforms=[Differences([1])]
        ),
    }


def backtest(values: np.ndarray, task: dict) -> dict:
    """Each set-up's forecasts of the last of (series, curves, points), and its time."""
    count, _, points = values.shape
    freq = task["freq"]
    times = pd.date_range(task["start"], periods=values[0].size, freq=freq)
    table = pd.DataFrame(
        {
            "unique_id": np.repeat(np.arange(count), len(times)),
            "ds": np.tile(times, count),
            "y": values.ravel(),
        }
    )
    set_ups = for_days if freq.endswith("min") else for_others
    found = {}
    for name, peer in set_ups(points, freq).items():
        start = time.process_time()
        made = peer.cross_validation(
            df=table,
            h=points,
            step_size=points,
            n_windows=task["n_test"],
            refit=False,
        )
        seconds = time.process_time() - start
        made = made.sort_values(["unique_id", "ds"])
        observed = values[:, -task["n_test"] :].ravel()
        np.testing.assert_allclose(made["y"], observed, rtol=1e-6)
        (forecasts,) = made.drop(columns=["unique_id", "ds", "cutoff", "y"]).values.T
        found[name] = forecasts.reshape(count, -1, points).tolist(), seconds
    return found


def main(folder: Path) -> None:
    warnings.simplefilter("ignore")
    peers = ("statsforecast", "mlforecast", "lightgbm")
    print(", ".join(f"{name} {version(name)}" for name in peers), flush=True)
    # Numba compiles on first use, and that is not to be timed.
    noise = np.random.default_rng(0).normal(size=(1, 40, 4))
    for freq in ("360min", "QS"):
        backtest(noise, {"start": "2000-01-01", "freq": freq, "n_test": 2})
    tasks = json.loads((folder / "tasks.json").read_text())
    found = [backtest(np.load(folder / f"{i}.npy"), x) for i, x in enumerate(tasks)]
    (folder / "found.json").write_text(json.dumps(found))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
