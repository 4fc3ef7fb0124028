"""What a backtest's comparison means, in words."""

import math
from collections.abc import Iterator

from ..curves.labels import show
from ..diagnostics.significance import LEVEL, show_p
from ..evaluation.backtest_result import Backtest, Score

_SCORES: dict[Score, str] = {"mse": "mean squared error", "crps": "CRPS"}


def verdicts(result: Backtest, baseline: str) -> Iterator[str]:
    """Whether each other model really differs from `baseline`, in MSE and any CRPS."""
    for score, words in _SCORES.items():
        if score in result.summary():
            comparison = result.compare(baseline, score).drop(index=baseline)
            for name, ratio, p_value in comparison.itertuples():
                yield _verdict(show(name), show(baseline), words, ratio, p_value)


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
