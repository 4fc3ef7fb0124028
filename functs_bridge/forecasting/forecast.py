"""`Forecast`, and how bands are put round the forecast of a series or a total."""

from __future__ import annotations

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..curves import Curves, labels
from ..errors import DataError
from ..utils import arguments
from ..utils.arrays import Floats
from ..utils.quadrature import interpolate
from ..utils.typing import FilePath, RObject
from .bands import half_widths, warn_if_far_out, warn_if_few_errors, warn_if_too_high
from .far_steps import build_far_steps
from .issued import Issued, Request, Step, issue
from .prediction import Origin, require_finite
from .quantiles import quantile_offsets

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Forecast:
    """Forecast curves and their bands, on the data's scale. `Fit.forecast` makes one.

    Attributes
    ----------
    levels : tuple of float
        The bands' levels in percent, increasing.
    band : {"uniform", "asymmetric", "pointwise", "paper"}
        The kind of band, as in `Fit.forecast`.
    quantiles : tuple of float
        The shares at which there are quantiles, increasing.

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

    A band is the forecast ± ξ γ(t). Under a transform, it is built on the model's scale
    and then transformed back.

    1. γ(t) is the root mean square of the past errors at the point t. Very large errors
       are first cut down, so that one spike cannot set it.
    2. Errors may move along the curve, or come in calm and rough spells. If over 30
       errors show either clearly, γ follows the latest ones.
    3. Each of the M error curves is divided by γ, and its largest value is taken. ξ is
       the one of rank ⌈(M + 1) · level⌉. The asymmetric band has one ξ for each side,
       and the pointwise band has one for each point.

    The "paper" band takes the plain standard deviation for γ, skips step 2, and takes
    the rank ⌈M · level⌉. Its errors are of curves that the means and components saw.

    A time that has always had one value, such as a solar array's midnight, keeps it in
    the forecast and the bands. The paper's methods keep their smooth point forecast, so
    that they equal plain R. `Naive`, your own predictors and the "paper" band are left
    alone too.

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
    _parts: tuple[Hashable, ...] = ()  # the names of a total's series
    quantiles: tuple[float, ...] = ()
    _quantiles: Floats | None = None  # (quantiles, h, points)
    _n_errors: Floats | None = None  # how many of each step's were independent

    @property
    def mean(self) -> pd.DataFrame:
        """The forecast curves: a row for each, and a column for each point."""
        return self._frame(self._mean)

    @property
    def origin(self) -> Hashable:
        """The label of the last complete curve that the forecast could see."""
        label: Hashable = self._recent.index[-1]
        return label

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

    def quantile(self, q: float) -> pd.DataFrame:
        """The value that each reading stays under with a given chance.

        Parameters
        ----------
        q : float
            The chance, from 0 to 1.

        Returns
        -------
        pandas.DataFrame
            Laid out as `mean` is.

        Raises
        ------
        DataError
            If the forecast was not asked for that quantile.
        """
        asked = arguments.quantiles(q)
        if self._quantiles is None or len(asked) != 1 or asked[0] not in self.quantiles:
            raise DataError(
                f"this forecast has no quantile at {q}; it has "
                f"{labels.show_some(self.quantiles, 9) or 'none'}. Ask for it with "
                f"forecast(quantiles={q})."
            )
        return self._frame(self._quantiles[self.quantiles.index(asked[0])])

    def to_frame(self) -> pd.DataFrame:
        """The forecast as a long table.

        Returns
        -------
        pandas.DataFrame
            A row for each point of each curve. The columns are `curve`, `point`, `time`
            if the readings had stamps, `mean`, a pair such as `lo-90` and `hi-90`
            for each level, and one such as `q-10` for each quantile.
        """
        columns = {
            "curve": self._index.repeat(len(self._grid)),
            "point": np.tile(self._grid, len(self._index)),
        }
        columns |= {name: x.flatten() for name, x in self._columns().items()}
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

    def to_r(self) -> dict[str, RObject]:
        """Give the forecast to R, on the data's own grid and scale.

        Returns
        -------
        dict of str to R object
            A rainbow `fts` for each column of values in `to_frame`, under its name:
            "mean", "lo-90" and so on. Under reticulate it arrives as a named list.
        """
        from ..persistence.export import forecast_objects

        return forecast_objects(self)

    def save(self, path: FilePath) -> None:
        """Write the objects of `to_r` as a named list, for R's `readRDS`.

        Parameters
        ----------
        path : str or path
            A name that ends in .rds.

        Raises
        ------
        DataError
            If the name has another ending, or the file cannot be written.
        """
        from ..persistence.export import write_forecast

        write_forecast(self, path)

    def __repr__(self) -> str:
        levels = ", ".join(f"{level:g}%" for level in self.levels)
        return (
            f"<Forecast: {labels.show_some(self._index, 3)} on {len(self._grid)} points"
            f"{f', {self.band} bands at {levels}' if levels else ''}>"
        )

    def _repr_html_(self) -> str:
        from ..reporting.notebook import forecast_html

        return forecast_html(self)

    def _without_first(self, count: int) -> Forecast:
        """This forecast without its first `count` curves."""
        if not count:
            return self
        quantiles, n_errors = self._quantiles, self._n_errors
        return replace(
            self,
            _mean=self._mean[count:].copy(),
            _bounds=self._bounds[:, :, count:].copy(),
            _index=self._index[count:],
            _partial=None,
            _quantiles=None if quantiles is None else quantiles[:, count:].copy(),
            _n_errors=None if n_errors is None else n_errors[count:],
        )

    def _columns(self) -> dict[str, Floats]:
        """The forecast, the bands' edges and the quantiles, by their column's name."""
        columns = {"mean": self._mean}
        for level, (lower, upper) in zip(self.levels, self._bounds):
            columns[f"lo-{level:g}"], columns[f"hi-{level:g}"] = lower, upper
        if self._quantiles is not None:
            for share, values in zip(self.quantiles, self._quantiles):
                columns[f"q-{100 * share:g}"] = values
        return columns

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


def make_forecast(origin: Origin, request: Request) -> Forecast:
    """Forecast one series from `origin`, and warn of a band that says little."""
    estimate = origin.estimate
    forecast = with_uncertainty(issue(origin, request), request)
    for values in forecast._columns().values():
        require_finite(values, estimate)
    warn_if_far_out(estimate, forecast._bounds, request.band)
    warn_if_too_high(estimate, forecast._mean, forecast._bounds, forecast._grid)
    return forecast


def warn_if_unsupported(forecast: Forecast, origin: Origin) -> None:
    """Warn where the history has too few errors for a band or a quantile."""
    if forecast._n_errors is not None:
        # A rule for trends is meant to look further ahead than its errors reach.
        steps = slice(1 if origin.estimate.rule.traits.models_trend else None)
        warn_if_few_errors(forecast._n_errors[steps], forecast.quantiles)


def with_uncertainty(issued: Issued, request: Request) -> Forecast:
    """The forecast with the bands and quantiles of `request`, from its past errors."""
    grid, points = issued.recent.grid, request.points
    n_edges = 2 * len(request.levels)
    mean, counts = np.empty(issued.known.shape), np.zeros(len(issued.future))
    values = np.empty((n_edges + len(request.quantiles), *mean.shape))
    steps: Iterable[tuple[Step, float]] = ((step, 0) for step in issued.steps)
    if request.has_uncertainty and not request.is_paper_band:
        steps = build_far_steps(issued.steps, grid)
    for place, (step, count) in enumerate(steps):
        mean[place], counts[place] = step.mean, count
        if request.has_uncertainty:
            offsets = _offsets(issued, step, request, is_first=place == 0)
            values[:, place] = issued.back(
                step.centre + interpolate(offsets, grid, points)
            )
    np.copyto(values, issued.known, where=~np.isnan(issued.known))
    return Forecast(
        _mean=mean,
        _bounds=values[:n_edges].reshape(len(request.levels), 2, *mean.shape),
        _index=issued.future,
        _grid=grid if points is None else points,
        _recent=issued.recent,
        _partial=issued.partial,
        levels=request.levels,
        band=request.band,
        _flagged=issued.flagged,
        _is_log=issued.transform == "log",
        quantiles=request.quantiles,
        _quantiles=values[n_edges:],
        _n_errors=counts,
    )


def _offsets(issued: Issued, step: Step, request: Request, is_first: bool) -> Floats:
    """The bands' edges and then the quantiles, less the centre, (rows, grid)."""
    grid, levels, shares = issued.recent.grid, request.levels, request.quantiles
    offsets = np.zeros((2 * len(levels) + len(shares), len(grid)))
    is_open = np.ones(len(grid), dtype=bool)
    if is_first and issued.partial is not None:
        is_open = np.isnan(issued.partial)
    if levels and is_open.any():
        widths = half_widths(step.errors, grid, levels, request.band, step.ahead)
        offsets[: 2 * len(levels)] = (widths * [[-1], [1]]).reshape(-1, len(grid))
    if shares and is_open.any():
        offsets[2 * len(levels) :] = quantile_offsets(
            step.errors, grid, shares, step.ahead, issued.is_median
        )
    return np.where(is_open, offsets, 0.0)
