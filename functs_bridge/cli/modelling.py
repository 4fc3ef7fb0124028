"""The flags that describe a model and its covariates."""

import dataclasses
import functools
import re
from typing import Any, Protocol

import click
import numpy as np

from .. import predictors
from ..basis import BSpline, Fourier
from ..covariates.covariate import Covariate
from ..curves import Curves, clock_of, replaced
from ..engines import ENGINES
from ..errors import DataError
from ..model import Model
from ..utils.choices import BANDS
from .reading import Command, flag_group
from .writing import output_options

_PREDICTORS: dict[str, Any] = {
    name.lower(): getattr(predictors, name)
    for name in predictors.__all__
    if name not in ("Predictor", "Rule")
}
_BASES: dict[str, Any] = {"bspline": BSpline, "fourier": Fourier}
_PREDICTOR_HELP = (
    f"One of {', '.join(_PREDICTORS)}; var by default. Arguments follow a colon, as in "
    "var:method=yule-walker, scorewise:ets or naive:7."
)
MODEL_FLAGS = (
    "predictor",
    "order",
    "n_components",
    "basis",
    "transform",
    "season",
    "holidays",
    "bounds",
    "outliers",
)


def _parse_levels(
    context: click.Context, parameter: click.Parameter, texts: tuple[str, ...]
) -> tuple[float, ...]:
    for text in texts:
        if re.search(r",\d(,|$)", text):
            raise click.BadParameter(
                f"{text!r} seems to have a decimal comma. Write a point, as in 97.5."
            )
    words = [word for text in texts for word in text.split(",")]
    return tuple(click.FLOAT.convert(word, parameter, context) for word in words)


_shared = flag_group(
    click.option("--order", type=int, help="The order p. By default it is chosen."),
    click.option("--n-components", type=int, help="d. By default it is chosen."),
    click.option(
        "--basis",
        metavar="KIND:N",
        help="bspline:N or fourier:N. By default one that suits the grid.",
    ),
    click.option(
        "--transform",
        type=click.Choice(["sqrt", "log", "asinh", "none"]),
        help="Applied to the readings, and undone in the forecast.",
    ),
    click.option(
        "--season",
        help="auto (the default), none, weekday, a period, year, or a pair such as "
        "weekday,year.",
    ),
    click.option(
        "--holidays",
        metavar="CODE|DATES",
        help="A code such as AT or AU-SA, or dates such as 2024-12-25,2024-12-26.",
    ),
    click.option(
        "--bounds",
        metavar="LOW,HIGH",
        help="Limits for the forecast, as in 0,5000 or 0,none. Or auto (the default), "
        "or none.",
    ),
    click.option(
        "--outliers",
        type=click.Choice(["warn", "drop", "keep"]),
        help="What to do with readings that look faulty; warn by default.",
    ),
    click.option("--engine", type=click.Choice(list(ENGINES)), help="r by default."),
)
covariate_options = flag_group(
    click.option(
        "--covariate",
        "covariates",
        metavar="COLUMN[:LAG]",
        multiple=True,
        help="Another column of FILE as a covariate. Lag 1 by default; at lag 0 the "
        "file must hold its future values. May be repeated.",
    ),
    click.option(
        "--nonlinear", is_flag=True, help="Add hinge terms to the covariates."
    ),
)
forecast_options = flag_group(
    click.option("--horizon", type=int, default=1, help="Curves ahead; 1 by default."),
    click.option(
        "--level",
        "levels",
        metavar="PERCENT",
        multiple=True,
        callback=_parse_levels,
        help="A band's level, such as 90, or several as in 80,95. May be repeated.",
    ),
    click.option(
        "--band",
        type=click.Choice(BANDS),
        default="uniform",
        help="The kind of band. By default uniform, which holds the whole curve.",
    ),
    output_options,
)


class Columns(Protocol):
    """A file, or one series in it."""

    def column(self, name: str) -> Curves:
        """The curves in the column `name`."""


def model_options(command: Command) -> Command:
    """Add the model's flags, and pass the command one keyword, `model`."""

    @functools.wraps(command)
    def run(predictor: str | None, **values: Any) -> Any:
        shared = _take_shared(values)
        return command(model=_model(predictor or "var", True, **shared), **values)

    choose = click.option("--predictor", metavar="NAME", help=_PREDICTOR_HELP)
    return choose(_shared(run))


