"""From a file to curves."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import tzinfo
from typing import IO, Literal

from ..curves import Curves
from ..utils.typing import FilePath, TableLike
from .options import Options
from .source import Source


def read_curves(
    path: FilePath | IO[str] | IO[bytes] | TableLike,
    *,
    value: str | None = None,
    time: str | Sequence[str] | None = None,
    curve: str | Sequence[str] | None = None,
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
    date_format: str | None = None,
    timezone: str | tzinfo | None = None,
    skip_rows: int = 0,
) -> Curves:
    """Read a timestamped record, a wide table or a long table, as it was exported.

    Most files need no option. Where one is needed, a `DataError` names it.

    Parameters
    ----------
    path : path, open file or table
        A file of text (also compressed), .xlsx, Parquet or R data; "-" for standard
        input; or a table of pandas, polars, Arrow or xarray.
    value : str, optional
        The column of readings, or the object in an R file.
    time : str or sequence of str, optional
        The column of stamps, or several: the date and the time, or the year, month,
        day, hour and minute in that order.
    curve : str or sequence of str, optional
        The column or columns that label the curves. Without `point`, each row is a
        curve.
    point : str, optional
        The column of points in a long table.
    where : mapping of str to a value or a list of values, optional
        The rows to keep, as in ``{"station": "A", "tariff": ["day", "night"]}``.
    period : {"D", "W", "Y"}, default "D"
        Whether a curve of a timestamped record covers a day, a week or a year.
    stamps : {"auto", "start", "end"}, default "auto"
        Which end of its interval a stamp marks.
    na : str, float or iterable of them, optional
        Further numbers or words that mark a missing reading.
    dayfirst : bool, optional
        Whether 01/02/2024 is 1 February.
    sheet : str or int, optional
        A workbook's sheet, by name or by position from 0.
    decimal : {".", ","}, optional
        The decimal mark, for numbers such as 1,234.
    encoding : str, optional
        The text's code page.
    header : bool, optional
        Whether the table starts with a row of names or points.
    date_format : str, optional
        How the stamps or labels are written, in the codes of `datetime.strptime`.
    timezone : str or tzinfo, optional
        The zone whose days the curves are, such as "Europe/Vienna" or "+01:00". Stamps
        that state their offset are moved to it, and others are taken to be in it.
    skip_rows : int, default 0
        How many lines to pass over at the top.

    Returns
    -------
    Curves
        One curve in each row, oldest first. NaN is a missing reading.

    Raises
    ------
    DataError
        If the file cannot be read, or could mean more than one thing.

    Warns
    -----
    DataWarning
        If a guess is doubtful. The message names the option that settles it.

    Examples
    --------
    >>> import io
    >>> text = "Date;3 Mo;10 Yr\\n30.01.2024;5,42;4,06\\n31.01.2024;5,42;3,99\\n"
    >>> read_curves(io.StringIO(text))
    <Curves: 2 curves (2024-01-30 to 2024-01-31) on 2 points (0.25 to 10)>
    """
    keywords = {name: given for name, given in locals().items() if name != "path"}
    return Source(path, Options(**keywords)).curves()
