"""Every command's help text and flags.

This module imports neither NumPy nor pandas, so that --help answers at once. The
module that does a command's work is imported only when the command runs.
"""

import importlib
from typing import Any

import click

from ..utils import choices
from . import parsing
from .options import (
    ARCHIVE_AS,
    DEFAULT_PATHS,
    DEFAULT_SEED,
    FORECAST,
    MODEL,
    OUTPUT,
    PANEL,
    PREDICTOR,
    PREDICTOR_HELP,
    READING,
    SCORES,
    flag,
)

# A command's work is `run` in the module of its name, but for these small ones.
_GUESTS = {"inspect": ("diagnose", "inspect"), "install-r": ("doctor", "install")}


def _command(
    name: str, summary: str, text: str, *parameters: click.Parameter
) -> click.Command:
    """A command with a `summary` for the list of commands, and its own help `text`."""

    def run(**flags: Any) -> None:
        module, function = _GUESTS.get(name, (name, "run"))
        getattr(importlib.import_module(f".{module}", __package__), function)(flags)

    return parsing.Command(
        name, callback=run, params=list(parameters), help=text, short_help=summary
    )


forecast_command = _command(
    "forecast",
    "Forecast the curves that follow those in a file.",
    "Forecast the curves that follow those in FILE.\n\n"
    "With --statistic, it forecasts one number for each curve instead, such as its "
    "mean or its peak. With --output report.html, it writes a page to share, and with "
    "--output x.rds, fts objects for R.",
    *READING,
    PREDICTOR,
    *MODEL,
    *FORECAST,
    *OUTPUT,
    flag(
        "--start",
        metavar="DATE",
        help="The first curve to forecast: 2024-10-27, today or tomorrow.",
    ),
    flag(
        "--max-age",
        type=click.IntRange(0),
        metavar="N",
        help="With --start, fail a series whose readings end over N curves earlier.",
    ),
    flag("--output-timezone", metavar="NAME", help="Zone of the stamps written: UTC."),
    flag("--bias-adjust", is_flag=True, help="Under a transform, the expected value."),
    flag(
        "--explain",
        is_flag=True,
        help="Add the forecast's parts: usual, calendar, recent and each covariate.",
    ),
    flag(
        "--statistic",
        type=click.Choice(choices.STATISTICS),
        help="Forecast this one number for each curve, from simulated paths.",
    ),
    flag(
        "--above",
        type=float,
        metavar="LIMIT",
        help="With --statistic, add the chance that it passes this limit.",
    ),
    flag(
        "--age",
        type=float,
        help="With --statistic life_expectancy, take it at this age and not at birth.",
    ),
    flag(
        "--n-paths",
        type=click.IntRange(1),
        help=f"With --statistic, the paths to simulate; {DEFAULT_PATHS:,} by default.",
    ),
    flag(
        "--seed",
        type=click.IntRange(0),
        help=f"With --statistic, fixes the paths; {DEFAULT_SEED} by default.",
    ),
    flag(
        "--in-progress",
        is_flag=True,
        help="A table's last row is unfinished: forecast its rest.",
    ),
    flag(
        "--archive",
        metavar="PATH",
        help="Also keep the forecast in this SQLite file, for the command score.",
    ),
    ARCHIVE_AS,
    flag("--save", metavar="PATH", help="Save the fit; as .rds, for R."),
    flag(
        "--model",
        "saved",
        metavar="PATH",
        help="Append FILE's new curves to this saved fit.",
    ),
    flag(
        "--reestimate/--no-reestimate",
        default=True,
        help="With --model, whether to estimate the coefficients again.",
    ),
    flag(
        "--refit",
        type=click.IntRange(1),
        metavar="N",
        help="With --model, fit anew once N curves have come since the last full fit.",
    ),
    flag(
        "--revise",
        is_flag=True,
        help="With --model, FILE's readings replace saved ones.",
    ),
    flag(
        "--revise-last",
        type=click.IntRange(1),
        metavar="N",
        help="With --model, take corrections to the last N curves.",
    ),
    *PANEL,
    flag(
        "--drop",
        metavar="NAME",
        multiple=True,
        help="Remove this series or total from the panel. May be repeated.",
    ),
    flag(
        "--jobs",
        type=int,
        default=-1,
        help="Processes for a panel; all cores by default.",
    ),
    flag("--scheduler", metavar="ADDRESS", help="Run a panel on this Dask cluster."),
)

