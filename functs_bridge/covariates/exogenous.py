"""Fitted covariates: aligned with the curves, lagged, and forecast where unknown."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .. import labels
from ..arrays import Floats, Ints
from ..basis import Basis
from ..curves import Curves
from ..engines import Engine
from ..errors import DataError
from ..history import Known
from ..recursion import recurse
from ..regression import (
    RidgePath,
    independent,
    lagged,
    least_squares,
    regressors,
    triangle,
)
from .covariate import Covariate, as_table, has_labels, named, positions, relabel
from .encoding import Encoder, learn

_PENALTIES = np.geomspace(1e-6, 1e2, 9)  # per row, on standardised lags


@dataclass(frozen=True, eq=False)
class Exogenous:
    """One covariate's columns by label, and the autoregression that continues them."""

    name: str
    lag: int
    encoder: Encoder
    index: pd.Index
    columns: Floats  # (labels, width), NaN where not known
    mean: Floats
    coefficients: Floats  # of the centred columns on their own lags and a constant

    def aligned(self, index: pd.Index) -> Floats:
        """The columns at these labels, NaN where not known."""
        return _at(self.index, self.columns, index)

    def completed(self, index: pd.Index) -> Floats:
        """The columns at these labels, with unknown values forecast in turn."""
        values, order = self.aligned(index), self._order
        gaps = np.isnan(values)
        padded = np.pad(values - self.mean, [(order, 0), (0, 0)])
        for row in np.flatnonzero(gaps.any(axis=1)):
            guess = self._step(lagged(padded, order, np.array([row + order])))[0]
            padded[row + order, gaps[row]] = guess[gaps[row]]
        return np.where(gaps, padded[order:] + self.mean, values)

    def ahead(self, values: Floats, origins: Ints, h: int, blind: bool) -> Floats:
        """The regressors of the `h` curves after each origin, (h, origins, width).

        `values` are the completed columns. With `blind`, a lagged covariate's values
        from the origin on are forecast, not read.
        """
        rows = origins + np.arange(h)[:, None] - self.lag
        result: Floats = values[np.minimum(rows, len(values) - 1)]
        if blind and 0 < self.lag < h:
            padded = np.pad(values - self.mean, [(self._order, 0), (0, 0)])
            past = lagged(padded, self._order, origins + self._order)
            steps = [Known(np.empty(0))] * (h - self.lag)
            result[self.lag :] = self.mean + recurse(self._step, past, steps)
        return result

    def require(self, index: pd.Index, *, values: bool = False) -> None:
        """Raise unless these labels are there, and with `values` their values too."""
        absent = positions(self.index, index) < 0
        if values:
            absent = np.isnan(self.aligned(index)).any(axis=1)
        if absent.any():
            raise DataError(
                f"covariate {self.name!r} (lag {self.lag}) has no value for "
                f"{labels.show_some(index[absent])}. Add its rows for those"
                + ("." if self.lag else ", or use lag 1, which needs no future values.")
            )

    @property
    def _order(self) -> int:
        return (len(self.coefficients) - 1) // len(self.mean)

    def _step(self, past: Floats, known: Known | None = None) -> Floats:
        return regressors(past) @ self.coefficients


def fit_covariates(
    covariates: dict[str, Covariate],
    curves: Curves,
    basis: Basis | None,
    variance: float,
    engine: Engine,
) -> tuple[Exogenous, ...]:
    """Encode each covariate, learning only from its rows at the curves' labels."""
    fitted = []
    for name, covariate in covariates.items():
        index, lag = covariate.data.index, covariate.lag
        if lag > len(curves) - 3:
            raise DataError(
                f"covariate {name!r} at lag {lag} needs at least {lag + 3} curves, got "
                f"{len(curves)}. Lower the lag."
            )
        rows = positions(index, curves.index)
        absent = curves.index[np.flatnonzero(rows[: len(curves) - lag] < 0)]
        if len(absent):
            raise DataError(
                f"covariate {name!r} is not aligned with the curves: it has no row for "
                f"{labels.show_some(absent)}. Its labels run from "
                f"{labels.show(index[0])} to {labels.show(index[-1])}. Give it the "
                "curves' index, with NaN where a value is missing."
            )
        if labels.is_dated(index) and np.ptp(rows[rows >= 0]) >= 2 * len(curves):
            raise DataError(
                f"covariate {name!r} has several rows for each curve. Cut it into "
                "curves with Curves.from_series, or resample it to the curves' index."
            )
        encoder, columns = learn(
            name, covariate, rows[rows >= 0], basis, variance, engine
        )
        own = _autoregression(_at(index, columns, curves.index))
        fitted.append(Exogenous(name, lag, encoder, index, columns, *own))
    if fitted:
        _check_independent(fitted, curves.index)
    return tuple(fitted)


def lag_columns(covariates: tuple[Exogenous, ...], index: pd.Index) -> Floats:
    """All columns, shifted so that row t holds the regressors of curve t."""
    first = max((covariate.lag for covariate in covariates), default=0)
    blocks = [np.empty((len(index) - first, 0))] + [
        covariate.completed(index)[first - covariate.lag : len(index) - covariate.lag]
        for covariate in covariates
    ]
    columns = np.hstack(blocks)
    return np.vstack([np.zeros((first, columns.shape[1])), columns])


