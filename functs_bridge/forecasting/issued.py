"""A forecast before its bands: its dates, its curves, and each step's past errors.

`issue` makes this record for one series, and `panels.totals` adds up those of several.
`forecast.with_uncertainty` then turns either into a `Forecast`.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from ..curves import Curves, replaced
from ..errors import DataError, option
from ..predictors.protocol import MOST_ERRORS
from ..preprocessing.bounds import Bounds
from ..preprocessing.transforms import Transform
from ..utils import arguments
from ..utils.arrays import Floats, Ints
from ..utils.choices import BANDS, Band
from ..utils.limits import MAX_RESULT
from ..utils.quadrature import interpolate
from ..utils.text import counted
from ..utils.typing import Levels
from .bands import errors_needed
from .constant_times import with_constants
from .dynamic_update import dynamic_update
from .estimate import Estimate
from .past_errors import PastErrors, first_origin, has_error
from .prediction import Origin, require_finite

_RECENT = 7  # curves that a forecast keeps for its plot: a week of days
_BLOCK_CELLS = 2_000_000  # transformed back at once for the bias adjustment: 16 MB


@dataclass(frozen=True, eq=False)
class Request:
    """What is asked of a forecast, beside its dates. See `Fit.forecast`."""

    levels: tuple[float, ...] = ()
    band: Band = "uniform"
    bias_adjust: bool = False
    points: Floats | None = None  # where to read the curves, or None for their grid
    quantiles: tuple[float, ...] = ()
    keeps_errors: bool = False  # whether the record needs them even with no band

    @classmethod
    def checked(
        cls,
        level: Levels,
        band: Band,
        bias_adjust: bool = False,
        quantiles: Levels = None,
    ) -> Self:
        """The request that a user's arguments make."""
        arguments.one_of(band, "band", BANDS)
        levels, shares = arguments.levels(level), arguments.quantiles(quantiles)
        if levels and shares and band == "paper":
            raise DataError(
                f"{option('band', 'paper')} rests on errors that are too small for "
                "quantiles. Choose another band, or make two forecasts."
            )
        return cls(levels, band, bool(bias_adjust), quantiles=shares)

    @property
    def has_uncertainty(self) -> bool:
        """Whether it asks for a band or a quantile."""
        return bool(self.levels or self.quantiles)

    @property
    def is_paper_band(self) -> bool:
        """Whether it asks for Algorithm 4 to the letter."""
        return bool(self.levels) and self.band == "paper"

    @property
    def n_errors(self) -> int:
        """The fewest past errors that can answer it."""
        return errors_needed(max(self.levels, default=50))

    @property
    def subject(self) -> str:
        """What needs those errors, for a message."""
        return f"a {self.levels[-1]:g}% band" if self.levels else "a quantile"

    def require_room(self, what: str, size: int) -> None:
        """Raise unless `size` values, with bands and quantiles, are in the limit."""
        total = size * (1 + 2 * len(self.levels) + len(self.quantiles))
        if total > MAX_RESULT:
            raise DataError(
                f"{what} would hold {total:,} values, past the limit of "
                f"{MAX_RESULT:,}. Ask for fewer curves, levels, quantiles or points."
            )


class Step(NamedTuple):
    """The forecast of one curve, and the errors of past ones from as far ahead."""

    mean: Floats  # (points,), on the data's scale
    centre: Floats  # (points,), on the scale of the errors
    errors: Floats  # (past curves, grid), oldest first, and NaN where there is none
    rows: Ints  # those past curves' places in `Issued.dates`
    ahead: int  # how many curves it lies after the last one with a reading
    is_extended: bool = False  # whether the errors are the step before's, scaled up


@dataclass(frozen=True, eq=False)
class Issued:
    """All that is known of a forecast when it is made.

    Attributes
    ----------
    future : the labels of the curves that are forecast
    steps : one for each of them. A series makes them as they are read, and only once,
        so that memory does not grow with the horizon.
    dates : the labels of the past curves
    recent : the last of those curves, up to the origin
    partial : the readings so far of the first curve that is forecast
    known : (h, points), the values that are certain, and NaN elsewhere
    back : from the scale of the errors to the data's, and within the `bounds`
    flagged : the outliers in `recent` and `partial`, and NaN elsewhere
    transform : the one that leads to the scale of the errors
    is_median : whether the steps' centres are medians, and not means, on that scale
    """

    future: pd.Index
    steps: Iterable[Step]
    dates: pd.Index
    recent: Curves
    partial: Floats | None
    known: Floats
    back: Callable[[Floats], Floats]
    bounds: Bounds
    flagged: Floats | None = None
    transform: Transform = None
    is_median: bool = False


