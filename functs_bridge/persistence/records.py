"""The records of a saved model, to JSON and arrays and back.

docs/developing/saved-format.md describes the format.
"""

import dataclasses
import functools
import json
import math
import types
import typing
from collections.abc import Sequence
from typing import Any, Literal
from weakref import WeakValueDictionary

import numpy as np
import pandas as pd

from .. import predictors
from ..basis import BSpline, Fourier
from ..basis.expansion import Expansion
from ..covariates.encoding import Encoder, Term
from ..covariates.exogenous import Exogenous
from ..covariates.given import GivenCovariate
from ..curves import Curves, assemble, replaced
from ..curves.holidays import Holidays
from ..errors import DataError
from ..forecasting.estimate import Estimate
from ..model import Model
from ..model.fit import Fit
from ..model.series_choice import SeriesChoice
from ..panels.fleet import Fleet
from ..panels.series_fits import Shared
from ..panels.waiting import HeldCovariate
from ..predictors import baselines, bkr, bosq, innovations, kernel, ridge, var
from ..predictors.arima import ArimaRule
from ..predictors.auto import SAVED_KINDS
from ..predictors.drift import DriftRule, PooledDrift
from ..predictors.order_test import OrderTest
from ..predictors.scorewise import DiagonalRule, SmoothingRule
from ..preprocessing.decomposition import Decomposition
from ..preprocessing.outliers.covariates import CovariateOutliers, Range
from ..preprocessing.outliers.report import Outliers
from ..preprocessing.outliers.screening import Screening
from ..preprocessing.preparation import Preparation
from ..timing.clock import Clock
from ..timing.runs import Runs
from . import archive, saved_labels


@dataclasses.dataclass(frozen=True, eq=False)
class SavedPanel:
    """All of a panel but its fits, which the archive holds in the order of `names`."""

    fleet: Fleet
    names: tuple[Any, ...]
    failures: tuple[tuple[Any, str], ...]
    waiting: tuple[tuple[Any, Curves, bool], ...]  # and whether the last is in progress


# These names, and the classes' fields, are the file format, and `load` holds each field
# to its annotation. A new field needs a default. Any other change needs a new
# archive.VERSION and a migration.
_KINDS: dict[str, Any] = {
    "fit": Fit,
    "panel": SavedPanel,
    "fleet": Fleet,
    "shared": Shared,
    "held covariate": HeldCovariate,
    "series": SeriesChoice,
    "model": Model,
    "bspline": BSpline,
    "fourier": Fourier,
    "clock": Clock,
    "estimate": Estimate,
    "preparation": Preparation,
    "expansion": Expansion,
    "decomposition": Decomposition,
    "covariate": Exogenous,
    "given covariate": GivenCovariate,
    "runs": Runs,
    "encoder": Encoder,
    "term": Term,
    "screening": Screening,
    "faults": Outliers,
    "watch": CovariateOutliers,
    "range": Range,
    "order test": OrderTest,
    **{name: getattr(predictors, name) for name in predictors.__all__},
    "least-squares rule": var.LeastSquaresRule,
    "yule-walker rule": var.YuleWalkerRule,
    "bosq rule": bosq.BosqRule,
    "bkr rule": bkr.TestedRule,
    "innovations rule": innovations.InnovationsRule,
    "diagonal rule": DiagonalRule,
    "smoothing rule": SmoothingRule,
    "kernel rule": kernel.KernelRule,
    "ridge rule": ridge.RidgeRule,
    "drift rule": DriftRule,
    "pooled drift": PooledDrift,
    "arima rule": ArimaRule,
    "naive rule": baselines.NaiveRule,
    "mean rule": baselines.MeanRule,
    **SAVED_KINDS,
}
_NAMES = {kind: name for name, kind in _KINDS.items()}
_CURVES: dict[str, Any] = {
    "values": np.ndarray,
    "grid": np.ndarray,
    "index": pd.Index,
    "clock": Clock | None,
    "notes": tuple[str, ...],
    "holidays": Holidays | None,
    "reading_name": str | None,
    "point_name": str | None,
}
# A file lists the fields that it was written with, so that a lost field is told from
# one that was added since. The first release's files have no list. They hold every
# field that has no default, and these.
_FIRST_FIELDS = {
    "model": "predictor basis transform season engine",
    "bspline": "order penalty",
    "fourier": "period",
    "clock": "period stamps step offset zone weekmask month_day weekday",
    "curves": "values grid index clock notes",
    "estimate": "rule",
    "expansion": "order penalty breaks period",
    "VAR": "order n_components max_order max_components method",
    "Bosq": "order n_components variance",
    "BKR": "variance levels",
    "Innovations": "memory n_components",
    "Scorewise": "method order n_components",
    "Kernel": "order n_components",
    "Naive": "lag",
    "naive rule": "n_components",
    "mean rule": "order n_components",
}
_EXPANSIONS: "WeakValueDictionary[Any, Expansion]" = WeakValueDictionary()
# What a damaged or edited file can make the classes and the checks raise.
LOAD_ERRORS = (
    ArithmeticError,
    AttributeError,
    LookupError,
    MemoryError,
    RuntimeError,
    TypeError,
    ValueError,
    np.linalg.LinAlgError,
)


