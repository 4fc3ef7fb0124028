"""Every command's help text and flags.

This module imports neither NumPy nor pandas, so that --help answers at once. The
module that does a command's work is imported only when the command runs.
"""

import importlib
from typing import Any

import click

from ..utils import choices
from . import parsing

# A command's flags as click has parsed them, by name: --n-test is under "n_test".
Flags = dict[str, Any]

# The defaults for --statistic. The seed is fixed so that a job can be repeated. With
# 2,000 paths, the standard error of a chance is at most 1.1 percentage points.
DEFAULT_PATHS, DEFAULT_SEED = 2000, 0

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


def _flag(*names: str, **settings: Any) -> click.Option:
    return click.Option(names, **settings)


def _column(name: str, text: str) -> click.Option:
    return _flag(name, metavar="COLUMN", help=text)


# The flags that several commands share.

_READING = (
    click.Argument(["file"], metavar="FILE...", nargs=-1, required=True),
    _flag(
        "--config",
        metavar="FILE",
        help="TOML file with flags' names as keys. A flag on the line wins.",
    ),
    _column("--value", "Column of readings."),
    _column("--time", "Column of stamps, or several as in Date,Time."),
    _column("--curve", "Column that labels the curves, or several as in Year,Month."),
    _column("--point", "Column of points in a long table."),
    _flag(
        "--where",
        metavar="COLUMN=VALUE",
        multiple=True,
        callback=parsing.parse_where,
        help="Keep only these rows. Repeat it for more columns, or more values of one.",
    ),
    _flag(
        "--period",
        metavar="[D|W|Y]",
        default="D",
        help="One curve is a day (the default), a week or a year.",
    ),
    _flag(
        "--stamps",
        type=click.Choice(choices.STAMPS),
        default="auto",
        help="Which end of its interval a stamp marks.",
    ),
    _flag("--step", metavar="TIME", help="Bring the readings to this step: 1h, 15min."),
    _flag(
        "--aggregate",
        type=click.Choice(choices.AGGREGATES),
        help="With --step, what an interval gets of its rows; their mean by default. "
        "hold is the mean over time, for a log that records only changes.",
    ),
    _flag(
        "--difference",
        is_flag=True,
        help="The readings are a meter's running total: take the use in each interval.",
    ),
    _flag(
        "--na",
        metavar="CODE",
        multiple=True,
        help="Number or word that marks a missing reading. May be repeated.",
    ),
    _flag("--dayfirst/--monthfirst", default=None, help="How to read 01/02/2024."),
    _flag(
        "--date-format", metavar="CODES", help="How stamps are written: '%d/%m/%Y %H'."
    ),
    _flag(
        "--timezone", metavar="NAME", help="Zone of the curves' days: Europe/Vienna."
    ),
    _flag("--skip-rows", metavar="N", default=0, help="Lines to pass over at the top."),
    _flag("--sheet", metavar="NAME", help="Sheet of a workbook, or list in JSON."),
    _flag("--decimal", type=click.Choice([".", ","]), help="Decimal mark."),
    _flag("--encoding", metavar="NAME", help="Code page, such as cp1250."),
    _flag(
        "--header/--no-header",
        default=None,
        help="Whether the first row holds names or points.",
    ),
)
_PREDICTOR_HELP = (
    f"One of {', '.join(choices.PREDICTORS).lower()}; var by default. Arguments follow "
    "a colon, as in var:method=yule-walker, scorewise:ets or naive:7."
)
_PREDICTOR = _flag("--predictor", metavar="NAME", help=_PREDICTOR_HELP)
_MODEL = (
    _flag("--order", type=int, help="The order p. By default it is chosen."),
    _flag("--n-components", type=int, help="d. By default it is chosen."),
    _flag(
        "--basis",
        metavar="KIND:N",
        help="bspline:N or fourier:N. By default one that suits the grid.",
    ),
    _flag(
        "--transform",
        type=click.Choice([*choices.TRANSFORM_NAMES, "none"]),
        help="Applied to the readings, and undone in the forecast.",
    ),
    _flag(
        "--season",
        help="auto (the default), none, weekday, a period, year, or a pair such as "
        "weekday,year.",
    ),
    _flag(
        "--holidays",
        metavar="CODE|DATES",
        help="A code such as AT or AU-SA, or dates such as 2024-12-25,2024-12-26.",
    ),
    _flag(
        "--bounds",
        metavar="LOW,HIGH",
        help="Limits for the forecast, as in 0,5000 or 0,none. Or auto (the default), "
        "or none.",
    ),
    _flag(
        "--outliers",
        type=click.Choice(choices.OUTLIER_POLICIES),
        help="What to do with readings that look faulty; warn by default.",
    ),
    _flag("--engine", type=click.Choice(choices.ENGINE_NAMES), help="r by default."),
    _flag(
        "--covariate",
        "covariates",
        metavar="COLUMN[:LAG]",
        multiple=True,
        callback=parsing.parse_covariates,
        help="Another column of FILE as a covariate. Lag 1 by default; at lag 0 the "
        "file must hold its future values. May be repeated.",
    ),
    _flag(
        "--covariates-from",
        metavar="FILE",
        multiple=True,
        help="Take the covariates from this timestamped file, at its own step and "
        "zone. May be repeated.",
    ),
    _flag(
        "--covariates-timezone",
        metavar="NAME",
        help="Zone of that file's stamps, if they do not say: UTC.",
    ),
    _flag("--nonlinear", is_flag=True, help="Add hinge terms to the covariates."),
)
_FORECAST = (
    _flag("--horizon", type=int, default=1, help="Curves ahead; 1 by default."),
    _flag(
        "--level",
        "levels",
        metavar="PERCENT",
        multiple=True,
        callback=parsing.parse_levels,
        help="A band's level, such as 90, or several as in 80,95. May be repeated.",
    ),
    _flag(
        "--quantiles",
        metavar="SHARE,...",
        multiple=True,
        callback=parsing.parse_numbers,
        help="Each reading's quantiles, such as 0.1,0.5,0.9.",
    ),
    _flag(
        "--band",
        type=click.Choice(choices.BANDS),
        default="uniform",
        help="The kind of band. By default uniform, which holds the whole curve.",
    ),
)
_PANEL = (
    _column("--by", "FILE is a panel of many series, named in this column."),
    _flag(
        "--columns",
        metavar="A,B,...",
        help="FILE is a panel, with a series in each of these columns, or in all.",
    ),
    _flag(
        "--together",
        is_flag=True,
        help="The series share drift's trend, or auto's trees and networks.",
    ),
    _flag(
        "--total",
        metavar="NAME[=A,B]",
        multiple=True,
        callback=parsing.parse_totals,
        help="Add the sum of these series, or of all, by this name. May be repeated.",
    ),
    _flag(
        "--hierarchy",
        metavar="FILE",
        help="CSV with a series' name in each row, and then the totals that it is in.",
    ),
    _flag(
        "--reconcile",
        type=click.Choice(choices.RECONCILIATIONS),
        help="mint forecasts the totals too, and makes all add up.",
    ),
)
_SCORES = (
    _flag(
        "--scores",
        metavar="NAME,...",
        multiple=True,
        callback=parsing.parse_words,
        help="The table's columns, from mse, rmse, mae, bias, mape, wape, mase, "
        "coverage-90, width-90, interval-90, pinball, crps and count.",
    ),
    _flag(
        "--scale",
        type=click.Choice(["log"]),
        help="Score the logarithms of forecasts and readings, as for death rates.",
    ),
    _flag("--by-step", is_flag=True, help="Score each step ahead on its own."),
    _flag("--by-point", is_flag=True, help="Score each point of the curve on its own."),
)
_ARCHIVE_AS = _flag(
    "--archive-as",
    metavar="NAME",
    help="A single series' name in the archive. By default its --where and its column.",
)
_OUTPUT = (
    _flag(
        "--output",
        metavar="PATH",
        help="Write here, not to stdout. The name gives the format: .csv, .tsv, .json, "
        ".xlsx or .parquet, with .gz or .zip to compress.",
    ),
    _flag("--plot", metavar="PATH", help="Draw to this .png, .svg or .pdf."),
)

