"""Results in words: a forecast's peak, a backtest's verdicts, and an update."""

import math
from collections.abc import Hashable, Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from ..curves import Curves
from ..curves.labels import show
from ..diagnostics.significance import LEVEL, show_p
from ..evaluation.backtest_result import Backtest, Score
from ..evaluation.panel_result import PanelBacktest
from ..forecasting.forecast import Forecast
from ..interpretation.contributions import Contributions
from ..model.fit import Fit
from ..panels.fits import PanelFit
from ..predictors import Naive
from ..readers.options import PERIOD_NOUNS
from ..utils.text import counted
from .rendering import rounded, show_time

_SCORES: dict[Score, str] = {"mse": "mean squared error", "crps": "CRPS"}
_NOUNS = {
    "sum": "total",
    "max": "highest reading",
    "min": "lowest reading",
    "argmax": "point of the peak",
    "life_expectancy": "life expectancy",
}
MOST_SENTENCES = 7  # a judgement: a week of daily curves
_MOST_FAILURES = 20  # that are told one by one. A judgement: they fit on a screen.
_FEWEST_FOR_BANDS = 10  # test curves, as for the test of a difference
_TOO_NARROW = "So it is too narrow."


def curve_noun(curves: Curves) -> str:
    """What a user calls one of these curves, such as "day"."""
    if curves._clock is not None:
        return PERIOD_NOUNS[curves._clock.period]
    is_dated = isinstance(curves.index, pd.DatetimeIndex) and len(curves) > 1
    is_daily = is_dated and curves.index.to_series().diff().median() == pd.Timedelta(
        "1D"
    )
    return "day" if is_daily else "curve"


def describe_peak(forecast: Forecast, name: str | None = None) -> list[str]:
    """The highest value of a forecast and when it comes, and then its range there."""
    table = forecast.to_frame()
    peak = table.astype(object).loc[table["mean"].idxmax()]
    name = name or forecast._recent._reading_name
    subject = f"The forecast of {name}" if name else "The forecast"
    edges, chance = [], 0.0
    if levels := forecast.levels:
        edges, chance = [f"lo-{levels[-1]:g}", f"hi-{levels[-1]:g}"], levels[-1]
    elif len(shares := forecast.quantiles) > 1:
        edges = [f"q-{100 * share:g}" for share in (shares[0], shares[-1])]
        chance = 100 * (shares[-1] - shares[0])
    value, *ends = rounded(peak[["mean", *edges]])
    words = f"{subject} peaks at about {value}, {_describe_place(peak, forecast)}."
    if len(set(ends)) < 2:  # as where the peak has been read already
        return [words]
    # A band for the whole curve holds any one reading more often than its level says.
    least = "at least " if levels and forecast.band != "pointwise" else ""
    return [
        words,
        f"The reading then should lie between {ends[0]} and {ends[1]}, with a chance "
        f"of {least}{chance:g}%.",
    ]


def describe_trend(forecast: Forecast) -> str | None:
    """How far the last curve of a forecast lies from the last one that was read."""
    recent, end = forecast._recent, forecast._mean[-1]
    start = recent.values[-1]
    if start.shape != end.shape or np.isnan(start).all():
        return None
    is_relative = forecast._is_log and (start > 0).any()
    changes = end[start > 0] / start[start > 0] - 1 if is_relative else end - start
    change = float(np.nanmedian(changes))
    size = f"{abs(change):.1%}" if is_relative else rounded([abs(change)])[0]
    return (
        f"From {show(recent.index[-1])} to {show(forecast._index[-1])}, "
        f"{recent._reading_name or 'the curve'} is forecast to "
        f"{'fall' if change < 0 else 'rise'} by {size} at a typical "
        f"{recent._point_name or 'point'}."
    )


def _describe_place(row: pd.Series, forecast: Forecast) -> str:
    clock = forecast._recent._clock
    if clock is None:
        name = forecast._recent._point_name or "point"
        return f"at {name} {row['point']:g} of {show(row['curve'])}"
    stamp = row["time"]
    date = f"on {stamp.day_name()} {stamp.date()}"
    if clock.period == "Y":
        return date
    hour = show_time(stamp.tz_localize(None)).partition(" ")[2]
    zone = f" ({clock.zone or stamp.tzname()})" if stamp.tz else ""
    return f"at {hour}{zone} {date}"


