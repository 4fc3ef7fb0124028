"""`Forecast`, and how one is made: the point forecast, its update and its bands."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from ..curves import Curves, labels, replaced
from ..errors import DataError
from ..utils import arguments
from ..utils.arrays import Floats
from ..utils.choices import Band
from ..utils.limits import MAX_RESULT
from ..utils.quadrature import interpolate
from .bands import (
    band_offsets,
    errors_needed,
    require_errors,
    warn_if_far_out,
    warn_if_too_high,
)
from .constant_times import with_constants
from .dynamic_update import dynamic_update
from .estimate import Estimate
from .past_errors import PastErrors, without_blank_rows
from .prediction import Origin, require_finite

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_RECENT = 7  # curves that a forecast keeps for its plot: a week of days
_BLOCK_CELLS = 2_000_000  # transformed back at once for the bias adjustment: 16 MB


@dataclass(frozen=True, eq=False, repr=False)
class Forecast:
    """Forecast curves and their bands, on the data's scale. `Fit.forecast` makes one.

    Attributes
    ----------
    levels : tuple of float
        The bands' levels in percent, increasing.
    band : {"uniform", "asymmetric", "pointwise", "paper"}
        The kind of band, as in `Fit.forecast`.

    Notes
    -----
    The forecast's labels continue those of the history:

    - Dates go on in steps of `index.freq`, or else of `pandas.infer_freq`. Where they
      have gaps, they follow the calendar of most of the last 60, such as Sunday to
      Thursday. Business days skip the holidays of `index.freq` and those of the model.
    - Dates that are written as numbers, such as 20241231, 202412, the week 202452 or
      the quarter 20244, go on in the same form.
    - Periods, numbers, text that counts up and spans of years, such as 2015-2019 or
      FY2019/20, go on by their usual step.
    - Other text is followed by "last+1", "last+2" and so on.

    Examples
    --------
    >>> import functs_bridge as fb
    >>> tomorrow = fb.forecast(fb.datasets.pm10(), level=90, engine="numpy")
    >>> list(tomorrow.to_frame().columns)
    ['curve', 'point', 'time', 'mean', 'lo-90', 'hi-90']
    """

    _mean: Floats  # (h, points)
    _bounds: Floats  # (levels, 2, h, points)
    _index: pd.Index
    _grid: Floats
    _recent: Curves
    _partial: Floats | None
    levels: tuple[float, ...]
    band: str
    _flagged: Floats | None = None  # (recent + 1, points), NaN but for the outliers
    _is_log: bool = False  # whether the model took the readings' logarithm

    @property
    def mean(self) -> pd.DataFrame:
        """The forecast curves.

        Returns
        -------
        pandas.DataFrame
            A row for each curve ahead and a column for each point.
        """
        return self._frame(self._mean)

    def lower(self, level: float) -> pd.DataFrame:
        """The lower edge of a band.

        Parameters
        ----------
        level : float
            The band's level in percent.

        Returns
        -------
        pandas.DataFrame
            Laid out as `mean` is.

        Raises
        ------
        DataError
            If the forecast was not asked for that level.
        """
        return self._frame(self._band(level)[0])

    def upper(self, level: float) -> pd.DataFrame:
        """The upper edge of a band.

        Parameters
        ----------
        level : float
            The band's level in percent.

        Returns
        -------
        pandas.DataFrame
            Laid out as `mean` is.

        Raises
        ------
        DataError
            If the forecast was not asked for that level.
        """
        return self._frame(self._band(level)[1])

    def to_frame(self) -> pd.DataFrame:
        """The forecast as a long table.

        Returns
        -------
        pandas.DataFrame
            A row for each point of each curve. The columns are `curve`, `point`, `time`
            if the readings had stamps, `mean`, and a pair such as `lo-90` and `hi-90`
            for each level.
        """
        columns = {
            "curve": self._index.repeat(len(self._grid)),
            "point": np.tile(self._grid, len(self._index)),
        }
        columns["mean"] = self._mean.flatten()
        for level, (lower, upper) in zip(self.levels, self._bounds):
            columns[f"lo-{level:g}"] = lower.flatten()
            columns[f"hi-{level:g}"] = upper.flatten()
        table = pd.DataFrame(columns)
        if clock := self._recent._clock:
            places, times = clock.times(self._index, self._grid)
            table = table.take(places).reset_index(drop=True)
            table.insert(2, "time", times)
        return table

    def plot(self, ax: Axes | None = None) -> Figure:
        """Draw the last curves, then the forecast with its bands.

        Curves with no stamps are drawn over each other, with only the last one's bands.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw. By default, in a new figure.

        Returns
        -------
        matplotlib Figure
            The figure that was drawn in.
        """
        from ..plotting.forecasts import plot_forecast

        return plot_forecast(self, ax)

    def __repr__(self) -> str:
        levels = ", ".join(f"{level:g}%" for level in self.levels)
        return (
            f"<Forecast: {labels.show_some(self._index, 3)} on {len(self._grid)} points"
            f"{f', {self.band} bands at {levels}' if levels else ''}>"
        )

    def _repr_html_(self) -> str:
        from ..reporting.notebook import forecast_html

        return forecast_html(self)

    def _frame(self, values: Floats) -> pd.DataFrame:
        return pd.DataFrame(values.copy(), index=self._index, columns=self._grid)

    def _band(self, level: float) -> Floats:
        asked = arguments.levels(level)
        if len(asked) != 1 or asked[0] not in self.levels:
            raise DataError(
                f"this forecast has no band at {level}; its levels are "
                f"{list(self.levels)}. Ask for it with forecast(level={level})."
            )
        edges: Floats = self._bounds[self.levels.index(asked[0])]
        return edges


class ForecastParts(NamedTuple):
    """A forecast's own arrays, for its plot and for backtests."""

    mean: Floats
    bounds: Floats
    recent: Curves
    partial: Floats | None
    flagged: Floats | None
    is_log: bool


