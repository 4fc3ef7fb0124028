"""The rows of Table 7.1, computed in three ways.

Each row is a block of days: 100 to fit on, and the next 15 to forecast. Its columns
are the order p, the dimension d, and the mean and median errors of FPE (a), BKR (b) and
FPEX (c).

- `row_as_defined` uses the package's predictors, which follow the paper's text.
- `rows_in_plain_r` does the same in reference.R, which shares no code with them.
- `row_as_published` follows the scripts behind the published table, which depart from
  the text. They draw on the test days, so they only serve to explain those numbers.
"""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..basis import Basis, BSpline
from ..basis.expansion import Expansion
from ..covariates.covariate import Covariate
from ..curves import Curves
from ..evaluation.validation import ReferenceInput, run_reference
from ..model import Model
from ..predictors import BKR, VAR, Predictor
from ..preprocessing.decomposition import enough_components
from ..utils.arrays import Floats
from ..utils.choices import EngineName
from ..utils.regression import lagged, least_squares, principal_axes

# Section 7's design.
_TRAINING, _TEST = 100, 15
_BASIS = BSpline(10)
_FPE = VAR(max_order=5, max_components=10)
_TEMPERATURE_COMPONENTS = 2

# The scripts' BKR holds curves as coefficients of 21 orthonormal Fourier functions, so
# their inner products are dot products.
_FOURIER = Expansion("fourier", 21, np.array([0.0, 1.0]), length=1.0)
_FREQUENCIES = (np.arange(_FOURIER.size) + 1) // 2
# The default of fda::Data2fd: 3e-8 times the squared harmonic acceleration. It looks
# negligible, but without it the first block gets order 2, not the published 1.
_PENALTY = np.diag(3e-8 * (2 * np.pi) ** 6 * (_FREQUENCIES**3 - _FREQUENCIES) ** 2)
_FEWEST_COMPONENTS = 2  # as in the scripts
_MOSTLY_LAST_LAG = 0.9  # the threshold in Kokoszka and Reimherr's test


def _gauss_legendre(spans: int, count: int) -> tuple[Floats, Floats]:
    """Nodes and weights on [0, 1], with `count` in each of `spans` equal pieces."""
    polynomial: Any = np.polynomial  # which has no types in older NumPy
    nodes, weights = polynomial.legendre.leggauss(count)
    in_spans = np.add.outer(np.arange(spans), (nodes + 1) / 2).ravel()
    return in_spans / spans, np.tile(weights / 2, spans) / spans


# Errors are integrated over these nodes. With 20 between each pair of knots, the
# integral of a product of splines or of waves is exact but for rounding.
_NODES, _WEIGHTS = _gauss_legendre(_BASIS.n_basis - _BASIS.order + 1, 20)


class _Forecasts(NamedTuple):
    """A method's choice of p and d, and its 15 forecasts at the nodes."""

    order: int
    n_components: int
    curves: Floats


def row_as_defined(
    pm10: Curves, temperature: Curves | None, start: int, engine: EngineName
) -> dict[str, float]:
    """The row of the block after day `start`, by the package's own predictors.

    `pm10` holds the square roots less their weekday means, and `temperature` the
    temperature difference on the same days. Without that, there are no columns c.
    """
    block = _block(pm10, start)
    fpe, bkr = paper_model(_FPE, engine), paper_model(BKR(), engine)
    forecasts = {"a": _forecast_daily(fpe, block)}
    forecasts["b"] = _forecast_daily(bkr, block, reestimate=False)
    if temperature is not None:
        inversion = Covariate(temperature, n_components=_TEMPERATURE_COMPONENTS)
        forecasts["c"] = _forecast_daily(fpe, block, {"inversion": inversion})
    return _row(forecasts, block, engine)


def row_as_published(
    pm10: Curves, temperature: Curves | None, start: int, engine: EngineName
) -> dict[str, float]:
    """The same row's columns b and c, by the steps of the paper's scripts."""
    block = _block(pm10, start)
    forecasts = {"b": _published_bkr(block, engine)}
    if temperature is not None:
        forecasts["c"] = _published_fpex(block, _block(temperature, start), engine)
    return _row(forecasts, block, engine)


