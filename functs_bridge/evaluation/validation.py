"""Checking a fit against plain R, stage by stage, and against the NumPy engine.

Plain R is r_scripts/reference.R. It holds the paper's algorithms, and shares no code
with the package. The package chooses the basis and the season for both sides, and
bounds are ignored. With a lagged covariate, the band is checked only one step ahead.
With a short history or missing curves, it is left out.

Both sides rely on fda, so the NumPy engine is a third. It gets the same p and d, so
that a near tie is no fault. Its eigenvalues may differ by 2% of the first, and its
forecast by 2% of the readings' standard deviation.
"""

import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import asdict, astuple, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..basis.expansion import Expansion
from ..covariates.covariate import Covariate, Covariates, labelled, positions
from ..covariates.encoding import lay_covariate_basis
from ..curves import Curves, completed, replaced
from ..errors import DataError, option
from ..model import Model
from ..model.fit import Fit
from ..model.model import decompose_history, fit_predictor
from ..predictors import BKR, VAR, Bosq, Innovations, Predictor
from ..preprocessing import seasons
from ..r.installation import run_script
from ..utils.arrays import Floats

_Stages = dict[str, Floats]  # the result of each stage of a fit, as a matrix

HORIZON = 5  # a judgement: enough steps for forecasts to be built on forecasts
# The most that the engines may differ by. fda's numerical integrals were seen to move
# forecasts by up to 1e-2 of the data's standard deviation, and this is twice that.
ENGINE_TOLERANCE = 2e-2
# An eigenvalue is tied with the one before it if their ratio is above this. A
# judgement: the error of fda's integrals can mix two components that are so close.
_TIED = 0.97
_LEVEL = 80  # of the usual levels, the one whose band needs the shortest history
_TITLES = {
    "eigenvalues": "eigenvalues",
    "fitted": "curves from d scores",
    "ffpe": "fFPE table",
    "tests": "order tests",
    "choice": "chosen p and d",
    "forecast": f"{HORIZON}-step forecast",
    "band": f"paper's {_LEVEL}% band",
}


@dataclass(frozen=True)
class EngineGap:
    """The largest differences between the engines, with the same p and d on both.

    Attributes
    ----------
    order, n_components : int
        The p and d at which the forecasts were compared.
    eigenvalues : float
        The largest difference, as a share of the first eigenvalue.
    forecast : float
        The largest difference, as a share of the readings' standard deviation. Both are
        on the model's scale.
    """

    order: int
    n_components: int
    eigenvalues: float
    forecast: float


@dataclass(frozen=True, eq=False)
class Validation:
    """The R engine's fit, and how far plain R and the NumPy engine are from it.

    Attributes
    ----------
    fit, numpy_fit : Fit
        The model on each engine.
    differences : dict of str to float
        Each stage's largest difference from reference.R, over its largest value.
    no_band : str or None
        Why the band was not checked, if it was not.
    gap : EngineGap
        The distance between the two engines.
    """

    fit: Fit
    differences: dict[str, float]
    no_band: str | None
    numpy_fit: Fit
    gap: EngineGap


@dataclass(frozen=True, eq=False)
class ReferenceInput:
    """Curves or a covariate, as reference.R takes them.

    Attributes
    ----------
    frame : DataFrame
        One curve in each row. Labels are numbers or dates, never a user's text.
    settings : mapping of str to object
        The settings that the script's header lists. None leaves one at its default.
    covariates : sequence of ReferenceInput
        The curves' covariates, row for row.
    """

    frame: pd.DataFrame
    settings: Mapping[str, Any]
    covariates: Sequence["ReferenceInput"] = ()


def validate(
    curves: Curves, model: Model, covariates: Covariates | None = None
) -> Validation:
    """Run a model through the bridge, through plain R, and on the NumPy engine.

    Parameters
    ----------
    curves : Curves
        The history.
    model : Model
        Its predictor is one of the paper's: `VAR`, `Innovations`, `Bosq` or `BKR`.
    covariates : mapping of str to Covariate or data, optional
        With these the last curves are held back, so that both sides are given the same
        future values. Their gaps are interpolated for both.

    Returns
    -------
    Validation
        The differences. Judging them is left to the caller.

    Raises
    ------
    DataError
        If reference.R does not hold the predictor, or a covariate is nonlinear.
    RError
        If reference.R stops.
    """
    settings = _predictor_settings(model.predictor)
    _refuse_extensions(model)
    model = replace(model, bounds=None)  # the paper has none
    curves = completed(curves)
    outside = {
        name: _without_gaps(name, covariate, curves.index)
        for name, covariate in labelled(covariates, curves).items()
    }
    if outside:
        curves = curves[: max(len(curves) - HORIZON, 1)]
    fit, numpy_fit = (
        _fit_as_in_r(replace(model, engine=engine), curves, outside)
        for engine in ("r", "numpy")
    )
    ours, no_band = _stages(fit), None
    try:
        ours["band"] = _band(fit, outside)
        settings["level"] = _LEVEL
    except DataError as error:
        no_band = str(error)
    (theirs,) = run_reference([_curves_input(fit, outside, settings)])
    if "lower" in theirs:
        theirs["band"] = np.vstack([theirs["lower"], theirs["upper"]])
    elif no_band is None:
        no_band = "the earliest curves do not determine the coefficients."
        del ours["band"]
    differences = {
        title: _difference(ours[name], theirs[name])
        for name, title in _TITLES.items()
        if name in ours
    }
    gap = _engine_gap(fit, numpy_fit, outside)
    return Validation(fit, differences, no_band, numpy_fit, gap)