def explain_peak(forecast: Forecast, parts: Contributions) -> str:
    """Why the highest value of a forecast differs from usual."""
    highest = int(forecast._mean.max(axis=1).argmax())
    return "That peak " + parts._describe_peaks()[highest][1]


def describe_test(result: Backtest) -> str:
    """What a backtest has tried."""
    tested, noun = result._curves.index[1:], curve_noun(result._curves)
    steps = result._index().get_level_values("step").max()
    words = (
        f"The test covers {counted(len(tested), noun)}, {show(tested[0])} to "
        f"{show(tested[-1])}. Each was forecast from earlier ones only, "
        f"{'up to ' if steps > 1 else ''}{counted(steps, noun)} ahead."
    )
    if result._issue is not None:
        words += (
            f" Each forecast was issued at {result._issue.words} of its first {noun}, "
            "from the readings up to then. Only what followed is scored."
        )
    return words + (" All scores are on the log scale." if result._scores_logs else "")


def name_model(result: Backtest, name: str) -> str:
    """A model's name, with what it does if it only repeats earlier readings."""
    fit = result.fits.get(name)
    if fit is None or not isinstance(fit.model.predictor, Naive):
        return show(name)
    earlier = counted(fit.model.predictor.lag, curve_noun(fit.curves))
    return f"{show(name)}, which repeats the readings of {earlier} earlier"


def describe_best(result: Backtest, baseline: str) -> str:
    """The usual error of the best model, beside the baseline's."""
    errors = result.summary(scores="mae")["mae"]
    if errors.isna().all():
        return "There was no reading to score the forecasts against."
    shown = dict(zip(errors.index, rounded(errors)))
    others = errors.drop(baseline).dropna()
    if others.empty:
        return f"{show(baseline)} was off by {shown[baseline]} on average."
    best = others.idxmin()
    winner, loser = (
        (best, baseline) if others[best] < errors[baseline] else (baseline, best)
    )
    return (
        f"{show(winner)} did best: it was off by {shown[winner]} on average, "
        f"against {shown[loser]} for {name_model(result, loser)}."
    )


def describe_bands(
    result: Backtest, baseline: str, only_narrow: bool = False
) -> Iterator[str]:
    """Whether the bands of each model but the baseline held as often as they should."""
    whole = f"the whole {curve_noun(result._curves)} in {{:.0f}}% of the forecasts"
    share = "{:.0f}% of the readings" if result._band == "pointwise" else whole
    for level in result._levels:
        coverage = result.summary(scores=f"coverage-{level:g}").iloc[:, 0].dropna()
        if len(coverage) > 1:
            coverage = coverage.drop(baseline, errors="ignore")
        for model, percent in coverage.items():
            verdict = _judge_band(percent, level, len(result._curves) - 1)
            if verdict == _TOO_NARROW or not only_narrow:
                held = share.format(percent)
                yield f"The {level:g}% band of {show(model)} held {held}. {verdict}"


def _judge_band(percent: float, level: float, count: int) -> str:
    """Each of the `count` test curves is taken for one trial."""
    if count < _FEWEST_FOR_BANDS:
        return "That is too few cases to judge it."
    if abs(percent - level) <= 2 * math.sqrt(level * (100 - level) / count):
        return f"Any gap to {level:g}% could be chance."
    return _TOO_NARROW if percent < level else "So it is wider than needed."


def verdicts(
    result: Backtest, baseline: str, names: Sequence[str] = ()
) -> Iterator[str]:
    """Whether `names`, or all others, differ from `baseline` in MSE and CRPS."""
    for score, words in _SCORES.items():
        if score in result.summary():
            comparison = result.compare(baseline, score).drop(index=baseline)
            for name, ratio, p_value in comparison.loc[
                list(names) or slice(None)
            ].itertuples():
                yield _verdict(show(name), show(baseline), words, ratio, p_value)


def series_ratios(result: PanelBacktest, baseline: str) -> pd.DataFrame:
    """`PanelBacktest.compare`, without the totals and the baseline itself."""
    compared = result.compare(baseline)
    names, models = (compared.index.get_level_values(level) for level in (0, 1))
    is_series = [bool(result[name].fits) for name in names]
    return compared[(models != baseline) & is_series].rename_axis(["name", "model"])


