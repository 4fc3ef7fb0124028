"""The parts of a history that are worked out only if a predictor asks for them."""

from dataclasses import dataclass

import numpy as np

from ..covariates.exogenous import Exogenous, channels
from ..curves import Curves
from ..preprocessing.decomposition import Decomposition
from ..preprocessing.preparation import Preparation
from ..utils.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class HistorySource:
    """A fit's `Source`. The methods are described there."""

    curves: Curves
    preparation: Preparation
    decomposition: Decomposition
    covariates: tuple[Exogenous, ...]

    def seasonal(self, rows: Ints) -> Floats:
        first = int(rows.min(initial=len(self.curves) - 1))
        means = self.preparation.seasonal(self.curves.index[first:], first)
        return np.asarray(means[rows - first])

    def observed(self, rows: Ints) -> Floats:
        return self.preparation.forward(self.curves.values[rows])

    def channels(self, most: int) -> tuple[Floats, int]:
        return channels(self.covariates, self.curves.grid, most)
