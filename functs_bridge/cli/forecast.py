"""functs-bridge forecast: one series or a panel, from a new fit or a saved one."""

import itertools
import math
import os
import shutil
from functools import partial
from pathlib import Path
from typing import Any

import click

from .. import api
from ..errors import DataError, collected_warnings, warn
from ..jobs.feed import Feed, has_setting
from ..reporting.reports import (
    ForecastTable,
    in_output_zone,
    tabulate,
    tabulate_panel_paths,
    with_contributions,
)
from ..reporting.sentences import describe_panel_update, describe_update
from ..utils import arguments
from ..utils.output import atomic_path, locked
from ..utils.parallel import cluster
from . import say
from .inputs import (
    explain_counts,
    feed_from,
    model_from,
    panel_options,
    refuse,
    totals_from,
)
from .options import DEFAULT_PATHS, DEFAULT_SEED, MODEL_FLAGS, Flags
from .output import check_targets, finish_panel, is_for_r, write_output, write_plot
from .parsing import FROM_CONFIG
from .score import add_to_archive, open_archive

_PANEL_FLAGS = (
    "scheduler",
    "by",
    "columns",
    "together",
    "total",
    "hierarchy",
    "drop",
    "reconcile",
)


def run(flags: Flags) -> None:
    """Check the flags, fit or update the model, forecast, save and write."""
    feed, model = feed_from(flags), model_from(flags)
    _check_forecast_options(flags)
    check_targets(flags["file"], flags, "output", "plot", "save", "archive")
    archive = open_archive(flags)
    # The lock is held from before the load until after the save. Otherwise the slower
    # of two jobs would undo the other's work.
    waiting = partial(say, "Waiting for another job on this model.")
    with locked(flags["save"], waiting), cluster(flags["scheduler"]):
        saved = _load(flags, model)
        is_panel = feed.is_panel if saved is None else isinstance(saved, api.PanelFit)
        if is_panel:
            refuse("a panel", "in_progress", "archive_as")
            if flags["statistic"]:
                refuse("a panel's --statistic", "plot")
            fitted: Any = _fit_panel(feed, model, saved, flags)
        else:
            refuse("a single series", *_PANEL_FLAGS)
            fitted = _fit_series(feed, model, saved, flags)
        workers = {"n_jobs": flags["jobs"]} if is_panel else {}
        issued, forecast = _forecast(fitted, flags, workers)
        forecast = in_output_zone(forecast, flags["output_timezone"])
        if not is_panel:
            say(fitted.summary(), *forecast.sentences)
        if flags["save"] is not None:
            _keep_longer_model(flags["save"], flags["saved"], _count_curves(fitted))
            fitted.save(flags["save"], **workers)
    if len(forecast.table):
        write_plot(forecast.plot, flags["plot"])
    if len(forecast.table) and is_for_r(flags):
        issued.save(flags["output"])
    elif len(forecast.table):
        write_output(flags, forecast.table, fitted, forecast)
    if archive is not None:  # last, so that it holds nothing that was not delivered
        add_to_archive(archive, issued, fitted, flags)
    if is_panel:
        done = set(forecast.table["series"])
        failures = {**forecast.failures, **fitted.failures}
        finish_panel("Forecast", len(done), len(done | failures.keys()), failures)


def _check_forecast_options(flags: Flags) -> None:
    """Refuse a forecast that cannot be made, before any time is spent on the fit."""
    arguments.horizon(flags["horizon"])
    arguments.levels(flags["levels"])
    arguments.quantiles(flags["quantiles"])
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
    if statistic is not None:
        refuse("--statistic", "quantiles", "output_timezone")
    if flags["explain"]:
        refuse("--explain", "statistic", "bias_adjust")
    if flags["age"] is not None and statistic != "life_expectancy":
        raise click.UsageError("--age needs --statistic life_expectancy.")
    if above is not None and not math.isfinite(above):
        raise click.UsageError(f"--above must be a finite number, got {above}.")


def _load(flags: Flags, model: api.Model) -> Any:
    """The fit or the panel that --model names, if the other flags go with that.

    One settings file may serve both the first fit and the later jobs.
    """
    from_config = click.get_current_context().meta[FROM_CONFIG]
    if flags["saved"] is None:
        if not flags["reestimate"] and "reestimate" not in from_config:
            raise click.UsageError("--no-reestimate needs --model.")
        for_updates = {"revise", "revise_last", "refit"}
        refuse("a new fit (add --model)", *for_updates - from_config)
        return None
    for_fits = {*MODEL_FLAGS, "together"}
    refuse("--model, which holds its own", *for_fits - from_config)
    if flags["revise"]:
        refuse("--revise, which replaces readings of any age", "revise_last")
    check_targets([flags["saved"]], flags, "output", "plot")
    saved = api.load(flags["saved"], engine=flags["engine"], n_jobs=flags["jobs"])
    for name in sorted(for_fits & from_config):
        if not has_setting(saved, name, flags[name], model):
            raise DataError(
                f"{flags['saved']} was fitted with another {name.replace('_', '-')} "
                f"than {flags['config']} has. To change it, fit anew on the whole "
                "history, without --model."
            )
    return saved


