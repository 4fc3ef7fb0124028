"""Steps 2 and 3 of Algorithm 1, from many origins at once.

An origin is the number of curves seen, so the first curve forecast from origin k is
row k. All values here are on the model's scale.
"""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from .. import transforms
from ..arrays import Floats, Ints
from ..errors import DataError
from ..estimate import Estimate
from ..history import Known
from ..predictors import Rule
from ..quadrature import interpolate
from ..recursion import recurse
from ..regression import lagged

MOST_ERRORS = 1000


def predict(
    estimate: Estimate,
    origins: Ints,
    h: int,
    index: pd.Index,
    *,
    blind: bool = True,
    runs: Iterable[tuple[Rule, Ints]] | None = None,
    points: Floats | None = None,
) -> Floats:
    """Forecasts (h, origins, points), with NaN for origins that are in no run.

    `index` labels the history and any curves after it; a forecast past its end means
    nothing. `runs` give other rules than the fitted one to runs of the origins, which
    must be consecutive. Unless `blind`, lagged covariates' future values are read.
    """
    rows = np.minimum(origins + np.arange(h)[:, None], len(index) - 1)
    days = estimate.preparation.weekdays(index)
    covariates = np.concatenate(
        [np.empty((h, len(origins), 0))]
        + [c.ahead(c.completed(index), origins, h, blind) for c in estimate.covariates],
        axis=2,
    )
    grid = estimate.curves.grid
    result = np.full((h, len(origins), len(grid if points is None else points)), np.nan)
    for rule, run in [(estimate.rule, origins)] if runs is None else runs:
        part = slice(run[0] - origins[0], run[-1] - origins[0] + 1)
        steps = (
            Known(covariates[j, part], None if days is None else days[rows[j, part]])
            for j in range(h)
        )
        past = lagged(rule.states(estimate.history), rule.order, run)
        states = recurse(rule.step, past, steps)
        with np.errstate(over="ignore", invalid="ignore"):
            if not estimate.on_readings:
                states = estimate.decomposition.rebuild(rule.scores(states), points)
            elif points is not None:
                states = interpolate(states, grid, points)
        result[:, part] = states
    if estimate.preparation.season is not None:
        start = int(origins[0])
        seasonal = estimate.preparation.seasonal(index[start:], start)[rows - start]
        result += seasonal if points is None else interpolate(seasonal, grid, points)
    return result


def first_origin(estimate: Estimate, count: int) -> int:
    """Algorithm 4's L, for a history of `count` curves."""
    return max(count // 3, estimate.rule.warm_up() + estimate.history.first, 1)


def past_errors(estimate: Estimate, h: int) -> Floats:
    """Algorithm 4's residuals, (h, origins, points), for the latest origins.

    Each forecast uses coefficients from the curves before its origin, and is compared
    with the observed readings. Where there is none to compare, the error is NaN.
    """
    curves, count = estimate.curves, len(estimate.curves)
    first = max(first_origin(estimate, count), count - MOST_ERRORS - h + 1)
    origins = np.arange(first, count)
    if not len(origins):
        return np.empty((h, 0, len(curves.grid)))
    runs = estimate.rule._replay(estimate.history, origins, estimate.refits)
    errors = predict(estimate, origins, h, curves.index, runs=runs)
    observed = transforms.forward(curves.values[first:], estimate.preparation.transform)
    for step, table in enumerate(errors):
        known = max(len(origins) - step, 0)
        np.subtract(observed[step:], table[:known], out=table[:known])
        table[known:] = np.nan
    return errors


def require_finite(values: Floats, estimate: Estimate) -> None:
    """Raise rather than hand out a forecast with NaN or infinity in it."""
    if not np.isfinite(values).all():
        raise DataError(
            f"the forecast is not finite: the fitted rule ({estimate.rule.describe()}) "
            "explodes. Lower the horizon, or choose a smaller model."
        )