def units(covariates: tuple[Exogenous, ...]) -> Ints:
    """A number for each column, shared by those made from one variable or curve."""
    numbers: list[int] = []
    for covariate in covariates:
        encoder, start = covariate.encoder, len(numbers)
        for term in encoder.terms:
            sources = term.projection.argmax(axis=0) * (encoder.grid is None)
            numbers.extend(start + sources)
    return np.array(numbers, dtype=np.intp)


def extend(
    covariates: tuple[Exogenous, ...],
    given: Any,
    curves: Curves,
    old: int,
    unlabelled: bool,
) -> tuple[Exogenous, ...]:
    """`covariates` with the rows `given`. Values for the first `old` curves stay.

    An array, or with `unlabelled` any data that is numbered from 0, starts at the
    first curve if it is long enough to cover them all, and after the old ones if not.
    """
    given = named(given)
    names = [covariate.name for covariate in covariates]
    for name in given.keys() - set(names):
        raise DataError(
            f"the fit has no covariate {name!r}; it has {names or 'none'}."
            " Fit it again to add one."
        )
    result = []
    for covariate in covariates:
        if covariate.name in given:
            data = given[covariate.name]
            data = data.data if isinstance(data, Covariate) else data
            table = as_table(covariate.name, data)
            fresh = len(table) < len(curves) - covariate.lag
            numbered = unlabelled and fresh and labels.is_default(table.index)
            if numbered or not has_labels(data):
                table = relabel(table, curves, old if fresh else 0)
            covariate = _merge(covariate, table, curves.index[:old])
        result.append(covariate)
    return tuple(result)


def _merge(old: Exogenous, data: pd.DataFrame | Curves, settled: pd.Index) -> Exogenous:
    if labels.is_dated(data.index) != labels.is_dated(old.index):
        raise DataError(
            f"covariate {old.name!r} is labelled like {labels.show(data.index[0])}, "
            f"but was fitted with labels like {labels.show(old.index[0])}. Use those."
        )
    index = old.index.append(data.index[positions(old.index, data.index) < 0])
    before = old.aligned(index)
    after = _at(data.index, old.encoder.encode(old.name, data), index)
    stays = (positions(settled, index) >= 0)[:, None] & ~np.isnan(before)
    columns = np.where(stays | np.isnan(after), before, after)
    return replace(old, index=index, columns=columns)


def _at(index: pd.Index, columns: Floats, wanted: pd.Index) -> Floats:
    rows = positions(index, wanted)
    return np.where(rows[:, None] >= 0, columns[rows], np.nan)


def _autoregression(values: Floats) -> tuple[Floats, Floats]:
    """The mean and a ridge VAR, which exists however many columns there are."""
    mean, width = np.nanmean(values, axis=0), values.shape[1]
    centred = np.nan_to_num(values - mean)
    scale = np.where(centred.std(axis=0) > 0, centred.std(axis=0), 1.0)
    targets, best = centred / scale, (np.inf, np.empty(0))
    orders = [p for p in (1, 2, 7) if p == 1 or 4 * p * width <= len(values)]
    rows = np.arange(orders[-1], len(values))[-1000:]
    for order in orders:
        path = RidgePath(lagged(targets, order, rows).reshape(len(rows), -1))
        penalties = _PENALTIES * len(rows)
        trials = path.leave_one_out(targets[rows], penalties)
        errors = [float(np.vdot(trial, trial)) for trial in trials]
        if min(errors) < best[0]:
            chosen = np.eye(len(errors))[:, [np.argmin(errors)]]
            solved = path.solve(targets[rows], penalties, chosen) * scale
            solved[:-1] /= np.tile(scale, order)[:, None]
            best = min(errors), solved
    return mean, best[1]


def _check_independent(covariates: list[Exogenous], index: pd.Index) -> None:
    first = max(covariate.lag for covariate in covariates)
    columns = lag_columns(tuple(covariates), index)[first:]
    # Hinge terms may overlap without any fault of the user's.
    names, keep, at = [], [], 0
    for covariate in covariates:
        headers = covariate.encoder.headers
        for j in range(covariate.encoder.terms[0].projection.shape[1]):
            column = f" (column {headers[j]!r})" if len(headers) > 1 else ""
            names.append(f"{covariate.name!r}{column}")
            keep.append(at + j)
        at += len(covariate.mean)
    design = np.column_stack([np.ones(len(columns)), columns[:, keep]])
    sound = independent(triangle(design))[: len(design) - 1]
    if sound.all():
        return
    bad = int(np.argmin(sound))
    if not independent(triangle(design[:, [0, bad]]))[1]:
        raise DataError(
            f"covariate {names[bad - 1]} is constant over the history, or varies by "
            "under a millionth of its level. Leave it out, or subtract its mean."
        )
    slopes = least_squares(design[:, :bad], design[:, [bad]])[1:, 0]
    parts = np.abs(slopes) * design[:, 1:bad].std(axis=0) / design[:, bad].std()
    others = dict.fromkeys(name for name, part in zip(names, parts) if part > 1e-4)
    raise DataError(
        f"covariate {names[bad - 1]} is collinear with {' and '.join(others)}. Leave "
        "one of them out."
    )