def rows_in_plain_r(
    pm10: Curves, temperature: Curves | None, starts: Iterable[int]
) -> dict[tuple[int, str], float]:
    """The columns b and c from one run of reference.R, by block and column."""
    basis = {"n_basis": _BASIS.n_basis}
    design = basis | {"test": _TEST, "horizon": 1}
    bkr = {"predictor": "bkr", "reestimate": "no"} | design
    search = {"max_order": _FPE.max_order, "max_components": _FPE.max_components}
    fpex = {"predictor": "var", "search": "lm"} | search | design
    lag_1 = basis | {"n_components": _TEMPERATURE_COMPONENTS, "lag": 1}
    inputs = {}
    for start in starts:
        days = _block(pm10, start).to_frame()
        inputs[start, "b"] = ReferenceInput(days, bkr)
        if temperature is not None:
            inversion = ReferenceInput(_block(temperature, start).to_frame(), lag_1)
            inputs[start, "c"] = ReferenceInput(days, fpex, [inversion])
    found = {}
    for (start, letter), stages in zip(inputs, run_reference(list(inputs.values()))):
        for name, value in _quantities(stages["choice"][0], stages["errors"]).items():
            found[start, f"{name}_{letter}"] = float(value)
    return found


def paper_model(
    predictor: Predictor, engine: EngineName, basis: Basis = _BASIS
) -> Model:
    """A model with no season, bounds or screening, by default on Section 7's basis."""
    return Model(
        predictor, basis=basis, season=None, bounds=None, outliers="keep", engine=engine
    )


def _block(curves: Curves, start: int) -> Curves:
    """The training and test curves of the block that starts after day `start`."""
    return curves[start : start + _TRAINING + _TEST]


def _at_nodes(curves: Curves, engine: EngineName) -> Floats:
    """The smoothed curves, read at the nodes of integration."""
    return curves.smooth(_BASIS, _NODES, engine=engine).values


def _row(
    forecasts: Mapping[str, _Forecasts], block: Curves, engine: EngineName
) -> dict[str, float]:
    """A block's values by column, in the paper's order."""
    observed = _at_nodes(block[_TRAINING:], engine)
    by_method = {
        letter: _quantities((order, d), (curves - observed) ** 2 @ _WEIGHTS)
        for letter, (order, d, curves) in forecasts.items()
    }
    return {
        f"{quantity}_{letter}": by_method[letter][quantity]
        for quantity in by_method["b"]
        for letter in by_method
    }


def _quantities(choice: Iterable[float], errors: Floats) -> dict[str, float]:
    """A method's four entries, from its p and d and its integrated squared errors."""
    order, d = choice
    mean, median = float(np.mean(errors)), float(np.median(errors))
    return {"p": order, "d": d, "MSE": mean, "MED": median}


def _forecast_daily(
    model: Model,
    block: Curves,
    covariates: Mapping[str, Covariate] | None = None,
    reestimate: bool = True,
) -> _Forecasts:
    """Fit on the training days, then forecast each test day from the days before."""
    fit = model.fit(block[:_TRAINING], covariates)
    forecasts = []
    for day in range(_TRAINING, len(block)):
        forecasts.append(fit.forecast(grid=_NODES).mean.to_numpy())
        fit = fit.update(block[day : day + 1], reestimate=reestimate)
    return _Forecasts(fit.order, fit.n_components, np.vstack(forecasts))


def _published_bkr(block: Curves, engine: EngineName) -> _Forecasts:
    """BKR as the scripts compute it. Each forecast draws on later test curves."""
    readings, settings = block.smooth(_BASIS, engine=engine).values, BKR()
    training = _fourier_coefficients(readings[:_TRAINING])
    centred = training - training.mean(axis=0)
    eigenvalues, components = principal_axes(centred, _FOURIER.size)
    d = max(enough_components(eigenvalues, settings.variance), _FEWEST_COMPONENTS)
    components = components[:, :d]

    order, forecast_scores = 0, np.zeros((_TEST, d))
    for level in settings.levels:
        regression = _Regression(readings, centred @ components, order + 1)
        if regression.p_value() >= level:
            break
        order, forecast_scores = regression.order, regression.test_scores
    # The scripts do not add the training mean back.
    forecasts = forecast_scores @ components.T @ _FOURIER.at(_NODES).T
    return _Forecasts(order, d, forecasts)


