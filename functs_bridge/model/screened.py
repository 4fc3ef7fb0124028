"""The search for faulty readings in what a fit or an update is given."""

from collections.abc import Mapping
from dataclasses import replace

from ..covariates.covariate import Covariate
from ..curves import Curves, completed
from ..forecasting.estimate import Estimate
from ..preprocessing.outliers.announcing import announce, announce_cumulative, announces
from ..preprocessing.outliers.detection import is_cumulative
from ..preprocessing.outliers.levels import LONGEST
from ..preprocessing.outliers.report import in_covariate, in_curves
from ..preprocessing.outliers.screening import Screening
from ..utils.choices import Policy


def screen(
    curves: Curves, covariates: Mapping[str, Covariate], policy: Policy
) -> tuple[Screening, Curves, dict[str, Covariate]]:
    """Name the faults in a history, and give the curves and covariates to fit."""
    screening, usable = Screening(policy).on(curves)
    tables = {name: covariate.data for name, covariate in covariates.items()}
    screening, tables = screening.watching(tables, completed(curves).index)
    if announces(policy):
        faults = screening.faults_in(curves.values)
        screening = replace(screening, faults=faults)
        findings = [in_covariate(watch, watch.faults) for watch in screening.covariates]
        announce([in_curves(faults, curves), *findings] if faults else findings, policy)
        if is_cumulative(usable.values):
            announce_cumulative()
    outside = {name: replace(covariates[name], data=tables[name]) for name in tables}
    return screening, usable, outside


def with_news_named(
    before: Estimate, after: Estimate, curves: Curves, first_change: int
) -> Estimate:
    """`after`, once the faults that it has and `before` had not are named.

    `curves` are its readings as given. The limits move a little with each update, so
    a verdict that changes long before `first_change` is no news.
    """
    screening = after.screening
    if not announces(screening.policy):
        return after
    faults = screening.faults_in(curves.values)
    news = faults.since(first_change - LONGEST - 1)
    if before.screening.faults is not None:
        news = news.without(before.screening.faults)
    announce([in_curves(news, curves)], screening.policy)
    return replace(after, screening=replace(screening, faults=faults))
