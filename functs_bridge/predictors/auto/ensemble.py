"""`Auto` and its fitted rule: test the experts on held-out curves, then average them.

A fit estimates the experts on the early curves, and records their one-step forecasts of
the rest. The errors in that record set the weights. Each update extends the record.
The steps after the first have more experts and their own weights, from `horizons`.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, is_dataclass, replace
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from ...preprocessing.decomposition import Decomposition
from ...utils import arguments
from ...utils.arrays import Floats, Ints
from ...utils.text import counted
from ..history import History, Known
from ..protocol import (
    ExtendedRule,
    Predictor,
    PredictorTraits,
    Refits,
    Rule,
    RuleDetails,
    RuleTraits,
    Window,
    require_history,
)
from ..ridge import Ridge
from .design import Design, learn_design
from .experts import (
    Checkpoint,
    ClassicalExpert,
    FlexibleExperts,
    TrainedLearners,
    checksum,
    fit_classical,
    fit_flexible,
)
from .features import WEEK, Inputs, as_states, inputs_at, states_of
from .horizons import NAMES, DirectExperts, Stage, fit_direct, weigh_later_steps
from .pooling import Pool, train_pools
from .profile import LAGS, ProfileExpert, fit_profile
from .weights import (
    FEWEST_TRAINING,
    LOSSES,
    Loss,
    choose_weights,
    first_held_out,
    prior_weights,
    recorded_points,
)

# The weights rest on this many of the latest curves. That is four half-lives of their
# discount, so an older error would count for under a sixteenth.
_MOST_ERRORS = 1000
# The record keeps this many. The bands go back 1000 origins and their horizon, and then
# by up to a quarter of the history to a refit, whose weights need `_MOST_ERRORS` more.
_MOST_RECORDED = 2500
# Each past forecast runs all the experts, so the bands take a year of days and no more.
_MOST_PAST_FORECASTS = 365
# A series with no learners of its own spaces its checkpoints this many strides apart. A
# judgement: estimating its regressions is most of the time that is left.
_WIDE_SPACING = 4
# From this many curves on, a fit leaves out the recent profile. A judgement: the
# flexible experts then have four fifths of the prior, and look back further than it.
_LONG_HISTORY = 240
# The later steps are tested from origins this many curves apart, times that spacing. A
# judgement: neighbours say much the same, and this stride meets every weekday.
_ORIGIN_STRIDE = 3


class _Ensemble(Predictor):
    """What `Auto` asks of the model, whether or not its learners are shared."""

    takes_covariates = True
    covariate_variance = Ridge.covariate_variance
    on_readings = True
    takes_seasons = True
    _traits = PredictorTraits(is_adaptive=True)

    def components(self) -> None:
        return None  # `Ridge` needs all of them.


@dataclass(frozen=True)
class Auto(_Ensemble):
    """A weighted mean of several forecasts, with nothing to tune.

    The experts are `Ridge`, `VAR`, `Drift` and `Naive`. Below 240 curves, the recent
    profile joins them, with a regression that all points share. From 120 curves on, so
    do a regression for each point, boosted trees and two kinds of small neural network.
    Further ahead, their forecast is joined by others that go straight to each step,
    among them the season's usual curve. The weights come from the experts' errors at
    each step, on past curves that they had not yet seen.

    Parameters
    ----------
    loss : {"squared", "absolute"}, default "squared"
        The error to make small. "absolute" aims at the median, which suits readings
        with spikes, such as prices.
    seed : int, default 0
        For the trees and networks. The same seed gives the same forecasts.

    Notes
    -----
    `Fit.update` renews the regressions and the first step's weights. The trees, the
    networks and the later steps' weights come from `Model.fit` alone, so fit again
    every month or two of daily curves.

    A fit holds out the last half of the history, or two thirds of a short one, and at
    most 364 curves. The weights are the mix that forecast those best, with recent
    errors counting more, and are drawn towards prior weights. Each step up to the 14th
    has weights of its own. Bands and paths rest on the same test.

    The trees, the networks and the regression for each point learn from the latest
    1,456 curves, at up to 48 points. They see the first four covariates in full, and
    only the value and its change for the next 16. `Ridge` and `VAR` see them all.

    Training magnifies rounding, so a fit on another processor or version of XGBoost may
    differ a little. A saved fit forecasts the same under any version, or with none.

    Growing the trees needs XGBoost. With `fit_many(together=True)`, the trees and
    networks are trained once, on all series scaled alike. Each series keeps its own
    regressions and weights.

    Examples
    --------
    >>> import functs_bridge as fb
    >>> fit = fb.Model(fb.Auto(), transform="sqrt").fit(fb.datasets.pm10())
    >>> fit
    <Fit: a weighted mean of 9 experts; 182 curves>
    """

    loss: Loss = "squared"
    seed: int = 0

    def __post_init__(self) -> None:
        arguments.one_of(self.loss, "loss", LOSSES)
        arguments.set_whole(self, "seed", 0)

    def fit(self, history: History) -> Rule:
        require_history(self, history)
        # Training magnifies the rounding that differs with the number of threads.
        with threadpool_limits(1):
            design, flexible = learn_design(history), FlexibleExperts()
            start = first_held_out(history, flexible=design is not None)
            if design is not None:
                flexible = fit_flexible(design, history, start, self.loss, self.seed)
            spacing = _WIDE_SPACING if design is None else 1
            untested = _untested_rule(history, start, flexible, self.loss, spacing)
            return _weigh_experts(untested, history, n_stages=2)

    def pooled(self, histories: Sequence[History]) -> Predictor:
        with threadpool_limits(1):
            return PooledAuto(self, train_pools(histories, self.loss, self.seed))


@dataclass(frozen=True, eq=False)
class PooledAuto(_Ensemble):
    """`Auto` with shared trees and networks. A series they do not suit gets its own."""

    auto: Auto
    pools: tuple[Pool, ...]  # the first that suits a series serves it

    def fit(self, history: History) -> Rule:
        loss = self.auto.loss
        with threadpool_limits(1):
            for pool in self.pools:
                if (flexible := pool.experts_for(history, loss)) is None:
                    continue
                start = flexible.generations[0].size
                rule = _untested_rule(history, start, flexible, loss, _WIDE_SPACING)
                return _weigh_experts(
                    replace(rule, borrowed=pool.n_examples), history, 1
                )
        return self.auto.fit(history)


def _untested_rule(
    history: History,
    start: int,
    flexible: FlexibleExperts,
    loss: Loss,
    spacing: int = 1,
) -> "AutoRule":
    """The rule as it stands before `start`, the first held-out curve."""
    design, regression, generations = flexible
    classical = fit_classical(history, start)
    experts: tuple[ClassicalExpert | ProfileExpert, ...] = classical
    if FEWEST_TRAINING <= len(history) - history.first < _LONG_HISTORY:
        experts += (fit_profile(history, start, loss),)
    checkpoint = Checkpoint(
        start, checksum(history.head(start)), experts, regression, spacing
    )
    window = min(start, LAGS if design is None else design.order)
    rule = AutoRule(
        order=max(window, *(expert.rule.order for expert in classical)),
        loss=loss,
        decomposition=history._source.decomposition,
        design=design,
        generations=generations,
        checkpoint=checkpoint,
        classical=experts,
        coefficients=checkpoint.coefficients,
        start=start,
        unused=history._unused,
        forecasts=np.empty(0),
        weights=np.empty(0),
    )
    points = recorded_points(history.readings).shape[1]
    return replace(rule, forecasts=np.empty((0, points, len(rule.names))))


def _weigh_experts(untested: "AutoRule", history: History, n_stages: int) -> "AutoRule":
    """Test the experts on the held-out curves, and weight them at every step.

    The later steps are tested in stages, each with experts estimated at its start.
    """
    start, order = untested.start, untested.order
    sizes = np.linspace(start, len(history), n_stages, endpoint=False, dtype=int)
    rules = [untested]
    for size in (*sizes[1:].tolist(), len(history)):
        rules.append(rules[-1].refit(history.head(size)))
    rule = rules.pop()
    if order < WEEK:
        return rule
    stages = [
        Stage(
            size,
            replace(early, weights=rule.weights),
            fit_direct(history.head(size), order),
        )
        for size, early in zip(sizes, rules)
    ]
    stride = _ORIGIN_STRIDE * rule.checkpoint.spacing
    weights = weigh_later_steps(history, stages, stride, rule.loss)
    if weights is None:
        return rule
    return replace(rule, direct=fit_direct(history, order), later_weights=weights)


@dataclass(frozen=True, eq=False)
class AutoRule(ExtendedRule):
    """The weighted mean of the experts' forecasts. For its states, see `states_of`.

    Attributes
    ----------
    design : how features are made; None if there are no flexible experts
    generations : the trees and networks as trained up to `start`, and on the whole fit
    checkpoint : the other experts as they stood a few curves ago, to be tested
    classical : the classical experts, estimated on all curves so far
    coefficients : those of the local regression, estimated on all curves so far
    start : the first held-out curve
    forecasts : (curves, points, experts), the record of the latest one-step forecasts,
        each made by experts that had not seen its curve
    weights : one for each expert, in the order of `names`
    forgotten : how many curves from `start` on have left the record
    borrowed : how many curves of a panel the trees and networks learnt from, if shared
    direct : the experts for the later steps, estimated on all curves so far. With none,
        as in a very short history, the forecasts are only fed back.
    later_weights : (steps from the second, experts), which only a full fit sets
    """

    order: int
    loss: Loss
    decomposition: Decomposition
    design: Design | None
    generations: tuple[TrainedLearners, ...]
    checkpoint: Checkpoint
    classical: tuple[ClassicalExpert | ProfileExpert, ...]
    coefficients: Floats | None
    start: int
    forecasts: Floats
    weights: Floats
    n_components: int = 0
    forgotten: int = 0
    borrowed: int = 0
    unused: int = 0  # curves before a covariate's start, which count apart in `warm_up`
    direct: DirectExperts | None = None
    later_weights: Floats | None = None

    traits = RuleTraits(most_errors=_MOST_PAST_FORECASTS)

    @property
    def names(self) -> tuple[str, ...]:
        """The experts' names."""
        flexible = self.generations[-1].names if self.generations else ()
        return (*(expert.name for expert in self.classical), *flexible)

    def states(self, history: History) -> Floats:
        return states_of(history)

    def scores(self, states: Floats) -> Floats:
        return states[..., : len(self.decomposition.expansion.grid)]

    def step(self, past: Floats, known: Known) -> Floats:
        return self.advance(list(past.swapaxes(0, 1)), known)

    def advance(self, window: Window, known: Known) -> Floats:
        inputs = Inputs(window, known)
        experts = zip(self.weights, self._expert_forecasts(inputs))
        readings = sum(weight * curves for weight, curves in experts if weight)
        return as_states(np.asarray(readings), inputs.next_seasonal, known)

    @property
    def is_direct(self) -> bool:
        return self.direct is not None

    @property
    def aims_at_median(self) -> bool:
        return self.loss == "absolute"

    def at_step(self, step: int, states: Floats, start: Window, known: Known) -> Floats:
        if step == 1 or self.direct is None or self.later_weights is None:
            return states
        weights = self.later_weights[min(step - 2, len(self.later_weights) - 1)]
        past = [self.scores(each) for each in start]
        direct = self.direct.forecast(past, known.time_of_year, step)
        experts = zip(weights, [self.scores(states), *direct])
        adjusted = sum(weight * curves for weight, curves in experts if weight)
        return np.hstack([adjusted, states[:, direct.shape[-1] :]])

    def refit(self, history: History) -> "AutoRule":
        """Test the experts on any new curves, and then let them learn from those.

        The trees and networks are not trained again. The bands refit to shorter
        histories, and then get the latest ones that have seen no later curve.
        """
        rule = self._recorded_up_to(len(history))
        if not self.checkpoint.matches(history):
            rule = rule._with_checkpoint(history.head(self.checkpoint.size))
        while rule._seen < len(history):
            rule = rule._test_checkpoint(history.head(rule.checkpoint.next_size))
        latest = rule.checkpoint
        if latest.size < len(history):
            latest = latest.refit(history, self.design, self.loss)
        prior = prior_weights(self.names, len(history) + self.borrowed)
        weights = choose_weights(rule._past_errors(history), prior, self.loss)
        direct = None if self.direct is None else fit_direct(history, self.order)
        return replace(rule._using(latest), weights=weights, direct=direct)

    def rolling_fits(
        self, history: History, origins: Ints, refits: Refits, often: bool
    ) -> Iterator[tuple[ExtendedRule, Ints]]:
        # Each refit starts afresh, as it must once the checkpoint has passed it.
        passed = replace(self.checkpoint, size=len(history), checksum=0)
        rule = replace(self, checkpoint=passed)
        return ExtendedRule.rolling_fits(rule, history, origins, refits, often)

    def warm_up(self) -> int:
        return self.start - self.unused

    def describe(self) -> str:
        shared = ", with shared trees and networks" if self.borrowed else ""
        return f"a weighted mean of {counted(len(self.weights), 'expert')}{shared}"

    def details(self, history: History) -> RuleDetails:
        heading, lines = self._weights_table(self._past_errors(history))
        rows = [("Experts", heading), *(("", line) for line in lines)]
        if self.later_weights is not None:
            experts = zip(NAMES, self.later_weights[-1])
            shares = ", ".join(f"{name} {weight:.0%}" for name, weight in experts)
            rows.append(("Far ahead", shares))
        return RuleDetails(summary_rows=rows)

    def check(self, count: int) -> None:
        """Raise ValueError if this rule, loaded with `count` curves, is inconsistent.

        A trial forecast tries only the latest experts. Bands and updates use the
        checkpoint and the earlier learners too, so these must be built like those.
        """
        design, checkpoint = self.design, self.checkpoint
        by_expert = (len(self.names),)
        if self.forecasts.shape[2:] != by_expert or self.weights.shape != by_expert:
            raise ValueError("the experts, their forecasts and their weights disagree")
        if not self.order <= self.start <= checkpoint.size <= self._seen <= count:
            raise ValueError("the held-out curves do not lie within the history")
        if self.forgotten < 0:
            raise ValueError("the record starts before the held-out curves")
        checkpoint.check(self._seen)
        self._check_later_steps()
        earlier = _layout((checkpoint.classical, checkpoint.coefficients))
        if earlier != _layout((self.classical, self.coefficients)):
            raise ValueError("the experts differ from those of their checkpoint")
        missing = [design is None, self.coefficients is None, not self.generations]
        if any(missing) and not all(missing):
            raise ValueError("a part of the flexible experts is missing")
        if design is None:
            return
        design.check()
        if self.order < (WEEK if self.borrowed else design.order):
            raise ValueError("the rule's window is too short for the features")
        first, last = self.generations[0], self.generations[-1]
        if not first.size == self.start <= last.size <= self._seen:
            raise ValueError("the learners' curves do not lie within the history")
        if len({_layout(each.learners) for each in self.generations}) > 1:
            raise ValueError("the earlier learners differ from the latest")

    def _check_later_steps(self) -> None:
        direct, weights = self.direct, self.later_weights
        if direct is None and weights is None:
            return
        if direct is None or weights is None or self.order < WEEK:
            raise ValueError("a part of the direct experts is missing")
        if weights.shape[1:] != (len(NAMES),) or not len(weights):
            raise ValueError("the direct experts and their weights disagree")
        direct.check(len(self.decomposition.expansion.grid))

    @property
    def _seen(self) -> int:
        """The length of the history that the record reaches."""
        return self.start + self.forgotten + len(self.forecasts)

    def _recorded_up_to(self, count: int) -> "AutoRule":
        """This rule with a record of bounded size, within the first `count` curves."""
        tested = min(count, self._seen) - self.start
        kept = self.forecasts[: max(tested - self.forgotten, 0)][-_MOST_RECORDED:]
        return replace(self, forecasts=kept, forgotten=tested - len(kept))

    def _expert_forecasts(self, inputs: Inputs) -> list[Floats]:
        """Each expert's forecast of the next readings, (batch, points)."""
        curves = [each.forecast(inputs, self.decomposition) for each in self.classical]
        if self.design is None or self.coefficients is None:
            return curves
        learners = [each for each in self.generations if each.size <= self._seen][-1]
        features = self.design.features(inputs)
        changes = learners.forecast(features, self.coefficients)
        return [*curves, *self.design.readings(changes, features, inputs)]

    def _test_checkpoint(self, history: History) -> "AutoRule":
        """Record the checkpoint's forecasts of the new curves, and renew it if due."""
        inputs = inputs_at(history, self.order, np.arange(self._seen, len(history)))
        made = self._using(self.checkpoint)._expert_forecasts(inputs)
        added = np.stack([recorded_points(curves) for curves in made], axis=-1)
        rule = replace(self, forecasts=np.concatenate([self.forecasts, added]))
        rule = rule._recorded_up_to(len(history))
        due = len(history) == self.checkpoint.next_size
        return rule._with_checkpoint(history) if due else rule

    def _with_checkpoint(self, history: History) -> "AutoRule":
        renewed = self.checkpoint.refit(history, self.design, self.loss)
        return replace(self, checkpoint=renewed)

    def _using(self, experts: Checkpoint) -> "AutoRule":
        return replace(
            self, classical=experts.classical, coefficients=experts.coefficients
        )

    def _past_errors(self, history: History) -> Floats:
        """The latest one-step errors (curves, points, experts), NaN with no reading."""
        forecasts = self.forecasts[-_MOST_ERRORS:]
        curves = history._take(slice(self._seen - len(forecasts), self._seen))
        return recorded_points(curves._observed())[..., None] - forecasts

    def _weights_table(self, errors: Floats) -> tuple[str, list[str]]:
        """A heading for the summary, and a line with each expert's weight and error."""
        experts = zip(self.names, self.weights)
        lines = [f"{name:<17}{weight:>5.0%}" for name, weight in experts]
        seen = ~np.isnan(errors).any(axis=2)
        if not seen.any():
            return "Prior weights, since no past forecast can be judged yet", lines
        measure, power = ("MSE", 2) if self.loss == "squared" else ("MAE", 1)
        heading = (
            f"Weight, and one-step {measure} on "
            f"{counted(seen.any(axis=1).sum(), 'unseen curve')}, on the model's scale"
        )
        losses = (np.abs(errors[seen]) ** power).mean(axis=0)
        return heading, [f"{line}  {value:.4g}" for line, value in zip(lines, losses)]


def _layout(part: Any) -> object:
    """What a refit leaves as it is: the classes, the tuning and the arrays' shapes."""
    if isinstance(part, np.ndarray):
        return part.shape
    if isinstance(part, tuple):
        return tuple(map(_layout, part))
    if not is_dataclass(part):
        return part
    # `Drift` counts the curves that it was estimated on.
    names = [field.name for field in fields(part) if field.name != "n_curves"]
    return type(part), *(_layout(getattr(part, name)) for name in names)
