"""A forecast in parts: the usual curve, and what each group of inputs adds to it.

No rule is looked into. The forecast is made again with some groups at their usual
values. A group's part is the change that it brings, averaged over the orders in which
the groups can be brought in. These are Shapley values, so they add up.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..curves import Curves, labels
from ..forecasting.forecast import Forecast
from ..forecasting.issued import Request, issue
from ..forecasting.prediction import Origin, Targets, require_finite
from ..predictors.history import History
from ..utils.arrays import Bools, Floats
from ..utils.text import escaped
from .dynamics import forecast_from, latest_states

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_CALENDAR, _RECENT, _FIRST_COVARIATE = range(3)  # the groups, in order
_WORDS = {
    "calendar": "the calendar",
    "recent": "the last {}s",
    "today": "the readings so far",
    "combining": "combining the series",
}
_OTHER_COLUMNS = ("series", "curve", "point", "time", "usual")
# With more groups than this, a few orders and their reverses stand for all. That is
# still exact where no more than two groups interact, and the time grows linearly.
_MOST_FOR_ALL_ORDERS, _SOME_ORDERS = 5, 4
_MOST_NAMED = 4  # parts in a sentence
_ROUNDING = 1e-9  # a part under this share of the forecast is not real


@dataclass(frozen=True, eq=False, repr=False)
class Contributions:
    """A forecast in parts that add up to it. `Fit.contributions` makes one.

    It prints as a sentence on each curve's peak. The parts are on the data's scale:

    - `usual` is the forecast when every input has its mean over the history.
    - `calendar` is what the weekday, a holiday and the season add to that.
    - `recent` is what the last curves add, with any trend.
    - Each covariate has a part under its own name.
    - `today` is what the readings so far change, if a curve is in progress.
    - `combining` is what a panel changes, where it reconciles its series, or where a
      total's median is not the sum of theirs.

    Notes
    -----
    The parts are the model's account of its own forecast, and no proof of cause. Inputs
    that move together, such as heat and summer, share the credit as the model has
    learnt it. Where inputs interact, as under a transform, each gets its Shapley value.
    With over three covariates, that is estimated from eight orders of the inputs.
    """

    _parts: dict[str, Floats]  # each (h, points)
    _index: pd.Index
    _recent: Curves  # the last one, for its grid and its clock

    def to_frame(self) -> pd.DataFrame:
        """The parts as a long table.

        Returns
        -------
        pandas.DataFrame
            The rows of `Forecast.to_frame`, with a column for each part in place of
            `mean`. A covariate with another column's name gets " (covariate)" added.
        """
        grid = self._recent.grid
        table = pd.DataFrame({name: x.flatten() for name, x in self._parts.items()})
        table.insert(0, "curve", self._index.repeat(len(grid)))
        table.insert(1, "point", np.tile(grid, len(self._index)))
        if clock := self._recent._clock:
            places, times = clock.times(self._index, grid)
            table = table.take(places).reset_index(drop=True)
            table.insert(2, "time", times)
        return table

    def plot(self, ax: Axes | None = None) -> Figure:
        """Draw the forecast, with the parts stacked on the usual curve.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw. By default, in a new figure.

        Returns
        -------
        matplotlib Figure
            The figure that was drawn in.
        """
        from ..plotting.interpretation import plot_contributions

        return plot_contributions(self, ax)

    def __str__(self) -> str:
        return "\n".join(f"{peak} {words}" for peak, words in self._describe_peaks())

    def _describe_peaks(self) -> list[tuple[str, str]]:
        """For each curve, where its peak is, and what that is made of."""
        table, clock = self.to_frame(), self._recent._clock
        is_daily = clock is not None and clock.period == "D"
        parts, lines = table[list(self._parts)], []
        for row in parts.sum(axis=1).groupby(table["curve"], sort=False).idxmax():
            peak = {name: column[row] for name, column in table.items()}
            place = f"{peak['point']:g}" if clock is None else labels.show(peak["time"])
            if is_daily:
                place = f"{peak['time']:%H:%M}"
            words = _describe(parts.loc[row], "day" if is_daily else "curve")
            subject = f"{labels.show(peak['curve'])}: the peak, at {place},"
            lines.append((subject, words))
        return lines

    def __repr__(self) -> str:
        span = labels.show_some(self._index, 3)
        return f"<Contributions: {span}, in the parts {list(self._parts)}>"


def _describe(parts: pd.Series, noun: str) -> str:
    """One point's value and its parts in words, the largest part first."""
    total, changes = parts.sum(), parts.drop("usual")
    largest = changes.abs().max()
    if largest <= _ROUNDING * abs(total):
        return f"is {total:,.6g}, as usual."
    decimals = max(1 - math.floor(math.log10(largest)), 0)
    excess = round(changes.sum(), decimals)
    side = f"{abs(excess):,.{decimals}f} {'above' if excess > 0 else 'below'}"
    shown = changes[changes.round(decimals) != 0].sort_values(key=abs, ascending=False)
    sources = [
        f"{value:+,.{decimals}f} from "
        + (_WORDS[name].format(noun) if name in _WORDS else escaped(name))
        for name, value in shown.iloc[:_MOST_NAMED].items()
    ]
    if len(shown) > _MOST_NAMED:
        sources.append(f"{shown.iloc[_MOST_NAMED:].sum():+,.{decimals}f} from the rest")
    return (
        f"is {total:,.{decimals}f}, which is {side if excess else 'as'} usual: "
        f"{', '.join(sources)}."
    )


