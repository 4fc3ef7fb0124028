"""One forecast from the end of the history, with its bands, on the data's scale."""

from collections.abc import Iterator

import numpy as np

from ..curves import replaced
from ..errors import DataError
from ..utils.arrays import Floats
from ..utils.quadrature import interpolate
from .bands import errors_needed, half_widths
from .checks import require_errors, require_room, warn_if_far_out
from .conditioning import point_forecast, same_day_updates, without_false_floor
from .estimate import Estimate
from .forecast import Forecast
from .omissions import warn_of_omissions
from .prediction import require_finite
from .replay import Replay, extrapolated, without_blank_rows
from .request import Request
from .smearing import smear

_RECENT = 7  # curves that a forecast keeps for its plot


def make_forecast(estimate: Estimate, request: Request) -> Forecast:
    """Carry out `request`.

    The fit was Step 1 of the paper's Algorithm 1. Steps 2 and 3 forecast the scores
    and make curves of them. Past errors then give the same-day update, the bands of
    Algorithm 4 and the expected value, each as far as it was asked for.
    """
    estimate = without_false_floor(estimate, request.partial)
    preparation, h = estimate.preparation, len(request.future)
    points = estimate.curves.grid if request.points is None else request.points
    require_room("the forecast", h * len(points), request.levels)
    centre = point_forecast(estimate, request, request.points)
    mean = preparation.back(centre).copy()
    require_finite(mean, estimate)
    bounds = np.empty((len(request.levels), 2, h, len(points)))
    for step, (curve, edges) in enumerate(_from_past_errors(estimate, request, centre)):
        mean[step], bounds[:, :, step] = curve, edges
    _keep_readings(estimate, request, points, mean, bounds)
    require_finite(mean, estimate)
    require_finite(bounds, estimate)
    warn_if_far_out(estimate, bounds, request.band)
    if not request.blind:  # a backtest measures what a model leaves out
        on_grid = (
            centre if request.points is None else point_forecast(estimate, request)
        )
        warn_of_omissions(estimate, request.future, on_grid)
    recent = estimate.curves[-_RECENT:]
    return Forecast(
        _mean=mean,
        _bounds=bounds,
        _index=request.future,
        _grid=points,
        _recent=replaced(recent, values=recent.values.copy()),
        _partial=request.partial,
        levels=request.levels,
        band=request.band,
    )


def _from_past_errors(
    estimate: Estimate, request: Request, centre: Floats
) -> Iterator[tuple[Floats, Floats]]:
    """Each step's final curve and its bands' edges, on the data's scale.

    Only one step's errors are held at a time. Where none are needed, it gives nothing.
    """
    grid, preparation = estimate.curves.grid, estimate.preparation
    smeared = request.bias_adjust and preparation.transform is not None
    moved = smeared or request.partial is not None
    if not (moved or request.levels):
        return
    replay = Replay(estimate, len(centre))
    _require_origins(estimate, request, replay, smeared)
    # The paper's band takes its errors as they come, but must not move the forecast.
    literal = bool(request.levels) and request.band == "paper"
    steps = _error_steps(estimate, request, replay, literal and not moved)
    literal_steps = _error_steps(estimate, request, replay, True)
    for step, (correction, errors) in enumerate(steps):
        curve = centre[step] + _resample(correction, grid, request.points)
        band_errors = next(literal_steps)[1] if literal and moved else errors
        offsets = _offsets(estimate, request, band_errors, step, replay.missing)
        edges = preparation.back(curve + offsets)
        if smeared:
            yield smear(curve, errors, preparation.back, grid, request.points), edges
        else:
            yield preparation.back(curve), edges


def _require_origins(
    estimate: Estimate, request: Request, replay: Replay, smeared: bool
) -> None:
    """Refuse a horizon that is too long for the history, before any work on it."""
    h = len(request.future)
    if replay.growth is not None and request.band != "paper":
        h = min(h, _own_steps(request))
    farthest = max(len(replay.origins) - h + 1, 0)
    if request.levels and not _all_read(request, h - 1):
        require_errors(estimate, request.levels[-1], h, farthest, replay.missing)
    if smeared and farthest < 2:
        raise DataError(
            f"bias_adjust needs past errors from {h} step(s) ahead, and "
            f"{len(estimate.curves)} curves give too few. Leave it out, or lower h."
        )


def _error_steps(
    estimate: Estimate, request: Request, replay: Replay, literal: bool
) -> Iterator[tuple[Floats, Floats]]:
    """Each step's same-day correction, and the errors that stand for its own."""
    updates = same_day_updates(estimate, request, replay.errors(confined=not literal))
    steps = ((shift, without_blank_rows(errors)) for shift, errors in updates)
    if literal or replay.growth is None:
        return steps
    needed = errors_needed(max(request.levels, default=50))
    fewest = max(needed, len(replay.origins) // 2)
    return extrapolated(steps, replay.growth, fewest, _own_steps(request))


def _own_steps(request: Request) -> int:
    """The steps up to one whose errors can stand for later ones: not a part curve's."""
    return 1 if request.partial is None else 2


def _offsets(
    estimate: Estimate, request: Request, errors: Floats, step: int, missing: int
) -> Floats:
    """The bands' edges less the forecast, (levels, 2, points), at `step` from 0."""
    grid, levels = estimate.curves.grid, request.levels
    widths = np.zeros((len(levels), 2, len(grid)))
    if levels and not _all_read(request, step):
        require_errors(estimate, levels[-1], step + 1, len(errors), missing)
        widths += half_widths(errors, grid, levels, request.band, missing + step + 1)
    if step == 0 and request.partial is not None:
        widths[:, :, ~np.isnan(request.partial)] = 0.0
    widths[:, 0] *= -1
    return _resample(widths, grid, request.points)


def _all_read(request: Request, step: int) -> bool:
    """Whether the curve at `step` has all its readings, and so needs no band."""
    partial = request.partial
    return step == 0 and partial is not None and not np.isnan(partial).any()


def _resample(values: Floats, grid: Floats, points: Floats | None) -> Floats:
    return values if points is None else interpolate(values, grid, points)


def _keep_readings(
    estimate: Estimate, request: Request, points: Floats, mean: Floats, bounds: Floats
) -> None:
    """Put the readings so far into `mean` and `bounds`, exactly as they were given."""
    if request.partial is not None:
        seen = ~np.isnan(request.partial)
        read_at = estimate.curves.grid[seen]
        _, here, there = np.intersect1d(points, read_at, return_indices=True)
        mean[0, here] = bounds[:, :, 0, here] = request.partial[seen][there]
