"""The public API, which the package hands out under its own name."""

from .. import datasets, paper
from ..basis import BSpline, Fourier
from ..covariates.covariate import Covariate
from ..curves import Curves
from ..diagnostics.covariates import CovariateTest, covariate_test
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
from ..evaluation.forecast_archive import Archive
from ..evaluation.forecast_tables import score
from ..evaluation.panel_backtest import backtest_many
from ..evaluation.panel_result import PanelBacktest
from ..forecasting.forecast import Forecast
from ..forecasting.paths import Paths
from ..interpretation.contributions import Contributions
from ..model import Model, forecast
from ..model.fit import Fit
from ..panels.fits import PanelFit
from ..panels.hierarchy import read_hierarchy
from ..panels.inputs import read_panel
from ..panels.many import fit_many, forecast_many
from ..panels.results import PanelContributions, PanelForecast, PanelPaths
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
from ..reporting.reports import report
from ..simulation import Process, simulate

__all__ = [
    "Archive",
    "Auto",
    "Autocorrelation",
    "BKR",
    "BSpline",
    "Backtest",
    "Bosq",
    "Contributions",
    "Covariate",
    "CovariateTest",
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
    "PanelBacktest",
    "PanelContributions",
    "PanelFit",
    "PanelForecast",
    "PanelPaths",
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
    "backtest_many",
    "covariate_test",
    "datasets",
    "fit_many",
    "forecast",
    "forecast_many",
    "load",
    "order_test",
    "paper",
    "read_curves",
    "read_hierarchy",
    "read_panel",
    "report",
    "score",
    "simulate",
    "stationarity_test",
    "white_noise_test",
]
