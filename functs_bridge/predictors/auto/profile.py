"""`Auto`'s expert for a short history: the recent profile, and the last gap from it.

A few weeks cannot teach a regression for each point. So this expert starts from a
first guess, and corrects it by a regression that all points share. A curve's inputs
come from earlier curves alone. The settings and regressors are tuned.
"""

from dataclasses import dataclass

import numpy as np

from ...preprocessing.decomposition import Decomposition
from ...utils.arrays import Floats, Ints
from ...utils.regression import solve_ridge
from ..history import History
from .design import averaged_down, standardised_channels, with_detail
from .features import WEEK, Inputs, inputs_at, level_of, recency, smoothed
from .weights import Loss, robust_weights

LAGS = 2 * WEEK
_MOST_CURVES, _MOST_CHANNELS = 120, 8  # Judgements, which bound the time of a fit.
_RECENT_HALF_LIFE, _USUAL_HALF_LIFE, _EXAMPLES_HALF_LIFE = 5, 28, 40  # in curves
_USUAL_SHARE = 0.3  # of the profile's shape
_SPIKE = 4.0  # Past readings are cut off at this many mean distances from the median.
_CARRIED = 0.75  # the share of the last curve's gap that is expected again
_FADING = 7  # The last reading's gap dies out over about this many hours.
_PENALTY = 5.0  # in curves, on regressors in the unit of the typical error
_COVARIATE_SCALE = 4.0  # A standard deviation of a covariate counts as so many units.
_HUBER_LIMIT = 0.15  # The absolute loss is quadratic up to this share of that unit.
_KINDS = np.array([0, 0, 0, 0, 0, 1, 2])  # working days, Saturday and Sunday
# How much each weekday learns from each other.
_ALIKE = np.maximum(_KINDS[:, None] == _KINDS, 0.15 * np.outer(_KINDS > 0, _KINDS > 0))
_OWN_SHARE = 0.3  # of a weekday's own mean, beside that of the days like it


@dataclass(frozen=True, eq=False)
class ProfileExpert:
    """The profile, the gap that carries over, and the regression that corrects them."""

    loss: Loss
    channels: Floats  # (channels, columns, points): from covariate columns to curves
    usual: Floats  # (1, points): the mean curve, in which old curves count less
    pattern: Floats  # (1, weekdays, points): each one's distance from its week's mean
    coefficients: Floats  # (regressors,)

    name = "recent profile"

    def forecast(self, inputs: Inputs, decomposition: Decomposition) -> Floats:
        """Forecast the next readings, (batch, points)."""
        guess, own, _ = _first_guess(inputs, self.usual, self.pattern)
        outside = _covariate_gaps(inputs, self.channels)
        design = np.dstack(np.broadcast_arrays(*own, *outside))
        return with_detail(guess + design @ self.coefficients, inputs, LAGS)

    def refit(self, history: History, lenient: bool = False) -> "ProfileExpert":
        """Estimate all but the channels on `history`. That cannot fail."""
        count = min(len(history) - history.first, _MOST_CURVES)
        history = history._take(slice(-count, None))
        observed = averaged_down(history._observed())
        usual, pattern = _usual_curves(history, np.isfinite(observed).mean(axis=1))
        inputs = inputs_at(history, LAGS, np.arange(WEEK, count))
        guess, own, sizes = _first_guess(inputs, usual[:-1], pattern[:-1])
        outside = _covariate_gaps(inputs, self.channels)
        slopes = _regress(observed[WEEK:] - guess, own, outside, sizes, self.loss)
        return ProfileExpert(self.loss, self.channels, usual[-1:], pattern[-1:], slopes)


def fit_profile(history: History, start: int, loss: Loss) -> ProfileExpert:
    """The expert as estimated on the first `start` curves, which are over a week."""
    channels, nothing = standardised_channels(history, _MOST_CHANNELS).maps, np.empty(0)
    blank = ProfileExpert(loss, channels, nothing, nothing, nothing)
    return blank.refit(history.head(start))


