"""All that a fit has learnt, as plain arrays, and how it takes in new curves."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..covariates.covariate import Covariate, named
from ..covariates.exogenous import (
    Exogenous,
    channel_profiles,
    channels,
    labelled_rows,
    lag_columns,
    units,
)
from ..covariates.given import with_labels
from ..curves import Curves, completed, labels, next_labels, replaced
from ..engines import get_engine
from ..errors import DataError
from ..predictors.baselines import MeanRule
from ..predictors.history import History
from ..predictors.protocol import ExtendedRule, Refits, extended
from ..preprocessing import transforms
from ..preprocessing.decomposition import Decomposition
from ..preprocessing.outliers.covariates import Table
from ..preprocessing.outliers.report import OutlierReport
from ..preprocessing.outliers.screening import Screening
from ..preprocessing.preparation import Preparation
from ..utils.arrays import Floats, Ints, first_difference, frozen


@dataclass(frozen=True, eq=False)
class Kept:
    """The work behind a fit's last band, which spares the next one most of its own.

    It fills as it is used. What it holds never changes a result.

    Attributes
    ----------
    refits : the rule as estimated on earlier lengths of the history
    errors : by step from 0, the first past origin, and the errors from there on
    """

    refits: Refits = field(default_factory=dict)
    errors: dict[int, tuple[int, Floats]] = field(default_factory=dict)

    def errors_from(self, origin: int, step: int, points: int) -> Floats:
        """The errors at `step` that are kept, from `origin` on."""
        if step not in self.errors or origin < self.errors[step][0]:
            return np.empty((0, points))
        first, errors = self.errors[step]
        return errors[origin - first :]

    def add(self, other: "Kept") -> None:
        """Take in what a copy of the fit has worked out."""
        self.refits.update(other.refits)
        self.errors.update(other.errors)

    def up_to(self, count: int, n_fitted: int) -> "Kept":
        """What still holds if only the first `count` curves stay as they are."""
        refits = {size: rule for size, rule in self.refits.items() if size <= count}
        if count < n_fitted:  # every fitted curve counts in the others' leverage
            return Kept(refits)
        errors = {
            step: (first, errors[: max(count - first - step, 0)])
            for step, (first, errors) in self.errors.items()
        }
        return Kept(refits, errors)


@dataclass(frozen=True, eq=False)
class Estimate:
    """The history on the model's scale, and the rule that was fitted to it."""

    curves: Curves  # without one in progress, and NaN where a reading was dropped
    partial: Floats | None  # the readings so far of the next curve
    preparation: Preparation
    readings: Floats  # transformed and filled
    decomposition: Decomposition
    scores: Floats
    covariates: tuple[Exogenous, ...]
    engine: str
    on_readings: bool  # whether the rule forecasts readings, and not scores
    rule: ExtendedRule = MeanRule()
    screening: Screening = Screening()
    n_appended: int = 0  # how many of the curves have come since the full fit
    kept: Kept = field(default_factory=Kept, compare=False)
    # Saved by 1.2 or before, and not updated since. Those files get the default.
    is_from_earlier_release: bool = True

    @property
    def leaves_out(self) -> bool:
        """Whether a past error leaves its curve out of the means and components.

        Releases up to 1.2 did not. The errors shape the rest of a curve in progress, so
        a fit that they saved with one keeps its forecast until its next update.
        """
        return self.partial is None or not self.is_from_earlier_release

    @property
    def n_fitted(self) -> int:
        """How many curves the means, the components and the tuning were learnt from."""
        return len(self.curves) - self.n_appended

    @cached_property
    def history(self) -> History:
        """What the predictor sees."""
        index = self.curves.index
        return History(
            scores=frozen(self.scores),
            eigenvalues=frozen(self.decomposition.eigenvalues),
            readings=frozen(self.readings),
            ends=self.readings[:, -1] - self.preparation.seasonal(index, points=-1),
            index=index,
            weekdays=self.preparation.weekdays(index),
            covariates=lag_columns(self.covariates, index),
            covariate_names=tuple(c.name for c in self.covariates for _ in c.mean),
            first=max((covariate.first for covariate in self.covariates), default=0),
            _units=units(self.covariates),
            # A copy, since a reference cycle would keep every old estimate in memory.
            _source=replace(self, rule=MeanRule(), kept=Kept()),
            _rows=np.arange(len(index)),
            _engine=get_engine(self.engine),
            _unused=max((covariate.start for covariate in self.covariates), default=0),
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        # A pickled history may be an earlier release's, so it is built again.
        vars(self).pop("history", None)
        if not isinstance(state["rule"], ExtendedRule):  # as releases up to 1.1 held it
            vars(self).update(rule=extended(state["rule"]))
        if "kept" not in state:  # releases up to 1.2 kept the refits alone
            vars(self).pop("refits", None)
            vars(self).update(kept=Kept())

    def with_rule(self, rule: ExtendedRule) -> "Estimate":
        """This estimate with another rule."""
        return self._with_same_history(rule=rule)

    def reestimated(self) -> "Estimate":
        """This estimate with the rule's coefficients from its whole history."""
        return self.with_rule(self.rule.refit(self.history))

    def without_hindsight(self) -> "Estimate":
        """This estimate without the lagged covariates' values after its last curve."""
        covariates = []
        for covariate in self.covariates:
            if covariate.lag:
                columns = covariate.aligned(self.curves.index)
                covariate = replace(covariate, index=self.curves.index, columns=columns)
            covariates.append(covariate)
        return self._with_same_history(covariates=tuple(covariates))

    def _with_same_history(self, **changes: Any) -> "Estimate":
        changed = replace(self, **changes)
        vars(changed)["history"] = self.history
        return changed

    def with_covariates(self, given: Any) -> "Estimate":
        """This estimate with more rows of its covariates."""
        tables = {
            saved.name: labelled_rows(saved, rows, self.curves)
            for saved, rows in self.paired(given)
        }
        return self.with_covariate_rows(tables, self.curves.index)

    def paired(self, given: Any) -> list[tuple[Exogenous, Any]]:
        """Each covariate that is named in `given`, with what is given for it."""
        given = named(given)
        saved = {each.name: each for each in self.covariates}
        if unknown := [name for name in given if name not in saved]:
            raise DataError(
                f"the fit has no covariate {unknown[0]!r}; it has "
                f"{list(saved) or 'none'}. Fit it again to add one."
            )
        return [(saved[name], given[name]) for name in saved if name in given]

    def with_covariate_rows(
        self, tables: dict[str, Table], settled: pd.Index
    ) -> "Estimate":
        """Take in labelled rows of the covariates, and warn of outliers in them.

        Known values at the `settled` labels stay, so those rows are not judged.
        """
        if not tables:
            return self
        covariates = {each.name: each for each in self.covariates}
        rows, known = {}, {}
        for name, table in tables.items():
            saved = covariates[name]
            known[name] = settled[~np.isnan(saved.aligned(settled)).any(axis=1)]
            covariates[name], rows[name] = saved.with_readings(table, settled)
        screening = self.screening.with_covariates(rows, known)
        for name, table in screening.usable_covariates(rows).items():
            covariates[name] = covariates[name].with_columns(table, settled)
        updated, index = tuple(covariates.values()), self.curves.index
        unchanged = min(
            first_difference(old.aligned(index), new.aligned(index))
            for old, new in zip(self.covariates, updated)
        )
        kept = self.kept.up_to(unchanged, self.n_fitted)
        return replace(self, covariates=updated, screening=screening, kept=kept)

    def covariates_as_given(self) -> dict[str, Covariate]:
        """The covariates whose readings the fit holds, as `Model.fit` takes them."""
        covariates = {}
        for saved in self.covariates:
            if (given := saved.as_given).is_whole:
                index = with_labels(given.index, self.curves.index)
                data = given.table(saved.encoder, index)
                covariates[saved.name] = given.as_covariate(data, saved.lag)
        return covariates

    def curves_as_given(self) -> Curves:
        """The complete curves, with any dropped readings back in them."""
        values = self.screening.restored(self.curves.values)
        if values is self.curves.values:
            return self.curves
        return replaced(self.curves, values=values)

    def partial_as_given(self) -> Floats | None:
        """The readings so far of the next curve, with any dropped ones among them."""
        if self.partial is None:
            return None
        readings: Floats = self.screening.restored(self.partial[None], len(self.curves))
        return readings.ravel()

    def record(self, partial: Floats | None, label: pd.Index | None = None) -> Curves:
        """The curves as given, followed by the unfinished one `partial`, if any."""
        curves = self.curves_as_given()
        if partial is None:
            return curves
        label = next_labels(curves, 1) if label is None else label
        values = np.vstack([curves.values, partial])
        index = labels.joined(curves.index, label)
        return replaced(curves, values=values, index=index, in_progress=True)

    def outlier_reports(self) -> list[OutlierReport]:
        """The outliers in the curves, and then those in each covariate."""
        curves = self.record(self.partial_as_given())
        return self.screening.reports(curves, self.covariates_as_given)

    def appended(self, new: Curves) -> "Estimate":
        """This estimate with the curves that directly follow it, on the same grid.

        Their labels are not checked, so users' curves go through `model.update`.
        Outliers are judged on all the curves at once, so a backtest of a model that
        drops them must append one at a time.
        """
        old = self.curves_as_given()
        curves = replaced(
            old,
            values=np.vstack([old.values, new.values]),
            index=labels.joined(old.index, new.index),
            in_progress=new.in_progress,
        )
        return self.with_curves(curves, len(old), new)

    def with_curves(self, given: Curves, kept: int, new: Curves) -> "Estimate":
        """This estimate on another history, whose first `kept` curves are its own.

        The others are projected on the same components. `new` are the curves that
        brought the change.
        """
        screening = self.screening.with_curves(given, self.covariates_as_given)
        history = screening.usable_curves(given)
        if screening.drops:
            # Later readings can change the verdict on earlier ones.
            was_missing = np.isnan(self.curves.values[:kept])
            changed = (np.isnan(history.values[:kept]) != was_missing).any(axis=1)
            if changed.any():
                kept = int(np.argmax(changed))
            new = history[min(kept, len(history) - 1) :]
        earlier = self.curves.values.size
        transforms.check_domain(new, self.preparation.transform, earlier)
        curves = completed(history)
        for covariate in self.covariates:
            covariate.require(curves.index[: len(curves) - covariate.lag])
        readings, scores = self.readings[:kept], self.scores[:kept]
        if kept < len(curves):
            added = self.preparation.fill(curves, readings if kept else None)
            seasonal = self.preparation.seasonal(curves.index[kept:], kept)
            readings = np.vstack([readings, added])
            scores = np.vstack([scores, self.decomposition.score(added - seasonal)])
        return replace(
            self,
            curves=curves,
            preparation=self.preparation.after(history.values),
            partial=history.values[-1] if history.in_progress else None,
            readings=readings,
            scores=scores,
            screening=screening,
            n_appended=self.n_appended + len(curves) - len(self.curves),
            kept=self.kept.up_to(kept, self.n_fitted) if self.leaves_out else Kept(),
            is_from_earlier_release=False,
        )

    def covariate_channels(self, most: int) -> tuple[Floats, Floats]:
        """At most `most` channels: functional covariates, or variables as flat curves.

        First come the maps from the covariate columns to curves, (channels, columns,
        points), with hinge terms last. Then comes the mean curve, up to a constant, of
        each channel that is no hinge term: its columns hold only the distance from it.
        """
        maps, n_plain = channels(self.covariates, self.curves.grid, most)
        return maps, channel_profiles(self.covariates, self.curves.grid)[:n_plain]

    def predict_with(self, rule: ExtendedRule, origins: Ints, h: int) -> Floats:
        """A rule's forecasts from evenly spaced past `origins`, (h, origins, points).

        They come from the model's own loop, so lagged covariates are forecast too.
        """
        from .prediction import predict  # which imports this module

        index = self.curves.index[origins[0] :]
        return predict(replace(self, rule=rule), origins, h, index)


class HistorySource(Estimate):
    """A history's source in old pickles: 1.2 held an estimate, and 1.1 its fields."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(vars(state["estimate"]) if "estimate" in state else state)
