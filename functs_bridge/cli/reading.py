"""The argument and flags of every command that reads a file."""

import dataclasses
from collections.abc import Callable, Iterable
from functools import reduce, wraps
from typing import Any

import click

from ..model.appending.series_choice import SeriesChoice, key
from ..readers.options import Options
from ..readers.source import Source

Command = Callable[..., Any]


def flag_group(*flags: Callable[[Command], Command]) -> Callable[[Command], Command]:
    """One decorator that adds all these flags to a command, in this order."""
    return lambda command: reduce(lambda so_far, add: add(so_far), flags[::-1], command)


def _parse_where(
    context: click.Context, parameter: click.Parameter, pairs: tuple[str, ...]
) -> dict[str, list[str]]:
    named = []
    for pair in pairs:
        name, equals, value = pair.partition("=")
        if not equals or not name:
            raise click.BadParameter(f"write COLUMN=VALUE, not {pair!r}.")
        named.append((name, value))
    return _by_column(named)


def _by_column(pairs: Iterable[tuple[str, str]]) -> dict[str, list[str]]:
    names: dict[str, str] = {}
    where: dict[str, list[str]] = {}
    for name, value in pairs:
        first_spelling = names.setdefault(key(name), name)
        where.setdefault(first_spelling, []).append(value)
    return where


def _column(flag: str, meaning: str) -> Any:
    return click.option(flag, metavar="COLUMN", help=meaning)


_parameters = flag_group(
    click.argument("file", metavar="FILE"),
    _column("--value", "Column of readings."),
    _column("--time", "Column of stamps, or several as in Date,Time."),
    _column("--curve", "Column that labels the curves, or several as in Year,Month."),
    _column("--point", "Column of points in a long table."),
    click.option(
        "--where",
        metavar="COLUMN=VALUE",
        multiple=True,
        callback=_parse_where,
        help="Keep only these rows. Repeat it for more columns, or more values of one.",
    ),
    click.option(
        "--period",
        metavar="[D|W|Y]",
        default="D",
        help="One curve is a day (the default), a week or a year.",
    ),
    click.option(
        "--stamps",
        type=click.Choice(["auto", "start", "end"]),
        default="auto",
        help="Which end of its interval a stamp marks.",
    ),
    click.option(
        "--na",
        metavar="CODE",
        multiple=True,
        help="Number or word that marks a missing reading. May be repeated.",
    ),
    click.option(
        "--dayfirst/--monthfirst", default=None, help="How to read 01/02/2024."
    ),
    click.option(
        "--date-format", metavar="CODES", help="How stamps are written: '%d/%m/%Y %H'."
    ),
    click.option(
        "--timezone", metavar="NAME", help="Zone of the curves' days: Europe/Vienna."
    ),
    click.option(
        "--skip-rows", metavar="N", default=0, help="Lines to pass over at the top."
    ),
    click.option("--sheet", metavar="NAME", help="Sheet of a workbook."),
    click.option("--decimal", type=click.Choice([".", ","]), help="Decimal mark."),
    click.option("--encoding", metavar="NAME", help="Code page, such as cp1250."),
    click.option(
        "--header/--no-header",
        default=None,
        help="Whether the first row holds names or points.",
    ),
)


def reading_options(command: Command) -> Command:
    """Add FILE and the flags for reading it, and pass them on as one `source`."""

    @wraps(command)
    def with_source(*args: Any, file: str, **flags: Any) -> Any:
        ours = {f.name: flags.pop(f.name) for f in dataclasses.fields(Options)}
        return command(*args, source=Source(file, Options(**ours)), **flags)

    return _parameters(with_source)


def chosen_series(source: Source) -> SeriesChoice:
    """The series that --value, --where and --timezone choose."""
    options = source.options
    where = options.where or {}
    pairs = tuple((name, value) for name in where for value in where[name])
    return SeriesChoice(options.value, pairs, options.timezone)


def narrowed(source: Source, series: SeriesChoice) -> Source:
    """A `source` that is not yet read, set to read `series`.

    A remembered --where is dropped if the file lacks its column, as a file of a single
    station may.
    """
    options = dataclasses.replace(
        source.options, value=series.value, timezone=series.timezone
    )
    source = Source(source.path, options)
    usable = {key(name) for name in (*source.columns()["name"], *(options.where or ()))}
    where = _by_column(pair for pair in series.where if key(pair[0]) in usable)
    # The same source goes on, since standard input can be read only once.
    source.options = dataclasses.replace(options, where=where)
    return source
