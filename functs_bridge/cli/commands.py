"""Every command's help text and flags.

This module imports neither NumPy nor pandas, so that --help answers at once. The
module that does a command's work is imported only when the command runs.
"""

import importlib
from collections.abc import Sequence
from typing import Any

import click

from ..utils import choices
from . import parsing
from .options import (
    ARCHIVE_AS,
    COVARIATES,
    DEFAULT_PATHS,
    DEFAULT_SEED,
    FILES,
    FORECAST,
    FORMAT,
    MODEL,
    PANEL,
    PLOT,
    PREDICTOR,
    PREDICTOR_HELP,
    READING,
    SCHEDULER,
    SCORES,
    SERIES,
    flag,
    output,
)

# A command's work is `run` in the module of its name, but for these small ones.
_GUESTS = {"inspect": ("diagnose", "inspect"), "install-r": ("doctor", "install")}
_PAGE = "A .html file gets a page to share."
_CURVE = "A curve is one day of readings, unless --period or the file says otherwise."
_COVARIATES = {"Covariates, such as the weather": COVARIATES}
_READING = {"Reading FILE": READING, "If FILE is misread": FORMAT}


def _command(
    name: str,
    text: str,
    examples: Sequence[str],
    arguments: Sequence[click.Argument],
    groups: parsing.Groups,
) -> click.Command:
    """A command whose help is `text`, `examples` of its words, and its flags.

    The first line of `text` also stands in the list of commands.
    """

    def run(**flags: Any) -> None:
        module, function = _GUESTS.get(name, (name, "run"))
        getattr(importlib.import_module(f".{module}", __package__), function)(flags)

    summary, _, details = text.partition("\n")
    lines = "\n".join(f"  functs-bridge {name} {words}".rstrip() for words in examples)
    # click does not wrap a paragraph that starts with \b.
    whole = f"{summary}\n\n\b\n{lines}\n\n{details}"
    return parsing.Command(
        name, arguments, groups, callback=run, help=whole, short_help=summary
    )


forecast_command = _command(
    "forecast",
    f"Forecast the curves that follow those in a file.\n{_CURVE}",
    [
        "load.csv --level 90 --output tomorrow.html",
        "load.csv --predictor ridge --holidays DE --horizon 7",
    ],
    [FILES],
    {
        "The forecast": (
            *FORECAST,
            flag(
                "--start",
                metavar="DATE",
                help="The first curve to forecast: 2024-10-27, today or tomorrow. By "
                "default the one after the readings.",
            ),
            flag(
                "--explain",
                is_flag=True,
                help="Add the forecast's parts: the usual curve, the calendar, recent "
                "readings and each covariate.",
            ),
            flag(
                "--bias-adjust",
                is_flag=True,
                help="With --transform, give the expected value and not the median.",
            ),
            flag(
                "--in-progress",
                is_flag=True,
                help="In a table with a curve in each row, the last is unfinished: "
                "forecast its rest.",
            ),
        ),
        "Output": (
            output(f"{_PAGE} An .rds file gets fts objects for R."),
            PLOT,
            flag(
                "--output-timezone",
                metavar="NAME",
                help="Write the timestamps in this zone, such as UTC.",
            ),
        ),
        "The model": (PREDICTOR, *MODEL),
        **_COVARIATES,
        **_READING,
        "One number for each curve, such as its peak": (
            flag(
                "--statistic",
                type=click.Choice(choices.STATISTICS),
                help="Forecast this number, from simulated futures. argmax is the "
                "time of the peak.",
            ),
            flag(
                "--above",
                type=float,
                metavar="LIMIT",
                help="Add the chance that the number passes this limit.",
            ),
            flag(
                "--age",
                type=float,
                help="Take life_expectancy at this age, and not at birth.",
            ),
            flag(
                "--n-paths",
                type=click.IntRange(1),
                metavar="N",
                help=f"How many futures to simulate; {DEFAULT_PATHS:,} by default.",
            ),
            flag(
                "--seed",
                type=click.IntRange(0),
                metavar="N",
                help=f"Fixes their random draws; {DEFAULT_SEED} by default.",
            ),
        ),
        "The daily job": (
            flag(
                "--save",
                metavar="PATH",
                help="Save the model with its history. An .rds file is for R.",
            ),
            flag(
                "--model",
                "saved",
                metavar="PATH",
                help="Go on from this saved model, with FILE's new readings.",
            ),
            flag(
                "--refit",
                type=click.IntRange(1),
                metavar="N",
                help="With --model, fit anew once N curves have come since the last "
                "full fit.",
            ),
            flag(
                "--reestimate/--no-reestimate",
                default=True,
                help="With --model, whether the coefficients learn from the new "
                "curves. By default they do.",
            ),
            flag(
                "--revise",
                is_flag=True,
                help="With --model, let FILE's readings replace saved ones.",
            ),
            flag(
                "--revise-last",
                type=click.IntRange(1),
                metavar="N",
                help="As --revise, but only for the last N curves.",
            ),
            flag(
                "--max-age",
                type=click.IntRange(0),
                metavar="N",
                help="Fail a series whose readings end more than N curves before "
                "--start.",
            ),
            flag(
                "--archive",
                metavar="PATH",
                help="Also keep the forecast in this SQLite file, for the command "
                "score.",
            ),
            ARCHIVE_AS,
        ),
        "Many series": (
            *PANEL,
            flag(
                "--drop",
                metavar="NAME",
                multiple=True,
                help="Remove this series or total. May be repeated.",
            ),
            flag(
                "--jobs",
                type=int,
                metavar="N",
                default=-1,
                help="How many processes to use; by default one for each core.",
            ),
            SCHEDULER,
        ),
    },
)

