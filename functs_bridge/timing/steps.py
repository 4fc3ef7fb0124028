"""How a record's readings are spaced in time: at one step, at several, or as events."""

import datetime
import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..errors import DataError, option
from ..utils.arrays import Bools, Floats, Ints, distinct
from ..utils.report import Report
from ..utils.text import counted, quoted
from .calendar_text import describe_step, spell_step
from .clock_changes import assumed_offsets
from .days import DAY, HOUR, MINUTE
from .stamps import Stamps

# The steps, in seconds, at which loggers and markets usually record.
_ROUND_STEPS = np.array(
    [1, 2, 5, 10, 15, 20, 30]
    + [MINUTE * n for n in (1, 2, 3, 5, 6, 10, 12, 15, 20, 30)]
    + [HOUR * n for n in (1, 2, 3, 4, 6, 8, 12, 24)]
)
# A stamp within this share of a step of a regular time is jitter. It is less than a
# quarter, so that quarter-hours in an hourly record are not taken for jitter.
SLACK = 0.2
# The share of stamps that must agree on a step. A judgement: it leaves room for outages
# and stray readings.
_MOST = 0.9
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
# A lone capital M is a month to pandas, and a minute only in ISO 8601's PT15M.
_STEP = re.compile(
    r"(?P<iso>PT?)?(?P<count>\d{1,6}(?:\.\d{1,6})?)? ?(?:(?P<second>s|sec(?:ond)?s?)"
    r"|(?P<minute>(?(iso)m|(?-i:m))|t|min(?:ute)?s?)|(?P<hour>h|hrs?|hour(?:s|ly)?)"
    r"|(?P<day>d|days?|daily))",
    re.IGNORECASE,
)
_STEP_UNITS = {"second": 1, "minute": MINUTE, "hour": HOUR, "day": DAY}


@dataclass(frozen=True)
class Timeline:
    """A record's readings in the order of real time."""

    rows: Ints  # where each stands in the record
    instants: Ints  # seconds since 1970, in UTC if the offsets are known
    offsets: Ints
    values: Floats
    steps: Ints | None  # the usual step in each gap between stamps; None for events

    @classmethod
    def of(cls, record: Stamps, values: Floats, of_events: bool = False) -> "Timeline":
        """The readings that are not missing. They may be known to be `of_events`."""
        rows = np.flatnonzero(~np.isnan(values))
        wall, values = record.wall[rows], values[rows]
        offsets = 0 * wall if record.offsets is None else record.offsets[rows]
        is_regular = not (of_events or is_event_log(wall - offsets, values))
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
    return f" {_ways_to_aggregate()}" if is_likely else ""


def _ways_to_aggregate() -> str:
    count, amount, mean, hold = (
        option("aggregate", how) for how in ("count", "sum", "mean", "hold")
    )
    return (
        f"If each row is an event, give {option('step', '1h')} with {count} or "
        f"{amount}. For readings at uneven times take {mean}, and for a log of changes "
        f"{hold}."
    )


