"""Placing new curves in time: on a history's grid, among its labels, in its zone.

The limits here are judgements. Each tells a likely slip in the data, such as a mistyped
date, from what real records do.
"""

import numpy as np
import pandas as pd

from ..curves import Curves, labels, next_labels, replaced, widened
from ..errors import DataError, option, warn
from ..timing.clock import PERIOD_DAYS, Clock
from ..utils.arrays import Bools, Floats, Ints
from ..utils.limits import MAX_HORIZON

# Rows with no labels
_CANDIDATES = 4  # places tried for each end of their overlap with the history
_RECENT = 200  # curves that show how often readings agree by chance
_ROUNDING = 1e-3  # of the readings' standard deviation, within which two agree
# The history is there again, in other units, if over this many changes from curve to
# curve have this correlation.
_FEWEST_MOVES, _ALIKE = 10, 0.9

# Dates that lie far ahead
_FEW = 2  # so few curves or readings after a gap may owe their place to a typing error
# The most curves that may be skipped before those few. A wrong month moves a day
# further than a holiday does, and a wrong year moves a month further than 8 steps.
_MOST_DAYS, _MOST_STEPS = 14, 8
# Stamped curves repeat their date in every reading, so a longer outage is believed.
_MOST_STAMPED = 60
_WRONG_YEAR = 250  # days, or business days


def on_grid(old: Curves, new: Curves, numbered_columns: bool) -> Curves:
    """`new` on the grid of `old`.

    With `numbered_columns`, the points 0, 1, 2, ... may be mere column numbers.
    """
    saved, given = old._clock, new._clock
    if saved and given and saved.period == given.period:
        _check_stamps(saved, given)
        new = widened(new, old.grid)
    points = len(old.grid)
    accepted = [old.grid, np.linspace(0, 1, points)]
    if numbered_columns:
        accepted.append(np.arange(float(points)))
    slack = 1e-6 * min(np.diff(old.grid).min(), np.diff(new.grid).min())
    if len(new.grid) != points or all(
        np.abs(new.grid - grid).max() > slack for grid in accepted
    ):
        raise DataError(
            f"the new curves have {len(new.grid)} points from {new.grid[0]:g} to "
            f"{new.grid[-1]:g}, but the model was fitted on {points} from "
            f"{old.grid[0]:g} to {old.grid[-1]:g}. Give them on the same grid."
        )
    return replaced(new, grid=old.grid)


def _check_stamps(old: Clock, new: Clock) -> None:
    if old.stamps != new.stamps:
        raise DataError(
            f"the model's stamps mark the {old.stamps} of each interval, but the new "
            f"ones were read as the {new.stamps}. Read them with "
            f"{option('stamps', old.stamps)}."
        )


def labelled_by_readings(
    old: Curves, new: Curves, resent: bool, revise: bool
) -> Curves:
    """Label rows by the place in or after `old` that their readings show.

    `resent` and `revise` are as in `update.join`.
    """
    start = _overlap_start(old.values, new.values, resent)
    if start is None and (resent or revise) and _move_together(old.values, new.values):
        start = 0
    elif start is None:
        start = len(old)
        _doubt_continuation(old, new)
    elif start < 0:
        start, new = 0, new[-start:]
    index, stop = old.index, start + len(new)
    if stop > len(old):
        index = labels.joined(index, next_labels(old, stop - len(old)))
    return replaced(new, index=index[start:stop])


def _overlap_start(history: Floats, rows: Floats, resent: bool) -> int | None:
    """The row of `history` at which `rows` start, or None if they all follow it.

    The start is negative if `rows` reach back further than the history. An overlap
    counts if more of its readings agree than neighbouring curves' ever do, so it may
    hold corrections.
    """
    count = len(history)
    if len(rows) >= count and _equal(history, rows[:count]):
        return 0
    slack, recent, shares = tolerance(history), history[-_RECENT:], {}
    by_chance = np.sort(_share_equal(recent[1:], recent[:-1], slack, axis=1))
    for start in _candidates(history, rows, slack):
        saved = history[max(start, 0) : start + len(rows)]
        given = rows[max(-start, 0) : count - start]
        share = float(_share_equal(saved, given, slack, axis=None))
        # Halfway from the most alike pairs of neighbours to full agreement.
        if count > 1 and share > (1 + by_chance[-len(saved) :].mean()) / 2:
            shares[start] = share
    best = [start for start, share in shares.items() if share == max(shares.values())]
    # A lone row may equal an earlier one and still be new.
    if len(best) == 1 and (len(rows) > 1 or (resent and best[0] == count - 1)):
        return best[0]
    if resent:
        copies = [at for at, row in enumerate(rows) if _equal(row, history[-1])]
        return count - 1 - copies[-1] if copies else None
    return None


