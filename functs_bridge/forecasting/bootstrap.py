"""The simulation of `Paths`, by a bootstrap of past errors.

A path's next curve is the forecast plus a whole past error curve. The curve after it is
then forecast from the result. A rule that forecasts each step directly takes all steps'
errors from one past origin instead. The notes on `Fit.simulate` have the method and its
special cases.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain

import numpy as np
import pandas as pd

from ..covariates.covariate import positions
from ..covariates.exogenous import Exogenous
from ..curves import replaced
from ..errors import DataError
from ..predictors.history import History
from ..predictors.protocol import UsersRule, window_before
from ..simulation import Seed
from ..utils import arguments
from ..utils.arrays import Bools, Floats, Ints, frozen
from ..utils.limits import MAX_RESULT
from ..utils.quadrature import bridge_gaps
from ..utils.regression import lagged, regressors
from .constant_times import with_constants
from .dynamic_update import dynamic_update
from .estimate import Estimate
from .exact_zeros import ExactZeros
from .past_errors import PastErrors, has_error, one_step_errors
from .paths import Paths
from .prediction import Origin, Recursion, require_finite
from .quantiles import centre_errors
from .volatility import FARTHEST, standardise

_FEWEST_ERRORS = 10  # as many as a 90% interval needs, and one to spare
_TRIAL_CURVES = 200  # that are enough to show how a user's rule makes its states


@dataclass(frozen=True, eq=False)
class CommonDates:
    """The past dates whose errors the paths of several series all take."""

    labels: pd.Index
    rows: Ints  # (steps, paths), places among those labels

    @classmethod
    def draw(cls, labels: pd.Index, n_paths: int, h: int, seed: Seed) -> CommonDates:
        """Draw them as for one series."""
        return cls(
            labels, _draw_rows(len(labels), n_paths, h, arguments.generator(seed))
        )

    def rows_among(self, own: pd.Index, h: int) -> Ints:
        """The rows of one series' errors, which have the labels `own`, for `h` steps.

        Its last step is the last of all. For a date that it lacks, it takes another.
        """
        rows = positions(own, self.labels)
        rows[rows < 0] = np.flatnonzero(rows < 0) % len(own)
        return rows.take(self.rows[-h:])


def simulate_paths(
    origin: Origin, n_paths: int, seed: Seed, dates: CommonDates | None = None
) -> Paths:
    """Draw paths from `origin`, with the errors of any `dates`. See `Fit.simulate`."""
    estimate = origin.estimate
    h, points = len(origin.future), len(estimate.curves.grid)
    n_paths = arguments.whole(n_paths, "n_paths", 1)
    if n_paths * h * points > MAX_RESULT:
        raise DataError(
            f"the paths would hold {n_paths * h * points:,} values, past the limit of "
            f"{MAX_RESULT:,}. Lower n_paths or the horizon."
        )
    values = np.empty((n_paths, h, points))
    # An explosive rule overflows, and `require_finite` says so in plain words.
    with np.errstate(over="ignore", invalid="ignore"):
        for step, curves in enumerate(_simulated_curves(origin, n_paths, seed, dates)):
            require_finite(curves, estimate)
            values[:, step] = curves
    if origin.partial is not None:
        seen = ~np.isnan(origin.partial)
        values[:, 0, seen] = origin.partial[seen]
    last = estimate.curves[-1:]
    recent = replaced(last, values=last.values.copy())
    is_log = estimate.preparation.transform == "log"
    return Paths(frozen(values), origin.future, recent, is_log)


def _simulated_curves(
    origin: Origin, n_paths: int, seed: Seed, dates: CommonDates | None
) -> Iterator[Floats]:
    """Each step's curves (paths, points), on the data's scale."""
    estimate, h, random = origin.estimate, len(origin.future), arguments.generator(seed)
    grid, preparation = estimate.curves.grid, estimate.preparation
    is_direct = estimate.rule.is_direct
    past = PastErrors(estimate, h if is_direct else 1)
    steps = past.by_step()
    # Only the first step suffers from gaps at the end of the history.
    first = later = next(steps)
    usable = _usable_rows(first, len(estimate.curves))
    if h > 1 and not is_direct:
        later = one_step_errors(estimate, past.origins)
    later = later[usable]
    if dates is None:
        rows = _draw_rows(len(later), n_paths, h, random)
    else:
        rows = dates.rows_among(estimate.curves.index[past.origins[usable]], h)
    drawn = past.origins[usable][rows]
    forecasts: Iterator[Floats]
    if is_direct:
        rows = (rows[0] + np.arange(h)[:, None]) % len(later)
        forecasts = (np.tile(each, (n_paths, 1)) for each in origin.point_forecast)
        ahead = _direct_errors(origin, chain([first], steps), usable, past.missing)
    else:
        forecasts = _recursion(origin, drawn)
        ahead = (_at_present_size(later, estimate, step) for step in range(2, h + 1))
    slopes = _slope_errors(estimate, later, n_paths, random)
    zeros = ExactZeros.of(origin, past.origins[usable], later)
    curves = estimate.curves.values[-1:]
    for step in range(h):
        if step == 0:
            errors = _first_errors(origin, first[usable], past.missing)
        else:
            errors = next(ahead)
        tilt, centres = step * slopes, next(forecasts)
        if zeros is not None:
            rows[step] = zeros.redraw(rows[step], step, centres, curves, random)
            drawn[step] = past.origins[usable][rows[step]]
        curves = preparation.back(centres + errors[rows[step]] + tilt)
        if zeros is not None:
            curves = zeros.kept_in(curves, rows[step])
        curves = with_constants(curves, origin.constants[step], grid)
        yield curves
        if step + 1 < h and isinstance(forecasts, Recursion):
            forecasts.observe(preparation.forward(curves) - tilt)


def _usable_rows(errors: Floats, n_curves: int) -> Bools:
    """The origins whose errors cover at least half as many points as the fullest's."""
    known = np.count_nonzero(~np.isnan(errors), axis=1)
    usable: Bools = 2 * known >= known.max(initial=1)
    if usable.sum() < _FEWEST_ERRORS:
        raise DataError(
            f"paths are drawn from at least {_FEWEST_ERRORS} past forecast errors, and "
            f"these {n_curves} curves give {usable.sum()}. Give a longer history, or "
            "choose a model that needs less of it, such as VAR(order=1)."
        )
    return usable


