"""The HTML reports on a panel: its total, its worst series, and its failures."""

import contextlib
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import replace

import pandas as pd

from ..curves.labels import show
from ..errors import DataError, collected_warnings
from ..evaluation.backtest_result import Backtest, sum_of_backtests
from ..evaluation.panel_result import PanelBacktest
from ..forecasting.forecast import Forecast
from ..model.advice import PastMse, Review
from ..model.fit import Fit
from ..panels.fits import PanelFit
from ..panels.workers import Log
from ..utils.typing import Levels
from .markup import bullets, element, image, table
from .reports import SCORES_EXPLAINED, Run, comparison, report_page
from .sentences import panel_verdicts, series_ratios

_LISTED, _DRAWN = 10, 3  # of the worst series. A judgement: they fit on a few screens.
_SUM = "the sum of all series"


def panel_report(
    fits: PanelFit,
    forecasts: pd.DataFrame,
    failures: Mapping[Hashable, str],
    h: int,
    levels: Levels,
    n_jobs: int,
    run: Run,
) -> str:
    """The report on the table of `forecasts`. Its figures are of whole curves."""
    fleet, parts = fits._fleet, []
    # Under the log, readings are mostly rates, and those do not add up.
    if not fleet.totals and fleet.model.transform != "log":
        fleet = replace(fleet, totals=((_SUM, None),))
    with collected_warnings():  # the job itself has given them
        drawn = PanelFit(fleet, {}, {}).forecast(h, levels, n_jobs=n_jobs)
    for total, _ in fleet.totals:
        if total in drawn:
            parts += [
                element("h2", f"The total: {show(total)}"),
                _figure(total, drawn[total]),
            ]
    worst = _worst_fits(fits, n_jobs)
    if len(worst):
        parts += [
            element("h2", "The worst series"),
            element(
                "p",
                "These did worst against Naive, which repeats the last curve. ratio is "
                "the model's mean squared error over Naive's, one step ahead on the "
                "series' own history, so below 1 is better.",
            ),
            table(worst),
        ]
    for name in worst["series"][:_DRAWN]:
        if name in drawn:
            parts += [element("h3", name), _figure(name, drawn[name])]
    parts += [*_failures(failures), element("h2", "All forecasts"), table(forecasts)]
    return report_page("Forecasts", run, parts)


def _figure(name: Hashable, forecast: Forecast) -> str:
    return image(forecast.plot(), f"The forecast of {show(name)}")


def _worst_fits(fits: PanelFit, n_jobs: int) -> pd.DataFrame:
    found = Log(n_jobs).run(_past_mse, {k: (x,) for k, x in fits.items()}, "Reporting")
    rows = [
        (name, mse.own / mse.naive, mse.own, mse.naive, mse.curves)
        for name, mse in found.items()
        if mse and mse.naive
    ]
    columns = ["series", "ratio", "mse", "Naive's mse", "curves"]
    return pd.DataFrame(
        sorted(rows, key=lambda row: -row[1])[:_LISTED], columns=columns
    )


def _past_mse(fit: Fit) -> PastMse | None:
    return Review(fit.model, fit._estimate).past_mse


def panel_backtest_report(result: PanelBacktest, naive: str, run: Run) -> str:
    """How each model did against the one called `naive`, in all and at its worst."""
    parts = [
        element("h2", "All series against Naive, which repeats the last curve"),
        bullets(panel_verdicts(result, naive)),
    ]
    for name, own in _totals(result).items():
        parts += [element("h2", f"The total: {show(name)}"), *comparison(own, naive)]
        parts.append(image(own.plot(), f"The errors on {show(name)}"))
    # A series is as good as the best model on it.
    compared = series_ratios(result, naive).reset_index().sort_values("ratio")
    worst = compared.drop_duplicates("name")[::-1][:_LISTED]
    parts += [
        element("h2", "The worst series"),
        element("p", "On these, even the best model did worst against Naive."),
        table(worst.rename(columns={"name": "series"})),
    ]
    for name in worst["name"][:_DRAWN]:
        parts += [
            element("h3", name),
            image(result[name].plot(), f"The errors on {show(name)}"),
        ]
    scores = result.summary().join(result.compare(naive)).reset_index()
    parts += [*_failures(result.failures), element("h2", "All scores"), table(scores)]
    parts.append(element("p", SCORES_EXPLAINED))
    if any(x.errors.index.get_level_values("step").max() > 1 for x in result.values()):
        parts += [
            element("h3", "Each step ahead"),
            table(result.summary("step").reset_index()),
        ]
    return report_page("Backtest", run, parts)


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
