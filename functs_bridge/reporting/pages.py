"""What the page of one series says: of its forecast, or of its backtest."""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..curves import Curves, next_labels
from ..errors import DataError, Error, ignoring_warnings, option
from ..evaluation.backtest_result import Backtest, By
from ..evaluation.backtesting import backtest
from ..evaluation.scores import available_scores
from ..evaluation.scoring import usual_n_test
from ..forecasting.forecast import Forecast
from ..forecasting.paths import Paths
from ..interpretation.contributions import Contributions
from ..model.fit import Fit
from ..model.summary import summary_rows
from ..predictors import Naive
from ..utils.text import counted
from . import sentences
from .rendering import draw_picture, rounded

# The full fits in the backtest of a forecast's report. A judgement: a few are enough to
# follow a changing series, and the report should not take long.
_REFITS = 4
_MOST_FAULTS = 20  # a judgement: they fit on a screen
_USUAL_LEVEL = 90  # of the peak's range, where the forecast has no band
_SCORES = ("mae", "rmse", "bias", "coverage", "width", "pinball", "crps")


def describe_forecast(
    fit: Fit, forecast: Forecast | Paths, said: Sequence[str], plot: Callable[..., Any]
) -> dict[str, Any]:
    """The values of forecast.html. Paths bring their own words and `plot`."""
    skipped, h = _count_skipped(fit, forecast), len(forecast._index)
    page = _check_model(fit, skipped, h)
    page["why"] = None
    if isinstance(forecast, Forecast):
        banded, parts = _add_range_and_parts(fit, forecast, skipped)
        said = sentences.describe_peak(banded)
        page["picture"] = draw_picture(banded.plot)
        # Death rates have their peak at the highest age, and that is no news.
        has_trend = fit._estimate.rule.traits.models_trend and not fit.curves._clock
        if has_trend and (trend := sentences.describe_trend(forecast)):
            said = [trend]
        elif parts is not None:
            said.append(sentences.explain_peak(forecast, parts))
            page["why"] = draw_picture(parts.plot)
    else:
        page["picture"] = draw_picture(plot, rows=2)
    faults = [own for own in fit._estimate.outlier_reports() if len(own.outliers)]
    return page | {
        "answer": [*said, *page["answer"]],
        "faults": [x for own in faults for x in own.places(_MOST_FAULTS)],
        "facts": summary_rows(fit.model, fit._estimate),
    }


def _count_skipped(fit: Fit, forecast: Forecast | Paths) -> int:
    """How many curves lie between the history and a forecast with a set start."""
    first = forecast._index[0]
    if forecast._recent.index[-1] != fit.curves.index[-1]:
        raise DataError("this forecast was not made by this fit. Give the fit's own.")
    is_next = first == next_labels(fit.curves, 1)[0]
    return 0 if is_next else fit._count_skipped(first, None)


def _add_range_and_parts(
    fit: Fit, forecast: Forecast, skipped: int
) -> tuple[Forecast, Contributions | None]:
    """The forecast with a band, and in parts, where the fit alone can repeat it.

    It cannot if the forecast had inputs of its own, such as other covariates.
    """

    def is_same(mean: Any) -> bool:
        is_alike = mean.shape == forecast._mean.shape
        return is_alike and np.allclose(mean, forecast._mean, atol=0)

    h, parts = len(forecast._index), None
    start = forecast._index[0] if skipped else None
    with ignoring_warnings(), suppress(Error):  # the forecast itself has warned
        found = fit.contributions(h, start=start)
        parts = found if is_same(sum(found._parts.values())) else None
        if parts is not None and not (forecast.levels or forecast.quantiles):
            forecast = fit.forecast(h, _USUAL_LEVEL, start=start)
    return forecast, parts


