"""What a panel holds from one job to the next, and how a job changes it.

No series loses its history to a job that fails for it.
"""

import contextlib
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

from ..covariates.covariate import Covariate, Covariates, named
from ..curves import Curves, as_curves
from ..errors import DataError, collected_warnings
from ..model import Model
from ..model.fit import Fit
from ..model.series_choice import SeriesChoice
from ..model.update import data_for_refit, join_unfitted
from ..predictors import Naive
from ..utils.choices import Reconcile
from ..utils.limits import check_panel_size
from .inputs import Panel, PanelCovariates, by_series
from .series_fits import (
    Data,
    Shared,
    fit_series,
    fit_together,
    needs_stand_in,
    paired,
)
from .totals import Totals, require_unmetered
from .workers import Batch


@dataclass(frozen=True, eq=False)
class Fleet:
    """The fits of a panel, and all else that its next job needs."""

    model: Model
    together: bool
    shares_covariates: bool
    totals: Totals
    shared: Shared | None = None
    series: SeriesChoice = SeriesChoice()  # how the command line read the panel
    fits: dict[Hashable, Fit] = field(default_factory=dict, compare=False)
    # The curves of the series that could not be fitted yet, as a new meter cannot.
    waiting: dict[Hashable, Curves] = field(default_factory=dict, compare=False)
    # The series that `Naive` forecasts until they change. Release 1.2 marked none.
    stand_ins: tuple[Any, ...] | None = None
    reconcile: Reconcile = "bottom-up"

    @cached_property
    def _stand_ins(self) -> tuple[Hashable, ...]:
        if self.stand_ins is not None:
            return self.stand_ins
        if self.model.predictor == Naive():
            return ()
        return tuple(k for k, x in self.fits.items() if x.model.predictor == Naive())

    def fit_anew(self, data: Data, batch: Batch, *, pool: bool) -> "Fleet":
        """Fit these series, and with `pool` learn what they share from them alone.

        One that fails keeps its old fit, or else its curves.
        """
        if not data:
            return self
        if pool:
            new, shared = fit_together(self.model, data, batch)
        else:
            task = partial(fit_series, self.model, self.shared)
            new, shared = batch.run(task, data, "Fitting"), None
        fits = self.fits | new
        waiting = {k: curves for k, curves in self.waiting.items() if k not in fits}
        for name in data.keys() - fits.keys():
            # Its failure has been noted, with any warnings.
            with contextlib.suppress(DataError), collected_warnings():
                waiting[name] = as_curves(data[name][0])
        stand_ins = [name for name in self._stand_ins if name not in new]
        stand_ins += [k for k, x in new.items() if needs_stand_in(self.model, x.curves)]
        return replace(
            self,
            fits=fits,
            waiting=waiting,
            shared=shared or self.shared,
            stand_ins=tuple(stand_ins),
        )

    def refit(self, batch: Batch) -> "Fleet":
        """See `PanelFit.refit`."""
        data: Data = {k: data_for_refit(x._estimate) for k, x in self.fits.items()}
        for name in self._stand_ins:
            data[name] = data[name][0], self._covariates_for(None)
        return self.fit_anew(data, batch, pool=self.together)

    def update(
        self,
        panel: Panel,
        covariates: PanelCovariates | None,
        batch: Batch,
        refit: int | None,
        **options: bool,
    ) -> "Fleet":
        """See `PanelFit.update`. The `options` are those of `Fit.update`."""
        names = [*self.fits, *(name for name in panel if name not in self.fits)]
        self._require_room(names, panel)
        given = dict.fromkeys(names) | by_series(covariates, names)
        data, usable = paired(panel, given, batch), self.usable(given)
        # Series that share something are refitted all at once.
        task = partial(Fit.update, refit=None if self.together else refit, **options)
        tasks = {
            k: (x, data[k][0], usable[k]) for k, x in self.fits.items() if k in data
        }
        updated = batch.run(task, tasks, "Updating")
        fits = {}
        for name, fit in self.fits.items():
            fits[name] = updated.get(name) or _add_covariates(fit, usable[name])
            if name not in panel:
                message = "the new data has no readings of it. It is kept as it was."
                batch.note(name, message, code="no_new_readings")
        fleet = replace(self, fits=fits)
        fleet = fleet._fit_newcomers(data, batch, options["may_repeat"])
        age = max((fit._estimate.n_appended for fit in fleet.fits.values()), default=0)
        if self.together and refit is not None and age >= refit:
            return fleet.refit(batch)
        return fleet

    def usable(self, covariates: Mapping[Hashable, Any]) -> dict[Hashable, Any]:
        """Each series' `covariates`, but none for one that `Naive` stands in for."""
        return dict(covariates) | dict.fromkeys(self._stand_ins)

    def _require_room(self, names: list[Hashable], panel: Panel) -> None:
        for total, _ in self.totals:
            require_unmetered(total, panel, self.reconcile)
        held = sum(fit.curves.values.size for fit in self.fits.values())
        check_panel_size(len(names), held)

    def _fit_newcomers(self, data: Data, batch: Batch, may_repeat: bool) -> "Fleet":
        """Fit the series that have no fit, and the stand-ins that have now changed."""
        histories = {k: curves for k, (curves, _) in data.items() if k not in self.fits}
        waited = [name for name in histories if name in self.waiting]
        tasks = {k: (self.waiting[k], histories.pop(k), may_repeat) for k in waited}
        histories |= batch.run(join_unfitted, tasks, "Updating")
        for name in self._stand_ins:
            if not needs_stand_in(self.model, self.fits[name].curves):
                histories[name], _ = data_for_refit(self.fits[name]._estimate)
        fresh: Data = {}
        for name, (_, covariates) in data.items():
            try:
                if name in histories:
                    fresh[name] = histories[name], self._covariates_for(covariates)
            except DataError as error:
                batch.failures[name] = f"DataError: {error}"
        return self.fit_anew(fresh, batch, pool=self.together and not self.shared)

    def _covariates_for(self, given: Covariates | None) -> Covariates | None:
        """A newcomer's covariates, with the options that the other series' have."""
        peers = [fit for fit in self.fits.values() if fit._estimate.covariates]
        if not peers:
            return given
        peer = max(peers, key=lambda fit: len(fit.curves))._estimate
        if self.shares_covariates:
            return peer.covariates_as_given()
        covariates = named(given)
        for saved in peer.covariates:
            data = covariates.get(saved.name)
            if data is not None and not isinstance(data, Covariate):
                covariates[saved.name] = saved.as_given.as_covariate(data, saved.lag)
        return covariates


def _add_covariates(fit: Fit, covariates: Covariates | None) -> Fit:
    """A fit with no new curves. A total may need its forecast for later days."""
    with contextlib.suppress(DataError), collected_warnings():
        return replace(fit, _estimate=fit._estimate.with_covariates(covariates))
    return fit
