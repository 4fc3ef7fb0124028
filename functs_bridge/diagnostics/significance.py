"""A test's result, and its p-value from the statistic's first three cumulants."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

LEVEL = 0.05  # the conventional level, at which every verdict and bound is given
_NEGLIGIBLE = 1e-24  # samples are scaled to variance 1, so this is only rounding


class Diagnostic(ABC):
    """The result of a test, which prints as its `reading` and can be drawn."""

    reading: str

    @abstractmethod
    def plot(self, ax: Axes | None = None) -> Figure:
        """Draw the result, as its class describes.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            The axes to draw on. By default a new figure is made.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that was drawn on.
        """

    def __str__(self) -> str:
        return self.reading


@dataclass(frozen=True)
class NullDistribution:
    """A statistic's distribution under the null, approximated from three cumulants.

    It is Pearson's type III: a chi-squared distribution that is shifted and scaled.
    """

    mean: float
    variance: float
    third: float

    def p_value(self, statistic: float) -> float:
        """The chance of `statistic` or more."""
        from scipy.stats import pearson3  # slow to import

        if self.variance < _NEGLIGIBLE:
            return 1.0
        return float(pearson3.sf(statistic, *self._parameters()))

    def critical_value(self) -> float:
        """The statistic whose p-value is `LEVEL`."""
        from scipy.stats import pearson3

        if self.variance < _NEGLIGIBLE:
            return self.mean + math.sqrt(_NEGLIGIBLE)
        return float(pearson3.isf(LEVEL, *self._parameters()))

    def _parameters(self) -> tuple[float, float, float]:
        # A sum of squares is more skewed than a normal variable, and at most as skewed
        # as a chi-squared on one degree of freedom.
        skewness = min(max(self.third / self.variance**1.5, 0.01), math.sqrt(8))
        return skewness, self.mean, math.sqrt(self.variance)


def show_p(p_value: float) -> str:
    """A p-value with no more digits than the approximation has."""
    return "p < 0.001" if p_value < 0.001 else f"p = {p_value:.3f}"
