"""functs-bridge forecast: from a new fit or a saved one. A panel goes to `panels`."""

import itertools
import math
import os
import shutil
from collections.abc import Callable
from functools import partial
from pathlib import Path

import click
import numpy as np

from ..curves import Curves, replaced
from ..errors import DataError, warn
from ..model import Model
from ..model.fit import Fit, with_series
from ..panels.fits import PanelFit
from ..persistence.saved import load
from ..readers.reading import Source
from ..reporting.reports import ForecastTable, forecast_report
from ..utils import arguments
from ..utils.output import atomic_path, locked
from ..utils.parallel import cluster
from . import panels, say
from .covariates import CovariateColumns, read_covariates
from .inputs import (
    chosen_series,
    daily_update,
    model_from,
    narrowed,
    refuse,
    source_from,
)
from .options import DEFAULT_PATHS, DEFAULT_SEED, MODEL_FLAGS, Flags
from .output import check_targets, write_output, write_plot


def run(flags: Flags) -> None:
    """Check the flags, and forecast the file's one series, or each of a panel."""
    source, model = source_from(flags), model_from(flags)
    _check_forecast_options(flags)
    check_targets(flags["file"], flags, "output", "plot", "save")
    # The lock is held from before the load until after the save. Otherwise the slower
    # of two jobs would undo the other's work.
    waiting = partial(say, "Waiting for another job on this model.")
    with locked(flags["save"], waiting), cluster(flags["scheduler"]):
        saved = _saved(flags)
        if isinstance(saved, PanelFit) or (saved is None and panels.is_panel(flags)):
            refuse("a panel", "in_progress", "plot")
            fits = panels.fitted(source, model, saved, flags)
            write = panels.forecast(fits, flags)
            _save(fits, flags)
        else:
            refuse("a single series", "scheduler", "by", "columns", "together", "total")
            fit = (
                _new_fit(source, model, flags)
                if saved is None
                else _updated_fit(source, saved, flags)
            )
            write = _forecast(fit, flags)
            _save(fit, flags)
    write()


def _saved(flags: Flags) -> Fit | PanelFit | None:
    """What --model names, if the other flags go with that."""
    if flags["saved"] is None:
        if not flags["reestimate"]:
            raise click.UsageError("--no-reestimate needs --model.")
        refuse("a new fit (add --model)", "revise", "refit")
        return None
    refuse("--model, which holds its own", *MODEL_FLAGS, "together")
    check_targets([flags["saved"]], flags, "output", "plot")
    saved: Fit | PanelFit = load(
        flags["saved"], engine=flags["engine"], n_jobs=flags["jobs"]
    )
    return saved


def _save(fitted: Fit | PanelFit, flags: Flags) -> None:
    if flags["save"] is None:
        return
    is_continued = flags["saved"] and os.path.realpath(
        flags["saved"]
    ) == os.path.realpath(flags["save"])
    if not is_continued:
        _keep_longer_model(flags["save"], _count_curves(fitted))
    if isinstance(fitted, PanelFit):
        fitted.save(flags["save"], n_jobs=flags["jobs"])
    else:
        fitted.save(flags["save"])


def _check_forecast_options(flags: Flags) -> None:
    """Refuse a forecast that cannot be made, before any time is spent on the fit."""
    arguments.horizon(flags["horizon"])
    arguments.levels(flags["levels"])
    statistic, above = flags["statistic"], flags["above"]
    if statistic is None and (above, flags["n_paths"], flags["seed"]) != (None,) * 3:
        raise click.UsageError(
            "--above, --n-paths and --seed need --statistic, as in --statistic mean "
            "--above 50."
        )
    if statistic is not None and (flags["bias_adjust"] or flags["band"] != "uniform"):
        raise click.UsageError(
            "--band and --bias-adjust are for whole curves, so they do not go with "
            "--statistic."
        )
    if flags["age"] is not None and statistic != "life_expectancy":
        raise click.UsageError("--age needs --statistic life_expectancy.")
    if above is not None and not math.isfinite(above):
        raise click.UsageError(f"--above must be a finite number, got {above}.")


