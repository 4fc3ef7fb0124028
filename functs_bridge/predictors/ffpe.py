"""fFPE, the functional final prediction error, and the choice of p and d by it.

fFPE estimates the squared error of the next forecast by a VAR of order p on d scores.
The docstring of `VAR` gives the formula, and the two guards on the search.
"""

import numpy as np

from ..errors import DataError, spelled
from ..utils.arrays import Bools, Floats
from ..utils.regression import independent, r_factor, var_rows
from ..utils.text import counted
from .history import History

# How far the search goes by default. A judgement: seven lags reach a week of daily
# curves, and ten components hold nearly all the variance of smooth curves.
MAX_ORDER, MAX_COMPONENTS = 7, 10
# The search skips a model with fewer rows than this for each coefficient. A judgement:
# on a short history, fFPE would otherwise pick nearly as many coefficients as rows.
_ROWS_PER_COEFFICIENT = 3
# It also skips components with a smaller share of the variance. A judgement: regressing
# on them makes forecasts of very smooth curves explode.
_SMALLEST_SHARE = 1e-4


class CollinearError(DataError):
    """The regressors of an autoregression of this `order` are linearly dependent."""

    def __init__(self, message: str, order: int = 0) -> None:
        super().__init__(message)
        self.order = order


def select(
    history: History,
    order: int | None,
    components: int | None,
    max_order: int = MAX_ORDER,
    max_components: int = MAX_COMPONENTS,
) -> tuple[int, int, Floats]:
    """Choose whichever of `order` (p) and `components` (d) is None, by the least fFPE.

    Returns p, d and the table of fFPE, with a row for each p from 0 and a column for
    each d from 1. A pair that was not searched has NaN.
    """
    history.require_components(components)
    least = (order or 0, components or 1)
    _require_rows(*least, history, chosen=order is None and components is None)
    highest = min(max_order, len(history)) if order is None else order
    widest = components or min(max_components, history.scores.shape[1])
    p = np.arange(highest + 1)[:, None]
    d = np.arange(1, widest + 1)
    rows = len(history) - np.maximum(p, history.first)
    size = p * d + history.covariates.shape[1]
    searched = _ROWS_PER_COEFFICIENT * (size + 1) <= rows
    if components is None:
        searched &= d <= usable_components(history)
    else:
        searched &= d == components
    if order is not None:
        searched &= p == order
    # The guards only bind the search: the least that was asked for is always fitted.
    searched[least[0], least[1] - 1] = True
    table = _ffpe(history, searched)
    if np.isnan(table).all():
        raise collinear(*least, history)
    # Where several models fit exactly, rounding must not choose among them.
    ties = table <= np.nanmin(table) + 1e-12 * history.eigenvalues.sum()
    best = np.argwhere(ties)[0]
    return int(best[0]), int(best[1]) + 1, table


def usable_components(history: History) -> int:
    """How many components are large enough to be searched."""
    large = history.eigenvalues >= _SMALLEST_SHARE * history.eigenvalues.sum()
    return min(int(large.sum()), history.scores.shape[1])


def _ffpe(history: History, searched: Bools) -> Floats:
    """fFPE(p, d) = (m + k) / (m - k) * RSS / (m - 1) + the eigenvalues after the d-th.

    With the lags ordered by component, the regressors for d are the first of those
    for d + 1, so one QR factorisation gives a whole row of the table. The rows that
    all orders share are reduced to their R factor once, beforehand.
    """
    count, first = len(history), history.first
    orders = np.flatnonzero(searched.any(axis=1))
    widths = [int(np.flatnonzero(searched[p])[-1]) + 1 for p in orders]
    top, scores = int(orders[-1]), history.scores[:, : max(widths)]
    fixed = 1 + history.covariates.shape[1]
    # Zeros stand for the lags before the first curve, which only higher orders lack.
    padded = np.vstack([np.zeros((top, scores.shape[1])), scores])
    exogenous = np.vstack([np.zeros((top, fixed - 1)), history.covariates])
    shared = max(top, first)
    early = [var_rows(padded[: top + shared], top, exogenous, top)] if shared else []
    common = r_factor(var_rows(scores, top, history.covariates, shared))
    every = np.vstack([*early, common])
    place = np.arange(top * scores.shape[1]).reshape(top, scores.shape[1])
    tails = np.append(np.cumsum(history.eigenvalues[::-1])[::-1], 0.0)
    table = np.full(searched.shape, np.nan)
    for p, width in zip(orders, widths):
        start, d = max(p, first), np.arange(1, width + 1)
        rest, lags = place.size + np.arange(fixed + width), place[:p, :width].T.ravel()
        columns = np.concatenate([rest[:fixed], lags, rest[fixed:]])
        upper = r_factor(every[start:, columns])
        left = np.cumsum(upper[::-1, -width:] ** 2, axis=0)[::-1]
        size = fixed + p * d
        rss = np.cumsum(left[size], axis=1).diagonal()
        m, k = count - start, size - 1
        full_rank = np.logical_and.accumulate(independent(upper, factored=True))[k]
        value = (m + k) / (m - k) * rss / (m - 1) + tails[d]
        table[p, :width] = np.where(full_rank & searched[p, :width], value, np.nan)
    return table


def _describe(order: int, components: int, history: History) -> str:
    columns = history.covariates.shape[1]
    extra = f" with {columns} covariate columns" if columns else ""
    return f"a VAR({order}) on {counted(components, 'component')}{extra}"


def _advise_smaller() -> str:
    options = spelled("order or n_components", "--order or --n-components")
    return f"Lower {options}, or leave them out and fFPE will choose."


def _require_rows(order: int, components: int, history: History, chosen: bool) -> None:
    """Raise unless this VAR leaves a degree of freedom.

    `chosen` says that the user left the size to fFPE, so cannot be told to lower it.
    """
    size = order * components + history.covariates.shape[1]
    needed = max(order, history.first) + size + 2
    if len(history) < needed:
        cure = "Give a longer history, or fewer covariates or lags."
        raise DataError(
            f"{_describe(order, components, history)} needs at least {needed} curves, "
            f"got {len(history)}. {cure if chosen else _advise_smaller()}"
        )


def collinear(order: int, components: int, history: History) -> CollinearError:
    """The error for a VAR whose regressors are linearly dependent."""
    names = ", ".join(map(repr, dict.fromkeys(history.covariate_names)))
    cause = f", or a covariate ({names}) repeats their past" if names else ""
    return CollinearError(
        f"the regressors of {_describe(order, components, history)} are collinear: the "
        f"curves follow an exact recursion{cause}. {_advise_smaller()}",
        order,
    )
