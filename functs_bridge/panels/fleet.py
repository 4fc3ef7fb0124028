"""What a panel holds from one job to the next, and how a job changes it.

No series loses its history to a job that fails for it.
"""

import contextlib
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..covariates.covariate import Covariate, Covariates, named, rows_at
from ..covariates.given import with_labels
from ..curves import Curves, CurvesLike, as_curves, labels, replaced, widened
from ..errors import DataError, collected_warnings
from ..model import Model, alignment
from ..model.daily_update import DailyUpdate
from ..model.fit import Fit, data_of, with_estimate
from ..model.series_choice import SeriesChoice
from ..utils.limits import check_panel_size
from .inputs import Panel, PanelCovariates, are_shared, by_series
from .series_fits import (
    Data,
    Shared,
    fit_each,
    fit_together,
    is_constant,
    paired,
    require_sharing,
)
from .totals import Totals, TotalsLike, as_totals
from .workers import Log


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

    @classmethod
    def fitted(
        cls,
        model: Model,
        panel: Panel,
        covariates: PanelCovariates | None,
        together: bool,
        totals: TotalsLike | None,
        log: Log,
    ) -> "Fleet":
        """See `fit_many`."""
        if together:
            require_sharing(model)
        fleet = cls(
            model, bool(together), are_shared(covariates), as_totals(totals, panel)
        )
        data = paired(panel, by_series(covariates, panel), log)
        return fleet._with_full_fits(data, log, pool_anew=fleet.together)

    def refitted(self, log: Log) -> "Fleet":
        """See `PanelFit.refit`."""
        data = {name: self._held(name) for name in self.fits}
        return self._with_full_fits(data, log, pool_anew=self.together)

    def updated(
        self,
        panel: Panel,
        covariates: PanelCovariates | None,
        job: DailyUpdate,
        log: Log,
    ) -> "Fleet":
        """See `PanelFit.update`. The `job` may call for refits too."""
        names = [*self.fits, *(name for name in panel if name not in self.fits)]
        self._require_room(names, panel)
        given = dict.fromkeys(names) | by_series(covariates, names)
        data, usable = paired(panel, given, log), self.usable(given)
        # Series that share something are refitted all at once.
        each = replace(job, refit=None) if self.together else job
        tasks = {
            name: (fit, data[name][0], usable[name])
            for name, fit in self.fits.items()
            if name in data
        }
        fits = log.run(each.of, tasks, "Updating")
        for name in self.fits.keys() - panel.keys():
            log.note(
                name,
                "the new data has no readings of it. It is kept as it was.",
                code="no_new_readings",
            )
        left = {k: (x, usable[k]) for k, x in self.fits.items() if k not in fits}
        fits |= {name: _with_covariates(*pair) for name, pair in left.items()}
        fleet = replace(self, fits={name: fits[name] for name in self.fits})
        fleet = fleet._with_newcomers(data, log)
        counts = [fit._estimate.n_appended for fit in fleet.fits.values()]
        return (
            fleet.refitted(log)
            if self.together and job.is_due(max(counts, default=0))
            else fleet
        )

    def usable(self, covariates: Mapping[Hashable, Any]) -> dict[Hashable, Any]:
        """Each series' `covariates`, but none for one that `Naive` stands in for."""
        return {
            name: None if self._is_stand_in(name) else own
            for name, own in covariates.items()
        }

    def _is_stand_in(self, name: Hashable) -> bool:
        return (
            name in self.fits
            and self.fits[name].model.predictor != self.model.predictor
        )

    def _require_room(self, names: list[Hashable], panel: Panel) -> None:
        for total, _ in self.totals:
            if total in panel:
                raise DataError(
                    f"the new data has a series {total!r}, which is a total's name. "
                    "Leave that series out."
                )
        held = sum(fit.curves.values.size for fit in self.fits.values())
        check_panel_size(len(names), held)

    def _with_newcomers(self, data: Data, log: Log) -> "Fleet":
        """Fit the new series, and any that were constant and have now changed."""
        fresh: Data = {}
        for name, (curves, own) in data.items():
            try:
                if name not in self.fits:
                    history = _continued(self.waiting.get(name), as_curves(curves))
                    fresh[name] = history, self._covariates_for(own)
                elif self._is_stand_in(name) and not is_constant(
                    self.fits[name].curves
                ):
                    fresh[name] = data_of(self.fits[name])[0], self._covariates_for(own)
            except DataError as error:
                log.failures[name] = f"DataError: {error}"
        return self._with_full_fits(
            fresh, log, pool_anew=self.together and not self.shared
        )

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

    def _held(self, name: Hashable) -> tuple[CurvesLike, Covariates | None]:
        curves, covariates = data_of(self.fits[name])
        return (
            curves,
            self._covariates_for(None) if self._is_stand_in(name) else covariates,
        )

    def _with_full_fits(self, data: Data, log: Log, *, pool_anew: bool) -> "Fleet":
        """Fit these series. One that fails keeps its old fit, or else its curves."""
        if not data:
            return self
        if pool_anew:
            new, shared = fit_together(self.model, data, log)
        else:
            new, shared = fit_each(self.model, data, self.shared, log), None
        fits = self.fits | new
        waiting = {k: curves for k, curves in self.waiting.items() if k not in fits}
        for name in data.keys() - fits.keys():
            # Its failure has been noted, with any warnings.
            with contextlib.suppress(DataError), collected_warnings():
                waiting[name] = as_curves(data[name][0])
        return replace(self, fits=fits, waiting=waiting, shared=shared or self.shared)


def _with_covariates(fit: Fit, covariates: Covariates | None) -> Fit:
    """A fit with no new curves. A total may need its forecast for later days."""
    with contextlib.suppress(DataError), collected_warnings():
        return with_estimate(fit, fit._estimate.with_covariates(covariates))
    return fit


def _continued(old: Curves | None, new: Curves) -> Curves:
    """The curves that waited for a fit, joined by the `new` ones where those can be."""
    if old is None or not labels.is_dated(old.index):
        return new
    old = widened(old, new.grid)  # its few readings need not have shown the whole grid
    placed = alignment.labelled_alike(old, alignment.on_grid(old, new, False))
    index = with_labels(alignment.merged_labels(old, placed), placed.index)
    before, after = (rows_at(x.index, x.values, index) for x in (old, placed))
    values = np.where(np.isnan(after), before, after)
    is_latest = placed.index[-1] == index[-1]
    return replaced(placed if is_latest else old, values=values, index=index)
