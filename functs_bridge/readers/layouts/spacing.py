"""How a record's readings are spaced in time: at one step, at several, or as events."""

import math
from dataclasses import dataclass

import numpy as np

from ...timing.calendar_text import spell_step
from ...timing.days import DAY, HOUR
from ...utils.arrays import Floats, Ints, distinct
from ..time_zones import assumed_offsets
from ..values.stamps import Stamps
from .resampling import SLACK, describe_step, nearest_round_step

# Two gaps are of one step if neither is this many times the other. It leaves room for
# jitter, and still parts 10 minutes from 15.
SAME_STEP = 1.4
# So many such gaps in a row make a step of their own, where fewer are an outage. If a
# third of the readings are lost at random, that happens at one reading in 170,000.
_RUN = 8
# A record that lacks most of its readings is still regular if this share of its gaps
# is one step, and the rest are whole steps. A judgement: events so dense would collide.
_FEWEST_STEPS = 0.15
# Fewer stamps than this say too little about their spacing to warn of it.
_FEWEST_STAMPS = 20
EVENT_ADVICE = (
    "If each row is an event, give step='1h' with aggregate='count' or 'sum' (--step "
    "1h --aggregate count). For readings at uneven times, take aggregate='mean'."
)


@dataclass(frozen=True)
class Timeline:
    """A record's readings in the order of real time."""

    rows: Ints  # where each stands in the record
    instants: Ints  # seconds since 1970, in UTC if the offsets are known
    offsets: Ints
    values: Floats
    steps: Ints | None  # the usual step in each gap between stamps; None for events

    @classmethod
    def of(cls, record: Stamps, values: Floats) -> "Timeline":
        """The readings that are not missing."""
        rows = np.flatnonzero(~np.isnan(values))
        wall, values = record.wall[rows], values[rows]
        offsets = 0 * wall if record.offsets is None else record.offsets[rows]
        is_regular = not is_event_log(wall - offsets, values)
        if is_regular and record.offsets is None:
            offsets = assumed_offsets(wall, values)
        order = np.argsort(wall - offsets, kind="stable")
        instants = (wall - offsets)[order]
        steps = find_steps(distinct(instants)) if is_regular else None
        return cls(rows[order], instants, offsets[order], values[order], steps)

    @property
    def wall(self) -> Ints:
        """The stamps as the clock shows them."""
        return self.instants + self.offsets

    def merged(self) -> "Timeline":
        """The timeline with one reading for each instant, the mean of those it had."""
        firsts = np.flatnonzero(np.diff(self.instants, prepend=self.instants[0] - 1))
        if len(firsts) == len(self.instants):
            return self
        counts = np.diff(firsts, append=len(self.instants))
        # Equal readings then stay as they are, to the last digit.
        excess = self.values - self.values[firsts].repeat(counts)
        means = self.values[firsts] + np.add.reduceat(excess, firsts) / counts
        placed = self.rows[firsts], self.instants[firsts], self.offsets[firsts]
        return Timeline(*placed, means, self.steps)


def find_steps(times: Ints) -> Ints | None:
    """The step at which each gap between distinct, increasing stamps was recorded.

    A gap that is longer than its step is an outage. None if the stamps keep no step.
    """
    gaps = np.diff(times)
    if not len(gaps):
        return None
    starts, lengths, own = _runs(times)
    known = np.flatnonzero(lengths >= _RUN)
    if len(known):
        # Beside a change, the shorter step holds, so that no outage is overlooked.
        runs = np.arange(len(starts))
        before = known[(np.searchsorted(known, runs, "right") - 1).clip(0)]
        after = known[np.searchsorted(known, runs).clip(max=len(known) - 1)]
        steps: Ints = np.minimum(own[before], own[after]).repeat(lengths)
    else:
        is_usual = np.mean(gaps == gaps.min()) >= _FEWEST_STEPS
        usual = gaps.min() if is_usual else np.quantile(gaps, 0.5, method="lower")
        steps = np.full_like(gaps, _rounded(np.array([usual]))[0])
    single = np.mean(np.abs(gaps - steps) <= SLACK * steps)
    is_sparse = single >= _FEWEST_STEPS and np.mean(gaps % steps == 0) > 0.95
    return steps if single >= 0.5 or is_sparse else None


