"""Bringing readings onto regular times, and averaging those that then coincide."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...errors import DataError
from ...timing.days import DAY, HOUR, MINUTE
from ...utils.arrays import Bools, Floats, Ints, distinct, is_increasing
from ...utils.text import counted
from ..report import Place, Report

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
# If a larger share of the readings clash, they are several series and are refused. A
# judgement: repeated hours and corrections are far rarer, and a second series doubles
# nearly every stamp.
_MOST_DOUBLED = 0.05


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
                "their interval. To sum or count them, or for another step, give step= "
                "and aggregate= (--step, --aggregate).",
                code="uneven_stamps",
            )
    return seconds


def step_of_readings(seconds: Ints, step: int) -> int:
    """The rows' `step`, unless the readings keep to a longer one within the day."""
    gaps = np.diff(distinct(seconds))
    longer = int(np.gcd.reduce(gaps)) if len(gaps) >= 3 else step
    fits_day = step < longer <= DAY and not DAY % longer
    return longer if fits_day and (gaps == longer).mean() > 0.5 else step


def describe_step(seconds: int, numbered: bool = False) -> str:
    """A step in words: `30 minutes`, and `hour` or, if `numbered`, `1 hour`."""
    units = ("year", 365 * DAY), ("month", 28 * DAY), ("day", DAY), ("hour", HOUR)
    for noun, size in (*units, ("minute", 60), ("second", 1)):
        if seconds >= size and (seconds % size == 0 or size > DAY):
            count = round(seconds / (30.4 * DAY if noun == "month" else size))
            return noun if count == 1 and not numbered else counted(count, noun)
    return "instant"


def show_time(wall: int) -> str:
    """A stamp in a message, to the minute."""
    return str(np.datetime64(int(wall), "s")).replace("T", " ")[:-3]


class StackedError(DataError):
    """Several series share their stamps. `stack_advice` finds what parts them."""


def average_into(shape: tuple[int, int], cells: Ints, values: Floats) -> Floats:
    """The mean of the `values` in each of a table's flat `cells`, NaN where none is."""
    table = np.full(shape[0] * shape[1], np.nan)
    if is_increasing(cells):
        table[cells] = values
    else:
        counts = np.bincount(cells, minlength=len(table))
        sums = np.bincount(cells, values, minlength=len(table))
        np.divide(sums, counts, out=table, where=counts > 0)
    return table.reshape(shape)


def find_doubles(keys: Ints, values: Floats) -> tuple[int, Ints, Ints]:
    """How many readings repeat a key, and the rows of each pair that differs."""
    if is_increasing(keys):
        return 0, keys[:0], keys[:0]
    order = np.argsort(keys, kind="stable")
    repeats = np.flatnonzero(np.diff(keys[order]) == 0)
    first, second = order[repeats], order[repeats + 1]
    differ = values[first] != values[second]
    return len(repeats), first[differ], second[differ]


def check_doubles(
    first: Ints, second: Ints, total: int, what: str, place: Place, report: Report
) -> None:
    """Warn of a few pairs of different readings at one `what`, and refuse many."""
    if not len(first):
        return
    seen = (
        f"{place(int(first[0]))} and {place(int(second[0]))} give different readings "
        f"for the same {what} ({counted(len(first), 'such pair')} in all)"
    )
    if len(first) > _MOST_DOUBLED * total:
        raise StackedError(
            f"{seen}, as if several series were stacked. Keep one series with where= "
            f"(--where COLUMN=VALUE), or check that each {what} is complete."
        )
    report.warn(
        f"{seen}. They were averaged. If they belong to different series, pick one "
        "with where= (--where COLUMN=VALUE).",
        code="repeated_stamps",
    )
