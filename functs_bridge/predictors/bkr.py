"""The paper's benchmark: Bosq's predictor, with the order found by testing."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..errors import DataError
from ..preprocessing.decomposition import enough_components
from ..utils import arguments
from ..utils.text import counted
from .bosq import BosqRule
from .history import History
from .order_test import OrderTest, fewest_curves_to_test, kokoszka_reimherr
from .protocol import Predictor, Rule, RuleDetails, require_history


@dataclass(frozen=True)
class BKR(Predictor):
    """Bosq's predictor, with its order found by Kokoszka and Reimherr's tests.

    This is the benchmark of the paper's Section 6.3. Orders 1, 2, ... are tested in
    turn, until one is not needed or the history is too short for the next test.

    Parameters
    ----------
    variance : float, default 0.8
        The fewest components that explain this share of the variance are used.
    levels : sequence of float, default (0.05, 0.03, 0.02)
        The significance level of each test. Their number is the highest order.

    References
    ----------
    .. [1] Kokoszka, P. and Reimherr, M. (2013). Determining the order of the
       functional autoregressive model. Journal of Time Series Analysis 34, 116-129.

    Examples
    --------
    >>> import functs_bridge as fb
    >>> model = fb.Model(fb.BKR(), engine="numpy")
    >>> fit = model.fit(fb.datasets.pm10())
    >>> fit.tests[0].order
    1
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
        return None  # The tests need all of them.

    def fit(self, history: History) -> Rule:
        require_history(self, history)
        history.require_components(None)
        d = enough_components(history.eigenvalues, self.variance)
        history.require_curves(
            fewest_curves_to_test(1, d), f"BKR on {counted(d, 'component')}"
        )
        order, tests = 0, []
        for level in self.levels:
            if len(history) < fewest_curves_to_test(order + 1, d):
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

    def details(self, history: History) -> RuleDetails:
        return replace(super().details(history), order_tests=self.tests)
