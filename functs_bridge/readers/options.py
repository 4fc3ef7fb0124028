"""The options of `read_curves`: checking them, and spelling them in a message."""

import datetime
import re
import shlex
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..errors import DataError
from ..timing.days import DAY, HOUR, MINUTE
from ..timing.zones import find_zone
from ..utils.arguments import whole
from ..utils.choices import AGGREGATES, STAMPS
from ..utils.text import escaped, quoted

_YEAR = re.compile("%[YyG]")
# A lone capital M is a month to pandas, and a minute only in ISO 8601's PT15M.
_STEP = re.compile(
    r"(?P<iso>PT?)?(?P<count>\d{1,6}(?:\.\d{1,6})?)? ?(?:(?P<second>s|sec(?:ond)?s?)"
    r"|(?P<minute>(?(iso)m|(?-i:m))|t|min(?:ute)?s?)|(?P<hour>h|hrs?|hour(?:s|ly)?)"
    r"|(?P<day>d|days?|daily))",
    re.IGNORECASE,
)
_STEP_UNITS = {"second": 1, "minute": MINUTE, "hour": HOUR, "day": DAY}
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
    step: Any = None
    aggregate: str | None = None
    difference: bool = False
    # No keyword. It is off for the files of a saved model whose stamps start their
    # intervals, so that a register beside the readings cannot shift them.
    heed_registers: bool = True

    @property
    def step_seconds(self) -> int | None:
        """The length of `step`."""
        return None if self.step is None else _as_seconds(self.step)

    @property
    def restates_readings(self) -> bool:
        """Whether the curves hold other numbers than the rows do."""
        return self.difference or (self.step, self.aggregate) != (None, None)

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
            "aggregate": (None, *AGGREGATES),
            "difference": (True, False),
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
        if self.step is not None:
            _as_seconds(self.step)
        if self.difference and self.aggregate not in (None, "sum"):
            raise DataError(
                "difference= (--difference) gives the use in each interval, which is a "
                f"sum and not a {self.aggregate}. Leave out aggregate= (--aggregate)."
            )


def _as_seconds(step: object) -> int:
    """The seconds in a step such as "15min", "1 hour", "PT30M" or a timedelta."""
    seconds = 0.0
    if isinstance(step, pd.offsets.BaseOffset):
        step = step.freqstr
    if isinstance(step, (datetime.timedelta, np.timedelta64)):
        seconds = pd.Timedelta(step).total_seconds()
    elif (match := _STEP.fullmatch(str(step).strip())) and match.lastgroup:
        seconds = float(match["count"] or 1) * _STEP_UNITS[match.lastgroup]
    if not seconds >= 1 or seconds % 1 or DAY % seconds:
        raise DataError(
            "step= (--step) takes a time that divides a day, with its unit, as in "
            f"'15min', '1h' or '1D'. Got {quoted(step)}."
        )
    return int(seconds)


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
