"""What the jobs on a panel give: a result for each series, and the failures."""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import numpy as np
import pandas as pd

from ..errors import warn
from ..forecasting.forecast import Forecast
from ..forecasting.paths import Paths, Statistic
from ..interpretation.contributions import Contributions
from ..utils.typing import FilePath, Levels, RObject, SomeAxes
from .workers import Batch

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Result = TypeVar("Result")


class Plottable(Mapping[Hashable, Result]):
    """A mapping from names to results that each have a `plot`."""

    def plot(self, series: Any = None, ax: SomeAxes | None = None) -> "Figure":
        """Draw each series in a panel of its own.

        Parameters
        ----------
        series : name or list of names, optional
            What to draw. By default the first 12.
        ax : matplotlib Axes, or several, optional
            Where to draw, with one for each series. By default, in a new figure.

        Returns
        -------
        matplotlib Figure
            The figure that was drawn in.

        Raises
        ------
        DataError
            If a series has no result.
        """
        from ..plotting.forecasts import plot_panel

        return plot_panel(self, series, ax)


@dataclass(frozen=True, eq=False, repr=False)
class BySeries(Plottable[Result], Generic[Result]):
    """A read-only mapping from each series' name to its result."""

    _results: dict[Hashable, Result | str]  # or else the reason why there is none
    _warnings: dict[Hashable, list[str]] = field(default_factory=dict)

    @property
    def failures(self) -> dict[Hashable, str]:
        """The reason for each series that has no result, by its name."""
        return {k: v for k, v in self._results.items() if isinstance(v, str)}

    @property
    def warnings(self) -> dict[Hashable, list[str]]:
        """Each series' own warnings by its name, also where many came as one."""
        return dict(vars(self).get("_warnings", {}))  # release 1.1 pickled none

    def __getitem__(self, name: Hashable) -> Result:
        result = self._results[name]
        if isinstance(result, str):
            raise KeyError(f"{name!r} has no result: {result}")
        return result

    def __iter__(self) -> Iterator[Hashable]:
        return (k for k, v in self._results.items() if not isinstance(v, str))

    def __len__(self) -> int:
        return len(self._results) - len(self.failures)

    def __repr__(self) -> str:
        kind = type(self).__name__
        return f"<{kind}: {len(self)} series, {len(self.failures)} failed>"


Kind = TypeVar("Kind", bound=BySeries[Any])


def collect_results(
    kind: type[Kind], results: Mapping[Hashable, Any], batch: Batch
) -> Kind:
    """The `results` and the failures of a job that has ended, after its warnings."""
    batch.announce()
    return kind({**results, **batch.failures}, batch.messages())


