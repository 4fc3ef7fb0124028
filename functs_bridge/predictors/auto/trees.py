"""`Auto`'s boosted trees, which forecast the local regression's errors.

XGBoost grows the trees. They are then kept and evaluated as plain arrays, because its
versions misread each other's models without a warning.
"""

import json
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from ...errors import DataError
from ...utils.arrays import Floats
from .features import Features
from .weights import Loss, robust_weights

# The trees' number, depth and regularisation are tuned.
_N_TREES, _DEPTH = 120, 5
_SETTINGS: dict[str, Any] = {
    "tree_method": "hist",
    "max_bin": 32,
    "max_depth": _DEPTH,
    "eta": 0.08,
    "colsample_bytree": 0.25,
    "min_child_weight": 20,
    "lambda": 20,
    "base_score": 0.0,
    "nthread": 1,
}
# The trees learn from about this many points of each curve. A judgement: neighbouring
# points say much the same, and each adds to the time.
_POINTS_PER_CURVE = 8
# The absolute loss is quadratic up to this error, in `Design.unit`. It is tuned.
_HUBER_LIMIT = 0.25
_BATCH = 128  # This many rows go down the trees at a time, so that they stay in cache.


def fit_trees(
    features: Features, local: Floats, changes: Floats, loss: Loss, seed: int
) -> "Trees":
    """Grow trees on the errors of the `local` regression's forecasts of `changes`."""
    xgboost = _import_xgboost()
    count, points = changes.shape
    stride = max(points // _POINTS_PER_CURVE, 1)
    kept = (np.arange(count)[:, None] + np.arange(points)) % stride == 0
    targets = (changes - local)[kept]

    def objective(fitted: Floats, _: object) -> tuple[Floats, Floats]:
        errors = fitted - targets
        weights = robust_weights(errors / _HUBER_LIMIT, loss)
        return weights * errors, weights

    rows = xgboost.DMatrix(_regressors(features, local)[kept], nthread=1)
    settings = {**_SETTINGS, "seed": seed}
    return _from_booster(xgboost.train(settings, rows, _N_TREES, obj=objective))


@dataclass(frozen=True, eq=False)
class Trees:
    """Complete binary trees, in which node i has the children 2i + 1 and 2i + 2."""

    columns: Floats  # (trees, inner nodes): the feature that each node splits on
    thresholds: Floats  # (trees, inner nodes): a smaller value goes to the first child
    leaves: Floats  # (trees, inner nodes + 1)

    name: ClassVar[str] = "boosted trees"

    def forecast(self, features: Features, local: Floats) -> Floats:
        """The changes from the baseline, given the `local` regression's."""
        rows = _regressors(features, local).reshape(local.size, -1)
        parts = [
            self.evaluate(rows[i : i + _BATCH]) for i in range(0, len(rows), _BATCH)
        ]
        return local + np.concatenate(parts).reshape(local.shape)

    def evaluate(self, rows: NDArray[np.float32]) -> Floats:
        """The sum of the leaves that each of `rows` reaches."""
        count, inner = self.columns.shape
        by_column = np.ascontiguousarray(rows.T)
        columns = self.columns.T.astype(np.intp)
        thresholds = self.thresholds.T.astype(np.float32)[..., None]
        # Making every comparison at once is quicker than following each row down.
        second = (by_column[columns] >= thresholds).view(np.uint8)
        reached = np.arange(inner + 1, dtype=np.uint8)[:, None, None]
        while len(reached) > 1:  # the leaf that each node leads to, from the bottom up
            width = len(reached) // 2
            left, right = reached[::2], reached[1::2]
            reached = left + second[width - 1 : 2 * width - 1] * (right - left)
        places = reached[0] + (inner + 1) * np.arange(count)[:, None]
        total: Floats = self.leaves.take(places).sum(axis=0)
        return total


def _from_booster(booster: Any) -> Trees:
    """The trees of an XGBoost model, read from its documented JSON form."""
    model = json.loads(booster.save_raw("json"))["learner"]["gradient_booster"]["model"]
    columns, thresholds, leaves = zip(*map(_complete_tree, model["trees"]))
    return Trees(
        np.array(columns, dtype=float),
        np.array(thresholds, dtype=np.float32).astype(float),  # as XGBoost compares
        np.array(leaves, dtype=float),
    )


def _complete_tree(tree: dict[str, Any]) -> tuple[list[int], list[float], list[float]]:
    """A tree's splits and leaves at full depth. An early leaf is both its children."""
    left, right = tree["left_children"], tree["right_children"]
    nodes, inner = [0], 2**_DEPTH - 1
    for place in range(inner):
        node = nodes[place]
        nodes += [node, node] if left[node] < 0 else [left[node], right[node]]
    values = [tree["split_conditions"][node] for node in nodes]  # a leaf's is its value
    splits = tree["split_indices"]
    columns = [splits[node] if left[node] >= 0 else 0 for node in nodes[:inner]]
    return columns, values[:inner], values[inner:]


def _regressors(features: Features, local: Floats) -> NDArray[np.float32]:
    place = np.arange(local.shape[1], dtype=float)[:, None]
    level = local.mean(axis=1)[:, None, None]
    return features.by_point(place, local[..., None], level).astype(np.float32)


def _import_xgboost() -> Any:
    try:
        import xgboost  # slow to import, and not needed to forecast or update
    except (ImportError, ValueError) as error:  # the latter if its library cannot load
        raise DataError(
            f"Auto needs XGBoost to grow its trees ({error}). Install it with `pip "
            "install xgboost`, or on Debian `apt-get install python3-xgboost`."
        ) from None
    return xgboost
