"""`Auto`'s experts, and how they are fitted and kept up to date.

The classical experts are the package's own `Ridge`, `VAR`, `Drift` and `Naive` and, on
a short history, the recent profile. The flexible experts need a long history, and
forecast from `Features`. They are the local regression and three learners: the boosted
trees and two networks. An update renews all but the learners.
"""

import zlib
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...engines import ENGINES
from ...errors import DataError
from ...preprocessing.decomposition import Decomposition
from ...utils.arrays import Floats
from ...utils.regression import solve_ridge
from ..baselines import Naive
from ..drift import Drift
from ..history import History
from ..protocol import ExtendedRule, Predictor, extended
from ..ridge import Ridge
from ..var import VAR
from .design import MOST_EXAMPLES, Design, example_rows
from .features import Features, Inputs
from .networks import CurveNetwork, PointNetwork, fit_curve_network, fit_point_network
from .profile import ProfileExpert
from .trees import Trees, fit_trees
from .weights import Loss, robust_weights

Learners = tuple[Trees | PointNetwork | CurveNetwork, ...]

# For each classical expert, the settings to try in turn until one suits the history.
_CANDIDATES: dict[str, tuple[Predictor, ...]] = {
    "Ridge": (Ridge(),),
    "VAR": (VAR(), VAR(max_order=2, max_components=3)),
    "Drift": (Drift(),),
    "Naive": (Naive(),),
}

# The local regression's settings, all tuned.
_HALF_LIFE = 400  # A curve counts half after this many more.
# The readings near a point say more about it than the rest of the curve does.
_POINTWISE_PENALTY, _WHOLE_PENALTY, _CONSTANT_PENALTY = 8.0, 30.0, 0.1
_HUBER_LIMIT = 0.5  # The absolute loss is quadratic up to this error, in `Design.unit`.

# While they are tested, the regressions are estimated again after at most this many
# curves. A judgement: four weeks change them little, and each estimate takes time.
_LONGEST_STRIDE = 28
# A short history changes them faster, so there the stride is a twentieth of its length.
_STRIDES = 20


def fit_classical(history: History, start: int) -> tuple["ClassicalExpert", ...]:
    """Fit the classical experts that can be tested from curve `start` on.

    They are tuned on the whole history, and estimated on its first `start` curves.
    `Naive` is always among them.
    """
    experts = []
    for name, candidates in _CANDIDATES.items():
        for predictor in candidates:
            try:
                rule = extended(predictor.fit(_in_numpy(history)))
                expert = ClassicalExpert(name, rule, predictor.on_readings)
                unused = 0 if predictor.on_readings else history.first
                if unused + rule.warm_up() <= start:
                    experts.append(expert.refit(history.head(start)))
                    break
            except DataError:  # too few curves for this one, or too little variation
                continue
    return tuple(experts)


def fit_flexible(
    design: Design, history: History, start: int, loss: Loss, seed: int
) -> "FlexibleExperts":
    """Fit the local regression and the learners to the first `start` curves.

    The learners are then trained a second time, on the whole history, since no update
    will do that.
    """
    first = example_rows(history.head(start), design.order)[0]
    features, changes = design.examples(history, np.arange(first, len(history)))
    cut = start - first
    regression, early = fit_local(features[:cut], changes[:cut], loss)
    late = regression.updated(features[cut:], changes[cut:], loss)[1]
    local = np.vstack([early, late])
    generations = []
    for size in (start, len(history)):
        rows = slice(max(size - first - MOST_EXAMPLES, 0), size - first)
        learners = train(features[rows], local[rows], changes[rows], loss, seed)
        generations.append(TrainedLearners(size, learners))
    return FlexibleExperts(design, regression, tuple(generations))


def train(
    features: Features,
    local: Floats,
    changes: Floats,
    loss: Loss,
    seed: int,
    pooled: bool = False,
) -> Learners:
    """Train the trees and networks. `local` are the local regression's forecasts."""
    seed %= 2**32  # A user's seed may be too large for XGBoost.
    return (
        fit_trees(features, local, changes, loss, seed),
        fit_point_network(features, changes, loss, seed, pooled),
        fit_curve_network(features, changes, loss, seed, pooled),
    )


