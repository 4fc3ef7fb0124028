"""Simulated futures, and the distribution of a statistic over them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
import pandas as pd

from ..curves import Curves, clock_of, labels
from ..errors import DataError
from ..utils import arguments
from ..utils.arrays import Floats
from ..utils.choices import STATISTICS, StatisticName
from ..utils.typing import Levels

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Statistic: TypeAlias = StatisticName | Callable[[Floats], float]


@dataclass(frozen=True, eq=False, repr=False)
class Paths:
    """Possible futures of the curves, all equally likely. `Fit.simulate` makes them.

    Examples
    --------
    >>> import functs_bridge as fb
    >>> fit = fb.Model(transform="sqrt", engine="numpy").fit(fb.datasets.pm10())
    >>> fit.simulate(h=2, n_paths=500, seed=1)
    <Paths: 500 of 2011-04-01, 2011-04-02 on 48 points>
    """

    _values: Floats
    _index: pd.Index
    _recent: Curves  # the end of the history, with its grid and its clock

    @property
    def values(self) -> Floats:
        """The simulated readings.

        Returns
        -------
        ndarray of shape (n_paths, h, n_points)
            On the data's scale. It is read-only.
        """
        return self._values

    def quantile(self, q: float) -> pd.DataFrame:
        """Give the value that a share of the paths stays under, at each point.

        Parameters
        ----------
        q : float
            The share, from 0 to 1.

        Returns
        -------
        pandas.DataFrame
            A row for each curve ahead and a column for each point.

        Raises
        ------
        DataError
            If `q` is not one number from 0 to 1.
        """
        if not arguments.is_number(q) or not 0 <= q <= 1:
            raise DataError(f"q must be one share from 0 to 1, as in 0.9, got {q!r}.")
        values = np.quantile(self._values, q, axis=0)
        return pd.DataFrame(values, index=self._index, columns=self._recent.grid)

    def summarize(
        self, statistic: Statistic, level: Levels = None, *, above: float | None = None
    ) -> pd.DataFrame:
        """Forecast one number for each curve, such as its mean or its peak.

        Parameters
        ----------
        statistic : {"mean", "sum", "max", "min", "argmax"} or callable
            What to compute from each curve's readings, which all count alike. "argmax"
            is the grid point of the peak. A function gets one curve as an array, and
            returns a number.
        level : float or sequence of float, optional
            The levels of prediction intervals, in percent.
        above : float, optional
            A limit, to get the chance that the statistic exceeds it.

        Returns
        -------
        pandas.DataFrame
            A row for each curve ahead. The columns are the statistic's `mean` and
            `median`, a pair such as `lo-90` and `hi-90` for each level, and with
            `above` that chance as `p-above`, from 0 to 1.

        Raises
        ------
        DataError
            If an argument is not as described, or the function gives no finite number.

        Examples
        --------
        >>> import functs_bridge as fb
        >>> fit = fb.Model(transform="sqrt", engine="numpy").fit(fb.datasets.pm10())
        >>> list(fit.simulate(seed=1).summarize("max", level=80))
        ['mean', 'median', 'lo-80', 'hi-80']
        """
        levels = arguments.levels(level)
        _check_limit(above)
        draws = self._draws(statistic)
        columns = {"mean": draws.mean(axis=0), "median": np.median(draws, axis=0)}
        for percent in levels:
            tail = (1 - percent / 100) / 2
            columns[f"lo-{percent:g}"] = np.quantile(draws, tail, axis=0)
            columns[f"hi-{percent:g}"] = np.quantile(draws, 1 - tail, axis=0)
        if above is not None:
            columns["p-above"] = np.mean(draws > above, axis=0)
        return pd.DataFrame(columns, index=self._index)

    def to_frame(self) -> pd.DataFrame:
        """Give the paths as a long table.

        Returns
        -------
        pandas.DataFrame
            A row for each point of each curve of each path. The columns are `path`,
            from 0, `curve`, `point`, `time` if the readings had stamps, and `value`.
        """
        grid, count = self._recent.grid, len(self._values)
        points = np.tile(grid, len(self._index))
        one = pd.DataFrame({"curve": self._index.repeat(len(grid)), "point": points})
        places = np.arange(len(one))
        if clock := clock_of(self._recent):
            places, times = clock.times(self._index, grid)
            one = one.take(places).reset_index(drop=True)
            one["time"] = times
        table = one.take(np.tile(np.arange(len(one)), count)).reset_index(drop=True)
        table.insert(0, "path", np.arange(count).repeat(len(one)))
        table["value"] = self._values.reshape(count, -1)[:, places].ravel()
        return table

    def plot(
        self, statistic: Statistic = "mean", *, above: float | None = None
    ) -> Figure:
        """Draw some of the paths, beside the distribution of a statistic.

        Parameters
        ----------
        statistic : {"mean", "sum", "max", "min", "argmax"} or callable, default "mean"
            As for `summarize`.
        above : float, optional
            A limit to mark on the distribution.

        Returns
        -------
        matplotlib Figure
            A new figure.

        Raises
        ------
        DataError
            As for `summarize`.
        """
        from ..plotting.forecasts import plot_paths

        _check_limit(above)
        name = statistic if isinstance(statistic, str) else "statistic"
        draws = pd.DataFrame(self._draws(statistic), columns=self._index)
        return plot_paths(self._values, self._recent, draws, name, above)

    def __repr__(self) -> str:
        count, _, points = self._values.shape
        return (
            f"<Paths: {count} of {labels.show_some(self._index, 3)} on {points} points>"
        )

    def _draws(self, statistic: Statistic) -> Floats:
        """The statistic of each simulated curve, (paths, h)."""
        if callable(statistic):
            return np.array(
                [[_number(statistic(x.copy())) for x in path] for path in self._values]
            )
        arguments.one_of(statistic, "statistic, unless a function,", STATISTICS)
        draws: Floats = getattr(self._values, statistic)(axis=2)
        if statistic == "argmax":
            draws = self._recent.grid[draws.astype(int)]
        return draws


def _check_limit(above: float | None) -> None:
    if above is not None and not arguments.is_number(above):
        raise DataError(f"above must be one finite number, got {above!r:.60}.")


def _number(result: object) -> float:
    value = np.asarray(result)
    if value.ndim or value.dtype.kind not in "biuf" or not np.isfinite(value):
        raise DataError(
            "a statistic must turn each curve into one finite number, as numpy.ptp "
            f"does, but it gave {result!r:.60}."
        )
    return float(value)