def _draw_rows(count: int, n_paths: int, h: int, random: np.random.Generator) -> Ints:
    """Which of `count` errors each path takes at each step, (h, n_paths).

    This is the stationary bootstrap of Politis and Romano (1994). A path mostly takes
    the error that came next in the history, which keeps any dependence that the rule
    has missed. The first step takes all errors equally often, as nearly as can be.
    """
    rows = np.empty((h, n_paths), dtype=np.intp)
    rows[0] = random.permutation(np.resize(random.permutation(count), n_paths))
    for step in range(1, h):
        rows[step] = (rows[step - 1] + 1) % count
        jumps = random.random(n_paths) < count**-0.5
        rows[step, jumps] = random.integers(count, size=jumps.sum())
    return rows


def _at_present_size(errors: Floats, estimate: Estimate, step: int) -> Floats:
    """Past errors with no gaps, centred, at the size to expect `step` steps ahead."""
    grid = estimate.curves.grid
    scaled = standardise(errors, grid, step)
    scaled = scaled._replace(errors=bridge_gaps(scaled.errors, grid))
    standard = centre_errors(scaled, estimate.rule.aims_at_median)
    # An error where there had been none is huge beside its gamma, and must not grow.
    largest = np.fmax(np.fmax.reduce(np.abs(errors)), FARTHEST * scaled.gamma)
    return np.clip(standard * scaled.gamma, -largest, largest)


def _first_errors(origin: Origin, past: Floats, missing: int) -> Floats:
    """The errors that the first curve may have, given its readings so far."""
    correction, remaining = next(dynamic_update(origin, iter([past])))
    errors = _in_every_row(remaining, origin.estimate, missing + 1)
    if origin.partial is not None:
        errors[:, ~np.isnan(origin.partial)] = 0.0
    return correction + errors


