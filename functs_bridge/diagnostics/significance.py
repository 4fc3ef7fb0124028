"""Tail probabilities from three cumulants, and how they are put in words."""

import math
from dataclasses import dataclass

LEVEL = 0.05  # of every reading and bound
_NEGLIGIBLE = 1e-24  # samples have variance 1, so this is rounding


@dataclass(frozen=True)
class Null:
    """Pearson's type III, a shifted and scaled chi-squared, with these cumulants."""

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
        # A sum of squares lies between the normal and one degree of freedom.
        skewness = min(max(self.third / self.variance**1.5, 0.01), math.sqrt(8))
        return skewness, self.mean, math.sqrt(self.variance)


def show_p(p_value: float) -> str:
    """A p-value with no more digits than the approximation has."""
    return "p < 0.001" if p_value < 0.001 else f"p = {p_value:.3f}"
