"""Fitted covariates: aligned with the curves, lagged, and forecast where unknown."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import count, islice
from typing import Any

import numpy as np
import pandas as pd

from ..basis import Basis
from ..curves import Curves, assemble, labels, starts_of
from ..engines import Engine
from ..errors import DataError, warn
from ..predictors.protocol import Window, stacked, window_before
from ..preprocessing.outliers.covariates import Table
from ..timing.clock import PERIOD_DAYS
from ..timing.days import DAY
from ..utils.arrays import Bools, Floats, Ints
from ..utils.quadrature import in_unit_of, interpolate
from ..utils.regression import RidgePath, independent, lagged, least_squares, regressors
from ..utils.text import counted
from .covariate import (
    Covariate,
    RedundantError,
    as_table,
    has_labels,
    positions,
    relabel,
    rows_at,
    values_of,
)
from .encoding import Encoder, Term, learn_curves, learn_vector
from .given import GivenCovariate, newer_values, with_labels
from .matching import matched_again, matched_as_of_old, values_in_runs

# A covariate's unknown values are forecast by a ridge autoregression, whose order and
# penalty are chosen by leave-one-out error. The candidates are a judgement: the orders
# reach a week of daily rows, and the penalties (per row, on standardised lags) run from
# nearly plain least squares to nearly the mean.
_ORDERS = (1, 2, 7)
_PENALTIES = np.geomspace(1e-6, 1e2, 9)
_MOST_ROWS = 1000  # The autoregression uses only the latest rows, to bound its time.
_FEWEST_ROWS = 10  # of a covariate that starts late. A judgement: fewer show no effect.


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
    start: int = 0  # how many curves come before its first value
    source: GivenCovariate | None = None

    @property
    def as_given(self) -> GivenCovariate:
        """The readings and options behind the columns, as far as they were kept."""
        return self.source or GivenCovariate.lost(self.encoder, self.index)

    @property
    def first(self) -> int:
        """The first curve that it gives regressors for."""
        return self.start + self.lag

    def aligned(self, index: pd.Index, lead: int = 0) -> Floats:
        """The columns at these labels, NaN where not known.

        With a `lead`, they are those of the runs from so many curves earlier.
        """
        if lead and lead not in self._earlier:
            self._earlier[lead] = self._encode_runs(lead)
        return rows_at(self.index, self._earlier[lead] if lead else self.columns, index)

    @cached_property
    def _earlier(self) -> dict[int, Floats]:
        return {}

    def _encode_runs(self, lead: int) -> Floats:
        given, grid = self.as_given, self.encoder.grid
        assert given.runs is not None and given.clock is not None and grid is not None
        values = values_in_runs(given.runs, given.clock, self.index, grid, lead)
        values[np.isnan(values[:, -1])] = np.nan  # where the runs end within the curve
        return self.encoder.encode(self.name, assemble(values, grid, None))

    def issued_later(self, count: int) -> "Exogenous":
        """This covariate with the runs known `count` curves after each origin."""
        given = self.as_given
        if given.runs is None or given.clock is None:
            return self
        delay = given.runs.delay + count * PERIOD_DAYS[given.clock.period] * DAY
        runs = replace(given.runs, delay=delay)
        return replace(self, source=replace(given, runs=runs))

    def completed(self, index: pd.Index, lead: int = 0) -> Floats:
        """The columns at these labels, with unknown values forecast in turn."""
        values, order = self.aligned(index, lead), self._order
        gaps = np.isnan(values)
        padded = np.pad(values - self.mean, [(order, 0), (0, 0)])
        padded[: order + self.start] = np.nan_to_num(padded[: order + self.start])
        for row in self.start + np.flatnonzero(gaps[self.start :].any(axis=1)):
            guess = self._step(window_before(padded, order, np.array([row + order])))[0]
            padded[row + order, gaps[row]] = guess[gaps[row]]
        return np.where(gaps, padded[order:] + self.mean, values)

    def given(self, values: Floats, index: pd.Index, origins: Ints) -> Iterator[Floats]:
        """The regressors (origins, width) of each curve after the origins, in turn.

        They are read from `values`, the completed columns at `index`. Runs give each
        later step what they said of it before the origin.
        """
        for step in count():
            if self.as_given.runs is not None and step > self.lag:
                values = self.completed(index, lead=step - self.lag)
            yield values.take(origins + step - self.lag, axis=0, mode="clip")

    def as_of(
        self, values: Floats, index: pd.Index, origins: Ints, hidden: int
    ) -> Iterator[Floats]:
        """The same regressors as each origin knew them. Those at lag 0 were known.

        A lagged covariate is forecast from `hidden` rows before each origin on. A
        negative `hidden` counts rows after it.
        """
        known = max(self.lag - hidden, 0) if self.lag else None
        yield from islice(self.given(values, index, origins), known)
        padding = self._order + abs(hidden)
        padded = np.pad(values - self.mean, [(padding, padding), (0, 0)])
        window = window_before(padded, self._order, origins - hidden + padding)
        for step in count(self.lag - hidden):
            window = [self._step(window), *window[:-1]]
            if step >= 0:
                yield self.mean + window[0]

    def missing_at_end(self, index: pd.Index) -> int:
        """How many of these labels come after the last one with a value."""
        known = ~np.isnan(self.aligned(index)).all(axis=1)
        return int(np.argmax(known[::-1]))

    def require(self, index: pd.Index, *, values: bool = False) -> None:
        """Raise unless these labels are there, and with `values` their values too."""
        absent = positions(self.index, index) < 0
        if values:
            absent = np.isnan(self.aligned(index)).any(axis=1)
        if values and self.as_given.runs is not None:
            self._require_runs(index)
        if absent.any():
            raise DataError(
                f"covariate {self.name!r} (lag {self.lag}) has no value for "
                f"{labels.show_some(index[absent])}. Add its rows for those"
                + ("." if self.lag else ", or use lag 1, which needs no future values.")
            )

    def _require_runs(self, future: pd.Index) -> None:
        for lead, label in enumerate(future):
            if np.isnan(self.aligned(future, lead)[lead]).any():
                raise DataError(
                    f"covariate {self.name!r} has no run that covers "
                    f"{labels.show(label)} and was issued before "
                    f"{labels.show(future[0])} began. Add one, or forecast "
                    "fewer curves."
                )

    def bridged(self, future: pd.Index, history: pd.Index) -> Bools:
        """Which readings of these future curves were filled in, (curves, points).

        A time that the clocks skip does not count, nor one that is never read.
        """
        given, grid = self.as_given, self.encoder.grid
        if grid is None or not len(future):
            return np.zeros((len(future), 0), dtype=bool)
        gaps = np.isnan(rows_at(given.index, given.values, future))
        gaps &= ~gaps.all(axis=1, keepdims=True) & ~np.isnan(
            self.aligned(future)[:, :1]
        )
        if gaps.any() and given.is_whole:
            gaps &= ~np.isnan(rows_at(given.index, given.values, history)).all(axis=0)
        if gaps.any() and given.clock is not None:
            real = starts_of(given.table(self.encoder, future))[0]
            gaps &= np.isin(np.arange(gaps.size), real).reshape(gaps.shape)
        return gaps

    def matched(self, data: Any, curves: Curves) -> Any:
        """More of this covariate's `data`, matched to the curves if it has stamps."""
        data = data.data if isinstance(data, Covariate) else data
        given, grid = self.as_given, self.encoder.grid
        if grid is not None and not given.is_whole:
            return matched_as_of_old(self.name, data, self.lag, curves, grid)
        before = given.table(self.encoder, given.index[:1])
        return matched_again(self.name, data, self.lag, curves, before)

    def with_readings(
        self, data: Table, settled: pd.Index
    ) -> tuple["Exogenous", Table]:
        """Keep more labelled readings. Also give their rows, with earlier ones in gaps.

        Readings at the `settled` labels stay as they are.
        """
        if labels.is_dated(data.index) != labels.is_dated(self.index):
            raise DataError(
                f"covariate {self.name!r} is labelled like "
                f"{labels.show(data.index[0])}, but was fitted with labels like "
                f"{labels.show(self.index[0])}. Use those."
            )
        source = self.as_given.merged(self.encoder.conformed(self.name, data), settled)
        return replace(self, source=source), source.table(self.encoder, data.index)

    def with_columns(self, data: Table, settled: pd.Index) -> "Exogenous":
        """Encode more labelled rows. Known columns at the `settled` labels stay."""
        index = with_labels(self.index, data.index)
        after = rows_at(data.index, self.encoder.encode(self.name, data), index)
        is_settled = positions(settled, index) >= 0
        columns = newer_values(self.aligned(index), after, is_settled)
        return replace(self, index=index, columns=columns)

    @property
    def plain_columns(self) -> int:
        """How many columns come before the hinge terms."""
        return int(self.encoder.terms[0].projection.shape[1])

    def column_name(self, column: int) -> str:
        """The covariate's name for a message, with the column's if it has several."""
        headers = self.encoder.headers
        if column >= self.plain_columns:
            return f"{self.name!r} (a hinge term of nonlinear=True)"
        which = f" (column {headers[column]!r})" if len(headers) > 1 else ""
        return f"{self.name!r}{which}"

    @property
    def _order(self) -> int:
        return (len(self.coefficients) - 1) // len(self.mean)

    def _step(self, window: Window) -> Floats:
        return regressors(stacked(window)) @ self.coefficients


