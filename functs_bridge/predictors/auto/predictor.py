"""`Auto`'s options, and its full fit."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from threadpoolctl import threadpool_limits

from ...utils import arguments
from ..history import History, decomposition_of
from ..protocol import Predictor, Rule, require_history
from ..ridge import Ridge
from .checkpoint import MOST_EXAMPLES, Checkpoint, checksum, example_rows
from .classical import fit_classical
from .design import Design, learn_design
from .learners import Generation, train_learners
from .local import LocalRegression, fit_local
from .loss import LOSSES, Loss
from .rule import AutoRule, expert_names, judged_points
from .weights import prior_weights

_MOST_HELD_OUT = 364
_EARLIEST = 12  # curves before the first that is forecast, where there are that many
_FEWEST_FOR_FLEXIBLE = 120
_FEWEST_FOR_FOUR_WEEKS = 240


@dataclass(frozen=True)
class Auto(Predictor):
    """A weighted mean of several forecasts, with nothing to tune.

    The experts are `Ridge`, `VAR`, `Drift` and `Naive` and, from 120 curves on, a
    regression for each point, boosted trees and two small neural networks. Their
    weights come from their errors on past curves that they had not yet seen.

    Parameters
    ----------
    loss : {"squared", "absolute"}, default "squared"
        The error to make small. "absolute" aims at the median, which suits readings
        with spikes, such as prices.
    seed : int, default 0
        For the trees and networks. The same seed gives the same forecasts.

    Notes
    -----
    `Fit.update` renews the weights and the regressions. The trees and networks are
    trained by `Model.fit` alone, so fit again every month or two of daily curves.

    Examples
    --------
    >>> import functs_bridge as fb
    >>> fit = fb.Model(fb.Auto(), transform="sqrt").fit(fb.datasets.pm10())
    >>> fit
    <Fit: a weighted mean of 8 expert(s); 182 curves>
    """

    loss: Loss = "squared"
    seed: int = 0

    takes_covariates: ClassVar[bool] = True
    covariate_variance: ClassVar[float] = Ridge.covariate_variance
    on_readings: ClassVar[bool] = True
    takes_seasons: ClassVar[bool] = True

    def __post_init__(self) -> None:
        arguments.one_of(self.loss, "loss", LOSSES)
        arguments.set_whole(self, "seed", 0)

    def components(self) -> None:
        """Say how many principal components to compute.

        Returns
        -------
        None
            All of them, for `Ridge`.
        """
        return None

    def fit(self, history: History) -> Rule:
        """Train the experts, judge them on the latest curves, and weight them.

        Parameters
        ----------
        history : History
            The training curves. `Model.fit` builds it and calls this method.

        Returns
        -------
        Rule
            The fitted rule, which forecasts one step at a time.

        Raises
        ------
        DataError
            If the history is long enough for trees, and XGBoost is not installed.
        """
        require_history(self, history)
        # Training magnifies the rounding that differs with the number of threads.
        with threadpool_limits(1):
            return self._before_judging(history).refit(history)

    def _before_judging(self, history: History) -> AutoRule:
        """The rule as it stands before the first curve that is held out."""
        design = _design_for(history)
        start = _first_held_out(history, flexible=design is not None)
        classical = fit_classical(history, start)
        regression, generations = self._flexible(design, history, start)
        checkpoint = Checkpoint(
            start, checksum(history.head(start)), classical, regression
        )
        names = expert_names(classical, generations)
        points = judged_points(history.readings).shape[1]
        orders = [expert.rule.order for expert in classical]
        return AutoRule(
            order=max(
                *orders, min(start, _EARLIEST) if design is None else design.order
            ),
            loss=self.loss,
            decomposition=decomposition_of(history),
            design=design,
            generations=generations,
            checkpoint=checkpoint,
            classical=classical,
            coefficients=checkpoint.coefficients,
            start=start,
            forecasts=np.empty((0, points, len(names))),
            weights=prior_weights(names, start),
        )

    def _flexible(
        self, design: Design | None, history: History, start: int
    ) -> tuple[LocalRegression | None, tuple[Generation, ...]]:
        """The regression at `start`, and learners for there and for the end."""
        if design is None:
            return None, ()
        first = example_rows(history.head(start), design.order)[0]
        table, changes = design.examples(history, np.arange(first, len(history)))
        cut = start - first
        regression, early = fit_local(table[:cut], changes[:cut], self.loss)
        late = regression.taught(table[cut:], changes[cut:], self.loss)[1]
        local, generations = np.vstack([early, late]), []
        for size in (start, len(history)):
            rows = slice(max(size - first - MOST_EXAMPLES, 0), size - first)
            learners = train_learners(
                table[rows], local[rows], changes[rows], self.loss, self.seed % 2**32
            )
            generations.append(Generation(size, learners))
        return regression, tuple(generations)


def _design_for(history: History) -> Design | None:
    """The flexible experts' features, or None if the history is too short for them."""
    count = len(history) - history.first
    if count < _FEWEST_FOR_FLEXIBLE:
        return None
    order = 28 if count >= _FEWEST_FOR_FOUR_WEEKS else 14
    return learn_design(history, order, example_rows(history, order))


def _first_held_out(history: History, flexible: bool) -> int:
    """The first curve on which the experts are judged."""
    count = len(history) - history.first
    wanted = count // 2 if flexible else 2 * count // 3
    return len(history) - max(min(wanted, count - _EARLIEST, _MOST_HELD_OUT), 0)
