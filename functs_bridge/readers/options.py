"""The options of `read_curves`: checking them, and spelling them in a message."""

import re
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ..errors import DataError, option, spelled
from ..timing.clock import Clock
from ..timing.records import Timing
from ..timing.steps import parse_step
from ..timing.zones import find_zone
from ..utils.arguments import set_whole
from ..utils.choices import AGGREGATES, STAMPS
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
    step: Any = None
    aggregate: str | None = None
    difference: bool = False
    # These are no keywords, and are for the next files of a saved model.
    saved_clock: Clock | None = None  # settles what the files do not say themselves
    is_sheet_saved: bool = False  # and so is passed over by a file that has none

    @property
    def step_seconds(self) -> int | None:
        """The length of `step`."""
        return None if self.step is None else parse_step(self.step)

    @property
    def timing(self) -> Timing:
        """The options that bear on a record's times."""
        period, step = as_period(self.period), self.step_seconds
        asked = self.stamps, step, self.aggregate, self.difference
        of_events = self.saved_clock is not None and self.saved_clock.of_events
        return Timing(period, *asked, of_events)

    @property
    def restates_readings(self) -> bool:
        """Whether the curves hold other numbers than the rows do."""
        return self.difference or (self.step, self.aggregate) != (None, None)

    def __post_init__(self) -> None:
        as_period(self.period)
        set_whole(self, "skip_rows", 0)
        if self.timezone is not None:
            find_zone(self.timezone)
        if self.date_format is not None and not _YEAR.search(str(self.date_format)):
            raise DataError(
                f"{option('date_format')} takes strptime's codes, with one for the "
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
                f"{option('time')} reads a timestamped record, while {option('curve')} "
                f"and {option('point')} read a table of curves. Give one or the other."
            )
        if self.point is not None and self.curve is None:
            raise DataError(
                f"{option('point')} needs {option('curve')}: the column that says "
                "which curve each row belongs to."
            )
        if self.step is not None:
            parse_step(self.step)
        if (self.aggregate, self.stamps) == ("hold", "end"):
            raise DataError(
                f"with {option('aggregate', 'hold')}, each value starts at its stamp. "
                f"Leave out {option('stamps', 'end')}."
            )
        if self.difference and self.aggregate not in (None, "sum"):
            raise DataError(
                f"{option('difference')} gives the use in each interval, which is a "
                f"sum and not a {self.aggregate}. Leave out {option('aggregate')}."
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


def option_where(column: str, values: Sequence[str]) -> str:
    """The option that keeps some rows, ready to be copied from a message.

    >>> option_where("Site", ["A 1"])
    "where={'Site': 'A 1'}"
    """
    flags = [f"--where {shlex.quote(f'{column}={value}')}" for value in values]
    where = {column: values[0] if len(values) == 1 else list(values)}
    return escaped(spelled(f"where={where!r}", " ".join(flags)))