def run_reference(tables: Sequence[ReferenceInput]) -> list[_Stages]:
    """Run reference.R on each table, all in one R process.

    Parameters
    ----------
    tables : sequence of ReferenceInput
        The curves of each run, with their settings and covariates.

    Returns
    -------
    list of dict of str to ndarray
        For each run, the matrix of every stage that the script wrote, by name.

    Raises
    ------
    RError
        If the script stops.
    """
    with tempfile.TemporaryDirectory() as temporary:
        folder, arguments = Path(temporary), []
        names = [f"run{number}" for number in range(len(tables))]
        for name, table in zip(names, tables):
            arguments += [*_write_run(table, folder, name), "then"]
        run_script("reference.R", arguments[:-1], folder)
        return [_read_stages(folder / name) for name in names]


def _fit_as_in_r(model: Model, curves: Curves, outside: Covariates) -> Fit:
    estimate = decompose_history(model, curves, outside, as_in_r=True)
    return fit_predictor(model, estimate, model.predictor)


def _refuse_extensions(model: Model) -> None:
    used = {
        option("transform", "asinh"): model.transform == "asinh",
        option("season", "year"): "year" in seasons.parts(model.season),
        option("holidays"): model.holidays is not None,
        option("outliers", "drop"): model.outliers == "drop",
    }
    for flag, is_used in used.items():
        if is_used:
            raise DataError(
                f"reference.R holds the paper's methods, and {flag} goes beyond them. "
                "Leave it out."
            )


def _predictor_settings(predictor: Predictor) -> dict[str, Any]:
    if isinstance(predictor, VAR):
        name = "var" if predictor.method == "ols" else "yule-walker"
        search = ("order", "n_components", "max_order", "max_components")
        return {"predictor": name} | {key: getattr(predictor, key) for key in search}
    if isinstance(predictor, Innovations):
        order, d = predictor.memory, predictor.n_components
        return {"predictor": "innovations", "order": order, "n_components": d}
    if isinstance(predictor, Bosq):
        return {"predictor": "bosq"} | asdict(predictor)
    if isinstance(predictor, BKR):
        levels = ",".join(map(str, predictor.levels))
        return {"predictor": "bkr", "variance": predictor.variance, "levels": levels}
    raise DataError(
        f"reference.R holds the paper's methods, and {type(predictor).__name__} is not "
        "one. Validate var, var:method=yule-walker, innovations, bosq or bkr."
    )


def _without_gaps(name: str, covariate: Covariate, index: pd.Index) -> Covariate:
    """The covariate at these labels alone, with no value missing."""
    data = covariate.data
    frame = data.to_frame() if isinstance(data, Curves) else data
    if covariate.nonlinear or (positions(frame.index, index) < 0).any():
        raise DataError(
            f"to be validated, covariate {name!r} must be linear, with a row for every "
            "curve. Leave it out."
        )
    frame = frame.reindex(index).interpolate(limit_direction="both")
    if isinstance(data, Curves):
        frame = replaced(data, values=frame.to_numpy(), index=index, in_progress=False)
    return replace(covariate, data=frame)


def _stages(fit: Fit) -> _Stages:
    """The stages that this fit has, laid out as reference.R writes them."""
    stages = {
        "eigenvalues": fit.eigenvalues.to_numpy()[:, None],
        "fitted": fit._estimate.decomposition.rebuild(fit.scores.to_numpy()),
        "ffpe": fit.ffpe.to_numpy(),
        "tests": np.array([astuple(test) for test in fit.tests]),
        "choice": np.array([[fit.order, fit.n_components]], dtype=float),
        "forecast": fit.forecast(HORIZON).mean.to_numpy(),
    }
    return {name: values for name, values in stages.items() if values.size}


