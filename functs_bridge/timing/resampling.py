"""Bringing readings to other intervals: by mean, sum, count, hold or interpolation.

A reading that is longer than the step is repeated for a mean, and is missing for a sum,
with a warning either way. Rows that stand twice count once in a sum.

Before a log's first event and after its last, the day gets 0 if the other days have
hardly any events at those times. Otherwise those intervals are missing. Over a day
without events gets a warning, unless the log is sparse or has such a break most weeks.
Events need a named zone to tell the two runs of a repeated hour apart.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..errors import DataError, option
from ..utils.arrays import Floats, Ints, distinct, is_increasing
from ..utils.limits import check_size
from ..utils.report import Report
from ..utils.text import counted
from .calendar_text import describe_step, show_time, spell_step
from .clock_changes import closing_old_time
from .days import DAY, HOUR
from .stamps import Stamps
from .steps import SAME_STEP, SLACK, Timeline, are_steps, usual_step
from .zones import ZoneRules, is_newest_first, zone_offsets

# A log's first and last day have no events outside its ends, if the other days have
# fewer than this at those times. Three or more would all fail to come once in 20 days.
_FEW_EVENTS = 3
# A silence is suspect if the log would have had this many events in it. A judgement:
# far beyond chance, even for events that come in bursts.
_MANY_EVENTS = 50
# Plain means are doubted if they miss the means over time by this share of the
# readings' standard deviation, over so many intervals or more. These are judgements.
_LEAST_BIAS, _FEWEST_MEANS = 0.2, 10


@dataclass(frozen=True)
class Intervals:
    """The intervals of one `step` in whole days. A repeated hour has its own."""

    step: int
    wall: Ints  # where each starts on the clock
    edges: Ints  # the instants at which they start, and at which the last one ends
    by_wall: bool  # whether they follow the clock, and so may have an hour more or less

    @classmethod
    def covering(
        cls, wall: Ints, line: Timeline, step: int, zone: str | None
    ) -> "Intervals":
        """The intervals of the days in `wall`, with the clock changes of `line`."""
        first, stop = wall.min() // DAY * DAY, (wall.max() // DAY + 1) * DAY
        check_size((stop - first) // DAY, DAY // step)
        # Without a zone, sparse events do not show just when the clocks changed.
        if HOUR % step or (line.steps is None and zone is None):
            starts = np.arange(first, stop + 1, step)
            if zone is None:
                before = np.searchsorted(np.maximum.accumulate(line.wall), starts) - 1
                offsets = line.offsets[before.clip(0)]
            else:
                offsets = ZoneRules(zone, starts).of_wall(starts)
            edges = np.maximum.accumulate(starts - offsets)
            return cls(step, starts[:-1], edges, by_wall=True)
        margin = 2 * HOUR  # for a change of the clocks outside the readings
        begin, end = first - line.offsets[0] - margin, stop - line.offsets[-1] + margin
        edges = np.arange(begin, end + 1, step)
        if zone is None:
            before = np.searchsorted(line.instants, edges + step // 2) - 1
            starts = edges + line.offsets[before.clip(0)]
        else:
            starts = edges + zone_offsets(zone, edges)
        low, high = np.flatnonzero((starts >= first) & (starts < stop))[[0, -1]]
        return cls(step, starts[low : high + 1], edges[low : high + 2], by_wall=False)

    def __len__(self) -> int:
        return len(self.wall)

    def holding(self, instants: Ints, offsets: Ints) -> Ints:
        """The interval that each time lies in."""
        into = instants - self.edges[0]
        if self.by_wall:
            into = instants + offsets - self.wall[0]
        return np.asarray(into // self.step).clip(0, len(self) - 1)

    def stamps(self, record: Stamps) -> Stamps:
        """The intervals' starts, on the clock of the `record` that they cover."""
        offsets = None if record.offsets is None else self.wall - self.edges[:-1]
        return Stamps(self.wall, np.ones(len(self), bool), offsets, zone=record.zone)


