"""The series in a job's files, read for a new model or as a saved one's were."""

import datetime
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cache, partial
from typing import Any, NamedTuple, TypeVar

from ..curves import Curves, replaced
from ..errors import DataError, Error, option
from ..model import Model
from ..model.fit import Fit
from ..model.series_choice import SeriesChoice, key
from ..panels.fits import PanelFit
from ..panels.inputs import Panel, as_panel, series_column, series_in
from ..readers.options import Options
from ..readers.reading import Source
from ..timing.clock import Clock
from .covariate_columns import CovariateColumns, InFile, column_of

Fitted = TypeVar("Fitted", Fit, PanelFit)


def open_source(paths: Sequence[str], given: Mapping[str, Any]) -> Source:
    """The files, with those of the `given` options that are for reading."""
    options = {x.name: given[x.name] for x in fields(Options) if x.name in given}
    options["where"] = _values_by_column(given["where"])
    return Source(paths, Options(**options))


def has_setting(saved: Fit | PanelFit, name: str, value: Any, model: Model) -> bool:
    """Whether `saved` was fitted with this `value` of a flag, which gave `model`."""
    if name == "together":
        return bool(value == (isinstance(saved, PanelFit) and saved._fleet.together))
    if name in ("covariates", "nonlinear"):
        fits = saved.values() if isinstance(saved, PanelFit) else [saved]
        held = [x for fit in fits for x in fit._estimate.covariates]
        if name == "nonlinear":
            return all(x.as_given.nonlinear == value for x in held)
        return {(column_of(x), x.lag) for x in held} == set(value)
    field = "predictor" if name in ("order", "n_components") else name
    return bool(getattr(saved.model, field) == getattr(model, field))


class Readings(NamedTuple):
    """The arguments of a fit or an update, and how they were read."""

    data: Any  # curves, or a panel of them
    covariates: Any
    choice: SeriesChoice

    def note_in(self, fitted: Fitted) -> Fitted:
        """`fitted`, which will have its next files read in the same way."""
        if isinstance(fitted, Fit):
            return replace(fitted, _series=self.choice)
        return replace(fitted, _fleet=replace(fitted._fleet, series=self.choice))


@dataclass(frozen=True)
class Feed:
    """A job's files, which can be read once, and what to take from them."""

    source: Source
    covariates: Sequence[tuple[str, int]] = ()  # each column, and its lag
    covariates_from: Sequence[str] = ()
    covariates_timezone: str | None = None
    covariates_issued: str | None = None
    covariates_time: str | None = None
    nonlinear: bool = False
    in_progress: bool = False
    by: str | None = None
    columns: str | None = None  # one name, several between commas, or "all"
    drop: Sequence[str] = ()  # series to pass over

    @property
    def is_panel(self) -> bool:
        """Whether the files are said to hold many series."""
        return self.by is not None or self.columns is not None

    def read(self, saved: Fit | PanelFit | None = None) -> Readings:
        """The data for a new model, or the new data of a `saved` one."""
        if isinstance(saved, PanelFit):
            return self._read_for_panel(saved)
        if saved is not None:
            return self._read_for_fit(saved)
        for name in ("covariates_issued", "covariates_time"):
            if getattr(self, name) and not self.covariates_from:
                raise DataError(f"{option(name)} needs {option('covariates_from')}.")
        for name in ("nonlinear", "covariates_from", "covariates_timezone"):
            if getattr(self, name) and not self.covariates:
                raise DataError(f"{option(name)} needs a {option('covariate')}.")
        source, choice = self.source, self._choice()
        columns = self._covariate_columns(source, choice)
        find = partial(columns.for_new_fit, self.covariates, self.nonlinear)
        if not self.is_panel:
            curves = self._read_curves(source)
            return Readings(curves, find(curves, source.column), choice)
        choice = self._with_layout(choice, source)
        taken = [column for column, _ in self.covariates]
        found = series_in(source, choice.by, choice.columns or None, taken)
        panel = as_panel({k: x for k, x in found.items() if k not in self.drop})
        covariates = _read_covariates(panel, source, choice, dict.fromkeys(panel, find))
        if self.covariates and all(map(columns.is_in_other_file, taken)):
            shared = next(filter(None, covariates.values()), None)
            return Readings(panel, shared, choice)
        return Readings(panel, covariates, choice)

    def _read_for_fit(self, saved: Fit) -> Readings:
        clock = saved.curves._clock
        choice = self._choice().completed_by(saved._series, clock)
        source = _narrow(self.source, choice, clock)
        curves = self._read_curves(source)
        columns = self._covariate_columns(source, choice)
        found = columns.for_update(saved._estimate.covariates, curves, source.column)
        return Readings(curves, found, choice)

    def _read_for_panel(self, saved: PanelFit) -> Readings:
        fleet = saved._fleet
        clocks = [fit.curves._clock for fit in saved.values()]
        clock = next(iter(clocks), None)
        has_one_zone = len({each and each.zone for each in clocks}) == 1
        choice = self._choice().completed_by(
            fleet.series, clock if has_one_zone else None
        )
        if clock and len({each and each.source_zone for each in clocks}) > 1:
            clock = clock.without_zone()
        if clock and not all(each and each.of_events for each in clocks):
            clock = replace(clock, of_events=False)
        source = _narrow(self.source, choice, clock)
        if self.is_panel:
            choice = self._with_layout(choice, source)
        else:
            choice = replace(choice, by=fleet.series.by, columns=fleet.series.columns)
        # The column of a series that the panel knows may be absent, as a late one's is.
        known = {*fleet.series.columns, *map(str, saved), *self.drop}
        wanted = [x for x in choice.columns if x not in known or source.has_columns(x)]
        held: dict[Hashable, Any] = {
            k: x._estimate.covariates for k, x in saved.items()
        }
        usual: Any = max(held.values(), key=len, default=())
        usual = usual or max(dict(fleet.held).values(), key=len, default=())
        taken = map(column_of, usual)
        found = series_in(source, choice.by, wanted or choice.columns or None, taken)
        # The file's names are text, and those of a panel from Python may be numbers.
        names = {str(name): name for name in [*fleet.waiting, *saved]}
        kept = {names.get(k, k): x for k, x in found.items() if k not in self.drop}
        panel = as_panel(kept)
        columns = self._covariate_columns(source, choice)
        finders = {k: partial(columns.for_update, held.get(k) or usual) for k in panel}
        own = _read_covariates(panel, source, choice, finders)
        absent = {name: columns.for_absent(held[name]) for name in held}
        return Readings(panel, absent | own, choice)

    def _read_curves(self, source: Source) -> Curves:
        curves = source.curves()
        return replaced(curves, in_progress=True) if self.in_progress else curves

    def _covariate_columns(
        self, source: Source, choice: SeriesChoice
    ) -> CovariateColumns:
        return CovariateColumns(source, self.covariates_from, choice)

    def _choice(self) -> SeriesChoice:
        """What a saved model remembers of the options for reading."""
        options = self.source.options
        where = options.where or {}
        return SeriesChoice(
            value=options.value,
            where=tuple((name, value) for name in where for value in where[name]),
            timezone=options.timezone,
            step=options.step_seconds,
            aggregate=options.aggregate,
            difference=options.difference,
            time=options.time,
            stamps=options.stamps,
            sheet=None if options.sheet is None else str(options.sheet),
            covariates_timezone=self.covariates_timezone,
            covariates_issued=self.covariates_issued,
            covariates_time=self.covariates_time,
        )

    def _with_layout(self, choice: SeriesChoice, source: Source) -> SeriesChoice:
        """`choice` with `by` and `columns`. A column's own name may hold commas."""
        text = self.columns
        if text is None:
            return replace(choice, by=self.by, columns=())
        if self.by is not None:
            raise DataError(
                f"{option('by')} is for a long file, and {option('columns')} for a "
                "wide one. Give only one."
            )
        if text.lower() == "all" and not source.has_columns(text):
            return replace(choice, columns=())
        if text in list(source.columns()["name"]):
            return replace(choice, columns=(text,))
        return replace(choice, columns=tuple(map(str.strip, text.split(","))))


