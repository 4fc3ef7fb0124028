"""The option `holidays` as users give it."""

import datetime
import re
from collections.abc import Iterable
from typing import TypeAlias

import pandas as pd

from ..curves import labels
from ..curves.holidays import Holidays, of_year
from ..errors import DataError
from ..readers.values.text_labels import read_labels

HolidaysLike: TypeAlias = str | Iterable[datetime.date | str]
_CODE = re.compile(r"([A-Za-z]{2,3})(?:-(\w+))?")
_ANY_YEAR = 2020


def as_holidays(given: HolidaysLike | None) -> Holidays | None:
    """A code that the holidays package knows, or the dates as sorted ISO text."""
    if given is None:
        return None
    if isinstance(given, str) and (code := _CODE.fullmatch(given)):
        country, part = code[1].upper(), code[2]
        name = (
            country
            if part is None
            else f"{country}-{part.upper() if len(part) < 4 else part}"
        )
        of_year(name, _ANY_YEAR)
        return name
    if isinstance(given, str) or not isinstance(given, Iterable):
        given = [given]
    dates = pd.Index(list(given))
    try:
        days = labels.day_numbers(read_labels(dates)) if len(dates) else None
    except DataError:  # its advice is for a table's labels
        days = None
    if days is None or dates.hasnans:
        raise DataError(
            "holidays must be a code such as 'AT' or 'AU-SA', or dates with the year "
            f"first, such as ['2024-12-25', '2024-12-26']. Got {given!r:.60}."
        )
    return tuple(sorted(set(days.astype("datetime64[D]").astype(str).tolist())))