def _usual_curves(history: History, shares_read: Floats) -> tuple[Floats, Floats]:
    """The usual curve and the weekly pattern, at each origin from a week in to now."""
    count, weekdays, curves = len(history), history.weekdays, history.readings
    if weekdays is None:
        curves = curves - history._seasonal_means()
    curves = averaged_down(curves)
    ages = np.arange(WEEK, count + 1)[:, None] - np.arange(count)
    # Curves that were filled in count next to nothing.
    weights = (ages > 0) * 0.5 ** (ages / _USUAL_HALF_LIFE) * (shares_read + 0.01)
    usual = weights @ curves / weights.sum(axis=1, keepdims=True)
    if weekdays is None:
        return usual, np.zeros((len(usual), WEEK, curves.shape[1]))
    middles = np.clip(np.arange(count), 3, count - 4)
    weeks = (np.abs(middles[:, None] - np.arange(count)) <= 3) / WEEK
    weights[:-1] *= ages[:-1] > 3  # The week round a curve must end by the origin.
    return usual, _weekly_patterns(curves - weeks @ curves, weekdays, weights)


def _weekly_patterns(distances: Floats, weekdays: Ints, weights: Floats) -> Floats:
    """Each weekday's mean distance under each row of `weights`, (rows, 7, points).

    Odd days, such as holidays, count less. The pattern is shrunk as far as chance
    explains that of the weekend (James and Stein).
    """

    def by_weekday(alike: Floats, weights: Floats) -> Floats:
        shares = weights[:, None] * alike[:, weekdays]
        return _ratio(shares @ distances, shares.sum(axis=2, keepdims=True))

    residuals = distances - by_weekday(_ALIKE, weights)[:, weekdays]
    sizes = np.abs(residuals).mean(axis=2)
    oddness = _ratio(sizes, np.average(sizes, 1, weights)[:, None])
    weights = weights / np.maximum(oddness, 1.0) ** 2
    kinds, own = by_weekday(_ALIKE, weights), by_weekday(np.eye(WEEK), weights)
    noise = np.average((residuals**2).mean(axis=2), 1, weights)
    signal = (kinds[:, _KINDS > 0] ** 2).mean(axis=(1, 2))
    n_weekend = weights @ (_KINDS[weekdays] > 0)
    trust = np.clip(1 - 1.5 * _ratio(noise, signal * n_weekend), 0, 1)
    return np.asarray(trust[:, None, None] * (kinds + _OWN_SHARE * (own - kinds)))


def _first_guess(
    inputs: Inputs, usual: Floats, pattern: Floats
) -> tuple[Floats, list[Floats], Floats]:
    """A guess at the next curves, regressors to correct it, and recent gaps' size."""
    lags, weekdays = np.arange(1, LAGS + 1), inputs.known.weekdays
    if weekdays is None:  # The pattern is then the model's seasonal means.
        means = np.stack([averaged_down(inputs.seasonal(lag)) for lag in lags], axis=1)
        expected, is_alike = averaged_down(inputs.next_seasonal), lags[None] % WEEK == 0
    else:
        earlier = np.column_stack([inputs.weekdays(lag) for lag in lags])
        rows = np.arange(len(pattern))
        means, expected = pattern[rows[:, None], earlier], pattern[rows, weekdays]
        is_alike = _KINDS[earlier] == _KINDS[weekdays, None]
    past = np.stack([averaged_down(inputs.readings(lag)) for lag in lags], 1) - means
    past -= _spikes(past)
    recent = recency(past, _RECENT_HALF_LIFE) @ past
    median = np.median(past - past.mean(axis=2, keepdims=True), axis=1)
    shape = (1 - _USUAL_SHARE) * (recent + median) / 2 + _USUAL_SHARE * usual
    profile = shape - level_of(shape) + level_of(recent)
    gaps, whole = past - profile[:, None], profile + expected
    gap, sizes = gaps[:, 0], np.abs(gaps).mean(axis=1)
    hours = np.linspace(0, 24, gap.shape[1] + 1)[1:]  # as if each curve were a day
    end, size, broad = gap[:, -1:], level_of(sizes), smoothed(gap)
    late, later = level_of(gap[:, hours > 18]), level_of(gap[:, hours > 21])
    # A gap is larger where the curves vary more. A curve starts as the last one ends.
    spread = _ratio(smoothed(sizes), size) - 1
    carried = _CARRIED * (broad + late) / 2 * (1 + 0.7 * spread)
    joined = (end - carried[:, :1]) * np.exp(-hours / _FADING)
    form = _ratio(whole - level_of(whole), whole.std(axis=1, keepdims=True))
    alike = (is_alike + 0.02) * recency(past, 3)
    regressors = [
        # Curves that are noisy, or do not join, can soon be rid of these two.
        *(2 * carried, 2 * joined),
        *(level_of(gap), late, later, spread * broad, gap * np.exp(-hours / 4)),
        *(each * np.exp(-hours / _FADING) for each in (end, 2 * (end - later))),
        *(expected, means[:, 0], whole - smoothed(whole)),
        recent - level_of(recent) - median,
        (alike[:, None] @ gaps)[:, 0] / alike.sum(axis=1, keepdims=True),
        # The pattern may grow with the level, or stay as large as it last was.
        *(form * each for each in (size, late, level_of(form * gap))),
        *(3 * size, sizes, np.abs(carried)),  # Skewed readings lie to one side.
    ]
    return whole + carried + joined, regressors, size


