"""The regressors of `Auto`'s flexible experts, and the scale that they work on.

These experts forecast how far the next curve will lie from a baseline. Arrays called
`past` are standardised, and are (batch, lags, points) with the latest curve first.
Which features there are was tuned, as were the lags and sizes within them.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...utils.arrays import Floats, Ints
from ...utils.quadrature import hats, interpolate
from ..history import History, Known, channels_of, known_of, rows_of, seasonal_of
from ..protocol import Window
from .analogues import analogue_forecasts, similar_means, similarity_of

# The flexible experts need this many curves, and look back two weeks. From the second
# number on they look back four. Both are tuned.
FEWEST_CURVES, _FEWEST_FOR_FOUR_WEEKS = 120, 240
# The time of year is a feature from this many examples on. A judgement: every season
# must have been seen.
_FEWEST_FOR_ANNUAL = 400

# These limits are judgements, which bound the time and memory of a fit.
MOST_EXAMPLES = 1456  # The experts learn from the latest four years of daily curves.
_MOST_POINTS = 48  # A finer grid is averaged down to this, the half hours of a day.
_MOST_MAIN_CHANNELS = 4  # This many covariate curves get the full set of features.
_MOST_CHANNELS = 20  # This many get any.
_BATCH = 128  # The lags of this many curves are held at a time.

# Features are cut off at this many standard deviations. A judgement: one wild reading
# must not swing a forecast.
_CLIP = 6.0
_ROUNDING = 1e-6  # A standardised feature that varies by less is constant.
_SMOOTHING = 1.5 / 24  # The smoothing kernel's width: 1.5 hours of a day. It is tuned.
WEEK = 7


def learn_design(history: History) -> "Design | None":
    """Learn how to make and scale the features of this history.

    Returns None if it is too short for the flexible experts, or if its curves never
    leave their baseline.
    """
    count = len(history) - history.first
    if count < FEWEST_CURVES:
        return None
    design = unscaled_design(history, count)
    if design is None:
        return None
    inputs = inputs_at(history, design.order, example_rows(history, design.order))
    return design.scaled_to(design.unscaled(inputs))


def unscaled_design(
    history: History, count: int, with_covariates: bool = True
) -> "Design | None":
    """A design that suits `count` curves, with no scales for its features yet.

    Returns None if the history's curves never leave their baseline.
    """
    order = (4 if count >= _FEWEST_FOR_FOUR_WEEKS else 2) * WEEK
    curves = _averaged_down(history.readings[history.first :][-MOST_EXAMPLES:])
    spread = float(curves.std())
    # The first curve stands in for those before it.
    lags = np.maximum(np.arange(1, len(curves))[:, None] - np.arange(1, WEEK + 1), 0)
    unit = float(np.abs(curves[1:] - _baseline(curves[lags])).mean())
    if spread <= 1e-9 * np.abs(curves).max() + 1e-100 or unit <= _ROUNDING * spread:
        return None
    most = _MOST_CHANNELS if with_covariates else 0
    channels, centres, n_main = _standardised_channels(history, most)
    return Design(
        order=order,
        annual=count - order >= _FEWEST_FOR_ANNUAL,
        centre=float(curves.mean()),
        spread=spread,
        unit=unit,
        channels=channels,
        channel_centres=centres,
        n_main=n_main,
        means=np.empty(0),
        factors=np.empty(0),
    )


def example_rows(history: History, order: int) -> Ints:
    """The curves that the flexible experts learn from.

    They have a whole window before them or, in a history too short for that, a week.
    """
    count = len(history) - history.first
    first = history.first + (order if count > 2 * order else WEEK)
    return np.arange(first, len(history))[-MOST_EXAMPLES:]


def states_of(history: History) -> Floats:
    """Each curve's seasonally adjusted readings, seasonal means and covariates."""
    seasonal = seasonal_of(history)
    return np.hstack([history.readings - seasonal, seasonal, history.covariates])


def inputs_at(history: History, order: int, rows: Ints) -> "Inputs":
    """The inputs for forecasting these `rows` of a history, in order, one step ahead.

    The history's first week stands in for any curves before it.
    """
    start = max(rows[0] - order, 0)
    states = states_of(rows_of(history, slice(start, rows[-1] + 1)))
    places = rows - start - np.arange(1, order + 1)[:, None]
    window = list(states[np.where(places < 0, places % WEEK, places)])
    return Inputs(window, known_of(rows_of(history, rows)))


class Inputs:
    """What any expert is given to forecast a batch of curves.

    `window` has the states before each origin, as `states_of` lays them out, and
    `known` is what is known in advance of the next curves. A lag counts from 1. Past
    the end of a short window, its oldest week repeats.
    """

    def __init__(self, window: Window, known: Known) -> None:
        self.window, self.known = window, known
        self.points = (window[0].shape[1] - known.covariates.shape[1]) // 2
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
        return self._states(lag)[:, 2 * self.points :]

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


