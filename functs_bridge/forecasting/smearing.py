"""The expected value of a forecast that was made under a transform."""

from collections.abc import Callable

import numpy as np

from ..utils.arrays import Floats
from ..utils.quadrature import interpolate

_BLOCK_CELLS = 2_000_000


def smear(
    centre: Floats,
    errors: Floats,
    back: Callable[[Floats], Floats],
    grid: Floats,
    points: Floats | None,
) -> Floats:
    """Duan's smearing estimate, which assumes no distribution for the errors.

    `errors` are (curves, grid). `centre` is on `points`, or for None on the grid.
    """
    if not len(errors):
        return back(centre)
    counts = np.maximum(np.count_nonzero(~np.isnan(errors), axis=0), 1)
    centred = np.nan_to_num(errors - np.nansum(errors, axis=0) / counts)
    total, rows = np.zeros(len(centre)), max(_BLOCK_CELLS // len(centre), 1)
    for at in range(0, len(centred), rows):
        block = centred[at : at + rows]
        if points is not None:
            block = interpolate(block, grid, points)
        total += back(centre + block).sum(axis=0)
    return total / len(centred)
