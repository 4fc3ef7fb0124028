"""The backtest that the commands run unless told otherwise: against Naive."""

from collections.abc import Mapping
from dataclasses import replace

from ..curves import Curves
from ..model import Model
from ..predictors import Naive
from ..utils.choices import MOST_TEST_CURVES


def usual_n_test(curves: Curves, h: int) -> int:
    """The last fifth of the curves, within limits."""
    return max(min(len(curves) // 5, MOST_TEST_CURVES), h)


def with_naive(models: Mapping[str, Model]) -> tuple[dict[str, Model], str]:
    """`models` with a plain `Naive` among them, and its name."""
    for name, model in models.items():
        if model.predictor == Naive():
            return dict(models), name
    first = next(iter(models.values()))
    return {**models, "naive": replace(first, predictor=Naive())}, "naive"
