"""Step 2 of Algorithm 1: what every predictor offers."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, TypeAlias

import numpy as np

from ..errors import DataError, option
from ..utils.arrays import Floats, Ints
from ..utils.regression import regressors
from ..utils.text import counted
from .ffpe import MAX_COMPONENTS, collinear
from .history import History, Known
from .order_test import OrderTest

# This many past errors allow a 99.9% band, and bound the cost of a long history.
MOST_ERRORS = 1000
# The history grows by this factor between two refits for the paper's band, so their
# number grows only with its logarithm. The other bands take every so many of those.
_GROWTH, _REFIT_STRIDE = 1.1, 3

# The last states, latest first, each (origins, width). They stay apart so that a long
# window is views of the history, and takes no memory of its own.
Window = Sequence[Floats]


@dataclass(frozen=True)
class PredictorTraits:
    """What kind of method a predictor is. Read these, and never ask for its class."""

    # It learns nothing, and stands beside other predictors with their options.
    is_benchmark: bool = False
    # It follows the recent level with each update, and suits a trend with covariates.
    is_adaptive: bool = False
    rival: str = "Ridge"  # the predictor to try where this one does poorly


@dataclass(frozen=True)
class RuleTraits:
    """What kind of model a fitted rule is. Read these, and never ask for its class."""

    # Its point forecast stays exactly as the method defines it. Otherwise a time that
    # has always had one value is given that value.
    is_literal: bool = False
    is_stationary_var: bool = False  # with no terms for a trend or for the weekday
    models_trend: bool = False  # It then states its `error_growth` too.
    spans_gaps: bool = False  # It tells time by the labels, and skips blank curves.
    most_errors: int = MOST_ERRORS  # that are made, unless a band needs more


class Predictor(ABC):
    """A method for forecasting scores, with its options and no data.

    Subclass it, and `Rule`, to use a method of your own. docs/embedding.md has a
    whole example.

    Attributes
    ----------
    takes_covariates : bool, default False
        Whether the method uses `History.covariates`.
    covariate_variance : float, default 0.9
        The share of a functional covariate's variance that is kept by default.
    on_readings : bool, default False
        Whether the rule forecasts `History.readings` instead of scores.
    takes_seasons : bool, default False
        Whether a rule on readings has the model's seasonal means even so. It then
        forecasts the readings less those means.

    Examples
    --------
    >>> import functs_bridge as fb
    >>> class LastWeek(fb.Predictor):
    ...     on_readings = True
    ...     def fit(self, history):
    ...         return fb.Naive(lag=7).fit(history)
    >>> fb.Model(LastWeek(), engine="numpy").fit(fb.datasets.pm10()).order
    7
    """

    takes_covariates: ClassVar[bool] = False
    covariate_variance: ClassVar[float] = 0.9
    on_readings: ClassVar[bool] = False
    takes_seasons: ClassVar[bool] = False
    _traits: ClassVar[PredictorTraits] = PredictorTraits()

    def components(self) -> int | None:
        """Say how many principal components to compute.

        Returns
        -------
        int or None
            The most scores that `fit` will use, 10 by default. None asks for all.
        """
        return MAX_COMPONENTS

    @abstractmethod
    def fit(self, history: History) -> "Rule":
        """Choose the tuning values and estimate the coefficients.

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
            If the method cannot be fitted to these curves.
        """

    def pooled(self, histories: Sequence[History]) -> "Predictor":
        """Learn what related series have in common, for `fit_many(together=True)`.

        Parameters
        ----------
        histories : sequence of History
            The training curves of each series, all on the same grid.

        Returns
        -------
        Predictor
            One that holds what was learnt. Its `fit` is then called for each of these
            series, and for any that joins them later.

        Raises
        ------
        DataError
            If the method has nothing to share, as by default.
        """
        raise DataError(
            f"{type(self).__name__} has nothing to share between series. Use Drift or "
            f"Auto, or leave out {option('together', True)}."
        )


def has_seasons(predictor: Predictor) -> bool:
    """Whether a model takes out seasonal means for this predictor."""
    return predictor.takes_seasons or not predictor.on_readings


def require_history(predictor: Predictor, history: object) -> None:
    """Refuse curves that were given to `predictor.fit` in place of `Model.fit`."""
    if not isinstance(history, History):
        raise DataError(
            "a predictor is fitted through a model. Write "
            f"Model({type(predictor).__name__}()).fit(curves)."
        )


class Rule(ABC):
    """A fitted predictor: the next curve's state from the last `order` states.

    A curve's state is the numbers that stand for it in the forecast. These are its
    first `n_components` scores, unless `states` says otherwise.

    Attributes
    ----------
    order : int
        How many past states `step` needs.
    n_components : int
        How many scores are forecast.
    """

    order: int
    n_components: int

    @abstractmethod
    def step(self, past: Floats, known: Known) -> Floats:
        """Forecast one step ahead, from several origins at once.

        Parameters
        ----------
        past : ndarray of shape (n_origins, order, width)
            The states before each origin. ``past[:, 0]`` is the latest.
        known : Known
            The covariates and weekdays of the curves to forecast.

        Returns
        -------
        ndarray of shape (n_origins, width)
            The next state after each origin.
        """

    @abstractmethod
    def refit(self, history: History) -> "Rule":
        """Estimate the coefficients again, and keep the tuning.

        `Fit.update` calls it on a longer history, and the bands on shorter ones.

        Parameters
        ----------
        history : History
            The curves to estimate from.

        Returns
        -------
        Rule
            A rule with the same `order` and `n_components`. This one is unchanged.

        Raises
        ------
        DataError
            If the curves do not determine the coefficients.
        """

    def states(self, history: History) -> Floats:
        """Give each curve's state. No state may draw on a later curve.

        Parameters
        ----------
        history : History
            The curves.

        Returns
        -------
        ndarray of shape (n_curves, width)
            By default, the first `n_components` scores.
        """
        return history.scores[:, : self.n_components]

    def scores(self, states: Floats) -> Floats:
        """Turn states back into scores.

        Parameters
        ----------
        states : ndarray of shape (..., width)
            States, as `step` returns them.

        Returns
        -------
        ndarray of shape (..., n_components)
            The leading scores. By default, the states themselves.
        """
        return states

    def warm_up(self) -> int:
        """Say how short a history `refit` can use.

        Returns
        -------
        int
            The fewest curves that give usable forecasts.
        """
        size = self.order * self.n_components + 1
        return self.order + size + max(2, size // 2)

    def describe(self) -> str:
        """Describe the rule for `Fit.summary`.

        Returns
        -------
        str
            One line.
        """
        return f"order {self.order} on {counted(self.n_components, 'component')}"


def window_before(series: Floats, order: int, origins: Ints) -> Window:
    """The `order` rows before each of the evenly spaced `origins`.

    For order 0 it holds one row of zeros, which only gives the shape.
    """
    if not order:
        return [np.zeros((len(origins), series.shape[1]))]
    start, stop = origins[0], origins[-1] + 1
    stride = origins[1] - origins[0] if len(origins) > 1 else 1
    return [series[start - lag : stop - lag : stride] for lag in range(1, order + 1)]


def stacked(window: Window) -> Floats:
    """The window as one array, (origins, order, width)."""
    return np.array(window).swapaxes(0, 1)


@dataclass(frozen=True, eq=False)
class RuleDetails:
    """What the summary, the advice and the export to R can say of a fitted rule."""

    summary_rows: Sequence[tuple[str, str]] = ()  # each a title and its text
    ffpe: Floats | None = None  # by p from 0 and d from 1; only the paper's VAR has it
    order_tests: tuple[OrderTest, ...] = ()
    slopes: Floats | None = None  # (lags * width, width), if the rule is linear
    vars_coefficients: Floats | None = None  # if `vars::VAR` has this model


class ExtendedRule(Rule):
    """A rule as the package uses it: the public protocol, and hooks with defaults."""

    traits: ClassVar[RuleTraits] = RuleTraits()

    @abstractmethod
    def refit(self, history: History) -> "ExtendedRule":
        """See `Rule.refit`."""

    def advance(self, window: Window, known: Known) -> Floats:
        """Do as `step` does, on states that are not stacked into one array."""
        return self.step(stacked(window)[:, : self.order], known)

    @property
    def is_direct(self) -> bool:
        """Whether `at_step` changes the later steps, so paths cannot be fed back."""
        return False

    @property
    def aims_at_median(self) -> bool:
        """Whether the forecast is a median, and not a mean, on the model's scale."""
        return False

    def at_step(self, step: int, states: Floats, start: Window, known: Known) -> Floats:
        """The forecast for `step`, counted from 1, of which `advance` gave `states`.

        `start` is the window at the origin, for a rule that also forecasts from there
        directly. The next step goes on from `states`, and not from the result.
        """
        return states

    def observe(self, latest: Floats, curves: History) -> Floats:
        """Update the `latest` states, each by one new curve: its row of `curves`."""
        return self.states(curves)

    def state_from_scores(self, scores: Floats, ends: Floats) -> Floats:
        """For `Auto`: the states of curves with these `History.scores` and `ends`."""
        return scores[:, : self.n_components]

    def state_from_readings(self, back: Callable[[int], Floats], count: int) -> Floats:
        """For `Auto`: the latest states, from the curves `back(1)` to `back(count)`."""
        return back(1)

    def error_growth(self, h: int) -> Floats | None:
        """The error variance 1 to `h` steps ahead over that of one step, if known.

        A rule for trends states it, and so gets bands further ahead than its past
        errors reach. It must not be explosive, since its past forecasts are left free
        to follow the trend.
        """
        return None

    def slope_variance(self) -> float:
        """The variance of an estimated trend's slope, over that of one-step errors."""
        return 0.0

    def details(self, history: History) -> RuleDetails:
        """Describe this rule, which was fitted to `history`."""
        return RuleDetails()

    def rolling_fits(
        self, history: History, origins: Ints, refits: "Refits", often: bool
    ) -> Iterator[tuple["ExtendedRule", Ints]]:
        """Split past `origins` into blocks, each with a rule fitted before its start.

        The rule is refitted whenever the history has grown by a third, or if `often`
        by a tenth. Those sizes do not depend on the history's length, so the cache
        `refits` stays valid as it grows.
        """
        sizes = [max(self.warm_up() + history.first, 1)]
        unused = history._unused
        while sizes[-1] <= origins[-1]:
            grown = unused + int(_GROWTH * (sizes[-1] - unused))
            sizes.append(max(sizes[-1] + 1, grown))
        if not often:
            sizes = [*sizes[:-1:_REFIT_STRIDE], sizes[-1]]
        for size, following in zip(sizes, sizes[1:]):
            block = origins[(origins >= size) & (origins < following)]
            if not len(block):
                continue
            if size not in refits:
                try:
                    refits[size] = self.refit(history.head(size))
                except DataError:  # too early to estimate: these origins give no errors
                    refits[size] = None
            if (rule := refits[size]) is not None:
                yield rule, block


