"""All that a fit has learnt, as plain arrays, and how it takes in new curves."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..covariates.covariate import named
from ..covariates.exogenous import Exogenous, extend, labelled_rows, lag_columns, units
from ..curves import Curves, completed, labels, replaced
from ..engines import get_engine
from ..predictors.baselines import MeanRule
from ..predictors.history import History
from ..predictors.protocol import ExtendedRule, Refits, extended
from ..preprocessing import transforms
from ..preprocessing.decomposition import Decomposition
from ..preprocessing.outliers.announcing import announce
from ..preprocessing.outliers.report import news_of
from ..preprocessing.outliers.screening import Screening
from ..preprocessing.preparation import Preparation
from ..utils.arrays import Floats, frozen
from .history_source import HistorySource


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
    on_readings: bool
    rule: ExtendedRule = MeanRule()
    screening: Screening = Screening()
    # The rule as estimated on earlier lengths of the history, kept for the bands.
    refits: Refits = field(default_factory=dict, compare=False)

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
            first=max((covariate.lag for covariate in self.covariates), default=0),
            _units=units(self.covariates),
            _source=HistorySource(
                self.curves, self.preparation, self.decomposition, self.covariates
            ),
            _rows=np.arange(len(index)),
            _engine=get_engine(self.engine),
        )

    def __setstate__(self, state: dict[str, Any]) -> None:
        # A pickled history may be an earlier release's, so it is built again.
        vars(self).update(state)
        vars(self).pop("history", None)
        if not isinstance(state["rule"], ExtendedRule):  # as releases up to 1.1 held it
            vars(self).update(rule=extended(state["rule"]), refits={})

    def with_rule(self, rule: ExtendedRule) -> "Estimate":
        """This estimate with another rule, and the history that is already built."""
        changed = replace(self, rule=rule)
        changed.__dict__["history"] = self.history
        return changed

    def with_covariates(self, given: Any) -> "Estimate":
        """This estimate with more rows of its covariates."""
        if given is None:
            return self
        tables = named(given)
        for saved in self.covariates:
            if saved.name in tables:
                rows = tables[saved.name]
                tables[saved.name] = labelled_rows(saved, rows, self.curves)
        screened, tables = self.screen_covariates(tables, self.curves.index)
        covariates = extend(self.covariates, tables, self.curves)
        return replace(screened, covariates=covariates, refits={})

    def screen_covariates(
        self, tables: dict[str, Any], settled: pd.Index
    ) -> tuple["Estimate", dict[str, Any]]:
        """Name the faults in more labelled rows of the covariates.

        Returns this estimate with the faults noted, and the rows to use. The values
        that it has at the `settled` labels will stay, so those rows are not judged.
        """
        known = {
            saved.name: settled[~np.isnan(saved.aligned(settled)).any(axis=1)]
            for saved in self.covariates
            if saved.name in tables
        }
        screening, tables = self.screening.after(tables, known)
        watches = screening.covariates, self.screening.covariates
        announce(map(news_of, *watches), screening.policy)
        return replace(self, screening=screening), tables

    def as_given(self) -> "Estimate":
        """This estimate with the dropped readings back in its curves, to be read."""
        screening, count, partial = self.screening, len(self.curves), self.partial
        if not (screening.drops and screening.faults):
            return self
        curves = replaced(self.curves, values=screening.restored(self.curves.values))
        if partial is not None:
            partial = screening.restored(partial[None], count)[0]
        return replace(self, curves=curves, partial=partial)

    def appended(self, new: Curves) -> "Estimate":
        """This estimate with the curves that directly follow it, on the same grid.

        Their labels are not checked. Users' curves go through `appending.joining`.
        Faults are judged on all the curves at once, so a backtest of a model that drops
        them must append one at a time.
        """
        old = self.as_given().curves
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
        screening, history = self.screening.on(given)
        if screening.drops:
            # Later readings can change the verdict on earlier ones.
            gaps = (np.isnan(c.values[:kept]) for c in (self.curves, history))
            changed = np.not_equal(*gaps).any(axis=1)
            kept = int(np.argmax(changed)) if changed.any() else kept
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
            refits={size: rule for size, rule in self.refits.items() if size <= kept},
        )
