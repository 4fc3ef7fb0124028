"""Real curves to try things on. docs/data.md credits their sources.

PM10 comes with the package. `el_nino` is read from the R package rainbow, and the
others from fds. Both are installed with fda. If R or the package cannot be used, these
loaders raise `RUnavailableError`.
"""

from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from .curves import Curves, replaced
from .r.curves import read_dataset
from .timing.clock import Clock
from .utils.arguments import one_of
from .utils.arrays import Floats

__all__ = [
    "adelaide_demand",
    "adelaide_temperature",
    "australian_mortality",
    "ecb_yields",
    "el_nino",
    "pm10",
]

_ADELAIDE_START = "1997-07-06"  # the first of the 3,556 days in fds, a Sunday

PM10_FILE = Path(__file__).parent / "data" / "pm10.csv"


def pm10() -> Curves:
    """Load half-hourly PM10 in Graz, the data of the paper's Section 7.

    This is the whole record, on its original scale. The paper takes square roots, and
    drops the week of the New Year fireworks. Three readings are 0. The file is made
    from ftsa's source archive by tools/export_pm10.R.

    Returns
    -------
    Curves
        182 days from 1 October 2010, in µg/m³. The grid is in hours.

    Examples
    --------
    >>> pm10().values.shape
    (182, 48)
    """
    table = pd.read_csv(PM10_FILE, index_col="date")
    return _half_hourly(table.to_numpy(), table.index[0], "PM10 (µg/m³)")


def adelaide_demand() -> Curves:
    """Load half-hourly electricity demand in Adelaide.

    The source gives no clock times. So each day has 48 readings from 00:00, also where
    the clocks changed.

    Returns
    -------
    Curves
        3,556 days from 6 July 1997, in MW. The grid is in hours.

    Examples
    --------
    >>> adelaide_demand().values.shape
    (3556, 48)
    """
    source = read_dataset("SAelectdemand", "fds")
    return _half_hourly(source.values, _ADELAIDE_START, "demand (MW)")


def adelaide_temperature() -> Curves:
    """Load the half-hourly temperature at Kent Town, Adelaide.

    Returns
    -------
    Curves
        The days of `adelaide_demand`, in °C. The grid is in hours.

    Examples
    --------
    >>> adelaide_temperature().values.shape
    (3556, 48)
    """
    source = read_dataset("tempkent", "fds")
    return _half_hourly(source.values, _ADELAIDE_START, "temperature (°C)")


def el_nino() -> Curves:
    """Load the sea surface temperature of the Niño 1+2 region.

    Returns
    -------
    Curves
        One curve for each year from 1950 to 2018, in °C. The grid is the month, from 1
        to 12.

    Examples
    --------
    >>> el_nino().values.shape
    (69, 12)
    """
    source = read_dataset("ElNino_ERSST_region_1and2", "rainbow")
    return _yearly(source, "month", "temperature (°C)")


def ecb_yields() -> Curves:
    """Load the spot rates of AAA euro area government bonds.

    The source gives the first and last dates, 29 December 2006 and 24 July 2009. The
    ECB's calendar gives those between.

    Returns
    -------
    Curves
        655 trading days, in percent. The grid is the maturity, from 0.25 to 30 years.

    Examples
    --------
    >>> len(ecb_yields())
    655
    """
    source = read_dataset("ECBYieldcurve", "fds")
    fixed = ("01-01", "05-01", "12-25", "12-26")
    closed = []
    for year in (2007, 2008, 2009):
        easter = pd.Timestamp(year, 1, 1) + pd.offsets.Easter()
        closed += [easter - pd.offsets.Day(2), easter + pd.offsets.Day(1)]
        closed += [pd.Timestamp(f"{year}-{day}") for day in fixed]
    days = pd.bdate_range("2006-12-29", "2009-07-24", name="date")
    curves = Curves(source.values, source.grid / 12, days[~days.isin(closed)])
    return replaced(curves, point_name="maturity (years)", reading_name="yield (%)")


def australian_mortality(sex: Literal["female", "male"] = "female") -> Curves:
    """Load the natural logarithms of Australian death rates.

    Parameters
    ----------
    sex : {"female", "male"}, default "female"
        Whose rates to load.

    Returns
    -------
    Curves
        One curve for each year from 1901 to 2003. The grid is the age, from 0 to 100.
        The values need no further transform.

    Examples
    --------
    >>> australian_mortality().values.shape
    (103, 101)
    """
    one_of(sex, "sex", ("female", "male"))
    return _yearly(read_dataset(f"aus{sex}", "fds"), "age", "log death rate")


def _half_hourly(values: Floats, first_day: str, name: str) -> Curves:
    days = pd.date_range(first_day, periods=len(values), freq="D", name="date")
    curves = Curves(values, np.arange(48) / 2, days)
    return replaced(curves, clock=Clock("D", "start"), reading_name=name)


def _yearly(source: Curves, point_name: str, reading_name: str) -> Curves:
    curves = Curves(source.values, source.grid, source.index.rename("year"))
    return replaced(curves, point_name=point_name, reading_name=reading_name)
