"""All that a fit has learnt, as plain arrays, and how it takes in new curves."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from . import labels, transforms
from .arrays import Floats, frozen
from .covariates.exogenous import Exogenous, extend, lag_columns, units
from .curves import Curves, as_curves
from .decomposition import Decomposition
from .engines import get_engine
from .errors import DataError, warn
from .history import History
from .limits import MAX_HORIZON
from .predictors import Rule
from .predictors.baselines import MeanRule
from .preprocess import Preparation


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
            _engine=get_engine(self.engine),
        )

    def with_rule(self, rule: Rule) -> "Estimate":
        """This estimate with another rule, and the history that is already built."""
        changed = replace(self, rule=rule)
        changed.__dict__["history"] = self.history
        return changed

    def with_covariates(self, given: Any) -> "Estimate":
        """This estimate with more rows of its covariates."""
        if given is None:
            return self
        covariates = extend(self.covariates, given, self.curves, len(self.curves), True)
        return replace(self, covariates=covariates, refits={})

    def appended(self, data: Any, given: Any = None) -> "Estimate":
        """This estimate with more curves, projected on the same components."""
        old, new = self.curves, self._continuation(data)
        transforms.check(new, self.preparation.transform, old.values.size)
        both = new._replace(
            values=frozen(np.vstack([old.values, new.values])),
            index=labels.as_index(old.index.append(new.index), len(old) + len(new)),
        )
        curves = both._complete()
        unlabelled = labels.is_default(getattr(data, "index", pd.RangeIndex(0)))
        covariates = extend(self.covariates, given, curves, len(old), unlabelled)
        for covariate in covariates:
            covariate.require(curves.index[: len(curves) - covariate.lag])
        index = curves.index[len(old) :]
        added = self.preparation.fill(curves, self.readings)
        scores = self.decomposition.score(
            added - self.preparation.seasonal(index, len(old))
        )
        return replace(
            self,
            curves=curves,
            partial=new.values[-1] if new.in_progress else None,
            readings=np.vstack([self.readings, added]),
            scores=np.vstack([self.scores, scores]),
            covariates=covariates,
            refits=dict(self.refits) if given is None else {},
        )

    def _continuation(self, data: Any) -> Curves:
        """`data` as the curves that directly follow the history, on its grid."""
        old, new = self.curves, as_curves(data)
        if old._clock and new._clock and old._clock.period == new._clock.period:
            new = new._widened(old.grid)
        _check_grid(old, new, data)
        index, values = new.index, new.values
        if labels.is_default(index) and not _repeats(old, new):
            index = old._following(len(new))
        else:
            _check_order(old.index, index)
        if old._clock is not None or self.partial is not None:
            index, values = self._close_gap(index, values)
        if self.partial is not None:
            first = np.where(np.isnan(values[0]), self.partial, values[0])
            values = np.vstack([first, values[1:]])
        return old._replace(
            values=values,
            index=index,
            in_progress=new.in_progress,
            notes=new._notes or old._notes,
        )

    def _close_gap(self, index: pd.Index, values: Floats) -> tuple[pd.Index, Floats]:
        """Add any periods that a stamped record skipped, or left unfinished."""
        old = self.curves
        skipped = old._following(1)
        if not labels.is_ordered(index) or not skipped[0] < index[0]:
            return index, values
        if old._clock is not None:
            days = (index[0] - skipped[0]).days
            skipped = old._following(
                min(days // (skipped[0] - old.index[-1]).days + 2, MAX_HORIZON)
            )
            if skipped[-1] < index[0]:
                raise DataError(
                    f"the new curves start at {labels.show(index[0])}, far past the "
                    f"last one, {labels.show(old.index[-1])}. Check the dates, or fit "
                    "the model anew."
                )
            skipped = skipped[skipped < index[0]]
        gap = np.full((len(skipped), values.shape[1]), np.nan)
        warn(
            f"the new curves skip {labels.show_some(skipped)}. What is missing there "
            "is filled in."
        )
        return skipped.append(index), np.vstack([gap, values])


def _repeats(old: Curves, new: Curves) -> bool:
    """Whether rows numbered from 0 are the history again, not what follows it."""
    count = min(len(old), len(new))
    same = np.array_equal(old.values[:count], new.values[:count], equal_nan=True)
    return count > 1 and same


def _check_grid(old: Curves, new: Curves, data: Any) -> None:
    points = len(old.grid)
    unstated = len(new.grid) == points and (
        np.array_equal(new.grid, np.linspace(0, 1, points))
        or labels.is_default(getattr(data, "columns", pd.Index([])))
    )
    slack = 1e-6 * np.diff(old.grid).min()
    if len(new.grid) != points or not (
        unstated or np.abs(new.grid - old.grid).max() <= slack
    ):
        raise DataError(
            f"the new curves have {len(new.grid)} points from {new.grid[0]:g} to "
            f"{new.grid[-1]:g}, but the model was fitted on {points} from "
            f"{old.grid[0]:g} to {old.grid[-1]:g}. Give them on the same grid."
        )


def _check_order(old: pd.Index, new: pd.Index) -> None:
    try:
        alike = labels.is_dated(old) == labels.is_dated(new)
        alike &= labels.is_ordered(old) == labels.is_ordered(new)
        follows = new[0] > old[-1] if labels.is_ordered(old) else new[0] not in old
    except (TypeError, ValueError):
        alike = follows = False
    if not (alike and follows):
        raise DataError(
            f"the new curves start at {labels.show(new[0])}, but the fit already runs "
            f"to {labels.show(old[-1])}. Give only the curves after it, labelled in "
            "the same way."
        )
