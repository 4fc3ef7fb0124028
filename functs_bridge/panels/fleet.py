"""What a panel holds from one job to the next, and how a job changes it.

No series loses its history to a job that fails for it.
"""

import contextlib
import statistics
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from ..covariates.covariate import Covariate, Covariates, named
from ..covariates.exogenous import Exogenous
from ..curves import Curves, CurvesLike, as_curves, labels
from ..errors import DataError, collected_warnings
from ..forecasting.estimate import Estimate
from ..model import Model
from ..model.fit import Fit
from ..model.series_choice import SeriesChoice, key
from ..model.update import data_for_refit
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
from .waiting import (
    FURTHEST_AHEAD,
    Held,
    HeldCovariate,
    continue_covariates,
    continue_curves,
    hold_covariates,
)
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
    # The covariates of the series that wait or have a stand-in, for their later fits.
    held: tuple[tuple[Any, Held], ...] = ()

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
        stand_ins = [name for name in self._stand_ins if name not in new]
        stand_ins += [k for k, x in new.items() if needs_stand_in(self.model, x.curves)]
        fleet = replace(
            self,
            fits=fits,
            waiting=waiting,
            shared=shared or self.shared,
            stand_ins=tuple(stand_ins),
            held=tuple(pair for pair in self.held if pair[0] not in new),
        )
        unfitted = [name for name in data if name not in fits or name in stand_ins]
        return fleet._hold({name: data[name] for name in unfitted})

    def _hold(self, data: Data) -> "Fleet":
        """Keep the data of series that have no fit, or only a stand-in."""
        waiting, held = dict(self.waiting), dict(self.held)
        for name, (given, covariates) in data.items():
            # Its failure has been noted, with any warnings.
            with contextlib.suppress(DataError), collected_warnings():
                curves = as_curves(given)
                if name not in self.fits:
                    waiting[name] = curves
                if covariates:
                    held[name] = hold_covariates(covariates, curves)
        return replace(self, waiting=waiting, held=tuple(held.items()))

    def refit(self, batch: Batch) -> "Fleet":
        """See `PanelFit.refit`."""
        data: Data = {k: data_for_refit(x._estimate) for k, x in self.fits.items()}
        for name, held in self.held:
            if name in self.fits:
                index = self.fits[name].curves.index
                data[name] = (
                    data[name][0],
                    {x.name: x.as_covariate(index) for x in held},
                )
        return self.fit_anew(data, batch, pool=self.together)

    def update(
        self,
        panel: Panel,
        covariates: PanelCovariates | None,
        batch: Batch,
        refit: int | None,
        **options: Any,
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
        for name, reason in _find_leaps(self.fits, updated).items():
            batch.failures[name] = reason
            batch.warnings.pop(name, None)
            del updated[name]
        fits = {}
        for name, fit in self.fits.items():
            fits[name] = updated.get(name) or _add_covariates(fit, usable[name])
            if name not in panel:
                message = "the new data has no readings of it. It is kept as it was."
                batch.note(name, message, code="no_new_readings")
        fleet = replace(self, fits=fits)
        fleet = fleet._fit_newcomers(data, self.fits, batch, options["may_repeat"])
        age = max((fit._estimate.n_appended for fit in fleet.fits.values()), default=0)
        if self.together and refit is not None and age >= refit:
            return fleet.refit(batch)
        return fleet

    def drop(self, names: set[Hashable]) -> "Fleet":
        """See `PanelFit.drop`."""
        totals = []
        for total, parts in self.totals:
            kept = parts and tuple(part for part in parts if part not in names)
            if total not in names and kept != ():
                totals.append((total, kept))
        gone = {key(str(name)) for name in names}
        columns = tuple(x for x in self.series.columns if key(x) not in gone)
        return replace(
            self,
            totals=tuple(totals),
            series=replace(self.series, columns=columns or self.series.columns),
            fits={k: fit for k, fit in self.fits.items() if k not in names},
            waiting={k: x for k, x in self.waiting.items() if k not in names},
            stand_ins=tuple(name for name in self._stand_ins if name not in names),
            held=tuple(pair for pair in self.held if pair[0] not in names),
        )

    def count_points(self) -> int:
        """How many points a curve of each series and of each total have together."""
        sizes = [len(fit.curves.grid) for fit in self.fits.values()]
        return sum(sizes) + len(self.totals) * max(sizes, default=0)

    def usable(self, covariates: Mapping[Hashable, Any]) -> dict[Hashable, Any]:
        """Each series' `covariates`, but none for one that `Naive` stands in for."""
        return dict(covariates) | dict.fromkeys(self._stand_ins)

    def _require_room(self, names: list[Hashable], panel: Panel) -> None:
        for total, _ in self.totals:
            require_unmetered(total, panel, self.reconcile)
        held = sum(fit.curves.values.size for fit in self.fits.values())
        check_panel_size(len(names), held)

    def _fit_newcomers(
        self, data: Data, before: Mapping[Hashable, Fit], batch: Batch, may_repeat: bool
    ) -> "Fleet":
        """Fit the series that have no fit, and the stand-ins that have now changed.

        `before` are the fits that had not yet taken in the `data`.
        """
        present, peer = self._present(), self._peer()
        is_shared = self.shares_covariates and peer is not None
        held = {} if is_shared else dict(self.held)
        tasks = {}
        for name, (curves, covariates) in data.items():
            own = held.get(name, ()), None if is_shared else covariates
            if name not in self.fits:
                tasks[name] = self.waiting.get(name), curves, present, *own
            elif name in self._stand_ins and name not in batch.failures:
                old, _ = data_for_refit(before[name]._estimate)
                tasks[name] = old, curves, present[:0], *own  # its dates have passed
        options = peer.covariates if peer else ()
        task = partial(_continue_series, may_repeat, options)
        fresh: Data = batch.run(task, tasks, "Updating")
        if peer is not None and is_shared:
            shared = peer.covariates_as_given()
            fresh = {name: (curves, shared) for name, (curves, _) in fresh.items()}
        constant = {
            name: fresh.pop(name)
            for name in self._stand_ins
            if name in fresh and needs_stand_in(self.model, self.fits[name].curves)
        }
        pool = self.together and not self.shared
        return self._hold(constant).fit_anew(fresh, batch, pool=pool)

    def _present(self) -> pd.Index:
        """The last two labels of the series with the longest history."""
        indexes = (fit.curves.index for fit in self.fits.values())
        return max(indexes, key=len, default=pd.Index([]))[-2:]

    def _peer(self) -> Estimate | None:
        """The longest series that has covariates. A newcomer's are like its."""
        peers = [x._estimate for x in self.fits.values() if x._estimate.covariates]
        return max(peers, key=lambda peer: len(peer.curves)) if peers else None


def _find_leaps(
    before: Mapping[Hashable, Fit], updated: Mapping[Hashable, Fit]
) -> dict[Hashable, str]:
    """Why to refuse each series whose new readings leap past the panel's present.

    Once taken, they would keep it from being forecast until their date had passed.
    """
    ends = [fit.curves.index[-1] for fit in updated.values()]
    if len(ends) < 3 or not all(x.curves._clock for x in before.values()):
        return {}
    newest = max(fit.curves.index[-1] for fit in before.values())
    present, reasons = max(statistics.median_low(ends), newest), {}
    for (name, fit), end in zip(updated.items(), ends):
        if end <= present:
            continue
        curves = fit.curves
        is_read = ~np.isnan(curves.values[curves.index > present]).all(axis=1)
        if not is_read[:FURTHEST_AHEAD].any() and len(is_read) > FURTHEST_AHEAD:
            reasons[name] = (
                f"DataError: its new readings leap to {labels.show(end)}, while the "
                f"other series run to {labels.show(present)}. Correct that date. If it "
                "is right, give this series alone."
            )
    return reasons


def _continue_series(
    may_repeat: bool,
    peers: tuple[Exogenous, ...],
    old: Curves | None,
    data: CurvesLike,
    present: pd.Index,
    held: Held,
    given: Covariates | None,
) -> tuple[CurvesLike, Covariates | None]:
    """All the data of a series with no fit. Its covariates get the `peers`' options."""
    covariates = named(given)
    examples: list[HeldCovariate | Exogenous] = [*held, *peers]
    for like in examples:
        rows = covariates.get(like.name)
        if rows is not None and not isinstance(rows, Covariate):
            covariates[like.name] = like.as_given.as_covariate(rows, like.lag)
    if old is None:
        return data, covariates
    history = continue_curves(old, data, may_repeat, present)
    if old.index[0] not in history.index:
        held = ()  # it has started anew
    return history, continue_covariates(held, covariates, history, data)


def _add_covariates(fit: Fit, covariates: Covariates | None) -> Fit:
    """A fit with no new curves. A total may need its forecast for later days."""
    with contextlib.suppress(DataError), collected_warnings():
        return replace(fit, _estimate=fit._estimate.with_covariates(covariates))
    return fit