def _candidates(history: Floats, rows: Floats, slack: float) -> set[int]:
    """Starts that match the first new curve, or an end of the history."""
    old, new = (np.flatnonzero(comparable(x, x).any(axis=1)) for x in (history, rows))
    starts = {0, len(history) - 1}
    if len(old) and len(new):
        starts.update(_most_alike(history, rows[new[0]], slack) - new[0])
        for end in old[[0, -1]]:
            starts.update(end - _most_alike(rows, history[end], slack))
    return {int(start) for start in starts if -len(rows) < start < len(history)}


def _most_alike(table: Floats, row: Floats, slack: float) -> Ints:
    agreeing = ((np.abs(table - row) <= slack) & (row != 0)).sum(axis=1)
    return np.argsort(agreeing, kind="stable")[-_CANDIDATES:]


def _share_equal(one: Floats, other: Floats, slack: float, axis: int | None) -> Floats:
    counted = comparable(one, other)
    agree = counted & (np.abs(one - other) <= slack)
    shares: Floats = agree.sum(axis=axis) / np.maximum(counted.sum(axis=axis), 1)
    return shares


def _move_together(history: Floats, rows: Floats) -> bool:
    """Whether `rows` start with all of `history` again, in other readings or units."""
    if not _FEWEST_MOVES < len(history) <= len(rows):
        return False
    one, other = np.diff(history, axis=0), np.diff(rows[: len(history)], axis=0)
    both = ~np.isnan(one + other)
    one, other = one[both], other[both]
    return bool(one @ other > _ALIKE * np.linalg.norm(one) * np.linalg.norm(other))


def _equal(one: Floats, other: Floats) -> bool:
    return bool(np.array_equal(one, other, equal_nan=True))


def tolerance(history: Floats) -> float:
    """The difference between two readings that rounding may explain."""
    recent = history[-_RECENT:]
    read = recent[~np.isnan(recent)]
    return _ROUNDING * float(read.std()) if len(read) else 0.0


def comparable(one: Floats, other: Floats) -> Bools:
    """Where both have a reading, but for shared zeros such as solar power at night."""
    found: Bools = ~np.isnan(one + other) & ((one != 0) | (other != 0))
    return found


def _doubt_continuation(old: Curves, new: Curves) -> None:
    if np.array_equal(new.values, old.values[-1:], equal_nan=True):
        warn(
            "the new curve has no label and equals the last one. It is appended as the "
            "next. If it is the same curve again, leave it out or label it.",
            code="unlabelled_update",
        )
    elif len(new) >= len(old):
        warn(
            f"the {len(new)} new curves have no labels and repeat none of the model's "
            f"{len(old)}, so all are appended. If they are another series or a "
            "revised history, fit the model anew.",
            code="unlabelled_update",
        )


def labelled_alike(old: Curves, new: Curves) -> Curves:
    """`new`, once its labels are known to be of the same kind as those of `old`."""
    if _kind(old.index) != _kind(new.index):
        raise DataError(
            f"the new curves start at {labels.show(new.index[0])}, but the fit already "
            f"runs to {labels.show(old.index[-1])}. Give both the same kind of label, "
            "with a time zone in both or in neither."
        )
    if isinstance(old.index, pd.DatetimeIndex) and old.index.tz is not None:
        return replaced(new, index=new.index.tz_convert(old.index.tz))
    return new


def _kind(index: pd.Index) -> object:
    if isinstance(index, pd.DatetimeIndex):
        return "dates", index.tz is None
    if isinstance(index, (pd.PeriodIndex, pd.TimedeltaIndex)):
        return type(index).__name__, getattr(index.dtype, "freq", None)
    return "numbers" if labels.is_ordered(index) else "text"


def without_closed_days(old: Curves, new: Curves) -> Curves:
    """`new` less the blank days that `old` has no curves for, such as weekends."""
    days = labels.days_of_week(new.index)
    clock = old._clock
    if clock is None or days is None:
        return new
    closed = np.array([day == "0" for day in clock.weekmask])[days]
    dropped = closed & np.isnan(new.values).all(axis=1)
    if dropped.all() or not dropped.any():
        return new
    return replaced(new, values=new.values[~dropped], index=new.index[~dropped])


def newest_clock(old: Curves, new: Curves) -> Clock | None:
    """The clock of `old`, with the offset from UTC of the newer curves `new`."""
    if old._clock is None or new._clock is None:
        return old._clock
    return old._clock.followed_by(new._clock, new.index, new.grid)


