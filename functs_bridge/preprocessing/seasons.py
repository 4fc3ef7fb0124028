"""Seasonal groups of curves, their means, and the test for a weekly pattern."""

import math
from typing import Any, Literal

import numpy as np
import pandas as pd

from ..curves import Curves, labels, replaced
from ..curves.holidays import Holidays, days_of_points, is_holiday
from ..errors import DataError, option
from ..timing.days import as_dates
from ..utils import arguments
from ..utils.arrays import Bools, Floats, Ints
from ..utils.quadrature import bridge_gaps

Season = Literal["weekday"] | int | None
_Part = Literal["auto", "weekday", "year"] | int
SeasonOption = _Part | tuple[_Part, ...] | None
SUNDAY = 6
# Of the test for a weekly pattern. It is strict, since six needless mean curves cost
# more than a faint pattern that is missed.
_SIGNIFICANCE = 0.01


def as_season(given: Any) -> SeasonOption:
    """The option `season`, checked. In a pair, "year" comes last."""
    if given is None:
        return None
    pieces = list(given) if isinstance(given, (tuple, list)) else [given]
    for place, piece in enumerate(pieces):
        if isinstance(piece, str):
            words = ("auto", "weekday", "year", None)
            arguments.one_of(piece, "season, unless a period,", words)
        else:
            pieces[place] = arguments.whole(piece, "a season's period", 2)
    others = [piece for piece in pieces if piece != "year"]
    if len(others) > 1 or not pieces:
        raise DataError(
            "season takes one cycle, or 'year' with one other, as in "
            f"('weekday', 'year'). Got {given!r:.60}."
        )
    is_pair = others and "year" in pieces
    season: SeasonOption = (others[0], "year") if is_pair else pieces[0]
    return season


def parts(season: SeasonOption) -> tuple[_Part, ...]:
    """The cycles that the option names."""
    if season is None:
        return ()
    return season if isinstance(season, tuple) else (season,)


def grouping(season: SeasonOption, values: Floats, curves: Curves) -> Season:
    """The groups of curves that get a mean each. The annual cycle comes on top."""
    for part in parts(season):
        if part == "auto":
            weekly = has_weekly_pattern(values, curves.grid, curves.index)
            return "weekday" if weekly else None
        if part != "year":
            _check_cycles(part, curves.index)
            return part
    return None


def count(season: Season) -> int:
    """The number of seasonal groups."""
    return 7 if season == "weekday" else int(season or 1)


def groups(season: Season, index: pd.Index, start: int = 0) -> Ints:
    """Each curve's group. `start` is the first one's row in the whole history."""
    days = labels.days_of_week(index) if season == "weekday" else None
    steps = np.arange(start, start + len(index)) if days is None else days
    return steps % count(season)


def _check_cycles(season: Season, index: pd.Index) -> None:
    """Refuse a season that these curves cannot support."""
    if season == "weekday" and labels.weekdays(index) is None:
        raise DataError(
            f"{option('season', season)} needs daily curves labelled with dates. Give "
            f"dates as the index, or use {option('season', 7)} to count rows."
        )
    if season is not None and len(index) < 2 * count(season):
        raise DataError(
            f"{option('season', season)} needs two full cycles, {2 * count(season)} "
            f"curves, got {len(index)}. A season counts whole curves, not readings. "
            f"Use {option('season', None)}."
        )


def check_holidays(curves: Curves, ordinary: Floats) -> None:
    """Refuse holidays that these curves have no use for."""
    if labels.weekdays(curves.index) is None and not days_of_points(curves).any():
        raise DataError(
            "holidays need daily curves labelled with dates, or weekly ones that were "
            f"read from timestamps with {option('period', 'W')}. Give such curves, or "
            "leave the holidays out."
        )
    if np.isnan(ordinary).all():
        raise DataError("every curve with readings is a holiday. Check the holidays.")


def split_into_days(values: Floats, curves: Curves) -> tuple[Curves, Ints]:
    """The `values` of daily or weekly `curves` by day, and each point's column."""
    later = days_of_points(curves)
    if not later.any():
        return replaced(curves, values=values), np.arange(len(later))
    times, columns = np.unique((curves.grid - 24 * later).round(6), return_inverse=True)
    table = np.full((len(values), 7, len(times)), np.nan)
    table[:, later.astype(np.intp), columns] = values
    days = np.asarray(labels.day_numbers(curves.index))[:, None] + np.arange(7)
    index = as_dates(days.ravel().astype("datetime64[D]"))
    table = table.reshape(-1, len(times))
    return replaced(curves, values=table, grid=times, index=index, clock=None), columns


def learn_holidays(
    values: Floats, curves: Curves, holidays: Holidays
) -> tuple[int, Floats]:
    """The weekday that a holiday is taken for, and a holiday's mean at each point."""
    days, columns = split_into_days(values, curves)
    days_off = is_holiday(holidays, days.index)
    rest = _day_of_rest(days, days_off)
    return rest, _holiday_mean(days, days_off, rest)[columns]


