"""Real curves to try things on. docs/data.md credits their sources.

PM10 comes with the package. The others are read from the R packages fds and rainbow,
which are installed with fda.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from .curves import Curves, altered
from .curves.clock import Clock
from .r.curves import read_dataset
from .utils.arrays import Floats

__all__ = [
    "adelaide_demand",
    "adelaide_temperature",
    "australian_mortality",
    "ecb_yields",
    "el_nino",
    "pm10",
]

_ADELAIDE_START = "1997-07-06"


def pm10() -> Curves:
    """Half-hourly PM10 (µg/m³) in Graz: the data of the paper's Section 7.

    182 days from 1 October 2010, on their original scale. The grid is in hours.

    >>> pm10().values.shape
    (182, 48)
    """
    table = pd.read_csv(Path(__file__).parent / "data" / "pm10.csv", index_col="date")
    return _half_hourly(table.to_numpy(), table.index[0])


def adelaide_demand() -> Curves:
    """Half-hourly electricity demand (MW) in Adelaide: 3,556 days from 6 July 1997."""
    return _half_hourly(read_dataset("SAelectdemand", "fds").values, _ADELAIDE_START)


def adelaide_temperature() -> Curves:
    """Half-hourly temperature (°C) at Kent Town, on the days of `adelaide_demand`."""
    return _half_hourly(read_dataset("tempkent", "fds").values, _ADELAIDE_START)


def el_nino() -> Curves:
    """Sea surface temperature (°C) in the Niño 1+2 region, for 1950 to 2018.

    One curve is one year. The grid is the month, from 1 to 12.
    """
    return _yearly(read_dataset("ElNino_ERSST_region_1and2", "rainbow"))


def ecb_yields() -> Curves:
    """Spot rates (%) of AAA euro area government bonds, on 655 trading days.

    The grid is the maturity, from 0.25 to 30 years. The source gives the first and last
    dates, 29 December 2006 and 24 July 2009. The ECB's calendar gives those between.
    """
    source = read_dataset("ECBYieldcurve", "fds")
    fixed = ("01-01", "05-01", "12-25", "12-26")
    closed = []
    for year in (2007, 2008, 2009):
        easter = pd.Timestamp(year, 1, 1) + pd.offsets.Easter()
        closed += [easter - pd.offsets.Day(2), easter + pd.offsets.Day(1)]
        closed += [pd.Timestamp(f"{year}-{day}") for day in fixed]
    days = pd.bdate_range("2006-12-29", "2009-07-24", name="date")
    return Curves(source.values, source.grid / 12, days[~days.isin(closed)])


def australian_mortality() -> Curves:
    """Natural logarithms of Australian women's death rates, for 1901 to 2003.

    The grid is the age, from 0 to 100. The values need no further transform.
    """
    return _yearly(read_dataset("ausfemale", "fds"))


def _half_hourly(values: Floats, first_day: str) -> Curves:
    days = pd.date_range(first_day, periods=len(values), freq="D", name="date")
    return altered(Curves(values, np.arange(48) / 2, days), clock=Clock("D", "start"))


def _yearly(source: Curves) -> Curves:
    return Curves(source.values, source.grid, source.index.rename("year"))