def _band(fit: Fit, covariates: dict[str, Covariate]) -> Floats:
    """Algorithm 4's lower limits, with its upper ones in the rows below."""
    missing = np.isnan(fit._estimate.preparation.forward(fit.curves.values))
    latest_cut_short = missing[-max(fit.order, 1) :, -1].any()
    if latest_cut_short or missing[:, missing.shape[1] // 2 :].all(axis=1).any():
        raise DataError(
            "some curves are missing or stop early. The bridge allows for that, and "
            "Algorithm 4 does not."
        )
    # Past errors of later steps rest on forecasts of the covariates, which are not the
    # paper's.
    steps = 1 if any(covariate.lag for covariate in covariates.values()) else HORIZON
    forecast = fit.forecast(steps, _LEVEL, band="paper")
    return np.vstack([forecast.lower(_LEVEL), forecast.upper(_LEVEL)])


def _difference(ours: Floats, theirs: Floats) -> float:
    """The largest difference, as a share of the largest of plain R's values."""
    if ours.shape != theirs.shape or (np.isnan(ours) != np.isnan(theirs)).any():
        return np.inf
    return float(np.nanmax(np.abs(ours - theirs)) / (np.nanmax(np.abs(theirs)) or 1.0))


def _curves_input(
    fit: Fit, covariates: dict[str, Covariate], predictor_settings: dict[str, Any]
) -> ReferenceInput:
    """The fit's curves, with the basis and the season that the bridge chose."""
    season, frame = fit._estimate.preparation.season, fit.curves.to_frame()
    dated = season == "weekday"
    frame.index = frame.index.strftime("%Y-%m-%d") if dated else range(len(frame))
    settings = {
        **predictor_settings,
        **_basis_settings(fit._estimate.decomposition.expansion),
        "transform": fit.model.transform,
        "season": season,
        "horizon": HORIZON,
    }
    tables = [_covariate_input(fit, *item) for item in covariates.items()]
    return ReferenceInput(frame, settings, tables)


def _covariate_input(fit: Fit, name: str, covariate: Covariate) -> ReferenceInput:
    data = covariate.data
    if not isinstance(data, Curves):
        return ReferenceInput(pd.DataFrame(np.asarray(data)), {"lag": covariate.lag})
    training = data.values[: len(fit.curves)]
    expansion = lay_covariate_basis(name, covariate, fit.model.basis, training)
    settings = {"lag": covariate.lag, "n_components": covariate.n_components}
    frame = pd.DataFrame(data.values, columns=data.grid)
    return ReferenceInput(frame, settings | _basis_settings(expansion))


def _basis_settings(expansion: Expansion) -> dict[str, Any]:
    return {
        "basis": "fourier" if expansion.kind == "fourier" else "bspline",
        "n_basis": expansion.size,
        "spline_order": expansion.order,
        "breaks": ",".join(map(repr, expansion.breaks.tolist())),
        "length": expansion.length,
        "period": expansion.period,
        "penalty": expansion.penalty,
    }


def _write_run(table: ReferenceInput, folder: Path, name: str) -> list[str]:
    """Write one run's files into `folder`, and return its arguments."""
    table.frame.to_csv(folder / f"{name}.csv", float_format="%.17g")
    settings = dict(table.settings)
    for number, covariate in enumerate(table.covariates, start=1):
        prefix = f"x{number}"
        settings[prefix] = f"{name}_{prefix}.csv"
        settings |= {f"{prefix}.{key}": x for key, x in covariate.settings.items()}
        covariate.frame.to_csv(folder / settings[prefix], float_format="%.17g")
    words = [f"{key}={value}" for key, value in settings.items() if value is not None]
    return [f"{name}.csv", name, *words]


def _read_stages(folder: Path) -> _Stages:
    return {
        path.stem: pd.read_csv(path, header=None).to_numpy(float)
        for path in folder.iterdir()
    }


def _engine_gap(r_fit: Fit, numpy_fit: Fit, covariates: Covariates) -> EngineGap:
    """Compare one model on the two engines, in a way that near ties cannot upset.

    Where two cells of the fFPE table nearly tie, the engines may rightly choose
    different ones, so both are given the R engine's choice. Where the d-th eigenvalue
    nearly ties with the next, they may rightly keep different components, so d is
    lowered to end before the tie.
    """
    exact = numpy_fit.eigenvalues.to_numpy()
    eigenvalues = np.abs(r_fit.eigenvalues.to_numpy() - exact).max() / exact[0]
    order, d = r_fit.order, _untied(exact, r_fit.n_components)
    fits = [_refitted(fit, order, d, covariates) for fit in (r_fit, numpy_fit)]
    forward = r_fit._estimate.preparation.forward
    in_r, in_numpy = (forward(fit.forecast(HORIZON).mean.to_numpy()) for fit in fits)
    spread = np.nanstd(forward(r_fit.curves.values))
    forecast = np.nanmax(np.abs(in_r - in_numpy)) / spread
    return EngineGap(order, d, float(eigenvalues), float(forecast))


def _untied(eigenvalues: Floats, d: int) -> int:
    """The nearest dimension that splits no tie, at or below `d` if there is one."""
    clear = 1 + np.flatnonzero(np.append(eigenvalues[1:], 0) < _TIED * eigenvalues)
    below = clear[clear <= d]
    return int(below[-1] if len(below) else clear[0])


def _refitted(fit: Fit, order: int, d: int, covariates: Covariates) -> Fit:
    """`fit` with its order and its number of components fixed at these."""
    if (fit.order, fit.n_components) == (order, d):
        return fit
    given = fit.model.predictor
    fixed: Predictor
    if isinstance(given, VAR):
        fixed = replace(given, order=order, n_components=d)
    else:
        fixed = (Innovations if isinstance(given, Innovations) else Bosq)(order, d)
    return _fit_as_in_r(replace(fit.model, predictor=fixed), fit.curves, covariates)
