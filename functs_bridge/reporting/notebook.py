"""How results show in a notebook: a line that says what they are, and a table."""

import pandas as pd

from ..curves import Curves
from ..evaluation.backtest_result import Backtest
from ..forecasting.forecast import Forecast
from ..model.fit import Fit
from ..model.summary import summary_rows
from .markup import element, facts, table

# The most rows and grid points that are shown. A judgement: they fit in one cell.
_ROWS, _POINTS = 10, 12


def curves_html(curves: Curves) -> str:
    """The first and last curves, at the first and last points."""
    frame = curves.to_frame()
    columns = [pd.Series(frame.index, frame.index, name=frame.index.name or "curve")]
    if frame.shape[1] <= _POINTS:
        columns.append(frame)
    else:
        gap = pd.Series("…", frame.index, name="…")
        columns += [frame.iloc[:, : _POINTS // 2], gap, frame.iloc[:, -_POINTS // 2 :]]
    return _heading(curves) + table(pd.concat(columns, axis=1), _ROWS)


def fit_html(fit: Fit) -> str:
    """The lines of `Fit.summary`."""
    return _heading(fit) + fit_facts(fit)


def fit_facts(fit: Fit) -> str:
    """The lines of `Fit.summary`, with no heading."""
    return facts(summary_rows(fit.model, fit._estimate))


def forecast_html(forecast: Forecast) -> str:
    """The first and last rows of `Forecast.to_frame`."""
    return _heading(forecast) + table(forecast.to_frame(), _ROWS)


def backtest_html(result: Backtest) -> str:
    """The table of `Backtest.summary`."""
    return element("p", result._title) + table(result.summary().reset_index())


def _heading(subject: object) -> str:
    return element("p", repr(subject)[1:-1])
