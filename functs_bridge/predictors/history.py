"""What a predictor sees: the history, and what is known of the next curve."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Protocol

import numpy as np
import pandas as pd

from ..curves import labels
from ..engines import Engine
from ..errors import DataError
from ..preprocessing.annual import YEAR
from ..preprocessing.decomposition import Decomposition
from ..preprocessing.preparation import Preparation
from ..utils.arrays import Floats, Ints

if TYPE_CHECKING:
    from .protocol import ExtendedRule


class Source(Protocol):
    """The fit that a history comes from, for what few predictors need of it."""

    @property
    def decomposition(self) -> Decomposition:
        """The map between curves and scores."""

    @property
    def preparation(self) -> Preparation:
        """The way from the readings to the model's scale."""

    def seasonal(self, rows: Ints) -> Floats:
        """These curves' seasonal means, (rows, points); zero with no season."""

    def observed(self, rows: Ints) -> Floats:
        """These curves' transformed readings, with NaN where they were filled in."""

    def channels(self, most: int) -> tuple[Floats, int]:
        """See `channels_of`."""

    def profiles(self) -> Floats:
        """See `profiles_of`."""

    def forecasts(self, rule: "ExtendedRule", origins: Ints, h: int) -> Floats:
        """See `forecasts_of`."""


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
    _source: Source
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
        return rows_of(self, slice(count))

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
                f"{len(self.eigenvalues)} basis functions vary in only {rank} "
                "direction(s) here. Lower it, or leave it out and it will be chosen."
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
        _rows=history._rows[rows],
        _seasonal=None if history._seasonal is None else history._seasonal[rows],
    )


def with_engine(history: History, engine: Engine) -> History:
    """The same history, for a rule that is to be fitted by another engine."""
    return replace(history, _engine=engine)


def decomposition_of(history: History) -> Decomposition:
    """The map between the curves, less their seasonal means, and the scores."""
    return history._source.decomposition


def seasonal_of(history: History) -> Floats:
    """Each curve's seasonal mean, (curves, points); zero with no season."""
    if history._seasonal is not None:
        return history._seasonal
    return history._source.seasonal(history._rows)


def with_seasonal(history: History, means: Floats) -> History:
    """A history of simulated curves, with their seasonal `means`."""
    return replace(history, _seasonal=np.broadcast_to(means, history.readings.shape))


def observed_of(history: History) -> Floats:
    """The readings, with NaN where they were filled in."""
    return history._source.observed(history._rows)


def channels_of(history: History, most: int) -> tuple[Floats, int]:
    """Maps from the covariate columns to curves, and how many are not hinge terms.

    The maps are (channels, columns, points), for at most `most` channels with hinge
    terms last. A channel is a functional covariate, or one variable as a flat curve.
    """
    return history._source.channels(most)


def profiles_of(history: History) -> Floats:
    """The mean curve of each channel that is not a hinge term, up to a constant.

    The columns of a functional covariate hold only its distance from that curve.
    """
    return history._source.profiles()


def preparation_of(history: History) -> Preparation:
    """The transform and the seasons that the readings have been through."""
    return history._source.preparation


def forecasts_of(
    history: History, rule: "ExtendedRule", origins: Ints, h: int
) -> Floats:
    """A rule's forecasts from evenly spaced past `origins`, (h, origins, points).

    They come from the model's own forecast loop, so lagged covariates are forecast too.
    """
    return history._source.forecasts(rule, history._rows[origins], h)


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


def known_of(history: History) -> Known:
    """What was known in advance of each of the history's curves."""
    years = None if history.weekdays is None else time_of_year(history.index)
    return Known(history.covariates, history.weekdays, years, seasonal_of(history))


def time_of_year(index: pd.Index) -> Floats | None:
    """The share of the year that has passed at each label, if the labels are dates."""
    days = labels.day_numbers(index)
    return None if days is None else days / YEAR % 1
