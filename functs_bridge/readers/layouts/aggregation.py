"""Bringing a record to the step that the user asks for, by mean, sum or count.

A reading that is longer than the step is repeated for a mean, and is missing for a sum,
with a warning either way. Rows that stand twice count once in a sum.

Before a log's first event and after its last, the day gets 0 if the other days have
hardly any events at those times. Otherwise those intervals are missing. Over a day
without events gets a warning, unless the log is sparse or has such a break most weeks.
Events need a named zone to tell the two runs of a repeated hour apart.
"""

import re
from dataclasses import dataclass, replace

import numpy as np

from ...errors import DataError
from ...timing.calendar_text import spell_step
from ...timing.days import DAY, HOUR
from ...timing.zones import zone_offsets
from ...utils.arrays import Floats, Ints
from ...utils.limits import check_size
from ...utils.text import counted
from ..report import Report
from ..table import texts_of
from ..time_zones import closing_old_time
from ..values.stamps import Stamps
from .resampling import SLACK, describe_step, show_time
from .spacing import SAME_STEP, Timeline

# The second half of a second, in a time of day or in Unix time of any unit.
_LATE = re.compile(r":59[.,][5-9]|^\d{9}9(\.[5-9]|[5-9]\d\d(\d{3})*(\.\d*)?$)")
# A log's first and last day have no events outside its ends, if the other days have
# fewer than this at those times. Three or more would all fail to come once in 20 days.
_FEW_EVENTS = 3
# A silence is suspect if the log would have had this many events in it. A judgement:
# far beyond chance, even for events that come in bursts.
_MANY_EVENTS = 50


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
            before = np.searchsorted(np.maximum.accumulate(line.wall), starts) - 1
            edges = np.maximum.accumulate(starts - line.offsets[before.clip(0)])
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


def not_rounded_past(stamps: Stamps, step: int) -> Stamps:
    """`stamps`, where an event at 09:59:59.7 is back in the interval that it was in.

    Stamps are rounded to the second, which suits a logger that aims at round times.
    """
    rows = np.flatnonzero(stamps.valid & (stamps.wall % step == 0))
    if len(rows) > len(stamps.wall) / 5:
        return stamps
    wall = stamps.wall.copy()
    for column in stamps.columns:
        cells = texts_of(column.content[rows])
        wall[rows] -= np.array([bool(_LATE.search(x)) for x in cells], dtype=np.intp)
    return replace(stamps, wall=wall)


def aggregated(
    record: Stamps, line: Timeline, step: int, how: str, ending: bool, report: Report
) -> tuple[Intervals, Floats]:
    """The mean, sum or count in each interval. `ending` stamps close their own."""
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
    weights = lengths / lengths.min()
    totals = np.bincount(cells, weights, len(intervals))
    sums = np.bincount(cells, weights * values, len(intervals))
    return np.asarray(sums / np.where(totals > 0, totals, np.nan))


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
                "add those rows. Otherwise take aggregate='mean' (--aggregate mean).",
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
        return "no step= (--step), or aggregate='mean' (--aggregate mean)"
    return f"step={spell_step(seconds)!r} (--step {spell_step(seconds)})"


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