backtest_command = _command(
    "backtest",
    "Compare predictors on the last curves of a file.",
    "Compare predictors, and Naive, on the last curves of FILE.\n\n"
    "It also says whether each one is really better than Naive. With --output "
    "report.html, it writes a page to share.",
    *READING,
    flag(
        "--predictor",
        metavar="NAME",
        multiple=True,
        help=f"{PREDICTOR_HELP} May be repeated.",
    ),
    *MODEL,
    flag(
        "--n-test",
        type=int,
        help="Curves to forecast; by default the last fifth, at most "
        f"{choices.MOST_TEST_CURVES}.",
    ),
    flag(
        "--refit",
        type=click.IntRange(0),
        default=1,
        help="A full fit every so many origins; 1 by default, 0 for only once.",
    ),
    flag(
        "--reestimate/--no-reestimate",
        default=True,
        help="Whether to estimate the coefficients again between full fits.",
    ),
    flag("--window", type=int, help="Curves in each full fit; by default all."),
    *FORECAST,
    *OUTPUT,
    flag(
        "--issued-at",
        metavar="TIME",
        help="Forecast at this time of the first day, as in 10:00, and score the rest.",
    ),
    *SCORES,
    flag(
        "--baseline",
        metavar="NAME",
        help="The predictor to beat, such as naive:7 for last week. By default naive.",
    ),
    flag(
        "--forecasts", metavar="PATH", help="Write every forecast and its reading here."
    ),
    flag("--crps", is_flag=True, help="Also score each reading's whole distribution."),
    *PANEL,
    flag("--jobs", type=int, default=1, help="Processes; -1 for all cores."),
    flag("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster."),
)

score_command = _command(
    "score",
    "Score the forecasts in an archive against later readings.",
    "Score the forecasts in ARCHIVE against the readings in FILE.\n\n"
    "ARCHIVE is the file of forecast --archive. The table has the bias, error and "
    "coverage of each series. Those that have clearly got worse lately are named, and "
    "the exit status is 0 all the same.",
    click.Argument(["archive"]),
    *READING,
    *(each for each in PANEL if each.name in ("by", "columns")),
    ARCHIVE_AS,
    *SCORES,
    OUTPUT[0],
)

inspect_command = _command(
    "inspect",
    "Show how a file is understood.",
    "Show how FILE is understood, and all that is skipped, merged, missing or odd.\n\n"
    "FILE may be - for standard input. Several files, a folder or a zip archive are "
    "read as one record.",
    *READING,
)

diagnose_command = _command(
    "diagnose",
    "Test a file's curves, and a model's residuals.",
    "Test FILE's curves, and a model's residuals.\n\n"
    "Both are tested for stationarity and for correlation over time, and each "
    "covariate for whether it helps. The exit status is 0 whatever the tests find.",
    *READING,
    PREDICTOR,
    *MODEL,
    flag(
        "--lags",
        type=int,
        help="By default 10 for white noise, and 20 autocorrelations.",
    ),
    *OUTPUT,
)

reproduce_command = _command(
    "reproduce",
    "Recompute the paper's tables and figures.",
    "Recompute the paper's tables and figures.\n\n"
    "STUDY is pm10, scalar, far or farma; by default all. Exits 1 if a cell that "
    "should match the paper, or plain R, does not. Unchecked cells are counted apart.",
    click.Argument(
        ["studies"], metavar="[STUDY]...", nargs=-1, type=click.Choice(choices.STUDIES)
    ),
    flag(
        "--output", metavar="DIR", required=True, help="Folder for all that is written."
    ),
    flag("--runs", type=int, help="Runs a setting; by default as in the paper."),
    flag(
        "--seed",
        type=int,
        default=choices.SEED,
        show_default=True,
        help="Fixes every run.",
    ),
    flag(
        "--jobs",
        "n_jobs",
        type=int,
        default=-1,
        help="Processes; by default all cores.",
    ),
    flag(
        "--engine",
        type=click.Choice(choices.ENGINE_NAMES),
        default="r",
        show_default=True,
        help="What smooths, finds the components and fits the VAR.",
    ),
    flag(
        "--temperatures",
        metavar="FILE",
        help="CSV of half-hourly temp_graz and temp_kalkleiten, for Table 7.1's FPEX.",
    ),
)

validate_command = _command(
    "validate",
    "Check the results on a file against plain R.",
    "Check the bridge on FILE against plain R and NumPy. Exits 1 if they differ.\n\n"
    "With no FILE, it checks the installation on the bundled PM10 curves.",
    click.Argument(["file"], metavar="[FILE]...", nargs=-1),
    *READING[1:],
    PREDICTOR,
    *MODEL,
    flag(
        "--tolerance",
        type=click.FloatRange(0),
        default=1e-8,
        show_default=True,
        help="The largest relative difference from plain R that passes.",
    ),
)

doctor_command = _command(
    "doctor",
    "Check Python, R and the R packages.",
    "Check Python, R and the R packages, and say what to do.\n\n"
    "Exits 1 if the R engine cannot run.",
    flag(
        "--locked",
        is_flag=True,
        help="Also list what differs from renv.lock, and exit 1 if anything does.",
    ),
)

install_r_command = _command(
    "install-r",
    "Install the R packages that fits need.",
    "Build fda, vars and what they lack, from CRAN, and start the R engine.\n\n"
    "They go into a library of the package's own that needs no root. Its path is "
    "printed. Set FUNCTS_BRIDGE_R_LIBRARY to move it.",
)

COMMANDS = [
    forecast_command,
    backtest_command,
    score_command,
    inspect_command,
    diagnose_command,
    reproduce_command,
    validate_command,
    doctor_command,
    install_r_command,
]