def _forecast_table(fit: Fit, flags: Flags) -> ForecastTable:
    """The forecast of whole curves, or of the --statistic of each."""
    h, levels = flags["horizon"], flags["levels"]
    if flags["statistic"] is None:
        options = {name: flags[name] for name in ("band", "bias_adjust")}
        return ForecastTable.of_curves(fit.forecast(h, levels, **options))
    paths = fit.simulate(
        h, flags["n_paths"] or DEFAULT_PATHS, seed=flags["seed"] or DEFAULT_SEED
    )
    return ForecastTable.of_statistic(
        paths, flags["statistic"], levels, flags["above"], flags["age"]
    )


def _forecast(fit: Fit, flags: Flags) -> Callable[[], None]:
    """Make the forecast, and give the function that writes it."""
    forecast = _forecast_table(fit, flags)
    say(fit.summary(), *forecast.sentences)

    def write() -> None:
        write_plot(forecast.plot, flags["plot"])
        write_output(flags, forecast.table, partial(forecast_report, fit, forecast))

    return write


def _new_fit(source: Source, model: Model, flags: Flags) -> Fit:
    curves = _read(source, flags)
    fit = model.fit(curves, read_covariates(flags, source, curves))
    return with_series(fit, chosen_series(source, flags))


def _updated_fit(source: Source, saved: Fit, flags: Flags) -> Fit:
    """The `saved` fit, after it has taken in the file's new curves."""
    clock = saved.curves._clock
    series = chosen_series(source, flags).completed_by(saved._series, clock)
    source = narrowed(source, series, clock)
    curves = _read(source, flags)
    columns = CovariateColumns(flags, source, series.covariates_timezone)
    covariates = columns.of_fit(saved._estimate.covariates, curves, source.column)
    fit = daily_update(flags).of(saved, curves, covariates)
    say(_describe_update(saved.curves, fit.curves))
    if flags["refit"] and not fit._estimate.n_appended:
        say("The model is fitted on all of them.")
    return with_series(fit, series)


def _read(source: Source, flags: Flags) -> Curves:
    curves = source.curves()
    return replaced(curves, in_progress=True) if flags["in_progress"] else curves


def _describe_update(old: Curves, new: Curves) -> str:
    before, after = old.values, new.values[new.index.get_indexer(old.index)]
    late = np.count_nonzero(np.isnan(before) & ~np.isnan(after))
    revised = np.count_nonzero(~np.isnan(before) & (before != after))
    return (
        f"Appended {len(new) - len(old)} new curve(s) to the saved {len(old)}."
        + (f" Filled gaps with {late} late reading(s)." if late else "")
        + (f" Revised {revised} reading(s)." if revised else "")
    )


def _keep_longer_model(path: str, n_curves: int) -> None:
    """Copy the model at `path` aside, if it has over twice a new one's `n_curves`.

    This happens when a daily job is run without its --model, and the saved file may be
    the only record of the older curves. The factor of two is a judgement: it lets a
    refit on a somewhat shorter history pass.
    """
    saved = Path(path).expanduser()
    count = _curves_in(saved)
    if count <= 2 * n_curves:
        return
    names = (f"{saved}.old{number or ''}" for number in itertools.count())
    copy = next(name for name in names if not os.path.lexists(name))
    with atomic_path(copy) as temporary:
        shutil.copymode(saved, temporary)
        shutil.copyfile(saved, temporary)
    warn(
        f"{path} held a model of {count} curves, and this fit has {n_curves}, "
        f"so the old model is kept as {copy}. To add new curves to a saved model, name "
        "it with --model.",
        code="model_replaced",
    )


def _curves_in(path: Path) -> int:
    """The number of curves in the model at `path`, or 0 if none would be replaced."""
    try:
        is_writable = path.is_file() and os.access(path, os.W_OK)
        return _count_curves(load(path)) if is_writable else 0
    except DataError:  # not a model
        return 0


def _count_curves(fitted: Fit | PanelFit) -> int:
    fits = fitted.values() if isinstance(fitted, PanelFit) else [fitted]
    return sum(len(fit.curves) for fit in fits)
