"""The HTML page of a forecast, a backtest, a panel or an archive."""

import re
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import pandas as pd

from ..errors import DataError, collected_warnings, option
from ..evaluation.backtest_result import Backtest
from ..evaluation.forecast_archive import Archive
from ..evaluation.panel_result import PanelBacktest
from ..evaluation.scores import Scale
from ..forecasting.forecast import Forecast
from ..forecasting.paths import Paths
from ..interpretation.contributions import Contributions
from ..model.fit import Fit
from ..panels.fits import PanelFit
from ..panels.requests import PathRequest
from ..panels.results import PanelContributions, PanelForecast, PanelPaths, stacked
from ..r.health import library_version
from ..timing.zones import as_tzinfo, find_zone
from ..utils.output import write_text
from ..utils.typing import FilePath, Levels
from .pages import describe_backtest, describe_forecast
from .panel_pages import describe_archive, describe_panel, describe_panel_backtest
from .rendering import render
from .sentences import MOST_SENTENCES, statistic_sentences

_HEADERS = {"lo": "{}% low", "hi": "{}% high", "q": "{}% quantile"}


def report(
    result: Fit | PanelFit | Backtest | PanelBacktest | Archive,
    path: FilePath,
    forecast: Forecast | PanelForecast | Paths | PanelPaths | None = None,
    *,
    baseline: str | None = None,
    observed: Any = None,
    n_jobs: int = 1,
    **summary: Any,
) -> None:
    """Write an HTML page that needs no other file, and runs no script.

    Parameters
    ----------
    result : Fit, PanelFit, Backtest, PanelBacktest or Archive
        What to describe.
    path : str or path
        The file, which is written whole or not at all.
    forecast : Forecast, PanelForecast, Paths or PanelPaths, optional
        What the fit or the panel has forecast. By default its next curve.
    baseline : str, optional
        For a backtest, the model to beat. By default the last `Naive`, if there is
        one, or else the last model.
    observed : curves or panel, optional
        For an archive, the readings, as for `Archive.score`.
    n_jobs : int, default 1
        For a panel, the number of processes, or -1 for all cores.
    **summary
        For paths, the arguments of `Paths.summarize`, such as ``statistic="max"``.

    Raises
    ------
    DataError
        If the arguments do not go together, or the file cannot be written.
    """
    is_backtest = isinstance(result, Backtest | PanelBacktest)
    if isinstance(result, Fit):
        forecast = result.forecast() if forecast is None else forecast
        is_paired = isinstance(forecast, Forecast | Paths)
    elif isinstance(result, PanelFit):
        forecast = result.forecast(n_jobs=n_jobs) if forecast is None else forecast
        is_paired = isinstance(forecast, PanelForecast | PanelPaths)
    else:
        is_paired = (is_backtest or isinstance(result, Archive)) and forecast is None
    if not is_paired:
        raise DataError(
            "a report is of a backtest, an archive, or a fit or a panel with its own "
            f"forecast. Got {result!r:.60} with {forecast!r:.60}."
        )
    if isinstance(result, Archive) == (observed is None):
        raise DataError("an archive needs its readings as observed=, and only it does.")
    if baseline is not None and not is_backtest:
        raise DataError("only a backtest takes a baseline=. Leave it out.")
    has_paths = isinstance(forecast, Paths | PanelPaths)
    if has_paths != bool(summary) or (summary and "statistic" not in summary):
        raise DataError(
            "paths need a statistic=, and only they take more keywords. For bands, "
            "write report(fit, path, fit.forecast(level=90))."
        )
    shown = None if forecast is None else tabulate(forecast, **summary)
    scores = result.score(observed) if isinstance(result, Archive) else None
    run = Run(n_jobs=n_jobs, baseline=baseline, observed=observed, scores=scores)
    write_report(result, path, shown, run)


@dataclass(frozen=True)
class Run:
    """What a command adds to its report."""

    file: str | None = None
    command: str | None = None
    warnings: Sequence[str] = ()
    notes: Sequence[str] = ()  # on what was read
    n_jobs: int = 1
    baseline: str | None = None
    scores: pd.DataFrame | None = None  # as the flags have asked for them
    scale: Scale = None
    observed: Any = None  # the readings for an archive


@dataclass(frozen=True)
class ForecastTable:
    """A forecast of `h` curves, or of a statistic of each, with a figure and words."""

    h: int
    levels: Levels
    table: pd.DataFrame
    source: Any = None  # what the table was made from, if that was kept
    plot: Any = None  # the function that draws one series' figure
    sentences: Sequence[str] = ()
    failures: Mapping[Hashable, str] = field(default_factory=dict)
    start: Hashable = None  # the first curve of a panel's series, if all have the same


def tabulate(
    result: Forecast | PanelForecast | Paths | PanelPaths, **summary: Any
) -> ForecastTable:
    """The table of a forecast, or of paths with the arguments of `Paths.summarize`."""
    if isinstance(result, Forecast):
        return ForecastTable(
            len(result.mean), result.levels, result.to_frame(), result, result.plot
        )
    if isinstance(result, PanelForecast) and result:
        first, *others = result.values()
        is_aligned = all(other._index[0] == first._index[0] for other in others)
        return ForecastTable(
            h=len(first._index),
            levels=first.levels,
            table=result.to_frame(),
            source=result,
            failures=result.failures,
            start=first._index[0] if is_aligned else None,
        )
    if not isinstance(result, Paths):
        tables = {name: tabulate(own, **summary) for name, own in result.items()}
        return replace(
            _stack_tables(tables, result.failures), source=result, plot=result.plot
        )
    rows = result.summarize(**summary)
    statistic, above = summary["statistic"], summary.get("above")
    return ForecastTable(
        h=len(rows),
        levels=summary.get("level"),
        table=rows.rename_axis("curve").reset_index(),
        source=result,
        plot=partial(result.plot, statistic, above=above, age=summary.get("age")),
        sentences=statistic_sentences(rows, statistic, above),
    )


