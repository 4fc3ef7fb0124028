"""What the flags describe: the files to read, and the model."""

import contextlib
import dataclasses
import datetime
import re
from collections.abc import Iterable
from typing import Any

import click

from .. import predictors
from ..basis import BSpline, Fourier
from ..errors import DataError
from ..model import Model
from ..model.daily_update import DailyUpdate
from ..model.series_choice import SeriesChoice, key
from ..readers.files import NeedlessOptionError
from ..readers.options import Options
from ..readers.reading import Source
from ..timing.clock import Clock
from ..utils.choices import PREDICTORS
from .options import Flags

_PREDICTORS = {name.lower(): getattr(predictors, name) for name in PREDICTORS}
_BASES = {"bspline": BSpline, "fourier": Fourier}


def source_from(flags: Flags) -> Source:
    """The FILEs, with the flags for reading them. Nothing is read yet."""
    names = [field.name for field in dataclasses.fields(Options)]
    options = {name: flags[name] for name in names if name in flags}
    options["where"] = values_by_column(flags["where"])
    return Source(flags["file"], Options(**options))


def chosen_series(source: Source, flags: Flags) -> SeriesChoice:
    """What a saved model remembers of the flags for reading."""
    options = source.options
    where = options.where or {}
    return SeriesChoice(
        value=options.value,
        where=tuple((name, value) for name in where for value in where[name]),
        timezone=options.timezone,
        step=options.step_seconds,
        aggregate=options.aggregate,
        difference=options.difference,
        time=options.time,
        stamps=options.stamps,
        sheet=flags["sheet"],
        covariates_timezone=flags["covariates_timezone"],
    )


def narrowed(source: Source, series: SeriesChoice, clock: Clock | None) -> Source:
    """The files of `source`, which must be unread, set to be read as a saved model's.

    `clock` is that of the saved curves. A remembered --where or --time is dropped if
    the file lacks its column, as the file of a single station may.
    """
    given = source.options
    options = dataclasses.replace(
        given,
        value=series.value,
        timezone=series.timezone,
        step=series.step and datetime.timedelta(seconds=series.step),
        aggregate=series.aggregate,
        difference=series.difference,
        stamps=series.stamps,
        heed_registers=clock is None or clock.stamps == "end",
    )
    source = _with_sheet(source.path, options, series.sheet)
    options = source.options
    usable = {key(name) for name in (*source.columns()["name"], *(given.where or ()))}
    where = values_by_column(pair for pair in series.where if key(pair[0]) in usable)
    has_time = series.time and given.curve is None and source.has_columns(series.time)
    time = series.time if has_time else given.time
    # A new source would read the file again, which standard input does not allow.
    source.options = dataclasses.replace(options, where=where, time=time)
    return source


def _with_sheet(path: Any, options: Options, sheet: str | None) -> Source:
    """The source with a remembered --sheet, unless its format has none."""
    if sheet != options.sheet:
        with contextlib.suppress(NeedlessOptionError):
            source = Source(path, dataclasses.replace(options, sheet=sheet))
            source.columns()
            return source
    return Source(path, options)


def values_by_column(pairs: Iterable[tuple[str, str]]) -> dict[str, list[str]]:
    """The values that --where gives for each column, however its name is spelt."""
    names: dict[str, str] = {}
    where: dict[str, list[str]] = {}
    for name, value in pairs:
        first_spelling = names.setdefault(key(name), name)
        where.setdefault(first_spelling, []).append(value)
    return where


def model_from(flags: Flags, strict: bool = True) -> Model:
    """The model that the flags describe.

    With `strict`, --order or --n-components is an error if the predictor has no use
    for it. Otherwise the flag is ignored, since it may be meant for another predictor.
    """
    text = flags["predictor"] or "var"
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
        transform=literal(flags["transform"] or "none"),
        season=_listed(flags["season"] or "auto"),
        holidays=_holidays(flags["holidays"]),
        bounds=_listed(flags["bounds"] or "auto"),
        outliers=flags["outliers"] or "warn",
        engine=flags["engine"] or "r",
    )


def _build(text: str, kinds: dict[str, Any], flag: str) -> Any:
    """One of the classes in `kinds`, made from NAME[:VALUE,KEY=VALUE,...]."""
    name, _, rest = text.lower().replace(" ", "").partition(":")
    if name not in kinds:
        raise DataError(f"{flag} must be one of {', '.join(kinds)}, got {text!r}.")
    pairs = [item.rpartition("=") for item in rest.split(",") if item]
    unnamed = [literal(value) for key, _, value in pairs if not key]
    named = {key.replace("-", "_"): literal(value) for key, _, value in pairs if key}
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
    items = [literal(item.strip() or "none") for item in re.split("[,:]", text)]
    return items[0] if len(items) == 1 else tuple(items)


def _holidays(text: str | None) -> str | list[str] | None:
    if text is None or text.lower() == "none":
        return None
    return text.split(",") if "," in text else text


def literal(text: str) -> Any:
    """A number, None or a word. Several between slashes make a tuple."""
    if "/" in text:
        return tuple(map(literal, filter(None, text.split("/"))))
    for number in (int, float):
        try:
            return number(text)
        except ValueError:
            pass
    return None if text.lower() == "none" else text


def daily_update(flags: Flags) -> DailyUpdate:
    """What the flags ask of the daily job. A scheduler may send a file twice."""
    return DailyUpdate(
        flags["reestimate"], flags["revise"], flags["refit"], resent=True
    )


def refuse(reason: str, *names: str | None) -> None:
    """Stop if any of the flags in `names` was given."""
    context = click.get_current_context()
    for parameter in context.command.params:
        value = context.params.get(parameter.name or "")
        if parameter.name in names and value is not False and value not in (None, ()):
            raise click.UsageError(f"{parameter.opts[0]} does not go with {reason}.")
