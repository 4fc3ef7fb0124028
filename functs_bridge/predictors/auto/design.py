"""The scale that `Auto`'s flexible experts work on, and the way there and back.

A `Design` is learnt from one history. It turns past curves and covariates into
standardised `Features`, and the experts' forecast changes into curves again.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...utils.arrays import Floats, Ints
from ...utils.quadrature import interpolate
from ...utils.regression import solve_ridge
from ..history import History, Known
from .features import (
    WEEK,
    Features,
    Group,
    Inputs,
    baseline_of,
    inputs_at,
    join_features,
    of_covariates,
    of_readings,
    similarity_of,
)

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
# Under asinh, the flexible experts work on a scale that is linear over this many times
# the range. The model's own bends so early that slopes change with the level. Tuned.
_ASINH_SOFTENING = 4.0
# There, past readings are compressed from this many mean distances from their median.
_SPIKE = 2.5


def learn_design(history: History) -> "Design | None":
    """Learn how to make and scale the features of this history.

    Returns None if it is too short for the flexible experts, or if its curves never
    leave their baseline.
    """
    count = len(history) - history.first
    if count < FEWEST_CURVES:
        return None
    order = (4 if count >= _FEWEST_FOR_FOUR_WEEKS else 2) * WEEK
    design = unscaled_design(history, order, count)
    if design is None:
        return None
    inputs = inputs_at(history, order, example_rows(history, order))
    return design.scaled_to(design.unscaled(inputs))


def unscaled_design(
    history: History, order: int, count: int, with_covariates: bool = True
) -> "Design | None":
    """A design that suits `count` curves, with no scales for its features yet.

    Returns None if the history's curves never leave their baseline.
    """
    is_asinh = history._source.preparation.transform == "asinh"
    softening = _ASINH_SOFTENING if is_asinh else 1.0
    curves = averaged_down(history.readings[history.first :][-MOST_EXAMPLES:])
    curves = _softened(curves, softening)
    spread = float(curves.std())
    # The first curve stands in for those before it.
    lags = np.maximum(np.arange(1, len(curves))[:, None] - np.arange(1, WEEK + 1), 0)
    unit = float(np.abs(curves[1:] - baseline_of(curves[lags])).mean())
    if spread <= 1e-9 * np.abs(curves).max() + 1e-100 or unit <= _ROUNDING * spread:
        return None
    most = _MOST_CHANNELS if with_covariates else 0
    channels = standardised_channels(history, most)
    return Design(
        order=order,
        annual=count - order >= _FEWEST_FOR_ANNUAL,
        centre=float(curves.mean()),
        spread=spread,
        unit=unit,
        channels=channels.maps,
        channel_centres=channels.centres,
        n_main=channels.n_main,
        means=np.empty(0),
        factors=np.empty(0),
        softening=softening,
        profiles=channels.profiles,
        slopes=_net_slopes(curves, channels.main) if channels.n_main else None,
    )


def example_rows(history: History, order: int) -> Ints:
    """The curves that the flexible experts learn from.

    They have a whole window before them or, in a history too short for that, a week.
    """
    count = len(history) - history.first
    first = history.first + (order if count > 2 * order else WEEK)
    return np.arange(first, len(history))[-MOST_EXAMPLES:]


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
    softening: float = 1.0  # see `_softened`
    profiles: Floats | None = None  # (channels, points): the channels' mean shapes
    slopes: Floats | None = None  # (n_main,): the main channels' mix in the net effect

    def check(self) -> None:
        """Raise ValueError if a loaded design's window or scale is out of range."""
        if self.order not in (2 * WEEK, 4 * WEEK) or min(self.unit, self.spread) <= 0:
            raise ValueError("the features' window or scale is out of range")
        if self.softening not in (1, _ASINH_SOFTENING):
            raise ValueError("the features' transform is unknown")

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
        curves = _softened(averaged_down(history.readings[rows]), self.softening)
        return features, (curves - features.baseline) / self.unit

    def readings(self, changes: Floats, features: Features, inputs: Inputs) -> Floats:
        """Turn forecast `changes` (..., batch, points) into curves on the full grid."""
        curves = _sharpened(features.baseline + self.unit * changes, self.softening)
        return with_detail(curves, inputs, self.order)

    def unscaled(self, inputs: Inputs) -> Features:
        """The features for `inputs`, before they are standardised."""
        starts = range(0, len(inputs.next_seasonal), _BATCH)
        return join_features(
            [self._batch(inputs, slice(at, at + _BATCH)) for at in starts]
        )

    def _batch(self, inputs: Inputs, rows: slice) -> Features:
        lags = range(1, self.order + 1)
        adjusted, seasonal = (
            np.stack([averaged_down(curves(lag)[rows]) for lag in lags], axis=1)
            for curves in (inputs.adjusted, inputs.seasonal)
        )
        readings = _softened(adjusted + seasonal, self.softening)
        if self.softening != 1:
            readings = _tempered(readings)
        past = (readings - self.centre) / self.spread
        usual, expected = (
            _softened(means, self.softening) / self.spread
            for means in (seasonal, averaged_down(inputs.next_seasonal[rows]))
        )
        similarity = similarity_of(usual, expected)
        groups = [of_readings(past, expected - baseline_of(usual), similarity)]
        if len(self.channels):
            columns = [inputs.covariates(lag)[rows] for lag in (0, *lags)]
            groups += self._of_covariates(past, np.stack(columns, axis=1), similarity)
        main = [feature for group in groups for feature in group.main]
        others = [feature for group in groups for feature in group.others]
        whole = [feature for group in groups for feature in group.whole]
        return Features(
            pointwise=np.stack(main + others, axis=-1),
            whole=np.hstack(whole + self._of_calendar(inputs.known, rows)),
            baseline=baseline_of(readings),
            n_main=len(main),
        )

    def _of_covariates(
        self, past: Floats, columns: Floats, similarity: Floats
    ) -> list[Group]:
        """Features from `columns` (batch, 1 + lags, k), the next curve's first."""
        curves = np.tensordot(columns, self.channels.T, axes=(2, 1))
        curves -= self.channel_centres
        if self.profiles is not None:
            curves += self.profiles.T
        return of_covariates(past, curves, self.n_main, self.slopes, similarity)

    def _of_calendar(self, known: Known, rows: slice) -> list[Floats]:
        """The weekday and the time of year, as features of the whole curve."""
        whole = []
        if known.weekdays is not None:
            whole.append(np.eye(WEEK)[known.weekdays[rows]])
        if self.annual and known.time_of_year is not None:
            angle = 2 * np.pi * known.time_of_year[rows]
            whole.append(np.column_stack([np.sin(angle), np.cos(angle)]))
        return whole


