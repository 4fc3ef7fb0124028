"""The experts that are trained in a full fit only: the trees and the networks."""

from collections.abc import Callable
from dataclasses import dataclass

from ...utils.arrays import Floats
from .curve_network import CurveNetwork, fit_curve_network
from .design import Table
from .loss import Loss
from .point_network import PointNetwork, fit_point_network
from .trees import Trees, fit_trees

Learner = Trees | PointNetwork | CurveNetwork
_TRAINERS: tuple[Callable[[Table, Floats, Floats, Loss, int], Learner], ...] = (
    fit_trees,
    fit_point_network,
    fit_curve_network,
)


@dataclass(frozen=True, eq=False)
class Generation:
    """Learners that have seen nothing after the first `size` curves."""

    size: int
    learners: tuple[Learner, ...]


def train_learners(
    table: Table, local: Floats, changes: Floats, loss: Loss, seed: int
) -> tuple[Learner, ...]:
    """Each learner, trained on the `changes` and the `local` forecasts of them."""
    return tuple(fit(table, local, changes, loss, seed) for fit in _TRAINERS)
