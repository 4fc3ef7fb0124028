"""What is asked of each series of a panel, and how a total gives the same."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np
import pandas as pd

from ..covariates.covariate import Covariates
from ..curves import Curves
from ..errors import DataError
from ..forecasting import issued
from ..forecasting.bootstrap import CommonDates, simulate_paths
from ..forecasting.dynamic_update import origin_of
from ..forecasting.forecast import Forecast, with_uncertainty
from ..forecasting.issued import Issued
from ..forecasting.paths import Paths
from ..forecasting.prediction import Origin
from ..interpretation.contributions import Contributions, add_up, explain
from ..model.advice import Advice
from ..model.delivery import Delivery
from ..model.fit import Fit
from ..predictors.protocol import MOST_ERRORS
from ..simulation import Seed
from ..utils import arguments
from ..utils.arrays import Floats, frozen
from ..utils.choices import Band
from ..utils.limits import MAX_RESULT
from ..utils.typing import Levels
from .fleet import Fleet
from .reconciliation import Reconciliation
from .totals import (
    FURTHEST_BEHIND,
    Hierarchy,
    as_part,
    combine,
    common_future,
    summed_curves,
)

# What each series brings to the totals, by its name. It may be why it brings nothing.
Shares: TypeAlias = Mapping[Hashable, Any]


class Request(Protocol):
    """What is asked of each series, and how the parts of a total give the same."""

    @property
    def h(self) -> int:
        """The number of curves ahead."""

    @property
    def delivery(self) -> Delivery:
        """From which date they are counted."""

    @property
    def skipped(self) -> int:
        """How many curves the shares have before those, which a total then drops."""

    def of_series(self, fit: Fit, covariates: Covariates | None) -> Any:
        """One series' result."""

    def of_part(self, origin: Origin, n_parts: int, is_reconciled: bool) -> Any:
        """One series' share in the totals of `n_parts`."""

    def reconcile(self, parts: Shares, totals: Shares, hierarchy: Hierarchy) -> Shares:
        """The `parts`' shares, corrected by the `totals`' own."""

    def of_total(self, parts: Shares) -> Any:
        """A total's result, from its parts' shares."""


@dataclass(frozen=True)
class ForecastRequest:
    """The arguments of `Fit.forecast`."""

    h: int
    request: issued.Request
    delivery: Delivery = Delivery()
    skipped: int = 0

    @classmethod
    def checked(
        cls,
        h: int,
        level: Levels,
        band: Band,
        bias_adjust: bool,
        quantiles: Levels,
        delivery: Delivery,
    ) -> "ForecastRequest":
        """Refuse bad arguments once, and not for each series."""
        request = issued.Request.checked(level, band, bias_adjust, quantiles)
        return cls(arguments.horizon(h), request, delivery)

    def require_room(self, n_points: int) -> None:
        """Refuse too large a forecast, where all series together have `n_points`."""
        self.request.require_room("the panel's forecasts", self.h * n_points)

    def of_series(self, fit: Fit, covariates: Covariates | None) -> Forecast:
        return fit.forecast(
            self.h,
            self.request.levels,
            band=self.request.band,
            bias_adjust=self.request.bias_adjust,
            covariates=covariates,
            quantiles=self.request.quantiles,
            **vars(self.delivery),
        )

    def of_part(self, origin: Origin, n_parts: int, is_reconciled: bool) -> Issued:
        request = self.request
        if is_reconciled:  # only expected values add up
            request = replace(request, bias_adjust=True, keeps_errors=True)
        return as_part(origin, request, self.skipped + self.h, n_parts)

    def reconcile(self, parts: Shares, totals: Shares, hierarchy: Hierarchy) -> Shares:
        return Reconciliation.learn(parts, totals, hierarchy).parts

    def of_total(self, parts: Shares) -> Forecast:
        total = with_uncertainty(combine(parts, self.request), self.request)
        return replace(total, _parts=tuple(parts))._without_first(self.skipped)


class _ExplainedPart(NamedTuple):
    contributions: Contributions
    future: pd.Index
    recent: Curves
    issued: Issued  # the forecast, which a total's contributions must add up to


@dataclass(frozen=True)
class ContributionRequest:
    """The arguments of `Fit.contributions`."""

    h: int
    delivery: Delivery = Delivery()
    skipped: int = 0

    @property
    def _forecast(self) -> ForecastRequest:
        return ForecastRequest(self.h, issued.Request(), self.delivery, self.skipped)

    def of_series(self, fit: Fit, covariates: Covariates | None) -> Contributions:
        start, max_age = self.delivery.start, self.delivery.max_age
        return fit.contributions(
            self.h, covariates=covariates, start=start, max_age=max_age
        )

    def of_part(
        self, origin: Origin, n_parts: int, is_reconciled: bool
    ) -> _ExplainedPart:
        share = self._forecast.of_part(origin, n_parts, is_reconciled)
        contributions = explain(origin, self.h)
        return _ExplainedPart(contributions, share.future, share.recent, share)

    def reconcile(self, parts: Shares, totals: Shares, hierarchy: Hierarchy) -> Shares:
        shares = self._forecast.reconcile(_issued(parts), _issued(totals), hierarchy)
        return {name: parts[name]._replace(issued=x) for name, x in shares.items()}

    def of_total(self, parts: Shares) -> Contributions:
        forecast = self._forecast.of_total(_issued(parts))
        return add_up([part.contributions for part in parts.values()], forecast)


