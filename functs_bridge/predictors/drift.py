"""A straight-line trend at each point, continued from the present level."""

import contextlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
import pandas as pd

from ..curves import labels
from ..errors import DataError
from ..utils.arrays import Bools, Floats
from ..utils.regression import minimum_norm_fit, trend_slopes
from .history import History, Known
from .protocol import ExtendedRule, Predictor, RuleTraits, require_history

_FEWEST_CURVES = 4  # Each half of the history needs two curves to give a slope.
# The candidates for the last curve's weight in the level, and for the width in grid
# points of the Gaussian kernel that smooths the slopes. A judgement: both are coarse,
# since a short history cannot tell close values apart.
_ALPHAS = np.linspace(0.1, 1, 10)
_BANDWIDTHS = (0.0, 0.5, 1.0, 2.0, 4.0)
_TUNING_CURVES = 500  # The weight is chosen on the latest curves, to bound the time.
_LONGEST_GAP = 50  # steps, after which a level has next to no weight left
_LONGEST_HOLIDAY = 3  # business days from one curve to the next, as over Easter


@dataclass(frozen=True)
class Drift(Predictor):
    """A straight-line trend at each point, for curves such as death rates.

    Each point's slope is fitted by least squares to the whole history, and smoothed
    over the neighbouring points. The forecast continues it from the present level,
    which is an exponentially weighted mean of the last curves. The data decide how
    much of either smoothing there is. It works on the readings, with no basis and no
    seasonal means. Time is told by the labels, so curves may be blank or absent.

    Notes
    -----
    The slopes are smoothed by a Gaussian kernel, 0 to 4 points wide. Its width is the
    one with which each half of the history best predicts the other half's slopes. For
    the level, each past curve is moved along the trend to the present, and the last
    one's weight, from 0.1 to 1, is chosen by restricted likelihood.

    It needs four curves with readings. It has no means for a season or for holidays,
    and warns if you name a season. With `fit_many(together=True)`, each series keeps
    its own level, and takes the mean of all their slopes.

    References
    ----------
    Hyndman, R. J. and Billah, B. (2003). Unmasking the Theta method. International
    Journal of Forecasting 19, 287-290.

    Examples
    --------
    >>> import functs_bridge as fb
    >>> rising = [[year, 2 * year] for year in range(10)]
    >>> fit = fb.Model(fb.Drift(), engine="numpy").fit(rising)
    >>> fit.forecast(h=2).mean.round(6).to_numpy().tolist()
    [[10.0, 20.0], [11.0, 22.0]]
    """

    on_readings: ClassVar[bool] = True

    def components(self) -> int:
        return 0

    def fit(self, history: History) -> "DriftRule":
        require_history(self, history)
        times, readings = _timed_readings(history)
        alpha = _best_alpha(times[-_TUNING_CURVES:], readings[-_TUNING_CURVES:])
        bandwidth = _best_bandwidth(times, readings)
        return DriftRule(alpha, bandwidth, np.empty(0), 0).refit(history)

    def pooled(self, histories: Sequence[History]) -> Predictor:
        rules = []
        for history in histories:
            with contextlib.suppress(DataError):  # Its own fit will say it is short.
                rules.append(self.fit(history))
        if not rules:
            raise DataError(
                f"Drift needs a series with at least {_FEWEST_CURVES} curves."
            )
        slopes = [rule.slopes for rule in rules]
        # A short series' slope is mostly noise.
        lengths = [rule.n_curves for rule in rules]
        return PooledDrift(np.average(slopes, axis=0, weights=lengths))


@dataclass(frozen=True, eq=False)
class PooledDrift(Predictor):
    """`Drift` with the slopes that several series share."""

    slopes: Floats

    on_readings: ClassVar[bool] = True

    def fit(self, history: History) -> "DriftRule":
        if self.slopes.shape != history.readings.shape[1:]:
            raise DataError(
                f"the shared trend has {len(self.slopes)} points, and this series has "
                f"{history.readings.shape[1]}. Give all series the same grid."
            )
        return replace(Drift().fit(history), shared_slopes=self.slopes)


