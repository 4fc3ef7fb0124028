"""functs-bridge forecast --by: each series of a file on its own."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ..covariates.covariate import Covariates
from ..curves import Curves, labels
from ..errors import DataError, Error
from ..evaluation.panel import for_each_series, stacked
from ..model import Model
from ..model.fit import Fit
from ..readers.source import Source
from ..reporting.pages import panel_page
from ..utils.output import write_text
from ..utils.parallel import cluster
from ..utils.table_files import write_table
from .modelling import read_covariates
from .question import Question
from .streams import say
from .writing import is_page, this_run


@dataclass(frozen=True)
class _Series:
    """One series' part of a file's other columns."""

    name: str
    panel_column: Callable[[str], Mapping[str, Curves | DataError]]

    def column(self, name: str) -> Curves:
        try:
            found = self.panel_column(name).get(self.name)
        except DataError as error:
            # No fault of this series, so it must stop the whole command.
            raise Error(str(error)) from None
        if not isinstance(found, Curves):
            raise DataError(f"covariate {name!r}: {found or 'it is empty.'}")
        return found


def forecast_by_series(
    source: Source, model: Model, question: Question, flags: dict[str, Any]
) -> None:
    """Write all the forecasts that can be made, and exit 1 if any cannot."""
    panel, covariates, failures = _read(source, flags)
    tables = {}
    if panel:
        answer = functools.partial(_table, question)
        with cluster(flags["scheduler"]):
            outcomes = for_each_series(answer, panel, model, covariates, flags["jobs"])
        for name, outcome in outcomes.items():
            if isinstance(outcome, str):
                failures[str(name)] = outcome
            else:
                tables[name] = outcome
    if tables and is_page(flags["output"]):
        page = panel_page(this_run(source), stacked(tables), failures)
        write_text(page, flags["output"])
    elif tables:
        write_table(stacked(tables), flags["output"])
    say(f"Forecast {len(tables)} of {len(tables) + len(failures)} series.")
    for name, reason in failures.items():
        say(f"Failed: {labels.show(name)}: {reason}")
    if failures:
        raise SystemExit(1)


def _read(
    source: Source, flags: dict[str, Any]
) -> tuple[dict[str, Curves], dict[str, Covariates], dict[str, str]]:
    """The curves and covariates of the series that can be read, and others' faults."""
    panel, failures = {}, {}
    covariates: dict[str, Covariates] = {}
    columns = functools.cache(functools.partial(source.panel_column, flags["by"]))
    for name, curves in source.panel(flags["by"]).items():
        if isinstance(curves, DataError):
            failures[name] = str(curves)
            continue
        try:
            covariates[name] = read_covariates(
                _Series(name, columns), curves, flags["covariates"], flags["nonlinear"]
            )
        except DataError as error:
            failures[name] = str(error)
        else:
            panel[name] = curves
    return panel, covariates, failures


def _table(question: Question, fit: Fit) -> pd.DataFrame:
    return question.answer(fit).table
