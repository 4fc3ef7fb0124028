"""The package's own predictors as experts: `Ridge`, `VAR`, `Drift` and `Naive`."""

from dataclasses import dataclass, replace

import numpy as np

from ...engines import ENGINES
from ...errors import DataError
from ...preprocessing.decomposition import Decomposition
from ...utils.arrays import Floats
from ..baselines import Naive
from ..drift import Drift, DriftRule
from ..history import History, with_engine
from ..protocol import Predictor, Rule
from ..ridge import Ridge, RidgeRule
from ..var import VAR
from .inputs import Inputs

# For each expert, the settings to try in turn until one suits the history.
_CANDIDATES: dict[str, tuple[Predictor, ...]] = {
    "Ridge": (Ridge(),),
    "VAR": (VAR(), VAR(max_order=2, max_components=3)),
    "Drift": (Drift(),),
    "Naive": (Naive(),),
}


@dataclass(frozen=True, eq=False)
class ClassicalExpert:
    """Another predictor's rule, made to forecast readings from readings."""

    name: str
    rule: Rule
    on_readings: bool

    def forecast(self, inputs: Inputs, decomposition: Decomposition) -> Floats:
        """The next readings, (batch, points)."""
        if isinstance(self.rule, DriftRule):
            return self.rule.step(_level(self.rule, inputs)[:, None], inputs.known)
        if self.on_readings:
            return self.rule.step(inputs.readings(1)[:, None], inputs.known)
        lags = range(max(self.rule.order, 1))
        states = [self._states(inputs.adjusted[lag], decomposition) for lag in lags]
        past = np.stack(states, axis=1)[:, : self.rule.order]
        scores = self.rule.scores(self.rule.step(past, inputs.known))
        return decomposition.rebuild(scores) + inputs.next_seasonal

    def refit(self, history: History, lenient: bool = False) -> "ClassicalExpert":
        """This expert with the same tuning, and coefficients from `history`.

        If `lenient`, it keeps its coefficients where those cannot be estimated.
        """
        try:
            return replace(self, rule=self.rule.refit(_in_numpy(history)))
        except DataError:
            if lenient:
                return self
            raise

    def _states(self, adjusted: Floats, decomposition: Decomposition) -> Floats:
        scores = decomposition.score(adjusted)[:, : self.rule.n_components]
        if isinstance(self.rule, RidgeRule):
            return np.column_stack([scores, adjusted[:, -1]])
        return scores


def fit_classical(history: History, start: int) -> tuple[ClassicalExpert, ...]:
    """The experts that can be judged from curve `start` on. `Naive` always can.

    They are tuned on the whole history, and estimated on its first `start` curves.
    """
    experts = []
    for name, candidates in _CANDIDATES.items():
        for predictor in candidates:
            try:
                rule = predictor.fit(_in_numpy(history))
                expert = ClassicalExpert(name, rule, predictor.on_readings)
                unused = 0 if predictor.on_readings else history.first
                if unused + rule.warm_up() <= start:
                    experts.append(expert.refit(history.head(start)))
                    break
            except DataError:  # too few curves for this one, or too little variation
                continue
    return tuple(experts)


def _level(rule: DriftRule, inputs: Inputs) -> Floats:
    """`Drift`'s level from the window alone, which holds nearly all of its weight."""
    weights = (1 - rule.alpha) ** np.arange(len(inputs.adjusted))
    level = np.zeros(inputs.adjusted[0].shape)
    for age, weight in enumerate(weights / weights.sum()):
        level += weight * (inputs.readings(age + 1) + age * rule.slopes)
    return level


def _in_numpy(history: History) -> History:
    """vars gives the same coefficients, but takes longer than all other experts."""
    return with_engine(history, ENGINES["numpy"])
