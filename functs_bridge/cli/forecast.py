"""functs-bridge forecast"""

import re
from typing import Any

import click
import numpy as np

from ..covariates.covariate import Covariates
from ..curves import Curves, clock_of, replaced
from ..model import Model
from ..model.appending.joining import join
from ..model.fit import Fit, estimate_of, series_of, with_estimate, with_series
from ..persistence.saved import load
from ..readers.source import Source
from ..reporting.pages import forecast_page
from ..utils.output import locked, write_text
from ..utils.table_files import write_table
from .by_series import forecast_by_series
from .modelling import (
    MODEL_FLAGS,
    covariate_options,
    forecast_options,
    model_options,
    read_column,
    read_covariates,
)
from .question import Question, question_options
from .reading import chosen_series, narrowed, reading_options
from .replacing import keep_longer_model
from .streams import say
from .writing import check_targets, is_page, this_run, write_plot


@click.command("forecast")
@reading_options
@model_options
@covariate_options
@forecast_options
@question_options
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
@click.option(
    "--revise", is_flag=True, help="With --model, FILE's readings replace saved ones."
)
@click.option("--by", metavar="COLUMN", help="Forecast each series of this column.")
@click.option(
    "--jobs", type=int, default=-1, help="Processes for --by; all cores by default."
)
@click.option("--scheduler", metavar="ADDRESS", help="Run --by on this Dask cluster.")
def forecast_command(
    source: Source, model: Model, question: Question, **flags: Any
) -> None:
    """Forecast the curves that follow those in FILE.

    With --statistic, it forecasts one number for each curve instead, such as its mean
    or its peak. With --output report.html, it writes a page to share.
    """
    targets = {name: flags[name] for name in ("output", "plot", "save")}
    check_targets(source.path, **targets)
    if flags["by"] is not None:
        _refuse("--by", "in_progress", "plot", "save", "saved", "revise")
        return forecast_by_series(source, model, question, flags)
    _refuse("a single series (add --by)", "scheduler")
    # From before the load until after the save, or the slower of two jobs would undo
    # the other's work.
    with locked(flags["save"], lambda: say("Waiting for another job on this model.")):
        if flags["saved"] is None:
            fit, outside = _new_fit(source, model, flags)
        else:
            fit, outside = _updated_fit(source, flags), {}
        outlook = question.answer(fit)
        say(fit.summary(), *outlook.sentences)
        if flags["save"] is not None:
            keep_longer_model(flags["save"], fit)
            fit.save(flags["save"])
    write_plot(outlook.plot, flags["plot"])
    if is_page(flags["output"]):
        page = forecast_page(this_run(source), fit, outlook, outside)
        write_text(page, flags["output"])
    else:
        write_table(outlook.table, flags["output"])


def _new_fit(
    source: Source, model: Model, flags: dict[str, Any]
) -> tuple[Fit, Covariates]:
    if not flags["reestimate"]:
        raise click.UsageError("--no-reestimate needs --model.")
    _refuse("a new fit (add --model)", "revise")
    curves = _read(source, flags)
    outside = read_covariates(source, curves, flags["covariates"], flags["nonlinear"])
    return with_series(model.fit(curves, outside), chosen_series(source)), outside


def _updated_fit(source: Source, flags: dict[str, Any]) -> Fit:
    _refuse("--model, which holds its own", *MODEL_FLAGS, "covariates", "nonlinear")
    check_targets(flags["saved"], output=flags["output"], plot=flags["plot"])
    saved = load(flags["saved"], engine=click.get_current_context().params["engine"])
    series = chosen_series(source).completed_by(
        series_of(saved), clock_of(saved.curves)
    )
    source = narrowed(source, series)
    curves = _read(source, flags)
    covariates = {}
    for covariate in estimate_of(saved).covariates:
        column = re.sub(f":{covariate.lag}$", "", covariate.name)
        covariates[covariate.name] = read_column(source, column, curves)
    estimate = join(
        estimate_of(saved), curves, covariates, revise=flags["revise"], resent=True
    )
    fit = with_series(with_estimate(saved, estimate, flags["reestimate"]), series)
    say(_describe_update(saved.curves, fit.curves))
    return fit


def _read(source: Source, flags: dict[str, Any]) -> Curves:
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


def _refuse(reason: str, *names: str) -> None:
    context = click.get_current_context()
    for parameter in context.command.params:
        value = context.params.get(parameter.name or "")
        if parameter.name in names and value is not False and value not in (None, ()):
            raise click.UsageError(f"{parameter.opts[0]} does not go with {reason}.")
