"""functs-bridge forecast"""

import re
from typing import Any

import click
import numpy as np

from .. import labels, options
from ..curves import Curves
from ..errors import DataError, warn
from ..evaluation.panel import forecast_many
from ..evaluation.parallel import cluster
from ..fit import Fit
from ..io.output import write_csv
from ..io.saved import load
from ..io.source import Source
from ..model import Model
from .modelling import (
    MODEL_FLAGS,
    covariate_options,
    forecast_options,
    model_options,
    read_column,
    read_covariates,
)
from .reading import reading_options
from .writing import check_targets


@click.command("forecast")
@reading_options
@model_options
@covariate_options
@forecast_options
@click.option(
    "--bias-adjust", is_flag=True, help="Under a transform, the expected value."
)
@click.option(
    "--in-progress",
    is_flag=True,
    help="A table's last row is unfinished: forecast its rest.",
)
@click.option("--save", metavar="PATH", help="Save the fit; as .rds, for R.")
@click.option(
    "--model",
    "saved",
    metavar="PATH",
    help="Append FILE's new curves to this saved fit.",
)
@click.option(
    "--reestimate/--no-reestimate",
    default=True,
    help="With --model, whether to estimate the coefficients again.",
)
@click.option("--by", metavar="COLUMN", help="Forecast each series of this column.")
@click.option(
    "--jobs", type=int, default=-1, help="Processes for --by; all cores by default."
)
@click.option("--scheduler", metavar="ADDRESS", help="Run --by on this Dask cluster.")
def forecast_command(source: Source, model: Model, **flags: Any) -> None:
    """Forecast the curves that follow those in FILE, as CSV."""
    asked = {
        "h": options.horizon(flags["horizon"]),
        "level": options.levels(flags["levels"]),
        "band": flags["band"],
        "bias_adjust": flags["bias_adjust"],
    }
    targets = {name: flags[name] for name in ("output", "plot", "save")}
    check_targets(source.path, **targets)
    if flags["by"] is not None:
        _refuse(
            "--by", "covariates", "nonlinear", "plot", "save", "saved", "in_progress"
        )
        return _panel(source, model, asked, flags)
    _refuse("a single series (add --by)", "scheduler")
    curves = source.curves()
    if flags["in_progress"]:
        curves = curves._replace(in_progress=True)
    if flags["saved"] is None:
        if not flags["reestimate"]:
            raise click.UsageError("--no-reestimate needs --model.")
        given = flags["covariates"], flags["nonlinear"]
        fit = model.fit(curves, read_covariates(source, curves, *given))
    else:
        _refuse("--model, which holds its own", *MODEL_FLAGS, "covariates", "nonlinear")
        check_targets(flags["saved"], output=flags["output"])
        engine = click.get_current_context().params["engine"]
        fit = load(flags["saved"], engine=engine)
        fit = _append_new(fit, source, curves, flags["reestimate"])
    result = fit.forecast(**asked)
    click.echo(fit.summary(), err=True)
    if flags["save"] is not None:
        fit.save(flags["save"])
    if flags["plot"] is not None:
        from ..plots import save_figure

        save_figure(result.plot(), flags["plot"])
    write_csv(result.to_frame(), flags["output"])


def _refuse(reason: str, *names: str) -> None:
    context = click.get_current_context()
    for parameter in context.command.params:
        value = context.params.get(parameter.name or "")
        if parameter.name in names and value is not False and value not in (None, ()):
            raise click.UsageError(f"{parameter.opts[0]} does not go with {reason}.")


def _append_new(fit: Fit, source: Source, curves: Curves, reestimate: bool) -> Fit:
    """`fit` with those of `curves` that it has not seen."""
    old, curves = fit.curves, curves._widened(fit.curves.grid)
    start = _first_new(old, curves)
    covariates = {}
    for covariate in fit._estimate.covariates:
        column = re.sub(f":{covariate.lag}$", "", covariate.name)
        covariates[covariate.name] = read_column(source, column, curves)
    if start == len(curves):
        fit = Fit(fit.model, fit._estimate.with_covariates(covariates or None))
    else:
        new = curves[start:]
        if labels.is_default(curves.index):
            new = new._replace(index=old._following(len(new)))
        fit = fit.update(new, covariates or None, reestimate=reestimate)
        _check_range(old, new)
    count = len(fit.curves) - len(old)
    click.echo(f"Appended {count} new curve(s) to the saved {len(old)}.", err=True)
    return fit


def _check_range(old: Curves, new: Curves) -> None:
    low, high = np.nanmin(old.values), np.nanmax(old.values)
    readings = new.values[~np.isnan(new.values)]
    if len(readings) and ((readings < low) | (readings > high)).all():
        warn(
            f"all new readings lie outside the saved ones' range, {low:g} to {high:g}. "
            "Check that --value names the column that the model was fitted on."
        )


def _first_new(old: Curves, curves: Curves) -> int:
    """The first row of `curves` after `old`, with checks that the series is one."""
    if old._clock and curves._clock and old._clock.stamps != curves._clock.stamps:
        raise DataError(
            f"the saved model's stamps mark the {old._clock.stamps} of each interval, "
            f"but this file's were read as the {curves._clock.stamps}. Add --stamps "
            f"{old._clock.stamps}."
        )
    if labels.is_default(curves.index):
        # With no labels, only the readings show where the saved history ends.
        ends = [
            row
            for row, values in enumerate(curves.values)
            if np.array_equal(values, old.values[-1], equal_nan=True)
        ]
        return len(old) if len(old) - 1 in ends else max(ends, default=-1) + 1
    shared = curves.index.isin(old.index)
    if shared.any() and curves.grid.shape == old.grid.shape:
        before = old.values[old.index.get_indexer(curves.index[shared])]
        now = curves.values[shared]
        both = ~np.isnan(before + now)
        if changed := np.count_nonzero(~np.isclose(before, now, atol=0)[both]):
            warn(
                f"{changed} of {both.sum()} readings differ from those saved for the "
                "same curves. The saved ones stay; if this is another series, or a "
                "revision, fit it without --model."
            )
        if late := np.count_nonzero(np.isnan(before) & ~np.isnan(now)):
            warn(
                f"{late} reading(s) come too late: their curves are already saved "
                "without them. To use them, fit the whole record without --model."
            )
    if labels.is_dated(old.index) and old.index.dtype == curves.index.dtype:
        return int(np.count_nonzero(curves.index <= old.index[-1]))
    return int(np.flatnonzero(shared)[-1]) + 1 if shared.any() else 0


def _panel(
    source: Source, model: Model, asked: dict[str, Any], flags: dict[str, Any]
) -> None:
    panel = source.panel(flags["by"])
    failures = {k: str(v) for k, v in panel.items() if isinstance(v, DataError)}
    readable = {k: v for k, v in panel.items() if k not in failures}
    if readable:
        with cluster(flags["scheduler"]):
            result = forecast_many(readable, model, n_jobs=flags["jobs"], **asked)
        failures |= result.failures
        if len(result):
            write_csv(result.to_frame(), flags["output"])
    click.echo(
        f"Forecast {len(panel) - len(failures)} of {len(panel)} series.", err=True
    )
    for name, reason in failures.items():
        click.echo(f"Failed: {name}: {reason}", err=True)
    if failures:
        raise SystemExit(1)