def _narrow(source: Source, series: SeriesChoice, clock: Clock | None) -> Source:
    """The files of `source`, which must be unread, set to be read as a saved model's.

    `clock` is that of the saved curves. A remembered `where` or `time` is dropped if
    the file lacks its column, as the file of a single station may.
    """
    given = source.options
    options = replace(
        given,
        value=series.value,
        timezone=series.timezone,
        step=series.step and datetime.timedelta(seconds=series.step),
        aggregate=series.aggregate,
        difference=series.difference,
        stamps=series.stamps,
        sheet=series.sheet,
        is_sheet_saved=given.sheet is None,
        saved_clock=clock,
    )
    source = Source(source.path, options)
    usable = {key(name) for name in (*source.columns()["name"], *(given.where or ()))}
    where = _values_by_column(pair for pair in series.where if key(pair[0]) in usable)
    has_time = series.time and given.curve is None and source.has_columns(series.time)
    time = series.time if has_time else given.time
    # A new source would read the file again, which standard input does not allow.
    source.options = replace(options, where=where, time=time)
    return source


def _values_by_column(pairs: Iterable[tuple[str, str]]) -> dict[str, list[str]]:
    """The values that `where` gives for each column, however its name is spelt."""
    names: dict[str, str] = {}
    where: dict[str, list[str]] = {}
    for name, value in pairs:
        first_spelling = names.setdefault(key(name), name)
        where.setdefault(first_spelling, []).append(value)
    return where


def _read_covariates(
    panel: Panel,
    source: Source,
    choice: SeriesChoice,
    finders: Mapping[Hashable, Callable[[Curves, InFile], Any]],
) -> dict[Hashable, Any]:
    """Each series' covariates. One that lacks its own gets that error in `panel`."""
    by = series_column(source, choice.by, choice.columns or None)

    @cache
    def read_all(column: str) -> Any:
        try:
            return (
                source.column(column) if by is None else source.panel_column(by, column)
            )
        except DataError as error:
            # The fault is the column's and not one series', so it stops the whole job.
            raise Error(str(error)) from None

    def read_own(name: Hashable, column: str) -> Curves:
        found = read_all(column) if by is None else read_all(column).get(str(name))
        if not isinstance(found, Curves):
            raise DataError(f"covariate {column!r}: {found or 'it is empty.'}")
        return found

    covariates: dict[Hashable, Any] = dict.fromkeys(panel)
    for name, curves in panel.items():
        try:
            if isinstance(curves, Curves):
                covariates[name] = finders[name](curves, partial(read_own, name))
        except DataError as error:
            panel[name] = error
    return covariates
