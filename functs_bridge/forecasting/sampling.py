"""Sample paths: forecast a curve, add a past error, and forecast on from the result."""

from collections.abc import Iterator

import numpy as np

from ..curves import replaced
from ..errors import DataError
from ..simulation import Seed
from ..utils import arguments
from ..utils.arrays import Floats, frozen
from ..utils.limits import MAX_RESULT
from .bootstrap import draw_rows, present_errors, usable_rows
from .conditioning import point_forecast, same_day_updates, without_false_floor
from .estimate import Estimate
from .feedback import Feedback
from .omissions import warn_of_omissions
from .paths import Paths
from .prediction import require_finite
from .replay import Replay
from .request import Request


def simulate_paths(
    estimate: Estimate, request: Request, n_paths: int, seed: Seed
) -> Paths:
    """See `Fit.simulate`. Of `request`, only `future`, `partial` and `blind` count."""
    estimate = without_false_floor(estimate, request.partial)
    h, points = len(request.future), len(estimate.curves.grid)
    n_paths = arguments.whole(n_paths, "n_paths", 1)
    if n_paths * h * points > MAX_RESULT:
        raise DataError(
            f"the paths would hold {n_paths * h * points:,} values, past the limit of "
            f"{MAX_RESULT:,}. Lower n_paths or the horizon."
        )
    values = np.empty((n_paths, h, points))
    # An explosive rule overflows, and `require_finite` says so in plain words.
    with np.errstate(over="ignore", invalid="ignore"):
        for step, curves in enumerate(_steps(estimate, request, n_paths, seed)):
            require_finite(curves, estimate)
            values[:, step] = curves
    if request.partial is not None:
        seen = ~np.isnan(request.partial)
        values[:, 0, seen] = request.partial[seen]
    if not request.blind:
        warn_of_omissions(estimate, request.future, point_forecast(estimate, request))
    last = estimate.curves[-1:]
    return Paths(
        frozen(values), request.future, replaced(last, values=last.values.copy())
    )


def _steps(
    estimate: Estimate, request: Request, n_paths: int, seed: Seed
) -> Iterator[Floats]:
    """Each step's curves (paths, points), on the data's scale."""
    grid, preparation = estimate.curves.grid, estimate.preparation
    h, random = len(request.future), arguments.generator(seed)
    replay = Replay(estimate, 1)
    # Only the first step suffers from gaps at the end of the history.
    first = next(replay.errors())
    usable = usable_rows(first, len(estimate.curves))
    later = (replay.ordinary_errors() if h > 1 else first)[usable]
    rows = draw_rows(len(later), n_paths, h, random)
    feedback = Feedback(estimate, request, replay.origins[usable][rows])
    slopes = _slope_errors(estimate, later, n_paths, random)
    for step in range(h):
        if step == 0:
            errors = _first_errors(estimate, request, first[usable], replay.missing)
        else:
            errors = present_errors(later, grid, step + 1)
        tilt = step * slopes
        curves = preparation.back(feedback.forecast() + errors[rows[step]] + tilt)
        yield curves
        if step + 1 < h:
            feedback.observe(preparation.forward(curves) - tilt)


def _first_errors(
    estimate: Estimate, request: Request, past: Floats, missing: int
) -> Floats:
    """The errors that the first curve may have, given its readings so far."""
    grid = estimate.curves.grid
    correction, remaining = next(same_day_updates(estimate, request, iter([past])))
    errors = np.zeros(past.shape)
    known = ~np.isnan(remaining).all(axis=1)
    if known.any():
        errors[known] = present_errors(remaining[known], grid, missing + 1)
        errors[~known] = np.resize(errors[known], errors[~known].shape)
    if request.partial is not None:
        errors[:, ~np.isnan(request.partial)] = 0.0
    return correction + errors


def _slope_errors(
    estimate: Estimate, errors: Floats, n_paths: int, random: np.random.Generator
) -> Floats:
    """For a rule with a trend, by how much each path's true slopes differ from it."""
    variance = estimate.rule.slope_variance()
    if not variance:
        return np.zeros(1)
    drawn = random.choice(present_errors(errors, estimate.curves.grid, 1), n_paths)
    slopes: Floats = np.sqrt(variance) * drawn
    return slopes
