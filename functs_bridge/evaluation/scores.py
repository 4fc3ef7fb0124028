"""The scores' definitions, and the one scorer of forecasts beside their readings.

A table has a row for each point of each forecast curve, with the columns `mean` and
`observed`. Some scores need more: a band's `lo-90` and `hi-90`, quantiles such as
`q-10`, each reading's `crps`, or the `naive_error` by which the MASE is scaled.
"""

import re
from collections.abc import Iterable, Sequence
from typing import Any, Literal, TypeAlias

import numpy as np
import pandas as pd

from ..errors import DataError, option, warn
from ..utils.arguments import one_of
from ..utils.arrays import Floats, Ints
from ..utils.text import counted, quoted

Scale: TypeAlias = Literal["log"] | None
Scores: TypeAlias = str | Sequence[str] | None

# The columns that tell one forecast curve from another, where a table has them.
FORECAST_KEYS = ("series", "model", "origin", "step", "curve")
VALUE_COLUMN = re.compile(r"mean|observed|(lo|hi|q)-[\d.]+(e-\d+)?")
_OF_THE_MEAN = ("mse", "median", "sd", "rmse", "mae", "bias", "mase", "count")
_OF_A_BAND = ("coverage", "width", "interval")
_PERCENTAGES = ("mape", "wape")


def score_table(
    table: pd.DataFrame, by: Sequence[str], scores: Sequence[str], scale: Scale
) -> pd.DataFrame:
    """The `scores` of each group of rows. See `score` for their definitions."""
    by_curve = score_curves(table, by, scores, scale)
    groups = by_curve.groupby(level=list(by), sort=False, dropna=False, observed=True)
    means = groups.mean()
    columns = {}
    for name in scores:
        if name == "median":
            columns[name] = groups["mse"].median()
        elif name == "sd":
            columns[name] = groups["mse"].std()
        elif name == "rmse":
            columns[name] = np.sqrt(means["mse"])
        elif name == "count":
            columns[name] = groups["count"].sum().astype(int)
        elif name == "wape":
            columns[name] = 100 * means["total_error"] / means["total_size"]
        else:
            columns[name] = means[name]
    return pd.DataFrame(columns)


def score_curves(
    table: pd.DataFrame, by: Sequence[str], scores: Sequence[str], scale: Scale
) -> pd.DataFrame:
    """What the `scores` need of each forecast curve, or of its part in each group."""
    if scale == "log":
        table = _take_logs(table)
    keys = [*by, *(key for key in FORECAST_KEYS if key in table and key not in by)]
    curves = _Groups(table, keys)
    add_up, average = curves.add_up, curves.average
    observed: Floats = table["observed"].to_numpy()
    columns: dict[str, Floats] = {}
    with np.errstate(divide="ignore", invalid="ignore"):
        errors = table["mean"].to_numpy() - observed
        for name in scores:
            if name in ("mse", "median", "sd", "rmse"):
                if "mse" not in columns:
                    columns["mse"] = average(errors**2)
            elif name == "count":
                columns[name] = add_up(~np.isnan(errors))
            elif name == "wape":
                columns["total_error"] = add_up(np.abs(errors))
                columns["total_size"] = add_up(np.abs(observed))
            elif name.startswith("coverage-"):
                held = average(_losses(table, errors, name))
                is_pointwise = (
                    table["band"].take(curves.firsts) == "pointwise"
                ).to_numpy()
                columns[name] = np.where(is_pointwise, 100 * held, 100 * np.floor(held))
            else:
                columns[name] = average(_losses(table, errors, name))
    return pd.DataFrame(columns, curves.index)


class _Groups:
    """The rows that have the same keys, in the order in which they first come.

    A curve's rows mostly follow each other. So each such run is added up first, and
    only one row of it is looked up, which is several times as fast as `groupby`.
    """

    def __init__(self, table: pd.DataFrame, keys: list[str]) -> None:
        is_new = np.arange(len(table)) == 0
        for key in keys:
            column = table[key]
            is_plain = column.dtype in (np.intp, np.float64) and not column.hasnans
            values = column.to_numpy() if is_plain else pd.factorize(column)[0]
            is_new[1:] |= values[1:] != values[:-1]
        self._starts = np.flatnonzero(is_new)
        found = [pd.factorize(table[key].take(self._starts)) for key in keys]
        group_of_run = np.zeros(len(self._starts), dtype=np.intp)
        for codes, distinct in found:
            group_of_run = pd.factorize(group_of_run * (len(distinct) + 1) + codes)[0]
        self._group_of_run: Ints = group_of_run
        first_runs = np.unique(group_of_run, return_index=True)[1]
        self.firsts: Ints = self._starts[first_runs]
        self.index = pd.MultiIndex(
            levels=[distinct for _, distinct in found],
            codes=[codes[first_runs] for codes, _ in found],
            names=keys,
            verify_integrity=False,
        )

    def add_up(self, values: Any) -> Floats:
        """Each group's sum, without the values that are NaN."""
        known = np.where(np.isnan(values), 0.0, values)
        sums = np.bincount(self._group_of_run, np.add.reduceat(known, self._starts))
        return np.asarray(sums, dtype=float)

    def average(self, values: Floats) -> Floats:
        """Each group's mean, without the values that are NaN."""
        means: Floats = self.add_up(values) / self.add_up(~np.isnan(values))
        return means


