"""Forecasting many series at once."""

from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import pandas as pd

from ..covariates.covariate import Covariates
from ..curves import CurvesLike
from ..errors import DataError, RUnavailableError, warn
from ..forecasting.forecast import Forecast
from ..model import Model
from ..model.fit import Fit
from ..utils import arguments
from ..utils.choices import BANDS, Band
from ..utils.parallel import held_warnings, run_tasks
from ..utils.typing import Levels

Name = TypeVar("Name", bound=Hashable)
Result = TypeVar("Result")
_NO_COVARIATES = (
    "DataError: covariates has no entry for this series. Give it its own, or None to "
    "fit it without any."
)


@dataclass(frozen=True, eq=False, repr=False)
class PanelForecast(Mapping[Hashable, Forecast]):
    """The forecasts of many series. Made by `forecast_many`.

    It is a read-only mapping from each series' name to its `Forecast`. A series that
    could not be forecast is in `failures` instead.
    """

    _results: dict[Hashable, Forecast | str]

    @property
    def failures(self) -> dict[Hashable, str]:
        """The series that have no forecast.

        Returns
        -------
        dict
            The reason for each, by its name.
        """
        return {k: v for k, v in self._results.items() if isinstance(v, str)}

    def to_frame(self) -> pd.DataFrame:
        """Put all the forecasts in one long table.

        Returns
        -------
        DataFrame
            The column `series` with the names, then those of `Forecast.to_frame`.
        """
        if not self:
            return pd.DataFrame(columns=["series", "curve", "point", "mean"])
        return stacked({name: forecast.to_frame() for name, forecast in self.items()})

    def __getitem__(self, name: Hashable) -> Forecast:
        result = self._results[name]
        if isinstance(result, str):
            raise KeyError(f"{name!r} has no forecast: {result}")
        return result

    def __iter__(self) -> Iterator[Hashable]:
        return (k for k, v in self._results.items() if not isinstance(v, str))

    def __len__(self) -> int:
        return len(self._results) - len(self.failures)

    def __repr__(self) -> str:
        return f"<PanelForecast: {len(self)} series, {len(self.failures)} failed>"


def forecast_many(
    panel: Mapping[Name, CurvesLike],
    model: Model | None = None,
    h: int = 1,
    level: Levels = None,
    *,
    n_jobs: int = -1,
    band: Band = "uniform",
    bias_adjust: bool = False,
    covariates: Mapping[Name, Covariates | None] | None = None,
) -> PanelForecast:
    """Fit a model to each of many series, and forecast each.

    A series that fails costs no other its forecast. Inside
    `joblib.parallel_backend("dask")`, the series are shared among a Dask cluster.

    Parameters
    ----------
    panel : mapping of name to Curves, DataFrame or array
        The history of each series.
    model : Model, optional
        The model to fit to each series on its own. By default `Model()`.
    h : int, default 1
        How many curves to forecast.
    level : float or sequence of float, optional
        The levels of the bands, in percent.
    n_jobs : int, default -1
        The number of processes, or -1 for all cores. It does not change the results.
    band : {"uniform", "pointwise", "paper"}, default "uniform"
        The kind of band, as in `Fit.forecast`.
    bias_adjust : bool, default False
        Under a transform, whether to forecast the expected value, as in `Fit.forecast`.
    covariates : mapping of name to mapping of str to Covariate or data, optional
        The covariates of each series, as `Model.fit` takes them, under that series'
        name. Give None for a series that has none: one that is left out fails.

    Returns
    -------
    PanelForecast
        The forecasts by name, and the `failures`.

    Raises
    ------
    DataError
        If the panel is empty or not a mapping, or an option is not valid.
    RUnavailableError
        If the model needs R, and R cannot be used.

    Examples
    --------
    >>> import functs_bridge as fb
    >>> panel = {"north": fb.simulate(60, seed=1), "south": fb.simulate(60, seed=2)}
    >>> list(fb.forecast_many(panel, fb.Model(engine="numpy"), n_jobs=1))
    ['north', 'south']
    """
    model = Model() if model is None else model
    if not isinstance(panel, Mapping) or not panel or not isinstance(model, Model):
        raise DataError(
            "forecast_many takes a mapping from names to curves, with at least one "
            "series, and then a Model."
        )
    arguments.one_of(band, "band", BANDS)
    forecast = partial(
        Fit.forecast,
        h=arguments.horizon(h),
        level=arguments.levels(level),
        band=band,
        bias_adjust=bias_adjust,
    )
    return PanelForecast(for_each_series(forecast, panel, model, covariates, n_jobs))


def for_each_series(
    use: Callable[[Fit], Result],
    panel: Mapping[Name, CurvesLike],
    model: Model,
    covariates: Mapping[Name, Covariates | None] | None,
    n_jobs: int,
) -> dict[Hashable, Result | str]:
    """What `use` makes of each series' fit, or else the reason why it failed."""
    if covariates is None:
        covariates = dict.fromkeys(panel)
    if not isinstance(covariates, Mapping) or covariates.keys().isdisjoint(panel):
        raise DataError(
            "covariates must map the name of each series to its own covariates, as in "
            f"{{{next(iter(panel))!r}: {{'temperature': series}}}}. To give all series "
            "the same ones, pass dict.fromkeys(panel, covariates)."
        )
    # Each task holds its own series alone, so that no worker is sent the whole panel.
    names = [name for name in panel if name in covariates]
    tasks = [(name, panel[name], covariates[name]) for name in names]
    results = run_tasks(partial(_one_series, use, model), tasks, n_jobs, "Forecasting")
    outcomes: dict[Hashable, Result | str] = dict.fromkeys(panel, _NO_COVARIATES)
    outcomes.update(zip(names, results))
    return outcomes


def stacked(tables: Mapping[Hashable, pd.DataFrame]) -> pd.DataFrame:
    """The tables of many series as one, with their names in a first column."""
    parts = list(tables.values())
    zones = {
        getattr(part["time"].dtype, "tz", None) for part in parts if "time" in part
    }
    if len(zones) > 1 and None not in zones:  # one column can have only one zone
        parts = [
            part.assign(time=part["time"].dt.tz_convert("UTC"))
            if "time" in part
            else part
            for part in parts
        ]
    table = pd.concat(parts, ignore_index=True)
    names = pd.Series(list(tables)).repeat([len(each) for each in tables.values()])
    table.insert(0, "series", names.to_numpy())
    return table


def _one_series(
    use: Callable[[Fit], Result],
    model: Model,
    series: tuple[Hashable, CurvesLike, Covariates | None],
) -> Result | str:
    name, curves, covariates = series
    result: Result | str
    with held_warnings() as raised:
        try:
            result = use(model.fit(curves, covariates))
        except RUnavailableError:
            raise  # no fault of this series, and every other would fail alike
        except Exception as error:
            result = f"{type(error).__name__}: {error}"
    for message, category in raised:
        warn(f"series {name!r}: {message}", category)
    return result
