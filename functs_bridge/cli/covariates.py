"""A command's covariates: columns of FILE, or of the files of --covariates-from."""

import re
from collections.abc import Callable, Iterable
from functools import cached_property

import click
import numpy as np

from ..covariates.covariate import Covariate, rows_at
from ..covariates.exogenous import Exogenous
from ..covariates.matching import matched
from ..curves import Curves, replaced
from ..curves.labels import show_some
from ..errors import DataError, Error, collected_warnings
from ..readers.layouts.timestamped import Record
from ..readers.options import Options
from ..readers.reading import Source
from ..utils.text import quoted
from .options import Flags


def read_covariates(
    flags: Flags, source: Source, curves: Curves
) -> dict[str, Covariate]:
    """The covariates of `curves` that --covariate names."""
    columns = CovariateColumns(flags, source, flags["covariates_timezone"])
    return columns.named(curves, source.column)


def asked_for(flags: Flags) -> list[tuple[str, int]]:
    """The column and the lag of each --covariate."""
    found = [
        (text, re.fullmatch(r"(.+):(-?\d{1,9})", text)) for text in flags["covariates"]
    ]
    return [(x[1], int(x[2])) if x else (text, 1) for text, x in found]


def column_of(saved: Exogenous) -> str:
    """The column that a saved covariate came from."""
    return re.sub(f":{saved.lag}$", "", saved.name)


class CovariateColumns:
    """Finds a covariate's column: in a file of --covariates-from, or else in FILE.

    `zone` is that of --covariates-timezone. Each method takes a function that reads a
    column of FILE, so that it serves one series of a panel too.
    """

    def __init__(self, flags: Flags, source: Source, zone: str | None) -> None:
        self._flags, self._source, self._zone = flags, source, zone
        self._read: dict[str, Record | Curves] = {}

    def named(
        self, curves: Curves, in_file: Callable[[str], Curves]
    ) -> dict[str, Covariate]:
        """The covariates that --covariate names, for a new fit."""
        flags, covariates = self._flags, {}
        for flag in ("nonlinear", "covariates_from", "covariates_timezone"):
            if flags[flag] and not flags["covariates"]:
                raise click.UsageError(
                    f"--{flag.replace('_', '-')} needs a --covariate."
                )
        for column, lag in asked_for(flags):
            name = f"{column}:{lag}" if column in covariates else column
            data = self._column(column, curves, in_file)
            if lag == 0 and _repeats_curves(name, data, curves):
                raise DataError(
                    f"{column} is what is forecast, so it is not known at lag 0. "
                    "Name another column, or leave out this --covariate."
                )
            covariates[name] = Covariate(data, lag, nonlinear=flags["nonlinear"])
        return covariates

    def of_fit(
        self,
        saved: Iterable[Exogenous],
        curves: Curves,
        in_file: Callable[[str], Curves],
    ) -> dict[str, Record | Curves]:
        """The new readings of a saved fit's covariates."""
        return {x.name: self._column(column_of(x), curves, in_file) for x in saved}

    def of_absent_fit(self, saved: Iterable[Exogenous]) -> dict[str, Record | Curves]:
        """As `of_fit`, for a series that FILE lacks: those in files of their own."""
        found = {x.name: self._from_other_files(column_of(x)) for x in saved}
        return {name: data for name, data in found.items() if data is not None}

    def _column(
        self, name: str, curves: Curves, in_file: Callable[[str], Curves]
    ) -> Record | Curves:
        if (found := self._from_other_files(name)) is not None:
            return found
        if not self._source.has_columns(name):
            self._refuse_absent(name)
        return _padded(in_file(name), curves)

    def _refuse_absent(self, name: str) -> None:
        found = [
            x
            for source in (self._source, *self._others)
            for x in source.columns()["name"]
        ]
        way_out = (
            "Check its name"
            if self._others
            else "If it has a file of its own, add --covariates-from FILE"
        )
        raise AbsentColumnError(
            f"there is no column {quoted(name)} for the covariate. The columns are "
            f"{show_some(list(map(quoted, found)), 20)}. {way_out}."
        )

    @cached_property
    def _others(self) -> list[Source]:
        return [
            Source(path, self._options()) for path in self._flags["covariates_from"]
        ]

    def _from_other_files(self, name: str) -> Record | Curves | None:
        paths = [other.path for other in self._others if other.has_columns(name)]
        if paths and name not in self._read:
            try:
                self._read[name] = Source(paths, self._options(name)).record()
            except DataError as error:
                raise AbsentColumnError(
                    f"--covariates-from, column {quoted(name)}: {error}"
                ) from None
        return self._read.get(name)

    def _options(self, value: str | None = None) -> Options:
        own = self._source.options
        zone = self._zone or own.timezone
        return Options(value, timezone=zone, na=own.na, dayfirst=own.dayfirst)


class AbsentColumnError(Error):
    """A covariate cannot be read at all, which is no fault of one series of a panel."""


def _repeats_curves(name: str, data: Record | Curves, curves: Curves) -> bool:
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


def _padded(data: Curves, curves: Curves) -> Curves:
    """A covariate's `data`, with an empty curve for each of `curves` that it lacks.

    The reader drops the empty curves at either end of a column.
    """
    frame = data.to_frame().reindex(data.index.union(curves.index, sort=None))
    unfinished = data.in_progress and frame.index[-1] == data.index[-1]
    return replaced(Curves(frame, in_progress=unfinished), clock=data._clock)