def panel_verdicts(result: PanelBacktest, baseline: str) -> Iterator[str]:
    """How each other model did against `baseline`, over all series and on totals."""
    for name, own in series_ratios(result, baseline).groupby(level="model", sort=False):
        clear = own["ratio"][own["p_value"] < LEVEL]
        better, worse = (clear < 1).sum(), (clear > 1).sum()
        words = (
            f"{show(name)} is clearly better than {show(baseline)} on {better:,} of "
            f"{len(own):,} series, and clearly worse on {worse:,}. On the median "
            f"series its mean squared error is {describe_ratio(own['ratio'].median())}."
        )
        if len(clear) < len(own) / 2:
            words += " Most differences could be chance, so a longer test may help."
        yield words
    totals = [name for name, own in result.items() if not own.fits]
    for total in totals[:MOST_SENTENCES]:
        for verdict in verdicts(result[total], baseline):
            yield f"For {show(total)}, {verdict}"


def _verdict(name: str, baseline: str, score: str, ratio: float, p_value: float) -> str:
    if ratio == 1:
        return f"{name} and {baseline} have the same {score}."
    if math.isinf(ratio):
        return f"{name} is worse than {baseline}, whose {score} is 0."
    size = f"its {score} is {describe_ratio(ratio)}"
    if math.isnan(p_value):
        return f"Too few test curves to tell {name} from {baseline}: {size}."
    if p_value >= LEVEL:
        return (
            f"{name} is not clearly different from {baseline}: {size}, which could be "
            f"chance ({show_p(p_value)})."
        )
    side = "better" if ratio < 1 else "worse"
    return f"{name} is {side} than {baseline}: {size} ({show_p(p_value)})."


def describe_ratio(ratio: float) -> str:
    """A ratio of two errors, as in "12.5% lower"."""
    if ratio >= 2:
        return f"{ratio:,.1f} times as high"
    return f"{abs(ratio - 1):.1%} {'lower' if ratio < 1 else 'higher'}"


def describe_update(before: Fit, after: Fit, may_refit: bool) -> Iterator[str]:
    """What an update did to a fit."""
    old, new = before.curves, after.curves
    saved, now = old.values, new.values[new.index.get_indexer(old.index)]
    line = (
        f"Appended {counted(len(new) - len(old), 'new curve')} to the saved {len(old)}."
    )
    if late := np.count_nonzero(np.isnan(saved) & ~np.isnan(now)):
        line += f" Filled gaps with {counted(late, 'late reading')}."
    if revised := np.count_nonzero(~np.isnan(saved) & (saved != now)):
        line += f" Revised {counted(revised, 'reading')}."
    yield line
    if may_refit and not after._estimate.n_appended:
        yield "The model is fitted on all of them."


def describe_panel_update(
    before: PanelFit, after: PanelFit, may_refit: bool
) -> Iterator[str]:
    """What an update did to a panel."""
    added = refitted = 0
    for name, fit in before.items():
        gain = len(after[name].curves) - len(fit.curves)
        added += gain
        if fit._estimate.n_appended + gain and not after[name]._estimate.n_appended:
            refitted += 1
    yield (
        f"Appended {counted(added, 'new curve')} in all to the {len(before):,} saved "
        f"series, and fitted {len(after) - len(before):,} new series."
    )
    if may_refit and refitted:
        yield f"Refitted {refitted:,} series on all their curves."


def describe_failures(failures: Mapping[Hashable, str]) -> Iterator[str]:
    """The first few series that failed with their reasons, and the others by name."""
    names = list(failures)
    for name in names[:_MOST_FAILURES]:
        yield f"Failed: {show(name)}: {failures[name]}"
    if rest := names[_MOST_FAILURES:]:
        yield f"Failed too: {', '.join(map(show, rest))}. A report gives the reasons."


def statistic_sentences(
    summary: pd.DataFrame, statistic: str, above: float | None
) -> list[str]:
    """A sentence for each of the first few rows of a `Paths.summarize` table."""
    noun = _NOUNS.get(statistic, statistic)
    rows = summary.head(MOST_SENTENCES).iterrows()
    return [_sentence(label, row, noun, above) for label, row in rows]


def _sentence(label: object, row: pd.Series, noun: str, above: float | None) -> str:
    (median,) = rounded([row["median"]], digits=4)
    middle = f"{show(label)}: the {noun} will be about {median}"
    if above is None:
        return f"{middle}."
    # Simulated paths cannot prove a thing certain or impossible, so 0% and 100% are
    # never said.
    chance = f"{row['p-above']:.0%}"
    if row["p-above"] < 0.01:
        chance = "under 1%"
    elif row["p-above"] > 0.99:
        chance = "over 99%"
    return f"{middle}. The chance that it is above {above:g} is {chance}."
