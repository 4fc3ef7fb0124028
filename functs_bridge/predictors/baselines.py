"""The forecasts to beat: an earlier curve, and the mean."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from ..utils import arguments
from ..utils.arrays import Floats
from ..utils.text import counted
from .history import History, Known
from .protocol import (
    ExtendedRule,
    Predictor,
    PredictorTraits,
    Rule,
    RuleTraits,
    Window,
    require_history,
)


@dataclass(frozen=True)
class Naive(Predictor):
    """An earlier curve as it was observed, with no smoothing and no seasonal means.

    Parameters
    ----------
    lag : int, default 1
        How many steps back that curve lies, from 1 to the history's length. For daily
        curves, 7 repeats last week.

    Examples
    --------
    >>> import functs_bridge as fb
    >>> model = fb.Model(fb.Naive(lag=7), engine="numpy")
    >>> fit = model.fit(fb.datasets.pm10())
    >>> fit.order
    7
    """

    lag: int = 1

    on_readings: ClassVar[bool] = True
    _traits = PredictorTraits(is_benchmark=True)

    def __post_init__(self) -> None:
        arguments.set_whole(self, "lag", 1)

    def components(self) -> int:
        return 0

    def fit(self, history: History) -> Rule:
        require_history(self, history)
        history.require_curves(self.lag, repr(self))
        return NaiveRule(self.lag)


@dataclass(frozen=True)
class Mean(Predictor):
    """The smoothed mean curve, with the model's seasonal means if it has any."""

    def components(self) -> int:
        return 0

    def fit(self, history: History) -> Rule:
        require_history(self, history)
        return MeanRule()  # The model has already estimated the mean.


@dataclass(frozen=True)
class NaiveRule(ExtendedRule):
    """Repeats the oldest curve of its window."""

    order: int
    n_components: int = 0

    traits = RuleTraits(is_literal=True)

    def states(self, history: History) -> Floats:
        return history.readings

    def step(self, past: Floats, known: Known) -> Floats:
        return past[:, -1]

    def refit(self, history: History) -> ExtendedRule:
        return self

    def warm_up(self) -> int:
        return self.order

    def describe(self) -> str:
        return f"the curve observed {counted(self.order, 'step')} earlier"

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

    def refit(self, history: History) -> ExtendedRule:
        return self

    def describe(self) -> str:
        return "the mean curve"