def joined(batches: Sequence[Features]) -> Features:
    """The features of several batches as one."""
    return Features(
        np.concatenate([batch.pointwise for batch in batches]),
        np.concatenate([batch.whole for batch in batches]),
        np.concatenate([batch.baseline for batch in batches]),
        batches[0].n_main,
    )


@dataclass(frozen=True, eq=False)
class Design:
    """How features are made and scaled. It is learnt once, in the full fit."""

    order: int  # how many past curves the features draw on
    annual: bool  # whether the time of year is a feature
    centre: float  # the readings' mean
    spread: float  # their standard deviation
    unit: float  # their mean distance from the baseline, in which changes are measured
    channels: Floats  # (channels, columns, points): from covariate columns to curves
    channel_centres: Floats  # (channels,)
    n_main: int  # how many channels, from the first, get the full set of features
    means: Floats  # of the pointwise features, and then of the whole curve's
    factors: Floats  # one over their standard deviations, or 0 for a constant feature

    def check(self) -> None:
        """Raise ValueError if a loaded design's window or scale is out of range."""
        if self.order not in (2 * WEEK, 4 * WEEK) or min(self.unit, self.spread) <= 0:
            raise ValueError("the features' window or scale is out of range")

    def scaled_to(self, raw: Features) -> "Design":
        """This design with the scales that standardise these `unscaled` features."""
        parts = raw.pointwise.reshape(raw.baseline.size, -1), raw.whole
        means = np.concatenate([part.mean(axis=0) for part in parts])
        spreads = np.concatenate([part.std(axis=0) for part in parts])
        factors = (spreads > _ROUNDING) / np.maximum(spreads, _ROUNDING)
        return replace(self, means=means, factors=factors)

    def features(self, inputs: Inputs) -> Features:
        """The standardised features for `inputs`."""
        features = self.unscaled(inputs)
        split = features.pointwise.shape[-1]
        parts = (features.pointwise, slice(split)), (features.whole, slice(split, None))
        for values, columns in parts:
            values -= self.means[columns]
            values *= self.factors[columns]
            np.clip(values, -_CLIP, _CLIP, out=values)
        return features

    def examples(self, history: History, rows: Ints) -> tuple[Features, Floats]:
        """The features for these rows, and their changes from baseline."""
        features = self.features(inputs_at(history, self.order, rows))
        changes = _averaged_down(history.readings[rows]) - features.baseline
        return features, changes / self.unit

    def readings(self, changes: Floats, features: Features, inputs: Inputs) -> Floats:
        """Turn forecast `changes` (..., batch, points) into curves on the full grid."""
        curves = features.baseline + self.unit * changes
        if inputs.points <= _MOST_POINTS:
            return curves
        # The detail that was averaged away is taken to be as in the recent curves.
        recent = sum(map(inputs.readings, range(1, self.order + 1)), np.zeros(1))
        usual: Floats = recent / self.order
        places = np.arange(inputs.points, dtype=float)
        unusual = curves - _averaged_down(usual)
        return usual + interpolate(unusual, _averaged_down(places), places)

    def unscaled(self, inputs: Inputs) -> Features:
        """The features for `inputs`, before they are standardised."""
        starts = range(0, len(inputs.next_seasonal), _BATCH)
        return joined([self._batch(inputs, slice(at, at + _BATCH)) for at in starts])

    def _batch(self, inputs: Inputs, rows: slice) -> Features:
        lags = range(1, self.order + 1)
        adjusted, seasonal = (
            np.stack([_averaged_down(curves(lag)[rows]) for lag in lags], axis=1)
            for curves in (inputs.adjusted, inputs.seasonal)
        )
        past = (adjusted + seasonal - self.centre) / self.spread
        usual = seasonal / self.spread
        expected = _averaged_down(inputs.next_seasonal[rows]) / self.spread
        similarity = similarity_of(usual, expected)
        groups = [_of_readings(past, expected - _baseline(usual), similarity)]
        if len(self.channels):
            columns = [inputs.covariates(lag)[rows] for lag in (0, *lags)]
            groups += self._of_covariates(past, np.stack(columns, axis=1), similarity)
        main = [feature for group in groups for feature in group.main]
        others = [feature for group in groups for feature in group.others]
        whole = [feature for group in groups for feature in group.whole]
        return Features(
            pointwise=np.stack(main + others, axis=-1),
            whole=np.hstack(whole + self._of_calendar(inputs.known, rows)),
            baseline=_baseline(adjusted + seasonal),
            n_main=len(main),
        )

    def _of_covariates(
        self, past: Floats, columns: Floats, similarity: Floats
    ) -> list["_Group"]:
        """Features from `columns` (batch, 1 + lags, k), the next curve's first."""
        curves = np.tensordot(columns, self.channels.T, axes=(2, 1))
        curves -= self.channel_centres
        main = curves[..., : self.n_main]
        forecasts, effects = analogue_forecasts(past, main, similarity)
        baseline = _baseline(past)
        changes = [forecast - baseline for forecast in forecasts]
        groups = [_Group(changes[:1], changes[1:] + effects, [])]
        for j in range(len(self.channels)):
            of = _of_main_covariate if j < self.n_main else _of_minor_covariate
            groups.append(of(curves[:, 1:, :, j], curves[:, 0, :, j]))
        return groups

    def _of_calendar(self, known: Known, rows: slice) -> list[Floats]:
        """The weekday and the time of year, as features of the whole curve."""
        whole = []
        if known.weekdays is not None:
            whole.append(np.eye(WEEK)[known.weekdays[rows]])
        if self.annual and known.time_of_year is not None:
            angle = 2 * np.pi * known.time_of_year[rows]
            whole.append(np.column_stack([np.sin(angle), np.cos(angle)]))
        return whole