def _issued(shares: Shares) -> dict[Hashable, Issued]:
    return {name: share.issued for name, share in shares.items()}


class _PartPaths(NamedTuple):
    values: Floats
    future: pd.Index
    recent: Curves
    issued: Issued | None  # the forecast, by which reconciled paths are corrected


@dataclass(frozen=True)
class PathRequest:
    """The arguments of `Fit.simulate`.

    `keep` is applied to each result where it is made, so that a worker need not send
    back all its paths. With `dates`, the errors of all series come from those.
    """

    h: int
    n_paths: int
    seed: int
    keep: Callable[[Paths], Any] | None = None
    dates: CommonDates | None = None
    delivery: Delivery = Delivery()
    skipped: int = 0

    @classmethod
    def checked(
        cls,
        h: int,
        n_paths: int,
        seed: Seed,
        fleet: Fleet,
        delivery: Delivery,
        keep: Callable[[Paths], Any] | None = None,
    ) -> "PathRequest":
        """Refuse bad arguments, and draw the dates that any totals need."""
        h, n_paths = arguments.horizon(h), arguments.whole(n_paths, "n_paths", 1)
        random = arguments.generator(seed)
        seed = int(seed if arguments.is_whole(seed) else random.integers(2**32))
        request, fits = cls(h, n_paths, seed, keep, None, delivery), fleet.fits.values()
        size = h * n_paths * sum(len(fit.curves.grid) for fit in fits)
        if size > MAX_RESULT and (keep is None or fleet.totals):
            raise DataError(
                f"the paths would hold {size:,} values, past the limit of "
                f"{MAX_RESULT:,}. Lower n_paths or the horizon."
            )
        if not (fleet.totals and fits):
            return request
        # A series of middling length has errors on most of the others' dates.
        usual = sorted((fit.curves.index for fit in fits), key=len)[len(fits) // 2]
        past = usual[len(usual) // 3 :][-MOST_ERRORS:]
        skips = [or_error(delivery.count_skipped, fit._estimate) for fit in fits]
        most = max((count for count in skips if isinstance(count, int)), default=0)
        dates = CommonDates.draw(past, n_paths, h + most + FURTHEST_BEHIND, seed)
        return replace(request, dates=dates)

    def of_series(self, fit: Fit, covariates: Covariates | None) -> Any:
        estimate = fit._estimate.with_covariates(covariates)
        skipped = self.delivery.count_skipped(estimate)
        origin = origin_of(estimate, skipped + self.h)
        paths = simulate_paths(origin, self.n_paths, self.seed, self.dates)
        Advice(fit.model, origin.estimate, origin).warn("forecast")
        return self._kept(paths._without_first(skipped))

    def of_part(self, origin: Origin, n_parts: int, is_reconciled: bool) -> _PartPaths:
        paths = simulate_paths(origin, self.n_paths, self.seed, self.dates)
        forecast = None
        if is_reconciled:
            request = ForecastRequest(self.h, issued.Request())
            forecast = request.of_part(origin, n_parts, is_reconciled)
        values, future = paths.values[:, -self.h :], origin.future[-self.h :]
        return _PartPaths(values, future, paths._recent, forecast)

    def reconcile(self, parts: Shares, totals: Shares, hierarchy: Hierarchy) -> Shares:
        reconciliation = Reconciliation.learn(
            _issued(parts), _issued(totals), hierarchy
        )
        corrected = reconciliation.correct_paths(
            [part.values for part in parts.values()],
            [total.values for total in totals.values()],
        )
        return {k: x._replace(values=v) for (k, x), v in zip(parts.items(), corrected)}

    def of_total(self, parts: Shares) -> Any:
        recent = summed_curves({name: part.recent for name, part in parts.items()})
        values = sum((part.values for part in parts.values()), np.zeros(1))
        return self._kept(Paths(frozen(values), common_future(parts), recent))

    def _kept(self, paths: Paths) -> Any:
        return paths if self.keep is None else self.keep(paths)


def or_error(work: Callable[..., Any], *arguments: Any) -> Any:
    """The result of `work`, or else its `DataError`."""
    try:
        return work(*arguments)
    except DataError as error:
        return error.with_traceback(None)
