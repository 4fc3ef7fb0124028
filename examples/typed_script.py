"""A user's script. `./run lint` holds it to strict mypy."""

from pathlib import Path

import numpy as np

import functs_bridge as fb


def tomorrows_peak(history: fb.Curves, model: fb.Model) -> float:
    """The upper edge of tomorrow's 90% band, at its highest."""
    forecast: fb.Forecast = model.fit(history).forecast(h=1, level=[80, 90])
    return float(forecast.upper(90).to_numpy().max())


def main(folder: Path) -> None:
    pm10 = fb.datasets.pm10()
    model = fb.Model(fb.Ridge(), basis=fb.BSpline(10), transform="sqrt", engine="numpy")
    print(tomorrows_peak(pm10, model))

    daily_means = fb.Covariate(np.mean(pm10.values, axis=1), lag=2)
    fit = model.fit(pm10.values[:150], {"daily mean": daily_means})
    fit.update(pm10.values[150:].tolist(), revise=False).save(folder / "pm10.fb")
    print(fb.load(folder / "pm10.fb").summary())

    models = {"ridge": model, "naive": fb.Model(fb.Naive(), engine="numpy")}
    print(fb.backtest(pm10.to_frame(), models, n_test=5, level=90).summary())


if __name__ == "__main__":
    main(Path.cwd())