def _day_of_rest(curves: Curves, days_off: Bools) -> int:
    """The weekday that a holiday is taken for.

    A day of rest has no curves, or is far from the usual day. Sunday is taken if it is
    one, or if the week shows none. Else it is the one that is most like the holidays.
    """
    values, weekdays = curves.values, groups("weekday", curves.index)
    ordinary = np.where(days_off[:, None], np.nan, values)
    is_read = ~np.isnan(ordinary).all(axis=1)
    closed = np.flatnonzero(np.bincount(weekdays[is_read], minlength=7) == 0)
    if len(closed):
        return int(closed[-1])
    if not has_weekly_pattern(ordinary, curves.grid, curves.index):
        return SUNDAY
    centres = means(values, curves.grid, np.where(days_off, 7, weekdays), 8)
    usual = np.median(centres[:7], axis=0)
    distances = np.linalg.norm(centres[:7] - usual, axis=1)
    resting = np.flatnonzero(distances >= distances.max() / 2)
    if SUNDAY in resting:
        return SUNDAY
    if np.isnan(values[days_off]).all():
        return int(resting[np.argmax(distances[resting])])
    return int(resting[np.linalg.norm(centres[resting] - centres[7], axis=1).argmin()])


def _holiday_mean(curves: Curves, days_off: Bools, rest: int) -> Floats:
    """The holidays' mean curve, drawn up to halfway towards that of the day of `rest`.

    Holidays are few, and tend to be like that day. Their own mean gets more weight the
    further it lies from that day's beyond what chance explains (James and Stein).
    """
    values = curves.values
    members = np.where(days_off, 2, groups("weekday", curves.index) == rest)
    _, resting, own = means(values, curves.grid, members, 3)
    read = values[days_off][~np.isnan(values[days_off]).all(axis=1)]
    if not len(read):
        return np.array(resting)
    weight, distance = 0.5, np.mean((own - resting) ** 2)
    if len(read) > 2 and distance:
        chance = np.nanmean((read - own) ** 2) / (len(read) - 1)
        weight = max(weight, 1 - chance / distance)
    mean: Floats = resting + weight * (own - resting)
    return mean


def means(values: Floats, grid: Floats, members: Ints, size: int) -> Floats:
    """Each group's mean reading at each point, (size, points), never NaN."""
    missing = np.isnan(values)
    complete = not missing.any()
    known = values if complete else np.where(missing, 0.0, values)
    sums, counts = np.zeros((2, size, len(grid)))
    for group in range(size):
        rows = members == group if size > 1 else slice(None)
        part = known[rows]
        sums[group] = part.sum(axis=0)
        counts[group] = len(part) if complete else (~missing[rows]).sum(axis=0)
    if counts.all():
        return np.asarray(sums / counts)
    with np.errstate(invalid="ignore"):
        own, overall = sums / counts, sums.sum(axis=0) / counts.sum(axis=0)
    return np.where(counts > 0, own, bridge_gaps(overall[None], grid))


def persistence(deviations: Floats) -> float:
    """The slope, from 0 to 1, of each reading on the same one a curve earlier."""
    before, after = deviations[:-1], deviations[1:]
    if np.isnan(deviations).any():
        both = ~np.isnan(before + after)
        before, after = before[both], after[both]
    spread = np.vdot(before, before)
    return float(np.clip(np.vdot(before, after) / spread, 0, 1)) if spread else 0.0


def has_weekly_pattern(values: Floats, grid: Floats, index: pd.Index) -> bool:
    """Whether daily curves differ by weekday, by a functional analysis of variance.

    Each curve's dependence on the day before is taken out first. The degrees of
    freedom are Satterthwaite's, since readings within a curve are correlated.
    """
    weekdays = labels.weekdays(index) if len(index) >= 21 else None
    if weekdays is None:
        return False
    from scipy.special import fdtrc  # slow to import

    columns = slice(None, None, math.ceil(len(grid) / 24))
    values, grid, days = values[-1000:, columns], grid[columns], weekdays[-1000:]
    if np.isnan(values).all():
        return False
    centres = means(values, grid, days, 7)[days]
    noise = values - centres
    slope, seen = persistence(noise), ~np.isnan(noise).all(axis=1)
    values = centres + np.nan_to_num(bridge_gaps(noise, grid))
    pairs = seen[1:] & seen[:-1]
    whitened, days = (values[1:] - slope * values[:-1])[pairs], days[1:][pairs]
    kinds = len(np.unique(days))
    if kinds < 2 or len(days) < 2 * kinds:
        return False
    fitted = means(whitened, grid, days, 7)[days]
    between, within = np.sum((fitted - whitened.mean(axis=0)) ** 2), whitened - fitted
    spread = np.vdot(within, within)
    if between <= 1e-24 * np.vdot(values, values) or not spread:
        return False
    shape = within.T @ within / spread
    freedom = np.array([kinds - 1, len(days) - kinds])
    ratio = between / freedom[0] / (spread / freedom[1])
    return bool(fdtrc(*(freedom / np.vdot(shape, shape)), ratio) < _SIGNIFICANCE)