def parts_of(forecast: Forecast) -> ForecastParts:
    """The arrays of `forecast`, not copied."""
    return ForecastParts(
        forecast._mean,
        forecast._bounds,
        forecast._recent,
        forecast._partial,
        forecast._flagged,
        forecast._is_log,
    )


def make_forecast(
    origin: Origin,
    levels: tuple[float, ...] = (),
    band: Band = "uniform",
    bias_adjust: bool = False,
    points: Floats | None = None,
) -> Forecast:
    """Forecast from `origin`, at `points` or else on the grid. See `Fit.forecast`.

    The fit was Step 1 of the paper's Algorithm 1, and the point forecast is Steps 2
    and 3. The rest comes from past errors, of which one step's are held at a time.
    """
    estimate, back = origin.estimate, origin.estimate.preparation.back
    grid, h = estimate.curves.grid, len(origin.future)
    at = grid if points is None else points
    require_room("the forecast", h * len(at), levels)
    centre = origin.point_forecast if points is None else origin.point_forecast_at(at)
    mean = back(centre).copy()
    require_finite(mean, estimate)
    bounds = np.empty((len(levels), 2, h, len(at)))
    smeared = bias_adjust and estimate.preparation.transform is not None
    if levels or smeared or origin.partial is not None:
        past = PastErrors(estimate, h)
        _require_origins(origin, past, levels, band, smeared)
        steps = _errors_by_step(origin, past, levels, band, smeared)
        for step, (correction, errors, band_errors) in enumerate(steps):
            curve = centre[step] + interpolate(correction, grid, points)
            if smeared:
                mean[step] = _smeared(estimate, curve, errors, points)
            else:
                mean[step] = back(curve)
            offsets = band_offsets(
                origin, band_errors, levels, band, step, past.missing
            )
            bounds[:, :, step] = back(curve + interpolate(offsets, grid, points))
    if not estimate.rule.is_literal:
        mean = with_constants(mean, origin.constants, grid, points)
    if levels and band != "paper":
        bounds = with_constants(bounds, origin.constants, grid, points)
    if origin.partial is not None:  # the readings so far come back exactly as given
        seen = ~np.isnan(origin.partial)
        _, here, there = np.intersect1d(at, grid[seen], return_indices=True)
        mean[0, here] = bounds[:, :, 0, here] = origin.partial[seen][there]
    require_finite(mean, estimate)
    require_finite(bounds, estimate)
    warn_if_far_out(estimate, bounds, band)
    warn_if_too_high(estimate, mean, bounds, at)
    recent, outliers = _recent(estimate)
    is_log = estimate.preparation.transform == "log"
    return Forecast(
        mean,
        bounds,
        origin.future,
        at,
        recent,
        origin.partial,
        levels,
        band,
        outliers,
        is_log,
    )


