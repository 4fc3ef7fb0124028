"""A forecast of whole curves or of a statistic, as a table, a figure and words."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from ..curves.labels import show
from ..forecasting.forecast import Forecast
from ..forecasting.paths import Paths, Statistic
from ..utils.typing import Levels
from .markup import rounded

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NOUNS = {
    "sum": "total",
    "max": "highest reading",
    "min": "lowest reading",
    "argmax": "point of the peak",
}
_MOST_SENTENCES = 7


@dataclass(frozen=True)
class Outlook:
    """What a command writes, draws and says about the next `h` curves."""

    h: int
    table: pd.DataFrame
    plot: Callable[[], Figure]
    sentences: tuple[str, ...] = ()

    @classmethod
    def of_curves(cls, forecast: Forecast) -> Outlook:
        """A row for each point."""
        return cls(len(forecast.mean), forecast.to_frame(), forecast.plot)

    @classmethod
    def of_statistic(
        cls, paths: Paths, statistic: Statistic, level: Levels, above: float | None
    ) -> Outlook:
        """A row for each curve, and a sentence for each of the first few."""
        summary = paths.summarize(statistic, level, above=above)
        noun = _NOUNS.get(str(statistic), str(statistic))
        rows = summary.head(_MOST_SENTENCES).iterrows()
        return cls(
            h=len(summary),
            table=summary.rename_axis("curve").reset_index(),
            plot=partial(paths.plot, statistic, above=above),
            sentences=tuple(_sentence(label, row, noun, above) for label, row in rows),
        )


def _sentence(label: object, row: pd.Series, noun: str, above: float | None) -> str:
    median = rounded(row["median"], digits=4)
    middle = f"{show(label)}: the {noun} will be about {median}"
    if above is None:
        return f"{middle}."
    # No number of paths shows that something is certain, or impossible.
    share = row["p-above"]
    chance = (
        "under 1%" if share < 0.01 else "over 99%" if share > 0.99 else f"{share:.0%}"
    )
    return f"{middle}. The chance that it is above {above:g} is {chance}."
