"""`Fit.summary`: a fit in words."""

from __future__ import annotations

import textwrap
from calendar import day_name
from typing import TYPE_CHECKING

import numpy as np

from ..curves import labels, next_labels, unit_of
from ..curves.holidays import is_holiday
from ..engines import get_engine
from ..forecasting.estimate import Estimate
from ..preprocessing import bounds
from ..preprocessing.outliers.detectors import is_cumulative
from ..preprocessing.outliers.report import CUMULATIVE
from .advice import Review

if TYPE_CHECKING:
    from .model import Model

_WIDTH, _INDENT = 88, 13
_AUTO_FLOOR = "a floor at 0, since no reading is negative. bounds=None lifts it"


class Text(str):
    """Text that a prompt or a notebook shows as it is, without quotes."""

    def __repr__(self) -> str:
        return str(self)


def summarise(model: Model, estimate: Estimate) -> Text:
    """See `Fit.summary`."""
    rows = summary_rows(model, estimate)
    return Text("\n".join(_wrapped(title, text) for title, text in rows))


def summary_rows(model: Model, estimate: Estimate) -> list[tuple[str, str]]:
    """The title and the text of each line of the summary."""
    review = Review(model, estimate)
    return [
        *_data(estimate),
        *_outliers(estimate),
        *_gaps(estimate),
        *_model(review),
        *_covariates(estimate),
        *_past_mse(review),
        *(("Warning", str(warning)) for warning in review.advice("summary")),
    ]


def _wrapped(title: str, text: str) -> str:
    lines = textwrap.wrap(labels.show(text), _WIDTH - _INDENT, break_on_hyphens=False)
    return title.ljust(_INDENT) + ("\n" + " " * _INDENT).join(lines)


def _data(estimate: Estimate) -> list[tuple[str, str]]:
    curves = estimate.curves
    first, last = labels.show(curves.index[0]), labels.show(curves.index[-1])
    grid, unit = curves.grid, unit_of(curves)
    points = f"{len(grid)} points from {grid[0]:g} to {grid[-1]:g} {unit}"
    rows = [("Curves", f"{len(curves)}, from {first} to {last}, on {points}")]
    rows += [("", note) for note in curves._notes]
    count, steps = labels.skipped(curves.index)
    if count:
        fate = "" if estimate.spans_gaps else "; rows count as consecutive"
        rows.append(("", f"The labels skip {count} {steps}{fate}."))
    if estimate.partial is not None:
        label, read = next_labels(curves, 1)[0], np.sum(~np.isnan(estimate.partial))
        text = f"{labels.show(label)}, with {read} of {len(curves.grid)} readings."
        text += " It is the first curve forecast, given those readings."
        rows.append(("In progress", text))
    return rows


def _outliers(estimate: Estimate) -> list[tuple[str, str]]:
    screening = estimate.screening
    if screening.policy == "keep":
        return []
    fate = "Treated as missing" if screening.drops else "Used as given"
    reports = [each for each in estimate.outlier_reports() if each.outliers]
    rows = [("Outliers", f"{each.describe()}. {fate}.") for each in reports]
    if is_cumulative(estimate.curves.values):
        rows.append(("Warning", f"Note that {CUMULATIVE}."))
    return rows


def _gaps(estimate: Estimate) -> list[tuple[str, str]]:
    curves, preparation = estimate.curves, estimate.preparation
    missing = np.isnan(estimate.preparation.forward(curves.values))
    empty, parts = missing.all(axis=1), []
    sparse = preparation.sparse_rows(curves)
    ways = {
        "by linear interpolation of the distance from the mean curve": ~empty & ~sparse,
        "which lack most readings, from what other curves show": sparse,
    }
    for way, rows in ways.items():
        if count := missing[rows].sum():
            gappy = missing[rows].any(axis=1).sum()
            parts.append(f"{count} missing reading(s) in {gappy} curve(s), {way}")
    if empty.any():
        which = labels.show_some(curves.index[empty])
        parts.append(
            f"{empty.sum()} missing curve(s) ({which}), as the mean plus "
            f"{preparation.persistence:.2f} times the previous curve's distance from it"
            + (", though this predictor passes over them" * estimate.spans_gaps)
        )
    if zeros := (missing & ~np.isnan(curves.values)).sum():
        parts.append(f"{zeros} zero(s) count as missing under the log")
    return [("Filled in", "; ".join(parts) or "nothing")]


