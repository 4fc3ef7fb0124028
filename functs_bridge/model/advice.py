"""Advice on a model that does not suit its curves: one list of checks.

No two pieces of advice may contradict each other. So each check asks `Advice` what the
model has and what else it lacks, and never suggests what the model would refuse, would
ignore or already has.

The limits are judgements. They keep stationary simulations free of advice, and give it
on the bundled temperatures and death rates. tests/model/test_advice.py holds both.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Literal, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from ..basis.bases import FINE_MOST, lasting_loss
from ..curves import labels, next_labels
from ..curves.holidays import days_of_points, has_run_out
from ..errors import DataWarning, emit, option, spelled
from ..forecasting.constant_times import constant_values
from ..forecasting.estimate import Estimate
from ..forecasting.past_errors import one_step_errors
from ..forecasting.prediction import Origin
from ..predictors.protocol import has_seasons
from ..preprocessing import transforms
from ..preprocessing.bounds import OPEN
from ..preprocessing.seasons import has_weekly_pattern, split_into_days
from ..timing.days import calendar_fields
from ..timing.zones import fixed_zone
from ..utils.arrays import Floats
from ..utils.limits import MAX_BASIS
from ..utils.text import counted
from .patterns import (
    find_shift,
    follows_sun,
    is_cycle_missed,
    share_of_trend,
    utc_offsets,
)

if TYPE_CHECKING:
    from .model import Model

_TOLERATED_SKIPS = 0.05  # of the curves, which is more than a market's holidays
_FEWEST_ERRORS = 10  # on which a model is compared with Naive
_WIDE_RANGE = 100  # a ratio of typical readings, which is 10,000 in squared errors
_TOLERATED_LOSS = 0.1  # of Naive's squared error, in detail that the basis erases
_FEWEST_ADDED = 28  # curves, before a history that has doubled calls for a refit
_TOLERATED_MISS = 0.15  # the share of a shift in level that forecasts may miss
_TOLERATED_GROWTH = 4 / 3  # the factor by which their errors may grow after it
_RECENT = 60  # curves, after which larger errors may have other causes
_UNSETTLED = 3  # curves, within which a change of the clocks is still news

# A cycle or a trend that a forecast misses
_POINTS = 24  # of the grid, which are enough to judge by
_FEWEST_STEPS, _FEWEST_CURVES = 3, 20  # of the forecast and of the history
_TOLERATED = 0.3  # of the trend's advance, that the forecast may miss

Occasion: TypeAlias = Literal["fit", "forecast", "summary"]
_Messages: TypeAlias = Iterator[str]


class PastMse(NamedTuple):
    """The one-step MSE on the last so many `curves`, beside that of `Naive`."""

    own: float
    naive: float
    curves: int


@dataclass(frozen=True, eq=False)
class Advice:
    """A fit, and perhaps a forecast from it, with the facts that the checks share."""

    model: Model
    estimate: Estimate
    origin: Origin | None = None

    def warnings(self, occasion: Occasion) -> list[DataWarning]:
        """What the checks for this occasion have to say."""
        return [
            DataWarning(text, code=code)
            for code, check in _CHECKS[occasion].items()
            for text in check(self)
        ]

    def warn(self, occasion: Occasion) -> None:
        """Give those warnings."""
        for warning in self.warnings(occasion):
            emit(warning)

    @property
    def predictor_name(self) -> str:
        """The predictor's name, for a message."""
        return type(self.model.predictor).__name__

    @property
    def can_take_log(self) -> bool:
        """Whether the log is another transform, and one that the readings allow."""
        is_new = self.model.transform != "log"
        return is_new and transforms.takes_log(self.estimate.curves.values)

    @property
    def has_weekly_pattern(self) -> bool:
        """Whether the model tells the days of the week apart."""
        preparation = self.estimate.preparation
        if preparation.daily:
            return preparation.season in ("weekday", 7)
        days = split_into_days(self.estimate.readings, self.estimate.curves)[0]
        return has_weekly_pattern(days.values, days.grid, days.index)

    @property
    def marks_days(self) -> bool:
        """Whether a covariate at lag 0 has just two values, as one for holidays has."""
        known = [each for each in self.estimate.covariates if not each.lag]
        columns = [column for each in known for column in each.as_given.values.T]
        return any(pd.Series(column).nunique() == 2 for column in columns)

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
        is_var = estimate.rule.traits.is_stationary_var
        if estimate.preparation.season != "weekday" or not is_var:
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
        steps = len(origin.future) if origin else 0
        if not origin or steps < _FEWEST_STEPS or len(index) < _FEWEST_CURVES:
            return None
        points = slice(None, None, math.ceil(len(estimate.curves.grid) / _POINTS))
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
        index = self.estimate.curves.index
        return is_cycle_missed(past, index, ahead, self.origin.future)