def models_options(command: Command) -> Command:
    """The same with several predictors, passing `models` by their names as typed."""

    @functools.wraps(command)
    def run(predictor: tuple[str, ...], **values: Any) -> Any:
        shared, names = _take_shared(values), predictor or ("var",)
        models = {name: _model(name, len(names) == 1, **shared) for name in names}
        return command(models=models, **values)

    text = f"{_PREDICTOR_HELP} May be repeated."
    choose = click.option("--predictor", metavar="NAME", multiple=True, help=text)
    return choose(_shared(run))


def read_covariates(
    source: Columns, curves: Curves, given: tuple[str, ...], nonlinear: bool
) -> dict[str, Covariate]:
    """The columns named by --covariate."""
    if nonlinear and not given:
        raise click.UsageError("--nonlinear needs a --covariate.")
    covariates = {}
    for text in given:
        lagged = re.fullmatch(r"(.+):(-?\d{1,9})", text)
        column, lag = (lagged[1], int(lagged[2])) if lagged else (text, 1)
        name = f"{column}:{lag}" if column in covariates else column
        data = read_column(source, column, curves)
        shared = data.to_frame().reindex(curves.index).to_numpy()
        if lag == 0 and np.array_equal(shared, curves.values, equal_nan=True):
            raise DataError(
                f"{column} is what is forecast, so it is not known at lag 0."
            )
        covariates[name] = Covariate(data, lag, nonlinear=nonlinear)
    return covariates


def read_column(source: Columns, column: str, curves: Curves) -> Curves:
    """A column with a row for each of `curves`: its own empty ends were dropped."""
    data = source.column(column)
    frame = data.to_frame().reindex(data.index.union(curves.index, sort=None))
    unfinished = data.in_progress and frame.index[-1] == data.index[-1]
    return replaced(Curves(frame, in_progress=unfinished), clock=clock_of(data))


def _take_shared(values: dict[str, Any]) -> dict[str, Any]:
    return {name: values.pop(name) for name in (*MODEL_FLAGS[1:], "engine")}


def _model(text: str, strict: bool, **flags: Any) -> Model:
    """With `strict`, a flag that the predictor has no use for is an error."""
    predictor = _build(text, _PREDICTORS, "--predictor")
    for name in ("order", "n_components"):
        if flags[name] is not None and hasattr(predictor, name):
            predictor = dataclasses.replace(predictor, **{name: flags[name]})
        elif flags[name] is not None and strict:
            flag = name.replace("_", "-")
            raise DataError(f"{text} takes no --{flag}. Leave it out.")
    return Model(
        predictor,
        basis=flags["basis"] and _build(flags["basis"], _BASES, "--basis"),
        transform=_literal(flags["transform"] or "none"),
        season=_listed(flags["season"] or "auto"),
        holidays=_holidays(flags["holidays"]),
        bounds=_listed(flags["bounds"] or "auto"),
        outliers=flags["outliers"] or "warn",
        engine=flags["engine"] or "r",
    )


def _build(text: str, kinds: dict[str, Any], flag: str) -> Any:
    """An object from NAME[:VALUE,KEY=VALUE,...]. Values are numbers or words."""
    name, _, rest = text.lower().replace(" ", "").partition(":")
    if name not in kinds:
        raise DataError(f"{flag} must be one of {', '.join(kinds)}, got {text!r}.")
    pairs = [item.rpartition("=") for item in rest.split(",") if item]
    unnamed = [_literal(value) for key, _, value in pairs if not key]
    named = {key.replace("-", "_"): _literal(value) for key, _, value in pairs if key}
    try:
        return kinds[name](*unnamed, **named)
    except TypeError:
        fields = ", ".join(field.name for field in dataclasses.fields(kinds[name]))
        raise DataError(
            f"{flag} {name} takes {fields or 'no arguments'}, got {text!r}. Write them "
            f"as {name}:VALUE or {name}:KEY=VALUE,KEY=VALUE."
        ) from None


def _listed(text: str) -> Any:
    """One value, or several between commas or colons. A blank one is None."""
    items = [_literal(item.strip() or "none") for item in re.split("[,:]", text)]
    return items[0] if len(items) == 1 else tuple(items)


def _holidays(text: str | None) -> str | list[str] | None:
    if text is None or text.lower() == "none":
        return None
    return text.split(",") if "," in text else text


def _literal(text: str) -> Any:
    if "/" in text:
        return tuple(map(_literal, filter(None, text.split("/"))))
    for number in (int, float):
        try:
            return number(text)
        except ValueError:
            pass
    return None if text.lower() == "none" else text