def _preparation(estimate: Estimate) -> list[tuple[str, str]]:
    preparation, seasons = estimate.preparation, []
    if preparation.season == "weekday":
        seasons.append("weekday means")
    elif preparation.season is not None:
        seasons.append(f"means over a period of {preparation.season}")
    if preparation.annual_cycle is not None:
        seasons.append("an annual cycle")
    if preparation.holiday_centre is not None:
        count = is_holiday(preparation.holidays, estimate.curves.index).sum()
        rest = day_name[preparation.day_of_rest]
        seasons.append(
            f"a mean for holidays ({count} in the history, taken for {rest}s)"
        )
    rows = [("Transform", str(preparation.transform or "none"))]
    rows.append(("Season", ", ".join(seasons) or "none"))
    if not preparation.auto_floor and preparation.bounds != bounds.OPEN:
        rows.append(("Bounds", bounds.describe(preparation.bounds)))
    elif preparation.bounds != bounds.OPEN:
        rows.append(("Bounds", _AUTO_FLOOR))
    return rows


def _model(review: Review) -> list[tuple[str, str]]:
    estimate, rule, details = review.estimate, review.estimate.rule, review.details
    smooth, fpca, var = get_engine(estimate.engine).steps
    rows = _preparation(estimate)
    eigenvalues, d = estimate.decomposition.eigenvalues, rule.n_components
    if not estimate.on_readings:
        rows.append(("Basis", f"{estimate.decomposition.expansion} ({smooth})"))
    if d:
        shares = eigenvalues[:d] / eigenvalues.sum()
        listed = labels.show_some([f"{share:.1%}" for share in shares], 6)
        rows.append(
            ("Components", f"{d} explain {shares.sum():.1%}: {listed} ({fpca})")
        )
    fitted = f" ({var})" if details.vars_coefficients is not None else ""
    rows.append(("Predictor", f"{review.predictor_name}: {rule.describe()}{fitted}"))
    rows += details.summary_rows
    if estimate.n_appended:
        rows.append(
            ("Updated", f"with {estimate.n_appended} curve(s) since the full fit")
        )
    table = details.ffpe
    if table is not None:
        cells = np.count_nonzero(~np.isnan(table))
        among = f", the least of {cells} pairs (p, d)" if cells > 1 else ""
        value = table[rule.order, d - 1]
        rows.append(("fFPE", f"{value:.4g} at p = {rule.order}, d = {d}{among}"))
    return rows


def _covariates(estimate: Estimate) -> list[tuple[str, str]]:
    rows = []
    for covariate in estimate.covariates:
        encoder = covariate.encoder
        text = f"{covariate.name} at lag {covariate.lag}: {encoder.description}"
        if hinges := len(covariate.mean) - encoder.terms[0].projection.shape[1]:
            text += f", {hinges} hinge column(s)"
        index = estimate.curves.index[covariate.start :]
        if covariate.start:
            text += f"; from {labels.show(index[0])} on"
        if gaps := np.isnan(covariate.aligned(index)).any(axis=1).sum():
            text += f"; {gaps} missing row(s) forecast from its own past"
        rows.append(("Covariate", text))
    return rows


def _past_mse(review: Review) -> list[tuple[str, str]]:
    if (mse := review.past_mse) is None:
        return []
    text = f"{mse.own:.4g} one step ahead on the last {mse.curves} curves"
    return [("Past MSE", f"{text}; Naive {mse.naive:.4g}")]