def _name_predictor(name: str, method: str = "") -> str:
    """A predictor as the reader would ask for it."""
    if method:
        return spelled(f"{name}({method!r})", f"--predictor {name.lower()}:{method}")
    return spelled(f"{name}()", f"--predictor {name.lower()}")


def _unused_season(advice: Advice) -> _Messages:
    season, predictor = advice.model.season, advice.model.predictor
    is_asked = season not in ("auto", None)
    if is_asked and not has_seasons(predictor) and not predictor._traits.is_benchmark:
        yield (
            f"{advice.predictor_name} forecasts the readings as they are, so "
            f"{option('season', season)} has no effect. Leave it out, or use "
            f"{_name_predictor('Scorewise', 'arima')} or Auto for a trend with a "
            "season."
        )


def _skipped_labels(advice: Advice) -> _Messages:
    traits = advice.estimate.rule.traits
    if not traits.models_trend or traits.spans_gaps:
        return
    index = advice.estimate.curves.index
    count, steps = labels.skipped(index)
    if count > _TOLERATED_SKIPS * len(index):
        yield (
            f"the labels skip {steps}, but rows count as consecutive, so any "
            "trend comes out too steep. Use Drift, which goes by the labels, or add a "
            "blank row for each missing label."
        )


def _erased_detail(advice: Advice) -> _Messages:
    """The default basis is at its finest, and still smooths a lasting pattern away."""
    estimate, expansion = advice.estimate, advice.estimate.decomposition.expansion
    is_default = advice.model.basis is None and not estimate.on_readings
    is_capped = FINE_MOST <= expansion.size < len(expansion.grid)
    if not is_default or not is_capped:
        return
    curves = estimate.readings - estimate.preparation.seasonal(estimate.curves.index)
    if lasting_loss(curves, expansion) > _TOLERATED_LOSS:
        most = min(len(expansion.grid), MAX_BASIS)
        basis = spelled(f"BSpline({most}, order=2)", f"--basis bspline:{most},order=2")
        yield (
            "the curves repeat a pattern that is finer than the default basis of "
            f"{expansion.size} splines, so the forecast loses it. Use Auto, which "
            f"keeps such detail, or a larger basis, up to {basis}."
        )


def _outgrown_fit(advice: Advice) -> _Messages:
    added = advice.estimate.n_appended
    fitted = len(advice.estimate.curves) - added
    has_learnt = not advice.model.predictor._traits.is_benchmark
    if has_learnt and added >= max(fitted, _FEWEST_ADDED):
        cure = spelled("fit.refit(), or add refit=28 to update", "--refit 28")
        yield (
            f"the model has outgrown its fit: it was fitted on {fitted} curves, and "
            f"has only been updated with the {added} since. Learn its means, "
            f"components and tuning again with {cure} in the daily job."
        )


def _shifted_level(advice: Advice) -> _Messages:
    """A shift matters only for as long as the forecasts' errors show it."""
    estimate, origin = advice.estimate, advice.origin
    shift = find_shift(estimate) if has_seasons(advice.model.predictor) else None
    if not origin or shift is None:
        return
    is_adaptive = advice.model.predictor._traits.is_adaptive
    is_unsettled = len(estimate.curves) - shift.row <= _RECENT and not is_adaptive
    if (missed := shift.share_missed(estimate, len(origin.future))) > _TOLERATED_MISS:
        harm = f"forecasts miss {missed:.0%} of that"
    elif is_unsettled and shift.error_growth(estimate) > _TOLERATED_GROWTH:
        harm = "errors are unusually large"
    else:
        return
    since = labels.show(estimate.curves.index[shift.row])
    before, after = shift.mean_readings(estimate)
    cure = f"fit the model on the curves from {since} on"
    if not is_adaptive:
        cure += f", or use {_name_predictor('Auto')}, which follows the recent level"
    yield (
        f"the level shifted on {since}, from a mean reading of {before:.4g} to "
        f"{after:.4g}, and this model's latest {harm}. If the shift will last, "
        f"{cure}. If it is a fault, check the meter and its unit."
    )