def _check_model(fit: Fit, skipped: int, h: int) -> dict[str, Any]:
    """A short backtest of the fit's model, or the reason why there is none."""
    curves, noun = fit.curves, sentences.curve_noun(fit.curves)
    covariates = fit._estimate.covariates_as_given()
    n_test = usual_n_test(curves, skipped + h)
    refit, own = math.ceil(n_test / _REFITS), type(fit.model.predictor).__name__
    lags = {f"the {noun} before": 1}
    if 1 < (week := _count_week(curves)) <= len(curves) - n_test:
        lags = {"last week": week, **lags}
    models = {own: fit.model}
    for words, lag in lags.items():
        models[f"repeating {words}"] = replace(fit.model, predictor=Naive(lag))
    try:
        if len(covariates) < len(fit._estimate.covariates):
            raise DataError("the saved model has no readings of its covariates.")
        with ignoring_warnings():  # the fit itself has given them
            result = backtest(
                curves,
                models,
                n_test,
                h=skipped + h,
                refit=refit,
                covariates=covariates,
            )
    except Error as error:
        reason = f"No backtest could be run: {error}"
        return {"answer": [], "verdicts": [reason], "scores": None}
    by_step = result.summary("step", ["mae", "count"]).unstack("model").iloc[skipped:]
    errors = (by_step["mae"] * by_step["count"]).sum() / by_step["count"].sum()
    first, *others = rounded(errors[list(models)])
    beside = " and ".join(f"{x} for {name}" for x, name in zip(others, [*models][1:]))
    baseline = [*models][1]
    method = (
        f"For this check the model was fitted afresh every {counted(refit, noun)}, and "
        f"updated in between, as by backtest {option('n_test', n_test)} "
        f"{option('refit', refit)} {option('h', skipped + h)}."
    )
    if skipped:
        method += " Its table also counts the steps before the forecast's start."
    ahead = f"{'up to ' if h > 1 else ''}{counted(skipped + h, noun)} ahead"
    return {
        "answer": [
            f"On the last {counted(n_test, noun)}, forecast {ahead}, the model missed "
            f"a reading by {first} on average, against {beside}."
        ],
        "verdicts": [*sentences.verdicts(result, baseline, [own]), method],
        "scores": score_models(result, baseline).reset_index(),
    }


def _count_week(curves: Curves) -> int:
    """How many curves the last week had, or 0 if they have no dates."""
    if not isinstance(curves.index, pd.DatetimeIndex):
        return 0
    dates = curves.index.tz_localize(None)
    return int((dates > dates[-1] - pd.Timedelta(days=7)).sum())


def describe_backtest(result: Backtest, baseline: str | None) -> dict[str, Any]:
    """The values of backtest.html."""
    from ..plotting import backtests  # loads matplotlib

    baseline = baseline or find_baseline([result])
    scores = score_models(result, baseline).reset_index()  # refuses an unknown baseline
    return {
        "answer": [
            sentences.describe_best(result, baseline),
            *sentences.describe_bands(result, baseline),
            sentences.describe_test(result),
        ],
        "baseline": sentences.name_model(result, baseline),
        "verdicts": list(sentences.verdicts(result, baseline)),
        "scores": scores,
        "by_step": score_steps(result),
        "forecasts": draw_picture(backtests.draw_forecasts, result),
        "in_time": draw_picture(backtests.draw_errors_in_time, result),
        "by_point": draw_picture(backtests.draw_by_point, result),
        "facts": {
            name: summary_rows(fit.model, fit._estimate)
            for name, fit in result.fits.items()
            if not isinstance(fit.model.predictor, Naive)  # It learns nothing.
        },
    }


def find_baseline(results: Sequence[Backtest]) -> str:
    """The name of the last `Naive`, or else of the last model."""
    names = list(results[0]._records)
    for name in reversed(names):
        fits = [result.fits[name] for result in results if result.fits]
        if fits and all(isinstance(fit.model.predictor, Naive) for fit in fits):
            return name
    return names[-1]


def score_models(result: Any, baseline: str) -> pd.DataFrame:
    """The scores that a page shows, of one series or of a panel."""
    scores = _summarize(result, None).join(result.compare(baseline))
    is_baseline = scores.index.get_level_values("model") == baseline
    return scores.assign(p_value=scores["p_value"].mask(is_baseline))


def score_steps(result: Any) -> pd.DataFrame | None:
    """The same scores for each step, if there are several."""
    steps = _summarize(result, "step").reset_index()
    return steps if steps["step"].max() > 1 else None


def _summarize(result: Any, by: By) -> pd.DataFrame:
    first = result if isinstance(result, Backtest) else next(iter(result.values()))
    scale: Any = "log" if first._scores_logs else None
    available = available_scores(result._columns(), scale)
    names = [x for kind in _SCORES for x in available if x.partition("-")[0] == kind]
    return result.summary(by, names)
