"""Results in words: a backtest's verdicts, an update, and a statistic's forecast."""

import math
from collections.abc import Hashable, Iterator, Mapping

import numpy as np
import pandas as pd

from ..curves.labels import show
from ..diagnostics.significance import LEVEL, show_p
from ..evaluation.backtest_result import Backtest, Score
from ..evaluation.panel_result import PanelBacktest
from ..model.fit import Fit
from ..panels.fits import PanelFit
from .markup import rounded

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


def verdicts(result: Backtest, baseline: str) -> Iterator[str]:
    """Whether each other model really differs from `baseline`, in MSE and any CRPS."""
    for score, words in _SCORES.items():
        if score in result.summary():
            comparison = result.compare(baseline, score).drop(index=baseline)
            for name, ratio, p_value in comparison.itertuples():
                yield _verdict(show(name), show(baseline), words, ratio, p_value)


def series_ratios(result: PanelBacktest, baseline: str) -> pd.DataFrame:
    """`PanelBacktest.compare`, without the totals and the baseline itself."""
    compared = result.compare(baseline)
    names, models = (compared.index.get_level_values(level) for level in (0, 1))
    is_series = [bool(result[name].fits) for name in names]
    return compared[(models != baseline) & is_series].rename_axis(["name", "model"])


def panel_verdicts(result: PanelBacktest, baseline: str) -> Iterator[str]:
    """How each other model did against `baseline`, over all series."""
    for name, own in series_ratios(result, baseline).groupby(level="model", sort=False):
        clear = own["ratio"][own["p_value"] < LEVEL]
        better, worse = (clear < 1).sum(), (clear > 1).sum()
        yield (
            f"{show(name)} is clearly better than {show(baseline)} on {better:,} of "
            f"{len(own):,} series, and clearly worse on {worse:,}. On the median "
            f"series its mean squared error is {_change(own['ratio'].median())}."
        )


def _verdict(name: str, baseline: str, score: str, ratio: float, p_value: float) -> str:
    if ratio == 1:
        return f"{name} and {baseline} have the same {score}."
    if math.isinf(ratio):
        return f"{name} is worse than {baseline}, whose {score} is 0."
    size = f"its {score} is {_change(ratio)}"
    if math.isnan(p_value):
        return f"Too few test curves to tell {name} from {baseline}: {size}."
    if p_value >= LEVEL:
        return (
            f"{name} is not clearly different from {baseline}: {size}, which could be "
            f"chance ({show_p(p_value)})."
        )
    side = "better" if ratio < 1 else "worse"
    return f"{name} is {side} than {baseline}: {size} ({show_p(p_value)})."


def _change(ratio: float) -> str:
    if ratio >= 2:
        return f"{ratio:,.1f} times as high"
    return f"{abs(ratio - 1):.1%} {'lower' if ratio < 1 else 'higher'}"


def describe_update(before: Fit, after: Fit, may_refit: bool) -> Iterator[str]:
    """What an update did to a fit."""
    old, new = before.curves, after.curves
    saved, now = old.values, new.values[new.index.get_indexer(old.index)]
    line = f"Appended {len(new) - len(old)} new curve(s) to the saved {len(old)}."
    if late := np.count_nonzero(np.isnan(saved) & ~np.isnan(now)):
        line += f" Filled gaps with {late} late reading(s)."
    if revised := np.count_nonzero(~np.isnan(saved) & (saved != now)):
        line += f" Revised {revised} reading(s)."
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
        f"Appended {added:,} new curve(s) to the {len(before):,} saved series, and "
        f"fitted {len(after) - len(before):,} new series."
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
    median = rounded(row["median"], digits=4)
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
