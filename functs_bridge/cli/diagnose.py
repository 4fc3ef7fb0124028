"""functs-bridge inspect and diagnose: how a file is read, and tests of its curves."""

import click
import pandas as pd

from .. import api
from ..errors import DataError, warn
from ..reporting.inspection import describe_source
from ..utils.table_files import table_format, write_table
from . import say
from .inputs import feed_from, model_from
from .options import Flags
from .output import check_targets, write_plot

_Results = dict[str, api.StationarityTest | api.WhiteNoiseTest | api.Autocorrelation]


def inspect(flags: Flags) -> None:
    """Print each line as soon as it is known, since the rest may be refused."""
    for line in describe_source(feed_from(flags).source):
        click.echo(line)


def run(flags: Flags) -> None:
    """Say what each test finds, and write the statistics and p-values."""
    feed, model = feed_from(flags), model_from(flags)
    table_format(flags["output"] or "-")  # refuses .html: a diagnosis has no report
    check_targets(flags["file"], flags, "output", "plot")
    curves, covariates, _ = feed.read()
    found = {"curves": _diagnose(curves, flags["lags"])}
    fit = model.fit(curves, covariates)
    found["residuals"] = _diagnose(fit.residuals, flags["lags"])
    helps = _test_covariates(fit)
    for note in curves._notes:
        say(note)
    for subject, results in zip((curves, fit), found.values()):
        say(repr(subject)[1:-1])
        for result in results.values():
            say(_as_bullet(result))
    say(*map(_as_bullet, helps.values()))
    write_plot(lambda: _figure(found), flags["plot"])
    rows = [
        (data, test, getattr(result, "lags", None), result.statistic, result.p_value)
        for data, results in found.items()
        for test, result in results.items()
    ]
    rows += [(x, "covariate", None, y.statistic, y.p_value) for x, y in helps.items()]
    table = pd.DataFrame(rows, columns=["data", "test", "lags", "statistic", "p_value"])
    write_table(table.astype({"lags": "Int64"}), flags["output"])


def _diagnose(curves: api.Curves, lags: int | None) -> _Results:
    return {
        "stationarity": api.stationarity_test(curves),
        "white_noise": api.white_noise_test(curves, lags),
        "acf": api.acf(curves, lags),
    }


def _test_covariates(fit: api.Fit) -> dict[str, api.CovariateTest]:
    """Each covariate's test. One that cannot be run costs the others nothing."""
    results = {}
    for covariate in fit._estimate.covariates:
        try:
            results[covariate.name] = api.covariate_test(fit, covariate.name)
        except DataError as error:
            warn(str(error), code="covariate_untested")
    return results


def _as_bullet(result: object) -> str:
    return click.wrap_text(str(result), 88, "  - ", "    ")


def _figure(found: dict[str, _Results]) -> object:
    from ..plotting.canvas import new_figure  # loads matplotlib

    figure, axes = new_figure(len(found), 3, (14, 7.5))
    for row, (data, results) in zip(axes, found.items()):
        for ax, result in zip(row, results.values()):
            result.plot(ax)
            ax.set_title(f"{ax.get_title()}: {data}")
    return figure
