"""The regressors of the local regression, the trees and the networks.

Readings and covariates come standardised, as (batch, lags, points) with the latest
curve first. A pointwise feature is (batch, points), and one of the whole curve is
(batch, k).
"""

from dataclasses import dataclass

import numpy as np

from ...utils.arrays import Floats
from ..history import Known
from .analogues import analogue_forecasts, kindred_means

_WEEK = 7
_SMOOTHING = 1.5 / 24  # of the curve's length


@dataclass(frozen=True, eq=False)
class Features:
    """Regressors for a batch of curves.

    Attributes
    ----------
    outline : pointwise features, of which the curve network sees every point
    detail : the other pointwise features
    whole : features of the whole curve
    """

    outline: list[Floats]
    detail: list[Floats]
    whole: list[Floats]


def baseline_of(past: Floats) -> Floats:
    """Halfway from the last curve to the week's mean. Experts forecast the rest."""
    baseline: Floats = (past[:, 0] + past[:, :_WEEK].mean(axis=1)) / 2
    return baseline


def of_readings(past: Floats, seasonal_change: Floats, kinship: Floats) -> Features:
    """The features that the curves' own past gives."""
    baseline, last, week = baseline_of(past), past[:, 0], past[:, :_WEEK]
    lags = {lag: _back(past, lag) - baseline for lag in (1, 2, 3, 6, 7, 8)}
    usual, news = past.mean(axis=1) - baseline, last - week.mean(axis=1)
    volatility = np.abs(np.diff(past[:, : _WEEK + 1], axis=1)).mean(axis=(1, 2))
    outline = [lags[1], lags[2], lags[7], usual, baseline]
    detail = [
        *(lags[lag] for lag in (3, 6, 8)),
        *(_smoothed(lags[lag]) for lag in (1, 2, 7)),
        past[:, _WEEK - 1 :: _WEEK].mean(axis=1) - baseline,
        *(mean - baseline for mean in kindred_means(past, kinship)),
        np.median(week, axis=1) - baseline,
        baseline - _smoothed(baseline),
        baseline - _level(baseline),
        last[:, -1:] - baseline,
        seasonal_change,
        np.broadcast_to(volatility[:, None], baseline.shape),
    ]
    whole = [
        coarse(news, 6),
        news[:, -3:],
        last[:, -1:] - _level(last),
        lags[2][:, -1:],
        *(_level(part) for part in (news, lags[2], lags[7], usual, seasonal_change)),
        _extremes(news),
        last.std(axis=1, keepdims=True),
    ]
    return Features(outline, detail, whole)


def of_main_covariate(past: Floats, now: Floats) -> Features:
    """A covariate's curve `now`, and its changes from its `past`."""
    change = now - baseline_of(past)
    week, lags = past[:, :_WEEK].mean(axis=1), (1, 2, _WEEK)
    padded = np.pad(now, [(0, 0), (1, 1)], mode="edge")
    detail = [
        *(now - _back(past, lag) for lag in lags),
        now - week,
        now - past.mean(axis=1),
        now - past[:, 0, -1:],
        now - _smoothed(now),
        now - _level(now),
        _smoothed(change),
        padded[:, 2:] - padded[:, :-2],
    ]
    whole = [
        *map(_level, (now, change, now - past[:, 0], now - _back(past, _WEEK))),
        coarse(change, 4),
        (past[:, 0] - week)[:, -1:],
        _extremes(now),
    ]
    return Features([now, change], detail, whole)


def of_minor_covariate(past: Floats, now: Floats) -> Features:
    """Fewer features, for a hinge term or for one of many covariates."""
    change = now - baseline_of(past)
    return Features([], [now, change, _smoothed(change)], [_level(now), _level(change)])


def of_analogues(past: Floats, covariates: Floats, kinship: Floats) -> Features:
    """See `analogue_forecasts`."""
    forecasts, parts = analogue_forecasts(past, covariates, kinship)
    baseline = baseline_of(past)
    changes = [forecast - baseline for forecast in forecasts]
    return Features(changes[:1], changes[1:] + parts, [])


def of_calendar(known: Known, annual: bool) -> Features:
    """The weekday and, if `annual`, the time of year."""
    whole = []
    if known.weekdays is not None:
        whole.append(np.eye(_WEEK)[known.weekdays])
    if annual and known.time_of_year is not None:
        angle = 2 * np.pi * known.time_of_year
        whole.append(np.column_stack([np.sin(angle), np.cos(angle)]))
    return Features([], [], whole)


def hats(points: int, count: int) -> Floats:
    """At most `count` triangular bumps that add up to 1, (points, count)."""
    count = min(count, points)
    places = np.linspace(0, count - 1, points)
    bumps: Floats = np.maximum(1 - np.abs(places[:, None] - np.arange(count)), 0)
    return bumps


def coarse(curves: Floats, count: int) -> Floats:
    """At most `count` local means of each curve."""
    bumps = hats(curves.shape[-1], count)
    means: Floats = curves @ (bumps / bumps.sum(axis=0))
    return means


def _back(past: Floats, lag: int) -> Floats:
    """The curve `lag` steps back, or the oldest one of a short window."""
    return past[:, min(lag, past.shape[1]) - 1]


def _level(curves: Floats) -> Floats:
    level: Floats = curves.mean(axis=1, keepdims=True)
    return level


def _extremes(curves: Floats) -> Floats:
    return np.column_stack([curves.min(axis=1), curves.max(axis=1)])


def _smoothed(curves: Floats) -> Floats:
    places = np.arange(curves.shape[1]) / curves.shape[1]
    kernel = np.exp(-0.5 * ((places[:, None] - places) / _SMOOTHING) ** 2)
    smooth: Floats = curves @ (kernel / kernel.sum(axis=0))
    return smooth
