"""The scores of issued forecasts, and which series have clearly got worse lately."""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..curves import Curves, as_curves, labels
from ..errors import DataError, warn
from ..panels.totals import summed_curves
from ..utils.arguments import one_of
from ..utils.arrays import Floats
from .forecast_tables import attach_readings, check_table, readings_by_name
from .scores import (
    Scale,
    Scores,
    as_names,
    available_scores,
    choose_scores,
    score_curves,
    score_table,
)

# All are judgements, for daily curves. `./run bench comparison` shows what they give.
_FEWEST_LATE, _MOST_LATE = 3, 28  # curves that can count as "lately"
_FEWEST_EARLIER, _MOST_CURVES = 7, 120
FEWEST_CURVES = _FEWEST_EARLIER + _FEWEST_LATE
_LEAST_RATIO = 1.5  # of the later errors to the earlier, to be worth a look
_LEVEL = 0.0005  # low, since many dates are tried for each of many series, every day


class Issues(NamedTuple):
    """All the forecasts of one series, and for a total its `parts` at each origin."""

    name: str
    rows: pd.DataFrame
    parts: pd.DataFrame


class Worsening(NamedTuple):
    """How many of the last curves have larger errors, and how many times as large."""

    n_curves: int
    ratio: float


def score_issues(
    names: Sequence[str],
    issues: Iterable[Issues],
    observed: Any,
    by: str | None,
    scores: Scores,
    scale: Scale,
) -> pd.DataFrame:
    """See `Archive.score`."""
    one_of(by, "by", (None, "step", "point"))
    one_of(scale, "scale", (None, "log"))
    if not names:
        raise DataError("the archive has no forecasts to score.", code="no_readings")
    readings = readings_by_name(observed, names)
    tables, unread = [], []
    columns: dict[str, None] = {}
    for each in issues:
        rows = _with_readings(each, readings, scale)
        if rows is None:
            unread.append(each.name)
            continue
        columns |= dict.fromkeys(rows.columns)
        for _, own in rows.groupby("model", sort=False):
            tables.append(_score_series(own, by, scores, scale))
    if not tables:
        raise DataError(
            f"no forecast of {labels.show_some(unread)} has a reading among those of "
            f"{labels.show_some(list(readings))}. Give the readings of the curves that "
            "were forecast, under the same names.",
            code="no_readings",
        )
    if unread:
        warn(
            f"no forecast of {labels.show_some(unread)} has a reading.", code="unscored"
        )
    wanted = choose_scores(scores or _usual_scores(columns, scale), columns, scale)
    table = _without_old_news(pd.concat(tables))
    if not any(table.index.get_level_values("model")):
        table = table.droplevel("model")
    return table[[*wanted, "worse_since", "worse_by"]]


def _with_readings(
    issues: Issues, readings: Mapping[str, Any], scale: Scale
) -> pd.DataFrame | None:
    """The rows that have a reading beside them, or None if there are none."""
    rows = check_table(issues.rows.assign(model=issues.rows.get("model", "")))
    if issues.name in readings:
        rows = attach_readings(rows, [(rows.index, readings[issues.name])], scale)
    else:
        rows = attach_readings(
            rows, _pair_with_sums(rows, issues.parts, readings), scale
        )
    return rows if rows["observed"].notna().any() else None


def _pair_with_sums(
    rows: pd.DataFrame, parts: pd.DataFrame, readings: Mapping[str, Any]
) -> list[tuple[Any, Curves]]:
    """The rows of a total that had the same parts, with the sum of those parts."""
    rows_of_issue = rows.groupby(["model", "origin"]).indices
    rows_of_parts: dict[frozenset[str], list[int]] = {}
    for issue, own in parts.groupby(["model", "origin"]):
        at = rows_of_issue.get(issue, ())
        rows_of_parts.setdefault(frozenset(own["part"]), []).extend(at)
    return [
        (at, summed_curves({name: as_curves(readings[name]) for name in sorted(names)}))
        for names, at in rows_of_parts.items()
        if at and names <= readings.keys()
    ]


def _usual_scores(columns: Iterable[str], scale: Scale) -> list[str]:
    available = available_scores(columns, scale)
    of_spread = [x for x in available if x.startswith(("coverage-", "pinball"))]
    return ["count", "bias", "mae", "rmse", *of_spread]


def _score_series(
    rows: pd.DataFrame, by: str | None, scores: Scores, scale: Scale
) -> pd.DataFrame:
    """One model's scores on one series, of those that its columns allow."""
    wanted = as_names(scores) if scores else _usual_scores(rows.columns, scale)
    available = available_scores(rows.columns, scale)
    possible = [name for name in wanted if name in available] or ["count"]
    keys = ["series", "model", by] if by else ["series", "model"]
    table = score_table(rows, keys, possible, scale).sort_index()
    errors = _nearest_errors(rows, scale)
    found = find_worsening(errors.to_numpy())
    return table.assign(
        worse_since=errors.index[-found.n_curves] if found else None,
        worse_by=found.ratio if found else np.nan,
        last_curve=errors.index[-1] if len(errors) else None,
    )


