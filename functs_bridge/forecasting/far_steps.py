"""Errors for the steps far ahead, where the past ones overlap too much to go by.

Forecasts of 20 steps from neighbouring origins share 19 of their shocks, so a short
history may hold only two independent errors. But such an error is the one-step error
plus 19 revisions of the forecast, and a good forecast's revisions are independent. So
adding up revisions from unrelated dates gives as many errors as the first step has.

The constants are judgements, and the grid of `./run bench bands` is their check.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from ..utils.arrays import Floats
from ..utils.quadrature import bridge_gaps
from .issued import Step

# A step keeps its own errors unless they follow each other this closely, and so count
# as fewer independent ones than this.
_HIGH_CORRELATION, _ENOUGH = 0.75, 20
# Its own errors then still limit the variance, to these points of its confidence
# distribution. The range leans to the wide side, where a mistake costs less.
_LOWEST, _HIGHEST = 0.25, 0.95


def build_far_steps(
    steps: Iterable[Step], grid: Floats
) -> Iterator[tuple[Step, float]]:
    """Each step with the errors to go by, and how many of its own are independent."""
    before: Step | None = None
    for step in steps:
        if len(step.errors) < 2:
            yield step, len(step.errors)
            continue
        if before is None:
            errors, count = step.errors, float(len(step.errors))
            summed = bridge_gaps(errors, grid)
        elif step.is_extended:
            growth = np.nansum(step.errors**2) / (np.nansum(before.errors**2) or 1.0)
            errors = errors * np.sqrt(growth)
        else:
            summed = summed + _draw_revisions(before, step, grid, len(summed))
            errors, count = _choose_errors(step.errors, summed, grid)
        before = step
        yield step._replace(errors=errors), count


def _draw_revisions(before: Step, step: Step, grid: Floats, count: int) -> Floats:
    """`count` changes in a past forecast from one origin to the next, shuffled."""
    _, nearer, farther = np.intersect1d(
        before.rows, step.rows, assume_unique=True, return_indices=True
    )
    if not len(nearer):
        return np.zeros(1)
    revisions = step.errors[farther] - before.errors[nearer]
    revisions = np.nan_to_num(bridge_gaps(revisions, grid), copy=False)
    revisions -= revisions.mean(axis=0)
    # The order is fixed, so that a band is the same every time.
    order = np.random.RandomState(step.ahead).permutation(count)
    drawn: Floats = revisions[order % len(revisions)]
    return drawn


def _choose_errors(own: Floats, summed: Floats, grid: Floats) -> tuple[Floats, float]:
    """A step's `own` errors or the `summed` ones, and the former's effective number."""
    filled = bridge_gaps(own, grid)
    variance = np.mean(filled**2, axis=0)
    if not 0 < variance.mean() < np.inf:
        return own, len(own)
    change = np.mean(np.diff(filled, axis=0) ** 2)
    correlation = max(1 - change / (2 * variance.mean()), 0)
    count = max(len(own) * (1 - correlation**2) / (1 + correlation**2), 1)
    built = np.mean(summed**2, axis=0)
    if correlation < _HIGH_CORRELATION or count >= _ENOUGH or not built.any():
        return own, count
    from scipy.special import chdtri  # slow to import

    low, high = count / chdtri(count, [_LOWEST, _HIGHEST])
    wanted = np.clip(built, low * variance, high * variance)
    return summed * np.sqrt(wanted / np.where(built > 0, built, np.inf)), count
