"""What the experts are given to forecast a batch of curves."""

from dataclasses import dataclass, replace

import numpy as np

from ...utils.arrays import Floats, Ints
from ..history import History, Known, known_of, rows_of, seasonal_of
from ..protocol import Window, window_before


@dataclass(frozen=True, eq=False)
class Inputs:
    """The curves before each origin, latest first, and what is known of the next.

    Attributes
    ----------
    adjusted : for each lag, (batch, points) readings less their seasonal means
    seasonal : for each lag, (batch, points) those means
    covariates : for each lag, (batch, columns) the regressors of that curve
    known : what is known in advance of the curves to forecast
    """

    adjusted: Window
    seasonal: Window
    covariates: Window
    known: Known

    def readings(self, lag: int) -> Floats:
        """The curves `lag` steps back, (batch, points)."""
        return self.adjusted[lag - 1] + self.seasonal[lag - 1]

    def rows(self, rows: slice) -> "Inputs":
        """A part of the batch."""
        parts = {
            name: None if values is None else values[rows]
            for name, values in vars(self.known).items()
        }
        return Inputs(
            adjusted=[curves[rows] for curves in self.adjusted],
            seasonal=[curves[rows] for curves in self.seasonal],
            covariates=[columns[rows] for columns in self.covariates],
            known=replace(self.known, **parts),
        )

    @property
    def next_seasonal(self) -> Floats:
        """The seasonal means of the curves to forecast, (batch, points)."""
        if self.known.seasonal is None:
            return np.zeros(self.adjusted[0].shape)
        return self.known.seasonal


def states_of(history: History) -> Floats:
    """Each curve's adjusted readings, seasonal means and covariates, side by side."""
    seasonal = seasonal_of(history)
    return np.hstack([history.readings - seasonal, seasonal, history.covariates])


def from_window(window: Window, known: Known) -> Inputs:
    """The inputs that a window of such states holds. Nothing is copied."""
    points = (window[0].shape[1] - known.covariates.shape[1]) // 2
    return Inputs(
        adjusted=[states[:, :points] for states in window],
        seasonal=[states[:, points : 2 * points] for states in window],
        covariates=[states[:, 2 * points :] for states in window],
        known=known,
    )


def from_history(history: History, order: int, rows: Ints) -> Inputs:
    """The inputs for forecasting the consecutive `rows` of a history one step ahead."""
    recent = rows_of(history, slice(rows[0] - order, rows[-1] + 1))
    window = window_before(states_of(recent), order, order + np.arange(len(rows)))
    return from_window(window, known_of(rows_of(recent, slice(order, None))))
