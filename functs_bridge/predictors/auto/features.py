"""The regressors of `Auto`'s flexible experts. `design` scales them.

These experts forecast how far the next curve will lie from a baseline. Arrays called
`past` are standardised, and are (batch, lags, points) with the latest curve first.
Which features there are was tuned, as were their lags, sizes, half-lives and weights.

Some are simple forecasts from the last few curves alone. The slope of a price on the
load, or of demand on the temperature, changes with the season and the market, and a
regression on the recent curves follows it at once. An analogue is a recent curve that
was like the next one, in the covariates' effect or in the kind of day.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...utils.arrays import Floats, Ints
from ...utils.quadrature import hats
from ...utils.regression import solve_ridge
from ..history import History, Known
from ..protocol import Window

_SMOOTHING = 1.5 / 24  # The smoothing kernel's width: 1.5 hours of a day. It is tuned.
WEEK = 7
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


def states_of(history: History) -> Floats:
    """Each curve's adjusted readings, seasonal means, covariates and weekday."""
    known = Known(history.covariates, history.weekdays)
    return as_states(history.readings, history._seasonal_means(), known)


def as_states(readings: Floats, seasonal: Floats, known: Known) -> Floats:
    """Lay out the states of curves. Those that are not days all count as Mondays."""
    weekdays = np.zeros(len(readings)) if known.weekdays is None else known.weekdays
    return np.column_stack([readings - seasonal, seasonal, known.covariates, weekdays])


def inputs_at(history: History, order: int, rows: Ints) -> "Inputs":
    """The inputs for forecasting these `rows` of a history, in order, one step ahead.

    The history's first week stands in for any curves before it.
    """
    start = max(rows[0] - order, 0)
    states = states_of(history._take(slice(start, rows[-1] + 1)))
    places = rows - start - np.arange(1, order + 1)[:, None]
    window = list(states[np.where(places < 0, places % WEEK, places)])
    return Inputs(window, history._take(rows)._known())


class Inputs:
    """What any expert is given to forecast a batch of curves.

    `window` has the states before each origin, as `states_of` lays them out, and
    `known` is what is known in advance of the next curves. A lag counts from 1. Past
    the end of a short window, its oldest week repeats.
    """

    def __init__(self, window: Window, known: Known) -> None:
        self.window, self.known = window, known
        self.points = (window[0].shape[1] - known.covariates.shape[1] - 1) // 2
        zeros = np.zeros((len(window[0]), self.points))
        self.next_seasonal = zeros if known.seasonal is None else known.seasonal

    def readings(self, lag: int) -> Floats:
        """The curves `lag` steps back, (batch, points)."""
        return self.adjusted(lag) + self.seasonal(lag)

    def adjusted(self, lag: int) -> Floats:
        """Those curves less their seasonal means."""
        return self._states(lag)[:, : self.points]

    def seasonal(self, lag: int) -> Floats:
        """Those curves' seasonal means."""
        return self._states(lag)[:, self.points : 2 * self.points]

    def covariates(self, lag: int) -> Floats:
        """Those curves' covariate columns. Lag 0 gives those of the next curves."""
        if not lag:
            return self.known.covariates
        return self._states(lag)[:, 2 * self.points : -1]

    def weekdays(self, lag: int) -> Ints:
        """Those curves' weekdays, with a holiday as a day of rest."""
        return self._states(lag)[:, -1].astype(np.intp)

    def _states(self, lag: int) -> Floats:
        while lag > len(self.window):
            lag -= WEEK
        return self.window[lag - 1]


@dataclass(frozen=True, eq=False)
class Features:
    """The features of a batch of curves.

    Attributes
    ----------
    pointwise : (batch, points, k) features that differ from point to point
    whole : (batch, k) features of the whole curve
    baseline : (batch, points) on the model's scale
    n_main : how many pointwise features, from the first, the curve network sees
    """

    pointwise: Floats
    whole: Floats
    baseline: Floats
    n_main: int

    def __len__(self) -> int:
        return len(self.baseline)

    def __getitem__(self, rows: slice | Ints) -> "Features":
        return Features(
            self.pointwise[rows], self.whole[rows], self.baseline[rows], self.n_main
        )

    def by_point(self, *more: Floats) -> Floats:
        """All features and `more` for each curve and point, (batch, points, k)."""
        shape = self.baseline.shape
        parts = [self.pointwise, self.whole[:, None], *more]
        return np.dstack([np.broadcast_to(x, (*shape, x.shape[-1])) for x in parts])


def join_features(batches: Sequence[Features]) -> Features:
    """The features of several batches as one."""
    return Features(
        np.concatenate([batch.pointwise for batch in batches]),
        np.concatenate([batch.whole for batch in batches]),
        np.concatenate([batch.baseline for batch in batches]),
        batches[0].n_main,
    )


