"""From readings to gap-free curves on the model's scale, and back."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from ..curves import Curves, labels
from ..curves.holidays import Holidays, days_of_points, holiday_readings, is_holiday
from ..errors import DataError, warn
from ..utils.arrays import Bools, Floats, Ints
from ..utils.quadrature import bridge_gaps
from . import annual, seasons, transforms
from .bounds import OPEN, Bounds, check_readings, clip, floor_for
from .sparse_curves import Covariation, are_sparse, is_sparse, smooth_means

_MANY_GAPS = 0.25  # a judgement: the share of blank curves that deserves a warning


@dataclass(frozen=True, eq=False)
class Preparation:
    """What was learnt from the training curves, to treat later ones alike."""

    transform: transforms.Transform
    season: seasons.Season
    centres: Floats  # (groups, points): seasonal means, or the one overall mean
    shares: Floats  # (groups,) of the training curves
    persistence: float
    daily: bool  # whether the curves are days
    asinh_scale: tuple[float, float] = (0.0, 1.0)  # the median, and the MAD
    bounds: Bounds = OPEN
    auto_floor: bool = False  # whether `bounds` follow from the history
    annual_cycle: Floats | None = None  # (waves, points), added to the centres
    holidays: Holidays | None = None
    holiday_centre: Floats | None = None  # (points,), in place of a holiday's centre
    day_of_rest: int = seasons.SUNDAY  # the weekday that a holiday is taken for
    # How many of the first curves show how to fill a sparse one. With none, as in the
    # fits of releases up to 1.1 and in plain R, its gaps are interpolated like others.
    n_examples: int = 0
    point_days: Floats | None = None  # (points,): each one's day, in a weekly curve

    def forward(self, values: Floats) -> Floats:
        """Readings on the model's scale."""
        return transforms.forward(values, self.transform, self.asinh_scale)

    def back(self, values: Floats) -> Floats:
        """Values of the model on the data's scale, and within the bounds."""
        readings = transforms.back(values, self.transform, self.asinh_scale)
        return clip(readings, self.bounds)

    def after(self, readings: Floats) -> "Preparation":
        """This preparation for a history that has grown to `readings`."""
        return replace(self, bounds=floor_for(readings)) if self.auto_floor else self

    @property
    def is_seasonal(self) -> bool:
        """Whether the mean curve depends on the date or the row."""
        parts = self.season, self.annual_cycle, self.holiday_centre
        return any(part is not None for part in parts)

    def days_off(self, index: pd.Index) -> Bools:
        """Which readings of the curves with these labels fall on holidays."""
        later = self.point_days
        later = np.zeros(self.centres.shape[1]) if later is None else later
        return holiday_readings(self.holidays, index, later)

    def means(
        self, index: pd.Index, start: int = 0, points: int | slice = slice(None)
    ) -> Floats:
        """The mean curve at each label. The first is that of row `start`."""
        means = self.centres[:, points][seasons.groups(self.season, index, start)]
        if self.holiday_centre is not None:
            days_off = self.days_off(index)[:, points]
            np.copyto(means, self.holiday_centre[points], where=days_off)
        if self.annual_cycle is not None:
            means += annual.waves(index) @ self.annual_cycle[:, points]
        return means

    def seasonal(
        self, index: pd.Index, start: int = 0, points: int | slice = slice(None)
    ) -> Floats:
        """What is taken out before the FPCA: the `means`, or zero with no season."""
        if self.is_seasonal:
            return self.means(index, start, points)
        return np.broadcast_to(0.0, (len(index), *self.centres[0, points].shape))

    def weekdays(self, index: pd.Index) -> Ints | None:
        """The labels' weekdays, if the curves are days. A holiday is a day of rest."""
        if not self.daily:
            return None
        days = seasons.groups("weekday", index)
        return np.where(is_holiday(self.holidays, index), self.day_of_rest, days)

    def fill(self, curves: Curves, done: Floats | None = None) -> Floats:
        """The transformed readings with no gaps, for the curves after those `done`.

        What is interpolated is the distance from the mean, so a long gap keeps the
        usual shape. A missing curve is the one before it, shrunk to the mean: no curve
        borrows a later one's readings. For sparse curves, see `sparse_curves`.
        """
        start = 0 if done is None else len(done)
        values = self.forward(curves.values[start:])
        missing = np.isnan(values)
        if not missing.any():
            return values
        means = self.means(curves.index[start:], start)
        deviations = bridge_gaps(values - means, curves.grid)
        if (sparse := self.sparse_rows(curves, start)).any():
            deviations[sparse] = self._expected(curves, start)[sparse]
        before = np.zeros(len(curves.grid))
        if done is not None:
            last_mean = self.means(curves.index[start - 1 : start], start - 1)[0]
            before = done[-1] - last_mean
        for row in np.flatnonzero(missing.all(axis=1)):
            previous = deviations[row - 1] if row else before
            deviations[row] = self.persistence * previous
        return np.where(missing, means + deviations, values)

    def sparse_rows(self, curves: Curves, start: int = 0) -> Bools:
        """Which curves from row `start` are filled from what other curves show."""
        usual = ~np.isnan(self.forward(curves.values[: self.n_examples])).all(axis=0)
        return are_sparse(self.forward(curves.values[start:]), usual)

    def _expected(self, curves: Curves, start: int) -> Floats:
        """The conditional deviations of the curves from row `start`."""
        deviations = self.forward(curves.values) - self.means(curves.index)
        covariation = Covariation.learn(deviations[: self.n_examples])
        return covariation.expected(deviations[max(start - 1, 0) :])[min(start, 1) :]


