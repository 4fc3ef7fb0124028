"""How past curves act on later ones: operators, impulse responses and coefficients.

The first two come from the rule's own forecast after a history that has been changed,
so no predictor needs code for them. All values are on the model's scale.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from ..curves import next_labels
from ..errors import DataError
from ..forecasting.estimate import Estimate
from ..forecasting.issued import Request
from ..forecasting.prediction import Recursion, Targets, require_finite
from ..predictors.history import History
from ..predictors.protocol import LinearRule, window_before
from ..utils import arguments
from ..utils.arrays import Floats, Ints, as_floats
from ..utils.quadrature import weights
from ..utils.regression import lagged, r_factor, regressors

_MOST_POINTS = 2000  # of an operator, whose table and time grow with their square


def latest_states(estimate: Estimate, history: History) -> Floats:
    """The states that the rule forecasts from after `history`, (order, width)."""
    rule, end = estimate.rule, np.array([len(history)])
    return np.concatenate(window_before(rule.states(history), rule.order, end))


def forecast_from(
    targets: Targets,
    origins: Ints,
    windows: Floats,
    covariates: Iterator[Floats],
    h: int,
) -> Iterator[Floats]:
    """Each step's forecasts, a row for each of the `latest_states` in `windows`."""
    rule, window = targets.estimate.rule, list(windows.swapaxes(0, 1))
    return islice(Recursion(targets, rule, origins, window, covariates), h)


def estimate_operator(estimate: Estimate, lag: int) -> pd.DataFrame:
    """See `Fit.operator`."""
    lag = arguments.whole(lag, "lag", 1, len(estimate.curves))
    grid, parts = estimate.curves.grid, estimate.decomposition
    if len(grid) > _MOST_POINTS:
        raise DataError(
            f"an operator takes at most {_MOST_POINTS:,} points, and the curves have "
            f"{len(grid):,}. Fit curves on a coarser grid."
        )
    size = float(estimate.readings.std()) or 1.0  # a shock that rounding cannot hide
    _require_linear(estimate, size)
    count = len(parts.harmonics)
    units = size * np.eye(count + len(grid))
    shocks = zip(units[:, :count], units[:, count:])
    responses = _respond(estimate, shocks, lag, 1)[0] / size
    by_score, by_reading = responses[:count], responses[count:]
    if by_reading.any():  # each reading's weight, over its share of the domain
        total = by_reading + parts.projection @ by_score
        kernel = total.T / (weights(grid) * np.ptp(grid))
    else:  # the paper's expansion in the components
        kernel = by_score.T @ parts.components / parts.expansion.length
    rows, columns = pd.Index(grid, name="t"), pd.Index(grid, name="s")
    return pd.DataFrame(kernel, rows, columns)


def _require_linear(estimate: Estimate, size: float) -> None:
    """Raise unless two shocks together have the sum of their own responses."""
    projection = estimate.decomposition.projection
    pair = 3 * size * np.random.default_rng(0).normal(size=(2, len(projection)))
    shocks = ((curve @ projection, curve) for curve in (*pair, pair.sum(axis=0)))
    first, second, both = _respond(estimate, shocks, 1, 1)[0]
    if np.abs(first + second - both).max() > 1e-6 * size:
        raise DataError(
            f"this fit ({estimate.rule.describe()}) is not linear in the past curves, "
            "so it has no operator. VAR and Ridge have one, and impulse_response works "
            "with any predictor.",
            code="no_operator",
        )


