"""Cutting a timestamped record into curves."""

import pandas as pd

from .clock import Clock
from .curves import Curves


def cut_series(series: pd.Series, period: str = "D", stamps: str = "auto") -> Curves:
    """One curve for each day of `series`."""
    days = series.index.normalize()
    hours = (series.index - days) / pd.Timedelta(hours=1)
    table = series.groupby([days, hours]).mean().unstack()
    table = table.reindex(pd.date_range(days.min(), days.max()))
    unfinished = series.dropna().index.max() < days.max() + pd.Timedelta(
        hours=hours.max()
    )
    return Curves(table, in_progress=unfinished)._replace(clock=Clock())
