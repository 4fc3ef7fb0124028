"""Runs of one value that last far longer than the series' own ties explain."""

import numpy as np

from ...utils.arrays import Bools, Floats, Ints
from .levels import LONGEST
from .robust import quantile, sample, spans, usual_curve

_FEWEST_TIES = 4
_RAREST_TIE = 0.02  # so that no single tie counts for much
_LEAST_SURPRISE = 15.0  # four ties in a row, where ties are rare
_MARGIN = 2.5  # over the surprise that 3% of the curves reach
_SUDDEN = 2.0  # times the 95% quantile of the steps


def find_stuck(values: Floats) -> Ints:
    """The flat positions of the readings at which a sensor was dead or stuck.

    A run's surprise is minus the log of its chance, were each reading to repeat the
    one before as often as that point's readings do. So zeros at night count for
    nothing, and the ties of a coarse sensor for little.
    """
    flat = values.ravel()
    tied = np.zeros(len(flat), dtype=bool)
    np.equal(flat[1:], flat[:-1], out=tied[1:])
    starts, stops = _runs(tied)
    if not len(starts):
        return starts
    surprise = _surprise(values, tied.reshape(values.shape), starts, stops)
    by_curve = np.zeros(len(values))
    np.maximum.at(by_curve, starts // values.shape[1], surprise)
    limit = max(_LEAST_SURPRISE, _MARGIN * float(quantile(by_curve, 0.97, spare=3)))
    odd = surprise > limit
    return _unexplained(values, starts[odd], stops[odd]) if odd.any() else starts[:0]


def _runs(tied: Bools) -> tuple[Ints, Ints]:
    """Where each run of enough equal readings starts and stops."""
    ties = np.flatnonzero(tied)
    firsts, lasts = ties[: 1 - _FEWEST_TIES], ties[_FEWEST_TIES - 1 :]
    starts, stops = spans(firsts[lasts - firsts < _FEWEST_TIES])
    return starts - 1, stops + _FEWEST_TIES - 1


def _surprise(values: Floats, tied: Bools, starts: Ints, stops: Ints) -> Floats:
    known = (~np.isnan(sample(values))).sum(axis=0)
    # One tie is spared at each point: the run's own.
    rates = (sample(tied).sum(axis=0) - 1) / np.maximum(known - 1, 1)
    rates = np.clip(rates, max(_RAREST_TIE, 1 / len(values)), 1)
    totals = np.append(0.0, np.cumsum(-np.log(rates)))
    rows, points = np.divmod([starts + 1, stops], values.shape[1])
    before, after = rows * totals[-1] + totals[points]
    return np.asarray(after - before)


def _unexplained(values: Floats, starts: Ints, stops: Ints) -> Ints:
    """The runs' positions, but for saturation and for what is usual at a point."""
    flat, points, some = values.ravel(), values.shape[1], sample(values)
    resting = _resting_values(some)
    low, high = np.fmin.reduce(some, axis=None), np.fmax.reduce(some, axis=None)
    excused = (flat[starts] <= low) | (flat[starts] >= high)
    if excused.any():
        # Where zeros keep to the clock, as at night, a whole curve of them is odd.
        longest = points if (resting == 0).any() else LONGEST * points
        excused &= (flat[starts] != 0) | (stops - starts < longest)
        excused &= _are_gradual(values, starts, stops)
    runs = [np.arange(*ends) for ends in zip(starts[~excused], stops[~excused])]
    positions: Ints = np.concatenate([starts[:0], *runs])
    unusual: Bools = flat[positions] != resting[positions % points]
    return positions[unusual]


def _resting_values(values: Floats) -> Floats:
    """The value that most curves have at each point, or NaN if there is none."""
    middle = usual_curve(values)
    shared = 2 * (values == middle).sum(axis=0) > (~np.isnan(values)).sum(axis=0)
    return np.where(shared, middle, np.nan)


def _are_gradual(values: Floats, starts: Ints, stops: Ints) -> Bools:
    """Which runs the readings came to, and left, in ordinary steps."""
    flat = values.ravel()
    steps = np.abs(np.diff(sample(values))).ravel()
    usual = quantile(steps[steps > 0], 0.95)
    flanks = flat.take([starts - 1, stops], mode="clip")
    sudden: Bools = (np.abs(flanks - flat[starts]) > _SUDDEN * usual).any(axis=0)
    return ~sudden
