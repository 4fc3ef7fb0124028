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


READING = (
    click.Argument(["file"], metavar="FILE...", nargs=-1, required=True),
    flag(
        "--config",
        metavar="FILE",
        help="TOML file with flags' names as keys. A flag on the line wins.",
    ),
    _column("--value", "Column of readings."),
    _column("--time", "Column of stamps, or several as in Date,Time."),
    _column("--curve", "Column that labels the curves, or several as in Year,Month."),
    _column("--point", "Column of points in a long table."),
    flag(
        "--where",
        metavar="COLUMN=VALUE",
        multiple=True,
        callback=parsing.parse_where,
        help="Keep only these rows. Repeat it for more columns, or more values of one.",
    ),
    flag(
        "--period",
        metavar="[D|W|Y]",
        default="D",
        help="One curve is a day (the default), a week or a year.",
    ),
    flag(
        "--stamps",
        type=click.Choice(choices.STAMPS),
        default="auto",
        help="Which end of its interval a stamp marks.",
    ),
    flag("--step", metavar="TIME", help="Bring the readings to this step: 1h, 15min."),
    flag(
        "--aggregate",
        type=click.Choice(choices.AGGREGATES),
        help="With --step, what an interval gets of its rows; their mean by default. "
        "hold is the mean over time, for a log that records only changes.",
    ),
    flag(
        "--difference",
        is_flag=True,
        help="The readings are a meter's running total: take the use in each interval.",
    ),
    flag(
        "--na",
        metavar="CODE",
        multiple=True,
        help="Number or word that marks a missing reading. May be repeated.",
    ),
    flag("--dayfirst/--monthfirst", default=None, help="How to read 01/02/2024."),
    flag(
        "--date-format", metavar="CODES", help="How stamps are written: '%d/%m/%Y %H'."
    ),
    flag("--timezone", metavar="NAME", help="Zone of the curves' days: Europe/Vienna."),
    flag("--skip-rows", metavar="N", default=0, help="Lines to pass over at the top."),
    flag("--sheet", metavar="NAME", help="Sheet of a workbook, or list in JSON."),
    flag("--decimal", type=click.Choice([".", ","]), help="Decimal mark."),
    flag("--encoding", metavar="NAME", help="Code page, such as cp1250."),
    flag(
        "--header/--no-header",
        default=None,
        help="Whether the first row holds names or points.",
    ),
)
PREDICTOR_HELP = (
    f"One of {', '.join(choices.PREDICTORS).lower()}; var by default. Arguments follow "
    "a colon, as in var:method=yule-walker, scorewise:ets or naive:7."
)
PREDICTOR = flag("--predictor", metavar="NAME", help=PREDICTOR_HELP)
MODEL = (
    flag("--order", type=int, help="The order p. By default it is chosen."),
    flag("--n-components", type=int, help="d. By default it is chosen."),
    flag(
        "--basis",
        metavar="KIND:N",
        help="bspline:N or fourier:N. By default one that suits the grid.",
    ),
    flag(
        "--transform",
        type=click.Choice([*choices.TRANSFORM_NAMES, "none"]),
        help="Applied to the readings, and undone in the forecast.",
    ),
    flag(
        "--season",
        help="auto (the default), none, weekday, a period, year, or a pair such as "
        "weekday,year.",
    ),
    flag(
        "--holidays",
        metavar="CODE|DATES",
        help="A code such as AT or AU-SA, or dates such as 2024-12-25,2024-12-26.",
    ),
    flag(
        "--bounds",
        metavar="LOW,HIGH",
        help="Limits for the forecast, as in 0,5000 or 0,none. Or auto (the default), "
        "or none.",
    ),
    flag(
        "--outliers",
        type=click.Choice(choices.OUTLIER_POLICIES),
        help="What to do with readings that look faulty; warn by default.",
    ),
    flag("--engine", type=click.Choice(choices.ENGINE_NAMES), help="r by default."),
    flag(
        "--covariate",
        "covariates",
        metavar="COLUMN[:LAG]",
        multiple=True,
        callback=parsing.parse_covariates,
        help="Another column of FILE as a covariate. Lag 1 by default; at lag 0 the "
        "file must hold its future values. May be repeated.",
    ),
    flag(
        "--covariates-from",
        metavar="FILE",
        multiple=True,
        help="Take the covariates from this timestamped file, at its own step and "
        "zone. May be repeated.",
    ),
    flag(
        "--covariates-timezone",
        metavar="NAME",
        help="Zone of that file's stamps, if they do not say: UTC.",
    ),
    flag(
        "--covariates-time",
        metavar="COLUMN",
        help="That file's column of the times that its values are for.",
    ),
    flag(
        "--covariates-issued",
        metavar="COLUMN",
        help="Its column of the times of issue, for weather that comes in runs.",
    ),
    flag("--nonlinear", is_flag=True, help="Add hinge terms to the covariates."),
)
FORECAST = (
    flag("--horizon", type=int, default=1, help="Curves ahead; 1 by default."),
    flag(
        "--level",
        "levels",
        metavar="PERCENT",
        multiple=True,
        callback=parsing.parse_levels,
        help="A band's level, such as 90, or several as in 80,95. May be repeated.",
    ),
    flag(
        "--quantiles",
        metavar="SHARE,...",
        multiple=True,
        callback=parsing.parse_numbers,
        help="Each reading's quantiles, such as 0.1,0.5,0.9.",
    ),
    flag(
        "--band",
        type=click.Choice(choices.BANDS),
        default="uniform",
        help="The kind of band. By default uniform, which holds the whole curve.",
    ),
)
PANEL = (
    _column("--by", "FILE is a panel of many series, named in this column."),
    flag(
        "--columns",
        metavar="A,B,...",
        help="FILE is a panel, with a series in each of these columns, or in all.",
    ),
    flag(
        "--together",
        is_flag=True,
        help="The series share drift's trend, or auto's trees and networks.",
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
        help="CSV with a series' name in each row, and then the totals that it is in.",
    ),
    flag(
        "--reconcile",
        type=click.Choice(choices.RECONCILIATIONS),
        help="mint forecasts the totals too, and makes all add up.",
    ),
)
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
    flag("--by-point", is_flag=True, help="Score each point of the curve on its own."),
)
ARCHIVE_AS = flag(
    "--archive-as",
    metavar="NAME",
    help="A single series' name in the archive. By default its --where and its column.",
)
OUTPUT = (
    flag(
        "--output",
        metavar="PATH",
        help="Write here, not to stdout. The name gives the format: .csv, .tsv, .json, "
        ".xlsx or .parquet, with .gz or .zip to compress.",
    ),
    flag("--plot", metavar="PATH", help="Draw to this .png, .svg or .pdf."),
)

# `forecast --model` refuses these flags, since a saved fit holds its own settings.
MODEL_FLAGS = [
    each.name
    for each in (PREDICTOR, *MODEL)
    if each.name != "engine" and not str(each.name).startswith("covariates_")
]
