"""Testing whether a covariate helps to forecast the curves."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from ..curves import Curves
from ..errors import DataError
from ..forecasting.estimate import Estimate
from ..model.fit import Fit
from ..predictors import ffpe
from ..preprocessing import seasons
from ..utils.arrays import Floats, Ints
from ..utils.regression import minimum_norm_fit
from .sample import span
from .significance import LEVEL, Diagnostic, NullDistribution, show_p

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# These are judgements, which bound the bootstrap's time and memory.
_MOST_CURVES, _DRAWS, _BATCHES = 2000, 500, 10
_FEWEST_SPARE = 10  # curves beyond the regressors. A judgement: fewer show no errors.
_ROUNDING = 1e-7  # of a column's length


@dataclass(frozen=True)
class CovariateTest(Diagnostic):
    """The result of `covariate_test`.

    `plot` draws the one-step error at each point, with and without the covariate.

    Attributes
    ----------
    statistic : float
        The share of the history's one-step squared error that the covariate removes.
    p_value : float
        A small value says that chance would not remove so much.
    reading : str
        What the result means, in words. Printing the result shows this.
    """

    statistic: float
    p_value: float
    reading: str = field(repr=False)
    _errors: dict[str, Floats] = field(repr=False, compare=False)
    _recent: Curves = field(repr=False, compare=False)  # for its grid and its clock

    def plot(self, ax: Axes | None = None) -> Figure:
        from ..plotting.diagnostics import plot_errors_by_point

        return plot_errors_by_point(self._errors, self._recent, ax)


def covariate_test(fit: Fit, name: str) -> CovariateTest:
    """Test whether a covariate helps, beyond the past curves and the other covariates.

    The scores are regressed on their own lags, and on the fit's seasons and other
    covariates. The test asks whether this one then lowers the squared error by more
    than chance would. It is a test of Granger causality, for curves.

    Parameters
    ----------
    fit : Fit
        A fit with covariates, by any predictor.
    name : str
        The covariate to test, at the lag and with any hinge terms that the fit gave it.

    Returns
    -------
    CovariateTest
        The statistic, its p-value, and a reading of them.

    Raises
    ------
    DataError
        If the fit has no such covariate, or too few curves for its columns.

    Notes
    -----
    The regression is linear, whatever the fit's predictor. It takes up to 10 scores of
    the latest 2,000 curves. fFPE chooses its lags without the covariate, and there is
    at least one.

    The p-value comes from a wild bootstrap, so errors may differ in size. The
    regression without the covariate is run forward 500 times, with a random sign on
    each error curve, and a distribution is fitted to the gains' first three cumulants.
    The seed is fixed, so the same fit gives the same p-value.

    Two covariates that say the same can both fail, since neither adds to the other. So
    can one that marks fewer than about six curves, however large their errors are.

    Examples
    --------
    >>> import functs_bridge as fb
    >>> load = fb.datasets.adelaide_demand()[:200]
    >>> heat = fb.Covariate(fb.datasets.adelaide_temperature(), lag=0)
    >>> fit = fb.Model(engine="numpy", outliers="keep").fit(load, {"heat": heat})
    >>> fb.covariate_test(fit, "heat").p_value < 0.01
    True
    """
    if not isinstance(fit, Fit):
        raise DataError(f"covariate_test needs a fit with covariates, got {fit!r:.60}.")
    estimate, history = fit._estimate, fit._estimate.history
    if name not in history.covariate_names:
        names = list(dict.fromkeys(history.covariate_names))
        raise DataError(
            f"the fit has no covariate {name!r}; it has {names or 'none'}. Name one of "
            "those, or fit it again with this one."
        )
    regression = _regression_for(estimate, name)
    scores = history.scores[:, : ffpe.MAX_COMPONENTS]
    without, with_it = regression.errors(scores[None])
    gain = float(_gains(without, with_it)[0])
    p_value = _null_distribution(regression, scores).p_value(gain)
    components = estimate.decomposition.components[: scores.shape[1]]
    errors = {
        f"{word} {name}": np.sqrt(np.mean((residuals[0] @ components) ** 2, axis=0))
        for word, residuals in (("without", without), ("with", with_it))
    }
    removed = -math.expm1(-gain)
    by_chance = regression.tested.shape[1] / regression.freedom
    reading = _verdict(name, removed, by_chance, p_value)
    return CovariateTest(removed, p_value, reading, errors, estimate.curves[-1:])


@dataclass(frozen=True)
class _Regression:
    """The scores at `rows`, on `order` lags of the first `width` and on other columns.

    The columns of `others` and `tested` are orthonormal.
    """

    rows: Ints
    order: int
    width: int
    others: Floats  # the constant, the seasons and the other covariates
    tested: Floats  # what the covariate adds to those

    @property
    def freedom(self) -> int:
        """The errors' degrees of freedom, without the covariate."""
        return len(self.rows) - self.order * self.width - self.others.shape[1]

    def lags(self, series: Floats) -> Floats:
        """For series (..., curves, scores), the lags of each row, the latest first."""
        places = self.rows[:, None] - np.arange(1, self.order + 1)
        past = series[..., : self.width].take(places, axis=-2)
        return past.reshape(*past.shape[:-2], -1)

    def errors(self, series: Floats) -> Iterator[Floats]:
        """The errors of a batch of series without the covariate, and then with it."""
        lags, targets = self.lags(series), series[:, self.rows]
        for basis in (self.others, self.tested):
            lags, targets = (x - basis @ (basis.T @ x) for x in (lags, targets))
            transposed = lags.swapaxes(1, 2)
            inverse = np.linalg.pinv(transposed @ lags, 1e-12, hermitian=True)
            yield targets - lags @ (inverse @ (transposed @ targets))


