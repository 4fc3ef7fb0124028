"""`Model` and `Fit`, with a fit's updates and its summary."""

from .fit import Fit
from .model import Model, forecast
