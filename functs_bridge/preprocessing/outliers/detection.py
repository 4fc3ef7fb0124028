"""The search of a record for faulty readings of every kind."""

import numpy as np

from ...utils.arrays import Floats, Ints
from .codes import find_codes
from .levels import find_far_curves
from .robust import sample
from .spikes import find_spikes
from .stuck import find_stuck

KINDS = ("code", "dead", "stuck", "curve", "spike", "range")
CODE, DEAD, STUCK, CURVE, SPIKE, RANGE = range(len(KINDS))
_FEWEST_CURVES = 8
_FEWEST_STEPS = 50


def find_faults(values: Floats) -> tuple[Ints, Ints]:
    """The faulty readings among `values`, (curves, points).

    Each search skips what those before it found, so that gross faults do not hide
    the others.

    Returns
    -------
    positions : ndarray
        Their places in the flattened array, in order.
    kinds : ndarray
        Their kinds, as places in `KINDS`.
    """
    search = _Search(values)
    with np.errstate(all="ignore"):
        if codes := find_codes(search.values):
            search.take(CODE, np.flatnonzero(np.isin(values, codes)))
        if len(values) >= _FEWEST_CURVES:
            _search_history(search)
    positions, kinds = np.concatenate(search.found, axis=1)
    order = np.argsort(positions)
    return positions[order], kinds[order]


class _Search:
    """The readings that still count as sound, and the faults so far."""

    def __init__(self, values: Floats) -> None:
        self.values = self._given = np.ascontiguousarray(values)
        self.found: list[Ints] = [np.empty((2, 0), dtype=np.intp)]

    def note(self, kind: int | Ints, positions: Ints) -> None:
        if len(positions):
            self.found.append(np.array(np.broadcast_arrays(positions, kind)))

    def take(self, kind: int | Ints, positions: Ints) -> None:
        """Note these faults, and hide them from the later searches."""
        if len(positions):
            self.note(kind, positions)
            if self.values is self._given:
                self.values = self.values.copy()
            self.values.ravel()[positions] = np.nan


def _search_history(search: _Search) -> None:
    # What is usual is less sure in a small table, so its limits are wider.
    caution = 1 + 8 / len(search.values) + 100 / search.values.size
    stuck = find_stuck(search.values)
    search.take(np.where(search.values.ravel()[stuck] == 0, DEAD, STUCK), stuck)
    search.take(CURVE, find_far_curves(search.values, caution))
    search.note(SPIKE, find_spikes(search.values, caution))


def is_cumulative(values: Floats) -> bool:
    """Whether the readings only count up, from each curve to the next as well.

    A few falls are allowed, for a meter that rolls over or is replaced. Totals that
    start again with each curve can be forecast as they are, and do not count.
    """
    if len(values) < _FEWEST_CURVES:
        return False
    earlier, later = sample(values[:-1], 32), sample(values[1:], 32)
    if np.count_nonzero(later[:, 1:] < later[:, :-1]) > 0.01 * later.size:
        return False
    steps = np.diff(np.hstack([earlier[:, -1:], later]))
    known = steps[~np.isnan(steps)]
    rises = known[known > 0]
    if len(known) < _FEWEST_STEPS:
        return False
    # A straight line counts nothing.
    if len(rises) < 0.1 * len(known) or np.ptp(rises) <= 1e-6 * rises.max():
        return False
    growth = np.fmin.reduce(later, axis=1) - np.fmax.reduce(earlier, axis=1)
    return bool(np.mean(growth[~np.isnan(growth)] >= 0) >= 0.9)
