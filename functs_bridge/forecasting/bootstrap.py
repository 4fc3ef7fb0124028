"""Drawing whole past error curves, as the errors of simulated paths."""

import numpy as np

from ..errors import DataError
from ..utils.arrays import Bools, Floats, Ints
from ..utils.quadrature import bridge_gaps
from .volatility import standardise

_FEWEST_ERRORS = 10
_FARTHEST = 8.0  # times gamma


def usable_rows(errors: Floats, n_curves: int) -> Bools:
    """The origins whose errors cover at least half as many points as the fullest's."""
    known = np.count_nonzero(~np.isnan(errors), axis=1)
    usable: Bools = 2 * known >= known.max(initial=1)
    if usable.sum() < _FEWEST_ERRORS:
        raise DataError(
            f"paths are drawn from at least {_FEWEST_ERRORS} past forecast errors, and "
            f"these {n_curves} curves give {usable.sum()}. Give a longer history, or "
            "choose a smaller model."
        )
    return usable


def draw_rows(count: int, n_paths: int, h: int, random: np.random.Generator) -> Ints:
    """Which of `count` errors each path takes at each step, (h, n_paths).

    This is the stationary bootstrap of Politis and Romano (1994). A path mostly takes
    the error that came next in the history, which keeps any dependence that the rule
    has missed. The first step takes all errors equally often, as nearly as can be.
    """
    rows = np.empty((h, n_paths), dtype=np.intp)
    rows[0] = random.permutation(np.resize(random.permutation(count), n_paths))
    for step in range(1, h):
        rows[step] = (rows[step - 1] + 1) % count
        jumps = random.random(n_paths) < count**-0.5
        rows[step, jumps] = random.integers(count, size=jumps.sum())
    return rows


def present_errors(errors: Floats, grid: Floats, step: int) -> Floats:
    """Past errors with no gaps, centred, at the size to expect `step` steps ahead."""
    scaled = standardise(errors, grid, step)
    standard = bridge_gaps(scaled.errors, grid)
    standard = standard - np.clip(standard, -_FARTHEST, _FARTHEST).mean(axis=0)
    # An error where there had been none is huge beside its gamma, and must not grow.
    largest = np.fmax(np.fmax.reduce(np.abs(errors)), _FARTHEST * scaled.gamma)
    return np.clip(standard * scaled.gamma, -largest, largest)
