"""A meter's register: its running total, and the use in each interval that it gives.

The use is missing where the total falls or leaps, with a warning, and so it is around a
total that drops out and comes back. With stamps="start", a total counts to the end of
the interval that its stamp starts.
"""

from dataclasses import replace

import numpy as np

from ..errors import DataError, option
from ..utils.arrays import Bools, Floats, Ints
from ..utils.limits import check_size
from ..utils.report import Place, Report
from ..utils.text import counted
from .calendar_text import describe_step, show_time
from .days import DAY
from .resampling import Intervals, refuse_or_doubt_split
from .stamps import Stamps
from .steps import SAME_STEP, SLACK, Timeline, find_phase, uneven_spacing

# A column that falls at more than this share of its changes is no running total. A
# judgement: noise falls at half of them, and a total that restarts daily at far fewer.
_MOST_FALLS = 0.3
# A rise of this many times the 95% quantile of the rises is another meter's total. A
# judgement: well beyond a cloudburst in a rain gauge, or a car that charges at a house.
_LEAP = 50


def use_since_last(line: Timeline, place: Place, report: Report) -> Timeline:
    """The rise since one step before each later reading. NaN after an outage."""
    line = line.merged()
    # Months differ in length, by less than this.
    if line.steps is None or np.ptp(line.steps) > SLACK / 2 * line.steps.max():
        seen, _ = uneven_spacing(line.wall) or ("the step is not regular", "")
        raise DataError(
            f"{seen}, so the running total's rises would be for unlike times. Give "
            f"{option('step')} as well, such as {option('step', '1h')}."
        )
    step = int(line.steps[0])
    faults = _count_faults(line, place, report)
    kept = _on_time(line, step)
    rises = _rises(line.values[kept])
    rises[np.diff(faults[kept]) > 0] = np.nan
    is_long = np.diff(line.instants[kept]) >= SAME_STEP * step
    stood_still = is_long & (rises == 0) & (step <= DAY)
    rises[is_long & ~stood_still] = np.nan
    _note(line, np.count_nonzero(is_long & ~stood_still), report)
    # Between two equal totals nothing was used, so each absent step gets a row of 0.
    steps = np.rint(np.diff(line.instants[kept]) / step).astype(np.intp)
    counts = np.where(stood_still, steps, 1)
    check_size(counts.sum() * step // DAY, DAY // step)
    ends = kept[1:].repeat(counts)
    earlier = np.cumsum(counts).repeat(counts) - 1 - np.arange(counts.sum())
    instants, offsets = line.instants[ends] - step * earlier, line.offsets[ends]
    return Timeline(line.rows[ends], instants, offsets, rises.repeat(counts), None)


def _on_time(line: Timeline, step: int) -> Ints:
    """The readings nearest to each regular time, without any that lie between."""
    if DAY % step or not (np.diff(line.instants) * SAME_STEP < step).any():
        return np.arange(len(line.rows))
    misses = (line.wall - find_phase(line.wall, step) + step // 2) % step - step // 2
    order = np.lexsort((np.abs(misses), line.instants - misses))
    nearest = order[np.unique((line.instants - misses)[order], return_index=True)[1]]
    return np.asarray(nearest[np.abs(misses[nearest]) <= SLACK * step])


def use_in_intervals(
    record: Stamps,
    line: Timeline,
    step: int,
    ending: bool,
    place: Place,
    report: Report,
) -> tuple[Intervals, Floats]:
    """The rise over each interval of `step`, from the totals at its two edges."""
    line = line.merged()
    faults = _count_faults(line, place, report)
    if line.steps is not None and not ending:
        spans = np.pad(line.steps, (0, 1), "edge")
        line = replace(line, instants=line.instants + spans)
    if line.steps is not None and (is_long := line.steps > step).any():
        refuse_or_doubt_split(line.steps[is_long], step, bool(is_long.all()), report)
    days = np.array([line.wall.min(), max(line.wall.max(), record.wall.max()) - 1])
    intervals = Intervals.covering(days, line, step, record.zone)
    places = _places_of(intervals, line)
    totals = np.interp(places, np.arange(len(line.rows)), line.values)
    known = np.nan_to_num(places)
    since = np.floor(known[:-1]).astype(np.intp)
    until = np.ceil(known[1:]).astype(np.intp)
    use = np.where(faults[until] > faults[since], np.nan, _rises(totals))
    _note(line, 0, report)
    if between := np.count_nonzero(known % 1):
        report.notes.append(
            f"Interpolated the total at {counted(between, 'edge')} of the intervals of "
            f"{describe_step(step, numbered=True)}."
        )
    return intervals, use


def _places_of(intervals: Intervals, line: Timeline) -> Floats:
    """Where each edge lies among the readings: 2.5 is halfway from one to the next.

    It is NaN in an outage, unless the total stood still.
    """
    times, edges = line.instants, intervals.edges
    gap = (np.searchsorted(times, edges) - 1).clip(0, len(times) - 2)
    length = times[gap + 1] - times[gap]
    share = (edges - times[gap]) / length
    if line.steps is None:
        slack, is_short = 0.0, length <= intervals.step
    else:
        step = line.steps[gap]
        slack = SLACK * step.clip(max=intervals.step)
        is_short = (length < SAME_STEP * step) & (step <= intervals.step)
    is_short |= line.values[gap + 1] == line.values[gap]
    nearest = gap + (share > 0.5)
    between = np.where(is_short & (share >= 0) & (share <= 1), gap + share, np.nan)
    return np.where(np.abs(times[nearest] - edges) <= slack, nearest, between)


def _rises(totals: Floats) -> Floats:
    """The differences, without the noise in a large total's last digits."""
    largest = np.fmax.reduce(np.abs(totals), initial=1.0)
    return np.round(np.diff(totals), 15 - int(np.ceil(np.log10(largest))))


def _count_faults(line: Timeline, place: Place, report: Report) -> Ints:
    """The number of resets, replaced meters and dropouts up to each reading."""
    rises = _rises(line.values)
    falls = rises < 0
    if np.count_nonzero(falls) > max(2, _MOST_FALLS * np.count_nonzero(rises)):
        raise DataError(
            f"the readings fall {np.count_nonzero(falls):,} times in {len(rises):,} "
            f"steps, first on {place(line.rows[np.argmax(falls) + 1])}, so they are no "
            f"running total. Leave out {option('difference')}, or give "
            f"{option('value')} the column of the total."
        )
    faulty = falls | _leaps(line, rises)
    if faulty.any():
        at = np.flatnonzero(faulty)
        first, others = at[0], [show_time(x) for x in line.wall[at[1:4] + 1]]
        more = f" So is that in {len(at) - 1:,} more: {', '.join(others)}"
        report.warn(
            f"the running total goes from {line.values[first]:.10g} to "
            f"{line.values[first + 1]:.10g} at {show_time(line.wall[first + 1])}, on "
            f"{place(line.rows[first + 1])}, as when a meter is reset or replaced. The "
            "use in that interval is missing."
            + (f"{more}{', ...' if len(at) > 4 else '.'}" if others else ""),
            code="register_jump",
        )
    return np.append(0, np.cumsum(faulty))


def _leaps(line: Timeline, rises: Floats) -> Bools:
    """The rises that lead to another meter's total, or to or from a false one."""
    gaps = np.diff(line.instants)
    rates = rises / np.maximum(gaps / np.median(gaps), 1)
    if not (rates > 0).any():
        return np.zeros(len(rises), dtype=bool)
    usual = np.quantile(rates[rates > 0], 0.95, method="lower")
    leaps: Bools = rates > _LEAP * usual
    # A total that was shown too low comes back in one step. That of a day does not.
    changes = np.flatnonzero(rises)
    fall, back = changes[:-1], changes[1:]
    is_back = (rises[fall] < 0) & (rises[back] >= -rises[fall])
    is_back &= leaps[back] | (back == fall + 1)
    for start, last in zip(fall[is_back], back[is_back]):
        leaps[start : last + 1] = True
    # Likewise, one that was shown too high falls at once.
    leaps[:-1] |= (rises[1:] < 0) & (rises[:-1] >= -rises[1:]) & (line.values[2:] > 0)
    return leaps


def _note(line: Timeline, outages: int, report: Report) -> None:
    lost = f" That in {counted(outages, 'outage')} is missing." if outages else ""
    report.notes.append(
        "Took the use in each interval from a running total, which goes from "
        f"{line.values[0]:.10g} to {line.values[-1]:.10g}.{lost}"
    )
