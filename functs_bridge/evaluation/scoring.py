"""How a backtest judges models: the Naive baseline, the CRPS, and Diebold-Mariano."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..curves import Curves
from ..model import Model
from ..predictors import Naive
from ..utils.arrays import Floats
from ..utils.choices import MOST_TEST_CURVES

# The fewest test curves that get a p-value. A judgement: from 10, the test's variance
# rests on just two cosines.
_FEWEST_TO_COMPARE = 10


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


def diebold_mariano(differences: Floats, h: int) -> float:
    """The two-sided p-value for a mean of 0 in a series of differences in loss.

    Their long-run variance is the mean square of their slowest cosine coefficients,
    which makes the statistic a Student's t (Lazarus, Lewis, Stock and Watson, 2018).
    That paper takes 0.4 n^(2/3) cosines. Here n / h stands for n, since the errors of
    forecasts `h` steps ahead overlap. Too short a series gives NaN.
    """
    from scipy.fft import dct  # slow to import
    from scipy.special import stdtr

    if not differences.any():
        return 1.0
    if len(differences) < max(_FEWEST_TO_COMPARE, 2 * h):
        return math.nan
    freedom = math.ceil(0.4 * (len(differences) / h) ** (2 / 3))
    coefficients = dct(differences / np.abs(differences).max(), norm="ortho")
    long_run_sd = np.sqrt(np.mean(coefficients[1 : freedom + 1] ** 2))
    with np.errstate(divide="ignore", invalid="ignore"):
        statistic = coefficients[0] / long_run_sd
    return float(2 * stdtr(freedom, -abs(statistic)))
