"""The public API, which the package hands out under its own name."""

from .. import datasets, paper
from ..basis import BSpline, Fourier
from ..covariates.covariate import Covariate
from ..curves import Curves
from ..diagnostics.order import order_test
from ..diagnostics.stationarity import StationarityTest, stationarity_test
from ..diagnostics.white_noise import (
    Autocorrelation,
    WhiteNoiseTest,
    acf,
    white_noise_test,
)
from ..errors import DataError, DataWarning, Error, RError, RUnavailableError, RWarning
from ..evaluation.backtest_result import Backtest
from ..evaluation.backtesting import backtest
from ..evaluation.panel import PanelForecast, forecast_many
from ..forecasting.forecast import Forecast
from ..forecasting.paths import Paths
from ..model import Model, forecast
from ..model.fit import Fit
from ..persistence.saved import load
from ..predictors import (
    BKR,
    VAR,
    Auto,
    Bosq,
    Drift,
    Innovations,
    Kernel,
    Mean,
    Naive,
    Predictor,
    Ridge,
    Rule,
    Scorewise,
)
from ..predictors.history import History, Known
from ..predictors.order_test import OrderTest
from ..readers.reading import read_curves
from ..simulation import Process, simulate

__all__ = [
    "Auto",
    "Autocorrelation",
    "BKR",
    "BSpline",
    "Backtest",
    "Bosq",
    "Covariate",
    "Curves",
    "DataError",
    "DataWarning",
    "Drift",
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
    "Paths",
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
