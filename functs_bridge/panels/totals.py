"""Totals: series whose forecast is the sum of their parts' forecasts.

A total's past errors are the sums of its parts' errors on the same dates. So errors
that move together widen its bands, and others partly cancel.

Under a transform a part's forecast is a median, and medians do not add up. The total's
is then the median of those sums, unless expected values are asked for.
"""

import contextlib
import functools
from collections import Counter
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice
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
from ..forecasting.dynamic_update import origin_of
from ..forecasting.estimate import Estimate
from ..forecasting.issued import Issued, Request, Step, issue
from ..forecasting.prediction import Origin
from ..forecasting.volatility import FEWEST_ERRORS
from ..preprocessing import transforms
from ..preprocessing.bounds import Bounds, clip
from ..utils import arguments
from ..utils.arrays import Floats, Ints
from ..utils.choices import RECONCILIATIONS, Reconcile
from ..utils.quadrature import bridge_gaps
from .workers import Batch

TotalsLike: TypeAlias = Mapping[Any, Iterable[Hashable] | None]
# Each total's name and its parts. None stands for all series, present and future.
Totals: TypeAlias = tuple[tuple[Any, tuple[Any, ...] | None], ...]
Hierarchy: TypeAlias = Mapping[Hashable, tuple[Any, ...]]  # with every part named

FURTHEST_BEHIND = 60  # curves. A judgement: a meter that is silent longer is gone.
# All parts' errors are held at once. Past 200 MB only the latest dates' are, though
# never fewer than these.
_MOST_CELLS, _FEWEST_DATES = 25_000_000, 60
_SAME_SUM = 0.01  # A judgement: a column of sums differs by less, as by rounding.
_NO_SCALE = (0.0, 1.0)  # the log and the root take none


def as_totals(
    given: TotalsLike | None, names: Collection[Hashable], reconcile: Reconcile
) -> Totals:
    """The argument `totals`, checked. A part that is a total stands for its own.

    A total that is among the series' `names` has readings of its own.
    """
    arguments.one_of(reconcile, "reconcile", RECONCILIATIONS)
    if given is not None and not isinstance(given, Mapping):
        raise DataError(
            "totals must map each total's name to its parts, as in {'all': ['north', "
            f"'south']}}, or to None for all series. Got {given!r:.60}."
        )
    given = given or {}
    series = dict.fromkeys(name for name in names if name not in given)
    totals: dict[Hashable, tuple[Any, ...] | None] = {}
    for total, parts in given.items():
        require_unmetered(total, names, reconcile)
        totals[total] = None if parts is None else _parts(total, parts, series, totals)
    return tuple(totals.items())


def require_unmetered(
    total: Hashable, names: Collection[Hashable], reconcile: Reconcile
) -> None:
    """Refuse a total with readings of its own, unless they can be used."""
    if total in names and reconcile == "bottom-up":
        raise DataError(
            f"the total {total!r} has a series' name. If that series is the total's "
            f"own meter, {option('reconcile', 'mint')} uses its readings. Otherwise "
            "give the total another name, and list its parts."
        )


def hierarchy_of(totals: Totals, names: Iterable[Hashable]) -> Hierarchy:
    """Each total's parts, where these series make up a total of all."""
    metered = dict(totals)
    series = tuple(name for name in names if name not in metered)
    return {total: parts or series for total, parts in totals}


def last_week_and_sum(own: Curves, others: Sequence[Curves]) -> tuple[Floats, Floats]:
    """A series' last seven curves, and the `others`' sum on those dates.

    The sum is NaN if any of them has another grid.
    """
    week = own[-7:]
    if not all(np.array_equal(x.grid, week.grid) for x in others):
        return week.values, np.full(week.values.shape, np.nan)
    rows = (rows_at(x.index, x.values, week.index) for x in others)
    return week.values, sum(rows, np.zeros(week.values.shape))


def doubt_parts(total: Hashable, parts: Mapping[Hashable, Curves], log: Batch) -> None:
    """Warn if one part read the sum of the others in the last week."""
    if len(parts) < 3:
        return
    sizes = {name: np.nansum(np.abs(x.values[-7:])) for name, x in parts.items()}
    largest = max(sizes, key=sizes.__getitem__)
    others = [curves for name, curves in parts.items() if name != largest]
    own, summed = last_week_and_sum(parts[largest], others)
    known = ~np.isnan(own + summed)
    if np.abs(own - summed)[known].sum() < _SAME_SUM * np.abs(own[known]).sum():
        log.note(
            total,
            f"its part {largest!r} reads the sum of the others, so they seem to count "
            "twice. List only the others as its parts. Or call the total "
            f"{largest!r}, with {option('reconcile', 'mint')}.",
            code="counted_twice",
        )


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


def as_part(origin: Origin, request: Request, h: int, n_parts: int) -> Issued:
    """A series' share in the totals of `n_parts`: its last `h` steps, with no gaps."""
    is_transformed = origin.estimate.preparation.transform is not None
    keeps_errors = request.keeps_errors or is_transformed
    # The paper's band is for one series, so a total always takes the honest errors.
    own = replace(request, band="uniform", keeps_errors=keeps_errors)
    issued, grid = issue(origin, own, as_part=True), origin.estimate.curves.grid
    room = _MOST_CELLS // (n_parts * h * len(grid))
    latest = slice(-max(room, _FEWEST_DATES, request.n_errors), None)
    steps = [
        step._replace(
            errors=bridge_gaps(step.errors[latest], grid), rows=step.rows[latest]
        )
        for step in islice(issued.steps, len(issued.future) - h, None)
    ]
    return replace(
        issued,
        future=issued.future[-h:],
        steps=steps,
        partial=issued.partial if len(issued.future) == h else None,
        known=issued.known[-h:],
    )


