"""Backtests of many series, and of their totals."""

import contextlib
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..covariates.covariate import Covariates, labelled
from ..curves import Curves, CurvesLike, as_curves, completed, labels
from ..errors import DataError, collected_warnings, option
from ..forecasting.estimate import Estimate
from ..forecasting.issued import Request
from ..forecasting.prediction import Origin
from ..model import Model
from ..model.model import decompose_history
from ..panels.forecasting import answer_totals
from ..panels.inputs import PanelCovariates, PanelLike, are_shared, as_panel, by_series
from ..panels.reconciliation import fit_total
from ..panels.requests import ForecastRequest, Shares
from ..panels.results import collect_results
from ..panels.series_fits import (
    Data,
    Shared,
    can_share,
    is_constant,
    model_for,
    paired,
    pool,
    require_sharing,
)
from ..panels.totals import Hierarchy, TotalsLike, as_totals, doubt_parts, hierarchy_of
from ..panels.workers import Batch
from ..preprocessing.outliers.screening import no_outlier_warnings
from ..utils.choices import Band, Reconcile
from ..utils.parallel import run_tasks
from ..utils.typing import Levels
from .backtest_result import Backtest, sum_of_backtests
from .backtesting import Plan, Trial, columns_of
from .issue_time import IssueTime
from .panel_result import PanelBacktest


def backtest_many(
    panel: PanelLike,
    models: Mapping[str, Model],
    n_test: int,
    *,
    h: int = 1,
    refit: int | None = 1,
    reestimate: bool = True,
    window: int | None = None,
    level: Levels = None,
    covariates: PanelCovariates | None = None,
    n_jobs: int = 1,
    band: Band = "uniform",
    crps: bool = False,
    issued_at: IssueTime | None = None,
    together: bool = False,
    totals: TotalsLike | None = None,
    reconcile: Reconcile = "bottom-up",
    quantiles: Levels = None,
) -> PanelBacktest:
    """Backtest each series of a panel on its own last `n_test` curves.

    Parameters
    ----------
    panel : mapping or table
        As for `fit_many`.
    models : mapping of str to Model
        The models to compare, by the names that the results will show.
    n_test : int
        How many of each series' last curves to forecast.
    h, refit, reestimate, window, level, crps, issued_at, quantiles : optional
        As for `backtest`.
    band : {"uniform", "asymmetric", "pointwise", "paper"}, default "uniform"
        The kind of band, as in `Fit.forecast`.
    covariates : mapping, optional
        As for `fit_many`.
    n_jobs : int, default 1
        The number of processes that share the series, or -1 for all cores.
    together : bool, default False
        Whether the series share what they have in common, in each model that has
        something to share. It is learnt at each full fit, from the curves up to then.
    totals : mapping of name to sequence of names or None, optional
        As for `fit_many`. A total has bands and quantiles, but no CRPS.
    reconcile : {"bottom-up", "mint"}, default "bottom-up"
        As for `fit_many`. With "mint" there is no CRPS at all.

    Returns
    -------
    PanelBacktest
        The backtests by name, and the `failures`. Start with its `summary`.

    Raises
    ------
    DataError
        If the panel or an option is not valid, or no model has anything to share.

    Examples
    --------
    >>> import functs_bridge as fb
    >>> panel = {"north": fb.simulate(60, seed=1), "south": fb.simulate(60, seed=2)}
    >>> fb.backtest_many(panel, {"var": fb.Model(engine="numpy")}, 5).summary().shape
    (2, 4)
    """
    request = Request.checked(level, band, quantiles=quantiles)
    plan = Plan.checked(
        models, n_test, h, refit, reestimate, window, request, crps, issued_at
    )
    series, log = as_panel(panel), Batch(n_jobs)
    sums, is_reconciled = as_totals(totals, series, reconcile), reconcile == "mint"
    if crps and is_reconciled:
        raise DataError(
            f"reconciled forecasts have no CRPS. Ask for {option('quantiles')}, "
            "whose pinball loss measures the same."
        )
    data = paired(series, by_series(covariates, series), log)
    if together:
        plan = replace(plan, pooled=_pooled(plan, data, n_jobs))
    results = log.run(partial(_of_series, plan), data, "Backtest")
    tested, untested = dict(results), list(log.failures)
    hierarchy = {}
    for total, parts in hierarchy_of(sums, tested).items():
        if dict(sums)[total] is None and untested:
            log.note(
                total,
                f"it leaves out {labels.show_some(untested)}, which failed.",
                code="total_incomplete",
            )
        try:
            summed = sum_of_backtests(_parts(parts, tested))
        except DataError as error:
            results.pop(total, None)
            log.failures[total] = f"DataError: {error}"
        else:
            results.setdefault(total, summed)  # a metered one has its own readings
            log.failures.pop(total, None)
            doubt_parts(total, {name: tested[name]._curves for name in parts}, log)
            hierarchy[total] = parts
    is_transformed = any(model.transform for model in plan.models.values())
    if hierarchy and (request.has_uncertainty or is_transformed or is_reconciled):
        names = [
            x for k, parts in hierarchy.items() for x in (k, *parts) if x in tested
        ]
        with collected_warnings():  # each series has had its own
            trials = {x: _trial(plan, *data[x]) for x in dict.fromkeys(names)}
        side_by_side = _TotalsTrial(
            plan, trials, hierarchy, is_reconciled, are_shared(covariates)
        )
        side_by_side.replace_results(results, log)
    return collect_results(PanelBacktest, results, log)


