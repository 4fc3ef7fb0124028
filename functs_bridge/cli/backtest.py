"""functs-bridge backtest"""

import dataclasses
from typing import Any

import click

from ..curves import notes_of
from ..evaluation.backtesting import backtest
from ..model import Model
from ..predictors import Naive
from ..readers.source import Source
from ..utils.output import write_csv
from ..utils.parallel import cluster
from .modelling import (
    covariate_options,
    forecast_options,
    models_options,
    read_covariates,
)
from .reading import reading_options
from .streams import say
from .writing import check_targets

_MOST_TEST_CURVES = 100


@click.command("backtest")
@reading_options
@models_options
@covariate_options
@click.option(
    "--n-test",
    type=int,
    help=f"Curves to forecast; by default the last fifth, at most {_MOST_TEST_CURVES}.",
)
@click.option(
    "--refit",
    type=click.IntRange(0),
    default=1,
    help="A full fit every so many origins; 1 by default, 0 for only once.",
)
@click.option(
    "--reestimate/--no-reestimate",
    default=True,
    help="Whether to estimate the coefficients again between full fits.",
)
@click.option("--window", type=int, help="Curves in each full fit; by default all.")
@forecast_options
@click.option("--jobs", type=int, default=1, help="Processes; -1 for all cores.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
def backtest_command(source: Source, models: dict[str, Model], **flags: Any) -> None:
    """Compare predictors, and Naive, on the last curves of FILE."""
    check_targets(source.path, output=flags["output"], plot=flags["plot"])
    curves = source.curves()
    if Naive() not in (model.predictor for model in models.values()):
        first = next(iter(models.values()))
        models["naive"] = dataclasses.replace(first, predictor=Naive())
    usual = max(min(len(curves) // 5, _MOST_TEST_CURVES), flags["horizon"])
    with cluster(flags["scheduler"]):
        result = backtest(
            curves,
            models,
            usual if flags["n_test"] is None else flags["n_test"],
            h=flags["horizon"],
            refit=flags["refit"] or None,
            reestimate=flags["reestimate"],
            window=flags["window"],
            level=flags["levels"],
            band=flags["band"],
            covariates=read_covariates(
                source, curves, flags["covariates"], flags["nonlinear"]
            ),
            n_jobs=flags["jobs"],
        )
    say(*notes_of(curves), repr(result))
    if flags["plot"] is not None:
        from ..plotting.canvas import save_figure

        save_figure(result.plot(), flags["plot"])
    write_csv(result.summary().reset_index(), flags["output"])
