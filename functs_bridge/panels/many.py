"""`fit_many` and `forecast_many`: one model for each of many series."""

from __future__ import annotations

from dataclasses import replace
from functools import partial
from typing import Any

from ..covariates.covariate import Covariates
from ..curves import Curves, CurvesLike
from ..errors import DataError
from ..forecasting.forecast import Forecast
from ..model import Model
from ..model.delivery import Delivery
from ..utils.choices import Band, Reconcile
from ..utils.typing import Label, Levels
from .fits import PanelFit, finish_job
from .fleet import Fleet
from .forecasting import answer_each, last_labels, name_those_behind
from .inputs import Panel, PanelCovariates, PanelLike, are_shared, as_panel, by_series
from .requests import ForecastRequest
from .results import PanelForecast, collect_results
from .series_fits import fit_series, paired, require_sharing
from .totals import TotalsLike, as_totals
from .workers import Batch


def _fit_fleet(
    model: Model,
    panel: Panel,
    covariates: PanelCovariates | None,
    together: bool,
    totals: TotalsLike | None,
    reconcile: Reconcile,
    batch: Batch,
) -> Fleet:
    if together:
        require_sharing(model)
    sums, shares = as_totals(totals, panel, reconcile), are_shared(covariates)
    fleet = Fleet(
        model, bool(together), shares, sums, stand_ins=(), reconcile=reconcile
    )
    data = paired(panel, by_series(covariates, panel), batch)
    return fleet.fit_anew(data, batch, pool=fleet.together)


def fit_many(
    panel: PanelLike,
    model: Model | None = None,
    *,
    covariates: PanelCovariates | None = None,
    together: bool = False,
    totals: TotalsLike | None = None,
    n_jobs: int = 1,
    reconcile: Reconcile = "bottom-up",
) -> PanelFit:
    """Fit a model to each of many series.

    A series that fails costs no other its fit. Inside
    `joblib.parallel_backend("dask")`, the series are shared among a Dask cluster.

    Parameters
    ----------
    panel : mapping or table
        A mapping from names to curves; a long table with the columns `unique_id`, `ds`
        and `y`; or a timestamped table with a column for each series.
    model : Model, optional
        The model for each series. By default `Model()`.
    covariates : mapping, optional
        Either covariates as `Model.fit` takes them, which all series share. Or each
        series' own, under its name, with None for a series that has none.
    together : bool, default False
        Whether the series share what they have in common: `Drift`'s trend, or `Auto`'s
        trees and networks.
    totals : mapping of name to sequence of names or None, optional
        More series to forecast, each as the sum of these parts. None stands for all.
    n_jobs : int, default 1
        The number of processes, or -1 for all cores. It does not change the results.
    reconcile : {"bottom-up", "mint"}, default "bottom-up"
        With "mint", each total is forecast too, and the parts are corrected so that all
        add up. A series with a total's name is then that total's own meter. Under a
        transform, the forecasts are expected values.

    Returns
    -------
    PanelFit
        The fits by name, and the `failures`.

    Raises
    ------
    DataError
        If the panel is empty, too large or in no known form, if an option is not
        valid, or if the predictor has nothing to share.
    RUnavailableError
        If the model needs R, and R cannot be used.

    Notes
    -----
    What the series share is learnt at each full fit. An update leaves it as it is, and
    a new series gets it too. A series on another grid than most is fitted alone.

    `Auto` shares from a series' first week on, and learns with the commonest set of
    covariates. A series with other covariates gets trees and networks that were trained
    without any, or trains its own once it has 120 curves.

    "mint" is the method of Wickramasuriya, Athanasopoulos and Hyndman (2019).

    Examples
    --------
    >>> import functs_bridge as fb
    >>> panel = {"north": fb.simulate(60, seed=1), "south": fb.simulate(60, seed=2)}
    >>> fb.fit_many(panel, fb.Model(fb.Drift(), engine="numpy"), together=True)
    <PanelFit: 2 series, 0 failed>
    """
    model, series, batch = _as_model(model), as_panel(panel), Batch(n_jobs)
    fleet = _fit_fleet(model, series, covariates, together, totals, reconcile, batch)
    return finish_job(fleet, batch)


