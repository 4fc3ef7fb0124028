"""Write one saved model for each predictor, and its forecast, into a folder.

Run it for each new format version or predictor. Files that exist stay as they are.
"""

import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import functs_bridge as fb


def with_every_option() -> fb.Fit:
    """A fit with an annual cycle, holidays, bounds, a scale and a dropped reading."""
    values = 20 + fb.simulate(400, ar=0.7 * np.eye(3), grid=6, seed=3).values
    values[200, 3] = -999
    model = fb.Model(
        transform="asinh",
        season=("weekday", "year"),
        holidays=["2023-12-25", "2024-01-01", "2024-02-06"],
        bounds=(0, 100),
        outliers="drop",
    )
    return model.fit(fb.Curves(values, index=pd.date_range("2023-01-01", periods=400)))


def main(folder: Path) -> None:
    values = 20 + fb.simulate(63, ar=0.7 * np.eye(3), grid=6, seed=0).values
    values[10], values[20, 2] = np.nan, np.nan
    stamps = pd.Timestamp("2024-01-01") + pd.to_timedelta(4 * np.arange(378), unit="h")
    days = fb.Curves.from_series(pd.Series(values.ravel(), stamps)[:360])
    years = fb.Curves(values[:60], [1, 2, 3, 5, 8, 13], range(1960, 2020))
    wind = fb.Curves(fb.simulate(63, grid=5, seed=1).values, index=stamps[::6])
    outside = {
        "wind": fb.Covariate(wind, 0, n_components=2),
        "gust": fb.Covariate(wind.to_frame().iloc[:, :2] ** 3, nonlinear=True),
    }
    fits = {
        "var": fb.Model(transform="sqrt", season="weekday").fit(days),
        "var-covariates": fb.Model(fb.VAR(1, 2)).fit(days, outside),
        "yule-walker": fb.Model(fb.VAR(method="yule-walker"), season=3).fit(years),
        "bosq": fb.Model(fb.Bosq(2), basis=fb.Fourier(3)).fit(days),
        "bkr": fb.Model(fb.BKR(), basis=fb.BSpline(4)).fit(years),
        "innovations": fb.Model(fb.Innovations(), transform="log").fit(days),
        "scorewise": fb.Model(fb.Scorewise(), basis=fb.BSpline(5, 4, 1e-4)).fit(days),
        "ets": fb.Model(fb.Scorewise("ets", n_components=2)).fit(years),
        "kernel": fb.Model(fb.Kernel()).fit(days),
        "ridge": fb.Model(fb.Ridge()).fit(days, outside),
        "naive": fb.Model(fb.Naive()).fit(days),
        "mean": fb.Model(fb.Mean()).fit(years),
        "drift": fb.Model(fb.Drift()).fit(years),
        "arima": fb.Model(fb.Scorewise("arima", n_components=2)).fit(years),
        # Auto needs a longer history to hold its trees and networks.
        "auto": fb.Model(fb.Auto()).fit(fb.simulate(130, ar=0.7, grid=6, seed=2)),
        "auto-short": fb.Model(fb.Auto("absolute")).fit(
            days, {"wind": outside["wind"]}
        ),
        "options": with_every_option(),
        "in-progress": fb.Model(season="weekday").fit(
            fb.Curves.from_series(pd.Series(values.ravel(), stamps)[:363])
        ),
    }
    folder.mkdir(exist_ok=True)
    record = folder / "forecasts.json"
    expected = json.loads(record.read_text()) if record.exists() else {}
    for name, fit in fits.items():
        if name in expected:
            continue
        fit.save(folder / f"{name}.fb")
        mean = fit.forecast(2).mean
        expected[name] = {
            "labels": list(map(str, mean.index)),
            "mean": mean.values.tolist(),
        }
    record.write_text(json.dumps(expected) + "\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