# `forecast --model` refuses these flags, since a saved fit holds its own settings.
MODEL_FLAGS = [
    flag.name
    for flag in (_PREDICTOR, *_MODEL)
    if flag.name not in ("engine", "covariates_from", "covariates_timezone")
]

forecast_command = _command(
    "forecast",
    "Forecast the curves that follow those in a file.",
    "Forecast the curves that follow those in FILE.\n\n"
    "With --statistic, it forecasts one number for each curve instead, such as its "
    "mean or its peak. With --output report.html, it writes a page to share, and with "
    "--output x.rds, fts objects for R.",
    *_READING,
    _PREDICTOR,
    *_MODEL,
    *_FORECAST,
    *_OUTPUT,
    _flag(
        "--start",
        metavar="DATE",
        help="The first curve to forecast: 2024-10-27, today or tomorrow.",
    ),
    _flag(
        "--max-age",
        type=click.IntRange(0),
        metavar="N",
        help="With --start, fail a series whose readings end over N curves earlier.",
    ),
    _flag("--output-timezone", metavar="NAME", help="Zone of the stamps written: UTC."),
    _flag("--bias-adjust", is_flag=True, help="Under a transform, the expected value."),
    _flag(
        "--explain",
        is_flag=True,
        help="Add the forecast's parts: usual, calendar, recent and each covariate.",
    ),
    _flag(
        "--statistic",
        type=click.Choice(choices.STATISTICS),
        help="Forecast this one number for each curve, from simulated paths.",
    ),
    _flag(
        "--above",
        type=float,
        metavar="LIMIT",
        help="With --statistic, add the chance that it passes this limit.",
    ),
    _flag(
        "--age",
        type=float,
        help="With --statistic life_expectancy, take it at this age and not at birth.",
    ),
    _flag(
        "--n-paths",
        type=click.IntRange(1),
        help=f"With --statistic, the paths to simulate; {DEFAULT_PATHS:,} by default.",
    ),
    _flag(
        "--seed",
        type=click.IntRange(0),
        help=f"With --statistic, fixes the paths; {DEFAULT_SEED} by default.",
    ),
    _flag(
        "--in-progress",
        is_flag=True,
        help="A table's last row is unfinished: forecast its rest.",
    ),
    _flag(
        "--archive",
        metavar="PATH",
        help="Also keep the forecast in this SQLite file, for the command score.",
    ),
    _ARCHIVE_AS,
    _flag("--save", metavar="PATH", help="Save the fit; as .rds, for R."),
    _flag(
        "--model",
        "saved",
        metavar="PATH",
        help="Append FILE's new curves to this saved fit.",
    ),
    _flag(
        "--reestimate/--no-reestimate",
        default=True,
        help="With --model, whether to estimate the coefficients again.",
    ),
    _flag(
        "--refit",
        type=click.IntRange(1),
        metavar="N",
        help="With --model, fit anew once N curves have come since the last full fit.",
    ),
    _flag(
        "--revise",
        is_flag=True,
        help="With --model, FILE's readings replace saved ones.",
    ),
    _flag(
        "--revise-last",
        type=click.IntRange(1),
        metavar="N",
        help="With --model, take corrections to the last N curves.",
    ),
    *_PANEL,
    _flag(
        "--drop",
        metavar="NAME",
        multiple=True,
        help="Remove this series or total from the panel. May be repeated.",
    ),
    _flag(
        "--jobs",
        type=int,
        default=-1,
        help="Processes for a panel; all cores by default.",
    ),
    _flag("--scheduler", metavar="ADDRESS", help="Run a panel on this Dask cluster."),
)