def _regression_for(estimate: Estimate, name: str) -> _Regression:
    history = estimate.history
    is_tested = np.array([each == name for each in history.covariate_names])
    kept = history.covariates[:, ~is_tested]
    # A choice that had seen the covariate would favour it.
    order, width, _ = ffpe.select(replace(history, covariates=kept), None, None)
    order = max(order, 1)
    rows = np.arange(max(order, history.first), len(history))[-_MOST_CURVES:]
    rows = rows[~np.isnan(estimate.curves.values[rows]).all(axis=1)]
    groups = seasons.groups(estimate.preparation.season, history.index)
    is_member = groups[:, None] == np.unique(groups)
    others = np.hstack([kept, is_member, history._seasonal_means()])[rows]
    others = span(np.column_stack([np.ones(len(rows)), others - others[:1]]))
    needed = order * width + others.shape[1] + is_tested.sum() + _FEWEST_SPARE
    if len(rows) < needed:
        raise DataError(
            f"a test of covariate {name!r} needs {needed} curves with readings and "
            f"lags, got {len(rows)}. Give a longer history, or fewer covariates."
        )
    tested = history.covariates[rows][:, is_tested]
    tested = span(tested - tested[:1])
    axes, sizes, _ = np.linalg.svd(tested - others @ (others.T @ tested), False)
    return _Regression(rows, order, width, others, axes[:, sizes > _ROUNDING])


def _gains(without: Floats, with_it: Floats) -> Floats:
    """For each series, the log of the ratio of the two squared errors."""
    before, after = (np.einsum("ijk,ijk->i", x, x) for x in (without, with_it))
    floor = _ROUNDING**2 * before + np.finfo(float).tiny
    gains: Floats = np.log((before + floor) / (after + floor))
    return gains


def _null_distribution(regression: _Regression, scores: Floats) -> NullDistribution:
    """That of the gain, on series that follow the regression without the covariate.

    Each series has the regression's own error curves, with random signs.
    """
    rows, order, width = regression.rows, regression.order, regression.width
    lags = regression.lags(scores)
    design = np.hstack([lags, regression.others])
    coefficients = minimum_norm_fit(design, scores[rows])
    slopes, errors = coefficients[: lags.shape[1]], scores[rows] - design @ coefficients
    levels = scores[rows] - lags @ slopes - errors
    signs = np.random.default_rng(0).choice([-1.0, 1.0], size=(len(rows), _DRAWS, 1))
    start = rows[0] - order  # no earlier curve is needed
    series = np.tile(scores[start:], (_DRAWS, 1, 1))
    for row, level, error, sign in zip(rows - start, levels, errors, signs):
        past = series[:, row - order : row, :width][:, ::-1].reshape(_DRAWS, -1)
        series[:, row] = level + past @ slopes + sign * error
    shifted = replace(regression, rows=rows - start)
    batches = np.array_split(series, _BATCHES)
    gains = np.concatenate([_gains(*shifted.errors(batch)) for batch in batches])
    third = np.mean((gains - gains.mean()) ** 3)
    return NullDistribution(float(gains.mean()), float(gains.var()), float(third))


def _verdict(name: str, removed: float, by_chance: float, p_value: float) -> str:
    effect = (
        f"({show_p(p_value)}): it removes {removed:.1%} of the one-step squared error, "
        f"where chance would remove about {by_chance:.1%}."
    )
    if p_value < LEVEL:
        return f"Covariate {name!r} helps {effect}"
    return f"Covariate {name!r} does not clearly help {effect} Backtest without it."