def _runs(times: Ints) -> tuple[Ints, Ints, Ints]:
    """The runs of like gaps: the first gap of each, their number, and their step."""
    gaps = np.diff(times)
    uneven = np.flatnonzero(gaps[1:] != gaps[:-1])
    pairs = np.sort([gaps[uneven], gaps[uneven + 1]], axis=0)
    starts = np.append(0, uneven[pairs[1] >= SAME_STEP * pairs[0]] + 1)
    lengths = np.diff(starts, append=len(gaps))
    means = (times[starts + lengths] - times[starts]) / lengths
    return starts, lengths, _rounded(means)


def _rounded(gaps: Floats) -> Ints:
    """Each gap as the round step that it is close to, or else as it is."""
    steps = nearest_round_step(gaps)
    is_close = np.abs(gaps - steps) <= SLACK / 2 * steps
    return np.where(is_close, steps, np.rint(gaps)).astype(np.intp)


def is_event_log(times: Ints, values: Floats | None = None) -> bool:
    """Whether rows are events, which keep no step or come any number to a stamp.

    Stacked series and overlapping exports have as many rows at one stamp as at the
    next. Rows that stand twice have equal `values`.
    """
    held, firsts, counts = np.unique(times, return_index=True, return_counts=True)
    steps = find_steps(held)
    # Several rows a second come from a sensor that is faster than the stamps are kept.
    if steps is None or (steps.max() == 1 and len(times) > 1.5 * len(held)):
        return True
    varying = np.mean(counts[1:] != counts[:-1])
    is_full = np.mean(np.diff(held) < SAME_STEP * steps) >= 0.9
    if varying <= (0.3 if is_full else 0.05) or len(held) < _RUN:
        return False
    if values is None or not np.ptp(values):
        return True
    differing = np.count_nonzero(values != values[firsts][np.searchsorted(held, times)])
    return bool(differing > (len(times) - len(held)) / 4)


def event_advice(stamps: Stamps) -> str:
    """A sentence to add to a refusal, if the rows seem to be events."""
    times = stamps.wall[stamps.valid]
    is_likely = len(distinct(times)) >= _FEWEST_STAMPS and is_event_log(times)
    return f" {EVENT_ADVICE}" if is_likely else ""


def uneven_spacing(wall: Ints) -> str:
    """What is wrong with stamps that keep no step, or change it. Empty if neither."""
    times = distinct(wall)
    if len(times) < _FEWEST_STAMPS or not np.ptp(np.diff(times)):
        return ""
    if change := _change_of_step(times):
        return change
    if find_steps(times) is not None or np.median(np.diff(times)) >= DAY:
        return ""
    # Uneven times will do, if they are much the same each day.
    cells = len(distinct(times // DAY)) * len(distinct(times % DAY))
    is_ragged = cells > 2 * len(times)
    return f"the stamps keep no regular step. {EVENT_ADVICE}" if is_ragged else ""


def _change_of_step(times: Ints) -> str:
    """Says where the step changes. One that varies within every day does not count."""
    starts, lengths, steps = _runs(times)
    known = (lengths >= _RUN) & (steps <= DAY)
    if not known.any() or not np.ptp(steps[known]):
        return ""
    begins, ends = times[starts[known]], times[(starts + lengths)[known]]
    steps = steps[known]
    # Stretches of one step, across any outages in them.
    firsts = np.flatnonzero(np.diff(steps, prepend=0))
    lasts = np.append(firsts[1:], len(steps)) - 1
    lasting = np.flatnonzero(ends[lasts] - begins[firsts] >= DAY - HOUR)
    if not len(lasting):
        return ""
    later = firsts[min(lasting[0] + 1, len(firsts) - 1)]
    old, new = int(steps[later - 1]), int(steps[later])
    common = math.lcm(old, new)
    step = spell_step(HOUR if DAY % common else common)
    return (
        f"the step changes from {describe_step(old, numbered=True)} to "
        f"{describe_step(new, numbered=True)} on "
        f"{np.datetime64(int(begins[later] // DAY), 'D')}. Bring the readings to one "
        f"step with step={step!r} (--step {step}), and aggregate='sum' (--aggregate "
        "sum) if they are amounts such as kWh."
    )
