"""Tail probabilities from three cumulants, and how they are put in words."""

import math
from dataclasses import dataclass

LEVEL = 0.05  # of every reading and bound
_NEGLIGIBLE = 1e-24  # samples have variance 1, so this is rounding


@dataclass(frozen=True)
class Null:
    """The shifted, scaled chi-squared distribution with these three cumulants."""

    mean: float
    variance: float
    third: float

    def p_value(self, statistic: float) -> float:
        """The chance of `statistic` or more."""
        from scipy.special import gammaincc

        if self.variance < _NEGLIGIBLE:
            return 1.0
        shape = self._shape()
        excess = (statistic - self.mean) * math.sqrt(shape / self.variance)
        return float(gammaincc(shape, max(shape + excess, 0)))

    def critical_value(self) -> float:
        """The statistic whose p-value is `LEVEL`."""
        from scipy.special import gammainccinv

        if self.variance < _NEGLIGIBLE:
            return self.mean + math.sqrt(_NEGLIGIBLE)
        shape = self._shape()
        excess = float(gammainccinv(shape, LEVEL)) - shape
        return self.mean + excess * math.sqrt(self.variance / shape)

    def _shape(self) -> float:
        # A sum of squares lies between the normal and one degree of freedom.
        skewness = min(max(self.third / self.variance**1.5, 0.01), math.sqrt(8))
        return float(4 / skewness**2)


def show_p(p_value: float) -> str:
    """A p-value with no more digits than the approximation has."""
    return "p < 0.001" if p_value < 0.001 else f"p = {p_value:.3f}"
