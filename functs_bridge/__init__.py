"""Forecast curves through R's fda and vars (Aue, Dubart Norinho and Hörmann, 2015).

The names listed here are the public API. Modules below the package are private.
"""

from . import datasets, paper
from .basis import BSpline, Fourier
from .covariates.covariate import Covariate
from .curves import Curves
from .diagnostics import (
    Autocorrelation,
    StationarityTest,
    WhiteNoiseTest,
    acf,
    stationarity_test,
    white_noise_test,
)
from .errors import DataError, DataWarning, Error, RError, RUnavailableError, RWarning
from .evaluation.backtest import Backtest
from .evaluation.backtesting import backtest
from .evaluation.ordering import order_test
from .evaluation.panel import PanelForecast, forecast_many
from .fit import Fit
from .forecasting.forecast import Forecast
from .history import History, Known
from .io import read_curves
from .io.saved import load
from .model import Model, forecast
from .predictors import (
    BKR,
    VAR,
    Bosq,
    Innovations,
    Kernel,
    Mean,
    Naive,
    Predictor,
    Ridge,
    Rule,
    Scorewise,
)
from .predictors.order_test import OrderTest
from .simulation import Process, simulate

__all__ = [
    "Autocorrelation",
    "BKR",
    "BSpline",
    "Backtest",
    "Bosq",
    "Covariate",
    "Curves",
    "DataError",
    "DataWarning",
    "Error",
    "Fit",
    "Forecast",
    "Fourier",
    "History",
    "Innovations",
    "Kernel",
    "Known",
    "Mean",
    "Model",
    "Naive",
    "OrderTest",
    "PanelForecast",
    "Predictor",
    "Process",
    "RError",
    "RUnavailableError",
    "RWarning",
    "Ridge",
    "Rule",
    "Scorewise",
    "StationarityTest",
    "VAR",
    "WhiteNoiseTest",
    "acf",
    "backtest",
    "datasets",
    "forecast",
    "forecast_many",
    "load",
    "order_test",
    "paper",
    "read_curves",
    "simulate",
    "stationarity_test",
    "white_noise_test",
]