def explain(origin: Origin, h: int) -> Contributions:
    """The parts of the last `h` curves that are forecast from `origin`."""
    estimate = origin.estimate
    names = [_column_name(covariate.name) for covariate in estimate.covariates]
    names = ["usual", "calendar", "recent", *names]
    size = len(names) * len(origin.future) * len(estimate.curves.grid)
    Request().require_room("the contributions", size)
    is_actual, weights = _shapley_design(len(names) - 1)
    steps = []
    for forecasts in _forecasts_with(origin, is_actual):
        require_finite(forecasts, estimate)
        steps.append([forecasts[0], *(weights @ (forecasts - forecasts[0]))])
    parts = np.array(steps).swapaxes(0, 1)
    if not estimate.rule.traits.is_literal:
        _put_back_constants(parts, origin)
    named = dict(zip(names, parts))
    if origin.partial is not None:
        updated = [step.mean for step in issue(origin, Request()).steps]
        named["today"] = updated - parts.sum(axis=0)
    named = {name: part[-h:] for name, part in named.items()}
    return Contributions(named, origin.future[-h:], estimate.curves[-1:])


def add_up(series: Iterable[Contributions], forecast: Forecast) -> Contributions:
    """The parts of a total's `forecast`. A series that lacks a part adds nothing."""
    sums: dict[str, Floats] = {}
    for each in series:
        for name, part in each._parts.items():
            sums[name] = sums.get(name, 0.0) + part
    rest = forecast._mean - sum(sums.values())
    if np.abs(rest).max() > _ROUNDING * np.abs(forecast._mean).max():
        sums["combining"] = rest
    return Contributions(sums, forecast._index, forecast._recent[-1:])


def _column_name(covariate: str) -> str:
    is_taken = covariate in _WORDS or covariate in _OTHER_COLUMNS
    return f"{covariate} (covariate)" if is_taken else str(covariate)


def _shapley_design(count: int) -> tuple[Bools, Floats]:
    """The cases to forecast, and the weights that turn those into the groups' parts.

    A case says which of `count` groups have their actual values. The first has none.
    The weights are (groups, cases).
    """
    if count <= _MOST_FOR_ALL_ORDERS:
        ranks = np.array(list(itertools.permutations(range(count))))
    else:
        random = np.random.default_rng(0)
        ranks = np.array([random.permutation(count) for _ in range(_SOME_ORDERS)])
        ranks = np.vstack([ranks, count - 1 - ranks])
    # For each order and group, the case just before it comes in, and that just after.
    before = ranks[:, None, :] < ranks[:, :, None]
    after = before | np.eye(count, dtype=bool)
    every = np.concatenate([before, after]).reshape(-1, count)
    cases, places = np.unique(every, axis=0, return_inverse=True)
    losses, gains = places.reshape(2, len(ranks), count)
    weights = np.zeros((count, len(cases)))
    np.add.at(weights, (np.arange(count), gains), 1)
    np.add.at(weights, (np.arange(count), losses), -1)
    return cases, weights / len(ranks)


