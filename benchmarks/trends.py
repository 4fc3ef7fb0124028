"""Forecasts of trending curves, twenty years ahead."""

import warnings

import numpy as np

import functs_bridge as fb
from functs_bridge.r.curves import read_dataset
from functs_bridge.utils.arrays import Floats

from .support import header, row

PREDICTORS = {
    "Drift": fb.Drift(),
    "ARIMA": fb.Scorewise("arima"),
    "Ridge": fb.Ridge(),
    "VAR": fb.VAR(),
    "Naive": fb.Naive(),
}
WITH_BANDS = ("Drift", "ARIMA")  # the others have too few past errors for one
YEARS = 20


def far_ahead(
    predictor: fb.Predictor, spans: list[Floats], band: bool = True
) -> tuple[float, float]:
    """The MSE over each span's last years, and the points within the 80% band in %."""
    model = fb.Model(predictor, engine="numpy", outliers="keep")
    errors, held = [], []
    for span in spans:
        fit, actual = model.fit(span[:-YEARS]), span[-YEARS:]
        forecast = fit.forecast(YEARS, 80 if band else None, band="pointwise")
        errors.append(np.mean((forecast.mean.to_numpy() - actual) ** 2))
        if band:
            lower, upper = forecast.lower(80).to_numpy(), forecast.upper(80).to_numpy()
            held.append(np.mean((lower <= actual) & (actual <= upper)))
    return float(np.mean(errors)), 100 * float(np.mean(held)) if band else np.nan


def all_spans() -> dict[str, list[Floats]]:
    """The test spans, which start in 1950, then some that helped to design Drift."""
    rates = {
        "Women": fb.datasets.australian_mortality().values,
        "Men": read_dataset("ausmale", "fds").values,
    }
    spans = {
        f"{sex}, from 1974-1983": [x[49 : 49 + n + YEARS] for n in range(25, 35)]
        for sex, x in rates.items()
    }
    earlier = {f"{sex}, from 1930-1954": x[:74] for sex, x in rates.items()}
    cancer = np.log(read_dataset("Cancerrate", "fds").values)
    earlier["Breast cancer, from 1950-1980"] = cancer
    for title, x in earlier.items():
        spans[title] = [x[start : start + 50] for start in range(0, len(x) - 49, 3)]
    return spans


def main() -> None:
    header("Log rates", *PREDICTORS, *(f"80% band, {name}" for name in WITH_BANDS))
    for title, spans in all_spans().items():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", fb.DataWarning)  # of the trend
            found = {
                name: far_ahead(predictor, spans, name in WITH_BANDS)
                for name, predictor in PREDICTORS.items()
            }
        errors = (f"{error:.3f}" for error, _ in found.values())
        row(title, *errors, *(f"{found[name][1]:.0f}%" for name in WITH_BANDS))
