"""A fitted `Auto`: its experts, their past forecasts and their weights."""

from dataclasses import dataclass, replace

import numpy as np

from ...preprocessing.decomposition import Decomposition
from ...utils.arrays import Floats
from ..history import History, Known, observed_of, rows_of
from ..protocol import ExtendedRule, RuleDetails, Window
from . import local
from .checkpoint import Checkpoint
from .classical import ClassicalExpert
from .design import Design
from .inputs import Inputs, from_history, from_window, states_of
from .learners import Generation, Learner
from .loss import Loss
from .report import summary_rows
from .weights import choose_weights, prior_weights

_MOST_JUDGED = 1000  # curves whose errors set the weights
_MOST_JUDGED_POINTS = 96


@dataclass(frozen=True, eq=False)
class AutoRule(ExtendedRule):
    """The weighted mean of the experts' forecasts. For its states, see `states_of`."""

    order: int
    loss: Loss
    decomposition: Decomposition
    design: Design | None  # None for a history too short for the flexible experts
    generations: tuple[Generation, ...]  # oldest first
    checkpoint: Checkpoint
    classical: tuple[ClassicalExpert, ...]  # on all curves seen
    coefficients: Floats | None  # of the local regression, likewise
    start: int  # the first curve that the experts were judged on
    # (curves from `start`, points, experts): each one made before its curve was seen.
    forecasts: Floats
    weights: Floats
    n_components: int = 0

    def __post_init__(self) -> None:
        # A loaded file may hold anything.
        if self.forecasts.shape[2:] + self.weights.shape != (len(self.names),) * 2:
            raise ValueError("the experts, their forecasts and their weights disagree")

    @property
    def names(self) -> tuple[str, ...]:
        """The experts, in the order of the weights."""
        return expert_names(self.classical, self.generations)

    def states(self, history: History) -> Floats:
        return states_of(history)

    def scores(self, states: Floats) -> Floats:
        return states[..., : len(self.decomposition.expansion.grid)]

    def step(self, past: Floats, known: Known) -> Floats:
        return self.advance(list(past.swapaxes(0, 1)), known)

    def advance(self, window: Window, known: Known) -> Floats:
        inputs = from_window(window, known)
        experts = zip(self.weights, self._each_forecast(inputs))
        readings = sum(weight * curves for weight, curves in experts if weight)
        seasonal = inputs.next_seasonal
        return np.hstack([readings - seasonal, seasonal, known.covariates])

    def refit(self, history: History) -> "AutoRule":
        """Judge the experts on any new curves, and then let them learn from those.

        The trees and networks stay as they are. On a shorter history, as the bands
        ask for, the latest generation that has not seen past its end takes over.
        """
        rule = replace(self, forecasts=self.forecasts[: len(history) - self.start])
        if not self.checkpoint.fits(history):
            rule = rule._with_checkpoint(history.head(self.checkpoint.size))
        while rule._seen < len(history):
            rule = rule._judged(history.head(rule.checkpoint.next_size))
        latest = rule.checkpoint
        if latest.size < len(history):
            latest = latest.moved(history, self.design, self.loss)
        prior = prior_weights(self.names, len(history))
        weights = choose_weights(rule.past_errors(history), prior, self.loss)
        return replace(rule._using(latest), weights=weights)

    def warm_up(self) -> int:
        return self.start

    def describe(self) -> str:
        return f"a weighted mean of {len(self.weights)} expert(s)"

    def details(self, history: History) -> RuleDetails:
        trained = self.generations[-1].size if self.generations else None
        errors, count = self.past_errors(history), len(history)
        rows = summary_rows(self.names, self.weights, errors, self.loss, trained, count)
        return RuleDetails(summary_rows=rows)

    def past_errors(self, history: History) -> Floats:
        """The latest one-step errors (curves, points, experts), NaN with no reading."""
        forecasts = self.forecasts[-_MOST_JUDGED:]
        judged = rows_of(history, slice(self._seen - len(forecasts), self._seen))
        return judged_points(observed_of(judged))[..., None] - forecasts

    @property
    def _seen(self) -> int:
        return self.start + len(self.forecasts)

    @property
    def _learners(self) -> tuple[Learner, ...]:
        allowed = [each for each in self.generations if each.size <= self._seen]
        return allowed[-1].learners if allowed else ()

    def _each_forecast(self, inputs: Inputs) -> list[Floats]:
        """Each expert's next readings, (batch, points)."""
        curves = [each.forecast(inputs, self.decomposition) for each in self.classical]
        if self.design is None or self.coefficients is None:
            return curves
        table = self.design.table(inputs)
        linear = local.forecast(self.coefficients, table)
        changes = [linear, *(each.forecast(table, linear) for each in self._learners)]
        return [*curves, *self.design.readings(np.array(changes), table, inputs)]

    def _judged(self, history: History) -> "AutoRule":
        """With the checkpoint's forecasts of the new curves, up to the next one."""
        inputs = from_history(history, self.order, np.arange(self._seen, len(history)))
        made = self._using(self.checkpoint)._each_forecast(inputs)
        added = np.stack([judged_points(curves) for curves in made], axis=-1)
        rule = replace(self, forecasts=np.concatenate([self.forecasts, added]))
        due = len(history) == self.checkpoint.next_size
        return rule._with_checkpoint(history) if due else rule

    def _with_checkpoint(self, history: History) -> "AutoRule":
        moved = self.checkpoint.moved(history, self.design, self.loss)
        return replace(self, checkpoint=moved)

    def _using(self, experts: Checkpoint) -> "AutoRule":
        return replace(
            self, classical=experts.classical, coefficients=experts.coefficients
        )


def expert_names(
    classical: tuple[ClassicalExpert, ...], generations: tuple[Generation, ...]
) -> tuple[str, ...]:
    """The names of these experts. The local regression comes with the learners."""
    names = [expert.name for expert in classical]
    if generations:
        names += [local.NAME, *(each.name for each in generations[-1].learners)]
    return tuple(names)


def judged_points(curves: Floats) -> Floats:
    """All points of the curves or, on a fine grid, an even sample of them."""
    points = curves.shape[1]
    count = min(points, _MOST_JUDGED_POINTS)
    return curves[:, (2 * np.arange(count) + 1) * points // (2 * count)]
