"""Forecast curves through R's fda and vars (Aue, Dubart Norinho and Hörmann, 2015).

The names listed here are the public API. Modules below the package are private.
"""

from .curves import Curves
from .errors import DataError, DataWarning, Error, RError, RUnavailableError, RWarning
