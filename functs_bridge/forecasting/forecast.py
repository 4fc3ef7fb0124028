"""The result of a forecast."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from ..curves import Curves, clock_of, labels
from ..errors import DataError
from ..utils import arguments
from ..utils.arrays import Floats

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
    band : str
        The kind of band.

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
    _flagged: Floats | None = None  # (recent + 1, points), NaN where sound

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
        if clock := clock_of(self._recent):
            places, times = clock.times(self._index, self._grid)
            table = table.take(places).reset_index(drop=True)
            table.insert(2, "time", times)
        return table

    def plot(self, ax: Axes | None = None) -> Figure:
        """Draw the last curves, then the forecast with its bands.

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


def parts_of(forecast: Forecast) -> ForecastParts:
    """The arrays of `forecast`, not copied."""
    return ForecastParts(
        forecast._mean,
        forecast._bounds,
        forecast._recent,
        forecast._partial,
        forecast._flagged,
    )


def with_flagged(forecast: Forecast, flagged: Floats | None) -> Forecast:
    """`forecast`, with the faults of its recent curves and first one for its plot."""
    return replace(forecast, _flagged=flagged)
