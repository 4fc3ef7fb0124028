"""`Auto` past the first step: experts that forecast each step directly, and weights.

The one-step mean can be fed its own forecasts, but its small faults then add up. So at
each later step it is one expert among five. The other four go straight from the origin
to that step: two regressions, the season's usual curve, and a straight trend.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...curves.labels import day_numbers
from ...preprocessing.annual import YEAR
from ...utils.arrays import Floats, Ints
from ...utils.regression import solve_ridge, trend_slopes
from ..history import History
from ..protocol import ExtendedRule, Window, window_before
from .design import MOST_EXAMPLES
from .features import WEEK
from .weights import Loss, choose_weights, recorded_points, relative_losses

NAMES = ("fed back", "recent level", "reverting", "usual curve", "trend")
# The weights are tested up to this step, and then stay. A judgement: by two weeks they
# have settled, and each step adds to the time.
_TESTED_STEPS = 14
_FEWEST_ORIGINS = 15  # A judgement: the origins draw closer until there are this many.

# The regressions are estimated at these steps, and interpolated between them.
_KNOTS = np.array([2, 3, 5, 8, 14, 28, 56])
_POINTS_PER_CURVE = 12  # They learn from about this many. Neighbours say much the same.

# The settings from here on are tuned.
_BASE_SPANS = (7, 14, 28)  # The base is the mean of the means of so many latest curves.
_SPANS = (1, 3, 7, 28)  # The regressors include these means' distances from it.
# The ridge penalties, in curves, on those means' shapes and levels in turn, on the last
# reading and on the same weekday. A level has one value a curve, so it is shrunk more.
_RECENT_PENALTIES = [40.0, 140.0] * len(_SPANS) + [40.0, 40.0]
# Those on the window's distance from the mean curve, and on the annual cycle.
_MEAN_PENALTIES, _CYCLE_PENALTIES = [20.0] * 2, [20.0] * 4
_N_REGRESSORS = len(_RECENT_PENALTIES + _MEAN_PENALTIES + _CYCLE_PENALTIES)
_FEWEST_DAYS = 380  # The annual cycle needs a history that spans this many.
_BANDWIDTH = 28.0  # It is a kernel mean over about this many days to either side,
_OTHER_YEAR = 180  # of the curves that are at least this many days away.
_NODES = 52  # It is kept at this many times of the year.
_PRIOR = np.array([0.33, 0.18, 0.42, 0.04, 0.03])  # far ahead, in the order of NAMES
_FADING = 3.0  # The prior moves there from the first step's over about this many steps.
_SHARPNESS = 3  # An expert's prior is divided by this power of its relative loss.
_SMOOTHING = 0.3  # The weights are averaged over steps that differ by about this share.


@dataclass(frozen=True, eq=False)
class DirectExperts:
    """The experts that forecast each step straight from the origin.

    They work on readings less their seasonal means.

    Attributes
    ----------
    mean : (points,) the mean curve
    cycle : (nodes, points) the annual cycle about it, or None
    reliability : the share of that cycle which one year has in common with the others
    slopes : (points,) the trend
    coefficients : (knots, 2, regressors) of the two regressions, shared by all points
    """

    mean: Floats
    cycle: Floats | None
    reliability: float
    slopes: Floats
    coefficients: Floats

    def forecast(self, past: Window, time_of_year: Floats | None, step: int) -> Floats:
        """Each expert's curve `step` steps after `past`, (experts, batch, points)."""
        then = now = np.zeros(past[0].shape)
        if self.cycle is not None and time_of_year is not None:
            elapsed = (step - 1 + len(past) / 2) / YEAR
            then = _on_cycle(self.cycle, time_of_year)
            now = _on_cycle(self.cycle, time_of_year - elapsed)
        summary = _Summary.of(past, self.mean, now, slice(None))
        place = np.interp(np.log([step]), np.log(_KNOTS), np.arange(len(_KNOTS)))
        coefficients = _between(self.coefficients.reshape(len(_KNOTS), -1), place)
        regressors = summary.regressors(then, step)
        changes = np.tensordot(coefficients.reshape(2, -1), regressors, axes=1)
        usual = self.mean + self.reliability * then
        trend = past[0] + step * self.slopes
        return np.array([*(summary.base + changes), usual, trend])

    def check(self, points: int) -> None:
        """Raise ValueError if the arrays do not suit curves on so many `points`."""
        shapes = [self.mean.shape, self.slopes.shape, self.coefficients.shape]
        wrong = shapes != [(points,), (points,), (len(_KNOTS), 2, _N_REGRESSORS)]
        if wrong or (self.cycle is not None and self.cycle.shape != (_NODES, points)):
            raise ValueError("the direct experts' arrays disagree in shape")
        if not 0 <= self.reliability <= 1:
            raise ValueError("the annual cycle's share is out of range")