class _Channels(NamedTuple):
    """Covariate curves of variance 1. `Design` describes the parts."""

    maps: Floats
    centres: Floats
    profiles: Floats
    n_main: int
    main: Floats  # (curves, points, n_main): the history's own


def standardised_channels(history: History, most: int) -> _Channels:
    """At most `most` of the history's covariates, as curves."""
    maps, mean_curves = history._source.covariate_channels(most)
    maps, n_plain = averaged_down(maps), len(mean_curves)
    profiles = np.zeros((len(maps), maps.shape[-1]))
    profiles[:n_plain] = averaged_down(mean_curves)
    profiles -= profiles.mean(axis=1, keepdims=True)
    curves = history.covariates[history.first :][-MOST_EXAMPLES:] @ maps
    curves += profiles[:, None]
    centres, spreads = curves.mean(axis=(1, 2)), curves.std(axis=(1, 2))
    spreads[spreads <= 1e-9 * np.abs(centres)] = np.inf
    n_main = min(n_plain, _MOST_MAIN_CHANNELS)
    main = ((curves.T - centres) / spreads)[..., :n_main].swapaxes(0, 1)
    profiles /= spreads[:, None]
    maps = maps / spreads[:, None, None]
    return _Channels(maps, centres / spreads, profiles, n_main, main)


def _net_slopes(curves: Floats, covariates: Floats) -> Floats:
    """The mix of the covariates that best explains the changes over a week.

    Such changes hold neither the weekly pattern nor the slow drift of the level. The
    mix has a variance of 1.
    """
    lag = min(WEEK, len(curves) - 1)
    design = (covariates[lag:] - covariates[:-lag]).reshape(-1, covariates.shape[-1])
    changes = (curves[lag:] - curves[:-lag]).ravel()
    slopes = solve_ridge(design.T @ design, design.T @ changes, 1.0)
    slopes /= (covariates @ slopes).std() or 1.0
    return slopes


def _softened(curves: Floats, factor: float) -> Floats:
    """Curves on the asinh scale, as they would be had its unit been `factor` larger."""
    softer: Floats = curves if factor == 1 else np.arcsinh(np.sinh(curves) / factor)
    return softer


def _tempered(past: Floats) -> Floats:
    """Draw the spikes in each window (batch, lags, points) towards its median curve.

    A spike seldom comes again the next day, and would hide what the other curves say.
    """
    median = np.median(past, axis=1, keepdims=True)
    usual = np.abs(past - median).mean(axis=(1, 2), keepdims=True)
    limit = _SPIKE * usual + _ROUNDING
    tempered: Floats = median + limit * np.arcsinh((past - median) / limit)
    return tempered


def _sharpened(curves: Floats, factor: float) -> Floats:
    """Undo `_softened`."""
    return _softened(curves, 1 / factor)


def averaged_down(curves: Floats) -> Floats:
    """Bring curves on a fine grid down to fewer points, by averaging neighbours."""
    points = curves.shape[-1]
    if points <= _MOST_POINTS:
        return curves
    edges = np.arange(_MOST_POINTS + 1) * points // _MOST_POINTS
    means: Floats = np.add.reduceat(curves, edges[:-1], axis=-1) / np.diff(edges)
    return means


def with_detail(curves: Floats, inputs: Inputs, order: int) -> Floats:
    """Undo `averaged_down`, with the detail of the last `order` curves' mean."""
    if inputs.points <= _MOST_POINTS:
        return curves
    recent = sum(map(inputs.readings, range(1, order + 1)), np.zeros(1))
    usual: Floats = recent / order
    places = np.arange(inputs.points, dtype=float)
    unusual = curves - averaged_down(usual)
    return usual + interpolate(unusual, averaged_down(places), places)
