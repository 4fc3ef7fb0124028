"""Simple forecasts from the last few curves alone, which serve `Auto` as features.

The slope of a price on the load, or of demand on the temperature, changes with the
season and the market. A regression on the recent curves follows it at once. An analogue
is a recent curve that was like the next one, in the covariates' effect or in the kind
of day. The half-lives and the shapes of the weights in this file are all tuned.
"""

from typing import NamedTuple

import numpy as np

from ...utils.arrays import Floats
from ...utils.regression import solve_ridge

# A quick and a steady regression of each kind, by their half-lives in curves.
_LINEAR_HALF_LIVES, _NONLINEAR_HALF_LIVES = (3, 14), (5, 20)
_PENALTY = 0.01  # The ridge penalty on the slopes of standardised covariates.
# The regressions on the net effect, by their half-lives and by the share of the curve
# before that they take out of each curve, so that a wandering level bends no slope.
_NET_REGRESSIONS = ((7, 0.5), (25, 0.6))
_NET_PENALTY = 0.003
# They also take out this share of each curve's mean, and of each point's.
_MEAN_SHARE = 0.7
_TINY = 1e-3  # This is added to a spread, so that none is zero.


class _Effects(NamedTuple):
    """A regression on the recent curves: their mean, and the covariates' part."""

    mean: Floats  # (batch, points)
    past: Floats  # (batch, lags, points)
    next: Floats  # (batch, points)
    level: Floats  # (batch, points): the effect from which those two are measured


def analogue_forecasts(
    past: Floats, covariates: Floats, similarity: Floats
) -> tuple[list[Floats], list[Floats]]:
    """Forecasts of the next curve, and the covariates' effects: each (batch, points).

    `past` is (batch, lags, points), latest first. `covariates` are (batch, 1 + lags,
    points, channels), with the next curve's first. For `similarity`, see
    `similarity_of`.
    """
    linear = [_regress(past, covariates, life) for life in _LINEAR_HALF_LIVES]
    steady = linear[-1]
    bent = np.concatenate([covariates, _hinges(steady)], axis=-1)
    fits = linear + [_regress(past, bent, life) for life in _NONLINEAR_HALF_LIVES]
    gaps = steady.past - steady.next[:, None]
    forecasts = []
    for weights in _analogue_weights(gaps / _spread(steady.past), similarity):
        forecasts += [_mean(past - gaps, weights), _mean(past, weights)]
    unexplained = past[:, 0] - steady.mean - steady.past[:, 0]
    parts = [
        *(fit.next - fit.past[:, 0] for fit in fits),
        np.broadcast_to(unexplained[:, -2:].mean(axis=1)[:, None], unexplained.shape),
        steady.next - steady.next.mean(axis=1, keepdims=True),
    ]
    return forecasts + [fit.mean + fit.next for fit in fits], parts


def effect_curves(past: Floats, covariates: Floats, net: Floats) -> list[Floats]:
    """What the covariates add to each curve, by a quick and a steady regression.

    `net` is the covariates' long-run effect, (batch, 1 + lags, points), as is each
    result. All points share one response to it, which may bend, as the hours of a day
    share one supply curve.
    """
    design = np.concatenate([covariates, _bends(net)], axis=-1)
    columns = np.concatenate([design[:, 1:], past[..., None]], axis=-1)
    batch, _, points, width = columns.shape
    effects = []
    for half_life, persistence in _NET_REGRESSIONS:
        changes = columns[:, :-1] - persistence * columns[:, 1:]
        changes -= _MEAN_SHARE * changes.mean(axis=2, keepdims=True)
        weights = _recency(changes, half_life)
        usual = (weights @ changes.reshape(batch, len(weights), -1)).reshape(
            batch, 1, points, width
        )
        level = usual.mean(axis=2, keepdims=True)
        changes -= level + _MEAN_SHARE * (usual - level)
        changes *= np.sqrt(weights / points)[:, None, None]
        rows = changes.reshape(batch, -1, width)
        products = rows.transpose(0, 2, 1) @ rows
        slopes = solve_ridge(products[:, :-1, :-1], products[:, :-1, -1], _NET_PENALTY)
        effect = design.reshape(batch, -1, width - 1) @ slopes[..., None]
        effects.append(effect.reshape(net.shape))
    return effects