def fit_covariates(
    given: dict[str, Covariate],
    usable: dict[str, Table],
    curves: Curves,
    basis: Basis | None,
    variance: float,
    engine: Engine,
) -> tuple[Exogenous, ...]:
    """Encode each covariate, learning only from its rows at the curves' labels.

    `usable` is their data less any outliers that were dropped.
    """
    fitted = []
    for name in given:
        covariate = replace(given[name], data=usable[name])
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
                f"{labels.show(index[0])} to {labels.show(index[-1])}. Give it rows "
                "for all the curves, with NaN where a value is missing."
            )
        if labels.is_dated(index) and np.ptp(rows[rows >= 0]) >= 2 * len(curves):
            raise DataError(
                f"covariate {name!r} has several rows for each curve. Give each of "
                "its columns as a covariate of its own, with curves that are days or "
                "were read from stamps. Or resample it to the curves' index."
            )
        start = _start_of(name, covariate, curves)
        seen = rows[start:][rows[start:] >= 0]
        if isinstance(covariate.data, Curves):
            learnt = learn_curves(name, covariate, seen, basis, variance, engine)
        else:
            learnt = learn_vector(name, covariate, seen)
        encoder, columns = learnt
        own = _autoregression(rows_at(index, columns, curves.index[start:]))
        source = GivenCovariate.of(given[name])
        fitted.append(
            Exogenous(name, lag, encoder, index, columns, *own, start, source)
        )
    if fitted:
        require_independent(fitted, curves.index)
    return tuple(fitted)


