"""The HTML page of a fit, a backtest or a panel."""

import contextlib
import math
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import pandas as pd

from ..curves.labels import show
from ..errors import DataError, Error, collected_warnings, ignoring_warnings, option
from ..evaluation.backtest_result import Backtest, sum_of_backtests
from ..evaluation.backtesting import backtest
from ..evaluation.panel_result import PanelBacktest
from ..evaluation.scoring import usual_n_test, with_naive
from ..forecasting.forecast import Forecast
from ..forecasting.paths import Paths
from ..interpretation.contributions import Contributions
from ..model.advice import Advice, PastMse
from ..model.fit import Fit
from ..panels.fits import PanelFit
from ..panels.requests import PathRequest
from ..panels.results import PanelContributions, PanelForecast, PanelPaths, stacked
from ..panels.workers import Batch
from ..predictors import Naive
from ..r.health import library_version
from ..timing.zones import as_tzinfo, find_zone
from ..utils.output import write_text
from ..utils.text import counted
from ..utils.typing import FilePath, Levels
from .markup import bullets, element, image, page, table
from .notebook import fit_facts
from .sentences import (
    MOST_SENTENCES,
    panel_verdicts,
    series_ratios,
    statistic_sentences,
    verdicts,
)

# The full fits in the backtest of a forecast's report. A judgement: a few are enough to
# follow a changing series, and the report should not take long.
_REFITS = 4
_LISTED, _DRAWN = 10, 3  # of the worst series. A judgement: they fit on a few screens.
_SUM = "the sum of all series"
_SCORES_EXPLAINED = (
    "mse and mae are the mean squared and the mean absolute error, and median and sd "
    "describe the curves' squared errors. ratio is mse over the baseline's, so below 1 "
    "is better. p_value comes from a Diebold-Mariano test of that difference."
)


def report(
    result: Fit | PanelFit | Backtest | PanelBacktest,
    path: FilePath,
    forecast: Forecast | PanelForecast | Paths | PanelPaths | None = None,
    *,
    n_jobs: int = 1,
    **summary: Any,
) -> None:
    """Write an HTML page that needs no other file, and runs no script.

    Parameters
    ----------
    result : Fit, PanelFit, Backtest or PanelBacktest
        What to describe. A backtest's baseline is `Naive()`, or else its last model.
    path : str or path
        The file, which is written whole or not at all.
    forecast : Forecast, PanelForecast, Paths or PanelPaths, optional
        What the fit or the panel has forecast. By default its next curve.
    n_jobs : int, default 1
        For a panel, the number of processes, or -1 for all cores.
    **summary
        For paths, the arguments of `Paths.summarize`, such as ``statistic="max"``.

    Raises
    ------
    DataError
        If the arguments do not go together, or the file cannot be written.
    """
    if isinstance(result, Fit):
        forecast = result.forecast() if forecast is None else forecast
        is_paired = isinstance(forecast, Forecast | Paths)
    elif isinstance(result, PanelFit):
        forecast = result.forecast(n_jobs=n_jobs) if forecast is None else forecast
        is_paired = isinstance(forecast, PanelForecast | PanelPaths)
    else:
        is_paired = isinstance(result, Backtest | PanelBacktest) and forecast is None
    if not is_paired:
        raise DataError(
            "a report is of a backtest, or of a fit or a panel with its own forecast. "
            f"Got {result!r:.60} with {forecast!r:.60}."
        )
    has_paths = isinstance(forecast, Paths | PanelPaths)
    if has_paths != bool(summary) or (summary and "statistic" not in summary):
        raise DataError(
            "paths need a statistic=, and only they take more keywords. For bands, "
            "write report(fit, path, fit.forecast(level=90))."
        )
    shown = None if forecast is None else tabulate(forecast, **summary)
    write_report(result, path, shown, Run(n_jobs=n_jobs))


@dataclass(frozen=True)
class Run:
    """What a command adds to its report."""

    file: str | None = None
    command: str | None = None
    warnings: Sequence[str] = ()
    notes: Sequence[str] = ()  # on what was read
    n_jobs: int = 1


