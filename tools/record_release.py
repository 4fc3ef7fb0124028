"""Record a release's public API, and save its fits and results, for the tests.

Run it once for each release: python tools/record_release.py tests/persistence/release_N
"""

import inspect
import json
import pickle
import sys
from collections.abc import Iterator
from pathlib import Path

import click
import numpy as np
import pandas as pd

import functs_bridge as fb
from functs_bridge.cli import main as command_line

SAVED = Path(__file__).parents[1] / "tests" / "persistence" / "version_1"


def public_members() -> Iterator[tuple[str, object]]:
    """Every public name, with the public members of classes and modules."""
    for name in fb.__all__:
        thing = getattr(fb, name)
        yield name, thing
        if inspect.ismodule(thing):
            yield from ((f"{name}.{x}", getattr(thing, x)) for x in thing.__all__)
        elif inspect.isclass(thing) and not issubclass(thing, BaseException):
            members = [x for x in dir(thing) if not x.startswith("_")]
            yield from ((f"{name}.{x}", getattr(thing, x)) for x in members)


def arguments(thing: object) -> dict[str, list[str]]:
    """The public arguments that go by position, and those that go by name only."""
    found: dict[str, list[str]] = {"positional": [], "named": []}
    is_error = inspect.isclass(thing) and issubclass(thing, BaseException)
    if callable(thing) and not is_error:
        for name, parameter in inspect.signature(thing).parameters.items():
            if parameter.kind is parameter.KEYWORD_ONLY:
                found["named"].append(name)
            elif parameter.kind is parameter.POSITIONAL_OR_KEYWORD and name[0] != "_":
                found["positional"].append(name)
    return found


def flags() -> dict[str, list[str]]:
    """Each command's flags."""
    context = click.Context(command_line)
    return {
        name: [
            flag
            for parameter in command_line.get_command(context, name).params
            for flag in parameter.opts + parameter.secondary_opts
        ]
        for name in command_line.list_commands(context)
    }


def used_objects(curves: fb.Curves) -> dict[str, object]:
    """What users may hold besides results: new fits, with all that they have cached."""
    faulty = curves.to_frame()
    faulty.iloc[20, 3] = -999
    covariate = fb.Covariate(fb.Curves(faulty[::-1].set_axis(faulty.index)), lag=1)
    objects: dict[str, object] = {"covariate": covariate, "process": fb.Process(0.5)}
    for predictor in (fb.VAR(), fb.Auto()):
        model = fb.Model(predictor, basis=fb.BSpline(6), outliers="drop")
        fit = model.fit(faulty, {"other": covariate})
        fit.forecast(2, 80)
        fit.simulate(2, 20, seed=0)
        objects[f"used {type(predictor).__name__}"] = fit
    return objects


def meter(seed: int, days: int = 130) -> pd.Series:
    """A reading every four hours, on a clock with summer time."""
    values = 20 + fb.simulate(days, ar=0.7 * np.eye(3), grid=6, seed=seed).values
    stamps = pd.date_range("2024-01-01", periods=values.size, freq="240min")
    return pd.Series(values.ravel(), stamps.tz_localize("Europe/Vienna"), name="kWh")


def daily_jobs() -> dict[str, fb.Fit | fb.PanelFit]:
    """Models as daily jobs keep them, with the parts that `SAVED` has no file for."""
    weather = {"heat": fb.Covariate(meter(0, 135).tz_convert("UTC"), lag=0)}
    meters = {"north": meter(1), "south": meter(2), "new": meter(3)[-6:]}
    ridge = fb.Model(fb.Ridge(), holidays=["2024-01-06", "2024-04-01", "2024-12-25"])
    heat = meter(0, 135).rename("heat").rename_axis("valid").reset_index()
    heat["run"] = heat["valid"] - pd.Timedelta(days=3)
    runs = {"heat": fb.Covariate(heat, lag=0, issued="run", valid="valid")}
    reconciled = fb.fit_many(
        meters, ridge, covariates=runs, totals={"all": None}, reconcile="mint"
    )
    reconciled.forecast(level=80)  # A saved panel keeps the past errors.
    return {
        "reconciled": reconciled,
        "weather": ridge.fit(meters["north"], weather),
        "auto-together": fb.fit_many(meters, fb.Model(fb.Auto()), together=True),
        "drift-together": fb.fit_many(meters, fb.Model(fb.Drift()), together=True),
        "totals": fb.fit_many(
            meters, covariates=weather, totals={"both": ["north", "south"]}
        ),
    }


def record_archive(folder: Path) -> None:
    """Forecasts of a series, a panel and its total, and the tables that they give."""
    archive, ridge = fb.Archive(folder / "issued.db"), fb.Model(fb.Ridge())
    meters = {"north": meter(1), "south": meter(2)}
    for end in (-12, -6):
        past = {name: readings[:end] for name, readings in meters.items()}
        fits = fb.fit_many(past, ridge, totals={"both": None})
        archive.add(fits.forecast(2, 80, quantiles=[0.1, 0.9]))
    archive.add(fb.forecast(meters["north"][:-3]), "north", model="same day")
    archive.to_frame().to_csv(folder / "issued-rows.csv", index=False)
    archive.score(meters).to_csv(folder / "issued-scores.csv")


def main(folder: Path) -> None:
    folder.mkdir()
    record_archive(folder)
    names = {name: arguments(thing) for name, thing in public_members()}
    (folder / "api.json").write_text(json.dumps({"names": names, "flags": flags()}))
    fits = {path.stem: fb.load(path) for path in sorted(SAVED.glob("*.fb"))}
    fit, naive = fits["var"], fb.Model(fb.Naive(), engine="numpy")
    jobs = daily_jobs()
    for name, job in jobs.items():
        job.save(folder / f"{name}.fb")
        job.forecast(2).to_frame().to_csv(folder / f"{name}.csv", index=False)
    results = {
        "forecast": fit.forecast(2, 80),
        "paths": fit.simulate(2, 20, seed=0),
        "residuals": fit.residuals,
        "summary": fit.summary(),
        "backtest": fb.backtest(fit.curves, {"naive": naive}, 5),
        "panel": fb.forecast_many({"one": fit.curves}, naive, n_jobs=1),
        "panel paths": jobs["totals"].simulate(2, 20, seed=0),
        "panel backtest": fb.backtest_many({"one": fit.curves}, {"naive": naive}, 5),
        "white noise": fb.white_noise_test(fit),
        "stationarity": fb.stationarity_test(fit.curves),
        "acf": fb.acf(fit.curves),
        "order test": fb.order_test(fit.curves, 1),
        **used_objects(fit.curves),
        **{f"{name}.fb": job for name, job in jobs.items()},
    }
    shown = {name: (result, repr(result)) for name, result in results.items()}
    (folder / "objects.pickle").write_bytes(pickle.dumps((fits, shown)))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
