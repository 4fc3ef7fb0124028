"""A fit as objects of fda and vars, and a forecast as those of rainbow."""

import os
from collections.abc import Hashable, Mapping
from typing import Any, TypeAlias

import numpy as np

from ..curves import next_labels, unit_of
from ..curves.labels import show
from ..engines.r_engine import describe_basis
from ..errors import DataError
from ..forecasting.estimate import Estimate
from ..forecasting.forecast import Forecast
from ..preprocessing import seasons
from ..r import session
from ..r.curves import describe_fts
from ..utils.output import atomic_path

Forecasts: TypeAlias = Forecast | Mapping[Hashable, Forecast]  # of a series or a panel


def r_objects(estimate: Estimate) -> dict[str, Any]:
    """See `Fit.to_r`."""
    return session.call_for_objects("export_model", model=_describe(estimate))


def write_rds(estimate: Estimate, path: str | os.PathLike[str]) -> None:
    """Write the same objects as a named list that plain R can read."""
    with atomic_path(path) as temporary:
        session.call("save_model", model=_describe(estimate), path=str(temporary))


def forecast_objects(forecast: Forecasts) -> dict[str, Any]:
    """See `Forecast.to_r` and `PanelForecast.to_r`."""
    return session.call_for_objects("export_forecast", **_describe_forecast(forecast))


def write_forecast(forecast: Forecasts, path: str | os.PathLike[str]) -> None:
    """Write the same objects as a named list that plain R can read."""
    if not os.fspath(path).lower().endswith(".rds"):
        raise DataError(
            f"a forecast is saved for R, so {os.fspath(path)} must end in .rds. For a "
            "table, write its to_frame()."
        )
    with atomic_path(path) as temporary:
        session.call(
            "save_forecast", path=str(temporary), **_describe_forecast(forecast)
        )


def _describe_forecast(forecast: Forecasts) -> dict[str, Any]:
    if isinstance(forecast, Forecast):
        return {"tables": _describe_curves(forecast), "is_panel": False}
    tables = {str(name): _describe_curves(each) for name, each in forecast.items()}
    return {"tables": tables, "is_panel": True}


def _describe_curves(forecast: Forecast) -> dict[str, Any]:
    unit = unit_of(forecast._recent)
    return {
        name: describe_fts(forecast._frame(values), unit)
        for name, values in forecast._columns().items()
    }


def _describe(estimate: Estimate) -> dict[str, Any]:
    parts, preparation, history = (
        estimate.decomposition,
        estimate.preparation,
        estimate.history,
    )
    curves, rule, expansion = estimate.curves, estimate.rule, parts.expansion
    if not len(parts.harmonics):
        raise DataError(
            "the curves are constant, so they have no components to give R."
        )
    values = estimate.readings - preparation.seasonal(curves.index)
    # An R user multiplies the forecast scores by all the harmonics there are.
    width = max(rule.n_components, 1)
    coefficients = rule.details(estimate.history).vars_coefficients
    rows = slice(max(history.first - rule.order, 0), None)
    dated = preparation.annual_cycle is not None or preparation.holidays is not None
    cycle = next_labels(curves, 366 if dated else seasons.count(preparation.season))
    return {
        "basis": describe_basis(expansion),
        "coefficients": expansion.project(values),
        "labels": [show(label) for label in curves.index],
        "mean": parts.mean[None],
        "harmonics": parts.harmonics[:width],
        "eigenvalues": parts.eigenvalues,
        "scores": estimate.scores[:, :width],
        "var": None
        if coefficients is None
        else {
            "scores": estimate.scores[rows, :width],
            "order": rule.order,
            "covariates": history.covariates[rows] if estimate.covariates else None,
            "coefficients": coefficients,
        },
        "attributes": {
            "grid": curves.grid,
            "points": expansion.unit(curves.grid),
            "transform": preparation.transform or "none",
            "asinh": np.array(preparation.asinh_scale),
            "season": np.array(preparation.seasonal(cycle, len(curves))),
            "dumvar": _next_covariates(estimate),
        },
    }


def _next_covariates(estimate: Estimate) -> Any:
    """The regressors of the next curve, with NaN for a lag-0 value not yet given."""
    curves = estimate.curves
    index = curves.index.append(next_labels(curves, 1))
    columns = [
        (c.completed(index) if c.lag else c.aligned(index))[len(curves) - c.lag]
        for c in estimate.covariates
    ]
    return np.concatenate(columns)[None] if columns else None
