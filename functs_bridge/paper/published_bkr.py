"""BKR as the scripts behind Table 7.1 compute it, which is not as the text defines it.

This only accounts for the published numbers. It is no predictor for use: each forecast
draws on later test curves. Curves are held as coefficients of 21 orthonormal Fourier
functions, so their inner products are dot products.
"""

from dataclasses import dataclass

import numpy as np

from ..basis.expansion import Expansion
from ..curves import Curves
from ..predictors import BKR
from ..preprocessing.decomposition import enough_components
from ..utils.arrays import Floats
from ..utils.choices import EngineName
from ..utils.regression import lagged, least_squares, principal_axes
from .blocks import BASIS, NODES, TEST, TRAINING, WEIGHTS, BlockForecasts

_FOURIER = Expansion("fourier", 21, np.array([0.0, 1.0]), length=1.0)
_FREQUENCIES = (np.arange(_FOURIER.size) + 1) // 2
# The default of fda::Data2fd: 3e-8 times the squared harmonic acceleration. It looks
# negligible, but without it the first block gets order 2, not the published 1.
_PENALTY = np.diag(3e-8 * (2 * np.pi) ** 6 * (_FREQUENCIES**3 - _FREQUENCIES) ** 2)
_FEWEST_COMPONENTS = 2
_MOSTLY_LAST_LAG = 0.9


def forecast_block(block: Curves, engine: EngineName) -> BlockForecasts:
    """Choose p and d on the first 100 curves of `block`, and forecast the last 15."""
    readings, settings = block.smooth(BASIS, engine=engine).values, BKR()
    training = _fourier_coefficients(readings[:TRAINING])
    centred = training - training.mean(axis=0)
    eigenvalues, components = principal_axes(centred, _FOURIER.size)
    d = max(enough_components(eigenvalues, settings.variance), _FEWEST_COMPONENTS)
    components = components[:, :d]

    order, forecast_scores = 0, np.zeros((TEST, d))
    for level in settings.levels:
        regression = _regress(readings, centred @ components, order + 1)
        if regression.p_value() >= level:
            break
        order, forecast_scores = regression.order, regression.forecast()
    # The scripts do not add the training mean back.
    forecasts = forecast_scores @ components.T @ _FOURIER.at(NODES).T
    return BlockForecasts(order, d, forecasts)


@dataclass(frozen=True)
class _Regression:
    """A curve's d scores on the pd leading scores of its p predecessors."""

    order: int
    eigenvalues: Floats  # of the predecessors, (pd,)
    components: Floats  # of the predecessors, (21, pd)
    slopes: Floats  # (pd, d)
    residuals: Floats  # (100 - p, d)
    test_regressors: Floats  # (15, 21)

    def forecast(self) -> Floats:
        """The test curves' scores, from regressors centred by their own mean."""
        centred = self.test_regressors - self.test_regressors.mean(axis=0)
        scores: Floats = centred @ self.components @ self.slopes
        return scores

    def p_value(self) -> float:
        """Kokoszka and Reimherr's test that the last lag has no effect."""
        from scipy.special import chdtrc  # slow to import

        last_lag = self._last_lag_directions()
        if not last_lag.size:
            return 1.0
        rows = len(self.residuals)
        noise = self.residuals.T @ self.residuals / (rows - len(self.slopes) - 1)
        effect = last_lag.T @ self.slopes
        spread = last_lag.T / self.eigenvalues @ last_lag
        wald = np.linalg.solve(spread, effect) @ np.linalg.solve(noise, effect.T)
        return float(chdtrc(effect.size, rows * np.trace(wald)))

    def _last_lag_directions(self) -> Floats:
        """The combinations of components that lie mostly in the last 1/p of [0, 1]."""
        values = _FOURIER.at(1 - NODES / self.order) @ self.components
        products = values.T * WEIGHTS @ values / self.order
        shares, directions = np.linalg.eigh(products)
        mostly_last: Floats = directions[:, shares > _MOSTLY_LAST_LAG]
        return mostly_last


def _regress(readings: Floats, scores: Floats, order: int) -> _Regression:
    """Regress the training `scores` on the previous curves, laid end to end."""
    past = lagged(readings, order, np.arange(order, len(readings)))
    regressors = _fourier_coefficients(past.reshape(len(past), -1))
    training, test = regressors[:-TEST], regressors[-TEST:]
    centred = training - training.mean(axis=0)
    eigenvalues, components = principal_axes(centred, order * scores.shape[1])
    eigenvalues *= len(training) / TRAINING  # the scripts divide by 100 at any order
    design = centred @ components
    targets = scores[order:] - scores[order:].mean(axis=0)
    slopes = least_squares(design, targets)
    residuals = targets - design @ slopes
    return _Regression(order, eigenvalues, components, slopes, residuals, test)


def _fourier_coefficients(readings: Floats) -> Floats:
    """Each row's penalised fit, with its readings spread evenly over [0, 1]."""
    design = _FOURIER.at(np.linspace(0, 1, readings.shape[1]))
    return np.linalg.solve(design.T @ design + _PENALTY, design.T @ readings.T).T