class FlexibleExperts(NamedTuple):
    """The flexible experts before their test. A short history has none."""

    design: Design | None = None
    regression: "LocalRegression | None" = None
    generations: tuple["TrainedLearners", ...] = ()


@dataclass(frozen=True, eq=False)
class ClassicalExpert:
    """Another predictor's rule, made to forecast readings from readings."""

    name: str
    rule: ExtendedRule
    on_readings: bool

    def forecast(self, inputs: Inputs, decomposition: Decomposition) -> Floats:
        """Forecast the next readings, (batch, points)."""
        rule = self.rule
        if self.on_readings:
            latest = rule.state_from_readings(inputs.readings, len(inputs.window))
            return rule.step(latest[:, None], inputs.known)
        states = []
        for lag in range(1, max(rule.order, 1) + 1):
            curves = inputs.adjusted(lag)
            scores = decomposition.score(curves)
            states.append(rule.state_from_scores(scores, curves[:, -1]))
        past = np.stack(states, axis=1)[:, : rule.order]
        scores = rule.scores(rule.step(past, inputs.known))
        return decomposition.rebuild(scores) + inputs.next_seasonal

    def refit(self, history: History, lenient: bool = False) -> "ClassicalExpert":
        """Estimate the coefficients on `history`, and keep the tuning.

        If `lenient`, it keeps its coefficients where those cannot be estimated.
        """
        try:
            return replace(self, rule=self.rule.refit(_in_numpy(history)))
        except DataError:
            if lenient:
                return self
            raise


def _in_numpy(history: History) -> History:
    """R's vars gives the same coefficients, but takes longer than all other experts."""
    return replace(history, _engine=ENGINES["numpy"])


@dataclass(frozen=True, eq=False)
class LocalRegression:
    """A ridge regression for each point of the curve, in which old curves count less.

    It keeps the discounted cross-products, so that an update needs only the new curves.
    """

    gram: Floats  # (points, k, k)
    moments: Floats  # (points, k)
    coefficients: Floats  # (points, k)

    def updated(
        self, features: Features, changes: Floats, loss: Loss
    ) -> tuple["LocalRegression", Floats]:
        """Learn from more curves. Also return each one's forecast from earlier ones."""
        gram, moments, coefficients = self.gram, self.moments, self.coefficients
        forecasts, penalties = np.empty(changes.shape), _penalties(features)
        for at in range(0, len(features), _LONGEST_STRIDE):
            rows = slice(at, at + _LONGEST_STRIDE)
            design = features[rows].by_point(np.ones(1))
            forecasts[rows] = np.einsum("npk,pk->np", design, coefficients)
            errors = changes[rows] - forecasts[rows]
            weights = robust_weights(errors / _HUBER_LIMIT, loss)
            # The first discount is for all earlier curves, and the rest for these.
            discounts = 0.5 ** (np.arange(len(design), -1, -1) / _HALF_LIFE)
            weighted = design * (weights * discounts[1:, None])[..., None]
            by_point = np.ascontiguousarray(weighted.transpose(1, 2, 0))
            products = by_point @ np.ascontiguousarray(design.transpose(1, 0, 2))
            gram = discounts[0] * gram + products
            added = np.einsum("npk,np->pk", weighted, changes[rows])
            moments = discounts[0] * moments + added
            coefficients = solve_ridge(gram, moments, penalties)
        return LocalRegression(gram, moments, coefficients), forecasts


def regression_on(design: Design, history: History, loss: Loss) -> LocalRegression:
    """The local regression, estimated on this history alone."""
    rows = example_rows(history, design.order)
    if len(rows):
        return fit_local(*design.examples(history, rows), loss)[0]
    # A single week has no example, but its last curve gives the features' shapes.
    features, changes = design.examples(history, np.array([len(history) - 1]))
    return fit_local(features[:0], changes[:0], loss)[0]


