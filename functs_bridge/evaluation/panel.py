"""Forecasting many series at once."""

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import pandas as pd

from ..errors import DataError, RUnavailableError, warn
from ..forecasting.bands import BANDS, Band
from ..forecasting.forecast import Forecast
from ..model import Model
from ..utils import arguments
from ..utils.parallel import run_tasks


@dataclass(frozen=True, eq=False, repr=False)
class PanelForecast(Mapping[Any, Forecast]):
    """The `Forecast` of each series that has one, by name. Made by `forecast_many`."""

    _results: dict[Any, Forecast | str]

    @property
    def failures(self) -> dict[Any, str]:
        """Why each other series has no forecast, by name."""
        return {k: v for k, v in self._results.items() if isinstance(v, str)}

    def to_frame(self) -> pd.DataFrame:
        """All forecasts' `to_frame()`, with their names in a first column, series."""
        frames = [forecast.to_frame() for forecast in self.values()]
        if not frames:
            return pd.DataFrame(columns=["series", "curve", "point", "mean"])
        table = pd.concat(frames, ignore_index=True)
        names = pd.Series(list(self)).repeat([len(frame) for frame in frames])
        table.insert(0, "series", names.to_numpy())
        return table

    def __getitem__(self, name: Any) -> Forecast:
        result = self._results[name]
        if isinstance(result, str):
            raise KeyError(f"{name!r} has no forecast: {result}")
        return result

    def __iter__(self) -> Iterator[Any]:
        return (k for k, v in self._results.items() if not isinstance(v, str))

    def __len__(self) -> int:
        return len(self._results) - len(self.failures)

    def __repr__(self) -> str:
        return f"<PanelForecast: {len(self)} series, {len(self.failures)} failed>"


def forecast_many(
    panel: Mapping[Any, Any],
    model: Model | None = None,
    h: int = 1,
    level: Any = None,
    *,
    n_jobs: int = -1,
    band: Band = "uniform",
    bias_adjust: bool = False,
) -> PanelForecast:
    """Fit `model` to each series of `panel`, which maps names to curves, and forecast.

    The series are shared among `n_jobs` processes (-1 for all cores), or among a Dask
    cluster inside `joblib.parallel_backend("dask")`. One that fails is listed in
    `.failures` and costs no other its forecast.
    """
    model = Model() if model is None else model
    if not isinstance(panel, Mapping) or not panel or not isinstance(model, Model):
        raise DataError(
            "forecast_many takes a mapping from names to curves, with at least one "
            "series, and then a Model."
        )
    arguments.one_of(band, "band", BANDS)
    asked = {"h": arguments.horizon(h), "level": arguments.levels(level)}
    task = partial(
        _forecast_one, model, asked | {"band": band, "bias_adjust": bias_adjust}
    )
    results = run_tasks(task, list(panel.items()), n_jobs, "Forecasting")
    return PanelForecast(dict(zip(panel, results)))


def _forecast_one(
    model: Model, asked: dict[str, Any], series: tuple[Any, Any]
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