def _losses(table: pd.DataFrame, errors: Floats, name: str) -> Floats:
    """Each row's part in a score, and NaN where it has no reading."""
    observed: Floats = table["observed"].to_numpy()
    if name == "bias":
        return errors
    if name == "mae":
        return np.abs(errors)
    if name == "mase":
        naive_errors: Floats = table["naive_error"].to_numpy(float)
        return np.abs(errors) / naive_errors
    if name == "mape":
        _warn_of_unscored(observed == 0, "of 0 have no percentage error", "mape")
        return np.where(observed == 0, np.nan, 100 * np.abs(errors / observed))
    if name == "crps":
        return np.where(np.isnan(observed), np.nan, table["crps"].to_numpy(float))
    if name == "pinball":
        return _pinball_losses(table)
    return _band_losses(table, name)


def _pinball_losses(table: pd.DataFrame) -> Floats:
    percents, total = _numbers_after("q", table), np.zeros(len(table))
    for percent in percents:
        share = float(percent) / 100
        excess = table["observed"].to_numpy() - table[f"q-{percent}"].to_numpy()
        total += np.maximum(share * excess, (share - 1) * excess)
    return total / len(percents)


def _band_losses(table: pd.DataFrame, name: str) -> Floats:
    kind, _, level = name.partition("-")
    observed: Floats = table["observed"].to_numpy()
    lower: Floats = table[f"lo-{level}"].to_numpy()
    upper: Floats = table[f"hi-{level}"].to_numpy()
    if kind == "width":
        return upper - lower
    miss = np.maximum(np.maximum(lower - observed, observed - upper), 0)
    if kind == "interval":  # Gneiting and Raftery (2007)
        return upper - lower + 2 * miss / (1 - float(level) / 100)
    # A transform's round trip must not put a reading outside its band.
    return np.where(np.isnan(miss), np.nan, miss <= 1e-12 * np.abs(observed))


def _take_logs(table: pd.DataFrame) -> pd.DataFrame:
    """A reading with no logarithm is left out. A forecast with none is not excused."""
    observed = table["observed"].to_numpy()
    _warn_of_unscored(observed <= 0, "of 0 or less have no logarithm", "the scores")
    if count := np.count_nonzero((table["mean"] <= 0) & (observed > 0)):
        warn(
            f"the forecast is 0 or less at {counted(count, 'point')}, so its error on "
            f"the log scale is infinite. Fit with {option('transform', 'log')}.",
            code="no_logarithm",
        )
    logs = {}
    with np.errstate(divide="ignore"):
        for name in filter(VALUE_COLUMN.fullmatch, map(str, table.columns)):
            logs[name] = np.log(np.maximum(table[name].to_numpy(), 0))
    logs["observed"][observed <= 0] = np.nan
    return table.assign(**logs)


def _warn_of_unscored(is_left_out: Iterable[bool], cause: str, score: str) -> None:
    if np.any(np.asarray(is_left_out)):
        warn(f"readings {cause}, and are left out of {score}.", code="unscored")


def mean_naive_error(history: Floats, scale: Scale) -> float:
    """The MASE's scale: the mean absolute change from one curve to the next.

    It is NaN where the history shows no change.
    """
    if scale == "log":
        history = np.log(np.where(history > 0, history, np.nan))
    changes = np.abs(np.diff(history, axis=0))
    changes = changes[~np.isnan(changes)]
    return float(changes.mean()) if changes.any() else np.nan


def available_scores(columns: Iterable[str], scale: Scale) -> list[str]:
    """The names of all the scores that a table with these columns can have."""
    columns = list(columns)
    names = list(_OF_THE_MEAN)
    if scale is None:
        names += _PERCENTAGES
    if scale is None and "crps" in columns:
        names.append("crps")
    if _numbers_after("q", columns):
        names.append("pinball")
    for level in _levels(columns):
        names += [f"{kind}-{level}" for kind in _OF_A_BAND]
    return names


def choose_scores(scores: Scores, columns: Iterable[str], scale: Scale) -> list[str]:
    """The scores that were asked for, once checked, or else the usual ones."""
    one_of(scale, "scale", (None, "log"))
    columns = list(columns)
    available = available_scores(columns, scale)
    if scores is None:
        names = ["mse", "median", "sd"]
        for level in _levels(columns):
            names += [f"coverage-{level}", f"width-{level}"]
        return [*names, "mae", "crps"] if "crps" in available else [*names, "mae"]
    names = as_names(scores)
    for name in names or [""]:
        if name not in available:
            raise DataError(_why_unavailable(str(name), available, scale))
    return names


def as_names(given: str | Sequence[str]) -> list[str]:
    """One name or several, each once."""
    is_several = isinstance(given, Iterable) and not isinstance(given, str)
    return list(dict.fromkeys(given)) if is_several else [str(given)]


def _why_unavailable(name: str, available: list[str], scale: Scale) -> str:
    if scale == "log" and name in ("crps", *_PERCENTAGES):
        return f"{name} is not scored on the log scale. Leave out {option('scale')}."
    if name == "crps":
        return f"these forecasts have no CRPS. Backtest with {option('crps', True)}."
    if name == "pinball":
        wanted = option("quantiles", [0.1, 0.5, 0.9])
        return f"these forecasts have no quantiles to score. Make them with {wanted}."
    if band := re.fullmatch(rf"(?:{'|'.join(_OF_A_BAND)})-([\d.]+)", name):
        return (
            f"these forecasts have no {band[1]}% band to score. Make them with that "
            f"{option('level')}."
        )
    return f"there is no score {quoted(name)}. Choose from {', '.join(available)}."


def _levels(columns: Sequence[str]) -> list[str]:
    """The levels of the bands that have both their edges."""
    return [x for x in _numbers_after("lo", columns) if f"hi-{x}" in columns]


def _numbers_after(kind: str, columns: Iterable[str]) -> list[str]:
    """What follows the hyphen in columns such as `q-10`, as it is written."""
    names = filter(VALUE_COLUMN.fullmatch, map(str, columns))
    return [x.partition("-")[2] for x in names if x.startswith(f"{kind}-")]
