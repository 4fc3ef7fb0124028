"""What a fit does about outliers: it warns of them, and drops them on request.

A curve in progress is searched too, as are the readings in `partial=`. The plots of the
curves and of a forecast mark the flagged readings with crosses.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from typing import Protocol, TypeAlias

import numpy as np
import pandas as pd

from ...curves import Curves, completed, replaced
from ...curves.holidays import days_of_points, holiday_readings
from ...curves.labels import show_some
from ...errors import option, warn
from ...utils.arrays import Bools, Floats, Ints, frozen
from ...utils.choices import Policy
from ...utils.quadrature import in_unit_of, interpolate
from .covariates import CovariateOutliers, Table
from .detectors import LONGEST_FAULT, is_cumulative, outlier_kinds
from .explanations import are_explained
from .report import (
    CODE,
    CURVE,
    SHOCK,
    SOUND,
    SPIKE,
    OutlierReport,
    Outliers,
    describe_cumulative,
)
from .shocks import find_shocks, may_be_years

_QUIET: ContextVar[bool] = ContextVar("quiet", default=False)
_OTHER_UNIT = 8.0  # a factor that no shock explains


class _Lagged(Protocol):
    """A `Covariate` whose data has labels."""

    @property
    def data(self) -> Table: ...

    @property
    def lag(self) -> int: ...


# It gives the covariates by name, and is called only if a reading needs explaining.
GetCovariates: TypeAlias = Callable[[], Mapping[str, _Lagged]]


def screen(
    curves: Curves, covariates: Mapping[str, _Lagged], policy: Policy
) -> tuple[Screening, Curves, dict[str, Table]]:
    """Warn of the outliers in a history, and give the curves and covariates to fit."""
    training = completed(curves).index
    tables = {name: covariate.data for name, covariate in covariates.items()}
    found = tuple(CovariateOutliers.find(*each, training) for each in tables.items())
    screening = Screening(policy, None, found).with_curves(curves, lambda: covariates)
    screening = screening.without_confirmed(curves, covariates)
    usable = screening.usable_curves(curves)
    if screening.warns:
        if screening.faults:
            screening.warn_of(OutlierReport.of(screening.faults, curves))
        screening.warn_off_trend(curves)
        for covariate in screening.covariates:
            screening.warn_of(covariate.report(covariate.faults))
        if is_cumulative(usable.values):
            warn(
                f"{describe_cumulative()}. If the totals are meant, "
                f"{option('outliers', 'keep')} turns this warning off.",
                code="running_total",
            )
    return screening, usable, screening.usable_covariates(tables)


def find_outliers(curves: Curves) -> Outliers:
    """The faulty readings of curves that have no covariates, by row number."""
    return Screening().search(curves, dict)[0]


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
    n_off_trend: int = 0  # how many of the last curves are in a shock that may last

    @property
    def drops(self) -> bool:
        """Whether outliers count as missing."""
        return self.policy == "drop"

    @property
    def warns(self) -> bool:
        """Whether outliers get a warning."""
        return self.policy != "keep" and not _QUIET.get()

    def search(self, curves: Curves, covariates: GetCovariates) -> tuple[Outliers, int]:
        """The faults that no holiday or covariate explains, and `n_off_trend`."""
        values, kinds = curves.values, outlier_kinds(curves.values)
        if may_be_years(curves.index):
            _mark_shocks(kinds, curves)
        if kinds.max() > CODE:
            regressors, doubtful = self._regressors(curves, covariates())
            if regressors or curves._holidays is not None:
                days = days_of_points(curves)
                days_off = holiday_readings(curves._holidays, curves.index, days)
                known = np.where(kinds == CODE, np.nan, values)
                flagged = kinds > CODE
                kinds[are_explained(known, flagged, days_off, regressors, doubtful)] = (
                    SOUND
                )
        # Only the user knows whether a shock that the history ends in will last.
        count = _count_last_shocked(kinds, values)
        last = kinds[len(kinds) - count :]
        last[last == SHOCK] = SOUND
        return Outliers.among(values, kinds, pd.RangeIndex(len(values))), count

    def _regressors(
        self, curves: Curves, covariates: Mapping[str, _Lagged]
    ) -> tuple[list[Floats], Bools]:
        """The covariates as each curve has them, and the curves with a faulty one."""
        regressors, doubtful = [], np.zeros(len(curves), dtype=bool)
        for found in self.covariates:
            if (covariate := covariates.get(found.name)) is None:
                continue  # Release 1.1 did not keep its readings.
            data, lag = covariate.data, covariate.lag
            table = pd.DataFrame(np.asarray(data, dtype=float), data.index)
            values = table.reindex(curves.index).shift(lag).to_numpy()
            if isinstance(data, Curves):
                points = in_unit_of(data.grid, curves.grid)
                regressors.append(interpolate(values, data.grid, points))
            else:
                regressors += np.hsplit(values, values.shape[1])
            doubtful[lag:] |= curves.index.isin(found.faults.index)[: len(curves) - lag]
        return regressors, doubtful

    def with_curves(self, curves: Curves, covariates: GetCovariates) -> Screening:
        """Search another history, unless nothing would come of it."""
        if not (self.drops or self.warns):
            return replace(self, faults=None, n_off_trend=0)
        faults, n_off_trend = self.search(curves, covariates)
        return replace(self, faults=faults, n_off_trend=n_off_trend)

    def without_confirmed(
        self, curves: Curves, covariates: Mapping[str, _Lagged]
    ) -> Screening:
        """Clear the covariates' odd values whose effect shows in the `curves`."""
        if self.faults is None or not any(each.faults for each in self.covariates):
            return self
        explained = np.setdiff1d(find_outliers(curves).rows, self.faults.rows)
        cleared = []
        for found in self.covariates:
            rows = explained - covariates[found.name].lag
            is_real = found.faults.index.isin(curves.index[rows[rows >= 0]])
            kept = ~is_real[:, None] | (found.faults.kinds == CODE)
            cleared.append(replace(found, faults=found.faults.where(kept)))
        return replace(self, covariates=tuple(cleared))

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

    def usable_partial(self, curves: Curves, covariates: GetCovariates) -> Floats:
        """Warn of outliers in the last of `curves`, and give its readings to use."""
        screening = self.with_curves(curves, covariates)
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

    def reports(self, curves: Curves, covariates: GetCovariates) -> list[OutlierReport]:
        """A report on the `curves` as they were given, and one on each covariate."""
        own = self.search(curves, covariates)[0] if self.faults is None else self.faults
        others = [each.report(each.faults) for each in self.covariates]
        return [OutlierReport.of(own, curves), *others]

    def warn_of(self, report: OutlierReport) -> None:
        """Name the report's outliers, if it has any, and say what to do."""
        if self.warns and report.outliers:
            way_out = _way_out(self.drops, len(report.outliers))
            warn(f"{report.describe()}. {way_out}.", code="outliers")

    def warn_off_trend(self, curves: Curves) -> None:
        """Name a shock that the history ends in, since only the user can judge it."""
        if self.warns and self.n_off_trend:
            years = show_some(curves.index[-self.n_off_trend :])
            warn(
                f"the history ends far off its trend, in {years}, and the model takes "
                "that as it is. If it is a passing shock, as in a pandemic, make those "
                "readings blank and fit again. If it will last, "
                f"{option('outliers', 'keep')} turns this warning off.",
                code="off_trend",
            )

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
        if first_change < len(curves):
            self.warn_off_trend(curves)


