"""The forecasts and the paths of each series of a panel, and of its totals."""

import contextlib
from collections.abc import Callable, Collection, Hashable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from types import SimpleNamespace
from typing import Any, NamedTuple, Protocol

import numpy as np
import pandas as pd

from ..covariates.covariate import Covariates
from ..curves import Curves, labels, next_labels
from ..errors import DataError
from ..forecasting import issued
from ..forecasting.dynamic_update import origin_of
from ..forecasting.estimate import Kept
from ..forecasting.forecast import Forecast, with_uncertainty
from ..forecasting.paths import CommonDates, Paths, simulate_paths, sum_of_paths
from ..forecasting.prediction import Origin
from ..interpretation.contributions import Contributions, add_up, explain
from ..model.advice import Review
from ..model.fit import Fit
from ..predictors.protocol import MOST_ERRORS
from ..simulation import Seed
from ..utils import arguments
from ..utils.choices import Band
from ..utils.limits import MAX_RESULT
from ..utils.typing import Levels
from .fleet import Fleet
from .totals import (
    FURTHEST_BEHIND,
    as_part,
    combine,
    common_future,
    first_target,
    origin_for,
    summed_curves,
)
from .workers import Batch


class Request(Protocol):
    """What is asked of each series, and how the parts of a total give the same."""

    @property
    def h(self) -> int:
        """The number of curves ahead."""

    def of_series(self, fit: Fit, covariates: Covariates | None) -> Any:
        """One series' result."""

    def of_part(self, origin: Origin) -> Any:
        """One series' share in a total."""

    def of_total(self, parts: Mapping[Hashable, Any]) -> Any:
        """A total's result, from those shares."""


@dataclass(frozen=True)
class ForecastRequest:
    """The arguments of `Fit.forecast`."""

    h: int
    request: issued.Request

    @classmethod
    def checked(
        cls, h: int, level: Levels, band: Band, bias_adjust: bool
    ) -> "ForecastRequest":
        """Refuse bad arguments once, and not for each series."""
        request = issued.Request.checked(level, band, bias_adjust)
        return cls(arguments.horizon(h), request)

    def of_series(self, fit: Fit, covariates: Covariates | None) -> Forecast:
        return fit.forecast(
            self.h,
            self.request.levels,
            band=self.request.band,
            bias_adjust=self.request.bias_adjust,
            covariates=covariates,
        )

    def of_part(self, origin: Origin) -> issued.Issued:
        return as_part(origin, self.request, self.h)

    def of_total(self, parts: Mapping[Hashable, issued.Issued]) -> Forecast:
        return with_uncertainty(combine(parts, self.request), self.request)


@dataclass(frozen=True)
class ContributionRequest:
    """The arguments of `Fit.contributions`."""

    h: int

    def of_series(self, fit: Fit, covariates: Covariates | None) -> Contributions:
        return fit.contributions(self.h, covariates=covariates)

    def of_part(self, origin: Origin) -> Contributions:
        return explain(origin, self.h)

    def of_total(self, parts: Mapping[Hashable, Contributions]) -> Contributions:
        recent = summed_curves({name: part._recent for name, part in parts.items()})
        futures = {name: SimpleNamespace(future=x._index) for name, x in parts.items()}
        return add_up(parts.values(), common_future(futures), recent)


class _PartPaths(NamedTuple):
    paths: Paths
    future: pd.Index
    recent: Curves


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
        seed = seed if isinstance(seed, int) else int(random.integers(2**32))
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

    def of_part(self, origin: Origin) -> _PartPaths:
        paths = simulate_paths(origin, self.n_paths, self.seed, self.dates)
        return _PartPaths(paths, origin.future[-self.h :], origin.estimate.curves[-1:])

    def of_total(self, parts: Mapping[Hashable, _PartPaths]) -> Any:
        recent = summed_curves({name: part.recent for name, part in parts.items()})
        paths = [part.paths for part in parts.values()]
        return self._kept(sum_of_paths(paths, recent, len(common_future(parts))))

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
    fits, totals, unfitted = fleet.fits, fleet.totals, list(log.failures)
    summed = {x for _, parts in totals for x in parts or fits if x in fits}
    target = first_target(fits[name].curves for name in summed) if summed else None
    tasks = {
        name: (fit, covariates.get(name), target if name in summed else None)
        for name, fit in fits.items()
    }
    answers = log.run(partial(_answer, request), tasks, "Forecasting")
    results = {}
    for name, answer in answers.items():
        # A band's slowest work is kept for the next, wherever it was done.
        fits[name]._estimate.kept.add(answer.kept)
        if isinstance(answer.result, DataError):
            log.failures[name] = f"DataError: {answer.result}"
        else:
            results[name] = answer.result
    name_those_behind({name: last_labels(fit) for name, fit in fits.items()}, log)
    for total, parts in totals:
        if parts is None and unfitted:
            log.note(
                total,
                f"it leaves out {labels.show_some(unfitted)}, for want of a fit.",
                code="total_incomplete",
            )
        try:
            results[total] = request.of_total(_shares(parts or fits, answers, log))
        except DataError as error:
            log.failures[total] = f"DataError: {error}"
    return results


def _answer(
    request: Request, fit: Fit, covariates: Covariates | None, target: Hashable
) -> _Answer:
    # A series too short for a band of its own may still be part of a total.
    result, share = _or_error(request.of_series, fit, covariates), None
    if target is not None:
        estimate = fit._estimate.with_covariates(covariates)
        share = _or_error(
            lambda: request.of_part(origin_for(estimate, target, request.h))
        )
    return _Answer(result, share, fit._estimate.kept)


def _or_error(work: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return work(*arguments)
    except DataError as error:
        return error.with_traceback(None)


def _shares(
    names: Collection[Hashable], answers: Mapping[Hashable, _Answer], log: Batch
) -> dict[Hashable, Any]:
    """The shares of all these series, without which their total would be too small."""
    if not names:
        raise DataError("no series could be fitted, so there is nothing to add up.")
    shares = {}
    for name in names:
        share = answers[name].share if name in answers else log.failures.get(name, "")
        if isinstance(share, (str, DataError)):
            raise DataError(f"its part {name!r} has no forecast. {share}".strip())
        shares[name] = share
    return shares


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
