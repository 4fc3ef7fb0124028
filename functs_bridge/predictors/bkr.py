"""The paper's benchmark: Bosq's predictor, with the order found by testing."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import DataError
from ..preprocessing.decomposition import enough_components
from ..utils import arguments
from .bosq import BosqRule
from .history import History
from .order_test import OrderTest, curves_needed, kokoszka_reimherr
from .protocol import Predictor, Rule


@dataclass(frozen=True)
class BKR(Predictor):
    """Bosq, Kokoszka and Reimherr (Section 6.3).

    Orders 1, 2, ... are tested at the significance `levels` until one is not
    rejected, or the history is too short for the next test. d is the fewest
    components that explain `variance`.
    """

    variance: float = 0.8
    levels: Sequence[float] = (0.05, 0.03, 0.02)

    def __post_init__(self) -> None:
        if np.ndim(self.levels) != 1 or not len(self.levels):
            raise DataError(
                "levels must list one significance level for each order, such as "
                f"(0.05, 0.03, 0.02), got {self.levels!r}."
            )
        levels = tuple(arguments.share(x, "a significance level") for x in self.levels)
        variance = arguments.share(self.variance, "variance")
        self.__dict__.update(variance=variance, levels=levels)

    def components(self) -> None:
        return None

    def fit(self, history: History) -> Rule:
        history.require_components(None)
        d = enough_components(history.eigenvalues, self.variance)
        history.require_curves(curves_needed(1, d), f"BKR on {d} component(s)")
        order, tests = 0, []
        for level in self.levels:
            if len(history) < curves_needed(order + 1, d):
                break
            tests.append(kokoszka_reimherr(history.scores, order + 1, d))
            if tests[-1].p_value >= level:
                break
            order += 1
        return TestedRule(order, d, np.empty((0, 0)), tuple(tests)).refit(history)


@dataclass(frozen=True, eq=False)
class TestedRule(BosqRule):
    """Bosq's rule, with the tests that gave its order."""

    tests: tuple[OrderTest, ...]

    def describe(self) -> str:
        values = ", ".join(f"{test.p_value:.3f}" for test in self.tests)
        return f"{super().describe()}; order tests' p-values {values}"

    def order_tests(self) -> tuple[OrderTest, ...]:
        return self.tests