def fit_local(
    features: Features, changes: Floats, loss: Loss
) -> tuple[LocalRegression, Floats]:
    """Do as `LocalRegression.updated` does, starting from no curves at all."""
    zeros = np.zeros((changes.shape[1], len(_penalties(features))))
    blank = LocalRegression(np.zeros((*zeros.shape, zeros.shape[1])), zeros, zeros)
    return blank.updated(features, changes, loss)


def _penalties(features: Features) -> Floats:
    counts = features.pointwise.shape[-1], features.whole.shape[-1], 1
    return np.repeat([_POINTWISE_PENALTY, _WHOLE_PENALTY, _CONSTANT_PENALTY], counts)


@dataclass(frozen=True, eq=False)
class TrainedLearners:
    """The trees and networks, trained on nothing after the first `size` curves."""

    size: int
    learners: Learners

    @property
    def names(self) -> tuple[str, ...]:
        """The flexible experts' names, in the order of their forecasts."""
        return "local regression", *(learner.name for learner in self.learners)

    def forecast(self, features: Features, coefficients: Floats) -> Floats:
        """Forecast the changes from the baseline, (flexible experts, batch, points).

        The local regression, with these `coefficients`, comes first, since the trees
        correct its forecast.
        """
        local = np.einsum("npk,pk->np", features.by_point(np.ones(1)), coefficients)
        others = [learner.forecast(features, local) for learner in self.learners]
        return np.array([local, *others])


@dataclass(frozen=True, eq=False)
class Checkpoint:
    """The experts that an update renews, as estimated on the first `size` curves.

    They are tested on the curves up to the next checkpoint. The full fit settles where
    all later checkpoints fall, so the weights are the same whether new curves come one
    by one or all at once.
    """

    size: int
    checksum: int  # of those curves, to tell when any of them is revised
    classical: tuple[ClassicalExpert | ProfileExpert, ...]
    regression: LocalRegression | None
    spacing: int = 1  # The checkpoints lie this many strides apart.

    @property
    def next_size(self) -> int:
        """The length of the history at the next checkpoint."""
        stride = min(self.size / _STRIDES, _LONGEST_STRIDE)
        return self.size + max(int(self.spacing * stride), 1)

    @property
    def coefficients(self) -> Floats | None:
        """The local regression's coefficients, if there is one."""
        return None if self.regression is None else self.regression.coefficients

    def matches(self, history: History) -> bool:
        """Whether `history` still starts with the curves that these experts saw."""
        return checksum(history.head(self.size)) == self.checksum

    def refit(
        self, history: History, design: Design | None, loss: Loss
    ) -> "Checkpoint":
        """Estimate these experts on a history that is longer, shorter or revised."""
        regression = self.regression
        if design is not None and regression is not None:
            if not self.matches(history):
                regression = regression_on(design, history, loss)
            elif len(history) > self.size:
                examples = design.examples(history, np.arange(self.size, len(history)))
                regression = regression.updated(*examples, loss)[0]
        # Old coefficients may stand in for new ones only if they know no later curve.
        lenient = len(history) >= self.size
        classical = tuple(each.refit(history, lenient) for each in self.classical)
        return Checkpoint(
            len(history), checksum(history), classical, regression, self.spacing
        )

    def check(self, seen: int) -> None:
        """Raise ValueError unless an update can go on from here after `seen` curves."""
        if seen >= self.next_size:
            raise ValueError("the experts' checkpoint is out of date")
        for expert in self.classical:
            if isinstance(expert, ProfileExpert):
                continue
            candidates = _CANDIDATES.get(expert.name, ())
            if expert.on_readings not in [each.on_readings for each in candidates]:
                raise ValueError(f"the expert {expert.name!r} is not one of Auto's")
        if (local := self.regression) is not None:
            shape = local.coefficients.shape
            if (local.moments.shape, local.gram.shape) != (shape, shape + shape[-1:]):
                raise ValueError("the local regression's arrays disagree in shape")


def checksum(history: History) -> int:
    """A number that changes with any reading or covariate."""
    # In single precision, so that another machine's rounding seldom changes it.
    with np.errstate(over="ignore"):
        values = np.hstack([history.readings, history.covariates]).astype(np.float32)
    return zlib.crc32(values.tobytes())
