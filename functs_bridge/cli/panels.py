"""The commands on a panel: reading its series, its daily job, and its exit status."""

from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import replace
from functools import cache, partial
from typing import Any

import pandas as pd

from ..covariates.exogenous import Exogenous
from ..curves import Curves
from ..curves.labels import show
from ..errors import DataError, Error
from ..forecasting.paths import Paths
from ..model import Model
from ..model.fit import Fit
from ..model.series_choice import SeriesChoice
from ..panels.fits import PanelFit, answers_of, finished
from ..panels.fleet import Fleet
from ..panels.forecasting import ForecastRequest, PathRequest, Request
from ..panels.inputs import Panel, as_panel, series_column, series_in
from ..panels.results import stacked
from ..panels.totals import as_totals
from ..panels.workers import Log
from ..readers.reading import Source
from ..reporting.panel_reports import panel_report
from ..reporting.reports import ForecastTable
from ..utils.typing import Levels
from . import say
from .covariates import CovariateColumns, asked_for, column_of
from .inputs import chosen_series, daily_update, narrowed
from .options import DEFAULT_PATHS, DEFAULT_SEED, Flags
from .output import write_output

_MOST_FAILURES = 20  # that are told one by one. A judgement: they fit on a screen.
_InFile = Callable[[str], Curves]


def is_panel(flags: Flags) -> bool:
    """Whether the flags say that FILE holds many series."""
    return flags["by"] is not None or flags["columns"] is not None


def read(
    source: Source, flags: Flags
) -> tuple[Panel, dict[Hashable, Any], SeriesChoice]:
    """A new panel's series, their covariates, and what to remember of the flags."""
    series = _with_layout(chosen_series(source, flags), source, flags)
    panel = _read_series(source, series, [column for column, _ in asked_for(flags)])
    columns = CovariateColumns(flags, source, series.covariates_timezone)
    return (
        panel,
        _covariates(panel, source, series, lambda _, *x: columns.named(*x)),
        series,
    )


def totals_from(flags: Flags) -> dict[str, None]:
    """The argument `totals` for --total."""
    return {} if flags["total"] is None else {flags["total"]: None}


def fitted(
    source: Source, model: Model, saved: PanelFit | None, flags: Flags
) -> PanelFit:
    """A new panel's fits, or the `saved` ones with the file's new curves."""
    log = Log(flags["jobs"])
    if saved is not None:
        return finished(_updated(source, saved._fleet, flags, log), log)
    panel, covariates, series = read(source, flags)
    fleet = Fleet.fitted(
        model, panel, covariates, flags["together"], totals_from(flags), log
    )
    return finished(replace(fleet, series=series), log)


def _updated(source: Source, fleet: Fleet, flags: Flags, log: Log) -> Fleet:
    clock = next((fit.curves._clock for fit in fleet.fits.values()), None)
    zones = {getattr(fit.curves._clock, "zone", None) for fit in fleet.fits.values()}
    series = chosen_series(source, flags).completed_by(
        fleet.series, clock if len(zones) == 1 else None
    )
    source = narrowed(source, series, clock)
    layout = (
        fleet.series if not is_panel(flags) else _with_layout(series, source, flags)
    )
    series = replace(series, by=layout.by, columns=layout.columns)
    held = {name: fit._estimate.covariates for name, fit in fleet.fits.items()}
    usual: tuple[Exogenous, ...] = max(held.values(), key=len, default=())
    found = _read_series(
        source, series, map(column_of, usual), is_update=not is_panel(flags)
    )
    # The file's names are text, and those of a panel from Python may be numbers.
    names = {str(name): name for name in [*fleet.waiting, *fleet.fits]}
    columns = CovariateColumns(flags, source, series.covariates_timezone)

    def of_series(name: Hashable, curves: Curves, in_file: _InFile) -> Any:
        return columns.of_fit(held.get(names.get(str(name))) or usual, curves, in_file)

    own = _covariates(found, source, series, of_series)
    covariates = {name: columns.of_absent_fit(saved) for name, saved in held.items()}
    covariates |= {names.get(str(name), name): data for name, data in own.items()}
    panel = {names.get(str(name), name): curves for name, curves in found.items()}
    totals = dict(
        fleet.totals + as_totals(totals_from(flags), [*names.values(), *panel])
    )
    fleet = replace(fleet, series=series, totals=tuple(totals.items()))
    updated = fleet.updated(panel, covariates, daily_update(flags), log)
    added = sum(
        len(updated.fits[k].curves) - len(x.curves) for k, x in fleet.fits.items()
    )
    say(
        f"Appended {added:,} new curve(s) to the {len(fleet.fits):,} saved series, and "
        f"fitted {len(updated.fits) - len(fleet.fits):,} new series."
    )
    refitted = sum(_is_refitted(x, updated.fits[k]) for k, x in fleet.fits.items())
    if flags["refit"] and refitted:
        say(f"Refitted {refitted:,} series on all their curves.")
    return updated