class _Regression:
    """The training curves' d scores on the pd leading scores of their p predecessors.

    The predecessors are laid end to end, and smoothed again as one curve.
    """

    def __init__(self, readings: Floats, scores: Floats, order: int) -> None:
        self.order = order
        past = lagged(readings, order, np.arange(order, len(readings)))
        regressors = _fourier_coefficients(past.reshape(len(past), -1))
        training, test = regressors[:-_TEST], regressors[-_TEST:]
        centred = training - training.mean(axis=0)
        eigenvalues, self.components = principal_axes(centred, order * scores.shape[1])
        # The scripts divide by 100 at any order.
        self.eigenvalues = eigenvalues * (len(training) / _TRAINING)
        design = centred @ self.components
        targets = scores[order:] - scores[order:].mean(axis=0)
        self.slopes = least_squares(design, targets)
        self.residuals = targets - design @ self.slopes
        # The scripts centre the test regressors by their own mean.
        self.test_scores = (test - test.mean(axis=0)) @ self.components @ self.slopes

    def p_value(self) -> float:
        """Kokoszka and Reimherr's test that the last lag has no effect."""
        from scipy.special import chdtrc  # slow to import

        # The combinations of components that lie mostly in the last 1/p of [0, 1].
        values = _FOURIER.at(1 - _NODES / self.order) @ self.components
        shares, directions = np.linalg.eigh(values.T * _WEIGHTS @ values / self.order)
        last_lag = directions[:, shares > _MOSTLY_LAST_LAG]
        if not last_lag.size:
            return 1.0
        rows = len(self.residuals)
        noise = self.residuals.T @ self.residuals / (rows - len(self.slopes) - 1)
        effect = last_lag.T @ self.slopes
        spread = last_lag.T / self.eigenvalues @ last_lag
        wald = np.linalg.solve(spread, effect) @ np.linalg.solve(noise, effect.T)
        return float(chdtrc(effect.size, rows * np.trace(wald)))


def _fourier_coefficients(readings: Floats) -> Floats:
    """Each row's penalised fit, with its readings spread evenly over [0, 1]."""
    design = _FOURIER.at(np.linspace(0, 1, readings.shape[1]))
    return np.linalg.solve(design.T @ design + _PENALTY, design.T @ readings.T).T


def _published_fpex(
    block: Curves, temperature: Curves, engine: EngineName
) -> _Forecasts:
    """FPEX as the scripts compute it.

    They choose p and d with the same day's temperature, on components of all 115 days.
    They then forecast with the previous day's.
    """
    all_days = paper_model(VAR(0, _TEMPERATURE_COMPONENTS), engine).fit(temperature)
    same_day = {"inversion": Covariate(all_days.scores, lag=0)}
    chosen = paper_model(_FPE, engine).fit(block[:_TRAINING], same_day)
    order, d = chosen.order, chosen.n_components
    scores, components = _scores(block, d, engine)
    covariate, _ = _scores(temperature, _TEMPERATURE_COMPONENTS, engine)
    slopes = _yule_walker(scores[:_TRAINING], covariate[:_TRAINING], order)
    days = np.arange(_TRAINING, _TRAINING + _TEST)
    past = lagged(scores, order, days).reshape(_TEST, order * d)
    forecast_scores = np.hstack([past, covariate[days - 1]]) @ slopes
    # The scripts do not add the training mean back.
    return _Forecasts(order, d, forecast_scores @ components)


def _scores(block: Curves, count: int, engine: EngineName) -> tuple[Floats, Floats]:
    """Scores on the training curves' components, and the components at the nodes.

    The training curves' scores are centred, and the test curves' are not.
    """
    fpca = paper_model(VAR(0, count), engine).fit(block[:_TRAINING])
    components = _at_nodes(Curves(fpca.components.to_numpy()), engine)
    test = _at_nodes(block[_TRAINING:], engine) * _WEIGHTS @ components.T
    return np.vstack([fpca.scores.to_numpy(), test]), components


def _yule_walker(scores: Floats, covariate: Floats, order: int) -> Floats:
    """The slopes on `order` lags and the previous covariate, (regressors, scores).

    Section 4 has the covariances of scores and covariate at lags 0, -1, ... in the last
    block column, and their transposes in the last block row. The scripts take both at
    lags 0, 1, ..., so their matrix is not symmetric.
    """
    own = [_covariance(scores, scores, lag) for lag in range(order + 1)]
    lags = range(order)
    rows = [
        [own[j - i] if j >= i else own[i - j].T for j in lags]
        + [_covariance(scores, covariate, i)]
        for i in lags
    ]
    rows.append(
        [_covariance(covariate, scores, j) for j in lags]
        + [_covariance(covariate, covariate, 0)]
    )
    right_side = np.hstack([*own[1:], _covariance(scores, covariate, 1)])
    return np.linalg.solve(np.block(rows).T, right_side.T)


def _covariance(later: Floats, earlier: Floats, lag: int) -> Floats:
    """The sum of later[k + lag] earlier[k]', over the series' length."""
    return later[lag:].T @ earlier[: len(earlier) - lag] / len(earlier)
