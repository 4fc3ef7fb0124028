"""One-step backtests with default settings on the bundled series."""

from typing import NamedTuple

import numpy as np
import pandas as pd

import functs_bridge as fb

from .support import header, root_pm10, row, rscript

PREDICTORS = {
    "Ridge": fb.Ridge(),
    "VAR": fb.VAR(),
    "Innovations": fb.Innovations(),
    "BKR": fb.BKR(),
    "Bosq": fb.Bosq(),
    "Scorewise": fb.Scorewise(),
    "ETS": fb.Scorewise("ets"),
    "Kernel": fb.Kernel(),
    "Naive": fb.Naive(),
    "Mean": fb.Mean(),
}
FTSA_SECONDS = 300  # for one forecaster on one series


class Series(NamedTuple):
    title: str
    curves: fb.Curves
    n_test: int
    refit: int
    temperature: fb.Curves | None = None


def all_series() -> list[Series]:
    demand = fb.datasets.adelaide_demand()[-1092:]
    temperature = fb.datasets.adelaide_temperature()[-1092:]
    return [
        Series("PM10, square roots", root_pm10(), 82, 1),
        Series("Adelaide demand", demand, 364, 28),
        Series("the same, with temperature", demand, 364, 28, temperature),
        Series("Adelaide temperature", temperature, 364, 28),
        Series("El Niño", fb.datasets.el_nino(), 24, 1),
        Series("ECB yields", fb.datasets.ecb_yields(), 200, 5),
        Series("Australian log mortality", fb.datasets.australian_mortality(), 30, 1),
    ]


def score(
    series: Series, name: str, basis: fb.BSpline | None = None, level: int | None = None
) -> pd.Series:
    covariates = {}
    if series.temperature is not None:
        nonlinear = name == "Ridge"
        covariates["temperature"] = fb.Covariate(
            series.temperature, 0, nonlinear=nonlinear
        )
    result = fb.backtest(
        series.curves,
        {name: fb.Model(PREDICTORS[name], basis=basis)},
        series.n_test,
        refit=series.refit,
        level=level,
        covariates=covariates,
        n_jobs=-1,
    )
    return result.summary().loc[name]


def main() -> None:
    every, ratios = all_series(), []
    header(
        *("Series", "Ridge over VAR", "Basis cost, VAR", "Basis cost, Ridge"),
        *("90% coverage, VAR", "90% coverage, Ridge"),
    )
    errors: list[dict[str, float]] = []
    for series in every:
        both = {name: score(series, name, level=90) for name in ("VAR", "Ridge")}
        errors.append({name: result.mse for name, result in both.items()})
        unsmoothed = fb.BSpline(len(series.curves.grid), order=2)
        costs = [both[name].mse / score(series, name, unsmoothed).mse for name in both]
        ratio = both["Ridge"].mse / both["VAR"].mse
        ratios += [ratio] if series.temperature is None else []
        coverage = (f"{result['coverage-90']:.1f}" for result in both.values())
        row(series.title, f"{ratio:.3f}", *(f"{x - 1:+.1%}" for x in costs), *coverage)
    mean = np.exp(np.mean(np.log(ratios)))
    print(f"\nGeometric mean of Ridge over VAR without the temperature: {mean:.3f}")

    header("Mean squared error", *PREDICTORS, "ftsa ftsm", "ftsa farforecast")
    for series, found in zip(every, errors):
        cells = [found.get(name, np.nan) for name in PREDICTORS] + [np.nan] * 2
        if series.temperature is None:
            cells = [found.get(name) or score(series, name).mse for name in PREDICTORS]
            for method in ("ftsm", "farforecast"):
                words = [method, series.n_test, FTSA_SECONDS]
                with rscript("accuracy.R", series.curves, *words) as ask:
                    cells.append(ask())
        row(series.title, *map(show, cells))


def show(error: float) -> str:
    if np.isnan(error):
        return ""
    return f"{error:,.0f}" if error >= 1000 else f"{error:#.3g}"