def forecast_many(
    panel: PanelLike,
    model: Model | None = None,
    h: int = 1,
    level: Levels = None,
    *,
    n_jobs: int = -1,
    band: Band = "uniform",
    bias_adjust: bool = False,
    covariates: PanelCovariates | None = None,
    together: bool = False,
    totals: TotalsLike | None = None,
    reconcile: Reconcile = "bottom-up",
    quantiles: Levels = None,
    start: Label | None = None,
    max_age: int | None = None,
) -> PanelForecast:
    """Fit a model to each of many series, and forecast each, in one call.

    Parameters
    ----------
    panel : mapping or table
        As for `fit_many`.
    model, covariates, together, totals : optional
        As for `fit_many`.
    reconcile : {"bottom-up", "mint"}, default "bottom-up"
        As for `fit_many`.
    h : int, default 1
        How many curves to forecast.
    level : float or sequence of float, optional
        The levels of the bands, in percent.
    n_jobs : int, default -1
        The number of processes, or -1 for all cores. It does not change the results.
    band : {"uniform", "asymmetric", "pointwise", "paper"}, default "uniform"
        The kind of band, as in `Fit.forecast`.
    bias_adjust : bool, default False
        Under a transform, whether to forecast the expected value, as in `Fit.forecast`.
    quantiles : float or sequence of float, optional
        The shares at which to give each reading's quantiles, such as 0.1 and 0.9.
    start, max_age : optional
        As for `PanelFit.forecast`.

    Returns
    -------
    PanelForecast
        The forecasts by name, and the `failures`.

    Raises
    ------
    DataError
        As for `fit_many`.
    RUnavailableError
        If the model needs R, and R cannot be used.

    Examples
    --------
    >>> import functs_bridge as fb
    >>> panel = {"north": fb.simulate(60, seed=1), "south": fb.simulate(60, seed=2)}
    >>> list(fb.forecast_many(panel, fb.Model(engine="numpy"), n_jobs=1))
    ['north', 'south']
    """
    model, series, batch = _as_model(model), as_panel(panel), Batch(n_jobs)
    request = ForecastRequest.checked(
        h, level, band, bias_adjust, quantiles, Delivery()
    )
    Delivery.checked(start, max_age, ())  # before any time is spent on the fits
    curves = (x for x in series.values() if isinstance(x, Curves))
    request.require_room(sum(len(each.grid) for each in curves))
    if together or totals or reconcile != "bottom-up" or start is not None:
        fleet = _fit_fleet(
            model, series, covariates, together, totals, reconcile, batch
        )
        histories = (fit.curves for fit in fleet.fits.values())
        request = replace(request, delivery=Delivery.checked(start, max_age, histories))
        request.require_room(fleet.count_points())
        results = answer_each(request, fleet, {}, batch)
        return collect_results(PanelForecast, results, batch)
    # No series then needs another, so each fit can stay with its worker.
    data = paired(series, by_series(covariates, series), batch)
    done = batch.run(partial(_fit_and_forecast, model, request), data, "Forecasting")
    name_those_behind({name: end for name, (_, end) in done.items()}, batch, Delivery())
    forecasts = {name: forecast for name, (forecast, _) in done.items()}
    return collect_results(PanelForecast, forecasts, batch)


def _fit_and_forecast(
    model: Model,
    request: ForecastRequest,
    curves: CurvesLike,
    covariates: Covariates | None,
) -> tuple[Forecast, Any]:
    fit = fit_series(model, None, curves, covariates)
    return request.of_series(fit, None), last_labels(fit)


def _as_model(model: Model | None) -> Model:
    if model is not None and not isinstance(model, Model):
        raise DataError(
            "the panel must be followed by a Model, as in Model(Ridge()), got "
            f"{model!r:.60}."
        )
    return Model() if model is None else model