@dataclass(frozen=True)
class ForecastTable:
    """A forecast of `h` curves, or of a statistic of each, with a figure and words."""

    h: int
    levels: Levels
    table: pd.DataFrame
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
            len(result.mean), result.levels, result.to_frame(), result.plot
        )
    if isinstance(result, PanelForecast) and result:
        first, *others = result.values()
        is_aligned = all(other._index[0] == first._index[0] for other in others)
        return ForecastTable(
            h=len(first._index),
            levels=first.levels,
            table=result.to_frame(),
            failures=result.failures,
            start=first._index[0] if is_aligned else None,
        )
    if not isinstance(result, Paths):
        tables = {name: tabulate(own, **summary) for name, own in result.items()}
        return _stack_tables(tables, result.failures)
    rows = result.summarize(**summary)
    statistic, above = summary["statistic"], summary.get("above")
    return ForecastTable(
        h=len(rows),
        levels=summary.get("level"),
        table=rows.rename_axis("curve").reset_index(),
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
    return replace(tabulate(paths, **summary), plot=None)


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
    """The page of `report`: any warnings, the result, and what made it."""
    parts = [element("h2", "Warnings"), bullets(run.warnings)] if run.warnings else []
    if forecast is None:
        is_panel = isinstance(result, PanelBacktest)
        title = "Backtest"
        parts += _panel_backtest(result) if is_panel else _backtest(result, run.notes)
    elif isinstance(result, PanelFit):
        title = "Forecasts"
        parts += _panel(result, forecast, run.n_jobs)
    else:
        title = "Forecast"
        parts += _fit(result, forecast)
    if run.command:
        title += f" from {run.file}"
        parts += [element("h2", "The command"), element("code", run.command)]
    version = library_version("functs-bridge") or ""
    parts.append(element("p", f"Made by functs-bridge {version}."))
    write_text(page(title, parts), path)


def _fit(fit: Fit, forecast: ForecastTable) -> Iterator[str]:
    """The forecast, how its model did against Naive, and what it was made from."""
    yield element("h2", "The forecast")
    yield from (element("p", sentence) for sentence in forecast.sentences)
    yield image(forecast.plot(), "The forecast")
    yield table(forecast.table)
    yield element("h2", "Against Naive, which repeats the last curve")
    yield from _short_backtest(fit, forecast.h)
    yield element("h2", "What was read and fitted")
    yield fit_facts(fit)
    if fit.outliers.empty:
        yield element("p", "No reading looks faulty.")
    else:
        yield element("h2", "Readings that look faulty")
        yield table(fit.outliers)


def _backtest(result: Backtest, notes: Sequence[str]) -> Iterator[str]:
    """How each model did against the baseline, and what was read."""
    baseline, words = _find_baseline([result])
    yield element("h2", f"Against {words}")
    yield from _comparison(result, baseline)
    yield image(result.plot(), "Each model's error over time, and by point")
    if notes:
        yield element("h2", "What was read")
        yield bullets(notes)
    for name, fit in result.fits.items():
        yield element("h2", f"The first fit of {name}")
        yield fit_facts(fit)


def _find_baseline(results: Sequence[Backtest]) -> tuple[str, str]:
    """The name of the last plain `Naive` or else of the last model, and its words."""
    names = list(results[0].summary().index)
    for name in reversed(names):
        fits = [result.fits[name] for result in results if result.fits]
        if fits and all(fit.model.predictor == Naive() for fit in fits):
            return name, "Naive, which repeats the last curve"
    return names[-1], show(names[-1])


def _short_backtest(fit: Fit, h: int) -> list[str]:
    """A short backtest of the fit's model, or the reason why there is none."""
    covariates = fit._estimate.covariates_as_given()
    if len(covariates) < len(fit._estimate.covariates):
        why = "the release that saved this model kept no readings of its covariates."
        return [element("p", f"No backtest was run: {why}")]
    models, naive = with_naive({type(fit.model.predictor).__name__: fit.model})
    n_test = usual_n_test(fit.curves, h)
    refit = math.ceil(n_test / _REFITS)
    try:
        with ignoring_warnings():  # the fit itself has given them
            result = backtest(
                fit.curves, models, n_test, h=h, refit=refit, covariates=covariates
            )
    except Error as error:
        return [element("p", f"No backtest could be run: {error}")]
    refits = (
        f"For this check the model was fitted afresh every {counted(refit, 'curve')}, "
        f"and updated in between, as by backtest {option('n_test', n_test)} "
        f"{option('refit', refit)}."
    )
    return [*_comparison(result, naive), element("p", refits)]


def _comparison(result: Backtest, baseline: str) -> Iterator[str]:
    tested = result._curves.index[1:]
    steps = result.errors.index.get_level_values("step").max()
    yield element(
        "p",
        f"The last {counted(len(tested), 'curve')}, {show(tested[0])} to "
        f"{show(tested[-1])}, were forecast from the curves before them, up to "
        f"{counted(steps, 'step')} ahead.",
    )
    if issue := result._issue:
        yield element(
            "p",
            f"Each forecast was issued at {issue.words} of its first curve, from the "
            "readings up to then. Only what followed is scored.",
        )
    yield bullets(verdicts(result, baseline))
    yield table(result.summary().join(result.compare(baseline)).reset_index())
    yield element("p", _SCORES_EXPLAINED)
    if steps > 1:
        yield element("h3", "Each step ahead")
        yield table(result.summary(by="step").reset_index())


def _panel(fits: PanelFit, forecast: ForecastTable, n_jobs: int) -> Iterator[str]:
    """The totals, the worst series and the failures. Figures are of whole curves."""
    # Under the log, readings are mostly rates, and those do not add up.
    if not fits._fleet.totals and fits.model.transform != "log":
        fits = fits.with_totals({_SUM: None})
    with collected_warnings():  # the forecast itself has given them
        drawn = fits.forecast(
            forecast.h, forecast.levels, n_jobs=n_jobs, start=forecast.start
        )
    for total, _ in fits._fleet.totals:
        if total in drawn:
            yield element("h2", f"The total: {show(total)}")
            yield image(drawn[total].plot(), f"The forecast of {show(total)}")
    worst = _worst_fits(fits, n_jobs)
    if len(worst):
        yield element("h2", "The worst series")
        yield element(
            "p",
            "These did worst against Naive, which repeats the last curve. ratio is the "
            "model's mean squared error over Naive's, one step ahead on the series' "
            "own history, so below 1 is better.",
        )
        yield table(worst)
    for name in worst["series"][:_DRAWN]:
        if name in drawn:
            yield element("h3", name)
            yield image(drawn[name].plot(), f"The forecast of {show(name)}")
    yield from _failures({**forecast.failures, **fits.failures})
    yield element("h2", "All forecasts")
    yield table(forecast.table)


def _worst_fits(fits: PanelFit, n_jobs: int) -> pd.DataFrame:
    tasks = {name: (fit,) for name, fit in fits.items()}
    rows = [
        (name, mse.own / mse.naive, mse.own, mse.naive, mse.curves)
        for name, mse in Batch(n_jobs).run(_past_mse, tasks, "Reporting").items()
        if mse and mse.naive
    ]
    frame = pd.DataFrame(
        rows, columns=["series", "ratio", "mse", "Naive's mse", "curves"]
    )
    return frame.sort_values("ratio", ascending=False, kind="stable")[:_LISTED]


def _past_mse(fit: Fit) -> PastMse | None:
    return Advice(fit.model, fit._estimate).past_mse


def _panel_backtest(result: PanelBacktest) -> Iterator[str]:
    """How each model did against the baseline, in all and at its worst."""
    if not result:
        yield from _failures(result.failures)
        return
    baseline, words = _find_baseline(list(result.values()))
    yield element("h2", f"All series against {words}")
    yield bullets(panel_verdicts(result, baseline))
    for name, own in _totals(result).items():
        yield element("h2", f"The total: {show(name)}")
        yield from _comparison(own, baseline)
        yield image(own.plot(), f"The errors on {show(name)}")
    # A series is as good as the best model on it.
    compared = series_ratios(result, baseline).reset_index().sort_values("ratio")
    worst = compared.drop_duplicates("name")[::-1][:_LISTED]
    yield element("h2", "The worst series")
    yield element("p", "On these, even the best model did worst against the baseline.")
    yield table(worst.rename(columns={"name": "series"}))
    for name in worst["name"][:_DRAWN]:
        yield element("h3", name)
        yield image(result[name].plot(), f"The errors on {show(name)}")
    yield from _failures(result.failures)
    yield element("h2", "All scores")
    yield table(result.summary().join(result.compare(baseline)).reset_index())
    yield element("p", _SCORES_EXPLAINED)
    by_step = result.summary("step").reset_index()
    if by_step["step"].max() > 1:
        yield element("h3", "Each step ahead")
        yield table(by_step)


def _totals(result: PanelBacktest) -> dict[Hashable, Backtest]:
    """The totals' backtests, or else that of the sum of all series if they add up."""
    totals = {name: own for name, own in result.items() if not own.fits}
    fits = [fit for own in result.values() for fit in own.fits.values()]
    if not totals and all(fit.model.transform != "log" for fit in fits):
        with contextlib.suppress(DataError):
            totals[_SUM] = sum_of_backtests(result)
    return totals


def _failures(failures: Mapping[Hashable, str]) -> Iterator[str]:
    yield element("h2", "Series that failed")
    reasons = [f"{show(name)}: {why}" for name, why in failures.items()]
    yield bullets(reasons) if reasons else element("p", "None.")