class DatedErrors:
    """The past errors of several series from `as_part`, matched by their dates."""

    def __init__(self, parts: Sequence[Issued]) -> None:
        self._parts = parts
        self.dates = functools.reduce(with_labels, (part.dates for part in parts))
        self._places = [positions(self.dates, part.dates) for part in parts]

    def choose_dates(self, steps: Sequence[Step]) -> Ints:
        """The rows of the dates on which the parts with most of the error have one."""
        error_sd = np.zeros(len(steps))
        has_error = np.zeros((len(steps), len(self.dates)), dtype=bool)
        for row, (part, step) in enumerate(zip(self._parts, steps)):
            if len(step.rows):
                draws = part.back(step.centre + step.errors)
                error_sd[row] = (draws - step.mean).std() + np.finfo(float).tiny
                has_error[row, self._places[row][step.rows]] = True
        return np.flatnonzero(error_sd @ has_error > error_sd.sum() / 2)

    def draw_readings(
        self, steps: Sequence[Step], place: int, rows: Ints, centred: bool = False
    ) -> Iterator[Floats]:
        """What each part would read, (dates, points), with its errors of those dates.

        A part with no error on a date, as a new meter may be, lends one of its others.
        One with none at all reads as it is forecast. `centred` errors lose their mean.
        """
        for part, step, places in zip(self._parts, steps, self._places):
            errors = np.zeros((len(rows), 1))
            if len(step.rows):
                own = np.full(len(self.dates), -1)
                own[places[step.rows]] = np.arange(len(step.rows))
                spare = np.arange(len(rows)) % len(step.rows)
                errors = step.errors[np.where(own[rows] >= 0, own[rows], spare)]
            if centred:
                errors = errors - errors.mean(axis=0)
            yield _read(part, place, step.centre + errors)


def _read(part: Issued, place: int, values: Floats) -> Floats:
    """A part's `values` at one step on the data's scale, with all that is known."""
    known = part.known[place]
    return np.where(np.isnan(known), part.back(values), known)


def combine(parts: Mapping[Hashable, Issued], request: Request) -> Issued:
    """The sum of the `parts`, each of which `as_part` has made."""
    recent = summed_curves({name: part.recent for name, part in parts.items()})
    future, shares = common_future(parts), list(parts.values())
    kinds = {part.transform for part in shares}
    # A sum of skewed parts is skewed too. The scale of asinh is each part's own.
    transform = shares[0].transform if kinds in ({"log"}, {"sqrt"}) else None
    needs_median = kinds != {None} and len(shares) > 1
    dated, steps = DatedErrors(shares), []
    for place, own in enumerate(zip(*(part.steps for part in shares))):
        rows = dated.choose_dates(own)
        known = _sum(part.known[place] for part in shares)
        if request.has_uncertainty and np.isnan(known).any():
            _require_dates(request, place + 1, len(rows))
        mean = _sum(step.mean for step in own)
        middle = _sum(_read(x, place, step.centre) for x, step in zip(shares, own))
        draws = _sum(dated.draw_readings(own, place, rows))
        if needs_median and len(rows) >= FEWEST_ERRORS:
            median = _median(_sum(dated.draw_readings(own, place, rows, centred=True)))
            mean = mean if request.bias_adjust else median
            middle = median
        centre = transforms.forward(middle, transform, _NO_SCALE)
        errors = transforms.forward(draws, transform, _NO_SCALE) - centre
        is_extended = any(step.is_extended for step in own)
        ahead = min(step.ahead for step in own)
        steps.append(Step(mean, centre, errors, rows, ahead, is_extended))
    bounds = add_bounds([part.bounds for part in shares])
    unread = np.full(len(recent.grid), np.nan)
    partial = _sum(unread if x.partial is None else x.partial for x in shares)
    return Issued(
        future=future,
        steps=steps,
        dates=dated.dates,
        recent=recent,
        partial=None if np.isnan(partial).all() else partial,
        known=_sum(part.known for part in shares),
        back=functools.partial(_back, transform=transform, bounds=bounds),
        bounds=bounds,
        transform=transform,
        is_median=needs_median or (len(shares) == 1 and shares[0].is_median),
    )


def _median(draws: Floats) -> Floats:
    """Each point's median. All points share one skew, which a year barely shows."""
    mean, spread = draws.mean(axis=0), draws.std(axis=0)
    varies = np.ptp(draws, axis=0) > 0
    if not varies.any():
        return np.array(draws[0])
    skew = np.median((draws - mean)[:, varies] / spread[varies])
    median: Floats = np.clip(mean + skew * spread, draws.min(axis=0), draws.max(axis=0))
    return median


def _back(values: Floats, transform: transforms.Transform, bounds: Bounds) -> Floats:
    return clip(transforms.back(values, transform, _NO_SCALE), bounds)


def _require_dates(request: Request, step: int, count: int) -> None:
    if count < request.n_errors:
        raise DataError(
            f"{request.subject} at step {step} needs {request.n_errors} dates with "
            f"past errors of its parts, and there are {count}. Lower the level or the "
            "horizon, or give longer histories.",
            code="too_few_errors",
        )


def add_bounds(parts: Sequence[Bounds]) -> Bounds:
    """The bounds of a sum. A side is open if any part's is."""
    low, high = (None if None in side else sum(side) for side in zip(*parts))
    return low, high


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


def _sum(arrays: Iterable[Floats]) -> Floats:
    return sum(arrays, np.zeros(1))
