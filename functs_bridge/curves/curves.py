"""A series of curves: one row for each step in time, one column for each point."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..errors import DataError
from ..timing.clock import Clock
from ..timing.runs import Runs
from ..utils.arrays import Floats, Ints, as_floats, frozen
from ..utils.choices import EngineName
from ..utils.limits import MAX_POINTS, check_size
from ..utils.typing import ArrayLike1D, LabelsLike, RObject, TableLike
from . import labels
from .holidays import Holidays

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from ..basis import Basis


class Curves:
    """Consecutive curves on a common grid. They cannot be changed once made.

    Parameters
    ----------
    values : array of shape (n_curves, n_points), or table
        One curve in each row, oldest first. NaN is a missing reading. A table of
        pandas, polars, Arrow or xarray means what it would mean in a file: its dates
        label the curves, its headers name the points, and it may be wide or long.
    grid : array of shape (n_points,), optional
        The points at which each curve is read, increasing. By default a table's
        headers, or else even points on [0, 1].
    index : sequence of length n_curves, optional
        The curves' labels. By default a table's own, or else the row numbers.
    in_progress : bool, default False
        Whether the last curve is unfinished. It is then the first to be forecast.

    Raises
    ------
    DataError
        If a reading is not a finite number, a label stands twice, or the grid or the
        index does not fit the readings.

    Notes
    -----
    A slice keeps some of the curves. Numbers count rows, so ``curves[-30:]`` is the
    last 30. Text goes by the labels and includes both ends, as in
    ``curves["1950":"1983"]``.

    A table's dates may stand in its index or in a column, as dates or as text, and in
    any order. Its columns are sorted by the points that their headers name, so h2 comes
    before h10. An xarray has its curves along the dimension that holds dates. Where a
    file would need an option, give the table to `read_curves`.

    A frame of numbers alone, with its labels in the index, differs from a file in two
    ways. It keeps empty curves at its ends. And if its headers are plain names, its
    columns are evenly spaced points.

    Examples
    --------
    >>> Curves([[1, 2, 3], [2, 3, 5]], grid=[0, 6, 12], index=[2023, 2024])
    <Curves: 2 curves (2023 to 2024) on 3 points (0 to 12)>
    """

    _values: Floats
    _grid: Floats
    _index: pd.Index
    _in_progress: bool
    _clock: Clock | None = None
    _notes: tuple[str, ...] = ()
    _rows_moved: bool = False
    _holidays: Holidays | None = None
    _blank_ends: tuple[int, str] = (0, "curve")
    _reading_name: str | None = None
    _point_name: str | None = None
    _runs: Runs | None = None  # of a covariate, if its values are the latest of those

    def __init__(
        self,
        values: CurvesLike,
        grid: ArrayLike1D | None = None,
        index: LabelsLike | None = None,
        in_progress: bool = False,
    ) -> None:
        if not isinstance(values, Curves):
            values = _from_data(values, grid, index, None)
        elif grid is not None or index is not None:
            in_progress = in_progress or values.in_progress
            grid = values.grid if grid is None else grid
            index = values.index if index is None else index
            values = _from_data(values.values, grid, index, None)
        vars(self).update(vars(values))
        self._in_progress = bool(in_progress) or values.in_progress

    @property
    def values(self) -> Floats:
        """The readings.

        Returns
        -------
        ndarray of shape (n_curves, n_points)
            Read-only, with NaN where a reading is missing.
        """
        return self._values

    @property
    def grid(self) -> Floats:
        """The points at which each curve is read.

        Returns
        -------
        ndarray of shape (n_points,)
            Increasing. Days and weeks that were cut from stamps count hours.
        """
        return self._grid

    @property
    def index(self) -> pd.Index:
        """The curves' labels.

        Returns
        -------
        pandas.Index
            One label for each curve, oldest first.
        """
        return self._index

    @property
    def in_progress(self) -> bool:
        """Whether the last curve is unfinished.

        Returns
        -------
        bool
            If true, a fit leaves that curve out and forecasts the rest of it.
        """
        return self._in_progress

    @classmethod
    def from_series(
        cls,
        series: TableLike,
        period: str = "D",
        stamps: Literal["auto", "start", "end"] = "auto",
    ) -> Curves:
        """Cut a timestamped record into days, weeks or years.

        Parameters
        ----------
        series : pandas.Series
            Readings indexed by time, in any order.
        period : {"D", "W", "Y"}, default "D"
            What one curve covers: a day, a week from Monday, or a year.
        stamps : {"auto", "start", "end"}, default "auto"
            Whether a stamp marks the start or the end of its interval.

        Returns
        -------
        Curves
            One curve for each period. The last is in progress if the record stops
            inside it.

        Raises
        ------
        DataError
            If the index is not in time, or several series share their stamps.

        Examples
        --------
        >>> hours = pd.date_range("2024-01-01", periods=48, freq="60min")
        >>> Curves.from_series(pd.Series(np.arange(48.0), hours))
        <Curves: 2 curves (2024-01-01 to 2024-01-02) on 24 points (0 to 23)>
        """
        from ..readers.memory import read_series

        return read_series(series, period, stamps)

    @classmethod
    def from_long(
        cls, frame: TableLike, curve: Hashable, point: Hashable, value: Hashable
    ) -> Curves:
        """Make curves from a table with one reading in each row.

        Parameters
        ----------
        frame : DataFrame or other table
            The readings, in any order.
        curve : column name
            The column that says which curve a reading belongs to.
        point : column name
            The column of points, such as ages. They may differ from curve to curve.
        value : column name
            The column of readings.

        Returns
        -------
        Curves
            One curve for each label, on all the points that occur.

        Raises
        ------
        DataError
            If a column is absent, or a reading has no label or no point.

        Examples
        --------
        >>> table = {"year": [2023, 2023, 2024], "age": [0, 1, 0], "rate": [5, 2, 4]}
        >>> Curves.from_long(table, "year", "age", "rate")
        <Curves: 2 curves (2023 to 2024) on 2 points (0 to 1)>
        """
        from ..readers.memory import read_long

        return read_long(frame, curve, point, value)

    @classmethod
    def from_r(cls, obj: RObject) -> Curves:
        """Make curves from an R object.

        Parameters
        ----------
        obj : R object, through rpy2 or reticulate
            An `fd`, `fts` or `fds` object, or a matrix with one curve in each column.

        Returns
        -------
        Curves
            With the object's own points and names, where it has them.

        Raises
        ------
        DataError
            If the object is of another kind.

        Notes
        -----
        An `fd` is read at 101 even points, or more for a large basis. An `fdSmooth` is
        read at its `argvals`. A matrix has its row names as its grid if they are
        numbers, and otherwise even points on [0, 1].
        """
        from ..r.curves import curves_from_r

        return curves_from_r(obj)

    def to_r(self) -> RObject:
        """Give these curves to R.

        Returns
        -------
        R object
            A rainbow `fts`, with the labels as its column names.
        """
        from ..r.curves import curves_to_r

        return curves_to_r(self)

    def smooth(
        self,
        basis: Basis | None = None,
        grid: ArrayLike1D | None = None,
        *,
        engine: EngineName = "r",
    ) -> Curves:
        """Fit each curve on a basis, which also fills the gaps within it.

        Parameters
        ----------
        basis : BSpline or Fourier, optional
            By default, B-splines that suit the grid.
        grid : array of shape (n_points,), optional
            Other points within the domain at which to read the smooth curves.
        engine : {"r", "numpy"}, default "r"
            Whether `fda::smooth.basis` or NumPy does the fit.

        Returns
        -------
        Curves
            The smooth curves. A curve with no reading stays empty.

        Raises
        ------
        DataError
            If the basis is too large for the grid, or `grid` leaves the domain.
        """
        from ..preprocessing.decomposition import smooth_curves

        return smooth_curves(self, basis, grid, engine)

    def to_frame(self) -> pd.DataFrame:
        """Copy the readings into a table.

        Returns
        -------
        pandas.DataFrame
            A row for each curve and a column for each point.
        """
        return pd.DataFrame(self._values.copy(), index=self._index, columns=self._grid)

    def plot(self, ax: Axes | None = None) -> Figure:
        """Draw every curve, coloured from oldest to newest, and their mean.

        Parameters
        ----------
        ax : matplotlib Axes, optional
            Where to draw. By default, in a new figure.

        Returns
        -------
        matplotlib Figure
            The figure that was drawn in.
        """
        from ..plotting.curves import plot_curves

        return plot_curves(self, ax)

    def __len__(self) -> int:
        return len(self._values)

    def __getitem__(self, rows: slice) -> Curves:
        if not isinstance(rows, slice):
            raise TypeError(
                "Curves take a slice such as curves[10:20]. For one curve's readings "
                "use curves.values[10]."
            )
        kept = labels.sliced_rows(self._index, rows)
        rows = slice(kept.start, kept.stop, kept.step)
        return replaced(
            self,
            values=self._values[rows],
            index=self._index[rows],
            in_progress=self._in_progress and kept[-1] == len(self) - 1,
            clock=self._clock if kept.step == 1 else None,
        )

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        return self._values.astype(dtype or float, copy=bool(copy))

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        frozen(self._values)
        frozen(self._grid)

    def _repr_html_(self) -> str:
        from ..reporting.notebook import curves_html

        return curves_html(self)

    def __repr__(self) -> str:
        first, last = labels.show(self._index[0]), labels.show(self._index[-1])
        return (
            f"<Curves: {len(self)} curves ({first} to {last}) on {len(self._grid)} "
            f"points ({self._grid[0]:g} to {self._grid[-1]:g})"
            f"{', the last in progress' if self._in_progress else ''}>"
        )


# The type of every public argument that takes curves.
CurvesLike: TypeAlias = Curves | TableLike | ArrayLike | Sequence[ArrayLike1D]


def as_curves(data: Any, after: pd.Index | None = None) -> Curves:
    """`data` as `Curves`. `after` are the labels of a history that it continues."""
    return data if isinstance(data, Curves) else _from_data(data, None, None, after)


def _from_data(data: Any, grid: Any, index: Any, after: pd.Index | None) -> Curves:
    """Only a table, or labels that may be dates in text, need the readers."""
    from ..r.curves import read_named_matrix

    if grid is None and index is None:
        if (named := read_named_matrix(data, after is not None)) is not None:
            return named
    if _is_array(data) and (np.ndim(index) == 0 or labels.is_ordered(pd.Index(index))):
        return assemble(data, grid, index)
    from ..readers.memory import read_memory

    return read_memory(data, grid, index, after)


def _is_array(data: Any) -> bool:
    """Whether `data` is plain rows of numbers, with no names for its columns."""
    if isinstance(data, (list, tuple)):
        return not any(isinstance(row, (Mapping, pd.Series)) for row in data[:1])
    return isinstance(data, np.ndarray) and data.dtype.names is None


def assemble(values: Any, grid: Any, index: Any, in_progress: bool = False) -> Curves:
    """Curves from their parts, which are checked but neither parsed nor reordered."""
    table = _as_table(values)
    curves = object.__new__(Curves)
    curves._values = frozen(table)
    curves._grid = frozen(as_grid(grid, table.shape[1]))
    curves._index = labels.as_index(index, len(table))
    curves._in_progress = in_progress
    return curves


def _as_table(data: Any) -> Floats:
    if isinstance(data, (str, bytes)) or hasattr(data, "__fspath__"):
        raise DataError("expected curves, got a path or text. Use read_curves(path).")
    values = as_floats(data, "the readings")
    if values.ndim != 2 or not len(values) or values.shape[1] < 2:
        raise DataError(
            "curves need a table with one curve in each row and at least 2 points, got "
            f"shape {values.shape}. Cut one long record with Curves.from_series, and "
            "give a single curve as [curve]."
        )
    check_size(*values.shape)
    return values


def as_grid(grid: Any, points: int | None = None) -> Floats:
    """`grid` as increasing floats, `points` of them where that is given."""
    if grid is None and points is not None:
        return np.linspace(0.0, 1.0, points)
    values = as_floats(grid, "the grid's points")
    if values.ndim != 1 or not 1 <= len(values) <= MAX_POINTS:
        raise DataError(
            f"a grid is a flat list of 1 to {MAX_POINTS:,} points, got shape "
            f"{values.shape}."
        )
    if points is not None and len(values) != points:
        raise DataError(
            f"the grid has {len(values)} points, but each curve has {points} readings. "
            "One curve is one row: transpose the values if curves are in columns."
        )
    if np.isnan(values).any() or not (np.diff(values) > 0).all():
        raise DataError(
            "the grid's points must be distinct numbers in increasing order, got "
            f"{labels.show_some(values.tolist(), 8)}. Sort the columns by their point."
        )
    return values


def replaced(curves: Curves, **fields: Any) -> Curves:
    """A copy of `curves` with some fields replaced, unchecked."""
    copy = object.__new__(Curves)
    changes = {f"_{name}": value for name, value in fields.items()}
    copy.__setstate__(vars(curves) | changes)
    return copy


def completed(curves: Curves) -> Curves:
    """`curves` without one that is in progress."""
    return curves[:-1] if curves.in_progress else curves


def widened(curves: Curves, grid: Floats) -> Curves:
    """A short timestamped record, which may lack some times, on all of `grid`.

    Times with no reading need not be on `grid`, since a file of one day cannot show
    that they are never read. A record with a reading off `grid` is returned as it is.
    """
    if curves._clock is None:
        return curves
    places = np.searchsorted(grid, curves.grid - 1e-9).clip(max=len(grid) - 1)
    shared = np.abs(grid[places] - curves.grid) <= 1e-9
    is_whole = shared.all() and len(curves.grid) == len(grid)
    if is_whole or not shared.any() or not np.isnan(curves.values[:, ~shared]).all():
        return curves
    values = np.full((len(curves), len(grid)), np.nan)
    values[:, places[shared]] = curves.values[:, shared]
    unfinished = curves.in_progress or bool(places[shared][-1] < len(grid) - 1)
    return replaced(curves, values=values, grid=grid, in_progress=unfinished)


def unit_of(curves: Curves) -> str:
    """The grid's unit, such as "hours". It is empty unless the curves had stamps."""
    clock = curves._clock
    return "" if clock is None else clock.unit


def starts_of(curves: Curves) -> tuple[Ints, Ints]:
    """`Clock.starts` for curves that have a clock."""
    clock, days = curves._clock, labels.day_numbers(curves.index)
    assert clock is not None and days is not None
    return clock.starts(days, curves.grid)
