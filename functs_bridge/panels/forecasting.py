"""The forecasts and the paths of each series of a panel, and of its totals."""

import contextlib
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..covariates.covariate import Covariates
from ..curves import Curves, labels, next_labels
from ..errors import DataError, option
from ..forecasting.estimate import Estimate, Kept
from ..forecasting.forecast import Forecast
from ..model import Model
from ..model.delivery import Delivery
from ..model.fit import Fit
from ..utils.arrays import Floats
from .assumed import assume_recent, note_assumptions
from .fleet import Fleet
from .reconciliation import fit_total
from .requests import (
    ContributionRequest,
    ForecastRequest,
    PathRequest,
    Request,
    Shares,
    or_error,
)
from .totals import (
    Hierarchy,
    common_future,
    doubt_parts,
    first_target,
    hierarchy_of,
    last_week_and_sum,
    origin_for,
    summed_curves,
)
from .workers import Batch

_TOLERATED_GAP = 0.02  # of a total, by which its parts' sum may miss it unremarked


class _Answer(NamedTuple):
    """What a worker sends back. The result or the share may be why there is none."""

    result: Any
    share: Any
    kept: Kept


def answer_each(
    request: ForecastRequest | ContributionRequest | PathRequest,
    fleet: Fleet,
    covariates: Mapping[Hashable, Covariates | None],
    log: Batch,
) -> dict[Hashable, Any]:
    """The result of each series and each total. The `log` has those with no fit."""
    fits = fleet.fits
    hierarchy = hierarchy_of(fleet.totals, [*fits, *log.failures])
    summed = {x for total, parts in hierarchy.items() for x in (total, *parts)}
    skips = {
        name: or_error(request.delivery.count_skipped, fit._estimate)
        for name, fit in fits.items()
    }
    timely = [name for name, count in skips.items() if isinstance(count, int)]
    if fits and not timely:
        raise _latest_error(skips, fits)
    # The totals go on from the parts that are furthest on.
    leaders = [name for name in timely if name in summed] or timely
    target = first_target(fits[x].curves for x in leaders) if summed and fits else None
    request = replace(request, skipped=min(map(skips.get, leaders), default=0))
    behind = dict.fromkeys(fits, 0) | {x: skips[x] - request.skipped for x in timely}
    is_reconciled = fleet.reconcile == "mint"
    share = partial(_share, request, target, len(summed & fits.keys()), is_reconciled)
    tasks = {
        k: (fit, covariates.get(k), behind[k], share if k in summed else None)
        for k, fit in fits.items()
    }
    answers = log.run(partial(_answer, request), tasks, "Forecasting")
    for name, answer in answers.items():
        # A band's slowest work is kept for the next, wherever it was done.
        fits[name]._estimate.kept.add(answer.kept)
    ends = {name: last_labels(fits[name]) for name in timely}
    name_those_behind(ends, log, request.delivery)
    results = {name: answer.result for name, answer in answers.items()}
    shares = log.failures | {name: answer.share for name, answer in answers.items()}
    peers = [x for x in leaders if not _is_lacking(results.get(x, ""))]
    if hierarchy and peers:
        peer = max((fits[x].curves for x in peers), key=partial(_rank_peer, target))
        stand_ins, hierarchy = _replace_lacking(fleet, hierarchy, answers, peer, log)
        shares |= {k: or_error(share, fit._estimate) for k, fit in stand_ins.items()}
        fleet = replace(fleet, fits=fits | stand_ins)
        covariates = {**covariates, **dict.fromkeys(stand_ins)}
    if is_reconciled:
        shares |= _forecast_totals(share, fleet, hierarchy, covariates, log)
    totals = answer_totals(request, shares, hierarchy, is_reconciled)
    for name, result in totals.items():
        # Borrowed errors give no band to a series that is too short for its own.
        if name in hierarchy or not _is_lacking(results.get(name, "")):
            results[name] = result
    for name, result in list(results.items()):
        if isinstance(result, DataError):
            log.failures[name] = f"DataError: {results.pop(name)}"
    for total, parts in hierarchy.items():
        doubt_parts(total, {x: fits[x].curves for x in parts if x in fits}, log)
        if total in fits:
            _compare_readings(total, parts, fits, log)
        elif fleet.model.transform is not None:
            _compare_forecasts(total, parts, results, log)
    return results