def resample(
    record: Stamps, line: Timeline, step: int, how: str, ending: bool, report: Report
) -> tuple[Intervals, Floats]:
    """Each interval's mean, sum or count. `ending` stamps close their own."""
    has_steps = line.steps is not None and how != "count"
    line = line.merged() if has_steps else replace(line, steps=None)
    nudged = line.instants + _nudges(line, ending)
    if ending and record.offsets is not None and line.steps is not None:
        stamps = replace(record.take(line.rows), offsets=line.offsets)
        closing = closing_old_time(stamps, int(line.steps.min()))
        line = replace(line, offsets=closing.wall - line.instants)
    # Blank rows at the end are covered too, since the daily job warns of them.
    days = np.append(nudged + line.offsets, record.wall.max() - HOUR)
    days[-1] = days.max()
    inside = replace(line, instants=nudged)
    intervals = Intervals.covering(days, inside, step, record.zone)
    what = "reading" if has_steps or how == "mean" else "event"
    report.notes.append(
        f"Took the {how} of {counted(len(line.rows), what)} in intervals of "
        f"{describe_step(step, numbered=True)}."
    )
    if not has_steps:
        results = _of_events(intervals, inside, how, report)
        if how == "sum":  # an event with no amount is a missing part
            blank = np.delete(record.wall, line.rows) - ending
            results[np.isin(intervals.wall, blank // step * step)] = np.nan
        return intervals, results
    spans = _spans(line, ending)
    if how == "mean":
        return intervals, _means(intervals, line, nudged, spans, ending, report)
    return intervals, _sums(intervals, line, nudged, spans, ending, report)


def hold(
    record: Stamps, line: Timeline, values: Floats, step: int, report: Report
) -> tuple[Intervals, Floats]:
    """As `resample`, for a log in which each of the `values` holds until the next."""
    intervals = Intervals.covering(record.wall, line, step, record.zone)
    report.notes.append(
        f"Held each of {counted(len(line.rows), 'reading')} until the next row, and "
        f"took the mean over intervals of {describe_step(step, numbered=True)}."
    )
    return intervals, _held_means(intervals, record, values)


def _spans(line: Timeline, ending: bool) -> Ints:
    """The step of each reading: that of the gap after it or, if `ending`, before it."""
    assert line.steps is not None
    return np.pad(line.steps, (1, 0) if ending else (0, 1), "edge")


def _nudges(line: Timeline, ending: bool) -> Ints | int:
    """The seconds that take each stamp into its interval, as 09:59:58 for 10:00."""
    if line.steps is None:
        return -1 if ending else 0
    spans = _spans(line, ending)
    is_exact = np.mean(np.diff(line.instants) % line.steps == 0) >= 0.9
    # Stamps that always come at seven minutes past are meant so.
    is_shifted = is_exact and np.mean(line.wall % spans == 0) < 0.5
    slack = (0 if is_shifted else SLACK) * spans.clip(max=DAY)
    return (-1 - slack if ending else slack).astype(np.intp)


def _means(
    intervals: Intervals,
    line: Timeline,
    times: Ints,
    spans: Ints,
    ending: bool,
    report: Report,
) -> Floats:
    """Means in which each reading counts for its step. A long one fills several."""
    step, values, offsets = intervals.step, line.values, line.offsets
    counts = np.where(spans <= DAY, spans // step, 1).clip(1)
    if counts.max() > 1:
        first = np.argmax(counts > 1)
        report.warn(
            f"{counted(np.count_nonzero(counts > 1), 'reading')} of "
            f"{describe_step(spans[first], numbered=True)}, first at "
            f"{show_time(line.wall[first])}, were repeated in each interval of "
            f"{describe_step(step, numbered=True)}. To avoid that, give "
            f"{_longer_step(spans[counts > 1])}.",
            code="step_changed",
        )
        # The slack of a long reading would carry it past its first interval.
        early = line.instants + (-1 if ending else int(SLACK * step))
        times = np.where(counts > 1, early, times)
        later = np.arange(counts.sum()) - (np.cumsum(counts) - counts).repeat(counts)
        times = times.repeat(counts) + later * (-step if ending else step)
        values, offsets = values.repeat(counts), offsets.repeat(counts)
        spans = spans.repeat(counts)
    cells, lengths = intervals.holding(times, offsets), spans.clip(max=step)
    return _weighted_means(cells, values, lengths / lengths.min(), len(intervals))


def _sums(
    intervals: Intervals,
    line: Timeline,
    times: Ints,
    spans: Ints,
    ending: bool,
    report: Report,
) -> Floats:
    """Sums of the intervals that their readings fill."""
    step, cells = intervals.step, intervals.holding(times, line.offsets)
    unfit = step % spans != 0
    if unfit.any():
        refuse_or_doubt_split(spans[unfit], step, bool(unfit.all()), report)
    lengths = _lengths(line, spans, ending)
    covered = np.bincount(cells, np.where(unfit, np.nan, lengths), len(intervals))
    counts = np.bincount(cells, minlength=len(intervals))
    # Readings of several hours keep to the clock, and so take in a repeated hour.
    needed = np.where(covered > counts * HOUR, step, np.diff(intervals.edges))
    is_whole = np.abs(covered - needed) <= SLACK * spans.min()
    if partial := np.count_nonzero(~is_whole & (covered > 0)):
        seen = f"{counted(partial, 'interval')} with a missing part"
        report.notes.append(f"Took the sums of {seen} as missing.")
        if partial > max(2, np.count_nonzero(is_whole)):
            report.warn(
                f"most sums are missing: there are {seen}. If an absent row means 0, "
                f"add those rows. Otherwise take {option('aggregate', 'mean')}.",
                code="absent_rows",
            )
    return np.where(is_whole, np.bincount(cells, line.values, len(intervals)), np.nan)


def _lengths(line: Timeline, spans: Ints, ending: bool) -> Ints:
    """The time that each reading covers: its span, unless others crowd into that."""
    padding = (1, 0) if ending else (0, 1)
    gaps = np.pad(np.diff(line.instants), padding, constant_values=spans.max())
    # Of such gaps side by side, one that is twice the next has lost a reading.
    beside = np.pad(gaps, 1, "edge")
    nearest = np.minimum(beside[:-2], beside[2:])
    short = np.where(gaps > SAME_STEP * nearest, nearest, gaps)
    return np.where(gaps * SAME_STEP < spans, short, spans)


def refuse_or_doubt_split(
    spans: Ints, step: int, are_all: bool, report: Report
) -> None:
    """Amounts over `spans` that do not fit the step are not shared out by a guess."""
    message = (
        f"amounts for {describe_step(spans[0], numbered=True)} cannot be shared among "
        f"intervals of {describe_step(step, numbered=True)}"
        f"{'' if are_all else ', so those are missing'}. Give {_longer_step(spans)}."
    )
    if are_all:
        raise DataError(message)
    report.warn(message, code="step_changed")


def _longer_step(spans: Ints) -> str:
    """The option for the shortest step that holds each of `spans` whole."""
    seconds = int(np.lcm.reduce(np.unique(spans)[:3]))
    if DAY % seconds:
        return f"no {option('step')}, or {option('aggregate', 'mean')}"
    return f"{option('step', spell_step(seconds))}"


def _of_events(
    intervals: Intervals, line: Timeline, how: str, report: Report
) -> Floats:
    """An interval with no events has a count and a sum of 0, and no mean."""
    cells = intervals.holding(line.instants, line.offsets)
    counts = np.bincount(cells, minlength=len(intervals)).astype(float)
    sums = counts if how == "count" else np.bincount(cells, line.values, len(intervals))
    if how == "mean":
        return np.asarray(sums / np.where(counts > 0, counts, np.nan))
    # The events that the other days have at each time of day.
    first, stop = cells.min(), cells.max() + 1
    times = intervals.wall % DAY // intervals.step
    seen = np.bincount(times[first:stop], minlength=times.max() + 1)
    totals = np.bincount(times, counts)
    usual = (totals / np.where(seen > 0, seen, np.nan))[times]
    results = sums.copy()
    early, late = line.wall[[0, -1]] % intervals.step / intervals.step
    ends = (slice(first), first, early), (slice(stop, None), stop - 1, 1 - late)
    for outside, edge, unseen in ends:
        if not usual[outside].sum() < _FEW_EVENTS:  # the log had not begun, or goes on
            results[outside] = np.nan
            if unseen * usual[edge] >= 2 * _FEW_EVENTS:  # and so in that interval too
                results[edge] = np.nan
    report.notes.append(
        f"{counted(np.count_nonzero(~np.isnan(results) & (counts == 0)), 'interval')} "
        "with no events got 0."
    )
    _doubt_silence(intervals, np.flatnonzero(counts), usual, report)
    return results


def _doubt_silence(
    intervals: Intervals, held: Ints, usual: Floats, report: Report
) -> None:
    """Warn of days with no events, unless such breaks come every week."""
    gaps = np.diff(held) * intervals.step
    if not len(gaps) or gaps.max() <= DAY:
        return
    at = int(np.argmax(gaps))
    weeks = (held[-1] - held[0]) * intervals.step / (7 * DAY)
    is_weekly = np.count_nonzero(gaps > gaps[at] / 2) >= max(2, weeks / 2)
    if not is_weekly and usual[held[at] + 1 : held[at + 1]].sum() >= _MANY_EVENTS:
        before, after = map(show_time, intervals.wall[held[at : at + 2]])
        report.warn(
            f"there are no events between {before} and {after}, so those intervals "
            "got 0. If a part of the log is absent, add it.",
            code="gap",
        )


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


def _held_means(intervals: Intervals, record: Stamps, values: Floats) -> Floats:
    """Means over time, where each value holds until the next row.

    A missing value ends the hold. An interval that the rows do not span is missing.
    """
    line = Timeline.of(record, np.arange(len(values), dtype=float))
    if is_newest_first(record.wall):  # of two rows in one second, the later holds
        order = np.lexsort((-line.rows, line.instants))
        line = replace(line, rows=line.rows[order])
    gaps = np.diff(line.instants)
    is_steady = line.steps is not None and np.mean(gaps == line.steps) > 0.99
    times = np.append(line.instants, line.instants[-1] + is_steady * gaps[-1])
    edges = intervals.edges
    # The pieces of time in which neither the value nor the interval changes.
    cuts = np.union1d(times, edges).clip(edges[0], edges[-1])
    rows = (np.searchsorted(times, cuts[:-1], "right") - 1).clip(0, len(gaps))
    cells = (np.searchsorted(edges, cuts[:-1], "right") - 1).clip(max=len(edges) - 2)
    held = values[line.rows[rows]]
    weights = np.diff(cuts) * ~np.isnan(held)
    means = _weighted_means(cells, np.nan_to_num(held), weights, len(intervals))
    means[(edges[:-1] < times[0]) | (edges[1:] > times[-1])] = np.nan
    return means


def _weighted_means(cells: Ints, values: Floats, weights: Any, count: int) -> Floats:
    totals = np.bincount(cells, weights, count)
    sums = np.bincount(cells, weights * values, count)
    return np.asarray(sums / np.where(totals > 0, totals, np.nan))


def doubt_plain_means(
    intervals: Intervals, means: Floats, record: Stamps, values: Floats, report: Report
) -> None:
    """Warn if the rows crowd where the values are high, or where they are low."""
    if len(distinct(np.diff(record.wall))) <= 2:
        return
    held = _held_means(intervals, record, values)
    both = ~np.isnan(means + held)
    if np.count_nonzero(both) < _FEWEST_MEANS:
        return
    plain, over_time = means[both].mean(), held[both].mean()
    by_chance = 4 / np.sqrt(np.count_nonzero(both))
    least = max(by_chance, _LEAST_BIAS) * np.nanstd(values) + 1e-9 * abs(plain)
    if abs(plain - over_time) > least:
        report.warn(
            f"the rows come at uneven times. Their mean is {plain:.4g}, but it would "
            f"be {over_time:.4g} if each value held until the next row. For a log "
            f"that records only changes, give {option('aggregate', 'hold')}. "
            f"Otherwise give {option('aggregate', 'mean')}.",
            code="uneven_stamps",
        )


def interpolate(
    starts: Ints, step: int, times: Ints, values: Floats, ending: bool, limits: Any
) -> Floats:
    """A value for each interval: the mean of several readings, or else interpolated.

    No interval draws on a reading from its time in `limits` or later. An outage is
    left as NaN, and a reading with no next one stands for one step.
    """
    cells = np.searchsorted(starts, times - ending, "right") - 1
    inside = (cells >= 0) & (times - ending - starts[cells] < step)
    counts = np.bincount(cells[inside], minlength=len(starts))
    means: Floats = average_into((1, len(starts)), cells[inside], values[inside])[0]
    if not len(times):
        return means
    stamps = starts + step * ending
    before = np.maximum(np.searchsorted(times, stamps, "right") - 1, 0)
    gaps, usual = np.diff(times), usual_step(times)
    regular = are_steps(gaps, usual)
    has_next = np.append(regular, False)[before]
    has_next &= times.take(before + 1, mode="clip") - ending < limits
    lasts = np.append(usual, np.where(regular, gaps, usual))[before]
    since = stamps - times[before]
    held = np.where(since < lasts, values[before], np.nan)
    between = np.where(has_next, np.interp(stamps, times, values), held)
    is_mean = (counts > 1) | (since < 0) | np.isnan(between)
    return np.asarray(np.where(is_mean, means, between))