def _direct_errors(
    origin: Origin, steps: Iterator[Floats], usable: Bools, missing: int
) -> Iterator[Floats]:
    """The errors from the second step on, in the rows of the curves that they fell on.

    These are the bands' errors. From the first step that under half of the origins
    reach, the last ones serve again, and go on growing as they did.
    """
    sizes = []
    for step, (shift, remaining) in enumerate(dynamic_update(origin, steps)):
        if step > 1 and 2 * has_error(remaining).sum() < usable.sum():
            break
        errors = _in_every_row(remaining, origin.estimate, missing + step + 1)
        errors *= _centring_loss(remaining)
        correction, errors = shift, np.roll(errors, step, axis=0)[usable]
        sizes.append(np.abs(errors).mean() + np.finfo(float).tiny)
        if step:
            yield correction + errors
    reach = len(sizes)
    # At most that of a straight line, which is how a wrong slope's error grows.
    power = np.clip(np.log2(sizes[-1]) - np.log2(sizes[reach // 2 - 1]), 0, 1)
    for step in range(reach + 1, len(origin.future) + 1):
        yield correction + errors * (step / reach) ** power


def _centring_loss(errors: Floats) -> float:
    """The errors' mean size, over that of their distances from their mean.

    Errors from far ahead overlap, so their mean holds much of their spread.
    """
    counts = np.maximum(np.count_nonzero(~np.isnan(errors), axis=0), 1)
    centred = np.nansum(np.abs(errors - np.nansum(errors, axis=0) / counts))
    ratio = np.nansum(np.abs(errors)) / (centred or np.inf)
    return float(np.clip(ratio, 1, FARTHEST))  # more would only magnify rounding


def _in_every_row(past: Floats, estimate: Estimate, step: int) -> Floats:
    """The errors `_at_present_size`, where an origin with none takes another's."""
    errors = np.zeros(past.shape)
    known = has_error(past)
    if known.any():
        errors[known] = _at_present_size(past[known], estimate, step)
        errors[~known] = np.resize(errors[known], errors[~known].shape)
    return errors


def _slope_errors(
    estimate: Estimate, errors: Floats, n_paths: int, random: np.random.Generator
) -> Floats:
    """For a rule with a trend, by how much each path's true slopes differ from it."""
    variance = estimate.rule.slope_variance()
    if not variance:
        return np.zeros(1)
    drawn = random.choice(_at_present_size(errors, estimate, 1), n_paths)
    slopes: Floats = np.sqrt(variance) * drawn
    return slopes


def _recursion(origin: Origin, drawn: Ints) -> Recursion:
    """The forecast loop with a path in each row.

    `drawn`, (h, paths), are the past origins whose errors the paths take. A step's are
    not read until the step after it, and may change till then.
    """
    estimate, rule = origin.estimate, origin.estimate.rule
    origins = np.full(drawn.shape[1], len(estimate.curves))
    latest = window_before(rule.states(estimate.history), rule.order, origins[:1])
    window = [np.broadcast_to(row, (len(origins), row.shape[1])) for row in latest]
    covariates = origin.targets.given_covariates(origins)
    if estimate.covariates:
        errors = [
            _covariate_errors(each, origin, drawn) for each in estimate.covariates
        ]
        covariates = map(np.add, covariates, map(np.hstack, zip(*errors)))
    recursion = _FromTheStart if _has_memory(estimate) else Recursion
    return recursion(origin.targets, rule, origins, window, covariates)


def _covariate_errors(
    covariate: Exogenous, origin: Origin, drawn: Ints
) -> Iterator[Floats]:
    """How far a covariate's regressors are from their forecast, (paths, width) a step.

    Where its future is unknown, each path takes the covariate's own one-step error from
    the same past origin as the curve's, and feeds that back too.
    """
    (h, n_paths), lag, width = drawn.shape, covariate.lag, len(covariate.mean)
    unknown = np.isnan(covariate.aligned(origin.future))
    slopes = covariate.coefficients[:-1]
    order = len(slopes) // width
    centred = covariate.completed(origin.estimate.curves.index) - covariate.mean
    padded = np.pad(centred, [(order, 0), (0, 0)])
    past = regressors(lagged(padded, order, np.arange(order, len(padded))))
    innovations = centred - past @ covariate.coefficients
    errors = np.zeros((n_paths, order * width))  # latest first
    for step in range(h):
        if 0 < lag <= step:
            latest = errors @ slopes + innovations[drawn[step - lag]]
            errors = np.hstack([latest * unknown[step - lag], errors[:, :-width]])
        yield errors[:, :width]


def _has_memory(estimate: Estimate) -> bool:
    """Whether the rule is a user's own, whose states draw on earlier curves.

    If they do not, curves in another order have the same states.
    """
    rule, history = estimate.rule, estimate.history
    if not isinstance(rule, UsersRule):
        return False
    rows = np.arange(len(history))[::-1][:_TRIAL_CURVES]
    states, reordered = rule.states(history)[rows], rule.states(history._take(rows))
    return not np.allclose(reordered, states, rtol=1e-9, atol=0)


class _FromTheStart(Recursion):
    """Paths whose latest states are each worked out from the start of the history."""

    @cached_property
    def _simulated(self) -> list[History]:
        return []

    def observed_states(self, previous: Floats, curves: History) -> Floats:
        self._simulated.append(curves)
        history, seen = self.targets.estimate.history, self._simulated
        index = history.index.append(self.targets.index[: len(seen)])
        names = ["scores", "readings", "ends", "covariates"]
        names += [] if history.weekdays is None else ["weekdays"]
        states = []
        for path in range(len(curves)):
            columns = {
                name: np.concatenate(
                    [getattr(history, name), [getattr(x, name)[path] for x in seen]]
                )
                for name in names
            }
            whole = replace(history, index=index, **columns)
            states.append(self.rule.states(whole)[-1].copy())
        return np.array(states)
