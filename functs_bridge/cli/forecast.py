"""functs-bridge forecast: from a new fit, from a saved one, or for many series."""

import itertools
import math
import os
import shutil
from collections.abc import Callable, Mapping
from functools import cache, partial
from pathlib import Path

import click
import numpy as np
import pandas as pd

from ..covariates.covariate import Covariates
from ..curves import Curves, clock_of, replaced
from ..curves.labels import show
from ..errors import DataError, Error, warn
from ..evaluation.panel import for_each_series, stacked
from ..model import Model
from ..model.daily_update import DailyUpdate
from ..model.fit import Fit, estimate_of, series_of, with_series
from ..persistence.saved import load
from ..readers.reading import Source
from ..reporting.reports import ForecastTable, forecast_report, panel_report
from ..reporting.sentences import statistic_sentences
from ..utils import arguments
from ..utils.output import atomic_path, locked
from ..utils.parallel import cluster
from . import say
from .covariates import CovariateColumns, read_covariates
from .inputs import chosen_series, model_from, narrowed, source_from
from .options import DEFAULT_PATHS, DEFAULT_SEED, MODEL_FLAGS, Flags
from .output import check_targets, write_output, write_plot


def run(flags: Flags) -> None:
    """Check the flags, and forecast the file's one series, or each series of --by."""
    source, model = source_from(flags), model_from(flags)
    _check_forecast_options(flags)
    check_targets(flags["file"], flags, "output", "plot", "save")
    if flags["by"] is None:
        _refuse("a single series (add --by)", "scheduler")
        _forecast_one_series(source, model, flags)
    else:
        _refuse("--by", "in_progress", "plot", "save", "saved", "revise")
        _forecast_each_series(source, model, flags)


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


def _refuse(reason: str, *names: str | None) -> None:
    """Stop if any of the flags in `names` was given."""
    context = click.get_current_context()
    for parameter in context.command.params:
        value = context.params.get(parameter.name or "")
        if parameter.name in names and value is not False and value not in (None, ()):
            raise click.UsageError(f"{parameter.opts[0]} does not go with {reason}.")


def _forecast_table(fit: Fit, flags: Flags) -> ForecastTable:
    """The forecast of whole curves, or of the --statistic of each."""
    h, levels = flags["horizon"], flags["levels"]
    statistic, above = flags["statistic"], flags["above"]
    if statistic is None:
        forecast = fit.forecast(
            h, levels, band=flags["band"], bias_adjust=flags["bias_adjust"]
        )
        return ForecastTable(len(forecast.mean), forecast.to_frame(), forecast.plot)
    n_paths = flags["n_paths"] or DEFAULT_PATHS
    paths = fit.simulate(h, n_paths, seed=flags["seed"] or DEFAULT_SEED)
    summary = paths.summarize(statistic, levels, above=above, age=flags["age"])
    return ForecastTable(
        h=len(summary),
        table=summary.rename_axis("curve").reset_index(),
        plot=partial(paths.plot, statistic, above=above, age=flags["age"]),
        sentences=statistic_sentences(summary, statistic, above),
    )


# One series


def _forecast_one_series(source: Source, model: Model, flags: Flags) -> None:
    # The lock is held from before the load until after the save. Otherwise the slower
    # of two jobs would undo the other's work.
    with locked(flags["save"], lambda: say("Waiting for another job on this model.")):
        if flags["saved"] is None:
            fit = _new_fit(source, model, flags)
        else:
            fit = _updated_fit(source, flags)
        forecast = _forecast_table(fit, flags)
        say(fit.summary(), *forecast.sentences)
        if flags["save"] is not None:
            _keep_longer_model(flags["save"], fit)
            fit.save(flags["save"])
    write_plot(forecast.plot, flags["plot"])
    report = partial(forecast_report, fit, forecast)
    write_output(flags, forecast.table, report)


def _new_fit(source: Source, model: Model, flags: Flags) -> Fit:
    if not flags["reestimate"]:
        raise click.UsageError("--no-reestimate needs --model.")
    _refuse("a new fit (add --model)", "revise", "refit")
    curves = _read(source, flags)
    fit = model.fit(curves, read_covariates(flags, source, curves))
    return with_series(fit, chosen_series(source, flags))