backtest_command = _command(
    "backtest",
    "Compare predictors on the last curves of a file.",
    "Compare predictors, and Naive, on the last curves of FILE.\n\n"
    "It also says whether each one is really better than Naive. With --output "
    "report.html, it writes a page to share.",
    *_READING,
    _flag(
        "--predictor",
        metavar="NAME",
        multiple=True,
        help=f"{_PREDICTOR_HELP} May be repeated.",
    ),
    *_MODEL,
    _flag(
        "--n-test",
        type=int,
        help="Curves to forecast; by default the last fifth, at most "
        f"{choices.MOST_TEST_CURVES}.",
    ),
    _flag(
        "--refit",
        type=click.IntRange(0),
        default=1,
        help="A full fit every so many origins; 1 by default, 0 for only once.",
    ),
    _flag(
        "--reestimate/--no-reestimate",
        default=True,
        help="Whether to estimate the coefficients again between full fits.",
    ),
    _flag("--window", type=int, help="Curves in each full fit; by default all."),
    *_FORECAST,
    *_OUTPUT,
    _flag(
        "--issued-at",
        metavar="TIME",
        help="Forecast at this time of the first day, as in 10:00, and score the rest.",
    ),
    *_SCORES,
    _flag(
        "--baseline",
        metavar="NAME",
        help="The predictor to beat, such as naive:7 for last week. By default naive.",
    ),
    _flag(
        "--forecasts", metavar="PATH", help="Write every forecast and its reading here."
    ),
    _flag("--crps", is_flag=True, help="Also score each reading's whole distribution."),
    *_PANEL,
    _flag("--jobs", type=int, default=1, help="Processes; -1 for all cores."),
    _flag("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster."),
)

