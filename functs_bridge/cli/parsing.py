"""How a command's words, and its settings file, become the values of its flags."""

import difflib
import os
import re
import tomllib
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import click

from ..errors import warn

# The key of click's `Context.meta` for the names of the flags that --config has set.
FROM_CONFIG = "functs_bridge.from_config"
Groups = Mapping[str, Sequence[click.Option]]  # flags, by their heading in the help


class Command(click.Command):
    """Lists its flags in groups, reads --config, and warns of a repeated flag."""

    def __init__(
        self,
        name: str,
        arguments: Sequence[click.Argument],
        groups: Groups,
        **settings: Any,
    ) -> None:
        flags = [flag for group in groups.values() for flag in group]
        super().__init__(name, params=[*arguments, *flags], **settings)
        self.groups = groups

    def format_options(
        self, ctx: click.Context, formatter: click.HelpFormatter
    ) -> None:
        own = self.get_params(ctx)[len(self.params) :]  # click's --help
        groups: list[tuple[str, Sequence[click.Parameter]]] = [*self.groups.items()]
        for heading, flags in [*groups, ("Help", own)]:
            records = [flag.get_help_record(ctx) for flag in flags]
            with formatter.section(heading):
                formatter.write_dl(list(filter(None, records)), col_max=22)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        values, _, given = self.make_parser(ctx).parse_args(list(args))
        _warn_of_repeats(given)
        settings = {}
        if isinstance(values.get("config"), str) and not ctx.resilient_parsing:
            settings = _read_settings(values["config"], ctx)
        typed = {flag for flag in given if isinstance(flag, click.Option)}
        has_files = isinstance(values.get("file"), tuple) and values["file"]
        words, ctx.meta[FROM_CONFIG] = [], set()
        for flag, value in settings.items():
            if flag not in typed and not (flag.name == "file" and has_files):
                words += _spell_setting(flag, value)
                ctx.meta[FROM_CONFIG].add(flag.name)
        return super().parse_args(ctx, [*words, *args])


def _warn_of_repeats(given: list[click.Parameter]) -> None:
    """click takes the last of a flag's values in silence."""
    for flag, count in Counter(given).items():
        takes_one = isinstance(flag, click.Option) and not flag.multiple
        if takes_one and count > 1 and not getattr(flag, "is_flag", False):
            message = f"{flag.opts[0]} takes one value and was given {count}, so "
            message += "only the last counts."
            if flag.name == "value":
                message += " For several series, use --columns."
            warn(message, code="repeated_flag")


def _read_settings(path: str, ctx: click.Context) -> dict[click.Parameter, Any]:
    """The value that a TOML file gives to each flag that it names."""
    try:
        with open(os.path.expanduser(path), encoding="utf-8-sig") as file:
            document = tomllib.loads(file.read())
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise click.UsageError(f"cannot read --config {path!r}: {reason}.") from None
    flags = {
        spelling.removeprefix("--"): flag
        for flag in ctx.command.params
        for spelling in flag.opts + flag.secondary_opts
        if flag.name != "config"
    }
    settings = {}
    for key, value in document.items():
        name = key.replace("_", "-")
        if name not in flags:
            _refuse_other_commands_key(path, name, ctx)
            nearest = difflib.get_close_matches(name.lower(), flags, n=1, cutoff=0)
            raise click.UsageError(
                f"{path} has the unknown key {key!r}. Did you mean {nearest[0]!r}?"
            )
        flag = flags[name]
        if flag in settings:
            raise click.UsageError(f"{path} sets {flag.opts[0]} twice. Remove one.")
        is_switch = getattr(flag, "is_flag", False)
        if is_switch != isinstance(value, bool):
            wanted = "true or false" if is_switch else "a value, and not true or false"
            raise click.UsageError(f"in {path}, {key} takes {wanted}.")
        settings[flag] = not value if f"--{name}" in flag.secondary_opts else value
    return settings


def _refuse_other_commands_key(path: str, name: str, ctx: click.Context) -> None:
    """To pass over such keys would have two commands write the same `output`."""
    for other, command in getattr(ctx.find_root().command, "commands", {}).items():
        if name != "config" and any(f"--{name}" in x.opts for x in command.params):
            raise click.UsageError(
                f"{path} sets {name!r}, which {other} takes and {ctx.info_name} does "
                "not. Give each command a settings file of its own."
            )


def _spell_setting(flag: click.Parameter, value: Any) -> list[str]:
    """A setting as the words that would give it on the command line."""
    if isinstance(value, bool):
        return flag.opts[:1] if value else flag.secondary_opts[:1]
    texts = list(_spell_values(flag, value))
    if isinstance(flag, click.Argument):
        return texts
    if not flag.multiple:
        texts = [",".join(texts)]
    return [f"{flag.opts[0]}={text}" for text in texts]


def _spell_values(flag: click.Parameter, value: Any) -> Iterator[str]:
    """One value, those of a list, or a table's as NAME=VALUE."""
    if not isinstance(value, dict):
        yield from map(str, value if isinstance(value, list) else [value])
        return
    for name, held in value.items():
        texts = list(_spell_values(flag, held))
        for text in [",".join(texts)] if flag.name == "total" else texts:
            yield f"{name}={text}"


def parse_where(
    context: click.Context, parameter: click.Parameter, texts: tuple[str, ...]
) -> list[tuple[str, str]]:
    """Each COLUMN=VALUE as a pair."""
    pairs = []
    for text in texts:
        name, equals, value = text.partition("=")
        if not equals or not name:
            raise click.BadParameter(f"write COLUMN=VALUE, not {text!r}.")
        pairs.append((name, value))
    return pairs


def parse_covariates(
    context: click.Context, parameter: click.Parameter, texts: tuple[str, ...]
) -> tuple[tuple[str, int], ...]:
    """Each COLUMN[:LAG] as a pair."""
    lags = []
    for text in texts:
        found = re.fullmatch(r"(.+):(-?\d{1,9})", text)
        lags.append((found[1], int(found[2])) if found else (text, 1))
    return tuple(lags)


def parse_levels(
    context: click.Context, parameter: click.Parameter, texts: tuple[str, ...]
) -> tuple[float, ...]:
    """Percentages, from a repeated flag or between commas."""
    for text in texts:
        if re.search(r",\d(,|$)", text):
            raise click.BadParameter(
                f"{text!r} seems to have a decimal comma. Write a point, as in 97.5."
            )
    return parse_numbers(context, parameter, texts)


def parse_numbers(
    context: click.Context, parameter: click.Parameter, texts: tuple[str, ...]
) -> tuple[float, ...]:
    """Numbers, from a repeated flag or between commas."""
    words = [word for text in texts for word in text.split(",")]
    return tuple(click.FLOAT.convert(word, parameter, context) for word in words)


def parse_words(
    context: click.Context, parameter: click.Parameter, texts: tuple[str, ...]
) -> list[str]:
    """Words in lower case, from a repeated flag or between commas."""
    return re.findall(r"[^,\s]+", ",".join(texts).lower())


def parse_totals(
    context: click.Context, parameter: click.Parameter, texts: tuple[str, ...]
) -> dict[str, list[str] | None] | None:
    """The parts of each NAME=A,B, and None for all series after a NAME alone."""
    totals: dict[str, list[str] | None] = {}
    for text in texts:
        name, equals, listed = text.partition("=")
        parts = [part.strip() for part in listed.split(",")]
        if not name or name in totals or (equals and not all(parts)):
            raise click.BadParameter(
                f"write NAME or NAME=A,B, and each name only once. Got {text!r}."
            )
        totals[name] = parts if equals else None
    return totals or None
