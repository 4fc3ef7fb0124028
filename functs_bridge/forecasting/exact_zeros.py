"""Paths of readings that are often exactly zero, such as rain, or exactly at a bound.

A forecast plus a dry day's error is a little rain, whenever today's forecast is above
that day's. So a path keeps the zeros of the past curve whose error it takes. That alone
gives the base rate. To follow the forecast too, a path draws only among the past curves
that began like its own, where that would have told the zeros better.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from ..preprocessing.bounds import clip
from ..preprocessing.preparation import Preparation
from ..utils.arrays import Bools, Floats, Ints
from ..utils.quadrature import bridge_gaps
from .prediction import Origin

# Below this share of the readings, zeros are strays. A judgement: a 95% interval then
# does not reach them.
_OFTEN = 0.02
# The candidates for how many similar curves a path draws among. The fewest still give a
# 90% interval that holds 87%.
_NEIGHBOURS = (30, 60, 120, 240)
_EVIDENCE = 2.0  # standard errors by which they must beat drawing among all curves
_BLOCK = 2000  # paths whose distances are held at a time


@dataclass(frozen=True, eq=False)
class ExactZeros:
    """The past curves' exact values, and how a path chooses among those curves."""

    origin: Origin
    exact: Floats  # (past curves, points), NaN where a reading is not such a value
    past: list[Floats]  # each of the `_clues`, for those curves

    @classmethod
    def of(cls, origin: Origin, rows: Ints, errors: Floats) -> Self | None:
        """From the curves at `rows` and their errors. None if such values are rare."""
        estimate, preparation = origin.estimate, origin.estimate.preparation
        exact = _exact_values(estimate.curves.values[rows], preparation)
        is_exact = ~np.isnan(exact)
        mixed = is_exact[:, ~is_exact.all(axis=0)]
        if not mixed.size or mixed.mean() < _OFTEN:
            return None
        forecasts = estimate.readings[rows] - bridge_gaps(errors, estimate.curves.grid)
        before = estimate.curves.values[rows - 1]
        return cls(origin, exact, _clues(forecasts, before, preparation))

    def redraw(
        self,
        rows: Ints,
        step: int,
        forecasts: Floats,
        before: Floats,
        random: np.random.Generator,
    ) -> Ints:
        """Which past curve each path takes: that of `rows`, if it began alike.

        `forecasts` are on the model's scale, and `before` are the paths' last curves.
        """
        preparation, partial = self.origin.estimate.preparation, self.origin.partial
        now = _clues(forecasts, np.broadcast_to(before, forecasts.shape), preparation)
        if step or partial is None or not np.isnan(partial).any():
            return self._usual.redraw(rows, now, random)
        # The readings so far are one more clue to the rest.
        seen = ~np.isnan(partial)
        today = np.isnan(_exact_values(partial[seen], preparation)) * 1.0
        past = [*self.past, np.isnan(self.exact[:, seen]) * 1.0]
        now.append(np.tile(today, (len(rows), 1)))
        return _Neighbours.learn(past, self.exact[:, ~seen]).redraw(rows, now, random)

    def kept_in(self, curves: Floats, rows: Ints) -> Floats:
        """The paths' `curves`, with the exact values of their past curves `rows`."""
        exact = clip(self.exact[rows], self.origin.estimate.preparation.bounds)
        return np.where(np.isnan(exact), curves, exact)

    @cached_property
    def _usual(self) -> "_Neighbours":
        return _Neighbours.learn(self.past, self.exact)


def _exact_values(readings: Floats, preparation: Preparation) -> Floats:
    """The `readings` that are zero or at a bound, and NaN elsewhere."""
    marks = [side for side in preparation.bounds if side is not None]
    is_exact = np.isin(readings, [0.0, *marks])
    if preparation.transform == "log":  # its zeros count as missing
        is_exact &= readings != 0
    return np.where(is_exact, readings, np.nan)


def _clues(forecasts: Floats, before: Floats, preparation: Preparation) -> list[Floats]:
    """The ways in which two curves may begin alike, each (curves, k).

    They are the forecast's level, its shape, and the exact values of the curve
    `before`. The root brings out the small values, among which the zeros lie.
    """
    curves = preparation.back(forecasts)
    roots = np.sign(curves) * np.sqrt(np.abs(curves))
    pattern = np.isnan(_exact_values(before, preparation)) * 1.0
    return [forecasts.mean(axis=1, keepdims=True), roots, pattern]


@dataclass(frozen=True, eq=False)
class _Neighbours:
    """Which past curves a path may draw among: the `count` nearest by one clue."""

    clue: int
    past: Floats  # that clue, for each past curve
    count: int

    @classmethod
    def learn(cls, past: list[Floats], exact: Floats) -> Self:
        """Choose the clue and the count by their leave-one-out Brier score.

        The score is for each point being exact, and for the whole curve being so.
        """
        is_exact = ~np.isnan(exact)
        events = np.column_stack([is_exact / np.sqrt(exact.shape[1]), is_exact.all(1)])
        size = len(events)
        base = _brier(~np.eye(size, dtype=bool), events)
        best, most = cls(0, past[0], size), 0.0
        for clue, values in enumerate(past):
            distances = _distances(values, values)
            np.fill_diagonal(distances, np.inf)
            for count in (count for count in _NEIGHBOURS if count < size - 1):
                gains = base - _brier(_nearest(distances, count), events)
                if gains.mean() > max(most, _EVIDENCE * gains.std() / np.sqrt(size)):
                    best, most = cls(clue, values, count), gains.mean()
        return best

    def redraw(
        self, rows: Ints, now: list[Floats], random: np.random.Generator
    ) -> Ints:
        """Each path's past curve: that of `rows` if it is near, or one that is."""
        if self.count == len(self.past):
            return rows
        rows = rows.copy()
        for at in range(0, len(rows), _BLOCK):
            block = rows[at : at + _BLOCK]
            distances = _distances(now[self.clue][at : at + _BLOCK], self.past)
            near = _nearest(distances, self.count)
            far = ~near[np.arange(len(block)), block]
            block[far] = np.argmax(near[far] * random.random(near[far].shape), axis=1)
        return rows


def _distances(rows: Floats, others: Floats) -> Floats:
    from scipy.spatial.distance import cdist  # slow to import

    return np.asarray(cdist(rows, others, "sqeuclidean"))


def _nearest(distances: Floats, count: int) -> Bools:
    """In each row the `count` nearest, and any that tie with them."""
    limits = np.partition(distances, count - 1, axis=1)[:, [count - 1]]
    near: Bools = distances <= limits
    return near


def _brier(near: Bools, events: Floats) -> Floats:
    chances = near @ events / near.sum(axis=1, keepdims=True)
    scores: Floats = ((chances - events) ** 2).sum(axis=1)
    return scores
