"""`Paths`: simulated futures, and the statistics of their curves."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
import pandas as pd

from ..curves import Curves, labels
from ..errors import DataError, option
from ..utils import arguments
from ..utils.arrays import Floats, Ints
from ..utils.choices import STATISTICS, StatisticName
from ..utils.typing import Levels
from .life_tables import life_expectancy

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ..utils.typing import SomeAxes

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
    _is_log: bool = False  # whether the model took the readings' logarithm

    @property
    def values(self) -> Floats:
        """The readings on the data's scale, a read-only array (paths, h, points)."""
        return self._values

    def _without_first(self, count: int) -> Paths:
        """These paths without their first `count` curves."""
        return replace(
            self, _values=self._values[:, count:], _index=self._index[count:]
        )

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
        self,
        statistic: Statistic,
        level: Levels = None,
        *,
        above: float | None = None,
        age: float | None = None,
    ) -> pd.DataFrame:
        """Forecast one number for each curve, such as its mean or its peak.

        Parameters
        ----------
        statistic : str or callable
            What to compute from each curve: the "mean", "sum", "max" or "min" of its
            readings; "argmax", the grid point of the peak; or
            the "life_expectancy" of death rates by age, with an open last group. A
            function gets one curve as an array, and returns a number. Where the clocks
            change, the named statistics count the day's 23 or 25 hours.
        level : float or sequence of float, optional
            The levels of prediction intervals, in percent.
        above : float, optional
            A limit, to get the chance that the statistic exceeds it.
        age : float, optional
            The age at which life expectancy is taken. By default, the grid's first.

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
        draws = self._draws(statistic, age)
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
        if clock := self._recent._clock:
            places, times = clock.times(self._index, grid)
            one = one.take(places).reset_index(drop=True)
            one["time"] = times
        table = one.take(np.tile(np.arange(len(one)), count)).reset_index(drop=True)
        table.insert(0, "path", np.arange(count).repeat(len(one)))
        table["value"] = self._values.reshape(count, -1)[:, places].ravel()
        return table

    def plot(
        self,
        statistic: Statistic = "mean",
        *,
        above: float | None = None,
        age: float | None = None,
        ax: SomeAxes | None = None,
    ) -> Figure:
        """Draw some of the paths, beside the distribution of a statistic.

        Parameters
        ----------
        statistic : str or callable, default "mean"
            "mean", "sum", "max", "min", "argmax", "life_expectancy" or a function, as
            for `summarize`.
        above : float, optional
            A limit to mark on the distribution.
        age : float, optional
            As for `summarize`.
        ax : matplotlib Axes, or several, optional
            Where to draw. Fewer axes than panels get the first ones.

        Returns
        -------
        matplotlib Figure
            The figure that was drawn in.

        Raises
        ------
        DataError
            As for `summarize`.
        """
        from ..plotting.forecasts import plot_paths

        _check_limit(above)
        name = (
            statistic.replace("_", " ") if isinstance(statistic, str) else "statistic"
        )
        draws = pd.DataFrame(self._draws(statistic, age), columns=self._index)
        return plot_paths(
            self._values, self._recent, self._is_log, draws, name, above, ax
        )

    def __repr__(self) -> str:
        count, _, points = self._values.shape
        return (
            f"<Paths: {count} of {labels.show_some(self._index, 3)} on {points} points>"
        )

    def _draws(self, statistic: Statistic, age: float | None) -> Floats:
        """The statistic of each simulated curve, (paths, h)."""
        if statistic == "life_expectancy":
            return life_expectancy(self._values, self._recent.grid, age)
        if age is not None:
            raise DataError(
                f"{option('age')} is for the statistic life_expectancy alone."
            )
        if callable(statistic):
            return np.array(
                [[_number(statistic(x.copy())) for x in path] for path in self._values]
            )
        arguments.one_of(statistic, "statistic, unless a function,", STATISTICS)
        counts = self._counts()
        if statistic in ("sum", "mean"):
            sums: Floats = np.einsum("ijk,jk->ij", self._values, counts)
            if statistic == "mean":
                sums /= counts.sum(axis=1)
            return sums
        values = self._values
        if not counts.all():
            values = np.where(counts, values, np.inf if statistic == "min" else -np.inf)
        draws: Floats = getattr(values, statistic)(axis=2)
        if statistic == "argmax":
            draws = self._recent.grid[draws.astype(int)]
        return draws

    def _counts(self) -> Ints:
        """How often each point comes, (h, points): 0 or 2 where the clocks change."""
        _, h, points = self._values.shape
        places = np.arange(h * points)
        if clock := self._recent._clock:
            places, _ = clock.times(self._index, self._recent.grid)
        return np.bincount(places, minlength=h * points).reshape(h, points)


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