def prepare(
    curves: Curves,
    transform: transforms.Transform = None,
    season: seasons.SeasonOption = None,
    holidays: Holidays | None = None,
    bounds: Bounds | Literal["auto"] | None = None,
    *,
    holiday_mean: bool = True,
    from_others: bool = False,
) -> Preparation:
    """Learn the scale, the mean curves, the bounds, and how to fill gaps.

    Without `holiday_mean`, the holidays get no mean curve of their own. With
    `from_others`, sparse curves are filled from what other curves show.
    """
    scale = (0.0, 1.0)
    if transform == "asinh":
        scale = transforms.robust_scale(curves.values)
    values = transforms.forward(curves.values, transform, scale)
    _check_gaps(values)
    grouping = seasons.grouping(season, values, curves)
    members, size = seasons.groups(grouping, curves.index), seasons.count(grouping)
    ordinary, later = values, days_of_points(curves)
    if holidays is not None:
        days_off = holiday_readings(holidays, curves.index, later)
        ordinary = np.where(days_off, np.nan, values)
        seasons.check_holidays(curves, ordinary)
    group_means = smooth_means if from_others and is_sparse(values) else seasons.means
    centres = group_means(ordinary, curves.grid, members, size)
    cycle, holiday_centre = None, None
    if "year" in seasons.parts(season):
        cycle = annual.fit_cycle(ordinary - centres[members], curves.index)
        swing = annual.waves(curves.index) @ cycle
        values = values - swing
        centres = group_means(ordinary - swing, curves.grid, members, size)
    rest = seasons.SUNDAY
    if holidays is not None and holiday_mean:
        rest, holiday_centre = seasons.learn_holidays(values, curves, holidays)
    recent = slice(-1000, None)
    return Preparation(
        transform=transform,
        season=grouping,
        centres=centres,
        shares=np.bincount(members, minlength=size) / len(members),
        persistence=seasons.persistence(values[recent] - centres[members[recent]]),
        daily=labels.weekdays(curves.index) is not None,
        asinh_scale=scale,
        bounds=_bounds_for(curves.values, bounds),
        auto_floor=bounds == "auto",
        annual_cycle=cycle,
        holidays=holidays,
        holiday_centre=holiday_centre,
        day_of_rest=rest,
        n_examples=len(values) if from_others else 0,
        point_days=later if holidays is not None and later.any() else None,
    )


def _bounds_for(values: Floats, bounds: Bounds | Literal["auto"] | None) -> Bounds:
    if isinstance(bounds, tuple):
        check_readings(values, bounds)
        return bounds
    return OPEN if bounds is None else floor_for(values)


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
            "history is filled in. Consider the stretch after the longest gap alone.",
            code="mostly_filled",
        )
