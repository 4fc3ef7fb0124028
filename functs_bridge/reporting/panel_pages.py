"""What the page of many series says: of forecasts, a backtest, or an archive."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ..curves.labels import is_ordered, show
from ..errors import ignoring_warnings
from ..evaluation.forecast_archive import Archive
from ..evaluation.forecast_tables import readings_by_name
from ..evaluation.monitoring import (
    FEWEST_CURVES,
    Issues,
    describe_rise,
    errors_by_curve,
    worse_series,
)
from ..evaluation.panel_result import PanelBacktest
from ..evaluation.scores import Scale
from ..model.advice import Advice, PastMse
from ..model.fit import Fit
from ..panels.fits import PanelFit
from ..panels.results import PanelForecast
from ..panels.workers import Batch
from ..utils.text import counted
from . import sentences
from .pages import find_baseline, score_models, score_steps
from .rendering import draw_picture, rounded

# Judgements: the pictures fit on a few screens, and a smaller loss may well be chance.
_MOST_DRAWN, _WORSE = 12, 1.1
_Attention = dict[Hashable, list[str]]


def describe_panel(
    fits: PanelFit,
    forecasts: PanelForecast,
    failures: Mapping[Hashable, str],
    n_jobs: int,
) -> dict[str, Any]:
    """The values of panel.html for a panel's forecasts."""
    failures = {**failures, **fits.failures}
    attention = _list_failures(failures)
    failed = f", and none for {len(attention):,}" if attention else ""
    tasks = {name: (fit,) for name, fit in fits.items()}
    errors = Batch(n_jobs).run(_past_mse, tasks, "Reporting")
    ends = pd.Index([fit.curves.index[-1] for fit in fits.values()])
    latest = ends.max() if is_ordered(ends) else None
    for name in fits:
        if reasons := list(_check_series(fits, name, errors.get(name), latest)):
            attention.setdefault(name, []).extend(reasons)
    for name in fits.totals:  # Its warnings say what it has assumed or left out.
        for message in forecasts.warnings.get(name, ()):
            attention.setdefault(name, []).append(message[:1].upper() + message[1:])

    def describe(name: Hashable) -> tuple[list[str], bytes]:
        said = sentences.describe_peak(forecasts[name], show(name))
        return [" ".join(said)], draw_picture(forecasts[name].plot)

    delivered = [name for name in forecasts if name not in failures]
    totals = [name for name in delivered if name in fits.totals]
    series = [name for name in delivered if name not in fits.totals]
    lead = f"There is a forecast for {len(series):,} series{failed}."
    return _lay_out([lead], attention, totals, series, describe)


def _past_mse(fit: Fit) -> PastMse | None:
    return Advice(fit.model, fit._estimate).past_mse


def _check_series(
    fits: PanelFit, name: Hashable, mse: PastMse | None, latest: Any
) -> Iterator[str]:
    """Why a series' forecast deserves a look, if it does."""
    fit = fits[name]
    curves, noun = fit.curves, sentences.curve_noun(fit.curves)
    is_read = ~np.isnan(curves.values).all(axis=1)
    if latest is not None and (last := curves.index[is_read][-1]) < latest:
        yield f"Its last whole {noun} is {show(last)}. Others run to {show(latest)}."
    if name in fits._fleet._stand_ins:
        yield f"It could not be fitted, so its last {noun} is repeated."
    faults = fit._estimate.outlier_reports()[0].outliers
    if count := len(faults.since(len(curves) - max(fit.order, 1))):
        yield f"Its forecast starts from {counted(count, 'suspect reading')}."
    if mse and mse.naive and mse.own > _WORSE * mse.naive:
        yield (
            f"Repeating the {noun} before has done better: the model's mean squared "
            f"error is {sentences.describe_ratio(mse.own / mse.naive)}."
        )