backtest_command = _command(
    "backtest",
    "Compare predictors on the last curves of a file.\n"
    "Each of those is forecast from earlier ones only. The verdict says whether a "
    f"predictor beats the baseline by more than chance. {_CURVE}",
    [
        "load.csv --predictor ridge --baseline naive:7",
        "load.csv --level 90 --refit 7 --output test.html",
    ],
    [FILES],
    {
        "The test": (
            flag(
                "--predictor",
                metavar="NAME",
                multiple=True,
                help=f"{PREDICTOR_HELP} May be repeated.",
            ),
            flag(
                "--baseline",
                metavar="NAME",
                help="The predictor to beat, such as naive:7 for last week. By default "
                "naive.",
            ),
            flag(
                "--n-test",
                type=int,
                metavar="N",
                help="How many curves to test on; by default the last fifth, and at "
                f"most {choices.MOST_TEST_CURVES}.",
            ),
            flag(
                "--refit",
                type=click.IntRange(0),
                metavar="N",
                default=1,
                help="Fit anew every N curves, and update in between, which is far "
                "quicker. 1 by default; 0 fits only once.",
            ),
            flag(
                "--reestimate/--no-reestimate",
                default=True,
                help="Whether the coefficients learn from those updates. By default "
                "they do.",
            ),
            flag(
                "--window",
                type=int,
                metavar="N",
                help="Fit on the latest N curves; by default on all.",
            ),
            flag(
                "--issued-at",
                metavar="TIME",
                help="Forecast at this time of the first day, as in 10:00, and score "
                "the rest.",
            ),
            flag(
                "--jobs",
                type=int,
                metavar="N",
                default=1,
                help="How many processes to use; 1 by default, -1 for all cores.",
            ),
            SCHEDULER,
        ),
        "The forecasts": FORECAST,
        "Scores and output": (
            output(_PAGE),
            PLOT,
            flag(
                "--forecasts",
                metavar="PATH",
                help="Write every forecast and its reading here.",
            ),
            *SCORES,
            flag(
                "--crps",
                is_flag=True,
                help="Also score each reading's whole distribution.",
            ),
        ),
        "The model": MODEL,
        **_COVARIATES,
        **_READING,
        "Many series": PANEL,
    },
)

score_command = _command(
    "score",
    "Score the forecasts in an archive against later readings.\n"
    "ARCHIVE is the file of forecast --archive, and FILE holds the readings. The table "
    "has the bias, error and coverage of each series. Those that have clearly got "
    "worse lately are named, and the exit status is 0 all the same.",
    ["issued.db load.csv", "issued.db meters.csv --by meter --output scores.html"],
    [click.Argument(["archive"]), FILES],
    {
        "Scores and output": (output(_PAGE), *SCORES),
        "Which series": (*SERIES, ARCHIVE_AS),
        **_READING,
    },
)

