"""Forecasting many series at once."""

import warnings
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

import pandas as pd

from ..curves.typing import CurvesLike
from ..errors import DataError, RUnavailableError, warn
from ..forecasting.bands import BANDS, Band
from ..forecasting.forecast import Forecast
from ..model import Model
from ..utils import arguments
from ..utils.parallel import run_tasks
from ..utils.typing import Levels

Name = TypeVar("Name", bound=Hashable)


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
        frames = [forecast.to_frame() for forecast in self.values()]
        if not frames:
            return pd.DataFrame(columns=["series", "curve", "point", "mean"])
        table = pd.concat(frames, ignore_index=True)
        names = pd.Series(list(self)).repeat([len(frame) for frame in frames])
        table.insert(0, "series", names.to_numpy())
        return table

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
    asked = {"h": arguments.horizon(h), "level": arguments.levels(level)}
    task = partial(_forecast_one, model, band=band, bias_adjust=bias_adjust, **asked)
    results = run_tasks(task, list(panel.items()), n_jobs, "Forecasting")
    return PanelForecast(dict(zip(panel, results)))


def _forecast_one(
    model: Model, series: tuple[Hashable, CurvesLike], **asked: Any
) -> Forecast | str:
    name, curves = series
    result: Forecast | str
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always")
        try:
            result = model.fit(curves).forecast(**asked)
        except RUnavailableError:
            raise  # no fault of this series, and every other would fail alike
        except Exception as error:
            result = f"{type(error).__name__}: {error}"
    for warning in raised:
        warn(f"series {name!r}: {warning.message}", warning.category)
    return result