def _errors_by_step(
    origin: Origin,
    past: PastErrors,
    levels: tuple[float, ...],
    band: Band,
    smeared: bool,
) -> Iterator[tuple[Floats, Floats, Floats]]:
    """Each step's same-day correction, the errors after it, and those for its band.

    The paper's band takes unconfined errors, which must not move the forecast itself.
    """
    updates = _updates(origin, past, levels)
    if not levels or band != "paper":
        return ((correction, errors, errors) for correction, errors in updates)
    in_paper = dynamic_update(origin, past.unconfined())
    if not smeared and origin.partial is None:  # nothing moves the forecast
        return ((correction, errors, errors) for correction, errors in in_paper)
    return ((*update, errors) for update, (_, errors) in zip(updates, in_paper))


def _updates(
    origin: Origin, past: PastErrors, levels: tuple[float, ...]
) -> Iterator[tuple[Floats, Floats]]:
    """Each step's same-day correction, and the past errors that remain after it.

    A rule for trends states how its errors grow. From the first step that has too few
    errors of its own, those of the step before are then scaled by that growth.
    """
    fewest = max(errors_needed(max(levels, default=50)), len(past.origins) // 2)
    reach = 0
    for shift, remaining in dynamic_update(origin, past.by_step()):
        remaining = without_blank_rows(remaining)
        scarce = len(remaining) < fewest and reach >= _first_whole_step(origin)
        if scarce and past.growth is not None:
            break
        correction, errors, reach = shift, remaining, reach + 1
        yield correction, errors
    if past.growth is not None:
        for variance in past.growth[reach:]:
            yield correction, errors * np.sqrt(variance / past.growth[reach - 1])


def _first_whole_step(origin: Origin) -> int:
    """The first step, counted from 1, whose curve has no readings yet."""
    return 1 if origin.partial is None else 2


def _require_origins(
    origin: Origin,
    past: PastErrors,
    levels: tuple[float, ...],
    band: Band,
    smeared: bool,
) -> None:
    """Refuse a horizon that is too long for the history, before any work on it."""
    estimate, h = origin.estimate, len(origin.future)
    if past.growth is not None and band != "paper":
        h = min(h, _first_whole_step(origin))
    farthest = max(len(past.origins) - h + 1, 0)
    if levels and not origin.has_read(h - 1):
        require_errors(estimate, levels[-1], h, farthest, past.missing)
    if smeared and farthest < 2:
        raise DataError(
            f"bias_adjust needs past errors from {h} step(s) ahead, and "
            f"{len(estimate.curves)} curves give too few. Leave it out, or lower h."
        )


def require_room(what: str, size: int, levels: tuple[float, ...]) -> None:
    """Raise unless `size` forecast values and their bands' edges are within limits."""
    total = size * (1 + 2 * len(levels))
    if total > MAX_RESULT:
        raise DataError(
            f"{what} would hold {total:,} values, past the limit of {MAX_RESULT:,}. "
            "Ask for fewer curves, levels or points."
        )


def _smeared(
    estimate: Estimate, centre: Floats, errors: Floats, points: Floats | None
) -> Floats:
    """The expected value under a transform, by the smearing estimate of Duan (1983).

    It is the mean of the forecast plus each past error, all transformed back, and so
    assumes no distribution.
    """
    back = estimate.preparation.back
    if not len(errors):
        return back(centre)
    counts = np.maximum(np.count_nonzero(~np.isnan(errors), axis=0), 1)
    centred = np.nan_to_num(errors - np.nansum(errors, axis=0) / counts)
    total, rows = np.zeros(len(centre)), max(_BLOCK_CELLS // len(centre), 1)
    for at in range(0, len(centred), rows):
        block = interpolate(centred[at : at + rows], estimate.curves.grid, points)
        total += back(centre + block).sum(axis=0)
    return total / len(centred)


def _recent(estimate: Estimate) -> tuple[Curves, Floats | None]:
    """A copy of the last curves, and the outliers in them and in one in progress."""
    recent, outliers = estimate.curves[-_RECENT:], estimate.screening.faults
    end = len(estimate.curves)
    rows = pd.RangeIndex(end - len(recent), end + 1)
    recent = replaced(recent, values=recent.values.copy())
    return recent, outliers.values_at(rows) if outliers else None
