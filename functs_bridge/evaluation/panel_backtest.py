"""Backtests of many series, and of their totals."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from ..covariates.covariate import Covariates, labelled
from ..curves import Curves, CurvesLike, as_curves, completed, labels
from ..errors import DataError
from ..forecasting.estimate import Estimate
from ..model import Model
from ..model.model import decompose_history
from ..panels.inputs import PanelCovariates, PanelLike, as_panel, by_series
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
from ..panels.totals import TotalsLike, as_totals
from ..panels.workers import Batch
from ..utils.choices import Band
from ..utils.typing import Levels
from .backtest_result import Backtest, sum_of_backtests
from .backtesting import Plan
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
    h, refit, reestimate, window, level, crps, issued_at : optional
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
        As for `fit_many`. A total's point forecasts are scored, but no bands or CRPS.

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
    plan = Plan.checked(
        models, n_test, h, refit, reestimate, window, level, band, crps, issued_at
    )
    series, log = as_panel(panel), Batch(n_jobs)
    sums = as_totals(totals, series)
    data = paired(series, by_series(covariates, series), log)
    if together:
        plan = replace(plan, pooled=_pooled(plan, data, n_jobs))
    results = log.run(partial(_of_series, plan), data, "Backtest")
    tested, untested = dict(results), list(log.failures)
    for total, parts in sums:
        if parts is None and untested:
            log.note(
                total,
                f"it leaves out {labels.show_some(untested)}, which failed.",
                code="total_incomplete",
            )
        try:
            results[total] = sum_of_backtests(_parts(parts or tuple(tested), tested))
        except DataError as error:
            log.failures[total] = f"DataError: {error}"
    return collect_results(PanelBacktest, results, log)


def _parts(
    names: tuple[Hashable, ...], tested: Mapping[Hashable, Backtest]
) -> dict[Hashable, Backtest]:
    if not names or any(name not in tested for name in names):
        lacking = labels.show_some([name for name in names if name not in tested])
        raise DataError(f"{lacking or 'its parts'} could not be tested.")
    return {name: tested[name] for name in names}


def _of_series(plan: Plan, data: CurvesLike, covariates: Covariates | None) -> Backtest:
    curves = as_curves(data)
    if is_constant(curves):
        models = {name: model_for(model, curves) for name, model in plan.models.items()}
        plan = replace(plan, models=models, pooled={})
    return plan.backtest(curves, covariates)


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
