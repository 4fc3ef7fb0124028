"""The HTML reports of the forecast and backtest commands."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import pandas as pd

from ..curves import Curves
from ..curves.labels import show
from ..errors import Error, ignoring_warnings
from ..evaluation.backtest_result import Backtest
from ..evaluation.backtesting import backtest
from ..evaluation.scoring import usual_n_test, with_naive
from ..forecasting.forecast import Forecast
from ..forecasting.paths import Paths
from ..model.fit import Fit
from ..r.health import library_version
from ..utils.text import counted
from ..utils.typing import Levels
from .markup import bullets, element, image, page, table
from .notebook import fit_facts
from .sentences import statistic_sentences, verdicts

# The full fits in the backtest of a forecast's report. A judgement: a few are enough to
# follow a changing series, and the report should not take long.
_REFITS = 4
SCORES_EXPLAINED = (
    "mse and mae are the mean squared and the mean absolute error, and median and sd "
    "describe the curves' squared errors. ratio is mse over Naive's, so below 1 is "
    "better. p_value comes from a Diebold-Mariano test of that difference."
)


@dataclass(frozen=True)
class Run:
    """The run of a command that a report describes."""

    file: str
    command: str
    warnings: Sequence[str]


@dataclass(frozen=True)
class ForecastTable:
    """A forecast of `h` curves, or of a statistic of each, with a figure and words."""

    h: int
    table: pd.DataFrame
    plot: Callable[[], Any]
    sentences: Sequence[str] = ()

    @classmethod
    def of_curves(cls, forecast: Forecast) -> Self:
        """That of whole curves."""
        return cls(len(forecast.mean), forecast.to_frame(), forecast.plot)

    @classmethod
    def of_statistic(
        cls,
        paths: Paths,
        statistic: Any,
        levels: Levels,
        above: float | None,
        age: float | None,
    ) -> Self:
        """That of a statistic, with the arguments of `Paths.summarize`."""
        summary = paths.summarize(statistic, levels, above=above, age=age)
        return cls(
            h=len(summary),
            table=summary.rename_axis("curve").reset_index(),
            plot=partial(paths.plot, statistic, above=above, age=age),
            sentences=statistic_sentences(summary, statistic, above),
        )


def forecast_report(fit: Fit, forecast: ForecastTable, run: Run) -> str:
    """The forecast, how its model did against Naive, and what it was made from."""
    parts = [
        element("h2", "The forecast"),
        *(element("p", sentence) for sentence in forecast.sentences),
        image(forecast.plot(), "The forecast"),
        table(forecast.table),
        element("h2", "Against Naive, which repeats the last curve"),
        *_short_backtest(fit, forecast.h),
        element("h2", "What was read and fitted"),
        fit_facts(fit),
        *_outliers(fit.outliers),
    ]
    return report_page("Forecast", run, parts)


def backtest_report(curves: Curves, result: Backtest, naive: str, run: Run) -> str:
    """How each model did against the one called `naive`, and what was read."""
    parts = [
        element("h2", "Against Naive, which repeats the last curve"),
        *comparison(result, naive),
        image(result.plot(), "Each model's error over time, and by point"),
        element("h2", "What was read"),
        bullets([repr(curves)[1:-1], *curves._notes]),
    ]
    for name, fit in result.fits.items():
        parts += [element("h2", f"The first fit of {name}"), fit_facts(fit)]
    return report_page("Backtest", run, parts)


def _outliers(outliers: pd.DataFrame) -> list[str]:
    if outliers.empty:
        return [element("p", "No reading looks faulty.")]
    return [element("h2", "Readings that look faulty"), table(outliers)]


def _short_backtest(fit: Fit, h: int) -> list[str]:
    """A short backtest of the fit's model, or the reason why there is none."""
    covariates = fit._estimate.covariates_as_given()
    if len(covariates) < len(fit._estimate.covariates):
        why = "the release that saved this model kept no readings of its covariates."
        return [element("p", f"No backtest was run: {why}")]
    models, naive = with_naive({type(fit.model.predictor).__name__: fit.model})
    n_test = usual_n_test(fit.curves, h)
    refit = -(-n_test // _REFITS)
    try:
        with ignoring_warnings():  # the fit itself has given them
            result = backtest(
                fit.curves, models, n_test, h=h, refit=refit, covariates=covariates
            )
    except Error as error:
        return [element("p", f"No backtest could be run: {error}")]
    refits = (
        f"For this check the model was fitted afresh every {counted(refit, 'curve')}, "
        f"and updated in between, as by backtest --n-test {n_test} --refit {refit}."
    )
    return [*comparison(result, naive), element("p", refits)]


def comparison(result: Backtest, naive: str) -> Iterator[str]:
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
    yield bullets(verdicts(result, naive))
    yield table(result.summary().join(result.compare(naive)).reset_index())
    yield element("p", SCORES_EXPLAINED)
    if steps > 1:
        yield element("h3", "Each step ahead")
        yield table(result.summary(by="step").reset_index())


def report_page(kind: str, run: Run, parts: list[str]) -> str:
    """A whole page: the warnings, then `parts`, then the command that made it."""
    warned = [element("h2", "Warnings"), bullets(run.warnings)] if run.warnings else []
    version = library_version("functs-bridge") or ""
    source = [
        element("h2", "The command"),
        element("code", run.command),
        element("p", f"Made by functs-bridge {version}."),
    ]
    return page(f"{kind} from {run.file}", [*warned, *parts, *source])
