"""From readings to gap-free curves on the model's scale."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from ..curves import Curves, labels
from ..errors import DataError, warn
from ..utils.arrays import Floats, Ints
from ..utils.quadrature import bridge_gaps
from . import seasons, transforms

_MANY_GAPS = 0.25


@dataclass(frozen=True, eq=False)
class Preparation:
    """What was learnt from the training curves, to treat later ones alike."""

    transform: transforms.Transform
    season: seasons.Season
    centres: Floats  # (groups, points): seasonal means, or the one overall mean
    shares: Floats  # (groups,) of the training curves
    persistence: float
    daily: bool  # whether the curves are days

    def seasonal(
        self, index: pd.Index, start: int = 0, points: int | slice = slice(None)
    ) -> Floats:
        """The seasonal means of the curves from row `start`; zero with no season."""
        centres = self.centres[:, points]
        if self.season is None:
            return np.broadcast_to(0.0, (len(index), *centres.shape[1:]))
        return centres[seasons.groups(self.season, index, start)]

    def weekdays(self, index: pd.Index) -> Ints | None:
        """The weekdays of these labels, if the curves are days."""
        return seasons.groups("weekday", index) if self.daily else None

    def fill(self, curves: Curves, done: Floats | None = None) -> Floats:
        """The transformed readings with no gaps, for the curves after those `done`.

        What is interpolated is the distance from the mean, so a long gap keeps the
        usual shape. A missing curve is the one before it, shrunk to the mean: no curve
        borrows from a later one.
        """
        start = 0 if done is None else len(done)
        values = transforms.forward(curves.values[start:], self.transform)
        missing = np.isnan(values)
        if not missing.any():
            return values
        members = seasons.groups(self.season, curves.index)
        centres = self.centres[members[start:]]
        deviations = bridge_gaps(values - centres, curves.grid)
        before = 0.0 if done is None else done[-1] - self.centres[members[start - 1]]
        for row in np.flatnonzero(missing.all(axis=1)):
            deviations[row] = self.persistence * (
                deviations[row - 1] if row else before
            )
        return np.where(missing, centres + deviations, values)


def prepare(
    curves: Curves,
    transform: transforms.Transform = None,
    season: seasons.Season | Literal["auto"] = None,
) -> Preparation:
    """Learn the seasonal means, and what is needed to fill gaps."""
    values = transforms.forward(curves.values, transform)
    _check_gaps(values)
    chosen: seasons.Season
    if season == "auto":
        weekly = seasons.has_weekly_pattern(values, curves.grid, curves.index)
        chosen = "weekday" if weekly else None
    else:
        chosen = season
        seasons.check_cycles(chosen, curves.index)
    members = seasons.groups(chosen, curves.index)
    centres = seasons.means(values, curves.grid, members, seasons.count(chosen))
    recent = slice(-1000, None)
    persistence = seasons.persistence(values[recent] - centres[members[recent]])
    daily = labels.weekdays(curves.index) is not None
    shares = np.bincount(members, minlength=len(centres)) / len(members)
    return Preparation(transform, chosen, centres, shares, persistence, daily)


def _check_gaps(values: Floats) -> None:
    missing = np.isnan(values)
    if missing.all():
        raise DataError(
            "every reading is missing. Check the value column and the words taken "
            "for missing."
        )
    empty = int(missing.all(axis=1).sum())
    if empty > _MANY_GAPS * len(values):
        warn(
            f"{empty} of {len(values)} curves have no reading at all, so much of the "
            "history is filled in. Consider the stretch after the longest gap alone."
        )