@dataclass(frozen=True, eq=False)
class _TotalsTrial:
    """The series' trials side by side, for totals that need their past errors."""

    plan: Plan
    trials: dict[Hashable, Trial]
    hierarchy: Hierarchy
    is_reconciled: bool
    shares_covariates: bool

    def replace_results(self, results: dict[Hashable, Backtest], log: Batch) -> None:
        """Put the forecasts of the totals and of any reconciled parts in `results`."""
        models, request = self.plan.models, self.plan.request
        n_blocks = len(range(0, self.plan.n_test, self.plan.every))
        tasks = [(model, block) for model in models for block in range(n_blocks)]
        made: dict[str, list[Shares]] = {model: [] for model in models}
        done = run_tasks(self._run, tasks, log.n_jobs, "Totals")
        for (model, _), origins in zip(tasks, done):
            made[model] += origins
        for name, result in list(results.items()):
            records = {}
            for model, record in result._records.items():
                found = [
                    # A part that could not be reconciled keeps its own forecast.
                    each[name] if name in each else record.values[:, :, origin]
                    for origin, each in enumerate(made[model])
                ]
                if errors := [x for x in found if isinstance(x, DataError)]:
                    log.failures[name] = f"DataError: model {model!r}: {errors[0]}"
                else:
                    records[model] = replace(record, values=np.stack(found, axis=2))
            results[name] = replace(
                result,
                _records=records,
                _levels=request.levels,
                _quantiles=request.quantiles,
            )

    @no_outlier_warnings()
    def _run(self, task: tuple[str, int]) -> list[Shares]:
        """The values at each origin of one block, or else why there are none."""
        model, block = task
        with collected_warnings():
            series = [
                x.follow(x.fit(model, x.blocks[block][0])[0], x.blocks[block])
                for x in self.trials.values()
            ]
            return [
                self._add_up(model, dict(zip(self.trials, x))) for x in zip(*series)
            ]

    def _add_up(self, model: str, origins: dict[Hashable, Origin]) -> Shares:
        h = len(next(iter(origins.values())).future)
        request, n_parts = ForecastRequest(h, self.plan.request), len(origins)
        for total, parts in self.hierarchy.items():
            if self.is_reconciled and total not in origins:
                estimates = [origins[name].estimate for name in parts]
                with contextlib.suppress(DataError):  # it is then only summed
                    estimate = fit_total(
                        self.plan.models[model], estimates, self.shares_covariates
                    )
                    future = origins[parts[0]].future
                    origins[total] = Origin(estimate.without_hindsight(), future)
        shares = {
            name: request.of_part(origin, n_parts, self.is_reconciled)
            for name, origin in origins.items()
        }
        results = answer_totals(request, shares, self.hierarchy, self.is_reconciled)
        return {
            name: x if isinstance(x, DataError) else columns_of(x, self.plan.h)
            for name, x in results.items()
        }


def _parts(
    names: tuple[Hashable, ...], tested: Mapping[Hashable, Backtest]
) -> dict[Hashable, Backtest]:
    if not names or any(name not in tested for name in names):
        lacking = labels.show_some([name for name in names if name not in tested])
        raise DataError(f"{lacking or 'its parts'} could not be tested.")
    return {name: tested[name] for name in names}


def _of_series(plan: Plan, data: CurvesLike, covariates: Covariates | None) -> Backtest:
    return _trial(plan, data, covariates).backtest()


def _trial(plan: Plan, data: CurvesLike, covariates: Covariates | None) -> Trial:
    curves = as_curves(data)
    if is_constant(curves):
        models = {name: model_for(model, curves) for name, model in plan.models.items()}
        plan = replace(plan, models=models, pooled={})
    return plan.trial(curves, covariates)


def _pooled(
    plan: Plan, data: Data, n_jobs: int
) -> dict[tuple[str, int], Shared | None]:
    """What the series have in common at each full fit. See `Plan`."""
    sharing = {name: model for name, model in plan.models.items() if can_share(model)}
    if not sharing:
        require_sharing(next(iter(plan.models.values())))
    # Each series' own backtest will say what is wrong with it.
    quiet, pooled = Batch(n_jobs), {}
    series = quiet.run(_labelled, data, "Reading")
    for to_test in range(plan.n_test, 0, -plan.every):
        cuts = _cuts({name: curves for name, (curves, _) in series.items()}, to_test)
        tasks = {name: (*series[name], cut) for name, cut in cuts.items()}
        for name, model in sharing.items():
            estimates = quiet.run(partial(_trained_on, plan, model), tasks, "Pooling")
            pooled[name, to_test] = pool(model, list(estimates.values()))
    return pooled


def _labelled(
    data: CurvesLike, covariates: Covariates | None
) -> tuple[Curves, Covariates]:
    curves = as_curves(data)
    return completed(curves), labelled(covariates, curves)


def _cuts(series: Mapping[Hashable, Curves], to_test: int) -> dict[Hashable, int]:
    """How many curves of each series lie before the origin of every series."""
    cuts = {
        name: len(curves) - to_test
        for name, curves in series.items()
        if len(curves) - to_test >= 2 and not is_constant(curves)
    }
    indexes = [series[name].index for name in cuts]
    if any(labels.is_default(x) or not labels.is_ordered(x) for x in indexes):
        return cuts
    try:
        earliest = min((x[-to_test - 1] for x in indexes), default=None)
        return {name: int(np.sum(x <= earliest)) for name, x in zip(cuts, indexes)}
    except TypeError:
        raise DataError(
            "the series have labels of several kinds, so it is not known which curves "
            "come before an origin. Label all alike, or leave out together=True."
        ) from None


def _trained_on(
    plan: Plan, model: Model, curves: Curves, covariates: Covariates, cut: int
) -> Estimate:
    taken = covariates if model.predictor.takes_covariates else None
    return decompose_history(model, plan.training(curves, cut), taken)
