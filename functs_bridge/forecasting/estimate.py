"""All that a fit has learnt, as plain arrays, and how it takes in new curves."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..covariates.exogenous import Exogenous, extend, lag_columns, units
from ..curves import Curves, altered, completed, labels
from ..engines import get_engine
from ..predictors import Rule
from ..predictors.baselines import MeanRule
from ..predictors.history import History
from ..preprocessing import transforms
from ..preprocessing.decomposition import Decomposition
from ..preprocessing.preparation import Preparation
from ..utils.arrays import Floats, frozen
from .history_source import HistorySource


@dataclass(frozen=True, eq=False)
class Estimate:
    """The history on the model's scale, and the rule that was fitted to it."""

    curves: Curves  # as given, without one in progress
    partial: Floats | None  # the readings so far of the next curve
    preparation: Preparation
    readings: Floats  # transformed and filled
    decomposition: Decomposition
    scores: Floats
    covariates: tuple[Exogenous, ...]
    engine: str
    on_readings: bool
    rule: Rule = MeanRule()
    # The rule as estimated on earlier lengths of the history, kept for the bands.
    refits: dict[int, Rule | None] = field(default_factory=dict, compare=False)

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

    def with_rule(self, rule: Rule) -> "Estimate":
        """This estimate with another rule, and the history that is already built."""
        changed = replace(self, rule=rule)
        changed.__dict__["history"] = self.history
        return changed

    def with_covariates(self, given: Any) -> "Estimate":
        """This estimate with more rows of its covariates."""
        if given is None:
            return self
        covariates = extend(self.covariates, given, self.curves)
        return replace(self, covariates=covariates, refits={})

    def appended(self, new: Curves) -> "Estimate":
        """This estimate with the curves that directly follow it, on the same grid.

        Their labels are not checked. Users' curves go through `appending.joining`.
        """
        old = self.curves
        transforms.check_domain(new, self.preparation.transform, old.values.size)
        curves = altered(
            old,
            values=np.vstack([old.values, new.values]),
            index=labels.joined(old.index, new.index),
            in_progress=new.in_progress,
        )
        return self.with_curves(curves, len(old))

    def with_curves(self, history: Curves, kept: int) -> "Estimate":
        """This estimate on another history, whose first `kept` curves are its own.

        The others are projected on the same components.
        """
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
            refits={size: rule for size, rule in self.refits.items() if size <= kept},
        )
