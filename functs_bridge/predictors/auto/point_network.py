"""The point network: one reading at a time, with the same weights for all points."""

from dataclasses import dataclass
from typing import ClassVar

from ...utils.arrays import Floats
from .design import Table
from .features import hats
from .loss import Loss
from .perceptron import Perceptron, Schedule, train

_PLACES = 12  # bumps that tell the network where on the curve a point lies
_HIDDEN, _BATCH, _DECAY = (64, 32), 256, 2.5


@dataclass(frozen=True, eq=False)
class PointNetwork:
    """A network from the features at a point to the change there."""

    network: Perceptron

    name: ClassVar[str] = "point network"

    def forecast(self, table: Table, local: Floats) -> Floats:
        """The changes from the baseline, (batch, points)."""
        return self.network(_regressors(table)).reshape(table.baseline.shape)


def fit_point_network(
    table: Table, local: Floats, changes: Floats, loss: Loss, seed: int
) -> PointNetwork:
    """Train the network, for as many steps as there are curves."""
    schedule = Schedule(_HIDDEN, len(table), _BATCH, _DECAY)
    targets = changes.reshape(-1, 1)
    return PointNetwork(train(_regressors(table), targets, schedule, loss, seed))


def _regressors(table: Table) -> Floats:
    places = hats(table.baseline.shape[1], _PLACES)
    standardised = (places - places.mean(axis=0)) / places.std(axis=0)
    return table.by_point(standardised).reshape(table.baseline.size, -1)
