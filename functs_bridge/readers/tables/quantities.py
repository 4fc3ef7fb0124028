"""Telling the points of a curve from columns of unlike quantities, and from flags."""

import numpy as np

from ..values.numerals import parse_numeral
from .table import Column

_MOST_CODES = 4  # different ones in a column of flags
_MOST_COLUMNS = 200  # that are looked at


def _sample(column: Column) -> list[float]:
    numerals = filter(None, map(parse_numeral, column.sample))
    return [next(value for value in x[:2] if value is not None) for x in numerals]


def are_unlike(columns: list[Column]) -> bool:
    """Whether the columns' sizes leap up and down, in a way that no curve's do.

    A leap is between neighbours of which one is nearly always five times the other. A
    steep curve has leaps too, but they turn round once or twice at most.
    """
    samples = [np.abs(_sample(column)) for column in columns[:_MOST_COLUMNS]]
    ranges = [np.quantile(x, [0.1, 0.9]) for x in samples if x.any()]
    if len(ranges) < 4:
        return False
    low, high = np.transpose(ranges)
    leaps = 1 * (low[1:] > 5 * high[:-1]) - 1 * (low[:-1] > 5 * high[1:])
    turns = np.count_nonzero(np.diff(leaps[leaps != 0]))
    return bool(turns >= max(3, len(ranges) / 10))


def flag_columns(columns: list[Column]) -> list[Column]:
    """Every second column of numbers, if those hold a few codes and the rest vary."""
    numeric = [column for column in columns if column.kind == "number"]
    if len(numeric) < 6:
        return []
    coded = np.array([_holds_codes(column) for column in numeric[:_MOST_COLUMNS]])
    for first in (1, 0):
        if coded[first::2].all() and coded[1 - first :: 2].mean() < 0.7:
            return numeric[first::2]
    return []


def _holds_codes(column: Column) -> bool:
    cells = set(column.sample)
    few = len(cells) <= min(_MOST_CODES, len(column.sample) / 2)
    return few and all(value.is_integer() for value in _sample(column))
