"""`score`: any table of forecasts, set beside the readings and scored."""

import datetime
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..curves import Curves, CurvesLike, as_curves, labels, starts_of
from ..errors import DataError, option, warn
from ..panels.inputs import PanelLike, as_panel
from ..timing.clock import PERIOD_DAYS
from ..timing.days import as_seconds
from ..timing.zones import fixed_zone
from ..utils.arguments import one_of
from ..utils.arrays import Ints, as_floats
from ..utils.choices import BANDS, Band
from ..utils.frames import as_pandas
from ..utils.text import quoted
from ..utils.typing import TableLike
from .scores import (
    FORECAST_KEYS,
    VALUE_COLUMN,
    Scale,
    Scores,
    as_names,
    choose_scores,
    mean_naive_error,
    score_table,
)


def score(
    table: TableLike,
    observed: CurvesLike | PanelLike | None = None,
    by: str | Sequence[str] | None = None,
    scores: Scores = None,
    scale: Scale = None,
    *,
    band: Band | None = None,
) -> pd.DataFrame:
    """Score a table of forecasts against what was then observed.

    Parameters
    ----------
    table : DataFrame or other table
        A row for each point of each forecast, as the `to_frame` of a forecast, a
        backtest or an archive gives it. It needs `mean`, and either `time` or both
        `curve` and `point`. It may have `series`, `model`, `origin`, `step`, bands'
        edges such as `lo-90` and `hi-90`, and quantiles such as `q-10`.
    observed : curves or panel, optional
        The readings, as `Model.fit` takes them, or as `fit_many` does if the table has
        a column `series`. By default, the table's own column `observed`.
    by : str or sequence of str, optional
        The columns whose values are each scored on their own. By default, `series` and
        `model`, where the table has them.
    scores : str or sequence of str, optional
        The scores' names, which :doc:`backtests` defines. By default, those of
        `Backtest.summary`.
    scale : {"log"}, optional
        Whether to score the logarithms of forecasts and readings.
    band : {"uniform", "asymmetric", "pointwise", "paper"}, optional
        The kind of the table's bands. Coverage counts points for a pointwise band, and
        whole curves for the others. By default, the table's column `band` tells, or
        else points are counted.

    Returns
    -------
    DataFrame
        A row for each group, and a column for each score. A group with no reading has
        NaN.

    Raises
    ------
    DataError
        If the table lacks a column that is needed, or no forecast has a reading.

    Notes
    -----
    Forecasts meet their readings by `time`, in whatever zone. Where only one side has
    stamps, or only one has a zone, they meet by `curve` and `point`. An hour that the
    clocks repeat is one point of its curve: it counts once, against the mean of its
    two readings.

    Examples
    --------
    >>> import functs_bridge as fb
    >>> pm10 = fb.datasets.pm10()
    >>> table = fb.forecast(pm10[:-2], h=2, engine="numpy").to_frame()
    >>> fb.score(table, pm10, by="curve", scores=["bias", "mae"]).shape
    (2, 2)
    """
    rows = check_table(table)
    names = choose_scores(scores, rows.columns, scale)
    keys = [x for x in ("series", "model") if x in rows] if by is None else as_names(by)
    for key in keys:
        if key not in rows:
            raise DataError(
                f"the table has no column {quoted(key)} to score by. Give "
                f"{option('by')} some of {labels.show_some(rows.columns, 12)}."
            )
    if band is not None:
        one_of(band, "band", BANDS)
        rows["band"] = band
    rows = _join_readings(rows, observed, scale)
    if "mase" in names and rows["naive_error"].isna().all():
        raise DataError(
            "mase is scaled by the changes from curve to curve before the first "
            "forecast. Give readings that start at least two curves before it."
        )
    if not keys:
        rows["rows"], keys = "all", ["rows"]
    return score_table(rows, keys, names, scale)


