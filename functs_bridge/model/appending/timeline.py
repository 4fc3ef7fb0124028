"""The labels of a history once new curves are in it, and the dates that are refused."""

import numpy as np
import pandas as pd

from ...curves import Curves, blank_ends, clock_of, labels, next_labels
from ...curves.clock import PERIOD_DAYS
from ...errors import DataError, warn
from ...utils.arrays import Bools, Floats
from ...utils.limits import MAX_HORIZON

_FEW = 2  # so few curves or readings after a gap may owe their place to a typing error
# The most curves that may be skipped before those few. A wrong month moves a day
# further than a holiday does, and a wrong year moves a month further than 8 steps.
_MOST_DAYS, _MOST_STEPS = 14, 8
# Stamped curves repeat their date in every reading, so a longer outage is believed.
_MOST_STAMPED = 60
_WRONG_YEAR = 250  # days, or business days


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
        if clock_of(old) is not None:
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
    clock = clock_of(old)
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
        if clock_of(curves) is None:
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


def warn_of_blanks(index: pd.Index, given: Bools) -> None:
    """Name the new curves that have no reading; `given` marks those that had rows."""
    if not given.all():
        warn(
            f"the new curves skip {labels.show_some(index[~given])}. What is missing "
            "there is filled in, until its readings come."
        )
    if given.any():
        warn(
            f"the new curves have no reading for {labels.show_some(index[given])}. "
            "They are filled in, until their readings come."
        )


def warn_of_blank_ends(new: Curves) -> None:
    """Warn if a reader dropped a curve's worth of blank rows."""
    count, noun = blank_ends(new)
    if count >= (len(new.grid) if noun == "row" else 1):
        warn(
            f"the new data has {count:,} {noun}(s) with no reading at its ends, and "
            f"readings only from {labels.show(new.index[0])} to "
            f"{labels.show(new.index[-1])}. Check that they still come in."
        )