def similarity_of(past_seasonal: Floats, next_seasonal: Floats) -> Floats:
    """How close each past seasonal mean is to the next curve's, (batch, lags, 1)."""
    distances = ((past_seasonal - next_seasonal[:, None]) ** 2).mean(2, keepdims=True)
    typical = distances.mean(axis=1, keepdims=True) + _TINY**2
    similarity: Floats = np.exp(-4 * distances / typical) + 0.02
    return similarity


def similar_means(past: Floats, similarity: Floats) -> list[Floats]:
    """Means of the recent curves of the same kind as the next, such as weekends."""
    lives = (1.5, 5)
    return [_mean(past, similarity * _recency(past, life)[:, None]) for life in lives]


def _regress(past: Floats, covariates: Floats, half_life: float) -> _Effects:
    """Regress the past curves on the covariates, with one slope for each channel."""
    batch, _, points, channels = covariates.shape
    weights = _recency(past, half_life)
    flat = covariates[:, 1:].reshape(batch, len(weights), -1)
    centre: Floats = (weights @ flat).reshape(batch, points, channels)
    centred = covariates - centre[:, None]
    design = centred[:, 1:].reshape(batch, -1, channels)
    weighted = design.transpose(0, 2, 1) * np.repeat(weights / points, points)
    moments = (weighted @ past.reshape(batch, -1, 1))[..., 0]
    slopes = solve_ridge(weighted @ design, moments, _PENALTY)[..., None]
    effects = np.matmul(centred.reshape(batch, -1, channels), slopes)
    effects = effects.reshape(batch, -1, points)
    return _Effects(
        weights @ past, effects[:, 1:], effects[:, 0], (centre @ slopes)[..., 0]
    )


def _hinges(fit: _Effects) -> Floats:
    effects = np.concatenate([fit.next[:, None], fit.past], axis=1)
    return _bends(effects + fit.level[:, None])


def _bends(effects: Floats) -> Floats:
    """Terms that let the response bend where the effect is usual, high or low."""
    centre = effects[:, 1:].mean(axis=(1, 2), keepdims=True)
    scores = np.clip((effects - centre) / _spread(effects[:, 1:]), -4, 4)
    bends = [np.abs(scores), np.maximum(scores - 1, 0), np.maximum(-scores - 1, 0)]
    return np.stack(bends, axis=-1)


def _analogue_weights(gaps: Floats, similarity: Floats) -> list[Floats]:
    """Four ways to weight the past curves, each favouring the recent ones.

    `gaps` say how far the covariates' effect on each was from that on the next curve.
    The weights go by the gap at each point, by the gap over the whole curve, by both
    the gap and the kind of day, and by the kind of day alone.
    """
    slow, fast = (_recency(gaps, life)[:, None] for life in (14, 5))
    squares = gaps**2
    return [
        slow / (1 + 9 * squares) ** 2,
        slow / (0.1 + squares.mean(axis=2, keepdims=True)) ** 2,
        slow * similarity / (1 + 4 * squares),
        fast * similarity,
    ]


def _recency(past: Floats, half_life: float) -> Floats:
    weights: Floats = 0.5 ** (np.arange(past.shape[1]) / half_life)
    weights /= weights.sum()
    return weights


def _mean(past: Floats, weights: Floats) -> Floats:
    mean: Floats = (weights * past).sum(axis=1) / weights.sum(axis=1)
    return mean


def _spread(effects: Floats) -> Floats:
    spread: Floats = effects.std(axis=(1, 2), keepdims=True) + _TINY
    return spread