def merged_labels(old: Curves, new: Curves) -> pd.Index:
    """The labels of both, oldest first, with the periods that a stamped record skips.

    Curves from before the start of `old` are left out.
    """
    if not labels.is_ordered(old.index):
        return labels.joined(old.index, _unseen_text(old.index, new.index))
    if new.index[-1] < old.index[0]:
        raise DataError(
            f"the new curves end at {labels.show(new.index[-1])}, before the model's "
            f"first, {labels.show(old.index[0])}. Check the dates, or fit it anew."
        )
    index, later = old.index, new.index[new.index > old.index[-1]]
    if len(later):
        if old._clock is not None:
            later = later.union(_periods_before(old, later[-1])).rename(index.name)
        index = labels.joined(index, later)
    late = new.index[(new.index > index[0]) & ~new.index.isin(index)]
    return _inserted(index, late) if len(late) else index


def _unseen_text(old: pd.Index, new: pd.Index) -> pd.Index:
    """Text has no order of its own, so only what follows the overlap is new."""
    shared = np.flatnonzero(new.isin(old))
    if not len(shared):
        return new
    unseen = new[shared[-1] + 1 :]
    unplaced = new[shared[0] : shared[-1]].difference(old, sort=False)
    if len(unplaced) or (len(unseen) and new[shared[-1]] != old[-1]):
        raise DataError(
            f"the new label {labels.show([*unplaced, *unseen][0])} stands among curves "
            f"that the model has, which run to {labels.show(old[-1])}. Put new curves "
            "after that one, or label all with dates or numbers."
        )
    return unseen


def _periods_before(old: Curves, label: pd.Timestamp) -> pd.Index:
    clock = old._clock
    assert clock is not None
    count = (label.date() - old.index[-1].date()).days // PERIOD_DAYS[clock.period]
    if count > MAX_HORIZON:
        raise _stray(label, old.index[-1])
    periods = next_labels(old, count + 1)
    return periods[periods < label]


def _inserted(index: pd.Index, late: pd.Index) -> pd.Index:
    """`index` with late curves in their gaps."""
    merged = index.append(late.rename(index.name)).sort_values()
    steps, is_late = _steps(merged), merged.isin(late)
    usual = np.median(steps[~(is_late[1:] | is_late[:-1])].tolist() or np.inf)
    crowded = (is_late[1:] | is_late[:-1]) & (steps < 0.75 * usual)
    if crowded.any():
        pair = merged[int(np.argmax(crowded)) :][:2]
        raise DataError(
            "the new curves fall between the model's, where none is missing: "
            f"{labels.show(pair[0])} would be followed by {labels.show(pair[1])}. "
            "Label them in the same way and at the same step."
        )
    return merged


def _steps(index: pd.Index) -> Floats:
    numbers = index.to_numpy() if index.dtype.kind in "iuf" else index.asi8
    steps: Floats = np.diff(numbers).astype(float)
    return steps


def refuse_strays(curves: Curves, first_new: int, daily: bool) -> None:
    """Refuse a date far ahead: every later forecast would start from it."""
    if first_new >= len(curves) or not labels.is_ordered(curves.index):
        return
    readings = np.count_nonzero(~np.isnan(curves.values[first_new:]), axis=1)
    rows = first_new + np.flatnonzero(readings)
    for place, (before, row) in enumerate(zip([first_new - 1, *rows], rows)):
        few = len(rows) - place <= _FEW
        if curves._clock is None:
            far = few and _skips(curves, before, row, daily)
        else:
            lone = few and readings[row - first_new :].sum() <= _FEW < len(curves.grid)
            most = _MOST_STAMPED if few else np.clip(before, _MOST_STAMPED, _WRONG_YEAR)
            far = row - before - 1 > (0 if lone else most)
        if far:
            raise _stray(curves.index[row], curves.index[before])


def _skips(curves: Curves, before: int, row: int, daily: bool) -> bool:
    """Whether the labels jump further than a break does, or than they ever have."""
    steps = _steps(curves.index[: row + 1])
    if steps[before:].sum() <= 1.5 * steps[:before].max():
        return False
    most = _MOST_DAYS if daily else _MOST_STEPS
    return bool(curves.index[row] > next_labels(curves[: before + 1], most + 1)[-1])


def _stray(label: object, before: object) -> DataError:
    return DataError(
        f"the new readings at {labels.show(label)} lie far past those before them, at "
        f"{labels.show(before)}. Correct that date. If the gap is real, give more of "
        "the curves in it or after it, or fit the model anew."
    )
