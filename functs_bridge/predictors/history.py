"""What a predictor sees: the history, and what is known of the next curve."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..curves import labels
from ..engines import Engine
from ..errors import DataError
from ..preprocessing.annual import YEAR
from ..utils.arrays import Floats, Ints
from ..utils.text import counted

if TYPE_CHECKING:
    from ..forecasting.estimate import Estimate


@dataclass(frozen=True, eq=False)
class History:
    """The curves that a predictor learns from, one row each, oldest first.

    The model builds it. Its values are transformed, and their gaps are filled.

    Attributes
    ----------
    scores : ndarray of shape (n_curves, n_components)
        The principal component scores of the curves less their seasonal means.
    eigenvalues : ndarray of shape (n_basis,)
        The variance of every component, largest first.
    readings : ndarray of shape (n_curves, n_points)
        The readings, not smoothed.
    ends : ndarray of shape (n_curves,)
        Each curve's last reading, less its seasonal mean.
    index : pandas.Index
        The curves' labels.
    weekdays : ndarray of shape (n_curves,) or None
        From 0 for Monday. None unless the curves are days.
    covariates : ndarray of shape (n_curves, n_columns)
        Already lagged, so that row t serves to forecast curve t.
    covariate_names : tuple of str
        The covariate that each column comes from.
    first : int
        The first row whose covariates exist. The rows before it hold zeros.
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
    _source: "Estimate"  # for the parts that few predictors need
    _rows: Ints  # of the source
    _seasonal: Floats | None = None  # for curves that the source does not hold
    _unused: int = 0

    def __len__(self) -> int:
        """Count the curves.

        Returns
        -------
        int
            The number of curves.
        """
        return len(self.scores)

    def head(self, count: int) -> "History":
        """Take the oldest curves.

        Parameters
        ----------
        count : int
            How many curves to keep.

        Returns
        -------
        History
            The first `count` curves, with their scores on the same components.
        """
        return self._take(slice(count))

    def require_components(self, count: int | None) -> None:
        """Check that the curves vary in enough directions.

        Parameters
        ----------
        count : int or None
            How many components the predictor needs. None needs at least one.

        Raises
        ------
        DataError
            If the curves are constant, or have fewer components than `count`.
        """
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
                f"{len(self.eigenvalues)} basis functions vary in only "
                f"{counted(rank, 'direction')} here. Lower it, or leave it out and it "
                "will be chosen."
            )

    def require_curves(self, count: int, what: str) -> None:
        """Check that there are enough curves.

        Parameters
        ----------
        count : int
            How many curves are needed.
        what : str
            What needs them, such as "a FAR(2)". The error message starts with it.

        Raises
        ------
        DataError
            If there are fewer than `count` curves.
        """
        if len(self) < count:
            raise DataError(
                f"{what} needs at least {count} curves, got {len(self)}. Give a longer "
                "history, or choose a smaller model."
            )

    def _take(self, rows: slice | Ints) -> "History":
        """Some of the curves, with the same components."""
        return replace(
            self,
            scores=self.scores[rows],
            readings=self.readings[rows],
            ends=self.ends[rows],
            index=self.index[rows],
            weekdays=None if self.weekdays is None else self.weekdays[rows],
            covariates=self.covariates[rows],
            _rows=self._rows[rows],
            _seasonal=None if self._seasonal is None else self._seasonal[rows],
        )

    def _seasonal_means(self) -> Floats:
        """Each curve's seasonal mean, (curves, points); zero with no season."""
        if self._seasonal is not None:
            return self._seasonal
        index = self._source.curves.index
        first = int(self._rows.min(initial=len(index) - 1))
        means = self._source.preparation.seasonal(index[first:], first)
        return np.asarray(means[self._rows - first])

    def _observed(self) -> Floats:
        """The readings, with NaN where they were filled in."""
        return self._source.preparation.forward(self._source.curves.values[self._rows])

    def _known(self) -> "Known":
        """What was known in advance of each of the curves."""
        years = None if self.weekdays is None else time_of_year(self.index)
        return Known(self.covariates, self.weekdays, years, self._seasonal_means())


@dataclass(frozen=True, eq=False)
class Known:
    """What is known in advance of the curves that `Rule.step` forecasts.

    Attributes
    ----------
    covariates : ndarray of shape (n_origins, n_columns)
        Each curve's covariates, in the columns of `History.covariates`.
    weekdays : ndarray of shape (n_origins,) or None
        From 0 for Monday. None unless the curves are days.
    time_of_year : ndarray of shape (n_origins,) or None
        From 0 to 1. None unless the curves are days.
    seasonal : ndarray of shape (n_origins, n_points) or None
        The seasonal means. None unless the model has them and the rule is on readings.
    """

    covariates: Floats
    weekdays: Ints | None = None
    time_of_year: Floats | None = None
    seasonal: Floats | None = None


def time_of_year(index: pd.Index) -> Floats | None:
    """The share of the year that has passed at each label, if the labels are dates."""
    days = labels.day_numbers(index)
    return None if days is None else days / YEAR % 1
