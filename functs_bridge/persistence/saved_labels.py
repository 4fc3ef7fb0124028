"""Curves' labels as JSON, exactly and whatever the version of pandas."""

import datetime
from typing import Any

import numpy as np
import pandas as pd

from ..errors import DataError
from ..timing.zones import MACHINE_ZONE, fixed_zone, zone_name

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
        dates = {"kind": "dates", "zone": _zone(index), "unit": unit, "values": values}
        return dates | _frequency(index.freq)
    if isinstance(index, pd.PeriodIndex) and type(index.freq).__name__ in _OFFSETS:
        anchor = {k: int(v) for k, v in index.freq.kwds.items() if k in _ANCHORS}
        offset = [type(index.freq).__name__, index.freq.n, anchor]
        return {"kind": "periods", "offset": offset, "values": index.asi8.tolist()}
    # A longer duration would overflow its count of nanoseconds.
    if isinstance(index, pd.TimedeltaIndex) and (abs(index) <= pd.Timedelta.max).all():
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
    if name := zone_name(zone):
        return name
    offsets = {stamp.utcoffset() for stamp in index}
    if len(offsets) > 1:
        raise DataError(
            f"the labels' time zone, {zone}, has no name and cannot be saved. Give a "
            "named one, as with frame.tz_convert('Europe/Vienna')."
        )
    return float(offsets.pop().total_seconds())


def _frequency(offset: Any) -> dict[str, Any]:
    """An offset of pandas' own by its class and arguments, which no version renames."""
    name = type(offset).__name__
    if offset is None or getattr(pd.offsets, name, None) is not type(offset):
        return {}
    arguments = {
        key: _plain(value)
        for key, value in offset.kwds.items()
        if key not in ("calendar", "offset", "weekmask", "holidays")
    }
    if getattr(offset, "calendar", None) is not None:
        days = offset.calendar.weekmask
        arguments["weekmask"] = "".join("01"[int(is_open)] for is_open in days)
        arguments["holidays"] = offset.calendar.holidays.astype(str).tolist()
    return {"frequency": [name, offset.n, arguments]}


def _plain(value: Any) -> Any:
    if isinstance(value, (tuple, list)):
        return [_plain(item) for item in value]
    if isinstance(value, datetime.time):
        return f"{value:%H:%M}"
    return int(value) if isinstance(value, (int, np.integer)) else value and str(value)


def _with_frequency(index: pd.DatetimeIndex, saved: Any) -> pd.DatetimeIndex:
    """`index` with the saved frequency, if this pandas agrees that it has that."""
    name, count, arguments = saved
    kind = getattr(pd.offsets, name)
    if not issubclass(kind, pd.offsets.BaseOffset):
        raise ValueError(f"{name!r} is not a frequency")
    try:
        return pd.DatetimeIndex(index, freq=kind(count, **arguments))
    except (TypeError, ValueError):
        return index


def restore(saved: dict[str, Any]) -> pd.Index:
    """The index that `dump` was given."""
    kind, values = saved["kind"], saved["values"]
    if kind == "range":
        index = pd.RangeIndex(*values)
    elif kind == "dates":
        index = pd.DatetimeIndex(np.array(values, f"datetime64[{saved['unit']}]"))
        zone = saved["zone"]
        if zone is not None:
            if zone == MACHINE_ZONE:  # as the first release named the machine's own
                zone = "tzlocal()"
            elif not isinstance(zone, str):
                zone = fixed_zone(zone)
            index = index.tz_localize("UTC").tz_convert(zone)
        if "frequency" in saved:
            index = _with_frequency(index, saved["frequency"])
    elif kind == "periods":
        name, count, anchor = saved["offset"]
        offset = getattr(pd.offsets, _OFFSETS[_OFFSETS.index(name)])(count, **anchor)
        index = pd.PeriodIndex([pd.Period(ordinal=x, freq=offset) for x in values])
    elif kind == "durations":
        index = pd.TimedeltaIndex(np.array(values, "timedelta64[ns]"))
    else:
        index = pd.Index(values)
    return index.rename(saved["name"])
