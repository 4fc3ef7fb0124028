"""`Scorewise("arima")`: an ARIMA model for each score, by exact maximum likelihood.

The model is chosen as by Hyndman and Khandakar (2008). Only its unit-root test needs
statsmodels. That package's `ARIMA.fit` is ten times as slow, which matters in a search
over hundreds of models, and a saved fit's bands refit them where it may be absent.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ..errors import DataError, Error, ignoring_warnings, spelled
from ..utils.arrays import Floats
from ..utils.regression import minimum_norm_fit
from .history import History, Known
from .protocol import ExtendedRule, RuleTraits

FEWEST_CURVES = 10  # A judgement: fewer curves cannot tell one model from another.
# Hyndman and Khandakar's search, as in R's auto.arima, stops at these orders. It also
# rejects a model with a root that is nearer to the unit circle than this.
_MAX_ORDER, _MAX_DIFFERENCES = 5, 2
_SMALLEST_ROOT = 1.01
_KPSS_CRITICAL = 0.463  # The KPSS test rejects a constant level at 5% above this.
_MOST_CURVES = 1000  # The models use only the latest curves, to bound the time.
# Partial correlations stay this far inside 1, so that every model tried is stationary.
_LARGEST_CORRELATION = 0.999


class _Order(NamedTuple):
    """ARIMA(p, d, q). With `constant` 1 it has a mean, or for d = 1 a drift."""

    p: int
    d: int
    q: int
    constant: int


class _Arima(NamedTuple):
    """ar(B) (1 - B)^d y = intercept + ma(B) e, with polynomials from the power 0."""

    order: _Order
    ar: Floats
    ma: Floats
    intercept: float
    variance: float
    aicc: float
    error: float  # the final prediction error


def best_arima(score: Floats) -> _Arima:
    """Difference by the KPSS test, then step to ever better neighbours by AICc."""
    d = _differences(score[-_MOST_CURVES:])
    constant = int(d < 2)

    @cache
    def aicc(order: _Order) -> float:
        model = _estimate(score, order)
        return model.aicc if _is_well_posed(model) else np.inf

    starts = [_Order(p, d, q, constant) for p, q in [(0, 0), (1, 0), (0, 1), (2, 2)]]
    longest = min(_MAX_ORDER, len(score) // 3)
    best = min(starts, key=aicc)
    while True:
        better = (x for x in _neighbours(best, longest) if aicc(x) < aicc(best))
        if (neighbour := next(better, None)) is None:
            return _estimate(score, best)
        best = neighbour


def arima_rule(models: list[_Arima], history: History) -> "ArimaRule":
    """The rule that forecasts the leading scores of `history` by these models."""
    d = len(models)
    lags = max(max(m.order.p + m.order.d, m.order.q, 1) for m in models)
    ar, ma = np.zeros((2, lags, d))
    drift_variance = 0.0
    for j, model in enumerate(models):
        product_ar = np.convolve(model.ar, np.poly(np.ones(model.order.d)))
        ar[: len(product_ar) - 1, j] = -product_ar[1:]
        ma[: len(model.ma) - 1, j] = model.ma[1:]
        if model.order.d and model.order.constant:
            long_run = model.variance * (model.ma.sum() / model.ar.sum()) ** 2
            drift_variance += long_run / min(len(history), _MOST_CURVES)
    intercepts = np.array([model.intercept for model in models])
    if not np.isfinite([*ar.flat, *ma.flat, *intercepts, drift_variance]).all():
        others = spelled("Drift() or Scorewise('ets')", "drift or scorewise:ets")
        raise DataError(
            f"no ARIMA model could be estimated on these {len(history)} curves. Use "
            f"{others}."
        )
    variances = [*(model.variance for model in models), history.eigenvalues[d:].sum()]
    rule = ArimaRule(
        n_components=d,
        orders=tuple(
            (m.order.p, m.order.d, m.order.q, m.order.constant) for m in models
        ),
        ar=ar,
        ma=ma,
        intercepts=intercepts,
        start=np.empty(0),
        variances=np.array(variances),
        drift_variance=float(drift_variance),
    )
    return rule._with_start(history.scores[:_MOST_CURVES, :d])


@dataclass(frozen=True, eq=False)
class ArimaRule(ExtendedRule):
    """The models in state-space form, with the differences multiplied into `ar`.

    A state is the scores, then for each of the next `lags` steps the part of its
    scores that the past has already settled.
    """

    n_components: int
    orders: tuple[tuple[int, int, int, int], ...]
    ar: Floats  # (lags, scores): the weights of past scores
    ma: Floats  # (lags, scores): the weights of past innovations
    intercepts: Floats
    start: Floats  # the state before the first curve
    variances: Floats  # of each score's innovations, then of all that is left out
    drift_variance: float  # of the estimated drifts, summed over the scores
    order: int = 1

    traits = RuleTraits(models_trend=True)

    def states(self, history: History) -> Floats:
        return self._filtered(self.start, history.scores)

    def scores(self, states: Floats) -> Floats:
        return states[..., : self.n_components]

    def step(self, past: Floats, known: Known) -> Floats:
        return self._filter(past[:, 0], self._expected(past[:, 0]))

    def observe(self, latest: Floats, curves: History) -> Floats:
        return self._filter(latest, self.scores(curves.scores))

    def refit(self, history: History) -> ExtendedRule:
        pairs = zip(history.scores.T, self.orders)
        return arima_rule([_estimate(x, _Order(*order)) for x, order in pairs], history)

    def warm_up(self) -> int:
        return max(FEWEST_CURVES, 2 * max(sum(order) for order in self.orders) + 3)

    def describe(self) -> str:
        models = [
            f"({p},{d},{q}){' with drift' if d and constant else ''}"
            for p, d, q, constant in self.orders
        ]
        return f"an ARIMA model for each score: {', '.join(models)}"

    def error_growth(self, h: int) -> Floats:
        d = self.n_components
        centred = replace(self, intercepts=np.zeros(d))
        state = centred._filter(np.zeros(len(self.start)), np.ones(d))
        responses = np.empty((h, d))
        for step in range(h):
            responses[step] = self.scores(state)
            state = centred._filter(state, centred._expected(state))
        added = np.cumsum(responses**2 @ self.variances[:d]) + self.variances[d]
        drift = self.slope_variance() * np.arange(h) ** 2
        growth: Floats = (added / added[0] if added[0] else np.ones(h)) + drift
        return growth

    def slope_variance(self) -> float:
        return self.drift_variance / (float(self.variances.sum()) or 1.0)

    def _with_start(self, scores: Floats) -> "ArimaRule":
        """This rule with the first state that leaves the least squared innovations.

        The innovations are linear in that state, so unit states show its effects.
        """
        d, lags = self.n_components, len(self.ar)
        units = np.repeat(np.eye(lags + 1), d, axis=1)
        trials = units * np.tile(scores.std(axis=0), lags + 1)
        states = np.concatenate([trials[None], self._filtered(trials, scores[:-1])])
        innovations = scores[:, None] - self._expected(states)
        start = np.zeros((lags + 1, d))
        for j, own in enumerate(innovations.transpose(2, 0, 1)):
            effects = own[:, :1] - own[:, 1:]
            start[1:, j] = minimum_norm_fit(effects, own[:, 0])
        return replace(self, start=(start * scores.std(axis=0)).ravel())

    def _expected(self, states: Floats) -> Floats:
        d = self.n_components
        expected: Floats = self.intercepts + states[..., d : 2 * d]
        return expected

    def _filter(self, states: Floats, scores: Floats) -> Floats:
        """The states after one more curve's scores."""
        innovations = scores - self._expected(states)
        blocks = states.reshape(*states.shape[:-1], -1, self.n_components)
        after = np.empty_like(blocks)
        after[..., 0, :] = scores
        after[..., 1:, :] = self.ma * innovations[..., None, :]
        after[..., 1:, :] += self.ar * scores[..., None, :]
        after[..., 1:-1, :] += blocks[..., 2:, :]
        return after.reshape(states.shape)

    def _filtered(self, state: Floats, scores: Floats) -> Floats:
        states = np.empty((len(scores), *state.shape))
        for row, latest in enumerate(self.scores(scores)):
            state = self._filter(state, latest)
            states[row] = state
        return states


