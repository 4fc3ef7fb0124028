"""The forecasts and the paths of each series of a panel, and of its totals."""

import contextlib
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np
import pandas as pd

from ..covariates.covariate import Covariates, rows_at
from ..curves import Curves, labels, next_labels
from ..errors import DataError, option
from ..forecasting import issued
from ..forecasting.dynamic_update import origin_of
from ..forecasting.estimate import Estimate, Kept
from ..forecasting.forecast import Forecast, with_uncertainty
from ..forecasting.issued import Issued
from ..forecasting.paths import CommonDates, Paths, simulate_paths
from ..forecasting.prediction import Origin
from ..interpretation.contributions import Contributions, add_up, explain
from ..model import Model
from ..model.advice import Review
from ..model.fit import Fit
from ..predictors.protocol import MOST_ERRORS
from ..simulation import Seed
from ..utils import arguments
from ..utils.arrays import Floats, frozen
from ..utils.choices import Band
from ..utils.limits import MAX_RESULT
from ..utils.typing import Levels
from .fleet import Fleet
from .reconciliation import Reconciliation, fit_total
from .totals import (
    FURTHEST_BEHIND,
    Hierarchy,
    as_part,
    combine,
    common_future,
    first_target,
    hierarchy_of,
    origin_for,
    summed_curves,
)
from .workers import Batch

# What each series brings to the totals, by its name. It may be why it brings nothing.
Shares: TypeAlias = Mapping[Hashable, Any]
_TOLERATED_GAP = 0.02  # of a total, by which its parts' sum may miss it unremarked


class Request(Protocol):
    """What is asked of each series, and how the parts of a total give the same."""

    @property
    def h(self) -> int:
        """The number of curves ahead."""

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

    @classmethod
    def checked(
        cls, h: int, level: Levels, band: Band, bias_adjust: bool, quantiles: Levels
    ) -> "ForecastRequest":
        """Refuse bad arguments once, and not for each series."""
        request = issued.Request.checked(level, band, bias_adjust, quantiles)
        return cls(arguments.horizon(h), request)

    def of_series(self, fit: Fit, covariates: Covariates | None) -> Forecast:
        return fit.forecast(
            self.h,
            self.request.levels,
            band=self.request.band,
            bias_adjust=self.request.bias_adjust,
            covariates=covariates,
            quantiles=self.request.quantiles,
        )

    def of_part(self, origin: Origin, n_parts: int, is_reconciled: bool) -> Issued:
        request = self.request
        if is_reconciled:  # only expected values add up
            request = replace(request, bias_adjust=True, keeps_errors=True)
        return as_part(origin, request, self.h, n_parts)

    def reconcile(self, parts: Shares, totals: Shares, hierarchy: Hierarchy) -> Shares:
        return Reconciliation.learn(parts, totals, hierarchy).parts

    def of_total(self, parts: Shares) -> Forecast:
        total = with_uncertainty(combine(parts, self.request), self.request)
        return replace(total, _parts=tuple(parts))


class _ExplainedPart(NamedTuple):
    contributions: Contributions
    future: pd.Index
    recent: Curves
    issued: Issued  # the forecast, which a total's contributions must add up to


@dataclass(frozen=True)
class ContributionRequest:
    """The arguments of `Fit.contributions`."""

    h: int

    @property
    def _forecast(self) -> ForecastRequest:
        return ForecastRequest(self.h, issued.Request())

    def of_series(self, fit: Fit, covariates: Covariates | None) -> Contributions:
        return fit.contributions(self.h, covariates=covariates)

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

    @classmethod
    def checked(
        cls,
        h: int,
        n_paths: int,
        seed: Seed,
        fleet: Fleet,
        keep: Callable[[Paths], Any] | None = None,
    ) -> "PathRequest":
        """Refuse bad arguments, and draw the dates that any totals need."""
        h, n_paths = arguments.horizon(h), arguments.whole(n_paths, "n_paths", 1)
        random = arguments.generator(seed)
        seed = int(seed if arguments.is_whole(seed) else random.integers(2**32))
        request, fits = cls(h, n_paths, seed, keep), fleet.fits.values()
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
        dates = CommonDates.draw(past, n_paths, h + FURTHEST_BEHIND, seed)
        return replace(request, dates=dates)

    def of_series(self, fit: Fit, covariates: Covariates | None) -> Any:
        if self.dates is None:
            paths = fit.simulate(
                self.h, self.n_paths, seed=self.seed, covariates=covariates
            )
        else:
            origin = origin_of(fit._estimate.with_covariates(covariates), self.h)
            paths = simulate_paths(origin, self.n_paths, self.seed, self.dates)
            Review(fit.model, origin.estimate, origin).warn("forecast")
        return self._kept(paths)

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


