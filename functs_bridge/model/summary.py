"""A fit in words."""

import textwrap

import numpy as np

from ..covariates.exogenous import Exogenous
from ..curves import labels, next_labels, notes_of, unit_of
from ..curves.holidays import is_holiday
from ..engines import get_engine
from ..forecasting.estimate import Estimate
from ..forecasting.flagged import findings_of
from ..forecasting.prediction import one_step_errors
from ..predictors import Predictor
from ..predictors.recursion import spectral_radius
from ..preprocessing import bounds
from ..preprocessing.outliers.detection import is_cumulative
from ..preprocessing.outliers.report import CUMULATIVE
from ..preprocessing.seasons import has_weekly_pattern

_WIDTH, _INDENT = 88, 13
_FEWEST_ERRORS = 10
_WIDE_RANGE = 100
_AUTO_FLOOR = "a floor at 0, since no reading is negative. bounds=None lifts it"
_WEEKLY_COVARIATE = (
    "has a weekly pattern, which is taken out of the curves but not out of it. Try "
    "season=None (--season none), or Ridge."
)
_WORSE_THAN_NAIVE = (
    "This model did worse than Naive, which repeats the last curve, on the history. "
    "Compare it with Ridge and Naive in a backtest."
)
_EXPLOSIVE = (
    "The fitted model is explosive (largest root {root:.4f}): forecasts far ahead grow "
    "without bound. Keep the horizon short, or try a transform."
)


class Text(str):
    """Text that a prompt or a notebook shows as it is, without quotes."""

    def __repr__(self) -> str:
        return str(self)


def summarise(predictor: Predictor, estimate: Estimate) -> Text:
    """See `Fit.summary`."""
    rows = summary_rows(predictor, estimate)
    return Text("\n".join(_wrapped(title, text) for title, text in rows))


def summary_rows(predictor: Predictor, estimate: Estimate) -> list[tuple[str, str]]:
    """The title and the text of each line of the summary."""
    return [
        *_data(estimate),
        *_outliers(estimate),
        *_gaps(estimate),
        *_model(predictor, estimate),
        *_covariates(estimate),
        *_verdict(estimate),
        *_scale_warning(estimate),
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
    rows += [("", note) for note in notes_of(curves)]
    count, steps = labels.skipped(curves.index)
    if count:
        rows.append(
            ("", f"The labels skip {count} {steps}; rows count as consecutive.")
        )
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
    findings = [each for each in findings_of(estimate) if each.faults]
    rows = [("Outliers", f"{each.describe()}. {fate}.") for each in findings]
    if is_cumulative(estimate.curves.values):
        rows.append(("Warning", f"Note that {CUMULATIVE}."))
    return rows


def _gaps(estimate: Estimate) -> list[tuple[str, str]]:
    curves, preparation = estimate.curves, estimate.preparation
    missing = np.isnan(estimate.preparation.forward(curves.values))
    empty, parts = missing.all(axis=1), []
    if count := missing[~empty].sum():
        parts.append(
            f"{count} missing reading(s) in {missing[~empty].any(axis=1).sum()} "
            "curve(s), by linear interpolation of the distance from the mean curve"
        )
    if empty.any():
        which = labels.show_some(curves.index[empty])
        parts.append(
            f"{empty.sum()} missing curve(s) ({which}), as the mean plus "
            f"{preparation.persistence:.2f} times the previous curve's distance from it"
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
        seasons.append(f"a mean for holidays ({count} in the history)")
    rows = [("Transform", str(preparation.transform or "none"))]
    rows.append(("Season", ", ".join(seasons) or "none"))
    if not preparation.auto_floor and preparation.bounds != bounds.OPEN:
        rows.append(("Bounds", bounds.describe(preparation.bounds)))
    elif preparation.bounds != bounds.OPEN:
        rows.append(("Bounds", _AUTO_FLOOR))
    return rows


def _model(predictor: Predictor, estimate: Estimate) -> list[tuple[str, str]]:
    rule = estimate.rule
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
    fitted = (
        f" ({var})"
        if rule.details(estimate.history).vars_coefficients is not None
        else ""
    )
    rows.append(("Predictor", f"{type(predictor).__name__}: {rule.describe()}{fitted}"))
    rows += rule.details(estimate.history).summary_rows
    table = rule.details(estimate.history).ffpe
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
        if gaps := np.isnan(covariate.aligned(estimate.curves.index)).any(axis=1).sum():
            text += f"; {gaps} missing row(s) forecast from its own past"
        rows.append(("Covariate", text))
        if _keeps_weekly_pattern(estimate, covariate):
            rows.append(("Warning", f"{covariate.name} {_WEEKLY_COVARIATE}"))
    return rows


def _keeps_weekly_pattern(estimate: Estimate, covariate: Exogenous) -> bool:
    is_var = estimate.rule.details(estimate.history).ffpe is not None
    if estimate.preparation.season != "weekday" or not is_var:
        return False
    columns = covariate.aligned(estimate.curves.index)
    places = np.arange(float(columns.shape[1]))
    return has_weekly_pattern(columns, places, estimate.curves.index)


def _verdict(estimate: Estimate) -> list[tuple[str, str]]:
    """The one-step error on the history beside Naive's, and any warnings."""
    rows = []
    errors = one_step_errors(estimate)
    known, count = ~np.isnan(errors), len(estimate.curves)
    if known.any(axis=1).sum() >= _FEWEST_ERRORS:
        recent = slice(count - len(errors), None)
        actual = estimate.curves.values[recent]
        own = estimate.preparation.back(estimate.readings[recent] - errors)
        last = estimate.preparation.back(estimate.readings[recent.start - 1 : -1])
        with np.errstate(over="ignore"):
            mse, naive = (np.mean((f - actual)[known] ** 2) for f in (own, last))
        text = f"{mse:.4g} one step ahead on the last {len(errors)} curves"
        rows.append(("Past MSE", f"{text}; Naive {naive:.4g}"))
        if mse > naive * (1 + 1e-9):
            rows.append(("Warning", _WORSE_THAN_NAIVE))
    slopes = estimate.rule.details(estimate.history).slopes
    if slopes is not None and (root := spectral_radius(slopes)) > 1 + 1e-6:
        rows.append(("Warning", _EXPLOSIVE.format(root=root)))
    return rows


def _scale_warning(estimate: Estimate) -> list[tuple[str, str]]:
    """Least squares neglects points whose readings are tiny beside the others'."""
    if estimate.preparation.transform or estimate.on_readings:
        return []
    typical = np.median(estimate.readings[-100:], axis=0)
    if np.nanmin(estimate.curves.values) < 0 or typical.min() <= 0:
        return []
    if typical.max() < _WIDE_RANGE * typical.min():
        return []
    text = (
        f"Typical readings run from {typical.min():.3g} to {typical.max():.3g} along "
        "the curve, so the small ones are forecast poorly. Use transform='log' "
        "(--transform log)."
    )
    return [("Warning", text)]
