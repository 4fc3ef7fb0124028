"""Saving a fit, and loading it again. docs/saving.md describes the format."""

import dataclasses
import os
from typing import Any

import numpy as np
import pandas as pd

from .. import predictors
from ..basis import BSpline, Fourier
from ..covariates.encoding import Encoder, Term
from ..covariates.exogenous import Exogenous
from ..curves import Curves
from ..decomposition import Decomposition
from ..errors import DataError
from ..estimate import Estimate
from ..expansion import Expansion
from ..fit import Fit
from ..forecasting.prediction import predict
from ..model import Model
from ..predictors import (
    baselines,
    bkr,
    bosq,
    innovations,
    kernel,
    ridge,
    scorewise,
    var,
)
from ..predictors.order_test import OrderTest
from ..preprocess import Preparation
from ..records.clock import Clock
from . import archive, saved_labels

# These names, and the classes' fields, are the file format. A new field needs a
# default. Any other change needs a new archive.VERSION and a migration.
_KINDS: dict[str, Any] = {
    "fit": Fit,
    "model": Model,
    "bspline": BSpline,
    "fourier": Fourier,
    "clock": Clock,
    "estimate": Estimate,
    "preparation": Preparation,
    "expansion": Expansion,
    "decomposition": Decomposition,
    "covariate": Exogenous,
    "encoder": Encoder,
    "term": Term,
    "order test": OrderTest,
    "VAR": predictors.VAR,
    "Bosq": predictors.Bosq,
    "BKR": predictors.BKR,
    "Innovations": predictors.Innovations,
    "Scorewise": predictors.Scorewise,
    "Kernel": predictors.Kernel,
    "Ridge": predictors.Ridge,
    "Naive": predictors.Naive,
    "Mean": predictors.Mean,
    "least-squares rule": var.LeastSquaresRule,
    "yule-walker rule": var.YuleWalkerRule,
    "bosq rule": bosq.BosqRule,
    "bkr rule": bkr.TestedRule,
    "innovations rule": innovations.InnovationsRule,
    "diagonal rule": scorewise.DiagonalRule,
    "smoothing rule": scorewise.SmoothingRule,
    "kernel rule": kernel.KernelRule,
    "ridge rule": ridge.RidgeRule,
    "naive rule": baselines.NaiveRule,
    "mean rule": baselines.MeanRule,
}
_NAMES = {kind: name for name, kind in _KINDS.items()}
_CURVES = ("values", "grid", "index", "clock", "notes")


def save(fit: Fit, path: str | os.PathLike[str]) -> None:
    """See `Fit.save`."""
    arrays: archive.Arrays = {}
    archive.write(path, _dump(fit, "fit", arrays), arrays)


def load(path: str | os.PathLike[str], *, engine: str | None = None) -> Fit:
    """The `Fit` that `Fit.save` wrote. Loading and forecasting need no R.

    `engine` names another engine than the saved one, for later updates.
    """
    content, arrays = archive.read(path)
    try:
        fit: Fit = _restore(content, arrays)
        _check(fit._estimate)
    except (
        ArithmeticError,
        AttributeError,
        LookupError,
        TypeError,
        ValueError,
    ) as error:
        raise archive.damaged(repr(os.fspath(path)), error) from None
    if engine is None:
        return fit
    model = dataclasses.replace(fit.model, engine=engine)
    return Fit(model, dataclasses.replace(fit._estimate, engine=engine))


def _check(estimate: Estimate) -> None:
    """Fail on arrays that do not belong together, now and not in a later forecast."""
    curves = estimate.curves
    if estimate.readings.shape != curves.values.shape or len(estimate.scores) != len(
        curves
    ):
        raise ValueError("its arrays differ in length")
    index = curves.index.append(curves._following(1))
    if not np.isfinite(predict(estimate, np.array([len(curves)]), 1, index)).all():
        raise ValueError("its forecast is not finite")


def _dump(value: Any, place: str, arrays: archive.Arrays) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, (bool, int, float, str)):
        return value
    if isinstance(value, tuple):
        return [_dump(item, f"{place}.{i}", arrays) for i, item in enumerate(value)]
    if isinstance(value, np.ndarray):
        arrays[f"{place}.npy"] = value
        return {"type": "array", "file": f"{place}.npy"}
    if isinstance(value, pd.Index):
        return {"type": "labels", **saved_labels.dump(value)}
    if isinstance(value, Curves):
        kind, fields = "curves", {name: getattr(value, f"_{name}") for name in _CURVES}
    elif type(value) in _NAMES:
        kind = _NAMES[type(value)]
        stored = (field.name for field in dataclasses.fields(value) if field.compare)
        fields = {name.lstrip("_"): getattr(value, name) for name in stored}
    else:
        raise DataError(
            f"{type(value).__name__} is not a built-in predictor, and a saved model "
            "holds no code. Use pickle for a fit with a predictor of your own."
        )
    dumped = {name: _dump(x, f"{place}.{name}", arrays) for name, x in fields.items()}
    return {"type": kind, **dumped}


def _restore(saved: Any, arrays: archive.Arrays) -> Any:
    if isinstance(saved, list):
        return tuple(_restore(item, arrays) for item in saved)
    if not isinstance(saved, dict):
        return saved
    kind = saved["type"]
    if kind == "array":
        return np.asarray(arrays[saved["file"]], dtype=np.float64)
    if kind == "labels":
        return saved_labels.restore(saved)
    fields = {k: _restore(item, arrays) for k, item in saved.items() if k != "type"}
    if kind == "curves":
        curves = Curves(fields["values"], fields["grid"], fields["index"])
        return curves._replace(clock=fields["clock"], notes=fields["notes"])
    if kind == "fit":
        return Fit(fields["model"], fields["estimate"])
    return _KINDS[kind](**fields)
