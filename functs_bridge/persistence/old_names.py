"""Where the first release's classes are now, so that its pickles still open."""

import importlib.util
import sys
from functools import partial
from importlib.machinery import ModuleSpec
from typing import Any

_PACKAGE = "functs_bridge"
# A pickle names each class by its module. Those that are not listed have not moved.
MOVED = {
    "decomposition.Decomposition": "preprocessing.decomposition.Decomposition",
    "estimate.Estimate": "forecasting.estimate.Estimate",
    "evaluation.backtest.Backtest": "evaluation.backtest_result.Backtest",
    "evaluation.backtest.Record": "evaluation.backtest_result.TrackRecord",
    "expansion.Expansion": "basis.expansion.Expansion",
    "fit.Fit": "model.fit.Fit",
    "history.History": "predictors.history.History",
    "history.Known": "predictors.history.Known",
    "preprocess.Preparation": "preprocessing.preparation.Preparation",
    "records.clock.Clock": "curves.clock.Clock",
    "summary.Text": "model.summary.Text",
}


def install() -> None:
    """Let each former module be imported, as a stand-in that finds its classes."""
    for module in {"records", *(name.rpartition(".")[0] for name in MOVED)}:
        spec = ModuleSpec(f"{_PACKAGE}.{module}", None, is_package=True)
        sys.modules[spec.name] = importlib.util.module_from_spec(spec)
        vars(sys.modules[spec.name]).update(__getattr__=partial(_find, module))


def _find(module: str, name: str) -> Any:
    if f"{module}.{name}" not in MOVED:
        raise AttributeError(name)
    home, _, new_name = MOVED[f"{module}.{name}"].rpartition(".")
    return getattr(importlib.import_module(f"{_PACKAGE}.{home}"), new_name)
