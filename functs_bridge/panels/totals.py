"""Totals: series whose forecast is the sum of their parts' forecasts.

A total's past errors are the sums of its parts' errors on the same dates. So errors
that move together widen its bands, and others partly cancel.
"""

import contextlib
import functools
from collections import Counter
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd

from ..covariates.covariate import positions, rows_at
from ..covariates.given import with_labels
from ..curves import (
    Curves,
    labels,
    next_labels,
    replaced,
    starts_of,
)
from ..errors import DataError
from ..forecasting.bands import errors_needed, half_widths
from ..forecasting.dynamic_update import dynamic_update, origin_of
from ..forecasting.estimate import Estimate
from ..forecasting.forecast import Forecast, ForecastParts, make_forecast, parts_of
from ..forecasting.past_errors import PastErrors
from ..forecasting.prediction import Origin
from ..preprocessing.bounds import Bounds, clip
from ..utils.arrays import Floats
from ..utils.choices import Band
from ..utils.quadrature import bridge_gaps

TotalsLike: TypeAlias = Mapping[Any, Iterable[Hashable] | None]
# Each total's name and its parts. None stands for all series, present and future.
Totals: TypeAlias = tuple[tuple[Any, tuple[Any, ...] | None], ...]

FURTHEST_BEHIND = 60  # curves. A judgement: a meter that is silent longer is gone.


def as_totals(given: TotalsLike | None, names: Collection[Hashable]) -> Totals:
    """The argument `totals`, checked. A part that is a total stands for its own."""
    if given is not None and not isinstance(given, Mapping):
        raise DataError(
            "totals must map each total's name to its parts, as in {'all': ['north', "
            f"'south']}}, or to None for all series. Got {given!r:.60}."
        )
    totals: dict[Hashable, tuple[Any, ...] | None] = {}
    for total, parts in (given or {}).items():
        if total in names:
            raise DataError(f"the total {total!r} has a series' name. Give it another.")
        totals[total] = None if parts is None else _parts(total, parts, names, totals)
    return tuple(totals.items())


def _parts(
    total: Hashable,
    given: Any,
    names: Collection[Hashable],
    earlier: Mapping[Hashable, tuple[Any, ...] | None],
) -> tuple[Any, ...]:
    parts: list[Hashable] = []
    is_list = isinstance(given, Iterable) and not isinstance(given, str)
    for part in given if is_list else [given]:
        if part not in names and part not in earlier:
            raise DataError(
                f"the total {total!r} has the part {part!r}, which is neither an "
                "earlier total nor one of the series: "
                f"{labels.show_some(list(names), 10)}."
            )
        parts += [part] if part in names else earlier[part] or names
    if not parts or len(set(parts)) < len(parts):
        raise DataError(f"the total {total!r} needs parts, and each of them only once.")
    return tuple(parts)


def first_target(histories: Iterable[Curves]) -> Hashable:
    """The label of the next curve of the series that are furthest on."""
    targets = [next_labels(curves, 1) for curves in histories]
    if all(map(labels.is_ordered, targets)):
        with contextlib.suppress(TypeError):  # labels of several kinds
            latest: Hashable = max(target[0] for target in targets)
            return latest
    commonest: Hashable = Counter(x[0] for x in targets).most_common(1)[0][0]
    return commonest


def origin_for(estimate: Estimate, target: Hashable, h: int) -> Origin:
    """A part's origin, whose future ends with the `h` curves from `target` on."""
    ahead = next_labels(estimate.curves, FURTHEST_BEHIND + 1)
    behind = int(positions(ahead, pd.Index([target]))[0])
    if behind < 0:
        raise DataError(
            f"its curves stop at {labels.show(estimate.curves.index[-1])}, and do not "
            f"lead on to {labels.show(target)} within {FURTHEST_BEHIND} steps. Give "
            "its newer readings, or name the total's parts without it."
        )
    return origin_of(estimate, behind + h)


@dataclass(frozen=True, eq=False)
class Part:
    """One series' share in a total, all on the data's scale."""

    forecast: ForecastParts  # with no bands, and as far ahead as the total reaches
    future: pd.Index  # the total's labels
    constants: Floats  # (h, points), NaN where a time has not always had one value
    bounds: Bounds
    errors: list[tuple[pd.Index, Floats]]  # for each step, by their curves' labels

    @classmethod
    def of(cls, origin: Origin, h: int, bias_adjust: bool, with_errors: bool) -> Self:
        """The share in the last `h` curves of the origin's future."""
        forecast = parts_of(make_forecast(origin, bias_adjust=bias_adjust))
        errors = _errors_now(origin)[-h:] if with_errors else []
        bounds = origin.estimate.preparation.bounds
        return cls(forecast, origin.future[-h:], origin.constants[-h:], bounds, errors)

    @property
    def readings_so_far(self) -> Floats:
        """Those of the total's first curve, and NaN elsewhere."""
        partial, mean = self.forecast.partial, self.forecast.mean
        is_current = partial is not None and len(mean) == len(self.future)
        return np.asarray(partial) if is_current else np.full(mean.shape[1], np.nan)


