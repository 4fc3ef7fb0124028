"""Whether models really differ: the Diebold-Mariano test, and the confidence set."""

import itertools
import math

import numpy as np
import pandas as pd

from ..utils.arrays import Floats, Ints

# The fewest test curves that get a p-value. A judgement: from 10, the test's variance
# rests on just two cosines.
_FEWEST_TO_COMPARE = 10
_RESAMPLES = 2000  # a p-value near 0.1 then has a standard error under 0.007


def losses_by_curve(losses: Floats, origins: Ints, steps: Ints) -> Floats:
    """Each test curve's loss, summed over its forecasts, with a column for each model.

    `losses` has a row for each forecast. The first test curves have fewer forecasts
    than the others, and a test would take that ramp for noise. So only the departures
    from each step's mean are summed, and the total is spread evenly over the curves.
    """
    is_scored = ~np.isnan(losses).any(axis=1)
    table = pd.DataFrame(losses[is_scored])
    departures = table - table.groupby(steps[is_scored]).transform("mean")
    sums = departures.groupby((origins + steps)[is_scored]).sum()
    by_curve: Floats = (sums + table.sum() / len(sums)).to_numpy()
    return by_curve


def can_compare(n_curves: int, h: int) -> bool:
    """Whether so many test curves are enough for a test of forecasts `h` ahead."""
    return n_curves >= max(_FEWEST_TO_COMPARE, 2 * h)


def diebold_mariano(differences: Floats, h: int) -> float:
    """The two-sided p-value for a mean of 0 in a series of differences in loss.

    Their long-run variance is the mean square of their slowest cosine coefficients,
    which makes the statistic a Student's t (Lazarus, Lewis, Stock and Watson, 2018).
    Too short a series gives NaN.
    """
    from scipy.special import stdtr  # slow to import

    if len(differences) and not differences.any():
        return 1.0
    if not can_compare(len(differences), h) or not np.isfinite(differences).all():
        return math.nan
    coefficients = _slow_cosines(differences / np.abs(differences).max(), h)
    return float(2 * stdtr(len(coefficients) - 1, -abs(_t_statistic(coefficients))))


def model_confidence_set(
    losses: Floats, h: int, level: float, random: np.random.Generator
) -> list[int]:
    """The columns of `losses` that may be the best, at a `level` in percent.

    This is the range statistic of Hansen, Lunde and Nason (2011): while the largest
    t statistic of any pair is too large for chance, the loser of that pair goes. The
    statistic is that of `diebold_mariano`. Each resample works out its own variances,
    since with fixed ones the set is too small in a backtest of usual length.
    """
    count, n_models = losses.shape
    kept = list(range(n_models))
    if not can_compare(count, h) or not losses.any():
        return kept
    losses = losses / np.abs(losses).max()
    rows = _resample_blocks(count, max(h, round(count ** (1 / 3))), random)
    found = _slow_cosines(losses.T, h)
    resampled = [_slow_cosines(x[rows] - x.mean(), h) for x in losses.T]
    statistics, by_chance = {}, {}
    for one, other in itertools.permutations(kept, 2):
        statistics[one, other] = float(_t_statistic(found[one] - found[other]))
        by_chance[one, other] = _t_statistic(resampled[one] - resampled[other])
    while len(kept) > 1:
        pairs = [(one, other) for one in kept for other in kept if one != other]
        clearest = max(pairs, key=statistics.__getitem__)
        largest_by_chance = np.max([by_chance[pair] for pair in pairs], axis=0)
        if np.mean(largest_by_chance >= statistics[clearest]) >= 1 - level / 100:
            break
        kept.remove(clearest[0])
    return kept


def _resample_blocks(count: int, length: int, random: np.random.Generator) -> Ints:
    """The rows of each resample in a circular block bootstrap."""
    starts = random.integers(count, size=(_RESAMPLES, math.ceil(count / length), 1))
    rows: Ints = (starts + np.arange(length)).reshape(_RESAMPLES, -1)[:, :count] % count
    return rows


def _slow_cosines(series: Floats, h: int) -> Floats:
    """The constant and the slowest cosines' coefficients, along the last axis.

    Lazarus and others take 0.4 n^(2/3) cosines. Here n / h stands for n, since the
    errors of forecasts `h` steps ahead overlap.
    """
    from scipy.fft import dct  # slow to import

    count = math.ceil(0.4 * (series.shape[-1] / h) ** (2 / 3))
    coefficients: Floats = dct(series, norm="ortho")[..., : count + 1].copy()
    return coefficients


def _t_statistic(coefficients: Floats) -> Floats:
    """The mean over its standard error. It is 0 where there is no difference at all."""
    long_run_sd = np.sqrt(np.mean(coefficients[..., 1:] ** 2, axis=-1))
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = coefficients[..., 0] / long_run_sd
    return np.where(coefficients[..., 0] == 0, 0, ratio)