def _fit_series(
    feed: Feed, model: api.Model, saved: api.Fit | None, flags: Flags
) -> api.Fit:
    read = feed.read(saved)
    explain_counts(flags, read.data)
    if saved is None:
        return read.note_in(model.fit(read.data, read.covariates))
    fit = saved.update(read.data, read.covariates, **_update_options(flags))
    say(*describe_update(saved, fit, bool(flags["refit"])))
    return read.note_in(fit)


def _fit_panel(
    feed: Feed, model: api.Model, saved: api.PanelFit | None, flags: Flags
) -> api.PanelFit:
    if saved is not None:
        saved = _drop_named(saved, flags["drop"])
        if flags["reconcile"] == "mint":  # the file may bring a total's own meter
            saved = saved.with_totals(saved.totals, reconcile="mint")
    read = feed.read(saved)
    explain_counts(flags, read.data)
    given = {"covariates": read.covariates, "n_jobs": flags["jobs"]}
    if saved is None:
        options = panel_options(flags, read.data)
        return read.note_in(api.fit_many(read.data, model, **given, **options))
    fits = saved.update(read.data, **given, **_update_options(flags))
    say(*describe_panel_update(saved, fits, bool(flags["refit"])))
    kept = {} if flags["hierarchy"] else fits.totals
    totals = kept | totals_from(flags, [*fits, *fits._unfitted])
    return read.note_in(fits.with_totals(totals, reconcile=flags["reconcile"]))


def _drop_named(fits: api.PanelFit, names: tuple[str, ...]) -> api.PanelFit:
    """`fits` without those of `names` that it has. The flag may stay in a job."""
    held = dict.fromkeys([*fits, *fits._unfitted, *fits.totals])
    dropped = [name for name in held if str(name) in names]
    if dropped:
        say(f"Dropped {', '.join(map(str, dropped))}.")
    return fits.drop(dropped)


def _update_options(flags: Flags) -> dict[str, Any]:
    return {
        "reestimate": flags["reestimate"],
        "revise": flags["revise_last"] or flags["revise"],
        "refit": flags["refit"],
        "may_repeat": True,  # a scheduler may send a file twice
    }


def _forecast(
    fitted: Any, flags: Flags, workers: dict[str, int]
) -> tuple[Any, ForecastTable]:
    """The forecast of whole curves and its table, or the table of a --statistic."""
    h, levels = flags["horizon"], flags["levels"]
    when = {name: flags[name] for name in ("start", "max_age")}
    if flags["statistic"] is None:
        options = {name: flags[name] for name in ("band", "bias_adjust", "quantiles")}
        issued = fitted.forecast(h, levels, **options, **when, **workers)
        if not flags["explain"]:
            return issued, tabulate(issued)
        with collected_warnings():  # the forecast has given them
            parts = fitted.contributions(h, **when, **workers)
        return issued, with_contributions(tabulate(issued), parts)
    n_paths, seed = flags["n_paths"] or DEFAULT_PATHS, flags["seed"] or DEFAULT_SEED
    summary = {name: flags[name] for name in ("statistic", "above", "age")}
    summary["level"] = levels
    if isinstance(fitted, api.PanelFit):
        return None, tabulate_panel_paths(
            fitted, h, n_paths, seed, flags["jobs"], when, **summary
        )
    return None, tabulate(fitted.simulate(h, n_paths, seed=seed, **when), **summary)


def _keep_longer_model(path: str, continued: str | None, n_curves: int) -> None:
    """Copy the model at `path` aside, if it has over twice a new one's `n_curves`.

    This happens when a daily job is run without its --model, and the saved file may be
    the only record of the older curves. The factor of two is a judgement: it lets a
    refit on a somewhat shorter history pass.
    """
    if continued and os.path.realpath(continued) == os.path.realpath(path):
        return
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
        return _count_curves(api.load(path)) if is_writable else 0
    except DataError:  # not a model
        return 0


def _count_curves(fitted: api.Fit | api.PanelFit) -> int:
    fits = fitted.values() if isinstance(fitted, api.PanelFit) else [fitted]
    return sum(len(fit.curves) for fit in fits)
