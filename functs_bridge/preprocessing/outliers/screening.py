"""What a fit does about outliers: it warns of them, and drops them on request.

A curve in progress is searched too, as are the readings in `partial=`. The plots of the
curves and of a forecast mark the flagged readings with crosses.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...curves import Curves, completed, replaced
from ...errors import option, warn
from ...utils.arrays import Floats, frozen
from ...utils.choices import Policy
from .covariates import CovariateOutliers, Table
from .detectors import LONGEST_FAULT, find_outliers, is_cumulative
from .report import OutlierReport, Outliers, describe_cumulative


_QUIET: ContextVar[bool] = ContextVar("quiet", default=False)


def screen(
    curves: Curves, covariates: Mapping[str, Table], policy: Policy
) -> tuple[Screening, Curves, dict[str, Table]]:
    """Warn of the outliers in a history, and give the curves and covariates to fit."""
    training = completed(curves).index
    found = tuple(
        CovariateOutliers.find(name, table, training)
        for name, table in covariates.items()
    )
    screening = Screening(policy, None, found).with_curves(curves)
    usable = screening.usable_curves(curves)
    if screening.warns:
        if screening.faults:
            screening.warn_of(OutlierReport.of(screening.faults, curves))
        for covariate in found:
            screening.warn_of(covariate.report(covariate.faults))
        if is_cumulative(usable.values):
            warn(
                f"{describe_cumulative()}. If the totals are meant, "
                f"{option('outliers', 'keep')} says nothing.",
                code="running_total",
            )
    return screening, usable, screening.usable_covariates(covariates)


@contextmanager
def no_outlier_warnings() -> Iterator[None]:
    """Keep fits from warning of outliers, where one record is fitted many times."""
    token = _QUIET.set(True)
    try:
        yield
    finally:
        _QUIET.reset(token)


@dataclass(frozen=True, eq=False)
class Screening:
    """A fit's outliers. The defaults suit a fit from release 1.0, which sought none."""

    policy: Policy = "warn"
    # Those of the curves, with a curve in progress last. None if they were not sought.
    faults: Outliers | None = None
    covariates: tuple[CovariateOutliers, ...] = ()

    @property
    def drops(self) -> bool:
        """Whether outliers count as missing."""
        return self.policy == "drop"

    @property
    def warns(self) -> bool:
        """Whether outliers get a warning."""
        return self.policy != "keep" and not _QUIET.get()

    def with_curves(self, curves: Curves) -> Screening:
        """Search another history, unless nothing would come of it."""
        needed = self.drops or self.warns
        return replace(self, faults=find_outliers(curves.values) if needed else None)

    def with_covariates(
        self, tables: Mapping[str, Table], settled: Mapping[str, pd.Index]
    ) -> Screening:
        """Judge more rows of the covariates, and warn of any new outliers.

        `settled` are each covariate's labels whose saved values will stay.
        """
        covariates = []
        for old in self.covariates:
            new = old
            if old.name in tables:
                new = old.updated(tables[old.name], settled[old.name])
                self.warn_of(new.report(new.faults.without(old.faults)))
            covariates.append(new)
        return replace(self, covariates=tuple(covariates))

    def usable_curves(self, curves: Curves) -> Curves:
        """The `curves` that were searched, with NaN for any dropped readings."""
        if not (self.drops and self.faults):
            return curves
        values = curves.values.copy()
        rows, points = np.nonzero(~np.isnan(self.faults.values))
        values[self.faults.rows[rows], points] = np.nan
        return replaced(curves, values=values)

    def usable_covariates(self, tables: Mapping[str, Table]) -> dict[str, Table]:
        """The `tables` that were judged, with NaN for any dropped values."""
        usable = dict(tables)
        for covariate in self.covariates:
            if self.drops and covariate.name in tables:
                usable[covariate.name] = covariate.cleaned(tables[covariate.name])
        return usable

    def usable_partial(self, curves: Curves) -> Floats:
        """Warn of outliers in the last of `curves`, and give its readings to use."""
        screening = self.with_curves(curves)
        if screening.faults:
            latest = screening.faults.since(len(curves) - 1)
            self.warn_of(OutlierReport.of(latest, curves))
        readings: Floats = screening.usable_curves(curves).values[-1].copy()
        return readings

    def restored(self, values: Floats, start: int = 0) -> Floats:
        """The readings `values`, from row `start`, with the dropped ones put back."""
        if not (self.drops and self.faults):
            return values
        dropped = self.faults.values_at(pd.RangeIndex(start, start + len(values)))
        return frozen(np.where(np.isnan(dropped), values, dropped))

    def reports(self, curves: Curves) -> list[OutlierReport]:
        """A report on the `curves` as they were given, and one on each covariate."""
        own = find_outliers(curves.values) if self.faults is None else self.faults
        others = [each.report(each.faults) for each in self.covariates]
        return [OutlierReport.of(own, curves), *others]

    def warn_of(self, report: OutlierReport) -> None:
        """Name the report's outliers, if it has any, and say what to do."""
        if self.warns and report.outliers:
            warn(f"{report.describe()}. {_way_out(self.drops)}.", code="outliers")

    def warn_of_news(
        self, before: Screening, curves: Curves, first_change: int
    ) -> None:
        """Name the outliers in `curves` that were not known `before` an update.

        The limits move a little with each update, so a verdict that changes long before
        the row `first_change` is no news.
        """
        if self.faults:
            news = self.faults.since(first_change - LONGEST_FAULT - 1)
            if before.faults:
                news = news.without(before.faults)
            self.warn_of(OutlierReport.of(news, curves))


def _way_out(are_dropped: bool) -> str:
    drop, keep = option("outliers", "drop"), option("outliers", "keep")
    if are_dropped:
        return f"They count as missing, by {drop}"
    return (
        f"They are used as given. If they are faults, correct them, or let {drop} "
        f"treat them as missing. If they are real, {keep} says nothing"
    )
