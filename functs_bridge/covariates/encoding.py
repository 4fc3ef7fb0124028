"""Step 1 of Algorithm 2: turning a covariate's rows into regressor columns.

A table's columns are used as they are, and curves by their principal component scores.
A nonlinear covariate also gets hinge terms, max(x - knot, 0).
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..basis import Basis
from ..basis.expansion import Expansion
from ..curves import Curves, widened
from ..engines import Engine
from ..errors import DataError
from ..preprocessing.decomposition import (
    decompose,
    enough_components,
    lay_basis,
    magnitude,
)
from ..preprocessing.outliers.covariates import Table
from ..preprocessing.seasons import means
from ..utils.arrays import Floats, Ints
from ..utils.quadrature import bridge_gaps
from ..utils.regression import independent
from ..utils.text import counted
from .covariate import Covariate, RedundantError, values_of

# Where the effect of a nonlinear covariate may bend. A judgement: the quintiles, and
# one more knot for extremes such as a heat wave.
_HINGE_QUANTILES = (0.2, 0.4, 0.6, 0.8, 0.95)


@dataclass(frozen=True, eq=False)
class Term:
    """Columns (f(x) - centre) @ projection, where f is a hinge or the identity."""

    knots: Floats | None
    centre: Floats
    projection: Floats
    components: Floats | None = None  # (columns, points), of a functional covariate

    def __call__(self, values: Floats) -> Floats:
        return (_hinge(values, self.knots) - self.centre) @ self.projection


@dataclass(frozen=True, eq=False)
class Encoder:
    """The map from a covariate's rows to columns, learnt on the training rows."""

    terms: tuple[Term, ...]
    headers: tuple[str, ...]  # a table's column names; empty for curves
    grid: Floats | None  # the grid of a functional covariate; None for a table
    description: str

    @property
    def n_inputs(self) -> int:
        """How many values a row has: a table's columns, or a curve's points."""
        return len(self.headers) if self.grid is None else len(self.grid)

    def encode(self, name: str, data: Table) -> Floats:
        """The columns for each row. A row that is not known is NaN."""
        data = self.conformed(name, data)
        if isinstance(data, Curves):
            values = _filled(data, self.terms[0].centre)
            return np.hstack([term(values) for term in self.terms])
        absent = np.isnan(values_of(data))
        values = np.nan_to_num(values_of(data))
        # A missing cell spoils only the columns that are made from it.
        parts = [
            np.where(absent @ (term.projection != 0), np.nan, term(values))
            for term in self.terms
        ]
        return np.hstack(parts)

    def conformed(self, name: str, data: Table) -> Table:
        """`data` on the grid, or with the columns, that the encoder was learnt on."""
        if self.grid is None:
            values = self._vector(name, data)
            return pd.DataFrame(values, data.index, list(self.headers))
        data = widened(data, self.grid) if isinstance(data, Curves) else data
        grid = data.grid if isinstance(data, Curves) else np.empty(0)
        if grid.shape != self.grid.shape or not np.allclose(grid, self.grid, atol=0):
            raise DataError(
                f"covariate {name!r} was fitted as Curves on {len(self.grid)} points "
                f"from {self.grid[0]:g} to {self.grid[-1]:g}. Give it on that grid."
            )
        return data

    def _vector(self, name: str, data: Table) -> Floats:
        if isinstance(data, pd.DataFrame) and data.shape[1] == len(self.headers):
            given = tuple(map(str, data.columns))
            unnamed = tuple(map(str, range(len(given))))
            if len(given) == 1 or unnamed in (given, self.headers):
                return np.asarray(data, dtype=float)
            if sorted(given) == sorted(self.headers):
                return np.asarray(data[list(self.headers)], dtype=float)
        raise DataError(
            f"covariate {name!r} was fitted with the columns {list(self.headers)}. "
            "Give the same ones, as a Series or DataFrame."
        )