@dataclass(frozen=True, eq=False)
class DriftRule(ExtendedRule):
    """Exponential smoothing with drift. A state is the level at each point."""

    alpha: float  # the latest curve's weight in the level
    bandwidth: float
    slopes: Floats
    n_curves: int  # how many curves the slopes were estimated on
    order: int = 1
    n_components: int = 0
    shared_slopes: Floats | None = None  # of several series, for the future alone

    traits = RuleTraits(models_trend=True, spans_gaps=True)

    @property
    def future_slopes(self) -> Floats:
        """The slopes that a forecast goes on with. The level is found with its own."""
        return self.slopes if self.shared_slopes is None else self.shared_slopes

    def states(self, history: History) -> Floats:
        times, is_read = _times(history), _is_read(history)
        trend = np.outer(times, self.slopes)
        # On a full timeline, an older level loses weight for each step that is missed.
        steps = np.diff(times, prepend=-1).round().clip(1, _LONGEST_GAP)
        rows = np.cumsum(steps, dtype=np.intp) - 1
        timeline = np.full((rows[-1] + 1, len(self.slopes)), np.nan)
        timeline[rows[is_read]] = (history.readings - trend)[is_read]
        timeline[0] = timeline[rows[np.argmax(is_read)]]
        levels: Floats = trend + _levels(timeline, self.alpha)[rows]
        return levels

    def state_from_readings(self, back: Callable[[int], Floats], count: int) -> Floats:
        # These few curves hold nearly all of the level's weight.
        weights = (1 - self.alpha) ** np.arange(count)
        level = np.zeros(back(1).shape)
        for age, weight in enumerate(weights / weights.sum()):
            level += weight * (back(age + 1) + age * self.slopes)
        return level

    def step(self, past: Floats, known: Known) -> Floats:
        levels: Floats = past[:, 0] + self.future_slopes
        return levels

    def observe(self, latest: Floats, curves: History) -> Floats:
        expected = latest + self.future_slopes
        return expected + self.alpha * (curves.readings - expected)

    def refit(self, history: History) -> "DriftRule":
        # A past origin gets the series' own slopes: the shared ones know its future.
        shared = self.shared_slopes if len(history) >= self.n_curves else None
        times, readings = _timed_readings(history)
        slopes = _smoothed(trend_slopes(readings, times), self.bandwidth)
        return replace(self, slopes=slopes, n_curves=len(history), shared_slopes=shared)

    def warm_up(self) -> int:
        return _FEWEST_CURVES

    def describe(self) -> str:
        kind = "linear" if self.shared_slopes is None else "shared"
        return (
            f"a {kind} trend at each point, from a "
            f"level that gives the last curve {self.alpha:.0%} of the weight"
        )

    def error_growth(self, h: int) -> Floats:
        later = np.arange(h)
        return 1 + self.alpha**2 * later + self.slope_variance() * later**2

    def slope_variance(self) -> float:
        # The readings are a random walk plus noise, with variances of alpha^2 and
        # 1 - alpha. The two terms are their effects on a least-squares slope.
        n, alpha = self.n_curves, self.alpha
        return (1.2 * alpha**2 * (n**2 + 1) + 12 * (1 - alpha)) / (n * (n**2 - 1))


def _times(history: History) -> Floats:
    """Each curve's time, in steps since the first."""
    steps = labels.steps_between(history.index)
    if labels.are_business_days(history.index):  # whose forecasts skip holidays too
        steps[steps <= _LONGEST_HOLIDAY] = 1
    return np.append(0.0, np.cumsum(steps))


def _is_read(history: History) -> Bools:
    is_read: Bools = ~np.isnan(history._observed()).all(axis=1)
    return is_read


def _timed_readings(history: History) -> tuple[Floats, Floats]:
    """The times and the readings of the curves that are not blank."""
    is_read = _is_read(history)
    history._take(np.flatnonzero(is_read)).require_curves(_FEWEST_CURVES, "Drift")
    return _times(history)[is_read], history.readings[is_read]


def _levels(values: Floats, alpha: float) -> Floats:
    """The exponentially weighted mean of each row and those before it."""
    return np.asarray(pd.DataFrame(values).ewm(alpha=alpha, adjust=False).mean())


def _smoothed(slopes: Floats, bandwidth: float) -> Floats:
    from scipy.ndimage import gaussian_filter1d  # slow to import

    if not bandwidth:
        return slopes
    return np.asarray(gaussian_filter1d(slopes, bandwidth, mode="nearest"))


def _best_bandwidth(times: Floats, readings: Floats) -> float:
    """The smoothing with which either half of the history best predicts the other."""
    halves = zip(np.array_split(readings, 2), np.array_split(times, 2))
    early, late = (trend_slopes(*half) for half in halves)

    def error(bandwidth: float) -> float:
        forward = _smoothed(early, bandwidth) - late
        backward = _smoothed(late, bandwidth) - early
        return float(forward @ forward + backward @ backward)

    return min(_BANDWIDTHS, key=error)


def _best_alpha(times: Floats, readings: Floats) -> float:
    """The weight with the highest restricted likelihood, over all points.

    The plain likelihood would favour low weights, since a line that is fitted to a
    short random walk takes up much of its wandering.
    """
    count = len(readings)
    varying = (readings - readings[0])[:, np.ptp(readings, axis=0) > 0]
    if not varying.size:
        return 1.0
    columns = np.column_stack([np.ones(count), times - times[0], varying])
    padded = np.pad(columns, [(1, 0), (0, 0)])
    floor = 1e-20 * np.sum(varying**2, axis=0) + np.finfo(float).tiny

    def deviance(alpha: float) -> float:
        line, errors = np.hsplit(columns - _levels(padded, alpha)[:-1], [2])
        errors = errors - line @ minimum_norm_fit(line, errors)
        misfit = np.log(np.sum(errors**2, axis=0) + floor).mean()
        return float((count - 2) * misfit + np.linalg.slogdet(line.T @ line)[1])

    return float(min(_ALPHAS, key=deviance))
