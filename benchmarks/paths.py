"""How well simulated paths forecast a day's mean and peak, and what they cost."""

import warnings
from collections.abc import Iterator

import numpy as np

import functs_bridge as fb
from functs_bridge.utils.arrays import Floats

from .accuracy import Series, all_series
from .support import header, in_release, median_seconds, processor_seconds, row

PREDICTORS = {"Ridge": fb.Ridge(), "VAR": fb.VAR()}
LIMIT = 50  # for PM10's daily mean


def one_day_ahead(series: Series, model: fb.Model) -> Iterator[tuple[fb.Paths, Floats]]:
    """The paths for each test curve of the accuracy benchmark, and that curve."""
    curves = series.curves
    for day, origin in enumerate(range(len(curves) - series.n_test, len(curves))):
        if day % series.refit == 0:
            fit = model.fit(curves[:origin])
        else:
            fit = fit.update(curves[origin - 1 : origin])
        yield fit.simulate(seed=origin), curves.values[origin]


def holds(paths: fb.Paths, actual: Floats, statistic: str) -> bool:
    found = paths.summarize(statistic, 90).iloc[0]
    return found["lo-90"] <= getattr(actual, statistic)() <= found["hi-90"]


def print_calibration() -> None:
    root_pm10, demand, temperature = all_series()[:3]
    pm10 = root_pm10._replace(title="PM10", curves=fb.datasets.pm10())
    header("Series", "Predictor", "90% for the mean", "90% for the peak", "Brier score")
    for series in (pm10, demand, temperature):
        for name, predictor in PREDICTORS.items():
            transform = "sqrt" if series is pm10 else None
            model = fb.Model(predictor, transform=transform, engine="numpy")
            held, misses = [], []
            for paths, actual in one_day_ahead(series, model):
                held.append([holds(paths, actual, x) for x in ("mean", "max")])
                chance = paths.summarize("mean", above=LIMIT)["p-above"].item()
                misses.append(chance - (actual.mean() > LIMIT))
            brier = f"{np.mean(np.square(misses)):.3f}" if series is pm10 else ""
            row(series.title, name, *(f"{x:.1%}" for x in np.mean(held, axis=0)), brier)
    passed = pm10.curves.values.mean(axis=1)[-pm10.n_test - 1 :] > LIMIT
    print(f"\nBrier score of 'as yesterday': {np.mean(passed[1:] != passed[:-1]):.3f}")


def print_cost() -> None:
    header("1,000 paths of a week", "Predictor", "ms", "Over a forecast with a band")
    for series in all_series()[:2]:
        for name, predictor in PREDICTORS.items():
            fit = fb.Model(predictor, engine="numpy").fit(series.curves)
            paths = median_seconds(lambda: fit.simulate(7, seed=0), 15)
            band = median_seconds(lambda: fit.forecast(7, 90), 15)
            row(series.title, name, f"{1000 * paths:.0f}", f"{paths / band:.1f}")


def time_past_errors() -> dict[str, float]:
    """The processor time of the requests that must first make past forecasts."""
    warnings.simplefilter("ignore")
    demand, options = fb.datasets.adelaide_demand(), {"engine": "numpy"}
    fit = fb.Model(fb.Auto(loss="absolute"), **options).fit(demand[:730])
    times = {"Auto's first paths of a week": processor_seconds(lambda: fit.simulate(7))}
    fit = fit.update(demand[730:731])
    times["The same after an update"] = processor_seconds(lambda: fit.simulate(7))
    years = {k: demand[50 * k : 50 * k + 365] for k in range(40)}
    fits = fb.fit_many(years, fb.Model(fb.Ridge(), **options))
    band = processor_seconds(lambda: fits.forecast(level=90))
    return times | {"The first band of 40 Ridge fits": band}


def print_past_errors() -> None:
    header("Request", "Seconds", "Divided by 1.2.0's")
    released = in_release(time_past_errors)
    for name, seconds in time_past_errors().items():
        row(name, f"{seconds:.2f}", f"{seconds / released[name]:.2f}")


def main() -> None:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fb.DataWarning)  # of readings that look faulty
        print_calibration()
        print_cost()
        print_past_errors()
