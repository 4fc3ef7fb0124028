"""The paper's method: a vector autoregression on the scores, chosen by fFPE."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import ClassVar, Literal

import numpy as np

from ..engines import ENGINES
from ..utils import arguments
from ..utils.arrays import Floats, Ints
from ..utils.regression import lagged, least_squares, recursive_fits, regressors
from ..utils.text import counted
from . import ffpe
from .history import History
from .protocol import (
    MOST_ERRORS,
    ExtendedRule,
    LinearRule,
    Predictor,
    Refits,
    Rule,
    RuleDetails,
    RuleTraits,
    require_history,
)

# The bands refit at every past origin if all those coefficients fit in 400 MB.
_MOST_COEFFICIENTS = 50_000_000


@dataclass(frozen=True)
class VAR(Predictor):
    """A vector autoregression on the curves' scores: the paper's method.

    The order p and the number of components d are chosen together by fFPE, an
    estimate of the squared error of the next forecast. It takes covariates.

    Parameters
    ----------
    order : int, optional
        How many past curves a forecast uses, p. By default fFPE chooses.
    n_components : int, optional
        How many principal components are forecast, d. By default fFPE chooses.
    max_order : int, default 7
        The highest order that is tried.
    max_components : int, default 10
        The most components that are tried.
    method : {"ols", "yule-walker"}, default "ols"
        Least squares, or the Yule-Walker equations of the paper's Section 4.

    Notes
    -----
    With m rows in the regression and k slopes in each equation, fFPE is (m + k) / (m -
    k) * RSS / (m - 1), plus the eigenvalues after the d-th. Here m is the n curves less
    p, or less the longest lag of a covariate if that is larger, and k is pd plus the
    covariates' columns. The eigenvalues, and the autocovariances of "yule-walker", have
    divisor n. The paper leaves the divisors open, and these give its choices of p and
    d.

    The search has two guards that the paper lacks. It skips a pair if k + 1 > m / 3,
    and it skips components with under 1e-4 of the variance. They do not apply to an
    `order` or `n_components` that you give.

    `vars::VAR` cannot fit p = 0 or d = 1. NumPy then solves the same least squares on
    either engine, and the summary says so.

    References
    ----------
    .. [1] Aue, A., Dubart Norinho, D. and Hörmann, S. (2015). On the prediction of
       stationary functional time series. JASA 110, 378-392. Algorithms 1 and 2.

    Examples
    --------
    >>> import functs_bridge as fb
    >>> model = fb.Model(fb.VAR(order=1, n_components=3), engine="numpy")
    >>> fit = model.fit(fb.datasets.pm10())
    >>> fit.order, fit.n_components
    (1, 3)
    """

    order: int | None = None
    n_components: int | None = None
    max_order: int = ffpe.MAX_ORDER
    max_components: int = ffpe.MAX_COMPONENTS
    method: Literal["ols", "yule-walker"] = "ols"

    takes_covariates: ClassVar[bool] = True

    def __post_init__(self) -> None:
        arguments.set_whole(self, "order", 0, optional=True)
        arguments.set_whole(self, "n_components", 1, optional=True)
        arguments.set_whole(self, "max_order", 0)
        arguments.set_whole(self, "max_components", 1)
        arguments.one_of(self.method, "method", ("ols", "yule-walker"))

    def components(self) -> int:
        return self.n_components or self.max_components

    def fit(self, history: History) -> Rule:
        require_history(self, history)
        p, d, table = ffpe.select(
            history, self.order, self.n_components, self.max_order, self.max_components
        )
        kind = LeastSquaresRule if self.method == "ols" else YuleWalkerRule
        return kind(p, d, np.empty((0, d)), table).refit(history)


@dataclass(frozen=True, eq=False)
class SelectedRule(LinearRule):
    """A linear rule whose order and dimension come from an fFPE table."""

    table: Floats

    traits = RuleTraits(is_literal=True, is_stationary_var=True)

    def warm_up(self) -> int:
        size = len(self.coefficients)
        return self.order + size + max(2, size // 2)

    def details(self, history: History) -> RuleDetails:
        return replace(super().details(history), ffpe=self.table)


class LeastSquaresRule(SelectedRule):
    """A VAR with a constant, by least squares."""

    def refit(self, history: History) -> ExtendedRule:
        rows = slice(max(history.first - self.order, 0), None)
        engine = history._engine if self._is_in_vars() else ENGINES["numpy"]
        scores, covariates = self.states(history)[rows], history.covariates[rows]
        coefficients = engine.var(scores, self.order, covariates)
        return self.with_coefficients(coefficients, history)

    def describe(self) -> str:
        how = "" if self._is_in_vars() else " in NumPy (vars needs p >= 1 and d >= 2)"
        return (
            f"VAR({self.order}) on {counted(self.n_components, 'component')}, OLS{how}"
        )

    def _is_in_vars(self) -> bool:
        return self.order >= 1 and self.n_components >= 2

    def details(self, history: History) -> RuleDetails:
        coefficients = self.coefficients if self._is_in_vars() else None
        return replace(super().details(history), vars_coefficients=coefficients)

    def rolling_fits(
        self, history: History, origins: Ints, refits: Refits, often: bool
    ) -> Iterator[tuple[ExtendedRule, Ints]]:
        if MOST_ERRORS * self.coefficients.size > _MOST_COEFFICIENTS:
            in_numpy = replace(history, _engine=ENGINES["numpy"])
            yield from super().rolling_fits(in_numpy, origins, refits, often)
            return
        scores, start = self.states(history), max(self.order, history.first)
        past = lagged(scores, self.order, np.arange(start, len(history)))
        design = regressors(past, history.covariates[start:])
        coefficients = recursive_fits(design, scores[start:], origins - start)
        yield replace(self, coefficients=coefficients), origins


class YuleWalkerRule(SelectedRule):
    """A VAR from the sample autocovariances with divisor n."""

    def refit(self, history: History) -> ExtendedRule:
        # Padded with zeros, the centred series has Section 4's equations as its
        # normal equations, so they are solved without being formed.
        scores, order, first = self.states(history), self.order, history.first
        mean, known = scores.mean(axis=0), history.covariates[first:]
        centre = known.mean(axis=0)
        padded = np.pad(scores - mean, [(order, order), (0, 0)])
        past = lagged(padded, order, np.arange(order, len(padded)))
        covariates = np.pad(known - centre, [(first, order), (0, 0)])
        constant = order * self.n_components
        design = np.delete(regressors(past, covariates), constant, axis=1)
        # On the early curves that the bands refit to, a covariate may not vary yet.
        used = np.append(np.ones(constant, dtype=bool), np.ptp(known, axis=0) > 0)
        slopes = np.zeros((len(used), self.n_components))
        slopes[used] = least_squares(design[:, used], padded[order:])
        level = mean - np.concatenate([np.tile(mean, order), centre]) @ slopes
        coefficients = np.insert(slopes, constant, level, axis=0)
        return self.with_coefficients(coefficients, history)

    def describe(self) -> str:
        components = counted(self.n_components, "component")
        return f"VAR({self.order}) on {components}, Yule-Walker"