def issue(origin: Origin, request: Request, *, as_part: bool = False) -> Issued:
    """Forecast from `origin`: Steps 2 and 3 of the paper's Algorithm 1.

    `as_part` of a total, a series gives what errors it has, be they too few for a band.
    """
    estimate, preparation = origin.estimate, origin.estimate.preparation
    points = estimate.curves.grid if request.points is None else request.points
    request.require_room("the forecast", len(origin.future) * len(points))
    recent = estimate.curves[-_RECENT:]
    end, outliers = len(estimate.curves), estimate.screening.faults
    shown = pd.RangeIndex(end - len(recent), end + 1)
    has_constants = as_part or (request.has_uncertainty and not request.is_paper_band)
    return Issued(
        future=origin.future,
        steps=_make_steps(origin, request, as_part),
        dates=estimate.curves.index,
        recent=replaced(recent, values=recent.values.copy()),
        partial=origin.partial,
        known=_known_values(origin, request.points, has_constants),
        back=preparation.back,
        bounds=preparation.bounds,
        flagged=outliers.values_at(shown) if outliers else None,
        transform=preparation.transform,
        is_median=estimate.rule.aims_at_median,
    )


def _known_values(origin: Origin, points: Floats | None, has_constants: bool) -> Floats:
    """The readings so far, exactly as given, and perhaps the constant times' values."""
    grid = origin.estimate.curves.grid
    at = grid if points is None else points
    known = np.full((len(origin.future), len(at)), np.nan)
    if has_constants:
        known = with_constants(known, origin.constants, grid, points)
    if origin.partial is not None:
        seen = ~np.isnan(origin.partial)
        _, here, there = np.intersect1d(at, grid[seen], return_indices=True)
        known[0, here] = origin.partial[seen][there]
    return known


def _make_steps(origin: Origin, request: Request, as_part: bool) -> Iterator[Step]:
    estimate, points = origin.estimate, request.points
    back, grid = estimate.preparation.back, estimate.curves.grid
    centres = origin.point_forecast
    if points is not None:
        centres = origin.point_forecast_at(points)
    means = back(centres)
    require_finite(means, estimate)
    known = _known_values(origin, points, not estimate.rule.traits.is_literal)
    is_smeared = request.bias_adjust and estimate.preparation.transform is not None
    needs_errors = request.keeps_errors or request.has_uncertainty or is_smeared
    if not needs_errors and origin.partial is None:
        no_errors, no_rows = np.empty((0, len(grid))), np.empty(0, dtype=np.intp)
        for step, mean in enumerate(np.where(np.isnan(known), means, known)):
            yield Step(mean, centres[step], no_errors, no_rows, step + 1)
        return
    past = PastErrors(estimate, len(origin.future), request.n_errors)
    is_checked = request.has_uncertainty and not as_part
    if not as_part:
        _require_origins(origin, past, request, is_smeared)
    updates = _updates(origin, past, request, is_smeared)
    for step, (correction, errors, for_band) in enumerate(updates):
        centre = centres[step] + interpolate(correction, grid, points)
        mean = back(centre)
        if is_smeared:
            mean = _smear(estimate, centre, errors.values, points)
        mean = np.where(np.isnan(known[step]), mean, known[step])
        values, rows, is_extended = for_band
        if is_checked and not origin.has_read(step):
            _require_errors(estimate, request, step + 1, len(rows), past.missing)
        yield Step(mean, centre, values, rows, past.missing + step + 1, is_extended)


class _Errors(NamedTuple):
    """One step's past errors, and the rows of the curves that they fell on."""

    values: Floats
    rows: Ints
    is_extended: bool = False

    @classmethod
    def of(cls, errors: Floats, rows: Ints) -> "_Errors":
        """Those of the origins that have any."""
        kept = has_error(errors)
        leading = slice(kept.sum())  # all, unless curves are missing, and no copy
        values = errors[leading] if kept[leading].all() else errors[kept]
        return cls(values, rows[kept])


