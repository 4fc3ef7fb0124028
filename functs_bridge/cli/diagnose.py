"""functs-bridge diagnose"""

from typing import Any

import click
import pandas as pd

from ..curves import Curves, notes_of
from ..diagnostics.stationarity import StationarityTest, stationarity_test
from ..diagnostics.white_noise import (
    Autocorrelation,
    WhiteNoiseTest,
    acf,
    white_noise_test,
)
from ..model import Model
from ..readers.source import Source
from ..utils.table_files import table_format, write_table
from .modelling import covariate_options, model_options, read_covariates
from .reading import reading_options
from .streams import say
from .writing import check_targets, output_options

_Results = dict[str, StationarityTest | WhiteNoiseTest | Autocorrelation]


@click.command("diagnose")
@reading_options
@model_options
@covariate_options
@click.option(
    "--lags", type=int, help="By default 10 for white noise, and 20 autocorrelations."
)
@output_options
def diagnose_command(source: Source, model: Model, **flags: Any) -> None:
    """Test FILE's curves, and a model's residuals.

    Both are tested for stationarity and for correlation over time. The exit status
    is 0 whatever the tests find.
    """
    check_targets(source.path, output=flags["output"], plot=flags["plot"])
    table_format(flags["output"] or "-")  # there is no report of a diagnosis
    curves = source.curves()
    outside = read_covariates(source, curves, flags["covariates"], flags["nonlinear"])
    found = {"curves": _diagnose(curves, flags["lags"])}
    fit = model.fit(curves, outside)
    found["residuals"] = _diagnose(fit.residuals, flags["lags"])
    for note in notes_of(curves):
        say(note)
    for subject, results in zip((curves, fit), found.values()):
        say(repr(subject)[1:-1])
        for result in results.values():
            say(click.wrap_text(str(result), 88, "  - ", "    "))
    if flags["plot"] is not None:
        _draw(found, flags["plot"])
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


def _draw(found: dict[str, _Results], path: str) -> None:
    from ..plotting.canvas import new_figure, save_figure

    figure, axes = new_figure(len(found), 3, (14, 7.5))
    for row, (data, results) in zip(axes, found.items()):
        for ax, result in zip(row, results.values()):
            result.plot(ax)
            ax.set_title(f"{ax.get_title()}: {data}")
    save_figure(figure, path)
