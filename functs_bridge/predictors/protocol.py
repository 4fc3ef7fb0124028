"""Step 2 of Algorithm 1: what every predictor offers."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from ..errors import DataError
from ..utils.arrays import Floats, Ints
from ..utils.regression import regressors
from .history import History, Known
from .recursion import Window, spectral_radius, stacked
from .selection import MAX_COMPONENTS

if TYPE_CHECKING:
    from .order_test import OrderTest

_GROWTH = 1.1  # of the history, between two refits for the bands


class Predictor(ABC):
    """A method for forecasting scores, with its options and no data.

    Attributes
    ----------
    takes_covariates : whether `History.covariates` is used
    covariate_variance : the share of a functional covariate kept by default
    on_readings : whether the rule forecasts `History.readings` instead of scores
    """

    takes_covariates: ClassVar[bool] = False
    covariate_variance: ClassVar[float] = 0.9
    on_readings: ClassVar[bool] = False

    def components(self) -> int | None:
        """How many components `fit` wants computed. None asks for all."""
        return MAX_COMPONENTS

    @abstractmethod
    def fit(self, history: History) -> Rule:
        """Choose the tuning values and estimate the coefficients."""


class Rule(ABC):
    """A fitted predictor: the next curve's state from the last `order` states.

    A state is a curve's first `n_components` scores, unless `states` says otherwise.
    """

    order: int
    n_components: int

    @abstractmethod
    def step(self, past: Floats, known: Known) -> Floats:
        """The next states (batch, width) from `past` (batch, order, width).

        `past[:, 0]` is the latest state.
        """

    @abstractmethod
    def refit(self, history: History) -> Rule:
        """This rule with the same tuning, and coefficients from `history`."""

    def states(self, history: History) -> Floats:
        """Each curve's state, (curves, width). None may draw on a later curve."""
        return history.scores[:, : self.n_components]

    def scores(self, states: Floats) -> Floats:
        """The leading scores that `states` (..., width) stand for."""
        return states

    def warm_up(self) -> int:
        """The fewest curves on which `refit` gives usable forecasts."""
        size = self.order * self.n_components + 1
        return self.order + size + max(2, size // 2)

    def describe(self) -> str:
        """One line for the summary."""
        return f"order {self.order} on {self.n_components} component(s)"


class ExtendedRule(Rule):
    """What the package asks of a rule beyond the public protocol. See `extended`."""

    def advance(self, window: Window, known: Known) -> Floats:
        """`step`, for the recursion's window."""
        return self.step(stacked(window)[:, : self.order], known)

    def observe(self, latest: Floats, curves: History) -> Floats:
        """The states once each row of `curves` has followed that row of `latest`."""
        return self.states(curves)

    def ffpe_table(self) -> Floats | None:
        """The fFPE table by p from 0 and d from 1, if the rule was chosen by it."""
        return None

    def order_tests(self) -> tuple[OrderTest, ...]:
        """The tests that chose the order."""
        return ()

    def largest_root(self) -> float | None:
        """The recursion's spectral radius, if it is linear."""
        return None

    def var_coefficients(self) -> Floats | None:
        """The coefficients, if the rule is a model that `vars::VAR` has."""
        return None

    def replay(
        self, history: History, origins: Ints, refits: dict[int, Rule | None]
    ) -> Iterator[tuple[Rule, Ints]]:
        """Rules for runs of `origins`, each estimated on the curves before its run.

        The rule is refitted whenever the history has grown by a tenth. Those sizes do
        not depend on the history's length, so `refits` stays valid as it grows.
        """
        sizes = [max(self.warm_up() + history.first, 1)]
        while sizes[-1] <= origins[-1]:
            sizes.append(max(sizes[-1] + 1, int(_GROWTH * sizes[-1])))
        for size, following in zip(sizes, sizes[1:]):
            run = origins[(origins >= size) & (origins < following)]
            if len(run) and size not in refits:
                try:
                    refits[size] = self.refit(history.head(size))
                except DataError:  # too early to estimate: these origins give no errors
                    refits[size] = None
            if len(run) and (rule := refits[size]) is not None:
                yield rule, run


class _UsersRule(ExtendedRule):
    def __init__(self, rule: Rule) -> None:
        self._rule = rule
        self.order = rule.order

    def step(self, past: Floats, known: Known) -> Floats:
        return self._rule.step(past, known)

    def refit(self, history: History) -> Rule:
        return self._rule.refit(history)

    def states(self, history: History) -> Floats:
        return self._rule.states(history)

    def warm_up(self) -> int:
        return self._rule.warm_up()


def extended(rule: Rule) -> ExtendedRule:
    """`rule` itself or, for a user's own, one with the defaults of `ExtendedRule`."""
    return rule if isinstance(rule, ExtendedRule) else _UsersRule(rule)


@dataclass(frozen=True, eq=False)
class LinearRule(ExtendedRule):
    """A rule that is linear in the lags, a constant and the covariates."""

    order: int
    n_components: int
    coefficients: Floats  # (regressors, width), or one such matrix for each origin

    def step(self, past: Floats, known: Known) -> Floats:
        design = regressors(past, known.covariates)
        if self.coefficients.ndim == 2:
            return design @ self.coefficients
        return (design[:, None] @ self.coefficients)[:, 0]

    def largest_root(self) -> float | None:
        width = self.coefficients.shape[1]
        return spectral_radius(self.coefficients[: self.order * width])