def fit_direct(history: History, order: int) -> DirectExperts:
    """Estimate the direct experts, for a window of `order` curves."""
    history = history._take(slice(-MOST_EXAMPLES, None))
    adjusted = history.readings - history._seasonal_means()
    mean = adjusted.mean(axis=0)
    deviations = adjusted - mean
    cycle, then, now = _annual_cycle(history, deviations, order)
    slope = np.vdot(then, deviations) / (np.vdot(then, then) or 1.0)
    reliability = float(np.clip(slope, 0, 1))
    return DirectExperts(
        mean=mean,
        cycle=cycle,
        reliability=reliability,
        slopes=trend_slopes(adjusted),
        coefficients=_fit_regressions(adjusted, then, now, order, reliability),
    )


class Stage(NamedTuple):
    """The experts as estimated on the first `size` curves, to be tested on the next."""

    size: int
    one_step: ExtendedRule
    direct: DirectExperts


def weigh_later_steps(
    history: History, stages: Sequence[Stage], stride: int, loss: Loss
) -> Floats | None:
    """The experts' weights from the second step on, (steps, experts).

    They are tested from every `stride`-th origin after the first stage. Returns None if
    those curves are too few.
    """
    held_out = len(history) - stages[0].size
    steps = min(_TESTED_STEPS, held_out // 2)
    if steps < 2:
        return None
    stride = min(stride, max(held_out // _FEWEST_ORIGINS, 1))
    ends = [stage.size for stage in stages[1:]] + [len(history) - 1]
    errors = [
        _errors(history, stage, np.arange(stage.size, end, stride), steps)
        for stage, end in zip(stages, ends)
    ]
    return _weights(np.concatenate(errors, axis=1), stride, loss)


def _errors(history: History, stage: Stage, origins: Ints, steps: int) -> Floats:
    """(steps from the second, origins, points, experts), with NaN for no reading."""
    order, first = stage.one_step.order, origins[0]
    fed_back = history._source.predict_with(
        stage.one_step, history._rows[origins], steps
    )
    curves = history._take(slice(first - order, origins[-1] + steps))
    known, seasonal = curves._known(), curves._seasonal_means()
    past = window_before(curves.readings - seasonal, order, origins - first + order)
    observed, errors = curves._observed(), []
    for step in range(2, steps + 1):
        targets = origins - first + order + step - 1
        rows = np.minimum(targets, len(curves) - 1)
        years = None if known.time_of_year is None else known.time_of_year[rows]
        direct = stage.direct.forecast(past, years, step) + seasonal[rows]
        own = observed[rows] - np.array([fed_back[step - 1], *direct])
        own[:, targets > rows] = np.nan
        errors.append(recorded_points(np.moveaxis(own, 0, -1)))
    return np.array(errors)


def _weights(errors: Floats, stride: int, loss: Loss) -> Floats:
    """Weigh each step's `errors`, and smooth the weights so that no jump shows."""
    steps, fed_back = 2 + np.arange(len(errors)), np.eye(len(NAMES))[0]
    weights = []
    for step, own in zip(steps, errors):
        share = 1 - np.exp(-(step - 1) / _FADING)
        prior = (1 - share) * fed_back + share * _PRIOR
        # Few errors are enough to show that an expert is far worse than the best.
        prior /= relative_losses(own, loss) ** _SHARPNESS
        # Forecasts that overlap in time say less than independent ones.
        worth = min(stride / step, 1.0)
        weights.append(choose_weights(own, prior / prior.sum(), loss, worth))
    kernel = np.exp(-0.5 * (np.log(steps[:, None] / steps) / _SMOOTHING) ** 2)
    smooth: Floats = kernel @ weights / kernel.sum(axis=1, keepdims=True)
    return smooth


class _Summary(NamedTuple):
    """What the regressions take from the curves before an origin, at some `points`."""

    past: Window
    base: Floats  # (batch, points): a recent mean, from which a change is forecast
    recent: list[Floats]
    slow: list[Floats]
    cycle: Floats  # the annual cycle in the middle of the window, at all points
    points: slice

    @classmethod
    def of(cls, past: Window, mean: Floats, cycle: Floats, points: slice) -> "_Summary":
        """Summarise the window `past`, of a series with this `mean` curve."""
        total, means = np.zeros(cycle.shape), {}
        spans = [min(span, len(past)) for span in (*_SPANS, *_BASE_SPANS)]
        for count, curves in enumerate(past, start=1):
            total += curves
            if count in spans:
                means[count] = total / count
        base = np.mean([means[span] for span in spans[len(_SPANS) :]], axis=0)
        changes = [means[span] - base for span in spans[: len(_SPANS)]]
        end = past[0][:, -1:] - means[WEEK][:, -1:]
        recent = [part for each in changes for part in _shape_and_level(each, points)]
        recent.append(np.broadcast_to(end, recent[0].shape))
        slow = [
            *_shape_and_level(base - mean, points),
            *_shape_and_level(cycle, points),
        ]
        return cls(past, base[:, points], recent, slow, cycle, points)

    def regressors(self, cycle: Floats, step: int) -> Floats:
        """(regressors, batch, points), given the annual `cycle` at that `step`."""
        alike = [curves[:, self.points] for curves in self.past[-step % WEEK :: WEEK]]
        same_weekday = np.mean(alike, axis=0) - self.base
        ahead = _shape_and_level(cycle - self.cycle, self.points)
        return np.array([*self.recent, same_weekday, *self.slow, *ahead])


def _shape_and_level(curves: Floats, points: slice) -> tuple[Floats, Floats]:
    level = curves.mean(axis=1, keepdims=True)
    shape = curves[:, points] - level
    return shape, np.broadcast_to(level, shape.shape)


def _fit_regressions(
    curves: Floats, then: Floats, now: Floats, order: int, reliability: float
) -> Floats:
    """The coefficients at each knot. One that lacks examples keeps the last knot's.

    The first regression sees the window alone, so it follows a level that wanders. The
    second also sees the mean and the annual cycle, and returns to them. The less
    `reliability` the cycle has, the more its coefficients are shrunk.
    """
    count, n_points = curves.shape
    points = slice(None, None, max(n_points // _POINTS_PER_CURVE, 1))
    past = [curves[order - lag : count - lag] for lag in range(1, order + 1)]
    summary = _Summary.of(past, curves.mean(axis=0), now[order:], points)
    on_cycle = [penalty / max(reliability, 1e-6) for penalty in _CYCLE_PENALTIES]
    in_curves = np.array(_RECENT_PENALTIES + _MEAN_PENALTIES + on_cycle)
    coefficients = np.zeros((len(_KNOTS), 2, _N_REGRESSORS))
    for knot, step in enumerate(_KNOTS):
        targets = np.arange(order, count) + step - 1
        examples = np.count_nonzero(targets < count)
        if examples < step:
            break
        regressors = summary.regressors(then.take(targets, axis=0, mode="clip"), step)
        design = regressors[:, :examples].reshape(len(regressors), -1)
        changes = curves[-examples:, points] - summary.base[:examples]
        weighted = design * _calm_weights(changes, regressors[:2, :examples])
        gram, moments = weighted @ design.T, weighted @ changes.ravel()
        sizes = gram.diagonal() + 1e-12 * gram.trace() + 1e-200
        penalties = in_curves * np.sqrt(step) * sizes / count
        for which, used in enumerate((slice(len(_RECENT_PENALTIES)), slice(None))):
            solved = solve_ridge(gram[used, used], moments[used], penalties[used])
            coefficients[knot:, which, used] = solved
    return coefficients


def _calm_weights(changes: Floats, latest: Floats) -> Floats:
    """A weight for each example and point, so that a few wild curves set no slope.

    An example counts less where its change and its `latest` curve lie further from the
    base than the median one's do.
    """
    sizes = (np.abs(changes) + np.abs(latest).sum(axis=0)).mean(axis=1)
    usual = np.median(sizes) + np.finfo(float).tiny
    return np.repeat(usual / np.maximum(sizes, usual), changes.shape[1])


def _annual_cycle(
    history: History, deviations: Floats, order: int
) -> tuple[Floats | None, Floats, Floats]:
    """The cycle over the coming year, at each curve, and amid the window before each.

    A curve's own year has no part in its cycle, so a regression on it is honest. There
    is none if the history is short, or if the model's seasonal means already have one.
    """
    days = None if history.weekdays is None else day_numbers(history.index)
    is_taken_out = history._source.preparation.annual_cycle is not None
    if days is None or days[-1] - days[0] < _FEWEST_DAYS or is_taken_out:
        return None, np.zeros(deviations.shape), np.zeros(deviations.shape)

    times = days.astype(float)

    def in_other_years(at: Floats) -> Floats:
        apart = at[:, None] - times
        in_year = (apart + YEAR / 2) % YEAR - YEAR / 2
        kernel = np.exp(-0.5 * (in_year / _BANDWIDTH) ** 2)
        kernel *= np.abs(apart) > _OTHER_YEAR
        # Where other years have few curves, the cycle fades to nothing.
        total = kernel.sum(axis=1, keepdims=True) + 0.1 * _BANDWIDTH
        means: Floats = kernel @ deviations / total
        return means

    first = days[-1] - order
    coming = first + (YEAR * np.arange(_NODES) / _NODES - first) % YEAR
    weeks = np.arange(days[0] - order, days[-1] + 2 * WEEK, WEEK, dtype=float)
    weekly = in_other_years(weeks)
    then, now = (
        _between(weekly, (at - weeks[0]) / WEEK) for at in (days, days - order / 2)
    )
    return in_other_years(coming), then, now


def _on_cycle(cycle: Floats, time_of_year: Floats) -> Floats:
    return _between(cycle, time_of_year % 1 * len(cycle))


def _between(rows: Floats, places: Floats) -> Floats:
    """The `rows` at fractional `places`. The first row follows the last."""
    before = np.floor(places).astype(np.intp)
    share = (places - before)[:, None]
    lower, upper = (rows.take(at, axis=0, mode="wrap") for at in (before, before + 1))
    curves: Floats = lower + share * (upper - lower)
    return curves
