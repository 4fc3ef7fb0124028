"""The limits that a forecast and its bands keep to, on the data's scale."""

from typing import Literal, TypeAlias

import numpy as np

from ..errors import DataError, spelled, warn
from ..utils.arguments import is_number
from ..utils.arrays import Floats

Bounds: TypeAlias = tuple[float | None, float | None]
OPEN: Bounds = (None, None)
# A judgement: after a month of days with no negative reading, that counts as a rule.
_FEWEST_CURVES = 30


def as_bounds(given: object) -> Bounds | Literal["auto"] | None:
    """The option `bounds`, checked. An infinite side is an open one."""
    if given is None or (isinstance(given, str) and given == "auto"):
        return None if given is None else "auto"
    sides = list(given) if isinstance(given, (tuple, list, np.ndarray)) else []
    if len(sides) == 2:
        low = None if sides[0] is None or sides[0] == -np.inf else sides[0]
        high = None if sides[1] is None or sides[1] == np.inf else sides[1]
        numbers = all(side is None or is_number(side) for side in (low, high))
        if numbers and (low is None or high is None or low < high):
            return _as_float(low), _as_float(high)
    raise DataError(
        "bounds must be 'auto', None or (low, high) with low under high, and None for "
        f"an open side, as in (0, None). Got {given!r:.60}."
    )


def _as_float(side: float | None) -> float | None:
    return None if side is None else float(side)


def floor_for(values: Floats) -> Bounds:
    """A floor at zero if enough curves have readings and none is negative."""
    lowest = np.fmin.reduce(values, axis=1)
    enough = np.count_nonzero(lowest >= 0) >= _FEWEST_CURVES
    return (0.0, None) if enough and not (lowest < 0).any() else OPEN


def clip(values: Floats, bounds: Bounds) -> Floats:
    """`values` within `bounds`. NaN stays NaN."""
    low, high = bounds
    values = values if low is None else np.maximum(values, low)
    return values if high is None else np.minimum(values, high)


def check_readings(values: Floats, bounds: Bounds) -> None:
    """Warn of readings outside `bounds`, and refuse bounds that most of them pass."""
    read = values[~np.isnan(values)]
    outside = np.count_nonzero(clip(read, bounds) != read)
    if not outside:
        return
    named = spelled(f"bounds={bounds}", f"--bounds ({describe(bounds)})")
    seen = (
        f"{outside:,} of {len(read):,} readings lie outside {named}: they run "
        f"from {read.min():g} to {read.max():g}"
    )
    if 2 * outside > len(read):
        raise DataError(f"{seen}. Give the bounds in the readings' own unit.")
    warn(
        f"{seen}. The forecast stays within the bounds, so check them.",
        code="outside_bounds",
    )


def describe(bounds: Bounds) -> str:
    """The bounds in words."""
    sides = zip(("at least", "at most"), bounds)
    return " and ".join(f"{word} {side:g}" for word, side in sides if side is not None)
