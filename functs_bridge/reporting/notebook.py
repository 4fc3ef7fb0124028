"""How results show in a notebook: a line that says what they are, and a table."""

import pandas as pd

from ..curves import Curves
from ..evaluation.backtest_result import Backtest
from ..forecasting.forecast import Forecast
from ..model.fit import Fit
from ..model.summary import summary_rows
from .rendering import render

# The most rows and grid points that are shown. A judgement: they fit in one cell.
_ROWS, _POINTS = 10, 12


def curves_html(curves: Curves) -> str:
    """The first and last curves, at the first and last points."""
    frame = curves.to_frame().rename(columns="{:g}".format)
    columns = [pd.Series(frame.index, frame.index, name=frame.index.name or "curve")]
    if frame.shape[1] <= _POINTS:
        columns.append(frame)
    else:
        gap = pd.Series("…", frame.index, name="…")
        columns += [frame.iloc[:, : _POINTS // 2], gap, frame.iloc[:, -_POINTS // 2 :]]
    return _show_table(_heading(curves), pd.concat(columns, axis=1))


def fit_html(fit: Fit) -> str:
    """The lines of `Fit.summary`."""
    facts = summary_rows(fit.model, fit._estimate)
    return render("notebook", heading=_heading(fit), facts=facts)


def forecast_html(forecast: Forecast) -> str:
    """The first and last rows of `Forecast.to_frame`."""
    return _show_table(_heading(forecast), forecast.to_frame())


def backtest_html(result: Backtest) -> str:
    """The table of `Backtest.summary`."""
    scores = result.summary().reset_index()
    return _show_table(result._title, scores, len(scores))


def _heading(subject: object) -> str:
    return repr(subject)[1:-1]


def _show_table(heading: str, frame: pd.DataFrame, most: int = _ROWS) -> str:
    return render("notebook", heading=heading, frame=frame, most=most)
