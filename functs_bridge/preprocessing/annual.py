"""A smooth annual cycle of mean curves: a few sines and cosines of the date."""

import numpy as np
import pandas as pd

from ..curves import labels
from ..errors import DataError, option
from ..utils.arrays import Floats
from ..utils.regression import solve_ridge

YEAR = 365.2425  # days
WAVES = 3  # the shortest lasts four months, so a year of curves can estimate them
_LONGEST_STEP = 31  # days: monthly curves still have four to the shortest wave
_FEWEST_MONTHS = 10  # with readings, so that no gap spans over half the shortest wave


def waves(index: pd.Index) -> Floats:
    """The sines and then the cosines at each label's date, (curves, 2 * WAVES)."""
    days = labels.day_numbers(index)
    assert days is not None
    angles = np.outer(2 * np.pi * days / YEAR, np.arange(1, WAVES + 1))
    return np.hstack([np.sin(angles), np.cos(angles)])


def obstacle(index: pd.Index) -> str | None:
    """What keeps curves with these labels from showing an annual cycle, if anything."""
    days = labels.day_numbers(index)
    if days is None or len(days) < 2:
        return "curves labelled with dates. Give dates as the index"
    step = float(np.median(np.diff(days)))
    if step > _LONGEST_STEP:
        return "a curve each month or more often. Give the period as a number"
    span = np.ptp(days) + step
    dates = days.astype("datetime64[D]")
    months = np.unique(dates.astype("datetime64[M]").astype(int) % 12)
    if span < YEAR - 7 or len(months) < _FEWEST_MONTHS:
        return (
            f"a whole year of curves, but these span {span:.0f} days, in {len(months)} "
            "of the 12 months. Give a longer history"
        )
    return None


def fit_cycle(deviations: Floats, index: pd.Index) -> Floats:
    """Each point's coefficients of the `waves`, from the readings that it has."""
    known = ~np.isnan(deviations)
    if reason := obstacle(index[known.any(axis=1)]):
        season = option("season", "year")
        raise DataError(f"{season} needs {reason}, or leave that season out.")
    years = np.asarray(labels.day_numbers(index)) / YEAR
    # From two years on, a trend can be told from the cycle. It is fitted so that it
    # does not distort the waves, and is not carried into the forecast.
    trend = years - years.mean() if np.ptp(years) > 1.9 else np.zeros(len(years))
    design = np.column_stack([waves(index), np.ones(len(index)), trend])
    size = design.shape[1]
    products = (design[:, :, None] * design[:, None, :]).reshape(len(design), -1)
    gram = (known.T @ products).reshape(-1, size, size)
    # This keeps the cycle calm at a point that is read in part of the year only.
    roughness = np.tile(np.arange(1, WAVES + 1) ** 2, 2) * 0.05
    penalties = np.append(roughness, [1e-9, 1e-9])
    moments = np.nan_to_num(deviations).T @ design
    return solve_ridge(gram, moments, penalties)[:, :-2].T
