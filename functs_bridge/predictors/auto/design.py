"""From inputs to a table of standardised features, and from its units to readings."""

from dataclasses import dataclass, replace

import numpy as np

from ...utils.arrays import Floats, Ints
from ...utils.quadrature import interpolate
from ..history import History, channels_of
from . import features
from .analogues import kinship_of
from .inputs import Inputs, from_history

_MOST_POINTS = 48  # a finer grid is averaged down to this
_MOST_MAIN_CHANNELS, _MOST_CHANNELS = 4, 20
_CLIP = 6.0  # standard deviations, so that one wild reading cannot swing a forecast
_ROUNDING = 1e-6  # a standardised feature that varies by less is constant
_CURVES_FOR_ANNUAL = 400
_BATCH = 128  # curves whose lags are held at a time


@dataclass(frozen=True, eq=False)
class Table:
    """The features of a batch of curves.

    Attributes
    ----------
    pointwise : (batch, points, k), of which the first `n_outline` are the outline
    whole : (batch, k) features of the whole curve
    baseline : (batch, points) on the model's scale
    """

    pointwise: Floats
    whole: Floats
    baseline: Floats
    n_outline: int

    def __len__(self) -> int:
        return len(self.baseline)

    def __getitem__(self, rows: slice) -> "Table":
        return Table(
            self.pointwise[rows], self.whole[rows], self.baseline[rows], self.n_outline
        )

    def by_point(self, *more: Floats) -> Floats:
        """All features and `more` for each curve and point, (batch, points, k)."""
        shape = self.baseline.shape
        parts = [self.pointwise, self.whole[:, None], *more]
        return np.dstack([np.broadcast_to(x, (*shape, x.shape[-1])) for x in parts])


@dataclass(frozen=True, eq=False)
class Design:
    """How features are made and scaled. It is learnt once, in the full fit."""

    order: int
    annual: bool
    centre: float  # of the readings
    spread: float
    unit: float  # the typical distance of a reading from its baseline
    channels: Floats  # (channels, columns, points): covariate columns to curves
    channel_centres: Floats  # (channels,)
    n_main: int  # the first channels, which have the full set of features
    means: Floats  # of the pointwise features, then of the whole curve's
    factors: Floats

    def table(self, inputs: Inputs) -> Table:
        """The standardised features for `inputs`."""
        raw = self._raw(inputs)
        split = raw.pointwise.shape[-1]
        parts = (raw.pointwise, slice(split)), (raw.whole, slice(split, None))
        for values, columns in parts:
            values -= self.means[columns]
            values *= self.factors[columns]
            np.clip(values, -_CLIP, _CLIP, out=values)
        return raw

    def examples(self, history: History, rows: Ints) -> tuple[Table, Floats]:
        """The features of these consecutive rows, and the changes that followed."""
        table = self.table(from_history(history, self.order, rows))
        return table, (_thinned(history.readings[rows]) - table.baseline) / self.unit

    def readings(self, changes: Floats, table: Table, inputs: Inputs) -> Floats:
        """The curves on the model's grid, for `changes` (..., batch, points)."""
        curves = table.baseline + self.unit * changes
        points = inputs.adjusted[0].shape[1]
        if points <= _MOST_POINTS:
            return curves
        # What the averaging lost is taken to be as in the recent curves.
        recent = sum(map(inputs.readings, range(1, self.order + 1)), np.zeros(1))
        usual: Floats = recent / self.order
        places = np.arange(points, dtype=float)
        return usual + interpolate(curves - _thinned(usual), _thinned(places), places)

    def _raw(self, inputs: Inputs) -> Table:
        starts = range(0, len(inputs.adjusted[0]), _BATCH)
        tables = [self._batch(inputs.rows(slice(at, at + _BATCH))) for at in starts]
        return Table(
            np.concatenate([table.pointwise for table in tables]),
            np.concatenate([table.whole for table in tables]),
            np.concatenate([table.baseline for table in tables]),
            tables[0].n_outline,
        )

    def _batch(self, inputs: Inputs) -> Table:
        adjusted, seasonal = (
            np.stack([_thinned(curves) for curves in window[: self.order]], axis=1)
            for window in (inputs.adjusted, inputs.seasonal)
        )
        past = (adjusted + seasonal - self.centre) / self.spread
        usual = seasonal / self.spread
        expected = _thinned(inputs.next_seasonal) / self.spread
        kinship = kinship_of(usual, expected)
        groups = [
            features.of_readings(past, expected - features.baseline_of(usual), kinship),
            *self._of_covariates(past, kinship, inputs),
            features.of_calendar(inputs.known, self.annual),
        ]
        outline = [feature for group in groups for feature in group.outline]
        detail = [feature for group in groups for feature in group.detail]
        return Table(
            pointwise=np.stack(outline + detail, axis=-1),
            whole=np.hstack([feature for group in groups for feature in group.whole]),
            baseline=features.baseline_of(adjusted + seasonal),
            n_outline=len(outline),
        )

    def _of_covariates(
        self, past: Floats, kinship: Floats, inputs: Inputs
    ) -> list[features.Features]:
        if not len(self.channels):
            return []
        window = [inputs.known.covariates, *inputs.covariates[: self.order]]
        curves = np.tensordot(np.stack(window, axis=1), self.channels.T, axes=(2, 1))
        curves -= self.channel_centres
        now, before, main = curves[:, 0], curves[:, 1:], self.n_main
        groups = [features.of_analogues(past, curves[..., :main], kinship)]
        for j in range(len(self.channels)):
            of = features.of_main_covariate if j < main else features.of_minor_covariate
            groups.append(of(before[..., j], now[..., j]))
        return groups