class _Answer(NamedTuple):
    """What a worker sends back. The result or the share may be why there is none."""

    result: Any
    share: Any
    kept: Kept


def answer_each(
    request: Request,
    fleet: Fleet,
    covariates: Mapping[Hashable, Covariates | None],
    log: Batch,
) -> dict[Hashable, Any]:
    """The result of each series and each total. The `log` has those with no fit."""
    fits, unfitted = fleet.fits, list(log.failures)
    hierarchy = hierarchy_of(fleet.totals, fits)
    summed = {x for k, parts in hierarchy.items() for x in (k, *parts) if x in fits}
    target = first_target(fits[name].curves for name in summed) if summed else None
    is_reconciled = fleet.reconcile == "mint"
    share = partial(_share, request, target, len(summed), is_reconciled)
    tasks = {
        name: (fit, covariates.get(name), share if name in summed else None)
        for name, fit in fits.items()
    }
    answers = log.run(partial(_answer, request), tasks, "Forecasting")
    for name, answer in answers.items():
        # A band's slowest work is kept for the next, wherever it was done.
        fits[name]._estimate.kept.add(answer.kept)
    name_those_behind({name: last_labels(fit) for name, fit in fits.items()}, log)
    shares = log.failures | {name: answer.share for name, answer in answers.items()}
    if is_reconciled:
        shares |= _forecast_totals(share, fleet, hierarchy, covariates, log)
    results = {name: answer.result for name, answer in answers.items()}
    totals = answer_totals(request, shares, hierarchy, is_reconciled)
    for name, result in totals.items():
        # Borrowed errors give no band to a series that is too short for its own.
        if name in hierarchy or not isinstance(results[name], DataError):
            results[name] = result
    for total, parts in fleet.totals:
        if parts is None and unfitted:
            log.note(
                total,
                f"it leaves out {labels.show_some(unfitted)}, for want of a fit.",
                code="total_incomplete",
            )
    for name, result in list(results.items()):
        if isinstance(result, DataError):
            log.failures[name] = f"DataError: {results.pop(name)}"
    for total, parts in hierarchy.items():
        if total in fits:
            _compare_readings(total, parts, fits, log)
        elif fleet.model.transform is not None:
            _compare_forecasts(total, parts, results, log)
    return results


def answer_totals(
    request: Request, shares: Shares, hierarchy: Hierarchy, is_reconciled: bool
) -> dict[Hashable, Any]:
    """The result of each total and of each reconciled part, or else its error."""
    results, reconciled = {}, {}
    if is_reconciled:
        totals, parts = {}, {}
        for total, names in hierarchy.items():
            with contextlib.suppress(DataError):  # such a total is summed, or fails
                own = _pick_shares([total, *names], shares)
                common_future(own)
                summed_curves({name: share.recent for name, share in own.items()})
                totals[total] = own.pop(total)
                parts.update(own)
        if totals:
            reconciled = dict(request.reconcile(parts, totals, hierarchy))
    shares = {**shares, **reconciled}
    alone = [(name, (name,)) for name in reconciled]
    for name, names in [*alone, *hierarchy.items()]:
        try:
            results[name] = request.of_total(_pick_shares(names, shares))
        except DataError as error:
            results[name] = error
    return results


def _answer(
    request: Request,
    fit: Fit,
    covariates: Covariates | None,
    make_share: Callable[[Estimate], Any] | None,
) -> _Answer:
    # A series too short for a band of its own may still be part of a total.
    result, share = _or_error(request.of_series, fit, covariates), None
    if make_share is not None:
        share = _or_error(make_share, fit._estimate.with_covariates(covariates))
    return _Answer(result, share, fit._estimate.kept)


def _share(
    request: Request,
    target: Hashable,
    n_parts: int,
    is_reconciled: bool,
    estimate: Estimate,
) -> Any:
    origin = origin_for(estimate, target, request.h)
    return request.of_part(origin, n_parts, is_reconciled)