def _unlisted_holiday(advice: Advice) -> _Messages:
    estimate, origin = advice.estimate, advice.origin
    if not origin or advice.model.holidays or not has_seasons(advice.model.predictor):
        return
    starts, later = labels.day_numbers(origin.future), days_of_points(estimate.curves)
    if starts is None or not (estimate.preparation.daily or later.any()):
        return
    days = (starts[:, None] + np.unique(later).astype(np.intp)).ravel()
    months, dates = calendar_fields(days)[1:]
    days = days[((months == 1) & (dates == 1)) | ((months == 12) & (dates == 25))]
    if len(days) and advice.has_weekly_pattern and not advice.marks_days:
        yield (
            f"{days[0].astype('datetime64[D]')} is a holiday in most countries, and "
            "this model forecasts it as an ordinary day. If it is one here, give your "
            f"country's code, as in {option('holidays', 'US')}, or a list of dates."
        )


def _clock_change(advice: Advice) -> _Messages:
    estimate, origin = advice.estimate, advice.origin
    if not origin or not estimate.curves._clock:
        return
    index = estimate.curves.index[-_UNSETTLED:].append(origin.future)
    offsets = utc_offsets(estimate.curves, index)
    if offsets is None or not np.ptp(offsets):
        return
    readings = estimate.preparation.back(estimate.readings)
    if follows_sun(estimate.curves, readings):
        day = labels.show(index[np.argmax(offsets != offsets[0])])
        zone = option("timezone", str(fixed_zone(offsets.min())))
        yield (
            f"the clocks change on {day}, and this series seems to follow the sun. The "
            "forecast keeps to the clock, so it may be an hour out. Read the series in "
            f"a zone with no summer time, such as {zone}, and fit again."
        )


def _holidays_run_out(advice: Advice) -> _Messages:
    holidays, origin = advice.model.holidays, advice.origin
    if holidays and origin and (sign := has_run_out(holidays, origin.future)):
        upgrade = "Upgrade that package, or fit" if isinstance(holidays, str) else "Fit"
        yield (
            f"{sign}, so the forecast may take a holiday for an ordinary day. "
            f"{upgrade} the model with a list in {option('holidays')} that reaches "
            "further."
        )


def _made_up_covariates(advice: Advice) -> _Messages:
    """Gaps in a covariate's future curves are filled in, for the forecast to use."""
    future = advice.origin.future if advice.origin else pd.Index([])
    for covariate in advice.estimate.covariates:
        used = future[: max(len(future) - covariate.lag, 0)]
        gaps = covariate.bridged(used, advice.estimate.curves.index)
        if gaps.any():
            rows, points = np.nonzero(gaps)
            grid = np.asarray(covariate.encoder.grid)[points[rows == rows[0]]]
            yield (
                f"covariate {covariate.name!r} lacks "
                f"{counted(len(rows), 'future value')} on "
                f"{labels.show_some(used[gaps.any(axis=1)])}, first at points "
                f"{grid[0]:g} to {grid[-1]:g}. They were made up from its other "
                "values, so the forecast may be poor. Give its whole forecast."
            )


def _forecast_at_the_floor(advice: Advice) -> _Messages:
    """The automatic floor may turn an absurd forecast into a quiet zero."""
    origin, preparation = advice.origin, advice.estimate.preparation
    if not origin or not preparation.auto_floor or preparation.bounds == OPEN:
        return
    floored = preparation.back(origin.point_forecast) <= 0
    if floored.any():
        floored &= np.fmin.reduce(advice.estimate.curves.values, axis=0) > 0
    if floored.any():
        points = counted(floored.any(axis=0).sum(), "point")
        first = labels.show(origin.future[np.argmax(floored.any(axis=1))])
        log = f" If the readings cannot reach 0, use {option('transform', 'log')}."
        yield (
            f"the forecast falls to 0 at {points} where "
            f"every reading was above 0, first for {first}. Check the latest data for "
            f"faults.{log if advice.can_take_log else ''}"
        )


