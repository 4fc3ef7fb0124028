"""The choices and defaults that the library and the command line share.

`--help` lists them, so this module imports neither NumPy nor pandas.
"""

from typing import Literal, get_args

# The classes in `predictors/`. A name here makes one savable, and a --predictor.
PREDICTORS = (
    "BKR",
    "VAR",
    "Auto",
    "Bosq",
    "Drift",
    "Innovations",
    "Kernel",
    "Mean",
    "Naive",
    "Ridge",
    "Scorewise",
)

FitPlot = Literal["all", "components", "ffpe", "operator", "outliers"]
Band = Literal["uniform", "asymmetric", "paper", "pointwise"]
BANDS = get_args(Band)

Reconcile = Literal["bottom-up", "mint"]  # how a panel is made to add up
RECONCILIATIONS = get_args(Reconcile)

EngineName = Literal["r", "numpy"]
ENGINE_NAMES = get_args(EngineName)

Policy = Literal["warn", "drop", "keep"]  # what a fit does about outliers
OUTLIER_POLICIES = get_args(Policy)

StatisticName = Literal["mean", "sum", "max", "min", "argmax", "life_expectancy"]
STATISTICS = get_args(StatisticName)

TransformName = Literal["sqrt", "log", "asinh"]
TRANSFORM_NAMES = get_args(TransformName)

STAMPS = ("auto", "start", "end")  # which end of its interval a stamp marks

Aggregate = Literal["mean", "sum", "count", "hold"]  # how readings get one step
AGGREGATES = get_args(Aggregate)

STUDIES = ("pm10", "scalar", "far", "farma")
SEED = 2015  # of the studies' simulations: the paper's year

# The most curves that a command backtests by default. A judgement: each costs a fit.
MOST_TEST_CURVES = 100
