"""The forecasts to beat: an earlier curve, and the mean."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..utils import arguments
from ..utils.arrays import Floats
from .history import History, Known
from .protocol import ExtendedRule, Predictor, Rule
from .recursion import Window


@dataclass(frozen=True)
class Naive(Predictor):
    """The curve observed `lag` steps earlier: no smoothing, no seasonal means."""

    lag: int = 1

    on_readings: ClassVar[bool] = True

    def __post_init__(self) -> None:
        arguments.set_whole(self, "lag", 1)

    def components(self) -> int:
        return 0

    def fit(self, history: History) -> Rule:
        history.require_curves(self.lag, repr(self))
        return NaiveRule(self.lag)


@dataclass(frozen=True)
class Mean(Predictor):
    """The mean curve, with the model's seasonal means."""

    def components(self) -> int:
        return 0

    def fit(self, history: History) -> Rule:
        return MeanRule()


@dataclass(frozen=True)
class NaiveRule(ExtendedRule):
    """Repeats the oldest curve of its window."""

    order: int
    n_components: int = 0

    def states(self, history: History) -> Floats:
        return history.readings

    def step(self, past: Floats, known: Known) -> Floats:
        return past[:, -1]

    def refit(self, history: History) -> Rule:
        return self

    def warm_up(self) -> int:
        return self.order

    def describe(self) -> str:
        return f"the curve observed {self.order} step(s) earlier"

    def advance(self, window: Window, known: Known) -> Floats:
        # Stacked, a year's lag of whole curves from every origin would take gigabytes.
        return window[-1]


@dataclass(frozen=True)
class MeanRule(ExtendedRule):
    """Forecasts no score at all, which leaves the mean."""

    order: int = 0
    n_components: int = 0

    def step(self, past: Floats, known: Known) -> Floats:
        return np.empty((len(past), 0))

    def refit(self, history: History) -> Rule:
        return self

    def describe(self) -> str:
        return "the mean curve"