def _missed_cycle(advice: Advice) -> _Messages:
    if not advice.misses_cycle:
        return
    other = None if advice.weekly_covariates else advice.estimate.preparation.season
    season = option("season", "year" if other is None else (other, "year"))
    cure = f"Add it with {season}."
    if not has_seasons(advice.model.predictor):
        cure = (
            f"{advice.predictor_name} takes no season, so use "
            f"{_name_predictor('Scorewise', 'arima')} or Auto, with {season}."
        )
    yield (
        "the history has a cycle through the year, which this forecast does not "
        f"follow. {cure}"
    )


def _missed_trend(advice: Advice) -> _Messages:
    followed = advice.deseasonalised and share_of_trend(*advice.deseasonalised)
    if followed is None:
        return
    estimate, traits = advice.estimate, advice.estimate.rule.traits
    # A stationary VAR follows a trend only by chance, however close its forecast comes.
    if abs(followed - 1) <= _TOLERATED and not traits.is_stationary_var:
        return
    # Drift takes neither seasons nor covariates, and Scorewise takes no covariates.
    if estimate.covariates:
        cure = _name_predictor("Auto")
        is_taken = advice.model.predictor._traits.is_adaptive
    elif estimate.preparation.is_seasonal or advice.misses_cycle:
        cure = _name_predictor("Scorewise", "arima")
        is_taken = traits.models_trend
    else:
        cure = _name_predictor("Drift")
        is_taken = traits.spans_gaps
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


def _weekly_covariate(advice: Advice) -> _Messages:
    has_cycle = advice.estimate.preparation.annual_cycle is not None
    season = option("season", "year" if has_cycle else None)
    for name in advice.weekly_covariates:
        yield (
            f"{name} has a weekly pattern, which is taken out of the curves but not "
            f"out of it. Try {season}, or Ridge."
        )


def _worse_than_naive(advice: Advice) -> _Messages:
    mse = advice.past_mse
    if mse and mse.own > mse.naive * (1 + 1e-9):
        rival = advice.model.predictor._traits.rival
        yield (
            "This model did worse than Naive, which repeats the last curve, on the "
            f"history. Compare it with {rival} and Naive in a backtest."
        )


def _explosive(advice: Advice) -> _Messages:
    slopes = advice.estimate.rule.details(advice.estimate.history).slopes
    if slopes is not None and (root := _largest_root(slopes)) > 1 + 1e-6:
        cure = "" if advice.model.transform else ", or try a transform"
        yield (
            f"The fitted model is explosive (largest root {root:.4f}): forecasts far "
            f"ahead grow without bound. Keep the horizon short{cure}."
        )


def _wide_range(advice: Advice) -> _Messages:
    """Least squares neglects points whose readings are tiny beside the others'."""
    estimate = advice.estimate
    if estimate.preparation.transform or estimate.on_readings:
        return
    typical = np.median(estimate.readings[-100:], axis=0)
    is_wide = typical.min() > 0 and typical.max() >= _WIDE_RANGE * typical.min()
    if is_wide and advice.can_take_log:
        yield (
            f"Typical readings run from {typical.min():.3g} to {typical.max():.3g} "
            "along the curve, so the small ones are forecast poorly. Use "
            f"{option('transform', 'log')}."
        )


def _missed_constants(advice: Advice) -> _Messages:
    estimate = advice.estimate
    if estimate.rule.traits.is_literal and not estimate.on_readings:
        week = next_labels(estimate.curves, 7)
        if not np.isnan(constant_values(estimate, week, None)).all():
            yield (
                "Some times have always had one value. Bands and paths keep it, but "
                "this predictor's point forecast is smooth, and may not. Ridge and "
                "Auto do."
            )


# A fit and a forecast give their advice as warnings, and the summary lists its own.
# Each check stands under its warning's code.
_CHECKS: dict[Occasion, dict[str, Callable[[Advice], _Messages]]] = {
    "fit": {
        "unused_season": _unused_season,
        "skipped_labels": _skipped_labels,
        "erased_detail": _erased_detail,
    },
    "forecast": {
        "outgrown_fit": _outgrown_fit,
        "shifted_level": _shifted_level,
        "holidays_run_out": _holidays_run_out,
        "unlisted_holiday": _unlisted_holiday,
        "clock_change": _clock_change,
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


def _largest_root(slopes: Floats) -> float:
    """The spectral radius of the recursion with these (lags * width, width) slopes."""
    size, width = slopes.shape
    if not size:
        return 0.0
    companion = np.eye(size, k=width)
    companion[:, :width] = slopes
    return float(np.abs(np.linalg.eigvals(companion)).max())
