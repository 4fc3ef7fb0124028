"""From a file to curves."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import IO, Any, Literal

import pandas as pd

from ..curves import Curves
from .options import Options
from .source import Source


def read_curves(
    path: str | os.PathLike[str] | IO[Any] | pd.DataFrame,
    *,
    value: str | None = None,
    time: str | Sequence[str] | None = None,
    curve: str | None = None,
    point: str | None = None,
    where: Mapping[str, object] | None = None,
    period: str = "D",
    stamps: Literal["auto", "start", "end"] = "auto",
    na: Iterable[str | float] | str | float = (),
    dayfirst: bool | None = None,
    sheet: str | int | None = None,
    decimal: Literal[".", ","] | None = None,
    encoding: str | None = None,
    header: bool | None = None,
) -> Curves:
    """Read a timestamped record, a wide table or a long table, as it was exported.

    Most files need no option. Where one is needed, a `DataError` names it.

    Parameters
    ----------
    path : text (also compressed), .xlsx, Parquet or R data; an open file; "-"; or a
        table in memory, of pandas, polars, Arrow or xarray
    value : the column of readings, or the object in an R file
    time : the column of stamps, or several such as ``["Date", "Time"]``
    curve, point : the columns of a long table. `curve` alone labels a wide table.
    where : the rows to keep, as in ``{"station": "A"}``
    period : what one curve covers in a record: "D" (day), "W" (week) or "Y" (year)
    stamps : whether a stamp marks the "start" or the "end" of its interval
    na : further numbers or words that mark a missing reading
    dayfirst : whether 01/02/2024 is 1 February
    sheet : a workbook's sheet, by name or by position from 0
    decimal : the decimal mark, for numbers such as 1,234
    encoding : the text's code page
    header : whether the table starts with a row of names or points

    Examples
    --------
    >>> import io
    >>> text = "Date;3 Mo;10 Yr\\n30.01.2024;5,42;4,06\\n31.01.2024;5,42;3,99\\n"
    >>> read_curves(io.StringIO(text))
    <Curves: 2 curves (2024-01-30 to 2024-01-31) on 2 points (0.25 to 10)>
    """
    options = Options(
        value=value,
        time=time,
        curve=curve,
        point=point,
        where=where,
        period=period,
        stamps=stamps,
        na=na,
        dayfirst=dayfirst,
        sheet=sheet,
        decimal=decimal,
        encoding=encoding,
        header=header,
    )
    return Source(path, options).curves()
