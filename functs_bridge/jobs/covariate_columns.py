"""A job's covariates: columns of its own files, or of others."""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import TypeAlias

import numpy as np

from ..covariates.covariate import Covariate, rows_at
from ..covariates.exogenous import Exogenous
from ..covariates.matching import matched
from ..curves import Curves, replaced
from ..curves.labels import show_some
from ..errors import DataError, Error, collected_warnings, option
from ..model.series_choice import SeriesChoice
from ..readers.options import Options
from ..readers.reading import Source
from ..timing.records import Record
from ..timing.runs import Runs
from ..utils.text import quoted

# Reads a column of the job's own files, for its one series or for one of its panel.
InFile: TypeAlias = Callable[[str], Curves]


def column_of(saved: Exogenous) -> str:
    """The column that a saved covariate came from."""
    return re.sub(f":{saved.lag}$", "", saved.name)


class CovariateColumns:
    """Finds a covariate's column: in the files at `paths`, or else in the `source`.

    The `choice` has the columns and the zone of the stamps at `paths`. A column that
    cannot be read is no fault of one series, so its `Error` is not a `DataError`.
    """

    def __init__(
        self, source: Source, paths: Sequence[str], choice: SeriesChoice
    ) -> None:
        self._source, self._choice = source, choice
        self._others = [Source(path, self._options()) for path in paths]
        self._read: dict[str, Record | Runs | Curves] = {}

    def for_new_fit(
        self,
        lags: Iterable[tuple[str, int]],
        nonlinear: bool,
        curves: Curves,
        in_file: InFile,
    ) -> dict[str, Covariate]:
        """A covariate for each column and its lag."""
        covariates = {}
        for column, lag in lags:
            name = f"{column}:{lag}" if column in covariates else column
            data = self._column(column, curves, in_file)
            if lag == 0 and _repeats_curves(name, data, curves):
                raise DataError(
                    f"{column} is what is forecast, so it is not known at lag 0. "
                    f"Name another column, or leave out this {option('covariate')}."
                )
            covariates[name] = Covariate(data, lag, nonlinear=nonlinear)
        return covariates

    def for_update(
        self, saved: Iterable[Exogenous], curves: Curves, in_file: InFile
    ) -> dict[str, Record | Runs | Curves]:
        """The new readings of a saved fit's covariates."""
        return {x.name: self._column(column_of(x), curves, in_file) for x in saved}

    def for_absent(
        self, saved: Iterable[Exogenous]
    ) -> dict[str, Record | Runs | Curves]:
        """As `for_update`, for a series that the source lacks: those in other files."""
        found = {x.name: self._from_other_files(column_of(x)) for x in saved}
        return {name: data for name, data in found.items() if data is not None}

    def is_in_other_file(self, name: str) -> bool:
        """Whether the column stands apart from the readings, and serves all series."""
        return any(other.has_columns(name) for other in self._others)

    def _column(
        self, name: str, curves: Curves, in_file: InFile
    ) -> Record | Runs | Curves:
        if (found := self._from_other_files(name)) is not None:
            return found
        if not self._source.has_columns(name):
            self._refuse_absent(name)
        return _pad(in_file(name), curves)

    def _refuse_absent(self, name: str) -> None:
        sources = [self._source, *self._others]
        found = [quoted(x) for source in sources for x in source.columns()["name"]]
        way_out = (
            f"If it has a file of its own, add {option('covariates_from', 'FILE')}"
        )
        raise Error(
            f"there is no column {quoted(name)} for the covariate. The columns are "
            f"{show_some(found, 20)}. {'Check its name' if self._others else way_out}."
        )

    def _from_other_files(self, name: str) -> Record | Runs | Curves | None:
        paths = [other.path for other in self._others if other.has_columns(name)]
        if paths and name not in self._read:
            try:
                source = Source(paths, self._options(name))
                issued = self._choice.covariates_issued
                self._read[name] = source.runs(issued) if issued else source.record()
            except DataError as error:
                subject = f"{option('covariates_from')}, column {quoted(name)}"
                raise Error(f"{subject}: {error}") from None
        return self._read.get(name)

    def _options(self, value: str | None = None) -> Options:
        own = self._source.options
        zone = self._choice.covariates_timezone or own.timezone
        time = self._choice.covariates_time
        return Options(value, time, timezone=zone, na=own.na, dayfirst=own.dayfirst)


def _repeats_curves(name: str, data: Record | Runs | Curves, curves: Curves) -> bool:
    """Whether `data` equals `curves` at every time for which both have a reading."""
    with collected_warnings():  # the fit matches them again, and warns then
        covariate = matched(name, data, 0, curves)
    if not isinstance(covariate, Curves) or len(covariate.grid) != len(curves.grid):
        return False
    beside = rows_at(covariate.index, covariate.values, curves.index)
    both = ~np.isnan(beside + curves.values)
    ours, theirs = curves.values[both], beside[both]
    # Equal constants show nothing, and means of finer readings differ by rounding.
    varies = bool(both.any() and np.ptp(ours))
    return varies and np.allclose(theirs, ours, rtol=1e-12, atol=0)


def _pad(data: Curves, curves: Curves) -> Curves:
    """A covariate's `data`, with an empty curve for each of `curves` that it lacks.

    The reader drops the empty curves at either end of a column.
    """
    frame = data.to_frame().reindex(data.index.union(curves.index, sort=None))
    unfinished = data.in_progress and frame.index[-1] == data.index[-1]
    return replaced(Curves(frame, in_progress=unfinished), clock=data._clock)