def _errors_now(origin: Origin) -> list[tuple[pd.Index, Floats]]:
    """What each past error would make of the present forecast, for each step."""
    estimate, past = origin.estimate, PastErrors(origin.estimate, len(origin.future))
    back, found = estimate.preparation.back, []
    for step, (shift, errors) in enumerate(dynamic_update(origin, past.by_step())):
        rows = np.flatnonzero(~np.isnan(errors).all(axis=1))
        centre = origin.point_forecast[step] + shift
        curves = back(centre + bridge_gaps(errors[rows], estimate.curves.grid))
        is_known = ~np.isnan(origin.constants[step])
        if step == 0 and origin.partial is not None:
            is_known |= ~np.isnan(origin.partial)
        index = estimate.curves.index[past.origins[rows] + step]
        found.append((index, np.where(is_known, 0.0, curves - back(centre))))
    return found


def total_forecast(
    parts: Mapping[Hashable, Part], levels: tuple[float, ...], band: Band
) -> Forecast:
    """The forecast of the sum of `parts`."""
    recent = summed_curves({name: x.forecast.recent for name, x in parts.items()})
    shares, future = list(parts.values()), common_future(parts)
    mean = _sum(part.forecast.mean[-len(future) :] for part in shares)
    bounds = np.empty((len(levels), 2, *mean.shape))
    for step in range(len(future) if levels else 0):
        errors = _summed_errors([part.errors[step] for part in shares], levels, step)
        widths = half_widths(errors, recent.grid, levels, band, step + 1)
        bounds[:, :, step] = mean[step] + widths * [[-1], [1]]
    lows, highs = zip(*(part.bounds for part in shares))
    limits = [None if None in side else sum(side) for side in (lows, highs)]
    known = _sum(part.constants for part in shares)
    partial = _sum(part.readings_so_far for part in shares)
    known[0] = np.where(np.isnan(partial), known[0], partial)
    bounds = np.where(np.isnan(known), clip(bounds, (limits[0], limits[1])), known)
    so_far = None if np.isnan(partial).all() else partial
    return Forecast(mean, bounds, future, recent.grid, recent, so_far, levels, band)


def common_future(parts: Mapping[Hashable, Any]) -> pd.Index:
    """The `future` that all parts have."""
    (first, one), *others = parts.items()
    for name, part in others:
        if not part.future.equals(one.future):
            raise DataError(
                f"its parts {first!r} and {name!r} have curves on different days. Give "
                "all the same calendar."
            )
    return one.future


def summed_curves(parts: Mapping[Hashable, Curves]) -> Curves:
    """The sum of the parts' curves, at the labels of the one that is furthest on."""
    (first, one), *others = parts.items()
    for name, curves in others:
        if not np.array_equal(curves.grid, one.grid) or _in_other_zone(curves, one):
            raise DataError(
                f"its parts {first!r} and {name!r} differ in their grid or their time "
                "zone, so their readings cannot be added. Read all with the same step= "
                "(--step) and timezone= (--timezone)."
            )
        one = one if curves.index[-1] in one.index else curves
    values = _sum(rows_at(x.index, x.values, one.index) for x in parts.values())
    names = {(curves._point_name, curves._reading_name) for curves in parts.values()}
    is_named_alike = len(names) == 1
    total = replaced(one, values=values, notes=())
    return total if is_named_alike else replaced(total, reading_name="total")


def _in_other_zone(one: Curves, other: Curves) -> bool:
    clocks = one._clock, other._clock
    if clocks[0] is None or clocks[1] is None:
        return False
    if not (clocks[0].has_zone and clocks[1].has_zone):
        return False
    # Offsets with no named zone are known only while the curves last.
    earlier = min(starts_of(curves[-1:])[1][0] for curves in (one, other))
    times = np.array([earlier])
    return bool(clocks[0].offsets_at(times) != clocks[1].offsets_at(times))


def _summed_errors(
    parts: Sequence[tuple[pd.Index, Floats]], levels: tuple[float, ...], step: int
) -> Floats:
    """The parts' errors added up on each date, oldest first.

    The dates are those on which the parts with most of the error have one. A part that
    has none then, as a new meter may not, lends one of its others.
    """
    dates = functools.reduce(with_labels, (index for index, _ in parts))
    rows = [positions(index, dates) for index, _ in parts]
    sizes = [errors.std() + 1e-300 if errors.size else 0.0 for _, errors in parts]
    kept = 2 * np.dot(sizes, np.array(rows) >= 0) > sum(sizes)
    count = kept.sum() if all(sizes) else 0
    if count < errors_needed(levels[-1]):
        raise DataError(
            f"a {levels[-1]:g}% band {step + 1} step(s) ahead needs "
            f"{errors_needed(levels[-1])} dates with past errors of its parts, and "
            f"there are {count}. Lower the level or the horizon, or give longer "
            "histories."
        )
    spare = np.arange(count)
    return _sum(
        errors[np.where(own[kept] >= 0, own[kept], spare % len(errors))]
        for own, (_, errors) in zip(rows, parts)
    )


def _sum(arrays: Iterable[Floats]) -> Floats:
    return sum(arrays, np.zeros(1))