def dump(value: Any, place: str, content: archive.Content) -> Any:
    """`value` as JSON. Its arrays go into `content`, named for their `place`."""
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, (bool, int, float, str)):
        return value
    if isinstance(value, tuple):
        return [dump(item, f"{place}.{i}", content) for i, item in enumerate(value)]
    if isinstance(value, np.ndarray):
        return {"type": "array", "file": content.add(f"{place}.npy", value)}
    if isinstance(value, pd.Index):
        return {"type": "labels", **saved_labels.dump(value)}
    if not isinstance(value, Curves) and type(value) not in _NAMES:
        raise DataError(
            f"{type(value).__name__} is not a built-in predictor, and a saved model "
            "holds no code. Use pickle for a fit with a predictor of your own."
        )
    kind = "curves" if isinstance(value, Curves) else _NAMES[type(value)]
    dumped = {
        name: dump(getattr(value, attribute), f"{place}.{name}", content)
        for name, (attribute, _) in _fields(kind).items()
    }
    content.fields[kind] = list(dumped)
    return {"type": kind, **dumped}


@functools.cache
def _fields(kind: str) -> dict[str, tuple[str, Any]]:
    """A kind's fields by their names in a file, as (attribute, type)."""
    if kind == "curves":
        return {name: (f"_{name}", hint) for name, hint in _CURVES.items()}
    if kind not in _KINDS:
        raise ValueError(f"the type {kind!r} is unknown, or needs a newer release")
    # `Fit` names `Model` without importing it.
    hints = typing.get_type_hints(_KINDS[kind], localns={"Model": Model})
    return {
        field.name.lstrip("_"): (field.name, hints[field.name])
        for field in dataclasses.fields(_KINDS[kind])
        if field.compare
    }


def restore(saved: Any, content: archive.Content) -> Any:
    """What `dump` was given, or one of `LOAD_ERRORS` if its JSON has been damaged."""
    if isinstance(saved, list):
        return tuple(restore(item, content) for item in saved)
    if isinstance(saved, float) and not math.isfinite(saved):
        raise ValueError("a number is not finite")
    if not isinstance(saved, dict):
        return saved
    kind = saved["type"]
    if kind == "array":
        return content.arrays[saved["file"]].astype(float, casting="safe", copy=False)
    if kind == "labels":
        return _restore_labels(json.dumps(saved)).copy()
    fields = _restore_fields(kind, saved, content)
    if kind == "curves":
        curves = assemble(*map(fields.pop, ("_values", "_grid", "_index")))
        return replaced(curves, **{name[1:]: item for name, item in fields.items()})
    record = _KINDS[kind](**fields)
    return _share_expansion(record) if kind == "expansion" else record


def _share_expansion(expansion: Expansion) -> Expansion:
    """An equal basis that was loaded before, whose matrices are worked out already."""
    values = (getattr(expansion, field.name) for field in dataclasses.fields(Expansion))
    key = tuple(archive.key_of(x) if isinstance(x, np.ndarray) else x for x in values)
    return _EXPANSIONS.setdefault(key, expansion)


def _restore_fields(
    kind: str, saved: dict[str, Any], content: archive.Content
) -> dict[str, Any]:
    """A record's values by attribute, each of the type that its class declares."""
    declared, fields = _fields(kind), {}
    for name in [*content.fields.get(kind, ()), *_FIRST_FIELDS.get(kind, "").split()]:
        if name not in saved:
            raise ValueError(f"{kind}.{name} is missing")
    for name in saved.keys() - {"type"}:
        if name not in declared:
            raise ValueError(f"{kind}.{name!r} is unknown, or needs a newer release")
        attribute, hint = declared[name]
        fields[attribute] = restore(saved[name], content)
        if not _conforms(fields[attribute], hint):
            raise TypeError(f"{kind}.{name} cannot be {saved[name]!r:.60}")
    return fields


@functools.lru_cache(maxsize=4)  # most series of a panel have the same
def _restore_labels(text: str) -> pd.Index:
    """pandas converts nearly anything, so the labels must also save as they were."""
    saved = json.loads(text)
    index = saved_labels.restore(saved)
    again = saved_labels.dump(index)
    for name in ("kind", "name", "values"):
        if again[name] != saved[name]:
            raise ValueError(f"labels.{name} cannot be {saved[name]!r:.60}")
    if not _conforms(saved.get("zone"), str | float | None) or not index.is_unique:
        raise ValueError("the labels have no valid zone, or one stands twice")
    return index


def _conforms(value: Any, hint: Any) -> bool:
    """Whether `value` is of the type `hint`. JSON has only tuples for sequences."""
    origin, parts = _split_hint(hint)
    if origin is Any:
        return True
    if origin is Literal:
        return any(type(value) is type(part) and value == part for part in parts)
    if origin in (typing.Union, types.UnionType):
        return any(_conforms(value, part) for part in parts)
    if origin in (tuple, Sequence):
        if not isinstance(value, tuple):
            return False
        if origin is not tuple or parts[-1] is Ellipsis:
            parts = parts[:1] * len(value)
        return len(value) == len(parts) and all(map(_conforms, value, parts))
    if origin in (int, float):
        return type(value) in (int, origin)
    return isinstance(value, origin)


@functools.cache
def _split_hint(hint: Any) -> tuple[Any, tuple[Any, ...]]:
    """A type's class or kind, and its arguments."""
    origin = typing.get_origin(hint) or hint
    if hasattr(origin, "__value__"):  # an alias, as NDArray is in newer NumPy
        return _split_hint(origin.__value__)
    return origin, typing.get_args(hint)