# A rule as estimated on the first so many curves, or None where they were too few.
Refits: TypeAlias = dict[int, ExtendedRule | None]


class UsersRule(ExtendedRule):
    """A user's own rule, with the defaults of `ExtendedRule`."""

    traits = RuleTraits(is_literal=True)

    def __init__(self, rule: Rule) -> None:
        self._rule = rule
        self.order = rule.order
        self.n_components = getattr(rule, "n_components", 0)  # one on readings has none

    def step(self, past: Floats, known: Known) -> Floats:
        return self._rule.step(past, known)

    def refit(self, history: History) -> ExtendedRule:
        return extended(self._rule.refit(history))

    def states(self, history: History) -> Floats:
        return self._rule.states(history)

    def scores(self, states: Floats) -> Floats:
        return self._rule.scores(states)

    def warm_up(self) -> int:
        return self._rule.warm_up()

    def describe(self) -> str:
        return self._rule.describe()


def extended(rule: Rule) -> ExtendedRule:
    """Wrap a user's own rule, as it enters a fit. A built-in one stays as it is."""
    return rule if isinstance(rule, ExtendedRule) else UsersRule(rule)


@dataclass(frozen=True, eq=False)
class LinearRule(ExtendedRule):
    """A rule that is linear in the lags, a constant and the covariates."""

    order: int
    n_components: int
    coefficients: Floats  # (regressors, width), or one such matrix for each origin

    traits = RuleTraits(is_literal=True)  # The paper's methods equal plain R.

    def step(self, past: Floats, known: Known) -> Floats:
        design = regressors(past, known.covariates)
        if self.coefficients.ndim == 2:
            return design @ self.coefficients
        return (design[:, None] @ self.coefficients)[:, 0]

    def details(self, history: History) -> RuleDetails:
        width = self.coefficients.shape[1]
        return RuleDetails(slopes=self.coefficients[: self.order * width])

    def with_coefficients(self, coefficients: Floats, history: History) -> ExtendedRule:
        """This rule with the `coefficients` estimated on `history`, if they exist."""
        if not np.isfinite(coefficients).all():
            raise collinear(self.order, self.n_components, history)
        return replace(self, coefficients=coefficients)
