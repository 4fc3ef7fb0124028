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
ADELAIDE_DAYS = 1092
FTSA_SECONDS = 1200  # for one forecaster on one series


class Series(NamedTuple):
    title: str
    curves: fb.Curves
    n_test: int
    refit: int
    temperature: fb.Covariate | None = None


def all_series() -> list[Series]:
    demand = fb.datasets.adelaide_demand()[-ADELAIDE_DAYS:]
    temperature = fb.datasets.adelaide_temperature()[-ADELAIDE_DAYS:]
    return [
        Series("PM10, square roots", root_pm10(), 82, 1),
        Series("Adelaide demand", demand, 364, 28),
        Series("Adelaide temperature", temperature, 364, 28),
        Series("El Niño", fb.datasets.el_nino(), 24, 1),
        Series("ECB yields", fb.datasets.ecb_yields(), 200, 5),
        Series("Australian log mortality", fb.datasets.australian_mortality(), 30, 1),
    ]


def series_with_temperature() -> list[Series]:
    """Adelaide demand with the day's temperature, in each form that it can take."""
    demand = fb.datasets.adelaide_demand()[-ADELAIDE_DAYS:]
    temperature = fb.datasets.adelaide_temperature()[-ADELAIDE_DAYS:]
    forms = {
        "Linear": fb.Covariate(temperature, lag=0),
        "Nonlinear": fb.Covariate(temperature, lag=0, nonlinear=True),
    }
    return [Series(title, demand, 364, 28, form) for title, form in forms.items()]


def score(
    series: Series, name: str, basis: fb.BSpline | None = None, level: int | None = None
) -> pd.Series:
    predictor = fb.Auto() if name == "Auto" else PREDICTORS[name]
    covariates = {}
    if series.temperature is not None:
        covariates["temperature"] = series.temperature
    result = fb.backtest(
        series.curves,
        {name: fb.Model(predictor, basis=basis)},
        series.n_test,
        refit=series.refit,
        level=level,
        covariates=covariates,
        n_jobs=-1,
    )
    return result.summary().loc[name]


def main() -> None:
    every = all_series()
    errors = print_ridge_beside_var(every)
    print_every_predictor(every, errors)
    print_temperature()
    print_auto()


def print_ridge_beside_var(every: list[Series]) -> list[dict[str, float]]:
    """Print their ratio, basis costs and coverage, and return each series' MSEs."""
    header(
        *("Series", "Ridge over VAR", "Basis cost, VAR", "Basis cost, Ridge"),
        *("90% coverage, VAR", "90% coverage, Ridge"),
    )
    errors, ratios = [], []
    for series in every:
        both = {name: score(series, name, level=90) for name in ("VAR", "Ridge")}
        errors.append({name: result.mse for name, result in both.items()})
        unsmoothed = fb.BSpline(len(series.curves.grid), order=2)
        costs = [both[name].mse / score(series, name, unsmoothed).mse for name in both]
        ratio = both["Ridge"].mse / both["VAR"].mse
        ratios.append(ratio)
        coverage = (f"{result['coverage-90']:.1f}" for result in both.values())
        row(series.title, f"{ratio:.3f}", *(f"{x - 1:+.1%}" for x in costs), *coverage)
    print(f"\nGeometric mean of Ridge over VAR: {np.exp(np.mean(np.log(ratios))):.3f}")
    return errors


def print_every_predictor(every: list[Series], errors: list[dict[str, float]]) -> None:
    """Print each predictor's MSE and ftsa's. `errors` holds those already known."""
    header("Mean squared error", *PREDICTORS, "ftsa ftsm", "ftsa farforecast")
    for series, found in zip(every, errors):
        cells = [found.get(name) or score(series, name).mse for name in PREDICTORS]
        for method in ("ftsm", "farforecast"):
            words = [method, series.n_test, FTSA_SECONDS]
            with rscript("accuracy.R", series.curves, *words) as ask:
                cells.append(ask())
        row(series.title, *map(show, cells))


def print_temperature() -> None:
    """Print Ridge beside VAR, with both given the same form of the temperature."""
    header(
        *("Temperature", "MSE, Ridge", "MSE, VAR", "Ridge over VAR"),
        *("90% coverage, Ridge", "90% coverage, VAR"),
    )
    for series in series_with_temperature():
        ridge, var = (score(series, name, level=90) for name in ("Ridge", "VAR"))
        errors = show(ridge.mse), show(var.mse), f"{ridge.mse / var.mse:.3f}"
        coverage = (f"{result['coverage-90']:.1f}" for result in (ridge, var))
        row(series.title, *errors, *coverage)


def print_auto() -> None:
    """Print Auto beside the best of the others, all given the same covariates."""
    others = ("Ridge", "VAR", "Naive")
    header("Mean squared error", "Auto", *others, "Over the best", "Over Ridge")
    for series in all_series() + series_with_temperature():
        auto, *rest = (score(series, name).mse for name in ("Auto", *others))
        title = series.title
        if series.temperature is not None:
            title = f"Adelaide demand, {title.lower()} temperature"
        ratios = (f"{auto / error:.3f}" for error in (min(rest), rest[0]))
        row(title, *map(show, (auto, *rest)), *ratios)


def show(error: float) -> str:
    if np.isnan(error):
        return ""
    return f"{error:,.0f}" if error >= 1000 else f"{error:#.3g}"