class Group(NamedTuple):
    """The features from one source, such as the readings or a covariate."""

    main: list[Floats]  # each (batch, points); the curve network sees these
    others: list[Floats]  # each (batch, points); it does not see these
    whole: list[Floats]  # each (batch, k)


def of_readings(past: Floats, seasonal_change: Floats, similarity: Floats) -> Group:
    """Features from the curves' own past, most of them measured from the baseline."""
    baseline, last, week = baseline_of(past), past[:, 0], past[:, :WEEK]
    lags = {lag: _back(past, lag) - baseline for lag in (1, 2, 3, 6, 7, 8)}
    usual, anomaly = past.mean(axis=1) - baseline, last - week.mean(axis=1)
    volatility = np.abs(np.diff(past[:, : WEEK + 1], axis=1)).mean(axis=(1, 2))
    main = [lags[1], lags[2], lags[7], usual, baseline]
    others = [
        *(lags[lag] for lag in (3, 6, 8)),
        *(smoothed(lags[lag]) for lag in (1, 2, 7)),
        past[:, WEEK - 1 :: WEEK].mean(axis=1) - baseline,
        *(mean - baseline for mean in _similar_means(past, similarity)),
        np.median(week, axis=1) - baseline,
        baseline - smoothed(baseline),
        baseline - level_of(baseline),
        last[:, -1:] - baseline,
        seasonal_change,
        np.broadcast_to(volatility[:, None], baseline.shape),
    ]
    whole = [
        local_means(anomaly, 6),
        anomaly[:, -3:],
        last[:, -1:] - level_of(last),
        lags[2][:, -1:],
        *(
            level_of(part)
            for part in (anomaly, lags[2], lags[7], usual, seasonal_change)
        ),
        _extremes(anomaly),
        last.std(axis=1, keepdims=True),
    ]
    return Group(main, others, whole)


def of_covariates(
    past: Floats, curves: Floats, n_main: int, slopes: Floats | None, similarity: Floats
) -> list[Group]:
    """Features from `curves` (batch, 1 + lags, points, channels), the next one's first.

    `slopes` mix the first `n_main` channels into their net effect.
    """
    main = curves[..., :n_main]
    forecasts, effects = _analogue_forecasts(past, main, similarity)
    baseline = baseline_of(past)
    changes = [forecast - baseline for forecast in forecasts]
    groups = [Group(changes[:1], changes[1:] + effects, [])]
    for j in range(curves.shape[-1]):
        of = _of_main_covariate if j < n_main else _of_minor_covariate
        groups.append(of(curves[:, 1:, :, j], curves[:, 0, :, j]))
    if slopes is not None:
        groups.append(_of_net_effect(past, main, main @ slopes))
    return groups


def _of_main_covariate(past: Floats, now: Floats) -> Group:
    """Features from a covariate's curve `now`, and from how it has changed."""
    change = now - baseline_of(past)
    week, lags = past[:, :WEEK].mean(axis=1), (1, 2, WEEK)
    padded = np.pad(now, [(0, 0), (1, 1)], mode="edge")
    others = [
        *(now - _back(past, lag) for lag in lags),
        now - week,
        now - past.mean(axis=1),
        now - past[:, 0, -1:],
        now - smoothed(now),
        now - level_of(now),
        smoothed(change),
        padded[:, 2:] - padded[:, :-2],
    ]
    whole = [
        *map(level_of, (now, change, now - past[:, 0], now - _back(past, WEEK))),
        local_means(change, 4),
        (past[:, 0] - week)[:, -1:],
        _extremes(now),
    ]
    return Group([now, change], others, whole)


def _of_minor_covariate(past: Floats, now: Floats) -> Group:
    """Fewer features, for a hinge term or for one of many covariates."""
    change = now - baseline_of(past)
    return Group([], [now, change, smoothed(change)], [level_of(now), level_of(change)])


def _of_net_effect(past: Floats, covariates: Floats, net: Floats) -> Group:
    """Features from the covariates' `net` effect, such as the load less the wind.

    `net` is standardised, and is (batch, 1 + lags, points) with the next curve first.
    """
    now, before, baseline = net[:, 0], net[:, 1:], baseline_of(past)
    main = [now, now - baseline_of(before)]
    others = [
        *(now - each for each in (before[:, 0], _back(before, WEEK), before.mean(1))),
        now - now.max(axis=1, keepdims=True),
        now - now.min(axis=1, keepdims=True),
    ]
    hinges = [np.maximum(x, 0) for x in (net - 1, -net - 1, -net - 2)]
    for bent in (np.abs(net), *hinges):
        others += [bent[:, 0], bent[:, 0] - baseline_of(bent[:, 1:])]
    for effect in _effect_curves(past, covariates, net):
        rest = past - effect[:, 1:]
        week, shift = rest[:, :WEEK], effect[:, 0] - baseline
        latest = level_of((rest[:, 0] - week.mean(axis=1))[:, -2:])
        main.append(shift + baseline_of(rest))
        others += [
            *(shift + each for each in (rest[:, 0], _back(rest, WEEK), rest.mean(1))),
            shift + np.median(week, axis=1),
            shift + rest[:, WEEK - 1 :: WEEK].mean(axis=1),
            np.broadcast_to(latest, shift.shape),
        ]
    return Group(main, others, [_extremes(now)])