def check_table(table: TableLike) -> pd.DataFrame:
    """A copy of a table of forecasts, with its values as floats."""
    rows = as_pandas(table)
    if not isinstance(rows, pd.DataFrame):
        raise DataError(
            "the forecasts must be a table, such as forecast.to_frame() gives. Got "
            f"{type(table).__name__}."
        )
    levels = [x for x in rows.index.names if x is not None and x not in rows]
    rows = rows.reset_index(levels or None, drop=not levels).reset_index(drop=True)
    if "mean" not in rows or not rows.columns.is_unique:
        raise DataError(
            "the table needs the forecasts in a column 'mean', and no name twice. Its "
            f"columns are {labels.show_some(rows.columns, 12)}."
        )
    if rows.empty:
        raise DataError("the table has no forecasts to score.")
    for name in filter(VALUE_COLUMN.fullmatch, map(str, rows.columns)):
        rows[name] = as_floats(rows[name], f"the values of {name!r}")
        if name not in ("mean", "observed"):
            if not 0 < float(name.partition("-")[2]) < 100:
                raise DataError(f"the column {name!r} must name a percent under 100.")
    if "band" not in rows:
        rows["band"] = "pointwise"
    return rows


def _join_readings(
    rows: pd.DataFrame, observed: CurvesLike | PanelLike | None, scale: Scale
) -> pd.DataFrame:
    if observed is None and "observed" not in rows:
        raise DataError("the table has no column 'observed'. Give the readings too.")
    pairs = None if observed is None else _pair_with_series(rows, observed)
    joined = attach_readings(rows, pairs, scale)
    if joined["observed"].isna().all():
        when = rows["curve"] if "curve" in rows else rows.get("time", rows.index)
        first, last = map(labels.show, when.take([0, -1]))
        raise DataError(
            f"none of the forecasts, which run from {first} to {last}, has a reading. "
            "Give the readings of those curves, with the same labels and points.",
            code="no_readings",
        )
    return joined


