"""Warnings of what a model leaves out: an annual cycle, a trend, or the log."""

import numpy as np
import pandas as pd

from ..curves import labels
from ..errors import warn
from ..preprocessing import annual
from ..preprocessing.bounds import OPEN
from ..utils.arrays import Floats
from .estimate import Estimate

_POINTS = 24  # of the grid, which are enough to judge by
_FEWEST_DAYS = 21  # ahead, within which a year's cycle hardly moves
_FEWEST_STEPS, _FEWEST_CURVES = 3, 20
_AGREEMENT = 0.6  # the correlation between what the two halves of the history show
_TOLERATED = 0.3  # of the trend's advance, that the forecast may miss


def warn_of_omissions(estimate: Estimate, future: pd.Index, forecast: Floats) -> None:
    """Warn where `forecast`, on the model's scale and the grid, misses any."""
    _warn_if_floored(estimate, future, forecast)
    if len(future) < _FEWEST_STEPS or len(estimate.curves) < _FEWEST_CURVES:
        return
    index, preparation = estimate.curves.index, estimate.preparation
    points = slice(None, None, -(-forecast.shape[1] // _POINTS))
    past = estimate.readings[:, points] - preparation.seasonal(index, 0, points)
    ahead = forecast[:, points] - preparation.seasonal(future, len(index), points)
    if preparation.annual_cycle is None and _misses_cycle(past, index, ahead, future):
        seasons = "('weekday', 'year')" if preparation.season == "weekday" else "'year'"
        warn(
            "the history has a cycle through the year, which this forecast does not "
            f"follow. Add it with season={seasons} (--season year)."
        )
    followed = _trend_followed(past, ahead)
    # Such a model follows a trend only by chance, however close its forecast comes.
    stationary = estimate.rule.details(estimate.history).ffpe is not None
    if followed is not None and (stationary or abs(followed - 1) > _TOLERATED):
        warn(
            "the history has a trend, which this model leaves out. If it will go on, "
            "use Drift() (--predictor drift)."
        )


def _warn_if_floored(estimate: Estimate, future: pd.Index, forecast: Floats) -> None:
    """Warn where the automatic floor turns an absurd forecast into a quiet zero."""
    preparation = estimate.preparation
    if not preparation.auto_floor or preparation.bounds == OPEN:
        return
    floored = preparation.back(forecast) <= 0
    if floored.any():
        floored &= np.fmin.reduce(estimate.curves.values, axis=0) > 0
    if floored.any():
        first = labels.show(future[np.argmax(floored.any(axis=1))])
        warn(
            f"the forecast falls to 0 at {floored.any(axis=0).sum()} point(s) where "
            f"every reading was above 0, first for {first}. Check the latest data for "
            "faults. If the readings cannot reach 0, use transform='log' (--transform "
            "log)."
        )


def _misses_cycle(
    past: Floats, index: pd.Index, ahead: Floats, future: pd.Index
) -> bool:
    days, later = labels.day_numbers(index), labels.day_numbers(future)
    if days is None or later is None or later[-1] - days[-1] < _FEWEST_DAYS:
        return False
    # The first year and the last may overlap, but must not be much the same.
    year = np.searchsorted(days, days[0] + annual.YEAR)
    half = max(len(index) // 2, year)
    first, last = slice(half), slice(-half, None)
    if np.ptp(days) < 1.4 * annual.YEAR or annual.obstacle(index[first]):
        return False
    if annual.obstacle(index[last]):
        return False
    halves = [annual.fit_cycle(past[part], index[part]) for part in (first, last)]
    if _cosine(*halves) < _AGREEMENT:
        return False
    cycle = annual.fit_cycle(past, index)
    rest = past - annual.waves(index) @ cycle
    level = rest[-year:].mean(axis=0)
    missed = ahead - level - annual.waves(future) @ cycle
    # A spell of weather fades within days, so only the later half is judged.
    worst = np.sqrt(np.mean(missed[len(missed) // 2 :] ** 2, axis=1)).max()
    swing = np.sqrt(np.mean((past - rest) ** 2))
    return bool(worst > 0.8 * swing > 0.4 * _detrended(rest)[1])


def _trend_followed(past: Floats, ahead: Floats) -> float | None:
    """The share of the trend's advance that the forecast has, if a trend matters."""
    slope, scatter = _detrended(past)
    advance = slope * len(ahead)
    if np.sqrt(np.mean(advance**2)) <= scatter + 1e-9 * np.abs(past).max():
        return None
    early, late = (_detrended(half)[0] for half in np.array_split(past, 2))
    if min(_cosine(early, slope), _cosine(late, slope)) < _AGREEMENT:
        return None
    start = past[-3:].mean(axis=0) + slope
    return float(np.vdot(ahead[-1] - start, advance) / np.vdot(advance, advance))


def _detrended(values: Floats) -> tuple[Floats, float]:
    """Each point's least-squares slope by row, and the scatter about those lines."""
    time = np.arange(len(values)) - (len(values) - 1) / 2
    slope = time @ values / (time @ time)
    rest = values - values.mean(axis=0) - np.outer(time, slope)
    return slope, float(np.sqrt(np.mean(rest**2)))


def _cosine(one: Floats, other: Floats) -> float:
    sizes = float(np.linalg.norm(one) * np.linalg.norm(other))
    return float(np.vdot(one, other)) / sizes if sizes else 0.0
