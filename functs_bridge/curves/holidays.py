"""Public holidays, from a list of dates or from the holidays package."""

import importlib
import warnings
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from ..errors import DataError, Error
from ..utils.arrays import Bools
from . import labels

# A code such as "AT" or "AU-SA", or dates such as "2024-12-25".
Holidays: TypeAlias = str | tuple[str, ...]


def is_holiday(holidays: Holidays | None, index: pd.Index) -> Bools:
    """Which labels are holidays. None is, unless the labels are dates."""
    numbers = None if holidays is None else labels.day_numbers(index)
    if holidays is None or numbers is None or not len(numbers):
        return np.zeros(len(index), dtype=bool)
    days = numbers.astype("datetime64[D]")
    if isinstance(holidays, str):
        years = np.unique(days.astype("datetime64[Y]").astype(int)) + 1970
        holidays = tuple(day for year in years for day in of_year(holidays, int(year)))
    return np.isin(days, np.array(holidays, dtype="datetime64[D]"))


@lru_cache(maxsize=1024)
def of_year(code: str, year: int) -> tuple[str, ...]:
    """The holidays of a country, or of a part of it, in one year."""
    try:
        with warnings.catch_warnings():
            # Some versions announce their release 1.0 as they are imported.
            warnings.filterwarnings("ignore", r"\s*This is a future version incompat")
            package = importlib.import_module("holidays")
    except ImportError:
        raise Error(
            f"holidays={code!r} needs the holidays package. Install "
            "functs-bridge[holidays], or give a list of dates."
        ) from None
    country, _, part = code.partition("-")
    try:
        if hasattr(package, "country_holidays"):
            days = package.country_holidays(country, subdiv=part or None, years=year)
        else:
            days = _from_old_package(getattr(package, country), part or None, year)
    except (AttributeError, KeyError, NotImplementedError):
        raise DataError(
            f"the holidays package does not know {code!r}. Give a code such as 'AT' or "
            "'AU-SA', or a list of dates."
        ) from None
    return tuple(day.isoformat() for day in days)


def _from_old_package(country: type, part: str | None, year: int) -> Any:
    """Before 0.13 parts were provinces or states, and unknown ones passed unseen."""
    if part is None:
        return country(years=year)
    if part in getattr(country, "STATES", ()):
        return country(years=year, state=part)
    if part in getattr(country, "PROVINCES", ()):
        return country(years=year, prov=part)
    raise KeyError(part)
