"""Advice on a model that does not suit its curves: one list of checks.

No two pieces of advice may contradict each other. So each check asks `Review` what the
model has and what else it lacks, and never suggests what the model would refuse, would
ignore or already has.

The limits are judgements. They keep stationary simulations free of advice, and give it
on the bundled temperatures and death rates. tests/model/test_advice.py holds both.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Literal, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from ..basis.bases import FINE_MOST, lasting_loss
from ..curves import labels, next_labels
from ..curves.holidays import has_run_out
from ..errors import DataWarning, emit
from ..forecasting.constant_times import constant_values
from ..forecasting.estimate import Estimate
from ..forecasting.past_errors import one_step_errors
from ..forecasting.prediction import Origin
from ..predictors import Auto, Naive, Ridge
from ..predictors.protocol import RuleDetails, has_seasons
from ..preprocessing import annual, transforms
from ..preprocessing.bounds import OPEN
from ..preprocessing.seasons import has_weekly_pattern
from ..utils.arrays import Floats
from ..utils.limits import MAX_BASIS
from ..utils.regression import trend_slopes
from .level_shift import find_shift

if TYPE_CHECKING:
    from .model import Model

_TOLERATED_SKIPS = 0.05  # of the curves, which is more than a market's holidays
_FEWEST_ERRORS = 10  # on which a model is compared with Naive
_WIDE_RANGE = 100  # a ratio of typical readings, which is 10,000 in squared errors
_TOLERATED_LOSS = 0.1  # of Naive's squared error, in detail that the basis erases
_FEWEST_ADDED = 28  # curves, before a history that has doubled calls for a refit
_TOLERATED_FALL = 0.15  # of a shift in level, that a forecast may give up
_SETTLING = 56  # steps, within which a forecast shows the level that it tends to

# A cycle or a trend that a forecast misses
_POINTS = 24  # of the grid, which are enough to judge by
_FEWEST_STEPS, _FEWEST_CURVES = 3, 20  # of the forecast and of the history
_FEWEST_DAYS = 21  # ahead, within which a year's cycle hardly moves
_AGREEMENT = 0.6  # the correlation between what the two halves of the history show
_TOLERATED = 0.3  # of the trend's advance, that the forecast may miss

Occasion: TypeAlias = Literal["fit", "forecast", "summary"]
_Advice: TypeAlias = Iterator[str]


class PastMse(NamedTuple):
    """The one-step MSE on the last so many `curves`, beside that of `Naive`."""

    own: float
    naive: float
    curves: int


@dataclass(frozen=True, eq=False)
class Review:
    """A fit, and perhaps a forecast from it, with the facts that the checks share."""

    model: Model
    estimate: Estimate
    origin: Origin | None = None

    def advice(self, occasion: Occasion) -> list[DataWarning]:
        """What the checks for this occasion have to say."""
        return [
            DataWarning(text, code=code)
            for code, check in _CHECKS[occasion].items()
            for text in check(self)
        ]

    def warn(self, occasion: Occasion) -> None:
        """Give that advice as warnings."""
        for warning in self.advice(occasion):
            emit(warning)

    @property
    def predictor_name(self) -> str:
        """The predictor's name, for a message."""
        return type(self.model.predictor).__name__

    @cached_property
    def details(self) -> RuleDetails:
        """What the fitted rule says of itself."""
        return self.estimate.rule.details(self.estimate.history)

    @property
    def is_for_trends(self) -> bool:
        """Whether the rule is one that models a trend."""
        return self.estimate.rule.error_growth(1) is not None

    @property
    def can_take_log(self) -> bool:
        """Whether the log is another transform, and one that the readings allow."""
        is_new = self.model.transform != "log"
        return is_new and transforms.takes_log(self.estimate.curves.values)

    @cached_property
    def past_mse(self) -> PastMse | None:
        """The MSE from rolling origins, on the data's scale, if there are enough."""
        estimate, back = self.estimate, self.estimate.preparation.back
        errors = one_step_errors(estimate)
        known = ~np.isnan(errors)
        if known.any(axis=1).sum() < _FEWEST_ERRORS:
            return None
        first = len(estimate.curves) - len(errors)
        actual = estimate.curves.values[first:]
        own = back(estimate.readings[first:] - errors)
        naive = back(estimate.readings[first - 1 : -1])
        with np.errstate(over="ignore"):
            mse = [float(np.mean((each - actual)[known] ** 2)) for each in (own, naive)]
        return PastMse(mse[0], mse[1], len(errors))

    @cached_property
    def weekly_covariates(self) -> list[str]:
        """The covariates that keep a weekly pattern which a VAR's curves have lost."""
        estimate, index = self.estimate, self.estimate.curves.index
        if estimate.preparation.season != "weekday" or self.details.ffpe is None:
            return []
        names = []
        for covariate in estimate.covariates:
            columns = covariate.aligned(index)
            if has_weekly_pattern(columns, np.arange(float(columns.shape[1])), index):
                names.append(covariate.name)
        return names

    @cached_property
    def deseasonalised(self) -> tuple[Floats, Floats] | None:
        """The history and the forecast less their seasonal means, at a few points.

        It is None if either is too short to show a cycle or a trend.
        """
        estimate, origin = self.estimate, self.origin
        index = estimate.curves.index
        if (
            not origin
            or len(origin.future) < _FEWEST_STEPS
            or len(index) < _FEWEST_CURVES
        ):
            return None
        points = slice(None, None, -(-len(estimate.curves.grid) // _POINTS))
        means = estimate.preparation.seasonal(index, 0, points)
        ahead = origin.point_forecast - origin.targets.seasonal
        return estimate.readings[:, points] - means, ahead[:, points]

    @cached_property
    def misses_cycle(self) -> bool:
        """Whether the history has an annual cycle that the forecast does not follow."""
        has_cycle = self.estimate.preparation.annual_cycle is not None
        if has_cycle or not self.origin or not self.deseasonalised:
            return False
        past, ahead = self.deseasonalised
        return _misses_cycle(
            past, self.estimate.curves.index, ahead, self.origin.future
        )


def _unused_season(review: Review) -> _Advice:
    model = review.model
    # Naive stands beside other predictors as their benchmark, with their options.
    is_asked = model.season not in ("auto", None)
    if is_asked and not (
        has_seasons(model.predictor) or isinstance(model.predictor, Naive)
    ):
        yield (
            f"{review.predictor_name} forecasts the readings as they are, so "
            f"season={model.season!r} has no effect. Leave it out, or use "
            "Scorewise('arima') or Auto for a trend with a season."
        )


def _skipped_labels(review: Review) -> _Advice:
    if not review.is_for_trends or review.estimate.spans_gaps:
        return
    index = review.estimate.curves.index
    count, unit = labels.skipped(index)
    if count > _TOLERATED_SKIPS * len(index):
        yield (
            f"the labels skip {count} {unit}, but rows count as consecutive, so any "
            "trend comes out too steep. Use Drift, which goes by the labels, or add a "
            "blank row for each missing label."
        )


def _erased_detail(review: Review) -> _Advice:
    """The default basis is at its finest, and still smooths a lasting pattern away."""
    estimate, expansion = review.estimate, review.estimate.decomposition.expansion
    is_default = review.model.basis is None and not estimate.on_readings
    if not is_default or not FINE_MOST <= expansion.size < len(expansion.grid):
        return
    curves = estimate.readings - estimate.preparation.seasonal(estimate.curves.index)
    if lasting_loss(curves, expansion) > _TOLERATED_LOSS:
        most = min(len(expansion.grid), MAX_BASIS)
        yield (
            "the curves repeat a pattern that is finer than the default basis of "
            f"{expansion.size} splines, so the forecast loses it. Use Auto, which "
            f"keeps such detail, or a larger basis, up to BSpline({most}, order=2) "
            f"(--basis bspline:{most},order=2)."
        )


def _outgrown_fit(review: Review) -> _Advice:
    added = review.estimate.n_appended
    fitted = len(review.estimate.curves) - added
    has_learnt = not isinstance(review.model.predictor, Naive)
    if has_learnt and added >= max(fitted, _FEWEST_ADDED):
        yield (
            f"the model has outgrown its fit: it was fitted on {fitted} curves, and "
            f"has only been updated with the {added} since. Learn its means, "
            "components and tuning again with fit.refit(), or add --refit 28 to the "
            "daily job."
        )


def _shifted_level(review: Review) -> _Advice:
    estimate, is_auto = review.estimate, isinstance(review.model.predictor, Auto)
    if not has_seasons(review.model.predictor):
        return  # such a rule starts from the latest readings
    shift = find_shift(estimate)
    # Auto's weights adapt with each update, so it is judged on this forecast alone.
    h = len(review.origin.future) if is_auto and review.origin else _SETTLING
    if shift is None or shift.share_lost(estimate, min(h, _SETTLING)) < _TOLERATED_FALL:
        return
    since = labels.show(estimate.curves.index[shift.row])
    before, after = shift.mean_readings(estimate)
    cure = f"fit the model on the curves from {since} on"
    if not is_auto:
        cure += ", or use Auto() (--predictor auto), which follows the recent level"
    yield (
        f"the level shifted on {since}, from a mean reading of {before:.4g} to "
        f"{after:.4g}, and this model's forecasts fall back towards the old one. If "
        f"the shift will last, {cure}. If it is a fault, check the meter and its unit."
    )


def _holidays_run_out(review: Review) -> _Advice:
    holidays, origin = review.model.holidays, review.origin
    if holidays and origin and (sign := has_run_out(holidays, origin.future)):
        upgrade = "Upgrade that package, or fit" if isinstance(holidays, str) else "Fit"
        yield (
            f"{sign}, so the forecast may take a holiday for an ordinary day. "
            f"{upgrade} the model with a list of holidays (--holidays) that reaches "
            "further."
        )


def _made_up_covariates(review: Review) -> _Advice:
    """Gaps in a covariate's future curves are filled in, for the forecast to use."""
    future = review.origin.future if review.origin else pd.Index([])
    for covariate in review.estimate.covariates:
        used = future[: max(len(future) - covariate.lag, 0)]
        gaps = covariate.bridged(used, review.estimate.curves.index)
        if gaps.any():
            rows, points = np.nonzero(gaps)
            grid = np.asarray(covariate.encoder.grid)[points[rows == rows[0]]]
            yield (
                f"covariate {covariate.name!r} lacks {len(rows)} future value(s) on "
                f"{labels.show_some(used[gaps.any(axis=1)])}, first at points "
                f"{grid[0]:g} to {grid[-1]:g}. They were made up from its other "
                "values, so the forecast may be poor. Give its whole forecast."
            )


def _forecast_at_the_floor(review: Review) -> _Advice:
    """The automatic floor may turn an absurd forecast into a quiet zero."""
    origin, preparation = review.origin, review.estimate.preparation
    if not origin or not preparation.auto_floor or preparation.bounds == OPEN:
        return
    floored = preparation.back(origin.point_forecast) <= 0
    if floored.any():
        floored &= np.fmin.reduce(review.estimate.curves.values, axis=0) > 0
    if floored.any():
        first = labels.show(origin.future[np.argmax(floored.any(axis=1))])
        log = " If the readings cannot reach 0, use transform='log' (--transform log)."
        yield (
            f"the forecast falls to 0 at {floored.any(axis=0).sum()} point(s) where "
            f"every reading was above 0, first for {first}. Check the latest data for "
            f"faults.{log if review.can_take_log else ''}"
        )


def _missed_cycle(review: Review) -> _Advice:
    if not review.misses_cycle:
        return
    other = None if review.weekly_covariates else review.estimate.preparation.season
    option = "season='year' (--season year)"
    if other is not None:
        option = f"season={(other, 'year')!r} (--season {other},year)"
    cure = f"Add it with {option}."
    if not has_seasons(review.model.predictor):
        cure = (
            f"{review.predictor_name} takes no season, so use Scorewise('arima') or "
            f"Auto, with {option}."
        )
    yield (
        "the history has a cycle through the year, which this forecast does not "
        f"follow. {cure}"
    )


def _missed_trend(review: Review) -> _Advice:
    followed = review.deseasonalised and _trend_followed(*review.deseasonalised)
    if followed is None:
        return
    # A stationary VAR follows a trend only by chance, however close its forecast comes.
    if abs(followed - 1) <= _TOLERATED and review.details.ffpe is None:
        return
    estimate = review.estimate
    # Drift takes neither seasons nor covariates, and Scorewise takes no covariates.
    if estimate.covariates:
        cure, is_taken = (
            "Auto() (--predictor auto)",
            isinstance(review.model.predictor, Auto),
        )
    elif estimate.preparation.is_seasonal or review.misses_cycle:
        cure, is_taken = (
            "Scorewise('arima') (--predictor scorewise:arima)",
            review.is_for_trends,
        )
    else:
        cure = "Drift() (--predictor drift)"
        is_taken = estimate.spans_gaps
    if not is_taken:
        yield (
            "the history has a trend, which this model leaves out. If it will go on, "
            f"use {cure}."
        )
    elif not estimate.on_readings or estimate.covariates:
        yield (
            "the history has a trend, which this forecast does not follow. If it will "
            "go on, keep the horizon short."
        )


def _weekly_covariate(review: Review) -> _Advice:
    option = "season=None (--season none)"
    if review.estimate.preparation.annual_cycle is not None:
        option = "season='year' (--season year)"
    for name in review.weekly_covariates:
        yield (
            f"{name} has a weekly pattern, which is taken out of the curves but not "
            f"out of it. Try {option}, or Ridge."
        )


def _worse_than_naive(review: Review) -> _Advice:
    mse = review.past_mse
    if mse and mse.own > mse.naive * (1 + 1e-9):
        rival = "Auto" if isinstance(review.model.predictor, Ridge) else "Ridge"
        yield (
            "This model did worse than Naive, which repeats the last curve, on the "
            f"history. Compare it with {rival} and Naive in a backtest."
        )


def _explosive(review: Review) -> _Advice:
    slopes = review.details.slopes
    if slopes is not None and (root := _largest_root(slopes)) > 1 + 1e-6:
        cure = "" if review.model.transform else ", or try a transform"
        yield (
            f"The fitted model is explosive (largest root {root:.4f}): forecasts far "
            f"ahead grow without bound. Keep the horizon short{cure}."
        )


def _wide_range(review: Review) -> _Advice:
    """Least squares neglects points whose readings are tiny beside the others'."""
    estimate = review.estimate
    if estimate.preparation.transform or estimate.on_readings:
        return
    typical = np.median(estimate.readings[-100:], axis=0)
    if 0 < _WIDE_RANGE * typical.min() <= typical.max() and review.can_take_log:
        yield (
            f"Typical readings run from {typical.min():.3g} to {typical.max():.3g} "
            "along the curve, so the small ones are forecast poorly. Use "
            "transform='log' (--transform log)."
        )


def _missed_constants(review: Review) -> _Advice:
    estimate = review.estimate
    if estimate.rule.is_literal and not estimate.on_readings:
        week = next_labels(estimate.curves, 7)
        if not np.isnan(constant_values(estimate, week, None)).all():
            yield (
                "Some times have always had one value. Bands and paths keep it, but "
                "this predictor's point forecast is smooth, and may not. Ridge and "
                "Auto do."
            )


# A fit and a forecast give their advice as warnings, and the summary lists its own.
# Each check stands under its warning's code.
_CHECKS: dict[Occasion, dict[str, Callable[[Review], _Advice]]] = {
    "fit": {
        "unused_season": _unused_season,
        "skipped_labels": _skipped_labels,
        "erased_detail": _erased_detail,
    },
    "forecast": {
        "outgrown_fit": _outgrown_fit,
        "shifted_level": _shifted_level,
        "holidays_run_out": _holidays_run_out,
        "made_up_covariates": _made_up_covariates,
        "forecast_at_the_floor": _forecast_at_the_floor,
        "missed_cycle": _missed_cycle,
        "missed_trend": _missed_trend,
    },
    "summary": {
        "weekly_covariate": _weekly_covariate,
        "worse_than_naive": _worse_than_naive,
        "explosive": _explosive,
        "missed_constants": _missed_constants,
        "wide_range": _wide_range,
    },
}


def _misses_cycle(
    past: Floats, index: pd.Index, ahead: Floats, future: pd.Index
) -> bool:
    days, later = labels.day_numbers(index), labels.day_numbers(future)
    if days is None or later is None or later[-1] - days[-1] < _FEWEST_DAYS:
        return False
    # The first year and the last may overlap, but must not be much the same.
    year = np.searchsorted(days, days[0] + annual.YEAR)
    half = max(len(index) // 2, year)
    first, last = slice(half), slice(-half, None)
    if np.ptp(days) < 1.4 * annual.YEAR or annual.obstacle(index[first]):
        return False
    if annual.obstacle(index[last]):
        return False
    halves = [annual.fit_cycle(past[part], index[part]) for part in (first, last)]
    if _cosine(*halves) < _AGREEMENT:
        return False
    cycle = annual.fit_cycle(past, index)
    rest = past - annual.waves(index) @ cycle
    level = rest[-year:].mean(axis=0)
    missed = ahead - level - annual.waves(future) @ cycle
    # A spell of weather fades within days, so only the later half is judged.
    worst = np.sqrt(np.mean(missed[len(missed) // 2 :] ** 2, axis=1)).max()
    swing = np.sqrt(np.mean((past - rest) ** 2))
    return bool(worst > 0.8 * swing > 0.4 * _detrended(rest)[1])


def _trend_followed(past: Floats, ahead: Floats) -> float | None:
    """The share of the trend's advance that the forecast has, if a trend matters."""
    slope, scatter = _detrended(past)
    advance = slope * len(ahead)
    if np.sqrt(np.mean(advance**2)) <= scatter + 1e-9 * np.abs(past).max():
        return None
    early, late = (_detrended(half)[0] for half in np.array_split(past, 2))
    if min(_cosine(early, slope), _cosine(late, slope)) < _AGREEMENT:
        return None
    start = past[-3:].mean(axis=0) + slope
    return float(np.vdot(ahead[-1] - start, advance) / np.vdot(advance, advance))


def _detrended(values: Floats) -> tuple[Floats, float]:
    """Each point's least-squares slope by row, and the scatter about those lines."""
    time = np.arange(len(values)) - (len(values) - 1) / 2
    slope = trend_slopes(values)
    rest = values - values.mean(axis=0) - np.outer(time, slope)
    return slope, float(np.sqrt(np.mean(rest**2)))


def _cosine(one: Floats, other: Floats) -> float:
    sizes = float(np.linalg.norm(one) * np.linalg.norm(other))
    return float(np.vdot(one, other)) / sizes if sizes else 0.0


def _largest_root(slopes: Floats) -> float:
    """The spectral radius of the recursion with these (lags * width, width) slopes."""
    size, width = slopes.shape
    if not size:
        return 0.0
    companion = np.eye(size, k=width)
    companion[:, :width] = slopes
    return float(np.abs(np.linalg.eigvals(companion)).max())
