"""Curves' labels as JSON, exactly and whatever the version of pandas."""

import datetime
from typing import Any

import numpy as np
import pandas as pd

from ..errors import DataError

# pandas renames its frequencies, so periods are stored by what they are.
_OFFSETS = "YearEnd QuarterEnd MonthEnd Week BusinessDay Day Hour Minute Second".split()
_ANCHORS = ("month", "startingMonth", "weekday")


def dump(index: pd.Index) -> dict[str, Any]:
    """`index` as plain JSON."""
    name = index.name if isinstance(index.name, (str, int)) else None
    return {"name": name, **_dump(index)}


def _dump(index: pd.Index) -> dict[str, Any]:
    if isinstance(index, pd.RangeIndex):
        return {"kind": "range", "values": [index.start, index.stop, index.step]}
    if isinstance(index, pd.DatetimeIndex):
        utc = index if index.tz is None else index.tz_convert(None)
        values = np.datetime_as_string(utc.to_numpy(), unit="auto").tolist()
        unit = np.datetime_data(utc.dtype)[0]
        return {"kind": "dates", "zone": _zone(index), "unit": unit, "values": values}
    if isinstance(index, pd.PeriodIndex) and type(index.freq).__name__ in _OFFSETS:
        anchor = {k: int(v) for k, v in index.freq.kwds.items() if k in _ANCHORS}
        offset = [type(index.freq).__name__, index.freq.n, anchor]
        return {"kind": "periods", "offset": offset, "values": index.asi8.tolist()}
    if isinstance(index, pd.TimedeltaIndex):
        values = index.to_numpy().astype("timedelta64[ns]").astype(np.int64).tolist()
        return {"kind": "durations", "values": values}
    values = [x.item() if isinstance(x, np.generic) else x for x in index]
    for value in values:
        if not isinstance(value, (str, int, float)):
            raise DataError(
                f"the label {value!r} cannot be saved. Label the curves with dates, "
                "periods, numbers or text."
            )
    return {"kind": "plain", "values": values}


def _zone(index: pd.DatetimeIndex) -> str | float | None:
    """A named zone, or a fixed offset in seconds."""
    zone = index.tz
    if zone is None:
        return None
    name = getattr(zone, "key", None) or getattr(zone, "zone", None)
    if name is None and hasattr(zone, "_filename"):  # from dateutil
        name = zone._filename.split("zoneinfo/")[-1]
    return str(name) if name else float(index[-1].utcoffset().total_seconds())


def restore(saved: dict[str, Any]) -> pd.Index:
    """The index that `dump` was given."""
    kind, values = saved["kind"], saved["values"]
    if kind == "range":
        index = pd.RangeIndex(*values)
    elif kind == "dates":
        index = pd.DatetimeIndex(np.array(values, f"datetime64[{saved['unit']}]"))
        zone = saved["zone"]
        if zone is not None:
            if not isinstance(zone, str):
                zone = datetime.timezone(datetime.timedelta(seconds=zone))
            index = index.tz_localize("UTC").tz_convert(zone)
    elif kind == "periods":
        name, count, anchor = saved["offset"]
        offset = getattr(pd.offsets, _OFFSETS[_OFFSETS.index(name)])(count, **anchor)
        index = pd.PeriodIndex([pd.Period(ordinal=x, freq=offset) for x in values])
    elif kind == "durations":
        index = pd.TimedeltaIndex(np.array(values, "timedelta64[ns]"))
    else:
        index = pd.Index(values)
    return index.rename(saved["name"])
