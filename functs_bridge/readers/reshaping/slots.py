"""Finding the regular times at which a record was read."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...curves.calendar_text import DAY, HOUR, MINUTE
from ...utils.arrays import Ints

_ROUND_STEPS = np.array(
    [1, 2, 5, 10, 15, 20, 30]
    + [MINUTE * n for n in (1, 2, 3, 5, 6, 10, 12, 15, 20, 30)]
    + [HOUR * n for n in (1, 2, 3, 4, 6, 8, 12, 24)]
)
_SLACK = 0.2  # of a step; less than a quarter, so that finer readings are not jitter
_MOST = 0.9


@dataclass(frozen=True)
class Slots:
    """Times `phase` past each multiple of `step`, or the stamps as they are."""

    step: int
    phase: int | None = None

    def snap(self, seconds: Ints, ending: bool) -> Ints:
        """Each stamp's slot: the one it just misses, else the one that covers it."""
        if self.phase is None:
            return seconds
        slack = int(_SLACK * self.step)
        lead = self.step - 1 - slack if ending else slack
        return (seconds - self.phase + lead) // self.step * self.step + self.phase


def is_increasing(values: Ints) -> bool:
    """Whether each value is above the one before."""
    return bool((values[1:] > values[:-1]).all())


def distinct(values: Ints) -> Ints:
    """As `np.unique`, with no sorting of a long record that is in order or repeats."""
    return values if is_increasing(values) else np.sort(pd.unique(values))


def find_slots(times: Ints) -> Slots:
    """The slots of two or more distinct, increasing stamps in seconds."""
    gaps = np.diff(times)
    even = not np.ptp(gaps)
    usual = int(gaps[0] if even else np.quantile(gaps, 0.5, method="lower"))
    if usual > 1.5 * DAY:
        return Slots(usual)
    if DAY % usual == 0 and (even or not (gaps % usual).any()):
        return Slots(usual)
    step = int(_ROUND_STEPS[np.argmin(np.abs(np.log(_ROUND_STEPS / usual)))])
    if DAY % usual == 0 and np.mean(gaps == usual) >= _MOST:
        step = usual
    phase = _phase(times, step)
    misses = np.abs((times - phase + step // 2) % step - step // 2)
    slack = _SLACK * step
    days = len(np.unique(times // DAY))
    uses = np.unique(times % DAY, return_counts=True)[1]
    cells = days * len(uses)
    if uses.min() > max(1, days / 2):
        return Slots(int(gaps.min()))  # uneven, but the same times every day
    if max(np.mean(misses <= slack), np.mean(np.abs(gaps - step) <= slack)) >= _MOST:
        return Slots(step, phase)
    if len(times) >= 0.2 * cells and not (gaps % gaps.min()).any():
        return Slots(int(gaps.min()))  # the resolution changed along the way
    return Slots(step, 0)


def _phase(times: Ints, step: int) -> int:
    """How far past a round time the readings usually come."""
    rests, counts = np.unique(times % step, return_counts=True)
    if counts.max() >= _MOST * len(times):
        return int(rests[np.argmax(counts)])
    # A mean on the circle, since 59 and 1 minutes past are neighbours.
    turn = np.angle(counts @ np.exp(2j * np.pi * rests / step)) / (2 * np.pi)
    if abs(turn) <= _SLACK / 2:
        return 0
    unit = MINUTE if step >= 10 * MINUTE else 1
    return int(round(turn * step / unit) * unit % step)
