"""The forms that a panel and its covariates come in, and the limits on its size."""

import contextlib
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import IO, Any, TypeAlias

import numpy as np
import pandas as pd

from ..covariates.covariate import Covariates, named
from ..curves import Curves, CurvesLike, as_curves
from ..curves.text_labels import with_dates_as_index
from ..errors import DataError, option
from ..r.reticulate import original_matrix
from ..readers.options import Options
from ..readers.reading import Source
from ..readers.table import text_of
from ..utils.frames import as_pandas
from ..utils.limits import check_panel_size
from ..utils.typing import FilePath, TableLike
from .workers import Batch

PanelLike: TypeAlias = Mapping[Any, CurvesLike] | TableLike
PanelCovariates: TypeAlias = Covariates | Mapping[Any, Covariates | None]
# Each series' data, or else why it could not be read.
Panel: TypeAlias = dict[Hashable, CurvesLike | DataError]

_LONG_COLUMNS = ("unique_id", "ds", "y")


def read_panel(
    path: FilePath | IO[str] | IO[bytes] | TableLike | Iterable[FilePath],
    *,
    by: str | None = None,
    columns: Sequence[str] | None = None,
    **options: Any,
) -> dict[Hashable, Curves]:
    """Read many series from one table, for `fit_many` and its kin.

    Parameters
    ----------
    path : path, open file, table or list of paths
        As for `read_curves`. It may be a folder of partitioned Parquet.
    by : str, optional
        The column that names each row's series. By default any `unique_id`.
    columns : sequence of str, optional
        The columns that are a series each. By default, with no `by`, all of numbers.
    **options
        Those of `read_curves`.

    Returns
    -------
    dict of name to Curves
        Each series. One that cannot be read is left out, with a warning.

    Raises
    ------
    DataError
        If the table cannot be read, or is past the limits of a panel.

    Examples
    --------
    >>> import io
    >>> text = "time,north,south\\n2024-01-01 00:00,1,2\\n2024-01-01 12:00,3,4\\n"
    >>> list(read_panel(io.StringIO(text)))
    ['north', 'south']
    """
    panel, batch = series_in(Source(path, Options(**options)), by, columns), Batch()
    for name, curves in panel.items():
        if isinstance(curves, DataError):
            batch.note(name, f"it is left out, since {curves}", code="series_left_out")
    batch.announce()
    return {name: x for name, x in panel.items() if isinstance(x, Curves)}


def series_in(
    source: Source,
    by: str | None,
    columns: Sequence[str] | None,
    but: Iterable[str] = (),
) -> dict[str, Curves | DataError]:
    """The series of a long table that `by` names, or the `columns` of a wide one.

    With neither, it has a column unique_id, or all its columns `but` some are series.
    """
    if by is not None and columns is not None:
        raise DataError(
            f"{option('by')} is for a long table, and {option('columns')} for a wide "
            "one. Give one or the other."
        )
    if (by := series_column(source, by, columns)) is None:
        return source.each_column(columns, but)
    if source.options.value is None and source.has_columns(",".join(_LONG_COLUMNS)):
        source.options = replace(source.options, value=_LONG_COLUMNS[2])
    return source.panel(by)


def series_column(
    source: Source, by: str | None, columns: Sequence[str] | None
) -> str | None:
    """The column that names the series, or None if the table is a wide one."""
    is_long = by is None and columns is None and source.has_columns(_LONG_COLUMNS[0])
    return _LONG_COLUMNS[0] if is_long else by


def as_panel(data: Any) -> Panel:
    """A panel in any of its forms, as the data of each series by its name."""
    is_mapping = isinstance(data, Mapping) and not {*_LONG_COLUMNS} <= data.keys()
    panel = dict(data) if is_mapping else _series_of_table(as_pandas(data))
    if not panel:
        raise DataError("the panel has no series. Give at least one.")
    check_panel_size(len(panel), sum(map(_size, panel.values())))
    # The names of an R matrix would not reach a worker.
    return {k: as_curves(x) if original_matrix(x) else x for k, x in panel.items()}


def _series_of_table(table: Any) -> Panel:
    if not isinstance(table, pd.DataFrame):
        raise DataError(
            "a panel is a mapping from names to curves, a long table with the columns "
            "unique_id, ds and y, or a timestamped table with a column for each "
            f"series. Got {type(table).__name__}. For a file, use read_panel(path)."
        )
    if _LONG_COLUMNS[0] in table.index.names:
        table = table.reset_index()
    names = table.columns
    if _LONG_COLUMNS[0] in table.columns:
        names = table[_LONG_COLUMNS[0]].unique()
    else:
        _refuse_long_table(table)
    # The readers give names as text, and the user's may be numbers.
    given = {text_of(name): name for name in names.tolist()}
    panel = series_in(Source(table, Options()), None, None)
    return {given.get(name, name): curves for name, curves in panel.items()}


def _refuse_long_table(table: pd.DataFrame) -> None:
    """Refuse a table whose stamps repeat, since a column of it must name the series."""
    stamps = with_dates_as_index(table).index
    if len(stamps) > 1.5 * stamps.nunique():
        raise DataError(
            "the table has several rows for each stamp, but no column unique_id to "
            "name their series. Rename that column, or use read_panel(table, by=...)."
        )


def _size(data: Any) -> int:
    if isinstance(data, Curves):
        return data.values.size
    with contextlib.suppress(ValueError):  # rows of different lengths
        return int(np.size(data))
    return 0


def are_shared(covariates: PanelCovariates | None) -> bool:
    """Whether all series take the same covariates, and not each its own."""
    if not isinstance(covariates, Mapping):
        return covariates is not None
    return not all(x is None or isinstance(x, Mapping) for x in covariates.values())


def by_series(
    covariates: PanelCovariates | None, names: Iterable[Hashable]
) -> dict[Hashable, Any]:
    """The covariates of each series that has an entry. Shared ones serve all."""
    names = list(names)
    if not covariates or are_shared(covariates):
        return dict.fromkeys(names, named(covariates) or None)
    if covariates.keys().isdisjoint(names):
        raise DataError(
            "covariates must map their names to data that all series share, as in "
            "{'temperature': series}, or each series' name to its own, as in "
            f"{{{names[0]!r}: {{'temperature': series}}}}."
        )
    own: dict[Hashable, Any] = dict(covariates.items())
    return {name: own[name] for name in names if name in own}