def _mark_shocks(kinds: Ints, curves: Curves) -> None:
    """Mark the years that are far off a trend, though not so far as in another unit."""
    values = curves.values
    is_read, is_usable = ~np.isnan(values), kinds == SOUND
    if not is_usable.all():
        is_whole = (np.isin(kinds, [CURVE, SPIKE]) == is_read).all(axis=1)
        sizes = np.nansum(np.abs(values), axis=1)
        usual = np.median(sizes)
        is_modest = (sizes < _OTHER_UNIT * usual) & (sizes > usual / _OTHER_UNIT)
        is_usable[is_whole & is_modest] = True
    for rows in find_shocks(np.where(is_usable, values, np.nan), curves.index):
        kinds[rows] = np.where((is_usable & is_read)[rows], SHOCK, kinds[rows])


def _count_last_shocked(kinds: Ints, values: Floats) -> int:
    """How many curves a shock has lasted, if no curve with readings follows it."""
    if kinds.max() < SHOCK:
        return 0
    is_shocked = (kinds == SHOCK).any(axis=1)
    last_sound = np.flatnonzero(~is_shocked & ~np.isnan(values).all(axis=1))[-1]
    later = is_shocked[last_sound:]
    return int(len(later) - np.argmax(later)) if later.any() else 0


def _way_out(are_dropped: bool, count: int) -> str:
    drop, keep = option("outliers", "drop"), option("outliers", "keep")
    them, are = ("it", "it is") if count == 1 else ("them", "they are")
    if are_dropped:
        return f"The model treats {them} as missing, as {drop} asks"
    return (
        f"The model still uses {them}. To leave {them} out, use {drop}. If {are} "
        f"real, {keep} turns this warning off"
    )
