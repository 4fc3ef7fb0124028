"""`Fit.summary`: a fit in words."""

from __future__ import annotations

import textwrap
from calendar import day_name
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..covariates.exogenous import Exogenous
from ..curves import Curves, labels, next_labels, unit_of
from ..curves.holidays import holiday_readings
from ..engines import get_engine
from ..errors import option
from ..forecasting.estimate import Estimate
from ..preprocessing import bounds
from ..preprocessing.outliers.detectors import is_cumulative
from ..preprocessing.outliers.report import describe_cumulative
from ..preprocessing.preparation import Preparation
from ..utils.arrays import Floats
from ..utils.text import counted, significant
from .advice import Advice, PastMse

if TYPE_CHECKING:
    from .model import Model

_WIDTH, _INDENT = 88, 13
_Rows = list[tuple[str, str]]  # each a title and its text


class Text(str):
    """Text that a prompt or a notebook shows as it is, without quotes."""

    def __repr__(self) -> str:
        return str(self)


def summarise(model: Model, estimate: Estimate) -> Text:
    """See `Fit.summary`."""
    rows = summary_rows(model, estimate)
    return Text("\n".join(_wrapped(title, text) for title, text in rows))


def summary_rows(model: Model, estimate: Estimate) -> _Rows:
    """The title and the text of each line of the summary."""
    advice = Advice(model, estimate)
    curves, preparation = estimate.curves, estimate.preparation
    spans_gaps = estimate.rule.traits.spans_gaps
    return [
        *_data(curves, estimate.partial, spans_gaps),
        *_outliers(estimate),
        *_gaps(curves, preparation, spans_gaps),
        *_preparation(preparation, curves.index),
        *_model(estimate, advice.predictor_name),
        *_covariates(estimate.covariates, curves.index),
        *_past_mse(advice.past_mse),
        *(("Warning", str(warning)) for warning in advice.warnings("summary")),
    ]


def _wrapped(title: str, text: str) -> str:
    lines = textwrap.wrap(labels.show(text), _WIDTH - _INDENT, break_on_hyphens=False)
    return title.ljust(_INDENT) + ("\n" + " " * _INDENT).join(lines)


def _data(curves: Curves, partial: Floats | None, spans_gaps: bool) -> _Rows:
    first, last = labels.show(curves.index[0]), labels.show(curves.index[-1])
    grid, unit = curves.grid, unit_of(curves)
    points = f"{len(grid)} points from {grid[0]:g} to {grid[-1]:g} {unit}"
    rows = [("Curves", f"{len(curves)}, from {first} to {last}, on {points}")]
    rows += [("", note) for note in curves._notes]
    count, steps = labels.skipped(curves.index)
    if count:
        fate = "" if spans_gaps else "; rows count as consecutive"
        rows.append(("", f"The labels skip {steps}{fate}."))
    if partial is not None:
        label, read = next_labels(curves, 1)[0], np.sum(~np.isnan(partial))
        text = f"{labels.show(label)}, with {read} of {len(curves.grid)} readings."
        text += " The forecast goes on from those."
        rows.append(("In progress", text))
    return rows


def _outliers(estimate: Estimate) -> _Rows:
    screening = estimate.screening
    if screening.policy == "keep":
        return []
    fate = "Treated as missing" if screening.drops else "Used as given"
    reports = [each for each in estimate.outlier_reports() if each.outliers]
    rows = [("Outliers", f"{each.describe()}. {fate}.") for each in reports]
    if is_cumulative(estimate.curves.values):
        rows.append(("Warning", f"Note that {describe_cumulative()}."))
    return rows