def learn_design(history: History, order: int, rows: Ints) -> Design | None:
    """A design for the consecutive `rows`; None if they never leave their baseline."""
    readings = _thinned(history.readings[rows])
    spread = float(readings.std())
    if spread <= 1e-9 * np.abs(readings).max() + 1e-100:
        return None
    channels, centres, n_main = _standardised_channels(history, rows)
    design = Design(
        order=order,
        annual=len(rows) >= _CURVES_FOR_ANNUAL,
        centre=float(readings.mean()),
        spread=spread,
        unit=spread,
        channels=channels,
        channel_centres=centres,
        n_main=n_main,
        means=np.empty(0),
        factors=np.empty(0),
    )
    raw = design._raw(from_history(history, order, rows))
    unit = float(np.abs(readings - raw.baseline).mean())
    if unit <= _ROUNDING * spread:
        return None
    parts = raw.pointwise.reshape(readings.size, -1), raw.whole
    means = np.concatenate([part.mean(axis=0) for part in parts])
    spreads = np.concatenate([part.std(axis=0) for part in parts])
    factors = (spreads > _ROUNDING) / np.maximum(spreads, _ROUNDING)
    return replace(design, unit=unit, means=means, factors=factors)


def _standardised_channels(history: History, rows: Ints) -> tuple[Floats, Floats, int]:
    """Maps to covariate curves of variance 1, their means, and how many are main."""
    channels, n_plain = channels_of(history, _MOST_CHANNELS)
    channels = _thinned(channels)
    curves = history.covariates[rows] @ channels
    centres, spreads = curves.mean(axis=(1, 2)), curves.std(axis=(1, 2))
    spreads[spreads <= 1e-9 * np.abs(centres)] = np.inf
    n_main = min(n_plain, _MOST_MAIN_CHANNELS)
    return channels / spreads[:, None, None], centres / spreads, n_main


def _thinned(curves: Floats) -> Floats:
    """Curves on a fine grid, as the means of runs of points."""
    points = curves.shape[-1]
    if points <= _MOST_POINTS:
        return curves
    edges = np.arange(_MOST_POINTS + 1) * points // _MOST_POINTS
    means: Floats = np.add.reduceat(curves, edges[:-1], axis=-1) / np.diff(edges)
    return means