def _forecast_totals(
    make_share: Callable[[Estimate], Any],
    fleet: Fleet,
    hierarchy: Hierarchy,
    covariates: Mapping[Hashable, Covariates | None],
    log: Batch,
) -> dict[Hashable, Any]:
    """The shares of the totals with no readings of their own, from their parts' sum."""
    tasks = {
        total: ([(fleet.fits[x], covariates.get(x)) for x in parts if x in fleet.fits],)
        for total, parts in hierarchy.items()
        if total not in fleet.fits
    }
    task = partial(_forecast_total, make_share, fleet.model, fleet.shares_covariates)
    batch = Batch(log.n_jobs)
    shares = batch.run(task, tasks, "Forecasting totals")
    for total, reason in batch.failures.items():
        message = f"it is only summed, since its own forecast failed with {reason}"
        log.note(total, message, code="not_reconciled")
    return shares


def _forecast_total(
    make_share: Callable[[Estimate], Any],
    model: Model,
    shares_covariates: bool,
    parts: list[tuple[Fit, Covariates | None]],
) -> Any:
    estimates = [fit._estimate.with_covariates(given) for fit, given in parts]
    return make_share(fit_total(model, estimates, shares_covariates))


def _compare_readings(
    total: Hashable, parts: Iterable[Hashable], fits: Mapping[Hashable, Fit], log: Batch
) -> None:
    """Warn if a total's own meter did not read its parts' sum in the last week."""
    own = fits[total].curves[-7:]
    others = [fits[name].curves for name in parts if name in fits]
    if not all(np.array_equal(x.grid, own.grid) for x in others):
        return
    summed = sum(rows_at(x.index, x.values, own.index) for x in others)
    if gap := _share_missed(own.values, summed):
        log.note(
            total,
            f"its readings differ by {gap:.0%} from the sum of its parts'. The "
            "forecasts are made to add up, which spreads that over the parts. Add a "
            "series for what is not metered, or give the total another name.",
            code="parts_miss_total",
        )


def _compare_forecasts(
    total: Hashable, parts: Iterable[Hashable], results: Shares, log: Batch
) -> None:
    """Warn if a total's median is not the sum of its parts' medians."""
    own, *others = (results.get(name) for name in (total, *parts))
    if not isinstance(own, Forecast):
        return
    if any(x is None or not x._index.equals(own._index) for x in others):
        return
    if gap := _share_missed(own._mean, sum(x._mean for x in others if x)):
        log.note(
            total,
            f"its forecast is {gap:.0%} from the sum of its parts'. Under a transform "
            "each is a median, and medians do not add up. Expected values do: ask for "
            f"them with {option('bias_adjust', True)}.",
            code="medians_do_not_add",
        )


def _share_missed(total: Floats, summed: Any) -> float:
    """The share of `total` by which `summed` misses it, or 0 if that is tolerated."""
    known = ~np.isnan(total + summed)
    size = np.abs(total[known]).sum()
    gap = abs((total - summed)[known].sum())
    return float(gap / size) if gap > _TOLERATED_GAP * size > 0 else 0.0


def _or_error(work: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return work(*arguments)
    except DataError as error:
        return error.with_traceback(None)


def _pick_shares(names: Collection[Hashable], shares: Shares) -> dict[Hashable, Any]:
    """The shares of all these series, without which their total would be too small."""
    if not names:
        raise DataError("no series could be fitted, so there is nothing to add up.")
    picked = {name: shares.get(name, "") for name in names}
    for name, share in picked.items():
        if isinstance(share, (str, DataError)):
            raise DataError(f"its part {name!r} has no forecast. {share}".strip())
    return picked


def last_labels(fit: Fit) -> tuple[Any, Any] | None:
    """The labels of the last complete curve with a reading, and of the last of any."""
    estimate = fit._estimate
    index = estimate.curves.index
    if labels.is_default(index) or not labels.is_ordered(index):
        return None
    complete = index[~np.isnan(estimate.curves.values).all(axis=1)][-1]
    return (
        complete,
        complete if estimate.partial is None else next_labels(estimate.curves, 1)[0],
    )


def name_those_behind(
    ends: Mapping[Hashable, tuple[Any, Any] | None], log: Batch
) -> None:
    """Warn of series whose readings stop before the others', given `last_labels`."""
    known = {name: end for name, end in ends.items() if end is not None}
    with contextlib.suppress(TypeError, ValueError):  # labels of several kinds, or none
        latest = max(complete for complete, _ in known.values())
        for name, (_, last) in known.items():
            if last < latest:
                log.note(
                    name,
                    f"its readings stop at {labels.show(last)}, while others run to "
                    f"{labels.show(latest)}. It is forecast from its own end, so check "
                    "that it still reports.",
                    code="stale_series",
                )