def _nearest_errors(rows: pd.DataFrame, scale: Scale) -> pd.Series:
    """Each curve's mean absolute error in its forecast from the latest origin."""
    errors = score_curves(rows, [], ["mae"], scale)["mae"].dropna().reset_index()
    nearest = errors.sort_values("step", kind="stable").drop_duplicates("curve")
    by_curve = nearest.sort_index().set_index("curve")["mae"]
    return by_curve.sort_index() if labels.is_ordered(by_curve.index) else by_curve


def errors_by_curve(
    issues: Issues, readings: Mapping[str, Any], scale: Scale
) -> pd.DataFrame:
    """The errors in which a rise is looked for, with a column for each model."""
    rows = _with_readings(issues, readings, scale)
    models = () if rows is None else rows.groupby("model", sort=False)
    return pd.DataFrame({name: _nearest_errors(own, scale) for name, own in models})


def _without_old_news(table: pd.DataFrame) -> pd.DataFrame:
    """A series that was retired long ago has not got worse lately."""
    last: pd.Series[Hashable] = table["last_curve"].infer_objects()
    if last.dtype.kind != "M":
        return table
    is_late = (last >= last.max() - pd.Timedelta(days=_MOST_LATE)).to_numpy()
    return table.assign(
        worse_since=pd.to_datetime(table["worse_since"]).where(is_late),
        worse_by=table["worse_by"].where(is_late),
    )


def worse_series(table: pd.DataFrame) -> pd.DataFrame:
    """Those in a table of `Archive.score` that have got worse, the worst first."""
    keys = [key for key in ("series", "model") if key in table.index.names]
    rows = table.reset_index().drop_duplicates(keys).dropna(subset="worse_by")
    return rows.sort_values("worse_by", ascending=False)


def describe_rise(row: pd.Series) -> str:
    """Since when, and by how much, one of the `worse_series` has got worse."""
    ratio = row["worse_by"]
    size = "no longer 0" if np.isinf(ratio) else f"{ratio:,.1f} times as large"
    return f"since {labels.show(row['worse_since'])} its errors are {size}."


def describe_worsening(table: pd.DataFrame) -> Iterator[str]:
    """A sentence for each series in a table of `Archive.score` that has got worse."""
    rows = worse_series(table)
    if rows.empty:
        yield (
            "No series has clearly got worse lately. Telling that takes at least "
            f"{FEWEST_CURVES} scored curves."
        )
    for _, row in rows.iterrows():
        name = ", ".join(labels.show(x) for x in (row["series"], row.get("model")) if x)
        yield f"{name} has got worse: {describe_rise(row)}"


def find_worsening(errors: Floats) -> Worsening | None:
    """The clearest late rise in the curves' errors, if chance cannot explain it.

    A rise must be large, and hold for most of the late curves and of the last few. So
    one odd day is none, and neither is a fault that is over.
    """
    errors = errors[np.isfinite(errors)][-_MOST_CURVES:]
    if not errors.any():
        return None
    # Errors are skewed, and may be 0.
    logs = np.log(errors + 0.01 * errors.mean())
    p_values = {}
    for count in range(_FEWEST_LATE, min(_MOST_LATE, len(logs) - _FEWEST_EARLIER) + 1):
        late = min(np.median(logs[-count:]), np.median(logs[-_FEWEST_LATE:]))
        if late - np.median(logs[:-count]) >= np.log(_LEAST_RATIO):
            p_values[count] = _test_rise(logs[:-count], logs[-count:])
    if min(p_values.values(), default=1) >= _LEVEL:
        return None
    count = min(p_values, key=p_values.__getitem__)
    with np.errstate(divide="ignore"):
        return Worsening(count, float(errors[-count:].mean() / errors[:-count].mean()))


def _test_rise(earlier: Floats, late: Floats) -> float:
    """The p-value of a one-sided t-test, for values that follow an AR(1)."""
    from scipy.special import stdtr  # slow to import

    noise = np.concatenate([earlier - earlier.mean(), late - late.mean()])
    count, squares = len(noise), float(noise @ noise)
    if squares == 0:
        return 0.0
    correlation = noise[1:] @ noise[:-1] / squares
    # Each of the two means that were taken out lowers it by about (1 + 3 r) / n. A
    # little more is added, since too low a figure makes for false alarms.
    bias = (2 + 3 * correlation) / count
    correlation = float(np.clip(correlation + 2 * bias, 0, 0.9))
    shares = [_variance_of_mean(len(part), correlation) for part in (earlier, late)]
    variance = squares / (count - len(earlier) * shares[0] - len(late) * shares[1])
    statistic = (late.mean() - earlier.mean()) / np.sqrt(variance * sum(shares))
    freedom = (count - 2) * (1 - correlation**2) / (1 + correlation**2)
    return float(stdtr(freedom, -statistic))


def _variance_of_mean(count: int, correlation: float) -> float:
    """That of the mean of `count` values of an AR(1) with a variance of 1."""
    lags = np.arange(1, count)
    return float((1 + 2 * np.sum((1 - lags / count) * correlation**lags)) / count)