score_command = _command(
    "score",
    "Score the forecasts in an archive against later readings.",
    "Score the forecasts in ARCHIVE against the readings in FILE.\n\n"
    "ARCHIVE is the file of forecast --archive. The table has the bias, error and "
    "coverage of each series. Those that have clearly got worse lately are named, and "
    "the exit status is 0 all the same.",
    click.Argument(["archive"]),
    *_READING,
    *(flag for flag in _PANEL if flag.name in ("by", "columns")),
    _ARCHIVE_AS,
    *_SCORES,
    _OUTPUT[0],
)

inspect_command = _command(
    "inspect",
    "Show how a file is understood.",
    "Show how FILE is understood, and all that is skipped, merged, missing or odd.\n\n"
    "FILE may be - for standard input. Several files, a folder or a zip archive are "
    "read as one record.",
    *_READING,
)

diagnose_command = _command(
    "diagnose",
    "Test a file's curves, and a model's residuals.",
    "Test FILE's curves, and a model's residuals.\n\n"
    "Both are tested for stationarity and for correlation over time, and each "
    "covariate for whether it helps. The exit status is 0 whatever the tests find.",
    *_READING,
    _PREDICTOR,
    *_MODEL,
    _flag(
        "--lags",
        type=int,
        help="By default 10 for white noise, and 20 autocorrelations.",
    ),
    *_OUTPUT,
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
    _flag(
        "--output", metavar="DIR", required=True, help="Folder for all that is written."
    ),
    _flag("--runs", type=int, help="Runs a setting; by default as in the paper."),
    _flag(
        "--seed",
        type=int,
        default=choices.SEED,
        show_default=True,
        help="Fixes every run.",
    ),
    _flag(
        "--jobs",
        "n_jobs",
        type=int,
        default=-1,
        help="Processes; by default all cores.",
    ),
    _flag(
        "--engine",
        type=click.Choice(choices.ENGINE_NAMES),
        default="r",
        show_default=True,
        help="What smooths, finds the components and fits the VAR.",
    ),
    _flag(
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
    *_READING[1:],
    _PREDICTOR,
    *_MODEL,
    _flag(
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
    _flag(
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
