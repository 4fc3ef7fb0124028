"""Times that have always had one value, such as a shop's nights and Sundays.

No smooth curve can hold such a value exactly, so it is put back into the forecast, its
bands and its paths. The kinds of day are the weekdays and the holidays, or else the
places in a numbered season.
"""

import numpy as np
import pandas as pd

from ..curves.holidays import is_holiday
from ..preprocessing import seasons
from ..utils.arrays import Bools, Floats, Ints
from ..utils.quadrature import interpolate
from .estimate import Estimate

# A run of equal readings is a rule once chance would give it less often than this. A
# judgement: a week has a few hundred times, and a dry spell must pin none of them.
_BY_CHANCE = 1e-4
# The fewest such readings on one kind of day, and on all days. Judgements: holidays are
# few, and a week shows every weekday.
_FEWEST_OF_A_KIND, _FEWEST_OF_ALL = 3, 7
_RECENT = 1000  # curves from which that chance is estimated
_HOLIDAY = 7  # as a kind of day, after the weekdays


def constant_values(
    estimate: Estimate, future: pd.Index, partial: Floats | None
) -> Floats:
    """The value that each future time has always had, (h, points), or else NaN.

    A curve whose readings so far break the rule of its kind of day is of no known kind.
    """
    values = estimate.curves.values
    read = values if partial is None else np.vstack([values, partial])
    always = _on_all_days(read)
    constants = np.tile(always, (len(future), 1))
    past = _kinds(estimate, estimate.curves.index, 0)
    ahead = _kinds(estimate, future, len(values))
    varying = np.isnan(always)
    by_kind = _by_kind(values[:, varying], past, _count_of_kinds(estimate))[ahead]
    if partial is not None and (np.abs(partial[varying] - by_kind[0]) > 0).any():
        by_kind[0] = np.nan
    constants[:, varying] = by_kind
    return constants


def may_have_constants(estimate: Estimate) -> bool:
    """Whether any time has had one value so far, and so may yet count as constant."""
    values, kinds = estimate.curves.values, _kinds(estimate, estimate.curves.index, 0)
    return not all(
        _varies(values[kinds == kind]).all()
        for kind in range(_count_of_kinds(estimate))
    )


def with_constants(
    values: Floats, constants: Floats, grid: Floats, points: Floats | None = None
) -> Floats:
    """`values`, but for the `constants` that are not NaN.

    If the values are at other `points`, those between two constant times count too.
    """
    varies = np.isnan(constants)
    if varies.all():
        return values
    between = interpolate(np.nan_to_num(constants), grid, points)
    return np.where(interpolate(varies * 1.0, grid, points) > 0, values, between)


def _kinds(estimate: Estimate, index: pd.Index, start: int) -> Ints:
    """Each curve's kind. `start` is the first one's row in the whole history."""
    preparation = estimate.preparation
    if not preparation.daily:
        return seasons.groups(preparation.season, index, start)
    weekdays = seasons.groups("weekday", index)
    return np.where(is_holiday(preparation.holidays, index), _HOLIDAY, weekdays)


def _count_of_kinds(estimate: Estimate) -> int:
    preparation = estimate.preparation
    if not preparation.daily:
        return seasons.count(preparation.season)
    return _HOLIDAY + (preparation.holidays is not None)


def _on_all_days(values: Floats) -> Floats:
    """Each point's one value, or NaN."""
    varies = _varies(values)
    constants, counts = _runs(values, ~varies)
    if varies.all():
        return constants
    others = np.sort(values[-_RECENT:, varies], axis=None)
    equal = np.searchsorted(others, constants, "right") - np.searchsorted(
        others, constants
    )
    total = np.count_nonzero(~np.isnan(others))
    is_rule = _is_rule(equal, total, counts) & (counts >= _FEWEST_OF_ALL)
    return np.where(is_rule, constants, np.nan)


def _by_kind(values: Floats, kinds: Ints, size: int) -> Floats:
    """Each point's one value on each kind of day, (size, points), or NaN."""
    found = np.full((size, values.shape[1]), np.nan)
    if size == 1 or not values.size:
        return found
    parts = [values[kinds == kind] for kind in range(size)]
    varies = np.array([_varies(part) for part in parts])
    if varies.all():
        return found
    others = np.where(varies[kinds], values, np.nan)[-_RECENT:]
    total = np.count_nonzero(~np.isnan(others), axis=0)
    for kind, part in enumerate(parts):
        constants, counts = _runs(part, ~varies[kind])
        equal = np.count_nonzero(others == constants, axis=0)
        is_rule = _is_rule(equal, total, counts) & (counts >= _FEWEST_OF_A_KIND)
        found[kind, is_rule] = constants[is_rule]
    return found


def _varies(values: Floats) -> Bools:
    lowest = np.fmin.reduce(values, axis=0, initial=np.inf)
    varies: Bools = lowest < np.fmax.reduce(values, axis=0, initial=-np.inf)
    return varies


def _runs(values: Floats, points: Bools) -> tuple[Floats, Ints]:
    """The one value at each of these points, and how many readings have it."""
    constants, counts = np.full(len(points), np.nan), np.zeros(len(points), np.intp)
    constants[points] = np.fmin.reduce(values[:, points], axis=0, initial=np.nan)
    counts[points] = np.count_nonzero(~np.isnan(values[:, points]), axis=0)
    return constants, counts


def _is_rule(equal: Ints, total: Ints | int, counts: Ints) -> Bools:
    """Whether runs of `counts` beat chance, if `equal` of `total` others are alike."""
    is_rule: Bools = ((equal + 0.5) / (total + 1)) ** counts < _BY_CHANCE
    return is_rule