def _updates(
    origin: Origin, past: PastErrors, request: Request, is_smeared: bool
) -> Iterator[tuple[Floats, _Errors, _Errors]]:
    """Each step's same-day correction, the errors after it, and those for its band.

    The paper's band takes unconfined errors, which must not move the forecast itself.
    """
    usual = _extend_trend(origin, past, request.n_errors)
    if not request.is_paper_band:
        return ((correction, errors, errors) for correction, errors in usual)
    in_paper = _update(
        origin, PastErrors(origin.estimate, len(origin.future), as_in_paper=True)
    )
    if not is_smeared and origin.partial is None:  # nothing moves the forecast
        return ((correction, errors, errors) for correction, errors in in_paper)
    return ((*update, errors) for update, (_, errors) in zip(usual, in_paper))


def _update(origin: Origin, past: PastErrors) -> Iterator[tuple[Floats, _Errors]]:
    for step, (correction, errors) in enumerate(dynamic_update(origin, past.by_step())):
        yield correction, _Errors.of(errors, past.origins + step)


def _extend_trend(
    origin: Origin, past: PastErrors, n_errors: int
) -> Iterator[tuple[Floats, _Errors]]:
    """Each step's same-day correction, and the past errors that remain after it.

    A rule for trends states how its errors grow. From the first step that has too few
    errors of its own, those of the step before are then scaled by that growth.
    """
    fewest = max(n_errors, len(past.origins) // 2)
    reach = 0
    for shift, remaining in _update(origin, past):
        can_scale = past.growth is not None and reach >= _first_whole_step(origin)
        if can_scale and len(remaining.rows) < fewest:
            break
        correction, errors, reach = shift, remaining, reach + 1
        yield correction, errors
    if past.growth is not None:
        for variance in past.growth[reach:]:
            factor = np.sqrt(variance / past.growth[reach - 1])
            yield correction, _Errors(errors.values * factor, errors.rows, True)


def _first_whole_step(origin: Origin) -> int:
    """The first step, counted from 1, whose curve has no readings yet."""
    return 1 if origin.partial is None else 2


def _require_origins(
    origin: Origin, past: PastErrors, request: Request, is_smeared: bool
) -> None:
    """Refuse a horizon that is too long for the history, before any work on it."""
    estimate, h = origin.estimate, len(origin.future)
    if past.growth is not None and not request.is_paper_band:
        h = min(h, _first_whole_step(origin))
    farthest = max(len(past.origins) - h + 1, 0)
    if request.has_uncertainty and not origin.has_read(h - 1):
        _require_errors(estimate, request, h, farthest, past.missing)
    if is_smeared and farthest < 2:
        raise DataError(
            f"{option('bias_adjust', True)} needs past errors from step {h}, "
            f"and {len(estimate.curves)} curves give too few. Leave it out, or lower "
            "the horizon."
        )


def _require_errors(
    estimate: Estimate, request: Request, h: int, have: int, missing: int
) -> None:
    """Raise unless `have` past errors can answer the `request`, `h` steps ahead.

    `missing` curves at the end of the history add to the steps.
    """

    def origins(count: int) -> int:
        return count - first_origin(estimate, count) - missing - h + 1

    count, wanted = len(estimate.curves), request.n_errors
    if have >= wanted:
        return
    if wanted > MOST_ERRORS:
        raise DataError(
            f"{request.subject} needs {wanted} past errors, and bands draw on the "
            f"latest {MOST_ERRORS}. Lower the level."
        )
    lost = max(origins(count) - have, 0)  # to gaps further back
    needed = count + 1
    while origins(needed) < wanted + lost:
        needed += 1
    gap = f"The history ends in {counted(missing, 'missing curve')}, each a step. "
    raise DataError(
        f"{request.subject} {counted(h, 'step')} ahead needs at least {needed} curves, "
        f"got {count}: it is set by {wanted} past forecast errors, and there are "
        f"{have}. {gap if missing else ''}Lower the level or the horizon, or give a "
        "longer history.",
        code="too_few_errors",
    )


def _smear(
    estimate: Estimate, centre: Floats, errors: Floats, points: Floats | None
) -> Floats:
    """The expected value under a transform, by the smearing estimate of Duan (1983).

    It is the mean of the forecast plus each past error, all transformed back, and so
    assumes no distribution.
    """
    back = estimate.preparation.back
    if not len(errors):
        return back(centre)
    counts = np.maximum(np.count_nonzero(~np.isnan(errors), axis=0), 1)
    centred = np.nan_to_num(errors - np.nansum(errors, axis=0) / counts)
    total, rows = np.zeros(len(centre)), max(_BLOCK_CELLS // len(centre), 1)
    for at in range(0, len(centred), rows):
        block = interpolate(centred[at : at + rows], estimate.curves.grid, points)
        total += back(centre + block).sum(axis=0)
    return total / len(centred)
