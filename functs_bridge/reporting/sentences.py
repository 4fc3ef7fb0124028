"""Results in words: a backtest's verdicts, and the forecast of a statistic."""

import math
from collections.abc import Iterator

import pandas as pd

from ..curves.labels import show
from ..diagnostics.significance import LEVEL, show_p
from ..evaluation.backtest_result import Backtest, Score
from ..evaluation.panel_result import PanelBacktest
from .markup import rounded

_SCORES: dict[Score, str] = {"mse": "mean squared error", "crps": "CRPS"}
_NOUNS = {
    "sum": "total",
    "max": "highest reading",
    "min": "lowest reading",
    "argmax": "point of the peak",
    "life_expectancy": "life expectancy",
}
_MOST_SENTENCES = 7  # a judgement: a week of daily curves


def verdicts(result: Backtest, baseline: str) -> Iterator[str]:
    """Whether each other model really differs from `baseline`, in MSE and any CRPS."""
    for score, words in _SCORES.items():
        if score in result.summary():
            comparison = result.compare(baseline, score).drop(index=baseline)
            for name, ratio, p_value in comparison.itertuples():
                yield _verdict(show(name), show(baseline), words, ratio, p_value)


def against_baseline(result: PanelBacktest, baseline: str) -> pd.DataFrame:
    """For each model: its median ratio over the series, and where it really differs."""
    compared = series_ratios(result, baseline)
    is_clear = compared["p_value"] < LEVEL
    counts = {
        "series": 1,
        "better": is_clear & (compared["ratio"] < 1),
        "worse": is_clear & (compared["ratio"] > 1),
    }
    groups = compared.assign(**counts).groupby(level="model", sort=False)
    return groups[list(counts)].sum().assign(ratio=groups["ratio"].median())


def series_ratios(result: PanelBacktest, baseline: str) -> pd.DataFrame:
    """`PanelBacktest.compare`, without the totals and the baseline itself."""
    compared = result.compare(baseline)
    names, models = (compared.index.get_level_values(level) for level in (0, 1))
    is_series = [bool(result[name].fits) for name in names]
    return compared[(models != baseline) & is_series].rename_axis(["name", "model"])


def panel_verdicts(result: PanelBacktest, baseline: str) -> Iterator[str]:
    """How each other model did against `baseline`, over all series."""
    for name, count, better, worse, ratio in against_baseline(
        result, baseline
    ).itertuples():
        yield (
            f"{show(name)} is clearly better than {show(baseline)} on {better:,} of "
            f"{count:,} series, and clearly worse on {worse:,}. On the median series "
            f"its mean squared error is {_change(ratio)}."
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


def statistic_sentences(
    summary: pd.DataFrame, statistic: str, above: float | None
) -> list[str]:
    """A sentence for each of the first few rows of a `Paths.summarize` table."""
    noun = _NOUNS.get(statistic, statistic)
    rows = summary.head(_MOST_SENTENCES).iterrows()
    return [_sentence(label, row, noun, above) for label, row in rows]


def _sentence(label: object, row: pd.Series, noun: str, above: float | None) -> str:
    median = rounded(row["median"], digits=4)
    middle = f"{show(label)}: the {noun} will be about {median}"
    if above is None:
        return f"{middle}."
    # Simulated paths cannot prove a thing certain or impossible, so 0% and 100% are
    # never said.
    share = row["p-above"]
    chance = (
        "under 1%" if share < 0.01 else "over 99%" if share > 0.99 else f"{share:.0%}"
    )
    return f"{middle}. The chance that it is above {above:g} is {chance}."
