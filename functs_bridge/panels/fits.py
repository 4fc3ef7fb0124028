"""`PanelFit`: the fits of many series, and their updates."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..curves.labels import show_some
from ..errors import DataError
from ..model import Model
from ..model.delivery import Delivery
from ..model.fit import Fit
from ..utils import arguments
from ..utils.choices import Band, Reconcile
from ..utils.typing import FilePath, Label, Levels
from .fleet import Fleet
from .forecasting import answer_each
from .inputs import PanelCovariates, PanelLike, as_panel, by_series
from .requests import ContributionRequest, ForecastRequest, PathRequest
from .results import (
    PanelContributions,
    PanelForecast,
    PanelPaths,
    Plottable,
    collect_results,
)
from .totals import TotalsLike, as_totals
from .workers import Batch


@dataclass(frozen=True, eq=False, repr=False)
class PanelFit(Plottable[Fit]):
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
        start: Label | None = None,
        max_age: int | None = None,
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
        start : date, label, "today" or "tomorrow", optional
            Every series and total is forecast from this curve on. See `Fit.forecast`.
        max_age : int, optional
            With `start`, a series fails if its last reading is more curves before it.

        Returns
        -------
        PanelForecast
            The forecasts by name, and the `failures`.

        Raises
        ------
        DataError
            If an option is not valid, the forecasts would take too much memory, or no
            series can be forecast from `start`.
        """
        delivery = self._delivery(start, max_age)
        request = ForecastRequest.checked(
            h, level, band, bias_adjust, quantiles, delivery
        )
        request.require_room(self._fleet.count_points())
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
        start: Label | None = None,
        max_age: int | None = None,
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
        start, max_age : optional
            As for `forecast`.

        Returns
        -------
        PanelPaths
            The paths by name, and the `failures`.

        Raises
        ------
        DataError
            If an option is not valid, or the paths would take too much memory.
        """
        delivery = self._delivery(start, max_age)
        request = PathRequest.checked(h, n_paths, seed, self._fleet, delivery)
        return collect_results(PanelPaths, *self._answer(request, covariates, n_jobs))

    def contributions(
        self,
        h: int = 1,
        *,
        covariates: PanelCovariates | None = None,
        n_jobs: int = 1,
        start: Label | None = None,
        max_age: int | None = None,
    ) -> PanelContributions:
        """Split each series' forecast into parts. A total's are their sums.

        Parameters
        ----------
        h, covariates, n_jobs, start, max_age : optional
            As for `forecast`.

        Returns
        -------
        PanelContributions
            What `Fit.contributions` gives, by name, and the `failures`.
        """
        request = ContributionRequest(
            arguments.horizon(h), self._delivery(start, max_age)
        )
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
        return finish_job(fleet, batch)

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
        return finish_job(self._fleet.refit(batch), batch)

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

    def with_totals(
        self, totals: TotalsLike | None, *, reconcile: Reconcile | None = None
    ) -> PanelFit:
        """Give the panel other totals, in place of all that it has.

        Parameters
        ----------
        totals : mapping of name to sequence of names or None
            As for `fit_many`. To add one, give ``fits.totals | {"coast": parts}``.
        reconcile : {"bottom-up", "mint"}, optional
            As for `fit_many`. By default as before.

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
        reconcile = reconcile or self._fleet.reconcile
        sums = as_totals(totals, names, reconcile)
        fleet = replace(self._fleet, totals=sums, reconcile=reconcile)
        return replace(self, _fleet=fleet)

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

    def _delivery(self, start: Label | None, max_age: int | None) -> Delivery:
        return Delivery.checked(start, max_age, (fit.curves for fit in self.values()))

    def _answer(
        self, request: Any, covariates: PanelCovariates | None, n_jobs: int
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


def finish_job(fleet: Fleet, batch: Batch) -> PanelFit:
    """The outcome of a job that has ended, after its warnings."""
    batch.announce()
    return PanelFit(fleet, batch.failures, batch.messages())