def _forecasts_with(origin: Origin, is_actual: Bools) -> Iterator[Floats]:
    """Each step's forecasts, (cases, points), on the data's scale, in one batch."""
    estimate, history = origin.estimate, origin.estimate.history
    h, end = len(origin.future), len(history)
    seasonal = history._seasonal_means()
    targets = _WithUsualDays(origin, seasonal.mean(axis=0))
    # A case with no calendar takes a row for each usual day, and is their mean.
    has_calendar = is_actual[:, _CALENDAR, None]
    shares = np.where(has_calendar, np.eye(len(targets.shares))[0], targets.shares)
    cases, days = np.nonzero(shares)
    averages = np.zeros((len(is_actual), len(cases)))
    averages[cases, np.arange(len(cases))] = shares[cases, days]
    flags = is_actual[cases].astype(np.intp)

    calm = _with_usual_curves(history, seasonal)
    pasts = [(_without_seasons(each, seasonal), each) for each in (calm, history)]
    states = np.array([[latest_states(estimate, x) for x in pair] for pair in pasts])
    windows = states[flags[:, _RECENT], flags[:, _CALENDAR]]

    widths = [len(covariate.mean) for covariate in estimate.covariates]
    is_given = flags[:, _FIRST_COVARIATE:].repeat(widths, axis=1)
    given = targets.given_covariates(np.array([end]))
    covariates = (np.where(is_given, row, calm.covariates[-1]) for row in given)
    steps = forecast_from(targets, end + h * days, windows, covariates, h)
    is_calm, level = flags[:, _RECENT] == 0, calm.readings[-1] - seasonal[-1]
    for step, curves in enumerate(steps):
        if estimate.rule.traits.models_trend:  # which would drift away from any mean
            curves[is_calm] = level + targets.seasonal[h * days[is_calm] + step]
        yield estimate.preparation.back(averages @ curves)


class _WithUsualDays(Targets):
    """The curves to forecast, and then copies of them with nothing from the calendar.

    The copies have the `usual` seasonal mean. No weekday is the mean of all, so there
    is a copy for each, at times that are spread over the year. `shares` weights them,
    after a zero for the real curves.
    """

    def __init__(self, origin: Origin, usual: Floats) -> None:
        estimate, h = origin.estimate, len(origin.future)
        super().__init__(estimate, len(estimate.curves), origin.future)
        self.shares = np.array([0.0, 1.0])
        if self._weekdays is not None and self._time_of_year is not None:
            past = np.asarray(estimate.history.weekdays)
            days, counts = np.unique(past, return_counts=True)
            times = np.arange(len(days)) / len(days)
            self.shares = np.append(0.0, counts / len(past))
            self._weekdays = np.append(self._weekdays, days.repeat(h))
            self._time_of_year = np.append(self._time_of_year, times.repeat(h))
        copies = np.tile(usual, (h * (len(self.shares) - 1), 1))
        self.seasonal = np.vstack([self.seasonal, copies])
        self.index = self.index.take(np.arange(len(self.seasonal)) % h)


def _with_usual_curves(history: History, seasonal: Floats) -> History:
    """The history if every curve and covariate had been as usual for its season."""

    def repeat_mean(values: Floats, first: int = 0) -> Floats:
        return np.broadcast_to(values[first:].mean(axis=0), values.shape)

    return replace(
        history,
        scores=repeat_mean(history.scores),
        readings=seasonal + repeat_mean(history.readings - seasonal),
        ends=repeat_mean(history.ends),
        covariates=repeat_mean(history.covariates, history.first),
        _seasonal=seasonal,
    )


def _without_seasons(history: History, seasonal: Floats) -> History:
    usual = np.broadcast_to(seasonal.mean(axis=0), seasonal.shape)
    readings = history.readings - seasonal + usual
    return replace(history, readings=readings, _seasonal=usual)


def _put_back_constants(parts: Floats, origin: Origin) -> None:
    """Where a time has always had one value, only the calendar can make it unusual."""
    constants, past = origin.constants, origin.estimate.curves.values
    is_constant = ~np.isnan(constants)
    never_varies = np.fmax.reduce(past) == np.fmin.reduce(past)
    np.copyto(parts[0], constants, where=is_constant & never_varies)
    parts[1:, is_constant] = 0.0
    np.copyto(parts[1 + _CALENDAR], constants - parts[0], where=is_constant)
