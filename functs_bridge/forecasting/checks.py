"""Whether a forecast's bands can be made, and whether they make sense."""

import numpy as np

from ..errors import DataError, warn
from ..utils.arrays import Floats
from ..utils.choices import Band
from ..utils.limits import MAX_RESULT
from .bands import errors_needed
from .estimate import Estimate
from .prediction import MOST_ERRORS, first_origin

_FAR_OUT = 3  # times the widest range of the history at any point


def require_room(what: str, size: int, levels: tuple[float, ...]) -> None:
    """Raise unless `size` forecast values and their bands' edges are within limits."""
    total = size * (1 + 2 * len(levels))
    if total > MAX_RESULT:
        raise DataError(
            f"{what} would hold {total:,} values, past the limit of {MAX_RESULT:,}. "
            "Ask for fewer curves, levels or points."
        )


def require_errors(
    estimate: Estimate, level: float, h: int, have: int, missing: int
) -> None:
    """Raise unless `have` past errors can set a band at `level`, `h` steps ahead.

    `missing` curves at the end of the history add to the steps.
    """

    def origins(count: int) -> int:
        return count - first_origin(estimate, count) - missing - h + 1

    count, wanted = len(estimate.curves), errors_needed(level)
    if have >= wanted:
        return
    if wanted > MOST_ERRORS:
        raise DataError(
            f"a {level:g}% band needs {wanted} past errors, and bands draw on the "
            f"latest {MOST_ERRORS}. Lower the level."
        )
    lost = max(origins(count) - have, 0)  # to gaps further back
    needed = count + 1
    while origins(needed) < wanted + lost:
        needed += 1
    gap = f"The last {missing} curve(s) are missing, and count as steps. " * (
        missing > 0
    )
    raise DataError(
        f"a {level:g}% band {h} step(s) ahead needs at least {needed} curves, got "
        f"{count}: it is set by {wanted} past forecast errors, and there are {have}. "
        f"{gap}Lower the level or the horizon, or give a longer history."
    )


def warn_if_far_out(estimate: Estimate, bounds: Floats, band: Band) -> None:
    """Warn of bands that run away from the history, as only later steps can.

    `bounds` are (levels, 2, h, points), on the data's scale.
    """
    if not len(bounds) or bounds.shape[2] == 1:
        return
    low, high = estimate.readings.min(axis=0), estimate.readings.max(axis=0)
    room = _FAR_OUT * (high - low).max()
    limits = np.array([low.min() - room, high.max() + room])
    floor, ceiling = estimate.preparation.back(limits)
    lower, upper = bounds[-1]
    far = (lower.min(axis=1) < floor) | (upper.max(axis=1) > ceiling)
    if np.allclose(low, high, rtol=1e-9, atol=0) or not far.any():
        return
    cure = "Lower the horizon, or choose a smaller model."
    if band == "paper":
        cure = (
            "band='paper' follows early estimates of the model even where they "
            "explode. Use the default band, or lower the horizon."
        )
    warn(
        f"from {np.argmax(far) + 1} step(s) ahead the band runs far outside anything "
        f"in the history, and says little. {cure}"
    )
