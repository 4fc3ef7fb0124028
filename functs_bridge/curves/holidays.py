"""Public holidays, from a list of dates or from the holidays package."""

import contextlib
import copy
import datetime
import importlib
from collections import Counter
from collections.abc import Mapping
from functools import lru_cache
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd

from ..errors import DataError, Error, ignoring_warnings, option
from ..utils.arrays import Bools, Floats, Ints
from ..utils.text import counted
from . import labels

if TYPE_CHECKING:
    from .curves import Curves

# A code such as "AT" or "AU-SA", or dates such as "2024-12-25".
Holidays: TypeAlias = str | tuple[str, ...]

# The years that are taken from an object of the holidays package, which ends at 2100.
_YEARS = range(1950, 2100)
# Sweden and Norway list every Sunday. No real holiday has this many days in a year.
_WEEKLY = 35
# The standard codes that the holidays package lacked before 0.13, and its own names.
_OLD_NAMES = {
    "FR": "France",
    "HN": "Honduras",
    "IM": "IsleOfMan",
    "IN": "India",
    "GB-ENG": "England",
    "GB-NIR": "NorthernIreland",
    "GB-SCT": "Scotland",
    "GB-WLS": "Wales",
}


def is_holiday(holidays: Holidays | None, index: pd.Index) -> Bools:
    """Which labels are holidays. None is, unless the labels are dates."""
    return holiday_readings(holidays, index, np.zeros(1))[:, 0]


def days_of_points(curves: "Curves") -> Floats:
    """How many days after its curve's label each point lies: 0, unless in a week."""
    is_weekly = curves._clock is not None and curves._clock.period == "W"
    return (curves.grid + 1e-9) // 24 if is_weekly else np.zeros(len(curves.grid))


def holiday_readings(
    holidays: Holidays | None, index: pd.Index, later: Floats
) -> Bools:
    """Which readings, (labels, points), fall on holidays. See `days_of_points`."""
    days = None if holidays is None else labels.day_numbers(index)
    if holidays is None or days is None or not len(days):
        return np.zeros((len(index), len(later)), dtype=bool)
    offsets, columns = np.unique(later.astype(np.intp), return_inverse=True)
    days = days[:, None] + offsets
    if isinstance(holidays, str):
        code = holidays
        holidays = tuple(day for year in _years_of(days) for day in of_year(code, year))
    return np.isin(days, _day_numbers(holidays))[:, columns]


def has_run_out(holidays: Holidays, future: pd.Index) -> str | None:
    """What shows that `holidays` do not reach as far as these dates, if anything."""
    days = np.asarray(labels.day_numbers(future))
    if isinstance(holidays, str):
        for year in _years_of(days):
            counts = [len(of_year(holidays, year - back)) for back in range(4)]
            if 2 * counts[0] < max(counts):
                return (
                    f"the holidays package has {counted(counts[0], 'holiday')} for "
                    f"{holidays} in {year}, and up to {max(counts)} in the years before"
                )
        return None
    listed = _day_numbers(holidays)
    # The first holiday that is not listed comes about a year after one that is.
    if days[-1] >= listed[listed > listed[-1] - 365][0] + 365:
        return f"the list of holidays ends at {holidays[-1]}"
    return None


def _years_of(days: Ints) -> list[int]:
    years = days.astype("datetime64[D]").astype("datetime64[Y]").astype(int)
    return [1970 + int(year) for year in np.unique(years)]


@lru_cache(maxsize=64)
def _day_numbers(dates: tuple[str, ...]) -> Ints:
    return np.array(dates, dtype="datetime64[D]").astype(np.intp)


def is_calendar(given: object) -> bool:
    """Whether `given` is one of the holidays package's objects."""
    return any(kind.__name__ == "HolidayBase" for kind in type(given).__mro__)


def dates_of_calendar(given: Any) -> list[datetime.date]:
    """All dates of such an object. It holds only the years that it was asked about."""
    calendar = copy.deepcopy(given)
    with ignoring_warnings():  # of years that it knows nothing about
        for year in _YEARS:
            with contextlib.suppress(LookupError, NotImplementedError, ValueError):
                calendar.get(datetime.date(year, 1, 1))
    return _without_weekly(calendar)


@lru_cache(maxsize=1024)
def of_year(code: str, year: int) -> tuple[str, ...]:
    """The holidays of a whole country, or of a part of it, in one year."""
    with ignoring_warnings():  # some versions announce their next one on import
        try:
            package = importlib.import_module("holidays")
        except ImportError:
            raise Error(
                f"{option('holidays', code)} needs the holidays package. Install "
                "functs-bridge[holidays], or give a list of dates."
            ) from None
        country, _, part = code.partition("-")
        try:
            if hasattr(package, "country_holidays"):
                days = package.country_holidays(
                    country, subdiv=part or None, years=year
                )
            else:
                days = _from_old_package(package, code, year)
        except (AttributeError, KeyError, NotImplementedError):
            raise DataError(
                f"the holidays package does not know {code!r}. Give a code such as "
                "'AT' or 'AU-SA', or a list of dates."
            ) from None
    return tuple(day.isoformat() for day in _without_weekly(days))


def code_of(country: str) -> str | None:
    """The code of a country with this English name, if the holidays package has it."""
    name = "".join(country.title().split())
    with ignoring_warnings(), contextlib.suppress(ImportError, AttributeError):
        return str(getattr(importlib.import_module("holidays"), name)().country)
    return None


def _without_weekly(names: Mapping[datetime.date, str]) -> list[datetime.date]:
    """The dates of a calendar, but for any that are mere days of the week."""
    counts = Counter((day.year, name) for day, name in names.items())
    return [day for day, name in names.items() if counts[day.year, name] < _WEEKLY]


def _from_old_package(package: Any, code: str, year: int) -> Any:
    """Before 0.13 parts were provinces or states, and unknown ones passed unseen.

    A country with no part named could also get the days of one part, or of all.
    """
    code = "GB" + code[2:] if code.partition("-")[0] == "UK" else code
    if code in _OLD_NAMES:
        return getattr(package, _OLD_NAMES[code])(years=year)
    if code == "GB":
        parts = [name for name in _OLD_NAMES if name.startswith("GB-")]
        first, *others = (dict(_from_old_package(package, x, year)) for x in parts)
        return {day: first[day] for day in set(first).intersection(*others)}
    name, _, part = code.partition("-")
    country = getattr(package, _OLD_NAMES.get(name, name))
    if not part:
        return country(years=year, prov=None)
    if part in getattr(country, "STATES", ()):
        return country(years=year, state=part)
    if part in getattr(country, "PROVINCES", ()):
        return country(years=year, prov=part)
    raise KeyError(part)
