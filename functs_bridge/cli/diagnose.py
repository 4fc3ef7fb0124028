"""functs-bridge diagnose: test a file's curves, and a model's residuals."""

import click
import pandas as pd

from ..curves import Curves
from ..diagnostics.stationarity import StationarityTest, stationarity_test
from ..diagnostics.white_noise import (
    Autocorrelation,
    WhiteNoiseTest,
    acf,
    white_noise_test,
)
from ..utils.table_files import table_format, write_table
from . import say
from .covariates import read_covariates
from .inputs import model_from, source_from
from .options import Flags
from .output import check_targets, write_plot

_Results = dict[str, StationarityTest | WhiteNoiseTest | Autocorrelation]


def run(flags: Flags) -> None:
    """Say what each test finds, and write the statistics and p-values."""
    source, model = source_from(flags), model_from(flags)
    check_targets(flags["file"], flags, "output", "plot")
    table_format(flags["output"] or "-")  # refuses .html: a diagnosis has no report
    curves = source.curves()
    covariates = read_covariates(flags, source, curves)
    found = {"curves": _diagnose(curves, flags["lags"])}
    fit = model.fit(curves, covariates)
    found["residuals"] = _diagnose(fit.residuals, flags["lags"])
    for note in curves._notes:
        say(note)
    for subject, results in zip((curves, fit), found.values()):
        say(repr(subject)[1:-1])
        for result in results.values():
            say(click.wrap_text(str(result), 88, "  - ", "    "))
    write_plot(lambda: _figure(found), flags["plot"])
    rows = [
        (data, test, getattr(result, "lags", None), result.statistic, result.p_value)
        for data, results in found.items()
        for test, result in results.items()
    ]
    table = pd.DataFrame(rows, columns=["data", "test", "lags", "statistic", "p_value"])
    write_table(table.astype({"lags": "Int64"}), flags["output"])


def _diagnose(curves: Curves, lags: int | None) -> _Results:
    return {
        "stationarity": stationarity_test(curves),
        "white_noise": white_noise_test(curves, lags),
        "acf": acf(curves, lags),
    }


def _figure(found: dict[str, _Results]) -> object:
    from ..plotting.canvas import new_figure  # loads matplotlib

    figure, axes = new_figure(len(found), 3, (14, 7.5))
    for row, (data, results) in zip(axes, found.items()):
        for ax, result in zip(row, results.values()):
            result.plot(ax)
            ax.set_title(f"{ax.get_title()}: {data}")
    return figure