inspect_command = _command(
    "inspect",
    "Show how a file is understood.\n"
    "It lists the columns, and all that is skipped, merged, missing or odd. FILE may "
    "be - for standard input. Several files, a folder or a zip archive are read as "
    "one.",
    ["load.csv", "air.csv --value NO2 --where station=Dundee --na -200"],
    [FILES],
    _READING,
)

diagnose_command = _command(
    "diagnose",
    "Test a file's curves, and a model's residuals.\n"
    "Both are tested for stationarity and for correlation over time, and each "
    "covariate for whether it helps. The exit status is 0 whatever the tests find.",
    ["load.csv --plot tests.png", "load.csv --value load --covariate temp:0"],
    [FILES],
    {
        "The tests": (
            flag(
                "--lags",
                type=int,
                metavar="N",
                help="How many curves back to look for correlation. By default 10 in "
                "the test for white noise, and 20 in the picture.",
            ),
            output(),
            PLOT,
        ),
        "The model": (PREDICTOR, *MODEL),
        **_COVARIATES,
        **_READING,
    },
)

reproduce_command = _command(
    "reproduce",
    "Recompute the paper's tables and figures.\n"
    "STUDY is pm10, scalar, far or farma; by default all. Exits 1 if a cell that "
    "should match the paper, or plain R, does not. Unchecked cells are counted apart.",
    ["pm10 --output paper", "far farma --runs 20 --output paper"],
    [
        click.Argument(
            ["studies"],
            metavar="[STUDY]...",
            nargs=-1,
            type=click.Choice(choices.STUDIES),
        )
    ],
    {
        "The studies": (
            flag(
                "--output",
                metavar="DIR",
                required=True,
                help="The folder for the tables, the figures and a page with both.",
            ),
            flag(
                "--runs",
                type=int,
                metavar="N",
                help="How often to simulate each setting; by default as in the paper.",
            ),
            flag(
                "--seed",
                type=int,
                metavar="N",
                default=choices.SEED,
                help=f"Fixes the random draws; {choices.SEED} by default.",
            ),
            flag(
                "--jobs",
                "n_jobs",
                type=int,
                metavar="N",
                default=-1,
                help="How many processes to use; by default one for each core.",
            ),
            flag(
                "--engine",
                type=click.Choice(choices.ENGINE_NAMES),
                default="r",
                help="Compute in R (the default), or in NumPy, which needs no R.",
            ),
            flag(
                "--temperatures",
                metavar="FILE",
                help="A CSV file of half-hourly temp_graz and temp_kalkleiten, for the "
                "forecasts with a covariate in Table 7.1 (FPEX).",
            ),
        )
    },
)

validate_command = _command(
    "validate",
    "Check the results on a file against plain R.\n"
    "The same fit is made by this package, by a plain R script and by NumPy. Exits 1 "
    "if they differ. With no FILE, it checks the installation on the bundled PM10 "
    "curves.",
    ["", "load.csv --order 2 --n-components 4"],
    [click.Argument(["file"], metavar="[FILE]...", nargs=-1)],
    {
        "The check": (
            flag(
                "--tolerance",
                type=click.FloatRange(0),
                default=1e-8,
                show_default=True,
                help="The largest relative difference from plain R that passes.",
            ),
        ),
        "The model": (PREDICTOR, *MODEL),
        **_COVARIATES,
        **_READING,
    },
)

doctor_command = _command(
    "doctor",
    "Check Python, R and the R packages.\n"
    "It says how to mend what is wrong, and exits 1 if the R engine cannot run.",
    ["", "--locked"],
    [],
    {
        "The check": (
            flag(
                "--locked",
                is_flag=True,
                help="Also list the R packages whose versions differ from those in "
                "renv.lock, and exit 1 if any does.",
            ),
        )
    },
)

install_r_command = _command(
    "install-r",
    "Install the R packages that fits need.\n"
    "It builds fda, vars and what they lack from CRAN, and starts the R engine. They "
    "go into a library of the package's own that needs no root. Its path is printed. "
    "Set FUNCTS_BRIDGE_R_LIBRARY to move it.",
    [""],
    [],
    {},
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