def tabulate_panel_paths(
    fits: PanelFit,
    h: int,
    n_paths: int,
    seed: int,
    n_jobs: int,
    when: Mapping[str, Any],
    **summary: Any,
) -> ForecastTable:
    """As `tabulate` of `PanelFit.simulate`, but the paths never leave their workers."""
    keep = partial(_tabulate_without_plot, summary)
    delivery = fits._delivery(**when)
    request = PathRequest.checked(h, n_paths, seed, fits._fleet, delivery, keep)
    tables, batch = fits._answer(request, None, n_jobs)
    batch.announce()
    return _stack_tables(tables, batch.failures)


def in_output_zone(forecast: ForecastTable, zone: str | None) -> ForecastTable:
    """`forecast` with its stamps in `zone`."""
    if zone is None or forecast.table.empty:
        return forecast
    times = forecast.table.get("time")
    if times is None or not isinstance(times.dtype, pd.DatetimeTZDtype):
        raise DataError(
            f"{option('output_timezone')} needs stamps whose own zone is known. Read a "
            f"timestamped file with {option('timezone')}."
        )
    moved = times.dt.tz_convert(as_tzinfo(find_zone(zone)))
    return replace(forecast, table=forecast.table.assign(time=moved))


def with_contributions(
    forecast: ForecastTable, parts: Contributions | PanelContributions
) -> ForecastTable:
    """`forecast` with a column for each part. One series gets words and a figure."""
    if forecast.table.empty:
        return forecast
    rows = parts.to_frame()
    keys = [key for key in ("series", "curve", "point", "time") if key in rows]
    rows = forecast.table.merge(rows, "left", keys, suffixes=("", " (covariate)"))
    if isinstance(parts, PanelContributions):
        failures = {**parts.failures, **forecast.failures}
        return replace(forecast, table=rows, failures=failures)

    drawers = forecast.plot, parts.plot

    def plot() -> object:
        from ..plotting.canvas import new_figure  # loads matplotlib

        figure, axes = new_figure(2, 1, (9, 8.5))
        for draw, ax in zip(drawers, axes.flat):
            draw(ax)
        return figure

    sentences = [*forecast.sentences, *str(parts).splitlines()[:MOST_SENTENCES]]
    return replace(forecast, table=rows, plot=plot, sentences=sentences)


def _tabulate_without_plot(summary: dict[str, Any], paths: Paths) -> ForecastTable:
    return replace(tabulate(paths, **summary), source=None, plot=None)


def _stack_tables(
    tables: Mapping[Hashable, ForecastTable], failures: Mapping[Hashable, str]
) -> ForecastTable:
    if not tables:
        return ForecastTable(
            1, None, pd.DataFrame(columns=["series"]), failures=failures
        )
    first = next(iter(tables.values()))
    rows = stacked({name: own.table for name, own in tables.items()})
    starts = {own.table["curve"].iloc[0] for own in tables.values()}
    start = starts.pop() if len(starts) == 1 else None
    return ForecastTable(first.h, first.levels, rows, failures=failures, start=start)


def write_report(
    result: Any, path: FilePath, forecast: ForecastTable | None, run: Run
) -> None:
    """The page of `report`: the answer, then the details, and last any warnings."""
    if isinstance(result, Archive):
        title, template = "Scores", "panel"
        page = describe_archive(result, run.observed, run.scores, run.scale)
    elif isinstance(result, Backtest):
        title, template = "Backtest", "backtest"
        page = describe_backtest(result, run.baseline)
    elif forecast is None:
        title, template = "Backtest", "panel"
        page = describe_panel_backtest(result, run.baseline)
        page["tables"]["The scores that were asked for"] = run.scores
    elif isinstance(result, PanelFit):
        title, template = "Forecasts", "panel"
        curves = _forecast_curves(result, forecast, run.n_jobs)
        page = describe_panel(result, curves, forecast.failures, run.n_jobs)
        page["tables"] = {"All forecasts": _name_columns(forecast.table)}
    else:
        title, template = "Forecast", "forecast"
        page = describe_forecast(
            result, forecast.source, forecast.sentences, forecast.plot
        )
        page["table"] = _name_columns(forecast.table)
    title += f" from {run.file}" if run.file else ""
    version = library_version("functs-bridge") or ""
    write_text(render(template, title=title, run=run, version=version, **page), path)


def _forecast_curves(
    fits: PanelFit, forecast: ForecastTable, n_jobs: int
) -> PanelForecast:
    """A panel's pictures are of whole curves, also where its table has a statistic."""
    if isinstance(forecast.source, PanelForecast):
        return forecast.source
    with collected_warnings():  # the paths have given them
        return fits.forecast(
            forecast.h, forecast.levels, n_jobs=n_jobs, start=forecast.start
        )


def _name_columns(table: pd.DataFrame) -> pd.DataFrame:
    """A forecast's table for a reader: with times alone, and headers in words."""
    if "time" in table and table["time"].notna().all():
        table = table.drop(columns=["curve", "point"])
    names = {"p-above": "chance above the limit"}
    if "median" not in table:
        names["mean"] = "forecast"
    for name in table.columns:
        if found := re.fullmatch(r"(lo|hi|q)-([\d.]+)", name):
            names[name] = _HEADERS[found[1]].format(found[2])
    return table.rename(columns=names)
