"""What a forecast is asked for, and the readings so far of its first curve."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..curves import next_labels, replaced
from ..curves.grids import sorted_points
from ..curves.labels import is_ordered, show
from ..errors import DataError
from ..preprocessing import transforms
from ..utils.arrays import Floats, as_floats
from ..utils.choices import Band
from .estimate import Estimate
from .flagged import refuse_dropped_future, screened_partial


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


def future_of(estimate: Estimate, h: int) -> pd.Index:
    """The labels of the next `h` curves, for which lag-0 covariates must be known."""
    future = next_labels(estimate.curves, h)
    refuse_dropped_future(estimate, future)
    for covariate in estimate.covariates:
        if covariate.lag == 0:
            covariate.require(future, values=True)
    return future


def as_partial(partial: Any, estimate: Estimate, label: pd.Index) -> Floats | None:
    """The readings so far of the next curve, or None where there are none."""
    grid = estimate.curves.grid
    if partial is None:
        partial = estimate.partial
        return None if partial is None or np.isnan(partial).all() else partial
    _check_date(partial, estimate)
    partial = _by_point(partial, grid)
    values = as_floats(partial, "the readings in partial")
    if values.shape not in (grid.shape, (1, len(grid))):
        raise DataError(
            f"partial must hold one value for each of the {len(grid)} points, got "
            f"shape {values.shape}. Put NaN where there is no reading yet."
        )
    values = screened_partial(estimate, values.ravel())
    curve = replaced(estimate.curves, values=values[None], index=label)
    earlier = estimate.curves.values.size
    transforms.check_domain(curve, estimate.preparation.transform, earlier)
    return None if np.isnan(values).all() else values


def _by_point(partial: Any, grid: Floats) -> Any:
    """A row whose labels name some of the grid's points, on the whole grid."""
    if isinstance(partial, pd.DataFrame) and len(partial) == 1:
        partial = partial.iloc[0]
    if not isinstance(partial, pd.Series) or not partial.index.is_unique:
        return partial
    points = partial.index
    if not is_ordered(points) and (found := sorted_points(list(points))):
        points = pd.Index(found[1][np.argsort(found[0])])
    numbered = isinstance(points, pd.RangeIndex)
    if numbered and not np.array_equal(points, grid[: len(points)]):
        return partial
    return (
        partial.set_axis(points).reindex(grid) if points.isin(grid).all() else partial
    )


def _check_date(partial: Any, estimate: Estimate) -> None:
    """Refuse readings whose own dates are not those of the next curve."""
    dates, bounds = getattr(partial, "index", None), next_labels(estimate.curves, 2)
    if isinstance(dates, pd.DatetimeIndex) and isinstance(bounds, pd.DatetimeIndex):
        start, end = bounds.tz_localize(None)
        if len(dates) and not start <= dates[0].tz_localize(None) < end:
            raise DataError(
                f"partial is dated {show(dates[0])}, but the next curve is "
                f"{show(start)}. Update the fit up to the curve before it."
            )