class _Group(NamedTuple):
    """The features from one source, such as the readings or a covariate."""

    main: list[Floats]  # each (batch, points); the curve network sees these
    others: list[Floats]  # each (batch, points); it does not see these
    whole: list[Floats]  # each (batch, k)


def _of_readings(past: Floats, seasonal_change: Floats, similarity: Floats) -> _Group:
    """Features from the curves' own past, most of them measured from the baseline."""
    baseline, last, week = _baseline(past), past[:, 0], past[:, :WEEK]
    lags = {lag: _back(past, lag) - baseline for lag in (1, 2, 3, 6, 7, 8)}
    usual, anomaly = past.mean(axis=1) - baseline, last - week.mean(axis=1)
    volatility = np.abs(np.diff(past[:, : WEEK + 1], axis=1)).mean(axis=(1, 2))
    main = [lags[1], lags[2], lags[7], usual, baseline]
    others = [
        *(lags[lag] for lag in (3, 6, 8)),
        *(_smoothed(lags[lag]) for lag in (1, 2, 7)),
        past[:, WEEK - 1 :: WEEK].mean(axis=1) - baseline,
        *(mean - baseline for mean in similar_means(past, similarity)),
        np.median(week, axis=1) - baseline,
        baseline - _smoothed(baseline),
        baseline - _level(baseline),
        last[:, -1:] - baseline,
        seasonal_change,
        np.broadcast_to(volatility[:, None], baseline.shape),
    ]
    whole = [
        local_means(anomaly, 6),
        anomaly[:, -3:],
        last[:, -1:] - _level(last),
        lags[2][:, -1:],
        *(_level(part) for part in (anomaly, lags[2], lags[7], usual, seasonal_change)),
        _extremes(anomaly),
        last.std(axis=1, keepdims=True),
    ]
    return _Group(main, others, whole)


def _of_main_covariate(past: Floats, now: Floats) -> _Group:
    """Features from a covariate's curve `now`, and from how it has changed."""
    change = now - _baseline(past)
    week, lags = past[:, :WEEK].mean(axis=1), (1, 2, WEEK)
    padded = np.pad(now, [(0, 0), (1, 1)], mode="edge")
    others = [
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
        *map(_level, (now, change, now - past[:, 0], now - _back(past, WEEK))),
        local_means(change, 4),
        (past[:, 0] - week)[:, -1:],
        _extremes(now),
    ]
    return _Group([now, change], others, whole)


def _of_minor_covariate(past: Floats, now: Floats) -> _Group:
    """Fewer features, for a hinge term or for one of many covariates."""
    change = now - _baseline(past)
    return _Group([], [now, change, _smoothed(change)], [_level(now), _level(change)])


def _baseline(past: Floats) -> Floats:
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


def _standardised_channels(history: History, most: int) -> tuple[Floats, Floats, int]:
    """Maps to covariate curves of variance 1, their means, and how many are main."""
    channels, n_plain = channels_of(history, most)
    channels = _averaged_down(channels)
    curves = history.covariates[history.first :][-MOST_EXAMPLES:] @ channels
    centres, spreads = curves.mean(axis=(1, 2)), curves.std(axis=(1, 2))
    spreads[spreads <= 1e-9 * np.abs(centres)] = np.inf
    n_main = min(n_plain, _MOST_MAIN_CHANNELS)
    return channels / spreads[:, None, None], centres / spreads, n_main


def _averaged_down(curves: Floats) -> Floats:
    """Bring curves on a fine grid down to fewer points, by averaging neighbours."""
    points = curves.shape[-1]
    if points <= _MOST_POINTS:
        return curves
    edges = np.arange(_MOST_POINTS + 1) * points // _MOST_POINTS
    means: Floats = np.add.reduceat(curves, edges[:-1], axis=-1) / np.diff(edges)
    return means
