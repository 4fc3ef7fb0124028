"""A covariate's readings and options as the user gave them, which a refit needs."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..basis import Basis
from ..curves import Curves, assemble, labels, replaced
from ..preprocessing.outliers.covariates import Table
from ..timing.clock import Clock
from ..timing.runs import Runs
from ..utils.arrays import Bools, Floats
from .covariate import Covariate, CovariateData, positions, rows_at, values_of
from .encoding import Encoder
from .run_tables import like_runs


@dataclass(frozen=True, eq=False)
class GivenCovariate:
    """The readings by label, with any outliers among them, and the options."""

    index: pd.Index
    values: Floats  # (labels, columns or points)
    clock: Clock | None
    in_progress: bool
    n_components: int | None
    basis: Basis | None
    nonlinear: bool
    # Releases up to 1.1 kept no readings, so their fits have only those given since.
    is_whole: bool = True
    runs: Runs | None = None  # that the values were taken from

    @classmethod
    def of(cls, covariate: Covariate) -> "GivenCovariate":
        """What to keep of a labelled covariate."""
        data = covariate.data
        clock = data._clock if isinstance(data, Curves) else None
        options = covariate.n_components, covariate.basis, covariate.nonlinear
        given = cls(data.index, values_of(data), clock, _is_unfinished(data), *options)
        return replace(given, runs=_runs_of(data))

    @classmethod
    def lost(cls, encoder: Encoder, index: pd.Index) -> "GivenCovariate":
        """What is known of a covariate whose readings were not kept."""
        width = encoder.n_inputs
        blank, nonlinear = np.full((1, width), np.nan), len(encoder.terms) > 1
        return cls(index[:1], blank, None, False, None, None, nonlinear, is_whole=False)

    def table(self, encoder: Encoder, index: pd.Index) -> Table:
        """The readings at these labels, in the form that `encoder` takes."""
        values = rows_at(self.index, self.values, index)
        if encoder.grid is None:
            return pd.DataFrame(values, index, list(encoder.headers))
        curves = assemble(values, encoder.grid, None)
        unfinished = self.in_progress and index[-1] == self.index[-1]
        timing = {"clock": self.clock, "runs": self.runs}
        return replaced(curves, index=index, in_progress=unfinished, **timing)

    def as_covariate(self, data: CovariateData, lag: int) -> Covariate:
        """`data` with this covariate's options."""
        return Covariate(
            like_runs(data, self.runs),
            lag,
            n_components=self.n_components,
            basis=self.basis,
            nonlinear=self.nonlinear,
        )

    def merged(self, new: Table, settled: pd.Index) -> "GivenCovariate":
        """These readings and the `new` ones, which yield only at `settled` labels."""
        index = with_labels(self.index, new.index)
        before = rows_at(self.index, self.values, index)
        after = rows_at(new.index, values_of(new), index)
        values = newer_values(before, after, positions(settled, index) >= 0)
        latest = [part for part in (self, new) if part.index[-1] == index[-1]]
        unfinished = all(map(_is_unfinished, latest))
        clock = new._clock if isinstance(new, Curves) else None
        return replace(
            self,
            index=index,
            values=values,
            clock=clock or self.clock,
            in_progress=unfinished,
            runs=_runs_of(new) or self.runs,
        )


def with_labels(index: pd.Index, more: pd.Index) -> pd.Index:
    """`index` with those of `more` that it lacks, in order if they have one."""
    joined = index.append(more[positions(index, more) < 0])
    return joined.sort_values() if labels.is_ordered(joined) else joined


def newer_values(before: Floats, after: Floats, settled: Bools) -> Floats:
    """The values `after`, but for their gaps and what is known in `settled` rows."""
    stays = settled[:, None] & ~np.isnan(before)
    return np.where(stays | np.isnan(after), before, after)


def _runs_of(data: object) -> Runs | None:
    return data._runs if isinstance(data, Curves) else None


def _is_unfinished(data: object) -> bool:
    return isinstance(data, (Curves, GivenCovariate)) and data.in_progress
