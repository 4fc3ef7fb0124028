"""A covariate's table that says when each value was issued, and for when."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ..curves.labels import show_some
from ..curves.text_labels import holds_dates, stamps_of
from ..errors import DataError
from ..timing.clock_changes import at_clock_change
from ..timing.records import MOST_DOUBLED, find_doubles
from ..timing.runs import Runs
from ..timing.stamps import Stamps
from ..utils.arrays import Floats, Ints, as_floats
from ..utils.frames import as_pandas
from ..utils.text import counted, quoted

_WAY_OUT = (
    "If it has forecasts in runs, name their times of issue and the times that they "
    "are for, as in Covariate(table, lag=0, issued='run', valid='time')."
)


def with_named_stamps(data: Any, issued: Hashable, valid: Hashable) -> Any:
    """`data` as runs or, with no `issued` times, indexed by its `valid` ones."""
    table = as_pandas(data)
    if not isinstance(table, pd.DataFrame | pd.Series):
        raise DataError(
            f"issued and valid name the columns of a table, got {type(data).__name__}."
        )
    table = _with_index_as_columns(pd.DataFrame(table))
    dated = _dated_columns(table)
    if valid is None:
        others = [name for name in dated if name != str(issued)]
        if len(others) != 1:
            raise DataError(
                "name the column of the times that the values are for with valid=. The "
                f"columns of stamps are {show_some(list(map(quoted, dated)))}."
            )
        valid = others[0]
    names = [str(name) for name in (issued, valid) if name is not None]
    stamps = [_stamps_in(table, name) for name in names]
    rest = table.drop(columns=[*names, *dated], errors="ignore")
    if issued is None:
        return rest.set_axis(pd.Index(table[names[0]]), axis=0)
    values = rest if rest.shape[1] == 1 else rest.select_dtypes("number")
    if values.shape[1] != 1 or names[0] == names[1]:
        raise DataError(
            "runs need two columns of stamps and one of values, and the table has "
            f"{show_some(list(map(quoted, table.columns)), 8)}. Give each quantity as "
            "a covariate of its own."
        )
    numbers = as_floats(values.iloc[:, 0], "the values of the runs")
    return replace(Runs.of(stamps[0], stamps[1], numbers), columns=tuple(names))


def like_runs(data: Any, saved: Runs | None) -> Any:
    """`data` as runs, if it is a table with the columns that the `saved` ones had."""
    table = as_pandas(data)
    if saved is None or not isinstance(table, pd.DataFrame | pd.Series):
        return data
    names = _with_index_as_columns(pd.DataFrame(table)).columns
    has_both = len(saved.columns) == 2 and set(saved.columns) <= set(names)
    return (
        with_named_stamps(table, saved.columns[0], saved.columns[1])
        if has_both
        else data
    )


def refuse_two_stamps(name: str, data: Any) -> None:
    """Refuse a table in which nothing says which stamps the values are for."""
    is_table = isinstance(data, pd.DataFrame) or (
        isinstance(data, pd.Series) and data.index.nlevels > 1
    )
    dated = (
        _dated_columns(_with_index_as_columns(pd.DataFrame(data))) if is_table else []
    )
    if len(dated) > 1:
        raise DataError(
            f"covariate {name!r} has stamps in {show_some(list(map(quoted, dated)))}. "
            f"Say with valid= which its values are for. {_WAY_OUT}"
        )


def refuse_repeats(name: str, times: Ints, values: Floats) -> None:
    """Refuse a record that has several values for many of its times."""
    known = ~np.isnan(values)
    _, differing, _ = find_doubles(times[known], values[known])
    is_expected = at_clock_change(times[known][differing], None)
    if np.count_nonzero(~is_expected) > MOST_DOUBLED * len(times):
        raise DataError(
            f"covariate {name!r} has different values for the same stamp, "
            f"{counted(len(differing), 'time')}. Keep one for each. {_WAY_OUT}"
        )


def _with_index_as_columns(table: pd.DataFrame) -> pd.DataFrame:
    """`table` with names as text, and a column for each level of dates in its index."""
    table = table.rename(columns=str)
    for at, name in enumerate(table.index.names):
        level, name = table.index.get_level_values(at), str(name or "index")
        if name not in table.columns and holds_dates(level):
            table = table.assign(**{name: level})
    return table


def _dated_columns(table: pd.DataFrame) -> list[str]:
    return [name for name, column in table.items() if holds_dates(pd.Index(column))]


def _stamps_in(table: pd.DataFrame, name: str) -> Stamps:
    if list(table.columns).count(name) != 1:
        raise DataError(
            f"the covariate's table needs one column {quoted(name)}. Its columns are "
            f"{show_some(list(map(quoted, table.columns)), 20)}."
        )
    stamps = stamps_of(pd.Index(table[name]))
    if stamps is None or not stamps.valid.all():
        raise DataError(
            f"the covariate's column {quoted(name)} needs a stamp in every row. "
            "Convert it with pd.to_datetime, and drop the rows that have none."
        )
    return stamps