def _spikes(past: Floats) -> Floats:
    """The excess of readings that lie far from their window's shape at their level."""
    rest = past - np.median(past, axis=1, keepdims=True)
    rest -= np.median(rest, axis=2, keepdims=True)
    limit = _SPIKE * np.abs(rest).mean(axis=(1, 2), keepdims=True)
    return np.asarray(rest - np.clip(rest, -limit, limit))


def _covariate_gaps(inputs: Inputs, channels: Floats) -> list[Floats]:
    """Regressors from each channel's gap from its recent mean, next and last time."""
    if not len(channels):
        return []
    past = np.stack([inputs.covariates(lag) for lag in range(1, LAGS + 1)], axis=1)
    recent = recency(past, _RECENT_HALF_LIFE) @ past
    coming, last = ((x - recent) @ channels for x in (inputs.covariates(0), past[:, 0]))
    hours = np.linspace(0, 24, last.shape[2] + 1)[1:]
    joined = (last[..., -1:] - last) * np.exp(-hours / _FADING)
    return [*(coming - _CARRIED * last), *last, *joined]


def _regress(
    errors: Floats, own: list[Floats], outside: list[Floats], sizes: Floats, loss: Loss
) -> Floats:
    """The ridge coefficients of the first guess's `errors`, which are NaN if unknown.

    The `own` regressors are in the errors' unit, and those `outside` are standardised.
    A curve counts less if it is old, or if it follows gaps of large `sizes`.
    """
    seen = np.isfinite(errors)
    design, targets = np.dstack(np.broadcast_arrays(*own, *outside))[seen], errors[seen]
    coefficients = np.zeros(design.shape[1])
    if not targets.any():
        return coefficients
    unit = np.abs(targets).mean()
    scales = np.repeat([1 / unit, _COVARIATE_SCALE], [len(own), len(outside)])
    design, targets = design * scales, targets / unit
    discounts = recency(errors.T, _EXAMPLES_HALF_LIFE)[::-1, None]
    importance = (seen * discounts / (sizes / unit + 0.1))[seen]
    for _ in range(1 if loss == "squared" else 5):
        residuals = targets - design @ coefficients
        weights = importance * robust_weights(residuals / _HUBER_LIMIT, loss)
        weighted = design.T * (weights / weights.mean() / errors.shape[1])
        coefficients = solve_ridge(weighted @ design, weighted @ targets, _PENALTY)
    return np.asarray(coefficients * scales * unit)


def _ratio(values: Floats, sizes: Floats) -> Floats:
    """The values over their sizes, and zero where those are."""
    return np.asarray(values / np.where(sizes > 0, sizes, np.inf))
