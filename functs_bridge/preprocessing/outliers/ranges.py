"""The range of a covariate's sound values, against which later ones are judged."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...utils.arrays import Bools, Floats
from .codes import is_customary
from .robust import spans

_LONGEST = 3  # wild values in a row, beyond which they are a change of level
_FEWEST = 8
_SKEWED_REACH = 10.0
_SPARSE_REACH = 1000.0


@dataclass(frozen=True)
class Range:
    """The lowest and highest sound values so far, and how far a new one may lie out."""

    low: float
    high: float
    reach: float  # in widths of the range
    streak: int = 0  # how many rows in a row have just been wild

    def is_code(self, value: float) -> bool:
        """Whether `value` is a number such as -999, and stands apart."""
        gap = max(self.low - value, value - self.high)
        apart = gap > max(self.high - self.low, abs(value) / 4) or value < 0 <= self.low
        return apart and is_customary(value)

    def is_wild(self, value: float) -> bool:
        """Whether `value` lies too far out to be believed."""
        gap, width = max(self.low - value, value - self.high), self.high - self.low
        # A quantity that was never near zero, such as a load, does not fall to it.
        collapsed = value < self.low / 100 and self.low > width / 2 and self.reach < 2
        return width > 0 and (gap > self.reach * width or collapsed)

    def with_value(self, value: float) -> Range:
        """The range that also holds `value`."""
        return replace(self, low=min(self.low, value), high=max(self.high, value))

    def judge(self, rows: Floats) -> tuple[Bools, Range]:
        """Which values of `rows`, (rows, k), are faulty, and the range after them.

        Each row is judged by those before it alone, so none looks past an origin.
        """
        faulty, state = np.zeros(rows.shape, dtype=bool), self
        outside = (rows < self.low) | (rows > self.high)
        previous = -1
        for row in np.flatnonzero(outside.any(axis=1)).tolist():
            state = state if row == previous + 1 else replace(state, streak=0)
            points, previous = np.flatnonzero(outside[row]), row
            faulty[row, points], state = state._judge_row(rows[row, points].tolist())
        later = ~np.isnan(rows[previous + 1 :]).all()
        return faulty, replace(state, streak=0) if later else state

    def _judge_row(self, values: list[float]) -> tuple[list[bool], Range]:
        codes = [self.is_code(value) for value in values]
        wild = [
            self.streak < _LONGEST and not code and self.is_wild(value)
            for value, code in zip(values, codes)
        ]
        faulty = [code or far for code, far in zip(codes, wild)]
        state = replace(self, streak=self.streak + 1 if any(wild) else 0)
        for value, bad in zip(values, faulty):
            state = state if bad else state.with_value(value)
        return faulty, state


def range_of(values: Floats) -> Range:
    """The range of these sound values. A long tail earns a longer reach."""
    known = values[~np.isnan(values)]
    if not len(known):
        return Range(0.0, 0.0, _SPARSE_REACH)
    low, middle, high = np.quantile(known, [0, 0.5, 1]).tolist()
    shorter = min(middle - low, high - middle)
    if len(known) < _FEWEST or not shorter:  # as with holidays, or rain
        return Range(low, high, _SPARSE_REACH)
    if shorter < 0.2 * (high - low):
        return Range(low, high, _SKEWED_REACH)
    return Range(low, high, 1 + 20 / len(known))


def find_wild(values: Floats) -> Bools:
    """Which values of one variable's history a wide gap parts from all the others."""
    ordered = np.sort(values[~np.isnan(values)])
    spare = max(len(ordered) // 20, 2)
    wild = np.zeros(len(values), dtype=bool)
    if len(ordered) < _FEWEST + 2 * spare:
        return wild
    sound = range_of(ordered[spare:-spare])
    if sound.reach == _SPARSE_REACH:
        return wild
    # The bulk alone understates the range, and so the gap that a sound value may have.
    sound = replace(sound, reach=1.5 * sound.reach)
    for pair in zip(ordered[spare - 1 :: -1].tolist(), ordered[-spare:].tolist()):
        for value in pair:
            sound = sound if sound.is_wild(value) else sound.with_value(value)
    beyond = np.flatnonzero((values < sound.low) | (values > sound.high))
    for start, stop in zip(*spans(beyond)):
        wild[start:stop] = stop - start <= _LONGEST
    return wild
