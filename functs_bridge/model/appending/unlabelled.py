"""Finding where rows with no labels overlap a history, from their readings alone."""

import numpy as np

from ...utils.arrays import Bools, Floats, Ints

_CANDIDATES = 4  # places tried for each end of the overlap
_RECENT = 200  # curves that show how often readings agree by chance
_FEWEST_MOVES, _ALIKE = 10, 0.9  # changes from curve to curve, and their correlation
_ROUNDING = 1e-3  # of the readings' standard deviation


def tolerance(history: Floats) -> float:
    """The difference between two readings that rounding may explain."""
    recent = history[-_RECENT:]
    read = recent[~np.isnan(recent)]
    return _ROUNDING * float(read.std()) if len(read) else 0.0


def comparable(one: Floats, other: Floats) -> Bools:
    """Where both have a reading, but for shared zeros such as solar power at night."""
    found: Bools = ~np.isnan(one + other) & ((one != 0) | (other != 0))
    return found


def overlap_start(history: Floats, rows: Floats, resent: bool) -> int | None:
    """The row of `history` at which `rows` start, or None if they all follow it.

    The start is negative if `rows` reach back further than the history. An overlap
    counts if more of its readings agree than neighbouring curves' ever do, so it may
    hold corrections. `resent` is as in `join`.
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
        if share > (1 + by_chance[-len(saved) :].mean()) / 2:
            shares[start] = share
    best = [start for start, share in shares.items() if share == max(shares.values())]
    if len(best) == 1 and _is_evidence(best[0], count, len(rows), resent):
        return best[0]
    if resent:
        copies = [at for at, row in enumerate(rows) if _equal(row, history[-1])]
        return count - 1 - copies[-1] if copies else None
    return None


def _is_evidence(start: int, count: int, given: int, resent: bool) -> bool:
    """A lone row may equal an earlier one and still be new."""
    return given > 1 or (resent and start == count - 1)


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


def move_together(history: Floats, rows: Floats) -> bool:
    """Whether `rows` start with all of `history` again, in other readings or units."""
    if not _FEWEST_MOVES < len(history) <= len(rows):
        return False
    one, other = np.diff(history, axis=0), np.diff(rows[: len(history)], axis=0)
    both = ~np.isnan(one + other)
    one, other = one[both], other[both]
    return bool(one @ other > _ALIKE * np.linalg.norm(one) * np.linalg.norm(other))


def _equal(one: Floats, other: Floats) -> bool:
    return bool(np.array_equal(one, other, equal_nan=True))