def respond_to_impulse(estimate: Estimate, h: int, shock: Any) -> pd.DataFrame:
    """See `Fit.impulse_response`."""
    h, grid, parts = arguments.horizon(h), estimate.curves.grid, estimate.decomposition
    Request().require_room("the response", h * len(grid))
    if np.isscalar(shock):
        estimate.history.require_components(None)
        count = len(parts.harmonics)
        number = arguments.whole(shock, "the shock's component", 1, count)
        scores, curve = np.eye(count)[number - 1], parts.components[number - 1]
    else:
        curve = np.atleast_1d(as_floats(shock, "the shock").squeeze())
        if curve.shape != grid.shape or np.isnan(curve).any():
            raise DataError(
                "the shock must be a component's number, or a curve with a value at "
                f"each of the {len(grid)} points. Put 0 where nothing is added."
            )
        scores = curve @ parts.projection
    responses = _respond(estimate, [(scores, curve)], 1, h)[:, 0]
    return pd.DataFrame(responses, pd.RangeIndex(1, h + 1, name="step"), grid)


def _respond(
    estimate: Estimate, shocks: Iterable[tuple[Floats, Floats]], lag: int, h: int
) -> Floats:
    """How each shock moves the next curves, (h, shocks, points).

    A shock is what it adds to the scores and to the readings of the curve `lag` back.
    """
    history, end = estimate.history, len(estimate.curves)
    windows = [latest_states(estimate, history)]
    for to_scores, to_readings in shocks:
        scores, readings = history.scores.copy(), history.readings.copy()
        ends = history.ends.copy()
        scores[-lag] += to_scores
        readings[-lag] += to_readings
        ends[-lag] += to_readings[-1]
        shocked = replace(history, scores=scores, readings=readings, ends=ends)
        windows.append(latest_states(estimate, shocked))
    targets = Targets(estimate, end, next_labels(estimate.curves, h))
    origins = np.full(len(windows), end)
    covariates = targets.given_covariates(origins)
    steps = forecast_from(targets, origins, np.array(windows), covariates, h)
    curves = np.array(list(steps))
    require_finite(curves, estimate)
    changes: Floats = curves[:, 1:] - curves[:, :1]
    changes[np.abs(changes) < 1e-14 * np.abs(curves[:, :1]).max()] = 0.0  # rounding
    return changes


def tabulate_coefficients(estimate: Estimate) -> pd.DataFrame:
    """See `Fit.coefficients`."""
    from scipy.special import stdtr  # slow to import

    rule, history = estimate.rule, estimate.history
    if not (rule.traits.is_stationary_var and isinstance(rule, LinearRule)):
        raise DataError(
            f"this fit ({rule.describe()}) has no coefficients with standard errors. "
            "VAR has them, and any linear predictor has an operator.",
            code="no_coefficients",
        )
    scores = rule.states(history)
    rows = np.arange(max(rule.order, history.first), len(history))
    design = regressors(lagged(scores, rule.order, rows), history.covariates[rows])
    freedom = len(design) - design.shape[1]
    variances = np.sum((scores[rows] - design @ rule.coefficients) ** 2, 0) / freedom
    scales = np.sum(np.linalg.inv(r_factor(design)) ** 2, axis=1)
    estimates = rule.coefficients.T.flatten()
    errors = np.sqrt(np.outer(variances, scales)).ravel()
    equations = [f"PC{number + 1}" for number in range(rule.n_components)]
    lags = [f"{name}.l{lag + 1}" for lag in range(rule.order) for name in equations]
    terms = [*lags, "const", *_covariate_terms(estimate)]
    return pd.DataFrame(
        {
            "estimate": estimates,
            "std_error": errors,
            "p_value": 2 * stdtr(freedom, -np.abs(estimates / errors)),
        },
        pd.MultiIndex.from_product([equations, terms], names=["equation", "term"]),
    )


def _covariate_terms(estimate: Estimate) -> Iterator[str]:
    """A name for each of the covariates' columns, such as "heat.PC1"."""
    for covariate in estimate.covariates:
        name, plain = covariate.name, covariate.plain_columns
        headers = covariate.encoder.headers or [f"PC{j + 1}" for j in range(plain)]
        is_scalar = len(covariate.encoder.headers) == 1
        yield from [name] if is_scalar else (f"{name}.{header}" for header in headers)
        yield from (f"{name}.hinge{j + 1}" for j in range(len(covariate.mean) - plain))
