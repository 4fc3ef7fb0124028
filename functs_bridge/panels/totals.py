"""Totals: series whose forecast is the sum of their parts' forecasts.

A total's past errors are the sums of its parts' errors on the same dates. So errors
that move together widen its bands, and others partly cancel.
"""

import contextlib
import functools
from collections import Counter
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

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
from ..errors import DataError, option
from ..forecasting.bands import errors_needed
from ..forecasting.dynamic_update import origin_of
from ..forecasting.estimate import Estimate
from ..forecasting.issued import Issued, Request, Step, issue
from ..forecasting.prediction import Origin
from ..preprocessing.bounds import clip
from ..utils.arrays import Floats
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


def as_part(origin: Origin, request: Request, h: int) -> Issued:
    """A series' share in a total: its last `h` steps, with errors on the data's scale.

    Each error is what that past error would make of the present forecast.
    """
    # A total has no constant times of its own, whatever the kind of its band.
    issued = issue(origin, replace(request, band="uniform"), as_part=True)
    steps = []
    for step, known in list(zip(issued.steps, issued.known))[-h:]:
        curves = issued.back(step.centre + bridge_gaps(step.errors, issued.recent.grid))
        errors = np.where(np.isnan(known), curves - issued.back(step.centre), 0.0)
        steps.append(step._replace(centre=step.mean, errors=errors))
    return replace(
        issued,
        future=issued.future[-h:],
        steps=steps,
        partial=issued.partial if len(issued.future) == h else None,
        known=issued.known[-h:],
        back=functools.partial(clip, bounds=issued.bounds),
    )


def combine(parts: Mapping[Hashable, Issued], request: Request) -> Issued:
    """The sum of the `parts`, each of which `as_part` has made."""
    recent = summed_curves({name: part.recent for name, part in parts.items()})
    future, shares = common_future(parts), list(parts.values())
    dates = functools.reduce(with_labels, (part.dates for part in shares))
    places = [positions(dates, part.dates) for part in shares]
    steps = []
    for ahead, own in enumerate(zip(*(part.steps for part in shares)), start=1):
        mean = _sum(step.mean for step in own)
        total = Step(mean, mean, own[0].errors[:0], own[0].rows[:0], ahead)
        if request.levels:
            dated = [x._replace(rows=at[x.rows]) for x, at in zip(own, places)]
            total = _with_summed_errors(total, dated, len(dates), request.levels[-1])
        steps.append(total)
    lows, highs = zip(*(part.bounds for part in shares))
    low, high = (None if None in side else sum(side) for side in (lows, highs))
    unread = np.full(len(recent.grid), np.nan)
    partial = _sum(unread if x.partial is None else x.partial for x in shares)
    return Issued(
        future=future,
        steps=steps,
        dates=dates,
        recent=recent,
        partial=None if np.isnan(partial).all() else partial,
        known=_sum(part.known for part in shares),
        back=functools.partial(clip, bounds=(low, high)),
        bounds=(low, high),
    )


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
                "zone, so their readings cannot be added. Read all with the same "
                f"{option('step')} and {option('timezone')}."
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


def _with_summed_errors(
    total: Step, parts: Sequence[Step], n_dates: int, level: float
) -> Step:
    """The `total` with its parts' errors added up on each date.

    The dates are those on which the parts with most of the error have one. A part that
    has none then, as a new meter may not, lends one of its others.
    """
    places = np.full((len(parts), n_dates), -1)
    for own, part in zip(places, parts):
        own[part.rows] = np.arange(len(part.rows))
    rows = np.empty(0, dtype=np.intp)
    if all(len(part.rows) for part in parts):
        error_sd = [part.errors.std() + 1e-300 for part in parts]
        rows = np.flatnonzero(np.average(places >= 0, weights=error_sd, axis=0) > 0.5)
    if len(rows) < errors_needed(level):
        raise DataError(
            f"a {level:g}% band {total.ahead} step(s) ahead needs "
            f"{errors_needed(level)} dates with past errors of its parts, and there "
            f"are {len(rows)}. Lower the level or the horizon, or give longer "
            "histories."
        )
    spare = np.arange(len(rows))
    errors = _sum(
        part.errors[np.where(own >= 0, own, spare % len(part.errors))]
        for own, part in zip(places[:, rows], parts)
    )
    return total._replace(errors=errors, rows=rows)


def _sum(arrays: Iterable[Floats]) -> Floats:
    return sum(arrays, np.zeros(1))
