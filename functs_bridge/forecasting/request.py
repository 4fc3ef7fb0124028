"""One forecast from the end of the history, with its bands, on the data's scale."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from .. import transforms
from ..arrays import Floats, as_floats
from ..curves import Curves
from ..errors import DataError
from ..estimate import Estimate
from ..labels import show
from ..quadrature import interpolate
from .bands import Band, errors_needed, margins
from .conditioning import condition
from .forecast import Forecast
from .prediction import MOST_ERRORS, first_origin, past_errors, predict, require_finite

_RECENT = 7  # curves that a forecast keeps for its plot


@dataclass(frozen=True, eq=False)
class Request:
    """The checked arguments of `Fit.forecast`."""

    future: pd.Index
    levels: tuple[float, ...] = ()
    band: Band = "uniform"
    bias_adjust: bool = False
    partial: Floats | None = None
    points: Floats | None = None
    blind: bool = False


def as_partial(partial: Any, estimate: Estimate, label: pd.Index) -> Floats | None:
    """The readings so far of the next curve, or None where there are none."""
    grid = estimate.curves.grid
    if partial is None:
        partial = estimate.partial
        return None if partial is None or np.isnan(partial).all() else partial
    _check_date(partial, estimate)
    if isinstance(partial, pd.Series) and partial.index.is_unique:
        if partial.index.isin(grid).all() and len(partial) <= len(grid):
            numbered = isinstance(partial.index, pd.RangeIndex)
            if not numbered or np.array_equal(partial.index, grid[: len(partial)]):
                partial = partial.reindex(grid)
    values = as_floats(partial, "the readings in partial")
    if values.shape not in (grid.shape, (1, len(grid))):
        raise DataError(
            f"partial must hold one value for each of the {len(grid)} points, got "
            f"shape {values.shape}. Put NaN where there is no reading yet."
        )
    curve = estimate.curves._replace(values=values.reshape(1, -1), index=label)
    transforms.check(curve, estimate.preparation.transform, estimate.curves.values.size)
    return None if np.isnan(values).all() else values.ravel()


def _check_date(partial: Any, estimate: Estimate) -> None:
    """Refuse readings whose own dates are not those of the next curve."""
    dates, bounds = getattr(partial, "index", None), estimate.curves._following(2)
    if isinstance(dates, pd.DatetimeIndex) and isinstance(bounds, pd.DatetimeIndex):
        start, end = bounds.tz_localize(None)
        if len(dates) and not start <= dates[0].tz_localize(None) < end:
            raise DataError(
                f"partial is dated {show(dates[0])}, but the next curve is "
                f"{show(start)}. Update the fit up to the curve before it."
            )


def make_forecast(estimate: Estimate, request: Request) -> Forecast:
    """Carry out `request`."""
    curves, transform = estimate.curves, estimate.preparation.transform
    grid, h, partial = curves.grid, len(request.future), request.partial
    index, origin = curves.index.append(request.future), np.array([len(curves)])

    def central(points: Floats | None) -> Floats:
        return predict(estimate, origin, h, index, blind=request.blind, points=points)[
            :, 0
        ]

    def resample(values: Floats) -> Floats:
        points = request.points
        return values if points is None else interpolate(values, grid, points)

    centre, reach = central(request.points), np.empty((0, 2, h, len(grid)))
    adjust = request.bias_adjust and transform is not None
    errors = np.empty((h, 0, len(grid)))
    if request.levels or adjust or partial is not None:
        errors = past_errors(estimate, h)
    seen = np.zeros(len(grid), dtype=bool)
    if partial is not None:
        surprise = transforms.forward(partial, transform) - central(None)[0]
        seen = ~np.isnan(partial)
        if not np.isnan(surprise).all():
            shift, errors = condition(errors, surprise, grid)
            shift[0] = np.where(np.isnan(surprise), shift[0], surprise)
            centre = centre + resample(shift)
    if request.levels:
        reach = _reach(estimate, errors, request, seen)
    bounds = centre + np.array([-1, 1])[:, None, None] * resample(reach)
    mean, bounds = transforms.back(centre, transform), transforms.back(
        bounds, transform
    )
    if adjust:
        if errors.shape[1] < h + 1:
            raise DataError(
                f"bias_adjust needs past errors from {h} step(s) ahead, and "
                f"{len(curves)} curves give too few. Leave it out, or lower h."
            )
        mean = np.array(
            [
                _expected(row, resample(_centred(table)), transform)
                for row, table in zip(centre, errors)
            ]
        )
    points = grid if request.points is None else request.points
    if partial is not None:
        _, here, there = np.intersect1d(points, grid[seen], return_indices=True)
        mean[0, here] = bounds[:, :, 0, here] = partial[seen][there]
    require_finite(mean, estimate)
    require_finite(bounds, estimate)
    recent: Curves = curves[-_RECENT:]
    return Forecast(
        _mean=mean,
        _bounds=bounds,
        _index=request.future,
        _grid=points,
        _recent=recent._replace(values=recent.values.copy()),
        _partial=partial,
        levels=request.levels,
        band=request.band,
    )


def _reach(estimate: Estimate, errors: Floats, request: Request, seen: Any) -> Floats:
    """How far the bands reach, (levels, 2, h, points). Observed points need none."""
    grid, levels = estimate.curves.grid, request.levels
    reach = np.zeros((len(levels), 2, len(errors), len(grid)))
    usable = ~np.isnan(errors).all(axis=2)
    steps = range(1 if seen.all() else 0, len(errors))
    counts = [int(usable[step].sum()) for step in steps]
    if counts and min(counts) < errors_needed(levels[-1]):
        raise DataError(_too_short(estimate, levels[-1], len(errors), min(counts)))
    for step in steps:
        table = errors[step] if usable[step].all() else errors[step, usable[step]]
        reach[:, :, step] = margins(table, grid, levels, request.band, step + 1)
    reach[:, :, 0, seen] = 0.0
    return reach


def _too_short(estimate: Estimate, level: float, h: int, have: int) -> str:
    def origins(count: int) -> int:
        return count - first_origin(estimate, count) - h + 1

    count, wanted = len(estimate.curves), errors_needed(level)
    if wanted > MOST_ERRORS:
        return (
            f"a {level:g}% band needs {wanted} past errors, and bands draw on the "
            f"latest {MOST_ERRORS}. Lower the level."
        )
    needed = count + 1
    while origins(needed) < wanted + max(origins(count) - have, 0):
        needed += 1
    return (
        f"a {level:g}% band {h} step(s) ahead needs at least {needed} curves, got "
        f"{count}: it is set by {wanted} past forecast errors, and there are {have}. "
        "Lower the level or the horizon, or give a longer history."
    )


def _centred(errors: Floats) -> Floats:
    """Past errors about their mean, with that mean for the missing ones."""
    errors = errors[~np.isnan(errors).all(axis=1)]
    counts = np.maximum(np.count_nonzero(~np.isnan(errors), axis=0), 1)
    centred: Floats = np.nan_to_num(errors - np.nansum(errors, axis=0) / counts)
    return centred


def _expected(
    centre: Floats, errors: Floats, transform: transforms.Transform
) -> Floats:
    """Duan's smearing estimate, which assumes no distribution for the errors."""
    if not len(errors):
        return transforms.back(centre, transform)
    expected: Floats = transforms.back(centre + errors, transform).mean(axis=0)
    return expected
