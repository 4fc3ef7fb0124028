"""The flags that several commands share. Like `commands`, this needs no pandas."""

from typing import Any

import click

from ..utils import choices
from . import parsing

# A command's flags as click has parsed them, by name: --n-test is under "n_test".
Flags = dict[str, Any]

# The defaults for --statistic. The seed is fixed so that a job can be repeated. With
# 2,000 paths, the standard error of a chance is at most 1.1 percentage points.
DEFAULT_PATHS, DEFAULT_SEED = 2000, 0


def flag(*names: str, **settings: Any) -> click.Option:
    """A flag with these spellings."""
    return click.Option(names, **settings)


def _column(name: str, text: str) -> click.Option:
    return flag(name, metavar="COLUMN", help=text)


FILES = click.Argument(["file"], metavar="FILE...", nargs=-1, required=True)
READING = (
    _column("--value", "The column of readings, if several could be."),
    _column("--time", "The column of timestamps, or several as in Date,Time."),
    flag(
        "--where",
        metavar="COLUMN=VALUE",
        multiple=True,
        callback=parsing.parse_where,
        help="Keep only these rows. Repeat it for more columns, or more values of one.",
    ),
    flag(
        "--timezone",
        metavar="NAME",
        help="The zone in which days start at midnight, such as Europe/Vienna.",
    ),
    flag(
        "--period",
        metavar="[D|W|Y]",
        default="D",
        help="One curve is a day (the default), a week or a year.",
    ),
    flag(
        "--step",
        metavar="TIME",
        help="Bring the readings to this interval, such as 1h or 15min.",
    ),
    flag(
        "--aggregate",
        type=click.Choice(choices.AGGREGATES),
        help="How --step joins the rows of an interval; mean by default. hold is the "
        "mean over time, for a log that records only changes.",
    ),
    flag(
        "--difference",
        is_flag=True,
        help="The readings are a meter's running total: take the use in each interval.",
    ),
    flag(
        "--config",
        metavar="FILE",
        help="Take this command's flags from a TOML file, with their names as keys. "
        "A flag that is typed wins.",
    ),
)
FORMAT = (
    flag(
        "--stamps",
        type=click.Choice(choices.STAMPS),
        default="auto",
        help="Whether a timestamp marks the start or the end of its interval.",
    ),
    flag(
        "--na",
        metavar="CODE",
        multiple=True,
        help="A number or word for a missing reading, such as -999. May be repeated.",
    ),
    flag("--dayfirst/--monthfirst", default=None, help="How to read 01/02/2024."),
    flag(
        "--date-format",
        metavar="CODES",
        help="How timestamps are written, as in '%d/%m/%Y %H'.",
    ),
    _column(
        "--curve",
        "With no timestamps, the column that names each curve, such as Year, or "
        "several as in Year,Month.",
    ),
    _column("--point", "With --curve, the column of places on a curve, such as Age."),
    flag("--skip-rows", metavar="N", default=0, help="Lines to pass over at the top."),
    flag("--sheet", metavar="NAME", help="The sheet of a workbook, or a list in JSON."),
    flag("--decimal", type=click.Choice([".", ","]), help="The decimal mark."),
    flag("--encoding", metavar="NAME", help="The text's encoding, such as cp1250."),
    flag(
        "--header/--no-header",
        default=None,
        help="Whether the first row is a header, and holds no readings.",
    ),
)
PREDICTOR_HELP = (
    "The method. var, the default, is the paper's. ridge is as quick, and mostly "
    "better on daily curves. auto averages several methods, and is slower. drift "
    "follows a trend, as in death rates. naive repeats the last curve, and naive:7 "
    "last week. The others are bkr, bosq, innovations, kernel, mean and scorewise. "
    "Arguments follow a colon, as in scorewise:arima or var:method=yule-walker."
)
PREDICTOR = flag("--predictor", metavar="NAME", help=PREDICTOR_HELP)
MODEL = (
    flag(
        "--holidays",
        metavar="CODE|DATES",
        help="A country's code, such as DE or AU-SA, or dates such as "
        "2024-12-25,2024-12-26.",
    ),
    flag(
        "--season",
        metavar="NAME",
        help="A pattern that repeats from curve to curve: weekday, year, weekday,year, "
        "none, or a number of curves. By default auto, which finds a weekly one. The "
        "pattern within a curve needs no flag.",
    ),
    flag(
        "--transform",
        type=click.Choice([*choices.TRANSFORM_NAMES, "none"]),
        help="Fit on this scale, and undo it in the forecast. sqrt suits "
        "concentrations, log rates, and asinh prices.",
    ),
    flag(
        "--bounds",
        metavar="LOW,HIGH",
        help="Limits for the forecast, as in 0,5000 or 0,none, or none at all. By "
        "default auto: a floor at 0 if the history is long and never negative.",
    ),
    flag(
        "--outliers",
        type=click.Choice(choices.OUTLIER_POLICIES),
        help="Readings that look faulty are named (warn, the default), left out "
        "(drop), or used with no warning (keep).",
    ),
    flag(
        "--order",
        type=int,
        metavar="N",
        help="How many past curves a forecast uses, the paper's p. By default it is "
        "chosen from the data.",
    ),
    flag(
        "--n-components",
        type=int,
        metavar="N",
        help="How many typical shapes describe a curve, the paper's d. By default it "
        "is chosen from the data.",
    ),
    flag(
        "--basis",
        metavar="KIND:N",
        help="Smooth each curve with bspline:N or fourier:N. A larger N keeps more "
        "detail. By default it is chosen from the data.",
    ),
    flag(
        "--engine",
        type=click.Choice(choices.ENGINE_NAMES),
        help="Compute in R (the default), or in NumPy, which needs no R.",
    ),
)
COVARIATES = (
    flag(
        "--covariate",
        "covariates",
        metavar="COLUMN[:LAG]",
        multiple=True,
        callback=parsing.parse_covariates,
        help="Another column that helps to forecast. temp takes its values of the "
        "curve before. temp:0 takes those of the same curve, so the file must hold "
        "its future too. May be repeated.",
    ),
    flag(
        "--covariates-from",
        metavar="FILE",
        multiple=True,
        help="Take those columns from this timestamped file, which may have another "
        "interval and zone. May be repeated.",
    ),
    flag(
        "--covariates-timezone",
        metavar="NAME",
        help="The zone of that file's timestamps if they name none, such as UTC.",
    ),
    flag(
        "--covariates-time",
        metavar="COLUMN",
        help="That file's column of the times that its values are for.",
    ),
    flag(
        "--covariates-issued",
        metavar="COLUMN",
        help="That file's column of the times of issue, if its weather comes in runs.",
    ),
    flag(
        "--nonlinear",
        is_flag=True,
        help="Let the effects bend, as where both cold and heat raise demand.",
    ),
)
FORECAST = (
    flag(
        "--horizon",
        type=int,
        metavar="N",
        default=1,
        help="How many whole curves ahead, such as days; 1 by default.",
    ),
    flag(
        "--level",
        "levels",
        metavar="PERCENT",
        multiple=True,
        callback=parsing.parse_levels,
        help="Add a band. At 90 it holds the whole curve 9 times in 10. Give several "
        "as in 80,95.",
    ),
    flag(
        "--band",
        type=click.Choice(choices.BANDS),
        default="uniform",
        help="uniform, the default, holds the whole curve. asymmetric does too, with "
        "each side set apart. pointwise holds each reading on its own, and is "
        "narrower. paper is as published.",
    ),
    flag(
        "--quantiles",
        metavar="SHARE,...",
        multiple=True,
        callback=parsing.parse_numbers,
        help="Add each reading's quantiles, such as 0.1,0.5,0.9.",
    ),
)
SERIES = (
    _column("--by", "FILE holds many series, and this column names them."),
    flag(
        "--columns",
        metavar="A,B,...",
        help="FILE holds a series in each of these columns. Write all for every one.",
    ),
)
PANEL = (
    *SERIES,
    flag(
        "--together",
        is_flag=True,
        help="With auto or drift, let the series learn from each other.",
    ),
    flag(
        "--total",
        metavar="NAME[=A,B]",
        multiple=True,
        callback=parsing.parse_totals,
        help="Add the sum of these series, or of all, by this name. May be repeated.",
    ),
    flag(
        "--hierarchy",
        metavar="FILE",
        help="A CSV file with a series in each row, and then the totals that it is in.",
    ),
    flag(
        "--reconcile",
        type=click.Choice(choices.RECONCILIATIONS),
        help="bottom-up, the default, adds up the series. mint also forecasts each "
        "total directly, and corrects all so that they add up.",
    ),
)
SCHEDULER = flag("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
SCORES = (
    flag(
        "--scores",
        metavar="NAME,...",
        multiple=True,
        callback=parsing.parse_words,
        help="The table's columns, from mse, rmse, mae, bias, mape, wape, mase, "
        "coverage-90, width-90, interval-90, pinball, crps and count.",
    ),
    flag(
        "--scale",
        type=click.Choice(["log"]),
        help="Score the logarithms of forecasts and readings, as for death rates.",
    ),
    flag("--by-step", is_flag=True, help="Score each step ahead on its own."),
    flag(
        "--by-point",
        is_flag=True,
        help="Score each point of the curve, such as each hour, on its own.",
    ),
)
ARCHIVE_AS = flag(
    "--archive-as",
    metavar="NAME",
    help="A single series' name in the archive. By default its --where and its column.",
)
PLOT = flag("--plot", metavar="PATH", help="Draw a picture in this .png, .svg or .pdf.")


def output(others: str = "") -> click.Option:
    """--output, for a command that writes tables and these `others`."""
    return flag(
        "--output",
        metavar="PATH",
        help="Write the table to a .csv, .tsv, .json, .xlsx or .parquet file, and not "
        f"to the screen. Add .gz or .zip to compress. {others}".strip(),
    )


# `forecast --model` refuses these flags, since a saved fit holds its own settings.
MODEL_FLAGS = [
    each.name
    for each in (PREDICTOR, *MODEL, *COVARIATES)
    if each.name != "engine" and not str(each.name).startswith("covariates_")
]