def _start_of(name: str, covariate: Covariate, curves: Curves) -> int:
    """How many curves come before the covariate's first value. It warns of any."""
    values = rows_at(covariate.data.index, values_of(covariate.data), curves.index)
    start = int(np.argmin(np.isnan(values).all(axis=1)))
    if not start:
        return 0
    seen = f"covariate {name!r} starts at {labels.show(curves.index[start])}"
    if len(curves) - start < max(_FEWEST_ROWS, covariate.lag + 3):
        raise RedundantError(
            f"{seen}, which leaves only {counted(len(curves) - start, 'curve')} "
            "to learn its effect from. Give more of its history, or leave it out.",
            name,
            0,
            "missing",
        )
    warn(
        f"{seen}, later than the curves. The predictor learns from there on, and the "
        "earlier curves serve only the means and the components. To learn from all of "
        "them, give more of its history.",
        code="covariate_starts_late",
    )
    return start


def lag_columns(covariates: tuple[Exogenous, ...], index: pd.Index) -> Floats:
    """All columns, shifted so that row t holds the regressors of curve t."""
    first = max((covariate.first for covariate in covariates), default=0)
    blocks = [np.empty((len(index) - first, 0))] + [
        covariate.completed(index)[first - covariate.lag : len(index) - covariate.lag]
        for covariate in covariates
    ]
    columns = np.hstack(blocks)
    return np.vstack([np.zeros((first, columns.shape[1])), columns])


def units(covariates: tuple[Exogenous, ...]) -> Ints:
    """Number the columns, so that those from one variable or curve share a number."""
    numbers: list[int] = []
    for covariate in covariates:
        encoder, start = covariate.encoder, len(numbers)
        for term in encoder.terms:
            sources = term.projection.argmax(axis=0) * (encoder.grid is None)
            numbers.extend(start + sources)
    return np.array(numbers, dtype=np.intp)


def channels(
    covariates: tuple[Exogenous, ...], grid: Floats, most: int
) -> tuple[Floats, int]:
    """Map the columns back to curves on `grid`, for predictors that work by point.

    Each term of a functional covariate makes one curve, called a channel. Any other
    column makes a flat one. Hinge terms come last, and only `most` channels are kept.
    Returns the maps (channels, columns, points), and how many are not hinge terms.
    """
    plain: list[tuple[int, Floats]] = []
    hinges: list[tuple[int, Floats]] = []
    column = 0
    for covariate in covariates:
        for term in covariate.encoder.terms:
            for shapes in _shapes(term, covariate.encoder.grid, grid):
                (plain if term.knots is None else hinges).append((column, shapes))
                column += len(shapes)
    kept = (plain + hinges)[:most]
    maps = np.zeros((len(kept), column, len(grid)))
    for channel, (first, shapes) in zip(maps, kept):
        channel[first : first + len(shapes)] = shapes
    return maps, min(len(plain), most)


