"""The tables of polars, Arrow and xarray as pandas' own. None of them is imported."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..errors import DataError

_TIME_DIMENSION = re.compile(r"time|date|day|week|year|ds|curve", re.IGNORECASE)


def as_pandas(data: Any) -> Any:
    """A DataFrame or Series for any table with named columns. Other data stays as is.

    Converting such a table with NumPy would lose its names, and turn its dates into
    numbers.
    """
    if isinstance(data, (pd.DataFrame, pd.Series)):
        return _with_plain_types(data)
    if hasattr(data, "dims") and hasattr(data, "coords"):
        return _from_xarray(data)
    if hasattr(data, "collect") and hasattr(data, "lazy"):  # a polars query
        data = data.collect()
    if hasattr(data, "to_dict") and hasattr(data, "columns"):
        # polars has to_pandas too, but that needs pyarrow.
        return pd.DataFrame(data.to_dict(as_series=False))
    if hasattr(data, "to_pandas") and hasattr(data, "column_names"):  # Arrow
        return _with_plain_types(data.to_pandas())
    if _has_named_columns(data):
        try:
            return pd.DataFrame(data)
        except ValueError as error:
            raise DataError(
                f"the columns do not make a table ({error}). Give them equal lengths."
            ) from None
    return data


def _with_plain_types(data: Any) -> Any:
    """`data` without the types that pandas supports only in part."""
    if _is_unusual(data.index.dtype):
        data = data.set_axis(pd.Index(_as_plain(data.index.to_series())), axis=0)
    if isinstance(data, pd.Series):
        return _as_plain(data)
    if not any(map(_is_unusual, set(data.dtypes))):
        return data
    columns = [_as_plain(column) for _, column in data.items()]
    return pd.concat(columns, axis=1).set_axis(data.columns, axis=1)


def _is_unusual(dtype: Any) -> bool:
    is_arrow_time = dtype.kind in "mM" and hasattr(dtype, "pyarrow_dtype")
    return is_arrow_time or str(dtype) in ("float16", "halffloat[pyarrow]")


def _as_plain(column: pd.Series) -> pd.Series:
    if not _is_unusual(column.dtype):
        return column
    if column.dtype.kind == "f":
        return column.astype(float)
    plain = column.array.__arrow_array__().to_pandas(date_as_object=False)
    return plain.set_axis(column.index).rename(column.name)


def _has_named_columns(data: Any) -> bool:
    if isinstance(data, np.ndarray):
        return data.dtype.names is not None
    if isinstance(data, (list, tuple)) and data:
        return all(isinstance(row, (Mapping, pd.Series)) for row in data)
    return isinstance(data, Mapping)


def _from_xarray(data: Any) -> Any:
    """The array with time down its rows, whichever dimension that is."""
    if hasattr(data, "data_vars"):
        names = list(data.data_vars)
        if len(names) != 1:
            raise DataError(
                f"the Dataset holds the variables {names}. Pick one, as in data[name]."
            )
        data = data[names[0]]
    times = _time_dimensions(data)
    if data.ndim > 2:
        single = [d for d in data.dims if data.sizes[d] == 1 and d not in times]
        data = data.squeeze(single)
    if not 1 <= data.ndim <= 2:
        raise DataError(
            f"the array has the dimensions {list(data.dims)}, but curves have two: "
            "time and the points. Pick one value of each other with .sel()."
        )
    return data.transpose(*times[:1], ...).to_pandas()


def _time_dimensions(data: Any) -> list[Any]:
    """The dimensions with dates or, failing that, with a name for time."""
    dated = [name for name in data.dims if data[name].dtype.kind == "M"]
    named = [name for name in data.dims if _TIME_DIMENSION.fullmatch(str(name))]
    # Beside "date" or "day", "time" is the time of day.
    return dated or sorted(named, key=lambda name: str(name).lower() == "time")
