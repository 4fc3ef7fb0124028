"""How curves cut from a timestamped record lie in time."""

from dataclasses import dataclass
from typing import Literal

import pandas as pd

from .arrays import Floats


@dataclass(frozen=True)
class Clock:
    """The period that each curve covers, and how its readings were stamped.

    Saved models hold these fields as JSON, so each is a string, number or None.
    """

    period: Literal["D", "W", "Y"] = "D"
    stamps: Literal["start", "end"] = "start"

    @property
    def unit(self) -> str:
        """The grid's unit."""
        return "hours"

    @property
    def span(self) -> float:
        """The length of a whole period, in grid units."""
        return 24.0

    def following(self, last: pd.Timestamp, count: int) -> pd.Index:
        """The labels of the `count` periods after the one labelled `last`."""
        return pd.date_range(last, periods=count + 1, freq="D")[1:]

    def times(self, labels: pd.Index, grid: Floats) -> pd.Index:
        """The stamp of every point of every curve, curve by curve."""
        offsets = pd.to_timedelta(grid, unit="h").to_numpy()
        return pd.DatetimeIndex((labels.to_numpy()[:, None] + offsets).ravel())
