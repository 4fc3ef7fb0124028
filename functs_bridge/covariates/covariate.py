"""Covariates as users give them: `Covariate`, its labels, and leaving parts out."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from ..basis import Basis, check_basis
from ..curves import (
    Curves,
    CurvesLike,
    completed,
    labels,
    next_labels,
    replaced,
)
from ..curves.text_labels import read_labels, with_dates_as_index
from ..errors import DataError, warn
from ..preprocessing.outliers.covariates import Table
from ..timing.days import seconds_as_dates
from ..timing.records import Record
from ..timing.runs import Runs
from ..utils import arguments
from ..utils.arrays import Floats, Ints, as_floats
from ..utils.frames import as_pandas
from ..utils.typing import ArrayLike1D
from .matching import is_record, matched
from .run_tables import with_named_stamps

CovariateData: TypeAlias = CurvesLike | ArrayLike1D | Record | Runs

# Unlabelled data with this many rows for each curve gets a warning. A judgement: so
# many future values are less likely than readings that were not cut into curves.
_SUSPICIOUS_LENGTH = 4


@dataclass(frozen=True, eq=False)
class Covariate:
    """Outside information that helps to forecast the curves, such as the weather.

    Parameters
    ----------
    data : Series, DataFrame, Curves or array
        One number, one row of numbers or one curve for each curve to forecast. Rows
        are matched to the curves by index, or by position for an array. Rows past the
        last curve are future values. Or a timestamped Series at any step and in any
        zone, which is matched to the curves by real time and counts as `Curves`.
    lag : int, default 1
        With 1, a curve is forecast from the covariate one step earlier. Use 0 for what
        is known in advance.
    n_components : int, optional
        For curves, how many principal components to use. The default is enough to
        explain 90% of the variance, or 99.9% for `Ridge` and `Auto`.
    basis : BSpline or Fourier, optional
        For curves, the basis to smooth them on. The default is the model's, if the
        grid has enough points for that.
    nonlinear : bool, default False
        Whether the effect may bend, through the hinge terms max(x - q, 0), with q at
        the covariate's 20, 40, 60, 80 and 95% quantiles. For curves, each term is a
        curve too, and gets components of its own.
    issued : column name, optional
        For a table of forecasts in runs, the time at which each value was issued. A
        fit, a forecast and a backtest then use only the latest run from before each
        origin. The table needs one column of values, and counts as `Curves`.
    valid : column name, optional
        The time that each value is for, if the table has several columns of stamps.

    Raises
    ------
    DataError
        If an argument is out of range, or is for curves and `data` is a table.

    Notes
    -----
    Components and quantiles are learnt only from the rows that match a curve. If a
    covariate starts later than the curves, the earlier curves still serve the seasonal
    means and the curves' own components.

    A timestamped Series may change its step along the way. Its stamps are taken to mark
    the same end of their intervals as the curves' do, and its last reading stands for
    one step. At lag 1 or more, no curve draws on a reading from after its own end.

    Finer readings than the curves' are averaged, and coarser ones are interpolated. A
    Series with one value a day is matched by its dates. If only one side has a time
    zone, both are taken to be in it, with a warning.

    A covariate must cover at least 10 curves, and needs a row for each curve after its
    start. A row of NaN will do, and is forecast from the covariate's own past. So is
    the future of a lagged covariate. One that is constant, or a linear combination of
    others, is an error.

    As in the paper, seasonal means are taken out of the curves and not the covariates.
    That misleads `VAR` if a covariate has a weekly pattern of its own, as traffic does.
    Use `Ridge` then, or ``season=None``.

    With runs, a forecast's time of issue is the start of the first curve ahead, or the
    end of its readings so far. A fit keeps all runs, so one that came too late for
    today serves tomorrow. To use a run whenever it was issued, give it to
    `Fit.forecast` as a plain Series.

    `Curves` that were cut in another zone are cut anew in that of the curves. A fit
    from release 1.1 or earlier goes on matching them by date, and warns.

    References
    ----------
    .. [1] Aue, A., Dubart Norinho, D. and Hörmann, S. (2015). On the prediction of
       stationary functional time series. JASA 110, 378-392. Algorithm 2.

    Examples
    --------
    >>> import functs_bridge as fb
    >>> demand = fb.datasets.adelaide_demand()[:200]
    >>> heat = fb.Covariate(fb.datasets.adelaide_temperature()[:201], lag=0)
    >>> fit = fb.Model(engine="numpy").fit(demand, covariates={"temperature": heat})
    >>> fit.forecast().mean.shape
    (1, 48)
    """

    data: Any
    lag: int = 1
    n_components: int | None = None
    basis: Basis | None = None
    nonlinear: bool = False

    def __init__(
        self,
        data: CovariateData,
        lag: int = 1,
        *,
        n_components: int | None = None,
        basis: Basis | None = None,
        nonlinear: bool = False,
        issued: Hashable | None = None,
        valid: Hashable | None = None,
    ) -> None:
        if issued is not None or valid is not None:
            data = with_named_stamps(data, issued, valid)
        kept = data.copy() if hasattr(data, "copy") else data
        self.__dict__.update(data=kept, lag=lag, n_components=n_components)
        self.__dict__.update(basis=basis, nonlinear=bool(nonlinear))
        arguments.set_whole(self, "lag", 0)
        arguments.set_whole(self, "n_components", 1, optional=True)
        check_basis(basis)
        if (n_components or basis) and not (
            isinstance(data, Curves) or is_record(data)
        ):
            raise DataError(
                "n_components and basis are for a functional covariate, and a "
                "DataFrame counts as a vector. Wrap it in Curves, or leave them out."
            )


Covariates: TypeAlias = Mapping[str, Covariate | CovariateData]


def named(covariates: Covariates | None) -> dict[str, Any]:
    """Check that `covariates` is a mapping, and return it as a dict with text keys."""
    if covariates is None:
        return {}
    if not isinstance(covariates, Mapping):
        raise DataError(
            "covariates must map names to data, as in {'temperature': series}, got "
            f"{type(covariates).__name__}."
        )
    return {str(name): data for name, data in covariates.items()}


def labelled(
    covariates: Covariates | None, curves: Curves, n_read: int | None = None
) -> dict[str, Covariate]:
    """Make each covariate a `Covariate` whose data is a DataFrame or `Curves`.

    Data with no labels takes those of the curves, row by row. `n_read` is as in
    `matched`.
    """
    result = {}
    for name, given in named(covariates).items():
        covariate = given if isinstance(given, Covariate) else Covariate(given)
        given = matched(name, covariate.data, covariate.lag, curves, n_read)
        data = as_table(name, given)
        if not has_labels(given):
            if curves._rows_moved:
                raise DataError(
                    f"covariate {name!r} has no labels, and the curves' rows were "
                    "reordered, so they cannot be matched by position. Give it the "
                    "curves' labels, or sort both from oldest to newest."
                )
            if len(data) < len(completed(curves)):
                raise DataError(
                    f"covariate {name!r} has {len(data)} rows and no labels, for "
                    f"{len(curves)} curves. Give one row for each, or an index."
                )
            if len(data) >= _SUSPICIOUS_LENGTH * len(curves):
                warn(
                    f"covariate {name!r} has {len(data)} rows for {len(curves)} "
                    "curves, and the rest count as future values. If it has several "
                    "rows for each curve, reshape it and wrap it in Curves.",
                    code="covariate_rows",
                )
            data = relabel(data, curves, 0)
        if not isinstance(data, Curves) and (covariate.n_components or covariate.basis):
            raise DataError(
                f"covariate {name!r} has one row for each curve, so it has no use for "
                "n_components or basis. Leave them out."
            )
        result[name] = replace(covariate, data=_from_first_curve(data, curves))
    return result


def _from_first_curve(data: Table, curves: Curves) -> Table:
    """`data` with a blank row for each curve that comes before its first label."""
    found = positions(data.index, curves.index) >= 0
    if found[0] or not found.any() or not labels.is_ordered(curves.index):
        return data
    index = data.index.union(curves.index[: int(np.argmax(found))])
    return with_rows(data, index, rows_at(data.index, values_of(data), index))


def values_of(data: Table) -> Floats:
    """The numbers of a labelled covariate, (rows, columns or points)."""
    return np.asarray(data, dtype=float)


def with_rows(data: Table, index: pd.Index, values: Floats) -> Table:
    """A covariate like `data`, with other rows."""
    if not isinstance(data, Curves):
        return pd.DataFrame(values, index, data.columns)
    unfinished = data.in_progress and index[-1] == data.index[-1]
    return replaced(data, index=index, values=values, in_progress=unfinished)


def rows_at(index: pd.Index, values: Floats, wanted: pd.Index) -> Floats:
    """The rows of `values` at the `wanted` labels, and NaN where `index` lacks one."""
    rows = positions(index, wanted)
    return np.where(rows[:, None] >= 0, values[rows], np.nan)


def has_labels(data: Any) -> bool:
    """Whether `data` brings labels of its own."""
    if isinstance(data, (Curves, pd.Series, pd.DataFrame)):
        return True
    table = _labelled_table(data)
    return isinstance(table, (pd.Series, pd.DataFrame)) and not labels.is_default(
        table.index
    )


def _labelled_table(data: Any) -> Any:
    if isinstance(data, Record):  # one that had no clock to be matched to
        return pd.Series(data.values, seconds_as_dates(data.wall))
    table = as_pandas(data)
    return with_dates_as_index(table) if isinstance(table, pd.DataFrame) else table


def as_table(name: str, data: Any, after: pd.Index | None = None) -> Table:
    """A covariate's data as `Curves`, or as a frame of floats, oldest first.

    `after` are the labels of the rows that `data` continues.
    """
    if isinstance(data, Curves):
        return data
    data, index = _labelled_table(data), None
    if isinstance(data, (pd.Series, pd.DataFrame)):
        data = data.set_axis(read_labels(data.index, after), axis=0)
        data = data.sort_index() if labels.is_ordered(data.index) else data
        index = data.index
    values = as_floats(data, f"the values of covariate {name!r}")
    if values.ndim not in (1, 2) or not values.size:
        raise DataError(
            f"covariate {name!r} must have one row for each curve, got shape "
            f"{values.shape}."
        )
    try:
        index = labels.as_index(index, len(values))
    except DataError as error:
        raise DataError(f"covariate {name!r}: {error}") from None
    columns = list(map(str, data.columns)) if isinstance(data, pd.DataFrame) else None
    return pd.DataFrame(values.reshape(len(values), -1), index=index, columns=columns)


def relabel(data: Table, curves: Curves, start: int) -> Table:
    """Label `data` like the curves from row `start` on, continuing past their end."""
    beyond = start + len(data) - len(curves)
    index = (
        curves.index.append(next_labels(curves, beyond)) if beyond > 0 else curves.index
    )
    index = index[start : start + len(data)]
    if isinstance(data, Curves):
        return replaced(data, index=index)
    return data.set_axis(index, axis=0)


def positions(index: pd.Index, wanted: pd.Index) -> Ints:
    """The row of each of `wanted` in `index`, or -1."""
    try:
        return np.asarray(index.get_indexer(wanted))
    except TypeError:  # labels of kinds that cannot be compared
        return np.full(len(wanted), -1)


class RedundantError(DataError):
    """A covariate is constant, missing or collinear on the training curves.

    Attributes
    ----------
    name : the covariate's name
    column : the column of a table or the component of curves; None for a hinge term
    cause : a word or two on what is wrong with it
    """

    def __init__(self, message: str, name: str, column: int | None, cause: str) -> None:
        super().__init__(message)
        self.name, self.column, self.cause = name, column, cause

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (str(self), self.name, self.column, self.cause)


class LeftOut(NamedTuple):
    """The part of a covariate that a fit did without, and why, in words."""

    part: str
    cause: str


def leave_out(
    covariates: dict[str, Covariate], error: RedundantError
) -> tuple[dict[str, Covariate], LeftOut]:
    """Remove the smallest part of a covariate that cures `error`, and name it."""
    name, column = error.name, error.column
    covariate, part = covariates[name], f"covariate {name!r}"
    data, rest = covariate.data, dict(covariates)
    if column is None:
        rest[name] = replace(covariate, nonlinear=False)
        part = f"the nonlinear part of {part}"
    elif isinstance(data, Curves) and column > 0:
        rest[name] = replace(covariate, n_components=column)
        part = f"all of {part} past component {column}"
    elif not isinstance(data, Curves) and data.shape[1] > 1:
        others = [j for j in range(data.shape[1]) if j != column]
        rest[name] = replace(covariate, data=data.iloc[:, others])
        part = f"column {data.columns[column]!r} of {part}"
    else:
        del rest[name]
    return rest, LeftOut(part, error.cause)