def baseline_of(past: Floats) -> Floats:
    """The curve halfway between the last one and the mean of the last seven."""
    baseline: Floats = (past[:, 0] + past[:, :WEEK].mean(axis=1)) / 2
    return baseline


def local_means(curves: Floats, count: int) -> Floats:
    """At most `count` local means of each curve."""
    bumps = hats(curves.shape[-1], count)
    means: Floats = curves @ (bumps / bumps.sum(axis=0))
    return means


def _back(past: Floats, lag: int) -> Floats:
    """The curve `lag` steps back, or the oldest one of a short window."""
    return past[:, min(lag, past.shape[1]) - 1]


def level_of(curves: Floats) -> Floats:
    """Each curve's mean, (batch, 1)."""
    level: Floats = curves.mean(axis=1, keepdims=True)
    return level


def _extremes(curves: Floats) -> Floats:
    return np.column_stack([curves.min(axis=1), curves.max(axis=1)])


def smoothed(curves: Floats) -> Floats:
    """The curves less their fine detail."""
    places = np.arange(curves.shape[1]) / curves.shape[1]
    kernel = np.exp(-0.5 * ((places[:, None] - places) / _SMOOTHING) ** 2)
    smooth: Floats = curves @ (kernel / kernel.sum(axis=0))
    return smooth


class _Effects(NamedTuple):
    """A regression on the recent curves: their mean, and the covariates' part."""

    mean: Floats  # (batch, points)
    past: Floats  # (batch, lags, points)
    next: Floats  # (batch, points)
    level: Floats  # (batch, points): the effect from which those two are measured


def _analogue_forecasts(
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


def _effect_curves(past: Floats, covariates: Floats, net: Floats) -> list[Floats]:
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
        weights = recency(changes, half_life)
        by_lag = changes.reshape(batch, len(weights), -1)
        usual = (weights @ by_lag).reshape(batch, 1, points, width)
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


def _similar_means(past: Floats, similarity: Floats) -> list[Floats]:
    """Means of the recent curves of the same kind as the next, such as weekends."""
    lives = (1.5, 5)
    return [_mean(past, similarity * recency(past, life)[:, None]) for life in lives]


def _regress(past: Floats, covariates: Floats, half_life: float) -> _Effects:
    """Regress the past curves on the covariates, with one slope for each channel."""
    batch, _, points, channels = covariates.shape
    weights = recency(past, half_life)
    flat = covariates[:, 1:].reshape(batch, len(weights), -1)
    centre: Floats = (weights @ flat).reshape(batch, points, channels)
    centred = covariates - centre[:, None]
    design = centred[:, 1:].reshape(batch, -1, channels)
    weighted = design.transpose(0, 2, 1) * np.repeat(weights / points, points)
    moments = (weighted @ past.reshape(batch, -1, 1))[..., 0]
    slopes = solve_ridge(weighted @ design, moments, _PENALTY)[..., None]
    effects = np.matmul(centred.reshape(batch, -1, channels), slopes)
    effects = effects.reshape(batch, -1, points)
    level = (centre @ slopes)[..., 0]
    return _Effects(weights @ past, effects[:, 1:], effects[:, 0], level)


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
    slow, fast = (recency(gaps, life)[:, None] for life in (14, 5))
    squares = gaps**2
    return [
        slow / (1 + 9 * squares) ** 2,
        slow / (0.1 + squares.mean(axis=2, keepdims=True)) ** 2,
        slow * similarity / (1 + 4 * squares),
        fast * similarity,
    ]


def recency(past: Floats, half_life: float) -> Floats:
    """A weight for each lag of `past`. They add up to 1."""
    weights: Floats = 0.5 ** (np.arange(past.shape[1]) / half_life)
    weights /= weights.sum()
    return weights


def _mean(past: Floats, weights: Floats) -> Floats:
    mean: Floats = (weights * past).sum(axis=1) / weights.sum(axis=1)
    return mean


def _spread(effects: Floats) -> Floats:
    spread: Floats = effects.std(axis=(1, 2), keepdims=True) + _TINY
    return spread
