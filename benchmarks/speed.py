"""A whole fit and one forecast, beside ftsa::farforecast and plain R."""

import numpy as np

import functs_bridge as fb

from .support import header, median_seconds, root_pm10, row, rscript


def main() -> None:
    pm10, demand = root_pm10(), fb.datasets.adelaide_demand()
    header(
        *("Work", "ftsa", "Plain R", "R engine", "NumPy engine"),
        *("R engine over plain R", "ftsa over R engine", "ftsa over NumPy engine"),
    )
    measure("PM10, 182 curves", pm10, None, repeats=101, ftsa_repeats=7)
    measure("the same, with a 90% band", pm10, 90, repeats=101, ftsa_repeats=3)
    measure("Adelaide demand, 3,556 curves", demand, None, repeats=21, ftsa_repeats=3)


def measure(
    title: str, curves: fb.Curves, level: int | None, repeats: int, ftsa_repeats: int
) -> None:
    predictor, times = fb.VAR(max_order=5), {}
    for engine in ("numpy", "r"):
        # Plain R and ftsa have no seasonal means, so none are fitted here either.
        model = fb.Model(predictor, basis=fb.BSpline(24), season=None, engine=engine)
        times[engine] = median_seconds(
            lambda: model.fit(curves).forecast(level=level), repeats
        )
    fit = model.fit(curves)
    plain, ftsa = (
        np.median(rscript("speed.R", curves, [*words, fit.order, fit.n_components]))
        for words in (
            ["plain", repeats],
            ["ftsa-band" if level else "ftsa", ftsa_repeats],
        )
    )
    row(
        title,
        f"{ftsa:.3g} s",
        *(f"{1000 * time:.3g} ms" for time in (plain, times["r"], times["numpy"])),
        f"{times['r'] / plain:.2f}",
        *(f"{ftsa / times[engine]:,.0f}" for engine in ("r", "numpy")),
    )