class PanelForecast(BySeries[Forecast]):
    """The forecasts of many series. Made by `forecast_many` and `PanelFit.forecast`.

    It is a read-only mapping from the name of each series or total to its `Forecast`.
    One that could not be forecast is in `failures` instead.
    """

    def to_frame(self) -> pd.DataFrame:
        """Put all the forecasts in one long table.

        Returns
        -------
        DataFrame
            The column `series` with the names, then those of `Forecast.to_frame`. If
            the series differ in their time zone, `time` is in UTC.
        """
        if not self:
            return pd.DataFrame(columns=["series", "curve", "point", "mean"])
        first, *others = self.values()
        if not all(_has_same_rows(first, other) for other in others):
            return stacked(
                {name: forecast.to_frame() for name, forecast in self.items()}
            )
        # A table for each series would take as long as its forecast did.
        places = np.arange(first._mean.size).reshape(first._mean.shape)
        rows = replace(first, _mean=places).to_frame()
        order = rows["mean"].to_numpy()
        table = rows.take(np.tile(rows.index, len(self))).reset_index(drop=True)
        columns = [forecast._columns() for forecast in self.values()]
        for name in columns[0]:
            table[name] = np.concatenate([own[name].ravel()[order] for own in columns])
        table.insert(0, "series", pd.Series(list(self)).repeat(len(rows)).to_numpy())
        return table

    def to_r(self) -> dict[str, RObject]:
        """Give the forecasts to R.

        Returns
        -------
        dict of str to R object
            For each series, a named list of what `Forecast.to_r` gives.
        """
        from ..persistence.export import forecast_objects

        return forecast_objects(self)

    def save(self, path: FilePath) -> None:
        """Write the objects of `to_r` as a list of lists, for R's `readRDS`.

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


class PanelContributions(BySeries[Contributions]):
    """The forecasts of many series, in parts. Made by `PanelFit.contributions`.

    It is a read-only mapping from the name of each series or total to its
    `Contributions`. One that could not be forecast is in `failures` instead.
    """

    def to_frame(self) -> pd.DataFrame:
        """Put all the parts in one long table.

        Returns
        -------
        DataFrame
            The column `series` with the names, then those of `Contributions.to_frame`.
            A part that a series lacks is 0.
        """
        if not self:
            return pd.DataFrame(columns=["series", "curve", "point", "usual"])
        table = stacked({name: own.to_frame() for name, own in self.items()})
        return table.fillna({part: 0.0 for own in self.values() for part in own._parts})


class PanelPaths(BySeries[Paths]):
    """The possible futures of many series. Made by `PanelFit.simulate`.

    It is a read-only mapping from the name of each series or total to its `Paths`.
    One that could not be simulated is in `failures` instead.
    """

    def summarize(
        self,
        statistic: Statistic,
        level: Levels = None,
        *,
        above: float | None = None,
        age: float | None = None,
    ) -> pd.DataFrame:
        """Forecast one number for each curve of each series.

        Parameters
        ----------
        statistic : str or callable
            "mean", "sum", "max", "min", "argmax", "life_expectancy" or a function of
            one curve, as for `Paths.summarize`.
        level : float or sequence of float, optional
            The levels of prediction intervals, in percent.
        above : float, optional
            A limit, to get the chance that the statistic exceeds it.
        age : float, optional
            The age at which life expectancy is taken.

        Returns
        -------
        DataFrame
            The columns of `Paths.summarize`, with a row for each series and curve.
        """
        tables = {
            name: paths.summarize(statistic, level, above=above, age=age)
            for name, paths in self.items()
        }
        return indexed(tables, ["curve"], self.failures)


def stacked(tables: Mapping[Hashable, pd.DataFrame]) -> pd.DataFrame:
    """The tables of many series as one, with their names in a first column."""
    parts = list(tables.values())
    zones = {getattr(x["time"].dtype, "tz", None) for x in parts if "time" in x}
    if len(zones) > 1 and None not in zones:  # one column can have only one zone
        parts = [
            x.assign(time=x["time"].dt.tz_convert("UTC")) if "time" in x else x
            for x in parts
        ]
    table = pd.concat(parts, ignore_index=True)
    names = pd.Series(list(tables)).repeat([len(each) for each in parts])
    table.insert(0, "series", names.to_numpy())
    return table


def indexed(
    tables: Mapping[Hashable, pd.DataFrame],
    keys: list[str],
    failures: Mapping[Hashable, str],
) -> pd.DataFrame:
    """As `stacked`, indexed by the series and by the tables' own levels `keys`."""
    if not tables:
        if failures:
            name, reason = next(iter(failures.items()))
            warn(
                "the table is empty, because no series has a result. Series "
                f"{name!r} failed with {reason} All the reasons are in `failures`.",
                code="no_results",
            )
        return pd.DataFrame(columns=["series", *keys]).set_index(["series", *keys])
    flat = {name: x.rename_axis(keys).reset_index() for name, x in tables.items()}
    return stacked(flat).set_index(["series", *keys])


def _has_same_rows(one: Forecast, other: Forecast) -> bool:
    """Whether the tables of two forecasts differ in nothing but their values."""
    return (
        one._recent._clock == other._recent._clock
        and one._index.equals(other._index)
        and np.array_equal(one._grid, other._grid)
    )