def attach_readings(
    rows: pd.DataFrame, pairs: Sequence[tuple[Any, Any]] | None, scale: Scale
) -> pd.DataFrame:
    """The rows to score, with each one's reading and its series' `naive_error`.

    `pairs` has the positions of some rows, and their readings. With None, the rows
    have their own.
    """
    readings, naive_errors = np.full((2, len(rows)), np.nan)
    if pairs is None:
        readings = rows["observed"].to_numpy()
    for positions, data in pairs or ():
        curves = as_curves(data)
        places = _find_places(rows.iloc[positions], curves)
        at, places = np.asarray(positions)[places >= 0], places[places >= 0]
        readings[at] = curves.values.ravel()[places]
        if len(places):
            history = curves.values[: places.min() // len(curves.grid)]
            naive_errors[at] = mean_naive_error(history, scale)
    readings = np.where(rows["mean"].isna(), np.nan, readings)
    rows = rows.assign(observed=readings, naive_error=naive_errors)
    if "was_read" in rows:  # a reading that was handed back is no forecast
        rows = rows[rows["was_read"] != 1]
    if {"time", "curve", "point"} <= {*rows}:  # the clocks may have repeated an hour
        keys = [key for key in FORECAST_KEYS if key in rows]
        is_again = rows.duplicated([*keys, "point", "mean", "observed"])
        if is_again.any():
            rows = rows[~is_again | rows.duplicated([*keys, "time"])]
    return rows


def readings_by_name(observed: Any, names: Sequence[Hashable]) -> dict[str, Any]:
    """The series that can be read. The forecasts of one name may have its own alone."""
    if len(names) == 1 and not isinstance(observed, Mapping):
        observed = as_pandas(observed)
        headers = map(str, getattr(observed, "columns", ()))
        if not {str(names[0]), "unique_id"} & {*headers}:
            return {str(names[0]): observed}
    if isinstance(observed, Curves | pd.Series):
        raise DataError(
            f"the forecasts are of {labels.show_some(names)}, and the readings of one "
            "series. Give a mapping from the names to their readings."
        )
    # A file or an archive has names as text, where the user's may be numbers.
    panel = as_panel(observed)
    return {str(k): v for k, v in panel.items() if not isinstance(v, DataError)}


def _pair_with_series(rows: pd.DataFrame, observed: Any) -> list[tuple[Ints, Any]]:
    """The positions of each series' rows, with that series' readings."""
    if "series" not in rows:
        return [(np.arange(len(rows)), observed)]
    positions = rows.groupby("series", sort=False, observed=True).indices
    panel = readings_by_name(observed, list(positions))
    absent = [name for name in positions if str(name) not in panel]
    if len(absent) == len(positions):
        raise DataError(
            f"the forecasts are of {labels.show_some(absent)}, but no such series "
            f"could be read among {labels.show_some(list(panel))}. Name them alike."
        )
    if absent:
        warn(
            f"there are no readings of {labels.show_some(absent)} to score against.",
            code="unscored",
        )
    return [(at, panel[str(k)]) for k, at in positions.items() if str(k) in panel]


def _find_places(rows: pd.DataFrame, curves: Curves) -> Ints:
    """Where each row's reading is in the curves' flat values, or else -1."""
    has_labels = "curve" in rows and "point" in rows
    if "time" in rows and curves._clock is not None and rows["time"].notna().all():
        times = as_stamps(rows["time"])
        if (times.tz is not None) == curves._clock.has_zone:
            return _places_by_time(times, curves)
        if not has_labels:
            raise DataError(
                "the forecasts' times and the readings' must both have a time zone, or "
                "neither. Give the other one its zone, as with tz_localize."
            )
    if not has_labels:
        raise DataError(
            "to find each forecast's reading, the table needs the columns 'curve' and "
            "'point', or a full column 'time' and readings that have stamps."
        )
    return _places_by_label(rows, curves)


def _places_by_time(times: pd.DatetimeIndex, curves: Curves) -> Ints:
    assert curves._clock is not None
    places, stamps = stamps_of(curves)
    wanted, known = as_seconds(times), as_seconds(stamps)
    # Times a whole curve apart are one chosen point, and show no step.
    _check_step(wanted, known, 0.9 * 86400 * PERIOD_DAYS[curves._clock.period])
    at = np.searchsorted(known, wanted).clip(max=len(known) - 1)
    return np.where(known[at] == wanted, places[at], -1)


def _places_by_label(rows: pd.DataFrame, curves: Curves) -> Ints:
    codes, distinct = pd.factorize(rows["curve"].infer_objects())
    row_of = {label_text(label): row for row, label in enumerate(curves.index)}
    # A row with no label has the code -1, and so takes the last entry.
    curve = np.array([*(row_of.get(label_text(x), -1) for x in distinct), -1])[codes]
    points, grid = as_floats(rows["point"], "the points"), curves.grid
    _check_step(points, grid, np.inf)
    slack = 1e-3 * np.diff(grid).min()  # a file may have rounded them
    point = np.searchsorted(grid, points - slack).clip(max=len(grid) - 1)
    is_found = (curve >= 0) & (np.abs(grid[point] - points) <= slack)
    return np.where(is_found, curve * len(grid) + point, -1)


def _check_step(wanted: Any, known: Any, longest: float) -> None:
    """An hour's mean and its first quarter share a stamp, but are not one quantity."""
    steps = np.diff(np.unique(wanted))
    if len(steps) < 3 or np.median(steps) > longest:
        return
    ratio = np.median(steps) / np.median(np.diff(known))
    if ratio > 1.4 or ratio < 0.7:
        warn(
            f"the forecasts' step is {ratio:.3g} times the readings', and only the "
            "points that they share are scored. If a value stands for a whole step, "
            f"read the readings with the forecasts' {option('step')}.",
            code="other_step",
        )


def stamps_of(curves: Curves) -> tuple[Ints, pd.DatetimeIndex]:
    """As `Clock.times`, but true also before a change of offset in an unnamed zone."""
    clock = curves._clock
    assert clock is not None
    if clock.zone is not None or not clock.earlier_offsets or clock.period == "Y":
        return clock.times(curves.index, curves.grid)
    places, seconds = starts_of(curves)
    if clock.stamps == "end":
        seconds = seconds + clock.step
    stamps = pd.to_datetime(seconds, unit="s", utc=True)
    return places, stamps.tz_convert(fixed_zone(clock.offset or 0))


def as_stamps(column: pd.Series) -> pd.DatetimeIndex:
    """Stamps, also from ISO text. Text with offsets comes out in UTC."""
    if column.dtype.kind == "M":
        return pd.DatetimeIndex(column)
    codes, distinct = pd.factorize(column)
    try:
        stamps = [datetime.datetime.fromisoformat(str(text)) for text in distinct]
    except ValueError as error:
        raise DataError(
            f"the column 'time' needs stamps such as 2024-01-31 13:00 ({error})."
        ) from None
    have_zones = {stamp.tzinfo is not None for stamp in stamps}
    if len(have_zones) > 1:
        raise DataError("the column 'time' must have a zone in every row, or in none.")
    return pd.to_datetime(stamps, utc=True in have_zones)[codes]


def label_text(label: Hashable) -> str:
    """A curve's label as a file has it, so that 2024, 2024.0 and "2024" are one."""
    if isinstance(label, float) and label.is_integer():
        return str(int(label))
    return labels.show(label)
