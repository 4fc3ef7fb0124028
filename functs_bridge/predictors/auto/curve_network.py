"""The curve network: the whole next curve at once, from the outlines of the last."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ...utils.arrays import Floats
from .design import Table
from .features import coarse
from .loss import Loss
from .perceptron import Perceptron, Schedule, train

_OUTLINE = 12  # local means of each curve that the network sees
_HIDDEN, _BATCH, _DECAY = (128,), 64, 3.0


@dataclass(frozen=True, eq=False)
class CurveNetwork:
    """A network with one output for each point."""

    network: Perceptron

    name: ClassVar[str] = "curve network"

    def forecast(self, table: Table, local: Floats) -> Floats:
        """The changes from the baseline, (batch, points)."""
        return self.network(_regressors(table))


def fit_curve_network(
    table: Table, local: Floats, changes: Floats, loss: Loss, seed: int
) -> CurveNetwork:
    """Train the network, for as many steps as there are curves."""
    schedule = Schedule(_HIDDEN, len(table), _BATCH, _DECAY)
    return CurveNetwork(train(_regressors(table), changes, schedule, loss, seed))


def _regressors(table: Table) -> Floats:
    last, *others = np.moveaxis(table.pointwise[..., : table.n_outline], -1, 0)
    outlines = [coarse(curves, _OUTLINE) for curves in others]
    return np.hstack([table.whole, coarse(last, 2 * _OUTLINE), *outlines])
