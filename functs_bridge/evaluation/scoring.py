"""What a backtest is set up with: its length, the Naive baseline, and the CRPS."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from ..curves import Curves
from ..model import Model
from ..predictors import Naive
from ..utils.arrays import Floats
from ..utils.choices import MOST_TEST_CURVES
from .scores import Scale, Scores, choose_scores


def usual_n_test(curves: Curves, h: int) -> int:
    """How many curves to test on by default: a fifth, up to a limit, and at least h."""
    return max(min(len(curves) // 5, MOST_TEST_CURVES), h)


def with_naive(models: Mapping[str, Model]) -> tuple[dict[str, Model], str]:
    """`models` with a plain `Naive` among them as the baseline, and that one's name."""
    for name, model in models.items():
        if model.predictor == Naive():
            return dict(models), name
    first = next(iter(models.values()))
    return {**models, "naive": replace(first, predictor=Naive())}, "naive"


def name_columns(
    levels: Iterable[float], quantiles: Iterable[float], crps: bool
) -> list[str]:
    """The names of the rows of `TrackRecord.values`, and then any `crps`."""
    names = ["mean"]
    for level in levels:
        names += [f"lo-{level:g}", f"hi-{level:g}"]
    names += [f"q-{100 * share:g}" for share in quantiles]
    return [*names, "crps"] if crps else names


def choose_backtest_scores(
    scores: Scores,
    scale: Scale,
    levels: Iterable[float],
    quantiles: Iterable[float],
    crps: bool,
) -> list[str]:
    """As `choose_scores`, for a backtest that has yet to run."""
    return choose_scores(scores or None, name_columns(levels, quantiles, crps), scale)


def ensemble_crps(paths: Floats, observed: Floats) -> Floats:
    """The continuous ranked probability score of each value, with paths on axis 0.

    It is E|X - y| - E|X - X'| / 2. The second mean is over distinct paths, so that the
    score does not depend on their number (Ferro, 2014).
    """
    count = len(paths)
    errors = np.sort(paths - observed, axis=0)
    weights = (2 * np.arange(count) - count + 1) / (count * (count - 1))
    scores: Floats = np.abs(errors).mean(axis=0) - np.tensordot(weights, errors, 1)
    return scores