def _neighbours(order: _Order, longest: int) -> Iterator[_Order]:
    for more_p, more_q in product((-1, 0, 1), repeat=2):
        p, q = order.p + more_p, order.q + more_q
        if 0 <= p <= longest and 0 <= q <= longest:
            yield order._replace(p=p, q=q)
    if order.d < 2:
        yield order._replace(constant=1 - order.constant)


def _is_well_posed(model: _Arima) -> bool:
    """Whether the roots keep clear of the unit circle, near which fits are erratic."""
    if not np.isfinite(model.aicc):
        return False
    inverse_roots = np.append(np.roots(model.ar), np.roots(model.ma))
    return bool((np.abs(inverse_roots) * _SMALLEST_ROOT < 1).all())


def _differences(score: Floats) -> int:
    """How often `score` must be differenced for the KPSS test to find it stationary."""
    kpss = time_series_models().kpss
    for d in range(_MAX_DIFFERENCES):
        series = np.diff(score, d)
        if _is_constant(series, score):
            return d
        lags = int(3 * np.sqrt(len(series)) / 13)
        with ignoring_warnings():  # of a p-value beyond its table
            statistic = kpss(series, nlags=lags)[0]
        if statistic < _KPSS_CRITICAL:
            return d
    return _MAX_DIFFERENCES


