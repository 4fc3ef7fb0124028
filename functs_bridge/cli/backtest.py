"""functs-bridge backtest"""

from typing import Any

import click

from ..curves import notes_of
from ..evaluation.backtesting import backtest
from ..evaluation.scoring import usual_n_test, with_naive
from ..model import Model
from ..readers.source import Source
from ..reporting.pages import backtest_page
from ..reporting.verdicts import verdicts
from ..utils.choices import MOST_TEST_CURVES
from ..utils.output import write_text
from ..utils.parallel import cluster
from ..utils.table_files import write_table
from .modelling import (
    covariate_options,
    forecast_options,
    models_options,
    read_covariates,
)
from .reading import reading_options
from .streams import say
from .writing import check_targets, is_page, this_run, write_plot


@click.command("backtest")
@reading_options
@models_options
@covariate_options
@click.option(
    "--n-test",
    type=int,
    help=f"Curves to forecast; by default the last fifth, at most {MOST_TEST_CURVES}.",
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
@click.option(
    "--crps", is_flag=True, help="Also score each reading's whole distribution."
)
@click.option("--jobs", type=int, default=1, help="Processes; -1 for all cores.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
def backtest_command(source: Source, models: dict[str, Model], **flags: Any) -> None:
    """Compare predictors, and Naive, on the last curves of FILE.

    It also says whether each one is really better than Naive. With --output
    report.html, it writes a page to share.
    """
    check_targets(source.path, output=flags["output"], plot=flags["plot"])
    curves = source.curves()
    models, naive = with_naive(models)
    usual = usual_n_test(curves, flags["horizon"])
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
            crps=flags["crps"],
            n_jobs=flags["jobs"],
        )
    say(*notes_of(curves), repr(result), *verdicts(result, naive))
    write_plot(result.plot, flags["plot"])
    if is_page(flags["output"]):
        write_text(
            backtest_page(this_run(source), curves, result, naive), flags["output"]
        )
    else:
        write_table(result.summary().reset_index(), flags["output"])