def learn_vector(
    name: str, covariate: Covariate, training: Ints
) -> tuple[Encoder, Floats]:
    """Learn an encoder from the `training` rows of a table, and encode every row."""
    data = covariate.data
    seen = np.asarray(data, dtype=float)[training]
    known = ~np.isnan(seen)
    if not known.any(axis=0).all():
        raise RedundantError(
            f"covariate {name!r} has a column with no value at the curves' labels. "
            "Fill it or leave it out.",
            name,
            int(np.argmin(known.any(axis=0))),
            "missing",
        )
    width = seen.shape[1]
    terms = [Term(None, np.zeros(width), np.eye(width))]
    if covariate.nonlinear:
        terms += _vector_hinges(np.where(known, seen, np.nanmean(seen, axis=0)))
    kind = "scalar" if width == 1 else f"vector of {width}"
    encoder = Encoder(tuple(terms), tuple(map(str, data.columns)), None, kind)
    return encoder, encoder.encode(name, data)


def _vector_hinges(values: Floats) -> list[Term]:
    """Each column's hinges, but for those that add nothing, as on a 0/1 column."""
    knots = np.quantile(values, _HINGE_QUANTILES, axis=0, method="lower")
    useful = np.zeros(knots.shape, dtype=bool)
    for j, column in enumerate(values.T):
        for i, knot in enumerate(knots[:, j]):
            hinges = _hinge(column[:, None], np.append(knots[useful[:, j], j], knot))
            design = np.column_stack([np.ones(len(column)), column, hinges])
            useful[i, j] = independent(design)[-1]
    width = values.shape[1]
    return [
        Term(row, np.zeros(width), np.eye(width)[:, keep])
        for row, keep in zip(knots, useful)
        if keep.any()
    ]


def learn_curves(
    name: str,
    covariate: Covariate,
    training: Ints,
    basis: Basis | None,
    variance: float,
    engine: Engine,
) -> tuple[Encoder, Floats]:
    """Learn an encoder from a covariate's `training` curves, and encode every curve."""
    data: Curves = covariate.data
    one_group = np.zeros(len(training), dtype=np.intp)
    values = _filled(data, means(data.values[training], data.grid, one_group, 1)[0])
    training = training[~np.isnan(values[training, 0])]
    values = values[training]
    if len(values) < 2:
        raise RedundantError(
            f"covariate {name!r} needs at least 2 curves with readings.",
            name,
            0,
            "missing",
        )
    expansion = lay_covariate_basis(name, covariate, basis, values)
    quantiles = np.unique(np.quantile(values, _HINGE_QUANTILES))
    inside = quantiles[(quantiles > values.min()) & (quantiles < values.max())]
    terms, columns = [], []
    for knots in [None, *(inside[:, None] if covariate.nonlinear else [])]:
        part, wanted = _hinge(values, knots), covariate.n_components
        parts, scores = decompose(part, expansion, wanted, engine, magnitude(values))
        rank = np.count_nonzero(parts.eigenvalues)
        if knots is None and rank < (wanted or 1):
            fault = (
                f"varies in {rank} directions, fewer than n_components={wanted}. "
                "Lower it"
                if rank
                else "is constant over time. Leave it out"
            )
            raise RedundantError(
                f"covariate {name!r} {fault}.", name, int(rank), "constant"
            )
        count = min(wanted or enough_components(parts.eigenvalues, variance), rank)
        maps = parts.projection[:, :count], parts.components[:count]
        terms.append(Term(knots, part.mean(axis=0), *maps))
        columns.append(scores[:, :count])
    kind = f"curves on {expansion}, {counted(columns[0].shape[1], 'component')}"
    encoder = Encoder(tuple(terms), (), data.grid, kind)
    encoded = encoder.encode(name, data)
    encoded[training] = np.hstack(columns)  # pca.fd's own scores, as for the curves
    return encoder, encoded


def lay_covariate_basis(
    name: str, covariate: Covariate, basis: Basis | None, values: Floats
) -> Expansion:
    """The covariate's own basis, or else the model's, or else the default one."""
    try:
        return lay_basis(covariate.basis or basis, values, covariate.data)
    except DataError as error:
        if covariate.basis is not None:
            raise DataError(f"covariate {name!r}: {error}") from None
        return lay_basis(None, values, covariate.data)  # too few points for the model's


def _filled(data: Curves, centre: Floats) -> Floats:
    """The readings with gaps bridged. Empty and unfinished curves are NaN."""
    values = centre + bridge_gaps(data.values - centre, data.grid)
    if data.in_progress:
        values[-1] = np.nan
    return values


def _hinge(values: Floats, knots: Floats | None) -> Floats:
    return values if knots is None else np.maximum(values - knots, 0.0)