def _updated_fit(source: Source, flags: Flags) -> Fit:
    """The fit saved at --model, after it has taken in the file's new curves."""
    _refuse("--model, which holds its own", *MODEL_FLAGS)
    check_targets([flags["saved"]], flags, "output", "plot")
    saved = load(flags["saved"], engine=flags["engine"])
    clock = clock_of(saved.curves)
    series = chosen_series(source, flags).completed_by(series_of(saved), clock)
    source = narrowed(source, series, clock)
    curves = _read(source, flags)
    columns = CovariateColumns(flags, source, series.covariates_timezone)
    covariates = columns.of_fit(estimate_of(saved).covariates, curves, source.column)
    job = DailyUpdate(flags["reestimate"], flags["revise"], flags["refit"], resent=True)
    fit = job.of(saved, curves, covariates)
    say(_describe_update(saved.curves, fit.curves))
    if flags["refit"] and not estimate_of(fit).n_appended:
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


def _keep_longer_model(path: str, fit: Fit) -> None:
    """Copy the model at `path` aside, if it has over twice the curves of `fit`.

    This happens when a daily job is run without its --model, and the saved file may be
    the only record of the older curves. The factor of two is a judgement: it lets a
    refit on a somewhat shorter history pass.
    """
    saved = Path(path).expanduser()
    count = _curves_in(saved)
    if count <= 2 * len(fit.curves):
        return
    names = (f"{saved}.old{number or ''}" for number in itertools.count())
    copy = next(name for name in names if not os.path.lexists(name))
    with atomic_path(copy) as temporary:
        shutil.copymode(saved, temporary)
        shutil.copyfile(saved, temporary)
    warn(
        f"{path} held a model of {count} curves, and this fit has {len(fit.curves)}, "
        f"so the old model is kept as {copy}. To add new curves to a saved model, name "
        "it with --model."
    )


def _curves_in(path: Path) -> int:
    """The number of curves in the model at `path`, or 0 if none would be replaced."""
    try:
        is_writable = path.is_file() and os.access(path, os.W_OK)
        return len(load(path).curves) if is_writable else 0
    except DataError:  # not a model
        return 0


# Many series


def _forecast_each_series(source: Source, model: Model, flags: Flags) -> None:
    """Write all the forecasts that can be made, and exit 1 if any cannot."""
    panel, covariates, failures = _read_panel(source, flags)
    tables = {}
    if panel:
        task = partial(_series_table, flags)
        with cluster(flags["scheduler"]):
            outcomes = for_each_series(task, panel, model, covariates, flags["jobs"])
        for name, outcome in outcomes.items():
            if isinstance(outcome, str):
                failures[str(name)] = outcome
            else:
                tables[name] = outcome
    if tables:
        table = stacked(tables)
        write_output(flags, table, partial(panel_report, table, failures))
    say(f"Forecast {len(tables)} of {len(tables) + len(failures)} series.")
    for name, reason in failures.items():
        say(f"Failed: {show(name)}: {reason}")
    if failures:
        raise SystemExit(1)


def _read_panel(
    source: Source, flags: Flags
) -> tuple[dict[str, Curves], dict[str, Covariates], dict[str, str]]:
    """The curves and covariates of the series that can be read, and why others fail."""
    panel, failures = {}, {}
    covariates: dict[str, Covariates] = {}
    columns = cache(partial(source.panel_column, flags["by"]))
    reader = CovariateColumns(flags, source, flags["covariates_timezone"])
    for name, curves in source.panel(flags["by"]).items():
        if isinstance(curves, DataError):
            failures[name] = str(curves)
            continue
        read_column = partial(_column_of_series, columns, name)
        try:
            covariates[name] = reader.named(curves, read_column)
        except DataError as error:
            failures[name] = str(error)
        else:
            panel[name] = curves
    return panel, covariates, failures


def _column_of_series(
    columns: Callable[[str], Mapping[str, Curves | DataError]], series: str, name: str
) -> Curves:
    """One series' curves in the column `name`. `columns` reads those of all series."""
    try:
        found = columns(name).get(series)
    except DataError as error:
        # The fault is the column's and not this series', so it stops the whole command.
        raise Error(str(error)) from None
    if not isinstance(found, Curves):
        raise DataError(f"covariate {name!r}: {found or 'it is empty.'}")
    return found


def _series_table(flags: Flags, fit: Fit) -> pd.DataFrame:
    """A worker's task. It sends back only the table, and not the simulated paths."""
    return _forecast_table(fit, flags).table