def _latest_error(
    errors: Mapping[Hashable, DataError], fits: Mapping[Hashable, Fit]
) -> DataError:
    """Why no series can be delivered for the date, as told by the most recent one."""
    name = next(iter(fits))
    with contextlib.suppress(TypeError):  # labels of several kinds
        ends = {name: fit.curves.index[-1] for name, fit in fits.items()}
        name = max(ends, key=ends.__getitem__)
    return DataError(
        f"no series can be forecast. For series {name!r}, {errors[name]}",
        code=errors[name].code,
    )


def _rank_peer(target: Hashable, curves: Curves) -> tuple[bool, int]:
    """The best dates to lend are those that lead to `target`, and then the most."""
    return next_labels(curves, 1)[0] == target, len(curves)


def _is_lacking(result: Any) -> bool:
    return isinstance(result, (str, DataError))


def _replace_lacking(
    fleet: Fleet,
    hierarchy: Hierarchy,
    answers: Mapping[Hashable, _Answer],
    peer: Curves,
    log: Batch,
) -> tuple[dict[Hashable, Fit], Hierarchy]:
    """A stand-in for each part with no forecast, and the totals less any with none."""
    stand_ins, stale, left_out = {}, set(), set()
    for name in dict.fromkeys(part for parts in hierarchy.values() for part in parts):
        result, share, _ = answers.get(name, ("", "", None))
        is_stale = getattr(result, "code", None) == "stale"
        if is_stale and not _is_lacking(share):
            stale.add(name)
            continue
        if not (_is_lacking(share) or _is_lacking(result)):
            continue
        curves = fleet.waiting.get(name)
        if name in fleet.fits:
            curves = fleet.fits[name]._estimate.curves  # without dropped outliers
        fit = None if curves is None else or_error(assume_recent, curves, peer)
        if isinstance(fit, Fit):
            stand_ins[name] = fit
        else:
            left_out.add(name)
    note_assumptions(hierarchy, stand_ins, stale, left_out, log)
    kept = {
        total: tuple(part for part in parts if part not in left_out) or parts
        for total, parts in hierarchy.items()
    }
    return stand_ins, kept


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
    behind: int,
    make_share: Callable[[Estimate], Any] | None,
) -> _Answer:
    kept = fit._estimate.kept
    if behind > 0 and any(each.as_given.runs for each in fit._estimate.covariates):
        fit, covariates = _with_later_runs(fit, covariates, behind), None
    # A series too short for a band of its own may still be part of a total.
    result, share = or_error(request.of_series, fit, covariates), None
    if make_share is not None:
        share = or_error(make_share, fit._estimate.with_covariates(covariates))
    return _Answer(result, share, kept)


def _with_later_runs(fit: Fit, covariates: Covariates | None, behind: int) -> Fit:
    """A fit that is `behind` the others, with the runs of weather that they use."""
    estimate = fit._estimate.with_covariates(covariates)
    later = tuple(each.issued_later(behind) for each in estimate.covariates)
    kept = Kept(estimate.kept.refits)  # its errors are those of older runs
    return replace(fit, _estimate=replace(estimate, covariates=later, kept=kept))


def _share(
    request: Request,
    target: Hashable,
    n_parts: int,
    is_reconciled: bool,
    estimate: Estimate,
) -> Any:
    origin = origin_for(estimate, target, request.skipped + request.h)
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
    others = [fits[name].curves for name in parts if name in fits]
    if gap := _share_missed(*last_week_and_sum(fits[total].curves, others)):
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


def _pick_shares(names: Collection[Hashable], shares: Shares) -> dict[Hashable, Any]:
    """The shares of all these series, without which their total would be too small."""
    if not names:
        raise DataError("no series could be fitted, so there is nothing to add up.")
    picked = {name: shares.get(name, "") for name in names}
    for name, share in picked.items():
        if _is_lacking(share):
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
    ends: Mapping[Hashable, tuple[Any, Any] | None], log: Batch, delivery: Delivery
) -> None:
    """Warn of series whose readings stop before the others', given `last_labels`."""
    how = "from its own end" if delivery.start is None else "further ahead"
    known = {name: end for name, end in ends.items() if end is not None}
    with contextlib.suppress(TypeError, ValueError):  # labels of several kinds, or none
        latest = max(complete for complete, _ in known.values())
        for name, (_, last) in known.items():
            if last < latest:
                log.note(
                    name,
                    f"its readings stop at {labels.show(last)}, while others run to "
                    f"{labels.show(latest)}. It is forecast {how}, so check "
                    "that it still reports.",
                    code="stale_series",
                )
