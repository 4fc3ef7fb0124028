"""What a predictor sees: the history, and what is known of the next curve."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ..engines import Engine
from ..errors import DataError
from ..utils.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class History:
    """The curves up to an origin, one row each, on the model's scale with no gaps.

    Attributes
    ----------
    scores : (curves, components) scores of the curves less their seasonal means
    eigenvalues : all eigenvalues, largest first
    readings : (curves, points) transformed readings, not smoothed
    ends : (curves,) each curve's last reading, less its seasonal mean
    index : the curves' labels
    weekdays : (curves,) from Monday = 0, or None unless the curves are days
    covariates : (curves, columns) already lagged: row t is for forecasting curve t
    covariate_names : the covariate that each column comes from
    first : the first row whose covariates exist; the rows before it hold zeros
    """

    scores: Floats
    eigenvalues: Floats
    readings: Floats
    ends: Floats
    index: pd.Index
    weekdays: Ints | None
    covariates: Floats
    covariate_names: tuple[str, ...]
    first: int
    _engine: Engine
    _units: Ints

    def __len__(self) -> int:
        return len(self.scores)

    def head(self, count: int) -> "History":
        """The first `count` curves, with the same components."""
        return rows_of(self, slice(count))

    def require_components(self, count: int | None) -> None:
        """Raise a `DataError` unless the curves vary in `count` directions."""
        rank = int(np.count_nonzero(self.eigenvalues))
        if not rank:
            raise DataError(
                f"the {len(self)} curves are constant over time, once smoothed and "
                "less any seasonal means, so there is nothing to model. The Mean and "
                "Naive predictors will repeat them."
            )
        if count is not None and count > rank:
            raise DataError(
                f"n_components is {count}, but {len(self)} curves on "
                f"{len(self.eigenvalues)} basis functions vary in only {rank} "
                "direction(s) here. Lower it, or leave it out and it will be chosen."
            )

    def require_curves(self, count: int, what: str) -> None:
        """Raise a `DataError` unless there are `count` curves, which `what` needs."""
        if len(self) < count:
            raise DataError(
                f"{what} needs at least {count} curves, got {len(self)}. Give a longer "
                "history, or choose a smaller model."
            )


def rows_of(history: History, rows: slice | Ints) -> History:
    """Some of the curves, with the same components."""
    return replace(
        history,
        scores=history.scores[rows],
        readings=history.readings[rows],
        ends=history.ends[rows],
        index=history.index[rows],
        weekdays=None if history.weekdays is None else history.weekdays[rows],
        covariates=history.covariates[rows],
    )


def engine_of(history: History) -> Engine:
    """The engine that the model names."""
    return history._engine


def units_of(history: History) -> Ints:
    """A number for each covariate column, equal for those in the same unit."""
    return history._units


@dataclass(frozen=True, eq=False)
class Known:
    """What is known in advance of a batch of curves to forecast.

    Attributes
    ----------
    covariates : (batch, columns), as in `History.covariates`
    weekdays : (batch,), or None unless the curves are days
    """

    covariates: Floats
    weekdays: Ints | None = None
