"""`PanelFit`: the fits of many series, and their updates."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ..covariates.covariate import Covariates
from ..curves import CurvesLike
from ..errors import DataError
from ..forecasting.forecast import Forecast
from ..model import Model
from ..model.daily_update import DailyUpdate
from ..model.fit import Fit
from ..utils.choices import Band
from ..utils.typing import FilePath, Levels
from .fleet import Fleet
from .forecasting import (
    ForecastRequest,
    PathRequest,
    Request,
    answer_each,
    last_labels,
    name_those_behind,
)
from .inputs import PanelCovariates, PanelLike, as_panel, by_series
from .results import PanelForecast, PanelPaths, gathered
from .series_fits import fit_series, paired
from .totals import TotalsLike
from .workers import Log


@dataclass(frozen=True, eq=False, repr=False)
class PanelFit(Mapping[Hashable, Fit]):
    """One model, fitted to many series. `fit_many` and `load` make one.

    It is a read-only mapping from each series' name to its `Fit`.

    Examples
    --------
    >>> import functs_bridge as fb
    >>> panel = {"north": fb.simulate(60, seed=1), "south": fb.simulate(60, seed=2)}
    >>> fits = fb.fit_many(panel, fb.Model(engine="numpy"), totals={"all": None})
    >>> list(fits.forecast(level=80))
    ['north', 'south', 'all']
    """

    _fleet: Fleet
    _failures: dict[Hashable, str]
    _warnings: dict[Hashable, list[str]]

    @property
    def model(self) -> Model:
        """The specification that was fitted.

        Returns
        -------
        Model
            That of every series, but for any that have never changed.
        """
        return self._fleet.model

    @property
    def failures(self) -> dict[Hashable, str]:
        """The series that the last fit, update or refit could not serve.

        Returns
        -------
        dict
            The reason for each, by its name. One that had a fit before still has it.
        """
        return dict(self._failures)

    @property
    def warnings(self) -> dict[Hashable, list[str]]:
        """Each series' own warnings from that step, also where many came as one.

        Returns
        -------
        dict
            The messages of each series that had any, by its name. They are not saved.
        """
        return dict(self._warnings)

    def forecast(
        self,
        h: int = 1,
        level: Levels = None,
        *,
        band: Band = "uniform",
        bias_adjust: bool = False,
        covariates: PanelCovariates | None = None,
        n_jobs: int = 1,
    ) -> PanelForecast:
        """Forecast the next curves of each series and each total.

        Parameters
        ----------
        h : int, default 1
            The number of curves to forecast.
        level : float or sequence of float, optional
            The levels of the prediction bands, in percent.
        band : {"uniform", "asymmetric", "pointwise", "paper"}, default "uniform"
            The kind of band, as in `Fit.forecast`.
        bias_adjust : bool, default False
            Under a transform, give the expected value in place of the median.
        covariates : mapping, optional
            Future rows of the covariates, in either form that `fit_many` takes.
        n_jobs : int, default 1
            The number of processes, or -1 for all cores.

        Returns
        -------
        PanelForecast
            The forecasts by name, and the `failures`.

        Raises
        ------
        DataError
            If an option is not valid.
        """
        request = ForecastRequest.checked(h, level, band, bias_adjust)
        return gathered(PanelForecast, *answers_of(self, request, covariates, n_jobs))

    def simulate(
        self,
        h: int = 1,
        n_paths: int = 1000,
        *,
        seed: int | np.random.Generator | None = None,
        covariates: PanelCovariates | None = None,
        n_jobs: int = 1,
    ) -> PanelPaths:
        """Draw possible futures of each series and each total.

        A total's paths are the sums of its parts', which take their errors from the
        same past dates.

        Parameters
        ----------
        h : int, default 1
            The number of curves in each path.
        n_paths : int, default 1000
            The number of paths.
        seed : int or numpy.random.Generator, optional
            The same seed gives the same paths.
        covariates : mapping, optional
            Future rows of the covariates, in either form that `fit_many` takes.
        n_jobs : int, default 1
            The number of processes, or -1 for all cores.

        Returns
        -------
        PanelPaths
            The paths by name, and the `failures`.

        Raises
        ------
        DataError
            If an option is not valid, or the paths would take too much memory.
        """
        request = PathRequest.checked(h, n_paths, seed, self._fleet)
        return gathered(PanelPaths, *answers_of(self, request, covariates, n_jobs))

    def update(
        self,
        panel: PanelLike,
        covariates: PanelCovariates | None = None,
        *,
        reestimate: bool = True,
        revise: bool = False,
        n_jobs: int = 1,
    ) -> PanelFit:
        """Take in newer readings, by the rules of `Fit.update`.

        A series that is absent, or whose new data is refused, keeps its fit. A new one
        is fitted. Until it has enough curves for that, they are kept.

        Parameters
        ----------
        panel : mapping or table
            The new data, in any form that `fit_many` takes.
        covariates : mapping, optional
            More rows of the covariates, in either form that `fit_many` takes.
        reestimate : bool, default True
            Whether to estimate the coefficients again.
        revise : bool, default False
            Whether overlapping readings and covariates replace the saved ones.
        n_jobs : int, default 1
            The number of processes, or -1 for all cores.

        Returns
        -------
        PanelFit
            The new fits, with this update's `failures`. These fits are unchanged.

        Raises
        ------
        DataError
            If `panel` or `covariates` has none of those forms.
        """
        job, log = DailyUpdate(bool(reestimate), bool(revise)), Log(n_jobs)
        return finished(self._fleet.updated(as_panel(panel), covariates, job, log), log)

    def refit(self, *, n_jobs: int = 1) -> PanelFit:
        """Fit every series anew on the history that it holds, with what they share.

        Parameters
        ----------
        n_jobs : int, default 1
            The number of processes, or -1 for all cores.

        Returns
        -------
        PanelFit
            The new fits. A series in its `failures` keeps its old one.
        """
        log = Log(n_jobs)
        return finished(self._fleet.refitted(log), log)

    def save(self, path: FilePath, *, n_jobs: int = 1) -> None:
        """Write all the fits to one file, whole or not at all.

        Parameters
        ----------
        path : str or path
            The file, for `load`.
        n_jobs : int, default 1
            The number of processes, or -1 for all cores.

        Raises
        ------
        DataError
            If the file cannot be written, or the predictor is one of your own.
        """
        from ..persistence.saved_panels import save_panel

        save_panel(self, path, n_jobs)

    def __getitem__(self, name: Hashable) -> Fit:
        if name not in self._fleet.fits and name in self._failures:
            raise KeyError(f"{name!r} has no fit: {self._failures[name]}")
        return self._fleet.fits[name]

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._fleet.fits)

    def __len__(self) -> int:
        return len(self._fleet.fits)

    def __repr__(self) -> str:
        return f"<PanelFit: {len(self)} series, {len(self._failures)} failed>"


def finished(fleet: Fleet, log: Log) -> PanelFit:
    """The outcome of a job that has ended, after its warnings."""
    log.announce()
    return PanelFit(fleet, log.failures, log.messages())


def answers_of(
    fits: PanelFit, request: Request, covariates: PanelCovariates | None, n_jobs: int
) -> tuple[dict[Hashable, Any], Log]:
    """What `request` gives for each series and total, and the log of that job."""
    fleet = fits._fleet
    reasons = dict.fromkeys(fleet.waiting, "it has no fit yet.") | fits.failures
    log = Log(n_jobs, {name: why for name, why in reasons.items() if name not in fits})
    given = fleet.usable(by_series(covariates, fits))
    return answer_each(request, fleet, given, log), log


def fit_many(
    panel: PanelLike,
    model: Model | None = None,
    *,
    covariates: PanelCovariates | None = None,
    together: bool = False,
    totals: TotalsLike | None = None,
    n_jobs: int = 1,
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

    Examples
    --------
    >>> import functs_bridge as fb
    >>> panel = {"north": fb.simulate(60, seed=1), "south": fb.simulate(60, seed=2)}
    >>> fb.fit_many(panel, fb.Model(fb.Drift(), engine="numpy"), together=True)
    <PanelFit: 2 series, 0 failed>
    """
    log = Log(n_jobs)
    fleet = Fleet.fitted(
        _as_model(model), as_panel(panel), covariates, together, totals, log
    )
    return finished(fleet, log)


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
) -> PanelForecast:
    """Fit a model to each of many series, and forecast each, in one call.

    Parameters
    ----------
    panel : mapping or table
        As for `fit_many`.
    model : Model, optional
        The model for each series. By default `Model()`.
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
    covariates : mapping, optional
        As for `fit_many`.
    together : bool, default False
        As for `fit_many`.
    totals : mapping of name to sequence of names or None, optional
        As for `fit_many`.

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
    model, series, log = _as_model(model), as_panel(panel), Log(n_jobs)
    request = ForecastRequest.checked(h, level, band, bias_adjust)
    if together or totals:
        fleet = Fleet.fitted(model, series, covariates, together, totals, log)
        results = answer_each(request, fleet, {}, log)
        return gathered(PanelForecast, results, log)
    # No series then needs another, so each fit can stay with its worker.
    data = paired(series, by_series(covariates, series), log)
    done = log.run(partial(_fit_and_forecast, model, request), data, "Forecasting")
    name_those_behind({name: end for name, (_, end) in done.items()}, log)
    return gathered(PanelForecast, {name: x for name, (x, _) in done.items()}, log)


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
