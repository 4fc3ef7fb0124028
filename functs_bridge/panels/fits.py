"""`PanelFit`: the fits of many series, and their updates."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ..covariates.covariate import Covariates
from ..curves import CurvesLike
from ..curves.labels import show_some
from ..errors import DataError
from ..forecasting.forecast import Forecast
from ..model import Model
from ..model.fit import Fit
from ..utils import arguments
from ..utils.choices import Band, Reconcile
from ..utils.typing import FilePath, Levels
from .fleet import Fleet
from .forecasting import (
    ContributionRequest,
    ForecastRequest,
    PathRequest,
    Request,
    answer_each,
    last_labels,
    name_those_behind,
)
from .inputs import Panel, PanelCovariates, PanelLike, are_shared, as_panel, by_series
from .results import PanelContributions, PanelForecast, PanelPaths, collect_results
from .series_fits import fit_series, paired, require_sharing
from .totals import TotalsLike, as_totals
from .workers import Batch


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
        """The model of every series, but for any that have never changed."""
        return self._fleet.model

    @property
    def failures(self) -> dict[Hashable, str]:
        """Why the last fit, update or refit failed for a series. Any old fit stays."""
        return dict(self._failures)

    @property
    def warnings(self) -> dict[Hashable, list[str]]:
        """Each series' own warnings from that step, one by one. They are not saved."""
        return dict(self._warnings)

    @property
    def totals(self) -> dict[Hashable, tuple[Hashable, ...] | None]:
        """The parts of each total, or None for a total of all series."""
        return dict(self._fleet.totals)

    def forecast(
        self,
        h: int = 1,
        level: Levels = None,
        *,
        band: Band = "uniform",
        bias_adjust: bool = False,
        covariates: PanelCovariates | None = None,
        n_jobs: int = 1,
        quantiles: Levels = None,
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
        quantiles : float or sequence of float, optional
            The shares at which to give each reading's quantiles, such as 0.1 and 0.9.

        Returns
        -------
        PanelForecast
            The forecasts by name, and the `failures`.

        Raises
        ------
        DataError
            If an option is not valid.
        """
        request = ForecastRequest.checked(h, level, band, bias_adjust, quantiles)
        return collect_results(
            PanelForecast, *self._answer(request, covariates, n_jobs)
        )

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
        return collect_results(PanelPaths, *self._answer(request, covariates, n_jobs))

    def contributions(
        self, h: int = 1, *, covariates: PanelCovariates | None = None, n_jobs: int = 1
    ) -> PanelContributions:
        """Split each series' forecast into parts. A total's are their sums.

        Parameters
        ----------
        h, covariates, n_jobs : optional
            As for `forecast`.

        Returns
        -------
        PanelContributions
            What `Fit.contributions` gives, by name, and the `failures`.
        """
        request = ContributionRequest(arguments.horizon(h))
        answers = self._answer(request, covariates, n_jobs)
        return collect_results(PanelContributions, *answers)

    def update(
        self,
        panel: PanelLike,
        covariates: PanelCovariates | None = None,
        *,
        reestimate: bool = True,
        revise: bool | int = False,
        refit: int | None = None,
        may_repeat: bool = False,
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
        reestimate, revise, may_repeat : optional
            As for `Fit.update`.
        refit : int, optional
            As for `Fit.update`. Series that were fitted together are all refitted once
            one of them is due.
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
        refit = None if refit is None else arguments.whole(refit, "refit", 1)
        options: dict[str, Any] = {"reestimate": reestimate, "may_repeat": may_repeat}
        options["revise"] = arguments.revision(revise)
        batch = Batch(n_jobs)
        fleet = self._fleet.update(as_panel(panel), covariates, batch, refit, **options)
        return _finish_job(fleet, batch)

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
        batch = Batch(n_jobs)
        return _finish_job(self._fleet.refit(batch), batch)

    def drop(self, names: Hashable | Iterable[Hashable]) -> PanelFit:
        """Remove series or totals, such as a meter that has been retired.

        Parameters
        ----------
        names : name or list of names
            A series leaves its totals too, and a total that has no other part goes.

        Returns
        -------
        PanelFit
            The panel without them. This one is unchanged.

        Raises
        ------
        DataError
            If the panel has no series or total of such a name.
        """
        known = [*self, *self._unfitted, *self.totals]
        given: Any = names
        is_name = isinstance(given, str | tuple) and given in known
        is_list = isinstance(given, Iterable) and not isinstance(given, str)
        dropped = list(given) if is_list and not is_name else [given]
        if unknown := [name for name in dropped if name not in known]:
            raise DataError(
                f"the panel has no series or total {unknown[0]!r}. It has "
                f"{show_some(known, 10)}."
            )
        return PanelFit(
            self._fleet.drop(set(dropped)),
            {k: why for k, why in self._failures.items() if k not in dropped},
            {k: said for k, said in self._warnings.items() if k not in dropped},
        )

    def with_totals(self, totals: TotalsLike | None) -> PanelFit:
        """Give the panel other totals, in place of all that it has.

        Parameters
        ----------
        totals : mapping of name to sequence of names or None
            As for `fit_many`. To add one, give ``fits.totals | {"coast": parts}``.

        Returns
        -------
        PanelFit
            The same fits with these totals. This panel is unchanged.

        Raises
        ------
        DataError
            If a part is neither a series nor an earlier total.
        """
        # A part may be absent for now, as one that has never had a reading is.
        parts = [part for own in self.totals.values() for part in own or ()]
        names = dict.fromkeys([*self, *self._unfitted, *parts])
        sums = as_totals(totals, names, self._fleet.reconcile)
        return replace(self, _fleet=replace(self._fleet, totals=sums))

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

    def _answer(
        self, request: Request, covariates: PanelCovariates | None, n_jobs: int
    ) -> tuple[dict[Hashable, Any], Batch]:
        """What `request` gives for each series and total, and the batch that ran it."""
        fleet = self._fleet
        reasons = dict.fromkeys(fleet.waiting, "it has no fit yet.") | self._failures
        batch = Batch(n_jobs, {k: why for k, why in reasons.items() if k not in self})
        given = fleet.usable(by_series(covariates, self))
        return answer_each(request, fleet, given, batch), batch

    @property
    def _unfitted(self) -> list[Hashable]:
        """The series that the panel knows of, and has no fit for."""
        names = dict.fromkeys([*self._fleet.waiting, *self._failures])
        return [name for name in names if name not in self]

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


def _finish_job(fleet: Fleet, batch: Batch) -> PanelFit:
    """The outcome of a job that has ended, after its warnings."""
    batch.announce()
    return PanelFit(fleet, batch.failures, batch.messages())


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

    Examples
    --------
    >>> import functs_bridge as fb
    >>> panel = {"north": fb.simulate(60, seed=1), "south": fb.simulate(60, seed=2)}
    >>> fb.fit_many(panel, fb.Model(fb.Drift(), engine="numpy"), together=True)
    <PanelFit: 2 series, 0 failed>
    """
    model, series, batch = _as_model(model), as_panel(panel), Batch(n_jobs)
    fleet = _fit_fleet(model, series, covariates, together, totals, reconcile, batch)
    return _finish_job(fleet, batch)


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
    request = ForecastRequest.checked(h, level, band, bias_adjust, quantiles)
    if together or totals or reconcile != "bottom-up":
        fleet = _fit_fleet(
            model, series, covariates, together, totals, reconcile, batch
        )
        results = answer_each(request, fleet, {}, batch)
        return collect_results(PanelForecast, results, batch)
    # No series then needs another, so each fit can stay with its worker.
    data = paired(series, by_series(covariates, series), batch)
    done = batch.run(partial(_fit_and_forecast, model, request), data, "Forecasting")
    name_those_behind({name: end for name, (_, end) in done.items()}, batch)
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
