"""What a series keeps until it can be fitted: all its curves and covariates."""

import contextlib
from dataclasses import dataclass, replace
from typing import Self

import pandas as pd

from ..covariates.covariate import Covariate, Covariates, labelled
from ..covariates.encoding import Encoder
from ..covariates.given import GivenCovariate, with_labels
from ..curves import Curves, CurvesLike, as_curves, labels, replaced
from ..errors import DataError, warn
from ..model.update import join_unfitted
from ..preprocessing.outliers.covariates import Table

# Judgements, in curves. A new series is not silent for so long, nor so far ahead of the
# others, unless a date is wrong.
_LONGEST_SILENCE, FURTHEST_AHEAD = 60, 2


@dataclass(frozen=True, eq=False)
class HeldCovariate:
    """A covariate's readings and options, before anything is learnt from them."""

    name: str
    lag: int
    as_given: GivenCovariate
    form: Encoder  # with no terms: only the table's headers, or the curves' grid

    @classmethod
    def of(cls, name: str, covariate: Covariate) -> Self:
        """What to keep of a labelled covariate."""
        data = covariate.data
        if isinstance(data, Curves):
            form = Encoder((), (), data.grid, "")
        else:
            form = Encoder((), tuple(map(str, data.columns)), None, "")
        return cls(name, covariate.lag, GivenCovariate.of(covariate), form)

    def with_rows(self, rows: Table) -> "HeldCovariate":
        """This covariate with more labelled rows, which replace any that it has."""
        given = self.as_given
        if self.form.grid is None:
            rows = self.form.conformed(self.name, rows)
            return replace(self, as_given=given.merged(rows, given.index[:0]))
        # Like the series' own curves, these may not have shown their whole grid yet.
        old = as_curves(given.table(self.form, given.index))
        joined = join_unfitted(old, rows, may_repeat=True)
        if given.runs and isinstance(rows, Curves) and rows._runs:
            joined = replaced(joined, runs=given.runs.joined(rows._runs))
        return self.of(self.name, given.as_covariate(joined, self.lag))

    def as_covariate(self, index: pd.Index) -> Covariate:
        """The covariate, with a row for each of these labels too."""
        table = self.as_given.table(self.form, with_labels(self.as_given.index, index))
        return self.as_given.as_covariate(table, self.lag)


Held = tuple[HeldCovariate, ...]


def hold_covariates(covariates: Covariates | None, curves: Curves) -> Held:
    """The `covariates` of these curves, in the form that is saved."""
    matched = labelled(covariates, curves)
    return tuple(HeldCovariate.of(name, each) for name, each in matched.items())


def continue_curves(
    old: Curves, data: CurvesLike, may_repeat: bool, present: pd.Index
) -> Curves:
    """The `old` curves with new `data`. `present` are the panel's last two labels."""
    new = as_curves(data, after=old.index)
    if not _lie_apart(old.index, new.index, present):
        return join_unfitted(old, data, may_repeat)
    kept, given = labels.show(old.index[-1]), labels.show(new.index[-1])
    if abs(old.index[-1] - present[-1]) <= abs(new.index[-1] - present[-1]):
        raise DataError(
            f"its new readings at {given} lie far from its earlier ones at {kept}, and "
            "from the other series'. Correct that date."
        )
    warn(
        f"its first readings at {kept} lie far from its new ones at {given}, and from "
        "the other series'. Their date is taken to be wrong, so it starts anew.",
        code="started_anew",
    )
    return new


def _lie_apart(old: pd.Index, new: pd.Index, present: pd.Index) -> bool:
    """Whether the labels of one of the two must be wrong."""
    if len(present) < 2 or any(map(labels.is_default, (old, new))):
        return False
    with contextlib.suppress(TypeError):  # labels of several kinds, or of no distance
        step = present[1] - present[0]
        is_ahead = old[0] - present[1] > FURTHEST_AHEAD * step and old[0] > new[-1]
        gap = max(new[0] - old[-1], old[0] - new[-1])
        return bool(is_ahead or gap > _LONGEST_SILENCE * step)
    return False


def continue_covariates(
    held: Held, given: Covariates | None, history: Curves, data: CurvesLike
) -> dict[str, Covariate]:
    """The `held` covariates of a `history`, and those `given` with its new `data`."""
    new = as_curves(data, after=history.index)
    start = max(len(history) - len(new), 0)
    if not labels.is_default(new.index) and new.index[0] in history.index:
        start = history.index.get_loc(new.index[0])
    kept = {each.name: each for each in held}
    for name, later in labelled(given, history[start:]).items():
        if name in kept:
            kept[name] = kept[name].with_rows(later.data)
        else:
            kept[name] = HeldCovariate.of(name, later)
    return {name: each.as_covariate(history.index) for name, each in kept.items()}