def _gaps(curves: Curves, preparation: Preparation, spans_gaps: bool) -> _Rows:
    missing = np.isnan(preparation.forward(curves.values))
    empty, parts = missing.all(axis=1), []
    sparse = preparation.sparse_rows(curves)
    ways = {
        "by linear interpolation of the distance from the mean curve": ~empty & ~sparse,
        "which lack most readings, from what other curves show": sparse,
    }
    for way, rows in ways.items():
        if count := missing[rows].sum():
            gappy = counted(missing[rows].any(axis=1).sum(), "curve")
            parts.append(f"{counted(count, 'missing reading')} in {gappy}, {way}")
    if empty.any():
        which = labels.show_some(curves.index[empty])
        parts.append(
            f"{counted(empty.sum(), 'missing curve')} ({which}), as the mean plus "
            f"{preparation.persistence:.2f} times the previous curve's distance from it"
            + (", though this predictor passes over them" if spans_gaps else "")
        )
    if zeros := (missing & ~np.isnan(curves.values)).sum():
        parts.append(f"{counted(zeros, 'zero')}, taken as missing under the log")
    return [("Filled in", "; ".join(parts) or "nothing")]


def _preparation(preparation: Preparation, index: pd.Index) -> _Rows:
    seasons = []
    if preparation.season == "weekday":
        seasons.append("weekday means")
    elif preparation.season is not None:
        seasons.append(f"means over a period of {preparation.season}")
    if preparation.annual_cycle is not None:
        seasons.append("an annual cycle")
    if preparation.holiday_centre is not None:
        later = np.arange(1.0 if preparation.point_days is None else 7.0)
        count = holiday_readings(preparation.holidays, index, later).sum()
        rest = day_name[preparation.day_of_rest]
        seasons.append(
            f"a mean for holidays ({count} in the history, taken for {rest}s)"
        )
    rows = [("Transform", str(preparation.transform or "none"))]
    rows.append(("Season", ", ".join(seasons) or "none"))
    if preparation.bounds != bounds.OPEN:
        text = bounds.describe(preparation.bounds)
        if preparation.auto_floor:
            lifted = option("bounds", None)
            text = f"a floor at 0, since no reading is negative. {lifted} lifts it"
        rows.append(("Bounds", text))
    return rows


def _model(estimate: Estimate, predictor_name: str) -> _Rows:
    rule, details = estimate.rule, estimate.rule.details(estimate.history)
    smooth, fpca, var = get_engine(estimate.engine).steps
    rows = []
    eigenvalues, d = estimate.decomposition.eigenvalues, rule.n_components
    if not estimate.on_readings:
        rows.append(("Basis", f"{estimate.decomposition.expansion} ({smooth})"))
    if d:
        shares = eigenvalues[:d] / eigenvalues.sum()
        listed = labels.show_some([f"{share:.1%}" for share in shares], 6)
        text = f"{d} explain {shares.sum():.1%}: {listed} ({fpca})"
        rows.append(("Components", text))
    fitted = f" ({var})" if details.vars_coefficients is not None else ""
    rows.append(("Predictor", f"{predictor_name}: {rule.describe()}{fitted}"))
    rows += details.summary_rows
    if added := estimate.n_appended:
        rows.append(("Updated", f"with {counted(added, 'curve')} since the full fit"))
    table = details.ffpe
    if table is not None:
        cells = np.count_nonzero(~np.isnan(table))
        among = f", the least of {cells} pairs (p, d)" if cells > 1 else ""
        value = table[rule.order, d - 1]
        rows.append(("fFPE", f"{value:.4g} at p = {rule.order}, d = {d}{among}"))
    return rows


def _covariates(covariates: tuple[Exogenous, ...], index: pd.Index) -> _Rows:
    rows = []
    for covariate in covariates:
        encoder = covariate.encoder
        text = f"{covariate.name} at lag {covariate.lag}: {encoder.description}"
        if hinges := len(covariate.mean) - encoder.terms[0].projection.shape[1]:
            text += f", {counted(hinges, 'hinge column')}"
        used = index[covariate.start :]
        if covariate.start:
            text += f"; from {labels.show(used[0])} on"
        if gaps := np.isnan(covariate.aligned(used)).any(axis=1).sum():
            text += f"; {counted(gaps, 'missing row')} forecast from its own past"
        rows.append(("Covariate", text))
    return rows


def _past_mse(mse: PastMse | None) -> _Rows:
    if mse is None:
        return []
    own, naive = significant(mse.own, 4), significant(mse.naive, 4)
    text = f"{own} one step ahead on the last {mse.curves} curves"
    return [("Past MSE", f"{text}; Naive {naive}")]
