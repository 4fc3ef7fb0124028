"""Life expectancy from curves of death rates by age, through a period life table.

Each age group's chance of death is from Reed and Merrell's formula, and an infant's
from Coale and Demeny's. The tests hold the result within 0.02 years of Gompertz's
closed form, and of the abridged table for Austria's men in 1992 in Preston, Heuveline
and Guillot (2001).
"""

import numpy as np

from ..curves.labels import show_some
from ..errors import DataError, option
from ..utils.arguments import is_number
from ..utils.arrays import Floats

# Reed and Merrell's (1939) allowance for a death rate that rises within an age group.
_RISE = 0.008


def life_expectancy(rates: Floats, ages: Floats, age: float | None) -> Floats:
    """The years left at `age`, or at the first of `ages`, for each curve of `rates`.

    The last axis of `rates` has deaths per person-year, in the groups that start at
    `ages`. The last group is open.
    """
    first = _group_of(age, ages)
    _require_rates(rates)
    rates, ages = rates[..., first:], ages[first:]
    widths, closed = np.diff(ages), rates[..., :-1]
    hazards = widths * closed + _RISE * widths**3 * closed**2
    if ages[0] == 0 and widths[:1].tolist() == [1]:
        hazards[..., 0] = _infant_hazard(rates[..., 0])
    survivors = np.exp(-np.cumsum(hazards, axis=-1))
    survivors = np.concatenate([np.ones_like(rates[..., :1]), survivors], axis=-1)
    # A group's person-years are its deaths over its rate, or its width if none die.
    deaths = survivors[..., :-1] * -np.expm1(-hazards)
    lived = np.divide(
        deaths, closed, out=survivors[..., :-1] * widths, where=closed > 0
    )
    years: Floats = lived.sum(axis=-1) + survivors[..., -1] / rates[..., -1]
    return years


def _infant_hazard(rates: Floats) -> Floats:
    """Infants die early in their year. The share is after Coale and Demeny."""
    share_lived = np.minimum(0.05 + 2.74 * rates, 0.34)
    chance = np.minimum(rates / (1 + (1 - share_lived) * rates), 1 - 1e-12)
    hazards: Floats = -np.log1p(-chance)
    return hazards


def _group_of(age: float | None, ages: Floats) -> int:
    if age is None:
        return 0
    if not is_number(age) or age not in ages:
        starts = show_some([f"{start:g}" for start in ages], 8)
        raise DataError(
            f"age must be one at which a group starts: {starts}. Got {age!r}."
        )
    return int(np.searchsorted(ages, age))


def _require_rates(rates: Floats) -> None:
    typical = np.median(rates.reshape(-1, rates.shape[-1]), axis=0)
    # Only past 100 do death rates come near 1. Rates for each 1,000 pass it by 50.
    if (typical < 0).any() or np.mean(typical > 1) > 1 / 3:
        raise DataError(
            "life expectancy needs deaths per person-year, and these typically run "
            f"from {typical.min():.3g} to {typical.max():.3g}. Divide rates for each "
            "1,000 by 1,000. Undo a logarithm, and fit with "
            f"{option('transform', 'log')}."
        )
    if (rates < 0).any() or (rates[..., -1] == 0).any():
        raise DataError(
            "some paths have a death rate under 0, or of 0 in the open last group, and "
            f"so no life expectancy. Fit with {option('transform', 'log')}."
        )
