"""Where the classes of earlier releases are now, so that their pickles still open.

A pickle names each class by its module. A module that is gone gets a stand-in, which
looks its classes up in `MOVED`. A module that still exists is left alone, so it must
itself keep the names that it had, by an import or an alias.
"""

import importlib.util
import os
import sys
from functools import partial
from importlib.machinery import ModuleSpec
from typing import Any

_PACKAGE = "functs_bridge"
_FOLDER = os.path.dirname(os.path.dirname(__file__))

MOVED = {
    # Release 1.0.0
    "decomposition.Decomposition": "preprocessing.decomposition.Decomposition",
    "estimate.Estimate": "forecasting.estimate.Estimate",
    "evaluation.backtest.Backtest": "evaluation.backtest_result.Backtest",
    "evaluation.backtest.Record": "evaluation.backtest_result.TrackRecord",
    "expansion.Expansion": "basis.expansion.Expansion",
    "fit.Fit": "model.fit.Fit",
    "history.History": "predictors.history.History",
    "history.Known": "predictors.history.Known",
    "preprocess.Preparation": "preprocessing.preparation.Preparation",
    "records.clock.Clock": "timing.clock.Clock",
    "summary.Text": "model.summary.Text",
    # Release 1.1.0
    "evaluation.panel.PanelForecast": "panels.results.PanelForecast",
    "forecasting.history_source.HistorySource": "forecasting.estimate.HistorySource",
    "model.appending.series_choice.SeriesChoice": "model.series_choice.SeriesChoice",
    "preprocessing.outliers.faults.Faults": "preprocessing.outliers.report.Outliers",
    "preprocessing.outliers.ranges.Range": "preprocessing.outliers.covariates.Range",
    "preprocessing.outliers.watch.Watch": (
        "preprocessing.outliers.covariates.CovariateOutliers"
    ),
    "predictors.auto.checkpoint.Checkpoint": "predictors.auto.experts.Checkpoint",
    "predictors.auto.classical.ClassicalExpert": (
        "predictors.auto.experts.ClassicalExpert"
    ),
    "predictors.auto.curve_network.CurveNetwork": (
        "predictors.auto.networks.CurveNetwork"
    ),
    "predictors.auto.learners.Generation": "predictors.auto.experts.TrainedLearners",
    "predictors.auto.local.LocalRegression": "predictors.auto.experts.LocalRegression",
    "predictors.auto.perceptron.Perceptron": "predictors.auto.networks.Perceptron",
    "predictors.auto.point_network.PointNetwork": (
        "predictors.auto.networks.PointNetwork"
    ),
    "predictors.auto.predictor.Auto": "predictors.auto.ensemble.Auto",
    "predictors.auto.rule.AutoRule": "predictors.auto.ensemble.AutoRule",
    # Release 1.2.0
    "curves.clock.Clock": "timing.clock.Clock",
}


def install() -> None:
    """Let each module that is gone be imported, and each package that held one."""
    for old_name in MOVED:
        module = old_name.rpartition(".")[0]
        while module and not has_source(module):
            spec = ModuleSpec(f"{_PACKAGE}.{module}", None, is_package=True)
            stand_in = importlib.util.module_from_spec(spec)
            vars(stand_in).update(__getattr__=partial(_find, module))
            sys.modules[spec.name] = stand_in
            module = module.rpartition(".")[0]


def has_source(module: str) -> bool:
    """Whether the package has this module. A folder of stale bytecode is none."""
    path = os.path.join(_FOLDER, *module.split("."))
    return any(map(os.path.isfile, [f"{path}.py", os.path.join(path, "__init__.py")]))


def _find(module: str, name: str) -> Any:
    if f"{module}.{name}" not in MOVED:
        raise AttributeError(name)
    home, _, new_name = MOVED[f"{module}.{name}"].rpartition(".")
    return getattr(importlib.import_module(f"{_PACKAGE}.{home}"), new_name)
