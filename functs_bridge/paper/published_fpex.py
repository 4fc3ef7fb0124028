"""FPEX as the scripts behind Table 7.1 compute it, which is not as the text defines it.

This only accounts for the published numbers. It is no predictor for use: its choice of
p and d draws on the test days' temperatures.
"""

import numpy as np

from ..covariates.covariate import Covariate
from ..curves import Curves
from ..predictors import VAR
from ..utils.arrays import Floats
from ..utils.choices import EngineName
from ..utils.regression import lagged
from .blocks import (
    FPE,
    TEMPERATURE_COMPONENTS,
    TEST,
    TRAINING,
    WEIGHTS,
    BlockForecasts,
    at_nodes,
    block_model,
)


def forecast_block(
    block: Curves, temperature: Curves, engine: EngineName
) -> BlockForecasts:
    """Choose p and d on the first 100 curves of `block`, and forecast the last 15."""
    order, d = _choose(block, temperature, engine)
    scores, components = _scores(block, d, engine)
    covariate, _ = _scores(temperature, TEMPERATURE_COMPONENTS, engine)
    slopes = _yule_walker(scores[:TRAINING], covariate[:TRAINING], order)
    days = np.arange(TRAINING, TRAINING + TEST)
    past = lagged(scores, order, days).reshape(TEST, order * d)
    forecast_scores = np.hstack([past, covariate[days - 1]]) @ slopes
    # The scripts do not add the training mean back.
    return BlockForecasts(order, d, forecast_scores @ components)


def _choose(block: Curves, temperature: Curves, engine: EngineName) -> tuple[int, int]:
    """p and d by fFPE, with the same day's temperature on components of 115 days."""
    fpca = block_model(VAR(0, TEMPERATURE_COMPONENTS), engine).fit(temperature)
    covariates = {"inversion": Covariate(fpca.scores, lag=0)}
    fit = block_model(FPE, engine).fit(block[:TRAINING], covariates)
    return fit.order, fit.n_components


def _scores(block: Curves, count: int, engine: EngineName) -> tuple[Floats, Floats]:
    """Scores on the training curves' components, and the components at the nodes.

    The training curves' scores are centred, and the test curves' are not.
    """
    fpca = block_model(VAR(0, count), engine).fit(block[:TRAINING])
    components = at_nodes(Curves(fpca.components.to_numpy()), engine)
    test = at_nodes(block[TRAINING:], engine) * WEIGHTS @ components.T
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