def describe_panel_backtest(
    result: PanelBacktest, baseline: str | None
) -> dict[str, Any]:
    """The values of panel.html for a panel's backtest."""
    attention = _list_failures(result.failures)

    def describe(name: Hashable) -> tuple[list[str], bytes]:
        own = result[name]
        said = [sentences.describe_best(own, beaten)]
        return [*said, *sentences.describe_bands(own, beaten)], draw_picture(own.plot)

    if not result:
        return _lay_out(["No series could be tested."], attention, [], [], describe)
    beaten = baseline or find_baseline(list(result.values()))
    # A series is as good as the best model on it.
    ratios = sentences.series_ratios(result, beaten)["ratio"]
    best = ratios.groupby(level="name", sort=False).min().sort_values(ascending=False)
    for name, ratio in best[best > _WORSE].items():
        attention[name] = [
            f"No model beats {show(beaten)}: the best one's mean squared error is "
            f"{sentences.describe_ratio(ratio)}."
        ]
    for name, own in result.items():
        if narrow := list(sentences.describe_bands(own, beaten, only_narrow=True)):
            attention.setdefault(name, []).extend(narrow)

    first = next(iter(result.values()))
    totals = [name for name, own in result.items() if not own.fits]
    series = [name for name, own in result.items() if own.fits]
    said = [*sentences.panel_verdicts(result, beaten), sentences.describe_test(first)]
    tables = {
        "All scores": score_models(result, beaten),
        "Each step ahead": score_steps(result),
    }
    return _lay_out(said, attention, totals, series, describe) | {"tables": tables}


def describe_archive(
    archive: Archive, observed: Any, scores: pd.DataFrame, scale: Scale
) -> dict[str, Any]:
    """The values of panel.html for the `scores` of an archive."""
    from ..plotting.backtests import draw_errors  # loads matplotlib

    readings = readings_by_name(observed, archive._series())
    attention: _Attention = {}
    starts: dict[Any, Any] = {}
    n_scored: list[int] = []
    for _, row in worse_series(scores).iterrows():
        reason = f"{row.get('model') or 'It'} has got worse: {describe_rise(row)}"
        attention.setdefault(row["series"], []).append(reason)
        starts.setdefault(row["series"], row["worse_since"])

    def describe(name: Any) -> tuple[list[str], bytes]:
        issues = Issues(name, archive.to_frame(name), archive._parts_of(name))
        with ignoring_warnings():  # the scores have given them
            errors = errors_by_curve(issues, readings, scale)
        first, last = map(show, errors.index[[0, -1]])
        (mean,) = rounded([errors.mean().mean()])
        n_scored.append(len(errors))
        said = (
            f"From {first} to {last}, {counted(len(errors), 'forecast')} could be "
            f"scored, with an error of {mean} on average."
        )
        draw = partial(draw_errors, since=starts.get(name))
        return [said], draw_picture(draw, errors)

    series = list(scores.index.unique("series"))
    logs = ", on the log scale" if scale else ""
    said = [f"The issued forecasts of {len(series):,} series were scored{logs}."]
    if not attention:
        said += archive._describe(scores)
    tables = {"All scores": scores.dropna(axis="columns", how="all")}
    page = _lay_out(said, attention, [], series, describe)
    if not attention and max(n_scored) < FEWEST_CURVES:
        page["answer"][0] = "It is too early to tell which series need attention."
    return page | {"tables": tables}


def _list_failures(failures: Mapping[Hashable, str]) -> _Attention:
    return {
        name: [f"It failed: {why.removeprefix('DataError: ')}"]
        for name, why in failures.items()
    }


def _lay_out(
    said: list[str],
    attention: _Attention,
    totals: Iterable[Hashable],
    series: list[Hashable],
    describe: Callable[[Hashable], tuple[list[str], bytes]],
) -> dict[str, Any]:
    """`describe` gives a name's sentences and picture. Only the first few get them."""
    count = len(attention)
    verb = "need" if count > 1 else "needs"
    lead = (
        f"{count:,} series {verb} attention." if count else "No series needs attention."
    )
    ranks = {name: rank for rank, name in enumerate(attention)}
    drawn = sorted(series, key=lambda name: ranks.get(name, count))[:_MOST_DRAWN]
    return {
        "answer": [lead, *said],
        "attention": attention,
        "totals": [(name, *describe(name)) for name in list(totals)[:_MOST_DRAWN]],
        "series": [(name, *describe(name)) for name in drawn],
        "n_series": len(series),
        "tables": {},
    }