def channel_profiles(covariates: tuple[Exogenous, ...], grid: Floats) -> Floats:
    """The mean curves that the plain `channels` leave out, (channels, points)."""
    profiles = [np.empty((0, len(grid)))]
    for covariate in covariates:
        term = covariate.encoder.terms[0]
        as_mean = term
        if term.components is not None:
            as_mean = replace(term, components=term.centre[None])
        profiles += _shapes(as_mean, covariate.encoder.grid, grid)
    return np.vstack(profiles)


def _shapes(term: Term, own_grid: Floats | None, grid: Floats) -> list[Floats]:
    """For each of a term's channels, the curves (columns, points) of its columns."""
    if own_grid is None or term.components is None:
        return [np.ones((1, len(grid)))] * term.projection.shape[1]
    return [interpolate(term.components, own_grid, in_unit_of(own_grid, grid))]


def labelled_rows(covariate: Exogenous, data: Any, curves: Curves) -> Table:
    """Label new rows of a covariate, unless they have labels of their own.

    Rows that are enough to cover the curves start at the first curve. Fewer rows are
    taken to follow the last one.
    """
    data = covariate.matched(data, curves)
    table = as_table(covariate.name, data, covariate.index)
    follows = len(table) < len(curves) - covariate.lag
    if not has_labels(data) or (follows and labels.is_default(table.index)):
        return relabel(table, curves, len(curves) if follows else 0)
    return table


def _autoregression(values: Floats) -> tuple[Floats, Floats]:
    """The columns' means, and the coefficients of a ridge VAR on what is left.

    Unlike least squares, ridge has a solution however many columns there are.
    """
    mean, width = np.nanmean(values, axis=0), values.shape[1]
    centred = np.nan_to_num(values - mean)
    scale = np.where(centred.std(axis=0) > 0, centred.std(axis=0), 1.0)
    targets, best = centred / scale, (np.inf, np.empty(0))
    orders = [p for p in _ORDERS if p == 1 or 4 * p * width <= len(values)]
    rows = np.arange(orders[-1], len(values))[-_MOST_ROWS:]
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


def require_independent(
    covariates: Sequence[Exogenous],
    index: pd.Index,
    start: int = 0,
    hinges: bool = False,
) -> None:
    """Raise unless each column adds to those before it, on the curves from `start`.

    Hinge terms may overlap without any fault of the user's, so they count only with
    `hinges`, and then come after all other columns.
    """
    span = (
        f"the history after its first {counted(start, 'curve')}"
        if start
        else "the history"
    )
    start = max(start, *(covariate.first for covariate in covariates))
    columns = lag_columns(tuple(covariates), index)[start:]
    sources = [(c, j) for c in covariates for j in range(len(c.mean))]
    plain = np.array([j < c.plain_columns for c, j in sources])
    kept = np.argsort(~plain, kind="stable")[: None if hinges else plain.sum()]
    design = np.column_stack([np.ones(len(columns)), columns[:, kept]])
    adds_rank = independent(design)[: len(design) - 1]
    if not adds_rank.all():
        bad = int(np.argmin(adds_rank))
        involved = [sources[at] for at in kept[:bad]]
        raise _redundant(design[:, : bad + 1], involved, span)


def _redundant(
    design: Floats, sources: list[tuple[Exogenous, int]], span: str
) -> RedundantError:
    """The error for a `design` whose last column is a combination of the others.

    Its first column is the constant. `sources` has the covariate and column of each
    of the rest.
    """
    names = [covariate.column_name(j) for covariate, j in sources]
    covariate, j = sources[-1]
    column = j if j < covariate.plain_columns else None
    if not independent(design[:, [0, -1]])[1]:
        return RedundantError(
            f"covariate {names[-1]} is constant over {span}, or varies by "
            "under a millionth of its level. Leave it out, or subtract its mean.",
            covariate.name,
            column,
            "constant",
        )
    slopes = least_squares(design[:, :-1], design[:, -1:])[1:, 0]
    parts = np.abs(slopes) * design[:, 1:-1].std(axis=0) / design[:, -1].std()
    others = dict.fromkeys(name for name, part in zip(names, parts) if part > 1e-4)
    return RedundantError(
        f"covariate {names[-1]} is collinear with {' and '.join(others)}. Leave "
        "one of them out.",
        covariate.name,
        column,
        "collinear with others",
    )