def _is_refitted(before: Fit, after: Fit) -> bool:
    is_aged = before._estimate.n_appended or len(after.curves) > len(before.curves)
    return bool(is_aged) and not after._estimate.n_appended


def _with_layout(series: SeriesChoice, source: Source, flags: Flags) -> SeriesChoice:
    """`series` with --by and --columns. A column's own name may hold commas."""
    text = flags["columns"]
    if flags["by"] is not None and text is not None:
        raise DataError(
            "--by is for a long file, and --columns for a wide one. Give only one."
        )
    if text is None or (text.lower() == "all" and not source.has_columns(text)):
        return replace(series, by=flags["by"], columns=())
    is_one = text in list(source.columns()["name"])
    names = [text] if is_one else [name.strip() for name in text.split(",")]
    return replace(series, by=None, columns=tuple(names))


def _read_series(
    source: Source,
    series: SeriesChoice,
    covariates: Iterable[str],
    is_update: bool = False,
) -> Panel:
    """The file's series. In an update, a remembered column may be absent."""
    names = [x for x in series.columns if not is_update or source.has_columns(x)]
    return as_panel(
        series_in(source, series.by, names or series.columns or None, covariates)
    )


def _covariates(
    panel: Panel,
    source: Source,
    series: SeriesChoice,
    of_series: Callable[[Hashable, Curves, _InFile], Any],
) -> dict[Hashable, Any]:
    """Each series' covariates. One that lacks its own gets that error in `panel`."""
    by = series_column(source, series.by, series.columns or None)

    @cache
    def read(column: str) -> Any:
        return source.column(column) if by is None else source.panel_column(by, column)

    covariates: dict[Hashable, Any] = dict.fromkeys(panel)
    for name, curves in panel.items():
        if isinstance(curves, Curves):
            try:
                covariates[name] = of_series(
                    name, curves, partial(_own_column, read, name)
                )
            except DataError as error:
                panel[name] = error
    return covariates


def _own_column(read: Callable[[str], Any], series: Hashable, name: str) -> Curves:
    """One series' curves in a column, which `read` gives for all or for each."""
    try:
        found = read(name)
    except DataError as error:
        # The fault is the column's and not this series', so it stops the whole command.
        raise Error(str(error)) from None
    found = found.get(series) if isinstance(found, Mapping) else found
    if not isinstance(found, Curves):
        raise DataError(f"covariate {name!r}: {found or 'it is empty.'}")
    return found


def forecast(fits: PanelFit, flags: Flags) -> Callable[[], None]:
    """Forecast each series and total, and give the function that writes them."""
    results, log = answers_of(fits, _request(fits._fleet, flags), None, flags["jobs"])
    log.announce()
    failures = log.failures | fits.failures

    def write() -> None:
        if results:
            is_table = flags["statistic"] is not None
            table = stacked(
                {k: x if is_table else x.to_frame() for k, x in results.items()}
            )
            report = partial(
                panel_report,
                fits,
                table,
                failures,
                flags["horizon"],
                flags["levels"],
                flags["jobs"],
            )
            write_output(flags, table, report)
        finish(
            "Forecast", len(results), len(results.keys() | failures.keys()), failures
        )

    return write


def _request(fleet: Fleet, flags: Flags) -> Request:
    h, levels = flags["horizon"], flags["levels"]
    if flags["statistic"] is None:
        return ForecastRequest.checked(h, levels, flags["band"], flags["bias_adjust"])
    keep = partial(
        _statistic_table, flags["statistic"], levels, flags["above"], flags["age"]
    )
    n_paths, seed = flags["n_paths"] or DEFAULT_PATHS, flags["seed"] or DEFAULT_SEED
    return PathRequest.checked(h, n_paths, seed, fleet, keep)


def _statistic_table(
    statistic: str, levels: Levels, above: float | None, age: float | None, paths: Paths
) -> pd.DataFrame:
    return ForecastTable.of_statistic(paths, statistic, levels, above, age).table


def finish(verb: str, done: int, count: int, failures: Mapping[Hashable, str]) -> None:
    """Say how many series were done and which failed, and exit 1 if any did."""
    say(f"{verb} {done:,} of {count:,} series.")
    for name, reason in list(failures.items())[:_MOST_FAILURES]:
        say(f"Failed: {show(name)}: {reason}")
    if rest := list(failures)[_MOST_FAILURES:]:
        say(f"Failed too: {', '.join(map(show, rest))}. A report gives the reasons.")
    if failures:
        raise SystemExit(1)
