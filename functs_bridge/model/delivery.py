"""A forecast for a set date, wherever the history ends: `start` and `max_age`."""

import datetime
import numbers
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from ..curves import Curves, labels, next_labels
from ..errors import DataError, option, warn
from ..forecasting.estimate import Estimate
from ..timing.zones import as_tzinfo, fixed_zone
from ..utils import arguments
from ..utils.limits import MAX_HORIZON
from ..utils.text import counted

_DAYS_FROM_NOW = {"today": 0, "tomorrow": 1}
_USUAL_AGE = 7  # curves. A judgement: a job's readings are seldom over a week late.


@dataclass(frozen=True)
class Delivery:
    """The arguments `start` and `max_age` of `Fit.forecast`."""

    start: Any = None
    max_age: int | None = None

    @classmethod
    def checked(cls, start: Any, max_age: Any, histories: Iterable[Curves]) -> Self:
        """Refuse bad arguments, and read the clock once for all the `histories`."""
        if max_age is not None:
            max_age = arguments.whole(max_age, option("max_age").rstrip("="), 0)
            if start is None:
                raise DataError(
                    f"{option('max_age')} counts back from the first curve that is "
                    f"forecast. Name that, as with {option('start', 'tomorrow')}."
                )
        if isinstance(start, str) and start.lower() in _DAYS_FROM_NOW:
            histories = list(histories)
            zone = next(filter(None, map(_zone_of, histories)), None)
            today = datetime.datetime.now(zone).date()
            start = today + datetime.timedelta(days=_DAYS_FROM_NOW[start.lower()])
            if max_age is None:
                _warn_if_old(histories, start)
        return cls(start, max_age)

    def count_skipped(self, estimate: Estimate) -> int:
        """How many curves lie between the history and the first that is delivered."""
        if self.start is None:
            return 0
        skipped = self._find_start(estimate.curves)
        is_read = ~np.isnan(estimate.curves.values).all(axis=1)
        n_blank = int(np.argmax(is_read[::-1]))
        age = skipped + (n_blank + 1 if estimate.partial is None else 0)
        if self.max_age is not None and age > self.max_age:
            last = estimate.record(estimate.partial).index[skipped - age + len(is_read)]
            raise DataError(
                f"the readings stop at {labels.show(last)}, {counted(age, 'curve')} "
                f"before {labels.show(self.start)}, which is more than "
                f"{option('max_age', self.max_age)}. Check that they still come in.",
                code="stale",
            )
        return skipped

    def _find_start(self, curves: Curves) -> int:
        """The place of the first future curve that is not before `start`."""
        start, last = _as_label(self.start, curves.index), curves.index[-1]
        is_ordered = labels.is_ordered(curves.index)
        if (start <= last) if is_ordered else (start in curves.index):
            raise DataError(
                f"the history runs to {labels.show(last)}, so {labels.show(start)} "
                f"needs no forecast. Give a later {option('start')}, or backtest.",
                code="start_passed",
            )
        # In stages, since the last of so many years would be past the calendar's end.
        for count in (8, 64, 200, 1000, MAX_HORIZON):
            future = next_labels(curves, count)
            is_reached = future >= start if is_ordered else future == start
            if is_reached.any():
                return int(np.argmax(is_reached))
        raise DataError(
            f"the curves stop at {labels.show(last)}, and do not lead on to "
            f"{labels.show(start)} within {MAX_HORIZON:,} steps. Check "
            f"{option('start')}."
        )


def _warn_if_old(histories: list[Curves], day: datetime.date) -> None:
    """An old export must not pass for the news of today."""
    dated = [each for each in histories if isinstance(each.index, pd.DatetimeIndex)]
    if dated and all(next_labels(x, _USUAL_AGE)[-1].date() < day for x in dated):
        last = max(each.index[-1].date() for each in dated)
        warn(
            f"the readings stop at {last}, long before {day}, which this computer's "
            f"clock gives for {option('start')}. Give newer readings, or a date.",
            code="stale_series",
        )


def _zone_of(curves: Curves) -> datetime.tzinfo | None:
    """The zone of the curves' days, if it is known."""
    clock = curves._clock
    if clock is None:
        return getattr(curves.index, "tz", None)
    if clock.zone is not None:
        return as_tzinfo(clock.zone)
    return None if clock.offset is None else fixed_zone(clock.offset)


def _as_label(start: Any, index: pd.Index) -> Any:
    """`start` as a label of the kind that `index` has."""
    try:
        if isinstance(index, pd.DatetimeIndex):
            return _as_date(start, index.tz)
        if isinstance(index, pd.PeriodIndex):
            return pd.Period(start, index.freq)
        if isinstance(index, pd.TimedeltaIndex):
            return pd.Timedelta(start)
        return pd.to_numeric(str(start)) if labels.is_ordered(index) else str(start)
    except (TypeError, ValueError):
        raise DataError(
            f"{option('start')} takes a label like the curves' last, "
            f"{labels.show(index[-1])}. Got {labels.show(start)!r:.60}."
        ) from None


def _as_date(start: Any, zone: datetime.tzinfo | None) -> pd.Timestamp:
    """A date. Text must have the year first, since 01/02/2024 has two meanings."""
    if isinstance(start, str):
        start = datetime.datetime.fromisoformat(start)
    if isinstance(start, numbers.Number) or pd.isna(start):
        raise TypeError
    date = pd.Timestamp(start)
    if date.tz and zone:
        return date.tz_convert(zone)
    return date.tz_localize(None).tz_localize(zone)