def uneven_spacing(wall: Ints) -> tuple[str, str] | None:
    """The fault and the way out, if the stamps keep no step or change it."""
    times = distinct(wall)
    if len(times) < _FEWEST_STAMPS or not np.ptp(np.diff(times)):
        return None
    if change := _change_of_step(times):
        return change
    if find_steps(times) is not None or np.median(np.diff(times)) >= DAY:
        return None
    # Uneven times will do, if they are much the same each day.
    cells = len(distinct(times // DAY)) * len(distinct(times % DAY))
    is_ragged = cells > 2 * len(times)
    return (
        ("the stamps keep no regular step", _ways_to_aggregate()) if is_ragged else None
    )


def _change_of_step(times: Ints) -> tuple[str, str] | None:
    """Says where the step changes. One that varies within every day does not count."""
    starts, lengths, steps = _runs(times)
    known = (lengths >= _RUN) & (steps <= DAY)
    if not known.any() or not np.ptp(steps[known]):
        return None
    begins, ends = times[starts[known]], times[(starts + lengths)[known]]
    steps = steps[known]
    # Stretches of one step, across any outages in them.
    firsts = np.flatnonzero(np.diff(steps, prepend=0))
    lasts = np.append(firsts[1:], len(steps)) - 1
    lasting = np.flatnonzero(ends[lasts] - begins[firsts] >= DAY - HOUR)
    if not len(lasting):
        return None
    later = firsts[min(lasting[0] + 1, len(firsts) - 1)]
    old, new = int(steps[later - 1]), int(steps[later])
    common = math.lcm(old, new)
    step = spell_step(HOUR if DAY % common else common)
    return (
        f"the step changes from {describe_step(old, numbered=True)} to "
        f"{describe_step(new, numbered=True)} on "
        f"{np.datetime64(int(begins[later] // DAY), 'D')}",
        f"Bring the readings to one step with {option('step', step)}, and "
        f"{option('aggregate', 'sum')} if they are amounts such as kWh.",
    )


@dataclass(frozen=True)
class RegularTimes:
    """The times `phase` seconds past each multiple of `step`.

    With no phase, the stamps are regular as they stand.
    """

    step: int
    phase: int | None = None

    def snap(self, seconds: Ints, ending: bool) -> Ints:
        """The time that each stamp just misses, else whose interval holds it."""
        if self.phase is None:
            return seconds
        slack = int(SLACK * self.step)
        lead = self.step - 1 - slack if ending else slack
        return (seconds - self.phase + lead) // self.step * self.step + self.phase


def find_regular_times(times: Ints) -> RegularTimes:
    """The regular times of two or more distinct, increasing stamps in seconds."""
    gaps = np.diff(times)
    even = not np.ptp(gaps)
    usual = int(gaps[0] if even else np.quantile(gaps, 0.5, method="lower"))
    if usual > 1.5 * DAY:
        return RegularTimes(usual)
    if DAY % usual == 0 and (even or not (gaps % usual).any()):
        return RegularTimes(usual)
    step = int(nearest_round_step(usual))
    if DAY % usual == 0 and np.mean(gaps == usual) >= _MOST:
        step = usual
    phase = find_phase(times, step)
    misses = np.abs((times - phase + step // 2) % step - step // 2)
    slack = SLACK * step
    days = len(np.unique(times // DAY))
    uses = np.unique(times % DAY, return_counts=True)[1]
    cells = days * len(uses)
    if uses.min() > max(1, days / 2):
        return RegularTimes(int(gaps.min()))  # uneven, but the same times every day
    if max(np.mean(misses <= slack), np.mean(np.abs(gaps - step) <= slack)) >= _MOST:
        return RegularTimes(step, phase)
    if len(times) >= 0.2 * cells and not (gaps % gaps.min()).any():
        return RegularTimes(int(gaps.min()))  # the resolution changed along the way
    return RegularTimes(step, 0)


def nearest_round_step(gaps: Any) -> Any:
    """The usual step of loggers that each gap is nearest to, as a ratio."""
    between = np.sqrt(_ROUND_STEPS[1:] * _ROUND_STEPS[:-1])
    return _ROUND_STEPS[np.searchsorted(between, gaps)]


def find_phase(times: Ints, step: int) -> int:
    """How far past a round time the readings usually come."""
    rests, counts = np.unique(times % step, return_counts=True)
    if counts.max() >= _MOST * len(times):
        return int(rests[np.argmax(counts)])
    # A mean on the circle, since 59 and 1 minutes past are neighbours.
    turn = np.angle(counts @ np.exp(2j * np.pi * rests / step)) / (2 * np.pi)
    if abs(turn) <= SLACK / 2:
        return 0
    unit = MINUTE if step >= 10 * MINUTE else 1
    return int(round(turn * step / unit) * unit % step)


def snap_readings(
    wall: Ints, read: Bools, regular: RegularTimes, ending: bool, report: Report
) -> Ints:
    """The stamps moved onto the `regular` times. Moved readings are reported."""
    seconds = regular.snap(wall, ending)
    if moved := np.count_nonzero(read & (seconds != wall)):
        report.notes.append(f"Moved {counted(moved, 'stamp')} onto the regular times.")
        if merged := len(distinct(wall[read])) - len(distinct(seconds[read])):
            report.warn(
                f"{counted(merged, 'reading')} fell between the regular times, one "
                f"every {describe_step(regular.step)}, and went into the average of "
                "their interval. To sum or count them, or for another step, give "
                f"{option('step')} and {option('aggregate')}.",
                code="uneven_stamps",
            )
    return seconds


def step_of_readings(seconds: Ints, step: int) -> int:
    """The rows' `step`, unless the readings keep to a longer one within the day."""
    gaps = np.diff(distinct(seconds))
    longer = int(np.gcd.reduce(gaps)) if len(gaps) >= 3 else step
    fits_day = step < longer <= DAY and not DAY % longer
    return longer if fits_day and (gaps == longer).mean() > 0.5 else step


def parse_step(step: object) -> int:
    """The seconds in a step such as "15min", "1 hour", "PT30M" or a timedelta."""
    seconds = 0.0
    if isinstance(step, pd.offsets.BaseOffset):
        step = step.freqstr
    if isinstance(step, (datetime.timedelta, np.timedelta64)):
        seconds = pd.Timedelta(step).total_seconds()
    elif (match := _STEP.fullmatch(str(step).strip())) and match.lastgroup:
        seconds = float(match["count"] or 1) * _STEP_UNITS[match.lastgroup]
    if not seconds >= 1 or seconds % 1 or DAY % seconds:
        raise DataError(
            f"{option('step')} takes a time that divides a day, with its unit, as in "
            f"'15min', '1h' or '1D'. Got {quoted(step)}."
        )
    return int(seconds)


def are_steps(gaps: Ints, step: float) -> Bools:
    """Which gaps are a step, and no outage. Weather forecasts lengthen their step."""
    regular: Bools = gaps < SAME_STEP * step
    repeats = gaps[1:] == gaps[:-1]
    regular[1:] |= repeats
    regular[:-1] |= repeats
    return regular


def usual_step(times: Ints) -> float:
    """The median gap between increasing stamps, or 0 if there is none."""
    gaps = np.diff(times)
    return float(np.median(gaps[gaps > 0])) if gaps.any() else 0.0