def _is_constant(series: Floats, score: Floats) -> bool:
    return bool(series.std() <= 1e-8 * score.std())


def _estimate(score: Floats, order: _Order) -> _Arima:
    """The model of this order by maximum likelihood. Its AICc is NaN if it has none."""
    series = np.diff(score[-_MOST_CURVES:], order.d)
    count, size = len(series), order.p + order.q + order.constant
    if count < size + 3 or _is_constant(series, score):
        mean = series.mean() * order.constant
        return _Arima(order, np.ones(1), np.ones(1), mean, 0.0, np.nan, 0.0)
    ar, ma, mean = _maximise_likelihood(series, order)
    errors, log_spread = _innovations(series - mean, ar, ma)
    variance = float(np.mean(errors**2))
    # This is -2 log likelihood, less the terms that all models of the series share.
    deviance = count * (np.log(variance) + 2 * log_spread)
    aicc = deviance + 2 * (size + 1) * count / (count - size - 2)
    error = variance * (count + size) / (count - size)
    return _Arima(order, ar, ma, mean * ar.sum(), variance, aicc, error)


def _maximise_likelihood(series: Floats, order: _Order) -> tuple[Floats, Floats, float]:
    """The polynomials and mean of the likeliest stationary and invertible ARMA."""
    from scipy.optimize import leastsq  # slow to import

    p, q = order.p, order.q
    centre = series.mean() if order.constant else 0.0
    scale = series.std()

    def unpack(free: Floats) -> tuple[Floats, Floats, float]:
        mean = centre + scale * free[p + q :].sum()
        return _stable_polynomial(free[:p]), _stable_polynomial(free[p : p + q]), mean

    def residuals(free: Floats) -> Floats:
        """Numbers whose sum of squares falls as the likelihood rises."""
        ar, ma, mean = unpack(free)
        try:
            errors, log_spread = _innovations((series - mean) / scale, ar, ma)
        except np.linalg.LinAlgError:  # too near a unit root: no such step
            return np.full(len(series), 1e12)
        scaled: Floats = errors * np.exp(log_spread)
        return scaled

    free = np.zeros(p + q + order.constant)
    if len(free):
        free = leastsq(residuals, free, full_output=True, ftol=1e-6, factor=1)[0]
    return unpack(free)


def _stable_polynomial(free: Floats) -> Floats:
    """The polynomial with partial correlations tanh(`free`), by Durbin and Levinson."""
    polynomial = np.append(1.0, np.zeros(len(free)))
    for lag, correlation in enumerate(_LARGEST_CORRELATION * np.tanh(free), 1):
        polynomial[: lag + 1] -= correlation * polynomial[lag::-1]
    return polynomial


def _innovations(centred: Floats, ar: Floats, ma: Floats) -> tuple[Floats, float]:
    """The one-step errors over their relative deviations, and the mean log of these.

    From the p-th value on, the series is filtered by `ar`. That leaves it a banded
    covariance matrix, whose Cholesky factor is cheap (Ansley, 1979).
    """
    from scipy.linalg import cholesky_banded, lapack  # slow to import

    p, count = len(ar) - 1, len(centred)
    filtered = np.append(centred[:p], np.convolve(centred, ar)[p:count])
    raw, mixed, moving = _covariances(ar, ma)
    band = np.repeat(moving[:, None], count, axis=1)
    for lag in range(len(band)):
        band[lag, :p] = mixed[lag]
        band[lag, : max(p - lag, 0)] = raw[lag]
    factor = cholesky_banded(band, lower=True, check_finite=False)
    errors = lapack.dtbtrs(factor, filtered[:, None], uplo="L")[0][:, 0]
    return errors, float(np.log(factor[0]).mean())


def _covariances(ar: Floats, ma: Floats) -> tuple[Floats, Floats, Floats]:
    """By lag: of y with y, of y with ar(B) y, and of ar(B) y with itself."""
    size = max(len(ar), len(ma))
    ar, ma = (np.append(x, np.zeros(size - len(x))) for x in (ar, ma))
    lags = np.arange(size)
    differences = lags[:, None] - lags
    responses = np.linalg.solve(np.tril(ar[differences]), ma)
    mixed = np.correlate(ma, responses, "full")[size - 1 :]
    equations = np.zeros((size, size))
    np.add.at(equations, (lags[:, None], np.abs(differences)), ar)
    moving = np.correlate(ma, ma, "full")[size - 1 :]
    return np.linalg.solve(equations, mixed), mixed, moving


def time_series_models() -> Any:
    """statsmodels' time series models, which are an optional dependency."""
    try:
        from statsmodels.tsa import api
    except ImportError:
        raise Error(
            "Scorewise needs statsmodels for 'ets' and 'arima'. Install "
            "functs-bridge[ets]."
        ) from None
    return api
