"""What the flags describe: the files to read, and the model."""

import dataclasses
import difflib
import re
from collections.abc import Collection, Hashable, Mapping
from typing import Any

import click

from .. import api
from ..errors import DataError, option
from ..jobs.feed import Feed, open_source
from ..reporting.sentences import curve_noun
from ..utils.choices import PREDICTORS
from . import say
from .options import Flags

_PREDICTORS = {name.lower(): getattr(api, name) for name in PREDICTORS}
_BASES = {"bspline": api.BSpline, "fourier": api.Fourier}
# Methods that users know by another name.
_KNOWN_AS = {
    "ar": "scorewise:ar",
    "arima": "scorewise:arima",
    "ets": "scorewise:ets",
    "snaive": "naive:7",
}


def feed_from(flags: Flags) -> Feed:
    """The FILEs, and the series and covariates to take from them."""
    names = [field.name for field in dataclasses.fields(Feed) if field.name in flags]
    source = open_source(flags["file"], flags)
    return Feed(source, **{name: flags[name] for name in names})


def panel_options(flags: Flags, names: Collection[Hashable]) -> dict[str, Any]:
    """The keywords of a new panel, whose series have these `names`."""
    return {
        "together": flags["together"],
        "totals": totals_from(flags, names),
        "reconcile": flags["reconcile"] or "bottom-up",
    }


def totals_from(flags: Flags, names: Collection[Hashable]) -> dict[Any, Any]:
    """The totals of --hierarchy and --total, among the series with these `names`."""
    path, known = flags["hierarchy"], {str(name): name for name in names}
    totals: dict[Any, Any] = {} if path is None else api.read_hierarchy(path, names)
    dropped = flags.get("drop", ())
    for total, parts in (flags["total"] or {}).items():
        totals[total] = parts and [known.get(x, x) for x in parts if x not in dropped]
    return {k: parts for k, parts in totals.items() if k not in dropped and parts != []}


def model_from(flags: Flags, strict: bool = True) -> api.Model:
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
            raise DataError(f"{text} takes no {option(name)}. Leave it out.")
    return api.Model(
        predictor,
        basis=flags["basis"] and _build(flags["basis"], _BASES, "--basis"),
        transform=literal(flags["transform"] or "none"),
        season=_listed(flags["season"] or "auto"),
        holidays=_holidays(flags["holidays"]),
        bounds=_listed(flags["bounds"] or "auto"),
        outliers=flags["outliers"] or "warn",
        engine=flags["engine"] or "r",
    )


def explain_counts(flags: Flags, data: object) -> None:
    """Say what --horizon and --season count, if they seem to be meant in readings."""
    series = data.values() if isinstance(data, Mapping) else [data]
    curves = next((x for x in series if isinstance(x, api.Curves)), None)
    if curves is None or curves._clock is None:
        return
    points, noun = len(curves.grid), curve_noun(curves)
    for name in ("horizon", "season"):
        count = literal(str(flags[name]))
        if not isinstance(count, int) or count < points or count % points:
            continue
        cure = f"For {count} readings, use {option(name, count // points)}."
        if name == "season" and count == points:
            cure = f"The pattern within a {noun} needs no flag."
        say(f"Note: {option(name, count)} means {count} {noun}s. {cure}")


def _build(text: str, kinds: dict[str, Any], flag: str) -> Any:
    """One of the classes in `kinds`, made from NAME[:VALUE,KEY=VALUE,...]."""
    name, _, rest = text.lower().replace(" ", "").partition(":")
    if name not in kinds:
        names = {x: x for x in kinds} | (_KNOWN_AS if kinds is _PREDICTORS else {})
        nearest = difflib.get_close_matches(name, names, n=1)
        hint = f" Did you mean {names[nearest[0]]}?" if nearest else ""
        raise DataError(
            f"{flag} must be one of {', '.join(kinds)}, got {text!r}.{hint}"
        )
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


def refuse(reason: str, *names: str | None) -> None:
    """Stop if any of the flags in `names` was given."""
    context = click.get_current_context()
    for parameter in context.command.params:
        value = context.params.get(parameter.name or "")
        is_given = value is not False and value not in (None, ())
        if parameter.name in names and is_given:
            raise click.UsageError(f"{parameter.opts[0]} does not go with {reason}.")
