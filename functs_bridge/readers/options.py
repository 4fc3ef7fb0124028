"""The options of `read_curves`: checking them, and spelling them in a message."""

import re
import shlex
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..curves.clock import find_zone
from ..errors import DataError
from ..utils.arguments import whole
from ..utils.choices import STAMPS
from ..utils.text import escaped, quoted

_YEAR = re.compile("%[YyG]")
PERIOD_NOUNS = {"D": "day", "W": "week", "Y": "year"}


@dataclass(frozen=True)
class Options:
    """The keywords of `read_curves`, which describes them."""

    value: Any = None
    time: Any = None
    curve: Any = None
    point: Any = None
    where: Mapping[Any, Any] | None = None
    period: str = "D"
    stamps: str = "auto"
    na: Any = ()
    dayfirst: bool | None = None
    sheet: str | int | None = None
    decimal: str | None = None
    encoding: str | None = None
    header: bool | None = None
    date_format: str | None = None
    timezone: Any = None
    skip_rows: int = 0

    def __post_init__(self) -> None:
        as_period(self.period)
        whole(self.skip_rows, "skip_rows", 0)
        if self.timezone is not None:
            find_zone(self.timezone)
        if self.date_format is not None and not _YEAR.search(str(self.date_format)):
            raise DataError(
                "date_format= (--date-format) takes strptime's codes, with one for the "
                f"year, as in '%d/%m/%Y %H:%M'. Got {quoted(self.date_format)}."
            )
        allowed: dict[str, tuple[object, ...]] = {
            "stamps": STAMPS,
            "decimal": (None, ".", ","),
            "dayfirst": (None, True, False),
            "header": (None, True, False),
        }
        for name, choices in allowed.items():
            if getattr(self, name) not in choices:
                raise DataError(
                    f"{name} must be one of {', '.join(map(repr, choices))}, got "
                    f"{getattr(self, name)!r}."
                )
        if self.where is not None and not isinstance(self.where, Mapping):
            raise DataError(
                "where maps columns to values, as in where={'station': 'A'}, got "
                f"{self.where!r}."
            )
        if self.time is not None and (self.curve, self.point) != (None, None):
            raise DataError(
                "time= (--time) reads a timestamped record, while curve= and point= "
                "(--curve, --point) read a table of curves. Give one or the other."
            )
        if self.point is not None and self.curve is None:
            raise DataError(
                "point= (--point) needs curve= (--curve): the column that says which "
                "curve each row belongs to."
            )


def as_period(period: object) -> Any:
    """The letter of a period, from the letter or the word."""
    for letter, noun in PERIOD_NOUNS.items():
        if str(period).strip().lower() in (letter.lower(), f"1{letter.lower()}", noun):
            return letter
    raise DataError(
        f"period must be 'D' (a day), 'W' (a week) or 'Y' (a year), got {period!r}."
    )


def as_texts(given: Any) -> list[str]:
    """An option's one value, or its several, as text."""
    if isinstance(given, str) or not hasattr(given, "__iter__"):
        return [str(given)]
    return [str(value) for value in given]


def spell_options(**options: Any) -> str:
    """Options as keywords and as flags, ready to be copied from a message.

    >>> spell_options(time="Date,Hour", where={"Site": ["A 1"]})
    "time='Date,Hour', where={'Site': ['A 1']} (--time Date,Hour --where 'Site=A 1')"
    """
    flags = []
    for name, given in options.items():
        if name == "where":
            values = [f"{c}={x}" for c, held in given.items() for x in as_texts(held)]
        else:
            values = [given]
        flags += [f"--{name.replace('_', '-')} {shlex.quote(x)}" for x in values]
    keywords = ", ".join(f"{name}={given!r}" for name, given in options.items())
    return escaped(f"{keywords} ({' '.join(flags)})")
